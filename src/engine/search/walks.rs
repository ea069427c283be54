//! Random walks through the states of a program that reads several inputs in each turn of a loop, and
//! may refuse them.
//!
//! A plain random run ends at its first refusal. A walk takes that turn back and tries other values.
//! It also gives each input a bias of its own (Groce and others' swarm testing), since only pushes
//! that are far more common than pops ever fill a queue.

use crate::execute::Outcome;
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Read};
use crate::model::states::{Arrival, Reader, StateGraph, WaitingState, Walker};
use fastrand::Rng;

const LONGEST_TURN: u64 = 100_000;
/// Short walks are the more common.
const LENGTHS: [usize; 6] = [32, 32, 128, 128, 512, 2048];
/// The chances that an input is not 0.
const BIASES: [f32; 7] = [0.0, 0.02, 0.1, 0.5, 0.9, 0.98, 1.0];
const MOST_TRIES: usize = 16;
/// After so many refusals in a row, even a firm habit gives way.
const TRIES_WITH_FIRM_HABITS: usize = 10;

/// How a walk sets one input.
#[derive(Clone, Copy)]
struct Habit {
    bias: f32,
    /// It is kept after a refusal, which other inputs then have to avoid.
    is_firm: bool,
}

impl Habit {
    fn any(random: &mut Rng) -> Habit {
        Habit {
            bias: BIASES[random.usize(..BIASES.len())],
            is_firm: random.bool(),
        }
    }

    fn sets(self, refusals: usize, random: &mut Rng) -> bool {
        let is_kept = refusals == 0 || (self.is_firm && refusals < TRIES_WITH_FIRM_HABITS);
        if is_kept {
            random.f32() < self.bias
        } else {
            random.bool()
        }
    }
}

pub(super) struct FailingRun {
    pub error: ErrorId,
    pub reads: Vec<Read>,
}

pub(super) struct Walks<'a> {
    graph: &'a StateGraph,
    walker: Walker<'a>,
    /// For each reader.
    habits: Vec<Habit>,
    /// Where the present walk is, unless it has ended.
    state: Option<WaitingState>,
    reads: Vec<Read>,
    turns_left: usize,
    /// Their work so far, in steps of the interpreter.
    pub spent: u64,
}

impl<'a> Walks<'a> {
    pub fn new(graph: &'a StateGraph) -> Self {
        Walks {
            graph,
            walker: graph.walker(),
            habits: Vec::new(),
            state: None,
            reads: Vec::new(),
            turns_left: 0,
            spent: 0,
        }
    }

    /// Takes one turn. `choices` has the values that are
    /// worth trying for each reader, if any stand out.
    pub fn advance(&mut self, choices: &[Vec<Bits>], random: &mut Rng) -> Option<FailingRun> {
        let state = self.state.take().filter(|_| self.turns_left > 0);
        if state.is_none() {
            self.start_walk(random);
        }
        self.turns_left -= 1;

        let earlier_reads = self.reads.len();
        for refusals in 0..MOST_TRIES {
            match self.turn(state.as_ref(), refusals, choices, random) {
                Arrival::At(next, _) => {
                    self.state = Some(next);
                    break;
                }
                Arrival::Ended(Outcome::Error(error)) => {
                    let reads = self.reads.clone();
                    return Some(FailingRun { error, reads });
                }
                Arrival::Ended(_) => self.reads.truncate(earlier_reads),
            }
        }
        None
    }

    fn start_walk(&mut self, random: &mut Rng) {
        self.habits = self
            .graph
            .readers
            .iter()
            .map(|_| Habit::any(random))
            .collect();
        self.turns_left = LENGTHS[random.usize(..LENGTHS.len())];
        self.reads.clear();
    }

    /// Runs until a reader is about to read for the second time.
    fn turn(
        &mut self,
        from: Option<&WaitingState>,
        refusals: usize,
        choices: &[Vec<Bits>],
        random: &mut Rng,
    ) -> Arrival {
        let Walks {
            graph,
            walker,
            habits,
            reads,
            ..
        } = self;
        let mut has_read = vec![false; graph.readers.len()];
        let mut next_value = |reader: usize| {
            if std::mem::replace(&mut has_read[reader], true) {
                return None;
            }

            let is_set = habits[reader].sets(refusals, random);
            let Reader { site, ty, .. } = graph.readers[reader];
            let value = if is_set {
                set_value(&choices[reader], random) & ty.mask()
            } else {
                0
            };
            reads.push(Read { site, value });
            Some(value)
        };

        let arrival = walker.steps(from, &mut next_value, LONGEST_TURN);
        self.spent += self.walker.work;
        arrival
    }
}

/// Without choices it is odd, so that it also counts as set where only its lowest bit matters.
fn set_value(choices: &[Bits], random: &mut Rng) -> Bits {
    // They are in ascending order.
    match choices.strip_prefix(&[0]).unwrap_or(choices) {
        [] => random.u128(..) | 1,
        others => others[random.usize(..others.len())],
    }
}
