//! The `search` engine: directed execution on the interpreter, after Huang and others (BEACON).
//!
//! A run is kept and mutated if it takes a branch for the first time, takes it more often, or comes closer to flipping a
//! comparison. After a first look, inputs are drawn within their necessary ranges and hopeless runs are cut short. It
//! shares its time with a search over states. Its choices depend on a fixed seed and on counts of steps, never on time.

use super::aim::Aim;
use super::claim::Inputs;
use super::frontier::Frontier;
use super::mutate::{Plan, Values};
use super::trial::Trial;
use super::{Work, prune};
use crate::analysis::necessary;
use crate::analysis::states::{self, StateGraph};
use crate::budget::Limited;
use crate::interpret::{Code, Machine, Outcome};
use crate::ir::{Program, Read, Script, SiteId};
use crate::machine::{Bits, Fault};
use crate::transform::Recipe;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// The steps spent on the plain program before it is analysed.
const FIRST_LOOK: u64 = 600_000;
const FIRST_LOOK_AT_STATES: u64 = 4_000_000;
const WAIT_FOR_PROOF: Duration = Duration::from_millis(400);
const LOOK_FOR_FAULTS: u64 = 100_000_000;
const SHORT_RUN: u64 = 20_000;
/// The limit of an aimed run grows with the time spent, between these.
const AIMED_RUNS: (u64, u64) = (400_000, 12_000_000);
const LONGEST_RUN: u64 = 120_000_000;
/// The limits of runs that are not short. Each gets the same time, so endless runs do not starve merely long ones.
const LONG_RUNS: [u64; 4] = [300_000, 3_000_000, LONGEST_RUN / 4, LONGEST_RUN];
const STEPS_BETWEEN_POLLS: u64 = 200_000;
const MOST_KEPT_READS: usize = 4000;
const MOST_REJECTIONS: usize = 2000;

struct Kept {
    plan: Plan,
    compared: Vec<(u64, u64)>,
    steps: u64,
}

/// The best that any run has done at a branch.
#[derive(Clone, Copy)]
struct Record {
    /// For each outcome, the orders of magnitude of its counts.
    magnitudes: [u32; 2],
    gap: u64,
    closest: usize,
}

impl Record {
    /// Whether runs have come to the branch, and all gone one way.
    fn is_open(&self) -> bool {
        self.magnitudes.contains(&0) && self.gap != u64::MAX
    }
}

/// What a run has taken, in steps.
fn cost(machine: &Machine, run: &Trial) -> u64 {
    machine.steps + 100 + 8 * run.reads.len() as u64
}

struct Search<'a> {
    work: &'a Work<'a>,
    rejections: usize,
    spent_on_short_runs: u64,
    /// A part of the short runs.
    spent_on_aimed_runs: u64,
    spent_on_long_runs: [u64; LONG_RUNS.len()],
    guessed: Vec<Inputs>,
    has_met_indeterminate: bool,
    faults_met: Vec<Fault>,
    frontier: Option<Frontier<'a>>,
}

pub(super) fn run(work: &Work) -> Limited<()> {
    let program = &work.models.program;
    let mut search = Search {
        work,
        rejections: 0,
        spent_on_short_runs: 0,
        spent_on_aimed_runs: 0,
        spent_on_long_runs: Default::default(),
        guessed: Vec::new(),
        has_met_indeterminate: false,
        faults_met: Vec::new(),
        frontier: None,
    };
    let mut values = Values::new(program);
    if search.explore(program, work.code, &mut values, FIRST_LOOK)? {
        return Ok(());
    }
    let model = work.models.get(Recipe::FAITHFUL, &work.budget.slice(work.budget.remaining() / 6)).ok();
    let graph = model.as_deref().filter(|model| states::is_reactive(model)).and_then(StateGraph::new);
    search.frontier = graph.as_ref().zip(model.as_deref()).map(|(graph, model)| Frontier::new(graph, model));
    if search.explore_states(&mut values, FIRST_LOOK_AT_STATES)? {
        return Ok(());
    }
    if !work.prunes {
        return search.explore(program, work.code, &mut values, u64::MAX).map(drop);
    }
    let mut pruned = prune::by_control_flow(program);
    if let Some(model) = &model
        && let Ok(found) = necessary::preconditions(model, false, &work.budget.slice(work.budget.remaining() / 24))
    {
        if model.is_exact() && !model.observes_addresses {
            pruned = prune::by_preconditions(model, &found);
        }
        values.ranges = found.inputs;
    }
    search.explore(&pruned, &Code::new(&pruned), &mut values, u64::MAX)?;

    // No failing run is free of undefined behaviour. If no proof comes either, the user needs to know of the rest.
    let resting_since = Instant::now();
    while resting_since.elapsed() < WAIT_FOR_PROOF {
        work.budget.rest()?;
    }
    let until = search.spent() + LOOK_FOR_FAULTS;
    search.explore(program, work.code, &mut Values::new(program), until).map(drop)
}

