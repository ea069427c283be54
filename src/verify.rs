//! One verification from start to end: read the program, run the portfolio, and generalise what it found.

use crate::budget::Budget;
use crate::confirm::{Grounds, Subject};
use crate::crash;
use crate::engine::{Engine, backward};
use crate::frontend::{self, Unhandled};
use crate::ir::{Block, ErrorId, Exit, Expr, Program};
use crate::portfolio::{self, Answer, Conclusion, Settings};
use crate::report::{Finding, Report};
use crate::stack::with_large_stack;
use crate::task::Task;
use crate::transform::{self, Models};
use crate::witness;
use anyhow::Result;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What `backward` gets to turn another engine's input into a precondition.
const GENERALISING: Duration = Duration::from_millis(20);
/// The same for a program that multiplies variables, where it succeeds at once or not at all.
const GENERALISING_PRODUCTS: Duration = Duration::from_millis(4);
/// The same, where the options show that a person wants to read the precondition.
const GENERALISING_FOR_A_READER: Duration = Duration::from_millis(300);
/// A search that lasts this long is worth asking the compiler whether the program is valid at all.
const VALIDITY_CHECK_AFTER: Duration = Duration::from_millis(400);

/// How to verify. Start from `Options::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Wall time for the verdict, replay included.
    pub timeout: Duration,
    /// The engines to run.
    pub engines: Vec<Engine>,
    /// How many engines may run at once.
    pub jobs: usize,
    /// An engine that takes the process past this many bytes is stopped.
    pub memory_limit: u64,
    /// Whether the compiled program may be run. If not, FALSE rests on a proof or on the interpreter.
    pub replay: bool,
    /// The first time limit for a compiled run that is not known to end.
    pub replay_timeout: Duration,
    /// Spend what is left of the time on the widest preconditions, for failure and for safety.
    pub widest_precondition: bool,
    /// Go on after a violation, to find every error that can be reached.
    pub all_errors: bool,
    /// Whether `search` uses necessary preconditions; off only to measure their gain.
    pub prune: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            timeout: Duration::from_secs(60),
            engines: Engine::ALL.to_vec(),
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            memory_limit: 4 << 30,
            replay: true,
            replay_timeout: Duration::from_secs(2),
            widest_precondition: false,
            all_errors: false,
            prune: true,
        }
    }
}

impl Options {
    /// A budget for what is left of the time since `started`.
    pub(crate) fn budget(&self, started: Instant) -> Budget {
        Budget::new(self.timeout.saturating_sub(started.elapsed()), self.memory_limit, self.jobs)
    }
}

/// Decides whether the task's program can reach an error.
///
/// # Errors
/// If a file cannot be read or is not valid C, or the C compiler is missing. A valid program that backwit cannot handle
/// gives a report with the verdict UNKNOWN instead.
pub fn verify(task: &Task, options: &Options) -> Result<Report> {
    with_large_stack(|| {
        let started = Instant::now();
        let lowered = match &task.property.unsupported {
            Some(text) => Err(Unhandled(format!("the property `{text}` is not supported; unreach-call, no-overflow, assertions and coverage-error-call are")).into()),
            None => frontend::lower(task, &options.budget(started)),
        };
        match lowered.and_then(|program| verify_program(task, program, options, started)) {
            Err(ref problem) if let Some(Unhandled(reason)) = problem.downcast_ref() => {
                frontend::check_validity(task, &options.budget(started))?;
                Ok(Report::unknown(task, reason.clone(), started.elapsed()))
            }
            report => report,
        }
    })
}

