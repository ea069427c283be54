//! One engine's place in the portfolio: its worker, the checker of its claims, and what it has spent.
//!
//! The engine waits while its claim is checked, so the two share one turn on a core.

use super::in_worker::MOST_SHARED;
use super::protocol::{Rejection, Turn};
use super::statistics::Activity;
use crate::budget::{Effort, Share};
use crate::engine::{Ending, Engine, Goal, Outlook};
use crate::evidence::Precondition;
use crate::ir::machine::Bits;
use crate::process::Worker;
use crate::schedule::cores::{self, Priority};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    NotStarted,
    /// Since then.
    Running(Instant),
    Waiting,
    /// It has nothing to do, unless goals come.
    Idle,
    Finished,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    First,
    /// A further search, from this seed.
    Further(u64),
    /// It works on the variant in which indeterminate values are inputs.
    Supposing,
}

/// A claim that is with the checker.
pub(super) struct Pending {
    pub since: Instant,
    pub is_failure: bool,
    pub precondition: Option<Precondition>,
}

/// An attempt of the engine's, with what had been spent when it began.
struct Attempt {
    name: String,
    time: Duration,
    effort: Effort,
}

pub(super) struct Seat {
    pub engine: Engine,
    pub role: Role,
    /// The part of the program that it works on, if that has been split.
    pub part: Option<usize>,
    pub phase: Phase,
    pub has_started: bool,
    pub worker: Option<Worker>,
    pub checker: Option<Worker>,
    pub pending: Option<Pending>,
    pub effort: Effort,
    /// What counts of that in the queue.
    charged: Effort,
    pub outlook: Outlook,
    pub activity: Activity,
    attempt: Option<Attempt>,
    shared: Vec<Vec<Bits>>,
    goals: Vec<Goal>,
}

impl Seat {
    pub fn new(engine: Engine, role: Role) -> Seat {
        Seat {
            engine,
            role,
            part: None,
            phase: Phase::NotStarted,
            has_started: false,
            worker: None,
            checker: None,
            pending: None,
            effort: Effort::ZERO,
            charged: Effort::ZERO,
            outlook: Outlook::Ordinary,
            activity: Activity::default(),
            attempt: None,
            shared: Vec::new(),
            goals: Vec::new(),
        }
    }

    pub fn name(&self) -> String {
        let engine = self.engine.name();
        let name = match self.role {
            Role::First => engine.into(),
            Role::Further(seed) => format!("{engine} {}", seed + 1),
            Role::Supposing => format!("{engine}, supposing"),
        };
        match self.part {
            Some(part) => format!("{name}, part {}", part + 1),
            None => name,
        }
    }

    pub fn seed(&self) -> u64 {
        match self.role {
            Role::Further(seed) => seed,
            Role::First | Role::Supposing => 0,
        }
    }

    pub fn on_part(self, part: usize) -> Seat {
        Seat {
            part: Some(part),
            ..self
        }
    }

    pub fn is_first_search(&self) -> bool {
        self.engine == Engine::Search && self.role == Role::First
    }

    pub fn supposes(&self) -> bool {
        self.role == Role::Supposing
    }

    pub fn priority(&self) -> Priority {
        match self.engine {
            Engine::Search | Engine::Symbolic if self.supposes() => cores::SUPPOSING,
            _ if self.supposes() => cores::SUPPOSING_BACKWARD,
            Engine::Search if self.role != Role::First => cores::FURTHER_SEARCH,
            Engine::Search => cores::SEARCH,
            Engine::Backward | Engine::Polyhedra | Engine::Accelerate => cores::BACKWARD,
            Engine::Symbolic => cores::SYMBOLIC,
            Engine::Pdr => cores::PDR,
            Engine::Prove | Engine::Termination => cores::PROVE,
        }
    }

    pub fn spend(&mut self, effort: Effort) {
        let Share(numerator, denominator) = match self.outlook {
            Outlook::LongShot => cores::LONG_SHOT,
            Outlook::Ordinary => Share(1, 1),
            Outlook::Decisive => cores::DECISIVE,
        };
        self.effort += effort;
        self.charged += effort * numerator / denominator;
    }

