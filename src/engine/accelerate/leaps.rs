//! Closed forms as further edges for the backward analysis over polyhedra.

use super::explorer::Explorer;
use super::route::{Leg, Route};
use super::transition::Transition;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Polynomial, Sym, ZPolyhedron, eliminate_exists};
use crate::ir::{BlockId, VarId};
use crate::model::invariants::Space;
use crate::schedule::{Round, backward as schedule};
use std::collections::BTreeMap;

/// Any number of turns along one cycle, in which each read returns the value of its site's stream. A run
/// that takes it gets to its end, or fails on the way.
pub(crate) struct Leap {
    pub head: BlockId,
    transition: Transition,
}

/// Adds the atoms that make the reads those of time-invariant streams.
fn tie_to_streams(legs: &[Leg], space: &Space, atoms: &mut Vec<Atom>) {
    for leg in legs {
        match leg {
            Leg::Step { reads, .. } => {
                for (site, value) in reads {
                    atoms.push(Atom::zero(
                        &(Polynomial::symbol(space.stream(*site)) - value),
                    ));
                }
            }
            Leg::Repeat { body, .. } => tie_to_streams(body, space, atoms),
        }
    }
}

/// Those of the cycles that pass their head once.
pub(crate) fn leaps(space: &Space, budget: &Budget) -> Limited<Vec<Leap>> {
    let mut explorer = Explorer::new(space, budget)?;
    explorer.learn(1, schedule::breadth(Round(0)), budget)?;

    let mut leaps = Vec::new();
    for own in explorer
        .moves
        .into_iter()
        .filter(|own| own.is_closed_form())
    {
        let mut transition = own.transition;
        let route = Route::of(&transition, &BTreeMap::new(), space.model);
        tie_to_streams(&route.legs, space, &mut transition.guard);

        let mut symbols = transition.polynomials().flat_map(Polynomial::occurrences);
        let is_steady = symbols.all(|sym| sym < Route::FIRST_COUNTER);
        drop(symbols);
        if let Some(head) = transition.to.filter(|_| is_steady) {
            leaps.push(Leap { head, transition });
        }
    }
    Ok(leaps)
}

impl Leap {
    /// Some of the states from which it leads into `post`.
    pub fn before(&self, post: &ZPolyhedron, space: &Space) -> Option<ZPolyhedron> {
        let Transition {
            guard,
            update,
            params,
            ..
        } = &self.transition;
        let mut atoms = guard.clone();
        for (var, value) in update.iter().filter(|(var, _)| post.mentions(var.0)) {
            // A value that is right modulo its type is exact within that.
            atoms.extend(Atom::within(value.polynomial()?, &space.types.get(var.0)));
        }

        let after = |sym: Sym| update.get(&VarId(sym))?.polynomial();
        for atom in post.atoms() {
            atoms.push(atom.map(|polynomial| polynomial.substitute(after)));
        }
        for &param in params {
            atoms = eliminate_exists(&atoms, param)?;
        }

        let is_linear = atoms.iter().all(|atom| atom.polynomial().is_linear());
        is_linear.then(|| ZPolyhedron::of(&atoms, &space.types).ok()?)?
    }
}
