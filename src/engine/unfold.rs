//! From a path to an error and a point of its guard to a claim: its inputs, its certificate and its precondition.

use super::claim::{Certificate, Phase, Precondition};
use crate::analysis::paths::{Leg, Route, Transition, Value};
use crate::analysis::{atom_to_expr, polynomial_to_expr};
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Relation, Shape, Sym, eliminate_exists};
use crate::ir::{Expr, Program, Read, Script, SiteId, VarId};
use crate::machine::{BinOp, Ty};
use crate::smt::Point;
use crate::transform::Model;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The most reads that are listed one by one.
const LONGEST_SCRIPT: usize = 2_000_000;

pub(super) fn route_at(path: &Transition, point: &Point, model: &Model) -> Route {
    let value = |param: Sym| Value::Exact(Polynomial::constant(point.get(&param).cloned().unwrap_or(Int::ZERO)));
    Route::of(path, &path.params.iter().map(|&param| (param, value(param))).collect(), model)
}

fn each_read<'a>(
    legs: &'a [Leg],
    visit: &mut impl FnMut(SiteId, &'a Polynomial, &[&'a Polynomial]),
    around: &mut Vec<&'a Polynomial>,
) {
    for leg in legs {
        match leg {
            Leg::Step { reads, .. } => reads.iter().for_each(|(site, value)| visit(*site, value, around)),
            Leg::Repeat { times, body, .. } => {
                around.push(times);
                each_read(body, visit, around);
                around.pop();
            }
        }
    }
}

/// The reads of the program's own sites; `None` if they are too many to list.
pub(super) fn script(legs: &[Leg], counters: &mut BTreeMap<Sym, Int>, program: &Program) -> Option<Script> {
    let mut whole = Script::default();
    let size = |script: &Script| script.groups.iter().map(|group| group.0.len()).sum::<usize>();
    for leg in legs {
        let value = |polynomial: &Polynomial, counters: &BTreeMap<Sym, Int>| {
            polynomial.evaluate(&|sym| counters.get(&sym).cloned().unwrap_or(Int::ZERO))
        };
        match leg {
            Leg::Step { reads, .. } => {
                let read = |(site, given): &(SiteId, Polynomial)| {
                    Some(Read {
                        site: *site,
                        value: value(given, counters).low_bits() & program.sites.get(site.index())?.ty.mask(),
                    })
                };
                whole.push(&reads.iter().filter_map(read).collect::<Vec<_>>(), 1);
            }
            Leg::Repeat { counter, times, body } => {
                let mut varies = false;
                each_read(
                    body,
                    &mut |_, read, around| varies |= around.iter().chain([&read]).any(|p| p.mentions(*counter)),
                    &mut Vec::new(),
                );
                let times = value(times, counters).to_i128().map_or(u128::MAX, |times| times as u128);
                counters.insert(*counter, Int::ZERO);
                let first = script(body, counters, program)?;
                match &first.groups[..] {
                    [] if !varies => {}
                    [(reads, inner)] if !varies => whole.push(reads, inner.saturating_mul(times)),
                    _ if !varies && first.len() <= LONGEST_SCRIPT as u128 => {
                        whole.push(&first.reads().collect::<Vec<_>>(), times)
                    }
                    _ if times.saturating_mul(size(&first).max(1) as u128) > LONGEST_SCRIPT as u128 => return None,
                    _ => {
                        for turn in 0..times {
                            counters.insert(*counter, turn.into());
                            script(body, counters, program)?
                                .groups
                                .iter()
                                .for_each(|(reads, inner)| whole.push(reads, *inner));
                        }
                    }
                }
            }
        }
    }
    Some(whole)
}

struct Phases<'a> {
    model: &'a Model,
    list: Vec<Phase>,
    /// The repetitions around the current leg.
    around: Vec<(Sym, &'a Polynomial)>,
    ranges: Ranges,
    /// For each level of nesting so far, the position in its sequence, and then the counter of its repetition.
    rank: Vec<Expr>,
}

impl<'a> Phases<'a> {
    fn counter(&self, sym: Sym) -> VarId {
        VarId(self.model.program.vars.len() as u32 + sym.saturating_sub(Route::FIRST_COUNTER))
    }

