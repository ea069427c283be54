//! The verdicts. Each holds a [`Seal`], which nothing outside `check` can name.

use super::interpret::Passage;
use crate::execute::Diagnosis;
use crate::ir::{ErrorId, Expr, Script, Span, Var};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Keeps other modules from constructing a verdict. They only receive one from a checker's process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Seal;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Grounds {
    /// The compiled program reached the error, in this many seconds.
    Execution(f64),
    /// Z3 accepted a certificate for a run of about this many loop turns.
    Proof(f64),
    Interpreter,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Violation {
    pub error: ErrorId,
    /// A group that is repeated [`Violation::FOR_EVER`] is the last, and goes on until the error.
    pub script: Script,
    pub grounds: Grounds,
    /// The calls that are active at the error, innermost first, if the run was interpreted to its
    /// end.
    pub calls: Vec<Span>,
    /// The branches that it passed, in the order of their first visits, as far as it was
    /// interpreted.
    pub path: Vec<Passage>,
    /// For a run with a certificate, how often it comes to the head of each loop, by its keyword.
    pub loop_visits: Vec<(Span, u128)>,
    /// For a fault of memory, and for a decision on an uninitialised value, if the run was
    /// interpreted to its end.
    pub diagnosis: Option<Diagnosis>,
    pub uninitialised: Option<Arc<str>>,
    pub(super) _seal: Seal,
}

impl Violation {
    pub const FOR_EVER: u128 = u128::MAX;

    /// One of which nothing is known but its inputs.
    pub(super) fn new(error: ErrorId, script: Script, grounds: Grounds) -> Violation {
        Violation {
            error,
            script,
            grounds,
            calls: Vec::new(),
            path: Vec::new(),
            loop_visits: Vec::new(),
            diagnosis: None,
            uninitialised: None,
            _seal: Seal,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Safety {
    /// Completes "proved by …".
    pub method: String,
    /// For each loop, by the place of its keyword: a condition over `vars` that holds whenever its
    /// test is reached. It mentions only variables of the user's that are in scope there.
    pub invariants: Vec<(Span, Expr)>,
    pub vars: Vec<Var>,
    pub(super) _seal: Seal,
}
