//! Machine values and their operations: the one definition that folding, execution and solving
//! share.
//!
//! A value is its bit pattern, zero-extended to 128 bits. An operation always has a result, and
//! says beside it whether the behaviour was undefined.

mod compute;
pub(crate) mod extended;
mod fault;
mod operator;
mod ty;
pub(crate) mod wrap;
mod x87;

pub(crate) use compute::{binary, convertible_range, is_up_to_the_library, unary};
pub(crate) use fault::{Computed, Fault};
pub(crate) use operator::{BinOp, MathFn, UnOp};
pub(crate) use ty::{Ty, fits};

pub(crate) type Bits = u128;
