//! The checks that a property may ask for, as branches to error blocks.

use super::Emitter;
use crate::ir::machine::BinOp;
use crate::ir::{ErrorKind, Expr};
use crate::task::Check;

/// An operand with more nodes is computed once, rather than once for the check and once for the operation.
const LARGEST_REPEATED_OPERAND: usize = 4;

impl Emitter<'_> {
    pub fn checks(&self, check: Check) -> bool {
        self.property.has(check) && !self.body.is_unevaluated && !self.body.is_aside
    }

    /// An arithmetic operation, after the checks that apply to it.
    pub(super) fn checked(&mut self, op: BinOp, mut left: Expr, mut right: Expr) -> Expr {
        let ty = left.ty();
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
            self.leave_if(right.clone().with(BinOp::Eq, 0), |this| {
                this.error(ErrorKind::DivisionByZero)
            });
        }
        if checks_overflow {
            self.leave_if(overflows(op, &left, &right), |this| {
                this.error(ErrorKind::Overflow)
            });
        }
        left.binary(op, right)
    }

    pub fn check_access(&mut self, address: &Expr, size: Expr) {
        if self.checks(Check::Bounds) {
            let room = self.extent(address.clone());
            self.leave_if(room.binary(BinOp::Lt, size), |this| {
                this.error(ErrorKind::OutOfBounds)
            });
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
