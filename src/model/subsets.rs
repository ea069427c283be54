//! Andersen's points-to analysis: the least sets that satisfy inclusion constraints.
//!
//! It is field-sensitive: each word of a region that is written at a known offset is a node of its own. Nodes on a cycle
//! of plain copies have equal sets, and are merged when a copy turns out to change nothing (lazy cycle detection).

use super::points_to::{Constraint, Constraints, MemoryRegion, Node, Targets, add_targets};
use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// Past this many steps the analysis gives up, in favour of a cheaper one.
const MOST_WORK: usize = 3_000_000;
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

/// A region's words are both written and read. At an offset that is not known, writes and reads have nodes of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Word,
    Write,
    Read,
}

#[derive(Default)]
struct Entry {
    targets: Targets,
    merged_into: Option<Node>,
    copies: Vec<(Node, Congruence)>,
    /// The other node, the size, and whether it is a store.
    accesses: Vec<(Node, u64, bool)>,
    queued: bool,
}

struct Solver {
    nodes: Vec<Entry>,
    parts: FxHashMap<(MemoryRegion, Access, Bytes), Node>,
    parts_by_access: FxHashMap<(MemoryRegion, Access), Vec<(Bytes, Node)>>,
    edges: FxHashSet<(Node, Node)>,
    searched: FxHashSet<(Node, Node)>,
    work: VecDeque<Node>,
    word: i128,
}

pub(super) fn solve(constraints: &Constraints, budget: &Budget) -> Limited<Vec<Targets>> {
    let nodes = (0..constraints.nodes).map(|_| Entry::default()).collect();
    let (parts, parts_by_access, edges, searched, work) = Default::default();
    let mut solver = Solver {
        nodes,
        parts,
        parts_by_access,
        edges,
        searched,
        work,
        word: constraints.word.into(),
    };
    for constraint in &constraints.list {
        match constraint.clone() {
            Constraint::Address { to, region } => {
                solver.nodes[to]
                    .targets
                    .insert(region, Congruence::constant(0));
                solver.enqueue(to);
            }
            Constraint::Copy { to, from, by } => solver.nodes[from].copies.push((to, by)),
            Constraint::Load { to, address, bytes } => {
                solver.nodes[address].accesses.push((to, bytes, false))
            }
            Constraint::Store {
                address,
                from,
                bytes,
            } => solver.nodes[address].accesses.push((from, bytes, true)),
        }
    }
    let mut spent = 0;
    while let Some(node) = solver.work.pop_front() {
        budget.check()?;
        let entry = &mut solver.nodes[node];
        entry.queued = false;
        spent += 1 + entry.targets.len() * (entry.copies.len() + entry.accesses.len());
        if spent > MOST_WORK {
            return Err(Stop::TooComplex);
        }
        solver.visit(node);
    }
    Ok((0..constraints.nodes)
        .map(|node| solver.nodes[solver.find(node)].targets.clone())
        .collect())
}

impl Solver {
    fn find(&self, mut node: Node) -> Node {
        while let Some(next) = self.nodes[node].merged_into {
            node = next;
        }
        node
    }

    fn enqueue(&mut self, node: Node) {
        if !std::mem::replace(&mut self.nodes[node].queued, true) {
            self.work.push_back(node);
        }
    }

    fn connect(&mut self, from: Node, to: Node) {
        let (from, to) = (self.find(from), self.find(to));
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

    fn accessed_parts(
        &mut self,
        region: MemoryRegion,
        offsets: &Congruence,
        count: i128,
        is_store: bool,
    ) -> Vec<Node> {
        let Some(offset) = offsets.as_constant() else {
            let access = if is_store {
                Access::Write
            } else {
                Access::Read
            };
            return vec![self.part(
                region,
                access,
                Bytes {
                    offsets: offsets.clone(),
                    count,
                },
            )];
        };

        let size = self.word;
        let word = |index: i128| Bytes {
            offsets: Congruence::constant(index * size),
            count: size,
        };
        let indices = offset.div_euclid(size)..=(offset + count - 1).div_euclid(size);
        indices
            .map(|index| self.part(region, Access::Word, word(index)))
            .collect()
    }

    fn visit(&mut self, node: Node) {
        let targets = self.nodes[node].targets.clone();
        for (other, bytes, is_store) in self.nodes[node].accesses.clone() {
            for (&region, offsets) in &targets {
                for part in self.accessed_parts(region, offsets, bytes.into(), is_store) {
                    if is_store {
                        self.connect(other, part)
                    } else {
                        self.connect(part, other)
                    }
                }
            }
        }
        for (to, by) in self.nodes[node].copies.clone() {
            let to = self.find(to);
            if add_targets(&mut self.nodes[to].targets, &targets, &by) {
                self.enqueue(to);
            } else if by.as_constant() == Some(0)
                && self.nodes[to].targets == targets
                && !targets.is_empty()
                && self.searched.insert((node, to))
            {
                self.collapse_cycle(self.find(node), to);
            }
        }
    }

    /// Merges the nodes on a path of plain copies from `next` back to `start`, if a short search finds one.
    fn collapse_cycle(&mut self, start: Node, next: Node) {
        let (mut came_from, mut queue) = (
            FxHashMap::from_iter([(next, start)]),
            VecDeque::from([next]),
        );
        while let Some(node) = queue
            .pop_front()
            .filter(|_| came_from.len() < LONGEST_CYCLE_SEARCH && !came_from.contains_key(&start))
        {
            for (to, _) in self.nodes[node]
                .copies
                .iter()
                .filter(|(_, by)| by.as_constant() == Some(0))
                .take(LONGEST_CYCLE_SEARCH)
            {
                came_from.entry(self.find(*to)).or_insert_with(|| {
                    queue.push_back(self.find(*to));
                    node
                });
            }
        }
        let mut member = came_from.get(&start).copied().unwrap_or(start);
        while member != start {
            let merged = std::mem::replace(
                &mut self.nodes[member],
                Entry {
                    merged_into: Some(start),
                    ..Entry::default()
                },
            );
            add_targets(
                &mut self.nodes[start].targets,
                &merged.targets,
                &Congruence::constant(0),
            );
            self.nodes[start].copies.extend(merged.copies);
            self.nodes[start].accesses.extend(merged.accesses);
            self.enqueue(start);
            member = came_from[&member];
        }
    }
}
