//! Necessary preconditions of the error, as intervals over expressions (Huang and others, BEACON, Figure 5 and
//! Algorithm 2).
//!
//! A state outside a block's precondition cannot reach an error without undefined behaviour, whatever is read later.
//! A few disjuncts are kept apart; when there are too many, the pair whose join loses least is joined.

use crate::budget::{Budget, Limited};
use crate::domain::Interval;
use crate::ir::{BlockId, Exit, Expr, SiteId, Stmt};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const DISJUNCTS: usize = 4;
const VISITS_BEFORE_WIDENING: usize = 4;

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
    let pairs = (0..disjuncts.len())
        .flat_map(|b| (0..b).map(move |a| (a, b)))
        .filter(|_| disjuncts.len() > DISJUNCTS);
    if let Some((a, b)) = pairs.min_by_key(|&(a, b)| disjuncts[a].loss(&disjuncts[b])) {
        let other = disjuncts.remove(b);
        disjuncts[a] = disjuncts[a].combine(&other, Interval::join);
    }
    true
}

/// With `or_a_loop`, getting to a loop counts like getting to an error.
pub(crate) fn preconditions(model: &Model, or_a_loop: bool, budget: &Budget) -> Limited<Necessary> {
    let (blocks, predecessors) = (model.blocks(), model.start().predecessors());
    let mut found = Necessary {
        on_entry: vec![Vec::new(); blocks.len()],
        inputs: FxHashMap::default(),
    };
    let (mut work, mut visits): (BTreeSet<usize>, _) = (
        (0..model.loops.order.len()).collect(),
        vec![0; blocks.len()],
    );
    while let Some(position) = work.pop_last() {
        budget.check()?;
        let id: BlockId = model.loops.order[position];
        let mut disjuncts = Vec::from_iter(
            matches!(blocks[id].exit, Exit::Error(_) | Exit::Unsupported(_)).then(Bounds::default),
        );
        for (next, test) in blocks[id].exit.edges() {
            disjuncts.extend(found.on_entry[next.index()].iter().filter_map(|facts| {
                test.map_or(Some(facts.clone()), |(c, truth)| facts.assuming(c, truth))
            }));
        }
        for step in blocks[id].steps.iter().rev() {
            if let Stmt::Input(var, site) = step.stmt {
                let (value, known) = (
                    Expr::Var(model.program.vars[var].ty, var),
                    found.inputs.entry(site).or_insert(Interval::EMPTY),
                );
                *known = disjuncts
                    .iter()
                    .fold(known.clone(), |all, facts| all.join(&facts.range(&value)));
            }
            disjuncts = disjuncts
                .iter()
                .filter_map(|facts| facts.before(&step.stmt))
                .collect();
        }
        disjuncts.extend((or_a_loop && model.loops.is_head(id)).then(Bounds::default));
        let (known, mut changed) = (&mut found.on_entry[id.index()], false);
        for facts in disjuncts {
            if !model.loops.is_head(id) || visits[id.index()] < VISITS_BEFORE_WIDENING {
                changed |= add(known, facts);
            } else if !known.iter().any(|old| old.includes(&facts)) {
                let hull = known
                    .drain(..)
                    .reduce(|a, b| a.combine(&b, Interval::join))
                    .unwrap_or(facts.clone());
                (*known, changed) = (vec![hull.combine(&facts, Interval::widen)], true);
            }
        }
        if changed {
            visits[id.index()] += 1;
            work.extend(
                predecessors[id.index()]
                    .iter()
                    .map(|&before| model.loops.position(before)),
            );
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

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
