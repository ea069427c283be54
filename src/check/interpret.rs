//! Interprets a claimed run, feeding it inputs as a harness would.
//!
//! Where an indeterminate value decides a branch, both ways are tried, and all must lead to the
//! same error.

use super::refusal::{Checked, Refusal, UNCONFIRMED};
use super::subject::Subject;
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::{
    Code, Coverage, Cycle, Diagnosis, Driver, Machine, Observation, Outcome, Watched,
};
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, ErrorKind, Program, Read, Script, SiteId, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MOST_ALTERNATIVES: usize = 512;
const MOST_READS: usize = 4_000_000;
const STEPS_BETWEEN_POLLS: u64 = 500_000;
/// An alternative may take so many times the steps of the first run, and the slack on top.
const ALTERNATIVE_STRETCH: u64 = 4;
const ALTERNATIVE_SLACK: u64 = 1000;
/// The same for a run on changed inputs.
const VARIATION_STRETCH: u64 = 2;
const VARIATION_SLACK: u64 = 100;
/// What it costs to start a run, in steps.
pub(super) const STEPS_PER_START: u64 = 200;

/// A branch in the source, and how often its condition was false and true.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Passage {
    pub span: Span,
    pub counts: [u64; 2],
}

pub(super) struct InterpretedRun {
    /// `None` if the run has not ended.
    pub error: Option<ErrorId>,
    pub reads: Vec<Read>,
    pub steps: u64,
    pub calls: Vec<Span>,
    pub path: Vec<Passage>,
    pub diagnosis: Option<Diagnosis>,
    pub uninitialised: Option<Arc<str>>,
    /// If the error is that it never ends.
    pub cycle: Option<Cycle>,
}

impl InterpretedRun {
    /// Its inputs, with those of a cycle repeated for ever.
    pub fn script(&self) -> Script {
        let first_of_cycle = self
            .cycle
            .as_ref()
            .map_or(self.reads.len(), |cycle| cycle.first_read);
        Script::lasso(&self.reads, first_of_cycle)
    }

    /// The fuel for a run on inputs that differ a little from this one's.
    pub fn fuel_for_variation(&self) -> u64 {
        VARIATION_STRETCH * self.steps + VARIATION_SLACK
    }
}

/// The values that an input function has still to return.
type Queue<'a> = Box<dyn Iterator<Item = Bits> + 'a>;

fn queue<'a>(program: &Program, script: &Script, function: &str) -> Queue<'a> {
    let own = script.filter(|read| *program.sites[read.site].function == *function);
    let reads = own
        .groups
        .into_iter()
        .flat_map(|(reads, times)| (0..times).flat_map(move |_| reads.clone()));
    Box::new(reads.map(|read| read.value))
}

/// Feeds a run its inputs, and records what it reads and where it goes.
struct Actor<'a> {
    program: &'a Program,
    inputs: &'a Inputs,
    /// By the name of the function.
    queues: FxHashMap<&'a str, Queue<'a>>,
    /// Whether a function whose values have run out returns 0.
    pads: bool,
    reads: Vec<Read>,
    /// The way to go at each branch on an indeterminate value.
    choices: Vec<bool>,
    /// How many such branches the run has met.
    chosen: usize,
    coverage: Coverage,
}

impl<'a> Actor<'a> {
    fn new(subject: &'a Subject, inputs: &'a Inputs) -> Self {
        Actor {
            program: &subject.models.program,
            inputs,
            queues: FxHashMap::default(),
            pads: true,
            reads: Vec::new(),
            choices: Vec::new(),
            chosen: 0,
            coverage: Coverage::new(subject.code.branches.len()),
        }
    }

    fn path(&self, code: &Code) -> Vec<Passage> {
        let mut path = Vec::new();
        for &number in self.coverage.touched() {
            let branch = code.branches[number as usize];
            let function = &self.program.functions[branch.function];
            if !function.has_text {
                continue;
            }

            let span = function.blocks[branch.block].span;
            let mut counts = self.coverage.seen(number as usize).counts;
            if branch.inverted {
                counts.reverse();
            }
            path.push(Passage { span, counts });
        }
        path
    }
}

impl Driver for Actor<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let program = self.program;
        let given = match self.inputs {
            Inputs::Streams(streams) => streams.get(&site).copied().unwrap_or(0),
            Inputs::Script(script) => {
                let function = &program.sites[site].function;
                let values = self
                    .queues
                    .entry(function)
                    .or_insert_with(|| queue(program, script, function));
                match values.next() {
                    Some(value) => value,
                    None if self.pads => 0,
                    None => return None,
                }
            }
        };

        let value = given & program.sites[site].ty.mask();
        self.reads.push(Read { site, value });
        (self.reads.len() <= MOST_READS).then_some(value)
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        Some(&mut self.coverage)
    }

    fn undecided(&mut self) -> Option<bool> {
        if self.chosen == self.choices.len() && self.chosen < MOST_ALTERNATIVES {
            self.choices.push(false);
        }
        self.chosen += 1;
        self.choices.get(self.chosen - 1).copied()
    }
}

