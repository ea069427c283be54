//! The `backward` engine. Every input that it offers is a point of a sufficient precondition of the error.
//!
//! It alternates two analyses with growing effort: exact preconditions of accelerated paths, whose runs are known to end,
//! and the liberal preconditions of Milanese and Miné over unions of polyhedra.

use super::claim::{Claim, Failure, Inputs, Precondition};
use super::concretize::Points;
use super::{Work, unfold};
use crate::analysis::Space;
use crate::analysis::forward::{self, Precision};
use crate::analysis::paths::{Explorer, Strategy, Transition};
use crate::analysis::sufficient::{self, Goal};
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Int, Polynomial, Ranges, Shape, Sym, Under, eliminate_exists};
use crate::ir::{Program, Script, SiteId};
use crate::transform::{Arrays, Faults, Model, Models, Recipe};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

const POINTS_PER_DISJUNCT: usize = 3;
const MOST_REPORTED_DISJUNCTS: usize = 8;

/// Is offered a path to an error, and says whether the search is over.
type Accept<'a> = &'a mut dyn FnMut(&Transition, &Budget) -> bool;

/// The models that are worth analysing, the most faithful first.
fn variants(models: &Models, with_sliced: bool, budget: &Budget) -> Limited<Vec<Arc<Model>>> {
    let size = |model: &Model| model.blocks().iter().map(|block| block.steps.len() + 1).sum::<usize>();
    let mut found: Vec<Arc<Model>> = Vec::new();
    for faults in [Faults::All, Faults::None].into_iter().take(1 + usize::from(with_sliced)) {
        let first = models.get(Recipe { faults, ..Recipe::FAITHFUL }, budget)?;
        if found.first().is_none_or(|faithful| size(faithful) > size(&first)) {
            let others = [Arrays::AffinePrefix, Arrays::ChosenCell].into_iter().filter(|_| first.abstracts_arrays);
            found.push(first.clone());
            found.extend(others.filter_map(|arrays| models.get(Recipe { arrays, ..first.recipe }, budget).ok()));
        }
    }
    Ok(found)
}

