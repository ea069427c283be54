//! Symbolic execution of statements, over the values that the variables had at a loop head.
//!
//! A guard never mentions an unknown, so a case that would depend on one is dropped.

use super::derivation::Derivation;
use super::symbols::Symbols;
use super::transition::Transition;
use super::value::Value;
use crate::budget::{cost, spend};
use crate::domain::{Atom, Interval, Polynomial, Ranges, Sym};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, ErrorId, Expr, SiteId, Stmt, VarId};
use crate::model::invariants::arithmetic::{self, Case, Number};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Ranges are propagated through so many of the latest atoms of a guard.
const PROPAGATED_ATOMS: usize = 24;
const HIGHEST_PRODUCT_DEGREE: usize = 6;
const MOST_PRODUCT_TERMS: usize = 64;

#[derive(Clone)]
pub(super) struct SymbolicState<'a> {
    symbols: &'a Symbols<'a>,
    start: BlockId,
    values: FxHashMap<VarId, Number>,
    guard: Vec<Atom>,
    ranges: Ranges,
    params: Vec<Sym>,
    unknowns: Vec<Sym>,
    reads: Vec<(SiteId, Polynomial)>,
}

impl<'a> SymbolicState<'a> {
    /// Any state at a loop head, or the state at the entry, where nothing has a value.
    pub fn at(start: BlockId, symbols: &'a Symbols<'a>) -> Self {
        let space = symbols.space;
        let live = if start == BlockId(0) {
            &[]
        } else {
            space.model.live.on_entry(start)
        };

        let own_value = |&var: &VarId| (var, Number::exactly(Polynomial::symbol(var.0)));
        let own_range = |&var: &VarId| (var.0, space.types.get(var.0));
        SymbolicState {
            symbols,
            start,
            values: live.iter().map(own_value).collect(),
            guard: Vec::new(),
            ranges: live.iter().map(own_range).collect(),
            params: Vec::new(),
            unknowns: Vec::new(),
            reads: Vec::new(),
        }
    }

    fn is_known(&self, value: &Polynomial) -> bool {
        !value.occurrences().any(|sym| self.unknowns.contains(&sym))
    }

    /// The cases in which a condition is defined, whatever its value.
    pub fn defined(self, condition: &Expr) -> Vec<Self> {
        if !condition.may_fault() {
            return vec![self];
        }
        if condition.ty() != Ty::BOOL {
            let cases = arithmetic::number(self, condition);
            return cases.into_iter().map(|(state, _)| state).collect();
        }

        let mut states = vec![self];
        for child in condition.children() {
            states = states
                .into_iter()
                .flat_map(|state| state.defined(child))
                .collect();
        }
        states
    }

    pub fn execute(mut self, stmt: &Stmt) -> Vec<Self> {
        // Each case of the statement copies the state.
        spend(cost::LIVE_VARIABLE * (self.values.len() + self.guard.len()) as u64);
        match stmt {
            Stmt::Require(condition, _) => arithmetic::condition(self, condition, true),
            Stmt::Assign(var, value) => self.assign(*var, value),
            Stmt::Input(var, site) => {
                let value = self.auxiliary();
                self.assume(&Atom::within(&value, &self.symbols.ty(*var).range()));
                self.reads.push((*site, value.clone()));
                self.values.insert(*var, Number::exactly(value));
                vec![self]
            }
            Stmt::Havoc(var, _) => {
                let value = self.unknown(self.symbols.ty(*var).range());
                self.values.insert(*var, Number::exactly(value));
                vec![self]
            }
            _ => Vec::new(),
        }
    }

    fn assign(mut self, var: VarId, value: &Expr) -> Vec<Self> {
        let cases = arithmetic::number(self.clone(), value);

        // The run goes on even if the value cannot be followed, as long as that is defined.
        if cases.is_empty() && !value.may_fault() {
            self.values.remove(&var);
            return vec![self];
        }

        let mut states = Vec::with_capacity(cases.len());
        for (mut state, number) in cases {
            state.values.insert(var, number);
            states.push(state);
        }
        states
    }

    fn value_of(&self, var: VarId) -> Value {
        match self.values.get(&var) {
            Some(number) if !self.is_known(&number.value) => Value::Unknown,
            Some(number) if number.exact => Value::Exact(number.value.clone()),
            Some(number) => Value::Wrapped(number.value.clone()),
            None => Value::Unknown,
        }
    }

    /// The transition that ends in this state, at the head `to` or in an `error`.
    pub fn finish(self, to: Option<BlockId>, error: Option<ErrorId>) -> Option<Transition> {
        let mut update = BTreeMap::new();
        if let Some(head) = to {
            for &var in self.symbols.space.model.live.on_entry(head) {
                update.insert(var, self.value_of(var));
            }
        }

        let derivation = Derivation::Step {
            from: self.start,
            reads: self.reads,
            error,
        };
        let transition = Transition {
            to,
            guard: self.guard,
            update,
            params: self.params,
            derivation: Rc::new(derivation),
        };
        transition.simplified(self.symbols)
    }
}

impl Case for SymbolicState<'_> {
    const QUADRANTS: i32 = 2;

    fn is_strict(&self) -> bool {
        true
    }

    fn variable(&mut self, var: VarId, ty: Ty) -> Number {
        match self.values.get(&var) {
            Some(number) => number.clone(),
            None => Number::exactly(self.unknown(ty.range())),
        }
    }

    fn range(&self, value: &Polynomial) -> Interval {
        self.ranges.of(value)
    }

    fn assume(&mut self, atoms: &[Atom]) -> bool {
        let before = self.guard.len();
        for atom in atoms {
            match self.ranges.decides(atom) {
                Some(true) => {}
                None if self.is_known(atom.polynomial()) => self.guard.push(atom.clone()),
                _ => return false,
            }
        }
        if self.guard.len() == before {
            return true;
        }

        let latest = self.guard.len().saturating_sub(PROPAGATED_ATOMS);
        self.ranges.propagate(&self.guard[latest..])
    }

    fn auxiliary(&mut self) -> Polynomial {
        let param = self.symbols.fresh();
        self.params.push(param);
        Polynomial::symbol(param)
    }

    fn unknown(&mut self, range: Interval) -> Polynomial {
        let sym = self.symbols.fresh();
        self.unknowns.push(sym);
        self.ranges.restrict(sym, &range);
        Polynomial::symbol(sym)
    }

    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool {
        a.degree() + b.degree() <= HIGHEST_PRODUCT_DEGREE
            && a.terms().len() * b.terms().len() <= MOST_PRODUCT_TERMS
    }

    fn give_up(&self) {}
}
