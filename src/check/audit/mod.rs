//! Holds our reading of the program against the compiler's, before a verdict may rest on the model
//! alone.
//!
//! The compiler checks each size, offset and constant that the lowering used. Then the compiled
//! program and the interpreter run on a few inputs, and must take each branch as often and assign
//! the same values.

mod native;
mod samples;
mod trace;

use super::replay::{self, Replayed};
use super::subject::Subject;
use super::verdict::{Grounds, Violation};
use crate::budget::Budget;
use crate::execute::Outcome;
use crate::frontend::{Probed, Unhandled};
use crate::ir::{ErrorId, ErrorKind, ErrorSite, Program, Script, Span};
use crate::model;
use anyhow::Result;
use native::{Built, Ending, NativeCopy, NativeRun};
use samples::Sample;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;

#[derive(Serialize, Deserialize)]
pub(crate) enum Audit {
    Agrees,
    /// They agree, and on some inputs both reach an error.
    BothFail,
    /// No disagreement was found, but the program could not be run, for this reason.
    Incomplete(String),
    Disagrees(String),
    OutOfTime,
    /// The compiled program reaches an error. If the program has no site for it, this one is to be
    /// added.
    Fails {
        violation: Box<Violation>,
        new_site: Option<ErrorSite>,
    },
}

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Audit::Agrees | Audit::BothFail => write!(f, "the compiler and our model agree"),
            Audit::Incomplete(cause) => write!(f, "the program was not run, as {cause}"),
            Audit::Disagrees(difference) => write!(f, "{difference}"),
            Audit::OutOfTime => write!(
                f,
                "time limit reached while holding the model against the compiler"
            ),
            Audit::Fails { .. } => write!(
                f,
                "the compiled program reaches an error, and our model does not"
            ),
        }
    }
}

/// Fails if the program is not valid C.
pub(crate) fn audit(subject: &Subject, budget: &Budget) -> Result<Audit> {
    let probed = match subject.source.lower_probed(budget) {
        Ok(probed) => probed,
        Err(_) if budget.time_left().is_zero() => return Ok(Audit::OutOfTime),
        Err(problem) => {
            return problem
                .downcast()
                .map(|Unhandled(reason)| Audit::Disagrees(reason));
        }
    };
    let copy = NativeCopy::new(subject, &probed)?;

    let may_run = subject.replay_timeout.is_some();
    let built = if may_run {
        copy.link(budget)?
    } else {
        copy.check_facts(budget)?
    };
    match built {
        Built::Done if may_run => compare_runs(subject, &probed, &copy, budget),
        Built::Done => Ok(Audit::Agrees),
        Built::OutOfTime => Ok(Audit::OutOfTime),
        Built::Refuted(fact) => {
            subject.source.check_validity(budget)?;
            let place = place(&probed.program, fact.span);
            Ok(Audit::Disagrees(format!(
                "the compiler and our model differ on {}{place}",
                fact.what
            )))
        }
        Built::Failed(cause) => {
            subject.source.check_validity(budget)?;
            Ok(Audit::Incomplete(format!(
                "it does not build with a harness: {cause}"
            )))
        }
    }
}

fn place(program: &Program, span: Span) -> String {
    if span == Span::default() {
        String::new()
    } else {
        format!(" at {}", program.sources.short_place(span))
    }
}

fn compare_runs(
    subject: &Subject,
    probed: &Probed,
    copy: &NativeCopy,
    budget: &Budget,
) -> Result<Audit> {
    let Ok(samples) = samples::choose(probed, budget) else {
        return Ok(Audit::OutOfTime);
    };

    let mut audit = Audit::Agrees;
    for sample in samples {
        let run = match copy.run(&sample, budget) {
            Ok(run) => run,
            Err(problem) => return Ok(Audit::Incomplete(format!("it cannot be run: {problem}"))),
        };

        let is_unexpected_failure = matches!(run.ending, Ending::Error(_)) && !sample.may_fail();
        if is_unexpected_failure {
            return Ok(unexpected_failure(subject, probed, &sample, &run, budget));
        }
        if run.ending == Ending::TooSlow {
            let is_late = budget.time_left().is_zero();
            return Ok(if is_late {
                Audit::OutOfTime
            } else {
                Audit::Incomplete("it waits".into())
            });
        }
        if let Some(difference) = difference(probed, &sample, &run, budget) {
            return Ok(Audit::Disagrees(difference));
        }
        if matches!(sample.outcome, Outcome::Error(_)) {
            audit = Audit::BothFail;
        }
    }
    Ok(audit)
}

