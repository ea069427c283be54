//! Checks a proof by invariants and k-induction on a model, with Z3, bit-precisely.
//!
//! Signed overflow wraps and the run goes on, so the proof does not rest on cutting such runs off. An access out of
//! bounds and an unsupported construct count as errors.

use super::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::evidence::Invariants;
use crate::logic::formulas::{CutPoint, Encoder, LoopFreeRegion, System, Values};
use crate::logic::{Solver, Term, Theory};
use crate::model::{Faults, Model};
use std::collections::BTreeMap;

/// The cut points where a run may be after some steps, each with its condition and its state.
type Frontier = BTreeMap<CutPoint, (Term, Values)>;

struct Checker<'a> {
    system: System<'a>,
    facts: &'a Invariants,
    encoder: Encoder,
    solver: Solver,
    budget: &'a Budget,
}

pub(super) fn check(
    model: &Model,
    facts: &Invariants,
    depth: usize,
    budget: &Budget,
) -> Checked<()> {
    let is_sound_setting = model.recipe.faults != Faults::None
        && !model.observes_addresses
        && (depth == 1 || model.program.functions.len() == 1);
    if !is_sound_setting
        || depth == 0
        || facts
            .get(&CutPoint::START)
            .is_some_and(|facts| !facts.is_empty())
    {
        return Err(UNCONFIRMED);
    }
    let mut checker = Checker {
        system: System::new(&model.program),
        facts,
        encoder: Encoder::default(),
        solver: Solver::default(),
        budget,
    };
    let points = checker.system.cut_points();
    // From the start, none of the first `depth` steps fails; from anywhere else, the last of them does not.
    points
        .iter()
        .rev()
        .try_for_each(|&point| checker.no_error_within(point, depth))?;
    points
        .iter()
        .try_for_each(|&point| checker.preserved_from(point))
}

impl Checker<'_> {
    fn known(
        &mut self,
        point: CutPoint,
        guard: Term,
        values: &Values,
        with_products: bool,
    ) -> Term {
        let facts = self
            .facts
            .get(&point)
            .into_iter()
            .flatten()
            .filter(|fact| with_products || !fact.is_nonlinear());
        let facts: Vec<Term> = facts
            .map(|fact| self.encoder.formula(fact, values))
            .collect();
        let all = self.encoder.terms.all(facts);
        self.encoder.terms.implies(guard, all)
    }

    fn refute(&mut self, given: &[Term], wrong: Term) -> Checked<()> {
        self.solver
            .check(
                &mut self.encoder.terms,
                &[given, &[wrong]].concat(),
                Theory::Integers,
                self.budget,
            )
            .is_unsat()
            .then_some(())
            .ok_or(UNCONFIRMED)
    }

    fn summaries(
        &mut self,
        region: &LoopFreeRegion,
        count: usize,
        with_products: bool,
    ) -> Vec<Term> {
        region.returns[..count]
            .iter()
            .map(|back| self.known(back.point, back.guard, &back.values, with_products))
            .collect()
    }

    fn preserved_from(&mut self, point: CutPoint) -> Checked<()> {
        let state = self.system.any_state(point, &mut self.encoder);
        let region = self
            .system
            .region(point, state.clone(), &mut self.encoder, self.budget)?;
        for arrival in &region.arrivals {
            let [linear, whole] = [false, true].map(|with_products| {
                [
                    vec![
                        self.known(point, Term::TRUE, &state, with_products),
                        arrival.guard,
                    ],
                    self.summaries(&region, arrival.returns_before, with_products),
                ]
                .concat()
            });
            for fact in self.facts.get(&arrival.point).into_iter().flatten() {
                let holds = self.encoder.formula(fact, &arrival.values);
                let violated = self.encoder.terms.not(holds);
                if fact.is_nonlinear() || linear == whole || self.refute(&linear, violated).is_err()
                {
                    self.refute(&whole, violated)?;
                }
            }
        }
        Ok(())
    }

    fn no_error_within(&mut self, start: CutPoint, depth: usize) -> Checked<()> {
        let (mut frontier, mut given) = (
            Frontier::from([(
                start,
                (Term::TRUE, self.system.any_state(start, &mut self.encoder)),
            )]),
            Vec::new(),
        );
        for step in 1..=depth {
            let mut next = Frontier::new();
            for (point, (guard, values)) in frontier {
                given.push(self.known(point, guard, &values, true));
                let region = self
                    .system
                    .region(point, values, &mut self.encoder, self.budget)?;
                if step == depth || start == CutPoint::START {
                    let assumed = [
                        &given[..],
                        &[guard],
                        &self.summaries(&region, region.returns.len(), true),
                    ]
                    .concat();
                    let wrong: Vec<Term> = region
                        .errors
                        .iter()
                        .chain(&region.unsafe_exits)
                        .copied()
                        .collect();
                    for some in wrong.chunks(wrong.len().div_ceil(12).max(1)) {
                        let any = self.encoder.terms.any(some.iter().copied());
                        self.refute(&assumed, any)?;
                    }
                }
                for mut arrival in region.arrivals {
                    let mut reached = self.encoder.terms.and(guard, arrival.guard);
                    if let Some((other, values)) = next.remove(&arrival.point) {
                        arrival.values.iter_mut().for_each(|(var, value)| {
                            *value = self.encoder.terms.ite(other, values[var], *value)
                        });
                        reached = self.encoder.terms.or(reached, other);
                    }
                    next.insert(arrival.point, (reached, arrival.values));
                }
            }
            frontier = next;
        }
        Ok(())
    }
}
