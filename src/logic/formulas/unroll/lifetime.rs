//! Making and ending objects in bounded runs, and the questions about a pointer's object.

use super::executor::Executor;
use super::provenance::{NO_OBJECT, Pointee};
use super::space::Home;
use super::state::SymbolicState;
use crate::budget::{Limited, Stop};
use crate::ir::machine::BinOp;
use crate::ir::{ObjectId, ObjectKind, Query, Storage};
use crate::logic::Term;
use crate::logic::formulas::heap::{Background, Contents};
use std::rc::Rc;

impl Executor<'_> {
    /// Lays out and initialises the static objects.
    pub fn initial_state(&mut self) -> Limited<SymbolicState> {
        let program = self.program;
        let mut state = SymbolicState::default();

        for object in &program.objects {
            let terms = &mut self.out.encoder.terms;
            let size = terms.constant(program.pointer, object.size.into());
            let base = self
                .space
                .reserve(Home::Static(object.kind), size, object.alignment, terms)
                .ok_or(Stop::TooComplex)?;
            let background = if object.kind == ObjectKind::External {
                self.layers.unknown(true)
            } else {
                Background::ZERO
            };
            state.set_object(base, Contents::new(background));
        }

        // An initialiser may take the address of any object, so all are placed first.
        for (index, object) in program.objects.iter().enumerate() {
            let base = self.space.address(ObjectId::at(index));
            for (offset, value) in &object.init {
                let value = self.evaluate(value, &state);
                if let Some(contents) = state.object_mut(base) {
                    contents.set_cell(*offset, value, self.terms());
                }
            }
        }
        Ok(state)
    }

    /// A run that asks for more than the address space is cut off.
    pub fn allocate(
        &mut self,
        size: Term,
        storage: &Storage,
        alignment: u64,
        state: &mut SymbolicState,
    ) -> Option<Term> {
        let asked = self.size(size, state);
        let pointer = self.program.pointer;
        let terms = &mut self.out.encoder.terms;
        let size = terms.convert(pointer, asked);
        let widened = terms.convert(terms.ty(asked), size);
        let fits = terms.equal(widened, asked);

        let home = match storage {
            Storage::Automatic(_) => Home::Automatic,
            Storage::Lasting => Home::Lasting,
            Storage::Heap => Home::Heap,
        };
        let base = self.space.reserve(home, size, alignment, terms);
        self.cut_off_unless(state, if base.is_some() { fits } else { Term::FALSE });
        let base = base?;

        if self.terms().as_const(size).is_none() {
            self.out.sizes.push((state.guard.term(), size));
        }
        state.set_object(base, Contents::new(self.layers.unknown(false)));
        Some(self.start_of(base))
    }

    /// An operand that counts bytes.
    pub fn size(&mut self, operand: Term, state: &mut SymbolicState) -> Term {
        let size = self.number(operand, state);
        self.depend_on(size, state);
        self.pin(size, state)
    }

    pub fn release(&mut self, address: Term, on_heap: bool, state: &mut SymbolicState) {
        self.depend_on(address, state);
        let home = if on_heap { Home::Heap } else { Home::Automatic };

        let mut is_invalid = Term::FALSE;
        for pointee in self.pointees(address) {
            let is_valid = if pointee.base == NO_OBJECT {
                self.terms().with(BinOp::Eq, pointee.offset, 0)
            } else {
                self.is_start_of_live(home, pointee, state)
            };
            let fails = self.terms().and_not(pointee.condition, is_valid);
            is_invalid = self.terms().or(is_invalid, fails);

            let Some(contents) = state.heap.get(&pointee.base) else {
                continue;
            };
            // The path goes on only where the release is valid, so its offset does not matter.
            let stays = self.terms().and_not(contents.live, pointee.condition);
            if stays == Term::FALSE {
                Rc::make_mut(&mut state.heap).remove(&pointee.base);
            } else if is_valid != Term::FALSE
                && let Some(contents) = state.object_mut(pointee.base)
            {
                contents.live = stays;
            }
        }

        let is_valid = self.terms().not(is_invalid);
        self.require(state, is_valid);
    }

    fn is_start_of_live(&mut self, home: Home, pointee: Pointee, state: &SymbolicState) -> Term {
        match state.heap.get(&pointee.base) {
            Some(contents) if self.space.home(pointee.base) == Some(home) => {
                let is_at_start = self.terms().with(BinOp::Eq, pointee.offset, 0);
                self.terms().and(contents.live, is_at_start)
            }
            _ => Term::FALSE,
        }
    }

    pub fn query(&mut self, query: Query, address: Term, state: &SymbolicState) -> Term {
        // An indeterminate pointer has no object here, which hides that the answer depends on it.
        if self.program.checks_accesses || query == Query::IsBlock {
            self.depend_on(address, state);
        }

        let pointees = self.pointees(address);
        self.select(&pointees, |this, pointee| match query {
            Query::IsBlock => this.is_start_of_live(Home::Heap, pointee, state),
            Query::Extent => this.extent(pointee, false, state),
            Query::WritableExtent => this.extent(pointee, true, state),
        })
    }

    fn extent(&mut self, pointee: Pointee, is_to_write: bool, state: &SymbolicState) -> Term {
        let terms = &mut self.out.encoder.terms;
        let nothing = terms.constant(self.program.pointer, 0);
        let (Some(object), Some(contents)) = (
            self.space.object(pointee.base),
            state.heap.get(&pointee.base),
        ) else {
            return nothing;
        };
        if is_to_write && object.is_read_only() {
            return nothing;
        }

        let is_inside = terms.binary(BinOp::Le, pointee.offset, object.size);
        let is_valid = terms.and(is_inside, contents.live);
        let rest = terms.binary(BinOp::Sub, object.size, pointee.offset);
        terms.ite(is_valid, rest, nothing)
    }
}
