//! Calls and returns. Each function has one set of slots, which is saved only when the function is
//! entered recursively.

use super::code::{Call, Routine, Target};
use super::memory::Memory;
use super::shadow::Shadow;
use super::slots::{Slot, read_wide, write_wide};
use super::{Machine, Outcome};
use crate::ir::FunctionId;
use crate::ir::machine::{self, Bits, Fault, Ty};

const DEEPEST_RECURSION: usize = 1 << 20;
const MOST_SAVED_SLOTS: usize = 1 << 23;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Frame {
    pub function: u32,
    /// The op that called it.
    pub call: u32,
}

/// A value on its way into or out of a function.
#[derive(Clone, Copy)]
pub(super) struct Passed {
    pub bits: Bits,
    /// Which of the bits are indeterminate.
    pub unknown: Bits,
    origin: u32,
}

#[derive(Default)]
pub(super) struct Stack {
    /// The active frames, and after them room that compiled code may use for more.
    pub room: Vec<Frame>,
    pub depth: usize,
    /// For each function, how many of the frames are its own.
    pub activations: Vec<u32>,
    /// The slots of the outer activations of recursive functions, with their shadows.
    saved_words: Vec<u64>,
    saved_bits: Vec<u64>,
    saved_origins: Vec<u32>,
    passed: Vec<Passed>,
}

impl Stack {
    pub fn new(functions: usize) -> Self {
        Stack {
            activations: vec![0; functions],
            ..Stack::default()
        }
    }

    pub fn frames(&self) -> &[Frame] {
        &self.room[..self.depth]
    }

    /// The slots of the outer activations of recursive functions, with their shadows.
    pub fn saved(&self) -> Vec<u64> {
        [&self.saved_words[..], &self.saved_bits].concat()
    }

    pub fn clear(&mut self) {
        while self.pop().is_some() {}
        self.saved_words.clear();
        self.saved_bits.clear();
        self.saved_origins.clear();
    }

    fn push(&mut self, frame: Frame) {
        match self.room.get_mut(self.depth) {
            Some(free) => *free = frame,
            None => self.room.push(frame),
        }
        self.depth += 1;
        self.activations[frame.function as usize] += 1;
    }

    fn pop(&mut self) -> Option<Frame> {
        self.depth = self.depth.checked_sub(1)?;
        let frame = self.room[self.depth];
        self.activations[frame.function as usize] -= 1;
        Some(frame)
    }

    /// Says whether there was room.
    pub fn save(&mut self, routine: &Routine, slots: &[u64], shadow: &Shadow) -> bool {
        if self.saved_words.len() >= MOST_SAVED_SLOTS {
            return false;
        }

        let locals = || routine.locals.clone();
        self.saved_words.extend_from_slice(&slots[locals()]);
        self.saved_bits.extend_from_slice(&shadow.bits[locals()]);
        self.saved_origins
            .extend_from_slice(&shadow.origins[locals()]);
        true
    }

    pub fn restore(&mut self, routine: &Routine, slots: &mut [u64], shadow: &mut Shadow) {
        let locals = || routine.locals.clone();
        move_last(&mut self.saved_words, &mut slots[locals()]);
        move_last(&mut self.saved_bits, &mut shadow.bits[locals()]);
        move_last(&mut self.saved_origins, &mut shadow.origins[locals()]);
    }
}

fn move_last<T: Copy>(from: &mut Vec<T>, to: &mut [T]) {
    let kept = from.len() - to.len();
    to.copy_from_slice(&from[kept..]);
    from.truncate(kept);
}

impl Machine<'_> {
    pub(super) fn take(&self, slots: &[u64], (slot, ty): (Slot, Ty)) -> Passed {
        let unknown = if self.tracking {
            self.shadow.get(slot, ty)
        } else {
            0
        };
        let bits = read_wide(slots, slot, ty);
        let origin = if unknown == 0 {
            0
        } else {
            self.shadow.origins[slot as usize]
        };
        Passed {
            bits,
            unknown,
            origin,
        }
    }

    fn put(&mut self, slots: &mut [u64], (slot, ty): (Slot, Ty), value: Passed) {
        write_wide(slots, slot, ty, value.bits);
        if self.tracking {
            self.shadow.set(slot, ty, value.unknown, value.origin);
        }
    }

    #[inline(always)]
    fn callee(
        &self,
        call: &Call,
        at: usize,
        memory: &Memory,
        slots: &[u64],
    ) -> Result<FunctionId, Outcome> {
        let pointer = match call.callee {
            Target::Direct(function) => return Ok(function),
            Target::Indirect(slot) => slot,
        };
        if let Some(origin) = self.shadow.culprit(&[pointer]) {
            return Err(self.indeterminate(origin, at));
        }

        let bad_call = || Outcome::Undefined(Fault::BadCall, self.code.spans[at]);
        let function = memory
            .function_at(slots[pointer as usize])
            .ok_or_else(bad_call)?;
        let params = &self.code.routines[function.index()].params;
        let param_types = params.iter().map(|&(_, ty)| ty);
        let arg_types = call.args.iter().map(|&(_, ty)| ty);
        if !machine::fits(param_types, arg_types) {
            return Err(bad_call());
        }
        Ok(function)
    }

    /// Enters the function that an op calls, and returns its first op. A call that fails changes
    /// nothing.
    pub(super) fn call(
        &mut self,
        at: usize,
        memory: &Memory,
        slots: &mut [u64],
    ) -> Result<usize, Outcome> {
        let call = self.code.call_at(at);
        let function = self.callee(call, at, memory, slots)?;
        let routine = &self.code.routines[function.index()];

        let is_recursive = self.stack.activations[function.index()] > 0;
        if self.stack.depth >= DEEPEST_RECURSION
            || is_recursive && !self.stack.save(routine, slots, &self.shadow)
        {
            return Err(Outcome::OutOfMemory);
        }
        self.stack.push(Frame {
            function: function.0,
            call: at as u32,
        });

        // In a recursive call an argument may lie in a parameter's slot, so all are read first.
        self.stack.passed.clear();
        for &arg in &call.args {
            self.stack.passed.push(self.take(slots, arg));
        }
        for (index, &param) in routine.params.iter().enumerate() {
            self.put(slots, param, self.stack.passed[index]);
        }
        Ok(routine.entry as usize)
    }

    /// Where to go on, or `None` at the end of the program.
    pub(super) fn give_back(
        &mut self,
        value: Option<(Slot, Ty)>,
        slots: &mut [u64],
    ) -> Option<Result<usize, Fault>> {
        let frame = self.stack.pop()?;
        let passed = value.map(|(slot, ty)| (self.take(slots, (slot, ty)), ty));

        if self.stack.activations[frame.function as usize] > 0 {
            let routine = &self.code.routines[frame.function as usize];
            self.stack.restore(routine, slots, &mut self.shadow);
        }

        if let Some((slot, wanted)) = self.code.call_at(frame.call as usize).result {
            match passed {
                Some((value, ty)) if ty.passes_as(wanted) => self.put(slots, (slot, wanted), value),
                _ => return Some(Err(Fault::BadCall)),
            }
        }
        Some(Ok(frame.call as usize + 1))
    }
}
