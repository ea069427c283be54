//! Hands out turns, passes claims to their checkers, and decides when the run is over.
//!
//! A turn is an amount of effort, and the next goes to the seat that has spent least. So with one core the order of all
//! work, and with it the answer, does not depend on the clock.

use super::conclusion::{Answer, Conclusion};
use super::protocol::{Confirmed, Event, Message, Rejection, Request};
use super::seat::{Pending, Phase, Seat};
use super::{Options, in_worker};
use crate::budget::{Budget, Effort, Stop};
use crate::check::{Refusal, Subject};
use crate::engine::{Engine, Settings};
use crate::evidence::{Claim, Failure, Inputs};
use crate::ir::{Program, Script};
use crate::process::{Loss, Worker, first_ready};
use crate::schedule::cores;
use anyhow::Result;
use std::time::{Duration, Instant};

/// How often the memory is measured and the caller is asked whether to go on.
const WATCH_INTERVAL: Duration = Duration::from_millis(25);
/// An UNKNOWN names no more obstacles than this.
const MOST_OBSTACLES: usize = 2;

/// One run of the engines on a subject.
pub(crate) struct Portfolio<'a> {
    pub subject: &'a Subject,
    pub options: &'a Options,
    pub budget: Budget,
    /// For all engines together.
    pub most_effort: Option<Effort>,
    /// Whether a run reads so much that its witness would be of little use.
    pub is_unwieldy: fn(&Script, &Program) -> bool,
}

impl Portfolio<'_> {
    /// `goes_on` is asked many times a second. This fails if no claim can be checked.
    pub fn run(self, goes_on: &mut dyn FnMut() -> bool) -> Result<Conclusion> {
        let mut supervisor = Supervisor::new(self);
        let conclusion = supervisor.supervise(goes_on)?;
        Ok(supervisor.wind_up(conclusion))
    }
}

struct Supervisor<'a> {
    portfolio: Portfolio<'a>,
    seats: Vec<Seat>,
    obstacles: Vec<String>,
    /// A confirmed but unwieldy run, which stands if nothing better comes soon.
    fallback: Option<Conclusion>,
}

fn seats(options: &Options) -> Vec<Seat> {
    let engines = Engine::ALL
        .iter()
        .filter(|engine| options.engines.contains(engine));
    let mut seats: Vec<Seat> = engines.map(|&engine| Seat::new(engine, 0)).collect();

    if options.engines.contains(&Engine::Search) {
        let spare_cores = options
            .jobs
            .saturating_sub(seats.len())
            .min(cores::MOST_FURTHER_SEARCHES);
        seats.extend((1..=spare_cores as u64).map(|seed| Seat::new(Engine::Search, seed)));
    }
    seats
}

impl<'a> Supervisor<'a> {
    fn new(portfolio: Portfolio<'a>) -> Self {
        let doubt = portfolio
            .subject
            .models
            .program
            .premises
            .doubts
            .first()
            .cloned();
        Supervisor {
            seats: seats(portfolio.options),
            obstacles: Vec::from_iter(doubt),
            fallback: None,
            portfolio,
        }
    }

    fn total_effort(&self) -> Effort {
        self.seats
            .iter()
            .fold(Effort::ZERO, |sum, seat| sum + seat.effort)
    }

    fn is_over(&self) -> bool {
        self.seats.iter().all(|seat| seat.phase == Phase::Finished)
            || self.portfolio.budget.time_left().is_zero()
            || self
                .portfolio
                .most_effort
                .is_some_and(|most| self.total_effort() >= most)
    }

    fn supervise(&mut self, goes_on: &mut dyn FnMut() -> bool) -> Result<Conclusion> {
        let mut last_watch = Instant::now();
        loop {
            self.hand_out_turns();
            if self.is_over() {
                break;
            }

            if let Some(index) =
                self.ready_seat(WATCH_INTERVAL.min(self.portfolio.budget.time_left()))
                && let Some(conclusion) = self.hear(index)?
            {
                return Ok(conclusion);
            }

            if last_watch.elapsed() >= WATCH_INTERVAL {
                last_watch = Instant::now();
                self.enforce_memory_limit();
                if !goes_on() {
                    break;
                }
            }
        }
        Ok(self
            .fallback
            .take()
            .unwrap_or_else(|| Conclusion::unknown(self.reason())))
    }

    fn reason(&self) -> String {
        let mut parts = self.obstacles.clone();
        parts.extend(
            self.portfolio
                .budget
                .time_left()
                .is_zero()
                .then(|| Stop::Time.to_string()),
        );
        if parts.is_empty() {
            "no failing input and no proof were found".into()
        } else {
            parts.join("; ")
        }
    }

