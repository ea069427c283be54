//! The `symbolic` engine: bounded model checking with a growing bound, and concolic steps from the runs of `search`.

mod bounded;
mod concolic;
mod lengths;
mod stepwise;

use super::Job;
use crate::budget::{Budget, Limited};
use crate::model::{Model, Recipe};
use crate::schedule::{Round, symbolic as schedule};
use bounded::{BoundedChecker, Depth};
use concolic::Concolic;
use lengths::ShortInputs;
use stepwise::Stepwise;

pub(super) fn run(job: &Job) -> Limited<()> {
    let mut checker = BoundedChecker::new(job);
    let mut concolic = Concolic::new(job);
    let mut short_inputs = ShortInputs::new(job);
    let mut bound = 1;
    let mut round = Round(0);

    let mut may_go_stepwise = job.watched.is_none();

    while bound <= schedule::LARGEST_BOUND {
        let name = format!("bounded model checking to bound {bound}");
        let depth = job.attempt(&name, schedule::bound(round), |budget| {
            checker.check(bound, round, budget)
        })?;
        match depth.unwrap_or(Depth::Undecided) {
            Depth::Finished => break,
            Depth::TooLarge => {
                return job.in_rounds(|round| concolic.attempt(schedule::bound(round)));
            }
            Depth::Clear => bound = schedule::after_clear(bound),
            Depth::Undecided => {
                bound = schedule::after_undecided(bound);
                round = round.next();
            }
        }

        if bound > schedule::BOUND_BEFORE_STEPS && std::mem::take(&mut may_go_stepwise) {
            let build = |budget: &Budget| job.models.get(Recipe::FAITHFUL, budget);
            let model = job.attempt("building a model", schedule::MODEL, build)?;
            if let Some(model) = model.filter(|model| stepwise::suits(model, job.budget))
                && go_stepwise(job, &model, &mut concolic)?
            {
                break;
            }
        }
        if bound > schedule::SMALL_BOUND && concolic.attempt(schedule::concolic(round))? {
            break;
        }
        if bound > schedule::SMALL_BOUND && !short_inputs.is_over() {
            let effort = schedule::short_inputs(round);
            job.attempt("all short inputs", effort, |budget| {
                short_inputs.advance(budget)
            })?;
        }
    }
    Ok(())
}

/// Says whether a claim was confirmed. It gives up if the formula gets too large.
fn go_stepwise(job: &Job, model: &Model, concolic: &mut Concolic) -> Limited<bool> {
    let mut stepwise = Stepwise::new(model);
    job.attempt(
        "ways into the loops",
        schedule::concolic(Round(0)),
        |budget| stepwise.share_ways_in(job, budget),
    )?;

    for round in Round::all() {
        let name = format!("bounded model checking from step {}", stepwise.steps());
        let advance = |budget: &Budget| stepwise.advance(job, budget);
        if let Some(is_confirmed) = job.attempt(&name, schedule::bound(round), advance)? {
            return Ok(is_confirmed);
        }
        if stepwise.is_stuck {
            break;
        }

        if concolic.attempt(schedule::concolic(round))? {
            return Ok(true);
        }
    }
    Ok(false)
}
