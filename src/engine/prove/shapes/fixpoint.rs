//! The worklist of graphs, and the decision which of them to join.
//!
//! Graphs of one skeleton stay apart while they differ in a number that has had few values so far.
//! So a flag keeps its relation to the heap, and a counter is soon widened.

use super::Abstraction;
use super::fingerprint::{self, hash_of};
use super::folding::Folder;

use crate::budget::{Budget, Limited, Stop};
use crate::evidence::HeapInvariants;
use crate::ir::Program;
use crate::model::heaps::{Executor, Failure, Graph, Node, Point, State, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A graph with more blocks and segments is taken to grow for ever: with abstraction, and without.
const MOST_FOLDED_NODES: usize = 64;
const MOST_EXACT_NODES: usize = 160;
/// The most that all graphs together may weigh.
const HEAVIEST_PROOF: usize = 600_000;
/// A loop over a block of unknown size learns a higher bound for it in each turn, and never ends.
const MOST_BOUNDS_OF_A_SIZE: usize = 12;

/// A graph's place in the order of work, and its index.
type Turn = (Vec<(usize, usize)>, usize);
const START: Turn = (Vec::new(), 0);

enum Entry {
    /// With the entries that have covered its arrivals.
    Kept(State, Vec<usize>),
    JoinedInto(usize),
}

impl Entry {
    fn state(&self) -> Option<&State> {
        match self {
            Entry::Kept(state, _) => Some(state),
            Entry::JoinedInto(_) => None,
        }
    }
}

pub(super) struct Fixpoint<'a> {
    executor: Executor<'a>,
    folder: Option<Folder>,
    /// The first is the start.
    entries: Vec<Entry>,
    waiting: BTreeSet<Turn>,
    /// By their point and their skeleton; without abstraction, by all that they are.
    groups: FxHashMap<u64, Vec<usize>>,
    /// The first few values of each trait.
    seen: FxHashMap<u64, Vec<u64>>,
    weight: usize,
}

/// Something in which graphs of one skeleton may differ, and what it is in one of them.
struct Trait {
    name: u64,
    value: u64,
}

/// A variable is one trait in all skeletons, so that a counter is found out only once.
fn traits(point: &Point, group: u64, graph: &Graph) -> Vec<Trait> {
    let of_value = |value| match value {
        Value::Number(number) => Some(hash_of(graph.ranges(number))),
        _ => None,
    };

    let mut traits = Vec::new();
    let place = hash_of(point);
    for (slot, &value) in &graph.variables {
        let name = hash_of((place, slot));
        traits.extend(of_value(value).map(|value| Trait { name, value }));
    }

    let mut values = Vec::new();
    for node in &graph.nodes {
        match node {
            Node::Region(region) => values.extend(region.cells.values().filter_map(of_value)),
            Node::Segment(segment) => values.push(fingerprint::of_ends(segment)),
        }
    }
    for (index, value) in values.into_iter().enumerate() {
        let name = hash_of((group, index));
        traits.push(Trait { name, value });
    }
    traits
}

/// Whether a block with one of these origins is part of a segment. If it got there before it was
/// known as an element, then it has the wrong place, and would double the number of shapes.
fn has_folded(graph: &Graph, origins: &[u64]) -> bool {
    graph.spend_pass();
    let has_origin = |node: &Node| {
        node.as_region()
            .is_some_and(|block| origins.contains(&block.origin))
    };
    let segments = graph.nodes.iter().filter_map(Node::as_segment);
    let mut shapes = segments.flat_map(|segment| segment.shapes.iter());
    shapes.any(|shape| shape.nodes.iter().any(has_origin) || has_folded(shape, origins))
}

impl<'a> Fixpoint<'a> {
    pub fn new(program: &'a Program, abstraction: Option<Abstraction>) -> Self {
        let executor = Executor::new(program);

        Fixpoint {
            entries: vec![Entry::Kept(executor.start(), Vec::new())],
            executor,
            folder: abstraction.map(|abstraction| Folder::new(abstraction, program)),
            waiting: BTreeSet::from([START]),
            groups: FxHashMap::default(),
            seen: FxHashMap::default(),
            weight: 0,
        }
    }

    /// It can be called again after it has run out of effort.
    pub fn run(&mut self, budget: &Budget) -> Result<HeapInvariants, Failure> {
        while let Some(turn) = self.waiting.pop_first() {
            if let Err(failure) = self.follow(turn.1, budget) {
                self.waiting.insert(turn);
                return Err(failure);
            }
        }

        Ok(self.take_proof())
    }

    fn take_proof(&mut self) -> HeapInvariants {
        // An entry is joined only into a later one, so they are numbered from the end.
        let mut positions = vec![0; self.entries.len()];
        let mut states = Vec::new();
        for (index, entry) in self.entries.drain(..).enumerate().rev() {
            positions[index] = match entry {
                Entry::JoinedInto(later) => positions[later],
                Entry::Kept(state, successors) => {
                    states.push((state, successors));
                    states.len() - 1
                }
            };
        }

        for (_, successors) in &mut states {
            let distinct: BTreeSet<usize> =
                successors.iter().map(|&entry| positions[entry]).collect();
            *successors = Vec::from_iter(distinct);
        }
        let initial = states
            .pop()
            .map(|(_, successors)| successors)
            .unwrap_or_default();
        HeapInvariants { initial, states }
    }

