//! Hands one run to the checker.

use crate::budget::Budget;
use crate::check::{self, Refusal, Subject};
use crate::evidence::{Failure, Inputs, Precondition};
use crate::ir::{ErrorId, Script};
use anyhow::Result;

/// The error that `check` finds the run on these very inputs to reach.
pub(super) fn error_of(
    subject: &Subject,
    script: Script,
    budget: &Budget,
) -> Result<Option<ErrorId>> {
    // A claim with a precondition keeps its values; one without is simplified before its replay.
    let failure = Failure {
        inputs: Inputs::Script(script),
        precondition: Some(Precondition::default()),
        certificate: None,
        closed_set: None,
    };

    match check::violation(subject, &failure, budget) {
        Ok(violation) => Ok(Some(violation.error)),
        Err(Refusal::Unconfirmed(_) | Refusal::Refuted(_)) => Ok(None),
        Err(Refusal::Broken(problem)) => Err(problem.into()),
    }
}
