//! Failing inputs from the under-approximating backward analysis of Milanese and Miné, over unions of polyhedra.
//!
//! Its preconditions are liberal: a run from one fails or never ends. So each point is only a claim.

pub(crate) mod sufficient;

use super::points::Points;
use super::precondition::{precondition, site_types};
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Polynomial, Sym, ZPolyhedron, eliminate_exists};
use crate::evidence::{Failure, Inputs};
use crate::ir::{Program, SiteId};
use crate::logic::Point;
use crate::model::Model;
use crate::model::invariants::Space;
use crate::model::invariants::forward::{self, Precision};
use std::collections::BTreeMap;
use sufficient::Goal;

const POINTS_PER_DISJUNCT: usize = 3;

/// A disjunct as atoms over the numbers of the program's sites; `None` if it needs more than those.
fn over_sites(
    disjunct: &ZPolyhedron,
    space: &Space,
    model: &Model,
    program: &Program,
) -> Option<Vec<Atom>> {
    let mut atoms = disjunct.atoms();
    for own_choice in program.sites.len()..model.program.sites.len() {
        atoms = eliminate_exists(&atoms, space.stream(SiteId::at(own_choice)))?;
    }

    let sites = (0..program.sites.len()).map(SiteId::at);
    let renamed: BTreeMap<Sym, Polynomial> = sites
        .map(|site| (space.stream(site), Polynomial::symbol(site.0)))
        .collect();
    let is_over_sites = atoms
        .iter()
        .flat_map(|atom| atom.polynomial().occurrences())
        .all(|sym| renamed.contains_key(&sym));
    let rename =
        |atom: &Atom| atom.map(|polynomial| polynomial.substitute(|sym| renamed.get(&sym)));
    is_over_sites.then(|| atoms.iter().map(rename).collect())
}

/// The disjuncts of the liberal precondition at the entry, as atoms over the numbers of the program's sites.
pub(crate) fn liberal_precondition(
    model: &Model,
    goal: Goal,
    precision: Precision,
    guesses: bool,
    program: &Program,
    budget: &Budget,
) -> Limited<Vec<Vec<Atom>>> {
    let space = Space::new(model, true);
    let invariants = forward::invariants(&space, precision, budget)?;
    let found = sufficient::preconditions(&space, &invariants, goal, precision, guesses, budget)?;

    let at_entry = found[0].disjuncts().iter();
    Ok(at_entry
        .filter_map(|disjunct| over_sites(disjunct, &space, model, program))
        .collect())
}

fn streams(point: &Point, program: &Program) -> Inputs {
    let mut values = BTreeMap::new();
    for (&site, value) in point {
        values.insert(
            SiteId(site),
            value.low_bits() & program.sites[SiteId(site)].ty.mask(),
        );
    }
    Inputs::Streams(values)
}

/// Submits a few points of each disjunct, until one is accepted.
pub(super) fn explore(
    model: &Model,
    precision: Precision,
    guesses: bool,
    program: &Program,
    budget: &Budget,
    submit: &mut dyn FnMut(Failure) -> bool,
) -> Limited<bool> {
    let disjuncts = liberal_precondition(model, Goal::Error, precision, guesses, program, budget)?;
    let may_never_end = model.loops.heads().next().is_some();
    let precondition = model
        .shows_faults()
        .then(|| precondition(&disjuncts, may_never_end, Vec::new(), program));

    let types = site_types(program);
    let mut sources: Vec<Points> = disjuncts
        .into_iter()
        .map(|atoms| Points::new(atoms, &types))
        .collect();
    for _ in 0..POINTS_PER_DISJUNCT {
        for point in sources.iter_mut().filter_map(|points| points.next(budget)) {
            if submit(Failure {
                inputs: streams(&point, program),
                precondition: precondition.clone(),
                certificate: None,
            }) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
