//! Pointers and the accesses through them.
//!
//! A pointer's object is looked up once, or not at all if it is static, and is handed on to the
//! pointers that are made from it. Compiled code moves a pointer only within its object's bytes or
//! just past them, and leaves the margins to the interpreter.

use super::Translator;
use super::slots::{word_type, words};
use crate::execute::code::Op;
use crate::execute::compiled::builder::{Test, Word, ZERO, native};
use crate::execute::compiled::context::{self, Service, field};
use crate::execute::compiled::range::Operation;
use crate::execute::image::{Allocation, GRANULE, ORIGIN, PAGE};
use crate::execute::machine::BYTES_PER_FUEL;
use crate::execute::slots::{Slot, width};
use crate::ir::Query;
use crate::ir::machine::Ty;
use std::mem::offset_of;

#[derive(Clone, Copy, PartialEq)]
enum Limit {
    Is(Word),
    /// It has not been read yet from the [`Allocation`] at this address.
    In(Word),
}

/// What is known of an address. It holds until an object is made or released.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pointer {
    base: Word,
    offset: Word,
    readable: Word,
    writable: Limit,
    may_be_static: bool,
}

/// The type in which each word of a value lies in memory.
fn stored_type(ty: Ty) -> Option<Ty> {
    let stored = Ty::int(8 * ty.bytes() as u32, ty.is_signed());
    if stored.bits() == Ty::I128.bits() {
        return Some(Ty::U64);
    }
    native(stored).map(|_| stored)
}

impl Translator<'_, '_> {
    fn quotient(&mut self, word: Word, power_of_two: u64) -> Word {
        self.builder
            .with(Operation::ShrUnsigned, word, power_of_two.ilog2().into())
    }

    fn pointer(&mut self, address: Word) -> Pointer {
        if let Some(&pointer) = self.path.pointers.get(&address) {
            return pointer;
        }
        if let Word::Known(address) = address
            && let Some(object) = self.source.code.image.object_at(address as u64)
        {
            return Pointer {
                base: Word::Known(object.base as i64),
                offset: Word::Known(address - object.base as i64),
                readable: Word::Known(object.readable.into()),
                writable: Limit::Is(Word::Known(object.writable.into())),
                may_be_static: true,
            };
        }

        let pointer = self.look_up(address);
        self.path.pointers.insert(address, pointer);
        pointer
    }

    fn look_up(&mut self, address: Word) -> Pointer {
        let index = self.builder.sub(address, Word::Known(ORIGIN as i64));
        let top = self.field(field!(top));
        self.guard(Test::below(index, top));

        let granule = self.quotient(index, GRANULE);
        let owners = self.field(field!(owners));
        let place = self.builder.element::<u32>(owners, granule);
        let owner = self.builder.load(Ty::U32, place, 0);
        let objects = self.field(field!(objects));
        let object = self.builder.element::<Allocation>(objects, owner);

        let base = self
            .builder
            .load(Ty::U64, object, offset_of!(Allocation, base) as i64);
        Pointer {
            base,
            offset: self.builder.sub(address, base),
            readable: self
                .builder
                .load(Ty::U32, object, offset_of!(Allocation, readable) as i64),
            writable: Limit::In(object),
            may_be_static: true,
        }
    }

    /// The bytes from an address to the end of its object that may be read, or written.
    fn room(&mut self, address: Word, to_write: bool) -> Word {
        let mut pointer = self.pointer(address);
        let limit = match pointer.writable {
            _ if !to_write => pointer.readable,
            Limit::Is(limit) => limit,
            Limit::In(object) => {
                let limit =
                    self.builder
                        .load(Ty::U32, object, offset_of!(Allocation, writable) as i64);
                pointer.writable = Limit::Is(limit);
                self.path.pointers.insert(address, pointer);
                limit
            }
        };

        self.guard(!Test::below(limit, pointer.offset));
        self.builder.sub(limit, pointer.offset)
    }

    pub(super) fn offset(&mut self, op: Op) {
        let address = self.read(op.a);
        let bytes = self.read(op.b);
        let mut pointer = self.pointer(address);
        pointer.offset = self.builder.add(pointer.offset, bytes);
        self.guard(!Test::below(pointer.readable, pointer.offset));

        let moved = self.builder.add(address, bytes);
        self.path.pointers.entry(moved).or_insert(pointer);
        self.write(op.d, moved);
    }

    pub(super) fn query(&mut self, result: Slot, address: Slot, query: Query) {
        let address = self.read(address);
        let to_write = query == Query::WritableExtent;
        let answer = match query {
            Query::Extent | Query::WritableExtent => self.room(address, to_write),
            Query::IsBlock => self.ask(context::is_block, &[address]),
        };

        self.set_field(field!(queried), address);
        if self.path.was_to_write.replace(to_write) != Some(to_write) {
            self.set_field(field!(was_to_write), Word::Known(to_write.into()));
        }
        self.write(result, answer);
    }

    /// Where an address lies in the table of bytes or of their shadows, as a base and an offset.
    fn place_in(&mut self, table: i64, address: Word) -> (Word, i64) {
        let table = self.field(table);
        let pointer = self.pointer(address);
        match (pointer.base, address) {
            (_, Word::Known(address)) => (table, address.wrapping_sub(ORIGIN as i64)),
            (Word::Known(base), _) => (
                self.builder.add(table, pointer.offset),
                base - ORIGIN as i64,
            ),
            _ => (self.builder.add(table, address), -(ORIGIN as i64)),
        }
    }

