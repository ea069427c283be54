//! One verification from start to end: read the program, run the portfolio, and generalise what it found.

use crate::budget::Budget;
use crate::confirm::{Audit, Auditor, Grounds, Subject, Violation};
use crate::crash;
use crate::engine::claim::Precondition;
use crate::engine::{Engine, backward};
use crate::frontend::{Source, Unhandled};
use crate::ir::{Block, ErrorId, Exit, Expr, Program};
use crate::portfolio::{self, Answer, Conclusion, Settings};
use crate::report::{Finding, Report, Verdict};
use crate::stack::with_large_stack;
use crate::task::Task;
use crate::task::compiler::Compiler;
use crate::transform::{Models, vacuity};
use crate::witness;
use anyhow::{Result, bail};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What `backward` gets to turn another engine's input into a precondition.
const GENERALISING: Duration = Duration::from_millis(20);
/// The same for a program that multiplies variables, where it succeeds at once or not at all.
const GENERALISING_PRODUCTS: Duration = Duration::from_millis(4);
/// The same, where the options show that a person wants to read the precondition.
const GENERALISING_FOR_A_READER: Duration = Duration::from_millis(300);
/// For each of the two questions that tell whether a TRUE is vacuous.
const LOOK_FOR_VACUITY: Duration = Duration::from_millis(150);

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
        let problem = match read(task, options, started).and_then(|subject| verify_subject(subject, options, started)) {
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
        let supported = "unreach-call, no-overflow, assertions and coverage-error-call";
        bail!(Unhandled(format!("the property `{text}` is not supported; {supported} are")));
    }

    let budget = options.budget(started);
    let source = Source::read(task, &budget)?;
    let program = source.lower(&budget)?;
    Ok(Subject::new(Arc::new(source), program, options.replay.then_some(options.replay_timeout)))
}

fn run_engines(
    subject: &Arc<Subject>,
    options: &Options,
    started: Instant,
    while_waiting: &mut dyn FnMut() -> bool,
) -> Result<Conclusion> {
    let engines = Vec::from_iter(Engine::ALL.iter().copied().filter(|engine| options.engines.contains(engine)));
    let settings = Settings { prunes: options.prune, is_unwieldy: witness::is_unwieldy };
    portfolio::run(subject, &engines, settings, &options.budget(started), while_waiting)
}

/// What the engines make of a variant of the program, without an audit.
pub(crate) fn conclude(subject: Subject, options: &Options, started: Instant) -> Result<Answer> {
    Ok(run_engines(&Arc::new(subject), options, started, &mut || true)?.answer)
}

fn verify_subject(subject: Subject, options: &Options, started: Instant) -> Result<Report> {
    let whole = Arc::new(subject);
    let mut report = Report::unknown(whole.task(), String::new(), started.elapsed());
    let mut auditor = Auditor::new(whole.clone(), options.budget(started));

    let mut current = whole.clone();
    loop {
        let conclusion = run_engines(&current, options, started, &mut || auditor.lets_engines_go_on())?;
        report.seconds.confirm += conclusion.confirming.as_secs_f64();
        report.engine = report.engine.or(conclusion.engine);

        let (violation, precondition) = match conclusion.answer {
            Answer::False(violation, precondition) => (violation, precondition),
            Answer::True(safety) => break report.safety = Some(safety),
            Answer::Unknown(reason) => break report.reason = Some(reason),
        };

        let begun = Instant::now();
        let precondition = generalise(&current, &violation, precondition, options, started);
        report.seconds.precondition += begun.elapsed().as_secs_f64();

        let found = violation.error;
        report.findings.push(Finding { violation, precondition });
        if !options.all_errors {
            break;
        }
        current = Arc::new(current.with_program(halting_at(&current.models.program, |error| error == found)));
    }
    report.subject = Some(whole.clone());

    let begun = Instant::now();
    hold_against_compiler(&mut report, auditor, options.all_errors)?;
    report.is_vacuous = report.verdict() == Verdict::True && is_vacuous(&whole, options, started);
    report.seconds.confirm += begun.elapsed().as_secs_f64();

    if options.widest_precondition && report.safety.is_none() && !crash::any_thread_crashed() {
        let begun = Instant::now();
        report.safe_whenever = backward::safe_inputs(&whole.models, &options.budget(started));
        report.seconds.precondition += begun.elapsed().as_secs_f64();
    }

    report.reason = report.reason.filter(|reason| !reason.is_empty());
    report.seconds.total = started.elapsed().as_secs_f64();
    let others = report.seconds.frontend + report.seconds.confirm + report.seconds.precondition;
    report.seconds.analysis = (report.seconds.total - others).max(0.0);
    Ok(report)
}

