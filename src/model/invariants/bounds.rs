//! Intervals over expressions: a cheap domain that can be moved backward through statements (Huang and others, BEACON,
//! Figure 5).

use crate::domain::{Int, Interval};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, Stmt, VarId};

const LARGEST_EXPRESSION: usize = 16;
const MOST_FACTS: usize = 40;

/// Each expression has its value in its interval.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bounds(pub Vec<(Expr, Interval)>);

impl Bounds {
    pub fn stated(&self, expr: &Expr) -> Option<&Interval> {
        self.0
            .iter()
            .find(|fact| fact.0 == *expr)
            .map(|fact| &fact.1)
    }

    /// The exact result of an arithmetic operation, by rule 5, if that cannot differ from the machine's.
    pub fn unwrapped(&self, expr: &Expr) -> Option<Interval> {
        let exact = match expr {
            Expr::Unary(_, UnOp::Convert, inner) if !inner.ty().is_float() => self.range(inner),
            Expr::Binary(_, BinOp::Add, pair) => self.range(&pair.0).add(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Sub, pair) => self.range(&pair.0).sub(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Mul, pair) => self.range(&pair.0).mul(&self.range(&pair.1)),
            _ => return None,
        };
        (!expr.ty().is_float() && (expr.top_may_fault() || expr.ty().range().includes(&exact)))
            .then_some(exact)
    }

    pub fn range(&self, expr: &Expr) -> Interval {
        let own = expr
            .as_number()
            .filter(|_| expr.ty().bits() < 128)
            .map_or_else(|| expr.ty().range(), |value| Interval::new(value, value));
        self.stated(expr)
            .into_iter()
            .chain(&self.unwrapped(expr))
            .fold(own, |all, range| all.meet(range))
    }

