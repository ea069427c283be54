//! The numbers of addresses. A search for bugs takes those that `space` hands out, which fold.
//!
//! A proof takes each as an unknown, of which it knows only the alignment and that it is not near
//! null. So what it shows holds wherever the objects lie, even if some overlap.

use super::executor::Executor;
use super::provenance::{NO_OBJECT, Pointee};
use super::space::Object;
use crate::domain::Interval;
use crate::ir::machine::BinOp;
use crate::ir::{GUARD_PAGE, HONOURED_ALIGNMENT};
use crate::logic::{Node, Term};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Addresses {
    Fixed,
    Unknown,
}

impl Executor<'_> {
    /// The address of the object with this base, as a plain number.
    pub fn address(&mut self, base: u64) -> Term {
        let ty = self.program.pointer;
        let object = self.space.object(base);
        let Some(object) = object.filter(|_| self.addresses == Addresses::Unknown) else {
            return self.terms().constant(ty, base.into());
        };

        if let Some(&known) = self.provenance.unknown_addresses.get(&base) {
            return known;
        }
        let address = self.new_address(base, object);
        self.provenance.unknown_addresses.insert(base, address);
        self.provenance.bases.insert(address, base);
        address
    }

    fn new_address(&mut self, base: u64, object: Object) -> Term {
        let ty = self.program.pointer;
        let terms = &mut self.out.encoder.terms;
        let alignment = u128::from(object.alignment.clamp(1, HONOURED_ALIGNMENT));
        let lowest = 2 * GUARD_PAGE;
        let size = terms.as_const(object.size).unwrap_or(0);
        let highest = (ty.max() - lowest).saturating_sub(size).max(lowest);

        let units = Interval::new((lowest / alignment) as i128, (highest / alignment) as i128);
        let unit = terms.bounded_symbol(ty, &units);
        let address = terms.with(BinOp::Shl, unit, alignment.ilog2().into());
        let is_fixed = terms.with(BinOp::Eq, address, base.into());
        self.out.fixed_addresses.push(is_fixed);
        address
    }

    /// The number of a pointer, for a result from which no pointer is made.
    pub fn address_of(&mut self, pointees: &[Pointee]) -> Term {
        self.select(pointees, |this, pointee| {
            let start = this.address(pointee.base);
            this.terms().binary(BinOp::Add, pointee.offset, start)
        })
    }

    /// Whether pointers into two objects are equal. One object may start where another ends, and
    /// the linker may put a constant at the end of another.
    pub fn coincide(&mut self, left: &[Pointee], right: &[Pointee], in_one_object: Term) -> Term {
        if self.addresses == Addresses::Fixed || in_one_object == Term::TRUE {
            return Term::FALSE;
        }

        let [is_left_object, is_right_object] = [left, right].map(|side| self.is_object(side));
        let [is_left_inside, is_right_inside] = [left, right].map(|side| self.is_inside(side));
        let may_be_merged = self.may_be_merged(left, right);

        let terms = self.terms();
        let are_inside = terms.and(is_left_inside, is_right_inside);
        let are_apart = terms.and_not(are_inside, may_be_merged);
        let are_objects = terms.and(is_left_object, is_right_object);
        let is_settled = terms.or(in_one_object, are_apart);
        let is_open = terms.and_not(are_objects, is_settled);
        if is_open == Term::FALSE {
            return Term::FALSE;
        }

        let [a, b] = [left, right].map(|side| self.address_of(side));
        let are_equal = self.terms().equal(a, b);
        self.terms().and(is_open, are_equal)
    }

    fn is_object(&mut self, pointees: &[Pointee]) -> Term {
        match pointees.first() {
            Some(plain) if plain.base == NO_OBJECT => self.terms().not(plain.condition),
            _ => Term::TRUE,
        }
    }

    /// An object without bytes still has an address of its own.
    fn is_inside(&mut self, pointees: &[Pointee]) -> Term {
        self.select(pointees, |this, pointee| {
            let Some(object) = this.space.object(pointee.base) else {
                return Term::TRUE;
            };
            let terms = this.terms();
            let is_at_start = terms.with(BinOp::Eq, pointee.offset, 0);
            let is_at_byte = terms.binary(BinOp::Lt, pointee.offset, object.size);
            terms.or(is_at_start, is_at_byte)
        })
    }

    fn may_be_merged(&mut self, left: &[Pointee], right: &[Pointee]) -> Term {
        let objects = &self.program.objects;
        let constants = |side: &[Pointee]| -> Vec<_> {
            side.iter()
                .filter_map(|own| Some((&objects[self.space.static_at(own.base)?], own.condition)))
                .filter(|(object, _)| object.is_read_only())
                .collect()
        };
        let [left, right] = [left, right].map(constants);

        let terms = &mut self.out.encoder.terms;
        let mut may_be = Term::FALSE;
        for &(first, is_first) in &left {
            for &(second, is_second) in &right {
                if first.may_merge_with(second) {
                    let are_these = terms.and(is_first, is_second);
                    may_be = terms.or(may_be, are_these);
                }
            }
        }
        may_be
    }

    /// A pointer that was taken apart in memory may be left in a condition, where a solver would
    /// give it its fixed address.
    pub fn replace_fixed_addresses(&mut self) {
        let out = &self.out;
        let endings = [&out.errors[..], &out.cut_off, &out.unsafe_exits].concat();

        let mut replaced = FxHashMap::default();
        for term in self.terms().cone(&endings) {
            let node = self.terms().node(term);
            let new = |part: Term| replaced.get(&part).copied().unwrap_or(part);
            let number = if let Node::Pointer(base, offset) = node {
                let start = self.address(base);
                self.terms().binary(BinOp::Add, new(offset), start)
            } else if node.children().any(|part| new(part) != part) {
                self.terms().rebuild(term, new)
            } else {
                continue;
            };
            replaced.insert(term, number);
        }

        let out = &mut self.out;
        let endings = [&mut out.errors, &mut out.cut_off, &mut out.unsafe_exits];
        for ending in endings.into_iter().flatten() {
            *ending = replaced.get(ending).copied().unwrap_or(*ending);
        }
    }
}