/// Leaves in the report only what the compiled program has shown itself, or does not contradict.
fn hold_against_compiler(report: &mut Report, auditor: Auditor, wants_all: bool) -> Result<()> {
    let is_executed = |finding: &Finding| matches!(finding.violation.grounds, Grounds::Execution(_));
    let is_all_executed = report.safety.is_none() && report.findings.iter().all(is_executed);
    if is_all_executed && !report.findings.is_empty() {
        return Ok(());
    }

    let objection = match auditor.finish()? {
        Audit::BothFail if report.safety.is_some() && report.findings.is_empty() => {
            Some(portfolio::contradiction("prove", "the audit"))
        }
        Audit::Agrees | Audit::BothFail => None,
        Audit::Incomplete(cause) => {
            report.not_run_because = Some(cause).filter(|_| !is_all_executed);
            None
        }
        // There is no verdict to object to, and the engines' reason says more.
        Audit::OutOfTime | Audit::Disagrees(_) if is_all_executed => None,
        Audit::OutOfTime => Some("time limit reached while holding the model against the compiler".into()),
        Audit::Disagrees(reason) => Some(reason),
        Audit::Fails(subject, violation) => {
            report.findings.retain(is_executed);
            if report.findings.iter().all(|finding| finding.violation.error != violation.error) {
                report.findings.push(Finding { violation, precondition: None });
            }
            report.subject = Some(subject);
            Some("the compiled program and our model differ".into())
        }
    };

    if objection.is_some() {
        report.findings.retain(is_executed);
        report.engine = None;
        report.safety = None;
        report.reason = objection.filter(|_| report.findings.is_empty() || wants_all);
    }
    report.safety = report.safety.take().filter(|_| report.findings.is_empty());
    Ok(())
}

/// Whether the assumptions keep every run from the error sites, as far as a brief look shows.
fn is_vacuous(subject: &Subject, options: &Options, started: Instant) -> bool {
    let program = &subject.models.program;
    let answer = |variant: Program| {
        let timeout = LOOK_FOR_VACUITY.min(options.budget(started).remaining());
        let brief = Options { timeout, engines: Engine::ALL.to_vec(), ..options.clone() };
        conclude(Subject::new(subject.source.clone(), variant, None), &brief, Instant::now())
    };

    let Some(past_assumptions) = vacuity::failing_past_assumptions(program) else { return false };
    matches!(answer(past_assumptions), Ok(Answer::True(_)))
        && matches!(answer(vacuity::without_assumptions(program)), Ok(Answer::False(..)))
}

/// The precondition to report with a violation, given the one that its engine had.
fn generalise(
    subject: &Subject,
    violation: &Violation,
    mut precondition: Option<Precondition>,
    options: &Options,
    started: Instant,
) -> Option<Precondition> {
    let program = &subject.models.program;
    let is_one_of_many = options.all_errors && program.errors.len() > 1;
    if is_one_of_many {
        // Unless it came from one path, it may take in inputs that fail elsewhere.
        precondition = precondition.filter(|precondition| !precondition.varying.is_empty());
    }

    let may_analyse = options.engines.contains(&Engine::Backward);
    let wants_more = options.widest_precondition || (precondition.is_none() && may_analyse);
    // A crashed thread may hold a lock of Z3's for ever.
    if !wants_more || crash::any_thread_crashed() {
        return precondition;
    }

    let budget = options.budget(started);
    let starts_at_main = subject.task().entry == "main";
    let slice = budget.slice(match (options.widest_precondition, is_one_of_many) {
        (true, true) => budget.remaining() / 2 / program.errors.len() as u32,
        (true, false) => budget.remaining() / 2,
        (false, false) if starts_at_main && has_products(program) => GENERALISING_PRODUCTS,
        (false, false) if starts_at_main => GENERALISING,
        (false, _) => GENERALISING_FOR_A_READER,
    });

    let own = is_one_of_many.then(|| Models::new(halting_at(program, |error| error != violation.error)));
    let models = own.as_ref().unwrap_or(&subject.models);
    backward::generalise(models, &violation.script, options.widest_precondition, &slice).or(precondition)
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
