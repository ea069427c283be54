//! Confirms a run that is too long to watch, by a set of states that it cannot leave: it never ends or, with a ranking
//! function, it ends in an error.

use super::refusal::{Checked, UNCONFIRMED};
use super::subject::Subject;
use super::{induction, ranking};
use crate::budget::Budget;
use crate::evidence::ranking::ClosedSet;
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, Expr, SiteId, Stmt, VarId};
use crate::model::{Arrays, Faults, Model, Runs};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Returns the model that the set is about.
pub(super) fn check(
    subject: &Subject,
    set: &ClosedSet,
    streams: &BTreeMap<SiteId, Bits>,
    budget: &Budget,
) -> Checked<Arc<Model>> {
    let model = subject.models.get(set.recipe, budget)?;
    let runs = if set.end.is_some() {
        Runs::ToErrors
    } else {
        Runs::Whole
    };
    let shows_every_run = set.recipe.faults == Faults::All
        && set.recipe.arrays == Arrays::FirstCells
        && set.recipe.runs == runs
        && model.program.functions.len() == 1;
    if !shows_every_run || !admits(&set.entry, streams, &model) {
        return Err(UNCONFIRMED);
    }

    let steady = model.steady(&set.entry, set.end.as_ref().map(|&(error, _)| error));
    induction::check_defined(&steady, &set.facts, budget)?;
    if let Some((_, ranks)) = &set.end {
        ranking::check(&steady, &set.facts, ranks, budget)?;
    }
    Ok(model)
}

/// Whether the condition is about streams alone, and holds of these.
fn admits(entry: &Expr, streams: &BTreeMap<SiteId, Bits>, model: &Model) -> bool {
    let program = &model.program;
    let site = |var: VarId| Some(SiteId::at(var.index().checked_sub(program.vars.len())?));
    let is_stream = |ty: Ty, var: VarId| {
        let own = site(var).and_then(|site| program.sites.get(site.index()));
        own.is_some_and(|own| own.ty == ty)
    };
    if entry.ty() != Ty::BOOL
        || entry.contains(&|node| matches!(node, Expr::Var(ty, var) if !is_stream(*ty, *var)))
    {
        return false;
    }

    let value = |var: VarId| {
        site(var)
            .and_then(|site| streams.get(&site).copied())
            .unwrap_or(0)
    };
    entry.evaluate(&value) == (1, None)
}

/// Whether a run has read all its inputs when it first comes to a loop.
pub(super) fn reads_before_loops(model: &Model) -> bool {
    let reads = |block: &Block| {
        block
            .steps
            .iter()
            .any(|step| matches!(step.stmt, Stmt::Input(..)))
    };
    let may_read = model.start().reaching(reads);
    !model.loops.heads().any(|head| may_read[head.index()])
}
