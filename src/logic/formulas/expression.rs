//! Expressions as terms, with the conditions under which they are undefined or depend on a havoc.

use crate::ir::machine::{self, BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Encoder {
    pub terms: Terms,
    /// The conditions under which the expressions encoded since it was last emptied are undefined.
    pub faults: Vec<Term>,
    /// Likewise, those under which a pointer moves so far that it may be taken for another
    /// object's.
    pub wild_pointers: Vec<Term>,
    /// Whether a term's value is free of havocs; a symbol without an entry is.
    determinate: FxHashMap<Term, Term>,
}

impl Encoder {
    /// A value that is not ours to choose.
    pub fn havoc(&mut self, ty: Ty) -> Term {
        let symbol = self.terms.symbol(ty);
        self.determinate.insert(symbol, Term::FALSE);
        symbol
    }

    /// A condition under which the term does not depend on any havoc.
    pub fn is_determinate(&mut self, term: Term) -> Term {
        if let Some(&known) = self.determinate.get(&term) {
            return known;
        }
        if self.determinate.is_empty() {
            return Term::TRUE;
        }

        let parts: Vec<Term> = self
            .terms
            .node(term)
            .children()
            .map(|child| self.is_determinate(child))
            .collect();
        let condition = match self.terms.node(term) {
            Node::Ite(choice, ..) => {
                let chosen = self.terms.ite(choice, parts[1], parts[2]);
                self.terms.and(parts[0], chosen)
            }
            Node::Binary(op @ (BinOp::And | BinOp::Or), a, b)
                if self.terms.ty(term) == Ty::BOOL =>
            {
                let settled_by_a = self.settles(op, a, parts[0]);
                let settled_by_b = self.settles(op, b, parts[1]);
                let both = self.terms.all(parts);
                if both == Term::TRUE {
                    both
                } else {
                    self.terms.any([both, settled_by_a, settled_by_b])
                }
            }
            _ => self.terms.all(parts),
        };

        self.determinate.insert(term, condition);
        condition
    }

    /// The condition under which one operand of `And` or `Or` is determinate and decides the
    /// result.
    fn settles(&mut self, op: BinOp, operand: Term, is_determinate: Term) -> Term {
        if op == BinOp::Or {
            self.terms.and(is_determinate, operand)
        } else {
            self.terms.and_not(is_determinate, operand)
        }
    }

    /// The disjunction of the faults so far, which are then forgotten.
    pub fn take_faults(&mut self) -> Term {
        self.terms.any(std::mem::take(&mut self.faults))
    }

    /// `leaf` gives the terms of variables, addresses and offsets.
    pub fn encode(
        &mut self,
        expr: &Expr,
        leaf: &mut impl FnMut(&mut Encoder, &Expr) -> Term,
    ) -> Term {
        match expr {
            Expr::Const(ty, bits) => self.terms.constant(*ty, *bits),
            Expr::Unary(ty, op, operand) => {
                let a = self.encode(operand, leaf);
                self.unary(*ty, *op, a)
            }
            Expr::Binary(_, op, pair) => {
                let a = self.encode(&pair.0, leaf);
                let b = self.encode(&pair.1, leaf);
                self.binary(*op, a, b)
            }
            _ => leaf(self, expr),
        }
    }

    /// An expression over variables alone; one without a value is arbitrary. Its faults are
    /// ignored.
    pub fn formula(&mut self, expr: &Expr, values: &FxHashMap<VarId, Term>) -> Term {
        let earlier = self.faults.len();
        let term = self.encode(expr, &mut |encoder, leaf| encoder.variable(leaf, values));
        self.faults.truncate(earlier);
        term
    }

    pub(super) fn variable(&mut self, leaf: &Expr, values: &FxHashMap<VarId, Term>) -> Term {
        match leaf {
            Expr::Var(_, var) if let Some(&value) = values.get(var) => value,
            _ => self.havoc(leaf.ty()),
        }
    }

    /// Records the fault. The result is arbitrary where it happens, and the value elsewhere.
    fn unless(&mut self, fault: Term, value: Term) -> Term {
        if fault == Term::FALSE {
            return value;
        }
        self.faults.push(fault);
        let arbitrary = self.havoc(self.terms.ty(value));
        self.terms.ite(fault, arbitrary, value)
    }

    fn unary(&mut self, ty: Ty, op: UnOp, a: Term) -> Term {
        if matches!(op, UnOp::IsConcrete | UnOp::IsInitialised) {
            return self.is_determinate(a);
        }

        let from = self.terms.ty(a);
        let value = self.terms.unary(ty, op, a);
        match op {
            UnOp::Library(_) => self.havoc(ty),
            UnOp::Convert if from.is_float() && !ty.is_float() => {
                let outside = self.is_outside_range(a, ty);
                self.unless(outside, value)
            }
            _ => value,
        }
    }

    /// The condition under which an integer type cannot hold the whole part of a float.
    fn is_outside_range(&mut self, float: Term, ty: Ty) -> Term {
        let terms = &mut self.terms;
        let from = terms.ty(float);
        let (low, above) = machine::convertible_range(ty);
        let low = terms.constant(from, from.float_bits(low));
        let above = terms.constant(from, from.float_bits(above));

        let whole = terms.unary(from, UnOp::Trunc, float);
        let is_high_enough = terms.binary(BinOp::Le, low, whole);
        let is_low_enough = terms.binary(BinOp::Lt, float, above);
        let inside = terms.all([is_high_enough, is_low_enough]);
        terms.not(inside)
    }

    fn binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let ty = self.terms.ty(a);
        let value = self.terms.binary(op, a, b);

        let constants = self.terms.as_const(a).zip(self.terms.as_const(b));
        if machine::is_up_to_the_library(op, ty, constants) {
            return self.havoc(ty);
        }

        match op {
            BinOp::Rem if ty.is_float() && self.terms.as_const(value).is_none() => self.havoc(ty),
            _ if ty.is_float() => value,
            BinOp::Div | BinOp::Rem => {
                if ty.is_signed() {
                    let of_least = self.terms.with(BinOp::Eq, a, ty.min());
                    let by_minus_one = self.terms.with(BinOp::Eq, b, -1);
                    self.faults.push(self.terms.all([of_least, by_minus_one]));
                }
                let by_zero = self.terms.with(BinOp::Eq, b, 0);
                self.unless(by_zero, value)
            }
            BinOp::Shl | BinOp::Shr => {
                let count = self.terms.convert(ty.unsigned(), b);
                let in_range = self.terms.with(BinOp::Lt, count, ty.bits().into());
                let too_far = self.terms.not(in_range);
                self.unless(too_far, value)
            }
            _ => {
                if ty.is_signed()
                    && let Some(test) = op.overflow_test()
                {
                    self.faults.push(self.terms.binary(test, a, b));
                }
                value
            }
        }
    }
}
