//! The address space of bounded runs, and pointer arithmetic in it.
//!
//! Objects lie a gap apart, and the half gap on either side of one is its *surroundings*. So the
//! objects that an address may be meant for can be read off the constants in its term.

use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{FunctionId, ObjectId, ObjectKind};
use crate::logic::formulas::expression::Encoder;
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

const LOWEST_BASE: u64 = 1 << 28;
const GAP_WITH_32_BITS: u64 = 1 << 12;
const END_WITH_32_BITS: u64 = 1 << 31;
const GAP_WITH_64_BITS: u64 = 1 << 32;
const END_WITH_64_BITS: u64 = 1 << 62;
/// The most bytes by which a pointer may move at once.
const LONGEST_MOVE: i128 = 1 << 28;

#[derive(Clone, Copy)]
pub(super) struct Reservation {
    pub capacity: u64,
    /// For a static object.
    pub kind: Option<ObjectKind>,
    pub on_heap: bool,
}

pub(super) struct Space {
    reserved: BTreeMap<u64, Reservation>,
    statics: Vec<u64>,
    next: u64,
    gap: u64,
    end: u64,
}

impl Space {
    pub fn new(pointer: Ty) -> Space {
        let (gap, end) = if pointer.bits() == 32 {
            (GAP_WITH_32_BITS, END_WITH_32_BITS)
        } else {
            (GAP_WITH_64_BITS, END_WITH_64_BITS)
        };
        Space {
            reserved: BTreeMap::new(),
            statics: Vec::new(),
            next: gap.max(LOWEST_BASE),
            gap,
            end,
        }
    }

    /// The base of a new object, or `None` if there is no room.
    pub fn reserve(&mut self, reservation: Reservation) -> Option<u64> {
        let base = self.next;
        let after_gap = (base + self.gap).checked_add(reservation.capacity)?;
        if after_gap >= self.end {
            return None;
        }

        self.next = after_gap.next_multiple_of(self.gap);
        self.reserved.insert(base, reservation);
        Some(base)
    }

    pub fn reserve_static(&mut self, capacity: u64, kind: ObjectKind) -> Option<u64> {
        let base = self.reserve(Reservation {
            capacity,
            kind: Some(kind),
            on_heap: false,
        })?;
        self.statics.push(base);
        Some(base)
    }

    pub fn address(&self, object: ObjectId) -> u64 {
        self.statics[object.index()]
    }

    pub fn reservation(&self, base: u64) -> Reservation {
        self.reserved[&base]
    }

    fn base_near(&self, address: u64) -> Option<u64> {
        let highest = address.saturating_add(self.gap / 2);
        let (&base, found) = self.reserved.range(..=highest).next_back()?;
        (address < base + found.capacity + self.gap / 2).then_some(base)
    }

    /// For each constant in the surroundings of an object, that object's base. A base may repeat.
    pub fn bases_near(&self, constants: &Constants) -> Vec<u64> {
        constants
            .values
            .iter()
            .filter_map(|&address| self.base_near(address))
            .collect()
    }

    /// The functions that a pointer may hold, with their addresses.
    pub fn functions(&self, pointer: Term, terms: &Terms) -> Vec<(FunctionId, u64)> {
        let mut functions = Vec::new();
        for address in constants_in(pointer, terms).values {
            if let Some(reservation) = self.reserved.get(&address)
                && let Some(ObjectKind::Code(function)) = reservation.kind
            {
                functions.push((function, address));
            }
        }
        functions
    }

    /// Pointer arithmetic. Moving by more than any object's size is a fault, and so is leaving the
    /// object's surroundings.
    pub fn offset(
        &self,
        ty: Ty,
        pointer: Term,
        index: Term,
        scale: i64,
        encoder: &mut Encoder,
    ) -> Term {
        let terms = &mut encoder.terms;
        let is_near = is_short_move(index, scale, terms);

        let index = terms.convert(ty, index);
        let bytes = terms.with(BinOp::Mul, index, scale.into());
        let moved = terms.binary(BinOp::Add, pointer, bytes);

        let stays = self.share_surroundings(pointer, moved, terms);
        let is_proper = terms.and(is_near, stays);
        encoder.faults.push(terms.not(is_near));
        if is_proper != Term::TRUE {
            encoder.wild_pointers.push(terms.not(is_proper));
        }
        moved
    }

    /// The condition under which both addresses are around null, or both around one object.
    fn share_surroundings(&self, pointer: Term, moved: Term, terms: &mut Terms) -> Term {
        let mut bases = self.bases_near(&constants_in(pointer, terms));
        bases.dedup();

        let around_null = (0, self.gap);
        let around_objects = bases.into_iter().map(|base| {
            let start = base - self.gap / 2;
            let length = self.reservation(base).capacity + self.gap;
            (start, length)
        });

        let mut stays = Term::FALSE;
        for (start, length) in std::iter::once(around_null).chain(around_objects) {
            let are_inside = [pointer, moved].map(|address| {
                let distance = terms.with(BinOp::Sub, address, start.into());
                terms.with(BinOp::Lt, distance, length.into())
            });
            let both = terms.all(are_inside);
            stays = terms.or(stays, both);
        }
        stays
    }
}

fn is_short_move(index: Term, scale: i64, terms: &mut Terms) -> Term {
    let limit = LONGEST_MOVE / i128::from(scale).abs().max(1);
    let wide = terms.convert(Ty::I64, index);
    let is_low_enough = terms.with(BinOp::Le, wide, limit);
    let is_too_low = terms.with(BinOp::Lt, wide, -limit);
    terms.and_not(is_low_enough, is_too_low)
}

/// The constants that an address is chosen from or built on.
pub(super) struct Constants {
    /// Ascending, and each once.
    pub values: Vec<u64>,
    /// Whether the address is always one of them.
    pub is_choice: bool,
}

pub(super) fn constants_in(address: Term, terms: &Terms) -> Constants {
    let mut values = Vec::new();
    let mut is_choice = true;

    let mut seen = FxHashSet::default();
    let mut work = vec![address];
    while let Some(term) = work.pop() {
        if !seen.insert(term) {
            continue;
        }
        match terms.node(term) {
            Node::Const(bits) => values.push(bits as u64),
            Node::Ite(_, a, b) => work.extend([a, b]),
            // A havoc is no valid address.
            Node::Symbol(_) => {}
            node @ (Node::Binary(BinOp::Add | BinOp::Sub, ..) | Node::Unary(UnOp::Convert, _)) => {
                is_choice = false;
                work.extend(node.children());
            }
            _ => is_choice = false,
        }
    }

    values.sort_unstable();
    values.dedup();
    Constants { values, is_choice }
}
