//! A flat address space in which each object has a margin on both sides.
//!
//! Pointer arithmetic may not leave an object's margins, so an address alone tells which object it
//! is meant for. An address is used again only once many megabytes have been handed out. A reset
//! restores only the pages that were written.

use super::image::{
    Allocation, CAPACITY, GRANULE, Home, Image, MARGIN, NO_ORIGIN, ORIGIN, PAGE, footprint,
    index_of,
};
use super::shadow::EXTERNAL;
use crate::ir::machine::{Fault, Ty};
use crate::ir::{FunctionId, ObjectKind, Query};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;

/// Addresses are used again once so many bytes have been handed out.
const REUSE_AFTER: u64 = 8 << 20;
/// What a pointer becomes that would otherwise land in another object.
const NOWHERE: u64 = ORIGIN / 2;

/// The latest pointer that has left its object's margins.
#[derive(Clone, Copy)]
pub(super) struct WildPointer {
    /// Where it started.
    pub from: u64,
    /// Where it should be, and where it is.
    pub meant: u64,
    pub address: u64,
    pub made_at: usize,
}

pub(super) struct Memory<'a> {
    image: &'a Image,
    pub pointer: Ty,
    address_mask: u64,
    pub bytes: Vec<u8>,
    /// For each byte, its indeterminate bits.
    pub unknown: Vec<u8>,
    /// The same for the static objects at the start, unless there are none.
    initially_unknown: Vec<u8>,
    /// The origins of some object have changed.
    has_noted_origins: bool,
    /// For each granule, one more than the index of its object, or 0.
    owners: Vec<u32>,
    /// The static ones first.
    pub objects: Vec<Allocation>,
    pub live_blocks: usize,
    /// How many bytes are in use.
    top: u64,
    dirty: Vec<bool>,
    dirty_pages: Vec<usize>,
    /// Released objects by footprint, oldest first.
    released: FxHashMap<u64, VecDeque<usize>>,
    /// An address was used again, so a use after free may have gone unnoticed.
    pub reused: bool,
    pub wild: Option<WildPointer>,
    /// The pointer that the last question was about, and whether it was to be written through.
    pub queried: u64,
    pub was_to_write: bool,
}

impl<'a> Memory<'a> {
    /// `None` if the static objects do not fit.
    pub fn new(image: &'a Image, pointer: Ty) -> Option<Self> {
        if image.end > CAPACITY {
            return None;
        }

        let end = image.end as usize;
        let mut memory = Memory {
            image,
            pointer,
            address_mask: pointer.mask() as u64,
            live_blocks: 0,
            bytes: vec![0; end],
            unknown: vec![0; end],
            initially_unknown: Vec::new(),
            has_noted_origins: false,
            owners: vec![0; end / GRANULE as usize],
            objects: image.objects.clone(),
            top: image.end,
            dirty: vec![false; end / PAGE],
            dirty_pages: image.pages.keys().copied().collect(),
            released: FxHashMap::default(),
            reused: false,
            wild: None,
            queried: 0,
            was_to_write: false,
        };
        for (index, object) in image.objects.iter().enumerate() {
            memory.claim(index);
            if object.has_external_values {
                memory.unknown[object.range()].fill(u8::MAX);
            }
        }
        if image
            .objects
            .iter()
            .any(|object| object.has_external_values)
        {
            memory.initially_unknown = memory.unknown.clone();
        }
        memory.reset();
        Some(memory)
    }

    /// Marks the object as the owner of its granules.
    fn claim(&mut self, index: usize) {
        let Allocation { base, size, .. } = self.objects[index];
        let first = index_of(base) / GRANULE as usize;
        let count = (footprint(size) / GRANULE) as usize;
        self.owners[first..first + count].fill(index as u32 + 1);
    }

    pub fn reset(&mut self) {
        for page in self.dirty_pages.drain(..) {
            let range = page * PAGE..(page + 1) * PAGE;
            let initial = self.image.pages.get(&page).unwrap_or(&[0; PAGE]);
            self.bytes[range.clone()].copy_from_slice(initial);
            match self.initially_unknown.get(range.clone()) {
                Some(unknown) => self.unknown[range].copy_from_slice(unknown),
                None => self.unknown[range].fill(0),
            }
            self.dirty[page] = false;
        }

        self.objects.truncate(self.image.objects.len());
        if std::mem::take(&mut self.has_noted_origins) {
            self.objects.copy_from_slice(&self.image.objects);
        }
        for queue in self.released.values_mut() {
            queue.clear();
        }
        self.top = self.image.end;
        self.live_blocks = 0;
        self.reused = false;
        self.wild = None;
    }

    /// The index of the object within whose margins the address lies.
    #[inline]
    pub fn owner(&self, address: u64) -> Option<usize> {
        let index = index_of(address);
        if index as u64 >= self.top {
            return None;
        }
        (self.owners[index / GRANULE as usize] as usize).checked_sub(1)
    }

    /// `None` if the pointer would leave its object's margins.
    #[inline]
    pub fn offset(&self, pointer: u64, bytes: i64) -> Option<u64> {
        let moved = pointer.wrapping_add_signed(bytes) & self.address_mask;
        let stays = bytes.unsigned_abs() <= CAPACITY && self.owner(moved) == self.owner(pointer);
        stays.then_some(moved)
    }

    /// Moves a pointer where [`Memory::offset`] does not. The result is valid only if it has come
    /// back to the object that it left.
    #[cold]
    pub fn go_wild(&mut self, pointer: u64, bytes: i64, at: usize) -> u64 {
        let meant = pointer.wrapping_add_signed(bytes);
        let moved = meant & self.address_mask;
        let from = match self.wild {
            Some(wild) if wild.address == pointer && pointer != NOWHERE => wild.from,
            _ => pointer,
        };

        let has_come_back = from != pointer && self.owner(moved) == self.owner(from);
        let is_harmless = has_come_back || self.owner(moved).is_none();
        let address = if is_harmless { moved } else { NOWHERE };
        self.wild = Some(WildPointer {
            from,
            meant,
            address,
            made_at: at,
        });
        address
    }

