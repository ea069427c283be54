//! Hands out turns, passes claims to their checkers, and decides when the run is over.
//!
//! A turn is an amount of effort, and the next goes to the seat that has spent least. So with one core the order of all
//! work, and with it the answer, does not depend on the clock.

mod claims;
mod restart;

use super::conclusion::Conclusion;
use super::protocol::{Event, Message, Rejection};
use super::seat::{Pending, Phase, Role, Seat};
use super::subjects::Subjects;
use super::{Options, in_worker};
use crate::budget::{Budget, Effort, Stop};
use crate::check::{Safety, Subject};
use crate::engine::{Engine, Settings};
use crate::ir::machine::Bits;
use crate::ir::{Program, Script};
use crate::process::{Loss, Worker, first_ready};
use crate::schedule::cores;
use anyhow::Result;
use restart::Restart;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How often the memory is measured and the caller is asked whether to go on.
const WATCH_INTERVAL: Duration = Duration::from_millis(25);
/// An UNKNOWN names no more obstacles than this.
const MOST_OBSTACLES: usize = 2;
const MOST_KEPT_RUNS: usize = 2000;
const LONGEST_KEPT_RUN: usize = 4200;

/// One run of the engines on a subject.
pub(crate) struct Portfolio<'a> {
    pub subject: &'a Subject,
    pub options: &'a Options,
    pub budget: Budget,
    /// For all engines together.
    pub most_effort: Option<Effort>,
    /// Makes the variant of the subject in which indeterminate values are inputs, if there is one.
    pub supposing: &'a dyn Fn() -> Option<Subject>,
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
    subjects: Subjects<'a>,
    seats: Vec<Seat>,
    obstacles: Vec<String>,
    safe_length: Option<usize>,
    kept_runs: Vec<Vec<Bits>>,
    fallback: Option<Fallback>,
    /// A proof about errors or about hangs, which waits for the other.
    half_proof: Option<Safety>,
    /// Of the parts that are safe.
    proofs_of_parts: BTreeMap<usize, Safety>,
    /// An indeterminate value has decided something, and no seat supposes any yet.
    is_supposing_due: bool,
    restart: Restart,
}

/// A confirmed but unwieldy run, which stands if nothing better comes soon.
struct Fallback {
    conclusion: Conclusion,
    /// The total effort at which the wait ends.
    until: Effort,
}

