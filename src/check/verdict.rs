//! The verdicts. Each holds a [`Seal`], which nothing outside `check` can name.

use super::interpret::Passage;
use crate::execute::Diagnosis;
use crate::ir::{ErrorId, Expr, Program, Script, Span, VarId};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Keeps other modules from constructing a verdict. They only receive one from a checker's process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Seal;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Grounds {
    /// The compiled program reached the error, in this many seconds.
    Execution(f64),
    /// Z3 accepted a certificate for a run of about this many loop turns.
    Proof(f64),
    /// Z3 accepted a ranking function, and that the run cannot end but in the error.
    Ranking,
    /// The run never ends, as a state of it repeats or as it stays in a recurrent set.
    Endless {
        repeats: bool,
        /// The seconds after which the compiled program was still running.
        watched: Option<f64>,
    },
    Interpreter,
}

/// Conditions that hold at the starts of loops' turns, by the keywords of the loops. They mention only variables of the
/// user's that are in scope there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Statements {
    pub conditions: Vec<(Span, Expr)>,
    pub names: BTreeMap<VarId, Arc<str>>,
}

impl Statements {
    /// Each model numbers its variables in its own way, so the other's get new numbers.
    fn extend(&mut self, other: &Statements) {
        let first_free = self.names.keys().last().map_or(0, |var| var.index() + 1);
        let renamed = |var: VarId| VarId::at(first_free + var.index());

        for (place, condition) in &other.conditions {
            let condition = condition.rewrite(&mut |node| match *node {
                Expr::Var(ty, var) => Some(Expr::Var(ty, renamed(var))),
                _ => None,
            });
            self.conditions.push((*place, condition));
        }
        let names = other.names.iter();
        self.names
            .extend(names.map(|(&var, name)| (renamed(var), name.clone())));
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Violation {
    pub error: ErrorId,
    pub script: Script,
    pub grounds: Grounds,
    /// The calls that are active at the error, innermost first, if the run was interpreted to its
    /// end.
    pub calls: Vec<Span>,
    /// The branches that it passed, in the order of their first visits, as far as it was
    /// interpreted.
    pub path: Vec<Passage>,
    /// For a run with a certificate, how often it comes to the head of each loop, by its keyword.
    pub loop_visits: Vec<(Span, u128)>,
    /// For a fault of memory, and for a decision on an uninitialised value, if the run was
    /// interpreted to its end.
    pub diagnosis: Option<Diagnosis>,
    pub uninitialised: Option<Arc<str>>,
    /// For a run that never ends, what holds in its cycle.
    pub recurrent_set: Statements,
    pub(super) _seal: Seal,
}

impl Violation {
    /// One of which nothing is known but its inputs.
    pub(super) fn new(error: ErrorId, script: Script, grounds: Grounds) -> Violation {
        Violation {
            error,
            script,
            grounds,
            calls: Vec::new(),
            path: Vec::new(),
            loop_visits: Vec::new(),
            diagnosis: None,
            uninitialised: None,
            recurrent_set: Statements::default(),
            _seal: Seal,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Safety {
    /// Completes "proved by …".
    pub method: String,
    pub invariants: Statements,
    /// No invariant would help a validator, as the proof is by plain induction.
    pub is_inductive: bool,
    /// For each loop, numbers of which one is lower at any later turn.
    pub ranks: Statements,
    pub(super) excludes_errors: bool,
    pub(super) excludes_hangs: bool,
    pub assumes_no_overflow: bool,
    pub(super) _seal: Seal,
}

impl Safety {
    /// Whether it is about all of the program's property.
    pub fn covers(&self, program: &Program) -> bool {
        (self.excludes_errors || !program.has_safety_property())
            && (self.excludes_hangs || program.termination.is_none())
    }

    /// What is left to prove, if it does not.
    pub fn shortcoming(&self) -> &'static str {
        if self.excludes_errors {
            "no other error is reachable, but there is no proof that every run ends"
        } else {
            "every run ends, but there is no proof that none fails"
        }
    }

    /// The proofs for all parts of a program together. No two parts share a loop after their fork.
    pub fn of_parts<'a>(proofs: impl Iterator<Item = &'a Safety> + Clone) -> Safety {
        let methods: Vec<&str> = proofs.clone().map(|own| own.method.as_str()).collect();
        let mut invariants = Statements::default();
        for own in proofs.clone() {
            invariants.extend(&own.invariants);
        }

        Safety {
            method: format!(
                "cases on the way that a run takes: by {}",
                methods.join(", and by ")
            ),
            invariants,
            is_inductive: proofs.clone().all(|own| own.is_inductive),
            ranks: Statements::default(),
            excludes_errors: proofs.clone().all(|own| own.excludes_errors),
            excludes_hangs: false,
            assumes_no_overflow: false,
            _seal: Seal,
        }
    }

    /// The two halves of a proof together.
    pub fn and(self, other: Safety) -> Safety {
        let (errors, hangs) = match (self.excludes_errors, other.excludes_errors) {
            (true, true) | (false, false) => return if self.excludes_hangs { self } else { other },
            (true, false) => (self, other),
            (false, true) => (other, self),
        };
        Safety {
            method: format!("{}, and termination by {}", errors.method, hangs.method),
            invariants: errors.invariants,
            is_inductive: errors.is_inductive,
            excludes_errors: true,
            ..hangs
        }
    }
}
