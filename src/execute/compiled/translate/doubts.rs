//! Words of which some bits may be indeterminate.
//!
//! The unit of a bit-field often has such bits for good, and a leak check stores locals that have
//! no value yet. So copies, conversions, masks and shifts take a shadow along, exactly as
//! [`Shadow::follow`](crate::execute::shadow::Shadow::follow) does. Every other use needs a guard.

use super::Translator;
use crate::execute::code::{Kind, Op};
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::execute::compiled::range::Operation;
use crate::execute::slots::{Slot, width};
use crate::ir::machine::{BinOp, Ty};

#[derive(Clone, Copy)]
pub(super) struct Doubt {
    /// The indeterminate bits, of which there may be none.
    pub bits: Word,
    /// The variable whose origin they have. It cannot change within a statement.
    pub source: Slot,
}

impl Translator<'_, '_> {
    /// The word in a slot that is in doubt, without a guard.
    pub(super) fn read_doubtful(&mut self, slot: Slot) -> (Word, Doubt) {
        let doubt = match self.path.doubts.get(&slot) {
            Some(&doubt) => doubt,
            None => Doubt {
                bits: self.shadow(slot),
                source: slot,
            },
        };
        (self.peek(slot), doubt)
    }

    fn write_doubtful(&mut self, slot: Slot, word: Word, doubt: Doubt) {
        if !self.source.layout.is_variable(slot) {
            self.write(slot, word);
            self.path.doubts.insert(slot, doubt);
        } else if self.is_suspect(slot) {
            self.write_suspect(slot, word, doubt.bits);
            self.copy_origin(slot, doubt.source);
        } else {
            self.guard(Test::equal(doubt.bits, ZERO));
            self.write(slot, word);
        }
    }

    /// Translates the op if it has an operand in doubt and can pass that on. Says whether it has.
    pub(super) fn pass_doubt_on(&mut self, Op { kind, d, a, b }: Op) -> bool {
        use BinOp::{And, Or, Shl, Shr, Xor};
        match kind {
            Kind::Move if self.is_in_doubt(a) => self.convert_doubtful(d, a, Ty::U64),
            Kind::Narrow(ty) if self.is_in_doubt(a) => self.convert_doubtful(d, a, ty),
            Kind::Binary(_, ty) if width(ty) > 1 || ty.is_float() => return false,
            Kind::Binary(operator @ (And | Or | Xor | Shl | Shr), ty) if self.is_in_doubt(a) => {
                self.combine_doubtful(d, operator, ty, a, b)
            }
            Kind::Binary(operator @ (And | Or | Xor), ty) if self.is_in_doubt(b) => {
                self.combine_doubtful(d, operator, ty, b, a)
            }
            _ => return false,
        }
        true
    }

    fn convert_doubtful(&mut self, to: Slot, from: Slot, ty: Ty) {
        let (word, mut doubt) = self.read_doubtful(from);
        let word = self.builder.fit(ty, word);
        doubt.bits = self.builder.fit(ty, doubt.bits);
        self.write_doubtful(to, word, doubt);
    }

    /// The other operand has to be determinate.
    fn combine_doubtful(&mut self, to: Slot, operator: BinOp, ty: Ty, doubtful: Slot, other: Slot) {
        let (word, mut doubt) = self.read_doubtful(doubtful);
        let word = self.builder.fit(ty, word);
        let bits = self.builder.fit(ty, doubt.bits);
        let other = self.read_as(other, ty);

        let result = self.integer_binary(operator, ty, word, other);
        let bits = match operator {
            BinOp::Xor => Some(bits),
            BinOp::Or => {
                let unset = self.builder.with(Operation::Xor, other, -1);
                Some(self.builder.operate(Operation::And, bits, unset))
            }
            _ => self.integer_binary(operator, ty, bits, other),
        };
        let (Some(result), Some(bits)) = (result, bits) else {
            return self.hand_over();
        };

        let result = self.builder.fit(ty, result);
        doubt.bits = self.builder.fit(ty, bits);
        self.write_doubtful(to, result, doubt);
    }
}