    fn guard_access(&mut self, address: Word, ty: Ty, to_write: bool) {
        let room = self.room(address, to_write);
        self.guard(!Test::below(room, Word::Known(ty.bytes() as i64)));
    }

    pub(super) fn load(&mut self, result: Slot, address: Slot, ty: Ty) {
        let Some(stored) = stored_type(ty) else {
            return self.hand_over();
        };
        let address = self.read(address);
        self.guard_access(address, ty, false);
        if width(ty) == 1 && self.is_suspect(result) {
            return self.load_suspect(result, address, ty, stored);
        }
        let starts = (0..width(ty) as i64).map(|word| word * stored.bytes() as i64);

        let (base, offset) = self.place_in(field!(unknown), address);
        for start in starts.clone() {
            let unknown = self
                .builder
                .load(stored.unsigned(), base, offset.wrapping_add(start));
            self.guard(Test::equal(unknown, ZERO));
        }

        let (base, offset) = self.place_in(field!(bytes), address);
        for (slot, start) in words(result, ty).zip(starts) {
            let word = self.builder.load(stored, base, offset.wrapping_add(start));
            let word = self.builder.fit(word_type(ty), word);
            self.write(slot, word);
        }
    }

    fn load_suspect(&mut self, result: Slot, address: Word, ty: Ty, stored: Ty) {
        let [word, bits] = [field!(bytes), field!(unknown)].map(|table| {
            let (base, offset) = self.place_in(table, address);
            let word = self.builder.load(stored, base, offset);
            self.builder.fit(ty, word)
        });

        self.write_suspect(result, word, bits);
        self.in_the_rare_case(!Test::equal(bits, ZERO), |this| {
            this.ask(context::load_origin, &[address, Word::Known(result.into())]);
        });
    }

    pub(super) fn store(&mut self, address: Slot, value: Slot, ty: Ty) {
        let Some(stored) = stored_type(ty) else {
            return self.hand_over();
        };
        let address = self.read(address);
        self.guard_access(address, ty, true);

        if width(ty) == 1 && self.is_in_doubt(value) {
            let (word, doubt) = self.read_doubtful(value);
            let bits = self.builder.fit(ty.unsigned(), doubt.bits);
            self.store_in(field!(bytes), address, &[word], ty, stored);
            self.store_in(field!(unknown), address, &[bits], ty, stored);
            self.in_the_rare_case(!Test::equal(bits, ZERO), |this| {
                this.ask(
                    context::store_origin,
                    &[address, Word::Known(doubt.source.into())],
                );
            });
        } else {
            let words = self.read_all(value, ty);
            self.store_in(field!(bytes), address, &words, ty, stored);
            self.store_in(
                field!(unknown),
                address,
                &[ZERO; 2][..words.len()],
                ty,
                stored,
            );
        }
        self.mark_dirty(address);
    }

    fn store_in(&mut self, table: i64, address: Word, words: &[Word], ty: Ty, stored: Ty) {
        let (base, offset) = self.place_in(table, address);
        for (index, &(mut word)) in (0..).zip(words) {
            if ty.bits() < stored.bits() {
                word = self.builder.fit(ty.unsigned(), word);
            }
            let offset = offset.wrapping_add(index * stored.bytes() as i64);
            self.builder.store(stored, word, base, offset);
        }
    }

    fn mark_dirty(&mut self, address: Word) {
        if self.pointer(address).may_be_static {
            let page = self.quotient(address, PAGE as u64);
            let dirty = self.field(field!(dirty));
            let place = self.builder.add(dirty, page);
            self.builder.store(
                Ty::U8,
                Word::Known(1),
                place,
                -((ORIGIN / PAGE as u64) as i64),
            );
        }
    }

    /// The fuel that so many bytes cost, of which there must be enough to spare.
    fn price_of(&mut self, size: Word) -> Word {
        let price = self.quotient(size, BYTES_PER_FUEL);
        if price != ZERO {
            let spare = self.spare_fuel();
            self.guard(!Test::less(spare, price));
        }
        price
    }

    /// Copies, fills or forgets.
    pub(super) fn move_bytes(&mut self, op: Op, service: Service) {
        let to = self.read(op.a);
        let from = self.read(op.b);
        let size = self.read(op.d);
        let price = self.price_of(size);
        self.serve(service, &[to, from, size]);
        self.pay(price);
    }

    pub(super) fn allocate(&mut self, result: Slot, size: Slot) {
        let size = self.read(size);
        let price = self.price_of(size);
        let address = self.serve(context::allocate, &[self.op_number(), size]);
        self.pay(price);

        let pointer = Pointer {
            base: address,
            offset: ZERO,
            readable: size,
            writable: Limit::Is(size),
            may_be_static: false,
        };
        self.path.pointers.clear();
        self.path.pointers.insert(address, pointer);
        self.write(result, address);
    }

    pub(super) fn release(&mut self, address: Slot, on_heap: bool) {
        let address = self.read(address);
        self.serve(
            context::release,
            &[self.op_number(), address, Word::Known(on_heap.into())],
        );
        self.path.pointers.clear();
    }

    pub(super) fn census(&mut self, result: Slot) {
        let spare = self.spare_fuel();
        let steps = self.serve(context::take_census, &[self.op_number(), spare]);
        self.pay(steps);
        self.write(result, ZERO);
    }
}
