//! The `backward` engine. Every input that it offers is a point of a sufficient precondition of the error.
//!
//! It alternates its methods with growing effort: `accelerate`, whose runs are known to end; the liberal
//! preconditions of `polyhedra`, which take closed forms as further edges; and `preimage`, for what neither can express.

mod generalise;

pub(crate) use generalise::{endless_inputs, generalise, safe_inputs};

use super::accelerate::{self, Transition};
use super::goals::Enlarged;
use super::points::Points;
use super::polyhedra::sufficient::{Goal, Question, Start};
use super::{Job, Outlook, polyhedra, preimage};
use crate::budget::{Budget, Limited};
use crate::domain::Ranges;
use crate::evidence::{Claim, Failure, Inputs};
use crate::model::invariants::Space;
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
        if job.watched.is_some()
            && halves != Halves::Acceleration
            && backward.try_recurrent_sets(round)?
        {
            return Ok(true);
        }
        if !job.program().has_safety_property() {
            return Ok(false);
        }

        let models = models_to_try(job, round)?;
        if models
            .iter()
            .all(|model| model.size() > schedule::LARGE_MODEL)
        {
            job.host.note_outlook(Outlook::LongShot);
        }
        if halves != Halves::Polyhedra
            && (backward.try_paths(&models, round)? || try_goals(job, round)?)
        {
            return Ok(true);
        }
        match halves {
            Halves::Acceleration => Ok(false),
            Halves::Both => Ok(backward.try_polyhedra(&models, round, true)?
                || backward.try_preimages(&models, round)?),
            // It does not wait for the second round.
            Halves::Polyhedra => backward.try_polyhedra(&models, round.next(), false),
        }
    })?;

    for round in Round::all().filter(|_| halves != Halves::Polyhedra) {
        if try_goals(job, round)? || !job.host.await_goals() {
            break;
        }
    }
    Ok(())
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
                .is_some_and(|faithful| faithful.size() <= first.size())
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

/// Looks for a path with accelerated loops to a goal of `pdr`.
fn try_goals(job: &Job, round: Round) -> Limited<bool> {
    let Some(enlarged) = Enlarged::with_new_goals(job)? else {
        return Ok(false);
    };
    let model = &enlarged.model;

    let mut offer = |path: &Transition, budget: &Budget| {
        let point = Points::new(path.guard.clone(), &Ranges::default()).next(budget);
        match point.and_then(|point| accelerate::failure_on(path, &point, model, job.program())) {
            Some(Failure {
                inputs: Inputs::Script(script),
                certificate: Some(way),
                ..
            }) => enlarged.submit(job, way.error, script),
            _ => false,
        }
    };
    job.settles(
        "acceleration towards the goals",
        schedule::paths(round),
        |budget| accelerate::explore(model, round, budget, &mut offer),
    )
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
        let is_new_evidence = depends_on_certificate || failure.closed_set.is_some();
        if self.refuted.contains(&failure.inputs) && !is_new_evidence {
            return false;
        }

        self.refuted.push(failure.inputs.clone());
        self.job
            .host
            .submit(Claim::Failure(failure), schedule::check(round))
    }

    fn offer(&mut self, path: &Transition, model: &Model, round: Round, budget: &Budget) -> bool {
        let program = self.job.program();
        let failure_in = |guard| {
            let point = Points::new(guard, &Ranges::default())
                .next(&budget.limited(schedule::point(round)))?;
            accelerate::failure_on(path, &point, model, program)
        };
        let is_unwieldy = |failure: &Failure| match &failure.inputs {
            Inputs::Script(script) => (self.job.settings.is_unwieldy)(script, program),
            Inputs::Streams(_) => false,
        };

        let Some(mut failure) = failure_in(path.guard.clone()) else {
            return false;
        };
        if is_unwieldy(&failure) {
            match failure_in(accelerate::steady_guard(path, model)) {
                Some(steady) if !is_unwieldy(&steady) => failure = steady,
                _ => {
                    self.postponed.get_or_insert(failure);
                    return false;
                }
            }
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

    fn try_polyhedra(
        &mut self,
        models: &[Arc<Model>],
        round: Round,
        may_leap: bool,
    ) -> Limited<bool> {
        let job = self.job;
        let Some(effort) = schedule::polyhedra(round) else {
            return Ok(false);
        };

        for model in models {
            let mut leaps = Vec::new();
            if may_leap {
                let budget = job.budget.limited(effort).share(schedule::LEAPS);
                leaps = accelerate::leaps(&Space::new(model, true), &budget).unwrap_or_default();
            }

            for start in Start::ALL {
                let question = Question {
                    goal: Goal::Error,
                    precision: Precision::LEVELS
                        [schedule::precision(round, start == Start::Necessary)],
                    start,
                    leaps: &leaps,
                };
                let mut submit = |failure| self.submit(failure, round);
                let analyse = |budget: &Budget| {
                    polyhedra::explore(model, question, job.program(), budget, &mut submit)
                };
                if job.settles("backward polyhedra", effort, analyse)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn try_recurrent_sets(&mut self, round: Round) -> Limited<bool> {
        let job = self.job;
        let build = |budget: &Budget| generalise::model_for_hangs(job.models, budget);
        let Some(model) = job.attempt("building models", schedule::models(round), build)? else {
            return Ok(false);
        };

        for start in [Start::Invariant, Start::Aim] {
            let precision = Precision::LEVELS[schedule::precision(round, true)];
            let question = Question::plain(Goal::Hang, precision, start);
            let mut submit = |failure| self.submit(failure, round);
            let analyse = |budget: &Budget| {
                polyhedra::explore(&model, question, job.program(), budget, &mut submit)
            };
            if job.settles("recurrent sets", schedule::recurrence(round), analyse)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn try_preimages(&mut self, models: &[Arc<Model>], round: Round) -> Limited<bool> {
        let job = self.job;
        let model = models
            .first()
            .filter(|model| preimage::is_needed_for(model));
        let Some((model, (effort, patience))) = model.zip(schedule::preimages(round)) else {
            return Ok(false);
        };

        let mut submit = |failure| self.submit(failure, round);
        job.settles("preconditions of single paths", effort, |budget| {
            preimage::explore(model, job.program(), patience, budget, &mut submit)
        })
    }
}
