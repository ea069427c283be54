//! Exact preconditions of paths, with loops replaced by closed forms (acceleration; Monniaux and Gonnord, section 4.2).
//!
//! A [`Transition`] stands for runs that certainly get from one loop head to another, or to an error, without undefined
//! behaviour and whatever the havocs are. Its guard is their precondition. Composing transitions substitutes one's effect
//! into the other's guard, so the guard of a path from the entry to an error is a precondition whose runs are known to end.

mod accelerate;
mod explore;
mod orbit;
mod route;
mod steps;
mod transition;

pub(crate) use explore::{Explorer, Strategy};
pub(crate) use route::{Leg, Route};
pub(crate) use transition::{Transition, Value};