    /// Ends the workers, and holds the conclusion against whatever else has been confirmed by now.
    fn wind_up(mut self, mut conclusion: Conclusion) -> Conclusion {
        while let Some(index) = self.ready_seat(Duration::ZERO) {
            let was_checking = self.seats[index].pending.is_some();
            if was_checking && let Ok(Some(other)) = self.hear(index) {
                conclusion = conclusion.beside(&other);
            }
            self.seats[index].enter(Phase::Waiting);
        }
        if let Some(other) = &self.fallback {
            conclusion = conclusion.beside(other);
        }

        self.seats
            .iter()
            .flat_map(Seat::workers)
            .for_each(Worker::kill);
        let is_late = self.portfolio.budget.time_left().is_zero();
        let cause = if is_late {
            Stop::Time.to_string()
        } else {
            "the run is over".into()
        };
        for seat in self
            .seats
            .iter_mut()
            .filter(|seat| seat.phase != Phase::NotStarted)
        {
            seat.finish(&cause);
            conclusion.statistics.add(seat.engine, &seat.activity);
        }
        conclusion
    }

    fn hand_out_turns(&mut self) {
        while self.seats.iter().filter(|seat| seat.is_running()).count()
            < self.portfolio.options.jobs.max(1)
            && let Some(index) = self.next_in_queue()
        {
            match self.seats[index].phase {
                Phase::NotStarted => self.start(index),
                _ => self.seats[index].resume(),
            }
        }
    }

    fn next_in_queue(&self) -> Option<usize> {
        let is_confirming = |seat: &Seat| {
            let is_fresh_failure =
                |claim: &Pending| claim.is_failure && claim.since.elapsed() < cores::REST_FOR_CHECK;
            seat.is_running() && seat.pending.as_ref().is_some_and(is_fresh_failure)
        };
        if self.seats.iter().any(is_confirming) {
            return None;
        }

        let most_spent = self
            .seats
            .iter()
            .map(|seat| seat.effort)
            .max()
            .unwrap_or_default();
        let is_idle = !self.seats.iter().any(Seat::is_running);
        let is_due = |index: &usize| match self.seats[*index].phase {
            Phase::NotStarted => is_idle || self.seats[*index].priority().head_start <= most_spent,
            phase => phase == Phase::Waiting,
        };
        (0..self.seats.len())
            .filter(is_due)
            .min_by_key(|&index| self.seats[index].place_in_queue())
    }

    fn start(&mut self, index: usize) {
        let Portfolio {
            subject,
            options,
            ref budget,
            is_unwieldy,
            ..
        } = self.portfolio;
        let seat = &mut self.seats[index];
        let engine = seat.engine;
        let settings = Settings {
            prunes: options.prune,
            seed: seat.seed,
            is_unwieldy,
        };

        seat.enter(Phase::Running(Instant::now()));
        match Worker::start(engine.name(), |parent| {
            in_worker::run_engine(engine, subject, settings, budget, parent)
        }) {
            Ok(worker) => seat.worker = Some(worker),
            Err(loss) => self.lose(index, &loss),
        }
    }

    fn ready_seat(&self, time: Duration) -> Option<usize> {
        let mut indices = Vec::new();
        let mut channels = Vec::new();
        for (index, seat) in self.seats.iter().enumerate() {
            if let Some(worker) = seat.active().filter(|_| seat.is_running()) {
                indices.push(index);
                channels.push(worker.channel());
            }
        }
        first_ready(&channels, time).map(|position| indices[position])
    }

    /// Acts on the next message of a seat.
    fn hear(&mut self, index: usize) -> Result<Option<Conclusion>> {
        let seat = &mut self.seats[index];
        let message: Message = match seat.active_mut().map(Worker::receive) {
            Some(Ok(message)) => message,
            Some(Err(loss)) => {
                self.lose(index, &loss);
                return Ok(None);
            }
            None => return Ok(None),
        };
        seat.effort += message.effort;
        seat.activity.runs += message.runs;

        match message.event {
            Event::Paused => seat.enter(Phase::Waiting),
            Event::Began(name) => seat.begin_attempt(name),
            Event::Ended(ending) => seat.end_attempt(ending),
            Event::Finished => seat.finish("it can get no further"),
            Event::Obstacle(text) => self.note(index, text),
            Event::Shared(inputs) => {
                let others = self
                    .seats
                    .iter_mut()
                    .enumerate()
                    .filter(|(other, _)| *other != index);
                others.for_each(|(_, other)| other.offer(&inputs));
            }
            Event::Claimed(request) => self.pass_to_checker(index, request),
            Event::Checked(result, rejection) => return self.judge(index, result, &rejection),
        }
        Ok(None)
    }