    fn expr(&self, polynomial: &Polynomial) -> Expr {
        polynomial_to_expr(polynomial, Ty::I128, &|sym| Expr::Var(Ty::I128, self.counter(sym)))
    }

    /// Lets `from` be followed by `to`, with the first `kept` counters as they are, perhaps the next one raised, and the
    /// others at 0.
    fn link(&mut self, from: usize, to: usize, kept: usize, raises: bool) {
        let counters = self.list[to].counters.iter().enumerate().map(|(level, (var, _))| match level {
            _ if level < kept => Expr::Var(Ty::I128, *var),
            _ if level == kept && raises => Expr::Var(Ty::I128, *var).with(BinOp::Add, 1),
            _ => Expr::number(Ty::I128, 0),
        });
        let counters = counters.collect();
        self.list[from].next.push((to, counters));
    }

    /// Returns about how many steps the legs take.
    fn add(&mut self, legs: &'a [Leg]) -> f64 {
        let mut steps = 0.0;
        for (position, leg) in legs.iter().enumerate() {
            let first = self.list.len();
            self.rank.push(Expr::number(Ty::I128, -(position as i128)));
            match leg {
                Leg::Step { from, state, reads } => {
                    let bounds = self.around.iter().map(|(counter, times)| {
                        let counter = self.expr(&Polynomial::symbol(*counter));
                        counter.clone().with(BinOp::Lt, 0).not().and(counter.binary(BinOp::Lt, self.expr(times)))
                    });
                    let equation = |(var, value): &(VarId, Value)| {
                        let (own, given) =
                            (Expr::Var(self.model.program.vars[*var].ty, *var), self.expr(value.polynomial()?));
                        let ty = if matches!(value, Value::Exact(_)) { Ty::I128 } else { own.ty() };
                        (!own.ty().is_float()).then(|| own.convert(ty).equals(given.convert(ty)))
                    };
                    self.list.push(Phase {
                        at: *from,
                        counters: self
                            .around
                            .iter()
                            .map(|(sym, _)| (self.counter(*sym), self.ranges.get(*sym)))
                            .collect(),
                        holds: Expr::all(bounds.chain(state.iter().filter_map(equation))),
                        rank: self.rank.clone(),
                        reads: reads
                            .iter()
                            .map(|(site, value)| {
                                (*site, self.expr(value).convert(self.model.program.sites[*site].ty.unsigned()))
                            })
                            .collect(),
                        next: Vec::new(),
                    });
                    steps += 1.0;
                }
                Leg::Repeat { counter, times, body } => {
                    let most = self.ranges.of(times).high.unwrap_or(Int::ONE);
                    self.ranges.restrict(*counter, &Interval::new(0, most.clone()));
                    self.around.push((*counter, times));
                    self.rank.push(self.expr(&-&Polynomial::symbol(*counter)));
                    steps += most.to_f64() * self.add(body);
                    self.rank.pop();
                    self.around.pop();
                    self.link(self.list.len() - 1, first, self.around.len(), true);
                }
            }
            self.rank.pop();
            if position > 0 {
                self.link(first - 1, first, self.around.len(), false);
            }
        }
        steps
    }
}

pub(super) fn certificate(route: &Route, model: &Arc<Model>) -> Option<Certificate> {
    let mut phases =
        Phases { model, list: Vec::new(), around: Vec::new(), ranges: Ranges::default(), rank: Vec::new() };
    let steps = phases.add(&route.legs);
    Some(Certificate { model: model.clone(), phases: phases.list, error: route.error?, steps })
}

