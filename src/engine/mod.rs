//! The engines. Each turns analyses into claims, and goes on until one is confirmed or its budget ends.

mod aim;
pub(crate) mod backward;
pub(crate) mod certificate;
pub(crate) mod claim;
mod concretize;
mod frontier;
mod mutate;
mod prove;
pub(crate) mod prune;
pub(crate) mod search;
mod symbolic;
mod trial;
mod unfold;

use crate::budget::{Budget, Limited};
use crate::interpret::Code;
use crate::ir::Script;
use crate::machine::Bits;
use crate::transform::Models;
use claim::Claim;
use std::sync::{Mutex, PoisonError};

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
}

impl Engine {
    /// Every engine, the cheapest first.
    pub const ALL: &[Engine] = &[Engine::Search, Engine::Backward, Engine::Symbolic, Engine::Prove];

    /// Its name on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Search => "search",
            Engine::Backward => "backward",
            Engine::Symbolic => "symbolic",
            Engine::Prove => "prove",
        }
    }

    pub(crate) fn run(self, work: &Work) -> Limited<()> {
        match self {
            Engine::Search => search::run(work),
            Engine::Backward => backward::run(work),
            Engine::Symbolic => symbolic::run(work),
            Engine::Prove => prove::run(work),
        }
    }
}

/// What engines leave for each other: inputs, in the order of reading, that are worth a closer look.
#[derive(Default)]
pub(crate) struct Exchange {
    for_symbolic: Mailbox,
    for_search: Mailbox,
}

#[derive(Default)]
struct Mailbox(Mutex<Vec<Vec<Bits>>>);

impl Mailbox {
    const CAPACITY: usize = 64;

    fn put(&self, inputs: Vec<Bits>) {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if waiting.len() == Self::CAPACITY {
            waiting.remove(0);
        }
        waiting.push(inputs);
    }

    fn take_newest(&self) -> Option<Vec<Bits>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop()
    }
}

/// What an engine is given.
pub(crate) struct Work<'a> {
    pub models: &'a Models,
    pub code: &'a Code,
    pub budget: &'a Budget,
    pub exchange: &'a Exchange,
    /// Whether `search` uses necessary preconditions.
    pub prunes: bool,
    /// Whether a run reads so much that its witness would be of little use.
    pub is_unwieldy: &'a dyn Fn(&Script) -> bool,
    /// Has a claim checked within a budget, and says whether it was confirmed.
    pub submit: &'a dyn Fn(Claim, &Budget) -> bool,
    /// Records something that stands in the way of a verdict.
    pub note: &'a dyn Fn(String),
}

impl Work<'_> {
    /// Runs an attempt for at most `millis`. One that runs out of its own time or is too complex has just failed.
    fn attempt(&self, millis: u64, attempt: impl FnOnce(&Budget) -> Limited<bool>) -> Limited<bool> {
        match attempt(&self.budget.slice(std::time::Duration::from_millis(millis))) {
            Ok(true) => Ok(true),
            Err(crate::budget::Stop::Memory) => Err(crate::budget::Stop::Memory),
            _ => self.budget.check().map(|()| false),
        }
    }
}