/// Where the compiled program first went another way than the interpreter, or computed another
/// value.
fn difference(
    probed: &Probed,
    sample: &Sample,
    run: &NativeRun,
    budget: &Budget,
) -> Option<String> {
    let differs = |what: &str, probe: usize| {
        let place = place(&probed.program, probed.probes.all[probe].span);
        Some(format!(
            "the compiled program and our model differ on {what}{place}"
        ))
    };

    let mut addresses = None;
    for probe in sample.trace.in_order_of_visits() {
        let (ours, theirs) = (sample.trace.tallies[probe], run.tallies[probe]);
        if ours.count != theirs.count {
            return differs("the way that a run takes", probe);
        }
        if ours.digest == theirs.digest || sample.trace.is_vague[probe] {
            continue;
        }

        // Our addresses are not the linker's.
        let var = probed.probes.all[probe].var;
        let addresses =
            addresses.get_or_insert_with(|| model::address_holders(&probed.program, budget));
        let is_address = addresses
            .as_ref()
            .is_ok_and(|holders| holders.contains(&var));
        if !is_address && !probed.incomparable.contains(&var) {
            return differs("a value", probe);
        }
    }

    let last = sample
        .trace
        .last
        .map_or(Span::default(), |probe| probed.probes.all[probe].span);
    let has_trapped = run.ending == Ending::Trapped && sample.outcome == Outcome::Halt;
    has_trapped.then(|| {
        format!(
            "the compiled program fails a check that our model passes, after the code{}",
            place(&probed.program, last)
        )
    })
}

/// The copy has reached an error on inputs on which the interpreter does not. The unchanged program
/// has the last word.
fn unexpected_failure(
    subject: &Subject,
    probed: &Probed,
    sample: &Sample,
    run: &NativeRun,
    budget: &Budget,
) -> Audit {
    let site = match run.ending {
        Ending::Error(Some(index)) => probed.probes.errors.get(index).cloned(),
        _ => None,
    };
    let site = site.unwrap_or_else(|| unplaced_error(subject));
    let place = place(&probed.program, site.span);
    let disagreement = Audit::Disagrees(format!(
        "the compiled program reaches an error{place}, and our model does not"
    ));

    // Past the interpreter's last step, nothing has looked for undefined behaviour or uninitialised
    // values.
    if sample.outcome != Outcome::Halt {
        return disagreement;
    }

    let script = Script::fold(&sample.reads);
    let Ok(Replayed::Reached(seconds)) =
        replay::replay(subject, &script, &site, false, Duration::MAX, budget)
    else {
        return disagreement;
    };

    let errors = &subject.models.program.errors;
    let known = errors
        .iter()
        .position(|own| own.span == site.span && own.kind == site.kind);
    let error = ErrorId::at(known.unwrap_or(errors.len()));
    Audit::Fails {
        violation: Box::new(Violation::new(error, script, Grounds::Execution(seconds))),
        new_site: known.is_none().then_some(site),
    }
}

/// An error in code that the lowering never came to.
fn unplaced_error(subject: &Subject) -> ErrorSite {
    let has_function = subject.task().property.error_function.is_some();
    let kind = if has_function {
        ErrorKind::Call
    } else {
        ErrorKind::Assertion
    };
    ErrorSite {
        kind,
        span: Span::default(),
        statement: Span::default(),
        detail: None,
    }
}
