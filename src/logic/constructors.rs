//! The constructors of compound terms. They simplify, so concrete code folds away.
//!
//! Signed arithmetic wraps. Whoever builds an operation that may be otherwise undefined must guard
//! it, as the solver and the evaluator need not agree on its result then.

use super::term::{Node, Term, Terms};
use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};

/// Whether every integer of the type `other` is one of `ty` too.
pub(super) fn covers(ty: Ty, other: Ty) -> bool {
    ty.min() <= other.min() && ty.max() >= other.max()
}

/// Whether converting by way of `middle` gives the same as converting directly.
fn can_skip_conversion(from: Ty, middle: Ty, to: Ty) -> bool {
    let are_integers = !from.is_float() && !middle.is_float() && !to.is_float();
    are_integers && (to.bits() <= middle.bits() || covers(middle, from))
}

impl Terms {
    /// Applies a change to each constant of a choice.
    fn map_leaves(&mut self, term: Term, change: &impl Fn(&mut Terms, Term) -> Term) -> Term {
        let Node::Ite(condition, a, b) = self.node(term) else {
            return change(self, term);
        };
        let a = self.map_leaves(a, change);
        let b = self.map_leaves(b, change);
        self.ite(condition, a, b)
    }

    pub fn unary(&mut self, ty: Ty, op: UnOp, a: Term) -> Term {
        let from = self.ty(a);
        match (op, self.node(a)) {
            (UnOp::Convert | UnOp::Reinterpret, _) if from == ty => a,
            (_, Node::Const(bits)) => self.constant(ty, machine::unary(op, from, ty, bits).0),
            (UnOp::Not, Node::Unary(UnOp::Not, inner)) => inner,
            (UnOp::Reinterpret, Node::Unary(UnOp::Reinterpret, inner)) if self.ty(inner) == ty => {
                inner
            }
            (UnOp::Convert, Node::Unary(UnOp::Convert, inner))
                if can_skip_conversion(self.ty(inner), from, ty) =>
            {
                self.convert(ty, inner)
            }
            (UnOp::Convert, _) if from == Ty::BOOL => {
                let one = self.constant(ty, ty.of_number(1));
                let zero = self.constant(ty, 0);
                self.ite(a, one, zero)
            }
            _ if self.leaves(a) > 1 => self.map_leaves(a, &|terms, leaf| terms.unary(ty, op, leaf)),
            _ => self.intern(ty, Node::Unary(op, a)),
        }
    }

    pub fn convert(&mut self, ty: Ty, a: Term) -> Term {
        self.unary(ty, UnOp::Convert, a)
    }

    /// The same bits as another type of the same width.
    pub fn reinterpret(&mut self, ty: Ty, a: Term) -> Term {
        if ty.is_float() || self.ty(a).is_float() {
            self.unary(ty, UnOp::Reinterpret, a)
        } else {
            self.convert(ty, a)
        }
    }

