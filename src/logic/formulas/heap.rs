//! Symbolic memory for bounded runs. Objects lie at concrete addresses, far apart, and hold terms
//! at concrete offsets.

use super::expression::Encoder;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

const WIDEST_CELL_BYTES: u64 = 16;

/// What the bytes that were never written hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Background {
    Zero,
    /// Havocs, which are the same for equal numbers.
    Unknown(u32),
}

#[derive(Clone)]
pub(super) struct Contents {
    pub size: Term,
    pub live: Term,
    pub background: Background,
    /// By offset; they do not overlap.
    pub cells: BTreeMap<u64, Term>,
}

/// The objects of one path, by base address.
pub(super) type Heap = BTreeMap<u64, Rc<Contents>>;

/// A place in an unknown background.
#[derive(PartialEq, Eq, Hash)]
struct Place {
    generation: u32,
    offset: u64,
    bits: u32,
}

#[derive(Default)]
pub(super) struct Unknowns {
    havocs: FxHashMap<Place, Term>,
    generations: u32,
}

impl Unknowns {
    pub fn fresh(&mut self) -> Background {
        self.generations += 1;
        Background::Unknown(self.generations)
    }

    /// Reading the same place again gives the same havoc.
    fn read(&mut self, generation: u32, offset: u64, ty: Ty, encoder: &mut Encoder) -> Term {
        let place = Place {
            generation,
            offset,
            bits: ty.bits(),
        };
        let havoc = self
            .havocs
            .entry(place)
            .or_insert_with(|| encoder.havoc(ty));
        encoder.terms.reinterpret(ty, *havoc)
    }
}

fn byte_of(value: Term, index: u64, encoder: &mut Encoder) -> Term {
    let terms = &mut encoder.terms;
    let bits = terms.reinterpret(terms.ty(value).unsigned(), value);
    let shifted = terms.with(BinOp::Shr, bits, (8 * index).into());
    terms.convert(Ty::U8, shifted)
}

impl Contents {
    /// A live object to which nothing has been written.
    pub fn new(size: Term, background: Background) -> Contents {
        Contents {
            size,
            live: Term::TRUE,
            background,
            cells: BTreeMap::new(),
        }
    }

    /// The cells that share a byte with a range.
    fn overlapping(&self, offset: u64, bytes: u64, encoder: &Encoder) -> Vec<(u64, Term)> {
        let earliest = offset.saturating_sub(WIDEST_CELL_BYTES - 1);
        self.cells
            .range(earliest..offset + bytes)
            .map(|(&at, &value)| (at, value))
            .filter(|&(at, value)| at + encoder.terms.ty(value).bytes() > offset)
            .collect()
    }

    pub fn read(
        &self,
        offset: u64,
        ty: Ty,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) -> Term {
        let cells = self.overlapping(offset, ty.bytes(), encoder);
        match cells[..] {
            [(at, value)] if at == offset && encoder.terms.ty(value).bits() == ty.bits() => {
                encoder.terms.reinterpret(ty, value)
            }
            [(at, value)] if ty.bytes() == 1 => {
                let byte = byte_of(value, offset - at, encoder);
                encoder.terms.convert(ty, byte)
            }
            [] => match self.background {
                Background::Zero => encoder.terms.constant(ty, 0),
                Background::Unknown(generation) => unknowns.read(generation, offset, ty, encoder),
            },
            _ => self.read_bytewise(offset, ty, encoder, unknowns),
        }
    }

    fn read_bytewise(
        &self,
        offset: u64,
        ty: Ty,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) -> Term {
        let mut whole = encoder.terms.constant(ty.unsigned(), 0);
        for index in 0..ty.bytes() {
            let byte = self.read(offset + index, Ty::U8, encoder, unknowns);
            let widened = encoder.terms.convert(ty.unsigned(), byte);
            let placed = encoder.terms.with(BinOp::Shl, widened, (8 * index).into());
            whole = encoder.terms.or(whole, placed);
        }
        encoder.terms.reinterpret(ty, whole)
    }

    /// Removes the cells in a range, keeping the bytes by which they stick out.
    pub fn clear(&mut self, offset: u64, bytes: u64, encoder: &mut Encoder) {
        let cleared = offset..offset + bytes;
        for (at, old) in self.overlapping(offset, bytes, encoder) {
            self.cells.remove(&at);
            for index in 0..encoder.terms.ty(old).bytes() {
                if !cleared.contains(&(at + index)) {
                    self.cells.insert(at + index, byte_of(old, index, encoder));
                }
            }
        }
    }

    pub fn write(&mut self, offset: u64, value: Term, encoder: &mut Encoder) {
        self.clear(offset, encoder.terms.ty(value).bytes(), encoder);
        self.cells.insert(offset, value);
    }

    /// A range as whole cells where it has them, and as bytes elsewhere.
    pub fn pieces(
        &self,
        offset: u64,
        bytes: u64,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) -> Vec<(u64, Term)> {
        let mut pieces = Vec::new();
        let mut done = 0;
        while done < bytes {
            let piece = match self.cells.get(&(offset + done)) {
                Some(&cell) if done + encoder.terms.ty(cell).bytes() <= bytes => cell,
                _ => self.read(offset + done, Ty::U8, encoder, unknowns),
            };
            pieces.push((done, piece));
            done += encoder.terms.ty(piece).bytes();
        }
        pieces
    }

    /// Is `first` where the condition holds, and `second` elsewhere.
    pub fn choose(
        condition: Term,
        first: &Contents,
        second: &Contents,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) -> Contents {
        let background = if first.background == second.background {
            first.background
        } else {
            unknowns.fresh()
        };
        let mut merged = Contents {
            size: encoder.terms.ite(condition, first.size, second.size),
            live: encoder.terms.ite(condition, first.live, second.live),
            background,
            cells: first.cells.clone(),
        };

        let differing = second.cells_not_in(first).chain(first.cells_not_in(second));
        for (offset, cell) in differing {
            let ty = encoder.terms.ty(cell);
            let in_first = first.read(offset, ty, encoder, unknowns);
            let in_second = second.read(offset, ty, encoder, unknowns);
            let value = encoder.terms.ite(condition, in_first, in_second);
            merged.write(offset, value, encoder);
        }
        merged
    }

    fn cells_not_in(&self, other: &Contents) -> impl Iterator<Item = (u64, Term)> {
        self.cells
            .iter()
            .filter(|(at, value)| other.cells.get(at) != Some(value))
            .map(|(&at, &value)| (at, value))
    }
}
