//! Symbolic memory for bounded runs. Objects lie at concrete addresses, far apart, and hold terms at concrete offsets.

use super::Encoder;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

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

#[derive(Default)]
pub(super) struct Unknowns {
    havocs: FxHashMap<(u32, u64, u32), Term>,
    generations: u32,
}

impl Unknowns {
    pub fn fresh(&mut self) -> Background {
        self.generations += 1;
        Background::Unknown(self.generations)
    }
}

fn byte_of(value: Term, index: u64, encoder: &mut Encoder) -> Term {
    let bits = encoder
        .terms
        .reinterpret(encoder.terms.ty(value).unsigned(), value);
    let shifted = encoder.terms.with(BinOp::Shr, bits, (8 * index).into());
    encoder.terms.convert(Ty::U8, shifted)
}

impl Contents {
    /// The cells that share a byte with a range.
    fn overlapping(&self, offset: u64, bytes: u64, encoder: &Encoder) -> Vec<(u64, Term)> {
        let near = self
            .cells
            .range(offset.saturating_sub(15)..offset + bytes)
            .map(|(at, value)| (*at, *value));
        near.filter(|&(at, value)| at + encoder.terms.ty(value).bytes() > offset)
            .collect()
    }

    pub fn read(
        &self,
        offset: u64,
        ty: Ty,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) -> Term {
        match (
            &self.overlapping(offset, ty.bytes(), encoder)[..],
            self.background,
        ) {
            (&[(at, value)], _) if at == offset && encoder.terms.ty(value).bits() == ty.bits() => {
                encoder.terms.reinterpret(ty, value)
            }
            (&[(at, value)], _) if ty.bytes() == 1 => {
                let byte = byte_of(value, offset - at, encoder);
                encoder.terms.convert(ty, byte)
            }
            ([], Background::Zero) => encoder.terms.constant(ty, 0),
            ([], Background::Unknown(generation)) => {
                let havoc = *unknowns
                    .havocs
                    .entry((generation, offset, ty.bits()))
                    .or_insert_with(|| encoder.havoc(ty));
                encoder.terms.reinterpret(ty, havoc)
            }
            _ => {
                let mut whole = encoder.terms.constant(ty.unsigned(), 0);
                for index in 0..ty.bytes() {
                    let byte = self.read(offset + index, Ty::U8, encoder, unknowns);
                    let byte = encoder.terms.convert(ty.unsigned(), byte);
                    let placed = encoder.terms.with(BinOp::Shl, byte, (8 * index).into());
                    whole = encoder.terms.or(whole, placed);
                }
                encoder.terms.reinterpret(ty, whole)
            }
        }
    }

    /// Removes the cells in a range, keeping the bytes by which they stick out.
    pub fn clear(&mut self, offset: u64, bytes: u64, encoder: &mut Encoder) {
        for (at, old) in self.overlapping(offset, bytes, encoder) {
            self.cells.remove(&at);
            for index in (0..encoder.terms.ty(old).bytes())
                .filter(|index| !(offset..offset + bytes).contains(&(at + index)))
            {
                self.cells.insert(at + index, byte_of(old, index, encoder));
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
        let (mut pieces, mut done) = (Vec::new(), 0);
        while done < bytes {
            let whole = self
                .cells
                .get(&(offset + done))
                .copied()
                .filter(|&cell| done + encoder.terms.ty(cell).bytes() <= bytes);
            let piece =
                whole.unwrap_or_else(|| self.read(offset + done, Ty::U8, encoder, unknowns));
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
        let (size, live) = (
            encoder.terms.ite(condition, first.size, second.size),
            encoder.terms.ite(condition, first.live, second.live),
        );
        let mut merged = Contents {
            size,
            live,
            background,
            cells: first.cells.clone(),
        };
        let differing = |own: &'_ Contents, other: &'_ Contents| {
            own.cells
                .iter()
                .filter(|(at, value)| other.cells.get(at) != Some(value))
                .map(|(at, value)| (*at, *value))
                .collect::<Vec<_>>()
        };
        for (offset, cell) in [differing(second, first), differing(first, second)].concat() {
            let ty = encoder.terms.ty(cell);
            let (a, b) = (
                first.read(offset, ty, encoder, unknowns),
                second.read(offset, ty, encoder, unknowns),
            );
            let value = encoder.terms.ite(condition, a, b);
            merged.write(offset, value, encoder);
        }
        merged
    }
}
