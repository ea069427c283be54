//! Interprets a claimed run, feeding it inputs as a harness would.
//!
//! Where an indeterminate value decides a branch, both ways are tried, and all must lead to the same error.

use super::{Checked, Refusal, Subject, UNCONFIRMED};
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::{Driver, Machine, Outcome};
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Program, Read, Script, SiteId, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const MOST_ALTERNATIVES: usize = 512;
const MOST_READS: usize = 4_000_000;
const STEPS_BETWEEN_POLLS: u64 = 500_000;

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
}

struct Actor<'a> {
    program: &'a Program,
    inputs: &'a Inputs,
    /// For each function, the values that it has still to return.
    queues: FxHashMap<&'a str, Box<dyn Iterator<Item = Bits> + 'a>>,
    /// Whether a function whose values have run out returns 0.
    pads: bool,
    reads: Vec<Read>,
    choices: Vec<bool>,
    chosen: usize,
    counts: Vec<[u64; 2]>,
    order: Vec<u32>,
}

impl<'a> Actor<'a> {
    fn new(subject: &'a Subject, inputs: &'a Inputs, pads: bool, choices: Vec<bool>) -> Self {
        let (program, counts) = (
            &subject.models.program,
            vec![[0; 2]; subject.code.branches.len()],
        );
        Actor {
            program,
            inputs,
            queues: FxHashMap::default(),
            pads,
            reads: Vec::new(),
            choices,
            chosen: 0,
            counts,
            order: Vec::new(),
        }
    }
}

impl Driver for Actor<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let sites = &self.program.sites;
        let value = match self.inputs {
            Inputs::Streams(streams) => streams.get(&site).copied().unwrap_or(0),
            Inputs::Script(script) => {
                let queue = self.queues.entry(&sites[site].function).or_insert_with(|| {
                    let own =
                        script.filter(|read| sites[read.site].function == sites[site].function);
                    Box::new(
                        own.groups
                            .into_iter()
                            .flat_map(|(reads, times)| (0..times).flat_map(move |_| reads.clone()))
                            .map(|read| read.value),
                    )
                });
                queue.next().or(self.pads.then_some(0))?
            }
        } & sites[site].ty.mask();
        self.reads.push(Read { site, value });
        (self.reads.len() <= MOST_READS).then_some(value)
    }

    fn branch(&mut self, number: u32, taken: bool, _: u64, _: u64) {
        let counts = &mut self.counts[number as usize];
        if *counts == [0, 0] {
            self.order.push(number);
        }
        counts[usize::from(taken)] += 1;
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
    interpret_on(
        &mut Machine::new(&subject.code, subject.models.program.pointer),
        subject,
        inputs,
        fuel,
        budget,
    )
}

pub(super) fn interpret_on(
    machine: &mut Machine,
    subject: &Subject,
    inputs: &Inputs,
    fuel: u64,
    budget: &Budget,
) -> Checked<InterpretedRun> {
    let (program, mut actor) = (
        &subject.models.program,
        Actor::new(subject, inputs, true, Vec::new()),
    );
    let outcome = perform(machine, &mut actor, fuel, budget)?;
    let passage = |&number: &u32| {
        let (branch, [no, yes]) = (
            subject.code.branches[number as usize],
            actor.counts[number as usize],
        );
        Passage {
            span: program.functions[branch.function].blocks[branch.block].span,
            counts: if branch.inverted {
                [yes, no]
            } else {
                [no, yes]
            },
        }
    };
    let (path, calls, steps) = (
        actor.order.iter().map(passage).collect(),
        machine.call_stack().collect(),
        machine.steps,
    );
    let error = match outcome {
        Outcome::Error(error) => error,
        Outcome::Paused | Outcome::OutOfInputs => {
            return Ok(InterpretedRun {
                error: None,
                reads: Vec::new(),
                steps,
                calls,
                path,
            });
        }
        Outcome::Halt if !actor.choices.is_empty() => {
            return Err(blame_indeterminate(machine, subject, inputs, budget));
        }
        // A claim that merely misses the error tells the user nothing.
        Outcome::Halt => return Err(UNCONFIRMED),
        other => return Err(Refusal::Unconfirmed(other.obstacle(&program.sources))),
    };
    let mut choices = actor.choices;
    let listed = if choices.is_empty() {
        Script::default()
    } else {
        Script::fold(&actor.reads)
    };
    let listed = Inputs::Script(listed);
    for alternative in 0.. {
        while choices.pop_if(|choice| *choice).is_some() {}
        let Some(last) = choices.last_mut() else {
            break;
        };
        *last = true;
        let mut other = Actor::new(subject, &listed, false, choices);
        if alternative == MOST_ALTERNATIVES
            || perform(machine, &mut other, 4 * steps + 1000, budget)? != outcome
        {
            return Err(blame_indeterminate(machine, subject, &listed, budget));
        }
        choices = other.choices;
    }
    Ok(InterpretedRun {
        error: Some(error),
        reads: actor.reads,
        steps,
        calls,
        path,
    })
}

/// Names the first indeterminate value that decides a branch of the run, which is known to meet one.
fn blame_indeterminate(
    machine: &mut Machine,
    subject: &Subject,
    inputs: &Inputs,
    budget: &Budget,
) -> Refusal {
    let mut strict = Actor {
        chosen: MOST_ALTERNATIVES + 1,
        ..Actor::new(subject, inputs, true, Vec::new())
    };
    let cause = perform(machine, &mut strict, u64::MAX, budget)
        .ok()
        .and_then(|outcome| outcome.obstacle(&subject.models.program.sources));
    Refusal::Unconfirmed(
        cause.map(|cause| format!("whether the error is reached is not up to the inputs: {cause}")),
    )
}
