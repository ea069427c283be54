//! Turns a claim into a verdict, or says why not. Only this module can construct a [`Violation`] or a [`Safety`].
//!
//! A failing run is first interpreted, which finds undefined behaviour and uninitialised values, and then compiled and
//! run. One that is too long to interpret needs a certificate, or a compiled model in the interpreter's place.
//! Nothing here knows how a claim was found.

mod audit;
mod certificate;
mod exhaustive;
pub(crate) mod harness;
mod induction;
mod interpret;
mod invariants;
pub(crate) mod native_model;
mod replay;
mod shrink;
mod x87;

pub(crate) use audit::{Audit, audit};
pub(crate) use interpret::Passage;

use crate::budget::Budget;
use crate::evidence::certificate::Certificate;
use crate::evidence::{Failure, Inputs, Proof};
use crate::execute::{Code, Outcome};
use crate::frontend::{Source, Unhandled};
use crate::ir::{ErrorId, Expr, Program, Read, Script, Span, Var};
use crate::model::{Models, Recipe};
use crate::schedule::check as schedule;
use crate::task::Task;
use interpret::InterpretedRun;
use replay::Replayed;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::Duration;

/// The steps that are interpreted before a run counts as long.
const SHORT_RUN: u64 = 3_000_000;
/// A run with more loop turns is started only for the brief replay.
const HOPELESS_RUN: f64 = 2e11;

/// A program under verification.
pub(crate) struct Subject {
    pub source: Arc<Source>,
    pub models: Models,
    pub code: Code,
    /// The first time limit of a compiled run; `None` if native code may not be run.
    pub replay_timeout: Option<Duration>,
}

impl Subject {
    pub fn new(
        source: Arc<Source>,
        mut program: Program,
        replay_timeout: Option<Duration>,
    ) -> Subject {
        crate::model::drop_unread_havocs(&mut program);
        Subject {
            source,
            code: Code::new(&program),
            models: Models::new(program),
            replay_timeout,
        }
    }

    /// The same with a variant of the program.
    pub fn with_program(&self, program: Program) -> Subject {
        Subject::new(self.source.clone(), program, self.replay_timeout)
    }

    pub fn task(&self) -> &Task {
        &self.source.task
    }
}

/// Keeps other modules from constructing a verdict. They only receive one from a checker's process.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Seal;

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
    /// The calls that are active at the error, innermost first, if the run was interpreted to its end.
    pub calls: Vec<Span>,
    /// The branches that it passed, in the order of their first visits, as far as it was interpreted.
    pub path: Vec<Passage>,
    _seal: Seal,
}

