//! The run that a transition stands for, with its loops kept as repetitions.

use super::derivation::Derivation;
use super::transition::Transition;
use super::value::Value;
use crate::domain::{Polynomial, Sym};
use crate::ir::{BlockId, ErrorId, SiteId, VarId};
use crate::model::Model;
use std::collections::BTreeMap;

/// What the substitutions around a part of a derivation make of its symbols.
type Scope = BTreeMap<Sym, Value>;

/// Its polynomials are over the transition's parameters and the counters of the repetitions around
/// them.
#[derive(Clone, Debug)]
pub(super) enum Leg {
    Step {
        from: BlockId,
        state: Vec<(VarId, Value)>,
        reads: Vec<(SiteId, Polynomial)>,
    },
    /// The counter goes from 0 to one below `times`, which is at least 1.
    Repeat {
        counter: Sym,
        times: Polynomial,
        body: Vec<Leg>,
    },
}

pub(super) struct Route {
    pub legs: Vec<Leg>,
    /// The counters are the symbols from [`Route::FIRST_COUNTER`] on.
    counters: u32,
    pub error: Option<ErrorId>,
}

impl Route {
    pub const FIRST_COUNTER: Sym = 1 << 31;

    /// The run of a transition from the entry. `given` has values for the parameters that are to be
    /// replaced.
    pub fn of(transition: &Transition, given: &Scope, model: &Model) -> Route {
        let mut route = Route {
            legs: Vec::new(),
            counters: 0,
            error: None,
        };
        route.legs = route.expand(&transition.derivation, given, model);
        route
    }

    fn expand(&mut self, derivation: &Derivation, scope: &Scope, model: &Model) -> Vec<Leg> {
        match derivation {
            Derivation::Step { from, reads, error } => {
                self.error = *error;
                vec![step(*from, reads, scope, model)]
            }
            Derivation::Sequence(first, second) => {
                let mut legs = self.expand(first, scope, model);
                legs.extend(self.expand(second, scope, model));
                legs
            }
            Derivation::Substitute(inner, bindings) => {
                let mut inner_scope = scope.clone();
                for (sym, value) in bindings {
                    inner_scope.insert(*sym, resolve_value(value, scope));
                }
                self.expand(inner, &inner_scope, model)
            }
            Derivation::Repeat {
                counter,
                times,
                body,
            } => {
                let own = Route::FIRST_COUNTER + self.counters;
                self.counters += 1;

                let mut inner_scope = scope.clone();
                inner_scope.insert(*counter, Value::Exact(Polynomial::symbol(own)));
                vec![Leg::Repeat {
                    counter: own,
                    times: resolve(times, scope),
                    body: self.expand(body, &inner_scope, model),
                }]
            }
        }
    }
}

fn step(from: BlockId, reads: &[(SiteId, Polynomial)], scope: &Scope, model: &Model) -> Leg {
    let mut state = Vec::new();
    for &var in model.live.on_entry(from) {
        if let Some(value) = scope.get(&var.0) {
            state.push((var, value.clone()));
        }
    }

    let reads = reads
        .iter()
        .map(|(site, value)| (*site, resolve(value, scope)))
        .collect();
    Leg::Step { from, state, reads }
}

fn resolve(polynomial: &Polynomial, scope: &Scope) -> Polynomial {
    polynomial.substitute(|sym| scope.get(&sym)?.polynomial())
}

/// A value is known no better than those that it is computed from.
fn resolve_value(value: &Value, scope: &Scope) -> Value {
    let Some(polynomial) = value.polynomial() else {
        return Value::Unknown;
    };
    let operands = || polynomial.occurrences().filter_map(|sym| scope.get(&sym));

    if operands().any(|operand| *operand == Value::Unknown) {
        Value::Unknown
    } else if operands().any(Value::is_wrapped) {
        Value::Wrapped(resolve(polynomial, scope))
    } else {
        value.map(|polynomial| resolve(polynomial, scope))
    }
}
