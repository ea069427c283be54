//! Fixpoints and path summaries over models. Results become claims, which `confirm` checks; it trusts only `states`.

pub(crate) mod abstraction;
mod arithmetic;
pub(crate) mod focusing;
pub(crate) mod forward;
pub(crate) mod necessary;
mod notation;
pub(crate) mod paths;
pub(crate) mod predicates;
pub(crate) mod samples;
pub(crate) mod states;
pub(crate) mod sufficient;
mod transfer;

pub(crate) use notation::{atom_to_expr, polynomial_to_expr};
pub(crate) use transfer::Space;
