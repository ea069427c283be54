//! C's conversions and operators, on values.

use super::{Emitter, Lowered, Place, Value};
use crate::frontend::types::{Flavor, Type};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Fault, Ty};
use lang_c::ast::{BinaryOperator as Operator, UnaryOperator};

/// The low `width` bits of a value, extended as `ty` is signed or not.
pub(super) fn truncate(value: Expr, width: u32, ty: Ty) -> Expr {
    let wide = Ty::int(value.ty().bits().max(32), ty.is_signed());
    let spare = i128::from(wide.bits().saturating_sub(width));
    if ty.is_signed() {
        value
            .convert(wide)
            .with(BinOp::Shl, spare)
            .with(BinOp::Shr, spare)
            .convert(ty)
    } else {
        value
            .convert(wide)
            .with(BinOp::And, (wide.mask() >> spare) as i128)
            .convert(ty)
    }
}

/// Applies a bitwise operation with the sign bit to a float: `And` clears it, and `Xor` flips it.
pub(crate) fn with_sign_bit(value: Expr, op: BinOp) -> Expr {
    let ty = value.ty();
    let sign = 1i128 << (ty.bits() - 1);
    let mask = if op == BinOp::And { !sign } else { sign };
    value
        .reinterpret(ty.unsigned())
        .with(op, mask)
        .reinterpret(ty)
}

pub(super) fn comparison(operator: &Operator, a: Expr, b: Expr) -> Option<Expr> {
    Some(match operator {
        Operator::Less => a.binary(BinOp::Lt, b),
        Operator::Greater => b.binary(BinOp::Lt, a),
        Operator::LessOrEqual => a.binary(BinOp::Le, b),
        Operator::GreaterOrEqual => b.binary(BinOp::Le, a),
        Operator::Equals => a.equals(b),
        Operator::NotEquals => a.equals(b).not(),
        _ => return None,
    })
}

/// The result of an operation in `ty`, which for an unsigned wide bit-field wraps at the field's width.
fn result_in(ty: Type, expr: Expr) -> Value {
    match ty {
        Type::Scalar(machine, Flavor::Field(width)) if !machine.is_signed() => {
            Value::new(ty, truncate(expr, width, machine))
        }
        _ => Value::new(ty, expr),
    }
}

