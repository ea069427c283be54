//! Ranges of floats that can be halved, by the number of values in them.

use super::enclosure::Enclosure;
use crate::ir::machine::{Bits, Ty};

/// NaN belongs to a range that starts at minus infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floats {
    pub(super) ty: Ty,
    /// A float's rank is its pattern without the sign bit, and with its sign.
    ranks: (i128, i128),
}

fn rank_of_infinity(ty: Ty) -> i128 {
    ty.float_bits(f64::INFINITY) as i128
}

impl Floats {
    pub fn all(ty: Ty) -> Option<Floats> {
        matches!(ty, Ty::F32 | Ty::F64).then(|| Floats {
            ty,
            ranks: (-rank_of_infinity(ty), rank_of_infinity(ty)),
        })
    }

    /// The part of all floats that it holds.
    pub fn size(&self) -> f64 {
        (self.ranks.1 - self.ranks.0) as f64 / rank_of_infinity(self.ty) as f64
    }

    pub fn halves(&self) -> Option<[Floats; 2]> {
        let (low, high) = self.ranks;
        let middle = (low + high).div_euclid(2);
        (low < high)
            .then(|| [(low, middle), (middle + 1, high)].map(|ranks| Floats { ranks, ..*self }))
    }

    pub(super) fn enclosure(&self) -> Enclosure {
        let value = |rank: i128| {
            self.ty
                .float(rank.unsigned_abs() as Bits)
                .copysign(rank as f64)
        };
        Enclosure::Floats {
            low: value(self.ranks.0),
            high: value(self.ranks.1),
            may_be_nan: self.ranks.0 == -rank_of_infinity(self.ty),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(floats: &Floats, value: f64) -> bool {
        let Enclosure::Floats {
            low,
            high,
            may_be_nan,
        } = floats.enclosure()
        else {
            return false;
        };
        (low..=high).contains(&value) || (value.is_nan() && may_be_nan)
    }

    #[test]
    fn each_value_is_in_one_half_down_to_a_range_of_its_own() {
        let mut random = fastrand::Rng::with_seed(3);
        for ty in [Ty::F32, Ty::F64] {
            let drawn = (0..500).map(|_| ty.float(random.u128(..) & ty.mask()));
            for value in drawn.chain([0.0, -0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY]) {
                let mut floats = Floats::all(ty).unwrap();
                while let Some(halves) = floats.halves() {
                    let holding =
                        Vec::from_iter(halves.into_iter().filter(|half| holds(half, value)));
                    assert_eq!(holding.len(), 1, "{value} in {floats:?}");
                    floats = holding[0];
                }
            }
        }
    }
}
