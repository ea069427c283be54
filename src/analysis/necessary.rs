//! Necessary preconditions of the error, as intervals over expressions (Huang and others, BEACON, Figure 5 and
//! Algorithm 2).
//!
//! A state outside a block's precondition cannot reach an error without undefined behaviour, whatever is read later.
//! A few disjuncts are kept apart; when there are too many, the pair whose join loses least is joined.

use crate::budget::{Budget, Limited};
use crate::domain::{Int, Interval};
use crate::ir::{BlockId, Exit, Expr, SiteId, Stmt, VarId};
use crate::machine::{BinOp, Ty, UnOp};
use crate::transform::Model;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const DISJUNCTS: usize = 4;
const VISITS_BEFORE_WIDENING: usize = 4;
const LARGEST_EXPRESSION: usize = 16;
const MOST_FACTS: usize = 40;

/// Each expression has its value in its interval.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Facts(Vec<(Expr, Interval)>);

pub(crate) struct Necessary {
    pub on_entry: Vec<Vec<Facts>>,
    /// For each site, the values with which a run can still fail after reading there.
    pub inputs: FxHashMap<SiteId, Interval>,
}

impl Facts {
    fn stated(&self, expr: &Expr) -> Option<&Interval> {
        self.0.iter().find(|fact| fact.0 == *expr).map(|fact| &fact.1)
    }

    /// The exact result of an arithmetic operation, by rule 5, if that cannot differ from the machine's.
    fn unwrapped(&self, expr: &Expr) -> Option<Interval> {
        let exact = match expr {
            Expr::Unary(_, UnOp::Convert, inner) if !inner.ty().is_float() => self.range(inner),
            Expr::Binary(_, BinOp::Add, pair) => self.range(&pair.0).add(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Sub, pair) => self.range(&pair.0).sub(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Mul, pair) => self.range(&pair.0).mul(&self.range(&pair.1)),
            _ => return None,
        };
        (!expr.ty().is_float() && (expr.top_may_fault() || Interval::of_type(expr.ty()).includes(&exact)))
            .then_some(exact)
    }

    pub fn range(&self, expr: &Expr) -> Interval {
        let own = expr
            .as_number()
            .filter(|_| expr.ty().bits() < 128)
            .map_or_else(|| Interval::of_type(expr.ty()), |value| Interval::new(value, value));
        self.stated(expr).into_iter().chain(&self.unwrapped(expr)).fold(own, |all, range| all.meet(range))
    }

