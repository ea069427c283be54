//! Symbolic abstraction (Thakur, Lal, Lim and Reps): the best transformer of a domain, computed
//! with a solver.
//!
//! A domain only has to absorb concrete states and to say what it then still knows. Its element is
//! a lower bound on the answer; each fact of it is put to the solver, and is either confirmed for
//! the upper bound or refuted by a new state. A fact that the solver cannot settle in time is given
//! up, so the result is sound whenever the search stops.

mod element;
mod equalities;
mod intervals;
mod oracle;
mod predicates;

pub(crate) use element::{Domain, Element, Valuation};
pub(crate) use equalities::Equalities;
pub(crate) use intervals::Intervals;
pub(crate) use oracle::Oracle;
pub(crate) use predicates::{Predicates, disjunctions};

use super::samples::Samples;
use crate::budget::Limited;
use crate::ir::{Expr, VarId};
use crate::logic::Term;
use crate::logic::formulas::{CutPoint, LoopFreeRegion, System, Values};
use std::collections::{BTreeMap, BTreeSet};

/// The sampled states at a cut point. Only the loop heads of the start function have any.
pub(crate) fn states_at<'s>(
    samples: &'s Samples,
    point: CutPoint,
    vars: &'s [VarId],
) -> impl Iterator<Item = Valuation> + 's {
    let states = match point.block {
        Some(head) if point.function == CutPoint::START.function => samples.get(&head),
        _ => None,
    };
    states
        .into_iter()
        .flatten()
        .filter(|state| state.len() == vars.len())
        .map(|state| vars.iter().copied().zip(state.iter().copied()).collect())
}

/// The best inductive invariant that the elements can grow to, as far as the solver's patience
/// goes.
pub(crate) fn invariants(
    system: &System,
    mut elements: BTreeMap<CutPoint, Element>,
    oracle: &mut Oracle,
) -> Limited<BTreeMap<CutPoint, Vec<Expr>>> {
    let mut regions: BTreeMap<CutPoint, (Values, LoopFreeRegion)> = BTreeMap::new();
    for point in system.cut_points() {
        let state = system.any_state(point, &mut oracle.encoder);
        let region = system.region(point, state.clone(), &mut oracle.encoder, oracle.budget)?;
        regions.insert(point, (state, region));
    }
    elements.insert(CutPoint::START, Element::top());

    let mut active: BTreeSet<CutPoint> = regions.keys().copied().collect();
    while let Some(source) = active.pop_first() {
        let (state, region) = &regions[&source];
        for arrival in &region.arrivals {
            // What is known at the source, and of the calls that return before the arrival.
            let mut premise_of = |facts: Facts| {
                let at_source = facts.under(Term::TRUE, &elements[&source], state, oracle);
                let mut parts = vec![at_source, arrival.guard];
                for back in &region.returns[..arrival.returns_before] {
                    let summary = &elements[&back.point];
                    parts.push(facts.under(back.guard, summary, &back.values, oracle));
                }
                oracle.encoder.terms.all(parts)
            };
            let premise = premise_of(Facts::All);
            let linear_premise = premise_of(Facts::Linear);

            let element = elements.entry(arrival.point).or_default();
            if oracle.post(premise, linear_premise, &arrival.values, element)? {
                activate_dependents(arrival.point, &regions, &mut active);
            }
        }
    }

    let facts = elements
        .into_iter()
        .map(|(point, element)| (point, element.facts()));
    Ok(facts.collect())
}

/// Which facts of an element go into a premise.
#[derive(Clone, Copy, PartialEq)]
enum Facts {
    All,
    Linear,
}

impl Facts {
    /// That these facts of `element` hold of `values` if `guard` does.
    fn under(self, guard: Term, element: &Element, values: &Values, oracle: &mut Oracle) -> Term {
        let mut facts = element.facts();
        if self == Facts::Linear {
            facts.retain(|fact| !fact.is_nonlinear());
        }

        let all = oracle.conjunction(&facts, values);
        oracle.encoder.terms.implies(guard, all)
    }
}

/// Activates the regions that start from the element at `changed`, or use it as a summary.
fn activate_dependents(
    changed: CutPoint,
    regions: &BTreeMap<CutPoint, (Values, LoopFreeRegion)>,
    active: &mut BTreeSet<CutPoint>,
) {
    for (&point, (_, region)) in regions {
        if point == changed || region.returns.iter().any(|back| back.point == changed) {
            active.insert(point);
        }
    }
}
