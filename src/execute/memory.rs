//! A flat address space in which each object has a margin on both sides.
//!
//! Pointer arithmetic may not leave an object's margins, so an address alone tells which object it
//! is meant for. An address is used again only once many megabytes have been handed out. A reset
//! restores only the pages that were written.
//!
//! Compiled code indexes the tables without checks, so each covers at least the bytes in use.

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
/// A reset skips so many clean pages at a time.
const PAGES_PER_GLANCE: usize = 64;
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
    /// For each granule in use, the index of its object.
    pub owners: Vec<u32>,
    /// The static ones first.
    pub objects: Vec<Allocation>,
    pub live_blocks: usize,
    /// How many bytes are in use.
    pub top: u64,
    /// For each page, 1 if a write has begun in it. That write ends in the next page at the latest.
    pub dirty: Vec<u8>,
    /// Released objects, oldest first. They are sorted by footprint only when one is wanted, which
    /// in a short run is never.
    released: Vec<u32>,
    reusable: FxHashMap<u64, VecDeque<u32>>,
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

        let end = (image.end as usize).next_multiple_of(PAGE);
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
            dirty: vec![0; end / PAGE],
            released: Vec::new(),
            reusable: FxHashMap::default(),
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
        for &page in image.pages.keys() {
            memory.restore(page);
        }
        Some(memory)
    }

    /// Marks the object as the owner of its granules.
    fn claim(&mut self, index: usize) {
        let Allocation { base, size, .. } = self.objects[index];
        let first = index_of(base) / GRANULE as usize;
        let count = (footprint(size) / GRANULE) as usize;
        self.owners[first..first + count].fill(index as u32);
    }

    fn static_pages(&self) -> usize {
        (self.image.end as usize).div_ceil(PAGE)
    }

    /// Gives a page of the static objects its initial contents.
    fn restore(&mut self, page: usize) {
        let range = page * PAGE..(page + 1) * PAGE;
        let initial = self.image.pages.get(&page).unwrap_or(&[0; PAGE]);
        self.bytes[range.clone()].copy_from_slice(initial);
        match self.initially_unknown.get(range.clone()) {
            Some(unknown) => self.unknown[range].copy_from_slice(unknown),
            None => self.unknown[range].fill(0),
        }
    }

    fn restore_dirty_pages(&mut self) {
        let pages = self.static_pages();
        for first in (0..pages).step_by(PAGES_PER_GLANCE) {
            let group = first..pages.min(first + PAGES_PER_GLANCE);
            if is_zero(&self.dirty[group.clone()]) {
                continue;
            }

            for page in group {
                if std::mem::take(&mut self.dirty[page]) == 0 {
                    continue;
                }
                self.restore(page);
                if page + 1 < pages && self.dirty[page + 1] == 0 {
                    self.restore(page + 1);
                }
            }
        }
    }

    pub fn reset(&mut self) {
        self.restore_dirty_pages();

        self.objects.truncate(self.image.objects.len());
        if std::mem::take(&mut self.has_noted_origins) {
            self.objects.copy_from_slice(&self.image.objects);
        }
        self.released.clear();
        self.reusable.clear();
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
        Some(self.owners[index / GRANULE as usize] as usize)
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
            self.dirty[range.start / PAGE..range.end.div_ceil(PAGE)].fill(1);
        }
        Ok(range)
    }

    pub fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Fault> {
        let target = self.writable(to, size)?;
        let source = self.readable(from, size)?;
        self.bytes.copy_within(source.clone(), target.start);
        self.unknown.copy_within(source, target.start);

        if !is_zero(&self.unknown[target]) {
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

    /// Gives bytes values from outside the program.
    pub fn forget(&mut self, to: u64, size: u64) -> Result<(), Fault> {
        self.fill(to, size, 0, u8::MAX, EXTERNAL)
    }

    /// The address of a new object, all of it indeterminate; `None` if there is no room.
    pub fn allocate(&mut self, size: u64, on_heap: bool, origin: u32, at: usize) -> Option<u64> {
        if size >= CAPACITY {
            return None;
        }
        let room = footprint(size);
        let mut object = Allocation {
            origin,
            made_at: at as u32,
            ..Allocation::new(0, size, dynamic_home(on_heap))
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
        let start = index_of(object.base);
        let inner = start..start + (room - 2 * MARGIN) as usize;
        fill_granules(&mut self.bytes[inner.clone()], 0);
        fill_granules(&mut self.unknown[inner], u8::MAX);
        Some(object.base)
    }

    /// The oldest released object with this footprint, if it is time to use addresses again.
    #[inline]
    fn recycle(&mut self, room: u64) -> Option<usize> {
        if self.top - self.image.end <= REUSE_AFTER {
            return None;
        }

        for index in self.released.drain(..) {
            let room = footprint(self.objects[index as usize].size);
            self.reusable.entry(room).or_default().push_back(index);
        }
        Some(self.reusable.get_mut(&room)?.pop_front()? as usize)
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
            let end = (top as usize).next_multiple_of(PAGE);
            self.bytes.resize(end, 0);
            self.unknown.resize(end, 0);
            self.owners.resize(end / GRANULE as usize, 0);
            self.dirty.resize(end / PAGE, 0);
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

        object.end(at);
        self.live_blocks -= usize::from(on_heap);
        self.released.push(index as u32);
        Ok(())
    }
}

/// It does not stop early, so that it can look at many bytes at a time.
#[inline]
fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |all, byte| all | byte) == 0
}

/// Most objects take one granule, for which a call of `memset` would cost more than the work.
#[inline]
fn fill_granules(bytes: &mut [u8], byte: u8) {
    match <&mut [u8; GRANULE as usize]>::try_from(&mut *bytes) {
        Ok(granule) => *granule = [byte; GRANULE as usize],
        Err(_) => bytes.fill(byte),
    }
}

fn dynamic_home(on_heap: bool) -> Home {
    if on_heap { Home::Heap } else { Home::Stack }
}
