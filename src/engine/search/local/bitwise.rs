//! Inverts checksums and random generators from what flipping each input bit does to a comparison.
//!
//! Shifts and exclusive or make a linear map over single bits, which elimination inverts. Under
//! sums and products the low bits of a result depend on the low bits of the input alone, so those
//! are put right from the lowest up.

use crate::ir::machine::Bits;

/// An input whose lowest bits change nothing is taken not to matter.
const MOST_IDLE_BITS: usize = 4;

pub(super) struct Bitwise {
    width: usize,
    start: Bits,
    /// The bits in which the operands differ on `start`.
    first: Option<u64>,
    /// For each input bit, which of those its flip changes.
    effects: Vec<u64>,
    lifted: Option<Lifted>,
}

/// The last input that was to put a low bit right.
#[derive(Clone, Copy)]
struct Lifted {
    input: Bits,
    /// The position of that bit in the operands.
    position: u32,
}

impl Bitwise {
    /// The first trial is to be on `start`.
    pub fn new(width: u32, start: Bits) -> Bitwise {
        Bitwise {
            width: width as usize,
            start,
            first: None,
            effects: Vec::new(),
            lifted: None,
        }
    }

    /// Takes the bits in which the last trial's operands differed, and gives the input for the
    /// next.
    pub fn next(&mut self, wrong: u64) -> Option<Bits> {
        if wrong == 0 {
            return None;
        }
        let Some(first) = self.first else {
            self.first = Some(wrong);
            return Some(self.start ^ 1);
        };

        // Flip each input bit in turn, and after the last one try the map as a linear one.
        if self.effects.len() < self.width {
            self.effects.push(wrong ^ first);
            if self.effects.len() < self.width {
                return self.next_flip();
            }
            if let Some(flips) = combination(&self.effects, first) {
                return Some(self.start ^ flips);
            }
        }

        self.lift(first, wrong)
    }

    fn next_flip(&self) -> Option<Bits> {
        if self.effects == [0; MOST_IDLE_BITS] {
            return None;
        }
        Some(self.start ^ (1 << self.effects.len()))
    }

    /// Puts the lowest wrong bit right, unless the last try at that made no progress.
    fn lift(&mut self, first: u64, wrong: u64) -> Option<Bits> {
        let (input, position) = match self.lifted {
            None => (self.start, first.trailing_zeros()),
            Some(last) if wrong.trailing_zeros() <= last.position => return None,
            Some(last) => (last.input, wrong.trailing_zeros()),
        };

        let starts_there = |effect: &u64| effect.trailing_zeros() == position;
        let bit = self.effects.iter().position(starts_there)?;
        let input = input ^ (1 << bit);
        self.lifted = Some(Lifted { input, position });
        Some(input)
    }
}

/// A row of the elimination.
struct Row {
    vector: u64,
    /// A bit for each of the given vectors that has been added to it.
    summands: Bits,
}

impl Row {
    /// Clears the leading bit of each row of the basis.
    fn reduced(mut self, basis: &[Row]) -> Row {
        for known in basis {
            if (self.vector ^ known.vector) < self.vector {
                self.vector ^= known.vector;
                self.summands ^= known.summands;
            }
        }
        self
    }
}

/// A set of the vectors whose exclusive or is `goal`, by Gaussian elimination.
fn combination(vectors: &[u64], goal: u64) -> Option<Bits> {
    let mut basis = Vec::new();
    for (index, &vector) in vectors.iter().enumerate() {
        let summands = 1 << index;
        let row = Row { vector, summands }.reduced(&basis);
        if row.vector != 0 {
            basis.push(row);
        }
    }

    let goal = Row {
        vector: goal,
        summands: 0,
    };
    let rest = goal.reduced(&basis);
    (rest.vector == 0).then_some(rest.summands)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_inverts_both_kinds_of_generator() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..100 {
            let factor = random.u32(..) | 1;
            let shift = random.u32(1..32);
            let rounds = random.u32(1..40);
            let multiplying = |x: u32| (x ^ x << shift).wrapping_mul(factor).wrapping_add(12345);
            let shifting = |x: u32| (x ^ x >> shift).rotate_left(7) ^ factor;

            for step in [&multiplying as &dyn Fn(u32) -> u32, &shifting] {
                let goal = random.u32(..);
                let start = random.u32(..).into();
                let wrong =
                    |input: Bits| u64::from((0..rounds).fold(input as u32, |x, _| step(x)) ^ goal);

                let mut solver = Bitwise::new(32, start);
                let last =
                    std::iter::successors(Some(start), |&input| solver.next(wrong(input))).last();
                assert_eq!(last.map(wrong), Some(0), "{factor} {shift} {rounds}");
            }
        }
    }
}
