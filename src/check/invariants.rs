//! The part of a proof's facts that can be shown to a user, as conditions in C over the variables in scope.

use crate::domain::Interval;
use crate::evidence::Invariants;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Span, VarId};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use std::collections::BTreeMap;

/// The facts that can be written at each loop's keyword. A loop that was inlined several times gets their disjunction.
pub(super) fn for_users(model: &Model, facts: &Invariants) -> Vec<(Span, Expr)> {
    let vars = &model.program.vars;
    let mut by_loop: BTreeMap<Span, Vec<Expr>> = BTreeMap::new();
    for (point, facts) in facts {
        let Some(keyword) = point
            .block
            .and_then(|block| model.program.functions[point.function].blocks[block].loop_keyword)
        else {
            continue;
        };
        let in_scope = |var: &crate::ir::Var| {
            var.name.is_some() && var.scope.is_none_or(|scope| scope.contains(keyword))
        };
        let is_shadowed = |own: &crate::ir::Var| {
            vars.iter()
                .any(|other| other.name == own.name && in_scope(other) && other.scope > own.scope)
        };
        let is_visible = |var: &VarId| {
            vars.get(var.index())
                .is_some_and(|var| in_scope(var) && !is_shadowed(var))
        };
        let is_c = |node: &Expr| match node {
            Expr::Binary(_, op, _) => op.tested_operation().is_none() && !matches!(op, BinOp::Pow | BinOp::Atan2),
            Expr::Unary(_, op, _) => matches!(op, crate::ir::machine::UnOp::Not | crate::ir::machine::UnOp::Convert),
            _ => true,
        } && (node.ty() != Ty::I128 || model.program.pointer.bits() == 64);
        let writable = facts.iter().filter(|fact| {
            fact.vars().iter().all(is_visible) && !fact.contains(&|node| !is_c(node))
        });
        by_loop
            .entry(keyword)
            .or_default()
            .push(Expr::all(strongest(writable.cloned().collect())));
    }
    by_loop
        .into_iter()
        .map(|(keyword, copies)| (keyword, Expr::any(copies)))
        .filter(|(_, invariant)| *invariant != Expr::TRUE)
        .collect()
}

/// Leaves out the short facts that the others evidently imply.
fn strongest(mut facts: Vec<Expr>) -> Vec<Expr> {
    for index in (0..facts.len().min(40)).rev() {
        let fact = facts.remove(index);
        let stated: Vec<_> = facts
            .iter()
            .map(|other| (other.clone(), Interval::new(1, 1)))
            .chain([(fact.clone(), Interval::new(0, 0))])
            .collect();
        if Bounds::closed(&stated).is_some() {
            facts.insert(index, fact);
        }
    }
    facts
}
