//! The last word on a run that fails in our model. The compiled program has it if it can; otherwise
//! the model must be free of doubts.

use super::refusal::{Checked, Refusal, UNCONFIRMED, refuse, require_no_doubt_about_failure};
use super::replay::{Replayed, replay};
use super::subject::Subject;
use super::verdict::Grounds;
use crate::budget::Budget;
use crate::ir::{Assumption, DEPENDS_ON_ADDRESSES, ErrorId, ErrorKind, Program, Script};
use crate::model;
use crate::schedule::check as schedule;
use std::process::ExitStatus;
use std::time::Duration;

pub(super) fn by_interpreter(
    program: &Program,
    error: ErrorId,
    budget: &Budget,
) -> Checked<Grounds> {
    require_no_doubt_about_failure(program)?;
    if program.errors[error].kind == ErrorKind::Hang {
        require_no_waiting(program, error)?;
    }

    // The interpreter's addresses are not a compiler's.
    let may_matter =
        program.linkage.casts_addresses || model::addresses_may_coincide(program, budget)?;
    if may_matter && model::observes_addresses(program, budget)? {
        return refuse(DEPENDS_ON_ADDRESSES);
    }
    Ok(Grounds::Interpreter)
}

/// A loop that waits for an interrupt or for a device ends, though nothing in the program ends it.
fn require_no_waiting(program: &Program, error: ErrorId) -> Checked<()> {
    let is_users_check = program
        .termination
        .as_ref()
        .is_some_and(|own| own.allows_fed_loops);
    let shared = [Assumption::VolatileIsPlainMemory, Assumption::OneThread];
    if is_users_check
        && shared
            .iter()
            .any(|own| program.premises.assumptions.contains_key(own))
    {
        let place = program.sources.short_place(program.errors[error].span);
        return refuse(format!(
            "the loop at {place} never ends, unless something else changes a volatile or atomic object; see --volatile-inputs"
        ));
    }
    Ok(())
}

/// For a run that never ends in our model. The compiled program can only fail to contradict that.
pub(super) fn endless(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    repeats: bool,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
    by_interpreter(program, error, budget)?;
    if subject.replay_timeout.is_none() {
        return Ok(Grounds::Endless {
            repeats,
            watched: None,
        });
    }

    let moment = schedule::WATCHED_HANG;
    match replay(
        subject,
        script,
        &program.errors[error],
        false,
        moment,
        budget,
    )? {
        Replayed::TooLong if !budget.time_left().is_zero() => Ok(Grounds::Endless {
            repeats,
            watched: Some(moment.as_secs_f64()),
        }),
        Replayed::Missed(status) => missed(program, error, status),
        _ => Err(UNCONFIRMED),
    }
}

pub(super) fn by_execution(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    is_long: bool,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
    if program.errors[error].kind == ErrorKind::Hang {
        return endless(subject, script, error, true, budget);
    }

    match replay(
        subject,
        script,
        &program.errors[error],
        is_long,
        Duration::MAX,
        budget,
    )? {
        Replayed::Reached(seconds) => Ok(Grounds::Execution(seconds)),
        Replayed::Missed(status) => missed(program, error, status),
        Replayed::TooLong => Err(UNCONFIRMED),
    }
}

/// For a run whose proof has been accepted, and gives these grounds. The optimiser often folds its loops.
pub(super) fn by_proof(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    proof: Grounds,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
    if let Some(timeout) = subject.replay_timeout {
        let site = &program.errors[error];
        let limit = timeout.min(schedule::BRIEF_REPLAY);
        match replay(subject, script, site, true, limit, budget) {
            Ok(Replayed::Reached(seconds)) => return Ok(Grounds::Execution(seconds)),
            Ok(Replayed::Missed(status)) => return missed(program, error, status),
            Ok(Replayed::TooLong) => {}
            // The audit tells the user that the program does not link.
            Err(Refusal::Broken(problem)) if problem.is_unhandled => {}
            Err(refusal) => return Err(refusal),
        }
    }

    require_no_doubt_about_failure(program)?;
    Ok(proof)
}

fn missed<T>(program: &Program, error: ErrorId, status: ExitStatus) -> Checked<T> {
    let place = program.sources.short_place(program.errors[error].span);
    refuse(format!(
        "a run fails at {place} in our model, but the compiled program ended with {status}"
    ))
}
