//! The checks that a property may ask for, as branches to error blocks.

use super::{Emitter, Value};
use crate::ir::machine::{self, BinOp, Ty, UnOp};
use crate::ir::{ErrorId, ErrorKind, Exit, Expr, Patch, Purpose, Query, Stmt, Text};
use crate::task::Check;

/// An operand with more nodes is computed once, rather than once for the check and once for the operation.
const LARGEST_REPEATED_OPERAND: usize = 4;

impl Emitter<'_> {
    pub fn checks(&self, check: Check) -> bool {
        self.task.property.has(check) && self.is_live_code()
    }

    /// An arithmetic operation, after the checks that apply to it.
    pub(super) fn checked(&mut self, op: BinOp, mut left: Expr, mut right: Expr) -> Expr {
        let ty = left.ty();
        if matches!(op, BinOp::Shl | BinOp::Shr) {
            right = self.check_shift_count(right, ty.bits());
        }

        let wraps = ty.is_signed() && self.types.target.signed_overflow_wraps;
        if wraps && op.overflow_test().is_some() {
            return left
                .convert(ty.unsigned())
                .binary(op, right.convert(ty.unsigned()))
                .convert(ty);
        }

        let divides = matches!(op, BinOp::Div | BinOp::Rem) && !ty.is_float();
        let may_overflow = divides || (op == BinOp::Shl && !wraps) || op.overflow_test().is_some();
        let checks_divisor = divides && self.checks(Check::DivisionByZero);
        let checks_overflow = ty.is_signed() && may_overflow && self.checks(Check::Overflow);
        for operand in [&mut left, &mut right] {
            if (checks_divisor || checks_overflow) && operand.size() > LARGEST_REPEATED_OPERAND {
                *operand = self.snapshot(operand.clone());
            }
        }

        if checks_divisor {
            self.fail_if(right.clone().with(BinOp::Eq, 0), ErrorKind::DivisionByZero);
        }
        if checks_overflow {
            self.fail_if(overflows(op, &left, &right), ErrorKind::Overflow);
        }
        left.binary(op, right)
    }

    fn fail_if(&mut self, condition: Expr, kind: ErrorKind) {
        self.leave_if(condition, |this| this.error(kind));
    }

    /// Returns the count, which is then less than `bits`, if that is checked.
    pub(super) fn check_shift_count(&mut self, count: Expr, bits: u32) -> Expr {
        if !self.checks(Check::Shift) {
            return count;
        }

        let count = self.snapshot(count);
        let wide = Ty::int(count.ty().bits().max(Ty::I32.bits()), false);
        let is_in_range = count.clone().convert(wide).with(BinOp::Lt, bits.into());
        self.fail_if(is_in_range.not(), ErrorKind::BadShift);
        count
    }

    /// A conversion between machine types, after the check that applies to it.
    pub(super) fn checked_conversion(&mut self, value: Expr, to: Ty) -> Expr {
        let from = value.ty();
        if !from.is_float() || to.is_float() || !self.checks(Check::Conversion) {
            return value.convert(to);
        }

        let value = self.snapshot(value);
        let (low, above) = machine::convertible_range(to);
        let constant = |number| Expr::Const(from, from.float_bits(number));
        let whole = Expr::unary(from, UnOp::Trunc, value.clone());
        let is_high_enough = constant(low).binary(BinOp::Le, whole);
        let is_low_enough = value.clone().binary(BinOp::Lt, constant(above));

        self.fail_if(
            is_high_enough.and(is_low_enough).not(),
            ErrorKind::BadConversion,
        );
        value.convert(to)
    }

    pub fn check_read(&mut self, address: &Expr, size: Expr) {
        self.check_access(Query::Extent, address, size);
    }

    pub fn check_write(&mut self, address: &Expr, size: Expr) {
        self.check_access(Query::WritableExtent, address, size);
    }

    fn check_access(&mut self, query: Query, address: &Expr, size: Expr) {
        if self.checks(Check::Bounds) {
            let ask = |var| Stmt::Query(var, query, address.clone());
            let room = self.compute(self.types.pointer, ask);
            self.fail_if(room.binary(BinOp::Lt, size), ErrorKind::OutOfBounds);
        }
    }

    /// For an access that leaves a row or a member, but perhaps not its object. Returns the error,
    /// if that is one. Where the property does not say, it rules out both verdicts.
    pub fn check_member(&mut self, is_outside: Expr, detail: String) -> Option<ErrorId> {
        if !self.task.property.forbids_leaving_members() {
            let place = self.place_name();
            self.give_up_if(
                is_outside,
                format!("{detail} at {place}, but perhaps not its object"),
            );
            return None;
        }

        let error = self.error_site(ErrorKind::OutOfBounds, Some(detail.into()));
        self.leave_if(is_outside, |_| Exit::Error(error));
        Some(error)
    }

    /// Lets a copy of the program show whether a value that was just read varies with the contents
    /// of uninitialised memory.
    pub fn watch(&mut self, value: &Value, text: Text) {
        let is_scalar = self
            .types
            .machine(&value.ty)
            .is_some_and(|ty| ty != Ty::F80);
        if self.checks(Check::Uninitialised) && is_scalar && !value.expr.vars().is_empty() {
            self.patch(Patch {
                text,
                before: "({ __auto_type backwit_value = (0, ".into(),
                after: "); backwit_watch(&backwit_value, sizeof backwit_value); backwit_value; })"
                    .into(),
                declarations: "void backwit_watch(const volatile void *, unsigned long);\n".into(),
                purpose: Purpose::Watch(self.here),
            });
        }
    }

    pub fn check_free(&mut self, address: &Expr) {
        if self.checks(Check::Free) {
            let onward = self.begin_if(address.clone().nonzero());
            let ask = |var| Stmt::Query(var, Query::IsBlock, address.clone());
            let is_block = self.compute(Ty::BOOL, ask);
            self.fail_if(is_block.not(), ErrorKind::BadFree);
            self.fall_into(onward);
        }
    }
}

/// The condition under which the result of a signed operation does not fit its type.
fn overflows(op: BinOp, left: &Expr, right: &Expr) -> Expr {
    let ty = left.ty();
    match op.overflow_test() {
        Some(test) => left.clone().binary(test, right.clone()),
        None if op == BinOp::Shl => {
            let largest = Expr::Const(ty, ty.max()).binary(BinOp::Shr, right.clone());
            let is_too_large = largest.clone().binary(BinOp::Lt, left.clone());
            is_too_large.or(left.clone().binary(BinOp::Lt, largest.not()))
        }
        None => left
            .clone()
            .with(BinOp::Eq, ty.min())
            .and(right.clone().with(BinOp::Eq, -1)),
    }
}
