//! Turns a claimed failure into a [`Violation`]: interprets the run, simplifies it, and has the
//! compiled program repeat it.

use super::interpret::interpret;
use super::refusal::{Checked, UNCONFIRMED};
use super::subject::Subject;
use super::verdict::{Grounds, Violation};
use super::{grounds, invariants, long_run, shrink, suppositions, x87};
use crate::budget::Budget;
use crate::evidence::Failure;
use crate::schedule::check as schedule;

/// The steps that are interpreted before a run counts as long.
const SHORT_RUN: u64 = 3_000_000;
/// The steps that are interpreted of a run whose certificate shows that it is long.
const START_OF_LONG_RUN: u64 = SHORT_RUN / 30;
/// A run of more steps is replayed as a long one.
const LONG_REPLAY: u64 = 10 * SHORT_RUN;

pub(crate) fn violation(
    subject: &Subject,
    failure: &Failure,
    budget: &Budget,
) -> Checked<Violation> {
    let fuel = match &failure.certificate {
        Some(certificate) if certificate.steps() > SHORT_RUN as f64 => START_OF_LONG_RUN,
        _ if failure.closed_set.is_some() => START_OF_LONG_RUN,
        _ => SHORT_RUN,
    };
    let mut run = interpret(subject, &failure.inputs, fuel, budget)?;

    if run.error.is_none() {
        if let Some(violation) = long_run::confirm_by_closed_set(subject, failure, &run, budget)? {
            return Ok(violation);
        }
        if let Some(violation) = long_run::confirm(subject, failure, &run, budget)? {
            return Ok(violation);
        }
        let share = budget.share(schedule::LONG_INTERPRETATION);
        run = interpret(subject, &failure.inputs, u64::MAX, &share)?;
    }

    let reduced;
    let mut subject = subject;
    if subject.source.supposes {
        (reduced, run) = suppositions::fewest(subject, run, budget);
        subject = &reduced;
    }

    // Other inputs might not satisfy the precondition.
    if failure.precondition.is_none() {
        run = shrink::shrink(subject, run, budget);
        run = x87::robust(subject, run, budget);
    }

    let error = run.error.ok_or(UNCONFIRMED)?;
    let script = run.script();
    let program = &subject.models.program;
    let recurrent_set = run
        .cycle
        .map(|cycle| invariants::at_loop(program, program.errors[error].span, &cycle.states));
    let grounds = if subject.defers_replay && subject.replay_timeout.is_some() {
        Grounds::Interpreter
    } else if subject.replay_timeout.is_some() {
        let is_long = run.steps > LONG_REPLAY;
        grounds::by_execution(subject, &script, error, is_long, budget)?
    } else {
        grounds::by_interpreter(program, error, budget)?
    };

    Ok(Violation {
        calls: run.calls,
        path: run.path,
        diagnosis: run.diagnosis,
        uninitialised: run.uninitialised,
        recurrent_set: recurrent_set.unwrap_or_default(),
        ..Violation::new(error, script, grounds)
    })
}

/// A violation of a subject that defers its replay, once that has been made.
pub(crate) fn replayed(
    subject: &Subject,
    violation: &Violation,
    budget: &Budget,
) -> Checked<Violation> {
    let mut violation = violation.clone();
    if violation.grounds == Grounds::Interpreter && subject.replay_timeout.is_some() {
        violation.grounds =
            grounds::by_execution(subject, &violation.script, violation.error, false, budget)?;
    }
    Ok(violation)
}
