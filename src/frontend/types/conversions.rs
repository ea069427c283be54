//! The conversions that C applies to arithmetic operands.

use super::{Flavor, Type};
use crate::ir::machine::Ty;

/// The order of the usual arithmetic conversions: floats above integers, then by width, then by name.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    is_float: bool,
    width: u32,
    by_name: u32,
}

impl Rank {
    fn of(ty: Ty, flavor: Flavor) -> Rank {
        let is_float = ty.is_float();
        match flavor {
            Flavor::Field(width) => Rank {
                is_float,
                width,
                by_name: 0,
            },
            Flavor::Long => Rank {
                is_float,
                width: ty.bits(),
                by_name: 1,
            },
            // It is `long long`, which is above a `long` of its width.
            _ if ty.bits() == 64 && !is_float => Rank {
                is_float,
                width: 64,
                by_name: 2,
            },
            _ => Rank {
                is_float,
                width: ty.bits(),
                by_name: 0,
            },
        }
    }
}

impl Type {
    pub fn promoted(&self) -> Type {
        match self {
            Type::Scalar(ty, _) if ty.bits() < 32 => Type::INT,
            Type::Scalar(ty, Flavor::Enum(_)) => Type::plain(*ty),
            other => other.clone(),
        }
    }

    /// The type of an argument for which there is no parameter type.
    pub fn as_argument(&self) -> Type {
        if *self == Type::plain(Ty::F32) {
            Type::plain(Ty::F64)
        } else {
            self.promoted()
        }
    }

    /// The usual arithmetic conversions.
    pub fn common(&self, other: &Type) -> Option<Type> {
        match (self, other) {
            (Type::Vector(..), _) => return Some(self.clone()),
            (_, Type::Vector(..)) => return Some(other.clone()),
            (Type::Complex(a), Type::Complex(b)) if a == b => return Some(self.clone()),
            (Type::Complex(_), _) | (_, Type::Complex(_)) => {
                return Some(Type::Complex(
                    self.real_part().common(other.real_part())?.into(),
                ));
            }
            _ => {}
        }

        let Type::Scalar(a, flavor_a) = self.promoted() else {
            return None;
        };
        let Type::Scalar(b, flavor_b) = other.promoted() else {
            return None;
        };
        let rank_a = Rank::of(a, flavor_a);
        let rank_b = Rank::of(b, flavor_b);
        let (higher, flavor) = if rank_a >= rank_b {
            (a, flavor_a)
        } else {
            (b, flavor_b)
        };

        let turns_unsigned =
            !higher.is_float() && rank_a.width == rank_b.width && a.is_signed() != b.is_signed();
        Some(Type::Scalar(
            if turns_unsigned {
                higher.unsigned()
            } else {
                higher
            },
            flavor,
        ))
    }

    fn real_part(&self) -> &Type {
        if let Type::Complex(part) = self {
            part
        } else {
            self
        }
    }
}
