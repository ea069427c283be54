//! Moving, comparing and subtracting pointers. Within the contract of memory, no result depends on
//! the addresses that objects have here.

use super::addresses::Addresses;
use super::executor::Executor;
use super::provenance::{NO_OBJECT, Pointee, Pointees, gather};
use super::space::{Object, is_close_to_zero};
use super::state::SymbolicState;
use crate::ir::GUARD_PAGE;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::logic::formulas::heap::distance;
use crate::logic::{Node, Term, Terms};

/// How far a pointer may leave its object in a run that the interpreter is sure to accept.
pub(super) const CLOSE_MARGIN: u64 = 32;

/// Two pointers that are in one object under a condition.
struct Neighbours {
    base: u64,
    offsets: [Term; 2],
    condition: Term,
}

fn neighbours(left: &[Pointee], right: &[Pointee], terms: &mut Terms) -> Vec<Neighbours> {
    let mut pairs = Vec::new();
    for first in left {
        if let Ok(index) = right.binary_search_by_key(&first.base, |second| second.base) {
            pairs.push(Neighbours {
                base: first.base,
                offsets: [first.offset, right[index].offset],
                condition: terms.and(first.condition, right[index].condition),
            });
        }
    }
    pairs
}

fn has_object(pointees: &[Pointee]) -> bool {
    pointees.iter().any(|pointee| pointee.base != NO_OBJECT)
}

/// Whether `-below <= index < above`, which its type may settle.
fn is_between(index: Term, below: i128, above: i128, terms: &mut Terms) -> Term {
    let ty = terms.ty(index);
    if let Node::Unary(UnOp::Convert, narrow) = terms.node(index)
        && !terms.ty(narrow).is_float()
        && ty.holds_all_of(terms.ty(narrow))
    {
        return is_between(narrow, below, above, terms);
    }

    let mut is_inside = Term::TRUE;
    if -below > ty.min() {
        let is_too_low = terms.with(BinOp::Lt, index, -below);
        is_inside = terms.not(is_too_low);
    }
    if above as u128 <= ty.max() {
        let is_low_enough = terms.with(BinOp::Lt, index, above);
        is_inside = terms.and(is_inside, is_low_enough);
    }
    is_inside
}

