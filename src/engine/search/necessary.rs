//! Necessary preconditions of the error, as intervals over expressions (Huang and others, BEACON,
//! Figure 5 and Algorithm 2).
//!
//! A state outside a block's precondition cannot reach an error without undefined behaviour,
//! whatever is read later. A few disjuncts are kept apart; when there are too many, the pair whose
//! join loses least is joined.

use crate::budget::{Budget, Limited};
use crate::domain::Interval;
use crate::ir::{BlockId, Exit, Expr, SiteId, Stmt};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const DISJUNCTS: usize = 4;
const VISITS_BEFORE_WIDENING: usize = 4;
/// The most blocks between a read and a test that ends the run on a bad value.
const FURTHEST_TEST: usize = 100;

pub(crate) struct Necessary {
    pub on_entry: Vec<Vec<Bounds>>,
    /// For each site, the values with which a run can still fail after reading there.
    pub inputs: FxHashMap<SiteId, Interval>,
}

/// Adds a disjunct, and returns whether that added states.
fn add(disjuncts: &mut Vec<Bounds>, new: Bounds) -> bool {
    if disjuncts.iter().any(|known| known.includes(&new)) {
        return false;
    }

    disjuncts.retain(|known| !new.includes(known));
    disjuncts.push(new);

    if disjuncts.len() > DISJUNCTS {
        join_closest_pair(disjuncts);
    }
    true
}

fn join_closest_pair(disjuncts: &mut Vec<Bounds>) {
    let pairs = (0..disjuncts.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    if let Some((a, b)) = pairs.min_by_key(|&(a, b)| disjuncts[a].loss(&disjuncts[b])) {
        let other = disjuncts.remove(b);
        disjuncts[a] = disjuncts[a].combine(&other, Interval::join);
    }
}

/// Like [`add`], but new states leave a single, widened disjunct.
fn widen(disjuncts: &mut Vec<Bounds>, new: Bounds) -> bool {
    if disjuncts.iter().any(|known| known.includes(&new)) {
        return false;
    }

    let hull = disjuncts
        .drain(..)
        .reduce(|a, b| a.combine(&b, Interval::join));
    let hull = hull.as_ref().unwrap_or(&new);
    disjuncts.push(hull.combine(&new, Interval::widen));
    true
}

impl Necessary {
    /// The precondition at a block's exit, from those of its successors.
    fn before_exit(&self, exit: &Exit) -> Vec<Bounds> {
        let mut disjuncts = Vec::new();
        if matches!(exit, Exit::Error(_) | Exit::Unsupported(_)) {
            disjuncts.push(Bounds::default());
        }

        for (next, test) in exit.edges() {
            for facts in &self.on_entry[next.index()] {
                match test {
                    Some((condition, truth)) => disjuncts.extend(facts.assuming(condition, truth)),
                    None => disjuncts.push(facts.clone()),
                }
            }
        }
        disjuncts
    }

    /// The precondition at a block's entry. Notes on the way what its reads may return.
    fn before_block(&mut self, model: &Model, id: BlockId) -> Vec<Bounds> {
        let block = &model.blocks()[id];
        let mut disjuncts = self.before_exit(&block.exit);
        for step in block.steps.iter().rev() {
            if let Stmt::Input(var, site) = step.stmt {
                let value = Expr::Var(model.program.vars[var].ty, var);
                let range = self.inputs.entry(site).or_insert(Interval::EMPTY);
                for facts in &disjuncts {
                    *range = range.join(&facts.range(&value));
                }
            }

            disjuncts = disjuncts
                .iter()
                .filter_map(|facts| facts.before(&step.stmt))
                .collect();
        }
        disjuncts
    }
}

pub(crate) fn preconditions(model: &Model, budget: &Budget) -> Limited<Necessary> {
    analyse(model, |_| false, budget)
}

/// For each site, the values after which a run gets any further: to an error, to a loop, or far
/// from any read.
pub(crate) fn surviving_inputs(
    model: &Model,
    budget: &Budget,
) -> Limited<FxHashMap<SiteId, Interval>> {
    let mut distances = vec![usize::MAX; model.blocks().len()];
    for &id in &model.loops.order {
        let block = &model.blocks()[id];
        if block
            .steps
            .iter()
            .any(|step| matches!(step.stmt, Stmt::Input(..)))
        {
            distances[id.index()] = 0;
        }
        for next in block.exit.successors() {
            distances[next.index()] =
                distances[next.index()].min(distances[id.index()].saturating_add(1));
        }
    }

    let is_far = |id: BlockId| {
        distances[id.index()] > FURTHEST_TEST && model.blocks()[id].exit != Exit::Halt
    };
    Ok(analyse(model, |id| model.loops.is_head(id) || is_far(id), budget)?.inputs)
}

/// Getting to a goal counts like getting to an error.
fn analyse(
    model: &Model,
    is_goal: impl Fn(BlockId) -> bool,
    budget: &Budget,
) -> Limited<Necessary> {
    let block_count = model.blocks().len();
    let predecessors = model.start().predecessors();
    let mut found = Necessary {
        on_entry: vec![Vec::new(); block_count],
        inputs: FxHashMap::default(),
    };

    let mut visits = vec![0; block_count];
    let mut work: BTreeSet<usize> = (0..model.loops.order.len()).collect();
    while let Some(position) = work.pop_last() {
        budget.check()?;
        let id = model.loops.order[position];
        let is_head = model.loops.is_head(id);

        let mut disjuncts = found.before_block(model, id);
        if is_goal(id) {
            disjuncts = vec![Bounds::default()];
        }

        let widens = is_head && visits[id.index()] >= VISITS_BEFORE_WIDENING;
        let known = &mut found.on_entry[id.index()];
        let mut changed = false;
        for facts in disjuncts {
            changed |= if widens {
                widen(known, facts)
            } else {
                add(known, facts)
            };
        }

        if changed {
            visits[id.index()] += 1;
            for &before in &predecessors[id.index()] {
                work.insert(model.loops.position(before));
            }
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Int;
    use crate::ir::VarId;
    use crate::ir::machine::{BinOp, Ty};

    #[test]
    fn figure_6_bounds_variables_through_their_relations() {
        let [v, w, x, y, z] = [0, 1, 2, 3, 4].map(|var| Expr::Var(Ty::I32, VarId(var)));
        let conditions = [
            z.clone().binary(BinOp::Lt, y.clone().with(BinOp::Mul, 2)),
            v.clone().with(BinOp::Lt, 60),
            x.clone().with(BinOp::Lt, 20),
            v.equals(y.clone().binary(BinOp::Sub, x)),
            w.clone().with(BinOp::Le, 25).not(),
        ];
        let facts =
            Bounds::closed(&conditions.map(|condition| (condition, Interval::new(1, 1)))).unwrap();

        // The paper's y < 80 and z < 160, sharpened for integers.
        assert_eq!(
            [
                facts.range(&y).high,
                facts.range(&z).high,
                facts.range(&w).low
            ],
            [78, 155, 26].map(|end| Some(Int::from(end)))
        );
    }
}
