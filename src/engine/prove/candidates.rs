//! Guesses at the invariant of each cut point, and the part of them that is inductive.

use super::abstraction::{
    self, Domain, Element, Equalities, Intervals, Oracle, Predicates, Valuation,
};
use super::predicates;
use super::samples::{self, Samples};
use super::segments::Segments;
use crate::budget::{Budget, Limited};
use crate::domain::{Interval, Over};
use crate::evidence::Invariants;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{BlockId, Expr, SiteId, Stmt, VarId};
use crate::logic::formulas::{CutPoint, System};
use crate::model::Model;
use crate::model::invariants::{Space, atom_to_expr};
use crate::schedule::{Round, prove as schedule};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

const MOST_THRESHOLDS: usize = 24;
const MOST_CONDITIONS: usize = 120;
const MOST_VARIABLES_OF_AFFINE_EQUALITIES: usize = 24;
const MOST_VARIABLES_OF_POLYNOMIAL_EQUALITIES: usize = 14;
const MOST_MONOMIALS: usize = 130;
const MOST_POLYNOMIAL_EQUALITIES: usize = 12;
const HIGHEST_DEGREE_BESIDE_CASES: usize = 3;
/// Fewer would fit equalities that hold by chance.
const SAMPLES_PER_MONOMIAL: usize = 2;

#[derive(Default)]
pub(super) struct Candidates {
    /// From the polyhedral analyses.
    suggested: Invariants,
    samples: Option<Samples>,
}

/// What the program's own text suggests.
struct Hints {
    /// Its conditions, moved back to the loop heads.
    conditions: Vec<Expr>,
    /// The same at the entry of each function.
    on_entry: Vec<Vec<Expr>>,
    thresholds: BTreeSet<i128>,
    segments: Option<Segments>,
}

impl Hints {
    fn of(model: &Model, system: &System, budget: &Budget) -> Limited<Hints> {
        let mut conditions = Vec::new();
        let mut on_entry = Vec::new();
        for (index, function) in model.program.functions.iter().enumerate() {
            let tested = predicates::tested(function, budget)?;
            on_entry.push(tested[0].clone());

            let points = system
                .cut_points()
                .into_iter()
                .filter(|point| point.function.index() == index);
            for head in points.filter_map(|point| point.block) {
                conditions.extend_from_slice(&tested[head.index()]);
            }
        }

        let mut thresholds = BTreeSet::from([0, 1]);
        let branches = model
            .program
            .blocks()
            .filter_map(|block| block.exit.operands());
        let steps = model.program.blocks().flat_map(|block| &block.steps);
        let resets = steps.filter_map(|step| match &step.stmt {
            Stmt::Assign(_, value @ Expr::Const(..)) => Some(value),
            _ => None,
        });
        for expr in conditions.iter().chain(branches).chain(resets) {
            expr.walk(&mut |node| {
                thresholds.extend(
                    node.as_number()
                        .filter(|_| thresholds.len() < MOST_THRESHOLDS),
                )
            });
        }
        Ok(Hints {
            segments: Segments::of(model, &conditions),
            conditions,
            on_entry,
            thresholds,
        })
    }

    fn guesses(
        &self,
        system: &System,
        point: CutPoint,
        vars: &[(VarId, Ty)],
        round: Round,
    ) -> Vec<Expr> {
        let is_live = |var: &VarId| vars.iter().any(|(own, _)| own == var);
        let conditions = self
            .conditions
            .iter()
            .filter(|condition| condition.vars().iter().all(is_live));
        let conditions: Vec<&Expr> = conditions.take(MOST_CONDITIONS).collect();

        let mut guesses: Vec<Expr> = conditions
            .iter()
            .flat_map(|condition| predicates::variations(condition))
            .collect();
        if !schedule::orders_products(round) {
            guesses.retain(|guess| {
                !guess.is_nonlinear() || matches!(guess, Expr::Binary(_, BinOp::Eq, _))
            });
        }
        if let Some(segments) = &self.segments {
            guesses.extend(segments.guesses(is_live));
        }
        if schedule::guesses_relations(round)
            || self.segments.is_some()
            || system.program.checks_accesses
        {
            guesses.extend(predicates::orders(vars));
        }
        if schedule::guesses_relations(round) {
            guesses.extend(predicates::bounded_sums(vars, &conditions));

            let is_summary = point.block.is_none();
            if is_summary {
                let on_entry = system
                    .in_terms_of_entry(point.function, &self.on_entry[point.function.index()]);
                guesses.extend(predicates::by_cases(&on_entry, vars));
            }
        }
        guesses
    }
}

/// The type in which equalities over these variables are stated.
fn ring(vars: &[(VarId, Ty)]) -> Ty {
    if vars.iter().any(|(_, ty)| ty.bits() > Ty::U32.bits()) {
        Ty::I64
    } else {
        Ty::U32
    }
}

