//! The `pdr` engine: property-directed reachability (Bradley's IC3; Eén, Mishchenko and Brayton), over the loop heads of
//! a model.
//!
//! It goes backward from an error, one cube of states at a time. A cube that no step leads into is widened and ruled
//! out, until what has been ruled out leaves an inductive invariant, or a chain of cubes gets to the entry.

mod atoms;
mod frames;
mod graph;

use super::prove::{Inference, RECIPE, offer};
use super::{Job, Outlook};
use crate::budget::{Budget, Limited};
use crate::evidence::{Invariants, Proof};
use crate::ir::machine::BinOp;
use crate::ir::{Block, Expr, Script};
use crate::model::{Model, states};
use crate::schedule::{Round, pdr as schedule};
use frames::{Frames, Outcome};
use graph::Graph;
use std::sync::Arc;

/// Lemmas about bits say little of counters, floats and quotients.
fn is_state_machine(model: &Model) -> bool {
    let is_arithmetic = |node: &Expr| {
        node.ty().is_float() || matches!(node, Expr::Binary(_, BinOp::Div | BinOp::Rem, _))
    };
    let mut expressions = model.program.blocks().flat_map(Block::expressions);
    model.is_exact()
        && states::is_reactive(model)
        && !expressions.any(|expr| expr.contains(&is_arithmetic))
}

/// Those that its first round finds. They are dear, so easy proofs do without them.
fn invariants_of_prove(job: &Job, model: Arc<Model>) -> Limited<Invariants> {
    let mut inference = Inference::new(model, job.budget);
    inference.advance(job, Round(0))?;
    Ok(inference.invariants)
}

pub(super) fn run(job: &Job) -> Limited<()> {
    let build = |budget: &Budget| {
        let model = job.models.get(RECIPE, budget)?;
        if model.program.functions.len() > 1 || model.loops.heads().next().is_none() {
            return Ok(None);
        }
        if !is_state_machine(&model) {
            job.host.note_outlook(Outlook::LongShot);
        }
        Ok(Some((Graph::new(&model, budget)?, model)))
    };
    let Some((graph, model)) = job
        .attempt("building circuits", schedule::CIRCUITS, build)?
        .flatten()
    else {
        return Ok(());
    };

    let mut frames = Frames::new(graph);
    let mut seeds = Invariants::new();
    for round in Round::all() {
        if round == schedule::ROUND_OF_SEEDS {
            seeds = invariants_of_prove(job, model.clone())?;
            job.attempt("adding invariants", schedule::CIRCUITS, |budget| {
                frames.graph.assume(&seeds, budget)
            })?;
        }

        let name = format!("blocking cubes from depth {}", frames.depth());
        match job.attempt(&name, schedule::blocking(round), |budget| {
            frames.advance(budget)
        })? {
            Some(Outcome::Safe(mut facts)) => {
                for (point, own) in seeds {
                    facts.entry(point).or_default().extend(own);
                }
                let proof = Proof::Induction {
                    recipe: RECIPE,
                    facts,
                    depth: 1,
                };
                return offer(job, "1-induction", schedule::CHECK, proof).map(drop);
            }
            Some(Outcome::Unsafe(mut reads)) => {
                reads.retain(|read| read.site.index() < job.program().sites.len());

                // Where the model is too coarse, the run may still get further than the search has.
                let script = Script::fold(&reads);
                if !job.submit_run(script.clone()) {
                    job.host.share(script.values());
                }
                return Ok(());
            }
            None if frames.is_stuck => break,
            None if states::is_reactive(&model) => {
                let goals = frames.goals(&job.budget.limited(schedule::GOALS));
                job.host.share_goals(goals);
            }
            None => {}
        }
    }
    Ok(())
}
