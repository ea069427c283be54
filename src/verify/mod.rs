//! One verification from start to end: read the program, run the engines, audit and generalise what they found.

mod audited;
mod exactness;
mod invariants;
mod preconditions;
pub(crate) mod scan;

use crate::budget::{Budget, Effort};
use crate::check::Subject;
use crate::frontend::{Source, Unhandled};
use crate::ir::{Program, Site};
use crate::model::vacuity;
use crate::output::report::{Finding, Report, Verdict};
use crate::output::witness;
use crate::run::{Answer, Auditor, Options, Portfolio};
use crate::schedule;
use crate::stack::with_large_stack;
use crate::task::Task;
use crate::task::compiler::Compiler;
use anyhow::{Result, bail};
use std::sync::Arc;
use std::time::Instant;

/// Decides whether the task's program can reach an error.
///
/// The engines run in child processes, which are forked from the calling one and end before this returns. Other
/// threads may go on meanwhile, unless they use Z3. What the engines do is reported through the `tracing` crate.
///
/// # Errors
/// If a file cannot be read or is not valid C, or the C compiler is missing. A valid program that backwit cannot handle
/// gives a report with the verdict UNKNOWN instead.
pub fn verify(task: &Task, options: &Options) -> Result<Report> {
    with_large_stack(|| {
        let started = Instant::now();
        let problem = match read(task, options, started)
            .and_then(|subject| verify_subject(subject, options, started))
        {
            Ok(report) => return Ok(report),
            Err(problem) => problem,
        };

        let Unhandled(reason) = problem.downcast()?;
        let budget = options.budget(started);
        if let Some(compiler) = Compiler::of(task, &budget)? {
            compiler.check_validity(task, &budget)?;
        }
        Ok(Report::unknown(task, reason, started.elapsed()))
    })
}

pub(crate) fn read(task: &Task, options: &Options, started: Instant) -> Result<Subject> {
    if let Some(text) = &task.property.unsupported {
        let supported = "unreach-call, no-overflow, valid-memsafety, valid-memcleanup, termination, assertions \
 and coverage-error-call";
        bail!(Unhandled(format!(
            "the property `{text}` is not supported; {supported} are"
        )));
    }

    let budget = options.budget(started);
    let source = Source::read_program(task, &budget)?;
    let program = source.lower(&budget)?;
    tracing::info!(
        "read the program ({:.3} s)",
        started.elapsed().as_secs_f64()
    );
    Ok(Subject::new(
        Arc::new(source),
        program,
        options.replay.then_some(options.replay_timeout),
    ))
}

pub(crate) fn portfolio<'a>(
    subject: &'a Subject,
    options: &'a Options,
    started: Instant,
) -> Portfolio<'a> {
    Portfolio {
        subject,
        options,
        budget: options.budget(started),
        most_effort: None,
        supposing: &|| None,
        is_unwieldy: witness::is_unwieldy,
    }
}

/// What the engines make of a variant of the program, without an audit.
pub(crate) fn conclude(
    subject: &Subject,
    options: &Options,
    started: Instant,
    most_effort: Option<Effort>,
) -> Result<Answer> {
    let portfolio = Portfolio {
        most_effort,
        ..portfolio(subject, options, started)
    };
    Ok(portfolio.run(&mut || true)?.answer)
}

