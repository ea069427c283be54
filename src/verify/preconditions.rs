//! The preconditions that a report shows beside its verdict. Each is computed in a worker, so that
//! it cannot cost that.

use super::exactness;
use crate::budget::{Budget, Effort};
use crate::check::{Subject, Violation};
use crate::engine::backward;
use crate::engine::widen::{self, Aim, SteadyRun};
use crate::evidence::Precondition;
use crate::ir::{ErrorKind, Expr, Program, SiteId};
use crate::model::Models;
use crate::process::Errand;
use crate::run::Options;
use crate::schedule::report as schedule;
use std::time::Duration;

/// The part of its time after which an analysis is told to hand over what it has.
const HANDOVER: f64 = 0.9;
/// How far from a run those are that are widened too, where its own condition is one input.
const NEIGHBOURS: [i128; 4] = [1, 2, 3, 1000];

pub(super) fn in_worker(
    effort: Effort,
    budget: &Budget,
    analyse: impl FnOnce(&Budget) -> Option<Precondition>,
) -> Option<Precondition> {
    let time: Duration = schedule::longest_time(effort).min(budget.time_left());
    let budget = budget.timed(time.mul_f64(HANDOVER)).limited(effort);
    Errand::run("precondition", time, || analyse(&budget)).ok()?
}

/// A violation whose precondition is sought.
struct Generaliser<'a> {
    subject: &'a Subject,
    violation: &'a Violation,
    /// Other errors are reported apart, so the condition must not take in their inputs.
    is_one_of_many: bool,
}

/// The one to report with a violation, given the one that its engine had.
pub(super) fn of_failure(
    subject: &Subject,
    violation: &Violation,
    mut known: Option<Precondition>,
    options: &Options,
    budget: &Budget,
) -> Option<Precondition> {
    if subject.models.program.errors[violation.error].kind == ErrorKind::Hang {
        return of_hang(subject, violation, known, options, budget);
    }

    let errors = subject.models.program.errors.len();
    let generaliser = Generaliser {
        subject,
        violation,
        is_one_of_many: options.all_errors && errors > 1,
    };
    if generaliser.is_one_of_many {
        // Unless it came from one path, it may take in inputs that fail elsewhere.
        known = known.filter(|known| !known.varying.is_empty());
    }

    if options.widest_precondition {
        let sharers = if generaliser.is_one_of_many {
            errors as u64
        } else {
            1
        };
        let effort = budget.share(schedule::WIDEST_FAILURE).effort_left() / sharers;
        let found = in_worker(effort, budget, |budget| {
            generaliser.widest(known.clone(), budget)
        })
        .or(known)?;
        return Some(match generaliser.is_one_of_many {
            true => found,
            false => exactness::pursue(subject, found, options, budget),
        });
    }

    let is_good = |known: &Precondition| {
        known.is_steady() && !known.is_liberal && !widen::is_one_point(known)
    };
    if known.as_ref().is_some_and(is_good) {
        return known;
    }
    let effort = match subject.task().entry.as_str() {
        "main" => schedule::GENERALISING,
        _ => schedule::GENERALISING_FOR_A_READER,
    };
    in_worker(effort, budget, |budget| generaliser.brief(known, budget))
}

fn of_hang(
    subject: &Subject,
    violation: &Violation,
    known: Option<Precondition>,
    options: &Options,
    budget: &Budget,
) -> Option<Precondition> {
    let effort = match options.widest_precondition {
        true => budget.share(schedule::WIDEST_FAILURE).effort_left(),
        false => schedule::ENDLESS_INPUTS,
    };
    let widest =
        |budget: &Budget| backward::endless_inputs(&subject.models, &violation.script, budget);

    // What an engine says of a run that was to fail is not about a hang.
    in_worker(effort, budget, widest).or(known.filter(|own| !own.is_liberal))
}

