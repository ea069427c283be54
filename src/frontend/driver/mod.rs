//! Builds the inputs of an entry function from its types.
//!
//! `planner` reads the prototypes and decides on an [`Invocation`](crate::ir::invocation), `recipes`
//! finds the library's own ways to make a value, and `writer` writes the IR. Names only guide the
//! guess at a calling convention, which the report states.

mod conventions;
mod interface;
mod names;
mod null_tests;
mod planner;
mod recipes;
mod writer;

pub(crate) use interface::{DeclaredLength, Interface, Parameter, Prototype};
pub(crate) use names::may_make_values;
pub(crate) use planner::{FUZZ_TARGET, Planner};
pub(crate) use writer::{Host, Writer, guard_errors};
