//! Preconditions for the report: one that holds of a run which is known to fail, and the widest that can be found.

use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Int, Ranges, Sym, Under, ZPolyhedron};
use crate::engine::accelerate::{self, Transition};
use crate::engine::points::Points;
use crate::engine::polyhedra::{
    self,
    sufficient::{Goal, Question, Start},
};
use crate::engine::precondition::{precondition, site_types};
use crate::evidence::Precondition;
use crate::ir::{Program, Script, VarId};
use crate::model::invariants::forward::Precision;
use crate::model::{Model, Models, Recipe};
use crate::schedule::{Round, report as schedule};
use std::collections::BTreeMap;

const MOST_REPORTED_DISJUNCTS: usize = 8;
const MOST_GATHERED_PATHS: usize = 64;
/// The last level is too slow for what it adds here.
const LEVELS_OF_PRECISION: usize = 3;

/// The one value of each site, if none has two.
fn steady_values(script: &Script, program: &Program) -> Option<BTreeMap<Sym, Int>> {
    let mut values = BTreeMap::new();
    for read in script.groups.iter().flat_map(|(reads, _)| reads) {
        let value = Int::from(program.sites[read.site].ty.number(read.value));
        if *values.entry(read.site.0).or_insert(value.clone()) != value {
            return None;
        }
    }
    Some(values)
}

/// The inputs with which a path is taken, if each site keeps one value on it.
fn steady_inputs(
    path: &Transition,
    model: &Model,
    program: &Program,
    budget: &Budget,
) -> Option<Vec<Atom>> {
    let point = Points::new(path.guard.clone(), &Ranges::default()).next(budget)?;
    let (atoms, varying) = accelerate::input_atoms(path, &point, model, program);
    varying.is_empty().then_some(atoms)
}

/// Merges what can be merged, and drops disjuncts if there are too many.
fn simplified(disjuncts: Vec<Vec<Atom>>, program: &Program) -> Vec<Vec<Atom>> {
    let types = site_types(program);
    let is_linear = |atoms: &Vec<Atom>| atoms.iter().all(|atom| atom.polynomial().is_linear());
    let (linear, mut kept): (Vec<_>, Vec<_>) = disjuncts.into_iter().partition(is_linear);
    kept.truncate(MOST_REPORTED_DISJUNCTS);

    let polyhedra = linear
        .iter()
        .filter_map(|atoms| ZPolyhedron::of(atoms, &types).ok()?);
    let union = Under::new(polyhedra, MOST_REPORTED_DISJUNCTS, &types);
    kept.extend(union.disjuncts().iter().map(ZPolyhedron::atoms));
    kept
}

/// A precondition that holds of a failing run's inputs. With `widest`, it gathers paths for as long as it finds new ones.
pub(crate) fn generalise(
    models: &Models,
    failing: &Script,
    widest: bool,
    budget: &Budget,
) -> Option<Precondition> {
    let program = &models.program;
    let model = models.get(Recipe::FAITHFUL, budget).ok()?;
    let mut disjuncts: Vec<Vec<Atom>> = Vec::new();

    if widest {
        let mut gather = |path: &Transition, budget: &Budget| {
            disjuncts.extend(
                steady_inputs(path, &model, program, budget)
                    .filter(|atoms| !disjuncts.contains(atoms)),
            );
            disjuncts.len() > MOST_GATHERED_PATHS
        };
        let _ = accelerate::explore(
            &model,
            schedule::WIDEST_ROUND,
            &budget.share(schedule::WIDEST_PATHS),
            &mut gather,
        );
    } else {
        let values = steady_values(failing, program)?;
        let value = |site: Sym| values.get(&site).cloned().unwrap_or(Int::ZERO);
        let mut find = |path: &Transition, budget: &Budget| {
            let covers_run = |atoms: &Vec<Atom>| atoms.iter().all(|atom| atom.holds(&value));
            disjuncts.extend(steady_inputs(path, &model, program, budget).filter(covers_run));
            !disjuncts.is_empty()
        };
        let _ = accelerate::explore(&model, Round(0), budget, &mut find);
    }

    let disjuncts = simplified(disjuncts, program);
    if disjuncts.is_empty() {
        let by_polyhedra = || {
            widest_ranked(&model, program, budget)
                .or_else(|| widest_liberal(&model, Goal::Error, program, budget))
        };
        return widest.then(by_polyhedra)?;
    }
    Some(precondition(&disjuncts, false, Vec::new(), program))
}

/// The inputs with which no run reaches an error or undefined behaviour.
pub(crate) fn safe_inputs(models: &Models, budget: &Budget) -> Option<Precondition> {
    let model = models.get(Recipe::FAITHFUL, budget).ok()?;
    widest_liberal(&model, Goal::Safety, &models.program, budget)
}

pub(super) fn model_for_hangs(models: &Models, budget: &Budget) -> Limited<Model> {
    let model = models.get(Recipe::WHOLE_RUNS, budget)?;
    Ok(model.with_program(model.without_fed_loops()))
}

/// Inputs with which a run never ends, among them those of this one.
pub(crate) fn endless_inputs(
    models: &Models,
    endless: &Script,
    budget: &Budget,
) -> Option<Precondition> {
    let program = &models.program;
    let values = steady_values(endless, program)?;
    let found = widest_liberal(
        &model_for_hangs(models, budget).ok()?,
        Goal::Hang,
        program,
        budget,
    )?;

    let value = |var: VarId| {
        values.get(&var.0).map_or(0, |own| {
            own.low_bits() & program.sites[var.index()].ty.mask()
        })
    };
    (found.condition.evaluate(&value) == (1, None)).then_some(found)
}

/// What the polyhedra find, as far as ranking functions show that its runs end.
fn widest_ranked(model: &Model, program: &Program, budget: &Budget) -> Option<Precondition> {
    let budget = budget.share(schedule::WIDEST_RANKED);
    let mut disjuncts = Vec::new();
    for &precision in &Precision::LEVELS[..LEVELS_OF_PRECISION] {
        for start in Start::ALL {
            let question = Question::plain(Goal::Error, precision, start);
            disjuncts.extend(
                polyhedra::ranked_precondition(model, question, program, &budget)
                    .unwrap_or_default(),
            );
        }
    }

    let disjuncts = simplified(disjuncts, program);
    (!disjuncts.is_empty()).then(|| precondition(&disjuncts, false, Vec::new(), program))
}

fn widest_liberal(
    model: &Model,
    goal: Goal,
    program: &Program,
    budget: &Budget,
) -> Option<Precondition> {
    let mut disjuncts = Vec::new();
    for &precision in &Precision::LEVELS[..LEVELS_OF_PRECISION] {
        for start in Start::ALL {
            let found = polyhedra::liberal_precondition(
                model,
                Question::plain(goal, precision, start),
                program,
                budget,
            );
            disjuncts.extend(found.unwrap_or_default());
        }
    }

    let disjuncts = simplified(disjuncts, program);
    let may_never_end = goal != Goal::Hang && model.loops.heads().next().is_some();
    (!disjuncts.is_empty()).then(|| precondition(&disjuncts, may_never_end, Vec::new(), program))
}
