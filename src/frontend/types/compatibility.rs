//! Compatible types (C11 6.2.7), which `_Generic` and `__builtin_types_compatible_p` ask about.

use super::{Flavor, Length, Qualified, Qualifiers, Signature, Type};

pub(crate) fn are_compatible(a: &Qualified, b: &Qualified) -> bool {
    let in_the_type = |all: Qualifiers| Qualifiers {
        alignment: None,
        says_signed: false,
        ..all
    };
    in_the_type(a.qualifiers) == in_the_type(b.qualifiers) && a.ty.is_compatible_with(&b.ty)
}

impl Type {
    pub fn is_compatible_with(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Scalar(_, Flavor::Enum(a)), Type::Scalar(_, Flavor::Enum(b))) => a == b,
            // An enum is compatible with the first integer type that is wide enough.
            (Type::Scalar(own, Flavor::Enum(_)), Type::Scalar(ty, flavor))
            | (Type::Scalar(ty, flavor), Type::Scalar(own, Flavor::Enum(_))) => {
                own == ty
                    && *flavor
                        == if ty.bits() == 64 {
                            Flavor::Long
                        } else {
                            Flavor::Plain
                        }
            }
            (Type::Pointer(a), Type::Pointer(b)) => are_compatible(a, b),
            (Type::Array(a, Length::Fixed(m)), Type::Array(b, Length::Fixed(n))) => {
                m == n && a.is_compatible_with(b)
            }
            (Type::Array(a, _), Type::Array(b, _)) => a.is_compatible_with(b),
            (Type::Function(a), Type::Function(b)) => {
                a.result.is_compatible_with(&b.result) && take_the_same(a, b)
            }
            _ => self == other,
        }
    }
}

fn take_the_same(a: &Signature, b: &Signature) -> bool {
    match (&a.params, &b.params) {
        (Some(left), Some(right)) => {
            let agree = left
                .iter()
                .zip(right)
                .all(|(left, right)| left.is_compatible_with(right));
            agree && left.len() == right.len() && a.variadic == b.variadic
        }
        (Some(params), None) | (None, Some(params)) => {
            !a.variadic
                && !b.variadic
                && params
                    .iter()
                    .all(|param| param.is_compatible_with(&param.as_argument()))
        }
        (None, None) => true,
    }
}
