//! Checks a witness, ours or another tool's. For a violation: is there a run that reads its values,
//! and fails at its target or never ends? For correctness, see `correctness`.
//!
//! The run that the witness suggests is tried first. Where the witness leaves inputs open, or the
//! run is too long, the engines get the program with the witness built in.

mod arguments;
mod assumption;
mod constrain;
mod correctness;
mod document;
mod follow;
mod formats;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod graphml;
mod guide;
mod guided;
mod judge;
mod places;
mod replay;
pub(crate) mod tools;
mod translate;
mod xml;
mod yaml;

pub(crate) use judge::Validation;

use crate::check::Subject;
use crate::frontend::Unhandled;
use crate::run::Options;
use crate::stack::with_large_stack;
use crate::task::Task;
use crate::verify::read;
use anyhow::Result;
use arguments::GivenValues;
use document::Document;
use formats::read_document;
use judge::judge;
use std::path::Path;
use std::time::Instant;

/// Fails if a file cannot be read, or the witness is malformed or for another program.
pub(crate) fn validate(witness: &Path, program: Task, options: &Options) -> Result<Validation> {
    with_large_stack(|| read_and_judge(witness, program, options))
}

fn read_and_judge(witness: &Path, program: Task, options: &Options) -> Result<Validation> {
    let started = Instant::now();
    let mut document = read_document(witness)?;
    let task = document.task(witness, program)?;

    if let Some(text) = &task.property.unsupported {
        let reason = format!("the property `{text}` is not supported");
        return Ok(Validation::Unknown(reason));
    }

    let options = Options {
        all_errors: false,
        widest_precondition: false,
        ..options.clone()
    };
    let outcome = read(&task, &options, started).and_then(|subject| {
        if let Some(invariants) = &document.invariants {
            return correctness::judge(&document, invariants, &subject, &options, started);
        }
        document.given = GivenValues::take(&mut document, &subject.models.program);
        in_either_reading(&mut document, &subject, &options, started)
    });

    // What we cannot handle is no fault of the input.
    outcome.or_else(|problem| {
        let Unhandled(reason) = problem.downcast()?;
        Ok(Validation::Unknown(reason))
    })
}

/// A GraphML edge that names only a line may mean a whole condition, or one operand of its `&&` and `||`.
fn in_either_reading(
    document: &mut Document,
    subject: &Subject,
    options: &Options,
    started: Instant,
) -> Result<Validation> {
    let is_ambiguous = !document.has_waypoints
        && document
            .edges()
            .any(|edge| edge.way.is_some() && edge.offset.is_none());
    if !is_ambiguous {
        return judge(document, subject, options, started);
    }

    let halved = Options {
        timeout: options.timeout / 2,
        ..options.clone()
    };
    let first = judge(document, subject, &halved, started)?;
    if first == Validation::Confirmed {
        return Ok(first);
    }

    for edge in document.nodes.iter_mut().flat_map(|node| &mut node.edges) {
        edge.means_operand = true;
    }
    Ok(match judge(document, subject, options, started)? {
        Validation::Rejected(_) => first,
        second => second,
    })
}
