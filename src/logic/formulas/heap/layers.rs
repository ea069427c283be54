//! Backgrounds: arrays of bytes, each a layer over older ones.
//!
//! A read goes down through the layers by the axiom of read over write. Ranges that are copied or
//! filled are layers too, as in Falke, Merz and Sinz, "Extending the Theory of Arrays: memset,
//! memcpy, and Beyond". An unknown array remembers what was read from it, which is Ackermann's
//! reduction: two reads agree on the bytes that they share, whatever their widths.

use super::offsets::{Residue, distance};
use super::pieces::{assemble, piece};
use super::{Contents, Memory};
use crate::ir::machine::{BinOp, Ty};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// At most so many places of a background are taken to hold pointers.
const MOST_POINTER_PLACES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::logic::formulas) struct Background(usize);

impl Background {
    pub const ZERO: Background = Background(0);
}

#[derive(Clone)]
enum Layer {
    Zero,
    /// This byte everywhere.
    Uniform(Term),
    /// Havocs, and whether they are external.
    Unknown(bool),
    /// The bytes of an unknown array that nothing has read yet.
    Unread(bool),
    /// An object as it once was.
    Snapshot(Rc<Contents>),
    Store {
        offset: Term,
        value: Term,
        below: Background,
    },
    Range(Range),
    Either(Term, Background, Background),
}

/// `size` bytes at `start` are those of `source` at `from`. Neither range wraps around.
#[derive(Clone, Copy)]
struct Range {
    start: Term,
    size: Term,
    source: Background,
    from: Term,
    below: Background,
}

pub(in crate::logic::formulas) struct Layers {
    pub(super) pointer: Ty,
    all: Vec<Layer>,
    /// For an unknown array, what has been read from it.
    revealed: FxHashMap<Background, Contents>,
    reads: FxHashMap<(Background, Term, Ty), Term>,
    pointer_places: FxHashMap<(Background, bool), Rc<[Term]>>,
    pub(super) residues: FxHashMap<Term, Residue>,
}

impl Layers {
    pub fn new(pointer: Ty) -> Layers {
        Layers {
            pointer,
            all: vec![Layer::Zero],
            revealed: FxHashMap::default(),
            reads: FxHashMap::default(),
            pointer_places: FxHashMap::default(),
            residues: FxHashMap::default(),
        }
    }

    fn add(&mut self, layer: Layer) -> Background {
        self.all.push(layer);
        Background(self.all.len() - 1)
    }

    pub fn uniform(&mut self, byte: Term) -> Background {
        self.add(Layer::Uniform(byte))
    }

    pub fn unknown(&mut self, is_external: bool) -> Background {
        self.add(Layer::Unknown(is_external))
    }

    pub(super) fn stored(&mut self, below: Background, offset: Term, value: Term) -> Background {
        self.add(Layer::Store {
            offset,
            value,
            below,
        })
    }

    pub(super) fn either(&mut self, condition: Term, a: Background, b: Background) -> Background {
        match condition {
            Term::FALSE => b,
            _ if condition == Term::TRUE || a == b => a,
            _ => self.add(Layer::Either(condition, a, b)),
        }
    }

    fn snapshot(&mut self, contents: &Rc<Contents>) -> Background {
        if contents.cells.is_empty() {
            contents.background
        } else {
            self.add(Layer::Snapshot(Rc::clone(contents)))
        }
    }

    /// The target after a copy, where the condition holds. Each side comes with its offset.
    pub fn copied(
        &mut self,
        (target, start): (&Rc<Contents>, Term),
        (source, from): (&Rc<Contents>, Term),
        size: Term,
        condition: Term,
    ) -> Contents {
        let below = self.snapshot(target);
        let source = self.snapshot(source);
        let after = self.add(Layer::Range(Range {
            start,
            size,
            source,
            from,
            below,
        }));
        Contents {
            live: target.live,
            ..Contents::new(self.either(condition, after, below))
        }
    }
}

