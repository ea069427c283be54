//! A flat address space in which each object has a margin on both sides.
//!
//! Pointer arithmetic may not leave an object's margins, so an address alone tells which object it is meant for. An
//! address is used again only once many megabytes have been handed out. A reset restores only the pages that were written.

use crate::ir::machine::{Bits, Fault};
use crate::ir::{Expr, FunctionId, ObjectId, ObjectKind, Program};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;

const GRANULE: u64 = 64;
const MARGIN: u64 = 32;
const FIRST_ADDRESS: u64 = 1 << 16;
const PAGE: usize = 256;
const REUSE_AFTER: u64 = 8 << 20;
const CAPACITY: u64 = 256 << 20;
/// The text of an object that is not on the heap or the stack.
pub(super) const NO_TEXT: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Lifetime {
    Static(ObjectKind),
    Stack,
    Heap,
    Released,
}

#[derive(Clone, Copy)]
struct Allocation {
    base: u64,
    size: u64,
    state: Lifetime,
    text: u32,
}

fn footprint(size: u64) -> u64 {
    (size + 2 * MARGIN).next_multiple_of(GRANULE)
}

/// The static objects as a run starts with them.
pub(super) struct Image {
    objects: Vec<Allocation>,
    end: u64,
    /// The pages that are not all zero.
    pages: FxHashMap<usize, [u8; PAGE]>,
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
        for (index, object) in program.objects.iter().enumerate() {
            for (offset, value) in &object.init {
                let bytes = image
                    .evaluate(value)
                    .to_le_bytes()
                    .into_iter()
                    .take(value.ty().bytes() as usize);
                for (address, byte) in ((image.objects[index].base + offset) as usize..).zip(bytes)
                {
                    image.pages.entry(address / PAGE).or_insert([0; PAGE])[address % PAGE] = byte;
                }
            }
        }
        image
    }

    pub fn address(&self, object: ObjectId) -> u64 {
        self.objects[object.index()].base
    }

    fn evaluate(&self, constant: &Expr) -> Bits {
        constant
            .with_addresses(&|object| self.address(object))
            .evaluate(&|_| 0)
            .0
    }
}

pub(super) struct Memory<'a> {
    image: &'a Image,
    pub bytes: Vec<u8>,
    /// For each byte, its indeterminate bits.
    pub unknown: Vec<u8>,
    /// For each granule, one more than the index of its object, or 0.
    owners: Vec<u32>,
    objects: Vec<Allocation>,
    top: u64,
    dirty: Vec<bool>,
    dirty_pages: Vec<usize>,
    /// Released objects by footprint, oldest first.
    released: FxHashMap<u64, VecDeque<usize>>,
    /// An address was used again, so a use after free may have gone unnoticed.
    pub reused: bool,
}

impl<'a> Memory<'a> {
    /// `None` if the static objects do not fit.
    pub fn new(image: &'a Image) -> Option<Self> {
        let end = (image.end <= CAPACITY).then_some(image.end as usize)?;
        let mut memory = Memory {
            image,
            bytes: vec![0; end],
            unknown: vec![0; end],
            owners: vec![0; end / GRANULE as usize],
            objects: image.objects.clone(),
            top: image.end,
            dirty: vec![false; end / PAGE],
            dirty_pages: image.pages.keys().copied().collect(),
            released: FxHashMap::default(),
            reused: false,
        };
        (0..image.objects.len()).for_each(|index| memory.claim(index));
        memory.reset();
        Some(memory)
    }

    fn claim(&mut self, index: usize) {
        let Allocation { base, size, .. } = self.objects[index];
        let first = (base / GRANULE) as usize;
        self.owners[first..first + (footprint(size) / GRANULE) as usize].fill(index as u32 + 1);
    }

    pub fn reset(&mut self) {
        for page in self.dirty_pages.drain(..) {
            let range = page * PAGE..(page + 1) * PAGE;
            self.bytes[range.clone()]
                .copy_from_slice(self.image.pages.get(&page).unwrap_or(&[0; PAGE]));
            self.unknown[range].fill(0);
            self.dirty[page] = false;
        }
        for object in self
            .image
            .objects
            .iter()
            .filter(|object| object.state == Lifetime::Static(ObjectKind::External))
        {
            self.unknown[object.base as usize..(object.base + object.size) as usize].fill(0xFF);
        }
        self.objects.truncate(self.image.objects.len());
        self.released.values_mut().for_each(VecDeque::clear);
        (self.top, self.reused) = (self.image.end, false);
    }

    #[inline]
    fn owner(&self, address: u64) -> Option<usize> {
        let owner = if address < self.top {
            self.owners[(address / GRANULE) as usize]
        } else {
            0
        };
        (owner as usize).checked_sub(1)
    }

