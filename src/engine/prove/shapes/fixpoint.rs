//! The worklist of graphs, and the decision which of them to join.
//!
//! Graphs of one skeleton stay apart while they differ in a number that has had few values so far.
//! So a flag keeps its relation to the heap, and a counter is soon widened.

use super::Abstraction;
use super::fingerprint::{self, hash_of};
use super::folding::Folder;
use super::join::Joiner;
use crate::budget::{Budget, Limited, Stop};
use crate::evidence::HeapInvariants;
use crate::ir::Program;
use crate::model::heaps::{Executor, Failure, Graph, Node, Point, State, Value, entails};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A graph with more blocks and segments is taken to grow for ever: with abstraction, and without.
const MOST_FOLDED_NODES: usize = 64;
const MOST_EXACT_NODES: usize = 160;
/// The most that all graphs together may weigh.
const HEAVIEST_PROOF: usize = 2_000_000;

/// A graph's place in the order of work, and its index.
type Turn = (Vec<(usize, usize)>, usize);

pub(super) struct Fixpoint<'a> {
    executor: Executor<'a>,
    folder: Option<Folder>,
    /// The first is the start. One that has been joined into another is `None`.
    states: Vec<Option<State>>,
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
            Node::Segment(segment) => values.push(fingerprint::of_data(&segment.shapes)),
        }
    }
    for (index, value) in values.into_iter().enumerate() {
        let name = hash_of((group, index));
        traits.push(Trait { name, value });
    }
    traits
}

impl<'a> Fixpoint<'a> {
    pub fn new(program: &'a Program, abstraction: Option<Abstraction>) -> Self {
        let executor = Executor::new(program);
        let folder = |abstraction| Folder::new(abstraction, Joiner::new(program), program.pointer);
        Fixpoint {
            states: vec![Some(executor.start())],
            executor,
            folder: abstraction.map(folder),
            waiting: BTreeSet::from([(Vec::new(), 0)]),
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

        let mut graphs = HeapInvariants::new();
        for state in self.states.drain(1..).flatten() {
            graphs.entry(state.point).or_default().push(state.graph);
        }
        Ok(graphs)
    }

    fn follow(&mut self, index: usize, budget: &Budget) -> Result<(), Failure> {
        let Some(state) = self.states[index].clone() else {
            return Ok(());
        };

        for mut arrival in self.executor.arrivals(state, budget)? {
            budget.check()?;
            let mut most_nodes = MOST_EXACT_NODES;
            if let Some(folder) = &mut self.folder {
                folder.fold(&mut arrival.graph)?;
                most_nodes = MOST_FOLDED_NODES;
            }

            let on_heap = arrival.graph.nodes.len() - arrival.graph.roots().len();
            if on_heap > most_nodes || self.weight > HEAVIEST_PROOF {
                return Err(Stop::TooComplex.into());
            }
            self.add(arrival, budget)?;
        }
        Ok(())
    }

    fn add(&mut self, mut state: State, budget: &Budget) -> Limited<()> {
        let group = match self.folder {
            Some(_) => hash_of((&state.point, fingerprint::of_skeleton(&state.graph))),
            None => hash_of(&state),
        };
        let mut members = self.groups.get(&group).cloned().unwrap_or_default();

        let pointer = self.executor.program.pointer;
        for known in members.iter().flat_map(|&member| &self.states[member]) {
            if known.point == state.point
                && (*known == state || entails(&state.graph, &known.graph, pointer, budget)?)
            {
                return Ok(());
            }
        }

        let partners = self.partners(&state, group, &members);
        if let Some(folder) = &self.folder {
            for known in partners.iter().flat_map(|&partner| &self.states[partner]) {
                state.graph = folder.joiner.join(&known.graph, &state.graph)?;
                if *known == state {
                    return Ok(());
                }
            }
        }
        for &partner in &partners {
            self.states[partner] = None;
        }

        members.retain(|member| !partners.contains(member));
        members.push(self.states.len());
        self.groups.insert(group, members);

        self.weight += state.graph.weight();
        self.waiting
            .insert((self.executor.rank(&state.point), self.states.len()));
        self.states.push(Some(state));
        Ok(())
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
            let seen = self.seen.entry(own.name).or_default();
            if seen.len() <= most && !seen.contains(&own.value) {
                seen.push(own.value);
            }
            is_telling.push(seen.len() <= most);
        }

        let is_partner = |known: &State| {
            known.graph.spend_pass();
            let theirs = traits(&known.point, group, &known.graph);
            let mut pairs = own.iter().zip(theirs).zip(&is_telling);
            pairs.all(|((own, theirs), is_telling)| !is_telling || own.value == theirs.value)
        };
        let mut partners = members.to_vec();
        partners.retain(|&member| self.states[member].as_ref().is_some_and(is_partner));
        partners
    }
}
