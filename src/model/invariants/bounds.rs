//! Intervals over expressions: a cheap domain that can be moved backward through statements (Huang
//! and others, BEACON, Figure 5).

use crate::budget::{cost, spend};
use crate::domain::{Int, Interval};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, Stmt, VarId};

const LARGEST_EXPRESSION: usize = 16;
const MOST_FACTS: usize = 40;
const MOST_CLOSURE_ROUNDS: usize = 3;
/// To lose a fact in a join is as bad as for so many intervals to grow.
const LOSS_PER_FACT: usize = 2;

/// Each expression has its value in its interval.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bounds(pub Vec<(Expr, Interval)>);

/// Whether a range says more about an expression than its type does.
fn is_informative(expr: &Expr, range: &Interval) -> bool {
    !range.includes(&expr.ty().range())
}

impl Bounds {
    pub fn stated(&self, expr: &Expr) -> Option<&Interval> {
        spend(cost::PASSED_BOUND * self.0.len() as u64);
        let (_, range) = self.0.iter().find(|(own, _)| own == expr)?;
        Some(range)
    }

    /// The exact result of an arithmetic operation, by rule 5, if that cannot differ from the
    /// machine's.
    pub fn unwrapped(&self, expr: &Expr) -> Option<Interval> {
        let exact = match expr {
            Expr::Unary(_, UnOp::Convert, inner) if !inner.ty().is_float() => self.range(inner),
            Expr::Binary(_, BinOp::Add, pair) => self.range(&pair.0).add(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Sub, pair) => self.range(&pair.0).sub(&self.range(&pair.1)),
            Expr::Binary(_, BinOp::Mul, pair) => self.range(&pair.0).mul(&self.range(&pair.1)),
            _ => return None,
        };
        if expr.ty().is_float() {
            return None;
        }

        let cannot_wrap = expr.top_may_fault() || expr.ty().range().includes(&exact);
        cannot_wrap.then_some(exact)
    }

    pub fn range(&self, expr: &Expr) -> Interval {
        let mut range = match expr.as_number() {
            Some(value) if expr.ty().bits() < i128::BITS => Interval::new(value, value),
            _ => expr.ty().range(),
        };
        if let Some(stated) = self.stated(expr) {
            range = range.meet(stated);
        }
        if let Some(computed) = self.unwrapped(expr) {
            range = range.meet(&computed);
        }
        range
    }

    /// Records a range and what follows for the operands (rules 1 to 3 and 6 to 10). `None` on a
    /// contradiction.
    pub fn update(&mut self, expr: &Expr, allowed: &Interval) -> Option<()> {
        let range = self.range(expr).meet(allowed);
        if range.is_empty() {
            return None;
        }
        let is_constant = matches!(expr, Expr::Const(..));
        if expr.ty().is_float() || is_constant || expr.size() > LARGEST_EXPRESSION {
            return Some(());
        }

        // In the first two cases the operands say it all, so the fact itself is not recorded.
        let truth = range.as_point().map(|value| !value.is_zero());
        match (expr, truth) {
            (Expr::Unary(Ty::BOOL, UnOp::Not, inner), _) => {
                return self.update(inner, &Interval::new(1, 1).sub(&range));
            }
            (Expr::Binary(Ty::BOOL, BinOp::And, pair), Some(true))
            | (Expr::Binary(Ty::BOOL, BinOp::Or, pair), Some(false)) => {
                self.update(&pair.0, &range)?;
                return self.update(&pair.1, &range);
            }
            (Expr::Binary(_, op, pair), Some(truth))
                if op.is_comparison() && !pair.0.ty().is_float() =>
            {
                self.compare(*op, pair, truth)?;
            }
            (Expr::Unary(_, _, inner), _) if self.unwrapped(expr).is_some() => {
                self.update(inner, &range)?;
            }
            (Expr::Binary(_, op, pair), _) if self.unwrapped(expr).is_some() => {
                self.update_operands(*op, pair, &range)?;
            }
            _ => {}
        }

        self.record(expr, range);
        Some(())
    }

    /// What follows for the operands of an operation that does not wrap, from its `result`.
    fn update_operands(&mut self, op: BinOp, pair: &(Expr, Expr), result: &Interval) -> Option<()> {
        let (left, right) = pair;
        let a = self.range(left);
        let b = self.range(right);

        match op {
            BinOp::Add => {
                let first = self.update(left, &result.sub(&b));
                let second = self.update(right, &result.sub(&a));
                first.and(second)
            }
            BinOp::Sub => {
                let first = self.update(left, &result.add(&b));
                let second = self.update(right, &a.sub(result));
                first.and(second)
            }
            _ => match b.as_point() {
                Some(factor) if !factor.is_zero() => self.update(left, &result.unscale(factor)),
                _ => Some(()),
            },
        }
    }

    fn record(&mut self, expr: &Expr, range: Interval) {
        if let Some((_, known)) = self.0.iter_mut().find(|(own, _)| own == expr) {
            *known = known.meet(&range);
        } else if self.0.len() < MOST_FACTS && is_informative(expr, &range) {
            self.0.push((expr.clone(), range));
        }
    }