    pub fn grant_credit(&mut self, effort: Effort) {
        self.charged = self.charged - effort;
    }

    /// The least goes next.
    pub fn place_in_queue(&self) -> Effort {
        let priority = self.priority();
        let Share(numerator, denominator) = priority.counted;
        priority.head_start + self.charged * numerator / denominator
    }

    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running(_))
    }

    /// The process that has the seat's turn.
    pub fn active(&self) -> Option<&Worker> {
        if self.pending.is_some() {
            self.checker.as_ref()
        } else {
            self.worker.as_ref()
        }
    }

    pub fn active_mut(&mut self) -> Option<&mut Worker> {
        if self.pending.is_some() {
            self.checker.as_mut()
        } else {
            self.worker.as_mut()
        }
    }

    pub fn workers(&self) -> impl Iterator<Item = &Worker> {
        self.worker.iter().chain(&self.checker)
    }

    pub fn time(&self) -> Duration {
        match self.phase {
            Phase::Running(since) => self.activity.time + since.elapsed(),
            _ => self.activity.time,
        }
    }

    pub fn enter(&mut self, phase: Phase) {
        self.activity.time = self.time();
        self.phase = phase;
    }

    pub fn resume(&mut self) {
        let mut turn = Turn {
            effort: cores::turn(self.effort),
            shared: Vec::new(),
            goals: Vec::new(),
        };
        if self.pending.is_none() {
            turn.shared = std::mem::take(&mut self.shared);
            turn.goals = std::mem::take(&mut self.goals);
        }

        if let Some(worker) = self.active() {
            worker.send(&turn);
        }
        self.enter(Phase::Running(Instant::now()));
    }

    /// Lets the engine go on after its claim.
    pub fn reject(&mut self, rejection: &Rejection) {
        self.pending = None;
        if let Some(worker) = &self.worker {
            worker.send(rejection);
        }
    }

    pub fn offer(&mut self, inputs: &[Bits]) {
        if self.engine.takes_shared_inputs() && self.phase != Phase::Finished {
            if self.shared.len() == MOST_SHARED {
                self.shared.remove(0);
            }
            self.shared.push(inputs.to_vec());
        }
    }

    pub fn offer_goals(&mut self, goals: &[Goal]) {
        if self.engine.takes_goals() && !goals.is_empty() {
            self.goals = goals.to_vec();
            if self.phase == Phase::Idle {
                self.enter(Phase::Waiting);
            }
        }
    }

    pub fn rest(&mut self) {
        self.enter(if self.goals.is_empty() {
            Phase::Idle
        } else {
            Phase::Waiting
        });
    }

    pub fn begin_attempt(&mut self, name: String) {
        self.activity.attempts += 1;
        self.attempt = Some(Attempt {
            name,
            time: self.time(),
            effort: self.effort,
        });
    }

    pub fn end_attempt(&mut self, ending: Ending) {
        match ending {
            Ending::Done => self.trace_attempt("done"),
            Ending::Stopped(stop) => self.trace_attempt(&stop.to_string()),
        }
    }

    fn trace_attempt(&mut self, ending: &str) {
        let Some(attempt) = self.attempt.take() else {
            return;
        };
        let seconds = self.time().saturating_sub(attempt.time).as_secs_f64();
        let effort = (self.effort - attempt.effort).duration().as_secs_f64();
        tracing::info!(
            "{}: {} ({seconds:.3} s, effort {effort:.3}): {ending}",
            self.name(),
            attempt.name
        );
    }

    /// Ends its processes.
    pub fn finish(&mut self, cause: &str) {
        if matches!(self.phase, Phase::Running(_) | Phase::Waiting | Phase::Idle) {
            self.trace_attempt(cause);
            self.enter(Phase::Finished);
            tracing::info!(
                "{}: ends after {:.3} s: {cause}",
                self.name(),
                self.activity.time.as_secs_f64()
            );
        }
        self.phase = Phase::Finished;
        self.pending = None;
        self.worker = None;
        self.checker = None;
    }
}
