//! What the analyses see and find, for those who want to look inside. None of it is confirmed.

use crate::budget::{Budget, Limited};
use crate::domain::{Under, ZPolyhedron};
use crate::engine::polyhedra::sufficient::{self, Goal};
use crate::frontend::Source;
use crate::ir::{Expr, Notation, VarId};
use crate::model::invariants::Space;
use crate::model::invariants::forward::{self, Precision};
use crate::model::{Model, Recipe};
use crate::run::Options;
use crate::stack::with_large_stack;
use crate::task::Task;
use anyhow::{Result, anyhow};
use std::time::Instant;

/// What the analyses found at the start of each block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Annotation {
    Invariants,
    /// Sufficient ones for the error, within the invariants.
    Preconditions,
}

pub(super) fn by_block(model: &Model, facts: Annotation, budget: &Budget) -> Limited<Vec<Expr>> {
    let (space, precision) = (Space::new(model, true), Precision::LEVELS[1]);
    let union = |shapes: &[ZPolyhedron]| Expr::any(shapes.iter().map(|shape| space.to_expr(shape)));
    let invariants = forward::invariants(&space, precision, budget)?;
    if facts == Annotation::Invariants {
        return Ok(invariants
            .iter()
            .map(|set| union(set.disjuncts()))
            .collect());
    }
    let analyse = |guess| {
        sufficient::preconditions(&space, &invariants, Goal::Error, precision, guess, budget)
    };
    let reaches_entry = |found: &Vec<Under>| {
        found
            .first()
            .is_some_and(|entry| !entry.disjuncts().is_empty())
    };
    let mut found = analyse(false)?;
    if !reaches_entry(&found) {
        found = analyse(true).ok().filter(reaches_entry).unwrap_or(found);
    }
    Ok(found.iter().map(|set| union(set.disjuncts())).collect())
}

/// With `numbered`, variables are named as in the dump of the blocks.
pub(super) fn show(model: &Model, fact: &Expr, numbered: bool) -> String {
    let program = &model.program;
    let name = |id: VarId| match program.vars.get(id.index()) {
        Some(var) => var
            .name
            .as_deref()
            .filter(|_| !numbered)
            .map_or_else(|| var.label(id), String::from),
        None => format!(
            "input({})",
            program.sites[id.index() - program.vars.len()].name
        ),
    };
    match fact {
        _ if *fact == Expr::TRUE => "true".into(),
        _ if *fact == Expr::FALSE => "false".into(),
        _ => Notation {
            name: &name,
            exact: false,
        }
        .show(fact),
    }
}

/// The task's IR or, with `facts`, its model with those at every block.
pub(crate) fn dump(task: &Task, options: &Options, facts: Option<Annotation>) -> Result<String> {
    with_large_stack(|| {
        let budget = options.budget(Instant::now());
        let program = Source::read(task, &budget)?.lower(&budget)?;
        let Some(facts) = facts else {
            return Ok(program.to_string());
        };
        let model =
            Model::build(&program, Recipe::FAITHFUL, &budget).map_err(|stop| anyhow!("{stop}"))?;
        let found = by_block(&model, facts, &budget).map_err(|stop| anyhow!("{stop}"))?;
        Ok(model.start().dump(&model.program.vars, &|block| {
            found.get(block).map(|fact| show(&model, fact, true))
        }))
    })
}
