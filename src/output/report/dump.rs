//! What the analyses see and find, for those who want to look inside. None of it is confirmed.

use crate::budget::{Budget, Limited, Stop};
use crate::domain::{Under, ZPolyhedron};
use crate::engine::polyhedra::sufficient::{self, Goal, Question, Start};
use crate::frontend::Source;
use crate::ir::{Expr, Notation, Program, VarId};
use crate::model::invariants::Space;
use crate::model::invariants::forward::{self, Precision};
use crate::model::{Model, Recipe};
use crate::run::Options;
use crate::schedule::report as schedule;
use crate::stack::with_large_stack;
use crate::task::Task;
use anyhow::{Result, anyhow};
use std::time::Instant;

/// The one of [`Precision::LEVELS`] at which the analyses run here.
const PRECISION_LEVEL: usize = 1;

/// What the analyses found at the start of each block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Annotation {
    Invariants,
    /// Sufficient ones for the error, within the invariants.
    Preconditions,
}

pub(super) fn by_block(model: &Model, facts: Annotation, budget: &Budget) -> Limited<Vec<Expr>> {
    let space = Space::new(model, true);
    let precision = Precision::LEVELS[PRECISION_LEVEL];

    let invariants = forward::invariants(&space, precision, budget)?;
    if facts == Annotation::Invariants {
        let unions = invariants.iter().map(|set| union(&space, set.disjuncts()));
        return Ok(unions.collect());
    }

    // The first start that gets to the entry counts, or else the first that ends.
    let mut results = Vec::new();
    for start in Start::ALL {
        let question = Question::plain(Goal::Error, precision, start);
        let result = sufficient::preconditions(
            &space,
            &invariants,
            question,
            &budget.limited(schedule::DUMPED_START),
        );
        if result.as_ref().is_ok_and(|found| reaches_entry(found)) {
            results = vec![result];
            break;
        }
        results.push(result);
    }
    let found = results
        .into_iter()
        .reduce(Result::or)
        .unwrap_or(Err(Stop::Effort))?;

    let unions = found.iter().map(|set| union(&space, set.disjuncts()));
    Ok(unions.collect())
}

fn union(space: &Space, disjuncts: &[ZPolyhedron]) -> Expr {
    Expr::any(disjuncts.iter().map(|disjunct| space.to_expr(disjunct)))
}

fn reaches_entry(preconditions: &[Under]) -> bool {
    let at_entry = preconditions.first();
    at_entry.is_some_and(|set| !set.disjuncts().is_empty())
}

/// With `numbered`, variables are named as in the dump of the blocks.
pub(super) fn show(model: &Model, fact: &Expr, numbered: bool) -> String {
    if *fact == Expr::TRUE {
        return "true".into();
    }
    if *fact == Expr::FALSE {
        return "false".into();
    }

    let name = |id: VarId| name_of(&model.program, id, numbered);
    let notation = Notation {
        name: &name,
        exact: false,
    };
    notation.show(fact)
}

/// The numbers after those of the program's variables stand for its inputs.
fn name_of(program: &Program, id: VarId, numbered: bool) -> String {
    let Some(var) = program.vars.get(id.index()) else {
        let site = &program.sites[id.index() - program.vars.len()];
        return format!("input({})", site.name);
    };

    match var.name.as_deref() {
        Some(name) if !numbered => name.into(),
        _ => var.label(id),
    }
}

/// The task's IR or, with `facts`, its model with those at every block.
pub(crate) fn dump(task: &Task, options: &Options, facts: Option<Annotation>) -> Result<String> {
    with_large_stack(|| {
        let budget = options.budget(Instant::now());
        let program = Source::read(task, &budget)?.lower(&budget)?;
        match facts {
            Some(facts) => annotated(&program, facts, &budget).map_err(|stop| anyhow!("{stop}")),
            None => Ok(program.to_string()),
        }
    })
}

fn annotated(program: &Program, facts: Annotation, budget: &Budget) -> Limited<String> {
    let model = Model::build(program, Recipe::FAITHFUL, budget)?;
    let found = by_block(&model, facts, budget)?;

    let fact_at = |block: usize| found.get(block).map(|fact| show(&model, fact, true));
    Ok(model.start().dump(&model.program.vars, &fact_at))
}
