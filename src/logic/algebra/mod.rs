//! Polynomial reasoning modulo 2^w, which bit-blasting cannot do in any useful time.
//!
//! Z3 sees the formula with its non-linear equations replaced by Boolean symbols. When its solution
//! makes an equation false that is, once normalised, a combination of equations that it makes true,
//! that implication is added as a lemma. Every lemma is valid, so an unsatisfiable abstraction
//! proves the formula unsatisfiable.

mod abstraction;
mod ideal;
mod lemmas;
mod poly;
mod world;

pub(super) use abstraction::Abstraction;
pub(super) use lemmas::equations_in;
pub(super) use world::World;
