//! Hands one run to the checker.

use crate::budget::Budget;
use crate::check::{self, Refusal, Subject};
use crate::evidence::{Failure, Inputs, Precondition};
use crate::ir::{ErrorId, Expr, Script};
use anyhow::Result;

/// The error that `check` finds the run on these very inputs to reach.
pub(super) fn error_of(
    subject: &Subject,
    script: Script,
    budget: &Budget,
) -> Result<Option<ErrorId>> {
    // A claim with a precondition keeps its values; one without is simplified before its replay.
    let precondition = Precondition {
        condition: Expr::TRUE,
        is_liberal: true,
        varying: Vec::new(),
    };
    let failure = Failure {
        inputs: Inputs::Script(script),
        precondition: Some(precondition),
        certificate: None,
    };

    match check::violation(subject, &failure, budget) {
        Ok(violation) => Ok(Some(violation.error)),
        Err(Refusal::Unconfirmed(_)) => Ok(None),
        Err(Refusal::Broken(problem)) => Err(problem.into()),
    }
}