/// Those that all the states satisfy, of the highest degree for which there are enough states.
fn polynomial_equalities(
    vars: &[(VarId, Ty)],
    states: &[Valuation],
    highest_degree: usize,
) -> Vec<Expr> {
    if vars.len() > MOST_VARIABLES_OF_POLYNOMIAL_EQUALITIES {
        return Vec::new();
    }

    let most_monomials = MOST_MONOMIALS.min(states.len() / SAMPLES_PER_MONOMIAL);
    let by_degree = (2..=highest_degree).map(|degree| Equalities::new(vars, ring(vars), degree));
    let Some(mut equalities) = by_degree
        .take_while(|domain| domain.dimensions() <= most_monomials)
        .last()
    else {
        return Vec::new();
    };

    for state in states {
        equalities.absorb(state);
    }
    equalities
        .facts()
        .into_iter()
        .take(MOST_POLYNOMIAL_EQUALITIES)
        .collect()
}

impl Candidates {
    /// Adds each constraint of the hull of these states, and their union.
    pub fn suggest(&mut self, space: &Space, head: BlockId, states: &Over) {
        let mut facts = Vec::new();
        for atom in states
            .hull(&space.types)
            .into_iter()
            .flat_map(|hull| hull.atoms())
        {
            facts.push(atom_to_expr(&atom, &|sym| space.expr(sym)));
        }
        if states.disjuncts().len() > 1 {
            facts.push(Expr::any(
                states
                    .disjuncts()
                    .iter()
                    .map(|disjunct| space.to_expr(disjunct)),
            ));
        }

        let known = self.suggested.entry(CutPoint::head(head)).or_default();
        facts.retain(|fact| !known.contains(fact));
        known.extend(facts);
    }

    /// The polynomial equalities of the lowest degree that the samples at a point have in common.
    pub fn sampled_equalities(&self, model: &Model, point: CutPoint) -> Vec<Expr> {
        let system = System::new(&model.program);
        let vars = system.variables(point);
        let mut typed: Vec<(VarId, Ty)> =
            vars.iter().map(|&var| (var, system.vars[var].ty)).collect();
        typed.retain(|(_, ty)| ty.bits() <= Ty::I64.bits());

        let samples = self.samples.iter();
        let states: Vec<Valuation> = samples
            .flat_map(|own| abstraction::states_at(own, point, &vars))
            .collect();
        for degree in 2..=HIGHEST_DEGREE_BESIDE_CASES {
            let mut equalities = polynomial_equalities(&typed, &states, degree);
            equalities.retain(Expr::is_nonlinear);
            if !equalities.is_empty() {
                return equalities;
            }
        }
        Vec::new()
    }

    /// `earlier` are invariants that are known already.
    pub fn inductive_part(
        &mut self,
        model: &Model,
        ranges: &FxHashMap<SiteId, Interval>,
        earlier: &Invariants,
        round: Round,
        budget: &Budget,
    ) -> Limited<Invariants> {
        let system = System::new(&model.program);
        let samples = self.samples.get_or_insert_with(|| {
            samples::collect(model, ranges, &budget.limited(schedule::SAMPLES))
        });
        let hints = Hints::of(model, &system, budget)?;

        let mut elements = BTreeMap::new();
        for point in system.cut_points() {
            let vars = system.variables(point);
            let typed: Vec<(VarId, Ty)> =
                vars.iter().map(|&var| (var, system.vars[var].ty)).collect();
            let states: Vec<Valuation> = abstraction::states_at(samples, point, &vars).collect();

            let known = [&self.suggested, earlier]
                .into_iter()
                .filter_map(|facts| facts.get(&point));
            let mut guesses: Vec<Expr> = known.flatten().cloned().collect();
            guesses.extend(hints.guesses(&system, point, &typed, round));
            if schedule::guesses_disjunctions(round) {
                guesses.extend(abstraction::disjunctions(&guesses, &states));
            }

            // Bounds seldom rest on equalities that polyhedra miss, and those are dear to prove.
            let has_equalities = !model.program.checks_accesses || !round.is_first();
            let mut in_ring = typed.clone();
            in_ring.retain(|(_, ty)| ty.bits() <= Ty::I64.bits());
            guesses.extend(polynomial_equalities(
                &in_ring,
                &states,
                schedule::degree(round),
            ));

            let mut domains: Vec<Box<dyn Domain>> =
                vec![Box::new(Intervals::new(&typed, hints.thresholds.clone()))];
            if has_equalities && in_ring.len() <= MOST_VARIABLES_OF_AFFINE_EQUALITIES {
                domains.push(Box::new(Equalities::new(&in_ring, ring(&in_ring), 1)));
            }
            domains.push(Box::new(Predicates(guesses)));

            let mut element = Element::new(domains);
            for state in &states {
                element.absorb(state);
            }
            elements.insert(point, element);
        }

        let mut oracle = Oracle::new(schedule::question(round), budget);
        oracle.hides_products = !schedule::orders_products(round);
        abstraction::invariants(&system, elements, &mut oracle)
    }
}
