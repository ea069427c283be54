//! The `search` engine: directed execution on the interpreter, after Huang and others (BEACON).
//!
//! After a first look at the program as it is, inputs are drawn within their necessary ranges and hopeless runs are cut
//! short. A program that reads in a loop is also searched state by state. All choices come from one seed.

mod corpus;
mod frontier;
mod fuzzer;
mod hangs;
mod local;
mod mutate;
pub(crate) mod necessary;
pub(crate) mod prune;
mod trial;
mod trim;
mod turns;
mod walks;
mod write_back;

use super::Job;
use super::goals::Enlarged;
use crate::budget::{Budget, Limited};
use crate::execute::Code;
use crate::ir::{Program, Script};
use crate::model::states::{self, StateGraph};
use crate::model::{self, Model, Recipe};
use crate::schedule::{Round, search as schedule};
use frontier::Frontier;
use fuzzer::{Fuzzer, Progress, Search};
use mutate::Values;
use std::sync::Arc;
use turns::Sweep;

pub(super) fn run(job: &Job) -> Limited<()> {
    let program = job.program();
    let mut search = Search::new(job);
    let mut values = Values::new(program, job.settings.seed);
    if Fuzzer::new(job.code, program, &mut values).attempt(
        "first runs",
        schedule::FIRST_LOOK,
        &mut search,
    )? != Progress::Open
    {
        return Ok(());
    }

    let model = helpful_model(job)?;
    let model = model.as_deref();
    let graph = model
        .filter(|model| states::is_reactive(model))
        .and_then(StateGraph::new);
    let mut search = search.with_frontier(
        graph
            .as_ref()
            .zip(model)
            .map(|(graph, model)| Frontier::new(graph, model)),
    );
    if search.look_at_states(&mut values, schedule::FIRST_LOOK_AT_STATES)? {
        return Ok(());
    }

    // A run that cannot fail any more may still go on for ever.
    let prunes = job.settings.prunes && job.watched.is_none();
    let pruned = if prunes {
        pruned(job, model, &mut values)?
    } else {
        program.clone()
    };
    if in_rounds(job, &pruned, model, &mut values, &mut search)? == Progress::Confirmed || !prunes {
        return Ok(());
    }

    // No failing run is free of undefined behaviour. If no proof comes either, the user needs to know of the others.
    let mut values = Values::new(program, job.settings.seed);
    let mut fuzzer = Fuzzer::new(job.code, program, &mut values);
    fuzzer
        .attempt(
            "runs without pruning",
            schedule::LOOK_FOR_FAULTS,
            &mut search,
        )
        .map(drop)
}

fn has_given_lengths(program: &Program) -> bool {
    !program.linkage.invocation.lengths().is_empty()
}

/// No model keeps the contents of memory whose size is an input, so none could prune for them.
fn helpful_model(job: &Job) -> Limited<Option<Arc<Model>>> {
    if has_given_lengths(job.program()) || !job.program().has_safety_property() {
        return Ok(None);
    }
    job.attempt("building a model", schedule::MODEL, |budget| {
        job.models.get(Recipe::FAITHFUL, budget)
    })
}

/// The program with its hopeless runs cut short. This also narrows the ranges from which values are drawn.
fn pruned(job: &Job, model: Option<&Model>, values: &mut Values) -> Limited<Program> {
    let effort = schedule::NECESSARY_PRECONDITIONS;
    if let Some(model) = model
        && let Some(found) = job.attempt("necessary preconditions", effort, |budget| {
            necessary::preconditions(model, budget)
        })?
    {
        values.ranges = found.inputs.clone();
        if model.is_exact() {
            return Ok(prune::by_preconditions(model, &found));
        }
    }
    Ok(prune::by_control_flow(job.program()))
}

/// Searches state by state for the first run that gets to a goal of `pdr`.
fn try_goals(job: &Job, round: Round) -> Limited<bool> {
    let Some(enlarged) = Enlarged::with_new_goals(job)? else {
        return Ok(false);
    };
    let Some(graph) = StateGraph::new(&enlarged.model) else {
        return Ok(false);
    };

    let mut values = Values::new(&enlarged.model.program, job.settings.seed + round.0 as u64);
    let mut frontier = Frontier::new(&graph, &enlarged.model);
    job.settles("search for the goals", schedule::goals(round), |budget| {
        while !frontier.is_empty() {
            budget.check()?;
            if let Some(run) = frontier.advance(&mut values) {
                return Ok(enlarged.submit(job, run.error, Script::fold(&run.reads)));
            }
        }
        Ok(false)
    })
}

fn in_rounds(
    job: &Job,
    program: &Program,
    model: Option<&Model>,
    values: &mut Values,
    search: &mut Search,
) -> Limited<Progress> {
    let code = Code::new(program);
    let mut fuzzer = Fuzzer::new(&code, program, values);
    fuzzer.may_run_long = true;

    let find = |budget: &Budget| match model.filter(|model| model.is_exact()) {
        Some(model) => turns::counters(&model.program, budget),
        None => turns::counters(&model::inlined(job.program(), budget)?, budget),
    };
    let counters = match has_given_lengths(job.program()) || !job.program().has_safety_property() {
        true => None,
        false => job.attempt("inputs that count turns", schedule::COUNTERS, find)?,
    };
    let mut sweeps: Vec<Sweep> = counters.iter().flatten().map(Sweep::new).collect();

    for round in Round::all() {
        fuzzer.may_guess =
            job.program().has_safety_property() && sweeps.iter().all(|sweep| sweep.is_over);
        match fuzzer.attempt("directed runs", schedule::runs(round), search)? {
            Progress::Open => {}
            progress => return Ok(progress),
        }

        if try_goals(job, round)? {
            return Ok(Progress::Confirmed);
        }

        for sweep in sweeps.iter_mut().filter(|sweep| !sweep.is_over) {
            if job.settles(
                "trying the exit at every turn",
                schedule::sweep(round),
                |budget| sweep.advance(job, budget),
            )? {
                return Ok(Progress::Confirmed);
            }
        }
    }
    Ok(Progress::Exhausted)
}