impl Memory<'_> {
    pub(super) fn read_background(&mut self, background: Background, offset: Term, ty: Ty) -> Term {
        if let Some(&known) = self.layers.reads.get(&(background, offset, ty)) {
            return known;
        }

        let value = match self.layers.all[background.0].clone() {
            Layer::Zero => return self.terms().constant(ty, 0),
            Layer::Uniform(byte) => {
                return assemble(&vec![byte; ty.bytes() as usize], ty, self.terms());
            }
            Layer::Unread(is_external) => self.encoder.unknown(ty, is_external),
            Layer::Unknown(is_external) => self.reveal(background, is_external, offset, ty),
            Layer::Snapshot(contents) => self.read(&contents, offset, ty),
            Layer::Store {
                offset: start,
                value,
                below,
            } => self.read_over_store(start, value, below, offset, ty),
            Layer::Range(range) => self.read_over_range(range, offset, ty),
            Layer::Either(condition, a, b) => {
                let first = self.read_background(a, offset, ty);
                let second = self.read_background(b, offset, ty);
                self.terms().ite(condition, first, second)
            }
        };
        self.layers.reads.insert((background, offset, ty), value);
        value
    }

    fn reveal(&mut self, unknown: Background, is_external: bool, offset: Term, ty: Ty) -> Term {
        let mut revealed = match self.layers.revealed.remove(&unknown) {
            Some(revealed) => revealed,
            None => Contents::new(self.layers.add(Layer::Unread(is_external))),
        };

        let value = self.read(&revealed, offset, ty);
        match self.terms().as_const(offset) {
            Some(at) => revealed.set_cell(at as u64, value, self.terms()),
            None => revealed.background = self.layers.stored(revealed.background, offset, value),
        }
        self.layers.revealed.insert(unknown, revealed);
        value
    }

    fn read_over_store(
        &mut self,
        start: Term,
        stored: Term,
        below: Background,
        offset: Term,
        ty: Ty,
    ) -> Term {
        let width = ty.bytes() as i64;
        let stored_width = self.terms().ty(stored).bytes() as i64;
        let is_covered = |shift: i64| 0 <= shift && shift + width <= stored_width;

        // How far the read starts after the store, if they overlap.
        let gap = distance(start, offset, self.terms());
        let residue = self.residue(gap);
        let mut overlaps = Vec::new();
        for shift in (1 - width..stored_width).filter(|&shift| residue.has(shift as u64)) {
            let happens = if self.terms().as_const(gap).is_some() {
                self.terms().with(BinOp::Eq, gap, shift.into())
            } else {
                let shifted = self.terms().with(BinOp::Add, start, shift.into());
                self.terms().equal(offset, shifted)
            };
            match happens {
                Term::FALSE => {}
                Term::TRUE if is_covered(shift) => {
                    return piece(stored, shift as u64, ty, self.terms());
                }
                _ => overlaps.push((shift, happens)),
            }
        }

        let old = self.read_background(below, offset, ty);
        let terms = self.terms();
        let mut value = old;
        for (shift, happens) in overlaps {
            let new = if is_covered(shift) {
                piece(stored, shift as u64, ty, terms)
            } else {
                let byte = |index: i64| match index + shift {
                    at if (0..stored_width).contains(&at) => {
                        piece(stored, at as u64, Ty::U8, terms)
                    }
                    _ => piece(old, index as u64, Ty::U8, terms),
                };
                let bytes: Vec<Term> = (0..width).map(byte).collect();
                assemble(&bytes, ty, terms)
            };
            value = terms.ite(happens, new, value);
        }
        value
    }

    /// The read is made in pieces so small that none lies across an end of the range.
    fn read_over_range(&mut self, range: Range, offset: Term, ty: Ty) -> Term {
        let gap = distance(range.start, offset, self.terms());
        let alignment = self.residue(gap).alignment();
        let step = alignment.min(self.residue(range.size).alignment());
        if step >= ty.bytes() {
            let is_inside = self.is_in_range(range, offset);
            return self.read_either_side(range, is_inside, offset, ty);
        }

        let mut places = Vec::new();
        let mut is_inside = Term::TRUE;
        let mut is_outside = Term::TRUE;
        for at in (0..ty.bytes()).step_by(step as usize) {
            let place = self.terms().with(BinOp::Add, offset, at.into());
            let is_in_range = self.is_in_range(range, place);
            is_inside = self.terms().and(is_inside, is_in_range);
            is_outside = self.terms().and_not(is_outside, is_in_range);
            places.push((place, is_in_range));
        }
        let is_on_one_side = self.terms().or(is_inside, is_outside);
        if is_on_one_side == Term::TRUE {
            return self.read_either_side(range, is_inside, offset, ty);
        }

        let piece_type = Ty::int(8 * step as u32, false);
        let mut pieces = Vec::new();
        for (place, is_in_range) in places {
            pieces.push(self.read_either_side(range, is_in_range, place, piece_type));
        }
        let mixed = assemble(&pieces, ty, self.terms());
        if !self.terms().holds_pointer(mixed) {
            return mixed;
        }

        // A pointer keeps its object only if it is read whole.
        let whole = self.read_either_side(range, is_inside, offset, ty);
        self.terms().ite(is_on_one_side, whole, mixed)
    }

    fn is_in_range(&mut self, range: Range, offset: Term) -> Term {
        let terms = self.terms();
        let is_before = terms.binary(BinOp::Lt, offset, range.start);
        if is_before == Term::TRUE {
            return Term::FALSE;
        }
        let gap = distance(range.start, offset, terms);
        terms.binary(BinOp::Lt, gap, range.size)
    }

    fn read_either_side(&mut self, range: Range, is_inside: Term, offset: Term, ty: Ty) -> Term {
        if is_inside == Term::FALSE {
            return self.read_background(range.below, offset, ty);
        }

        let gap = distance(range.start, offset, self.terms());
        let in_source = self.terms().binary(BinOp::Add, range.from, gap);
        let new = self.read_background(range.source, in_source, ty);
        if is_inside == Term::TRUE {
            return new;
        }

        let old = self.read_background(range.below, offset, ty);
        self.terms().ite(is_inside, new, old)
    }

    /// The offsets at which a pointer may start. With `in_numbers`, any number may be one.
    pub fn pointer_places(&mut self, contents: &Contents, in_numbers: bool) -> Vec<Term> {
        let mut places = self.places_in(contents.background, in_numbers).to_vec();
        for (&at, &cell) in &contents.cells {
            if in_numbers || self.terms().holds_pointer(cell) {
                let start = self.offset(at);
                self.add_words(start, cell, &mut places);
            }
        }
        places
    }

    pub fn may_hold_pointer(&mut self, background: Background) -> bool {
        !self.places_in(background, false).is_empty()
    }

    fn add_words(&mut self, start: Term, value: Term, places: &mut Vec<Term>) {
        let word = self.layers.pointer.bytes() as usize;
        for at in (0..self.terms().ty(value).bytes()).step_by(word) {
            places.push(self.terms().with(BinOp::Add, start, at.into()));
        }
    }

    fn places_in(&mut self, background: Background, in_numbers: bool) -> Rc<[Term]> {
        if let Some(known) = self.layers.pointer_places.get(&(background, in_numbers)) {
            return Rc::clone(known);
        }

        let mut places = Vec::new();
        match self.layers.all[background.0].clone() {
            Layer::Zero | Layer::Uniform(_) | Layer::Unknown(_) | Layer::Unread(_) => {
                return Rc::default();
            }
            Layer::Snapshot(contents) => places = self.pointer_places(&contents, in_numbers),
            Layer::Store {
                offset,
                value,
                below,
            } => {
                places.extend(self.places_in(below, in_numbers).iter());
                if in_numbers || self.terms().holds_pointer(value) {
                    self.add_words(offset, value, &mut places);
                }
            }
            Layer::Range(range) => {
                places.extend(self.places_in(range.below, in_numbers).iter());
                for &place in self.places_in(range.source, in_numbers).iter() {
                    let gap = distance(range.from, place, self.terms());
                    places.push(self.terms().binary(BinOp::Add, range.start, gap));
                }
            }
            Layer::Either(_, a, b) => {
                places.extend(self.places_in(a, in_numbers).iter());
                places.extend(self.places_in(b, in_numbers).iter());
            }
        }
        places.sort_unstable();
        places.dedup();
        places.truncate(MOST_POINTER_PLACES);

        let places: Rc<[Term]> = places.into();
        let key = (background, in_numbers);
        self.layers.pointer_places.insert(key, Rc::clone(&places));
        places
    }
}