    #[inline]
    pub fn answer(&mut self, query: Query, address: u64) -> u64 {
        self.queried = address;
        self.was_to_write = query == Query::WritableExtent;

        let Some(index) = self.owner(address) else {
            return 0;
        };
        let object = &self.objects[index];
        if !object.is_live || address < object.base {
            return 0;
        }

        match query {
            Query::IsBlock => u64::from(object.home == Home::Heap && address == object.base),
            Query::WritableExtent if object.home == Home::Static(ObjectKind::ReadOnly) => 0,
            Query::Extent | Query::WritableExtent => {
                (object.base + object.size).saturating_sub(address)
            }
        }
    }

    /// The origin of the indeterminate bits at an address. Where an object has held both kinds, a
    /// proof takes them to be uninitialised, and any other run does not.
    pub fn origin(&self, address: u64, is_proof: bool) -> u32 {
        let Some(index) = self.owner(address) else {
            return NO_ORIGIN;
        };
        let object = &self.objects[index];
        if object.has_external_values && !is_proof {
            object.origin | EXTERNAL
        } else {
            object.origin
        }
    }

    /// Records that indeterminate bits have been written to an address.
    pub fn note_origin(&mut self, address: u64, origin: u32) {
        let Some(index) = self.owner(address) else {
            return;
        };
        let object = &mut self.objects[index];
        if origin & EXTERNAL != 0 {
            object.has_external_values = true;
        } else if object.origin == NO_ORIGIN {
            object.origin = origin;
        }
        self.has_noted_origins |= matches!(object.home, Home::Static(_));
    }

    pub fn function_at(&self, address: u64) -> Option<FunctionId> {
        match self.objects[self.owner(address)?] {
            Allocation {
                home: Home::Static(ObjectKind::Code(function)),
                base,
                ..
            } if base == address => Some(function),
            _ => None,
        }
    }

    #[inline]
    fn checked(&self, address: u64, size: u64) -> Result<(Range<usize>, Home), Fault> {
        let object = &self.objects[self.owner(address).ok_or(Fault::OutOfBounds)?];
        if !object.is_live {
            return Err(Fault::UseAfterFree);
        }

        match object.size.checked_sub(address.wrapping_sub(object.base)) {
            Some(room) if size <= room => {
                Ok((index_of(address)..index_of(address + size), object.home))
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
            Ok((_, Home::Static(ObjectKind::ReadOnly)))
        )
    }

    /// `size` is not 0.
    #[inline]
    pub fn writable(&mut self, address: u64, size: u64) -> Result<Range<usize>, Fault> {
        let (range, home) = self.checked(address, size)?;
        if let Home::Static(kind) = home {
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

    pub fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Fault> {
        let target = self.writable(to, size)?;
        let source = self.readable(from, size)?;
        self.bytes.copy_within(source.clone(), target.start);
        self.unknown.copy_within(source, target.start);

        if self.unknown[target].iter().any(|&bits| bits != 0) {
            self.note_origin(to, self.origin(from, true));
            self.note_origin(to, self.origin(from, false));
        }
        Ok(())
    }

    /// Sets bytes to one value, of which the bits in `unknown` are indeterminate.
    pub fn fill(
        &mut self,
        to: u64,
        size: u64,
        byte: u8,
        unknown: u8,
        origin: u32,
    ) -> Result<(), Fault> {
        let target = self.writable(to, size)?;
        self.bytes[target.clone()].fill(byte);
        self.unknown[target].fill(unknown);

        if unknown != 0 {
            self.note_origin(to, origin);
        }
        Ok(())
    }

    /// The address of a new object, all of it indeterminate; `None` if there is no room.
    pub fn allocate(&mut self, size: u64, on_heap: bool, origin: u32, at: usize) -> Option<u64> {
        if size >= CAPACITY {
            return None;
        }
        let room = footprint(size);
        let mut object = Allocation {
            base: 0,
            size,
            home: dynamic_home(on_heap),
            is_live: true,
            has_external_values: false,
            origin,
            made_at: at as u32,
            ended_at: 0,
        };

        if let Some(index) = self.recycle(room) {
            object.base = self.objects[index].base;
            self.objects[index] = object;
            self.reused = true;
        } else {
            object.base = self.grow(room)?;
            self.objects.push(object);
            self.claim(self.objects.len() - 1);
        }

        self.live_blocks += usize::from(on_heap);
        self.bytes[object.range()].fill(0);
        self.unknown[object.range()].fill(u8::MAX);
        Some(object.base)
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
        let base = ORIGIN + self.top + MARGIN;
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

    pub fn release(&mut self, address: u64, on_heap: bool, at: usize) -> Result<(), Fault> {
        if address == 0 {
            return Ok(());
        }

        let index = self.owner(address).ok_or(Fault::BadFree)?;
        let object = &mut self.objects[index];
        if object.base != address || object.home != dynamic_home(on_heap) || !object.is_live {
            return Err(Fault::BadFree);
        }

        object.is_live = false;
        object.ended_at = at as u32;
        self.live_blocks -= usize::from(on_heap);
        let queue = self.released.entry(footprint(object.size)).or_default();
        queue.push_back(index);
        Ok(())
    }
}

fn dynamic_home(on_heap: bool) -> Home {
    if on_heap { Home::Heap } else { Home::Stack }
}