    fn note(&mut self, index: usize, obstacle: String) {
        if !self.obstacles.contains(&obstacle) && self.obstacles.len() < MOST_OBSTACLES {
            tracing::info!("{}: {obstacle}", self.seats[index].name());
            self.obstacles.push(obstacle);
        }
    }

    /// A lost checker costs one claim, and a lost engine costs its seat. Either is always named in the reason.
    fn lose(&mut self, index: usize, loss: &Loss) {
        let seat = &mut self.seats[index];
        let text = if seat.pending.is_some() {
            seat.checker = None;
            seat.reject(&Rejection::default());
            format!("the check of a claim by {} {loss}", seat.name())
        } else {
            seat.finish(&loss.to_string());
            format!("{} {loss}", seat.name())
        };

        if !self.obstacles.contains(&text) {
            self.obstacles.push(text);
        }
    }

    fn is_unwieldy(&self, script: &Script) -> bool {
        (self.portfolio.is_unwieldy)(script, &self.portfolio.subject.models.program)
    }

    fn pass_to_checker(&mut self, index: usize, request: Request) {
        let failure = match &request.claim {
            Claim::Failure(failure) => Some(failure),
            Claim::Safety(_) => None,
        };
        let is_no_better = self.fallback.is_some()
            && matches!(failure, Some(Failure { inputs: Inputs::Script(script), .. }) if self.is_unwieldy(script));

        let seat = &mut self.seats[index];
        if is_no_better {
            return seat.reject(&Rejection::default());
        }
        seat.activity.claims += 1;
        seat.pending = Some(Pending {
            since: Instant::now(),
            is_failure: failure.is_some(),
            precondition: failure.and_then(|failure| failure.precondition.clone()),
        });

        let Portfolio {
            subject,
            ref budget,
            ..
        } = self.portfolio;
        let start = || {
            Worker::start("checker", |parent| {
                in_worker::run_checker(subject, budget, parent)
            })
        };
        match seat.checker.take().map_or_else(start, Ok) {
            Ok(checker) => seat.checker.insert(checker).send(&request),
            Err(loss) => self.lose(index, &loss),
        }
    }

    fn judge(
        &mut self,
        index: usize,
        result: Result<Confirmed, Refusal>,
        rejection: &Rejection,
    ) -> Result<Option<Conclusion>> {
        let seat = &mut self.seats[index];
        let Some(claim) = seat.pending.take() else {
            return Ok(None);
        };
        let answer = match result {
            Ok(Confirmed::Failure(violation)) => Answer::False(violation, claim.precondition),
            Ok(Confirmed::Safety(safety)) => Answer::True(safety),
            Err(Refusal::Unconfirmed(obstacle)) => {
                seat.reject(rejection);
                obstacle
                    .into_iter()
                    .for_each(|obstacle| self.note(index, obstacle));
                return Ok(None);
            }
            Err(Refusal::Broken(problem)) => return Err(problem.into()),
        };

        let confirming = claim.since.elapsed();
        tracing::info!(
            "{}: a claim is confirmed ({:.3} s)",
            seat.name(),
            confirming.as_secs_f64()
        );
        let engine = Some(seat.engine);
        let can_wait =
            matches!(&answer, Answer::False(violation, _) if self.is_unwieldy(&violation.script));
        let conclusion = Conclusion {
            answer,
            engine,
            confirming,
            statistics: Default::default(),
        };
        if !can_wait {
            return Ok(Some(conclusion));
        }

        self.seats[index].reject(rejection);
        if self.fallback.is_none() {
            let until = self.total_effort() + cores::PATIENCE;
            self.portfolio.most_effort = Some(
                self.portfolio
                    .most_effort
                    .map_or(until, |most| most.min(until)),
            );
            self.fallback = Some(conclusion);
        }
        Ok(None)
    }

    /// Stops the seat that uses most, if all together use too much.
    fn enforce_memory_limit(&mut self) {
        let bytes: Vec<u64> = self
            .seats
            .iter()
            .map(|seat| seat.workers().map(Worker::own_bytes).sum())
            .collect();
        if bytes.iter().sum::<u64>() <= self.portfolio.budget.memory_bytes() {
            return;
        }

        let Some(largest) = (0..bytes.len()).max_by_key(|&index| bytes[index]) else {
            return;
        };
        let seat = &mut self.seats[largest];
        seat.finish("memory limit reached");
        self.obstacles
            .push(format!("{}: memory limit reached", seat.name()));
    }
}
