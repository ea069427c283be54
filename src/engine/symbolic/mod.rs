//! The `symbolic` engine: bounded model checking with a growing bound, and concolic steps from the runs of `search`.

mod bounded;
mod concolic;
mod lengths;

use super::Job;
use crate::budget::Limited;
use crate::schedule::{Round, symbolic as schedule};
use bounded::{BoundedChecker, Depth};
use concolic::Concolic;
use lengths::ShortInputs;

pub(super) fn run(job: &Job) -> Limited<()> {
    let mut checker = BoundedChecker::new(job);
    let mut concolic = Concolic::new(job);
    let mut short_inputs = ShortInputs::new(job);
    let mut bound = 1;
    let mut round = Round(0);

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
