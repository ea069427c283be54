//! From a path to an error and a point of its guard to a claim: its inputs, its certificate and its precondition.

use super::route::{Leg, Route};
use super::transition::{Transition, Value};
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Relation, Sym, eliminate_exists};
use crate::engine::precondition::precondition;
use crate::evidence::certificate::{self, Certificate};
use crate::evidence::{Failure, Inputs};
use crate::ir::machine::Ty;
use crate::ir::{Expr, Program, SiteId, VarId};
use crate::logic::Point;
use crate::model::Model;
use crate::model::invariants::polynomial_to_expr;
use std::collections::BTreeMap;

fn route_at(path: &Transition, point: &Point, model: &Model) -> Route {
    let value = |param: Sym| {
        Value::Exact(Polynomial::constant(
            point.get(&param).cloned().unwrap_or(Int::ZERO),
        ))
    };
    Route::of(
        path,
        &path
            .params
            .iter()
            .map(|&param| (param, value(param)))
            .collect(),
        model,
    )
}

fn each_read<'a>(
    legs: &'a [Leg],
    visit: &mut impl FnMut(SiteId, &'a Polynomial, &[&'a Polynomial]),
    around: &mut Vec<&'a Polynomial>,
) {
    for leg in legs {
        match leg {
            Leg::Step { reads, .. } => reads
                .iter()
                .for_each(|(site, value)| visit(*site, value, around)),
            Leg::Repeat { times, body, .. } => {
                around.push(times);
                each_read(body, visit, around);
                around.pop();
            }
        }
    }
}

/// Turns the legs of a route, which are over polynomials, into those of a certificate.
struct Certifier<'a> {
    model: &'a Model,
    /// The counters of the repetitions around the leg at hand.
    around: Vec<Sym>,
    ranges: Ranges,
}

impl Certifier<'_> {
    fn expr(&self, polynomial: &Polynomial) -> Expr {
        let counter = |sym: Sym| match self.around.iter().position(|&own| own == sym) {
            Some(depth) => certificate::turn(depth),
            None => Expr::number(Ty::I128, 0),
        };
        polynomial_to_expr(polynomial, Ty::I128, &counter)
    }

    fn equation(&self, var: VarId, value: &Value) -> Option<Expr> {
        let own = Expr::Var(self.model.program.vars[var].ty, var);
        let given = self.expr(value.polynomial()?);
        let ty = if matches!(value, Value::Exact(_)) {
            Ty::I128
        } else {
            own.ty()
        };
        (!own.ty().is_float()).then(|| own.convert(ty).equals(given.convert(ty)))
    }

    fn read(&self, site: SiteId, value: &Polynomial) -> (SiteId, Expr) {
        (
            site,
            self.expr(value)
                .convert(self.model.program.sites[site].ty.unsigned()),
        )
    }

    fn leg(&mut self, leg: &Leg) -> certificate::Leg {
        match leg {
            Leg::Step { from, state, reads } => certificate::Leg::Step {
                from: *from,
                holds: Expr::all(
                    state
                        .iter()
                        .filter_map(|(var, value)| self.equation(*var, value)),
                ),
                reads: reads
                    .iter()
                    .map(|(site, value)| self.read(*site, value))
                    .collect(),
            },
            Leg::Repeat {
                counter,
                times,
                body,
            } => {
                let most = self.ranges.of(times).high.unwrap_or(Int::ONE);
                self.ranges
                    .restrict(*counter, &Interval::new(0, most.clone()));

                self.around.push(*counter);
                let body = body.iter().map(|leg| self.leg(leg)).collect();
                self.around.pop();
                certificate::Leg::Repeat {
                    times: self.expr(times),
                    most: most.to_i128().unwrap_or(i128::MAX),
                    body,
                }
            }
        }
    }
}

fn certificate(route: &Route, model: &Model) -> Option<Certificate> {
    let mut certifier = Certifier {
        model,
        around: Vec::new(),
        ranges: Ranges::default(),
    };
    let legs = route.legs.iter().map(|leg| certifier.leg(leg)).collect();
    Some(Certificate {
        recipe: model.recipe,
        legs,
        error: route.error?,
    })
}

/// The inputs with which a path is taken, as atoms over the numbers of the sites, and the sites that read more than one
/// value. What cannot be eliminated exactly keeps its value at `point`, so the atoms hold there.
pub(crate) fn input_atoms(
    path: &Transition,
    point: &Point,
    model: &Model,
    program: &Program,
) -> (Vec<Atom>, Vec<SiteId>) {
    let route = Route::of(path, &BTreeMap::new(), model);
    let at_point = |sym: Sym| point.get(&sym).cloned().unwrap_or(Int::ZERO);
    let mut by_site: BTreeMap<SiteId, Vec<(&Polynomial, Vec<Sym>)>> = BTreeMap::new();
    let mut record = |site, value, around: &[&Polynomial]| {
        by_site.entry(site).or_default().push((
            value,
            around
                .iter()
                .flat_map(|times| times.occurrences())
                .collect(),
        ))
    };
    each_read(&route.legs, &mut record, &mut Vec::new());
    let (mut atoms, mut varying, mut inputs) = (path.guard.clone(), Vec::new(), Point::new());
    for (site, reads) in by_site
        .iter()
        .filter(|(site, _)| site.index() < program.sites.len())
    {
        let first = reads[0].0.evaluate(&at_point);
        if reads.iter().all(|(value, _)| {
            value.occurrences().all(|sym| sym < Route::FIRST_COUNTER)
                && value.evaluate(&at_point) == first
        }) {
            atoms.extend(
                reads
                    .iter()
                    .map(|(value, _)| Atom::zero(&(Polynomial::symbol(site.0) - *value))),
            );
            inputs.insert(site.0, first);
        } else {
            varying.push(*site);
            let involved = reads
                .iter()
                .flat_map(|(value, counts)| value.occurrences().chain(counts.iter().copied()))
                .filter(|&sym| sym < Route::FIRST_COUNTER);
            atoms.extend(
                involved.map(|sym| Atom::zero(&Polynomial::symbol(sym).plus(-at_point(sym)))),
            );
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
        let is_usable = |shadow: &Vec<Atom>| {
            shadow.len() <= atoms.len() + 32 && shadow.iter().all(|atom| atom.holds(&value))
        };
        let pinned = || {
            atoms
                .iter()
                .map(|atom| atom.replace(param, &Polynomial::constant(at_point(param))))
                .collect()
        };
        atoms = eliminate_exists(&atoms, param)
            .filter(is_usable)
            .unwrap_or_else(pinned);
        atoms.sort();
        atoms.dedup();
    }
    // People would rather read a root than the equation that it solves.
    for atom in atoms
        .iter_mut()
        .filter(|atom| *atom.relation() == Relation::Zero && !atom.polynomial().is_linear())
    {
        if let [only] = atom.polynomial().symbols()[..] {
            *atom = Atom::zero(&Polynomial::symbol(only).plus(-value(only)));
        }
    }
    (atoms, varying)
}

/// The claim that the run of a path fails, at a point of its guard.
pub(crate) fn failure_on(
    path: &Transition,
    point: &Point,
    model: &Model,
    program: &Program,
) -> Option<Failure> {
    let certificate = certificate(&route_at(path, point, model), model)?;
    let inputs = Inputs::Script(certificate.script(program)?);

    let (atoms, varying) = input_atoms(path, point, model, program);
    let precondition = model
        .shows_faults()
        .then(|| precondition(&[atoms], false, varying, program));
    Some(Failure {
        inputs,
        precondition,
        certificate: Some(certificate),
    })
}
