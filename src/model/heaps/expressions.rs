//! The value of an expression in a graph, and all that is done with pointers.
//!
//! What depends on the number of an address may be any value, so a proof holds wherever objects
//! lie. An operation on an unknown value gives one, which carries along that it may be
//! uninitialised.

use super::transfer::{Interrupt, Outcome, Transfer, is_tracked};
use super::{Life, Pointer, Target, Value};
use crate::budget::{cost, spend};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty, UnOp};

/// No object lies within twice this distance of either end of the address space.
pub(super) const NEAR: i128 = 2048;

pub(super) fn truth(holds: bool) -> Value {
    Value::constant(holds.into())
}

impl Transfer<'_> {
    pub fn evaluate(&mut self, expr: &Expr) -> Outcome<Value> {
        spend(cost::EXPRESSION_NODE);
        if !is_tracked(expr.ty()) {
            return Ok(Value::Unknown);
        }

        let value = match expr {
            Expr::Const(ty, bits) => Value::constant(ty.number(*bits)),
            Expr::Var(_, var) => self.variable(*var),
            Expr::Address(_, object) => Value::Pointer(self.statics.target(*object).at(0)),
            Expr::Unary(_, UnOp::IsConcrete, _) => truth(false),
            Expr::Unary(ty, op, operand) => {
                let value = self.evaluate(operand)?;
                self.unary(*op, operand.ty(), *ty, value)?
            }
            Expr::Binary(_, op, pair) => {
                let left = self.evaluate(&pair.0)?;
                let right = self.evaluate(&pair.1)?;
                self.binary(*op, pair.0.ty(), left, right)?
            }
            Expr::Offset(ty, pair, scale) => {
                let base = self.evaluate(&pair.0)?;
                let index = self.evaluate(&pair.1)?;
                self.offset(*ty, base, index, *scale)?
            }
        };
        Ok(self.fit(value, expr.ty()))
    }

    /// Whether a condition holds, case by case.
    pub fn test(&mut self, condition: &Expr) -> Outcome<bool> {
        let value = self.evaluate(condition)?;
        match self.binary(BinOp::Eq, condition.ty(), value, Value::constant(0))? {
            Value::Number(is_zero) if is_zero.symbol.is_none() => Ok(is_zero.plus == 0),
            _ => Ok(self.choose(2)? == 1),
        }
    }

    fn unary(&mut self, op: UnOp, from: Ty, to: Ty, value: Value) -> Outcome<Value> {
        Ok(match (op, value) {
            (UnOp::IsInitialised, Value::Unknown) => self.any(to),
            (UnOp::IsInitialised, _) => truth(true),
            (_, Value::Unknown) => Value::Unknown,
            (_, Value::Number(number)) => self.unary_on_number(op, from, to, number)?,
            (UnOp::Convert, Value::Pointer(_)) if to.passes_as(from) => value,
            (_, Value::Pointer(_)) => self.any(to),
        })
    }

    fn binary(&mut self, op: BinOp, ty: Ty, left: Value, right: Value) -> Outcome<Value> {
        let known = match (left, right) {
            (Value::Unknown, _) | (_, Value::Unknown) => Some(Value::Unknown),
            (Value::Number(a), Value::Number(b)) => Some(self.binary_on_numbers(op, ty, a, b)?),
            (Value::Pointer(a), Value::Pointer(b)) => self.binary_on_pointers(op, ty, a, b)?,
            (Value::Number(_), Value::Pointer(_)) if op.is_commutative() => {
                Some(self.binary(op, ty, right, left)?)
            }
            (Value::Number(_), Value::Pointer(_)) => None,
            (Value::Pointer(pointer), Value::Number(number)) => match op {
                BinOp::Add => Some(self.offset(ty, left, right, 1)?),
                BinOp::Sub => Some(self.offset(ty, left, right, -1)?),
                BinOp::Eq => {
                    let is_small = |value| self.signed(value).abs() < NEAR;
                    let differ =
                        number.as_constant().is_some_and(is_small) && self.is_near(pointer)?;
                    differ.then_some(truth(false))
                }
                _ => None,
            },
        };
        Ok(known.unwrap_or_else(|| self.any(op.result(ty))))
    }

    fn binary_on_pointers(
        &self,
        op: BinOp,
        ty: Ty,
        left: Pointer,
        right: Pointer,
    ) -> Outcome<Option<Value>> {
        if !self.is_near(left)? || !self.is_near(right)? {
            return Ok(None);
        }
        if left.target != right.target {
            let differ = op == BinOp::Eq && self.are_apart(left, right)?;
            return Ok(differ.then_some(truth(false)));
        }

        let distance = i128::from(left.offset) - i128::from(right.offset);
        Ok(match op {
            BinOp::Sub => Some(Value::constant(distance)),
            BinOp::Eq => Some(truth(distance == 0)),
            BinOp::Lt if !ty.is_signed() => Some(truth(distance < 0)),
            BinOp::Le if !ty.is_signed() => Some(truth(distance <= 0)),
            _ => None,
        })
    }

    /// Whether pointers to two objects differ. One object may start where another ends, and the
    /// linker may merge constants.
    fn are_apart(&self, left: Pointer, right: Pointer) -> Outcome<bool> {
        for pointer in [left, right] {
            let region = self.region(pointer.target)?;
            let inside = 0..self.graph.least(region.size).max(1);
            if region.life == Life::Reused || !inside.contains(&pointer.offset.into()) {
                return Ok(false);
            }
        }
        Ok(!self.is_read_only(left.target) || !self.is_read_only(right.target))
    }

    pub fn is_read_only(&self, target: Target) -> bool {
        matches!(target, Target::Constant(object) if self.program.objects[object].is_read_only())
    }

    fn is_near(&self, pointer: Pointer) -> Outcome<bool> {
        let size = self.graph.least(self.region(pointer.target)?.size);
        Ok((-NEAR..size + NEAR).contains(&pointer.offset.into()))
    }

    /// What adding a number to an address comes to.
    fn signed(&self, bytes: i128) -> i128 {
        let ty = Ty::int(self.program.pointer.bits(), true);
        ty.number(ty.wrap(bytes))
    }

    fn offset(&mut self, ty: Ty, base: Value, index: Value, scale: i64) -> Outcome<Value> {
        let index = match (base, index) {
            (Value::Unknown, _) | (_, Value::Unknown) => return Ok(Value::Unknown),
            (_, Value::Number(index)) => self.enumerate(index)?,
            (_, Value::Pointer(_)) => None,
        };
        let Some(bytes) = index.and_then(|index| index.checked_mul(scale.into())) else {
            return Ok(self.any(ty));
        };

        // A negative distance may be written as an unsigned number, but a product may not wrap.
        let wrapped = self.signed(bytes);
        if wrapped != bytes && (scale.unsigned_abs() > 1 || bytes.abs() > ty.mask() as i128) {
            return Ok(self.any(ty));
        }

        match base {
            Value::Number(number) => Ok(Value::Number(number.shifted(wrapped))),
            Value::Pointer(pointer) => {
                let offset = pointer.offset.saturating_add(wrapped as i64);
                let moved = pointer.target.at(offset);
                let stays = self.is_near(moved)?;
                Ok(if stays {
                    Value::Pointer(moved)
                } else {
                    self.any(ty)
                })
            }
            Value::Unknown => Ok(base),
        }
    }

    pub fn pointer(&mut self, address: &Expr) -> Outcome<Pointer> {
        let pointer = self.evaluate(address)?.as_pointer();
        pointer.ok_or(Interrupt::Unproved("an address may be that of no object"))
    }
}
