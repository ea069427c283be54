//! Forward invariants: for each block, a union of polyhedra that holds every state in which it is
//! entered.
//!
//! Loops are iterated innermost first, with delayed widening up to thresholds from their own
//! conditions, and narrowed.

use super::space::Space;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Over, Relation, Sym, ZPolyhedron};
use crate::ir::machine::BinOp;
use crate::ir::{BlockId, Exit, Expr, VarId};
use crate::model::Arrays;
use std::ops::Range;

const MOST_THRESHOLDS: usize = 48;
const NARROWINGS: usize = 2;
/// After so many widenings, and some more for each disjunct, a loop goes on with one disjunct and
/// no thresholds.
const PRECISE_WIDENINGS: usize = 8;
const PRECISE_WIDENINGS_PER_DISJUNCT: usize = 3;
/// After so many iterations, nothing is claimed at a loop's head.
const MOST_ITERATIONS: usize = 80;

/// How hard the polyhedral analyses try.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    pub disjuncts: usize,
    /// Iterations before a widening.
    pub delay: usize,
    /// Exact iterations after a lower widening.
    pub unrolling: usize,
}

impl Precision {
    /// From the cheapest up.
    pub const LEVELS: [Precision; 4] = [
        Precision {
            disjuncts: 1,
            delay: 1,
            unrolling: 1,
        },
        Precision {
            disjuncts: 3,
            delay: 0,
            unrolling: 2,
        },
        Precision {
            disjuncts: 6,
            delay: 3,
            unrolling: 4,
        },
        Precision {
            disjuncts: 14,
            delay: 10,
            unrolling: 12,
        },
    ];
}

struct Forward<'a> {
    space: &'a Space<'a>,
    precision: Precision,
    budget: &'a Budget,
    predecessors: Vec<Vec<BlockId>>,
    on_entry: Vec<Over>,
    /// For each block, what flows along each of its edges.
    on_exit: Vec<Vec<(BlockId, Over)>>,
}

pub(crate) fn invariants(
    space: &Space,
    precision: Precision,
    budget: &Budget,
) -> Limited<Vec<Over>> {
    let model = space.model;
    let count = model.blocks().len();
    let mut forward = Forward {
        space,
        precision,
        budget,
        predecessors: model.start().predecessors(),
        on_entry: vec![Over::default(); count],
        on_exit: vec![Vec::new(); count],
    };
    forward.parts(0..model.loops.order.len())?;
    Ok(forward.on_entry)
}

/// The inequalities that a loop tests, each also moved by one, as a counter passes its bound before
/// it is tested again.
pub(crate) fn thresholds(space: &Space, head: BlockId) -> Vec<Atom> {
    let model = space.model;
    let is_live = |sym: Sym| model.live.is_live(head, VarId(sym));
    let is_threshold = |atom: &Atom| {
        *atom.relation() == Relation::NonNegative && atom.polynomial().occurrences().all(is_live)
    };

    let body = &model.loops.order[model.loops.extent(head)];
    let conditions = body
        .iter()
        .filter_map(|&block| model.blocks()[block].exit.operands())
        .take(MOST_THRESHOLDS);
    let tested = conditions
        .flat_map(|condition| space.tested_atoms(condition))
        .filter(is_threshold);

    let mut atoms: Vec<Atom> = tested
        .flat_map(|atom| [atom.map(|bound| bound.plus(1)), atom])
        .take(MOST_THRESHOLDS)
        .collect();
    atoms.sort();
    atoms.dedup();
    atoms
}

/// The states after a block's statements, along each of its edges.
pub(crate) fn through_block(
    space: &Space,
    block: BlockId,
    entering: &Over,
    most: usize,
    budget: &Budget,
) -> Limited<Vec<(BlockId, Over)>> {
    let block = &space.model.blocks()[block];
    let types = &space.types;

    let mut states = entering.clone();
    for step in &block.steps {
        budget.check()?;
        let disjuncts = states.disjuncts().iter();
        let after = disjuncts.flat_map(|disjunct| space.after(disjunct, &step.stmt));
        states = Over::new(after, most, types);
    }

    if !matches!(block.exit, Exit::Goto(_) | Exit::Branch(..)) {
        return Ok(Vec::new());
    }

    // Each read of a string tests whether it is off the terminator. The hull of the two sides of such
    // a slit only has more faces than the whole had.
    let has_terminators = matches!(space.model.recipe.arrays, Arrays::Terminator(_));

    let mut edges = Vec::new();
    for (next, test) in block.exit.edges() {
        budget.check()?;
        let passing = states.disjuncts().iter().flat_map(|disjunct| match test {
            Some((condition, wanted)) => {
                let pieces = space.filter(disjunct, condition, wanted);
                let is_slit = pieces.len() > most && !wanted && is_equation(condition);
                if is_slit && has_terminators {
                    vec![disjunct.clone()]
                } else {
                    pieces
                }
            }
            None => vec![disjunct.clone()],
        });

        let is_live = |sym: Sym| space.model.live.is_live(next, VarId(sym));
        let projected = passing.filter_map(|disjunct| disjunct.project(is_live, types));
        edges.push((next, Over::new(projected, most, types)));
    }
    Ok(edges)
}

