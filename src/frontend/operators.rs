//! Unary and binary operators, with C's conversions.

use super::expressions::{Ast, Operand};
use super::places::{Location, Place, Value, truncate};
use super::subscripts::{Reach, subscript};
use super::types::{Flavor, Type};
use super::unit::identifier;
use super::{Lowered, Lowerer};
use crate::ir::{Expr, Stmt};
use crate::machine::{BinOp, Fault, Ty};
use lang_c::ast::{self, BinaryOperator as B, UnaryOperator as U};

/// The operator that a compound assignment applies.
pub(super) fn compound_base(operator: &B) -> Option<B> {
    Some(match operator {
        B::AssignMultiply => B::Multiply,
        B::AssignDivide => B::Divide,
        B::AssignModulo => B::Modulo,
        B::AssignPlus => B::Plus,
        B::AssignMinus => B::Minus,
        B::AssignShiftLeft => B::ShiftLeft,
        B::AssignShiftRight => B::ShiftRight,
        B::AssignBitwiseAnd => B::BitwiseAnd,
        B::AssignBitwiseXor => B::BitwiseXor,
        B::AssignBitwiseOr => B::BitwiseOr,
        _ => return None,
    })
}

fn comparison(operator: &B, a: Expr, b: Expr) -> Option<Expr> {
    Some(match operator {
        B::Less => a.binary(BinOp::Lt, b),
        B::Greater => b.binary(BinOp::Lt, a),
        B::LessOrEqual => a.binary(BinOp::Le, b),
        B::GreaterOrEqual => b.binary(BinOp::Le, a),
        B::Equals => a.equals(b),
        B::NotEquals => a.equals(b).not(),
        _ => return None,
    })
}

/// Applies a bitwise operation with the sign bit to a float.
pub(super) fn with_sign_bit(value: Expr, op: BinOp) -> Expr {
    let (ty, sign) = (value.ty(), 1i128 << (value.ty().bits() - 1));
    value.reinterpret(ty.unsigned()).with(op, if op == BinOp::And { !sign } else { sign }).reinterpret(ty)
}

