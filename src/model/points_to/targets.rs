//! What a value may point to, and how an expression passes on the targets of its operands.

use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, ObjectId, VarId};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// No element needs a greater alignment than this gives.
const MOST_LOW_ZEROS: u32 = 4;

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

/// The subtractions that move an address back by a number that is not a constant.
pub(super) type Moves = FxHashSet<Expr>;

/// The two sides of a subtraction whose result is taken to be a plain number.
pub(super) fn difference<'e>(expr: &'e Expr, moves: &Moves) -> Option<&'e (Expr, Expr)> {
    let Expr::Binary(_, BinOp::Sub, pair) = expr else {
        return None;
    };
    let is_move = pair.1.as_number().is_some() || (!moves.is_empty() && moves.contains(expr));
    (!is_move).then_some(pair)
}

/// How many of an integer's lowest bits are plainly 0, as in the size of a row.
fn low_zeros(index: &Expr) -> u32 {
    let zeros = match index {
        Expr::Const(_, bits) => bits.trailing_zeros(),
        Expr::Unary(_, UnOp::Convert, inner) if !inner.ty().is_float() => low_zeros(inner),
        Expr::Binary(_, BinOp::Mul, pair) => low_zeros(&pair.0) + low_zeros(&pair.1),
        _ => 0,
    };
    zeros.min(MOST_LOW_ZEROS)
}

/// The operands whose targets a value takes over, each with the distance that it moves them.
pub(super) fn flows<'e>(expr: &'e Expr, moves: &Moves) -> Vec<(&'e Expr, Congruence)> {
    if difference(expr, moves).is_some() {
        return vec![];
    }

    match expr {
        Expr::Offset(_, pair, scale) => {
            let by = match pair.1.as_number() {
                Some(index) => Congruence::constant(index.wrapping_mul((*scale).into())),
                None => Congruence::multiples_of(i128::from(*scale) << low_zeros(&pair.1)),
            };
            vec![(&pair.0, by)]
        }
        Expr::Unary(_, UnOp::Convert, inner) => vec![(inner, Congruence::constant(0))],
        Expr::Binary(ty, op @ (BinOp::Add | BinOp::Sub), pair)
            if let Some(distance) = pair.1.as_number() =>
        {
            // A large unsigned constant moves an address backwards.
            let distance = Ty::int(ty.bits(), true).number(ty.wrap(distance));
            let sign = if *op == BinOp::Add { 1 } else { -1 };
            vec![(&pair.0, Congruence::constant(distance.wrapping_mul(sign)))]
        }
        _ if expr.ty() == Ty::BOOL => vec![],
        _ => expr
            .children()
            .map(|child| (child, Congruence::multiples_of(1)))
            .collect(),
    }
}
