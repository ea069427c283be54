//! The common operators on `float` and `double`. Which NaN comes out may depend on the order of a
//! processor's operands, so the interpreter makes every NaN.

use super::Translator;
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::ir::machine::{BinOp, Ty};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value, types};

/// The types of Cranelift's for the number and for its bits.
fn native_float(ty: Ty) -> Option<(Type, Type)> {
    match ty {
        Ty::F32 => Some((types::F32, types::I32)),
        Ty::F64 => Some((types::F64, types::I64)),
        Ty::F80 | Ty::Int { .. } => None,
    }
}

impl Translator<'_, '_> {
    fn float_of(&mut self, ty: Ty, word: Word) -> Option<Value> {
        let (float, _) = native_float(ty)?;
        let bits = self.builder.narrow(ty, word);
        Some(self.builder.ins().bitcast(float, MemFlagsData::new(), bits))
    }

    fn compare_floats(&mut self, code: FloatCC, x: Value, y: Value) -> Word {
        let holds = self.builder.ins().fcmp(code, x, y);
        self.builder.widen(Ty::BOOL, holds)
    }

    fn word_of(&mut self, ty: Ty, float: Value) -> Option<Word> {
        let (_, integer) = native_float(ty)?;
        let is_nan = self.compare_floats(FloatCC::Unordered, float, float);
        self.guard(Test::equal(is_nan, ZERO));

        let bits = self
            .builder
            .ins()
            .bitcast(integer, MemFlagsData::new(), float);
        Some(self.builder.widen(ty, bits))
    }

    pub(super) fn float_binary(
        &mut self,
        operator: BinOp,
        ty: Ty,
        a: Word,
        b: Word,
    ) -> Option<Word> {
        let x = self.float_of(ty, a)?;
        let y = self.float_of(ty, b)?;
        let result = match operator {
            BinOp::Eq => return Some(self.compare_floats(FloatCC::Equal, x, y)),
            BinOp::Lt => return Some(self.compare_floats(FloatCC::LessThan, x, y)),
            BinOp::Le => return Some(self.compare_floats(FloatCC::LessThanOrEqual, x, y)),
            BinOp::Add => self.builder.ins().fadd(x, y),
            BinOp::Sub => self.builder.ins().fsub(x, y),
            BinOp::Mul => self.builder.ins().fmul(x, y),
            BinOp::Div => self.builder.ins().fdiv(x, y),
            _ => return None,
        };
        self.word_of(ty, result)
    }

    pub(super) fn float_conversion(&mut self, from: Ty, to: Ty, a: Word) -> Option<Word> {
        let (target, _) = native_float(to)?;
        let result = match (from, to) {
            (Ty::F32, Ty::F64) => {
                let x = self.float_of(from, a)?;
                self.builder.ins().fpromote(target, x)
            }
            (Ty::F64, Ty::F32) => {
                let x = self.float_of(from, a)?;
                self.builder.ins().fdemote(target, x)
            }
            (Ty::Int { .. }, _) if from != Ty::U64 => {
                let number = self.builder.value(a);
                self.builder.ins().fcvt_from_sint(target, number)
            }
            _ => return None,
        };
        self.word_of(to, result)
    }
}
