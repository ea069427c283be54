//! The steps between cut points of which a run that never ends has to take infinitely many.

use super::expression::Encoder;
use super::system::{CutPoint, System, Values};
use crate::budget::{Budget, Limited};
use crate::ir::{BlockId, Expr, Program};
use crate::logic::Term;
use std::collections::BTreeMap;

pub(crate) struct Transition {
    pub from: CutPoint,
    pub to: CutPoint,
    /// It is taken, from a state in which the facts hold.
    pub condition: Term,
    pub before: Values,
    pub after: Values,
}

pub(crate) struct Transitions(pub Vec<Transition>);

impl Transitions {
    /// Where a loop that is fed input is no hang, a step to a loop head does not count if it reads.
    ///
    /// A compiler may make a loop endless that would end by wrapping around. So unless ranks have a floor, which keeps
    /// them from counting that far, an overflow gives an arbitrary value.
    pub fn of(
        program: &Program,
        facts: &BTreeMap<CutPoint, Vec<Expr>>,
        has_floor: bool,
        encoder: &mut Encoder,
        budget: &Budget,
    ) -> Limited<Transitions> {
        let system = System::new(program);
        let allows_fed_loops = program
            .termination
            .as_ref()
            .is_some_and(|own| own.allows_fed_loops);
        let known = |point: CutPoint, values: &Values, encoder: &mut Encoder| {
            let own = facts.get(&point).into_iter().flatten();
            let formulas: Vec<Term> = own.map(|fact| encoder.formula(fact, values)).collect();
            encoder.terms.all(formulas)
        };

        let mut transitions = Vec::new();
        for from in system
            .cut_points()
            .into_iter()
            .filter(|&point| point != CutPoint::START)
        {
            let before = system.any_state(from, encoder);
            encoder.overflow_is_arbitrary = !has_floor;
            let region = system.region(from, before.clone(), encoder, budget)?;
            encoder.overflow_is_arbitrary = false;

            let reads = region.reads.iter().map(|&(_, guard, _)| guard);
            let is_fed = encoder.terms.any(reads.chain(region.external_values));

            for arrival in region.arrivals {
                let Some(block) = arrival.point.block else {
                    continue;
                };

                let mut parts = vec![known(from, &before, encoder), arrival.guard];
                for back in &region.returns[..arrival.returns_before] {
                    let summary = known(back.point, &back.values, encoder);
                    parts.push(encoder.terms.implies(back.guard, summary));
                }
                // A call may come before the read, and never return.
                if allows_fed_loops && block != BlockId(0) {
                    parts.push(encoder.terms.not(is_fed));
                }

                transitions.push(Transition {
                    from,
                    to: arrival.point,
                    condition: encoder.terms.all(parts),
                    before: before.clone(),
                    after: arrival.values,
                });
            }
        }
        Ok(Transitions(transitions))
    }
}
