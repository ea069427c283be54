//! One attempt at one function: all the errors that the engines find in its time.
//!
//! Many functions lead to the same fault, so the compiled program is not run yet. What comes out are
//! candidates, which [`confirm`] turns into findings.

use super::coverage;
use crate::budget::Budget;
use crate::check::{self, Audit, Grounds, Subject};
use crate::frontend::{Source, Unhandled};
use crate::ir::ErrorSite;
use crate::output::report::Finding;
use crate::output::report::scan::{Outcome, Ways};
use crate::run::{Answer, Auditor, Options};
use crate::verify::portfolio;
use anyhow::Result;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) struct Attempt {
    pub subject: Arc<Subject>,
    pub candidates: Vec<Finding>,
    /// What became of the other errors.
    pub rest: Outcome,
    pub ways: Ways,
    pub was_cut_short: bool,
}

pub(super) fn lower(source: Source, options: &Options, budget: &Budget) -> Result<Arc<Subject>> {
    let program = source.lower(budget)?;
    let replay_timeout = options.replay.then_some(options.replay_timeout);
    Ok(Arc::new(Subject::new(
        Arc::new(source),
        program,
        replay_timeout,
    )))
}

/// A run that comes to one of the `known` errors just ends. `whole` is the budget of the scan.
pub(super) fn attempt(
    subject: Arc<Subject>,
    mut known: Vec<ErrorSite>,
    options: &Options,
    slice: Duration,
    whole: &Budget,
) -> Result<Attempt> {
    let started = Instant::now();
    let options = Options {
        timeout: slice.min(whole.time_left()),
        ..options.clone()
    };

    let program = &subject.models.program;
    let mut candidates = Vec::new();
    let mut runs = Vec::new();
    let rest = loop {
        let is_known = |error| {
            known
                .iter()
                .any(|site| site.is_same_as(&program.errors[error]))
        };
        let mut remaining = subject.with_program(program.halting_at(is_known));
        remaining.defers_replay = true;

        let mut conclusion = portfolio(&remaining, &options, started).run(&mut || true)?;
        runs.append(&mut conclusion.statistics.kept_runs);
        match conclusion.answer {
            Answer::False(violation, _) => {
                known.push(program.errors[violation.error].clone());
                candidates.push(Finding {
                    subject: subject.clone(),
                    violation: *violation,
                    precondition: None,
                });
            }
            Answer::True(_) => break Outcome::Proved,
            Answer::Unknown(reason) => break Outcome::Unknown(reason),
        }
    };

    let was_cut_short = rest != Outcome::Proved && started.elapsed() >= options.timeout;
    let has_known_errors = program
        .errors
        .iter()
        .any(|error| known.iter().any(|site| site.is_same_as(error)));
    let rest = match rest {
        Outcome::Proved if !has_known_errors => {
            objection(&subject, whole)?.map_or(rest, Outcome::Unknown)
        }
        Outcome::Proved => {
            Outcome::Unknown("a run fails in our model, and was not confirmed".into())
        }
        other => other,
    };
    Ok(Attempt {
        ways: coverage::ways(&subject, &runs),
        subject,
        candidates,
        rest,
        was_cut_short,
    })
}

/// What the audit has against a verdict that rests on the model.
fn objection(subject: &Subject, budget: &Budget) -> Result<Option<String>> {
    Ok(match Auditor::new(subject, budget.clone()).finish()? {
        Audit::Agrees | Audit::Incomplete(_) => None,
        Audit::BothFail => Some("the compiled program reaches an error".into()),
        other => Some(other.to_string()),
    })
}

/// The finding, once the compiled program has shown it or does not contradict it; or else why not.
pub(super) fn confirm(candidate: &Finding, budget: &Budget) -> Result<Finding, String> {
    let subject = &candidate.subject;
    let violation = check::replayed(subject, &candidate.violation, budget)
        .map_err(|refusal| refusal.to_string())?;

    if !matches!(violation.grounds, Grounds::Execution(_)) {
        match Auditor::new(subject, budget.clone()).finish() {
            Ok(Audit::Agrees | Audit::BothFail | Audit::Incomplete(_)) => {}
            Ok(other) => return Err(other.to_string()),
            Err(problem) => return Err(reason(problem)),
        }
    }
    Ok(Finding {
        subject: subject.clone(),
        violation,
        precondition: None,
    })
}

/// One function's trouble does not end the scan.
pub(super) fn reason(problem: anyhow::Error) -> String {
    match problem.downcast() {
        Ok(Unhandled(reason)) => reason,
        Err(problem) => format!("{problem:#}"),
    }
}
