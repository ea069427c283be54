//! The `prove` engine. It gathers candidate invariants from polyhedra, path focusing, the program's conditions and
//! concrete runs, keeps the part that is inductive, and offers that for k-induction. It also offers exhaustive bounds.

use super::Work;
use super::claim::{Claim, Proof};
use crate::analysis::abstraction::{self, Domain, Element, Equalities, Intervals, Oracle, Predicates};
use crate::analysis::forward::{self, Precision};
use crate::analysis::{Space, atom_to_expr, focusing, necessary, predicates, samples, states};
use crate::budget::{Budget, Limited};
use crate::domain::{Interval, Over};
use crate::encode::{CutPoint, System};
use crate::ir::{BlockId, Expr, SiteId, Stmt};
use crate::machine::Ty;
use crate::transform::{Arrays, Faults, Model, Recipe};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

const MOST_MONOMIALS: usize = 130;
const MOST_VALUES_PER_STATE: f64 = 256.0;
const MOST_THRESHOLDS: usize = 24;

type Facts = BTreeMap<CutPoint, Vec<Expr>>;

struct Prover<'a> {
    work: &'a Work<'a>,
    model: Arc<Model>,
    /// For each site, the values after which a run gets any further.
    ranges: FxHashMap<SiteId, Interval>,
    samples: Option<samples::Samples>,
    candidates: Facts,
    /// The strongest inductive facts so far.
    facts: Facts,
}

pub(super) fn run(work: &Work) -> Limited<()> {
    let recipe = Recipe { arrays: Arrays::FirstCells, faults: Faults::Corrupting, keep_recursion: true };
    let bounded = |bound: usize, millis: u64| {
        work.attempt(millis, |budget| Ok((work.submit)(Claim::Safety(Proof::Bounded(bound)), budget)))
    };
    let mut provers = Vec::new();
    for arrays in [Arrays::FirstCells, Arrays::ChosenCell, Arrays::AffinePrefix] {
        let budget = work.budget.slice(work.budget.remaining() / 6);
        let Ok(model) = work.models.get(Recipe { arrays, ..recipe }, &budget) else { break };
        let ranges = necessary::preconditions(&model, true, &budget)
            .ok()
            .filter(|_| model.program.functions.len() == 1)
            .map(|found| found.inputs);
        provers.push(Prover {
            work,
            model,
            ranges: ranges.unwrap_or_default(),
            samples: None,
            candidates: Facts::new(),
            facts: Facts::new(),
        });
        if !provers[0].model.abstracts_arrays {
            break;
        }
    }
    for round in 0..6 {
        let millis = 250 << round.min(4);
        if let Some(first) = provers.first()
            && (first.enumerate(round)? || (round == 0 && first.offer(1, 100)?))
        {
            return Ok(());
        }
        for prover in provers.iter_mut().filter(|prover| !prover.model.observes_addresses) {
            if prover.improve(round, millis)? {
                return Ok(());
            }
        }
        if bounded([2, 12, 40, 128, 1100, 5000][round], millis)? {
            return Ok(());
        }
    }
    Ok(())
}

