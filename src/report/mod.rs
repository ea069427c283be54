//! The result of a verification, and its forms for people and for programs.

use crate::confirm::{Safety, Subject, Violation};
use crate::engine::Engine;
use crate::engine::claim::Precondition;
use crate::task::Task;
use std::sync::Arc;
use std::time::Duration;

/// Whether the program can reach an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It cannot.
    True,
    /// It can.
    False,
    /// Neither was confirmed.
    Unknown,
}

/// A confirmed violation, and the inputs that are known to cause one.
pub(crate) struct Finding {
    pub violation: Violation,
    pub precondition: Option<Precondition>,
}

#[derive(Clone, Copy, Default, serde::Serialize)]
pub(crate) struct Seconds {
    pub frontend: f64,
    pub analysis: f64,
    pub confirm: f64,
    pub precondition: f64,
    pub total: f64,
}

/// What [`verify`](crate::verify) found.
pub struct Report {
    pub(crate) task: Task,
    /// `None` if the program could not be lowered.
    pub(crate) subject: Option<Arc<Subject>>,
    /// More than one only when all errors were asked for.
    pub(crate) findings: Vec<Finding>,
    pub(crate) safety: Option<Safety>,
    /// Why the verdict is UNKNOWN or, beside findings, why there may be more.
    pub(crate) reason: Option<String>,
    pub(crate) safe_whenever: Option<Precondition>,
    pub(crate) engine: Option<Engine>,
    pub(crate) seconds: Seconds,
}

impl Report {
    pub(crate) fn unknown(task: &Task, reason: String, spent: Duration) -> Report {
        let seconds = Seconds { frontend: spent.as_secs_f64(), total: spent.as_secs_f64(), ..Seconds::default() };
        Report {
            task: task.clone(),
            subject: None,
            findings: Vec::new(),
            safety: None,
            reason: Some(reason),
            safe_whenever: None,
            engine: None,
            seconds,
        }
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        match (&self.findings[..], &self.safety) {
            ([_, ..], _) => Verdict::False,
            ([], Some(_)) => Verdict::True,
            ([], None) => Verdict::Unknown,
        }
    }
}