    /// A commutative operation gets a constant, or else the newer operand, on its right.
    pub fn binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let ty = self.ty(a);
        match (self.as_const(a), self.as_const(b)) {
            (Some(x), Some(y)) => self.constant(op.result(ty), machine::binary(op, ty, x, y).0),
            (Some(_), None) if op.is_commutative() => self.binary(op, b, a),
            (None, Some(_)) if self.leaves(a) > 1 => {
                self.map_leaves(a, &|terms, leaf| terms.binary(op, leaf, b))
            }
            (Some(_), None) if self.leaves(b) > 1 => {
                self.map_leaves(b, &|terms, leaf| terms.binary(op, a, leaf))
            }
            (None, None) if op.is_commutative() && a > b => self.binary(op, b, a),
            _ if ty.is_float() => self.intern(op.result(ty), Node::Binary(op, a, b)),
            _ => self.integer_binary(op, a, b),
        }
    }

    /// Applies the identities of integers, which floats do not have.
    fn integer_binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let ty = self.ty(a);
        let are_opposite = self.node(b) == Node::Unary(UnOp::Not, a);

        match (op, self.as_const(b), self.node(a)) {
            // Neutral and absorbing constants.
            (BinOp::Add | BinOp::Or | BinOp::Xor | BinOp::Shl | BinOp::Shr, Some(0), _)
            | (BinOp::Mul | BinOp::Div, Some(1), _) => a,
            (BinOp::Mul | BinOp::And, Some(0), _) => b,
            (BinOp::And, Some(ones), _) if ones == ty.mask() => a,
            (BinOp::Or, Some(ones), _) if ones == ty.mask() => b,

            // Equal or opposite operands.
            (BinOp::And | BinOp::Or, ..) if a == b => a,
            (BinOp::And | BinOp::Or, ..) if are_opposite => {
                self.constant(ty, if op == BinOp::Or { Bits::MAX } else { 0 })
            }
            (BinOp::Eq | BinOp::Le, ..) if a == b => Term::TRUE,
            (BinOp::Sub | BinOp::Xor | BinOp::Lt, ..) if a == b => self.constant(op.result(ty), 0),

            // Normal forms: constants are added and gathered, and `<` is the only order.
            (BinOp::Eq, Some(1), _) if ty == Ty::BOOL => a,
            (BinOp::Eq, Some(_), _) if ty == Ty::BOOL => self.not(a),
            (BinOp::Sub, Some(y), _) => self.with(BinOp::Add, a, y.wrapping_neg() as i128),
            (BinOp::Add | BinOp::Eq, Some(y), Node::Binary(BinOp::Add, inner, x))
                if let Some(x) = self.as_const(x) =>
            {
                let gathered = if op == BinOp::Add {
                    y.wrapping_add(x)
                } else {
                    y.wrapping_sub(x)
                };
                self.with(op, inner, gathered as i128)
            }
            (BinOp::Le, ..) => {
                let greater = self.binary(BinOp::Lt, b, a);
                self.not(greater)
            }
            _ => self.intern(op.result(ty), Node::Binary(op, a, b)),
        }
    }

    /// Applies `op` to a term and a number of its type.
    pub fn with(&mut self, op: BinOp, a: Term, number: i128) -> Term {
        let b = self.constant(self.ty(a), self.ty(a).of_number(number));
        self.binary(op, a, b)
    }

    pub fn ite(&mut self, condition: Term, a: Term, b: Term) -> Term {
        match (self.node(condition), self.node(a), self.node(b)) {
            (Node::Const(1), ..) => a,
            (Node::Const(_), ..) => b,
            _ if a == b => a,
            (Node::Unary(UnOp::Not, inner), ..) => self.ite(inner, b, a),
            (_, Node::Ite(same, inner, _), _) if same == condition => self.ite(condition, inner, b),
            (_, _, Node::Ite(same, _, inner)) if same == condition => self.ite(condition, a, inner),
            _ if self.ty(a) == Ty::BOOL => self.boolean_ite(condition, a, b),
            _ => self.intern(self.ty(a), Node::Ite(condition, a, b)),
        }
    }

    /// A choice between formulas is spelt out with connectives.
    fn boolean_ite(&mut self, condition: Term, a: Term, b: Term) -> Term {
        let otherwise = self.not(condition);
        if a == Term::TRUE {
            return self.or(condition, b);
        }
        if b == Term::TRUE {
            return self.or(otherwise, a);
        }

        let first = self.and(condition, a);
        let second = self.and(otherwise, b);
        self.or(first, second)
    }

    pub fn not(&mut self, a: Term) -> Term {
        self.unary(self.ty(a), UnOp::Not, a)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::And, a, b)
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::Or, a, b)
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::Eq, a, b)
    }

    pub fn and_not(&mut self, a: Term, b: Term) -> Term {
        let negated = self.not(b);
        self.and(a, negated)
    }

    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        let negated = self.not(a);
        self.or(negated, b)
    }

    pub fn all(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        formulas
            .into_iter()
            .fold(Term::TRUE, |sum, formula| self.and(sum, formula))
    }

    pub fn any(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        formulas
            .into_iter()
            .fold(Term::FALSE, |sum, formula| self.or(sum, formula))
    }

    /// The same operation on other operands.
    pub(super) fn rebuild(&mut self, term: Term, operand: impl Fn(Term) -> Term) -> Term {
        match self.node(term) {
            Node::Const(_) | Node::Symbol(_) => term,
            Node::Unary(op, a) => self.unary(self.ty(term), op, operand(a)),
            Node::Binary(op, a, b) => self.binary(op, operand(a), operand(b)),
            Node::Ite(condition, a, b) => self.ite(operand(condition), operand(a), operand(b)),
            Node::Pointer(base, offset) => self.pointer(base, operand(offset)),
        }
    }
}
