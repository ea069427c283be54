//! The unary and binary operators of the IR.

use super::Ty;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum UnOp {
    /// Bitwise complement, which on `BOOL` is negation.
    Not,
    /// Converts the number: integers wrap, floats round to nearest, floats to integers truncate.
    Convert,
    /// Keeps the bits and changes the type, between a float and an integer of its width.
    Reinterpret,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Round,
    RoundEven,
    /// A function of the C library whose last bit depends on the implementation.
    Library(MathFn),
    /// Whether the operand is worth computing with exactly. It chooses between two ways through a
    /// library model, of which the second covers the first, so either answer is sound. A run says
    /// no for an indeterminate operand, and a model always.
    IsConcrete,
    /// Whether no bit of the operand comes from an uninitialised value.
    IsInitialised,
}

macro_rules! math_functions {
    ($($variant:ident $name:literal $rust:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub(crate) enum MathFn { $($variant),* }

        impl MathFn {
            pub fn named(name: &str) -> Option<MathFn> {
                match name { $($name => Some(MathFn::$variant),)* _ => None }
            }

            pub(super) fn apply(self, x: f64) -> f64 {
                match self { $(MathFn::$variant => x.$rust()),* }
            }
        }
    };
}

// Each with its name in C and its method in Rust.
math_functions! {
    Sin "sin" sin, Cos "cos" cos, Tan "tan" tan,
    Asin "asin" asin, Acos "acos" acos, Atan "atan" atan,
    Sinh "sinh" sinh, Cosh "cosh" cosh, Tanh "tanh" tanh,
    Exp "exp" exp, Exp2 "exp2" exp2, Expm1 "expm1" exp_m1,
    Log "log" ln, Log2 "log2" log2, Log10 "log10" log10, Log1p "log1p" ln_1p,
    Cbrt "cbrt" cbrt
}

/// Both operands have one type. Signed `Add`, `Sub`, `Mul`, `Div` and `Rem` are undefined on
/// overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    /// On floats, `fmod`.
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Eq,
    Lt,
    Le,
    AddOverflows,
    SubOverflows,
    MulOverflows,
    Pow,
    Atan2,
}

impl BinOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, BinOp::Eq | BinOp::Lt | BinOp::Le)
    }

    pub fn is_commutative(self) -> bool {
        matches!(
            self,
            BinOp::Add | BinOp::Mul | BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Eq
        )
    }

    /// The test for whether this operation leaves the range of its type.
    pub fn overflow_test(self) -> Option<BinOp> {
        match self {
            BinOp::Add => Some(BinOp::AddOverflows),
            BinOp::Sub => Some(BinOp::SubOverflows),
            BinOp::Mul => Some(BinOp::MulOverflows),
            _ => None,
        }
    }

    /// The inverse of [`BinOp::overflow_test`].
    pub fn tested_operation(self) -> Option<BinOp> {
        [BinOp::Add, BinOp::Sub, BinOp::Mul]
            .into_iter()
            .find(|op| op.overflow_test() == Some(self))
    }

    pub fn result(self, operands: Ty) -> Ty {
        if self.is_comparison() || self.tested_operation().is_some() {
            Ty::BOOL
        } else {
            operands
        }
    }
}