pub(super) fn run(work: &Work) -> Limited<()> {
    let mut rejected: Vec<Inputs> = Vec::new();
    let mut submit = |failure: Failure| {
        let is_new = !rejected.contains(&failure.inputs)
            || failure.certificate.as_ref().is_some_and(|certificate| certificate.steps() > 1e9);
        rejected.push(failure.inputs.clone());
        is_new && (work.submit)(Claim::Failure(failure), work.budget)
    };
    for round in 0..6 {
        let (millis, models) = (60 << (2 * round).min(round + 4), variants(work.models, round > 0, work.budget)?);
        // A run with a huge witness waits for the end of the round, in which a shorter one may turn up.
        let mut postponed = None;
        for model in &models {
            let mut offer = |path: &Transition, budget: &Budget| {
                let point = Points::new(path.guard.clone(), &Ranges::default())
                    .next(&budget.slice(Duration::from_millis(millis / 2)));
                match point.and_then(|point| failure_on(path, &point, model, &work.models.program)) {
                    Some(failure) if matches!(&failure.inputs, Inputs::Script(script) if (work.is_unwieldy)(script)) => {
                        postponed.get_or_insert(failure);
                        false
                    }
                    failure => failure.is_some_and(&mut submit),
                }
            };
            if work.attempt(millis, |budget| explore(model, round, budget, &mut offer))?
                || (Arc::ptr_eq(model, &models[0])
                    && work.attempt(millis, |budget| explore_orbits(model, round, budget, &mut offer))?)
            {
                return Ok(());
            }
        }
        if postponed.is_some_and(&mut submit) {
            return Ok(());
        }
        for (model, guess) in models.iter().filter(|_| round > 0).flat_map(|model| [(model, false), (model, true)]) {
            let precision = Precision::LEVELS[(round - usize::from(!guess)).min(3)];
            if work.attempt(millis / 4, |budget| {
                polyhedral(model, precision, guess, &work.models.program, budget, &mut submit)
            })? {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Offers the paths to an error that the effort of one round finds, until one is accepted.
fn explore(model: &Model, round: usize, budget: &Budget, accept: Accept) -> Limited<bool> {
    let space = Space::new(model, true);
    let mut explorer = Explorer::new(&space, budget)?;
    let effort = 40 << (2 * round);
    for passes in 1..=(round + 2).min(5) {
        match explorer.learn(passes, effort, &budget.slice(budget.remaining() / 3)) {
            Ok(()) | Err(crate::budget::Stop::Time) => {}
            Err(stop) => return Err(stop),
        }
        if offer_paths(&explorer, effort, budget, accept)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The same with the cycles of concrete runs, which may be far longer than those that can be enumerated.
fn explore_orbits(model: &Model, round: usize, budget: &Budget, accept: Accept) -> Limited<bool> {
    let space = Space::new(model, true);
    let (mut explorer, effort) = (Explorer::new(&space, budget)?, 200 << (2 * round));
    explorer.learn(1, effort, budget)?;
    let has_learnt = explorer.learn_from_runs(&budget.slice(budget.remaining() / 2)).unwrap_or(true);
    Ok(has_learnt && offer_paths(&explorer, effort, budget, accept)?)
}

fn offer_paths(explorer: &Explorer, effort: usize, budget: &Budget, accept: Accept) -> Limited<bool> {
    for strategy in [Strategy::Shortest, Strategy::Deepest] {
        let slice = budget.slice(budget.remaining() / 3);
        match explorer.search(strategy, effort, &slice, &mut |path| accept(path, budget)) {
            Ok(Some(true)) => return Ok(true),
            Ok(None) => break,
            _ => budget.check()?,
        }
    }
    Ok(false)
}

/// In a model that hides them, a precondition may take in runs that die of a fault before the error.
fn shows_faults(model: &Model) -> bool {
    model.recipe.faults == Faults::All
}

fn failure_on(path: &Transition, point: &crate::smt::Point, model: &Model, program: &Program) -> Option<Failure> {
    let route = unfold::route_at(path, point, model);
    let certificate = unfold::certificate(&route, model)?;
    let inputs = Inputs::Script(certificate.script(program)?);
    let (atoms, varying) = unfold::input_atoms(path, point, model, program);
    Some(Failure {
        inputs,
        precondition: shows_faults(model).then(|| unfold::precondition(&[atoms], false, varying, program)),
        certificate: Some(certificate),
    })
}

/// The disjuncts of the liberal precondition at the entry, as atoms over the numbers of the program's sites.
pub(crate) fn liberal_precondition(
    model: &Model,
    goal: Goal,
    precision: Precision,
    guess: bool,
    program: &Program,
    budget: &Budget,
) -> Limited<Vec<Vec<Atom>>> {
    let space = Space::new(model, true);
    let invariants = forward::invariants(&space, precision, budget)?;
    let found = sufficient::preconditions(&space, &invariants, goal, precision, guess, budget)?;
    let renamed: BTreeMap<Sym, Polynomial> =
        (0..program.sites.len() as u32).map(|site| (space.stream(SiteId(site)), Polynomial::symbol(site))).collect();
    let over_sites = |shape: &Shape| {
        let mut own_choices =
            (program.sites.len()..model.program.sites.len()).map(|site| space.stream(SiteId::at(site)));
        let atoms = own_choices.try_fold(shape.atoms(), |atoms, sym| eliminate_exists(&atoms, sym))?;
        let is_over_sites =
            atoms.iter().flat_map(|atom| atom.polynomial().occurrences()).all(|sym| renamed.contains_key(&sym));
        is_over_sites.then(|| atoms.iter().map(|atom| atom.map(|p| p.substitute(|sym| renamed.get(&sym)))).collect())
    };
    Ok(found[0].shapes().iter().filter_map(over_sites).collect())
}

fn polyhedral(
    model: &Model,
    precision: Precision,
    guess: bool,
    program: &Program,
    budget: &Budget,
    submit: &mut dyn FnMut(Failure) -> bool,
) -> Limited<bool> {
    let (disjuncts, types) =
        (liberal_precondition(model, Goal::Error, precision, guess, program, budget)?, unfold::site_types(program));
    let mut sources: Vec<Points> = disjuncts.iter().map(|atoms| Points::new(atoms.clone(), &types)).collect();
    let is_liberal = model.loops.heads().next().is_some();
    let precondition = unfold::precondition(&disjuncts, is_liberal, Vec::new(), program);
    for _ in 0..POINTS_PER_DISJUNCT {
        for point in sources.iter_mut().filter_map(|points| points.next(budget)) {
            let streams = point
                .iter()
                .map(|(&site, value)| (SiteId(site), value.low_bits() & program.sites[site as usize].ty.mask()))
                .collect();
            if submit(Failure {
                inputs: Inputs::Streams(streams),
                precondition: shows_faults(model).then(|| precondition.clone()),
                certificate: None,
            }) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// A precondition that holds of a failing run's inputs. With `widest`, it gathers paths for as long as it finds new ones.
pub(crate) fn generalise(models: &Models, failing: &Script, widest: bool, budget: &Budget) -> Option<Precondition> {
    let (program, model) = (&models.program, models.get(Recipe::FAITHFUL, budget).ok()?);
    let types = unfold::site_types(program);
    let reads = || failing.groups.iter().flat_map(|(reads, _)| reads);
    let value = |site: Sym| {
        reads()
            .find(|read| read.site.0 == site)
            .map_or(Int::ZERO, |read| program.sites[read.site].ty.number(read.value).into())
    };
    let is_constant = reads().all(|read| value(read.site.0) == program.sites[read.site].ty.number(read.value).into());
    let (mut disjuncts, mut covers_run) = (Vec::new(), false);
    let mut gather = |path: &Transition, budget: &Budget| {
        let point = Points::new(path.guard.clone(), &Ranges::default()).next(budget);
        let found = point
            .map(|point| unfold::input_atoms(path, &point, &model, program))
            .filter(|(_, varying)| varying.is_empty());
        let covers = found.as_ref().is_some_and(|(atoms, _)| atoms.iter().all(|atom| atom.holds(&value)));
        covers_run |= covers;
        disjuncts
            .extend(found.map(|(atoms, _)| atoms).filter(|atoms| (widest || covers) && !disjuncts.contains(atoms)));
        if widest { disjuncts.len() > 8 * MOST_REPORTED_DISJUNCTS } else { covers }
    };
    if is_constant || widest {
        let _ = explore(&model, if widest { 2 } else { 0 }, &budget.slice(budget.remaining() * 2 / 3), &mut gather);
    }
    let (linear, mut rest): (Vec<Vec<Atom>>, Vec<_>) =
        disjuncts.into_iter().partition(|atoms| atoms.iter().all(|atom| atom.polynomial().is_linear()));
    let shapes = linear.iter().filter_map(|atoms| Shape::of(atoms, &types).ok()?);
    rest.truncate(MOST_REPORTED_DISJUNCTS);
    rest.extend(Under::new(shapes, MOST_REPORTED_DISJUNCTS, &types).shapes().iter().map(Shape::atoms));
    match rest.is_empty() {
        false => Some(unfold::precondition(&rest, false, Vec::new(), program)),
        true => widest.then(|| widest_liberal(&model, Goal::Error, program, budget))?,
    }
}

/// The inputs with which no run reaches an error or undefined behaviour.
pub(crate) fn safe_inputs(models: &Models, budget: &Budget) -> Option<Precondition> {
    widest_liberal(models.get(Recipe::FAITHFUL, budget).ok()?.as_ref(), Goal::Safety, &models.program, budget)
}

fn widest_liberal(model: &Model, goal: Goal, program: &Program, budget: &Budget) -> Option<Precondition> {
    let types = unfold::site_types(program);
    let attempts = Precision::LEVELS[..3].iter().flat_map(|&precision| [(precision, false), (precision, true)]);
    let found = attempts
        .filter_map(|(precision, guess)| liberal_precondition(model, goal, precision, guess, program, budget).ok())
        .flatten();
    let union = Under::new(found.filter_map(|atoms| Shape::of(&atoms, &types).ok()?), MOST_REPORTED_DISJUNCTS, &types);
    let disjuncts: Vec<Vec<Atom>> = union.shapes().iter().map(Shape::atoms).collect();
    (!disjuncts.is_empty())
        .then(|| unfold::precondition(&disjuncts, model.loops.heads().next().is_some(), Vec::new(), program))
}
