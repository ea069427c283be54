//! Our own terms over machine values, and the only code that talks to solvers.
//!
//! A formula reaches CaDiCaL as a circuit, or Z3 as integers with every wrap-around spelt out. Both
//! are exact; which is faster depends on the formula. Z3's bit-vectors serve for the operations that
//! have no circuit. Polynomial identities are settled before a solver sees them (`algebra/`).

mod algebra;
mod answer;
mod arithmetic;
mod assignment;
mod bit_vectors;
mod circuit;
mod connectives;
mod constructors;
pub(crate) mod formulas;
mod guess;
mod integers;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod weaken;
mod z3_query;

pub(crate) use answer::Answer;
pub(crate) use arithmetic::{Point, feasible, solve_atoms};
pub(crate) use assignment::Assignment;
pub(crate) use circuit::{Circuit, Literal};
pub(crate) use solver::{Solver, Theory};
pub(crate) use term::{Node, Term, Terms};
pub(crate) use z3_query::is_out_of_memory;
