//! A flat address space in which each object has a margin on both sides.
//!
//! Pointer arithmetic may not leave an object's margins, so an address alone tells which object it
//! is meant for. An address is used again only once many megabytes have been handed out. A reset
//! restores only the pages that were written.

use super::image::{
    Allocation, CAPACITY, GRANULE, Image, Lifetime, MARGIN, NO_TEXT, PAGE, footprint,
};
use crate::ir::machine::Fault;
use crate::ir::{FunctionId, ObjectKind};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;

/// Addresses are used again once so many bytes have been handed out.
const REUSE_AFTER: u64 = 8 << 20;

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
        if image.end > CAPACITY {
            return None;
        }

        let end = image.end as usize;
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
        for index in 0..image.objects.len() {
            memory.claim(index);
        }
        memory.reset();
        Some(memory)
    }

    /// Marks the object as the owner of its granules.
    fn claim(&mut self, index: usize) {
        let Allocation { base, size, .. } = self.objects[index];
        let first = (base / GRANULE) as usize;
        let count = (footprint(size) / GRANULE) as usize;
        self.owners[first..first + count].fill(index as u32 + 1);
    }

    pub fn reset(&mut self) {
        for page in self.dirty_pages.drain(..) {
            let range = page * PAGE..(page + 1) * PAGE;
            let initial = self.image.pages.get(&page).unwrap_or(&[0; PAGE]);
            self.bytes[range.clone()].copy_from_slice(initial);
            self.unknown[range].fill(0);
            self.dirty[page] = false;
        }

        for object in &self.image.objects {
            if object.state == Lifetime::Static(ObjectKind::External) {
                self.unknown[object.base as usize..(object.base + object.size) as usize].fill(0xFF);
            }
        }

        self.objects.truncate(self.image.objects.len());
        for queue in self.released.values_mut() {
            queue.clear();
        }
        self.top = self.image.end;
        self.reused = false;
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
        let stays = bytes.unsigned_abs() <= CAPACITY && self.owner(moved) == self.owner(pointer);
        stays.then_some(moved)
    }

    /// The number of bytes from the address to the end of its object; 0 outside a live object.
    pub fn extent(&self, address: u64) -> u64 {
        let Some(index) = self.owner(address) else {
            return 0;
        };
        let object = self.objects[index];
        if object.state == Lifetime::Released || address < object.base {
            return 0;
        }
        (object.base + object.size).saturating_sub(address)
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

    /// The address of a new object, all of it indeterminate; `None` if there is no room.
    pub fn allocate(&mut self, size: u64, on_heap: bool, text: u32) -> Option<u64> {
        if size >= CAPACITY {
            return None;
        }
        let room = footprint(size);
        let state = dynamic_lifetime(on_heap);

        let base = if let Some(index) = self.recycle(room) {
            let base = self.objects[index].base;
            self.objects[index] = Allocation {
                base,
                size,
                state,
                text,
            };
            self.reused = true;
            base
        } else {
            let base = self.grow(room)?;
            self.objects.push(Allocation {
                base,
                size,
                state,
                text,
            });
            self.claim(self.objects.len() - 1);
            base
        };

        let range = base as usize..(base + size) as usize;
        self.bytes[range.clone()].fill(0);
        self.unknown[range].fill(0xFF);
        Some(base)
    }

    /// The oldest released object with this footprint, if it is time to use addresses again.
    #[inline]
    fn recycle(&mut self, room: u64) -> Option<usize> {
        if self.top - self.image.end <= REUSE_AFTER {
            return None;
        }
        self.released.get_mut(&room)?.pop_front()
    }

    /// Makes room at the top for an object with this footprint, and returns its base.
    #[inline]
    fn grow(&mut self, room: u64) -> Option<u64> {
        let base = self.top + MARGIN;
        let top = self.top + room;
        if top > CAPACITY {
            return None;
        }

        self.top = top;
        if self.bytes.len() < top as usize {
            self.bytes.resize(top as usize, 0);
            self.unknown.resize(top as usize, 0);
            self.owners.resize((top / GRANULE) as usize, 0);
        }
        Some(base)
    }

    pub fn release(&mut self, address: u64, on_heap: bool) -> Result<(), Fault> {
        if address == 0 {
            return Ok(());
        }

        let index = self.owner(address).ok_or(Fault::BadFree)?;
        let object = &mut self.objects[index];
        if object.base != address || object.state != dynamic_lifetime(on_heap) {
            return Err(Fault::BadFree);
        }

        object.state = Lifetime::Released;
        let queue = self.released.entry(footprint(object.size)).or_default();
        queue.push_back(index);
        Ok(())
    }
}

fn dynamic_lifetime(on_heap: bool) -> Lifetime {
    if on_heap {
        Lifetime::Heap
    } else {
        Lifetime::Stack
    }
}
