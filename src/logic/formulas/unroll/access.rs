//! Loads and stores in bounded runs.
//!
//! A symbolic offset with few possible values becomes a choice among them, which keeps a small
//! object in cells. Any other goes to the object's background.

use super::executor::Executor;
use super::provenance::{Pointee, Pointees};
use super::state::SymbolicState;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::Term;
use crate::logic::formulas::heap::constants_of;
use smallvec::smallvec;

/// An offset that has at most so many values in its object is a choice among them.
const FEW_OFFSETS: usize = 64;
/// An access at a symbolic offset is compared with every cell. So in an object with more cells than
/// this, it is cut off beyond as many offsets; that *window* grows with the bound.
const LEAST_WINDOW: usize = 256;
const WINDOW_PER_TURN: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
}

impl Executor<'_> {
    /// Has no value if the access is never valid.
    pub fn load(&mut self, address: Term, ty: Ty, state: &mut SymbolicState) -> Option<Term> {
        let places = self.places(address, ty.bytes(), Access::Read, state);
        (!places.is_empty()).then(|| {
            self.select(&places, |this, place| {
                this.memory()
                    .read(&state.heap[&place.base], place.offset, ty)
            })
        })
    }

    pub fn store(&mut self, address: Term, value: Term, state: &mut SymbolicState) {
        let bytes = self.terms().ty(value).bytes();
        for place in self.places(address, bytes, Access::Write, state) {
            if let Some(contents) = state.object_mut(place.base) {
                self.memory()
                    .write(contents, place.offset, value, place.condition);
            }
        }
    }

    fn places(
        &mut self,
        address: Term,
        bytes: u64,
        access: Access,
        state: &mut SymbolicState,
    ) -> Pointees {
        let pointer = self.program.pointer;
        let size = self.terms().constant(pointer, bytes.into());

        let mut places = Pointees::new();
        for pointee in self.locate(address, size, access, state) {
            let offsets = self
                .few_offsets(pointee, bytes)
                .or_else(|| self.window(pointee, state));
            match offsets {
                Some(offsets) => places.extend(self.at_each(pointee, &offsets)),
                None => places.push(pointee),
            }
        }
        with_sole_condition_dropped(places)
    }

    /// The objects in which an access may land. The path goes on only where it is valid, as one of
    /// no bytes always is.
    pub fn locate(
        &mut self,
        address: Term,
        size: Term,
        access: Access,
        state: &mut SymbolicState,
    ) -> Pointees {
        self.depend_on(address, state);

        let mut valid = Pointees::new();
        let mut is_invalid = Term::FALSE;
        for pointee in self.followed_pointees(address, state) {
            let terms = &mut self.out.encoder.terms;
            let object = self.space.object(pointee.base);
            let fits = match object.zip(state.heap.get(&pointee.base)) {
                Some((object, _)) if access == Access::Write && object.is_read_only() => {
                    Term::FALSE
                }
                Some((object, contents)) => {
                    let is_inside = object.covers(pointee.offset, size, terms);
                    terms.and(is_inside, contents.live)
                }
                None => Term::FALSE,
            };

            let fails = terms.and_not(pointee.condition, fits);
            is_invalid = terms.or(is_invalid, fails);
            if fits != Term::FALSE {
                valid.push(pointee);
            }
        }

        let terms = self.terms();
        let is_empty = terms.with(BinOp::Eq, size, 0);
        let is_valid = terms.implies(is_invalid, is_empty);
        self.require(state, is_valid);
        with_sole_condition_dropped(valid)
    }

    /// When one run is followed, only the place that the pointer has in it.
    fn followed_pointees(&mut self, address: Term, state: &mut SymbolicState) -> Pointees {
        let pointees = self.pointees(address);
        let Some(guide) = &mut self.guide else {
            return pointees;
        };

        let terms = &self.out.encoder.terms;
        let is_taken = |pointee: &&Pointee| guide.values.holds(terms, pointee.condition);
        let Some(&taken) = pointees.iter().find(is_taken) else {
            return pointees;
        };
        self.restrict(state, taken.condition);
        smallvec![Pointee {
            base: taken.base,
            offset: self.pin(taken.offset, state),
            condition: Term::TRUE,
        }]
    }

    /// All offsets at which a valid access may land, if they are few.
    pub fn few_offsets(&mut self, pointee: Pointee, bytes: u64) -> Option<Vec<u64>> {
        let terms = &self.out.encoder.terms;
        if let Some(offset) = terms.as_const(pointee.offset) {
            return Some(vec![offset as u64]);
        }

        let size = terms.as_const(self.space.object(pointee.base)?.size);
        let end = size.map(|size| (size as u64).saturating_sub(bytes - 1));
        if let Some(mut offsets) = constants_of(pointee.offset, terms) {
            offsets.retain(|&offset| end.is_none_or(|end| offset < end));
            return Some(offsets);
        }

        let residue = self.memory().residue(pointee.offset);
        let offsets: Vec<u64> = residue.members(0..end?).take(FEW_OFFSETS + 1).collect();
        (offsets.len() <= FEW_OFFSETS).then_some(offsets)
    }

    /// The first offsets of an object with many cells. The runs that go beyond them are cut off.
    fn window(&mut self, pointee: Pointee, state: &mut SymbolicState) -> Option<Vec<u64>> {
        let length = WINDOW_PER_TURN.saturating_mul(self.bound).max(LEAST_WINDOW);
        if state.heap.get(&pointee.base)?.cells.len() <= length {
            return None;
        }

        let residue = self.memory().residue(pointee.offset);
        let size = self.space.object(pointee.base)?.size;
        let terms = self.terms();
        let end = terms.as_const(size).unwrap_or(terms.ty(size).max());
        let offsets: Vec<u64> = residue.members(0..end as u64).take(length).collect();

        let is_inside = terms.with(BinOp::Le, pointee.offset, (*offsets.last()?).into());
        let is_listed = terms.implies(pointee.condition, is_inside);
        self.cut_off_unless(state, is_listed);
        Some(offsets)
    }

    /// The cases in which a pointee has each of these offsets.
    pub fn at_each(&mut self, pointee: Pointee, offsets: &[u64]) -> Pointees {
        let ty = self.program.pointer;
        let terms = self.terms();
        let mut places = Pointees::new();
        for &at in offsets {
            let offset = terms.constant(ty, at.into());
            let is_here = terms.equal(pointee.offset, offset);
            places.push(Pointee {
                base: pointee.base,
                offset,
                condition: terms.and(pointee.condition, is_here),
            });
        }
        places
    }
}

/// The path condition implies that of the only place where an access is valid.
pub(super) fn with_sole_condition_dropped(mut places: Pointees) -> Pointees {
    if let [only] = &mut places[..] {
        only.condition = Term::TRUE;
    }
    places
}
