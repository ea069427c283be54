//! The inputs with which a path is taken: its guard, projected from its parameters onto the sites.
//!
//! What cannot be eliminated exactly keeps its value at a given point of the guard, so the result
//! implies the guard and holds at that point.

use super::route::{Leg, Route};
use super::transition::Transition;
use crate::domain::{Atom, Int, Polynomial, Relation, Sym, eliminate_exists, solve_for};
use crate::ir::{Program, SiteId};
use crate::logic::Point;
use crate::model::Model;
use std::collections::BTreeMap;

/// An elimination may add so many atoms.
const MOST_ADDED_ATOMS: usize = 32;

struct Read<'a> {
    value: &'a Polynomial,
    /// The symbols in the counts of the repetitions around it.
    counts: Vec<Sym>,
}

fn collect_reads<'a>(
    legs: &'a [Leg],
    counts: &[Sym],
    by_site: &mut BTreeMap<SiteId, Vec<Read<'a>>>,
) {
    for leg in legs {
        match leg {
            Leg::Step { reads, .. } => {
                for (site, value) in reads {
                    let counts = counts.to_vec();
                    let read = Read { value, counts };
                    by_site.entry(*site).or_default().push(read);
                }
            }
            Leg::Repeat { times, body, .. } => {
                let mut inner_counts = counts.to_vec();
                inner_counts.extend(times.occurrences());
                collect_reads(body, &inner_counts, by_site);
            }
        }
    }
}

fn is_param(sym: Sym) -> bool {
    sym < Route::FIRST_COUNTER
}

/// The one value that all the reads of a site have at a point, if they have only one.
fn steady_value(reads: &[Read], at_point: &impl Fn(Sym) -> Int) -> Option<Int> {
    let first = reads.first()?.value.evaluate(at_point);
    let agrees = |read: &Read| {
        read.value.occurrences().all(is_param) && read.value.evaluate(at_point) == first
    };
    reads.iter().all(agrees).then_some(first)
}

/// The atom that gives a symbol its value at a point.
fn pinned(sym: Sym, at_point: &impl Fn(Sym) -> Int) -> Atom {
    Atom::zero(&Polynomial::symbol(sym).plus(-at_point(sym)))
}

/// The index of the parameter to eliminate next: one that an equation solves for, with the smallest
/// denominator.
fn easiest(params: &[Sym], atoms: &[Atom]) -> Option<usize> {
    let difficulty = |&index: &usize| {
        let denominator = atoms
            .iter()
            .filter_map(|atom| solve_for(atom, params[index]))
            .map(|(value, _)| value.denominator().clone())
            .min();
        (denominator.is_none(), denominator)
    };
    (0..params.len()).min_by_key(difficulty)
}

/// Atoms without the parameter that imply the given ones for some value of it, and hold at a point.
fn eliminated(atoms: &[Atom], param: Sym, at_point: &impl Fn(Sym) -> Int) -> Vec<Atom> {
    if let Some(shadow) = eliminate_exists(atoms, param)
        && shadow.len() <= atoms.len() + MOST_ADDED_ATOMS
        && shadow.iter().all(|atom| atom.holds(at_point))
    {
        return shadow;
    }
    atoms
        .iter()
        .map(|atom| atom.replace(param, &Polynomial::constant(at_point(param))))
        .collect()
}

/// The guard of a path, for the runs in which each site reads one value, as far as that is up to the parameters.
pub(crate) fn steady_guard(path: &Transition, model: &Model) -> Vec<Atom> {
    let route = Route::of(path, &BTreeMap::new(), model);
    let mut by_site = BTreeMap::new();
    collect_reads(&route.legs, &[], &mut by_site);

    let mut guard = path.guard.clone();
    for mut reads in by_site.into_values() {
        reads.retain(|read| read.value.occurrences().all(is_param));
        for pair in reads.windows(2) {
            guard.push(Atom::zero(&(pair[0].value - pair[1].value)));
        }
    }
    guard
}

/// The inputs with which a path is taken, as atoms over the numbers of the sites, and the sites
/// that read more than one value. The atoms hold at `point`.
pub(crate) fn input_atoms(
    path: &Transition,
    point: &Point,
    model: &Model,
    program: &Program,
) -> (Vec<Atom>, Vec<SiteId>) {
    let route = Route::of(path, &BTreeMap::new(), model);
    let mut by_site = BTreeMap::new();
    collect_reads(&route.legs, &[], &mut by_site);
    by_site.retain(|site, _| site.index() < program.sites.len());

    // A site with one value equals its reads. For any other, all that they depend on is fixed.
    let at_point = |sym: Sym| point.get(&sym).cloned().unwrap_or(Int::ZERO);
    let mut atoms = path.guard.clone();
    let mut varying = Vec::new();
    let mut inputs = Point::new();
    for (&site, reads) in &by_site {
        if let Some(value) = steady_value(reads, &at_point) {
            for read in reads {
                atoms.push(Atom::zero(&(Polynomial::symbol(site.0) - read.value)));
            }
            inputs.insert(site.0, value);
        } else {
            for read in reads {
                let involved = read.value.occurrences().chain(read.counts.iter().copied());
                for sym in involved.filter(|&sym| is_param(sym)) {
                    atoms.push(pinned(sym, &at_point));
                }
            }
            varying.push(site);
        }
    }

    let with_inputs = |sym: Sym| inputs.get(&sym).cloned().unwrap_or_else(|| at_point(sym));
    let mut params = path.params.clone();
    while let Some(index) = easiest(&params, &atoms) {
        atoms = eliminated(&atoms, params.swap_remove(index), &with_inputs);
        atoms.sort();
        atoms.dedup();
    }

    // People would rather read a root than the equation that it solves.
    for atom in &mut atoms {
        if *atom.relation() == Relation::Zero
            && !atom.polynomial().is_linear()
            && let [only] = atom.polynomial().symbols()[..]
        {
            *atom = pinned(only, &with_inputs);
        }
    }
    (atoms, varying)
}
