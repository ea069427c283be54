//! The program lowered once more, with a mark wherever a witness can point: statements, branches
//! and calls.
//!
//! A mark is an input from a site that is not in the program's table, so a driver of the
//! interpreter learns of it with no help from the interpreter. Marks change nothing else: input
//! sites and errors keep their numbers.

mod branches;
mod marker;
mod patterns;
mod statements;
mod table;
pub(crate) mod transitive;

pub(crate) use marker::Marker;
pub(crate) use patterns::is_pure_condition;
pub(crate) use table::{Event, Form, Mark, Marks};
