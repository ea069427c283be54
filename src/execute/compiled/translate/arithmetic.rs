//! Operators on integers. Those that are rare, or wider than a word, are left to the definitions in
//! [`machine`](crate::ir::machine), through a service.

use super::Translator;
use crate::execute::code::Op;
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::execute::compiled::context;
use crate::execute::compiled::range::Operation;
use crate::execute::slots::width;
use crate::ir::machine::{BinOp, Ty, UnOp};
use cranelift_codegen::ir::InstBuilder;

const SIGN_BIT: i64 = 63;

fn operation_of(operator: BinOp, ty: Ty) -> Option<Operation> {
    Some(match operator {
        BinOp::Add => Operation::Add,
        BinOp::Sub => Operation::Sub,
        BinOp::Mul => Operation::Mul,
        BinOp::And => Operation::And,
        BinOp::Or => Operation::Or,
        BinOp::Xor => Operation::Xor,
        BinOp::Shl => Operation::Shl,
        BinOp::Shr if ty.is_signed() => Operation::ShrSigned,
        BinOp::Shr => Operation::ShrUnsigned,
        _ => return None,
    })
}

impl Translator<'_, '_> {
    /// Writes the result, or without one has the service compute it.
    fn conclude(&mut self, op: Op, from: Ty, to: Ty, result: Option<Word>) {
        if let Some(result) = result {
            let result = self.builder.fit(to, result);
            return self.write(op.d, result);
        }

        self.spill(op.a, from);
        if op.b != op.a {
            self.spill(op.b, from);
        }
        self.serve(context::compute, &[self.op_number()]);
        self.note_written(op.d, to);
    }

    pub(super) fn unary(&mut self, op: Op, operator: UnOp, from: Ty, to: Ty) {
        if matches!(operator, UnOp::IsConcrete | UnOp::IsInitialised) {
            self.guard_all_determinate(op.a, from);
            return self.write(op.d, Word::Known(1));
        }

        let mut result = None;
        if width(from) == 1 && width(to) == 1 {
            let a = self.read_as(op.a, from);
            result = match operator {
                UnOp::Not if from == Ty::BOOL && to == from => {
                    Some(self.builder.truth(Test::equal(a, ZERO)))
                }
                UnOp::Not if to == from => Some(self.builder.with(Operation::Xor, a, -1)),
                UnOp::Reinterpret if from.bits() == to.bits() => Some(a),
                UnOp::Convert => self.float_conversion(from, to, a),
                _ => None,
            };
        }
        self.conclude(op, from, to, result);
    }

    pub(super) fn binary(&mut self, op: Op, operator: BinOp, ty: Ty) {
        let mut result = None;
        if width(ty) == 1 {
            let a = self.read_as(op.a, ty);
            let b = self.read_as(op.b, ty);
            result = if ty.is_float() {
                self.float_binary(operator, ty, a, b)
            } else {
                self.integer_binary(operator, ty, a, b)
            };
        }
        self.conclude(op, ty, operator.result(ty), result);
    }

    /// The result is right in the bits of its type.
    pub(super) fn integer_binary(
        &mut self,
        operator: BinOp,
        ty: Ty,
        a: Word,
        b: Word,
    ) -> Option<Word> {
        let less = if ty.is_signed() {
            Test::less
        } else {
            Test::below
        };
        let test = match operator {
            BinOp::Eq => Some(Test::equal(a, b)),
            BinOp::Lt => Some(less(a, b)),
            BinOp::Le => Some(!less(b, a)),
            _ => match operator.tested_operation() {
                Some(tested) => Some(self.overflows(tested, ty, a, b)?),
                None => None,
            },
        };
        if let Some(test) = test {
            return Some(self.builder.truth(test));
        }

        match operator {
            BinOp::Div | BinOp::Rem => return Some(self.divide(operator, ty, a, b)),
            BinOp::Shl | BinOp::Shr => self.guard(Test::below(b, Word::Known(ty.bits().into()))),
            BinOp::Add | BinOp::Sub | BinOp::Mul if !self.source.mode.wraps => {
                let overflows = self.overflows(operator, ty, a, b)?;
                self.guard(!overflows);
            }
            _ => {}
        }
        Some(self.builder.operate(operation_of(operator, ty)?, a, b))
    }

    /// When a sum, difference or product is undefined.
    fn overflows(&mut self, operator: BinOp, ty: Ty, a: Word, b: Word) -> Option<Test> {
        if !ty.is_signed() {
            return Some(Test::FALSE);
        }

        let builder = &mut self.builder;
        let result = builder.operate(operation_of(operator, ty)?, a, b);
        if ty.bits() <= i32::BITS {
            // The word holds the exact result.
            return Some(!Test::equal(builder.fit(ty, result), result));
        }
        if ty != Ty::I64 {
            return None;
        }

        if operator == BinOp::Mul {
            let high = builder.operate(Operation::MulHigh, a, b);
            let sign = builder.with(Operation::ShrSigned, result, SIGN_BIT);
            return Some(!Test::equal(high, sign));
        }

        // A sum overflows if its sign is that of neither term, and `a` is the sum in `a - b`.
        let (sum, term) = if operator == BinOp::Add {
            (result, a)
        } else {
            (a, result)
        };
        let first_differs = builder.operate(Operation::Xor, sum, term);
        let second_differs = builder.operate(Operation::Xor, sum, b);
        let both_differ = builder.operate(Operation::And, first_differs, second_differs);
        Some(Test::less(both_differ, ZERO))
    }

    fn divide(&mut self, operator: BinOp, ty: Ty, a: Word, b: Word) -> Word {
        self.guard(!Test::equal(b, ZERO));
        if ty.is_signed() {
            self.guard(!Test::equal(b, Word::Known(-1)));
        }

        // Many processors divide half words much faster.
        let wide = Ty::int(ty.bits().next_multiple_of(i32::BITS), ty.is_signed());
        let a = self.builder.narrow(wide, a);
        let b = self.builder.narrow(wide, b);
        let result = match (operator, ty.is_signed()) {
            (BinOp::Div, true) => self.builder.ins().sdiv(a, b),
            (BinOp::Div, false) => self.builder.ins().udiv(a, b),
            (_, true) => self.builder.ins().srem(a, b),
            (_, false) => self.builder.ins().urem(a, b),
        };
        self.builder.widen(wide, result)
    }

    /// A product of half words does not saturate, and a larger one leaves its object anyway.
    pub(super) fn scale(&mut self, op: Op) {
        let index = self.read(op.a);
        let factor = self.read(op.b);
        if !self.builder.fits(Ty::U32, index) {
            let half = self.builder.fit(Ty::I32, index);
            self.guard(Test::equal(half, index));
        }
        let half = self.builder.fit(Ty::I32, factor);
        self.guard(Test::equal(half, factor));

        let product = self.builder.operate(Operation::Mul, index, factor);
        self.write(op.d, product);
    }
}
