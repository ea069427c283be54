//! From a path to an error and a point of its guard to a claim: its inputs, its certificate and its
//! precondition.

use super::inputs::input_atoms;
use super::route::{Leg, Route};
use super::transition::Transition;
use super::value::Value;
use crate::domain::{Int, Interval, Polynomial, Ranges, Sym};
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
    let mut given = BTreeMap::new();
    for &param in &path.params {
        let value = point.get(&param).cloned().unwrap_or(Int::ZERO);
        given.insert(param, Value::Exact(Polynomial::constant(value)));
    }
    Route::of(path, &given, model)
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
        let ty = self.model.program.sites[site].ty.unsigned();
        (site, self.expr(value).convert(ty))
    }

    fn leg(&mut self, leg: &Leg) -> certificate::Leg {
        match leg {
            Leg::Step { from, state, reads } => {
                let equations = state
                    .iter()
                    .filter_map(|(var, value)| self.equation(*var, value));
                let reads = reads.iter().map(|(site, value)| self.read(*site, value));
                certificate::Leg::Step {
                    from: *from,
                    holds: Expr::all(equations),
                    reads: reads.collect(),
                }
            }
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
        closed_set: None,
    })
}
