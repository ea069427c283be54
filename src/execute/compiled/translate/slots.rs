//! Reading and writing slots.
//!
//! A variable that may be indeterminate is a *suspect*: a read of it is guarded by its shadow, and
//! a write clears that. The others are *trusted*, and the code is discarded if the interpreter ever
//! makes one of them a suspect.

use super::{Source, Translator};
use crate::execute::code::{Code, Kind, Op};
use crate::execute::compiled::builder::{Test, Word, ZERO};
use crate::execute::compiled::context::field;
use crate::execute::slots::{Slot, extend, width};
use crate::ir::machine::Ty;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Beside the fuel and the addresses of the tables, about so many fit in the registers.
const MOST_CARRIED: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Constant,
    Scratch,
    /// With the type of the word.
    Variable(Ty),
}

/// What each slot is for.
pub(in crate::execute::compiled) struct Layout {
    roles: Vec<Role>,
}

/// The slots of a value.
pub(super) fn words(first: Slot, ty: Ty) -> Range<Slot> {
    first..first + width(ty) as Slot
}

/// The type of each word of a value.
pub(super) fn word_type(ty: Ty) -> Ty {
    if width(ty) == 1 { ty } else { Ty::U64 }
}

impl Layout {
    pub fn of(code: &Code) -> Layout {
        let mut roles = vec![Role::Constant; code.slots.len()];
        for &first in &code.scratch {
            roles[first as usize..][..2].fill(Role::Scratch);
        }
        for &(first, ty) in &code.variables {
            roles[first as usize..][..width(ty)].fill(Role::Variable(word_type(ty)));
        }
        Layout { roles }
    }

    pub(super) fn type_of(&self, slot: Slot) -> Ty {
        match self.roles[slot as usize] {
            Role::Variable(ty) => ty,
            Role::Constant | Role::Scratch => Ty::U64,
        }
    }

    pub(super) fn is_variable(&self, slot: Slot) -> bool {
        matches!(self.roles[slot as usize], Role::Variable(_))
    }
}

/// The slots that an op reads, and the one that it writes. This guides only the use of registers,
/// so it leaves out the rarer ones.
fn main_operands(Op { kind, d, a, b }: Op) -> ([Option<Slot>; 2], Option<Slot>) {
    match kind {
        Kind::Input(_) | Kind::Havoc(_) | Kind::Census(_) => ([None, None], Some(d)),
        Kind::Load(_) | Kind::Query(_) | Kind::Allocate(_) => ([Some(a), None], Some(d)),
        Kind::Release(_) | Kind::Require(_) | Kind::Forget => ([Some(a), None], None),
        Kind::Store(_) | Kind::Copy | Kind::Fill => ([Some(a), Some(b)], None),
        Kind::Jump | Kind::Call | Kind::Return(_) => ([None, None], None),
        Kind::Error(_) | Kind::Halt | Kind::Unsupported => ([None, None], None),
        _ if kind.is_branch() => ([Some(a), Some(b)], None),
        _ => ([Some(a), Some(b)], Some(d)),
    }
}

/// The variables that a turn of the region's loop reads first and writes later.
pub(super) fn carried(source: Source) -> Vec<Slot> {
    let mut is_read_first = FxHashMap::default();
    let mut carried = Vec::new();

    let in_loop = source.region.blocks.iter().filter(|block| block.is_in_loop);
    for at in in_loop.flat_map(|block| block.ops.clone()) {
        let (read, written) = main_operands(source.code.ops[at]);
        for slot in read.into_iter().flatten() {
            is_read_first.entry(slot).or_insert(true);
        }
        if let Some(slot) = written
            && is_read_first.insert(slot, false) == Some(true)
            && source.layout.is_variable(slot)
        {
            carried.push(slot);
        }
    }
    carried.truncate(MOST_CARRIED);
    carried
}

fn offset_in<T>(slot: Slot) -> i64 {
    i64::from(slot) * size_of::<T>() as i64
}

impl Translator<'_, '_> {
    pub(super) fn is_suspect(&self, slot: Slot) -> bool {
        self.source.layout.is_variable(slot) && self.source.is_suspect[slot as usize]
    }

    /// Whether the slot may be indeterminate here.
    pub(super) fn is_in_doubt(&mut self, slot: Slot) -> bool {
        if !self.source.layout.is_variable(slot) {
            return self.path.doubts.contains_key(&slot);
        }
        if !self.source.is_suspect[slot as usize] {
            self.trusted.insert(slot);
            return false;
        }
        !self.path.determinate.contains(&slot)
    }