fn seats(options: &Options, program: &Program) -> Vec<Seat> {
    let engines = Engine::with_parts()
        .filter(|engine| options.engines.contains(engine) && engine.suits(program));
    let mut seats: Vec<Seat> = engines
        .map(|engine| Seat::new(engine, Role::First))
        .collect();

    if options.engines.contains(&Engine::Search) {
        let spare_cores = options
            .jobs
            .saturating_sub(1)
            .min(cores::MOST_FURTHER_SEARCHES);
        seats.extend(
            (1..=spare_cores as u64).map(|seed| Seat::new(Engine::Search, Role::Further(seed))),
        );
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
            seats: seats(portfolio.options, &portfolio.subject.models.program),
            obstacles: Vec::from_iter(doubt),
            safe_length: None,
            kept_runs: Vec::new(),
            fallback: None,
            half_proof: None,
            // Only the search tells whether an indeterminate value decides anything.
            is_supposing_due: !portfolio.options.engines.contains(&Engine::Search),
            proofs_of_parts: BTreeMap::new(),
            subjects: Subjects::new(portfolio.subject),
            restart: Restart::of(&portfolio),
            portfolio,
        }
    }

    fn total_effort(&self) -> Effort {
        self.seats
            .iter()
            .fold(Effort::ZERO, |sum, seat| sum + seat.effort)
    }

    fn are_all_finished(&self) -> bool {
        self.seats
            .iter()
            .all(|seat| matches!(seat.phase, Phase::Finished | Phase::Idle))
    }

    fn is_over(&self) -> bool {
        let patience = self.fallback.as_ref().map(|fallback| fallback.until);
        let mut limits = self.portfolio.most_effort.into_iter().chain(patience);
        self.are_all_finished()
            || self.portfolio.budget.time_left().is_zero()
            || limits.any(|most| self.total_effort() >= most)
    }

    fn most_spent(&self) -> Effort {
        let efforts = self.seats.iter().map(|seat| seat.effort);
        efforts.max().unwrap_or_default()
    }

    /// Adds the seats that suppose values, once the others have had their head start.
    fn start_supposing_if_due(&mut self) {
        if !self.is_supposing_due
            || (self.most_spent() < cores::SUPPOSING.head_start && !self.are_all_finished())
        {
            return;
        }
        self.is_supposing_due = false;

        let make = || (self.portfolio.supposing)().map(Arc::new);
        if self.subjects.supposing.get_or_init(make).is_some() {
            let engines = Engine::with_parts()
                .filter(|engine| self.portfolio.options.engines.contains(engine));
            for engine in engines.filter(|engine| engine.can_suppose()) {
                self.seats.push(Seat::new(engine, Role::Supposing));
            }
        }
    }

    fn supervise(&mut self, goes_on: &mut dyn FnMut() -> bool) -> Result<Conclusion> {
        let mut last_watch = Instant::now();
        loop {
            self.restart_if_due(goes_on);
            self.start_supposing_if_due();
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
        Ok(match self.fallback.take() {
            Some(fallback) => fallback.conclusion,
            None => Conclusion::unknown(self.reason()),
        })
    }

    fn reason(&self) -> String {
        let mut parts = self.obstacles.clone();
        parts.extend(
            self.half_proof
                .as_ref()
                .map(|half| half.shortcoming().into()),
        );
        let premises = &self.portfolio.subject.models.program.premises;
        parts.extend(
            premises
                .restriction
                .as_ref()
                .map(|restriction| format!("no proof was tried, as {restriction}")),
        );
        parts.extend(
            self.safe_length
                .map(|length| format!("no run fails with lengths up to {length}")),
        );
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
            conclusion = conclusion.beside(&other.conclusion);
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
        for seat in self.seats.iter_mut().filter(|seat| seat.has_started) {
            seat.finish(&cause);
            conclusion.statistics.add(seat.engine, &seat.activity);
        }
        conclusion.statistics.kept_runs = self.kept_runs;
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

        let most_spent = self.most_spent();
        let is_first_look = self.restart == Restart::AfterFirstLook;
        let is_idle = !self.seats.iter().any(Seat::is_running);
        let is_due = |index: &usize| match self.seats[*index].phase {
            _ if is_first_look && !self.seats[*index].is_first_search() => false,
            Phase::NotStarted => is_idle || self.seats[*index].priority().head_start <= most_spent,
            phase => phase == Phase::Waiting,
        };

        // A further search only gets a core that no engine wants.
        let place = |&index: &usize| {
            let seat = &self.seats[index];
            (matches!(seat.role, Role::Further(_)), seat.place_in_queue())
        };
        (0..self.seats.len()).filter(is_due).min_by_key(place)
    }

    fn start(&mut self, index: usize) {
        let seat = &self.seats[index];
        let settings = Settings {
            prunes: self.portfolio.options.prune,
            seed: seat.seed(),
            is_unwieldy: self.portfolio.is_unwieldy,
        };
        let subject = self.subjects.of(seat);
        let budget = &self.portfolio.budget;

        let begun = Instant::now();
        let started = Worker::start(seat.engine.name(), |parent| {
            in_worker::run_engine(seat.engine, subject, settings, budget, parent)
        });
        self.seats[index].has_started = true;
        self.seats[index].enter(Phase::Running(begun));
        match started {
            Ok(worker) => self.seats[index].worker = Some(worker),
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
        seat.spend(message.effort);
        seat.activity.runs += message.runs;

        match message.event {
            Event::Paused => seat.enter(Phase::Waiting),
            Event::Idle => seat.rest(),
            Event::Began(name) => seat.begin_attempt(name),
            Event::Ended(ending) => seat.end_attempt(ending),
            Event::Credit(effort) => seat.grant_credit(effort),
            Event::Outlook(outlook) => seat.outlook = outlook,
            Event::Finished => seat.finish("it can get no further"),
            Event::Obstacle(text) => self.note(index, text),
            Event::SafeLength(_) if seat.supposes() || seat.part.is_some() => {}
            Event::SafeLength(length) => self.safe_length = Some(length),
            Event::MetIndeterminate => {
                self.is_supposing_due = self.subjects.supposing.get().is_none()
            }
            Event::Shared(inputs) => self.share(index, &inputs),
            Event::Goals(goals) => self.peers(index).for_each(|seat| seat.offer_goals(&goals)),
            Event::Claimed(request) => self.pass_to_checker(index, request),
            Event::Checked(result, rejection) => return self.judge(index, result, rejection),
        }
        Ok(None)
    }

    /// The other seats that work on the same program.
    fn peers(&mut self, of: usize) -> impl Iterator<Item = &mut Seat> {
        let subject = |seat: &Seat| (seat.supposes(), seat.part);
        let own = subject(&self.seats[of]);
        let seats = self.seats.iter_mut().enumerate();
        seats.filter_map(move |(index, seat)| (index != of && subject(seat) == own).then_some(seat))
    }

    fn share(&mut self, from: usize, inputs: &[Bits]) {
        self.peers(from).for_each(|seat| seat.offer(inputs));

        let supposes = self.seats[from].supposes();
        if !supposes && inputs.len() <= LONGEST_KEPT_RUN && self.kept_runs.len() < MOST_KEPT_RUNS {
            self.kept_runs.push(inputs.to_vec());
        }
    }

    /// What stands in the way only of supposed values is not worth naming.
    fn note(&mut self, index: usize, obstacle: String) {
        let seat = &self.seats[index];
        if self.obstacles.contains(&obstacle) {
            return;
        }

        tracing::info!("{}: {obstacle}", seat.name());
        if self.obstacles.len() < MOST_OBSTACLES && !seat.supposes() {
            self.obstacles.push(obstacle);
        }
    }

    /// A lost checker costs one claim, and a lost engine costs its seat. Either is always named in the reason.
    fn lose(&mut self, index: usize, loss: &Loss) {
        let seat = &mut self.seats[index];
        let text = if seat.pending.is_some() && !matches!(loss, Loss::MemoryLimit) {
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

        if let Some(largest) = (0..bytes.len()).max_by_key(|&index| bytes[index]) {
            self.lose(largest, &Loss::MemoryLimit);
        }
    }
}
