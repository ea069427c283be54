//! Forward invariants: for each block, a union of shapes that holds every state in which it is entered.
//!
//! Loops are iterated innermost first, with delayed widening up to thresholds from their own conditions, and narrowed.

use super::Space;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Over, Relation, ZPolyhedron};
use crate::ir::{BlockId, Exit};

const MOST_THRESHOLDS: usize = 48;
const NARROWINGS: usize = 2;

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
    let (model, count) = (space.model, space.model.blocks().len());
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

/// The inequalities that a loop tests, each also moved by one, as a counter passes its bound before it is tested again.
pub(crate) fn thresholds(space: &Space, head: BlockId) -> Vec<Atom> {
    let model = space.model;
    let conditions = model.loops.order[model.loops.extent(head)]
        .iter()
        .filter_map(|&block| model.blocks()[block].exit.operands());
    let tested = conditions
        .take(MOST_THRESHOLDS)
        .flat_map(|condition| space.tested_atoms(condition))
        .filter(|atom| *atom.relation() == Relation::NonNegative);
    let live = tested.filter(|atom| {
        atom.polynomial()
            .occurrences()
            .all(|sym| model.live.is_live(head, crate::ir::VarId(sym)))
    });
    let mut atoms: Vec<Atom> = live
        .flat_map(|atom| [atom.map(|p| p.plus(1)), atom])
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
    let (mut states, block) = (entering.clone(), &space.model.blocks()[block]);
    for step in &block.steps {
        budget.check()?;
        states = Over::new(
            states
                .disjuncts()
                .iter()
                .flat_map(|shape| space.after(shape, &step.stmt)),
            most,
            &space.types,
        );
    }
    let along = |(next, test): (BlockId, Option<_>)| {
        budget.check()?;
        let filtered = states.disjuncts().iter().flat_map(|shape| {
            test.map_or(vec![shape.clone()], |(condition, wanted)| {
                space.filter(shape, condition, wanted)
            })
        });
        let is_live = |sym| space.model.live.is_live(next, crate::ir::VarId(sym));
        Ok((
            next,
            Over::new(
                filtered.filter_map(|shape| shape.project(is_live, &space.types)),
                most,
                &space.types,
            ),
        ))
    };
    if matches!(block.exit, Exit::Goto(_) | Exit::Branch(..)) {
        block.exit.edges().into_iter().map(along).collect()
    } else {
        Ok(Vec::new())
    }
}

impl Forward<'_> {
    fn arriving(&self, block: BlockId) -> Over {
        let edges = self.predecessors[block.index()]
            .iter()
            .flat_map(|before| &self.on_exit[before.index()])
            .filter(|edge| edge.0 == block);
        let shapes = edges
            .flat_map(|(_, states)| states.disjuncts().iter().cloned())
            .chain((block == BlockId(0)).then(ZPolyhedron::default));
        Over::new(shapes, self.precision.disjuncts, &self.space.types)
    }

    fn enter(&mut self, block: BlockId, states: Over) -> Limited<()> {
        self.on_exit[block.index()] = through_block(
            self.space,
            block,
            &states,
            self.precision.disjuncts,
            self.budget,
        )?;
        self.on_entry[block.index()] = states;
        Ok(())
    }

    fn parts(&mut self, range: std::ops::Range<usize>) -> Limited<()> {
        for part in self.space.model.loops.parts(range) {
            if self.space.model.loops.is_head(part) {
                self.stabilise(part)?
            } else {
                self.enter(part, self.arriving(part))?
            }
        }
        Ok(())
    }

    fn stabilise(&mut self, head: BlockId) -> Limited<()> {
        let (loops, types) = (&self.space.model.loops, &self.space.types);
        let extent = loops.extent(head);
        loops.order[extent.clone()]
            .iter()
            .for_each(|block| self.on_exit[block.index()].clear());
        let turn = |this: &mut Self, states: &Over| {
            this.enter(head, states.clone())?;
            this.parts(extent.start + 1..extent.end)?;
            Ok(this.arriving(head))
        };
        let (mut current, mut limits) = (self.arriving(head), thresholds(self.space, head));
        let (mut splits, mut just_split) = (self.precision.disjuncts - 1, true);
        for iteration in 0.. {
            let mut next = turn(self, &current)?;
            if current.includes(&next, types) {
                for _ in 0..NARROWINGS {
                    if next.includes(&current, types) {
                        break;
                    }
                    (next, current) = (turn(self, &next)?, next);
                }
                break;
            }
            if iteration > self.precision.delay + 8 + 3 * self.precision.disjuncts {
                limits.clear();
                current = Over::new(current.disjuncts().iter().cloned(), 1, types);
            }
            if iteration > 80 {
                current = Over::new([ZPolyhedron::default()], 1, types);
            } else if iteration < self.precision.delay || current.disjuncts().is_empty() {
                current = Over::new(
                    current.disjuncts().iter().chain(next.disjuncts()).cloned(),
                    self.precision.disjuncts,
                    types,
                );
            } else {
                // What appears right after a widening is likely a new phase of the loop.
                just_split = !just_split && splits > 0;
                splits -= usize::from(just_split);
                current = current.widen(&next, just_split, &limits, types);
            }
        }
        Ok(())
    }
}
