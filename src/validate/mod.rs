//! Checks a violation witness, ours or another tool's: is there a run that reads its values and fails at its target?
//!
//! The run that the witness suggests is tried first. Where the witness leaves inputs open, or the run is too long, the
//! engines get the program with the witness built in.

mod assumption;
mod constrain;
mod document;
mod follow;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod graphml;
mod guide;
mod places;
#[cfg(test)]
mod turns;
#[cfg(test)]
mod witness2test;
mod yaml;

use crate::budget::Budget;
use crate::check::{self, Refusal, Subject, Violation};
use crate::evidence::{Failure, Inputs, Precondition};
use crate::execute::Outcome;
use crate::frontend::{Event, Marks, Source, Unhandled};
use crate::ir::{ErrorId, Expr, Program, Script, Stmt};
use crate::run::Answer;
use crate::run::Options;
use crate::schedule::validation as schedule;
use crate::stack::with_large_stack;
use crate::task::Task;
use crate::verify::{conclude, read};
use anyhow::Result;
use document::{Document, Edge};
use follow::Run;
use guide::{Guide, GuideState};
use places::Places;
use std::path::Path;
use std::time::Instant;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Validation {
    Confirmed,
    Rejected(String),
    Unknown(String),
}

/// Fails if a file cannot be read, or the witness is malformed or for another program.
pub(crate) fn validate(witness: &Path, program: Task, options: &Options) -> Result<Validation> {
    with_large_stack(|| {
        let started = Instant::now();
        let document = Document::read(witness)?;
        let task = document.task(witness, program)?;
        if task.entry != "main" {
            return Ok(Validation::Unknown(format!(
                "a witness cannot hold the arguments of `{}`",
                task.entry
            )));
        }
        if let Some(text) = &task.property.unsupported {
            return Ok(Validation::Unknown(format!(
                "the property `{text}` is not supported"
            )));
        }
        let options = Options {
            all_errors: false,
            widest_precondition: false,
            ..options.clone()
        };
        match read(&task, &options, started)
            .and_then(|subject| judge(&document, &subject, &options, started))
        {
            Err(problem) => problem
                .downcast()
                .map(|Unhandled(reason)| Validation::Unknown(reason)),
            validation => validation,
        }
    })
}

/// A program with the marks that its guide watches.
struct Guided {
    program: Program,
    marks: Marks,
    guide: Guide,
}

impl Guided {
    fn new(
        document: &Document,
        source: &Source,
        original: &Program,
        budget: &Budget,
    ) -> Result<Guided> {
        let no_marks = Marks::default();
        let needs_mark = |edge: &Edge| edge.way.is_some() || edge.holds_before;
        // Most witnesses speak of inputs alone, and the program need not be read again for them.
        if !document.edges().any(needs_mark)
            && let Ok(guide) = Guide::new(document, original, &no_marks, budget)
        {
            return Ok(Guided {
                program: original.clone(),
                marks: no_marks,
                guide,
            });
        }
        let (mut program, mut marks) = source.lower_marked(original, &[], budget)?;
        let assumptions =
            guide::assumptions(document, &Places::new(original, &marks)).map_err(Unhandled)?;
        if !assumptions.is_empty() {
            let texts = Vec::from_iter(
                assumptions
                    .into_iter()
                    .map(|(_, statement, text)| (statement, text)),
            );
            (program, marks) = source.lower_marked(original, &texts, budget)?;
        }
        let guide = Guide::new(document, original, &marks, budget).map_err(Unhandled)?;
        let watched = guide.watched();
        let is_idle = |site| {
            let is_asked = |event: &Event| matches!(event, Event::Question(_) | Event::Answer(..));
            marks.at(site).is_some_and(|mark| !is_asked(&mark.event)) && !watched.contains(&site)
        };
        for function in &mut program.functions {
            for block in &mut function.blocks {
                block
                    .steps
                    .retain(|step| !matches!(step.stmt, Stmt::Input(_, site) if is_idle(site)));
            }
            function.tidy();
        }
        Ok(Guided {
            program,
            marks,
            guide,
        })
    }
}