    /// Records a range and what follows for the operands (rules 1 to 3 and 6 to 10). `None` on a contradiction.
    pub fn update(&mut self, expr: &Expr, allowed: &Interval) -> Option<()> {
        let range = Some(self.range(expr).meet(allowed)).filter(|range| !range.is_empty())?;
        if expr.ty().is_float()
            || matches!(expr, Expr::Const(..))
            || expr.size() > LARGEST_EXPRESSION
        {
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
                return self
                    .update(&pair.0, &range)
                    .and_then(|()| self.update(&pair.1, &range));
            }
            (Expr::Binary(_, op, pair), Some(truth))
                if op.is_comparison() && !pair.0.ty().is_float() =>
            {
                self.compare(*op, pair, truth)?
            }
            (Expr::Unary(_, _, inner), _) if self.unwrapped(expr).is_some() => {
                self.update(inner, &range)?
            }
            (Expr::Binary(_, op, pair), _) if self.unwrapped(expr).is_some() => {
                match (op, self.range(&pair.0), self.range(&pair.1)) {
                    (BinOp::Add, a, b) => self
                        .update(&pair.0, &range.sub(&b))
                        .and(self.update(&pair.1, &range.sub(&a)))?,
                    (BinOp::Sub, a, b) => self
                        .update(&pair.0, &range.add(&b))
                        .and(self.update(&pair.1, &a.sub(&range)))?,
                    (_, _, ref b)
                        if let Some(factor) = b.as_point().filter(|factor| !factor.is_zero()) =>
                    {
                        self.update(&pair.0, &range.unscale(factor))?
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        match self.0.iter().position(|fact| fact.0 == *expr) {
            Some(index) => self.0[index].1 = self.0[index].1.meet(&range),
            None if self.0.len() < MOST_FACTS && !range.includes(&expr.ty().range()) => {
                self.0.push((expr.clone(), range))
            }
            None => {}
        }
        Some(())
    }

    pub fn compare(&mut self, op: BinOp, pair: &(Expr, Expr), truth: bool) -> Option<()> {
        let (left, right) = if truth {
            (&pair.0, &pair.1)
        } else {
            (&pair.1, &pair.0)
        };
        let (a, b) = (self.range(left), self.range(right));
        let difference = match (op, truth) {
            (BinOp::Eq, true) => Interval::new(0, 0),
            (BinOp::Eq, false) => match a.sub(&b) {
                Interval {
                    low: Some(Int::Small(0)),
                    ..
                } => Interval::at_least(1),
                Interval {
                    high: Some(Int::Small(0)),
                    ..
                } => Interval::at_most(-1),
                _ => return Some(()),
            },
            _ => Interval::at_most(-i32::from((op == BinOp::Lt) == truth)),
        };
        self.update(left, &b.add(&difference))
            .and_then(|()| self.update(right, &a.sub(&difference)))
    }

    /// The facts with all that follows from them; `None` if they contradict each other.
    pub fn closed(stated: &[(Expr, Interval)]) -> Option<Bounds> {
        let mut facts = Bounds::default();
        for _ in 0..3 {
            let before = facts.clone();
            stated
                .iter()
                .try_for_each(|(expr, range)| facts.update(expr, range))?;
            if facts == before {
                break;
            }
        }
        Some(facts)
    }

    pub fn assuming(&self, condition: &Expr, truth: bool) -> Option<Bounds> {
        Bounds::closed(
            &[
                vec![(
                    condition.clone(),
                    Interval::new(i32::from(truth), i32::from(truth)),
                )],
                self.0.clone(),
            ]
            .concat(),
        )
    }

    pub fn combine(&self, other: &Bounds, with: fn(&Interval, &Interval) -> Interval) -> Bounds {
        let shared = self
            .0
            .iter()
            .filter_map(|(expr, range)| Some((expr.clone(), with(range, other.stated(expr)?))));
        Bounds(
            shared
                .filter(|(expr, range)| !range.includes(&expr.ty().range()))
                .collect(),
        )
    }

    pub fn includes(&self, other: &Bounds) -> bool {
        self.0
            .iter()
            .all(|(expr, range)| range.includes(&other.range(expr)))
    }

    /// What a join gives up: the facts that only one side has, and a little for each interval that grows.
    pub fn loss(&self, other: &Bounds) -> usize {
        let joined = self.combine(other, Interval::join);
        let changed = joined
            .0
            .iter()
            .filter(|(expr, range)| {
                self.stated(expr) != Some(range) || other.stated(expr) != Some(range)
            })
            .count();
        2 * (self.0.len() + other.0.len() - 2 * joined.0.len()) + changed
    }

    /// Its bounds on variables, as a condition.
    pub fn bounds(&self) -> Expr {
        let bound = |(expr, range): &(Expr, Interval)| {
            let (own, number) = (expr.ty().range(), |end: &Int| {
                Expr::Const(expr.ty(), end.low_bits() & expr.ty().mask())
            });
            let low = range
                .low
                .iter()
                .filter(|_| range.low > own.low)
                .map(|low| number(low).binary(BinOp::Le, expr.clone()));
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
        Expr::all(
            self.0
                .iter()
                .filter(|fact| matches!(fact.0, Expr::Var(..)))
                .map(bound),
        )
    }

    pub fn before(&self, stmt: &Stmt) -> Option<Bounds> {
        let assigned = |var: VarId| self.0.iter().any(|fact| fact.0.mentions(var));
        match stmt {
            Stmt::Require(condition, _) => self.assuming(condition, true),
            Stmt::Assign(var, value) if assigned(*var) => {
                let moved = |(expr, range): &(Expr, Interval)| {
                    (
                        expr.substitute(|other| (other == *var).then(|| value.clone())),
                        range.clone(),
                    )
                };
                Bounds::closed(&self.0.iter().map(moved).collect::<Vec<_>>())
            }
            _ => Some(Bounds(
                self.0
                    .iter()
                    .filter(|fact| stmt.defined().is_none_or(|var| !fact.0.mentions(var)))
                    .cloned()
                    .collect(),
            )),
        }
    }
}
