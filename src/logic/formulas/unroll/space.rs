//! The objects of bounded runs, each known by its address.
//!
//! The address counts only where a pointer becomes a number. Objects lie a gap apart, and each has
//! *room* for so many of its bytes as the address space can spare. That room with half a gap on
//! either side is its *surroundings*, in which no number belongs to another object.

use crate::ir::machine::{BinOp, Ty};
use crate::ir::{ObjectId, ObjectKind};
use crate::logic::{Term, Terms};
use std::collections::BTreeMap;

/// For an object of symbolic size, and at most for any other, in gaps.
const ROOM_FOR_SYMBOLIC_SIZE: u64 = 16;
const MOST_ROOM: u64 = 256;

struct Layout {
    /// Few numbers that are not pointers look like one of the addresses above it.
    start: u64,
    gap: u64,
    end: u64,
    /// How far a pointer may leave its object in a run that a proof covers.
    margin: u64,
}

const WITH_32_BITS: Layout = Layout {
    start: 0x1B40_0000,
    gap: 1 << 12,
    end: 1 << 31,
    margin: 1 << 11,
};
const WITH_64_BITS: Layout = Layout {
    start: 0x1B40 << 32,
    gap: 1 << 32,
    end: 1 << 62,
    margin: 1 << 28,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    Static(ObjectKind),
    Automatic,
    Lasting,
    Heap,
}

#[derive(Clone, Copy)]
pub(super) struct Object {
    pub home: Home,
    pub size: Term,
    pub alignment: u64,
    room: u64,
}

pub(super) struct Space {
    layout: Layout,
    objects: BTreeMap<u64, Object>,
    statics: Vec<u64>,
    next: u64,
}

impl Space {
    pub fn new(pointer: Ty) -> Space {
        let layout = if pointer.bits() == 32 {
            WITH_32_BITS
        } else {
            WITH_64_BITS
        };
        Space {
            next: layout.start,
            layout,
            objects: BTreeMap::new(),
            statics: Vec::new(),
        }
    }

    /// The base of a new object, or `None` if the addresses are used up.
    pub fn reserve(
        &mut self,
        home: Home,
        size: Term,
        alignment: u64,
        terms: &Terms,
    ) -> Option<u64> {
        let Layout { gap, end, .. } = self.layout;
        let room = match terms.as_const(size) {
            Some(bytes) => (bytes as u64).min(MOST_ROOM * gap),
            None => ROOM_FOR_SYMBOLIC_SIZE * gap,
        };

        let base = self.next.checked_next_multiple_of(alignment.max(gap))?;
        self.next = base.checked_add(room + gap).filter(|&next| next < end)?;
        self.objects.insert(
            base,
            Object {
                home,
                size,
                alignment,
                room,
            },
        );
        if let Home::Static(_) = home {
            self.statics.push(base);
        }
        Some(base)
    }

    pub fn address(&self, object: ObjectId) -> u64 {
        self.statics[object.index()]
    }

    pub fn static_at(&self, base: u64) -> Option<ObjectId> {
        self.statics.binary_search(&base).ok().map(ObjectId::at)
    }

    pub fn object(&self, base: u64) -> Option<Object> {
        self.objects.get(&base).copied()
    }

    pub fn home(&self, base: u64) -> Option<Home> {
        self.object(base).map(|object| object.home)
    }

    pub fn margin(&self) -> u64 {
        self.layout.margin
    }

    /// A number that is neither near null nor in the surroundings of an object.
    pub fn nowhere(&self) -> u64 {
        self.layout.start / 2
    }

    /// The object in whose surroundings a number lies.
    pub fn base_near(&self, address: u64) -> Option<u64> {
        let half_gap = self.layout.gap / 2;
        let highest = address.saturating_add(half_gap);
        let (&base, found) = self.objects.range(..=highest).next_back()?;
        (address < base + found.room + half_gap).then_some(base)
    }

    pub fn is_in_surroundings(&self, base: u64, offset: Term, terms: &mut Terms) -> Term {
        let room = self.object(base).map_or(0, |object| object.room);
        let shifted = terms.with(BinOp::Add, offset, (self.layout.gap / 2).into());
        terms.with(BinOp::Lt, shifted, (room + self.layout.gap).into())
    }

    pub fn is_near_null(&self, number: Term, terms: &mut Terms) -> Term {
        is_close_to_zero(number, self.layout.gap, terms)
    }
}

/// On either side.
pub(super) fn is_close_to_zero(number: Term, distance: u64, terms: &mut Terms) -> Term {
    let shifted = terms.with(BinOp::Add, number, distance.into());
    terms.with(BinOp::Lt, shifted, (2 * distance).into())
}

impl Object {
    pub fn is_read_only(&self) -> bool {
        self.home == Home::Static(ObjectKind::ReadOnly)
    }

    /// Whether an offset lies in the object, or in `margin` bytes before or after it.
    pub fn is_within(&self, margin: u64, offset: Term, terms: &mut Terms) -> Term {
        let shifted = terms.with(BinOp::Add, offset, margin.into());
        let margins = u128::from(2 * margin);
        if let Some(size) = terms.as_const(self.size)
            && size + margins <= terms.ty(offset).max()
        {
            return terms.with(BinOp::Lt, shifted, (size + margins) as i128);
        }

        let is_near_start = terms.with(BinOp::Lt, shifted, margins as i128);
        let is_inside = terms.binary(BinOp::Le, offset, self.size);
        let excess = terms.binary(BinOp::Sub, offset, self.size);
        let is_near_end = terms.with(BinOp::Lt, excess, margin.into());
        terms.any([is_near_start, is_inside, is_near_end])
    }

    /// Whether so many bytes at an offset are its own.
    pub fn covers(&self, offset: Term, bytes: Term, terms: &mut Terms) -> Term {
        if terms.as_const(bytes) == Some(1) {
            return terms.binary(BinOp::Lt, offset, self.size);
        }

        // The form that folds further is chosen; neither can wrap around.
        let (first, second) = if terms.as_const(self.size).is_some() {
            (bytes, offset)
        } else {
            (offset, bytes)
        };
        let first_fits = terms.binary(BinOp::Le, first, self.size);
        let rest = terms.binary(BinOp::Sub, self.size, first);
        let second_fits = terms.binary(BinOp::Le, second, rest);
        terms.and(first_fits, second_fits)
    }
}
