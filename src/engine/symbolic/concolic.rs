//! Follows runs of `search`, and solves for the branches that no followed run has taken.
//!
//! The solutions go back to `search`, and are also claimed outright, as the interpreter checks that in no time.

use crate::budget::{Budget, Effort, Limited};
use crate::engine::Job;
use crate::ir::machine::Bits;
use crate::ir::{BlockId, FunctionId};
use crate::logic::{Solver, Theory, formulas};
use crate::schedule;
use rustc_hash::FxHashSet;

const FLIPS_PER_RUN: usize = 6;

pub(super) struct Concolic<'a> {
    job: &'a Job<'a>,
    /// The ways of branches that a run has taken, or that have been solved for.
    covered: FxHashSet<(FunctionId, BlockId, bool)>,
    /// Solutions that are still to be followed.
    solutions: Vec<Vec<Bits>>,
}

impl<'a> Concolic<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Concolic {
            job,
            covered: FxHashSet::default(),
            solutions: Vec::new(),
        }
    }

    /// Says whether a claim was confirmed.
    pub fn attempt(&mut self, effort: Effort) -> Limited<bool> {
        let job = self.job;
        job.settles("concolic steps", effort, |budget| {
            while let Some(inputs) = self.solutions.pop().or_else(|| job.host.take_shared()) {
                if self.follow(&inputs, budget)? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    fn follow(&mut self, inputs: &[Bits], budget: &Budget) -> Limited<bool> {
        let mut run = formulas::follow(self.job.program(), inputs, budget)?;
        let flips = std::mem::take(&mut run.flips);
        self.covered.extend(
            flips
                .iter()
                .map(|flip| (flip.function, flip.block, !flip.outcome)),
        );

        let missed = flips.into_iter().rev().filter(|flip| {
            self.covered
                .insert((flip.function, flip.block, flip.outcome))
        });
        let missed: Vec<_> = missed.take(FLIPS_PER_RUN).collect();

        let mut solver = Solver::default();
        for flip in missed {
            let terms = &mut run.encoder.terms;
            let has_fault = terms.any(run.faults[..flip.faults].iter().copied());
            let question = [flip.before, flip.condition, terms.not(has_fault)];
            let answer = solver.check(
                terms,
                &question,
                Theory::Bits,
                &budget.share(schedule::symbolic::FLIP),
            );
            let Some(mut solution) = answer.solution() else {
                continue;
            };

            let script = run.script(&mut solution);
            let found: Vec<Bits> = script.values();
            self.job.host.share(found.clone());
            self.solutions.push(found);
            if self.job.submit_run(script) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