fn verify_subject(subject: Subject, options: &Options, started: Instant) -> Result<Report> {
    let subject = Arc::new(subject);
    let mut report = Report::unknown(subject.task(), String::new(), started.elapsed());
    report.subject = Some(subject.clone());

    let mut auditor = Auditor::new(&subject, options.budget(started));
    find_errors(&subject, options, started, &mut auditor, &mut report)?;

    let begun = Instant::now();
    audited::hold_against_compiler(&mut report, &subject, auditor, options)?;
    report.is_vacuous = report.verdict() == Verdict::True && is_vacuous(&subject, options, started);
    report.seconds.confirm += begun.elapsed().as_secs_f64();

    if let Some(safety) = report
        .safety
        .as_mut()
        .filter(|own| !own.is_inductive && own.invariants.conditions.is_empty())
    {
        safety.invariants =
            invariants::for_witness(&subject, &options.budget(started)).unwrap_or_default();
    }

    let is_exact = |finding: &Finding| {
        finding
            .precondition
            .as_ref()
            .is_some_and(|found| found.is_exact)
    };
    if options.widest_precondition
        && report.safety.is_none()
        && !report.findings.iter().any(is_exact)
    {
        let begun = Instant::now();
        report.safe_whenever = preconditions::of_safety(&subject, &options.budget(started));
        report.seconds.precondition += begun.elapsed().as_secs_f64();
    }

    report.reason = report.reason.filter(|reason| !reason.is_empty());
    report.seconds.total = started.elapsed().as_secs_f64();
    let others = report.seconds.frontend + report.seconds.confirm + report.seconds.precondition;
    report.seconds.analysis = (report.seconds.total - others).max(0.0);
    Ok(report)
}

/// Runs the engines once or, for all errors, again after each one that is found.
fn find_errors(
    whole: &Arc<Subject>,
    options: &Options,
    started: Instant,
    auditor: &mut Auditor,
    report: &mut Report,
) -> Result<()> {
    let mut subject = whole.clone();
    loop {
        let supposing = || supposing(whole, &report.findings, &options.budget(started));
        let portfolio = Portfolio {
            supposing: &supposing,
            ..portfolio(&subject, options, started)
        };
        let conclusion = portfolio.run(&mut || auditor.lets_engines_go_on())?;
        report.seconds.confirm += conclusion.confirming.as_secs_f64();
        report.statistics.absorb(&conclusion.statistics);
        report.engine = report.engine.or(conclusion.engine);

        let (violation, precondition) = match conclusion.answer {
            Answer::False(violation, precondition) => (*violation, precondition),
            Answer::True(safety) => break report.safety = Some(safety),
            Answer::Unknown(reason) => break report.reason = Some(reason),
        };

        // A condition on supposed values would speak of some that the run does not need.
        let begun = Instant::now();
        let budget = options.budget(started);
        let precondition = match conclusion.supposing {
            Some(_) => None,
            None => preconditions::of_failure(&subject, &violation, precondition, options, &budget),
        };
        report.seconds.precondition += begun.elapsed().as_secs_f64();

        report.findings.push(Finding {
            subject: conclusion.supposing.unwrap_or(whole.clone()),
            violation,
            precondition,
        });
        if !options.all_errors {
            break;
        }
        subject = Arc::new(whole.with_program(without(&whole.models.program, &report.findings)));
    }
    Ok(())
}

/// The program in which the errors that have been found just end a run.
fn without(program: &Program, found: &[Finding]) -> Program {
    program.halting_at(|error| {
        let site = &program.errors[error];
        found.iter().any(|finding| finding.error().is_same_as(site))
    })
}

/// The variant in which indeterminate values are inputs, if the program has any that can be.
fn supposing(subject: &Subject, found: &[Finding], budget: &Budget) -> Option<Subject> {
    let source = subject.source.supposing();
    let program = source.lower(budget).ok()?;
    if !program.sites.iter().any(Site::is_supposed) {
        return None;
    }
    Some(Subject::new(
        Arc::new(source),
        without(&program, found),
        subject.replay_timeout,
    ))
}

/// Whether the assumptions keep every run from the error sites, as far as a brief look shows.
fn is_vacuous(subject: &Subject, options: &Options, started: Instant) -> bool {
    let program = &subject.models.program;
    let Some(past_assumptions) = vacuity::failing_past_assumptions(program) else {
        return false;
    };
    tracing::info!("looking whether any run gets past the assumptions");

    let options = Options {
        engines: Options::default().engines,
        ..options.clone()
    };
    let answer = |variant: Program| {
        let variant = Subject::new(subject.source.clone(), variant, None);
        conclude(&variant, &options, started, Some(schedule::report::VACUITY))
    };
    matches!(answer(past_assumptions), Ok(Answer::True(_)))
        && matches!(
            answer(vacuity::without_assumptions(program)),
            Ok(Answer::False(..))
        )
}