impl Emitter<'_> {
    pub fn convert(&mut self, value: Value, to: &Type) -> Lowered<Value> {
        let expr = match (&value.ty, to) {
            (_, Type::Void) => {
                self.discard(value);
                return Ok(Value::VOID);
            }
            (Type::Record(_), Type::Record(_)) if self.is_same_record(&value.ty, to) => value.expr,
            (_, Type::Record(_)) if self.types.is_union(to) => {
                return self.union_holding(value, to);
            }
            (_, Type::Scalar(Ty::BOOL, _)) => self.truth(value)?,
            (from, _) if from.lanes().or(to.lanes()).is_some() => {
                return self.convert_lanes(value, to);
            }
            (_, Type::Scalar(ty, Flavor::Field(width))) if value.ty != *to => {
                truncate(value.expr.convert(*ty), *width, *ty)
            }
            // Gcc extends the sign of a pointer that is converted to a wider integer.
            (Type::Pointer(_), Type::Scalar(ty, _)) if ty.bits() > value.expr.ty().bits() => value
                .expr
                .convert(Ty::int(self.types.pointer.bits(), self.types.is_gcc()))
                .convert(*ty),
            _ => {
                self.machine_type(&value.ty)?;
                self.checked_conversion(value.expr, self.machine_type(to)?)
            }
        };
        Ok(Value::new(to.clone(), expr))
    }

    /// Each file has its own copy of a struct that they share.
    fn is_same_record(&self, a: &Type, b: &Type) -> bool {
        self.types.size(a) == self.types.size(b)
    }

    /// GNU C's cast to a union, whose other bytes stay indeterminate.
    fn union_holding(&mut self, value: Value, union: &Type) -> Lowered<Value> {
        let size = self.fixed_size(union)?;
        if self.fixed_size(&value.ty)? > size {
            return self.fail("this conversion to a union");
        }

        let address = self.frame_object("union", size);
        self.forget(address.clone(), self.size_constant(size));
        self.write(&Place::at(value.ty.clone(), address.clone()), value)?;
        Ok(Value::new(union.clone(), address))
    }

    /// The value as a machine value of this type.
    pub fn number(&mut self, value: &Value, ty: Ty) -> Lowered<Expr> {
        Ok(self.convert(value.clone(), &Type::plain(ty))?.expr)
    }

    pub fn truth(&self, value: Value) -> Lowered<Expr> {
        if let Type::Complex(_) = value.ty {
            return Ok(Expr::any(value.lanes.into_iter().map(Expr::nonzero)));
        }
        self.machine_type(&value.ty)?;
        Ok(value.expr.nonzero())
    }

    /// An unused value is still computed if that may be undefined.
    pub fn discard(&mut self, value: Value) {
        for part in value.lanes.into_iter().chain([value.expr]) {
            if part.may_fault() {
                self.snapshot(part);
            }
        }
    }

    /// Applies `+`, `-` or `~`.
    pub fn apply_sign(&mut self, operator: &UnaryOperator, value: Value) -> Lowered<Value> {
        if value.ty.lanes().is_some() {
            return self.apply_sign_to_lanes(operator, value);
        }

        let promoted = value.ty.promoted();
        let machine = self.machine_type(&promoted)?;
        let operand = self.convert(value, &promoted)?.expr;
        let result = match operator {
            UnaryOperator::Minus if machine.is_float() => with_sign_bit(operand, BinOp::Xor),
            UnaryOperator::Minus => self.checked(BinOp::Sub, Expr::number(machine, 0), operand),
            UnaryOperator::Complement if machine.is_float() => return self.fail("`~` on a float"),
            UnaryOperator::Complement => operand.not(),
            _ => operand,
        };
        Ok(result_in(promoted, result))
    }

    pub fn apply(&mut self, operator: &Operator, left: Value, right: Value) -> Lowered<Value> {
        match (&left.ty, &right.ty, operator) {
            (a, b, _) if a.lanes().or(b.lanes()).is_some() => {
                return self.apply_to_lanes(operator, left, right);
            }
            (Type::Pointer(_), Type::Scalar(..), Operator::Plus) => {
                return self.advance(left, right, 1);
            }
            (Type::Pointer(_), Type::Scalar(..), Operator::Minus) => {
                return self.advance(left, right, -1);
            }
            (Type::Scalar(..), Type::Pointer(_), Operator::Plus) => {
                return self.advance(right, left, 1);
            }
            (Type::Pointer(target), Type::Pointer(_), Operator::Minus) => {
                let size = self.size_of(&target.ty)?;
                return self.difference(left.expr, right.expr, size);
            }
            (Type::Pointer(_), Type::Pointer(_), Operator::Equals | Operator::NotEquals) => {
                self.note_pointer_comparison(&left.expr, &right.expr)
            }
            (_, _, Operator::ShiftLeft | Operator::ShiftRight) => {
                return self.shift(operator, left, right);
            }
            _ => {}
        }

        self.machine_type(&left.ty)?;
        self.machine_type(&right.ty)?;
        let has_pointer = left.ty.is_pointer() || right.ty.is_pointer();
        let ty = if has_pointer {
            self.types.size_type()
        } else {
            left.ty.common(&right.ty).unwrap_or(Type::INT)
        };
        let a = self.convert(left, &ty)?.expr;
        let b = self.convert(right, &ty)?.expr;
        if let Some(condition) = comparison(operator, a.clone(), b.clone()) {
            return Ok(Value::of_condition(condition));
        }

        let op = self.operation(operator, a.ty())?;
        Ok(result_in(ty, self.checked(op, a, b)))
    }

    pub(super) fn operation(&self, operator: &Operator, operands: Ty) -> Lowered<BinOp> {
        Ok(match operator {
            Operator::Plus => BinOp::Add,
            Operator::Minus => BinOp::Sub,
            Operator::Multiply => BinOp::Mul,
            Operator::Divide => BinOp::Div,
            _ if operands.is_float() => return self.fail("this operator on floats"),
            Operator::Modulo => BinOp::Rem,
            Operator::BitwiseAnd => BinOp::And,
            Operator::BitwiseOr => BinOp::Or,
            Operator::BitwiseXor => BinOp::Xor,
            Operator::ShiftLeft => BinOp::Shl,
            Operator::ShiftRight => BinOp::Shr,
            _ => return self.fail("this operator"),
        })
    }

    fn note_pointer_comparison(&mut self, left: &Expr, right: &Expr) {
        let may_be_on_heap = |side: &Expr| !side.vars().is_empty();
        if may_be_on_heap(left) && may_be_on_heap(right) && !self.body.is_unevaluated {
            self.first_pointer_comparison.get_or_insert(self.here);
        }
    }

    fn difference(&mut self, left: Expr, right: Expr, element_size: Expr) -> Lowered<Value> {
        let ty = self.types.difference_type();
        let machine = self.machine_type(&ty)?;
        let bytes = left.binary(BinOp::Sub, right).convert(machine);
        Ok(Value::new(
            ty,
            bytes.binary(BinOp::Div, element_size.convert(machine)),
        ))
    }

    fn shift(&mut self, operator: &Operator, left: Value, right: Value) -> Lowered<Value> {
        let ty = left.ty.promoted();
        if !ty.is_integer() || !right.ty.is_integer() {
            return self.fail("a shift of values that are not integers");
        }

        let value = self.convert(left, &ty)?.expr;
        let bits = i128::from(value.ty().bits());
        let mut count = right.expr;
        let may_be_out_of_range = count
            .as_number()
            .is_none_or(|count| !(0..bits).contains(&count));
        if count.ty().bits() > value.ty().bits() && may_be_out_of_range {
            // Narrowing the count could bring it into range.
            count = self.snapshot(count);
            count = self.check_shift_count(count, value.ty().bits());
            self.require(
                count
                    .clone()
                    .convert(count.ty().unsigned())
                    .with(BinOp::Lt, bits),
                Fault::BadShift,
            );
        }

        let op = self.operation(operator, value.ty())?;
        let count = count.convert(value.ty());
        Ok(result_in(ty, self.checked(op, value, count)))
    }

    fn advance(&mut self, pointer: Value, index: Value, direction: i64) -> Lowered<Value> {
        let Some(target) = pointer.ty.target().filter(|_| index.ty.is_integer()) else {
            return self.fail("this pointer arithmetic");
        };

        // An index as wide as a pointer wraps with it, so a huge unsigned one steps backward.
        let signed = Ty::int(self.types.pointer.bits(), true);
        let index = if index.expr.ty().bits() >= signed.bits() {
            index.expr.convert(signed)
        } else {
            index.expr
        };
        let expr = match self.types.size(target) {
            Some(size) => pointer.expr.offset(index, size as i64 * direction),
            None => {
                let size = self.size_of(target)?.convert(signed);
                pointer
                    .expr
                    .offset(index.convert(signed).binary(BinOp::Mul, size), direction)
            }
        };
        Ok(Value::new(pointer.ty, expr))
    }
}
