//! Writes the 128-bit arithmetic of a condition in 64 bits where that gives the same values. A 32-bit target has no
//! wider type.

use super::enclosure::Enclosure;
use super::state::Enclosures;
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty, UnOp};

/// `None` unless each part of the expression fits the type.
fn retyped(expr: &Expr, ty: Ty, known: &Enclosures) -> Option<Expr> {
    let (Enclosure::Integers(low, high), _) = known.evaluate(expr) else {
        return None;
    };
    if low < ty.min() || high > ty.max() as i128 {
        return None;
    }

    match expr {
        Expr::Const(..) => Some(Expr::number(ty, low)),
        Expr::Unary(_, UnOp::Convert, inner) if inner.ty().bits() <= ty.bits() => {
            Some(inner.as_ref().clone().convert(ty))
        }
        Expr::Binary(
            _,
            op @ (BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Div | BinOp::Rem),
            pair,
        ) => Some(retyped(&pair.0, ty, known)?.binary(*op, retyped(&pair.1, ty, known)?)),
        _ => None,
    }
}

/// Each conjunct may count on those before it.
pub(crate) fn in_64_bits(condition: &Expr) -> Expr {
    let mut known = Enclosures::default();
    let mut conjuncts = Vec::new();
    for conjunct in condition.operands_of(BinOp::And) {
        conjuncts.push(conjunct.rewrite(&mut |node| match node {
            Expr::Binary(_, op, pair) if op.is_comparison() && pair.0.ty() == Ty::I128 => {
                let in_type = |ty| {
                    Some(retyped(&pair.0, ty, &known)?.binary(*op, retyped(&pair.1, ty, &known)?))
                };
                in_type(Ty::I64).or_else(|| in_type(Ty::U64))
            }
            _ => None,
        }));
        known.assume(conjunct, true);
    }
    Expr::all(conjuncts)
}
