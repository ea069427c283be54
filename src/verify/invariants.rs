//! Invariants for the witness of a proof that needed none, such as one by enumeration. A validator may need them.

use crate::budget::{Budget, Effort};
use crate::check::{self, Statements, Subject};
use crate::engine::prove::{Inference, RECIPE};
use crate::engine::{Host, Job, Settings};
use crate::evidence::{Claim, Proof};
use crate::process::Errand;
use crate::schedule::{Round, report as schedule};

/// They are enough once induction to this depth succeeds with them.
const DEPTH: usize = 2;

struct Nobody;

impl Host for Nobody {
    fn submit(&self, _: Claim, _: Effort) -> bool {
        false
    }
}

/// SV-COMP asks for none where the property is about memory.
pub(super) fn for_witness(subject: &Subject, budget: &Budget) -> Option<Statements> {
    let program = &subject.models.program;
    let is_about_memory = program.checks_accesses || program.checks_losses;
    if program.linkage.loops.is_empty() || is_about_memory || !program.has_safety_property() {
        return None;
    }

    let time = schedule::longest_time(schedule::INVARIANTS).min(budget.time_left());
    let infer = || infer(subject, &budget.timed(time).limited(schedule::INVARIANTS));
    Errand::run("invariants", time, infer).ok()?
}

/// Only invariants that carry a proof are returned. A validator may put weaker ones in the place of
/// a loop that it could have unrolled, and then fail.
fn infer(subject: &Subject, budget: &Budget) -> Option<Statements> {
    let job = Job {
        models: &subject.models,
        code: &subject.code,
        watched: None,
        budget,
        host: &Nobody,
        settings: Settings {
            prunes: false,
            seed: 0,
            is_unwieldy: |_, _| false,
        },
    };

    let mut inference = Inference::new(subject.models.get(RECIPE, budget).ok()?, budget);
    for round in Round::all().take_while(|&round| round <= schedule::LAST_ROUND_OF_INVARIANTS) {
        match inference.advance(&job, round) {
            Ok(true) => {}
            Ok(false) => continue,
            Err(_) => break,
        }

        let proof = Proof::Induction {
            recipe: RECIPE,
            facts: inference.invariants.clone(),
            depth: DEPTH,
        };
        if let Ok(safety) = check::safety(
            subject,
            &proof,
            &budget.share(schedule::TRIAL_OF_INVARIANTS),
        ) {
            return Some(safety.invariants);
        }
    }
    None
}
