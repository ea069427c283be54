//! The preconditions that a report shows beside its verdict. Each is computed in a worker, so that it cannot cost that.

use crate::budget::{Budget, Effort};
use crate::check::{Subject, Violation};
use crate::engine::{Engine, backward};
use crate::evidence::Precondition;
use crate::model::Models;
use crate::process::Errand;
use crate::run::Options;
use crate::schedule::report as schedule;
use std::time::Duration;

/// The part of its time after which an analysis is told to hand over what it has.
const HANDOVER: f64 = 0.9;

fn in_worker(
    effort: Effort,
    budget: &Budget,
    analyse: impl FnOnce(&Budget) -> Option<Precondition>,
) -> Option<Precondition> {
    let time: Duration = schedule::longest_time(effort).min(budget.time_left());
    let budget = budget.timed(time.mul_f64(HANDOVER)).limited(effort);
    Errand::run("precondition", time, || analyse(&budget)).ok()?
}

/// The one to report with a violation, given the one that its engine had.
pub(super) fn of_failure(
    subject: &Subject,
    violation: &Violation,
    mut known: Option<Precondition>,
    options: &Options,
    budget: &Budget,
) -> Option<Precondition> {
    let program = &subject.models.program;
    let is_one_of_many = options.all_errors && program.errors.len() > 1;
    if is_one_of_many {
        // Unless it came from one path, it may take in inputs that fail elsewhere.
        known = known.filter(|known| !known.varying.is_empty());
    }

    let effort = if options.widest_precondition {
        let sharers = if is_one_of_many {
            program.errors.len() as u64
        } else {
            1
        };
        budget.share(schedule::WIDEST_FAILURE).effort_left() / sharers
    } else if known.is_some() || !options.engines.contains(&Engine::Backward) {
        return known;
    } else if subject.task().entry == "main" {
        schedule::GENERALISING
    } else {
        schedule::GENERALISING_FOR_A_READER
    };

    let generalise = |budget: &Budget| {
        let own = is_one_of_many
            .then(|| Models::new(program.halting_at(|error| error != violation.error)));
        backward::generalise(
            own.as_ref().unwrap_or(&subject.models),
            &violation.script,
            options.widest_precondition,
            budget,
        )
    };
    in_worker(effort, budget, generalise).or(known)
}

pub(super) fn of_safety(subject: &Subject, budget: &Budget) -> Option<Precondition> {
    in_worker(budget.effort_left(), budget, |budget| {
        backward::safe_inputs(&subject.models, budget)
    })
}
