//! Expressions as terms, with the conditions under which they are undefined or depend on a havoc.

use super::taint::Taint;
use crate::ir::machine::{self, BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Encoder {
    pub terms: Terms,
    /// The conditions under which the expressions encoded since it was last emptied are undefined.
    pub faults: Vec<Term>,
    /// Otherwise a signed operation that overflows wraps around.
    pub overflow_is_arbitrary: bool,
    havocs: Taint,
    /// Those of the havocs that do not come from outside the program.
    uninitialised: Taint,
    /// The result of each shift, where its count is out of range.
    wild_shifts: FxHashMap<Term, Term>,
}

impl Encoder {
    /// A value that is not ours to choose.
    pub fn havoc(&mut self, ty: Ty) -> Term {
        let symbol = self.terms.symbol(ty);
        self.havocs.add(symbol);
        symbol
    }

    /// A havoc that is uninitialised, unless it is external.
    pub(super) fn unknown(&mut self, ty: Ty, is_external: bool) -> Term {
        let havoc = self.havoc(ty);
        if !is_external {
            self.uninitialised.add(havoc);
        }
        havoc
    }

    pub fn has_havocs(&self) -> bool {
        !self.havocs.is_empty()
    }

    /// A condition under which the term does not depend on any havoc.
    pub fn is_determinate(&mut self, term: Term) -> Term {
        self.havocs.spares(term, &mut self.terms)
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

    /// The condition under which an expression over variables alone has no fault.
    pub fn is_defined(&mut self, expr: &Expr, values: &FxHashMap<VarId, Term>) -> Term {
        let earlier = self.faults.len();
        self.encode(expr, &mut |encoder, leaf| encoder.variable(leaf, values));
        let fault = self.terms.any(self.faults.drain(earlier..));
        self.terms.not(fault)
    }

    pub(super) fn variable(&mut self, leaf: &Expr, values: &FxHashMap<VarId, Term>) -> Term {
        match leaf {
            Expr::Var(_, var) if let Some(&value) = values.get(var) => value,
            _ => self.unknown(leaf.ty(), false),
        }
    }

    /// A result that is not computed, but is uninitialised if an operand is.
    fn inexact(&mut self, ty: Ty, operands: &[Term]) -> Term {
        let result = self.havoc(ty);
        self.uninitialised
            .pass_on(operands, result, &mut self.terms);
        result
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

    /// The same, but a count that is not a constant goes to the processor's instruction, which gives
    /// one result for the same operands.
    fn shift_unless(&mut self, too_far: Term, shift: Term) -> Term {
        if self.terms.as_const(too_far).is_some()
            || !matches!(self.terms.node(shift), Node::Binary(..))
        {
            return self.unless(too_far, shift);
        }
        if let Some(&result) = self.wild_shifts.get(&shift) {
            self.faults.push(too_far);
            return result;
        }

        let result = self.unless(too_far, shift);
        self.wild_shifts.insert(shift, result);
        result
    }

    pub(super) fn unary(&mut self, ty: Ty, op: UnOp, a: Term) -> Term {
        match op {
            UnOp::IsConcrete => return self.is_determinate(a),
            UnOp::IsInitialised => return self.uninitialised.spares(a, &mut self.terms),
            _ => {}
        }

        let from = self.terms.ty(a);
        let value = self.terms.unary(ty, op, a);
        match op {
            UnOp::Library(_) => self.inexact(ty, &[a]),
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

    pub(super) fn binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let ty = self.terms.ty(a);
        let value = self.terms.binary(op, a, b);

        let constants = self.terms.as_const(a).zip(self.terms.as_const(b));
        if machine::is_up_to_the_library(op, ty, constants) {
            return self.inexact(ty, &[a, b]);
        }

        match op {
            BinOp::Rem if ty.is_float() && self.terms.as_const(value).is_none() => {
                self.inexact(ty, &[a, b])
            }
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
                self.shift_unless(too_far, value)
            }
            _ => {
                let Some(test) = op.overflow_test().filter(|_| ty.is_signed()) else {
                    return value;
                };
                let overflows = self.terms.binary(test, a, b);
                if self.overflow_is_arbitrary {
                    return self.unless(overflows, value);
                }
                self.faults.push(overflows);
                value
            }
        }
    }
}
