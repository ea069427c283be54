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
mod widening;

use crate::budget::{Budget, Limited, Stop};
use crate::engine::Job;
use crate::evidence::{Claim, Proof};
use crate::ir::{Program, Stmt, Storage};
use crate::model::heaps::Failure;
use crate::schedule::{self, Round};
use fixpoint::Fixpoint;

/// Which neighbours in a list become one segment.
#[derive(Clone, Copy, PartialEq)]
enum Merging {
    All,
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
}

struct Precision {
    name: &'static str,
    /// Without one, every graph is kept as it is, which suits lists of bounded length.
    abstraction: Option<Abstraction>,
}

const PRECISIONS: [Precision; 4] = [
    Precision {
        name: "list segments",
        abstraction: Some(Abstraction {
            merging: Merging::All,
            adopts: true,
            distinguished_values: 2,
        }),
    },
    Precision {
        name: "list segments with sentinels",
        abstraction: Some(Abstraction {
            merging: Merging::Recurring,
            adopts: false,
            distinguished_values: 4,
        }),
    },
    Precision {
        name: "list segments of equal data",
        abstraction: Some(Abstraction {
            merging: Merging::Equal,
            adopts: true,
            distinguished_values: 4,
        }),
    },
    Precision {
        name: "exact memory graphs",
        abstraction: None,
    },
];

/// The searches that may still succeed. Each goes on where its effort last ran out.
pub(crate) struct Shapes<'a> {
    searches: Vec<(&'static str, Fixpoint<'a>)>,
}

fn allocates_on_heap(program: &Program) -> bool {
    let mut steps = program.blocks().flat_map(|block| &block.steps);
    steps.any(
        |step| matches!(&step.stmt, Stmt::Allocate { storage, .. } if *storage == Storage::Heap),
    )
}

impl<'a> Shapes<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut searches = Vec::new();
        if allocates_on_heap(program) {
            for precision in PRECISIONS {
                searches.push((
                    precision.name,
                    Fixpoint::new(program, precision.abstraction),
                ));
            }
        }
        Shapes { searches }
    }

    /// Says whether a proof was confirmed.
    pub fn prove(&mut self, job: &Job, round: Round) -> Limited<bool> {
        for (name, mut search) in std::mem::take(&mut self.searches) {
            let mut may_succeed = true;
            let go_on = |budget: &Budget| {
                let result = search.run(budget);
                may_succeed = matches!(result, Err(Failure::Stopped(Stop::Effort)));
                match result {
                    Ok(graphs) => {
                        let claim = Claim::Safety(Proof::Heaps(graphs));
                        Ok(job.host.submit(claim, schedule::check::KNOWN_PROOF))
                    }
                    Err(Failure::Unproved(what)) => {
                        tracing::info!("{name}: {what}");
                        Ok(false)
                    }
                    Err(Failure::Stopped(stop)) => Err(stop),
                }
            };

            if job.settles(name, schedule::prove::shapes(round), go_on)? {
                return Ok(true);
            }
            if may_succeed {
                self.searches.push((name, search));
            }
        }
        Ok(false)
    }

    /// The proofs of each precision that finds one with so much effort.
    #[cfg(test)]
    pub fn proofs(self, effort: crate::budget::Effort) -> Vec<crate::evidence::HeapInvariants> {
        let run =
            |(_, mut search): (_, Fixpoint)| search.run(&Budget::ample().limited(effort)).ok();
        self.searches.into_iter().filter_map(run).collect()
    }
}