fn judge(
    document: &Document,
    subject: &Subject,
    options: &Options,
    started: Instant,
) -> Result<Validation> {
    let (program, budget) = (&subject.models.program, options.budget(started));
    let guided = Guided::new(document, &subject.source, program, &budget)?;
    let guide = &guided.guide;
    let is_target = |error: ErrorId| {
        guide
            .states
            .iter()
            .any(|state| state.targets.contains(&error))
    };
    let has_choice = guide.states.iter().any(GuideState::has_choice);
    let run = follow::follow(&guided, &budget);
    match run.outcome {
        _ if run.is_doubtful => {}
        Outcome::Unsupported(ref what) if run.open_questions > 0 => {
            return Ok(Validation::Unknown(what.to_string()));
        }
        Outcome::Error(error) if guide.states[run.state].targets.contains(&error) => {
            let replayed = error_of(subject, Script::fold(&run.reads), &budget)?;
            if replayed == Some(error) {
                return Ok(Validation::Confirmed);
            }
        }
        Outcome::Paused => {
            if guided.marks.all.is_empty()
                && let Some(values) = constrain::steady_values(program, guide)
            {
                let has_sinks = guide.states.iter().any(|state| !state.barred.is_empty());
                let fits = |found: &Violation| match has_sinks {
                    true => guide.accepts(program, &found.script, found.error),
                    false => is_target(found.error),
                };
                let effort = budget.share(schedule::STEADY_VALUES).effort_left();
                let pinned = subject.with_program(constrain::pinned(program, &values));
                if matches!(conclude(&pinned, options, started, Some(effort))?, Answer::False(found, _) if fits(&found))
                {
                    return Ok(Validation::Confirmed);
                }
            }
            // What the compiled program does from here on is not seen, so the witness must not restrict it.
            let last = &guide.states[run.state];
            if !last.targets.is_empty()
                && last.barred.is_empty()
                && last.moves.iter().all(|step| step.to != run.state)
                && error_of(
                    subject,
                    continued(&run),
                    &budget.share(schedule::CONTINUED_RUN),
                )?
                .is_some_and(|error| last.targets.contains(&error))
            {
                return Ok(Validation::Confirmed);
            }
        }
        _ if !run.has_guessed
            && !has_choice
            && let Some(reason) = objection(&run, program, is_target) =>
        {
            return Ok(Validation::Rejected(reason));
        }
        _ => {}
    }
    // The product overrides what its sites return, so the inputs of its runs mean nothing to the compiled program.
    let product = Subject::new(
        subject.source.clone(),
        constrain::product(&guided.program, guide),
        None,
    );
    let answer = conclude(&product, options, started, None)?;
    subject.source.check_validity(&budget)?;

    Ok(match answer {
        Answer::False(..) => Validation::Confirmed,
        Answer::True(_) if has_choice => {
            Validation::Unknown("only the first of the witness's paths was tried".into())
        }
        Answer::True(_) => {
            Validation::Rejected("no run with the witness's values fails at its target".into())
        }
        Answer::Unknown(reason) => Validation::Unknown(reason),
    })
}

/// The error that `check` finds the run on these very inputs to reach.
fn error_of(subject: &Subject, script: Script, budget: &Budget) -> Result<Option<ErrorId>> {
    // A claim with a precondition keeps its values; one without is simplified before it is replayed.
    let precondition = Some(Precondition {
        condition: Expr::TRUE,
        is_liberal: true,
        varying: Vec::new(),
    });
    let failure = Failure {
        inputs: Inputs::Script(script),
        precondition,
        certificate: None,
    };
    match check::violation(subject, &failure, budget) {
        Ok(violation) => Ok(Some(violation.error)),
        Err(Refusal::Unconfirmed(_)) => Ok(None),
        Err(Refusal::Broken(problem)) => Err(problem.into()),
    }
}

/// The reads of an unfinished run, with the repetition that it was in going on for ever.
fn continued(run: &Run) -> Script {
    let mut script = Script::fold(&run.reads);
    if let [.., (period, 2..), (rest, 1)] = &script.groups[..]
        && period.starts_with(rest)
    {
        script.groups.pop();
    }
    if let Some((_, times @ 2..)) = script.groups.last_mut() {
        *times = Violation::FOR_EVER;
    }
    script
}

/// Why a finished run that is the witness's only one refutes it.
fn objection(run: &Run, program: &Program, is_target: impl Fn(ErrorId) -> bool) -> Option<String> {
    match run.outcome {
        Outcome::Halt => Some("the run with the witness's values ends without an error".into()),
        Outcome::Error(error) => {
            let cause = if is_target(error) {
                "before the witness has ended"
            } else {
                "which is not the target"
            };
            Some(format!(
                "the run fails at {}, {cause}",
                program.sources.short_place(program.errors[error].span)
            ))
        }
        Outcome::OutOfInputs => run.departure.map(|span| {
            format!(
                "the run leaves the witness at {}",
                program.sources.short_place(span)
            )
        }),
        Outcome::Undefined(..) => run.outcome.obstacle(&program.sources),
        _ => None,
    }
}
