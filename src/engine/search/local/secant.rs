//! Moves one input until the two sides of a comparison meet: secant steps, and bisection once they
//! are bracketed.
//!
//! Floats are taken by their place in the order of all floats, which makes a bisection end within
//! their width in bits.

use crate::ir::machine::{Bits, Ty};

const MOST_TRIALS: u32 = 160;
const MOST_SETBACKS: u32 = 10;
/// A step that missed the comparison is divided by this.
const BACKOFF: i128 = 4;
/// A step that changed nothing is multiplied by this, so that both sides of a plateau are tried.
const PLATEAU_FACTOR: i128 = -15;
/// The first step on a float is at the bit that lies so many eighths up its width.
const FLOAT_STEP_EIGHTHS: u32 = 5;

#[derive(Clone, Copy)]
struct Point {
    input: i128,
    difference: i64,
}

pub(super) struct Secant {
    ty: Ty,
    /// The input of the last trial.
    asked: i128,
    best: Option<Point>,
    /// A point whose difference has the other sign than `best`'s.
    opposite: Option<Point>,
    trials: u32,
    setbacks: u32,
}

impl Secant {
    /// The first trial is to be on `start`.
    pub fn new(ty: Ty, start: Bits) -> Secant {
        Secant {
            ty,
            asked: ty.ordinal(start),
            best: None,
            opposite: None,
            trials: 0,
            setbacks: 0,
        }
    }

    /// Takes the last trial's difference, or `None` if it missed the comparison, and gives the
    /// input for the next.
    pub fn next(&mut self, difference: Option<i64>) -> Option<Bits> {
        self.trials += 1;
        let input = match difference {
            None => self.back_off()?,
            Some(0) => return None,
            Some(difference) => self.step_from(Point {
                input: self.asked,
                difference,
            })?,
        };

        let bits = self.ty.at_ordinal(input);
        let asked = self.ty.ordinal(bits);
        let is_new = asked != self.asked && asked != self.best?.input;
        self.asked = asked;

        let has_patience = self.trials < MOST_TRIALS && self.setbacks < MOST_SETBACKS;
        (is_new && has_patience).then_some(bits)
    }

    /// Goes back towards the best input, on which the run did come to the comparison.
    fn back_off(&mut self) -> Option<i128> {
        let best = self.best?;
        self.setbacks += 1;
        Some(best.input + (self.asked - best.input) / BACKOFF)
    }

    fn first_step(&self) -> i128 {
        if self.ty.is_float() {
            1 << (self.ty.bits() * FLOAT_STEP_EIGHTHS / 8)
        } else {
            1
        }
    }

    fn step_from(&mut self, point: Point) -> Option<i128> {
        let Some(best) = self.best else {
            self.best = Some(point);
            return Some(point.input + self.first_step());
        };

        if (point.difference < 0) != (best.difference < 0) {
            self.opposite = Some(best);
        }
        if let Some(opposite) = self.opposite {
            self.best = Some(point);
            return self.between(point, opposite);
        }

        if point.difference.unsigned_abs() < best.difference.unsigned_abs() {
            self.best = Some(point);
        } else {
            self.setbacks += 1;
        }

        if point.difference == best.difference {
            Some(self.across_plateau(best.input, point.input - best.input))
        } else {
            Some(crossing(point, best))
        }
    }

    /// A longer step in the other direction or, if the type ends there, in the same.
    fn across_plateau(&self, from: i128, step: i128) -> i128 {
        let back = from + step * PLATEAU_FACTOR;
        let exists = self.ty.ordinal(self.ty.at_ordinal(back)) == back;
        if exists {
            back
        } else {
            from - step * PLATEAU_FACTOR
        }
    }

    /// An input strictly inside the bracket, by a secant step and a bisection in turn.
    fn between(&self, point: Point, opposite: Point) -> Option<i128> {
        let low = point.input.min(opposite.input);
        let high = point.input.max(opposite.input);
        let guess = if self.trials.is_multiple_of(2) {
            crossing(point, opposite)
        } else {
            low.midpoint(high)
        };
        (high - low > 1).then(|| guess.clamp(low + 1, high - 1))
    }
}

/// Where the line through two points with unequal differences meets zero.
fn crossing(a: Point, b: Point) -> i128 {
    let rise = i128::from(b.difference) - i128::from(a.difference);
    let run = (b.input - a.input).saturating_mul(a.difference.into());

    // A root that is approached from one side is never less than a whole step away.
    let step = match run / rise {
        0 => run.signum() * rise.signum(),
        whole => whole,
    };
    a.input.saturating_sub(step)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finds_zero(ty: Ty, start: Bits, difference: impl Fn(Bits) -> Option<i64>) -> bool {
        let mut secant = Secant::new(ty, start);
        std::iter::successors(Some(start), |&input| secant.next(difference(input)))
            .any(|x| difference(x) == Some(0))
    }

    #[test]
    fn it_finds_the_roots_of_rising_functions() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let root = random.i64(1..1_000_000);
            let slope = random.i64(1..1000);
            let start = random.u128(1..50);
            let number = |input: Bits| Ty::I32.number(input) as i64;

            let line = |input| Some(slope * (number(input) - root));
            assert!(finds_zero(Ty::I32, start, line), "{root}");

            let root = root % 300;
            let cubic = |x: i64| x.checked_pow(3)?.checked_add(slope * x);
            let curve = |input| Some(cubic(number(input))? - cubic(root)?);
            assert!(finds_zero(Ty::I32, start, curve), "{root}");
        }
    }

    #[test]
    fn it_gives_up_on_a_difference_that_does_not_move() {
        let mut secant = Secant::new(Ty::U32, 5);
        assert!(std::iter::from_fn(|| secant.next(Some(9))).count() <= MOST_SETBACKS as usize);
    }
}