/// The result of an operation in `ty`, which for an unsigned wide bit-field wraps at the field's width.
fn result_in(ty: Type, expr: Expr) -> Value {
    match ty {
        Type::Scalar(machine, Flavor::Field(width)) if !machine.is_signed() => {
            Value { ty, expr: truncate(expr, width, machine) }
        }
        _ => Value { ty, expr },
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn unary(&mut self, unary: &'a ast::UnaryOperatorExpression, wanted: bool) -> Lowered<Operand> {
        let operator = &unary.operator.node;
        Ok(Operand::Value(match operator {
            U::Address => {
                let place = match subscript(&unary.operand) {
                    Some(element) => self.element(element, Reach::Address)?,
                    None => self.place(&unary.operand)?,
                };
                Value { expr: self.address_of(&place)?, ty: place.ty.pointer() }
            }
            U::Indirection => {
                let pointer = self.value(&unary.operand)?;
                return Ok(Operand::Place(self.dereference(pointer)?));
            }
            U::Negate => {
                let value = self.value(&unary.operand)?;
                Value::of_condition(self.truth(value)?.not())
            }
            U::Plus | U::Minus | U::Complement => {
                let value = self.value(&unary.operand)?;
                let promoted = value.ty.promoted();
                let (machine, Value { ty, expr }) = (self.machine_type(&promoted)?, self.convert(value, &promoted)?);
                result_in(
                    ty,
                    match operator {
                        U::Minus if machine.is_float() => with_sign_bit(expr, BinOp::Xor),
                        U::Minus => self.checked(BinOp::Sub, Expr::number(machine, 0), expr),
                        U::Complement if machine.is_float() => return self.fail("`~` on a float"),
                        U::Complement => expr.not(),
                        _ => expr,
                    },
                )
            }
            U::PreIncrement | U::PreDecrement | U::PostIncrement | U::PostDecrement => {
                let place = self.place(&unary.operand)?;
                let place = self.pin(place);
                let gives_old = wanted && matches!(operator, U::PostIncrement | U::PostDecrement);
                let mut old = self.read(place.clone())?;
                if gives_old {
                    old.expr = self.snapshot(old.expr);
                }
                let step = if matches!(operator, U::PreIncrement | U::PostIncrement) { B::Plus } else { B::Minus };
                let new = self.apply(&step, old.clone(), Value::plain(Expr::number(Ty::I32, 1)))?;
                let new = self.write(&place, new, wanted && !gives_old)?;
                if gives_old {
                    old
                } else if wanted {
                    new
                } else {
                    Value::VOID
                }
            }
        }))
    }

    pub(super) fn dereference(&self, pointer: Value) -> Lowered<Place> {
        match pointer.ty {
            Type::Pointer(target) => Ok(Place::at((*target).clone(), pointer.expr)),
            _ => self.fail("dereferencing a value that is not a pointer"),
        }
    }

    pub(super) fn binary(&mut self, binary: &'a ast::BinaryOperatorExpression, wanted: bool) -> Lowered<Operand> {
        let (operator, left, right) = (&binary.operator.node, &*binary.lhs, &*binary.rhs);
        if *operator == B::Assign || compound_base(operator).is_some() {
            let value = self.assignment(compound_base(operator), left, right, wanted)?;
            return Ok(Operand::Value(if wanted { value } else { Value::VOID }));
        }
        if *operator == B::Index {
            return Ok(Operand::Place(self.element(binary, Reach::Unknown)?));
        }
        let (first, second) = self.operands(operator, left, right)?;
        Ok(Operand::Value(self.apply(operator, first, second)?))
    }

    fn assignment(&mut self, operator: Option<B>, left: &'a Ast, right: &'a Ast, wanted: bool) -> Lowered<Value> {
        let first_site = self.program.sites.len();
        let (place, mut value) = self.sides_of_assignment(left, right, operator.is_some())?;
        match operator {
            Some(operator) => {
                let old = self.read(place.clone())?;
                value = self.apply(&operator, old, value)?;
            }
            None => {
                let name = identifier(&left.node).filter(|_| !matches!(place.location, Location::Bits(..)));
                self.name_input(first_site, right, name, &place);
            }
        }
        self.write(&place, value, wanted)
    }

    pub(super) fn apply(&mut self, operator: &B, left: Value, right: Value) -> Lowered<Value> {
        match (&left.ty, &right.ty, operator) {
            (Type::Pointer(_), Type::Scalar(..), B::Plus) => return self.advance(left, right, 1),
            (Type::Pointer(_), Type::Scalar(..), B::Minus) => return self.advance(left, right, -1),
            (Type::Scalar(..), Type::Pointer(_), B::Plus) => return self.advance(right, left, 1),
            (Type::Pointer(target), Type::Pointer(_), B::Minus) => {
                let ty = self.types.difference_type();
                let (machine, size) = (self.machine_type(&ty)?, self.size_of(target)?);
                let bytes = left.expr.binary(BinOp::Sub, right.expr).convert(machine);
                return Ok(Value { ty, expr: bytes.binary(BinOp::Div, size.convert(machine)) });
            }
            (_, _, B::ShiftLeft | B::ShiftRight) => return self.shift(operator, left, right),
            _ => {}
        }
        let has_pointer = matches!(left.ty, Type::Pointer(_)) || matches!(right.ty, Type::Pointer(_));
        self.machine_type(&left.ty).and(self.machine_type(&right.ty))?;
        let ty = if has_pointer { self.types.size_type() } else { left.ty.common(&right.ty).unwrap_or(Type::INT) };
        let (a, b) = (self.convert(left, &ty)?.expr, self.convert(right, &ty)?.expr);
        let op = match operator {
            _ if let Some(condition) = comparison(operator, a.clone(), b.clone()) => {
                return Ok(Value::of_condition(condition));
            }
            B::Plus => BinOp::Add,
            B::Minus => BinOp::Sub,
            B::Multiply => BinOp::Mul,
            B::Divide => BinOp::Div,
            _ if a.ty().is_float() => return self.fail("this operator on floats"),
            B::Modulo => BinOp::Rem,
            B::BitwiseAnd => BinOp::And,
            B::BitwiseOr => BinOp::Or,
            _ => BinOp::Xor,
        };
        Ok(result_in(ty, self.checked(op, a, b)))
    }

    fn shift(&mut self, operator: &B, left: Value, right: Value) -> Lowered<Value> {
        let ty = left.ty.promoted();
        if !ty.is_integer() || !right.ty.is_integer() {
            return self.fail("a shift of values that are not integers");
        }
        let (value, mut count) = (self.convert(left, &ty)?.expr, right.expr);
        let bits = value.ty().bits();
        if count.ty().bits() > bits && count.as_number().is_none_or(|n| n < 0 || n >= bits.into()) {
            // Narrowing the count could bring it into range.
            count = self.snapshot(count);
            let in_range = count.clone().convert(count.ty().unsigned()).with(BinOp::Lt, bits.into());
            self.emit(Stmt::Require(in_range, Fault::BadShift));
        }
        let count = count.convert(value.ty());
        Ok(result_in(ty, self.checked(if *operator == B::ShiftLeft { BinOp::Shl } else { BinOp::Shr }, value, count)))
    }

    fn advance(&mut self, pointer: Value, index: Value, direction: i64) -> Lowered<Value> {
        let (Type::Pointer(target), true) = (&pointer.ty, index.ty.is_integer()) else {
            return self.fail("this pointer arithmetic");
        };
        // An index as wide as a pointer wraps with it, so a huge unsigned one steps backward.
        let signed = Ty::int(self.types.pointer.bits(), true);
        let index = if index.expr.ty().bits() >= signed.bits() { index.expr.convert(signed) } else { index.expr };
        let expr = match self.types.size(target) {
            Some(size) => pointer.expr.offset(index, size as i64 * direction),
            None => {
                let size = self.size_of(target)?.convert(signed);
                pointer.expr.offset(index.convert(signed).binary(BinOp::Mul, size), direction)
            }
        };
        Ok(Value { ty: pointer.ty, expr })
    }
}
