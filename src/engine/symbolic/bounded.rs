//! Bounded model checking: does a run fail in which no loop turns more often than a bound?

use crate::budget::{Budget, Limited, Stop};
use crate::engine::Job;
use crate::evidence::{Claim, Proof};
use crate::logic::{Answer, Solver, Term, Theory, formulas};
use crate::schedule;

pub(super) enum Depth {
    /// No clean run within the bound fails.
    Clear,
    Undecided,
    /// The formula would be, at this bound and at any greater.
    TooLarge,
    /// A claim was confirmed, or no run goes past the bound.
    Finished,
}

pub(super) struct BoundedChecker<'a> {
    job: &'a Job<'a>,
    has_claimed_faulty_run: bool,
}

impl<'a> BoundedChecker<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        BoundedChecker {
            job,
            has_claimed_faulty_run: false,
        }
    }

    pub fn check(&mut self, bound: usize, budget: &Budget) -> Limited<Depth> {
        let mut runs = match formulas::unroll(self.job.program(), bound, budget) {
            Err(Stop::TooComplex) => return Ok(Depth::TooLarge),
            unrolled => unrolled?,
        };
        let terms = &mut runs.encoder.terms;
        let fails = terms.any(runs.errors.iter().copied());
        let has_fault = terms.any(runs.faults.iter().copied());
        let goes_on = terms.any(runs.cut_off.iter().copied());

        // Undefined behaviour is costly to exclude and seldom in the way, so the first question ignores it.
        let mut solver = Solver::default();
        let mut solution = match solver.check(terms, &[fails], Theory::Bits, budget) {
            Answer::Sat(solution) => solution,
            Answer::Unknown => return Ok(Depth::Undecided),
            Answer::Unsat => {
                let budget = budget.share(schedule::symbolic::COMPLETENESS);
                if !solver
                    .check(terms, &[goes_on], Theory::Bits, &budget)
                    .is_unsat()
                {
                    return Ok(Depth::Clear);
                }
                self.job.host.submit(
                    Claim::Safety(Proof::Bounded(bound)),
                    schedule::check::KNOWN_PROOF,
                );
                return Ok(Depth::Finished);
            }
        };

        // A claim that fails for its undefined behaviour also tells the user why.
        if !self.has_claimed_faulty_run && self.job.submit_run(runs.script(&mut solution)) {
            return Ok(Depth::Finished);
        }
        self.has_claimed_faulty_run = true;

        let fails_cleanly = runs.encoder.terms.and_not(fails, has_fault);
        let is_confirmed = match solver.check(
            &mut runs.encoder.terms,
            &[fails_cleanly],
            Theory::Bits,
            budget,
        ) {
            Answer::Sat(mut solution) => self.job.submit_run(runs.script(&mut solution)),
            Answer::Unknown => return Ok(Depth::Undecided),
            Answer::Unsat => {
                self.job.host.note_indeterminate();
                false
            }
        };
        Ok(if is_confirmed || goes_on == Term::FALSE {
            Depth::Finished
        } else {
            Depth::Clear
        })
    }
}
