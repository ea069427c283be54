//! The obligations that are worth handing to other engines. A frame may rule one out, but a longer run
//! may still get there.

use super::{Frames, Obligation};
use crate::budget::Budget;
use crate::engine::Goal;
use crate::ir::Expr;
use std::rc::Rc;

/// Another engine tests each at every turn.
const MOST_GOALS: usize = 16;

impl Frames {
    pub(super) fn keep_if_wide(&mut self, obligation: &Rc<Obligation>) {
        let is_same =
            |own: &Rc<Obligation>| (own.place, &own.cube) == (obligation.place, &obligation.cube);
        if obligation.onward.is_some() && !self.widest.iter().any(is_same) {
            let rank = self
                .widest
                .partition_point(|own| own.cube.len() <= obligation.cube.len());
            self.widest.insert(rank, obligation.clone());
            self.widest.truncate(MOST_GOALS);
        }
    }

    /// The widest sets of states from which it has found the way to an error.
    pub fn goals(&mut self, budget: &Budget) -> Vec<Goal> {
        let widest = self.widest.clone();
        widest
            .iter()
            .filter_map(|own| self.goal(own, budget))
            .collect()
    }

    /// Comparisons are assumed first, so that the bits which only spell them out are not needed.
    fn goal(&mut self, obligation: &Obligation, budget: &Budget) -> Option<Goal> {
        let onward = obligation.onward.as_ref()?;
        let misses = self.deny_for_once(obligation.place, &onward.roots);
        let place = &mut self.graph.places[obligation.place];
        let literals = place.literals(&obligation.cube);

        let mut question = place.choices(&onward.solution);
        question.push(misses);
        question.extend(&literals);
        place
            .circuit
            .solve(&question, budget)
            .is_unsat()
            .then_some(())?;

        let atoms = obligation.cube.iter().zip(literals);
        let needed = atoms.filter(|&(_, literal)| place.circuit.was_needed(literal));
        let cube = needed.map(|(&atom, _)| atom).collect();
        Some(Goal {
            head: place.point?.block?,
            condition: Expr::all(place.conjuncts(&cube)),
            reads: self.graph.reads(obligation.place, obligation.solutions()),
        })
    }
}
