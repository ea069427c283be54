//! Failing inputs from the under-approximating backward analysis of Milanese and Miné, over unions of polyhedra.
//!
//! Its preconditions are liberal: a run from one fails or never ends. So each point is only a claim, unless a
//! ranking function shows that those runs end.

pub(crate) mod sufficient;

use super::points::Points;
use super::precondition::{precondition, site_types};
use super::termination::ranks;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Over, Polynomial, Sym, Under, ZPolyhedron, eliminate_exists};
use crate::evidence::ranking::ClosedSet;
use crate::evidence::{Failure, Inputs};
use crate::ir::{Expr, Program, SiteId};
use crate::logic::Point;
use crate::logic::formulas::CutPoint;
use crate::model::invariants::Space;
use crate::model::invariants::forward;
use crate::model::{Model, Recipe};
use crate::schedule;
use std::collections::BTreeMap;
use sufficient::{Goal, Question};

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

/// What one analysis has found.
struct Analysis<'a> {
    space: Space<'a>,
    invariants: Vec<Over>,
    found: Vec<Under>,
}

impl<'a> Analysis<'a> {
    fn new(model: &'a Model, question: Question, budget: &Budget) -> Limited<Self> {
        let space = Space::new(model, true);
        let invariants = forward::invariants(&space, question.precision, budget)?;
        let found = sufficient::preconditions(&space, &invariants, question, budget)?;
        Ok(Analysis {
            space,
            invariants,
            found,
        })
    }

    fn at_entry(&self, program: &Program) -> Vec<Vec<Atom>> {
        let disjuncts = self.found[0].disjuncts().iter();
        disjuncts
            .filter_map(|own| over_sites(own, &self.space, self.space.model, program))
            .collect()
    }

    /// The states that a run from the precondition stays within.
    fn closed_set(&self) -> ClosedSet {
        let model = self.space.model;
        let union = |disjuncts: &[ZPolyhedron]| {
            Expr::any(disjuncts.iter().map(|own| self.space.to_expr(own)))
        };
        let facts = model.loops.heads().map(|head| {
            let sets = [
                self.invariants[head.index()].disjuncts(),
                self.found[head.index()].disjuncts(),
            ];
            (CutPoint::head(head), sets.map(union).to_vec())
        });
        ClosedSet {
            recipe: model.recipe,
            entry: union(self.found[0].disjuncts()),
            facts: facts.collect(),
            end: None,
        }
    }

    /// The same with a ranking function, which shows that such a run gets to the model's only error.
    fn ranked(&self, budget: &Budget) -> Option<ClosedSet> {
        let model = self.space.model;
        let error = model
            .only_error()
            .filter(|_| model.recipe == Recipe::FAITHFUL)?;
        let set = self.closed_set();

        let steady = model.steady(&set.entry, Some(error));
        let ranking = ranks::synthesise(&steady, &set.facts, budget).ok()??;
        Some(ClosedSet {
            end: Some((error, ranking)),
            ..set
        })
    }
}

/// The disjuncts of the liberal precondition at the entry, as atoms over the numbers of the program's sites.
pub(crate) fn liberal_precondition(
    model: &Model,
    question: Question,
    program: &Program,
    budget: &Budget,
) -> Limited<Vec<Vec<Atom>>> {
    Ok(Analysis::new(model, question, budget)?.at_entry(program))
}

/// The same, if the runs from it are shown to end.
pub(crate) fn ranked_precondition(
    model: &Model,
    question: Question,
    program: &Program,
    budget: &Budget,
) -> Option<Vec<Vec<Atom>>> {
    let analysis = Analysis::new(model, question, budget).ok()?;
    let disjuncts = analysis.at_entry(program);
    (!disjuncts.is_empty() && analysis.ranked(budget).is_some()).then_some(disjuncts)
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
    question: Question,
    program: &Program,
    budget: &Budget,
    submit: &mut dyn FnMut(Failure) -> bool,
) -> Limited<bool> {
    let analysis = Analysis::new(model, question, budget)?;
    let disjuncts = analysis.at_entry(program);
    if disjuncts.is_empty() {
        return Ok(false);
    }

    let has_loops = model.loops.heads().next().is_some();
    let closed_set = match question.goal {
        Goal::Hang => Some(analysis.closed_set()),
        _ if has_loops => analysis.ranked(&budget.share(schedule::backward::RANKING)),
        _ => None,
    };
    let is_liberal = has_loops && closed_set.is_none();
    let precondition = model
        .shows_faults()
        .then(|| precondition(&disjuncts, is_liberal, Vec::new(), program));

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
                closed_set: closed_set.clone(),
            }) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
