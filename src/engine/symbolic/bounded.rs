//! Bounded model checking: does a run fail in which no loop turns more often than a bound?
//!
//! A failing run has to be interpreted and replayed, so one with small objects is asked for first.

use crate::budget::{Budget, Limited, Stop};
use crate::engine::Job;
use crate::evidence::{Claim, Proof};
use crate::logic::formulas::{self, Unrolling};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::schedule::{self, symbolic};

pub(super) enum Depth {
    /// No clean run within the bound fails.
    Clear,
    Undecided,
    /// The formula would be, at this bound and at any greater.
    TooLarge,
    /// A claim was confirmed, or no run goes past the bound.
    Finished,
}

/// What comes of looking for a failing run among some.
#[derive(Clone, Copy, PartialEq)]
enum Finding {
    Confirmed,
    /// Some fail, but none was found that makes a counterexample.
    Refused,
    NoneFails,
    Undecided,
}

/// The runs within one bound.
struct Questions {
    runs: Unrolling,
    solver: Solver,
}

impl Questions {
    fn ask(&mut self, formulas: &[Term], budget: &Budget) -> Answer {
        let terms = &mut self.runs.encoder.terms;
        self.solver.check(terms, formulas, Theory::Bits, budget)
    }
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
        let is_small = runs.objects_within(symbolic::small_object(bound));
        let terms = &mut runs.encoder.terms;
        let fails = terms.any(runs.errors.iter().copied());
        let goes_on = terms.any(runs.cut_off.iter().copied());
        let fails_when_small = terms.and(fails, is_small);
        let fails_when_large = terms.and_not(fails, is_small);

        let solver = Solver::default();
        let questions = &mut Questions { runs, solver };
        let small = match self.look(fails_when_small, questions, budget) {
            Finding::Confirmed => return Ok(Depth::Finished),
            Finding::Undecided => return Ok(Depth::Undecided),
            finding => finding,
        };
        let share = budget.share(symbolic::LARGE_OBJECTS);
        let large = self.look_among_large(fails_when_large, questions, &share);
        if large == Finding::Confirmed {
            return Ok(Depth::Finished);
        }

        let share = budget.share(symbolic::COMPLETENESS);
        if !questions.ask(&[goes_on], &share).is_unsat() {
            return Ok(Depth::Clear);
        }
        match (small, large) {
            (_, Finding::Undecided) => return Ok(Depth::Undecided),
            (Finding::NoneFails, Finding::NoneFails) => {
                let proof = Claim::Safety(Proof::Bounded(bound));
                self.job.host.submit(proof, schedule::check::KNOWN_PROOF);
            }
            _ if goes_on != Term::FALSE => return Ok(Depth::Clear),
            _ => {}
        }
        Ok(Depth::Finished)
    }

    /// Tries ever larger objects, for as long as the interpreter has room for them.
    fn look_among_large(
        &mut self,
        fails: Term,
        questions: &mut Questions,
        budget: &Budget,
    ) -> Finding {
        match questions.ask(&[fails], budget) {
            Answer::Sat(_) => {}
            Answer::Unsat => return Finding::NoneFails,
            Answer::Unknown => return Finding::Undecided,
        }

        let mut has_failed = false;
        for bytes in symbolic::LARGER_OBJECTS {
            let fits = questions.runs.objects_within(bytes);
            let fails_within = questions.runs.encoder.terms.and(fails, fits);
            match self.look(fails_within, questions, budget) {
                Finding::NoneFails => {}
                Finding::Refused => has_failed = true,
                finding => return finding,
            }
        }

        if !has_failed {
            let obstacle = "a run may fail with an object that is too large to replay";
            self.job.host.note(obstacle.into());
        }
        Finding::Refused
    }

    /// Claims a run of which `fails` holds.
    fn look(&mut self, fails: Term, questions: &mut Questions, budget: &Budget) -> Finding {
        // Undefined behaviour is costly to exclude and seldom in the way, so the first question
        // ignores it.
        let mut solution = match questions.ask(&[fails], budget) {
            Answer::Sat(solution) => solution,
            Answer::Unsat => return Finding::NoneFails,
            Answer::Unknown => return Finding::Undecided,
        };

        // A claim that fails for its undefined behaviour also tells the user why.
        if !self.has_claimed_faulty_run && self.job.submit_run(questions.runs.script(&mut solution))
        {
            return Finding::Confirmed;
        }
        self.has_claimed_faulty_run = true;

        let runs = &mut questions.runs;
        let terms = &mut runs.encoder.terms;
        let has_fault = terms.any(runs.faults.iter().copied());
        let strays = terms.any(runs.strays.iter().copied());
        let fails_cleanly = terms.and_not(fails, has_fault);

        // The sanitizer sees an access just outside an object more surely than one far away.
        let mut wishes = vec![terms.and_not(fails_cleanly, strays), fails_cleanly];
        wishes.dedup();
        for wish in wishes {
            match questions.ask(&[wish], budget) {
                Answer::Sat(mut solution) => {
                    if self.job.submit_run(questions.runs.script(&mut solution)) {
                        return Finding::Confirmed;
                    }
                }
                Answer::Unsat if wish == fails_cleanly => self.job.host.note_indeterminate(),
                Answer::Unsat => {}
                Answer::Unknown => return Finding::Undecided,
            }
        }
        Finding::Refused
    }
}
