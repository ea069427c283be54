//! Exact preconditions of paths, with loops replaced by closed forms (acceleration; Monniaux and
//! Gonnord, section 4.2).
//!
//! A [`Transition`] stands for runs that certainly get from one loop head to another, or to an
//! error, without undefined behaviour and whatever the havocs are. Its guard is their precondition.
//! Composing transitions substitutes one's effect into the other's guard, so the guard of a path
//! from the entry to an error is a precondition whose runs are known to end.

mod closed_form;
mod counterexample;
mod cycles;
mod derivation;
mod explorer;
mod guard;
mod inputs;
mod leaps;
mod route;
mod search;
mod simulation;
mod steps;
mod stride;
mod symbolic;
mod symbols;
mod transition;
mod value;

pub(crate) use counterexample::failure_on;
pub(crate) use inputs::{input_atoms, steady_guard};
pub(crate) use leaps::{Leap, leaps};
pub(crate) use transition::Transition;

use crate::budget::{Budget, Limited, Stop};
use crate::model::Model;
use crate::model::invariants::Space;
use crate::schedule::{Round, backward as schedule};
use explorer::Explorer;
use search::{Outcome, Strategy, search};

/// Is offered a path to an error, and says whether the search is over.
type Accept<'a> = &'a mut dyn FnMut(&Transition, &Budget) -> bool;

/// Offers the paths to an error that one round finds, until one is accepted.
pub(crate) fn explore(
    model: &Model,
    round: Round,
    budget: &Budget,
    accept: Accept,
) -> Limited<bool> {
    let space = Space::new(model, true);
    let mut explorer = Explorer::new(&space, budget)?;
    let breadth = schedule::breadth(round);

    for passes in 1..=schedule::passes(round) {
        match explorer.learn(passes, breadth, &budget.share(schedule::LEARNING)) {
            Ok(()) | Err(Stop::Effort) => {}
            Err(stop) => return Err(stop),
        }
        let strategies = [Strategy::Shortest, Strategy::Deepest];
        if offer_paths(&explorer, &strategies, breadth, budget, accept)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The same with the cycles of concrete runs, which may be far longer than those that can be
/// enumerated.
pub(crate) fn explore_by_simulation(
    model: &Model,
    round: Round,
    budget: &Budget,
    accept: Accept,
) -> Limited<bool> {
    let space = Space::new(model, true);
    let mut explorer = Explorer::new(&space, budget)?;
    let breadth = schedule::simulated_breadth(round);

    if explorer
        .learn(1, breadth, &budget.share(schedule::LEARNING))
        .is_err()
    {
        budget.check()?;
    }
    let new_moves_first = Strategy::NewMovesFirst(explorer.moves.len());
    let strategies = [Strategy::Shortest, new_moves_first, Strategy::Deepest];
    let has_learnt = explorer
        .learn_from_runs(&budget.share(schedule::SIMULATION))
        .unwrap_or(true);
    Ok(has_learnt && offer_paths(&explorer, &strategies, breadth, budget, accept)?)
}

fn offer_paths(
    explorer: &Explorer,
    strategies: &[Strategy],
    breadth: usize,
    budget: &Budget,
    accept: Accept,
) -> Limited<bool> {
    for &strategy in strategies {
        let share = budget.share(schedule::STRATEGY);
        let mut offer = |path: &Transition| accept(path, budget);
        match search(explorer, strategy, breadth, &share, &mut offer) {
            Ok(Outcome::Accepted) => return Ok(true),
            Ok(Outcome::NoMorePaths) => break,
            Ok(Outcome::OutOfSteps) | Err(_) => budget.check()?,
        }
    }
    Ok(false)
}
