//! The bytes of objects in bounded runs.
//!
//! An object has *cells*, which are terms at concrete offsets, over a *background* that holds all
//! other bytes. The background is an array in the sense of McCarthy, and a read of it is reduced to
//! a choice among the writes at once (`layers`). So an object costs what is done to it, whatever
//! its size, and the solver sees nothing but bit-vectors.
//!
//! A read means something only where it lies within its object.

mod layers;
mod offsets;
mod pieces;

pub(super) use layers::{Background, Layers};
pub(super) use offsets::{constants_of, distance};

use super::expression::Encoder;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::{Term, Terms};
use pieces::{assemble, piece};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

const WIDEST_CELL_BYTES: u64 = 16;

#[derive(Clone)]
pub(super) struct Contents {
    pub live: Term,
    pub background: Background,
    /// By offset; they do not overlap.
    pub cells: BTreeMap<u64, Term>,
}

/// The objects of one path, by base address.
pub(super) type Heap = BTreeMap<u64, Rc<Contents>>;

impl Contents {
    /// A live object to which nothing has been written.
    pub fn new(background: Background) -> Contents {
        Contents {
            live: Term::TRUE,
            background,
            cells: BTreeMap::new(),
        }
    }

    /// The cells that share a byte with a range.
    pub fn overlapping(&self, offset: u64, bytes: u64, terms: &Terms) -> Vec<(u64, Term)> {
        let earliest = offset.saturating_sub(WIDEST_CELL_BYTES - 1);
        self.cells
            .range(earliest..offset.saturating_add(bytes))
            .map(|(&at, &value)| (at, value))
            .filter(|&(at, value)| at.saturating_add(terms.ty(value).bytes()) > offset)
            .collect()
    }

    /// Replaces what a value covers, keeping the bytes by which other cells stick out.
    pub fn set_cell(&mut self, offset: u64, value: Term, terms: &mut Terms) {
        let bytes = terms.ty(value).bytes();
        let covered = offset..offset.saturating_add(bytes);
        for (at, old) in self.overlapping(offset, bytes, terms) {
            self.cells.remove(&at);
            for index in 0..terms.ty(old).bytes() {
                let place = at.saturating_add(index);
                if !covered.contains(&place) {
                    self.cells.insert(place, piece(old, index, Ty::U8, terms));
                }
            }
        }
        self.cells.insert(offset, value);
    }

    fn cells_not_in(&self, other: &Contents) -> impl Iterator<Item = (u64, Term)> {
        self.cells
            .iter()
            .filter(|(at, value)| other.cells.get(at) != Some(value))
            .map(|(&at, &value)| (at, value))
    }
}

/// What it takes to read and write contents.
pub(super) struct Memory<'a> {
    pub encoder: &'a mut Encoder,
    pub layers: &'a mut Layers,
}

impl Memory<'_> {
    pub fn terms(&mut self) -> &mut Terms {
        &mut self.encoder.terms
    }

    fn offset(&mut self, number: u64) -> Term {
        let ty = self.layers.pointer;
        self.terms().constant(ty, number.into())
    }

    pub fn read(&mut self, contents: &Contents, offset: Term, ty: Ty) -> Term {
        if let Some(at) = self.terms().as_const(offset) {
            return self.read_at(contents, at as u64, ty);
        }

        let mut value = self.read_background(contents.background, offset, ty);
        for at in self.offsets_touching_cells(contents, offset, ty.bytes()) {
            let is_here = self.terms().with(BinOp::Eq, offset, at.into());
            if is_here != Term::FALSE {
                let here = self.read_at(contents, at, ty);
                value = self.terms().ite(is_here, here, value);
            }
        }
        value
    }

    pub fn read_at(&mut self, contents: &Contents, offset: u64, ty: Ty) -> Term {
        let terms = &mut self.encoder.terms;
        match contents.overlapping(offset, ty.bytes(), terms)[..] {
            [(at, cell)] if at <= offset && offset - at + ty.bytes() <= terms.ty(cell).bytes() => {
                piece(cell, offset - at, ty, terms)
            }
            [] => {
                let offset = self.offset(offset);
                self.read_background(contents.background, offset, ty)
            }
            _ => {
                let bytes: Vec<Term> = (0..ty.bytes())
                    .map(|index| self.read_at(contents, offset.wrapping_add(index), Ty::U8))
                    .collect();
                assemble(&bytes, ty, self.terms())
            }
        }
    }

    /// Writes where the condition holds.
    pub fn write(&mut self, contents: &mut Contents, offset: Term, value: Term, condition: Term) {
        if let Some(at) = self.terms().as_const(offset) {
            return self.write_at(contents, at as u64, value, condition);
        }

        let bytes = self.terms().ty(value).bytes();
        for at in self.offsets_touching_cells(contents, offset, bytes) {
            let is_here = self.terms().with(BinOp::Eq, offset, at.into());
            let happens = self.terms().and(condition, is_here);
            self.write_at(contents, at, value, happens);
        }

        let before = contents.background;
        let after = self.layers.stored(before, offset, value);
        contents.background = self.layers.either(condition, after, before);
    }

    pub fn write_at(&mut self, contents: &mut Contents, offset: u64, value: Term, condition: Term) {
        let new = match condition {
            Term::FALSE => return,
            Term::TRUE => value,
            _ => {
                let ty = self.terms().ty(value);
                let old = self.read_at(contents, offset, ty);
                self.terms().ite(condition, value, old)
            }
        };
        contents.set_cell(offset, new, self.terms());
    }

    /// The values that a symbolic offset may have and at which an access meets a cell, ascending.
    fn offsets_touching_cells(
        &mut self,
        contents: &Contents,
        offset: Term,
        bytes: u64,
    ) -> Vec<u64> {
        let residue = self.residue(offset);
        let highest = self.layers.pointer.mask() as u64;
        let mut offsets = Vec::new();
        for (&at, &cell) in &contents.cells {
            let first = at.saturating_sub(bytes - 1);
            let end = at.saturating_add(self.terms().ty(cell).bytes());
            let first_new = offsets
                .last()
                .map_or(first, |&last: &u64| first.max(last + 1));
            offsets.extend(residue.members(first_new..end.min(highest)));
        }
        offsets
    }

    /// Is `first` where the condition holds, and `second` elsewhere.
    pub fn choose(&mut self, condition: Term, first: &Contents, second: &Contents) -> Contents {
        let mut merged = Contents {
            live: self.terms().ite(condition, first.live, second.live),
            background: self
                .layers
                .either(condition, first.background, second.background),
            cells: first.cells.clone(),
        };

        // Of cells that overlap, the last stays whole. That should be a pointer, which keeps its
        // object so, or else the narrowest, which an indeterminate neighbour then leaves alone.
        let terms = &self.encoder.terms;
        let mut differing: Vec<(u64, Term)> = second.cells_not_in(first).collect();
        differing.extend(first.cells_not_in(second));
        differing.sort_by_key(|&(_, cell)| {
            let bytes = terms.ty(cell).bytes();
            (terms.holds_pointer(cell).then_some(bytes), Reverse(bytes))
        });

        for (offset, cell) in differing {
            let ty = self.terms().ty(cell);
            let in_first = self.read_at(first, offset, ty);
            let in_second = self.read_at(second, offset, ty);
            let value = self.terms().ite(condition, in_first, in_second);
            merged.set_cell(offset, value, self.terms());
        }
        merged
    }
}
