//! Turns a proof into a [`Safety`]. Each kind of proof has a checker of its own.

use super::refusal::{Checked, UNCONFIRMED, refuse};
use super::subject::Subject;
use super::verdict::{Safety, Seal, Statements};
use super::{boxes, exhaustive, heap_graphs, induction, invariants, paths, ranking};
use crate::budget::Budget;
use crate::evidence::Proof;
use crate::model::{Recipe, Runs};

const ONLY_RUN: &str = "running its only possible run";

pub(crate) fn safety(subject: &Subject, proof: &Proof, budget: &Budget) -> Checked<Safety> {
    if let Some(obstacle) = subject.models.program.premises.obstacle_to_proof() {
        return refuse(obstacle.clone());
    }

    // A model of whole runs has no errors, and any other may lack loops.
    let model_of = |recipe: &Recipe, runs: &[Runs]| match runs.contains(&recipe.runs) {
        true => Ok(subject.models.get(*recipe, budget)?),
        false => Err(UNCONFIRMED),
    };
    match proof {
        Proof::Induction {
            recipe,
            facts,
            depth,
        } => {
            let model = model_of(recipe, &[Runs::ToErrors])?;
            induction::check(&model, facts, *depth, budget)?;

            let method = if *depth == 1 {
                "an inductive invariant".into()
            } else {
                format!("{depth}-induction")
            };
            Ok(Safety {
                invariants: invariants::for_users(&model, facts),
                is_inductive: *depth == 1,
                ..of_errors(method)
            })
        }
        Proof::Ranking {
            recipe,
            facts,
            ranking,
        } => {
            let model = model_of(recipe, &[Runs::Whole, Runs::WithoutOverflow])?;
            induction::check(&model, facts, 1, budget)?;
            ranking::check(&model, facts, ranking, budget)?;

            let has_cycles =
                model.loops.heads().next().is_some() || model.program.functions.len() > 1;
            let method = if has_cycles {
                "a ranking function"
            } else {
                "the lack of any loop that a run can get to"
            };
            Ok(Safety {
                invariants: invariants::for_users(&model, facts),
                ranks: invariants::ranks_for_users(&model, ranking),
                ..of_model(method.into(), recipe)
            })
        }
        Proof::Heaps(graphs) => {
            heap_graphs::check(&subject.models.program, graphs, budget)?;
            Ok(of_errors("an inductive set of memory graphs".into()))
        }
        Proof::Bounded(bound) => {
            exhaustive::check_bound(subject, *bound, budget)?;
            Ok(of_all_runs("unrolling every run to its end".into()))
        }
        Proof::States { recipe, ranges } => {
            let count = exhaustive::check_all_states(
                &*model_of(recipe, &[Runs::ToErrors])?,
                ranges,
                budget,
            )?;
            Ok(of_errors(format!(
                "visiting all {count} states in which it reads an input"
            )))
        }
        Proof::Boxes(recipe) => {
            let count = boxes::check(&*model_of(recipe, &[Runs::ToErrors])?, budget)?;
            Ok(of_errors(format!(
                "following intervals of its states ({count} sets in all)"
            )))
        }
        Proof::Paths(recipe) => {
            let count = paths::check(&*model_of(recipe, &[Runs::ToErrors])?, budget)?;
            Ok(of_errors(format!(
                "following every path to its end ({count} in all)"
            )))
        }
        Proof::OnlyRun => {
            exhaustive::check_only_run(subject, budget)?;
            Ok(of_all_runs(ONLY_RUN.into()))
        }
        Proof::Enumeration { recipe, ranges } => {
            let model = model_of(recipe, &[Runs::ToErrors, Runs::Whole])?;
            let runs = exhaustive::check_all_inputs(subject, &model, ranges, budget)?;

            let method = if runs == 1 {
                ONLY_RUN.into()
            } else {
                format!("running all {runs} possible runs")
            };
            Ok(of_model(method, recipe))
        }
    }
}

fn of_errors(method: String) -> Safety {
    Safety {
        method,
        invariants: Statements::default(),
        is_inductive: false,
        ranks: Statements::default(),
        excludes_errors: true,
        excludes_hangs: false,
        assumes_no_overflow: false,
        _seal: Seal,
    }
}

fn of_all_runs(method: String) -> Safety {
    Safety {
        excludes_hangs: true,
        ..of_errors(method)
    }
}

/// For a proof that every run of a model ends without an error.
fn of_model(method: String, recipe: &Recipe) -> Safety {
    Safety {
        excludes_errors: recipe.runs == Runs::ToErrors,
        excludes_hangs: recipe.runs != Runs::ToErrors,
        assumes_no_overflow: recipe.runs == Runs::WithoutOverflow,
        ..of_errors(method)
    }
}
