//! The engines. Each turns analyses into claims, and goes on until one is confirmed or its budget ends.

pub(crate) mod accelerate;
pub(crate) mod backward;
mod goals;
mod job;
mod pdr;
mod points;
pub(crate) mod polyhedra;
mod precondition;
mod preimage;
pub(crate) mod prove;
pub(crate) mod search;
mod symbolic;
mod termination;
pub(crate) mod widen;

pub(crate) use goals::Goal;
pub(crate) use job::{Ending, Host, Job, Outlook, Settings};

use crate::budget::Limited;
use crate::ir::Program;
use backward::Halves;

/// A method of finding a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Directed execution with chosen inputs.
    Search,
    /// Sufficient preconditions of the error, by acceleration and over unions of polyhedra.
    Backward,
    /// Bounded model checking and concolic steps.
    Symbolic,
    /// Invariants, k-induction and exhaustive bounds. It only ever answers TRUE.
    Prove,
    /// The half of [`Engine::Backward`] that works over unions of polyhedra.
    Polyhedra,
    /// Its other half, which replaces loops by closed forms.
    Accelerate,
    /// Ranking functions and recurrent sets. It runs only if a run that never ends is an error.
    Termination,
    /// Property-directed reachability on the bits of a model.
    Pdr,
}

impl Engine {
    /// Every engine that is not a part of another, the cheapest first.
    pub const ALL: &[Engine] = &[
        Engine::Search,
        Engine::Backward,
        Engine::Symbolic,
        Engine::Prove,
        Engine::Termination,
        Engine::Pdr,
    ];

    /// Those, and then the parts.
    pub(crate) fn with_parts() -> impl Iterator<Item = Engine> {
        Engine::ALL
            .iter()
            .copied()
            .chain([Engine::Polyhedra, Engine::Accelerate])
    }

    /// Its name on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Search => "search",
            Engine::Backward => "backward",
            Engine::Symbolic => "symbolic",
            Engine::Prove => "prove",
            Engine::Polyhedra => "polyhedra",
            Engine::Accelerate => "accelerate",
            Engine::Termination => "termination",
            Engine::Pdr => "pdr",
        }
    }

    pub(crate) fn takes_shared_inputs(self) -> bool {
        matches!(self, Engine::Search | Engine::Symbolic)
    }

    pub(crate) fn takes_goals(self) -> bool {
        matches!(self, Engine::Search | Engine::Backward | Engine::Accelerate)
    }

    /// Whether it also looks for counterexamples that suppose indeterminate values.
    pub(crate) fn can_suppose(self) -> bool {
        !matches!(self, Engine::Prove | Engine::Termination | Engine::Pdr)
    }

    /// Whether it can find out anything about the program's property.
    pub(crate) fn suits(self, program: &Program) -> bool {
        match self {
            Engine::Termination => program.termination.is_some(),
            Engine::Prove | Engine::Accelerate | Engine::Pdr => program.has_safety_property(),
            _ => true,
        }
    }

    pub(crate) fn run(self, job: &Job) -> Limited<()> {
        match self {
            Engine::Search => search::run(job),
            Engine::Backward => backward::run(job, Halves::Both),
            Engine::Polyhedra => backward::run(job, Halves::Polyhedra),
            Engine::Accelerate => backward::run(job, Halves::Acceleration),
            Engine::Symbolic => symbolic::run(job),
            Engine::Prove => prove::run(job),
            Engine::Termination => termination::run(job),
            Engine::Pdr => pdr::run(job),
        }
    }
}
