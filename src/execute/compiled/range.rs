//! Operations on 64-bit words, and the ranges of their results. A range decides many checks before
//! any code is made for them.

use crate::ir::machine::Ty;

/// All wrap around, and take the count of a shift modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Add,
    Sub,
    Mul,
    /// The high word of the signed product.
    MulHigh,
    And,
    Or,
    Xor,
    Shl,
    ShrSigned,
    ShrUnsigned,
}

impl Operation {
    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Operation::Add => a.wrapping_add(b),
            Operation::Sub => a.wrapping_sub(b),
            Operation::Mul => a.wrapping_mul(b),
            Operation::MulHigh => ((i128::from(a) * i128::from(b)) >> i64::BITS) as i64,
            Operation::And => a & b,
            Operation::Or => a | b,
            Operation::Xor => a ^ b,
            Operation::Shl => a.wrapping_shl(b as u32),
            Operation::ShrSigned => a.wrapping_shr(b as u32),
            Operation::ShrUnsigned => (a as u64).wrapping_shr(b as u32) as i64,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Relation {
    Equal,
    Less,
    /// Less, as unsigned numbers.
    Below,
}

/// Of words as signed numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    min: i64,
    max: i64,
}

impl Range {
    pub const ALL: Range = Range {
        min: i64::MIN,
        max: i64::MAX,
    };

    pub fn exactly(number: i64) -> Range {
        Range {
            min: number,
            max: number,
        }
    }

    /// All words, if some of these numbers would wrap around.
    fn between(min: i128, max: i128) -> Range {
        match (min.try_into(), max.try_into()) {
            (Ok(min), Ok(max)) => Range { min, max },
            _ => Range::ALL,
        }
    }

    /// What a slot of a type of at most 64 bits may hold.
    pub fn of(ty: Ty) -> Range {
        Range::between(ty.min(), ty.max() as i128)
    }

    pub fn holds_all_of(self, other: Range) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    fn signed(self) -> (i128, i128) {
        (self.min.into(), self.max.into())
    }

    fn unsigned(self) -> (i128, i128) {
        if self.min < 0 && self.max >= 0 {
            return (0, u64::MAX.into());
        }
        ((self.min as u64).into(), (self.max as u64).into())
    }

    fn times(self, (low, high): (i128, i128)) -> Range {
        let (min, max) = self.signed();
        let corners = [min * low, min * high, max * low, max * high];
        let least = corners.into_iter().fold(i128::MAX, i128::min);
        let greatest = corners.into_iter().fold(i128::MIN, i128::max);
        Range::between(least, greatest)
    }

    /// The words that need no more bits than those of either range.
    fn with_bits_of(self, other: Range) -> Range {
        let min = self.min.min(other.min);
        let magnitude = self.max.max(other.max).max(!min);
        let max = i64::MAX >> (magnitude.leading_zeros() - 1);
        let min = if min < 0 { !max } else { 0 };
        Range { min, max }
    }

    pub fn after(operation: Operation, a: Range, b: Range) -> Range {
        let (min, max) = a.signed();
        let (low, high) = b.signed();
        let counts = if low >= 0 && high < 64 {
            (low, high)
        } else {
            (0, 63)
        };

        match operation {
            Operation::Add => Range::between(min + low, max + high),
            Operation::Sub => Range::between(min - high, max - low),
            Operation::Mul => a.times((low, high)),
            Operation::MulHigh => Range::ALL,
            Operation::And if min >= 0 && low >= 0 => Range::between(0, max.min(high)),
            Operation::And if min >= 0 => Range::between(0, max),
            Operation::And if low >= 0 => Range::between(0, high),
            Operation::And | Operation::Or | Operation::Xor => a.with_bits_of(b),
            Operation::Shl => a.times((1 << counts.0, 1 << counts.1)),
            Operation::ShrSigned => {
                let least = (min >> counts.0).min(min >> counts.1);
                Range::between(least, (max >> counts.0).max(max >> counts.1))
            }
            Operation::ShrUnsigned => {
                let (min, max) = a.unsigned();
                Range::between(min >> counts.1, max >> counts.0)
            }
        }
    }

    /// Whether the relation holds, if that is the same for all words of the ranges.
    pub fn decide(relation: Relation, a: Range, b: Range) -> Option<bool> {
        let ((min, max), (low, high)) = match relation {
            Relation::Below => (a.unsigned(), b.unsigned()),
            Relation::Equal | Relation::Less => (a.signed(), b.signed()),
        };

        match relation {
            Relation::Equal if max < low || high < min => Some(false),
            Relation::Equal => (min == max && low == high).then_some(true),
            _ if max < low => Some(true),
            _ => (min >= high).then_some(false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Operation::*;
    use super::*;
    use fastrand::Rng;

    /// A range, and a word in it that is often one of its ends.
    fn sample(random: &mut Rng) -> (Range, i64) {
        let mut words = [(); 3].map(|_| match random.u8(..4) {
            0 => random.i64(-2..66),
            1 => (1i64 << random.u32(..64)).wrapping_add(random.i64(-1..=1)),
            _ => random.i64(..) >> random.u32(..64),
        });
        words.sort_unstable();

        let word = words[random.usize(..3)];
        let [min, _, max] = if random.u8(..4) == 0 {
            [word; 3]
        } else {
            words
        };
        (Range { min, max }, word)
    }

    #[test]
    fn ranges_hold_every_result_and_decide_rightly() {
        let mut random = Rng::with_seed(1);
        for _ in 0..100_000 {
            let (a, x) = sample(&mut random);
            let (b, y) = sample(&mut random);

            for operation in [
                Add,
                Sub,
                Mul,
                MulHigh,
                And,
                Or,
                Xor,
                Shl,
                ShrSigned,
                ShrUnsigned,
            ] {
                let result = Range::exactly(operation.apply(x, y));
                let range = Range::after(operation, a, b);
                assert!(
                    range.holds_all_of(result),
                    "{operation:?} of {x} in {a:?}, {y} in {b:?}"
                );
            }

            let truths = [
                (Relation::Equal, x == y),
                (Relation::Less, x < y),
                (Relation::Below, (x as u64) < y as u64),
            ];
            for (relation, truth) in truths {
                assert_ne!(
                    Range::decide(relation, a, b),
                    Some(!truth),
                    "{relation:?} of {x}, {y}"
                );
            }
        }
    }
}
