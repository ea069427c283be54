//! Andersen's points-to analysis: the least sets that satisfy inclusion constraints.
//!
//! It is field-sensitive: each word of a region that is written at a known offset is a node of its
//! own. Nodes on a cycle of plain copies have equal sets, and are merged when a copy turns out to
//! change nothing (lazy cycle detection).

use super::constraints::{Constraint, Constraints, Node};
use super::targets::{MemoryRegion, Targets, add_targets};
use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{VecDeque, hash_map};

/// Past this many steps the analysis gives up, in favour of a cheaper one.
const MOST_WORK: usize = 3_000_000;
/// The search for a cycle stops at this many nodes, and follows at most this many copies of each.
const LONGEST_CYCLE_SEARCH: usize = 64;

/// Some bytes of a region: so many, from each of some offsets.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Bytes {
    offsets: Congruence,
    count: i128,
}

impl Bytes {
    fn overlap(&self, other: &Bytes) -> bool {
        let distances = other.offsets.add(&self.offsets.scale(&(-1).into()));
        (1 - other.count..self.count).any(|distance| distances.contains(distance))
    }
}

/// A region's words are both written and read. At an offset that is not known, writes and reads
/// have nodes of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Word,
    Write,
    Read,
}

/// A load or a store through the node that lists it.
#[derive(Clone, Copy)]
struct Dereference {
    /// What is stored, or what receives the load.
    value: Node,
    bytes: u64,
    is_store: bool,
}

#[derive(Default)]
struct Entry {
    targets: Targets,
    merged_into: Option<Node>,
    /// The nodes that take over its targets, each with the distance that it moves them.
    copies: Vec<(Node, Congruence)>,
    dereferences: Vec<Dereference>,
    queued: bool,
}

#[derive(Default)]
struct Solver {
    nodes: Vec<Entry>,
    /// The nodes that stand for memory.
    parts: FxHashMap<(MemoryRegion, Access, Bytes), Node>,
    parts_by_access: FxHashMap<(MemoryRegion, Access), Vec<(Bytes, Node)>>,
    /// The copies that were added while solving.
    edges: FxHashSet<(Node, Node)>,
    /// The copies that have started a search for a cycle. None does so twice.
    searched: FxHashSet<(Node, Node)>,
    work: VecDeque<Node>,
    word: i128,
}

/// The targets of each node.
pub(super) fn solve(constraints: &Constraints, budget: &Budget) -> Limited<Vec<Targets>> {
    let mut solver = Solver {
        nodes: (0..constraints.nodes).map(|_| Entry::default()).collect(),
        word: constraints.word.into(),
        ..Solver::default()
    };
    for constraint in &constraints.list {
        solver.add(constraint.clone());
    }

    let mut spent = 0;
    while let Some(node) = solver.work.pop_front() {
        budget.check()?;
        let entry = &mut solver.nodes[node];
        entry.queued = false;

        spent += 1 + entry.targets.len() * (entry.copies.len() + entry.dereferences.len());
        if spent > MOST_WORK {
            return Err(Stop::TooComplex);
        }

        solver.visit(node);
    }

    let targets_of = |node| solver.nodes[solver.find(node)].targets.clone();
    Ok((0..constraints.nodes).map(targets_of).collect())
}

