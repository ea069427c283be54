//! Expressions as terms.

use crate::ir::machine::{self, BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Encoder {
    pub terms: Terms,
    /// The conditions under which the expressions encoded since it was last emptied are undefined.
    pub faults: Vec<Term>,
    /// Likewise, those under which a pointer strays so far that it may be taken for another object's.
    pub strays: Vec<Term>,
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
        if let Some(&known) = self
            .determinate
            .get(&term)
            .or(self.determinate.is_empty().then_some(&Term::TRUE))
        {
            return known;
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
                let settles = [(a, parts[0]), (b, parts[1])].map(|(side, known)| {
                    if op == BinOp::Or {
                        self.terms.and(known, side)
                    } else {
                        self.terms.and_not(known, side)
                    }
                });
                let both = self.terms.all(parts);
                if both == Term::TRUE {
                    both
                } else {
                    self.terms.any([both, settles[0], settles[1]])
                }
            }
            _ => self.terms.all(parts),
        };
        self.determinate.insert(term, condition);
        condition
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
                let (a, b) = (self.encode(&pair.0, leaf), self.encode(&pair.1, leaf));
                self.binary(*op, a, b)
            }
            _ => leaf(self, expr),
        }
    }

    /// An expression over variables alone; one without a value is arbitrary. Its faults are ignored.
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

    fn unless(&mut self, fault: Term, value: Term) -> Term {
        if fault == Term::FALSE {
            return value;
        }
        self.faults.push(fault);
        let arbitrary = self.havoc(self.terms.ty(value));
        self.terms.ite(fault, arbitrary, value)
    }

    fn unary(&mut self, ty: Ty, op: UnOp, a: Term) -> Term {
        if op == UnOp::IsConcrete {
            return self.is_determinate(a);
        }
        let (from, value) = (self.terms.ty(a), self.terms.unary(ty, op, a));
        match op {
            UnOp::Library(_) => self.havoc(ty),
            UnOp::Convert if from.is_float() && !ty.is_float() => {
                let (low, above) = machine::convertible_range(ty);
                let (low, above) = (
                    self.terms.constant(from, from.float_bits(low)),
                    self.terms.constant(from, from.float_bits(above)),
                );
                let whole = self.terms.unary(from, UnOp::Trunc, a);
                let inside = [
                    self.terms.binary(BinOp::Le, low, whole),
                    self.terms.binary(BinOp::Lt, a, above),
                ];
                let inside = self.terms.all(inside);
                let outside = self.terms.not(inside);
                self.unless(outside, value)
            }
            _ => value,
        }
    }

    fn binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let (ty, value) = (self.terms.ty(a), self.terms.binary(op, a, b));
        match op {
            _ if machine::is_up_to_the_library(
                op,
                ty,
                self.terms.as_const(a).zip(self.terms.as_const(b)),
            ) =>
            {
                self.havoc(ty)
            }
            BinOp::Rem if ty.is_float() && self.terms.as_const(value).is_none() => self.havoc(ty),
            _ if ty.is_float() => value,
            BinOp::Div | BinOp::Rem => {
                if ty.is_signed() {
                    let worst = [
                        self.terms.with(BinOp::Eq, a, ty.min()),
                        self.terms.with(BinOp::Eq, b, -1),
                    ];
                    self.faults.push(self.terms.all(worst));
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
                self.faults.extend(
                    op.overflow_test()
                        .filter(|_| ty.is_signed())
                        .map(|test| self.terms.binary(test, a, b)),
                );
                value
            }
        }
    }
}
