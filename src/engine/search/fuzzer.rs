//! The loop of the search: plan a run, execute it, claim or note how it ended, and learn from it.
//!
//! Short runs, local search, runs of each length and the search over states each get a fixed share of the steps.

use super::corpus::{CHEAP_PARENT, Corpus};
use super::frontier::Frontier;
use super::hangs::Hangs;
use super::local::LocalSearch;
use super::mutate::{Plan, Values};
use super::trial::Trial;
use super::write_back::WriteBack;
use crate::budget::{self, Budget, Effort, Limited, cost};
use crate::engine::Job;
use crate::evidence::Inputs;
use crate::execute::{Code, Machine, Outcome};
use crate::ir::machine::{Bits, Fault};
use crate::ir::{Program, Read, Script, SiteId};
use crate::schedule::{self, Round};
use std::collections::BTreeMap;

/// The first runs return one of these on every read, and those after them are all drawn afresh.
const PLAIN_VALUES: [i128; 4] = [0, 1, 2, -1];
const FRESH_RUNS: u64 = 100;
/// Later, one run in so many is drawn afresh, and one in so many starts with inputs from another engine.
const FRESH_PERIOD: u64 = 5;
/// The period grows by one for so many kept runs, as chance then finds little that is new.
const KEPT_PER_FRESH_PERIOD: u64 = 16;
const SHARED_PERIOD: u64 = 64;

const SHORT_RUN: u64 = 20_000;
/// Operands that are written back get at most one run in so many.
const WRITE_BACK_PERIOD: u64 = 2;
/// The bounds on the limit of a run of a local search.
const SHORTEST_LOCAL_RUN: u64 = 400_000;
const LONGEST_LOCAL_RUN: u64 = 24_000_000;
const LONGEST_RUN: u64 = 120_000_000;
/// The limits of runs that are not short. Each gets the same steps, so endless runs do not starve merely long ones.
const LONG_RUNS: [u64; 4] = [300_000, 3_000_000, LONGEST_RUN / 4, LONGEST_RUN];
const SHORT_STEPS_PER_LONG_STEP: u64 = 3;

/// What setting a run up and giving it an input cost, in steps.
const STEPS_PER_RUN: u64 = 100;
const STEPS_PER_READ: u64 = 8;
const STEPS_BETWEEN_POLLS: u64 = 200_000;

/// After so many rejected claims, the failing runs are taken to be all of one bad kind.
const MOST_REJECTIONS: usize = 2000;
const MOST_REJECTIONS_OF_STATES: usize = 200;
const MOST_GUESSES: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Open,
    Confirmed,
    /// Further runs would show nothing new.
    Exhausted,
}