impl Prover<'_> {
    /// Offers to try every input, if the runs or their states may be few enough for this round.
    fn enumerate(&self, round: usize) -> Limited<bool> {
        let steps = self.model.program.blocks().flat_map(|block| &block.steps);
        let sites: BTreeSet<SiteId> =
            steps.filter_map(|step| if let Stmt::Input(_, site) = step.stmt { Some(site) } else { None }).collect();
        let range = |site: &SiteId| {
            self.ranges.get(site).cloned().unwrap_or(Interval::of_type(self.model.program.sites[*site].ty))
        };
        let counts =
            sites.iter().map(|site| range(site).width().map_or(f64::INFINITY, |width| width.to_f64().max(0.0) + 1.0));
        if self.model.is_exact() && states::is_reactive(&self.model) {
            let is_narrow = counts.fold(0.0, f64::max) <= MOST_VALUES_PER_STATE;
            let Some(&millis) = [1000, 0, 4000].get(round).filter(|_| is_narrow) else { return Ok(false) };
            let proof = Proof::States { recipe: self.model.recipe, ranges: self.ranges.clone() };
            return self.work.attempt(millis, |budget| Ok((self.work.submit)(Claim::Safety(proof), budget)));
        }
        let runs: f64 = counts.product();
        let Some((_, millis)) = [(2e5, 150), (0.0, 0), (3e7, 2500)].get(round).filter(|(most, _)| runs <= *most) else {
            return Ok(false);
        };
        let proof = Proof::Enumeration { recipe: self.model.recipe, ranges: self.ranges.clone() };
        self.work.attempt(*millis, |budget| Ok((self.work.submit)(Claim::Safety(proof), budget)))
    }

    fn offer(&self, depth: usize, millis: u64) -> Limited<bool> {
        let proof = Proof::Induction { recipe: self.model.recipe, facts: self.facts.clone(), depth };
        self.work.attempt(millis, |budget| Ok((self.work.submit)(Claim::Safety(proof), budget)))
    }

    fn improve(&mut self, round: usize, millis: u64) -> Limited<bool> {
        let work = self.work;
        for strict in [false, true].into_iter().take(round + 1).filter(|_| round < Precision::LEVELS.len()) {
            let model = self.model.clone();
            let space = Space::new(&model, strict);
            work.attempt(millis / 4, |budget| {
                let invariants = forward::invariants(&space, Precision::LEVELS[round], budget)?;
                model.loops.heads().for_each(|head| self.suggest(&space, head, &invariants[head.index()]));
                Ok(false)
            })?;
            work.attempt(if round > 0 && !strict { millis / 2 } else { 0 }, |budget| {
                focusing::invariants(&space, [1, 1, 3, 5][round], budget)?
                    .iter()
                    .for_each(|(head, states)| self.suggest(&space, *head, states));
                Ok(false)
            })?;
        }
        let before = self.facts.clone();
        work.attempt(4 * millis, |budget| self.infer(round, budget).map(|()| false))?;
        let depths: &[usize] = if self.model.program.functions.len() > 1 {
            &[1]
        } else {
            [&[1, 2][..], &[1, 3], &[1, 6], &[1, 12]][round.min(3)]
        };
        for &depth in depths.iter().filter(|&&depth| depth > 1 || self.facts != before || round == 2) {
            if self.offer(depth, if depth == 1 { 4 * millis } else { millis })? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn suggest(&mut self, space: &Space, head: BlockId, states: &Over) {
        let atoms = states
            .hull(&space.types)
            .into_iter()
            .flat_map(|hull| hull.atoms())
            .map(|atom| atom_to_expr(&atom, &|sym| space.expr(sym)));
        let whole =
            (states.shapes().len() > 1).then(|| Expr::any(states.shapes().iter().map(|shape| space.to_expr(shape))));
        let known = self.candidates.entry(CutPoint::head(head)).or_default();
        known.extend(atoms.chain(whole).filter(|fact| !known.contains(fact)).collect::<Vec<_>>());
    }

    fn infer(&mut self, round: usize, budget: &Budget) -> Limited<()> {
        let (model, system) = (&self.model, System::new(&self.model.program));
        let samples = self
            .samples
            .get_or_insert_with(|| samples::collect(model, &self.ranges, &budget.slice(Duration::from_millis(40))));
        let (mut conditions, mut constants) = (Vec::new(), BTreeSet::from([0, 1]));
        let mut entry_conditions = Vec::new();
        for (index, function) in model.program.functions.iter().enumerate() {
            let tested = predicates::tested(function, budget)?;
            entry_conditions.push(tested[0].clone());
            let blocks = system
                .cut_points()
                .into_iter()
                .filter(|point| point.function.index() == index)
                .filter_map(|point| point.block);
            conditions.extend(blocks.flat_map(|block| tested[block.index()].clone()));
        }
        let branches = model.program.blocks().filter_map(|block| block.exit.operands());
        conditions.iter().chain(branches).for_each(|condition| {
            condition.walk(&mut |node| constants.extend(node.as_number().filter(|_| constants.len() < MOST_THRESHOLDS)))
        });
        let mut elements = BTreeMap::new();
        for point in system.cut_points() {
            let vars = system.variables(point);
            let typed: Vec<_> = vars.iter().map(|&var| (var, system.vars[var].ty)).collect();
            let own: Vec<&Expr> = conditions
                .iter()
                .filter(|condition| condition.vars().iter().all(|var| vars.contains(var)))
                .take(120)
                .collect();
            let mut guesses: Vec<Expr> = [&self.candidates, &self.facts]
                .iter()
                .filter_map(|facts| facts.get(&point))
                .flatten()
                .cloned()
                .collect();
            guesses.extend(own.iter().flat_map(|condition| predicates::variations(condition)));
            if round > 0 {
                guesses.extend(predicates::orders(&typed));
                guesses.extend(predicates::bounded_sums(&typed, &own));
            }
            if round > 0 && point.block.is_none() {
                let on_entry = system.in_terms_of_entry(point.function, &entry_conditions[point.function.index()]);
                guesses.extend(predicates::by_cases(&on_entry, &typed));
            }
            let mut domains: Vec<Box<dyn Domain>> = vec![Box::new(Intervals::new(&typed, constants.clone()))];
            let states: Vec<_> = abstraction::states_at(samples, point, &vars).collect();
            if round > 1 {
                guesses.extend(abstraction::disjunctions(&guesses, &states));
            }
            let widest = if typed.iter().any(|(_, ty)| ty.bits() > 32) { Ty::I64 } else { Ty::U32 };
            if typed.len() <= 24 {
                domains.push(Box::new(Equalities::new(&typed, widest, 1)));
            }
            if round > 0 && typed.len() <= 14 {
                let fitting = (2..=6)
                    .map(|degree| Equalities::new(&typed, widest, degree))
                    .take_while(|domain| domain.dimensions() <= MOST_MONOMIALS.min(states.len() / 2));
                if let Some(mut polynomial) = fitting.take(2 * round - 1).last() {
                    states.iter().for_each(|state| polynomial.absorb(state));
                    guesses.extend(polynomial.facts().into_iter().take(12));
                }
            }
            domains.push(Box::new(Predicates(guesses)));
            let mut element = Element::new(domains);
            states.iter().for_each(|state| element.absorb(state));
            elements.insert(point, element);
        }
        self.facts = abstraction::invariants(
            &system,
            elements,
            &mut Oracle::new(Duration::from_millis(120 << round.min(4)), budget),
        )?;
        Ok(())
    }
}