fn perform(
    machine: &mut Machine,
    actor: &mut Actor,
    fuel: u64,
    budget: &Budget,
) -> Checked<Outcome> {
    machine.reset();
    loop {
        match machine.resume(actor, STEPS_BETWEEN_POLLS.min(fuel)) {
            Outcome::Paused if machine.steps < fuel => budget.check()?,
            outcome => return Ok(outcome),
        }
    }
}

pub(super) fn interpret(
    subject: &Subject,
    inputs: &Inputs,
    fuel: u64,
    budget: &Budget,
) -> Checked<InterpretedRun> {
    let mut machine = Machine::new(&subject.code, subject.models.program.pointer);
    interpret_on(&mut machine, subject, inputs, fuel, budget)
}

/// Looks whether a state of the run repeats. `None` unless that would be an error.
pub(super) fn watch(subject: &Subject, inputs: &Inputs, fuel: u64) -> Option<Observation> {
    let watched = subject.watched.as_ref()?;
    let mut actor = Actor::new(subject, inputs);
    Some(watched.observe(
        &mut watched.machine(),
        &mut actor,
        fuel.min(Watched::LONGEST_RUN),
    ))
}

pub(super) fn interpret_on(
    machine: &mut Machine,
    subject: &Subject,
    inputs: &Inputs,
    fuel: u64,
    budget: &Budget,
) -> Checked<InterpretedRun> {
    if let Some(Observation {
        steps,
        reads,
        staying_in: Some(error),
        cycle: Some(cycle),
        ..
    }) = watch(subject, inputs, fuel)
    {
        return Ok(InterpretedRun {
            error: Some(error),
            reads,
            steps,
            calls: Vec::new(),
            path: Vec::new(),
            diagnosis: None,
            uninitialised: None,
            cycle: Some(cycle),
        });
    }

    let mut actor = Actor::new(subject, inputs);
    let outcome = perform(machine, &mut actor, fuel, budget)?;
    let mut run = InterpretedRun {
        error: None,
        reads: Vec::new(),
        path: actor.path(&subject.code),
        calls: machine.call_stack().collect(),
        steps: machine.steps,
        diagnosis: None,
        uninitialised: None,
        cycle: None,
    };

    match outcome {
        Outcome::Error(error) => run.error = Some(error),
        Outcome::Paused | Outcome::OutOfInputs => {
            return Ok(InterpretedRun {
                reads: actor.reads,
                ..run
            });
        }
        // After a guessed branch, a fault may be one that no values lead to.
        Outcome::Halt | Outcome::Undefined(..) if !actor.choices.is_empty() => {
            return Err(blame_indeterminate(machine, subject, inputs, budget));
        }
        // A claim that merely misses the error tells the user nothing.
        Outcome::Halt => return Err(UNCONFIRMED),
        other => {
            let obstacle = other.obstacle(&subject.models.program.sources);
            return Err(Refusal::Unconfirmed(obstacle));
        }
    }
    run.reads = actor.reads;

    let errors = &subject.models.program.errors;
    match run.error.and_then(|error| errors.get(error.index())) {
        Some(site) if site.kind == ErrorKind::Uninitialised => {
            run.uninitialised = machine.uninitialised_value()
        }
        Some(site) if site.kind.is_about_memory() && site.detail.is_none() => {
            run.diagnosis = machine.diagnosis()
        }
        _ => {}
    }

    if !actor.choices.is_empty() {
        require_alternatives_agree(machine, subject, &run, &outcome, actor.choices, budget)?;
    }
    Ok(run)
}

/// Goes every other way at the branches on indeterminate values, with no inputs but those that
/// `run` has read. Each way must end in `outcome`.
fn require_alternatives_agree(
    machine: &mut Machine,
    subject: &Subject,
    run: &InterpretedRun,
    outcome: &Outcome,
    mut choices: Vec<bool>,
    budget: &Budget,
) -> Checked<()> {
    let listed = Inputs::Script(Script::fold(&run.reads));
    let fuel = ALTERNATIVE_STRETCH * run.steps + ALTERNATIVE_SLACK;

    for alternative in 0.. {
        // Backtrack to the last choice that has gone only one way.
        while choices.pop_if(|choice| *choice).is_some() {}
        let Some(last) = choices.last_mut() else {
            break;
        };
        *last = true;

        let mut other = Actor {
            pads: false,
            choices,
            ..Actor::new(subject, &listed)
        };
        if alternative == MOST_ALTERNATIVES
            || perform(machine, &mut other, fuel, budget)? != *outcome
        {
            return Err(blame_indeterminate(machine, subject, &listed, budget));
        }
        choices = other.choices;
    }
    Ok(())
}

/// Names the first indeterminate value that decides a branch of the run, which is known to meet
/// one.
fn blame_indeterminate(
    machine: &mut Machine,
    subject: &Subject,
    inputs: &Inputs,
    budget: &Budget,
) -> Refusal {
    // With its choices used up, the actor ends the run at that branch.
    let mut strict = Actor {
        chosen: MOST_ALTERNATIVES + 1,
        ..Actor::new(subject, inputs)
    };
    let cause = perform(machine, &mut strict, u64::MAX, budget)
        .ok()
        .and_then(|outcome| outcome.obstacle(&subject.models.program.sources));
    Refusal::Unconfirmed(
        cause.map(|cause| format!("whether the error is reached is not up to the inputs: {cause}")),
    )
}