    /// Records what follows for the operands of a comparison from its truth value.
    pub fn compare(&mut self, op: BinOp, pair: &(Expr, Expr), truth: bool) -> Option<()> {
        // A false inequality is a true one the other way round, of the other strictness.
        let (left, right) = if truth {
            (&pair.0, &pair.1)
        } else {
            (&pair.1, &pair.0)
        };
        let a = self.range(left);
        let b = self.range(right);

        let difference = if op != BinOp::Eq {
            let is_strict = (op == BinOp::Lt) == truth;
            Interval::at_most(-i32::from(is_strict))
        } else if truth {
            Interval::new(0, 0)
        } else {
            // An interval can lose zero only at one of its ends.
            let possible = a.sub(&b);
            if possible.low == Some(Int::ZERO) {
                Interval::at_least(1)
            } else if possible.high == Some(Int::ZERO) {
                Interval::at_most(-1)
            } else {
                return Some(());
            }
        };

        self.update(left, &b.add(&difference))?;
        self.update(right, &a.sub(&difference))
    }

    /// The facts with all that follows from them; `None` if they contradict each other.
    pub fn closed(stated: &[(Expr, Interval)]) -> Option<Bounds> {
        let mut facts = Bounds::default();
        for _ in 0..MOST_CLOSURE_ROUNDS {
            let before = facts.clone();
            for (expr, range) in stated {
                facts.update(expr, range)?;
            }
            if facts == before {
                break;
            }
        }
        Some(facts)
    }

    pub fn assuming(&self, condition: &Expr, truth: bool) -> Option<Bounds> {
        let bit = i32::from(truth);
        let mut stated = vec![(condition.clone(), Interval::new(bit, bit))];
        stated.extend_from_slice(&self.0);
        Bounds::closed(&stated)
    }

    /// Combines the intervals of the expressions that both have a fact about.
    pub fn combine(&self, other: &Bounds, with: fn(&Interval, &Interval) -> Interval) -> Bounds {
        let mut facts = Vec::new();
        for (expr, own) in &self.0 {
            let Some(theirs) = other.stated(expr) else {
                continue;
            };
            let range = with(own, theirs);
            if is_informative(expr, &range) {
                facts.push((expr.clone(), range));
            }
        }
        Bounds(facts)
    }

    pub fn includes(&self, other: &Bounds) -> bool {
        self.0
            .iter()
            .all(|(expr, range)| range.includes(&other.range(expr)))
    }

    /// What a join gives up: the facts that only one side has, and a little for each interval that
    /// grows.
    pub fn loss(&self, other: &Bounds) -> usize {
        let joined = self.combine(other, Interval::join);
        let has_grown = |(expr, range): &&(Expr, Interval)| {
            self.stated(expr) != Some(range) || other.stated(expr) != Some(range)
        };

        let grown = joined.0.iter().filter(has_grown).count();
        let lost = self.0.len() + other.0.len() - 2 * joined.0.len();
        LOSS_PER_FACT * lost + grown
    }

    /// Its bounds on variables, as a condition.
    pub fn bounds(&self) -> Expr {
        let facts = self.0.iter();
        let of_variables = facts.filter(|(expr, _)| matches!(expr, Expr::Var(..)));
        Expr::all(of_variables.map(|(var, range)| within(var, range)))
    }

    /// What must hold before a statement for these to hold after it; `None` if they cannot.
    pub fn before(&self, stmt: &Stmt) -> Option<Bounds> {
        match stmt {
            Stmt::Require(condition, _) => self.assuming(condition, true),
            Stmt::Assign(var, value) if self.mentions(*var) => self.substituted(*var, value),
            _ => {
                let is_kept = |expr: &Expr| stmt.defined().is_none_or(|var| !expr.mentions(var));
                let kept = self.0.iter().filter(|(expr, _)| is_kept(expr));
                Some(Bounds(kept.cloned().collect()))
            }
        }
    }

    fn mentions(&self, var: VarId) -> bool {
        self.0.iter().any(|(expr, _)| expr.mentions(var))
    }

    fn substituted(&self, var: VarId, value: &Expr) -> Option<Bounds> {
        let mut stated = Vec::with_capacity(self.0.len());
        for (expr, range) in &self.0 {
            let moved = expr.substitute(|other| (other == var).then(|| value.clone()));
            stated.push((moved, range.clone()));
        }
        Bounds::closed(&stated)
    }
}

/// The condition that an expression is in a range, without the ends that its type implies.
fn within(expr: &Expr, range: &Interval) -> Expr {
    let ty = expr.ty();
    let own = ty.range();
    let number = |end: &Int| Expr::Const(ty, end.low_bits() & ty.mask());

    let mut ends = Vec::new();
    if let Some(low) = &range.low
        && range.low > own.low
    {
        ends.push(number(low).binary(BinOp::Le, expr.clone()));
    }
    if let Some(high) = &range.high
        && range.high < own.high
    {
        ends.push(expr.clone().binary(BinOp::Le, number(high)));
    }
    Expr::all(ends)
}