impl Search<'_> {
    fn spent(&self) -> u64 {
        self.spent_on_short_runs + self.spent_on_long_runs.iter().sum::<u64>()
    }

    /// Lets the search over states go on until it has spent so much. Returns whether it found the bug.
    fn explore_states(&mut self, values: &mut Values, until: u64) -> Limited<bool> {
        while let Some(frontier) = self.frontier.as_mut().filter(|it| it.spent < until && !it.is_empty()) {
            self.work.budget.check()?;
            let Some(reads) = frontier.advance(values) else { continue };
            if (self.work.submit)(Inputs::Script(Script::fold(&reads)).alone(), self.work.budget) {
                return Ok(true);
            }
            self.rejections += 1;
            self.frontier.take_if(|_| self.rejections > MOST_REJECTIONS / 10);
        }
        Ok(false)
    }

    /// Returns whether there is nothing more to do.
    fn explore(&mut self, program: &Program, code: &Code, values: &mut Values, until: u64) -> Limited<bool> {
        let (mut machine, sites) = (Machine::new(code, program.pointer), values.types.len());
        let mut records = vec![Record { magnitudes: [0; 2], gap: u64::MAX, closest: 0 }; code.branches.len()];
        let (mut kept, mut run) = (Vec::<Kept>::new(), Trial::new(values, records.len()));
        let mut aim: Option<Aim> = None;
        for round in 0u64.. {
            if self.spent() > until || self.rejections > MOST_REJECTIONS {
                return Ok(self.rejections > MOST_REJECTIONS);
            }
            if self.explore_states(run.values, self.spent())? {
                return Ok(true);
            }
            let open = run.values.random.choice(0..records.len()).filter(|&branch| records[branch].is_open());
            let recent = kept.len().saturating_sub(1 + run.values.random.usize(..8));
            let any = run.values.random.usize(..kept.len().max(1));
            let parent = open.map(|branch| records[branch].closest).or(run.values.random.choice([recent, any]));
            let mut fuel = SHORT_RUN;
            let parent = parent.and_then(|parent| kept.get(parent));
            let aimed = aim.as_mut().filter(|aim| records[aim.branch].is_open()).and_then(|aim| aim.advance(&run));
            if aimed.is_none() {
                let is_due = round > 100 && self.spent_on_aimed_runs < self.spent_on_short_runs / 8;
                aim = open
                    .zip(parent)
                    .filter(|_| is_due)
                    .and_then(|(branch, kept)| Aim::new(branch, &kept.plan, run.values));
            }
            run.plan = match parent {
                _ if let Some(aim) = &aim => {
                    fuel = (self.spent() / 16).clamp(AIMED_RUNS.0, AIMED_RUNS.1);
                    aim.plan.clone()
                }
                _ if round < 4 => run.values.constant_plan([0, 1, 2, -1][round as usize]),
                _ if round % 64 == 0
                    && let Some(opening) = self.work.exchange.for_search.take_newest() =>
                {
                    Plan { opening, ..run.values.fresh_plan() }
                }
                Some(parent)
                    if round > 100
                        && run.values.random.u8(..5) > 0
                        && run.values.random.u64(..=parent.steps) < 4 * SHORT_RUN =>
                {
                    let mut plan = parent.plan.clone();
                    run.values.mutate(&mut plan, &parent.compared);
                    fuel += 2 * parent.steps;
                    plan
                }
                _ => run.values.fresh_plan(),
            };
            let outcome = self.execute(&mut machine, &mut run, fuel, if sites == 0 { until } else { 0 }, round)?;
            self.spent_on_aimed_runs += if aim.is_some() { cost(&machine, &run) } else { 0 };
            match &outcome {
                Outcome::Error(_)
                    if (self.work.submit)(Inputs::Script(Script::fold(&run.reads)).alone(), self.work.budget) =>
                {
                    return Ok(true);
                }
                Outcome::Error(_) => self.rejections += 1,
                Outcome::Paused
                    if machine.steps >= (if run.reads.is_empty() { LONGEST_RUN } else { LONGEST_RUN / 4 })
                        && self.run_natively(&run.reads) =>
                {
                    return Ok(true);
                }
                Outcome::Indeterminate(..) if !std::mem::replace(&mut self.has_met_indeterminate, true) => {
                    outcome.obstacle(&program.sources).into_iter().for_each(self.work.note);
                }
                Outcome::Undefined(fault, _) if !self.faults_met.contains(fault) => {
                    self.faults_met.push(*fault);
                    outcome.obstacle(&program.sources).into_iter().for_each(self.work.note);
                }
                Outcome::Unsupported(what) => (self.work.note)(what.to_string()),
                _ => {}
            }
            if run.reads.is_empty() && (outcome != Outcome::Paused || machine.steps >= LONGEST_RUN) {
                outcome.obstacle(&program.sources).into_iter().for_each(self.work.note);
                return Ok(true);
            }
            self.learn(&mut run, &mut records, &mut kept, machine.steps);
        }
        Ok(true)
    }

    /// A run that outlasts its fuel goes on while long runs have had less than their share.
    fn execute(
        &mut self,
        machine: &mut Machine,
        run: &mut Trial,
        fuel: u64,
        granted: u64,
        round: u64,
    ) -> Limited<Outcome> {
        run.reset();
        machine.reset();
        if round.is_multiple_of(16) || fuel > STEPS_BETWEEN_POLLS {
            self.work.budget.check()?;
        }
        let mut outcome = machine.resume(run, fuel);
        self.spent_on_short_runs += cost(machine, run);
        let (first, share) = (machine.steps, self.spent_on_short_runs / 3 + LONG_RUNS[0]);
        let tier = (0..LONG_RUNS.len()).rfind(|&tier| self.spent_on_long_runs[tier] + LONG_RUNS[tier] <= share);
        let allowed = tier.map_or(0, |tier| LONG_RUNS[tier]).max(granted).min(LONGEST_RUN);
        while outcome == Outcome::Paused && machine.steps < allowed {
            self.work.budget.check()?;
            outcome = machine.resume(run, STEPS_BETWEEN_POLLS);
        }
        if machine.steps > first {
            self.spent_on_long_runs[tier.unwrap_or(0)] += machine.steps - first + 16 * run.reads.len() as u64;
        }
        Ok(outcome)
    }

    /// Hands a run that the interpreter cannot finish to the compiled program, if each site repeats one value.
    fn run_natively(&mut self, reads: &[Read]) -> bool {
        let streams: BTreeMap<SiteId, Bits> = reads.iter().map(|read| (read.site, read.value)).collect();
        let is_constant = reads.iter().all(|read| streams[&read.site] == read.value);
        let inputs = Inputs::Streams(streams);
        if !is_constant || self.guessed.contains(&inputs) || self.guessed.len() >= 2 {
            return false;
        }
        self.guessed.push(inputs.clone());
        (self.work.submit)(
            inputs.alone(),
            &self.work.budget.slice(self.work.budget.remaining() / if reads.is_empty() { 2 } else { 8 }),
        )
    }

    fn learn(&mut self, run: &mut Trial, records: &mut [Record], kept: &mut Vec<Kept>, steps: u64) {
        let (mut is_better, mut is_new) = (false, false);
        for &number in &run.touched {
            let (seen, record) = (&run.seen[number as usize], &mut records[number as usize]);
            for (magnitudes, count) in record.magnitudes.iter_mut().zip(seen.counts).filter(|(_, count)| *count > 0) {
                let magnitude = 1 << if count < 8 { count } else { (count.ilog2() + 5).min(31) };
                (is_new, is_better) = (is_new || *magnitudes == 0, is_better || *magnitudes & magnitude == 0);
                *magnitudes |= magnitude;
            }
            if record.magnitudes.contains(&0) && seen.gap < record.gap - record.gap / 64 {
                (record.gap, record.closest, is_better) = (seen.gap, kept.len(), true);
            }
        }
        if is_better {
            let mut plan = Plan {
                values: vec![Vec::new(); run.values.types.len()],
                tails: run.plan.tails.clone(),
                opening: Vec::new(),
            };
            run.reads.iter().take(MOST_KEPT_READS).for_each(|read| plan.values[read.site.index()].push(read.value));
            let open = run.touched.iter().rev().filter(|&&number| records[number as usize].magnitudes.contains(&0));
            kept.push(Kept {
                plan,
                compared: open.take(24).map(|&number| run.seen[number as usize].operands).collect(),
                steps,
            });
        }
        if is_new && !run.reads.is_empty() {
            self.frontier.iter_mut().for_each(|frontier| frontier.follow(&run.reads));
            self.work.exchange.for_symbolic.put(run.reads.iter().map(|read| read.value).collect());
        }
    }
}