impl Executor<'_> {
    /// `pointer + index * scale`. A move so long that it could wrap around and come back leads
    /// nowhere.
    pub fn advance(
        &mut self,
        pointer: Term,
        index: Term,
        scale: i64,
        state: &SymbolicState,
    ) -> Term {
        let ty = self.program.pointer;
        let terms = self.terms();
        let half_of_space = 1 << (ty.bits() - 1);
        let most_steps = half_of_space / i128::from(scale).abs().max(1);
        let is_short = is_between(index, most_steps, most_steps, terms);
        let steps = terms.convert(ty, index);
        let bytes = terms.with(BinOp::Mul, steps, scale.into());

        let mut moved = Pointees::new();
        let mut is_lost = Term::FALSE;
        for pointee in self.pointees(pointer) {
            let mut stays = is_short;
            if is_short != Term::TRUE
                && let Some(object) = self.space.object(pointee.base)
            {
                let is_spanned = self.spans(object, index, scale);
                stays = self.terms().or(is_short, is_spanned);
            }

            let terms = self.terms();
            let leaves = terms.and_not(pointee.condition, stays);
            is_lost = terms.or(is_lost, leaves);
            moved.push(Pointee {
                base: pointee.base,
                offset: terms.binary(BinOp::Add, pointee.offset, bytes),
                condition: terms.and(pointee.condition, stays),
            });
        }

        let nowhere = self.space.nowhere();
        moved.push(Pointee {
            base: NO_OBJECT,
            offset: self.terms().constant(ty, nowhere.into()),
            condition: is_lost,
        });
        let moved = gather(moved, self.terms());
        self.record_departure(&moved, state);
        self.pointer_to(moved)
    }

    /// Whether an object that fills most of the address space is as long as a move.
    fn spans(&mut self, object: Object, index: Term, scale: i64) -> Term {
        let ty = self.program.pointer;
        let terms = self.terms();
        let half_of_space = ty.max() / 2;
        if terms
            .as_const(object.size)
            .is_some_and(|size| size <= half_of_space)
        {
            return Term::FALSE;
        }

        let stride = i128::from(scale).abs().max(1);
        let is_exact = is_between(index, 0, ty.max() as i128 / stride + 1, terms);
        let steps = terms.convert(ty, index);
        let length = terms.with(BinOp::Mul, steps, stride);
        let fits = terms.binary(BinOp::Le, length, object.size);
        terms.and(is_exact, fits)
    }

    /// Records the runs in which a pointer has just moved far outside its object.
    fn record_departure(&mut self, moved: &[Pointee], state: &SymbolicState) {
        let is_wild = self.is_beyond(self.space.margin(), moved);
        self.record_unsafe(state, is_wild);

        let strays = self.is_beyond(CLOSE_MARGIN, moved);
        if !self.program.checks_accesses {
            self.record_fault(state, strays);
        } else if strays != Term::FALSE {
            let happens = self.terms().and(state.guard.term(), strays);
            self.out.strays.push(happens);
        }
    }

    /// Whether a pointer is outside these margins of its object, or is a number far from null.
    fn is_beyond(&mut self, margin: u64, pointees: &[Pointee]) -> Term {
        let terms = &mut self.out.encoder.terms;
        let mut is_beyond = Term::FALSE;
        for pointee in pointees {
            let is_near = match self.space.object(pointee.base) {
                Some(object) => object.is_within(margin, pointee.offset, terms),
                None => self.space.is_near_null(pointee.offset, terms),
            };
            let is_far = terms.and_not(pointee.condition, is_near);
            is_beyond = terms.or(is_beyond, is_far);
        }
        is_beyond
    }

    /// An operation on integers that hold pointers, unless it needs their numbers.
    pub fn pointer_operation(
        &mut self,
        op: BinOp,
        a: Term,
        b: Term,
        state: &SymbolicState,
    ) -> Option<Term> {
        let pointer = self.program.pointer;
        let terms = self.terms();
        let ty = terms.ty(a);
        if !ty.passes_as(pointer) || !(terms.holds_pointer(a) || terms.holds_pointer(b)) {
            return None;
        }

        let left = self.alternatives(a);
        let right = self.alternatives(b);
        let word = match (op, has_object(&left), has_object(&right)) {
            (_, false, false) => return None,
            (BinOp::Eq, ..) => return Some(self.are_equal(&left, &right)),
            (BinOp::Lt | BinOp::Le, ..) => return Some(self.are_in_order(op, ty, &left, &right)),
            (BinOp::Sub, _, true) => self.difference(&left, &right),
            (BinOp::Add | BinOp::Sub, true, false) => self.shifted(left, op, &right, state),
            (BinOp::Add, false, true) => self.shifted(right, op, &left, state),
            _ => return None,
        };
        Some(self.terms().convert(ty, word))
    }

    /// A pointer that is moved as an integer. That is never undefined, but far from its object it
    /// may equal anything, so no proof covers such a run.
    fn shifted(
        &mut self,
        mut pointees: Pointees,
        op: BinOp,
        bytes: &[Pointee],
        state: &SymbolicState,
    ) -> Term {
        let bytes = self.address_of(bytes);
        for pointee in &mut pointees {
            pointee.offset = self.terms().binary(op, pointee.offset, bytes);
        }

        let objects = pointees.partition_point(|pointee| pointee.base == NO_OBJECT);
        let margin = match self.addresses {
            Addresses::Fixed => self.space.margin(),
            Addresses::Unknown => self.space.margin().min(GUARD_PAGE as u64),
        };
        let is_wild = self.is_beyond(margin, &pointees[objects..]);
        self.record_unsafe(state, is_wild);
        self.pointer_to(pointees)
    }

    fn are_equal(&mut self, left: &[Pointee], right: &[Pointee]) -> Term {
        let terms = self.terms();
        let mut are_equal = Term::FALSE;
        let mut in_one_object = Term::FALSE;
        for pair in neighbours(left, right, terms) {
            let has_same_offset = terms.equal(pair.offsets[0], pair.offsets[1]);
            let is_same = terms.and(pair.condition, has_same_offset);
            are_equal = terms.or(are_equal, is_same);
            in_one_object = terms.or(in_one_object, pair.condition);
        }

        let left_is_number = self.is_number_of(left, right);
        let right_is_number = self.is_number_of(right, left);
        let coincide = self.coincide(left, right, in_one_object);
        self.terms()
            .any([are_equal, left_is_number, right_is_number, coincide])
    }

    /// Whether the one is a plain number, and the address of the other. None near null is.
    fn is_number_of(&mut self, number: &[Pointee], pointer: &[Pointee]) -> Term {
        let Some(plain) = number.first().filter(|first| first.base == NO_OBJECT) else {
            return Term::FALSE;
        };
        let terms = &mut self.out.encoder.terms;
        let is_near_null = match self.addresses {
            Addresses::Fixed => self.space.is_near_null(plain.offset, terms),
            Addresses::Unknown => is_close_to_zero(plain.offset, GUARD_PAGE as u64, terms),
        };
        let may_be_address = terms.and_not(plain.condition, is_near_null);
        if may_be_address == Term::FALSE {
            return Term::FALSE;
        }

        let address = self.address_of(pointer);
        let is_same = self.terms().equal(plain.offset, address);
        self.terms().and(may_be_address, is_same)
    }

    fn are_in_order(&mut self, op: BinOp, ty: Ty, left: &[Pointee], right: &[Pointee]) -> Term {
        let addresses = [left, right].map(|side| self.address_of(side));
        let margin = self.space.margin();
        let terms = &mut self.out.encoder.terms;
        let [a, b] = addresses.map(|address| terms.convert(ty, address));
        let mut holds = terms.binary(op, a, b);

        for pair in neighbours(left, right, terms) {
            let Some(object) = self.space.object(pair.base) else {
                continue;
            };

            // An offset may be a little below 0, unless the object leaves no room for that.
            let [x, y] = pair.offsets;
            let plainly = terms.binary(op, x, y);
            let [x, y] = pair
                .offsets
                .map(|offset| terms.with(BinOp::Add, offset, margin.into()));
            let from_margin = terms.binary(op, x, y);
            let has_margins = terms.with(BinOp::Lt, object.size, -2 * i128::from(margin));
            let within = terms.ite(has_margins, from_margin, plainly);
            holds = terms.ite(pair.condition, within, holds);
        }
        holds
    }

    fn difference(&mut self, left: &[Pointee], right: &[Pointee]) -> Term {
        let [a, b] = [left, right].map(|side| self.address_of(side));
        let terms = self.terms();
        let mut bytes = terms.binary(BinOp::Sub, a, b);
        for pair in neighbours(left, right, terms) {
            let within = distance(pair.offsets[1], pair.offsets[0], terms);
            bytes = terms.ite(pair.condition, within, bytes);
        }
        bytes
    }
}
