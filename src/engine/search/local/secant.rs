//! Moves one input until the two sides of a comparison meet: secant steps, and bisection once they are bracketed.
//!
//! Floats are taken by their place in the order of all floats, which makes a bisection end within their width in bits.

use crate::ir::machine::{Bits, Ty};

const MOST_TRIALS: u32 = 160;
const MOST_SETBACKS: u32 = 10;

#[derive(Clone, Copy)]
struct Point {
    input: i128,
    difference: i64,
}

pub(super) struct Secant {
    ty: Ty,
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

    /// Takes the last trial's difference, or `None` if it missed the comparison, and gives the input for the next.
    pub fn next(&mut self, difference: Option<i64>) -> Option<Bits> {
        self.trials += 1;
        let input = match (
            difference.map(|difference| Point {
                input: self.asked,
                difference,
            }),
            self.best,
        ) {
            (None, None) => return None,
            (None, Some(best)) => {
                self.setbacks += 1;
                best.input + (self.asked - best.input) / 4
            }
            (Some(point), _) if point.difference == 0 => return None,
            (Some(point), None) => {
                self.best = Some(point);
                point.input
                    + if self.ty.is_float() {
                        1 << (self.ty.bits() * 5 / 8)
                    } else {
                        1
                    }
            }
            (Some(point), Some(best)) => self.after(point, best)?,
        };
        let bits = self.ty.at_ordinal(input);
        let is_new =
            self.ty.ordinal(bits) != self.asked && self.best?.input != self.ty.ordinal(bits);
        self.asked = self.ty.ordinal(bits);
        (is_new && self.trials < MOST_TRIALS && self.setbacks < MOST_SETBACKS).then_some(bits)
    }

    fn after(&mut self, point: Point, best: Point) -> Option<i128> {
        if (point.difference < 0) != (best.difference < 0) {
            self.opposite = Some(best);
        }
        if let Some(opposite) = self.opposite {
            self.best = Some(point);
            let (low, high) = (
                point.input.min(opposite.input),
                point.input.max(opposite.input),
            );
            let guess = if self.trials.is_multiple_of(2) {
                crossing(point, opposite)
            } else {
                low.midpoint(high)
            };
            return (high - low > 1).then(|| guess.clamp(low + 1, high - 1));
        }
        if point.difference.unsigned_abs() < best.difference.unsigned_abs() {
            self.best = Some(point);
        } else {
            self.setbacks += 1;
        }
        Some(match point.difference == best.difference {
            true => best.input + (point.input - best.input) * -15,
            false => crossing(point, best),
        })
    }
}

/// Where the line through two points with unequal differences meets zero.
fn crossing(a: Point, b: Point) -> i128 {
    let rise = i128::from(b.difference) - i128::from(a.difference);
    let run = (b.input - a.input).saturating_mul(a.difference.into());
    // A root that is approached from one side is never less than a whole step away.
    a.input.saturating_sub(if run / rise == 0 {
        run.signum() * rise.signum()
    } else {
        run / rise
    })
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
            let (root, slope, start) = (
                random.i64(1..1_000_000),
                random.i64(1..1000),
                random.u128(1..50),
            );
            let cubic = |x: i64| x.checked_pow(3)?.checked_add(slope * x);
            assert!(
                finds_zero(Ty::I32, start, |x| Some(
                    slope * (Ty::I32.number(x) as i64 - root)
                )),
                "{root}"
            );
            let root = root % 300;
            assert!(
                finds_zero(Ty::I32, start, |x| Some(
                    cubic(Ty::I32.number(x) as i64)? - cubic(root)?
                )),
                "{root}"
            );
        }
    }

    #[test]
    fn it_gives_up_on_a_difference_that_does_not_move() {
        let mut secant = Secant::new(Ty::U32, 5);
        assert!(std::iter::from_fn(|| secant.next(Some(9))).count() <= MOST_SETBACKS as usize);
    }
}
