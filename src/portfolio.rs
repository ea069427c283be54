//! Runs the engines side by side until a claim is confirmed or the budget ends.
//!
//! Each engine has a thread and takes turns on the cores. The caller only waits, so the deadline holds even while an
//! engine is deep inside Z3, and an engine that fails takes nothing but itself with it.

use crate::budget::{Budget, Stop};
use crate::confirm::{self, Grounds, Refusal, Safety, Subject, Violation};
use crate::crash::{self, Beacon};
use crate::engine::claim::{Claim, Failure, Inputs, Precondition};
use crate::engine::{Engine, Exchange, Work};
use crate::ir::{Program, Script};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
/// How long the engines go on after an unwieldy counterexample, in the hope of a better one.
const PATIENCE: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// Whether `search` uses necessary preconditions.
    pub prunes: bool,
    /// Whether a run reads so much that its witness would be of little use.
    pub is_unwieldy: fn(&Script, &Program) -> bool,
}

/// What the engines' threads share.
#[derive(Default)]
struct Shared {
    exchange: Exchange,
    has_fallback: AtomicBool,
}

pub(crate) enum Answer {
    False(Violation, Option<Precondition>),
    True(Safety),
    Unknown(String),
}

impl Answer {
    /// Whether it would stand even if a crash had damaged the memory of this process.
    fn rests_on_execution(&self) -> bool {
        matches!(self, Answer::False(violation, _) if matches!(violation.grounds, Grounds::Execution(_)))
    }
}

pub(crate) struct Conclusion {
    pub answer: Answer,
    pub engine: Option<Engine>,
    /// The time that confirming the answer took.
    pub confirming: Duration,
}

pub(crate) fn contradiction(prover: &str, refuter: &str) -> String {
    format!("internal error: {prover} has a proof, and {refuter} a failing run; please report this as a bug in backwit")
}

impl Conclusion {
    /// Two confirmed answers that cannot both be right show a bug in the checker or in the model.
    fn contradiction_with(&self, other: &Conclusion) -> Option<Conclusion> {
        let (proved, refuted) = match (&self.answer, &other.answer) {
            (Answer::True(_), Answer::False(..)) => (self.engine?, other.engine?),
            (Answer::False(..), Answer::True(_)) => (other.engine?, self.engine?),
            _ => return None,
        };
        let reason = contradiction(proved.name(), refuted.name());
        Some(Conclusion { answer: Answer::Unknown(reason), engine: None, confirming: self.confirming })
    }
}

enum Event {
    Concluded(Box<Conclusion>),
    /// It stands if nothing better comes soon.
    Fallback(Box<Conclusion>),
    Obstacle(String),
    Broken(anyhow::Error),
    Finished(Engine),
}

/// How long an engine waits for the cheaper ones, which settle most programs before Z3 would have started up.
fn head_start(engine: Engine) -> Duration {
    Duration::from_millis(match engine {
        Engine::Search => 0,
        Engine::Backward => 4,
        Engine::Symbolic => 40,
        Engine::Prove => 25,
    })
}

fn run_engine(
    engine: Engine,
    subject: &Subject,
    shared: &Shared,
    Settings { prunes, is_unwieldy }: Settings,
    budget: &Budget,
    events: &Sender<Event>,
) {
    let send = |event| drop(events.send(event));
    let is_unwieldy = |script: &Script| is_unwieldy(script, &subject.models.program);
    let submit = |claim: Claim, budget: &Budget| {
        let started = Instant::now();
        let checked = match claim {
            Claim::Failure(Failure { inputs: Inputs::Script(ref script), .. })
                if shared.has_fallback.load(Ordering::Relaxed) && is_unwieldy(script) =>
            {
                return false;
            }
            Claim::Failure(failure) => confirm::violation(subject, &failure, budget)
                .map(|violation| Answer::False(violation, failure.precondition)),
            Claim::Safety(proof) => confirm::safety(subject, &proof, budget).map(Answer::True),
        };
        let event = match checked {
            Ok(answer) if crash::any_thread_crashed() && !answer.rests_on_execution() => return false,
            Ok(answer) => {
                let can_wait = matches!(&answer, Answer::False(violation, _) if is_unwieldy(&violation.script));
                let conclusion = Box::new(Conclusion { answer, engine: Some(engine), confirming: started.elapsed() });
                if can_wait {
                    shared.has_fallback.store(true, Ordering::Relaxed);
                    send(Event::Fallback(conclusion));
                    return false;
                }
                Event::Concluded(conclusion)
            }
            Err(Refusal::Broken(problem)) => Event::Broken(problem),
            Err(Refusal::Unconfirmed(reason)) => {
                reason.into_iter().for_each(|reason| send(Event::Obstacle(reason)));
                return false;
            }
        };
        send(event);
        budget.cancel();
        true
    };
    let work = Work {
        models: &subject.models,
        code: &subject.code,
        budget,
        exchange: &shared.exchange,
        prunes,
        is_unwieldy: &is_unwieldy,
        submit: &submit,
        note: &|text| send(Event::Obstacle(text)),
    };
    // Most bugs are found by `search`, and the others overstay their turns inside Z3.
    let weight = if engine == Engine::Search { 2 } else { 1 };
    match budget
        .on_a_core(weight, || catch_unwind(AssertUnwindSafe(|| budget.check().and_then(|()| engine.run(&work)))))
    {
        Ok(Ok(()) | Err(Stop::Time)) => {}
        Ok(Err(stop)) => send(Event::Obstacle(format!("{}: {stop}", engine.name()))),
        Err(_) => send(Event::Obstacle(format!("{} failed inside the solver or ran out of memory", engine.name()))),
    }
    send(Event::Finished(engine));
}

