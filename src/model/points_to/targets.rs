//! What a value may point to, and how an expression passes on the targets of its operands.

use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, ObjectId, VarId};
use std::collections::BTreeMap;

/// A static object, or all the objects that one statement allocates, named by the variable that
/// receives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::model) enum MemoryRegion {
    Static(ObjectId),
    Allocated(VarId),
}

/// The regions that a value may point into, each with the offsets that it may have there.
pub(in crate::model) type Targets = BTreeMap<MemoryRegion, Congruence>;

/// Adds the targets `from`, moved by `by` bytes. Returns whether that changed anything.
pub(super) fn add_targets(into: &mut Targets, from: &Targets, by: &Congruence) -> bool {
    let mut has_changed = false;
    for (region, offsets) in from {
        let moved = offsets.add(by);
        let joined = match into.get(region) {
            Some(known) => known.join(&moved),
            None => moved,
        };

        let previous = into.insert(*region, joined.clone());
        has_changed |= previous != Some(joined);
    }
    has_changed
}

/// The operands whose targets a value takes over, each with the distance that it moves them.
pub(super) fn flows(expr: &Expr) -> Vec<(&Expr, Congruence)> {
    if pointer_difference(expr).is_some() {
        return vec![];
    }

    match expr {
        Expr::Offset(_, pair, scale) => vec![(&pair.0, distance(&pair.1, *scale))],
        Expr::Unary(_, UnOp::Convert, inner) => vec![(inner, Congruence::constant(0))],
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub), pair) if pair.1.as_number().is_some() => {
            let sign = if *op == BinOp::Add { 1 } else { -1 };
            vec![(&pair.0, distance(&pair.1, sign))]
        }
        _ if expr.ty() == Ty::BOOL => vec![],
        _ => expr
            .children()
            .map(|child| (child, Congruence::multiples_of(1)))
            .collect(),
    }
}

/// The values that `index * scale` may have.
fn distance(index: &Expr, scale: i64) -> Congruence {
    let Expr::Const(ty, bits) = index else {
        return Congruence::multiples_of(scale.into());
    };

    // A large unsigned constant moves an address backwards.
    let signed = Ty::int(ty.bits().max(32), true);
    let index = signed.number(ty.number(*bits) as u128);
    Congruence::constant(index.wrapping_mul(scale.into()))
}

/// The two sides, if the expression has the form that subtracting pointers gives.
pub(in crate::model) fn pointer_difference(expr: &Expr) -> Option<&(Expr, Expr)> {
    let Expr::Unary(outer_ty, UnOp::Convert, inner) = expr else {
        return None;
    };
    let Expr::Binary(inner_ty, BinOp::Sub, pair) = &**inner else {
        return None;
    };

    let becomes_signed = outer_ty.is_signed() && !inner_ty.is_signed();
    (becomes_signed && pair.1.as_number().is_none()).then_some(pair)
}
