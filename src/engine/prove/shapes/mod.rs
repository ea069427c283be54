//! Looks for a proof by memory graphs: sets of graphs at the heads of loops that are closed under
//! execution.
//!
//! Each state that arrives has its lists folded into segments, and is joined with the graphs of the
//! same skeleton. How much is given up on the way depends on a [`Precision`], and these are tried
//! in turn, as none is best for all programs.

mod elements;
mod fingerprint;
mod fixpoint;
mod folding;
mod join;
mod kinds;
mod layouts;
mod widening;

use crate::budget::{Budget, Limited, Stop};
use crate::engine::Job;
use crate::evidence::{Claim, HeapInvariants, Proof};
use crate::ir::{Program, Stmt, Storage};
use crate::model::heaps::Failure;
use crate::schedule::{self, Round};
use fixpoint::Fixpoint;

/// Which neighbours in a list become one segment.
#[derive(Clone, Copy, PartialEq)]
enum Merging {
    All,
    /// All, but the segment records which data follow which.
    InOrder,
    /// Those with the same data.
    Equal,
    /// Those from one element up to another that is like it. A sentinel stays apart.
    Recurring,
}

#[derive(Clone, Copy)]
struct Abstraction {
    merging: Merging,
    /// Whether a block can be an element though no list has two from its allocation.
    adopts: bool,
    /// Graphs that differ in a number stay apart until it has had more values than this.
    distinguished_values: usize,
    /// Whether lengths and ranges are widened step by step, or else given up at once.
    counts: bool,
}

struct Precision {
    name: &'static str,
    /// Without one, every graph is kept as it is, which suits lists of bounded length.
    abstraction: Option<Abstraction>,
}

static PRECISIONS: [Precision; 5] = [
    Precision {
        name: "list segments",
        abstraction: Some(Abstraction {
            merging: Merging::All,
            adopts: true,
            distinguished_values: 2,
            counts: false,
        }),
    },
    Precision {
        name: "list segments with sentinels",
        abstraction: Some(Abstraction {
            merging: Merging::Recurring,
            adopts: false,
            distinguished_values: 8,
            counts: true,
        }),
    },
    Precision {
        name: "list segments with an order",
        abstraction: Some(Abstraction {
            merging: Merging::InOrder,
            adopts: true,
            distinguished_values: 8,
            counts: false,
        }),
    },
    Precision {
        name: "list segments of equal data",
        abstraction: Some(Abstraction {
            merging: Merging::Equal,
            adopts: true,
            distinguished_values: 4,
            counts: true,
        }),
    },
    Precision {
        name: "exact memory graphs",
        abstraction: None,
    },
];

/// A precision that may still succeed. Its search goes on where its effort last ran out.
struct Candidate<'a> {
    precision: &'static Precision,
    search: Option<Fixpoint<'a>>,
}

impl<'a> Candidate<'a> {
    fn run(&mut self, program: &'a Program, budget: &Budget) -> Result<HeapInvariants, Failure> {
        let start = || Fixpoint::new(program, self.precision.abstraction);
        self.search.get_or_insert_with(start).run(budget)
    }
}

pub(crate) struct Shapes<'a> {
    program: &'a Program,
    candidates: Vec<Candidate<'a>>,
}

fn allocates_on_heap(program: &Program) -> bool {
    let mut steps = program.blocks().flat_map(|block| &block.steps);
    steps.any(|step| match &step.stmt {
        Stmt::Allocate { storage, .. } => *storage == Storage::Heap,
        _ => false,
    })
}

impl<'a> Shapes<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut candidates = Vec::new();
        if allocates_on_heap(program) {
            candidates.extend(PRECISIONS.iter().map(|precision| Candidate {
                precision,
                search: None,
            }));
        }
        Shapes {
            program,
            candidates,
        }
    }

    /// Says whether a proof was confirmed.
    pub fn prove(&mut self, job: &Job, round: Round) -> Limited<bool> {
        for mut candidate in std::mem::take(&mut self.candidates) {
            let Precision { name, abstraction } = candidate.precision;
            let mut failure = None;
            let attempt = |budget: &Budget| match candidate.run(self.program, budget) {
                Ok(proof) => {
                    let claim = Claim::Safety(Proof::Heaps(proof));
                    Ok(job.host.submit(claim, schedule::check::KNOWN_PROOF))
                }
                Err(reason) => match *failure.insert(reason) {
                    Failure::Unproved(_) => Ok(false),
                    Failure::Stopped(stop) => Err(stop),
                },
            };

            let effort = schedule::prove::shapes(round, self.candidates.is_empty());
            if job.settles(name, effort, attempt)? {
                return Ok(true);
            }

            match failure {
                Some(Failure::Stopped(Stop::Effort)) => self.candidates.push(candidate),
                Some(Failure::Unproved(what)) => {
                    tracing::info!("prove: with {name}, {what}");
                    // What exact graphs cannot exclude, no abstraction of them can.
                    if abstraction.is_none() {
                        self.candidates.clear();
                    }
                }
                _ => {}
            }
        }
        Ok(false)
    }

    /// The proofs of each precision that finds one with so much effort.
    #[cfg(test)]
    pub fn proofs(self, effort: crate::budget::Effort) -> Vec<HeapInvariants> {
        let mut proofs = Vec::new();
        for mut candidate in self.candidates {
            proofs.extend(candidate.run(self.program, &Budget::ample().limited(effort)));
        }
        proofs
    }
}