/// Verifies a program that is already lowered. The caller has a large stack.
pub(crate) fn verify_program(task: &Task, mut program: Program, options: &Options, started: Instant) -> Result<Report> {
    transform::drop_unread_havocs(&mut program);
    let mut report = Report::unknown(task, String::new(), started.elapsed());
    let (lowered_at, mut is_known_valid) = (Instant::now(), false);
    let mut check_validity =
        |after: Duration| match lowered_at.elapsed() >= after && !std::mem::replace(&mut is_known_valid, true) {
            true => frontend::check_validity(task, &options.budget(started)),
            false => Ok(()),
        };
    let engines: Vec<Engine> = Engine::ALL.iter().copied().filter(|engine| options.engines.contains(engine)).collect();
    let replay_timeout = options.replay.then_some(options.replay_timeout);
    let subject = |program: Program| Arc::new(Subject::new(task.clone(), program, replay_timeout));
    let (whole, mut generalising) = (subject(program), Duration::ZERO);
    let (mut current, settings) =
        (whole.clone(), Settings { prunes: options.prune, is_unwieldy: witness::is_unwieldy });
    loop {
        let conclusion = portfolio::run(&current, &engines, settings, &options.budget(started), &mut || {
            check_validity(VALIDITY_CHECK_AFTER)
        })?;
        let Conclusion { answer, engine, confirming } = conclusion;
        report.seconds.confirm += confirming.as_secs_f64();
        report.engine = report.engine.or(engine);
        let (violation, mut precondition) = match answer {
            Answer::False(violation, precondition) => (violation, precondition),
            Answer::True(safety) => break report.safety = Some(safety).filter(|_| report.findings.is_empty()),
            Answer::Unknown(reason) => break report.reason = Some(reason),
        };
        let found = violation.error;
        let is_one_of_many = options.all_errors && current.models.program.errors.len() > 1;
        if is_one_of_many {
            // Unless it came from one path, it may take in inputs that fail elsewhere.
            precondition = precondition.filter(|precondition| !precondition.varying.is_empty());
        }
        let wants_more = options.widest_precondition || (precondition.is_none() && engines.contains(&Engine::Backward));
        // A crashed thread may hold a lock of Z3's for ever.
        if wants_more && !crash::any_thread_crashed() {
            let (begun, budget) = (Instant::now(), options.budget(started));
            let own = is_one_of_many.then(|| Models::new(halting_at(&current.models.program, |error| error != found)));
            let slice = budget.slice(match (options.widest_precondition, is_one_of_many) {
                (true, true) => budget.remaining() / 2 / current.models.program.errors.len() as u32,
                (true, false) => budget.remaining() / 2,
                (false, false) if task.entry == "main" && has_products(&current.models.program) => {
                    GENERALISING_PRODUCTS
                }
                (false, false) if task.entry == "main" => GENERALISING,
                (false, _) => GENERALISING_FOR_A_READER,
            });
            let models = own.as_ref().unwrap_or(&current.models);
            precondition =
                backward::generalise(models, &violation.script, options.widest_precondition, &slice).or(precondition);
            generalising += begun.elapsed();
        }
        report.findings.push(Finding { violation, precondition });
        if !options.all_errors {
            break;
        }
        current = subject(halting_at(&current.models.program, |error| error == found));
    }
    if !report.findings.iter().any(|finding| matches!(finding.violation.grounds, Grounds::Execution(_))) {
        let begun = Instant::now();
        check_validity(Duration::ZERO)?;
        report.seconds.frontend += begun.elapsed().as_secs_f64();
    }
    if options.widest_precondition && report.safety.is_none() && !crash::any_thread_crashed() {
        let (begun, budget) = (Instant::now(), options.budget(started));
        report.safe_whenever = backward::safe_inputs(&whole.models, &budget);
        generalising += begun.elapsed();
    }
    report.reason = report.reason.filter(|reason| !reason.is_empty());
    report.seconds.precondition = generalising.as_secs_f64();
    report.seconds.total = started.elapsed().as_secs_f64();
    let others = report.seconds.frontend + report.seconds.confirm + report.seconds.precondition;
    report.seconds.analysis = (report.seconds.total - others).max(0.0);
    report.subject = Some(whole);
    Ok(report)
}

fn has_products(program: &Program) -> bool {
    program.blocks().flat_map(Block::expressions).any(Expr::is_nonlinear)
}

/// The program with some of its errors turned into plain ends of the run.
fn halting_at(program: &Program, is_chosen: impl Fn(ErrorId) -> bool) -> Program {
    let mut changed = program.clone();
    let blocks = changed.functions.iter_mut().flat_map(|function| &mut function.blocks);
    for block in blocks.filter(|block| matches!(block.exit, Exit::Error(error) if is_chosen(error))) {
        block.exit = Exit::Halt;
    }
    changed
}
