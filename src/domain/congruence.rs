//! Congruence classes: the numbers `residue + k * modulus`. Modulus 0 is one number, and modulus 1
//! is all of them.

use super::{Int, Interval};

/// Unless the modulus is 0, the residue is in `0..modulus`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Congruence {
    pub modulus: Int,
    pub residue: Int,
}

impl Congruence {
    pub const ALL: Congruence = Congruence {
        modulus: Int::ONE,
        residue: Int::ZERO,
    };

    pub fn new(modulus: Int, residue: &Int) -> Congruence {
        let modulus = modulus.abs();
        Congruence {
            residue: residue.modulo(&modulus),
            modulus,
        }
    }

    pub fn constant(value: i128) -> Congruence {
        Congruence {
            modulus: Int::ZERO,
            residue: value.into(),
        }
    }

    pub fn multiples_of(modulus: i128) -> Congruence {
        Congruence::new(modulus.into(), &Int::ZERO)
    }

    /// The modulus and the residue of an offset in memory, where numbers are small.
    pub fn modulus(&self) -> i128 {
        self.modulus.to_i128().unwrap_or(1)
    }

    pub fn residue(&self) -> i128 {
        self.residue.to_i128().unwrap_or(0)
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.residue.to_i128().filter(|_| self.modulus.is_zero())
    }

    pub fn contains(&self, value: i128) -> bool {
        self.modulus.divides(&(Int::from(value) - &self.residue))
    }

    pub fn includes(&self, other: &Congruence) -> bool {
        self.join(other) == *self
    }

    pub fn is_multiple_of(&self, factor: i128) -> bool {
        Congruence::multiples_of(factor).includes(self)
    }

    pub fn add(&self, other: &Congruence) -> Congruence {
        Congruence::new(
            self.modulus.gcd(&other.modulus),
            &(&self.residue + &other.residue),
        )
    }

    pub fn scale(&self, factor: &Int) -> Congruence {
        Congruence::new(&self.modulus * factor, &(&self.residue * factor))
    }

    pub fn join(&self, other: &Congruence) -> Congruence {
        let common = self.modulus.gcd(&other.modulus);
        let gap = &self.residue - &other.residue;
        Congruence::new(common.gcd(&gap), &self.residue)
    }

    /// The Chinese remainder theorem; `None` if no number is in both.
    pub fn meet(&self, other: &Congruence) -> Option<Congruence> {
        let common = self.modulus.gcd(&other.modulus);
        let gap = &other.residue - &self.residue;
        if !common.divides(&gap) {
            return None;
        }

        if self.modulus.is_zero() {
            return Some(self.clone());
        }
        if other.modulus.is_zero() {
            return Some(other.clone());
        }

        // So many steps of our modulus lead from our residue into the other class.
        let steps = gap.div_floor(&common) * self.modulus.inverse(&other.modulus);
        let modulus = self.modulus.div_floor(&common) * &other.modulus;
        let member = steps * &self.modulus + &self.residue;
        Some(Congruence::new(modulus, &member))
    }

    /// Moves the ends of an interval inward onto members.
    pub fn tighten(&self, interval: &Interval) -> Interval {
        if self.modulus.is_zero() {
            return interval.meet(&Interval::point(self.residue.clone()));
        }

        let round_up = |low: &Int| (&self.residue - low).modulo(&self.modulus) + low;
        let round_down = |high: &Int| high - &(high - &self.residue).modulo(&self.modulus);
        Interval {
            low: interval.low.as_ref().map(round_up),
            high: interval.high.as_ref().map(round_down),
        }
    }
}