/// What outlasts a change of the program that is run.
pub(super) struct Search<'a> {
    job: &'a Job<'a>,
    frontier: Option<Frontier<'a>>,
    hangs: Option<Hangs<'a>>,
    rejections: usize,
    short_steps: u64,
    /// Of all runs, and of those of local search.
    effort: Effort,
    local_effort: Effort,
    /// That before the present series, which is not held against local search if it opens its branch.
    local_effort_before: Effort,
    long_steps: [u64; LONG_RUNS.len()],
    /// The runs that were too long to interpret, and were handed to the checker.
    guessed: Vec<Inputs>,
    has_met_indeterminate: bool,
    has_asked_for_suppositions: bool,
    faults_met: Vec<Fault>,
    unsupported_met: Vec<Outcome>,
}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Search {
            job,
            frontier: None,
            hangs: job.watched.map(Hangs::new),
            rejections: 0,
            short_steps: 0,
            effort: Effort::ZERO,
            local_effort: Effort::ZERO,
            local_effort_before: Effort::ZERO,
            long_steps: Default::default(),
            guessed: Vec::new(),
            has_met_indeterminate: false,
            has_asked_for_suppositions: false,
            faults_met: Vec::new(),
            unsupported_met: Vec::new(),
        }
    }

    pub fn with_frontier<'b>(self, frontier: Option<Frontier<'b>>) -> Search<'b>
    where
        'a: 'b,
    {
        Search { frontier, ..self }
    }

    fn steps(&self) -> u64 {
        self.short_steps + self.long_steps.iter().sum::<u64>()
    }

    fn claim(&mut self, reads: &[Read]) -> bool {
        self.rejections += 1;
        self.job.submit_run(Script::fold(reads))
    }

    /// Claims that a run which has not ended never will, if a state of it repeats.
    fn claims_hang(&mut self, reads: &[Read], steps: u64) -> bool {
        let Some(script) = self
            .hangs
            .as_mut()
            .and_then(|hangs| hangs.endless_inputs(reads, steps))
        else {
            return false;
        };
        self.rejections += 1;
        self.job.submit_run(script)
    }

    /// Says whether a claim was confirmed.
    pub fn look_at_states(&mut self, values: &mut Values, effort: Effort) -> Limited<bool> {
        let job = self.job;
        let steps = effort.pays_for(cost::STEP);
        Ok(self.frontier.is_some()
            && job.settles("search over states", effort, |_| {
                self.explore_states(values, steps)
            })?)
    }

    /// Lets the search over states go on until it has taken so many steps in all.
    fn explore_states(&mut self, values: &mut Values, until: u64) -> Limited<bool> {
        while let Some(frontier) = self
            .frontier
            .as_mut()
            .filter(|frontier| frontier.spent < until && !frontier.is_empty())
        {
            self.job.budget.check()?;
            let failing = frontier.advance(values);
            if failing.is_some_and(|run| self.claim(&run.reads)) {
                return Ok(true);
            }
            if self.rejections > MOST_REJECTIONS_OF_STATES {
                self.frontier = None;
            }
        }
        Ok(false)
    }

    fn ask_for_suppositions(&mut self) {
        if !std::mem::replace(&mut self.has_asked_for_suppositions, true) {
            self.job.host.note_indeterminate();
        }
    }

    /// Tells the user of the first run that ends for each kind of obstacle.
    fn note(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::Indeterminate(..) if !self.has_met_indeterminate => {
                self.has_met_indeterminate = true
            }
            Outcome::Undefined(fault, _) if !self.faults_met.contains(fault) => {
                self.faults_met.push(*fault)
            }
            Outcome::Unsupported(_) if !self.unsupported_met.contains(outcome) => {
                self.unsupported_met.push(outcome.clone())
            }
            _ => return,
        }
        if let Some(obstacle) = outcome.obstacle(&self.job.program().sources) {
            self.job.host.note(obstacle);
        }
    }

    /// Hands a run that the interpreter cannot finish to the checker, if each site repeats one value.
    fn guess(&mut self, reads: &[Read]) -> bool {
        let streams: BTreeMap<SiteId, Bits> =
            reads.iter().map(|read| (read.site, read.value)).collect();
        let is_steady = reads.iter().all(|read| streams[&read.site] == read.value);
        let inputs = Inputs::Streams(streams);
        if !is_steady || self.guessed.contains(&inputs) || self.guessed.len() >= MOST_GUESSES {
            return false;
        }
        self.guessed.push(inputs.clone());

        let submit = |effort| self.job.host.submit(inputs.clone().alone(), effort);
        if !reads.is_empty() {
            return submit(schedule::search::GUESSED_RUN);
        }

        // There is no other run, so this one gets all that it needs.
        for round in Round::all() {
            let shortfalls = budget::shortfalls();
            if submit(schedule::search::only_run(round)) {
                return true;
            }
            if budget::shortfalls() == shortfalls || self.job.budget.check().is_err() {
                break;
            }
        }
        false
    }
}

/// The search on one program.
pub(super) struct Fuzzer<'a> {
    machine: Machine<'a>,
    run: Trial<'a>,
    corpus: Corpus,
    local: Option<LocalSearch>,
    /// For each branch, how many series of local search it has had.
    series: Vec<u64>,
    write_back: WriteBack,
    /// The kept run of which the present plan is a variation.
    parent: Option<usize>,
    count: u64,
    /// A program without inputs gets the longest run at once.
    pub may_run_long: bool,
    /// A run that is too long to interpret is handed to the checker.
    pub may_guess: bool,
}

impl<'a> Fuzzer<'a> {
    pub fn new(code: &'a Code, program: &Program, values: &'a mut Values) -> Self {
        Fuzzer {
            machine: Machine::new(code, program.pointer),
            run: Trial::new(values, code.branches.len()),
            corpus: Corpus::new(code, program),
            local: None,
            series: vec![0; code.branches.len()],
            write_back: WriteBack::default(),
            parent: None,
            count: 0,
            may_run_long: false,
            may_guess: false,
        }
    }

