//! Taking values apart and putting them together, with the low byte first.

use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::logic::{Node, Term, Terms};

/// The part of a value that starts `at` bytes into it.
pub(super) fn piece(value: Term, at: u64, ty: Ty, terms: &mut Terms) -> Term {
    let whole = terms.ty(value);
    if whole.bits() == ty.bits() {
        return terms.reinterpret(ty, value);
    }

    let bits = terms.reinterpret(whole.unsigned(), value);
    let shifted = terms.with(BinOp::Shr, bits, (8 * at).into());
    let narrowed = terms.convert(ty.unsigned(), shifted);
    terms.reinterpret(ty, narrowed)
}

/// The value that is made of these unsigned pieces.
pub(super) fn assemble(pieces: &[Term], ty: Ty, terms: &mut Terms) -> Term {
    if let Some(whole) = whole_of(pieces, ty, terms) {
        return terms.reinterpret(ty, whole);
    }

    let mut whole = terms.constant(ty.unsigned(), 0);
    let mut done = 0;
    for &part in pieces {
        let widened = terms.convert(ty.unsigned(), part);
        let placed = terms.with(BinOp::Shl, widened, done.into());
        whole = terms.or(whole, placed);
        done += terms.ty(part).bits();
    }
    terms.reinterpret(ty, whole)
}

/// The value that the pieces were taken from, so that a pointer outlives a copy byte by byte.
fn whole_of(pieces: &[Term], ty: Ty, terms: &mut Terms) -> Option<Term> {
    let Node::Unary(UnOp::Convert, whole) = terms.node(*pieces.first()?) else {
        return None;
    };
    if terms.ty(whole).bits() != ty.bits() {
        return None;
    }

    let mut done = 0;
    for &part in pieces {
        let part_type = terms.ty(part);
        if piece(whole, done, part_type, terms) != part {
            return None;
        }
        done += part_type.bytes();
    }
    Some(whole)
}
