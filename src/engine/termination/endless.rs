//! Recurrent sets for runs that do not end soon, though no state of them repeats: with the inputs fixed, an invariant
//! that excludes every end is one.

use crate::budget::{Budget, Limited};
use crate::engine::Job;
use crate::engine::prove::Inference;
use crate::evidence::ranking::ClosedSet;
use crate::evidence::{Claim, Failure, Inputs};
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::Bits;
use crate::ir::{Expr, SiteId};
use crate::model::invariants::Space;
use crate::model::{Model, Recipe};
use crate::schedule::{self, Round};
use std::ops::Range;
use std::sync::Arc;

const TRIALS: usize = 200;
const SMALL_VALUES: Range<i128> = -2..8;
/// A run counts as long from this many steps.
const LONG_RUN: u64 = 20_000;
const RUNS_PER_ROUND: usize = 2;

struct Streams<'a>(&'a [Bits]);

impl Driver for Streams<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.0.get(site.index()).copied()
    }
}

/// A few small values of the streams with which a run is long. Each round draws others.
fn long_runs(model: &Model, round: Round, budget: &Budget) -> Limited<Vec<Vec<Bits>>> {
    let program = model.without_fed_loops();
    let code = Code::new(&program);
    let mut machine = Machine::new(&code, program.pointer);
    let mut random = fastrand::Rng::with_seed(round.0 as u64);

    let mut found = Vec::new();
    for _ in 0..TRIALS {
        budget.check()?;
        let values: Vec<Bits> = program
            .sites
            .iter()
            .map(|site| site.ty.of_number(random.i128(SMALL_VALUES)))
            .collect();
        machine.reset();
        if !found.contains(&values)
            && machine.resume(&mut Streams(&values), LONG_RUN) == Outcome::Paused
        {
            found.push(values);
        }
        if found.len() == RUNS_PER_ROUND {
            break;
        }
    }
    Ok(found)
}

/// Says whether a claim was confirmed.
pub(super) fn try_long_runs(job: &Job, round: Round) -> Limited<bool> {
    let find = |budget: &Budget| {
        let model = job.models.get(Recipe::WHOLE_RUNS, budget)?;
        Ok((long_runs(&model, round, budget)?, model))
    };
    let Some((runs, model)) =
        job.attempt("looking for long runs", schedule::prove::model(round), find)?
    else {
        return Ok(false);
    };

    let space = Space::new(&model, true);
    for values in runs {
        let streams = (0..values.len()).map(SiteId::at).zip(values);
        let has_value = |(site, value): (SiteId, Bits)| {
            let stream = space.expr(space.stream(site));
            let ty = stream.ty().unsigned();
            stream.reinterpret(ty).equals(Expr::Const(ty, value))
        };
        let entry = Expr::all(streams.clone().map(has_value));

        let mut inference =
            Inference::of_streams(Arc::new(model.steady(&entry, None)), streams.clone());
        inference.advance(job, round)?;
        let closed_set = ClosedSet {
            recipe: model.recipe,
            entry,
            facts: inference.invariants,
            end: None,
        };
        let failure = Failure {
            closed_set: Some(closed_set),
            ..Failure::of(Inputs::Streams(streams.collect()))
        };

        let effort = schedule::prove::induction(round);
        if job.settles("a recurrent set", effort, |_| {
            Ok(job.host.submit(Claim::Failure(failure), effort))
        })? {
            return Ok(true);
        }
    }
    Ok(false)
}
