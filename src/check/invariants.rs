//! The part of a proof's facts that can be shown to a user, as conditions in C over the variables
//! in scope.

use crate::domain::Interval;
use crate::evidence::Invariants;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, Program, Span, Var, VarId};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use std::collections::BTreeMap;

/// Only so many facts are tested for being implied by the others.
const MOST_TESTED_FACTS: usize = 40;

/// The facts that can be written at each loop's keyword. A loop that was inlined several times gets
/// their disjunction.
pub(super) fn for_users(model: &Model, facts: &Invariants) -> Vec<(Span, Expr)> {
    let program = &model.program;
    let mut by_loop: BTreeMap<Span, Vec<Expr>> = BTreeMap::new();
    for (point, facts) in facts {
        let Some(block) = point.block else {
            continue;
        };
        let Some(keyword) = program.functions[point.function].blocks[block].loop_keyword else {
            continue;
        };

        let writable = facts
            .iter()
            .filter(|fact| is_writable(program, fact, keyword));
        let invariant = Expr::all(strongest(writable.cloned().collect()));
        by_loop.entry(keyword).or_default().push(invariant);
    }

    by_loop
        .into_iter()
        .map(|(keyword, copies)| (keyword, Expr::any(copies)))
        .filter(|(_, invariant)| *invariant != Expr::TRUE)
        .collect()
}

fn is_writable(program: &Program, fact: &Expr, place: Span) -> bool {
    fact.vars()
        .iter()
        .all(|&var| is_visible(program, var, place))
        && !fact.contains(&|node| !exists_in_c(program, node))
}

/// Whether the variable has a name, and that name means this variable at `place`.
fn is_visible(program: &Program, var: VarId, place: Span) -> bool {
    let Some(own) = program.vars.get(var.index()) else {
        return false;
    };

    let in_scope =
        |var: &Var| var.name.is_some() && var.scope.is_none_or(|scope| scope.contains(place));
    let shadows =
        |other: &Var| other.name == own.name && in_scope(other) && other.scope > own.scope;
    in_scope(own) && !program.vars.iter().any(shadows)
}

/// Whether C has the node's operator and, on this target, its type.
fn exists_in_c(program: &Program, node: &Expr) -> bool {
    let has_operator = match node {
        Expr::Binary(_, op, _) => {
            op.tested_operation().is_none() && !matches!(op, BinOp::Pow | BinOp::Atan2)
        }
        Expr::Unary(_, op, _) => matches!(op, UnOp::Not | UnOp::Convert),
        _ => true,
    };
    has_operator && (node.ty() != Ty::I128 || program.pointer.bits() == 64)
}

/// Leaves out the short facts that the others evidently imply.
fn strongest(mut facts: Vec<Expr>) -> Vec<Expr> {
    for index in (0..facts.len().min(MOST_TESTED_FACTS)).rev() {
        let fact = facts.remove(index);

        // The fact is needed if it may be false while all the others are true.
        let mut stated: Vec<_> = facts
            .iter()
            .map(|other| (other.clone(), Interval::new(1, 1)))
            .collect();
        stated.push((fact.clone(), Interval::new(0, 0)));
        if Bounds::closed(&stated).is_some() {
            facts.insert(index, fact);
        }
    }
    facts
}