/// `while_waiting` is called a few times a second, and says whether to go on.
pub(crate) fn run(
    subject: &Arc<Subject>,
    engines: &[Engine],
    settings: Settings,
    budget: &Budget,
    while_waiting: &mut dyn FnMut() -> bool,
) -> anyhow::Result<Conclusion> {
    let ((sender, events), shared) = (mpsc::channel(), Arc::new(Shared::default()));
    let mut beacons: Vec<(Engine, Beacon)> = engines.iter().map(|&engine| (engine, Beacon::new())).collect();
    for &(engine, beacon) in &beacons {
        let (subject, shared, budget, sender) = (subject.clone(), shared.clone(), budget.clone(), sender.clone());
        let delay = if engines.len() > 1 { head_start(engine) } else { Duration::ZERO };
        crate::stack::large_thread().name(engine.name().into()).spawn(move || {
            beacon.attach();
            std::thread::sleep(delay);
            run_engine(engine, &subject, &shared, settings, &budget, &sender);
        })?;
    }
    let mut obstacles = Vec::from_iter(subject.models.program.premises.doubts.first().cloned());
    let mut fallback = None::<(Instant, Box<Conclusion>)>;
    let outcome = loop {
        for (engine, _) in beacons.extract_if(.., |(_, beacon)| beacon.is_lit()) {
            obstacles.push(format!("{} crashed inside the solver or ran out of memory", engine.name()));
            budget.release_cores(1);
        }
        let has_waited = fallback.as_ref().is_some_and(|(since, _)| since.elapsed() >= PATIENCE);
        let is_over = beacons.is_empty() || budget.remaining().is_zero() || has_waited;
        match events.recv_timeout(if is_over { Duration::ZERO } else { POLL.min(budget.remaining()) }) {
            Ok(Event::Fallback(conclusion)) => _ = fallback.get_or_insert((Instant::now(), conclusion)),
            Ok(Event::Concluded(conclusion)) => {
                let mut others = Vec::from_iter(fallback.map(|(_, other)| other));
                others.extend(events.try_iter().filter_map(|event| match event {
                    Event::Concluded(other) | Event::Fallback(other) => Some(other),
                    _ => None,
                }));
                break Ok(others.iter().find_map(|other| conclusion.contradiction_with(other)).unwrap_or(*conclusion));
            }
            Ok(Event::Broken(problem)) => break Err(problem),
            Ok(Event::Obstacle(text)) => {
                obstacles.extend((obstacles.len() < 2 && !obstacles.contains(&text)).then_some(text))
            }
            Ok(Event::Finished(engine)) => beacons.retain(|(running, _)| *running != engine),
            Err(RecvTimeoutError::Timeout) if !is_over && while_waiting() => {}
            Err(_) if let Some((_, conclusion)) = fallback.take() => break Ok(*conclusion),
            Err(_) => {
                obstacles.extend(budget.remaining().is_zero().then(|| Stop::Time.to_string()));
                let reason = if obstacles.is_empty() {
                    "no failing input and no proof were found".into()
                } else {
                    obstacles.join("; ")
                };
                break Ok(Conclusion { answer: Answer::Unknown(reason), engine: None, confirming: Duration::ZERO });
            }
        }
    };
    budget.cancel();
    outcome
}
