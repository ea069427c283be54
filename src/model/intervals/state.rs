//! An enclosure for each variable: what it makes of expressions, and what conditions make of it.

use super::enclosure::{Enclosed, Enclosure, Relation};
use super::floats::Floats;
use crate::budget::{Budget, Limited, cost, spend};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// A variable without an entry may have any value of its type.
#[derive(Clone, Default)]
pub(crate) struct Enclosures(FxHashMap<VarId, Enclosure>);

/// Sets of states, each with the value that a condition has in it.
type Parts = SmallVec<[(Enclosures, bool); 2]>;

/// The float whose sign bit an expression flips or clears, with the operator that does so.
fn change_of_sign(expr: &Expr) -> Option<(BinOp, &Expr)> {
    let Expr::Unary(ty @ (Ty::F32 | Ty::F64), UnOp::Reinterpret, pattern) = expr else {
        return None;
    };
    let Expr::Binary(_, op, pair) = &**pattern else {
        return None;
    };
    let (Expr::Unary(_, UnOp::Reinterpret, float), Expr::Const(_, mask)) = &**pair else {
        return None;
    };

    let sign = 1 << (ty.bits() - 1);
    let changes_sign =
        (*op == BinOp::Xor && *mask == sign) || (*op == BinOp::And && *mask == sign - 1);
    (changes_sign && float.ty() == *ty).then_some((*op, float))
}

impl Enclosures {
    pub(super) fn of(&self, var: VarId) -> Option<Enclosure> {
        self.0.get(&var).copied()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (VarId, Enclosure)> {
        self.0.iter().map(|(&var, &enclosure)| (var, enclosure))
    }

    pub fn set(&mut self, var: VarId, ty: Ty, enclosure: Enclosure) {
        if enclosure == Enclosure::of_type(ty) {
            self.forget(var);
        } else {
            self.0.insert(var, enclosure);
        }
    }

    pub fn set_floats(&mut self, var: VarId, floats: &Floats) {
        self.set(var, floats.ty, floats.enclosure());
    }

    pub fn forget(&mut self, var: VarId) {
        self.0.remove(&var);
    }

    pub fn retain(&mut self, is_kept: impl Fn(VarId) -> bool) {
        spend(cost::EXPRESSION_NODE * self.0.len() as u64);
        self.0.retain(|&var, _| is_kept(var));
    }

    pub fn join(&mut self, other: &Enclosures) {
        self.retain(|var| other.0.contains_key(&var));
        for (var, enclosure) in &mut self.0 {
            *enclosure = enclosure.join(other.0[var]);
        }
    }

    pub fn evaluate(&self, expr: &Expr) -> Enclosed {
        spend(cost::EXPRESSION_NODE);
        if let Some((op, float)) = change_of_sign(expr) {
            let (operand, may_fault) = self.evaluate(float);
            return match op {
                BinOp::Xor => (operand.negated(), may_fault),
                _ => (operand.magnitude(), may_fault),
            };
        }

        match expr {
            Expr::Const(ty, bits) => (Enclosure::of_constant(*ty, *bits), false),
            Expr::Var(_, var) if let Some(&known) = self.0.get(var) => (known, false),
            Expr::Unary(ty, op, operand) => {
                let (a, earlier) = self.evaluate(operand);
                let (result, own) = a.unary(*op, operand.ty(), *ty);
                (result, earlier || own)
            }
            Expr::Binary(_, op, pair) => {
                let (a, first) = self.evaluate(&pair.0);
                let (b, second) = self.evaluate(&pair.1);
                let (result, own) = a.binary(*op, b, pair.0.ty());
                (result, first || second || own)
            }
            _ => (Enclosure::of_type(expr.ty()), expr.may_fault()),
        }
    }

    /// Keeps at least the states in which a condition has this truth value. `None` if there are none.
    pub fn assume(&mut self, condition: &Expr, holds: bool) -> Option<()> {
        match condition {
            Expr::Unary(_, UnOp::Not, inner) => self.assume(inner, !holds),
            Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair)
                if holds == (*op == BinOp::And) =>
            {
                self.assume(&pair.0, holds)?;
                self.assume(&pair.1, holds)
            }
            Expr::Binary(_, op, pair) if op.is_comparison() => {
                let (left, right) = &**pair;
                let relation = |is_left| Relation {
                    op: *op,
                    holds,
                    is_left,
                };
                self.narrow(left, relation(true), self.evaluate(right).0)?;
                self.narrow(right, relation(false), self.evaluate(left).0)
            }
            _ => {
                let relation = Relation {
                    op: BinOp::Eq,
                    holds,
                    is_left: true,
                };
                self.narrow(condition, relation, Enclosure::Integers(1, 1))
            }
        }
    }

    /// Parts that together hold all these states. The caller may take a part's condition to have its
    /// value: each state is in a part with the value that it really gives.
    pub fn split(self, condition: &Expr, budget: &Budget) -> Limited<Parts> {
        match condition {
            Expr::Unary(_, UnOp::Not, inner) => {
                let mut parts = self.split(inner, budget)?;
                parts.iter_mut().for_each(|(_, holds)| *holds = !*holds);
                Ok(parts)
            }
            Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair) => {
                let mut parts = Parts::new();
                for (part, holds) in self.split(&pair.0, budget)? {
                    if holds == (*op == BinOp::Or) {
                        parts.push((part, holds));
                    } else {
                        parts.extend(part.split(&pair.1, budget)?);
                    }
                }
                Ok(parts)
            }
            _ => match self.evaluate(condition).0.truth() {
                Some(holds) => Ok(smallvec![(self, holds)]),
                None => self.fork(condition, budget),
            },
        }
    }

    fn fork(self, condition: &Expr, budget: &Budget) -> Limited<Parts> {
        budget.check()?;
        spend(cost::EXPRESSION_NODE * self.0.len() as u64);

        let mut parts: Parts = smallvec![(self.clone(), true), (self, false)];
        parts.retain(|(part, holds)| part.assume(condition, *holds).is_some());
        Ok(parts)
    }

    fn narrow(&mut self, operand: &Expr, relation: Relation, other: Enclosure) -> Option<()> {
        let rest = self.evaluate(operand).0.narrowed(relation, other)?;
        if let Some(Expr::Var(ty, var)) = before_widening(operand)
            && rest != Enclosure::Any
            && Enclosure::of_type(*ty) != Enclosure::Any
        {
            self.set(*var, *ty, rest);
        }
        Some(())
    }
}

/// An expression without the conversions around it; `None` if one of them may change its value.
pub(super) fn before_widening(expr: &Expr) -> Option<&Expr> {
    let Expr::Unary(to, UnOp::Convert, inner) = expr else {
        return Some(expr);
    };

    let from = inner.ty();
    let are_integers = !from.is_float() && !to.is_float();
    let is_widening = (are_integers && to.holds_all_of(from)) || (from, *to) == (Ty::F32, Ty::F64);
    before_widening(inner).filter(|_| is_widening)
}
