//! The `backward` engine. Every input that it offers is a point of a sufficient precondition of the error.
//!
//! It alternates two methods with growing effort: `accelerate`, whose runs are known to end, and the liberal
//! preconditions of `polyhedra`.

mod generalise;

pub(crate) use generalise::{generalise, safe_inputs};

use super::accelerate::{self, Transition};
use super::points::Points;
use super::{Job, polyhedra};
use crate::budget::{Budget, Limited};
use crate::domain::Ranges;
use crate::evidence::{Claim, Failure, Inputs};
use crate::model::invariants::forward::Precision;
use crate::model::{Arrays, Faults, Model, Recipe};
use crate::schedule::{Round, backward as schedule};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halves {
    Both,
    Acceleration,
    Polyhedra,
}

pub(super) fn run(job: &Job, halves: Halves) -> Limited<()> {
    let mut backward = Backward {
        job,
        refuted: Vec::new(),
        postponed: None,
    };
    job.in_rounds(|round| {
        let models = models_to_try(job, round)?;
        if halves != Halves::Polyhedra && backward.try_paths(&models, round)? {
            return Ok(true);
        }
        match halves {
            Halves::Acceleration => Ok(false),
            Halves::Both => backward.try_polyhedra(&models, round),
            // It does not wait for the second round.
            Halves::Polyhedra => backward.try_polyhedra(&models, round.next()),
        }
    })
}

fn size(model: &Model) -> usize {
    model
        .blocks()
        .iter()
        .map(|block| block.steps.len() + 1)
        .sum()
}

/// The most faithful comes first.
fn models_to_try(job: &Job, round: Round) -> Limited<Vec<Arc<Model>>> {
    let hides_faults = schedule::polyhedra(round).is_some();
    let build = |budget: &Budget| {
        let mut models: Vec<Arc<Model>> = Vec::new();
        for faults in [Faults::All]
            .into_iter()
            .chain(hides_faults.then_some(Faults::None))
        {
            let first = job.models.get(
                Recipe {
                    faults,
                    ..Recipe::FAITHFUL
                },
                budget,
            )?;
            if models
                .first()
                .is_some_and(|faithful| size(faithful) <= size(&first))
            {
                continue;
            }

            models.push(first.clone());
            for arrays in [Arrays::AffinePrefix, Arrays::ChosenCell]
                .into_iter()
                .filter(|_| first.abstracts_arrays)
            {
                models.extend(job.models.get(
                    Recipe {
                        arrays,
                        ..first.recipe
                    },
                    budget,
                ));
            }
        }
        Ok(models)
    };
    Ok(job
        .attempt("building models", schedule::models(round), build)?
        .unwrap_or_default())
}

struct Backward<'a> {
    job: &'a Job<'a>,
    /// The inputs that more effort would not get confirmed.
    refuted: Vec<Inputs>,
    /// A run with a huge witness waits for the end of the round, in which a shorter one may turn up.
    postponed: Option<Failure>,
}

impl Backward<'_> {
    fn submit(&mut self, failure: Failure, round: Round) -> bool {
        // Another certificate for the same inputs may be accepted.
        let depends_on_certificate = failure
            .certificate
            .as_ref()
            .is_some_and(|own| own.is_too_long_to_run());
        if self.refuted.contains(&failure.inputs) && !depends_on_certificate {
            return false;
        }

        self.refuted.push(failure.inputs.clone());
        self.job
            .host
            .submit(Claim::Failure(failure), schedule::check(round))
    }

    fn offer(&mut self, path: &Transition, model: &Model, round: Round, budget: &Budget) -> bool {
        let program = self.job.program();
        let point = Points::new(path.guard.clone(), &Ranges::default())
            .next(&budget.limited(schedule::point(round)));
        let Some(failure) =
            point.and_then(|point| accelerate::failure_on(path, &point, model, program))
        else {
            return false;
        };

        if matches!(&failure.inputs, Inputs::Script(script) if (self.job.settings.is_unwieldy)(script, program))
        {
            self.postponed.get_or_insert(failure);
            return false;
        }
        self.submit(failure, round)
    }

    fn try_paths(&mut self, models: &[Arc<Model>], round: Round) -> Limited<bool> {
        let job = self.job;
        let effort = schedule::paths(round);

        for (index, model) in models.iter().enumerate() {
            let mut offer =
                |path: &Transition, budget: &Budget| self.offer(path, model, round, budget);
            if job.settles("acceleration", effort, |budget| {
                accelerate::explore(model, round, budget, &mut offer)
            })? {
                return Ok(true);
            }

            let simulate = |budget: &Budget| {
                accelerate::explore_by_simulation(model, round, budget, &mut offer)
            };
            if index == 0 && job.settles("acceleration of simulated cycles", effort, simulate)? {
                return Ok(true);
            }
        }
        Ok(self
            .postponed
            .take()
            .is_some_and(|failure| self.submit(failure, round)))
    }

    fn try_polyhedra(&mut self, models: &[Arc<Model>], round: Round) -> Limited<bool> {
        let job = self.job;
        let Some(effort) = schedule::polyhedra(round) else {
            return Ok(false);
        };

        for model in models {
            for guesses in [false, true] {
                let precision = Precision::LEVELS[schedule::precision(round, guesses)];
                let mut submit = |failure| self.submit(failure, round);
                let analyse = |budget: &Budget| {
                    polyhedra::explore(
                        model,
                        precision,
                        guesses,
                        job.program(),
                        budget,
                        &mut submit,
                    )
                };
                if job.settles("backward polyhedra", effort, analyse)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
