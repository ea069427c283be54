//! The domain of predicate abstraction, and disjunctions that are worth adding to its predicates.

use super::element::{Domain, Valuation, holds};
use crate::ir::Expr;
use rustc_hash::FxHashSet;

const MOST_DISJUNCTIONS: usize = 60;
const MOST_DISJUNCTS: usize = 2 * MOST_DISJUNCTIONS;
/// Only a predicate below this size becomes a disjunct.
const SMALL_PREDICATE: usize = 16;

/// Conjunctions of given predicates.
pub(crate) struct Predicates(pub Vec<Expr>);

impl Domain for Predicates {
    fn absorb(&mut self, state: &Valuation) {
        self.0.retain(|predicate| holds(predicate, state));
    }

    fn facts(&self) -> Vec<Expr> {
        self.0.clone()
    }
}

/// A predicate that holds in some of the states, and not in all.
struct Partial<'a> {
    predicate: &'a Expr,
    /// Its truth in each state.
    truths: Vec<bool>,
}

fn partial_predicates<'a>(predicates: &'a [Expr], states: &[Valuation]) -> Vec<Partial<'a>> {
    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    for predicate in predicates {
        if predicate.size() >= SMALL_PREDICATE {
            continue;
        }

        let truths: Vec<bool> = states.iter().map(|state| holds(predicate, state)).collect();
        if truths.contains(&true) && truths.contains(&false) && seen.insert(predicate) {
            found.push(Partial { predicate, truths });
        }
        if found.len() == MOST_DISJUNCTS {
            break;
        }
    }
    found
}

/// Disjunctions of two predicates that hold in all the given states, although neither does alone.
pub(crate) fn disjunctions(predicates: &[Expr], states: &[Valuation]) -> Vec<Expr> {
    let partial = partial_predicates(predicates, states);

    let mut found = Vec::new();
    for (index, later) in partial.iter().enumerate() {
        for earlier in &partial[..index] {
            if later.predicate.vars() == earlier.predicate.vars() {
                continue;
            }

            let mut truths = later.truths.iter().zip(&earlier.truths);
            if truths.all(|(a, b)| *a || *b) {
                found.push(earlier.predicate.clone().or(later.predicate.clone()));
            }
            if found.len() == MOST_DISJUNCTIONS {
                return found;
            }
        }
    }
    found
}
