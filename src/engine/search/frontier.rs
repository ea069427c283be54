//! Search over states instead of runs, for programs that read again and again, such as protocols
//! and controllers.
//!
//! No state is visited twice, and a step costs the same however deep its state lies. States are
//! grouped by the path that led into them, and the group that has had the fewest turns goes next,
//! so a rare path is not drowned by a common one.

use super::mutate::Values;
use super::walks::{FailingRun, Walks};
use crate::budget::{self, cost};
use crate::execute::Outcome;
use crate::ir::machine::{BinOp, Bits};
use crate::ir::{Expr, Read, VarId};
use crate::model::Model;
use crate::model::states::{Arrival, StateGraph, WaitingState, Walker};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

const LONGEST_STEP: u64 = 100_000;
const MOST_CHOICES: usize = 24;
/// How many values are drawn at random for a read that is compared with no constant.
const DRAWS: usize = 2;
const MOST_WAITING_WORDS: usize = 16 << 20;
const MOST_STATES: usize = 4 << 20;
const MOST_FOLLOWED_READS: usize = 300;
/// With fewer inputs, the search over states tries all that a walk would.
const FEWEST_READERS_FOR_WALKS: usize = 3;
/// Walks get one part in so many of the work.
const WALK_PERIOD: u64 = 3;
/// What a waiting state takes up besides its own words.
const WORDS_OF_OVERHEAD: usize = 8;

/// The last read on the way to a state, and the index of the one before.
struct Link {
    read: Read,
    before: Option<usize>,
}

#[derive(Default)]
struct Group {
    turns: u64,
    waiting: VecDeque<(WaitingState, Option<usize>)>,
}

/// A group's place in the queue. The fields are in the order of their priority.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    turns: u64,
    /// How many states had been seen when the group was queued.
    queued_at: usize,
    group: u64,
}

pub(super) struct Frontier<'a> {
    graph: &'a StateGraph,
    walker: Walker<'a>,
    walks: Walks<'a>,
    /// For each reader, the values that its comparisons tell apart.
    choices: Vec<Vec<Bits>>,
    seen: FxHashSet<u64>,
    links: Vec<Link>,
    groups: FxHashMap<u64, Group>,
    /// The groups in which a state waits, by their turns and then their age.
    queue: BinaryHeap<Reverse<Ticket>>,
    waiting_words: usize,
    /// Its work so far, in steps of the interpreter.
    pub spent: u64,
}

/// For each variable, numbers on each side of the comparisons that the model makes between it and a
/// constant.
fn telling_numbers(model: &Model) -> FxHashMap<VarId, BTreeSet<i128>> {
    let mut numbers = FxHashMap::<VarId, BTreeSet<i128>>::default();
    for expr in model.blocks().iter().flat_map(|block| block.expressions()) {
        expr.walk(&mut |node| {
            if let Expr::Binary(_, op, pair) = node
                && op.is_comparison()
                && let Some(var) = pair.0.converted_variable().or(pair.1.converted_variable())
                && let Some(number) = pair.0.as_number().or(pair.1.as_number())
            {
                let below = if *op == BinOp::Eq {
                    number
                } else {
                    number.saturating_sub(1)
                };
                let above = number.saturating_add(1);
                numbers.entry(var).or_default().extend(below..=above);
            }
        });
    }
    numbers
}

/// For each reader, the telling numbers of its variable as distinct values of its type.
fn choices_of_readers(graph: &StateGraph, model: &Model) -> Vec<Vec<Bits>> {
    let numbers = telling_numbers(model);

    let mut choices = Vec::new();
    for reader in &graph.readers {
        let telling = numbers.get(&reader.var).into_iter().flatten();
        let distinct: BTreeSet<Bits> = telling.map(|&number| reader.ty.of_number(number)).collect();
        choices.push(Vec::from_iter(distinct));
    }
    choices
}

fn words_taken_by(state: &WaitingState) -> usize {
    state.words.len() + WORDS_OF_OVERHEAD
}

impl<'a> Frontier<'a> {
    pub fn new(graph: &'a StateGraph, model: &Model) -> Self {
        let mut frontier = Frontier {
            graph,
            walker: graph.walker(),
            walks: Walks::new(graph),
            choices: choices_of_readers(graph, model),
            seen: FxHashSet::default(),
            links: Vec::new(),
            groups: FxHashMap::default(),
            queue: BinaryHeap::new(),
            waiting_words: 0,
            spent: 0,
        };

        if let Arrival::At(state, path) = frontier.step(None) {
            frontier.add(state, path, None);
        }
        frontier
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty() && !self.has_walks()
    }

    fn has_walks(&self) -> bool {
        self.graph.readers.len() >= FEWEST_READERS_FOR_WALKS
    }

