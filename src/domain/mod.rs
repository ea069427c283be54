//! Sets of integer points: intervals, congruences, polyhedra, their product and its powersets; and
//! the polynomial constraints in which they are stated.

mod atom;
mod congruence;
mod conversion;
mod elimination;
mod interval;
mod lattice;
mod modular;
mod number;
mod polyhedron;
mod polynomial;
mod powerset;
mod projection;
mod ranges;
mod refinement;
#[cfg(test)]
mod tests;
mod z_polyhedron;

pub(crate) use atom::{Atom, Relation};
pub(crate) use congruence::Congruence;
pub(crate) use elimination::{eliminate_exists, eliminate_for_all, solve_for};
pub(crate) use interval::Interval;
pub(crate) use modular::Module;
pub(crate) use number::Int;
pub(crate) use polynomial::{Monomial, Polynomial, Sym};
pub(crate) use powerset::{Over, Under};
pub(crate) use ranges::Ranges;
pub(crate) use z_polyhedron::ZPolyhedron;