    /// Goes on from where the last attempt stopped.
    pub fn attempt(
        &mut self,
        name: &str,
        effort: Effort,
        search: &mut Search,
    ) -> Limited<Progress> {
        let job = search.job;
        let fuzz = |budget: &Budget| loop {
            budget.check()?;
            match self.step(search)? {
                Progress::Open => {}
                progress => return Ok(progress),
            }
        };
        Ok(job.attempt(name, effort, fuzz)?.unwrap_or(Progress::Open))
    }

    fn step(&mut self, search: &mut Search) -> Limited<Progress> {
        if search.explore_states(self.run.values, search.steps())? {
            return Ok(Progress::Confirmed);
        }

        let fuel = self.plan(search);
        let outcome = self.execute(fuel, search)?;
        self.count += 1;
        search.job.host.count_run();
        search.note(&outcome);
        if self.run.has_guessed || matches!(outcome, Outcome::Indeterminate(..)) {
            search.ask_for_suppositions();
        }

        let reads = &self.run.reads;
        let is_too_long = self.machine.steps
            >= if reads.is_empty() {
                LONGEST_RUN
            } else {
                LONGEST_RUN / 4
            };
        let is_confirmed = match outcome {
            Outcome::Error(_) => search.claim(reads),
            Outcome::Paused | Outcome::OutOfInputs
                if search.claims_hang(reads, self.machine.steps) =>
            {
                true
            }
            Outcome::Paused => is_too_long && self.may_guess && search.guess(reads),
            _ => false,
        };
        if is_confirmed {
            return Ok(Progress::Confirmed);
        }

        let was_only_run = reads.is_empty() && (outcome != Outcome::Paused || is_too_long);
        if was_only_run || search.rejections > MOST_REJECTIONS {
            return Ok(Progress::Exhausted);
        }

        if let Some(parent) = self.parent {
            self.corpus
                .charge(parent, self.machine.steps + self.overhead());
            if self.corpus.reduce(parent, &self.run, self.machine.steps) {
                self.write_back.forget(parent);
            }
        }
        if self.corpus.learn(&self.run, self.machine.steps) && !reads.is_empty() {
            search
                .frontier
                .iter_mut()
                .for_each(|frontier| frontier.follow(reads));
            search
                .job
                .host
                .share(reads.iter().map(|read| read.value).collect());
        }
        Ok(Progress::Open)
    }

    /// Chooses the inputs of the next run, and returns its fuel.
    fn plan(&mut self, search: &mut Search) -> u64 {
        if let Some(parent) = self.parent
            && self
                .write_back
                .repair(&self.corpus.kept(parent).checks, &mut self.run)
        {
            return self.fuel_for_child();
        }

        self.parent = None;
        let picked = self.corpus.pick(&mut self.run.values.random);
        if self.plan_local_search(picked, search) {
            let share = search.effort / schedule::search::LOCAL_RUN_PERIOD;
            return share
                .pays_for(cost::COMPILED_STEP)
                .clamp(SHORTEST_LOCAL_RUN, LONGEST_LOCAL_RUN);
        }

        if self.count > FRESH_RUNS && self.count % WRITE_BACK_PERIOD == 1 {
            self.parent = self
                .write_back
                .next(&mut self.corpus, &mut self.run, &mut self.machine);
        }
        if self.parent.is_none() {
            self.plan_at_random(picked.map(|(parent, _)| parent), search);
        }
        self.fuel_for_child()
    }

    fn fuel_for_child(&self) -> u64 {
        let inherited = self.parent.map(|parent| self.corpus.kept(parent).steps);
        SHORT_RUN + 2 * inherited.unwrap_or(0)
    }

