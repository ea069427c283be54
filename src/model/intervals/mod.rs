//! Folds the conditions that intervals decide, such as the bounds check of `table[i & 63]`.
//!
//! It is one pass without a fixpoint: at the head of a loop, nothing is known of what the loop assigns.

mod comparisons;
mod enclosure;
mod floats;
mod state;
mod thresholds;
mod widths;

pub(crate) use floats::Floats;
pub(crate) use state::Enclosures;
pub(crate) use thresholds::{Class, Thresholds};
pub(crate) use widths::in_64_bits;

use super::recipe::Faults;
use crate::budget::{Budget, Limited};
use crate::ir::machine::Ty;
use crate::ir::{Block, BlockId, Exit, Expr, Function, Liveness, Loops, Program, Stmt, VarId};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

struct Folder<'a> {
    program: &'a Program,
    /// A condition that may be undefined has to stay.
    keeps_faults: bool,
    has_changed: bool,
}

/// Returns whether anything was folded.
pub(super) fn fold_conditions(
    function: &mut Function,
    program: &Program,
    faults: Faults,
    budget: &Budget,
) -> Limited<bool> {
    let loops = Loops::new(&function.blocks);
    let live = Liveness::new(function, program);
    let mut folder = Folder {
        program,
        keeps_faults: faults == Faults::All,
        has_changed: false,
    };

    // By the position of the block.
    let mut waiting = BTreeMap::from([(0, Enclosures::default())]);
    for (position, &id) in loops.order.iter().enumerate() {
        budget.check()?;

        // With `goto`, a run may enter a loop anywhere and then come to its head.
        let mut arriving = waiting.range(loops.extent(id)).map(|(_, state)| state);
        let Some(mut state) = arriving.next().cloned() else {
            continue;
        };
        arriving.for_each(|other| state.join(other));
        waiting.remove(&position);
        if loops.is_head(id) {
            folder.forget_assigned(&mut state, function, &loops.order[loops.extent(id)]);
        }

        // Induction can count on what is asserted at a head, so all of that stays.
        let fails = |next: BlockId| matches!(function.blocks[next].exit, Exit::Error(_));
        let keeps_test = loops.is_head(id) && function.blocks[id].exit.successors().any(fails);

        for (next, mut state) in folder.block(&mut function.blocks[id], state, keeps_test) {
            if loops.position(next) > position {
                state.retain(|var| live.is_live(next, var));
                waiting
                    .entry(loops.position(next))
                    .and_modify(|known| known.join(&state))
                    .or_insert(state);
            }
        }
    }

    function.tidy();
    Ok(folder.has_changed)
}

impl Folder<'_> {
    fn is_global(&self, var: VarId) -> bool {
        self.program.vars[var].owner.is_none()
    }

    fn forget_assigned(&self, state: &mut Enclosures, function: &Function, body: &[BlockId]) {
        let mut assigned = FxHashSet::default();
        let mut has_calls = false;
        for step in body.iter().flat_map(|&id| &function.blocks[id].steps) {
            assigned.extend(step.stmt.defined());
            has_calls |= matches!(step.stmt, Stmt::Call { .. });
        }
        state.retain(|var| !(assigned.contains(&var) || (has_calls && self.is_global(var))));
    }

    fn fold(&mut self, expr: &mut Expr, state: &Enclosures) {
        *expr = expr.rewrite(&mut comparisons::on_index);

        let mut decided = |node: &Expr| {
            if node.ty() != Ty::BOOL || matches!(node, Expr::Const(..)) {
                return None;
            }
            let (enclosure, may_fault) = state.evaluate(node);
            let truth = enclosure
                .truth()
                .filter(|_| !(may_fault && self.keeps_faults))?;
            self.has_changed = true;
            Some(Expr::number(Ty::BOOL, truth.into()))
        };
        *expr = expr.rewrite(&mut decided);
    }

    /// Returns the successors that a run can get to, each with what is known there.
    fn block(
        &mut self,
        block: &mut Block,
        mut state: Enclosures,
        keeps_test: bool,
    ) -> Vec<(BlockId, Enclosures)> {
        for step in &mut block.steps {
            for operand in step.stmt.operands_mut() {
                self.fold(operand, &state);
            }

            if let Stmt::Call { .. } = step.stmt {
                state.retain(|var| !self.is_global(var));
            }
            match &step.stmt {
                Stmt::Assign(var, value) => state.set(*var, value.ty(), state.evaluate(value).0),
                // Slicing has dropped those that this model does not keep.
                Stmt::Require(condition, _) => {
                    state.assume(condition, true);
                }
                other => other
                    .defined()
                    .into_iter()
                    .for_each(|var| state.forget(var)),
            }
        }

        if let Exit::Branch(condition, ..) = &mut block.exit
            && !keeps_test
        {
            self.fold(condition, &state);
        }
        let mut successors = Vec::new();
        for (next, test) in block.exit.edges() {
            let mut state = state.clone();
            if test.is_none_or(|(condition, holds)| state.assume(condition, holds).is_some()) {
                successors.push((next, state));
            }
        }
        successors
    }
}
