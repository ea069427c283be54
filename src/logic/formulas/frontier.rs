//! Where the runs of a system may be after some steps. Those at one cut point are merged, so the
//! formula grows only linearly with the number of steps.

use super::region::Arrival;
use super::system::{CutPoint, Values};
use crate::logic::{Term, Terms};
use std::collections::BTreeMap;

/// Each cut point with the condition under which a run is there, and its state.
#[derive(Default)]
pub(crate) struct Frontier(pub BTreeMap<CutPoint, (Term, Values)>);

impl Frontier {
    pub fn at(point: CutPoint, state: Values) -> Frontier {
        Frontier(BTreeMap::from([(point, (Term::TRUE, state))]))
    }

    /// Adds the arrivals of a region that is entered under `guard`.
    pub fn add(&mut self, arrivals: Vec<Arrival>, guard: Term, terms: &mut Terms) {
        for mut arrival in arrivals {
            let mut reached = terms.and(guard, arrival.guard);
            if let Some((other_guard, other_values)) = self.0.remove(&arrival.point) {
                for (var, value) in &mut arrival.values {
                    *value = terms.ite(other_guard, other_values[var], *value);
                }
                reached = terms.or(reached, other_guard);
            }
            self.0.insert(arrival.point, (reached, arrival.values));
        }
    }
}
