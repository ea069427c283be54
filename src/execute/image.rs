//! How objects are laid out in the address space, and the static ones with their initial bytes.
//!
//! An object with its margins fills whole granules, so no granule belongs to two objects.

use crate::ir::machine::Bits;
use crate::ir::{Expr, ObjectId, ObjectKind, Program};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub(super) const GRANULE: u64 = 64;
pub(super) const MARGIN: u64 = 32;
/// The lowest address. Few numbers that are not pointers look like one of those above it.
pub(super) const ORIGIN: u64 = 0x6B40_0000;
pub(super) const PAGE: usize = 256;
pub(super) const CAPACITY: u64 = 256 << 20;
/// The origin of an object that has held no uninitialised value.
pub(super) const NO_ORIGIN: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    Static(ObjectKind),
    Stack,
    Heap,
}

#[derive(Clone, Copy)]
pub(super) struct Allocation {
    pub base: u64,
    pub size: u64,
    pub home: Home,
    pub is_live: bool,
    /// How many of its bytes may be read now, and how many written: all or none.
    pub readable: u32,
    pub writable: u32,
    /// It has held an indeterminate value from outside the program.
    pub has_external_values: bool,
    /// Of its uninitialised bytes.
    pub origin: u32,
    /// The ops that made it and, if it is not live, that ended it.
    pub made_at: u32,
    pub ended_at: u32,
}

impl Allocation {
    /// A live object.
    #[inline]
    pub fn new(base: u64, size: u64, home: Home) -> Self {
        let readable = size.min(CAPACITY) as u32;
        let is_read_only = home == Home::Static(ObjectKind::ReadOnly);
        Allocation {
            base,
            size,
            home,
            is_live: true,
            readable,
            writable: if is_read_only { 0 } else { readable },
            has_external_values: home == Home::Static(ObjectKind::External),
            origin: NO_ORIGIN,
            made_at: 0,
            ended_at: 0,
        }
    }

    #[inline]
    pub fn end(&mut self, at: usize) {
        self.is_live = false;
        self.readable = 0;
        self.writable = 0;
        self.ended_at = at as u32;
    }

    /// Where its bytes lie among those of the whole memory.
    pub fn range(&self) -> Range<usize> {
        index_of(self.base)..index_of(self.base + self.size)
    }
}

#[inline]
pub(super) fn index_of(address: u64) -> usize {
    address.wrapping_sub(ORIGIN) as usize
}

/// The bytes that an object takes with its margins.
#[inline]
pub(super) fn footprint(size: u64) -> u64 {
    (size + 2 * MARGIN).next_multiple_of(GRANULE)
}

/// The static objects as a run starts with them.
pub(super) struct Image {
    pub objects: Vec<Allocation>,
    /// How many bytes they take.
    pub end: u64,
    /// The pages that are not all zero.
    pub pages: FxHashMap<usize, [u8; PAGE]>,
}

impl Image {
    pub fn new(program: &Program) -> Image {
        let mut image = Image {
            objects: Vec::new(),
            end: 0,
            pages: FxHashMap::default(),
        };

        for object in &program.objects {
            let base = image.end.saturating_add(ORIGIN + MARGIN);
            let home = Home::Static(object.kind);
            image.objects.push(Allocation::new(base, object.size, home));
            image.end = image.end.saturating_add(footprint(object.size));
        }
        image.end = image.end.min(2 * CAPACITY);

        // An initial value may hold the address of any object, so all are placed first.
        for (index, object) in program.objects.iter().enumerate() {
            for (offset, value) in &object.init {
                image.write(image.objects[index].base + offset, value);
            }
        }
        image
    }

    pub fn address(&self, object: ObjectId) -> u64 {
        self.objects[object.index()].base
    }

    /// The static object that the address points into, or just past.
    pub fn object_at(&self, address: u64) -> Option<&Allocation> {
        let before = self
            .objects
            .partition_point(|object| object.base <= address);
        let object = self.objects[..before].last()?;
        (address - object.base <= object.size).then_some(object)
    }

    fn write(&mut self, start: u64, constant: &Expr) {
        let size = constant.ty().bytes() as usize;
        let bytes = self.evaluate(constant).to_le_bytes().into_iter().take(size);
        for (address, byte) in (index_of(start)..).zip(bytes) {
            let page = self.pages.entry(address / PAGE).or_insert([0; PAGE]);
            page[address % PAGE] = byte;
        }
    }

    fn evaluate(&self, constant: &Expr) -> Bits {
        let resolved = constant.with_addresses(&|object| self.address(object));
        resolved.evaluate(&|_| 0).0
    }
}
