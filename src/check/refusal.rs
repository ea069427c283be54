//! Why a claim does not become a verdict. A refusal is plain data, so that it can leave the
//! checker's process.

use crate::budget::Stop;
use crate::frontend::Unhandled;
use crate::ir::{Program, Script};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Refusal {
    /// The claim is false, or could not be checked in time; the text, if any, is what a user can
    /// act on.
    Unconfirmed(Option<String>),
    /// In place of a proof, a run was found that may fail.
    Refuted(Script),
    /// No claim can be checked, as the program does not compile or the compiler is missing.
    Broken(Breakage),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Refusal::Unconfirmed(Some(obstacle)) => obstacle,
            Refusal::Unconfirmed(None) => "time limit reached while confirming a failing run",
            Refusal::Refuted(_) => "a run may fail",
            Refusal::Broken(breakage) => &breakage.message,
        })
    }
}

/// An error as plain data.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Breakage {
    message: String,
    /// The program is valid, so the verdict is UNKNOWN.
    pub(super) is_unhandled: bool,
}

impl From<anyhow::Error> for Breakage {
    fn from(problem: anyhow::Error) -> Breakage {
        Breakage {
            message: format!("{problem:#}"),
            is_unhandled: problem.is::<Unhandled>(),
        }
    }
}

impl From<Breakage> for anyhow::Error {
    fn from(breakage: Breakage) -> anyhow::Error {
        if breakage.is_unhandled {
            Unhandled(breakage.message).into()
        } else {
            anyhow::Error::msg(breakage.message)
        }
    }
}

pub(super) fn broken(problem: impl Into<anyhow::Error>) -> Refusal {
    Refusal::Broken(problem.into().into())
}

pub(super) type Checked<T> = Result<T, Refusal>;

pub(super) fn refuse<T>(reason: impl Into<String>) -> Checked<T> {
    Err(Refusal::Unconfirmed(Some(reason.into())))
}

pub(super) const UNCONFIRMED: Refusal = Refusal::Unconfirmed(None);

impl From<Stop> for Refusal {
    fn from(_: Stop) -> Refusal {
        UNCONFIRMED
    }
}

/// A verdict that rests on the model alone needs a model that is not known to be off.
pub(super) fn require_no_doubt(doubts: &[String]) -> Checked<()> {
    match doubts.first() {
        Some(doubt) => refuse(doubt),
        None => Ok(()),
    }
}

pub(super) fn require_no_doubt_about_failure(program: &Program) -> Checked<()> {
    require_no_doubt(&program.premises.doubts)?;
    require_no_doubt(&program.premises.doubts_about_failure)
}
