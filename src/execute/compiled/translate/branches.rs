//! Conditional jumps, and their coverage.

use super::Translator;
use crate::execute::code::{Kind, Op};
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::execute::compiled::context::{self, field};
use crate::execute::compiled::regions::ends_run;
use crate::execute::coverage::{Seen, UNREACHED};
use crate::ir::machine::Ty;
use cranelift_codegen::ir::InstBuilder;
use std::mem::offset_of;

const WORD: i64 = size_of::<u64>() as i64;

impl Translator<'_, '_> {
    pub(super) fn branch(&mut self, op: Op) {
        let code = self.source.code;
        let taken = op.d as usize;
        let not_taken = self.at + 1;
        let left = self.read(op.a);
        let right = self.read(op.b);
        let Some(test) = self.test_of(op.kind, left, right) else {
            return self.exit_to_statement();
        };

        // A check is a guard, so that the code after it knows that it has passed.
        if ends_run(code, taken) {
            self.guard(!test);
        } else if ends_run(code, not_taken) {
            self.guard(test);
        }
        if self.path.is_dead {
            return self.exit_to_statement();
        }

        self.note_operands(op.kind, left, right);
        self.path.unpaid += 1;
        match self.builder.decide(test) {
            Some(true) => self.take_way(true, taken),
            Some(false) => self.take_way(false, not_taken),
            None => {
                let yes = self.builder.block();
                let no = self.builder.block();
                self.builder.branch(test, yes, no);
                let other = self.fork(no);

                self.builder.go_on_in(yes);
                self.builder.assume(test);
                self.take_way(true, taken);

                self.take_up(other);
                self.builder.assume(!test);
                self.take_way(false, not_taken);
            }
        }
    }

    /// When the jump is taken, unless only the interpreter can tell.
    fn test_of(&mut self, kind: Kind, left: Word, right: Word) -> Option<Test> {
        Some(match kind {
            Kind::JumpIfEqual => Test::equal(left, right),
            Kind::JumpIfDifferent => !Test::equal(left, right),
            Kind::JumpIfLess => Test::less(left, right),
            Kind::JumpIfAtMost => !Test::less(right, left),
            Kind::JumpIfBelow => Test::below(left, right),
            Kind::JumpIfNotAbove => !Test::below(right, left),
            Kind::JumpOnFloats(operator, ty, wanted) => {
                let holds = self.float_binary(operator, ty, left, right)?;
                Test::equal(holds, ZERO).is(!wanted)
            }
            _ => return None,
        })
    }

    /// The number of the present branch, if coverage notes it.
    fn covered(&self) -> Option<i64> {
        let number = self.source.code.branch_numbers[self.at];
        let is_covered = self.source.code.branches[number as usize].is_covered;
        (self.source.mode.has_coverage && is_covered).then_some(number.into())
    }

    /// The base and offset of a field of what has been seen of a branch.
    fn seen(&mut self, number: i64, field: usize) -> (Word, i64) {
        let offset = number * size_of::<Seen>() as i64 + field as i64;
        (self.field(field!(seen)), offset)
    }

    fn take_way(&mut self, is_taken: bool, target: usize) {
        if let Some(number) = self.covered() {
            let (seen, counts) = self.seen(number, offset_of!(Seen, counts));
            let offset = counts + WORD * i64::from(is_taken);
            let count = self.builder.load(Ty::U64, seen, offset);
            let count = self.builder.add(count, Word::Known(1));
            self.builder.store(Ty::U64, count, seen, offset);
        }
        self.go(target);
    }

    fn note_operands(&mut self, kind: Kind, mut left: Word, mut right: Word) {
        let Some(number) = self.covered() else {
            return;
        };
        if let Kind::JumpOnFloats(..) = kind {
            left = self.ask(context::float_distance, &[self.op_number(), left, right]);
            right = ZERO;
        }
        let left = self.builder.settled(left);

        let gap = match self.builder.sub(left, right) {
            Word::Known(difference) => Word::Known(difference.wrapping_abs()),
            Word::Computed(difference) => Word::Computed(self.builder.ins().iabs(difference)),
        };
        let (seen, gap_offset) = self.seen(number, offset_of!(Seen, gap));
        let least = self.builder.load(Ty::U64, seen, gap_offset);

        self.when(Test::below(gap, least), |this| {
            let operands =
                gap_offset - offset_of!(Seen, gap) as i64 + offset_of!(Seen, operands) as i64;
            this.builder.store(Ty::U64, gap, seen, gap_offset);
            this.builder.store(Ty::U64, left, seen, operands);
            this.builder.store(Ty::U64, right, seen, operands + WORD);
            this.note_visit(number, Test::equal(least, Word::Known(UNREACHED as i64)));
        });
    }

    fn note_visit(&mut self, number: i64, is_first: Test) {
        let touched = self.field(field!(touched));
        let count = self.field(field!(touched_count));
        let place = self.builder.element::<u32>(touched, count);
        self.builder.store(Ty::U32, Word::Known(number), place, 0);

        let added = self.builder.truth(is_first);
        let count = self.builder.add(count, added);
        self.set_field(field!(touched_count), count);
    }
}