impl Violation {
    pub const FOR_EVER: u128 = u128::MAX;
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Safety {
    /// Completes "proved by …".
    pub method: String,
    /// For each loop, by the place of its keyword: a condition over `vars` that holds whenever its test is reached. It
    /// mentions only variables of the user's that are in scope there.
    pub invariants: Vec<(Span, Expr)>,
    pub vars: Vec<Var>,
    _seal: Seal,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Refusal {
    /// The claim is false, or could not be checked in time; the text, if any, is what a user can act on.
    Unconfirmed(Option<String>),
    /// No claim can be checked, as the program does not compile or the compiler is missing.
    Broken(Breakage),
}

/// An error as plain data.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Breakage {
    message: String,
    /// The program is valid, so the verdict is UNKNOWN.
    is_unhandled: bool,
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
    fn from(
        Breakage {
            message,
            is_unhandled,
        }: Breakage,
    ) -> anyhow::Error {
        if is_unhandled {
            Unhandled(message).into()
        } else {
            anyhow::Error::msg(message)
        }
    }
}

fn broken(problem: impl Into<anyhow::Error>) -> Refusal {
    Refusal::Broken(problem.into().into())
}

type Checked<T> = Result<T, Refusal>;

fn refuse<T>(reason: impl Into<String>) -> Checked<T> {
    Err(Refusal::Unconfirmed(Some(reason.into())))
}

const UNCONFIRMED: Refusal = Refusal::Unconfirmed(None);

impl From<crate::budget::Stop> for Refusal {
    fn from(_: crate::budget::Stop) -> Refusal {
        UNCONFIRMED
    }
}

/// A verdict that rests on the model alone needs a model that is not known to be off.
fn require_no_doubt(doubts: &[String]) -> Checked<()> {
    doubts.first().map_or(Ok(()), refuse)
}

fn require_no_doubt_about_failure(program: &Program) -> Checked<()> {
    require_no_doubt(&program.premises.doubts)?;
    require_no_doubt(&program.premises.doubts_about_failure)
}

pub(crate) fn safety(subject: &Subject, proof: &Proof, budget: &Budget) -> Checked<Safety> {
    require_no_doubt(&subject.models.program.premises.doubts)?;

    let plain = |method: String| Safety {
        method,
        invariants: Vec::new(),
        vars: Vec::new(),
        _seal: Seal,
    };
    match proof {
        Proof::Induction {
            recipe,
            facts,
            depth,
        } => {
            let model = subject.models.get(*recipe, budget)?;
            induction::check(&model, facts, *depth, budget)?;

            let method = if *depth == 1 {
                "an inductive invariant".into()
            } else {
                format!("{depth}-induction")
            };
            let invariants = invariants::for_users(&model, facts);
            Ok(Safety {
                invariants,
                vars: model.program.vars.clone(),
                ..plain(method)
            })
        }
        Proof::Bounded(bound) => {
            exhaustive::check_bound(subject, *bound, budget)?;
            Ok(plain("unrolling every run to its end".into()))
        }
        Proof::States { recipe, ranges } => {
            let model = subject.models.get(*recipe, budget)?;
            let count = exhaustive::check_all_states(&model, ranges, budget)?;
            Ok(plain(format!(
                "visiting all {count} states in which it reads an input"
            )))
        }
        Proof::Enumeration { recipe, ranges } => {
            let model = subject.models.get(*recipe, budget)?;
            Ok(plain(
                match exhaustive::check_all_inputs(subject, &model, ranges, budget)? {
                    1 => "running its only possible run".into(),
                    runs => format!("running all {runs} possible runs"),
                },
            ))
        }
    }
}

pub(crate) fn violation(
    subject: &Subject,
    failure: &Failure,
    budget: &Budget,
) -> Checked<Violation> {
    let is_long = failure
        .certificate
        .as_ref()
        .is_some_and(|certificate| certificate.steps() > SHORT_RUN as f64);
    let mut interpreted = interpret::interpret(
        subject,
        &failure.inputs,
        if is_long { SHORT_RUN / 30 } else { SHORT_RUN },
        budget,
    )?;
    if interpreted.error.is_none() {
        if let Some(violation) = long_run(subject, failure, &interpreted, budget)? {
            return Ok(violation);
        }
        interpreted = interpret::interpret(
            subject,
            &failure.inputs,
            u64::MAX,
            &budget.share(schedule::LONG_INTERPRETATION),
        )?;
    }
    if failure.precondition.is_none() {
        interpreted = x87::robust(
            subject,
            shrink::shrink(subject, interpreted, budget),
            budget,
        );
    }
    let (error, script) = (
        interpreted.error.ok_or(UNCONFIRMED)?,
        Script::fold(&interpreted.reads),
    );
    let grounds = match subject.replay_timeout {
        None => by_interpreter(&subject.models.program, budget)?,
        Some(_) => by_execution(
            subject,
            &script,
            error,
            interpreted.steps > 10 * SHORT_RUN,
            budget,
        )?,
    };
    Ok(Violation {
        error,
        script,
        grounds,
        calls: interpreted.calls,
        path: interpreted.path,
        _seal: Seal,
    })
}

fn by_interpreter(program: &Program, budget: &Budget) -> Checked<Grounds> {
    require_no_doubt_about_failure(program)?;
    if program.linkage.casts_addresses || crate::model::addresses_may_coincide(program, budget)? {
        exhaustive::require_opaque_addresses(program, budget)?;
    }
    Ok(Grounds::Interpreter)
}

fn by_execution(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    is_long: bool,
    budget: &Budget,
) -> Checked<Grounds> {
    let kind = subject.models.program.errors[error].kind;
    match replay::replay(subject, script, kind, is_long, Duration::MAX, budget)? {
        Replayed::Reached(seconds) => Ok(Grounds::Execution(seconds)),
        Replayed::Missed(status) => missed(&subject.models.program, error, status),
        Replayed::TooLong => Err(UNCONFIRMED),
    }
}

/// For a run whose certificate has been accepted. The optimiser often folds its loops.
fn by_proof(
    subject: &Subject,
    script: &Script,
    certificate: &Certificate,
    budget: &Budget,
) -> Checked<Grounds> {
    let program = &subject.models.program;
    if let Some(limit) = subject.replay_timeout {
        let kind = program.errors[certificate.error].kind;
        match replay::replay(
            subject,
            script,
            kind,
            true,
            limit.min(schedule::BRIEF_REPLAY),
            budget,
        ) {
            Ok(Replayed::Reached(seconds)) => return Ok(Grounds::Execution(seconds)),
            Ok(Replayed::Missed(status)) => return missed(program, certificate.error, status),
            Ok(Replayed::TooLong) => {}
            // The audit tells the user that the program does not link.
            Err(Refusal::Broken(problem)) if problem.is_unhandled => {}
            Err(refusal) => return Err(refusal),
        }
    }

    require_no_doubt_about_failure(program)?;
    Ok(Grounds::Proof(certificate.steps()))
}

fn missed<T>(program: &Program, error: ErrorId, status: std::process::ExitStatus) -> Checked<T> {
    let place = program.sources.short_place(program.errors[error].span);
    refuse(format!(
        "a run fails at {place} in our model, but the compiled program ended with {status}"
    ))
}

/// Confirms a run without interpreting it to its end; `None` if only the interpreter can vouch for it.
fn long_run(
    subject: &Subject,
    failure: &Failure,
    start: &InterpretedRun,
    budget: &Budget,
) -> Checked<Option<Violation>> {
    let (program, model) = (
        &subject.models.program,
        subject.models.get(Recipe::FAITHFUL, budget).ok(),
    );
    let script = match &failure.inputs {
        Inputs::Script(script) => Some(script.clone()),
        Inputs::Streams(streams) => {
            let reads: Vec<Read> = (0..program.sites.len())
                .map(crate::ir::SiteId::at)
                .map(|site| Read {
                    site,
                    value: streams.get(&site).copied().unwrap_or(0),
                })
                .collect();
            let agree = |a: &Read| {
                reads.iter().all(|b| {
                    program.sites[a.site].function != program.sites[b.site].function
                        || a.value == b.value
                })
            };
            reads.iter().all(agree).then(|| Script {
                groups: Vec::from_iter(
                    (!reads.is_empty()).then(|| (reads.clone(), Violation::FOR_EVER)),
                ),
            })
        }
    };
    let (Some(script), certificate) = (script, failure.certificate.as_ref()) else {
        return Ok(None);
    };
    let steps = certificate.map(Certificate::steps);
    let first_limit = subject
        .replay_timeout
        .filter(|_| steps.is_none_or(|steps| steps < HOPELESS_RUN));
    let confirmed = |error, grounds| {
        let (script, calls, path) = (script.clone(), Vec::new(), start.path.clone());
        Ok(Some(Violation {
            error,
            script,
            grounds,
            calls,
            path,
            _seal: Seal,
        }))
    };
    let is_accepted = |certificate: &&Certificate| {
        certificate::check(
            subject,
            certificate,
            &script,
            &budget.share(schedule::CERTIFICATE),
        )
        .is_ok()
    };
    if let Some(certificate) = certificate.filter(is_accepted) {
        return confirmed(
            certificate.error,
            by_proof(subject, &script, certificate, budget)?,
        );
    }
    // Only a run that is known to end, or that no choice of inputs could shorten, is worth much of the budget.
    let is_worth_it = certificate.is_some() || script.groups.is_empty();
    let limit = first_limit.map(|first| {
        if is_worth_it {
            first.max(
                budget
                    .share(schedule::COMPILED_MODEL)
                    .effort_left()
                    .duration(),
            )
        } else {
            first
        }
    });
    let outcome = match model.as_deref().zip(limit) {
        Some((model, limit)) => native_model::run(model, program, &script, limit, budget)?,
        None => None,
    };
    match outcome {
        Some(Outcome::Error(error)) => {
            confirmed(error, by_execution(subject, &script, error, true, budget)?)
        }
        Some(Outcome::Paused) => {
            crate::budget::note_shortfall();
            let reason = "a run that can only fail or go on for ever did not end in time";
            Err(Refusal::Unconfirmed(
                failure.precondition.as_ref().map(|_| reason.into()),
            ))
        }
        None | Some(Outcome::Unsupported(_)) if steps.is_some_and(|steps| steps > 1e10) => {
            refuse("a failing run is too long to execute, and its certificate was not accepted")
        }
        None | Some(Outcome::Unsupported(_)) => Ok(None),
        Some(outcome) => Err(Refusal::Unconfirmed(outcome.obstacle(&program.sources))),
    }
}
