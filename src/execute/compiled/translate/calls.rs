//! Calls and returns, on the machine's own stack of frames.

use super::Translator;
use super::slots::words;
use crate::execute::calls::Frame;
use crate::execute::code::{Call, Target};
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::execute::compiled::context::{self, Landing, field};
use crate::execute::compiled::range::Operation;
use crate::execute::slots::Slot;
use crate::ir::machine::{self, Ty};
use std::mem::offset_of;

const ONE: Word = Word::Known(1);

impl Translator<'_, '_> {
    pub(super) fn call(&mut self) {
        let code = self.source.code;
        let call = code.call_at(self.at);
        let entry = match call.callee {
            Target::Direct(function) => {
                let params = code.routines[function.index()].params.iter();
                if !machine::fits(
                    params.map(|&(_, ty)| ty),
                    call.args.iter().map(|&(_, ty)| ty),
                ) {
                    return self.exit_to_statement();
                }
                self.enter(function.index(), call)
            }
            Target::Indirect(pointer) => {
                self.spill(pointer, Ty::U64);
                for &(slot, ty) in &call.args {
                    self.spill(slot, ty);
                }
                self.serve(context::call, &[self.op_number()])
            }
        };

        self.path.unpaid += 1;
        self.leave_for(entry);
    }

    /// The address of the count of a function's activations, and that count.
    fn activations(&mut self, function: Word) -> (Word, Word) {
        let table = self.field(field!(activations));
        let place = self.builder.element::<u32>(table, function);
        (place, self.builder.load(Ty::U32, place, 0))
    }

    fn frame(&mut self, depth: Word) -> Word {
        let frames = self.field(field!(frames));
        self.builder.element::<Frame>(frames, depth)
    }

    /// Returns the function's first op.
    fn enter(&mut self, function: usize, call: &Call) -> Word {
        let routine = &self.source.code.routines[function];
        let function = Word::Known(function as i64);
        let mut passed = Vec::new();
        for (&(arg, _), &(param, ty)) in call.args.iter().zip(&routine.params) {
            passed.extend(words(param, ty).zip(self.read_all(arg, ty)));
        }

        // Only the interpreter makes the stack deeper than it has been, and so it keeps the limit.
        let depth = self.field(field!(depth));
        let room = self.field(field!(frame_room));
        self.guard(Test::below(depth, room));

        let (place, activations) = self.activations(function);
        self.in_the_rare_case(!Test::equal(activations, ZERO), |this| {
            this.serve(context::save_locals, &[function]);
        });
        let activations = self.builder.add(activations, ONE);
        self.builder.store(Ty::U32, activations, place, 0);

        let frame = self.frame(depth);
        self.builder
            .store(Ty::U32, function, frame, offset_of!(Frame, function) as i64);
        self.builder.store(
            Ty::U32,
            self.op_number(),
            frame,
            offset_of!(Frame, call) as i64,
        );
        let depth = self.builder.add(depth, ONE);
        self.set_field(field!(depth), depth);

        for (slot, word) in passed {
            self.write(slot, word);
        }
        Word::Known(routine.entry.into())
    }

    pub(super) fn give_back(&mut self, value: Option<(Slot, Ty)>) {
        let result = value.map_or(Vec::new(), |(slot, ty)| self.read_all(slot, ty));
        let depth = self.field(field!(depth));
        self.guard(!Test::equal(depth, ZERO));

        let depth = self.builder.sub(depth, ONE);
        let frame = self.frame(depth);
        let call = self
            .builder
            .load(Ty::U32, frame, offset_of!(Frame, call) as i64);
        let landings = self.field(field!(landings));
        let landing = self.builder.element::<Landing>(landings, call);
        self.guard_fits(landing, value.map(|(_, ty)| ty));

        let function = Word::Known(self.source.region.function as i64);
        let (place, activations) = self.activations(function);
        let activations = self.builder.sub(activations, ONE);
        self.builder.store(Ty::U32, activations, place, 0);
        self.set_field(field!(depth), depth);
        self.in_the_rare_case(!Test::equal(activations, ZERO), |this| {
            this.ask(context::restore_locals, &[function]);
        });

        self.land(landing, result);
        self.path.unpaid += 1;
        let onward = self.builder.add(call, ONE);
        self.leave_for(onward);
    }

    /// The caller must want a result of exactly this type, or none.
    fn guard_fits(&mut self, landing: Word, ty: Option<Ty>) {
        let wanted = self
            .builder
            .load(Ty::U32, landing, offset_of!(Landing, ty) as i64);
        let wants_none = Test::equal(wanted, Word::Known(Landing::ANY.into()));
        let Some(ty) = ty else {
            return self.guard(wants_none);
        };

        let wants_this = Test::equal(wanted, Word::Known(Landing::number_of(ty).into()));
        let wants_this = self.builder.truth(wants_this);
        let wants_none = self.builder.truth(wants_none);
        let fits = self.builder.operate(Operation::Or, wants_this, wants_none);
        self.guard(!Test::equal(fits, ZERO));
    }

    fn land(&mut self, landing: Word, result: Vec<Word>) {
        if result.is_empty() {
            return;
        }

        let slot = self
            .builder
            .load(Ty::U32, landing, offset_of!(Landing, slot) as i64);
        let shadow = self.field(field!(shadow_bits));
        let place = self.builder.element::<u64>(self.slots, slot);
        let shadow = self.builder.element::<u64>(shadow, slot);
        for (offset, word) in (0..).step_by(size_of::<u64>()).zip(result) {
            self.builder.store(Ty::U64, word, place, offset);
            self.builder.store(Ty::U64, ZERO, shadow, offset);
        }
    }
}
