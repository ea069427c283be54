//! How a transition was put together, and from that the run that it stands for, with its loops folded.

use super::transition::{Transition, Value};
use crate::domain::{Polynomial, Sym};
use crate::ir::{BlockId, ErrorId, SiteId, VarId};
use crate::model::Model;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Substitutions are recorded, not applied, since few transitions are ever unfolded.
pub(super) enum Derivation {
    /// From a block to the next loop head or to an error, with the inputs read on the way.
    Step(BlockId, Vec<(SiteId, Polynomial)>, Option<ErrorId>),
    Sequence(Rc<Derivation>, Rc<Derivation>),
    Substitute(Rc<Derivation>, Vec<(Sym, Value)>),
    Repeat {
        counter: Sym,
        times: Polynomial,
        body: Rc<Derivation>,
    },
}

/// Its polynomials are over the transition's parameters and the counters of the repetitions around them.
#[derive(Clone, Debug)]
pub(crate) enum Leg {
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

pub(crate) struct Route {
    pub legs: Vec<Leg>,
    /// The counters are the symbols from [`Route::FIRST_COUNTER`] on.
    pub counters: u32,
    pub error: Option<ErrorId>,
}

impl Route {
    pub const FIRST_COUNTER: Sym = 1 << 31;

    /// The run of a transition from the entry. `given` has values for the parameters that are to be replaced.
    pub fn of(transition: &Transition, given: &BTreeMap<Sym, Value>, model: &Model) -> Route {
        let mut route = Route {
            legs: Vec::new(),
            counters: 0,
            error: None,
        };
        route.legs = route.unfold(&transition.derivation, given, model);
        route
    }

    fn unfold(
        &mut self,
        derivation: &Derivation,
        scope: &BTreeMap<Sym, Value>,
        model: &Model,
    ) -> Vec<Leg> {
        let resolve =
            |polynomial: &Polynomial| polynomial.substitute(|sym| scope.get(&sym)?.polynomial());
        let resolve_value = |value: &Value| match value.polynomial() {
            Some(polynomial)
                if polynomial
                    .occurrences()
                    .any(|sym| scope.get(&sym) == Some(&Value::Unknown)) =>
            {
                Value::Unknown
            }
            Some(polynomial)
                if polynomial
                    .occurrences()
                    .any(|sym| matches!(scope.get(&sym), Some(Value::Wrapped(_)))) =>
            {
                Value::Wrapped(resolve(polynomial))
            }
            _ => value.map(resolve),
        };
        match derivation {
            Derivation::Step(from, reads, error) => {
                self.error = *error;
                let state = model
                    .live
                    .on_entry(*from)
                    .iter()
                    .filter_map(|var| Some((*var, scope.get(&var.0)?.clone())))
                    .collect();
                vec![Leg::Step {
                    from: *from,
                    state,
                    reads: reads
                        .iter()
                        .map(|(site, value)| (*site, resolve(value)))
                        .collect(),
                }]
            }
            Derivation::Sequence(first, second) => {
                let mut legs = self.unfold(first, scope, model);
                legs.extend(self.unfold(second, scope, model));
                legs
            }
            Derivation::Substitute(inner, bindings) => {
                let mut inner_scope = scope.clone();
                inner_scope.extend(
                    bindings
                        .iter()
                        .map(|(sym, value)| (*sym, resolve_value(value))),
                );
                self.unfold(inner, &inner_scope, model)
            }
            Derivation::Repeat {
                counter,
                times,
                body,
            } => {
                let (own, mut inner_scope) = (Route::FIRST_COUNTER + self.counters, scope.clone());
                self.counters += 1;
                inner_scope.insert(*counter, Value::Exact(Polynomial::symbol(own)));
                vec![Leg::Repeat {
                    counter: own,
                    times: resolve(times),
                    body: self.unfold(body, &inner_scope, model),
                }]
            }
        }
    }
}
