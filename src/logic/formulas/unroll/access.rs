//! Memory statements in bounded runs.
//!
//! An access at a symbolic offset becomes a choice among the aligned offsets in a window, and the
//! runs that leave the window are cut off.

use super::executor::Executor;
use super::space::{Constants, Reservation, constants_in};
use super::state::SymbolicState;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{ObjectKind, Stmt, Storage};
use crate::logic::Term;
use crate::logic::formulas::heap::{Background, Contents};
use std::rc::Rc;

/// For each unit of the bound, the bytes of an object of symbolic size.
const BYTES_PER_TURN: u64 = 64;
/// For each unit of the bound, the elements in a window.
const ELEMENTS_PER_TURN: usize = 32;
const LARGEST_BLOCK_COPY: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
}

/// Where an access may land, and the condition under which it does.
struct Case {
    base: u64,
    offset: u64,
    condition: Term,
}

impl Executor<'_> {
    /// Returns the value that the statement defines, if it has one.
    pub fn memory_statement(
        &mut self,
        stmt: &Stmt,
        ty: Ty,
        operands: &[Term],
        state: &mut SymbolicState,
    ) -> Option<Term> {
        match stmt {
            Stmt::Load(..) => {
                let cases = self.locate(operands[0], ty.bytes(), Access::Read, state);
                return self.read(&cases, 0, ty, state);
            }
            Stmt::Store { value, .. } => {
                let cases = self.locate(operands[0], value.ty().bytes(), Access::Write, state);
                self.write(&cases, 0, operands[1], state);
            }
            Stmt::Allocate { storage, .. } => {
                let on_heap = *storage == Storage::Heap;
                return self.allocate(operands[0], on_heap, state);
            }
            Stmt::Release { heap, .. } => self.release(operands[0], *heap, state),
            Stmt::Fill { byte, .. } => {
                let byte = byte.as_ref().map(|_| operands[2]);
                self.fill(operands[0], operands[1], byte, state);
            }
            _ => self.copy(operands[0], operands[1], operands[2], state),
        }
        None
    }

    /// The bytes from an address to the end of its object, or 0 if it is in no live object.
    pub fn extent(&mut self, address: Term, state: &SymbolicState) -> Term {
        let pointer = self.program.pointer;
        let mut room = self.terms().constant(pointer, 0);

        let constants = constants_in(address, self.terms());
        for base in self.space.bases_near(&constants) {
            let Some(contents) = state.heap.get(&base) else {
                continue;
            };
            let offset = self.terms().with(BinOp::Sub, address, base.into());
            let inside = self.fits(contents, offset, 0);
            let rest = self.terms().binary(BinOp::Sub, contents.size, offset);
            room = self.terms().ite(inside, rest, room);
        }
        room
    }

    /// When one run is followed, a term's value in it, to which the path is then pinned.
    fn pin(&mut self, term: Term, state: &mut SymbolicState) -> Term {
        let Some(guide) = &mut self.guide else {
            return term;
        };

        let terms = &mut self.out.encoder.terms;
        let bits = guide.values.value(terms, term);
        let value = terms.constant(terms.ty(term), bits);
        let same = terms.equal(term, value);
        self.restrict(state, same);
        value
    }

    /// The condition under which `bytes` bytes at an offset are inside a live object.
    fn fits(&mut self, contents: &Contents, offset: Term, bytes: u64) -> Term {
        let terms = self.terms();
        let too_small = terms.with(BinOp::Lt, contents.size, bytes.into());
        let last = terms.with(BinOp::Sub, contents.size, bytes.into());
        let starts_in_time = terms.binary(BinOp::Le, offset, last);
        let inside = terms.and_not(starts_in_time, too_small);
        terms.and(inside, contents.live)
    }

    /// Where an access may land. The path goes on only where it is valid and one of the cases.
    fn locate(
        &mut self,
        address: Term,
        bytes: u64,
        access: Access,
        state: &mut SymbolicState,
    ) -> Vec<Case> {
        self.depend_on(address, state);
        let address = self.pin(address, state);

        let constants = constants_in(address, self.terms());
        let mut bases = self.space.bases_near(&constants);
        bases.dedup();

        let mut cases = Vec::new();
        let mut valid = Vec::new();
        for base in bases {
            let Reservation { capacity, kind, .. } = self.space.reservation(base);
            let Some(contents) = state.heap.get(&base) else {
                continue;
            };
            if access == Access::Write && kind == Some(ObjectKind::ReadOnly) {
                continue;
            }

            let distance = self.terms().with(BinOp::Sub, address, base.into());
            valid.push(self.fits(contents, distance, bytes));

            for offset in self.candidate_offsets(&constants, base, capacity, bytes) {
                if offset.saturating_add(bytes) <= capacity {
                    let condition = self
                        .terms()
                        .with(BinOp::Eq, address, (base + offset).into());
                    cases.push(Case {
                        base,
                        offset,
                        condition,
                    });
                }
            }
        }

        let is_valid = self.terms().any(valid);
        let is_listed = self.terms().any(cases.iter().map(|case| case.condition));
        self.require(state, is_valid);
        self.cut_off_unless(state, is_listed);
        cases
    }

    /// The offsets that the address chooses from, or else the aligned ones in the window.
    fn candidate_offsets(
        &self,
        constants: &Constants,
        base: u64,
        capacity: u64,
        bytes: u64,
    ) -> Vec<u64> {
        if constants.is_choice {
            let addresses = constants.values.iter();
            return addresses
                .filter_map(|address| address.checked_sub(base))
                .collect();
        }

        let pointer_alignment_log = self.program.pointer.bytes().ilog2();
        let alignment = 1 << bytes.trailing_zeros().min(pointer_alignment_log);
        let elements = ELEMENTS_PER_TURN.saturating_mul(self.bound);
        (0..capacity).step_by(alignment).take(elements).collect()
    }

    /// The value `at` bytes after where the access lands, or `None` if it lands nowhere.
    fn read(&mut self, cases: &[Case], at: u64, ty: Ty, state: &SymbolicState) -> Option<Term> {
        let encoder = &mut self.out.encoder;
        let mut choice = None;
        for case in cases.iter().rev() {
            let contents = &state.heap[&case.base];
            let value = contents.read(case.offset + at, ty, encoder, &mut self.unknowns);
            choice = Some(match choice {
                Some(otherwise) => encoder.terms.ite(case.condition, value, otherwise),
                None => value,
            });
        }
        choice
    }

    fn write(&mut self, cases: &[Case], at: u64, value: Term, state: &mut SymbolicState) {
        let encoder = &mut self.out.encoder;
        for case in cases {
            let Some(contents) = Rc::make_mut(&mut state.heap).get_mut(&case.base) else {
                continue;
            };
            let contents = Rc::make_mut(contents);
            let offset = case.offset + at;

            // The path condition implies a sole case, so the old value is not needed.
            let old = if cases.len() == 1 {
                value
            } else {
                let ty = encoder.terms.ty(value);
                contents.read(offset, ty, encoder, &mut self.unknowns)
            };
            let new = encoder.terms.ite(case.condition, value, old);
            contents.write(offset, new, encoder);
        }
    }

    fn allocate(&mut self, size: Term, on_heap: bool, state: &mut SymbolicState) -> Option<Term> {
        let size = self.pin(size, state);
        let capacity = match self.terms().as_const(size) {
            Some(bytes) => bytes as u64,
            None => BYTES_PER_TURN * self.bound as u64,
        };
        let base = self.space.reserve(Reservation {
            capacity,
            kind: None,
            on_heap,
        });

        let fits = if base.is_some() {
            self.terms().with(BinOp::Le, size, capacity.into())
        } else {
            Term::FALSE
        };
        self.cut_off_unless(state, fits);

        let pointer = self.program.pointer;
        let size = self.terms().convert(pointer, size);
        let heap = Rc::make_mut(&mut state.heap);
        let base = base?;
        heap.insert(base, Rc::new(Contents::new(size, self.unknowns.fresh())));
        Some(self.terms().constant(pointer, base.into()))
    }

    fn release(&mut self, address: Term, on_heap: bool, state: &mut SymbolicState) {
        let terms = &mut self.out.encoder.terms;
        let mut is_valid = terms.with(BinOp::Eq, address, 0);

        for base in self.space.bases_near(&constants_in(address, terms)) {
            let reservation = self.space.reservation(base);
            let heap = Rc::make_mut(&mut state.heap);
            let Some(contents) = heap.get_mut(&base) else {
                continue;
            };
            if reservation.kind.is_some() || reservation.on_heap != on_heap {
                continue;
            }

            let is_this = terms.with(BinOp::Eq, address, base.into());
            let frees = terms.and(is_this, contents.live);
            let stays = terms.and_not(contents.live, is_this);
            is_valid = terms.or(is_valid, frees);

            if stays == Term::FALSE {
                heap.remove(&base);
            } else {
                Rc::make_mut(contents).live = stays;
            }
        }
        self.require(state, is_valid);
    }

    /// The size of a block operation, unless it is 0; a run with a symbolic or a huge one is cut
    /// off.
    fn block_size(&mut self, size: Term, state: &mut SymbolicState) -> Option<u64> {
        let size = self.pin(size, state);
        match self.terms().as_const(size).map(|bytes| bytes as u64) {
            Some(0) => None,
            Some(bytes) if bytes <= LARGEST_BLOCK_COPY => Some(bytes),
            _ => {
                self.cut_off_unless(state, Term::FALSE);
                None
            }
        }
    }

    /// The base of the live object that a range covers exactly.
    fn whole_object(&self, start: Term, size: Term, state: &SymbolicState) -> Option<u64> {
        let base = self.out.encoder.terms.as_const(start)? as u64;
        let contents = state.heap.get(&base)?;
        (contents.size == size && contents.live == Term::TRUE).then_some(base)
    }

    /// Without a byte, the range becomes indeterminate.
    fn fill(&mut self, to: Term, size: Term, byte: Option<Term>, state: &mut SymbolicState) {
        let size = self.pin(size, state);

        // Zeros or havocs over a whole object need no cells.
        let is_background = byte.is_none_or(|byte| self.terms().as_const(byte) == Some(0));
        if is_background && let Some(base) = self.whole_object(to, size, state) {
            let background = match byte {
                Some(_) => Background::Zero,
                None => self.unknowns.fresh(),
            };
            state.set_object(base, Contents::new(size, background));
            return;
        }

        let Some(bytes) = self.block_size(size, state) else {
            return;
        };
        let cases = self.locate(to, bytes, Access::Write, state);
        for at in 0..bytes {
            let value = byte.unwrap_or_else(|| self.out.encoder.havoc(Ty::U8));
            self.write(&cases, at, value, state);
        }
    }

    fn copy(&mut self, to: Term, from: Term, size: Term, state: &mut SymbolicState) {
        let Some(bytes) = self.block_size(size, state) else {
            return;
        };
        let sources = self.locate(from, bytes, Access::Read, state);
        let targets = self.locate(to, bytes, Access::Write, state);

        // The cells of the first source decide in which pieces the block is copied.
        let Some(first) = sources.first() else {
            return;
        };
        let contents = &state.heap[&first.base];
        let layout = contents.pieces(
            first.offset,
            bytes,
            &mut self.out.encoder,
            &mut self.unknowns,
        );

        // The ranges may overlap, so all is read before anything is written.
        let mut pieces = Vec::new();
        for (at, like) in layout {
            let ty = self.terms().ty(like);
            if let Some(value) = self.read(&sources, at, ty, state) {
                pieces.push((at, value));
            }
        }
        for (at, value) in pieces {
            self.write(&targets, at, value, state);
        }
    }
}
