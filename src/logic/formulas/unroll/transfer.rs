//! Copying and filling ranges in bounded runs. A fill is a copy from an endless source.
//!
//! A short range at few possible offsets is copied cell by cell. Any other becomes one layer of the
//! target's background, whatever its size.

use super::access::{Access, with_sole_condition_dropped};
use super::executor::Executor;
use super::provenance::{Pointee, Pointees};
use super::space::Home;
use super::state::SymbolicState;
use crate::ir::machine::Ty;
use crate::logic::Term;
use crate::logic::formulas::heap::{Background, Contents};
use std::rc::Rc;

/// The most bytes that are copied cell by cell, counted for every offset of either side.
const MOST_BYTES_IN_CELLS: u64 = 1 << 14;

/// Where the bytes come from under a condition.
struct Source {
    contents: Rc<Contents>,
    offset: Term,
    condition: Term,
}

impl Executor<'_> {
    pub fn copy(&mut self, to: Term, from: Term, size: Term, state: &mut SymbolicState) {
        let size = self.size(size, state);
        if self.terms().as_const(size) == Some(0) {
            return;
        }

        let origins = self.locate(from, size, Access::Read, state);
        let targets = self.locate(to, size, Access::Write, state);

        // The ranges may overlap, so the sources are the objects as they are before any write.
        let heap = Rc::clone(&state.heap);
        let sources_at = |places: &[Pointee]| -> Vec<Source> {
            let source = |place: &Pointee| Source {
                contents: Rc::clone(&heap[&place.base]),
                offset: place.offset,
                condition: place.condition,
            };
            places.iter().map(source).collect()
        };

        let sources = sources_at(&origins);
        let places = self.few_places(&origins, size);
        let listed = places.map(|places| sources_at(&places));
        drop(heap);
        self.transfer(&targets, sources, listed, size, state);
    }

    /// Without a byte, the range becomes indeterminate, unless it is read-only.
    pub fn fill(&mut self, to: Term, size: Term, byte: Option<Term>, state: &mut SymbolicState) {
        let pointer = self.program.pointer;
        let zero = self.terms().constant(pointer, 0);
        let mut size = self.size(size, state);
        if byte.is_none() {
            let pointees = self.pointees(to);
            size = self.select(&pointees, |this, pointee| {
                let object = this.space.object(pointee.base);
                let is_read_only = object.is_some_and(|object| object.is_read_only());
                if is_read_only { zero } else { size }
            });
        }
        if size == zero {
            return;
        }

        let targets = self.locate(to, size, Access::Write, state);
        let background = match byte {
            Some(byte) if self.terms().as_const(byte) == Some(0) => Background::ZERO,
            Some(byte) => self.layers.uniform(byte),
            None => {
                // A declaration that is reached again forgets its variable, as a library call does
                // a buffer. So only the bytes of a static object are sure to be external.
                let is_static = |target: &Pointee| {
                    matches!(self.space.home(target.base), Some(Home::Static(_)))
                };
                self.layers.unknown(targets.iter().all(is_static))
            }
        };

        if let [only] = targets[..]
            && only.offset == zero
            && self.space.object(only.base).map(|object| object.size) == Some(size)
            && let Some(live) = state.heap.get(&only.base).map(|contents| contents.live)
        {
            let filled = Contents {
                live,
                ..Contents::new(background)
            };
            return state.set_object(only.base, filled);
        }

        let source = || Source {
            contents: Rc::new(Contents::new(background)),
            offset: zero,
            condition: Term::TRUE,
        };
        self.transfer(&targets, vec![source()], Some(vec![source()]), size, state);
    }

    /// All places of a range at concrete offsets, if it is short enough to go cell by cell.
    fn few_places(&mut self, pointees: &[Pointee], size: Term) -> Option<Pointees> {
        let bytes = self.terms().as_const(size)? as u64;
        let mut places = Pointees::new();
        for &pointee in pointees {
            let offsets = self.few_offsets(pointee, bytes)?;
            places.extend(self.at_each(pointee, &offsets));
        }

        let is_short = bytes.saturating_mul(places.len() as u64) <= MOST_BYTES_IN_CELLS;
        (is_short && !places.is_empty()).then(|| with_sole_condition_dropped(places))
    }

    /// `listed` has the same sources at concrete offsets.
    fn transfer(
        &mut self,
        targets: &[Pointee],
        sources: Vec<Source>,
        listed: Option<Vec<Source>>,
        size: Term,
        state: &mut SymbolicState,
    ) {
        if let Some(listed) = listed
            && let Some(places) = self.few_places(targets, size)
            && let Some(pieces) = self.pieces(&listed, size)
        {
            drop((sources, listed));
            return self.write_pieces(&places, &pieces, state);
        }

        for target in targets {
            for source in &sources {
                let condition = self.terms().and(target.condition, source.condition);
                let to = (&state.heap[&target.base], target.offset);
                let from = (&source.contents, source.offset);
                let copied = self.layers.copied(to, from, size, condition);
                state.set_object(target.base, copied);
            }
        }
    }

    /// The values in a range, each with its distance from the start. There is no answer where that
    /// might cut a pointer in a background to pieces.
    fn pieces(&mut self, sources: &[Source], size: Term) -> Option<Vec<(u64, Term)>> {
        let bytes = self.terms().as_const(size)? as u64;
        let mut starts = Vec::new();
        let mut hides_pointers = false;
        for source in sources {
            starts.push(self.terms().as_const(source.offset)? as u64);
            hides_pointers |= self.memory().may_hold_pointer(source.contents.background);
        }

        let mut pieces = Vec::new();
        let mut done = 0;
        while done < bytes {
            let ty = match self.cell_type(sources, &starts, done, bytes - done) {
                Some(ty) => ty,
                None if hides_pointers => return None,
                None => self.gap_type(sources, &starts, done, bytes - done),
            };
            let mut choice = None;
            for (source, start) in sources.iter().zip(&starts).rev() {
                let own = self
                    .memory()
                    .read_at(&source.contents, start.wrapping_add(done), ty);
                choice = Some(match choice {
                    Some(otherwise) => self.terms().ite(source.condition, own, otherwise),
                    None => own,
                });
            }
            pieces.push((done, choice?));
            done += ty.bytes();
        }
        Some(pieces)
    }

    /// The type of a cell that starts `done` bytes into one of the sources; a pointer's if any.
    fn cell_type(&self, sources: &[Source], starts: &[u64], done: u64, left: u64) -> Option<Ty> {
        let terms = &self.out.encoder.terms;
        let mut cells = Vec::new();
        for (source, start) in sources.iter().zip(starts) {
            let cell = source.contents.cells.get(&start.wrapping_add(done));
            cells.extend(cell.filter(|&&cell| terms.ty(cell).bytes() <= left));
        }

        let pointer = cells.iter().find(|&&cell| terms.holds_pointer(cell));
        pointer.or(cells.first()).map(|&cell| terms.ty(cell))
    }

    /// Where no cell starts, zeros go word by word, and all else byte by byte.
    fn gap_type(&self, sources: &[Source], starts: &[u64], done: u64, left: u64) -> Ty {
        let terms = &self.out.encoder.terms;
        let word = self.program.pointer;
        let mut is_zero_word = done.is_multiple_of(word.bytes()) && word.bytes() <= left;
        for (Source { contents, .. }, start) in sources.iter().zip(starts) {
            let cells = contents.overlapping(start.wrapping_add(done), word.bytes(), terms);
            is_zero_word &= cells.is_empty() && contents.background == Background::ZERO;
        }
        if is_zero_word { word } else { Ty::U8 }
    }

    fn write_pieces(
        &mut self,
        places: &[Pointee],
        pieces: &[(u64, Term)],
        state: &mut SymbolicState,
    ) {
        for place in places {
            let start = self.terms().as_const(place.offset);
            let Some((contents, start)) = state.object_mut(place.base).zip(start) else {
                continue;
            };
            for &(at, value) in pieces {
                let offset = (start as u64).wrapping_add(at);
                self.memory()
                    .write_at(contents, offset, value, place.condition);
            }
        }
    }
}