fn is_equation(condition: &Expr) -> bool {
    matches!(condition, Expr::Binary(_, BinOp::Eq, _))
}

impl Forward<'_> {
    fn arriving(&self, block: BlockId) -> Over {
        let mut disjuncts = Vec::new();
        for before in &self.predecessors[block.index()] {
            for (next, states) in &self.on_exit[before.index()] {
                if *next == block {
                    disjuncts.extend_from_slice(states.disjuncts());
                }
            }
        }
        if block == BlockId(0) {
            disjuncts.push(ZPolyhedron::default());
        }
        Over::new(disjuncts, self.precision.disjuncts, &self.space.types)
    }

    fn enter(&mut self, block: BlockId, states: Over) -> Limited<()> {
        let most = self.precision.disjuncts;
        self.on_exit[block.index()] = through_block(self.space, block, &states, most, self.budget)?;
        self.on_entry[block.index()] = states;
        Ok(())
    }

    /// Analyses the blocks and loops at these positions of the model's order.
    fn parts(&mut self, range: Range<usize>) -> Limited<()> {
        let loops = &self.space.model.loops;
        for part in loops.parts(range) {
            if loops.is_head(part) {
                self.stabilise(part)?;
            } else {
                self.enter(part, self.arriving(part))?;
            }
        }
        Ok(())
    }

    /// The states that come to a head from outside its loop, or in one turn from `states`.
    fn turn(&mut self, head: BlockId, states: &Over) -> Limited<Over> {
        let extent = self.space.model.loops.extent(head);
        self.enter(head, states.clone())?;
        self.parts(extent.start + 1..extent.end)?;
        Ok(self.arriving(head))
    }

    fn stabilise(&mut self, head: BlockId) -> Limited<()> {
        let loops = &self.space.model.loops;
        let types = &self.space.types;
        let Precision {
            disjuncts, delay, ..
        } = self.precision;
        let last_precise = delay + PRECISE_WIDENINGS + PRECISE_WIDENINGS_PER_DISJUNCT * disjuncts;

        // An inner loop starts afresh in each turn of the outer one.
        for block in &loops.order[loops.extent(head)] {
            self.on_exit[block.index()].clear();
        }

        let mut current = self.arriving(head);
        let mut limits = thresholds(self.space, head);
        let mut splits_left = disjuncts - 1;
        let mut just_split = true;
        for iteration in 0.. {
            let next = self.turn(head, &current)?;
            if current.includes(&next, types) {
                return self.narrow(head, current, next);
            }

            if iteration > last_precise {
                limits.clear();
                current = Over::new(current.disjuncts().iter().cloned(), 1, types);
            }

            if iteration > MOST_ITERATIONS {
                current = Over::new([ZPolyhedron::default()], 1, types);
            } else if iteration < delay || current.disjuncts().is_empty() {
                let both = current.disjuncts().iter().chain(next.disjuncts());
                current = Over::new(both.cloned(), disjuncts, types);
            } else {
                // What appears right after a widening is likely a new phase of the loop.
                just_split = !just_split && splits_left > 0;
                if just_split {
                    splits_left -= 1;
                }
                current = current.widen(&next, just_split, &limits, types);
            }
        }
        Ok(())
    }

    /// Descends from an inductive `current`, of which `next` is one turn.
    fn narrow(&mut self, head: BlockId, mut current: Over, mut next: Over) -> Limited<()> {
        for _ in 0..NARROWINGS {
            if next.includes(&current, &self.space.types) {
                break;
            }
            current = next;
            next = self.turn(head, &current)?;
        }
        Ok(())
    }
}
