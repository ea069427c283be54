//! Turns a claim into a verdict, or says why not. Only this module can construct a [`Violation`] or
//! a [`Safety`].
//!
//! A failing run is first interpreted, which finds undefined behaviour and uninitialised values,
//! and then compiled and run. One that is too long to interpret needs a certificate, or a compiled
//! model in the interpreter's place. Nothing here knows how a claim was found.

mod audit;
mod boxes;
mod certificate;
mod closed_set;
mod exhaustive;
mod grounds;
mod harness;
mod heap_graphs;
mod induction;
mod interpret;
mod invariants;
mod long_run;
pub(crate) mod native_model;
mod paths;
mod ranking;
mod refusal;
mod replay;
mod safety;
mod shrink;
mod subject;
mod suppositions;
mod verdict;
mod violation;
mod x87;

pub(crate) use audit::{Audit, audit};
pub(crate) use harness::{GENERATED, Reproduction};
pub(crate) use refusal::{Breakage, Refusal};
pub(crate) use safety::safety;
pub(crate) use subject::Subject;
pub(crate) use verdict::{Grounds, Safety, Statements, Violation};
pub(crate) use violation::{replayed, violation};
