//! What symbolic abstraction needs of a domain, and the product of several domains.

use crate::ir::machine::Bits;
use crate::ir::{Expr, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) type Valuation = FxHashMap<VarId, Bits>;

pub(crate) trait Domain {
    /// Joins with the least element that holds a state.
    fn absorb(&mut self, state: &Valuation);
    /// Conditions whose conjunction the element is, or is included in. It has absorbed a state.
    fn facts(&self) -> Vec<Expr>;
}

pub(super) fn holds(fact: &Expr, state: &Valuation) -> bool {
    let (value, _) = fact.evaluate(&|var| state.get(&var).copied().unwrap_or(0));
    value == 1
}

/// A product of domains at one cut point.
#[derive(Default)]
pub(crate) struct Element {
    domains: Vec<Box<dyn Domain>>,
    is_inhabited: bool,
    given_up: FxHashSet<Expr>,
}

impl Element {
    pub fn new(domains: Vec<Box<dyn Domain>>) -> Element {
        Element {
            domains,
            ..Element::default()
        }
    }

    /// The element that holds every state.
    pub(super) fn top() -> Element {
        Element {
            is_inhabited: true,
            ..Element::default()
        }
    }

    pub fn absorb(&mut self, state: &Valuation) {
        self.is_inhabited = true;
        for domain in &mut self.domains {
            domain.absorb(state);
        }
    }

    /// Stops claiming a fact. An element that is no longer known to be empty counts as inhabited.
    pub(super) fn give_up(&mut self, fact: Expr) {
        self.is_inhabited = true;
        self.given_up.insert(fact);
    }

    pub fn facts(&self) -> Vec<Expr> {
        let mut facts = if self.is_inhabited {
            self.domains
                .iter()
                .flat_map(|domain| domain.facts())
                .collect()
        } else {
            vec![Expr::FALSE]
        };

        let mut seen = FxHashSet::default();
        facts.retain(|fact| {
            *fact != Expr::TRUE && !self.given_up.contains(fact) && seen.insert(fact.clone())
        });
        facts
    }
}