    /// The word in a slot, even if it is indeterminate.
    pub(super) fn peek(&mut self, slot: Slot) -> Word {
        if self.source.layout.roles[slot as usize] == Role::Constant {
            return Word::Known(self.source.code.slots[slot as usize] as i64);
        }
        if let Some(&word) = self.path.values.get(&slot) {
            return word;
        }

        let ty = self.source.layout.type_of(slot);
        let word = self.builder.load(ty, self.slots, offset_in::<u64>(slot));
        self.path.values.insert(slot, word);
        word
    }

    pub(super) fn shadow(&mut self, slot: Slot) -> Word {
        let shadow = self.field(field!(shadow_bits));
        self.builder.load(Ty::U64, shadow, offset_in::<u64>(slot))
    }

    fn guard_determinate(&mut self, slot: Slot) {
        if let Some(doubt) = self.path.doubts.remove(&slot) {
            self.guard(Test::equal(doubt.bits, ZERO));
        } else if self.is_in_doubt(slot) {
            let bits = self.shadow(slot);
            self.guard(Test::equal(bits, ZERO));
            self.path.determinate.insert(slot);
        }
    }

    pub(super) fn guard_all_determinate(&mut self, first: Slot, ty: Ty) {
        for slot in words(first, ty) {
            self.guard_determinate(slot);
        }
    }

    pub(super) fn read(&mut self, slot: Slot) -> Word {
        self.guard_determinate(slot);
        self.peek(slot)
    }

    pub(super) fn read_as(&mut self, slot: Slot, ty: Ty) -> Word {
        let word = self.read(slot);
        self.builder.fit(ty, word)
    }

    /// The words of a value of any width.
    pub(super) fn read_all(&mut self, first: Slot, ty: Ty) -> Vec<Word> {
        words(first, ty)
            .map(|slot| self.read_as(slot, word_type(ty)))
            .collect()
    }

    fn set_shadow(&mut self, slot: Slot, bits: Word) {
        let shadow = self.field(field!(shadow_bits));
        self.builder
            .store(Ty::U64, bits, shadow, offset_in::<u64>(slot));
    }

    fn make_determinate(&mut self, slot: Slot) {
        self.path.doubts.remove(&slot);
        if self.is_in_doubt(slot) {
            self.set_shadow(slot, ZERO);
            self.path.determinate.insert(slot);
        }
    }

    fn set_slot(&mut self, slot: Slot, word: Word) {
        self.builder
            .store(Ty::U64, word, self.slots, offset_in::<u64>(slot));
    }

    pub(super) fn write(&mut self, slot: Slot, word: Word) {
        if self.source.layout.is_variable(slot) {
            self.set_slot(slot, word);
        }
        self.make_determinate(slot);
        self.path.values.insert(slot, word);
    }

    /// Puts a value into its slots, for a service to read.
    pub(super) fn spill(&mut self, first: Slot, ty: Ty) {
        self.guard_all_determinate(first, ty);
        for slot in words(first, ty) {
            if self.source.layout.roles[slot as usize] == Role::Scratch {
                let word = self.peek(slot);
                self.set_slot(slot, word);
                self.set_shadow(slot, ZERO);
            }
        }
    }

    /// A service has written a determinate value into its slots.
    pub(super) fn note_written(&mut self, first: Slot, ty: Ty) {
        for slot in words(first, ty) {
            self.path.values.remove(&slot);
            self.make_determinate(slot);
        }
    }

    /// Writes a word of which these bits are indeterminate. The caller sees to their origin.
    pub(super) fn write_suspect(&mut self, slot: Slot, word: Word, bits: Word) {
        self.makes_indeterminate = true;
        self.set_slot(slot, word);
        self.set_shadow(slot, bits);
        self.path.values.insert(slot, word);
        self.path.determinate.remove(&slot);
    }

    pub(super) fn copy_origin(&mut self, to: Slot, from: Slot) {
        let origins = self.field(field!(shadow_origins));
        let origin = self.builder.load(Ty::U32, origins, offset_in::<u32>(from));
        self.builder
            .store(Ty::U32, origin, origins, offset_in::<u32>(to));
    }

    pub(super) fn havoc(&mut self, first: Slot, ty: Ty, origin: u32) {
        if width(ty) > 1 {
            return self.hand_over();
        }
        self.write_suspect(first, ZERO, Word::Known(extend(ty, u64::MAX) as i64));

        let origins = self.field(field!(shadow_origins));
        let origin = Word::Known(origin.into());
        self.builder
            .store(Ty::U32, origin, origins, offset_in::<u32>(first));
    }
}