    fn step(&mut self, from: Option<(&WaitingState, Bits)>) -> Arrival {
        let arrival = self.walker.step(from, LONGEST_STEP);
        self.spent += self.walker.work;
        arrival
    }

    fn link(&mut self, read: Read, before: Option<usize>) -> Option<usize> {
        self.links.push(Link { read, before });
        Some(self.links.len() - 1)
    }

    /// Returns whether the state is new and now waits.
    fn add(&mut self, state: WaitingState, path: u64, link: Option<usize>) -> bool {
        let key = path ^ state.reader as u64;
        let is_full = self.waiting_words > MOST_WAITING_WORDS && self.groups.contains_key(&key);
        if is_full || self.seen.len() > MOST_STATES {
            return false;
        }

        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(&state);
        if !self.seen.insert(hash) {
            return false;
        }

        let group = self.groups.entry(key).or_default();
        if group.waiting.is_empty() {
            self.queue.push(Reverse(Ticket {
                turns: group.turns,
                queued_at: self.seen.len(),
                group: key,
            }));
        }
        self.waiting_words += words_taken_by(&state);
        group.waiting.push_back((state, link));
        true
    }

    /// Adds the states on a run that was found in another way.
    pub fn follow(&mut self, reads: &[Read]) {
        let mut arrival = self.step(None);
        let mut link = None;
        for &read in reads.iter().take(MOST_FOLLOWED_READS) {
            let Arrival::At(state, path) = arrival else {
                return;
            };
            arrival = self.step(Some((&state, read.value)));
            self.add(state, path, link);
            link = self.link(read, link);
        }
    }

    pub fn advance(&mut self, values: &mut Values) -> Option<FailingRun> {
        let (steps, effort) = (self.spent, budget::spent());
        let failing = self.walk_or_expand(values);
        budget::spend(cost::STEP * (self.spent - steps) - (budget::spent() - effort));
        failing
    }

    fn walk_or_expand(&mut self, values: &mut Values) -> Option<FailingRun> {
        let walked = self.walks.spent;
        let is_turn_of_walks = walked * WALK_PERIOD < self.spent || self.queue.is_empty();
        if !self.has_walks() || !is_turn_of_walks {
            return self.expand(values);
        }

        let failing = self.walks.advance(&self.choices, &mut values.random);
        self.spent += self.walks.spent - walked;
        failing
    }

    /// Tries the values of one waiting state.
    fn expand(&mut self, values: &mut Values) -> Option<FailingRun> {
        let (state, before) = self.take_waiting()?;
        let site = self.graph.readers[state.reader].site;

        let mut failing = None;
        for value in self.values_to_try(state.reader, values) {
            let read = Read { site, value };
            match self.step(Some((&state, value))) {
                Arrival::At(next, path) => {
                    let link = self.link(read, before);
                    if !self.add(next, path, link) {
                        self.links.pop();
                    }
                }
                Arrival::Ended(Outcome::Error(error)) => {
                    failing = self.link(read, before).map(|link| (error, link))
                }
                Arrival::Ended(_) => {}
            }
        }
        failing.map(|(error, link)| FailingRun {
            error,
            reads: self.reads_up_to(link),
        })
    }

    /// A state of the group whose turn it is, with the last link on the way to it.
    fn take_waiting(&mut self) -> Option<(WaitingState, Option<usize>)> {
        let Reverse(ticket) = self.queue.pop()?;
        let group = self.groups.get_mut(&ticket.group)?;
        group.turns += 1;

        // Old states keep runs short, and new ones reach what only a long run does.
        let (state, link) = if group.turns % 2 == 1 {
            group.waiting.pop_front()?
        } else {
            group.waiting.pop_back()?
        };
        self.waiting_words -= words_taken_by(&state);

        if !group.waiting.is_empty() {
            self.queue.push(Reverse(Ticket {
                turns: group.turns,
                queued_at: self.seen.len(),
                group: ticket.group,
            }));
        }
        Some((state, link))
    }

    fn values_to_try(&self, reader: usize, values: &mut Values) -> Vec<Bits> {
        let known = &self.choices[reader];
        if known.is_empty() {
            let site = self.graph.readers[reader].site;
            let drawn = (0..DRAWS).map(|_| values.any(site.index()));
            drawn.chain([0]).collect()
        } else if known.len() <= MOST_CHOICES {
            known.clone()
        } else {
            values
                .random
                .choose_multiple(known.iter().copied(), MOST_CHOICES)
        }
    }

    fn reads_up_to(&self, last: usize) -> Vec<Read> {
        let mut reads = Vec::new();
        let mut link = Some(last);
        while let Some(index) = link {
            reads.push(self.links[index].read);
            link = self.links[index].before;
        }

        reads.reverse();
        reads
    }
}
