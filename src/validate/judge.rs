//! Decides on a witness: by the one run that it suggests if that is enough, else by the engines.

use super::constrain;
use super::document::Document;
use super::follow::{Run, follow};
use super::guided::Guided;
use super::replay::error_of;
use crate::budget::Budget;
use crate::check::Subject;
use crate::execute::Outcome;
use crate::frontend::Source;
use crate::ir::Script;
use crate::run::{Answer, Options, Portfolio};
use crate::schedule::validation as schedule;
use crate::verify::{conclude, portfolio};
use anyhow::Result;
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Validation {
    Confirmed,
    /// A correctness witness is confirmed, in this way.
    Proved(String),
    Rejected(String),
    Unknown(String),
}

pub(super) fn judge(
    document: &Document,
    subject: &Subject,
    options: &Options,
    started: Instant,
) -> Result<Validation> {
    let budget = options.budget(started);
    let guided = match Guided::new(document, &subject.source, &subject.models.program, &budget) {
        Ok(guided) => guided,
        // It may state the result of a function that is defined nowhere.
        Err(problem) => {
            let product = supposing_product(document, subject, &budget).ok_or(problem)?;
            return Ok(match conclude(&product, options, started, None)? {
                Answer::False(..) => Validation::Confirmed,
                _ => Validation::Unknown("no run with the supposed values was found".into()),
            });
        }
    };
    let judge = Judge {
        document,
        subject,
        options,
        started,
        has_choice: guided.guide.has_choice(),
        budget,
        guided,
    };

    // No one run shows that a run never ends.
    if subject.models.program.termination.is_some() {
        return judge.by_engines();
    }
    match judge.by_suggested_run()? {
        Some(validation) => Ok(validation),
        None => judge.by_engines(),
    }
}

/// The product overrides what its sites return, so the inputs of its runs mean nothing to the
/// compiled program.
fn product(source: Arc<Source>, guided: &Guided) -> Subject {
    let mut program = constrain::product(&guided.program, &guided.guide);
    guided.given.build_into(&mut program);
    Subject::new(source, program, None)
}

/// The same, for the variant of the program in which indeterminate values are inputs.
fn supposing_product(document: &Document, subject: &Subject, budget: &Budget) -> Option<Subject> {
    let source = subject.source.supposing();
    let program = source.lower(budget).ok()?;
    let guided = Guided::new(document, &source, &program, budget).ok()?;
    Some(product(Arc::new(source), &guided))
}

struct Judge<'a> {
    document: &'a Document,
    subject: &'a Subject,
    options: &'a Options,
    started: Instant,
    /// The witness offers several paths, of which only the first is tried.
    has_choice: bool,
    budget: Budget,
    guided: Guided,
}

impl Judge<'_> {
    /// `None` if that run settles nothing.
    fn by_suggested_run(&self) -> Result<Option<Validation>> {
        let run = follow(&self.guided, &self.budget);
        if run.is_doubtful {
            return Ok(None);
        }

        let states = &self.guided.guide.states;
        let is_confirmed = match run.outcome {
            Outcome::Unsupported(ref what) if run.open_questions > 0 => {
                return Ok(Some(Validation::Unknown(what.to_string())));
            }
            Outcome::Error(error) if states[run.state].targets.contains(&error) => {
                error_of(self.subject, Script::fold(&run.reads), &self.budget)? == Some(error)
            }
            Outcome::Paused => self.fails_on_steady_values()? || self.fails_if_continued(&run)?,
            _ if run.has_guessed || self.has_choice => false,
            _ => return Ok(self.objection(&run).map(Validation::Rejected)),
        };
        Ok(is_confirmed.then_some(Validation::Confirmed))
    }

    /// Whether the engines find a fitting run in which each site keeps its one value.
    fn fails_on_steady_values(&self) -> Result<bool> {
        let program = &self.subject.models.program;
        let guide = &self.guided.guide;
        if !self.guided.marks.all.is_empty() || !self.guided.given.0.is_empty() {
            return Ok(false);
        }
        let Some(values) = constrain::steady_values(program, guide) else {
            return Ok(false);
        };

        let has_sinks = guide.states.iter().any(|state| !state.barred.is_empty());
        let effort = self.budget.share(schedule::STEADY_VALUES).effort_left();
        let pinned = self
            .subject
            .with_program(constrain::pinned(program, &values));
        let answer = conclude(&pinned, self.options, self.started, Some(effort))?;
        let Answer::False(found, _) = answer else {
            return Ok(false);
        };

        if has_sinks {
            Ok(guide.accepts(program, &found.script, found.error))
        } else {
            Ok(guide.is_target(found.error))
        }
    }

    /// Whether the compiled program gets to a target if it goes on as the unfinished run did.
    fn fails_if_continued(&self, run: &Run) -> Result<bool> {
        // What the compiled program does from here on is not seen, so the witness must not
        // restrict it.
        let last = &self.guided.guide.states[run.state];
        let is_unrestricted =
            last.barred.is_empty() && last.moves.iter().all(|step| step.to != run.state);
        if last.targets.is_empty() || !is_unrestricted {
            return Ok(false);
        }

        let script = continued(run);
        let budget = self.budget.share(schedule::CONTINUED_RUN);
        let error = error_of(self.subject, script, &budget)?;
        Ok(error.is_some_and(|error| last.targets.contains(&error)))
    }

    /// Why a finished run that is the witness's only one refutes it.
    fn objection(&self, run: &Run) -> Option<String> {
        let program = &self.subject.models.program;
        match run.outcome {
            Outcome::Halt => Some("the run with the witness's values ends without an error".into()),
            Outcome::Error(error) => {
                let cause = if self.guided.guide.is_target(error) {
                    "before the witness has ended"
                } else {
                    "which is not the target"
                };
                let place = program.sources.short_place(program.errors[error].span);
                Some(format!("the run fails at {place}, {cause}"))
            }
            Outcome::OutOfInputs => {
                let place = program.sources.short_place(run.departure?);
                Some(format!("the run leaves the witness at {place}"))
            }
            Outcome::Undefined(..) => run.outcome.obstacle(&program.sources),
            _ => None,
        }
    }

    fn by_engines(&self) -> Result<Validation> {
        let product = product(self.subject.source.clone(), &self.guided);
        let supposing = || supposing_product(self.document, self.subject, &self.budget);
        let portfolio = Portfolio {
            supposing: &supposing,
            ..portfolio(&product, self.options, self.started)
        };
        let answer = portfolio.run(&mut || true)?.answer;
        self.subject.source.check_validity(&self.budget)?;

        Ok(match answer {
            Answer::False(..) => Validation::Confirmed,
            Answer::True(_) if self.has_choice => {
                Validation::Unknown("only the first of the witness's paths was tried".into())
            }
            Answer::True(_) if product.watched.is_some() => {
                Validation::Rejected("every run with the witness's values ends".into())
            }
            Answer::True(_) => {
                Validation::Rejected("no run with the witness's values fails at its target".into())
            }
            Answer::Unknown(reason) => Validation::Unknown(reason),
        })
    }
}

/// The reads of an unfinished run, with the repetition that it was in going on for ever.
fn continued(run: &Run) -> Script {
    let mut script = Script::fold(&run.reads);

    // The run may have been stopped in the middle of a period.
    if let [.., (period, 2..), (rest, 1)] = &script.groups[..]
        && period.starts_with(rest)
    {
        script.groups.pop();
    }

    if let Some((_, times @ 2..)) = script.groups.last_mut() {
        *times = Script::FOR_EVER;
    }
    script
}
