//! How objects are laid out in the address space, and the static ones with their initial bytes.
//!
//! An object with its margins fills whole granules, so no granule belongs to two objects.

use crate::ir::machine::Bits;
use crate::ir::{Expr, ObjectId, ObjectKind, Program};
use rustc_hash::FxHashMap;

pub(super) const GRANULE: u64 = 64;
pub(super) const MARGIN: u64 = 32;
const FIRST_ADDRESS: u64 = 1 << 16;
pub(super) const PAGE: usize = 256;
pub(super) const CAPACITY: u64 = 256 << 20;
/// The text of an object that is not on the heap or the stack.
pub(super) const NO_TEXT: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lifetime {
    Static(ObjectKind),
    Stack,
    Heap,
    Released,
}

#[derive(Clone, Copy)]
pub(super) struct Allocation {
    pub base: u64,
    pub size: u64,
    pub state: Lifetime,
    pub text: u32,
}

/// The bytes that an object takes with its margins.
#[inline]
pub(super) fn footprint(size: u64) -> u64 {
    (size + 2 * MARGIN).next_multiple_of(GRANULE)
}

/// The static objects as a run starts with them.
pub(super) struct Image {
    pub objects: Vec<Allocation>,
    pub end: u64,
    /// The pages that are not all zero.
    pub pages: FxHashMap<usize, [u8; PAGE]>,
}

impl Image {
    pub fn new(program: &Program) -> Image {
        let mut image = Image {
            objects: Vec::new(),
            end: FIRST_ADDRESS,
            pages: FxHashMap::default(),
        };

        for object in &program.objects {
            image.objects.push(Allocation {
                base: image.end + MARGIN,
                size: object.size,
                state: Lifetime::Static(object.kind),
                text: NO_TEXT,
            });
            image.end = image.end.saturating_add(footprint(object.size));
        }
        image.end = image.end.min(2 * CAPACITY).next_multiple_of(PAGE as u64);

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

    fn write(&mut self, start: u64, constant: &Expr) {
        let size = constant.ty().bytes() as usize;
        let bytes = self.evaluate(constant).to_le_bytes().into_iter().take(size);
        for (address, byte) in (start as usize..).zip(bytes) {
            let page = self.pages.entry(address / PAGE).or_insert([0; PAGE]);
            page[address % PAGE] = byte;
        }
    }

    fn evaluate(&self, constant: &Expr) -> Bits {
        let resolved = constant.with_addresses(&|object| self.address(object));
        resolved.evaluate(&|_| 0).0
    }
}
