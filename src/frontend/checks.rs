//! The checks that a property may ask for, as branches to error blocks.

use super::places::Value;
use super::{Lowered, Lowerer};
use crate::ir::{ErrorKind, Exit, Expr, Stmt};
use crate::machine::BinOp;
use crate::task::Check;

impl Lowerer<'_> {
    pub(super) fn checks(&self, check: Check) -> bool {
        self.task.property.has(check) && !self.body.unevaluated
    }

    /// An arithmetic operation, after the checks that apply to it.
    pub(super) fn checked(&mut self, op: BinOp, mut left: Expr, mut right: Expr) -> Expr {
        let ty = left.ty();
        let divides = matches!(op, BinOp::Div | BinOp::Rem) && !ty.is_float();
        let by_zero = divides && self.checks(Check::DivisionByZero);
        let may_overflow = divides || op == BinOp::Shl || op.overflow_test().is_some();
        let overflow = ty.is_signed() && may_overflow && self.checks(Check::Overflow);
        if by_zero || overflow {
            for operand in [&mut left, &mut right].into_iter().filter(|operand| operand.size() > 4) {
                *operand = self.snapshot(operand.clone());
            }
        }
        if by_zero {
            self.leave_if(right.clone().with(BinOp::Eq, 0), |this| this.error(ErrorKind::DivisionByZero));
        }
        if overflow && op == BinOp::Shl {
            // The competition counts this as an overflow, but gcc defines it and no replay would show it.
            let largest = Expr::Const(ty, ty.max()).binary(BinOp::Shr, right.clone());
            let overflows =
                largest.clone().binary(BinOp::Lt, left.clone()).or(left.clone().binary(BinOp::Lt, largest.not()));
            let place = self.program.sources.short_place(self.here);
            self.leave_if(overflows, |_| {
                Exit::Unsupported(format!("the left shift at {place} overflows, which a replay would not show").into())
            });
        } else if overflow {
            let overflows = match op.overflow_test() {
                Some(test) => left.clone().binary(test, right.clone()),
                None => left.clone().with(BinOp::Eq, ty.min()).and(right.clone().with(BinOp::Eq, -1)),
            };
            self.leave_if(overflows, |this| this.error(ErrorKind::Overflow));
        }
        left.binary(op, right)
    }

    /// An unknown function that is told of more room than its buffer has may overflow it. Whether it does is not up to
    /// the inputs, so this is no error, but it stands in the way of TRUE.
    pub(super) fn check_buffer(&mut self, function: &str, arguments: &[Value]) -> Lowered<()> {
        let (buffer, factors) = match (function, arguments) {
            _ if !self.checks(Check::Bounds) => return Ok(()),
            ("read" | "pread" | "recv" | "recvfrom" | "readlink" | "write" | "send", [_, buffer, size, ..])
            | ("fgets" | "snprintf" | "vsnprintf" | "strftime", [buffer, size, ..])
            | ("strlcpy" | "strlcat", [buffer, _, size]) => (buffer, vec![size]),
            ("fread" | "fwrite", [buffer, size, count, _]) => (buffer, vec![size, count]),
            _ => return Ok(()),
        };
        let size_type = self.types.size_type();
        let (buffer, mut size) = (self.convert(buffer.clone(), &size_type)?.expr, self.size_constant(1));
        for factor in factors {
            size = size.binary(BinOp::Mul, self.convert(factor.clone(), &size_type)?.expr);
        }
        let room = self.compute(self.types.pointer, |var| Stmt::Extent(var, buffer));
        let place = self.program.sources.short_place(self.here);
        let reason = format!("`{function}` at {place} may go past the end of its buffer");
        self.leave_if(room.binary(BinOp::Lt, size), |_| Exit::Unsupported(reason.into()));
        Ok(())
    }

    pub(super) fn check_access(&mut self, address: &Expr, size: Expr) {
        if self.checks(Check::Bounds) {
            let room = self.compute(self.types.pointer, |var| Stmt::Extent(var, address.clone()));
            self.leave_if(room.binary(BinOp::Lt, size), |this| this.error(ErrorKind::OutOfBounds));
        }
    }
}
