//! Inverts checksums and random generators from what flipping each input bit does to a comparison.
//!
//! Shifts and exclusive or make a linear map over single bits, which elimination inverts. Under sums and products the
//! low bits of a result depend on the low bits of the input alone, so those are put right from the lowest up.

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
    /// The last input that was to put a low bit right, and the position of that bit.
    lifted: Option<(Bits, u32)>,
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

    /// Takes the bits in which the last trial's operands differed, and gives the input for the next.
    pub fn next(&mut self, wrong: u64) -> Option<Bits> {
        (wrong != 0).then_some(())?;
        let Some(first) = self.first else {
            self.first = Some(wrong);
            return Some(self.start ^ 1);
        };
        if self.effects.len() < self.width {
            self.effects.push(wrong ^ first);
            if self.effects.len() < self.width {
                return (self.effects != [0; MOST_IDLE_BITS])
                    .then(|| self.start ^ 1 << self.effects.len());
            }
            if let Some(flips) = combination(&self.effects, first) {
                return Some(self.start ^ flips);
            }
        }
        let (input, lowest) = match self.lifted {
            None => (self.start, first.trailing_zeros()),
            Some((input, mended)) => (
                input,
                Some(wrong.trailing_zeros()).filter(|&lowest| lowest > mended)?,
            ),
        };
        let bit = self
            .effects
            .iter()
            .position(|effect| effect.trailing_zeros() == lowest)?;
        Some(self.lifted.insert((input ^ 1 << bit, lowest)).0)
    }
}

/// A set of the vectors whose exclusive or is `goal`, by Gaussian elimination.
fn combination(vectors: &[u64], goal: u64) -> Option<Bits> {
    let mut basis: Vec<(u64, Bits)> = Vec::new();
    let reduced = |basis: &[(u64, Bits)], row: (u64, Bits)| {
        basis.iter().fold(row, |row, known| {
            if row.0 ^ known.0 < row.0 {
                (row.0 ^ known.0, row.1 ^ known.1)
            } else {
                row
            }
        })
    };
    for (index, &vector) in vectors.iter().enumerate() {
        basis.extend(Some(reduced(&basis, (vector, 1 << index))).filter(|row| row.0 != 0));
    }
    Some(reduced(&basis, (goal, 0)))
        .filter(|rest| rest.0 == 0)
        .map(|rest| rest.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_inverts_both_kinds_of_generator() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..100 {
            let (factor, shift, rounds) =
                (random.u32(..) | 1, random.u32(1..32), random.u32(1..40));
            let multiplying = |x: u32| (x ^ x << shift).wrapping_mul(factor).wrapping_add(12345);
            let shifting = |x: u32| (x ^ x >> shift).rotate_left(7) ^ factor;
            for step in [&multiplying as &dyn Fn(u32) -> u32, &shifting] {
                let (goal, start) = (random.u32(..), random.u32(..).into());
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
