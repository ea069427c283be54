//! Intervals of integers, possibly unbounded or empty.

use super::Int;
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// A missing end is infinite. It is empty if its ends cross.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub low: Option<Int>,
    pub high: Option<Int>,
}

/// Combines two finite ends; if either is infinite, so is the result.
fn both(a: &Option<Int>, b: &Option<Int>, combine: impl Fn(&Int, &Int) -> Int) -> Option<Int> {
    Some(combine(a.as_ref()?, b.as_ref()?))
}

impl Interval {
    pub const ALL: Interval = Interval {
        low: None,
        high: None,
    };
    pub const EMPTY: Interval = Interval {
        low: Some(Int::ONE),
        high: Some(Int::ZERO),
    };

    pub fn new(low: impl Into<Int>, high: impl Into<Int>) -> Interval {
        Interval {
            low: Some(low.into()),
            high: Some(high.into()),
        }
    }

    pub fn point(value: Int) -> Interval {
        Interval::new(value.clone(), value)
    }

    pub fn at_least(low: impl Into<Int>) -> Interval {
        Interval {
            low: Some(low.into()),
            high: None,
        }
    }

    pub fn at_most(high: impl Into<Int>) -> Interval {
        Interval {
            low: None,
            high: Some(high.into()),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    pub fn as_point(&self) -> Option<&Int> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    /// The number of its members less one, if that is finite.
    pub fn width(&self) -> Option<Int> {
        both(&self.high, &self.low, |high, low| high - low)
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value)
            && self.high.as_ref().is_none_or(|high| value <= high)
    }

    pub fn includes(&self, other: &Interval) -> bool {
        other.is_empty() || self.meet(other) == *other
    }

    pub fn is_nonnegative(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    pub fn is_negative(&self) -> bool {
        self.high.as_ref().is_some_and(Int::is_negative)
    }

    /// Its member nearest to `value`. It is not empty.
    pub fn clamp(&self, value: Int) -> Int {
        let raised = self.low.iter().cloned().fold(value, Int::max);
        self.high.iter().cloned().fold(raised, Int::min)
    }

    pub fn meet(&self, other: &Interval) -> Interval {
        // `None` is below every number, which suits only the low end.
        let low = self.low.clone().max(other.low.clone());
        let high = match (&self.high, &other.high) {
            (Some(ours), Some(theirs)) => Some(ours.min(theirs).clone()),
            (only, None) | (None, only) => only.clone(),
        };
        Interval { low, high }
    }

    pub fn join(&self, other: &Interval) -> Interval {
        if self.is_empty() {
            return other.clone();
        }
        if other.is_empty() {
            return self.clone();
        }

        Interval {
            low: self.low.clone().min(other.low.clone()),
            high: both(&self.high, &other.high, |a, b| a.max(b).clone()),
        }
    }

    /// Drops the ends that `next` moves outward.
    pub fn widen(&self, next: &Interval) -> Interval {
        let joined = self.join(next);
        Interval {
            low: joined.low.filter(|low| Some(low) == self.low.as_ref()),
            high: joined.high.filter(|high| Some(high) == self.high.as_ref()),
        }
    }

    pub fn add(&self, other: &Interval) -> Interval {
        Interval {
            low: both(&self.low, &other.low, |a, b| a + b),
            high: both(&self.high, &other.high, |a, b| a + b),
        }
    }

    pub fn sub(&self, other: &Interval) -> Interval {
        Interval {
            low: both(&self.low, &other.high, |a, b| a - b),
            high: both(&self.high, &other.low, |a, b| a - b),
        }
    }

    pub fn scale(&self, factor: &Int) -> Interval {
        let low = self.low.as_ref().map(|low| low * factor);
        let high = self.high.as_ref().map(|high| high * factor);
        match factor.cmp(&Int::ZERO) {
            Ordering::Equal => Interval::point(Int::ZERO),
            Ordering::Less => Interval {
                low: high,
                high: low,
            },
            Ordering::Greater => Interval { low, high },
        }
    }

    /// The integers whose product with `factor`, which is not 0, lies in this interval.
    pub fn unscale(&self, factor: &Int) -> Interval {
        let (low, high) = if factor.is_negative() {
            (&self.high, &self.low)
        } else {
            (&self.low, &self.high)
        };
        Interval {
            low: low.as_ref().map(|end| end.div_ceil(factor)),
            high: high.as_ref().map(|end| end.div_floor(factor)),
        }
    }

    pub fn mul(&self, other: &Interval) -> Interval {
        let at_low = self.mul_at_end(&self.low, false, other);
        let at_high = self.mul_at_end(&self.high, true, other);
        at_low.join(&at_high)
    }

    /// The products of one of its ends with the members of `other`.
    fn mul_at_end(&self, end: &Option<Int>, is_high: bool, other: &Interval) -> Interval {
        if let Some(end) = end {
            return other.scale(end);
        }

        // An infinite end sends the positive and the negative members of the other operand to
        // infinity.
        let has_positive = other.high.as_ref().is_none_or(Int::is_positive);
        let has_negative = !other.is_nonnegative();
        let unbounded_above = if is_high { has_positive } else { has_negative };
        let unbounded_below = if is_high { has_negative } else { has_positive };

        let finite = other.scale(&self.clamp(Int::ZERO));
        Interval {
            low: finite.low.filter(|_| !unbounded_below),
            high: finite.high.filter(|_| !unbounded_above),
        }
    }

    /// The absolute values of its members.
    fn magnitudes(&self) -> Interval {
        let symmetric = self.join(&self.scale(&Int::from(-1)));
        let least = self.clamp(Int::ZERO).abs();
        symmetric.meet(&Interval::at_least(least))
    }

    pub fn pow(&self, exponent: usize) -> Interval {
        let base = if exponent.is_multiple_of(2) {
            self.magnitudes()
        } else {
            self.clone()
        };
        Interval {
            low: base.low.map(|low| low.pow(exponent)),
            high: base.high.map(|high| high.pow(exponent)),
        }
    }
}
