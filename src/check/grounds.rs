//! The last word on a run that fails in our model. The compiled program has it if it can; otherwise
//! the model must be free of doubts.

use super::refusal::{Checked, Refusal, UNCONFIRMED, refuse, require_no_doubt_about_failure};
use super::replay::{Replayed, replay};
use super::subject::Subject;
use super::verdict::Grounds;
use crate::budget::Budget;
use crate::evidence::certificate::Certificate;
use crate::ir::{ErrorId, Program, Script};
use crate::model;
use crate::schedule::check as schedule;
use std::process::ExitStatus;
use std::time::Duration;

pub(super) fn by_interpreter(program: &Program, budget: &Budget) -> Checked<Grounds> {
    require_no_doubt_about_failure(program)?;

    // The interpreter's addresses are not a compiler's.
    let may_matter =
        program.linkage.casts_addresses || model::addresses_may_coincide(program, budget)?;
    if may_matter && model::observes_addresses(program, budget)? {
        return refuse(model::DEPENDS_ON_ADDRESSES);
    }
    Ok(Grounds::Interpreter)
}

pub(super) fn by_execution(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    is_long: bool,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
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

/// For a run whose certificate has been accepted. The optimiser often folds its loops.
pub(super) fn by_proof(
    subject: &Subject,
    script: &Script,
    certificate: &Certificate,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
    if let Some(timeout) = subject.replay_timeout {
        let site = &program.errors[certificate.error];
        let limit = timeout.min(schedule::BRIEF_REPLAY);
        match replay(subject, script, site, true, limit, budget) {
            Ok(Replayed::Reached(seconds)) => return Ok(Grounds::Execution(seconds)),
            Ok(Replayed::Missed(status)) => return missed(program, certificate.error, status),
            Ok(Replayed::TooLong) => {}
            // The audit tells the user that the program does not link.
            Err(Refusal::Broken(problem)) if problem.is_unhandled => {}
            Err(refusal) => return Err(refusal),
        }
    }

    require_no_doubt_about_failure(program)?;
    Ok(Grounds::Proof(certificate.steps()))
}

fn missed<T>(program: &Program, error: ErrorId, status: ExitStatus) -> Checked<T> {
    let place = program.sources.short_place(program.errors[error].span);
    refuse(format!(
        "a run fails at {place} in our model, but the compiled program ended with {status}"
    ))
}