impl Solver {
    fn add(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Address { to, region } => {
                self.nodes[to]
                    .targets
                    .insert(region, Congruence::constant(0));
                self.enqueue(to);
            }
            Constraint::Copy { to, from, by } => self.nodes[from].copies.push((to, by)),
            Constraint::Load { to, address, bytes } => {
                let load = Dereference {
                    value: to,
                    bytes,
                    is_store: false,
                };
                self.nodes[address].dereferences.push(load);
            }
            Constraint::Store {
                address,
                from,
                bytes,
            } => {
                let store = Dereference {
                    value: from,
                    bytes,
                    is_store: true,
                };
                self.nodes[address].dereferences.push(store);
            }
        }
    }

    /// The node that stands for this one and all that were merged with it.
    fn find(&self, mut node: Node) -> Node {
        while let Some(next) = self.nodes[node].merged_into {
            node = next;
        }
        node
    }

    fn enqueue(&mut self, node: Node) {
        let entry = &mut self.nodes[node];
        if !entry.queued {
            entry.queued = true;
            self.work.push_back(node);
        }
    }

    fn connect(&mut self, from: Node, to: Node) {
        let from = self.find(from);
        let to = self.find(to);
        if from != to && self.edges.insert((from, to)) {
            self.nodes[from].copies.push((to, Congruence::constant(0)));
            self.enqueue(from);
        }
    }

    /// The node of some bytes. What is written to it flows to every part that reads one of them.
    fn part(&mut self, region: MemoryRegion, access: Access, bytes: Bytes) -> Node {
        if let Some(&node) = self.parts.get(&(region, access, bytes.clone())) {
            return node;
        }

        let node = self.nodes.len();
        self.nodes.push(Entry::default());

        let (sources, sinks): (&[Access], &[Access]) = match access {
            Access::Word => (&[Access::Write], &[Access::Read]),
            Access::Write => (&[], &[Access::Word, Access::Read]),
            Access::Read => (&[Access::Word, Access::Write], &[]),
        };
        for source in self.overlapping(region, sources, &bytes) {
            self.connect(source, node);
        }
        for sink in self.overlapping(region, sinks, &bytes) {
            self.connect(node, sink);
        }

        self.parts.insert((region, access, bytes.clone()), node);
        self.parts_by_access
            .entry((region, access))
            .or_default()
            .push((bytes, node));
        node
    }

    fn overlapping(&self, region: MemoryRegion, accesses: &[Access], bytes: &Bytes) -> Vec<Node> {
        let parts = accesses
            .iter()
            .filter_map(|&access| self.parts_by_access.get(&(region, access)))
            .flatten();
        parts
            .filter(|(other, _)| other.overlap(bytes))
            .map(|(_, node)| *node)
            .collect()
    }

    /// The nodes of the memory that a load or store touches at these offsets of a region.
    fn accessed_parts(
        &mut self,
        region: MemoryRegion,
        offsets: &Congruence,
        dereference: Dereference,
    ) -> Vec<Node> {
        let count = i128::from(dereference.bytes);
        let Some(offset) = offsets.as_constant() else {
            let access = if dereference.is_store {
                Access::Write
            } else {
                Access::Read
            };
            let bytes = Bytes {
                offsets: offsets.clone(),
                count,
            };
            return vec![self.part(region, access, bytes)];
        };

        let first_word = offset.div_euclid(self.word);
        let last_word = (offset + count - 1).div_euclid(self.word);
        let mut parts = Vec::new();
        for index in first_word..=last_word {
            let word = Bytes {
                offsets: Congruence::constant(index * self.word),
                count: self.word,
            };
            parts.push(self.part(region, Access::Word, word));
        }
        parts
    }

    fn visit(&mut self, node: Node) {
        let targets = self.nodes[node].targets.clone();
        self.resolve_dereferences(node, &targets);
        self.propagate(node, &targets);
    }

    /// Turns the loads and stores through a node into copies from and to its targets.
    fn resolve_dereferences(&mut self, node: Node, targets: &Targets) {
        for dereference in self.nodes[node].dereferences.clone() {
            for (&region, offsets) in targets {
                for part in self.accessed_parts(region, offsets, dereference) {
                    if dereference.is_store {
                        self.connect(dereference.value, part);
                    } else {
                        self.connect(part, dereference.value);
                    }
                }
            }
        }
    }

    /// Passes a node's targets along its copies.
    fn propagate(&mut self, node: Node, targets: &Targets) {
        for (to, by) in self.nodes[node].copies.clone() {
            let to = self.find(to);
            if add_targets(&mut self.nodes[to].targets, targets, &by) {
                self.enqueue(to);
                continue;
            }

            // Equal sets at both ends of a plain copy hint at a cycle.
            let may_be_on_cycle =
                is_plain(&by) && self.nodes[to].targets == *targets && !targets.is_empty();
            if may_be_on_cycle && self.searched.insert((node, to)) {
                self.collapse_cycle(self.find(node), to);
            }
        }
    }

    /// Merges the nodes on a path of plain copies from `next` back to `start`, if a short search
    /// finds one.
    fn collapse_cycle(&mut self, start: Node, next: Node) {
        let came_from = self.search_way_back(start, next);

        let mut member = came_from.get(&start).copied().unwrap_or(start);
        while member != start {
            self.merge(member, start);
            member = came_from[&member];
        }
    }

    /// Searches breadth first from `next` for `start`. Returns the predecessor of each node found.
    fn search_way_back(&self, start: Node, next: Node) -> FxHashMap<Node, Node> {
        let mut came_from = FxHashMap::from_iter([(next, start)]);
        let mut queue = VecDeque::from([next]);
        while let Some(node) = queue.pop_front() {
            if came_from.len() >= LONGEST_CYCLE_SEARCH || came_from.contains_key(&start) {
                break;
            }

            let plain_copies = self.nodes[node]
                .copies
                .iter()
                .filter(|(_, by)| is_plain(by));
            for (to, _) in plain_copies.take(LONGEST_CYCLE_SEARCH) {
                let to = self.find(*to);
                if let hash_map::Entry::Vacant(predecessor) = came_from.entry(to) {
                    predecessor.insert(node);
                    queue.push_back(to);
                }
            }
        }
        came_from
    }

    fn merge(&mut self, member: Node, into: Node) {
        let forwarding = Entry {
            merged_into: Some(into),
            ..Entry::default()
        };
        let merged = std::mem::replace(&mut self.nodes[member], forwarding);

        let entry = &mut self.nodes[into];
        add_targets(
            &mut entry.targets,
            &merged.targets,
            &Congruence::constant(0),
        );
        entry.copies.extend(merged.copies);
        entry.dereferences.extend(merged.dereferences);
        self.enqueue(into);
    }
}

/// Whether a copy by this distance leaves its targets where they are.
fn is_plain(by: &Congruence) -> bool {
    by.as_constant() == Some(0)
}