pub(super) fn of_safety(subject: &Subject, budget: &Budget) -> Option<Precondition> {
    in_worker(budget.effort_left(), budget, |budget| {
        backward::safe_inputs(&subject.models, budget)
    })
}

impl Generaliser<'_> {
    fn program(&self) -> &Program {
        &self.subject.models.program
    }

    fn along_the_run(&self, aim: Aim, budget: &Budget) -> Option<Precondition> {
        let Violation { script, error, .. } = self.violation;
        widen::widen(self.program(), script, *error, aim, budget).ok()?
    }

    fn by_acceleration(&self, widest: bool, budget: &Budget) -> Option<Precondition> {
        let only_this_error = || {
            Models::new(
                self.program()
                    .halting_at(|error| error != self.violation.error),
            )
        };
        let own = self.is_one_of_many.then(only_this_error);
        let models = own.as_ref().unwrap_or(&self.subject.models);
        backward::generalise(models, &self.violation.script, widest, budget)
    }

    /// The run's own path is cheapest. Where that fixes an input which need not be, the input most
    /// likely counts a loop's turns.
    fn brief(&self, known: Option<Precondition>, budget: &Budget) -> Option<Precondition> {
        let is_exact_enough = |found: &Precondition| self.loose_input(found).is_none();
        let known = match known {
            Some(known) if known.is_steady() && !known.is_liberal && is_exact_enough(&known) => {
                return Some(known);
            }
            other => other,
        };

        let Some(own) = self.along_the_run(Aim::Short, budget) else {
            return known.or_else(|| self.by_acceleration(false, budget));
        };
        if is_exact_enough(&own) {
            return Some(own);
        }

        let accelerated =
            self.by_acceleration(false, &budget.share(schedule::ACCELERATED_CONDITION));
        accelerated
            .filter(is_exact_enough)
            .or_else(|| self.with_neighbours(own, budget))
    }

    fn loose_input(&self, found: &Precondition) -> Option<(SiteId, i128)> {
        widen::loose_input(
            found,
            &self.violation.script,
            self.program(),
            &self.subject.code,
        )
    }

    /// One exact input is no precondition while its neighbours fail too.
    fn with_neighbours(&self, own: Precondition, budget: &Budget) -> Option<Precondition> {
        let (site, step) = self.loose_input(&own)?;
        let run = SteadyRun::like(&self.violation.script);

        let mut disjuncts = vec![own.condition.clone()];
        for distance in NEIGHBOURS {
            let neighbour = run.moved(site, step * distance, self.program());
            if let Some((script, error)) = neighbour.failure(self.program(), &self.subject.code)
                && (error == self.violation.error || !self.is_one_of_many)
                && let Ok(Some(found)) =
                    widen::widen(self.program(), &script, error, Aim::Short, budget)
            {
                disjuncts.push(found.condition);
            }
        }

        if disjuncts.len() == 1 {
            return (!widen::is_one_point(&own)).then_some(own);
        }
        let condition = widen::cover(&Expr::any(disjuncts), budget);
        Some(Precondition { condition, ..own })
    }

    /// All that the analyses find, as one union if it can be.
    fn widest(&self, known: Option<Precondition>, budget: &Budget) -> Option<Precondition> {
        let own = self.along_the_run(Aim::Wide, &budget.share(schedule::WIDEST_RUN));
        let accelerated = self.by_acceleration(true, &budget.share(schedule::WIDEST_ACCELERATED));

        let found: Vec<Precondition> = [accelerated, own, known].into_iter().flatten().collect();
        let is_plain = |found: &&Precondition| found.is_steady() && !found.is_liberal;
        let plain: Vec<Expr> = found
            .iter()
            .filter(is_plain)
            .map(|own| own.condition.clone())
            .collect();
        if plain.is_empty() {
            return found.into_iter().next();
        }

        Some(Precondition {
            condition: widen::cover(&Expr::any(plain), budget),
            ..Precondition::default()
        })
    }
}
