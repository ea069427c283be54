//! The `termination` engine. It offers ranking functions with the invariants that they need, and recurrent sets for
//! runs that go on for long.
//!
//! A proof in machine arithmetic is tried before one that assumes that no signed operation overflows.

mod endless;
mod measures;
pub(super) mod ranks;

use super::Job;
use super::prove::{Inference, offer};
use crate::budget::{Budget, Limited};
use crate::evidence::Proof;
use crate::model::{Arrays, Faults, Preference, Recipe, Runs};
use crate::schedule::{self, Round};

const RECIPE: Recipe = Recipe {
    arrays: Arrays::FirstCells,
    faults: Faults::Corrupting,
    keep_recursion: true,
    runs: Runs::Whole,
};

/// The recipes that differ from [`RECIPE`] in how they keep large arrays.
const FOR_STRINGS: [Arrays; 2] = [
    Arrays::Terminator(Preference::Latest),
    Arrays::Terminator(Preference::Furthest),
];

pub(super) fn run(job: &Job) -> Limited<()> {
    let program = job.program();
    let may_prove = program.premises.obstacle_to_proof().is_none();
    let may_refute = program
        .termination
        .as_ref()
        .is_some_and(|own| !own.loops.is_empty());

    let mut provers = Vec::new();
    job.in_rounds(|round| {
        if may_prove && provers.is_empty() {
            let build = |budget: &Budget| inferences(job, budget);
            provers = job
                .attempt("building models", schedule::prove::model(round), build)?
                .unwrap_or_default();
        }

        for (index, inference) in provers.iter_mut().enumerate() {
            // Most loops need no invariant.
            if round.is_first() && try_ranking(job, inference, round)? {
                return Ok(true);
            }
            if inference.advance(job, round)? && try_ranking(job, inference, round)? {
                return Ok(true);
            }
            if index == 0 && try_all_inputs(job, inference, round)? {
                return Ok(true);
            }
        }
        Ok(may_refute && endless::try_long_runs(job, round)?)
    })
}

fn inferences(job: &Job, budget: &Budget) -> Limited<Vec<Inference>> {
    let mut recipes = vec![RECIPE];
    if job.models.get(RECIPE, budget)?.abstracts_arrays {
        recipes.extend(FOR_STRINGS.map(|arrays| Recipe { arrays, ..RECIPE }));
    }
    if job
        .program()
        .termination
        .as_ref()
        .is_some_and(|own| own.assumes_no_overflow)
    {
        recipes.push(Recipe {
            runs: Runs::WithoutOverflow,
            ..RECIPE
        });
    }

    let mut inferences = Vec::new();
    for recipe in recipes {
        let model = job.models.get(recipe, budget)?;
        if recipe.arrays == RECIPE.arrays || model.has_summaries {
            inferences.push(Inference::new(model, budget));
        }
    }
    Ok(inferences)
}

fn try_ranking(job: &Job, inference: &Inference, round: Round) -> Limited<bool> {
    let Inference {
        model, invariants, ..
    } = inference;
    let effort = schedule::termination::ranking(round);
    let synthesise = |budget: &Budget| ranks::synthesise(model, invariants, budget);
    let Some(ranking) = job
        .attempt("ranking functions", effort, synthesise)?
        .flatten()
    else {
        return Ok(false);
    };

    let proof = Proof::Ranking {
        recipe: model.recipe,
        facts: invariants.clone(),
        ranking,
    };
    offer(
        job,
        "checking the ranks",
        schedule::prove::induction(round),
        proof,
    )
}

fn try_all_inputs(job: &Job, inference: &Inference, round: Round) -> Limited<bool> {
    let Some((effort, most_runs)) = schedule::prove::all_inputs(round) else {
        return Ok(false);
    };
    if inference.value_counts().iter().product::<f64>() > most_runs {
        return Ok(false);
    }

    let proof = match job.program().sites.is_empty() {
        true => Proof::OnlyRun,
        false => Proof::Enumeration {
            recipe: inference.model.recipe,
            ranges: inference.ranges.clone(),
        },
    };
    offer(job, "trying all inputs", effort, proof)
}
