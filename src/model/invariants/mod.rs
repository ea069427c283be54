//! A model's variables as symbols of the numeric domain, its statements as operations there, and
//! forward invariants.

pub(crate) mod arithmetic;
pub(crate) mod bounds;
pub(crate) mod forward;
mod notation;
mod piece;
mod space;
mod transfer;

pub(crate) use notation::{atom_to_expr, polynomial_to_expr};
pub(crate) use space::Space;