    /// Records a range and what follows for the operands (rules 1 to 3 and 6 to 10). `None` on a contradiction.
    fn update(&mut self, expr: &Expr, allowed: &Interval) -> Option<()> {
        let range = Some(self.range(expr).meet(allowed)).filter(|range| !range.is_empty())?;
        if expr.ty().is_float() || matches!(expr, Expr::Const(..)) || expr.size() > LARGEST_EXPRESSION {
            return Some(());
        }
        let truth = range.as_point().map(|value| !value.is_zero());
        match (expr, truth) {
            (Expr::Unary(Ty::BOOL, UnOp::Not, inner), _) => {
                return self.update(inner, &Interval::new(1, 1).sub(&range));
            }
            (Expr::Binary(Ty::BOOL, op @ (BinOp::And | BinOp::Or), pair), Some(truth))
                if truth == (*op == BinOp::And) =>
            {
                return self.update(&pair.0, &range).and_then(|()| self.update(&pair.1, &range));
            }
            (Expr::Binary(_, op, pair), Some(truth)) if op.is_comparison() && !pair.0.ty().is_float() => {
                self.compare(*op, pair, truth)?
            }
            (Expr::Unary(_, _, inner), _) if self.unwrapped(expr).is_some() => self.update(inner, &range)?,
            (Expr::Binary(_, op, pair), _) if self.unwrapped(expr).is_some() => {
                match (op, self.range(&pair.0), self.range(&pair.1)) {
                    (BinOp::Add, a, b) => {
                        self.update(&pair.0, &range.sub(&b)).and(self.update(&pair.1, &range.sub(&a)))?
                    }
                    (BinOp::Sub, a, b) => {
                        self.update(&pair.0, &range.add(&b)).and(self.update(&pair.1, &a.sub(&range)))?
                    }
                    (_, _, ref b) if let Some(factor) = b.as_point().filter(|factor| !factor.is_zero()) => {
                        self.update(&pair.0, &range.unscale(factor))?
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        match self.0.iter().position(|fact| fact.0 == *expr) {
            Some(index) => self.0[index].1 = self.0[index].1.meet(&range),
            None if self.0.len() < MOST_FACTS && !range.includes(&Interval::of_type(expr.ty())) => {
                self.0.push((expr.clone(), range))
            }
            None => {}
        }
        Some(())
    }

    fn compare(&mut self, op: BinOp, pair: &(Expr, Expr), truth: bool) -> Option<()> {
        let (left, right) = if truth { (&pair.0, &pair.1) } else { (&pair.1, &pair.0) };
        let (a, b) = (self.range(left), self.range(right));
        let difference = match (op, truth) {
            (BinOp::Eq, true) => Interval::new(0, 0),
            (BinOp::Eq, false) => match a.sub(&b) {
                Interval { low: Some(Int::Small(0)), .. } => Interval::at_least(1),
                Interval { high: Some(Int::Small(0)), .. } => Interval::at_most(-1),
                _ => return Some(()),
            },
            _ => Interval::at_most(-i32::from((op == BinOp::Lt) == truth)),
        };
        self.update(left, &b.add(&difference)).and_then(|()| self.update(right, &a.sub(&difference)))
    }

    /// The facts with all that follows from them; `None` if they contradict each other.
    pub fn closed(stated: &[(Expr, Interval)]) -> Option<Facts> {
        let mut facts = Facts::default();
        for _ in 0..3 {
            let before = facts.clone();
            stated.iter().try_for_each(|(expr, range)| facts.update(expr, range))?;
            if facts == before {
                break;
            }
        }
        Some(facts)
    }

    fn assuming(&self, condition: &Expr, truth: bool) -> Option<Facts> {
        Facts::closed(
            &[vec![(condition.clone(), Interval::new(i32::from(truth), i32::from(truth)))], self.0.clone()].concat(),
        )
    }

    fn combine(&self, other: &Facts, with: fn(&Interval, &Interval) -> Interval) -> Facts {
        let shared = self.0.iter().filter_map(|(expr, range)| Some((expr.clone(), with(range, other.stated(expr)?))));
        Facts(shared.filter(|(expr, range)| !range.includes(&Interval::of_type(expr.ty()))).collect())
    }

    fn includes(&self, other: &Facts) -> bool {
        self.0.iter().all(|(expr, range)| range.includes(&other.range(expr)))
    }

    /// What a join gives up: the facts that only one side has, and a little for each interval that grows.
    fn loss(&self, other: &Facts) -> usize {
        let joined = self.combine(other, Interval::join);
        let changed = joined
            .0
            .iter()
            .filter(|(expr, range)| self.stated(expr) != Some(range) || other.stated(expr) != Some(range))
            .count();
        2 * (self.0.len() + other.0.len() - 2 * joined.0.len()) + changed
    }

    /// Its bounds on variables, as a condition.
    pub fn bounds(&self) -> Expr {
        let bound = |(expr, range): &(Expr, Interval)| {
            let (own, number) =
                (Interval::of_type(expr.ty()), |end: &Int| Expr::Const(expr.ty(), end.low_bits() & expr.ty().mask()));
            let low =
                range.low.iter().filter(|_| range.low > own.low).map(|low| number(low).binary(BinOp::Le, expr.clone()));
            Expr::all(
                low.chain(
                    range
                        .high
                        .iter()
                        .filter(|_| range.high < own.high)
                        .map(|high| expr.clone().binary(BinOp::Le, number(high))),
                ),
            )
        };
        Expr::all(self.0.iter().filter(|fact| matches!(fact.0, Expr::Var(..))).map(bound))
    }

    fn before(&self, stmt: &Stmt) -> Option<Facts> {
        let assigned = |var: VarId| self.0.iter().any(|fact| fact.0.mentions(var));
        match stmt {
            Stmt::Require(condition, _) => self.assuming(condition, true),
            Stmt::Assign(var, value) if assigned(*var) => {
                let moved = |(expr, range): &(Expr, Interval)| {
                    (expr.substitute(|other| (other == *var).then(|| value.clone())), range.clone())
                };
                Facts::closed(&self.0.iter().map(moved).collect::<Vec<_>>())
            }
            _ => Some(Facts(
                self.0.iter().filter(|fact| stmt.defined().is_none_or(|var| !fact.0.mentions(var))).cloned().collect(),
            )),
        }
    }
}

/// Adds a disjunct, and returns whether that added states.
fn add(disjuncts: &mut Vec<Facts>, new: Facts) -> bool {
    if disjuncts.iter().any(|known| known.includes(&new)) {
        return false;
    }
    disjuncts.retain(|known| !new.includes(known));
    disjuncts.push(new);
    let pairs = (0..disjuncts.len()).flat_map(|b| (0..b).map(move |a| (a, b))).filter(|_| disjuncts.len() > DISJUNCTS);
    if let Some((a, b)) = pairs.min_by_key(|&(a, b)| disjuncts[a].loss(&disjuncts[b])) {
        let other = disjuncts.remove(b);
        disjuncts[a] = disjuncts[a].combine(&other, Interval::join);
    }
    true
}

/// With `or_a_loop`, getting to a loop counts like getting to an error.
pub(crate) fn preconditions(model: &Model, or_a_loop: bool, budget: &Budget) -> Limited<Necessary> {
    let (blocks, predecessors) = (model.blocks(), model.start().predecessors());
    let mut found = Necessary { on_entry: vec![Vec::new(); blocks.len()], inputs: FxHashMap::default() };
    let (mut work, mut visits): (BTreeSet<usize>, _) = ((0..model.loops.order.len()).collect(), vec![0; blocks.len()]);
    while let Some(position) = work.pop_last() {
        budget.check()?;
        let id: BlockId = model.loops.order[position];
        let mut disjuncts =
            Vec::from_iter(matches!(blocks[id].exit, Exit::Error(_) | Exit::Unsupported(_)).then(Facts::default));
        for (next, test) in blocks[id].exit.edges() {
            disjuncts.extend(
                found.on_entry[next.index()]
                    .iter()
                    .filter_map(|facts| test.map_or(Some(facts.clone()), |(c, truth)| facts.assuming(c, truth))),
            );
        }
        for step in blocks[id].steps.iter().rev() {
            if let Stmt::Input(var, site) = step.stmt {
                let (value, known) =
                    (Expr::Var(model.program.vars[var].ty, var), found.inputs.entry(site).or_insert(Interval::EMPTY));
                *known = disjuncts.iter().fold(known.clone(), |all, facts| all.join(&facts.range(&value)));
            }
            disjuncts = disjuncts.iter().filter_map(|facts| facts.before(&step.stmt)).collect();
        }
        disjuncts.extend((or_a_loop && model.loops.is_head(id)).then(Facts::default));
        let (known, mut changed) = (&mut found.on_entry[id.index()], false);
        for facts in disjuncts {
            if !model.loops.is_head(id) || visits[id.index()] < VISITS_BEFORE_WIDENING {
                changed |= add(known, facts);
            } else if !known.iter().any(|old| old.includes(&facts)) {
                let hull = known.drain(..).reduce(|a, b| a.combine(&b, Interval::join)).unwrap_or(facts.clone());
                (*known, changed) = (vec![hull.combine(&facts, Interval::widen)], true);
            }
        }
        if changed {
            visits[id.index()] += 1;
            work.extend(predecessors[id.index()].iter().map(|&before| model.loops.position(before)));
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
        let facts = Facts::closed(&conditions.map(|condition| (condition, Interval::new(1, 1)))).unwrap();
        // The paper's y < 80 and z < 160, sharpened for integers.
        assert_eq!(
            [facts.range(&y).high, facts.range(&z).high, facts.range(&w).low],
            [78, 155, 26].map(|end| Some(Int::from(end)))
        );
    }
}