/// The inputs with which a path is taken, as atoms over the numbers of the sites, and the sites that read more than one
/// value. What cannot be eliminated exactly keeps its value at `point`, so the atoms hold there.
pub(super) fn input_atoms(
    path: &Transition,
    point: &Point,
    model: &Model,
    program: &Program,
) -> (Vec<Atom>, Vec<SiteId>) {
    let route = Route::of(path, &BTreeMap::new(), model);
    let at_point = |sym: Sym| point.get(&sym).cloned().unwrap_or(Int::ZERO);
    let mut by_site: BTreeMap<SiteId, Vec<(&Polynomial, Vec<Sym>)>> = BTreeMap::new();
    let mut record = |site, value, around: &[&Polynomial]| {
        by_site.entry(site).or_default().push((value, around.iter().flat_map(|times| times.occurrences()).collect()))
    };
    each_read(&route.legs, &mut record, &mut Vec::new());
    let (mut atoms, mut varying, mut inputs) = (path.guard.clone(), Vec::new(), Point::new());
    for (site, reads) in by_site.iter().filter(|(site, _)| site.index() < program.sites.len()) {
        let first = reads[0].0.evaluate(&at_point);
        if reads.iter().all(|(value, _)| {
            value.occurrences().all(|sym| sym < Route::FIRST_COUNTER) && value.evaluate(&at_point) == first
        }) {
            atoms.extend(reads.iter().map(|(value, _)| Atom::zero(&(Polynomial::symbol(site.0) - *value))));
            inputs.insert(site.0, first);
        } else {
            varying.push(*site);
            let involved = reads
                .iter()
                .flat_map(|(value, counts)| value.occurrences().chain(counts.iter().copied()))
                .filter(|&sym| sym < Route::FIRST_COUNTER);
            atoms.extend(involved.map(|sym| Atom::zero(&Polynomial::symbol(sym).plus(-at_point(sym)))));
        }
    }
    let value = |sym: Sym| inputs.get(&sym).cloned().unwrap_or_else(|| at_point(sym));
    let mut params = path.params.clone();
    while let Some(index) = (0..params.len()).min_by_key(|&at| {
        atoms
            .iter()
            .filter_map(|atom| crate::domain::solve_for(atom, params[at]))
            .map(|s| s.0.denominator().clone())
            .min()
            .ok_or(())
    }) {
        let param = params.swap_remove(index);
        let is_usable =
            |shadow: &Vec<Atom>| shadow.len() <= atoms.len() + 32 && shadow.iter().all(|atom| atom.holds(&value));
        let pinned = || atoms.iter().map(|atom| atom.replace(param, &Polynomial::constant(at_point(param)))).collect();
        atoms = eliminate_exists(&atoms, param).filter(is_usable).unwrap_or_else(pinned);
        atoms.sort();
        atoms.dedup();
    }
    // People would rather read a root than the equation that it solves.
    for atom in atoms.iter_mut().filter(|atom| *atom.relation() == Relation::Zero && !atom.polynomial().is_linear()) {
        if let [only] = atom.polynomial().symbols()[..] {
            *atom = Atom::zero(&Polynomial::symbol(only).plus(-value(only)));
        }
    }
    (atoms, varying)
}

pub(super) fn site_types(program: &Program) -> Ranges {
    (0..).zip(program.sites.iter().map(|site| Interval::of_type(site.ty))).collect()
}

/// A disjunction of conjunctions of atoms over the sites, without the atoms that the others imply.
pub(super) fn precondition(
    disjuncts: &[Vec<Atom>],
    is_liberal: bool,
    varying: Vec<SiteId>,
    program: &Program,
) -> Precondition {
    let types = site_types(program);
    let shortest = |atoms: &Vec<Atom>| {
        let (linear, mut rest): (Vec<Atom>, Vec<Atom>) =
            atoms.iter().cloned().partition(|atom| atom.polynomial().is_linear());
        let mut ranges = types.clone();
        ranges.propagate(&linear);
        rest.retain(|atom| ranges.decides(atom) != Some(true));
        let mut kept = Shape::of(&linear, &types).ok().flatten().map_or(linear, |shape| shape.atoms());
        for index in (0..kept.len().min(24)).rev() {
            let atom = kept.remove(index);
            if !Shape::of(&kept, &types).ok().flatten().is_some_and(|others| others.entails(&atom, &types)) {
                kept.insert(index, atom);
            }
        }
        Expr::all(
            kept.iter()
                .chain(&rest)
                .map(|atom| atom_to_expr(atom, &|sym| Expr::Var(program.sites[sym as usize].ty, VarId(sym)))),
        )
    };
    Precondition { condition: Expr::any(disjuncts.iter().map(shortest)), is_liberal, varying }
}
