//! The result of a verification, and its forms for people and for programs.

mod advice;
mod axis;
mod call;
mod dump;
mod failing_path;
mod faults;
mod files;
mod html;
mod json;
mod labels;
mod listing;
mod notes;
mod plot;
mod reproduce;
mod sarif;
pub(crate) mod scan;
mod text;
mod values;
mod wording;

pub(crate) use dump::{Annotation, dump};
pub(crate) use wording::one_line;

use crate::budget::Budget;
use crate::check::{Grounds, Reproduction, Safety, Subject, Violation};
use crate::engine::Engine;
use crate::evidence::Precondition;
use crate::ir::{ErrorSite, Program};
use crate::run::Statistics;
use crate::schedule;
use crate::task::Task;
use serde::Serialize;
use std::path::PathBuf;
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

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// The compiled program reached the error.
    Execution,
    /// A certificate of the failing run, or of safety, was checked bit-precisely.
    Proof,
    /// Our interpreter reached the error, and native code was not allowed to run.
    Interpreter,
}

impl Evidence {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Evidence::Execution => "execution",
            Evidence::Proof => "proof",
            Evidence::Interpreter => "interpreter",
        }
    }

    fn of(grounds: Grounds) -> Evidence {
        match grounds {
            Grounds::Execution(_) => Evidence::Execution,
            Grounds::Proof(_) | Grounds::Ranking | Grounds::Endless { .. } => Evidence::Proof,
            Grounds::Interpreter => Evidence::Interpreter,
        }
    }
}

/// What [`Report::write_witnesses`] did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// The files that it wrote.
    pub files: Vec<PathBuf>,
    /// For each file that it left out, a sentence that says why.
    pub omissions: Vec<String>,
}

/// A confirmed violation, and the inputs that are known to cause one.
pub(crate) struct Finding {
    /// The program of the report, or the variant of it that supposes values.
    pub subject: Arc<Subject>,
    pub violation: Violation,
    pub precondition: Option<Precondition>,
}

impl Finding {
    fn program(&self) -> &Program {
        &self.subject.models.program
    }

    pub fn error(&self) -> &ErrorSite {
        &self.program().errors[self.violation.error]
    }

    fn reproduction(&self) -> anyhow::Result<Reproduction<'_>> {
        let budget = Budget::new(schedule::report::DETAILED_WITNESS, u64::MAX);
        let error = self.error();
        Reproduction::new(&self.subject, &self.violation.script, error, &budget)
    }

    fn property_name(&self) -> &'static str {
        let kind = self.error().kind;
        self.subject.task().property.name_of(kind)
    }
}

/// The time that each phase of a verification took.
#[derive(Clone, Copy, Default, Serialize)]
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
    /// Why a verdict that rests on the model was not held against runs of the compiled program.
    pub(crate) not_run_because: Option<String>,
    /// The assumptions keep every run from the error sites.
    pub(crate) is_vacuous: bool,
    pub(crate) engine: Option<Engine>,
    pub(crate) seconds: Seconds,
    pub(crate) statistics: Statistics,
}

impl Report {
    pub(crate) fn unknown(task: &Task, reason: String, spent: Duration) -> Report {
        let seconds = Seconds {
            frontend: spent.as_secs_f64(),
            total: spent.as_secs_f64(),
            ..Seconds::default()
        };
        Report {
            task: task.clone(),
            subject: None,
            findings: Vec::new(),
            safety: None,
            reason: Some(reason),
            safe_whenever: None,
            not_run_because: None,
            is_vacuous: false,
            engine: None,
            seconds,
            statistics: Statistics::default(),
        }
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        if !self.findings.is_empty() {
            Verdict::False
        } else if self.safety.is_some() {
            Verdict::True
        } else {
            Verdict::Unknown
        }
    }

    /// Why the verdict is UNKNOWN.
    pub fn reason(&self) -> Option<&str> {
        if self.verdict() != Verdict::Unknown {
            return None;
        }
        Some(
            self.reason
                .as_deref()
                .unwrap_or("no engine found an answer"),
        )
    }

    /// The engine whose claim was confirmed.
    pub fn engine(&self) -> Option<Engine> {
        self.engine.filter(|_| self.verdict() != Verdict::Unknown)
    }

    /// What the verdict rests on, unless it is UNKNOWN.
    pub fn evidence(&self) -> Option<Evidence> {
        match self.findings.first() {
            Some(finding) => Some(Evidence::of(finding.violation.grounds)),
            None if self.safety.is_some() => Some(Evidence::Proof),
            None => None,
        }
    }

    /// A C expression over the names of the inputs. A run whose inputs satisfy it, each input
    /// keeping its value however often it is read, fails or never ends.
    pub fn precondition(&self) -> Option<String> {
        let (program, finding) = self.findings().next()?;
        wording::standalone_condition(
            finding.precondition.as_ref()?,
            program,
            &finding.violation.script,
        )
    }

    /// Those outside an exact precondition are.
    fn safe_inputs(&self) -> Option<Precondition> {
        let exact = self
            .findings
            .iter()
            .filter_map(|finding| finding.precondition.as_ref())
            .find(|found| found.is_exact);
        let complement = exact.map(|exact| Precondition {
            condition: exact.condition.clone().not(),
            ..Precondition::default()
        });
        complement.or(self.safe_whenever.clone())
    }

    fn program(&self) -> Option<&Program> {
        self.subject.as_ref().map(|subject| &subject.models.program)
    }

    fn findings(&self) -> impl Iterator<Item = (&Program, &Finding)> {
        self.findings
            .iter()
            .map(|finding| (finding.program(), finding))
    }
}