    /// Goes on with the local search, or starts one at the picked branch if that is due.
    fn plan_local_search(
        &mut self,
        picked: Option<(usize, Option<usize>)>,
        search: &mut Search,
    ) -> bool {
        if self
            .local
            .as_ref()
            .is_some_and(|local| !self.corpus.is_open(local.branch))
        {
            search.local_effort = search.local_effort_before;
        }

        let local = self
            .local
            .as_mut()
            .filter(|local| self.corpus.is_open(local.branch));
        if local
            .and_then(|local| local.advance(&self.run, self.machine.steps))
            .is_none()
        {
            search.local_effort_before = search.local_effort;
            let is_due = self.count > FRESH_RUNS
                && search.local_effort < search.effort / schedule::search::LOCAL_SEARCH_PERIOD;
            self.local = match picked {
                Some((kept, Some(branch))) if is_due && self.deserves_series(branch) => {
                    LocalSearch::new(branch, &self.corpus.kept(kept).plan, self.run.values)
                }
                _ => None,
            };
        }

        if let Some(local) = &self.local {
            self.run.plan.clone_from(&local.plan);
        }
        self.local.is_some()
    }

    /// A branch that has withstood many series gets ever fewer.
    fn deserves_series(&mut self, branch: usize) -> bool {
        let earlier = &mut self.series[branch];
        let is_chosen = self.run.values.random.u64(..=earlier.pow(2)) == 0;
        *earlier += u64::from(is_chosen);
        is_chosen
    }

    fn plan_at_random(&mut self, picked: Option<usize>, search: &Search) {
        let values = &mut *self.run.values;
        let fresh_period = FRESH_PERIOD + self.corpus.len() as u64 / KEPT_PER_FRESH_PERIOD;

        if let Some(&value) = PLAIN_VALUES.get(self.count as usize) {
            self.run.plan = values.constant_plan(value);
        } else if self.count.is_multiple_of(SHARED_PERIOD)
            && let Some(opening) = search.job.host.take_shared()
        {
            self.run.plan = Plan {
                opening,
                ..values.fresh_plan()
            };
        } else if let Some(parent) = picked.map(|index| self.corpus.kept(index))
            && self.count > FRESH_RUNS
            && values.random.u64(..fresh_period) > 0
            && values.random.u64(..=parent.steps) < CHEAP_PARENT
        {
            let donor = self.corpus.kept(values.random.usize(..self.corpus.len()));
            self.run.plan.clone_from(&parent.plan);
            values.mutate(&mut self.run.plan, &parent.compared, &donor.plan);
            self.parent = picked;
        } else {
            self.run.plan = values.fresh_plan();
        }
    }

    /// A run that outlasts its fuel goes on while long runs have had less than their share.
    fn execute(&mut self, fuel: u64, search: &mut Search) -> Limited<Outcome> {
        let start = budget::spent();
        self.run.reset();
        self.machine.reset();
        let mut outcome = self.machine.resume(&mut self.run, fuel);
        let short_steps = self.machine.steps;
        search.short_steps += short_steps + self.overhead();

        let share = search.short_steps / SHORT_STEPS_PER_LONG_STEP + LONG_RUNS[0];
        let tier =
            (0..LONG_RUNS.len()).rfind(|&tier| search.long_steps[tier] + LONG_RUNS[tier] <= share);
        let is_only_run = self.may_run_long && self.run.values.types.is_empty();
        let allowed = if is_only_run {
            LONGEST_RUN
        } else {
            tier.map_or(0, |tier| LONG_RUNS[tier])
        };
        while outcome == Outcome::Paused && self.machine.steps < allowed {
            search.job.budget.check()?;
            outcome = self.machine.resume(&mut self.run, STEPS_BETWEEN_POLLS);
        }

        if self.machine.steps > short_steps {
            search.long_steps[tier.unwrap_or(0)] +=
                self.machine.steps - short_steps + 2 * self.overhead();
        }
        budget::spend(cost::RUN + cost::STEP * self.overhead());

        let effort = budget::spent() - start;
        search.effort += effort;
        if let Some(local) = &self.local {
            search.local_effort += effort;

            // A series that more fuel may help is not held against its branch.
            if outcome == Outcome::Paused && fuel < LONGEST_LOCAL_RUN {
                self.series[local.branch] = self.series[local.branch].min(1);
            }
        }
        Ok(outcome)
    }

    /// What the last run has cost beside its own steps.
    fn overhead(&self) -> u64 {
        STEPS_PER_RUN + STEPS_PER_READ * self.run.reads.len() as u64
    }
}
