//! Our own terms over machine values, and the only code that talks to Z3.
//!
//! A formula reaches Z3 either as bit-vectors or as integers with every wrap-around spelt out. Both are exact; which is
//! faster depends on the formula. Polynomial identities are settled before Z3 sees them (`algebra.rs`).

mod algebra;
mod arithmetic;
mod bit_vectors;
mod connectives;
pub(crate) mod formulas;
mod integers;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod z3_query;

pub(crate) use arithmetic::{Point, feasible, solve_atoms};
pub(crate) use solver::{Answer, Solver, Theory};
pub(crate) use term::{Assignment, Node, Term, Terms};
