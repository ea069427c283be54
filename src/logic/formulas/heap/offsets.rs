//! What the shape of a symbolic offset tells about its values.

use super::Memory;
use crate::ir::machine::{BinOp, UnOp};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// At most so many low bits of an offset are followed.
const MOST_KNOWN_BITS: u32 = 12;

/// The numbers that have the low `bits` of `low`. Wrapping around preserves no other congruence.
#[derive(Clone, Copy)]
pub(in crate::logic::formulas) struct Residue {
    bits: u32,
    low: u64,
}

impl Residue {
    const ANY: Residue = Residue { bits: 0, low: 0 };

    fn new(bits: u32, value: u64) -> Residue {
        let bits = bits.min(MOST_KNOWN_BITS);
        Residue {
            bits,
            low: value % (1 << bits),
        }
    }

    fn zeros(self) -> u32 {
        self.bits.min(self.low.trailing_zeros())
    }

    /// The greatest power of two that is known to divide its members.
    pub fn alignment(self) -> u64 {
        1 << self.zeros()
    }

    pub fn has(self, number: u64) -> bool {
        number % (1 << self.bits) == self.low
    }

    pub fn members(self, range: Range<u64>) -> impl Iterator<Item = u64> {
        let step = 1 << self.bits;
        let skipped = self.low.wrapping_sub(range.start) % step;
        (range.start.saturating_add(skipped)..range.end).step_by(step as usize)
    }

    fn after(self, op: BinOp, other: Residue) -> Residue {
        let bits = self.bits.min(other.bits);
        match op {
            BinOp::Add => Residue::new(bits, self.low + other.low),
            BinOp::Sub => Residue::new(bits, self.low.wrapping_sub(other.low)),
            BinOp::Or => Residue::new(bits, self.low | other.low),
            BinOp::Mul => {
                let bits = (self.bits + other.zeros()).min(other.bits + self.zeros());
                Residue::new(bits, self.low * other.low)
            }
            BinOp::And => {
                let zeros = self.zeros().max(other.zeros());
                Residue::new(bits.max(zeros), self.low & other.low)
            }
            _ => Residue::ANY,
        }
    }

    fn join(self, other: Residue) -> Residue {
        let agreeing = (self.low ^ other.low).trailing_zeros();
        Residue::new(self.bits.min(other.bits).min(agreeing), self.low)
    }
}

impl Memory<'_> {
    pub fn residue(&mut self, term: Term) -> Residue {
        if let Some(&known) = self.layers.residues.get(&term) {
            return known;
        }

        let terms = &self.encoder.terms;
        let ty = terms.ty(term);
        let found = match terms.node(term) {
            _ if ty.is_float() => Residue::ANY,
            Node::Const(bits) => Residue::new(ty.bits(), bits as u64),
            Node::Unary(UnOp::Convert, a) => self.residue(a),
            Node::Binary(BinOp::Shl, a, b) => match terms.as_const(b) {
                Some(count) if count < ty.bits().min(u32::BITS).into() => {
                    let inner = self.residue(a);
                    Residue::new(inner.bits + count as u32, inner.low << count)
                }
                _ => Residue::ANY,
            },
            Node::Binary(op, a, b) => self.residue(a).after(op, self.residue(b)),
            Node::Ite(_, a, b) => self.residue(a).join(self.residue(b)),
            _ => Residue::ANY,
        };

        let residue = Residue::new(found.bits.min(ty.bits()), found.low);
        self.layers.residues.insert(term, residue);
        residue
    }
}

/// A term as a symbolic part, if it has one, plus a constant.
fn split(term: Term, terms: &Terms) -> (Option<Term>, i128) {
    match terms.node(term) {
        Node::Const(bits) => (None, bits as i128),
        Node::Binary(BinOp::Add, a, b) if let Some(bits) = terms.as_const(b) => {
            (Some(a), bits as i128)
        }
        _ => (Some(term), 0),
    }
}

/// `to - from`, with a symbolic part that they share cancelled.
pub(in crate::logic::formulas) fn distance(from: Term, to: Term, terms: &mut Terms) -> Term {
    let ty = terms.ty(from);
    match (split(from, terms), split(to, terms)) {
        ((first, start), (second, end)) if first == second => {
            terms.constant(ty, ty.wrap(end - start))
        }
        _ => terms.binary(BinOp::Sub, to, from),
    }
}

/// The constants that a term chooses from, ascending, unless it may be something else.
pub(in crate::logic::formulas) fn constants_of(choice: Term, terms: &Terms) -> Option<Vec<u64>> {
    let mut constants = Vec::new();
    let mut seen = FxHashSet::default();
    let mut work = vec![choice];
    while let Some(term) = work.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Const(bits) => constants.push(bits as u64),
            Node::Ite(_, a, b) => work.extend([a, b]),
            _ => return None,
        }
    }

    constants.sort_unstable();
    Some(constants)
}