    #[inline]
    pub fn offset(&self, pointer: u64, bytes: i64, mask: u64) -> Option<u64> {
        let moved = pointer.wrapping_add_signed(bytes) & mask;
        (bytes.unsigned_abs() <= CAPACITY && self.owner(moved) == self.owner(pointer))
            .then_some(moved)
    }

    pub fn extent(&self, address: u64) -> u64 {
        let object = self.owner(address).map(|index| self.objects[index]);
        object
            .filter(|o| o.state != Lifetime::Released && address >= o.base)
            .map_or(0, |o| (o.base + o.size).saturating_sub(address))
    }

    pub fn text(&self, address: u64) -> u32 {
        self.owner(address)
            .map_or(NO_TEXT, |index| self.objects[index].text)
    }

    pub fn function_at(&self, address: u64) -> Option<FunctionId> {
        match self.objects[self.owner(address)?] {
            Allocation {
                state: Lifetime::Static(ObjectKind::Code(function)),
                base,
                ..
            } if base == address => Some(function),
            _ => None,
        }
    }

    #[inline]
    fn checked(&self, address: u64, size: u64) -> Result<(Range<usize>, Lifetime), Fault> {
        let object = &self.objects[self.owner(address).ok_or(Fault::OutOfBounds)?];
        match object.size.checked_sub(address.wrapping_sub(object.base)) {
            _ if object.state == Lifetime::Released => Err(Fault::UseAfterFree),
            Some(room) if size <= room => {
                Ok((address as usize..(address + size) as usize, object.state))
            }
            _ => Err(Fault::OutOfBounds),
        }
    }

    #[inline]
    pub fn readable(&self, address: u64, size: u64) -> Result<Range<usize>, Fault> {
        Ok(self.checked(address, size)?.0)
    }

    pub fn is_read_only(&self, address: u64) -> bool {
        matches!(
            self.checked(address, 0),
            Ok((_, Lifetime::Static(ObjectKind::ReadOnly)))
        )
    }

    /// `size` is not 0.
    #[inline]
    pub fn writable(&mut self, address: u64, size: u64) -> Result<Range<usize>, Fault> {
        let (range, state) = self.checked(address, size)?;
        if let Lifetime::Static(kind) = state {
            if kind == ObjectKind::ReadOnly {
                return Err(Fault::OutOfBounds);
            }
            for page in range.start / PAGE..range.end.div_ceil(PAGE) {
                if !std::mem::replace(&mut self.dirty[page], true) {
                    self.dirty_pages.push(page);
                }
            }
        }
        Ok(range)
    }

    pub fn allocate(&mut self, size: u64, on_heap: bool, text: u32) -> Option<u64> {
        let (room, state) = (
            footprint(Some(size).filter(|&n| n < CAPACITY)?),
            if on_heap {
                Lifetime::Heap
            } else {
                Lifetime::Stack
            },
        );
        let recycled = if self.top - self.image.end > REUSE_AFTER {
            self.released.get_mut(&room).and_then(VecDeque::pop_front)
        } else {
            None
        };
        let base = match recycled {
            Some(index) => {
                self.reused = true;
                self.objects[index] = Allocation {
                    size,
                    state,
                    text,
                    ..self.objects[index]
                };
                self.objects[index].base
            }
            None => {
                let base = self.top + MARGIN;
                self.top = Some(self.top + room).filter(|&top| top <= CAPACITY)?;
                if self.bytes.len() < self.top as usize {
                    self.bytes.resize(self.top as usize, 0);
                    self.unknown.resize(self.top as usize, 0);
                    self.owners.resize((self.top / GRANULE) as usize, 0);
                }
                self.objects.push(Allocation {
                    base,
                    size,
                    state,
                    text,
                });
                self.claim(self.objects.len() - 1);
                base
            }
        };
        self.bytes[base as usize..(base + size) as usize].fill(0);
        self.unknown[base as usize..(base + size) as usize].fill(0xFF);
        Some(base)
    }

    pub fn release(&mut self, address: u64, on_heap: bool) -> Result<(), Fault> {
        if address != 0 {
            let index = self.owner(address).ok_or(Fault::BadFree)?;
            let object = &mut self.objects[index];
            if object.base != address
                || object.state
                    != if on_heap {
                        Lifetime::Heap
                    } else {
                        Lifetime::Stack
                    }
            {
                return Err(Fault::BadFree);
            }
            object.state = Lifetime::Released;
            self.released
                .entry(footprint(object.size))
                .or_default()
                .push_back(index);
        }
        Ok(())
    }
}