    fn follow(&mut self, index: usize, budget: &Budget) -> Result<(), Failure> {
        let Some(state) = self.entries[index].state().cloned() else {
            return Ok(());
        };

        let mut covering = Vec::new();
        for mut arrival in self.executor.arrivals(state, budget)? {
            budget.check()?;
            if self.learns_too_late(&arrival.graph) {
                self.restart();
                return Ok(());
            }
            if let Some(folder) = &mut self.folder {
                folder.fold(&mut arrival.graph)?;
            }

            if self.is_hopeless(&arrival) {
                return Err(Stop::TooComplex.into());
            }
            covering.push(self.add(arrival, budget)?);
        }

        if let Entry::Kept(_, successors) = &mut self.entries[index] {
            *successors = covering;
        }
        Ok(())
    }

    /// Learns from a graph which blocks are elements, and says whether some were folded unawares.
    fn learns_too_late(&mut self, graph: &Graph) -> bool {
        let Some(folder) = &mut self.folder else {
            return false;
        };
        let origins = folder.learn(graph);
        let mut known = self.entries.iter().filter_map(Entry::state);
        !origins.is_empty() && known.any(|state| has_folded(&state.graph, &origins))
    }

    fn is_hopeless(&mut self, state: &State) -> bool {
        let most_nodes = match self.folder {
            Some(_) => MOST_FOLDED_NODES,
            None => MOST_EXACT_NODES,
        };
        let on_heap = state.graph.nodes.len() - state.graph.roots().len();
        on_heap > most_nodes || self.weight > HEAVIEST_PROOF || self.walks_an_array(state)
    }

    /// Notes a value of a trait, and says whether that has had at most so many.
    fn has_few_values(&mut self, own: &Trait, most: usize) -> bool {
        let seen = self.seen.entry(own.name).or_default();
        if seen.len() <= most && !seen.contains(&own.value) {
            seen.push(own.value);
        }
        seen.len() <= most
    }

    fn walks_an_array(&mut self, state: &State) -> bool {
        let regions = state.graph.nodes.iter().filter_map(Node::as_region);
        regions
            .filter(|region| region.size.symbol.is_some())
            .any(|region| {
                let bound = Trait {
                    name: hash_of((&state.point, region.origin)),
                    value: hash_of(state.graph.least(region.size)),
                };
                !self.has_few_values(&bound, MOST_BOUNDS_OF_A_SIZE)
            })
    }

    /// Keeps what has been learnt about lists, and nothing else.
    fn restart(&mut self) {
        self.entries.truncate(1);
        self.waiting = BTreeSet::from([START]);
        self.groups.clear();
        self.seen.clear();
        self.weight = 0;
    }

    /// Returns the entry that covers the state.
    fn add(&mut self, mut state: State, budget: &Budget) -> Limited<usize> {
        let group = match self.folder {
            Some(_) => hash_of((&state.point, fingerprint::of_skeleton(&state.graph))),
            None => hash_of(&state),
        };
        let mut members = self.groups.get(&group).cloned().unwrap_or_default();

        let pointer = self.executor.program.pointer;
        for &member in &members {
            if let Some(known) = self.entries[member].state()
                && known.covers(&state, pointer, budget)?
            {
                return Ok(member);
            }
        }

        let partners = self.partners(&state, group, &members);
        for &partner in &partners {
            if let Some(folder) = &self.folder
                && let Some(known) = self.entries[partner].state()
            {
                state.graph = folder.joiner.join(&known.graph, &state.graph)?;
                if *known == state {
                    return Ok(partner);
                }
            }
        }

        let index = self.entries.len();
        for &partner in &partners {
            self.entries[partner] = Entry::JoinedInto(index);
        }
        members.retain(|member| !partners.contains(member));
        members.push(index);
        self.groups.insert(group, members);

        self.weight += state.graph.weight();
        self.waiting
            .insert((self.executor.rank(&state.point), index));
        self.entries.push(Entry::Kept(state, Vec::new()));
        Ok(index)
    }

    /// Notes the traits of a state, and returns the members of its group that it is to join.
    fn partners(&mut self, state: &State, group: u64, members: &[usize]) -> Vec<usize> {
        let Some(folder) = &self.folder else {
            return Vec::new();
        };
        let most = folder.abstraction.distinguished_values;

        let own = traits(&state.point, group, &state.graph);
        let mut is_telling = Vec::new();
        for own in &own {
            is_telling.push(self.has_few_values(own, most));
        }

        let is_partner = |known: &State| {
            known.graph.spend_pass();
            let theirs = traits(&known.point, group, &known.graph);
            let mut pairs = own.iter().zip(theirs).zip(&is_telling);
            pairs.all(|((own, theirs), is_telling)| !is_telling || own.value == theirs.value)
        };
        let mut partners = members.to_vec();
        partners.retain(|&member| self.entries[member].state().is_some_and(is_partner));
        partners
    }
}
