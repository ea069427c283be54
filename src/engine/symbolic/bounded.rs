//! Bounded model checking: does a run fail in which no loop turns more often than a bound?
//!
//! A failing run has to be interpreted and replayed, so one with small objects is asked for first.

use crate::budget::{Budget, Limited, Stop};
use crate::engine::{Job, Outlook};
use crate::evidence::{Claim, Proof};
use crate::logic::formulas::{self, Addresses, Unrolling};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::schedule::{self, Round, symbolic};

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

    /// Whether no run is cut off. The first place where one may be has the smallest formula, and
    /// most often settles it.
    fn is_complete(&mut self, budget: &Budget) -> bool {
        let cut_off = &self.runs.cut_off;
        let first = cut_off.first().copied().unwrap_or(Term::FALSE);
        let rest = self.runs.encoder.terms.any(cut_off.iter().skip(1).copied());
        self.ask(&[first], budget).is_unsat() && self.ask(&[rest], budget).is_unsat()
    }
}

pub(super) struct BoundedChecker<'a> {
    job: &'a Job<'a>,
    has_claimed_faulty_run: bool,
    has_left_to_checker: bool,
    /// The round whose effort was not enough for the question about large objects.
    undecided_on_large: Option<Round>,
}

impl<'a> BoundedChecker<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        BoundedChecker {
            job,
            has_claimed_faulty_run: false,
            has_left_to_checker: false,
            undecided_on_large: None,
        }
    }

    pub fn check(&mut self, bound: usize, round: Round, budget: &Budget) -> Limited<Depth> {
        let mut runs = match formulas::unroll(self.job.program(), bound, Addresses::Fixed, budget) {
            Err(Stop::TooComplex) => return Ok(Depth::TooLarge),
            unrolled => unrolled?,
        };
        let is_small = runs.objects_within(symbolic::small_object(bound));
        let terms = &mut runs.encoder.terms;
        let fails = terms.any(runs.errors.iter().copied());
        let fails_when_small = terms.and(fails, is_small);
        let fails_when_large = terms.and_not(fails, is_small);

        let solver = Solver::default();
        let questions = &mut Questions { runs, solver };
        let small = self.look(fails_when_small, questions, budget);
        let is_complete = match small {
            Finding::Confirmed => return Ok(Depth::Finished),
            Finding::Undecided => return Ok(self.leave_to_checker(bound, questions)),
            Finding::Refused => questions.runs.cut_off.is_empty(),
            Finding::NoneFails => questions.is_complete(&budget.share(symbolic::COMPLETENESS)),
        };

        if !is_complete && self.job.watched.is_some() {
            self.share_long_run(questions, &budget.share(symbolic::COMPLETENESS));
        }

        // While runs go past the bound, large objects must not keep the search from going deeper.
        let large = if is_complete {
            self.look_among_large(fails_when_large, questions, budget)
        } else if self.undecided_on_large == Some(round) {
            Finding::Undecided
        } else {
            let share = budget.share(symbolic::LARGE_OBJECTS);
            self.look_among_large(fails_when_large, questions, &share)
        };
        self.undecided_on_large = (large == Finding::Undecided).then_some(round);

        Ok(match (small, large) {
            (_, Finding::Confirmed) => Depth::Finished,
            _ if !is_complete => Depth::Clear,
            (_, Finding::Undecided) => Depth::Undecided,
            (Finding::NoneFails, Finding::NoneFails) => {
                self.offer_proof(bound, &questions.runs);
                Depth::Finished
            }
            _ => Depth::Finished,
        })
    }

    /// The checker does not know the addresses, so a loop that looks at them may take it more turns.
    fn offer_proof(&self, bound: usize, runs: &Unrolling) {
        let longer = runs
            .exposes_addresses
            .then(|| symbolic::at_any_addresses(bound));
        for bound in [bound].into_iter().chain(longer) {
            let proof = Claim::Safety(Proof::Bounded(bound));
            if self.job.host.submit(proof, schedule::check::KNOWN_PROOF) {
                break;
            }
        }
    }

    /// If no run goes past the bound, the hard question is asked only once, and by the checker, who
    /// would have to ask it again.
    fn leave_to_checker(&mut self, bound: usize, questions: &mut Questions) -> Depth {
        let budget = self.job.budget.limited(symbolic::bound(Round(0)));
        let may_be_last = !self.has_left_to_checker && questions.runs.sizes.is_empty();
        if !may_be_last || !questions.is_complete(&budget.share(symbolic::COMPLETENESS)) {
            return Depth::Undecided;
        }

        self.has_left_to_checker = true;
        let Job { host, .. } = self.job;
        host.note_outlook(Outlook::Decisive);
        let is_confirmed = host.submit(
            Claim::Safety(Proof::Bounded(bound)),
            symbolic::LAST_QUESTION,
        ) || host
            .take_refutation()
            .is_some_and(|run| self.job.submit_run(run));
        host.note_outlook(Outlook::Ordinary);

        if is_confirmed {
            Depth::Finished
        } else {
            Depth::Undecided
        }
    }

    /// A run that goes past the bound may never end, which `search` can tell.
    fn share_long_run(&self, questions: &mut Questions, budget: &Budget) {
        let runs = &mut questions.runs;
        let goes_on = runs.encoder.terms.any(runs.cut_off.iter().copied());
        let has_fault = runs.encoder.terms.any(runs.faults.iter().copied());
        let wish = runs.encoder.terms.and_not(goes_on, has_fault);

        if let Some(mut solution) = questions.ask(&[wish], budget).solution() {
            let script = questions.runs.script(&mut solution);
            self.job.host.share(script.values());
        }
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
                Answer::Unsat => {}
                Answer::Unknown => return Finding::Undecided,
            }
        }

        // Also where a havoc cancels out, as in `x == x`, only a supposed value can be confirmed.
        if questions.runs.encoder.has_havocs() {
            self.job.host.note_indeterminate();
        }
        Finding::Refused
    }
}
