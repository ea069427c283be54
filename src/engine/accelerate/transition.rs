//! Guarded polynomial updates, their normal form and their composition.

use super::derivation::Derivation;
use super::guard::normalised;
use super::symbols::Symbols;
use super::value::Value;
use crate::domain::{Atom, Int, Polynomial, Ranges, Sym, solve_for};
use crate::ir::machine::wrap::{quadrants, unwrapped};
use crate::ir::{BlockId, VarId};
use std::collections::BTreeMap;
use std::rc::Rc;

const HIGHEST_DEGREE: usize = 7;
/// The size of the smallest type. A parameter with such a factor may be a wrap-around's quadrant.
pub(super) const LEAST_QUADRANT_FACTOR: i32 = 256;

/// Its symbols are the variables before it, and *parameters*: inputs, numbers of turns, quotients.
/// It can be taken for any values of those that satisfy the guard.
#[derive(Clone)]
pub(crate) struct Transition {
    /// `None` for an error.
    pub to: Option<BlockId>,
    pub guard: Vec<Atom>,
    /// Every variable that is live afterwards.
    pub update: BTreeMap<VarId, Value>,
    /// The parameters that have not been solved for, also those that the guard no longer mentions.
    pub params: Vec<Sym>,
    pub(super) derivation: Rc<Derivation>,
}

/// The value that an equation of the guard gives a parameter.
struct Solution {
    param: Sym,
    value: Polynomial,
    is_integer: Atom,
}

impl Solution {
    /// A rational solution would hide a wrap-around's quadrant, or the other parameters, in a
    /// congruence.
    fn is_useful(&self) -> bool {
        let denominator = self.value.denominator();
        *denominator == Int::ONE
            || (*denominator < Int::from(LEAST_QUADRANT_FACTOR) && self.value.is_linear())
    }

    /// Simple values come first, and among equals the newest parameter.
    fn rank(&self) -> (usize, Int, Sym) {
        let degree = self.value.degree().max(1);
        let age = Sym::MAX - self.param;
        (degree, self.value.denominator().clone(), age)
    }
}

impl Transition {
    pub(super) fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        let guard = self.guard.iter().map(Atom::polynomial);
        guard.chain(self.updated_values())
    }

    /// The polynomials of the values that are known afterwards.
    pub(super) fn updated_values(&self) -> impl Iterator<Item = &Polynomial> {
        self.update.values().filter_map(Value::polynomial)
    }

    pub(super) fn mentions(&self, sym: Sym) -> bool {
        self.polynomials()
            .any(|polynomial| polynomial.mentions(sym))
    }

    /// A box around its guard; `None` if that is empty.
    pub(super) fn ranges(&self, symbols: &Symbols) -> Option<Ranges> {
        let mut ranges = symbols.types(self.polynomials());
        ranges.propagate(&self.guard).then_some(ranges)
    }

    /// Whether it depends on more of a variable than its value modulo the size of its type.
    fn observes(&self, var: VarId, symbols: &Symbols) -> bool {
        let needs_more = |(target, value): (&VarId, &Value)| match value {
            Value::Exact(value) => {
                value.mentions(var.0) && !(*target == var && *value == Polynomial::symbol(var.0))
            }
            Value::Wrapped(value) => {
                value.mentions(var.0) && symbols.ty(*target).bits() > symbols.ty(var).bits()
            }
            Value::Unknown => false,
        };
        self.guard.iter().any(|atom| atom.mentions(var.0)) || self.update.iter().any(needs_more)
    }

    /// The variables that it leaves wrapped although `next` needs their exact values.
    pub(super) fn wrapped_for(
        &self,
        next: &Transition,
        symbols: &Symbols,
    ) -> impl Iterator<Item = VarId> {
        self.update
            .iter()
            .filter(move |(var, value)| value.is_wrapped() && next.observes(**var, symbols))
            .map(|(var, _)| *var)
    }

    /// Makes a wrapped value exact, through a parameter for its quadrant.
    pub(super) fn make_exact(&mut self, var: VarId, ranges: &Ranges, symbols: &Symbols) {
        let Some(Value::Wrapped(wrapped)) = self.update.get(&var) else {
            return;
        };
        let ty = symbols.ty(var);

        let met = quadrants(&ranges.of(wrapped), ty);
        let quadrant = if let Some(only) = met.as_point() {
            Polynomial::constant(only.clone())
        } else {
            let param = symbols.fresh();
            self.params.push(param);
            Polynomial::symbol(param)
        };

        let (value, inside) = unwrapped(wrapped, &quadrant, ty);
        if met.as_point().is_none() {
            self.guard.extend(inside);
            self.guard.extend(Atom::within(&quadrant, &met));
        }
        self.update.insert(var, Value::Exact(value));
    }

    pub(super) fn bind(&mut self, param: Sym, value: &Polynomial) {
        for atom in &mut self.guard {
            *atom = atom.replace(param, value);
        }
        for own in self.update.values_mut() {
            *own = own.map(|own| own.replace(param, value));
        }
        self.params.retain(|&other| other != param);

        let binding = vec![(param, Value::Exact(value.clone()))];
        self.derivation = Rc::new(Derivation::Substitute(self.derivation.clone(), binding));
    }

    /// Solves for parameters and drops redundant atoms; `None` if the guard turns out false, or a
    /// degree too high.
    pub(super) fn simplified(mut self, symbols: &Symbols) -> Option<Transition> {
        let ranges = loop {
            self.guard = normalised(&self.guard, symbols)?;
            if let Some(solution) = self.best_solution() {
                self.guard.push(solution.is_integer);
                self.bind(solution.param, &solution.value);
                continue;
            }

            let ranges = self.ranges(symbols)?;
            match self.fixed_param(&ranges) {
                Some((param, only)) => self.bind(param, &Polynomial::constant(only)),
                None => break ranges,
            }
        };
        self.settle_quadrants(&ranges, symbols);

        let is_tame = self
            .polynomials()
            .all(|polynomial| polynomial.degree() <= HIGHEST_DEGREE);
        is_tame.then_some(self)
    }

    fn best_solution(&self) -> Option<Solution> {
        let solve = |atom: &Atom, param: Sym| {
            let (value, is_integer) = solve_for(atom, param)?;
            Some(Solution {
                param,
                value,
                is_integer,
            })
        };
        let solutions = self.guard.iter().flat_map(|atom| {
            let params = self.params.iter();
            params.filter_map(move |&param| solve(atom, param))
        });
        solutions
            .filter(Solution::is_useful)
            .min_by_key(Solution::rank)
    }

    /// A parameter that can have only one value, with that value.
    fn fixed_param(&self, ranges: &Ranges) -> Option<(Sym, Int)> {
        for &param in &self.params {
            if let Some(only) = ranges.get(param).as_point() {
                return Some((param, only.clone()));
            }
        }
        None
    }

    /// Makes those wrapped values exact that depend on parameters alone and stay in one quadrant.
    fn settle_quadrants(&mut self, ranges: &Ranges, symbols: &Symbols) {
        for (var, value) in &mut self.update {
            let Value::Wrapped(wrapped) = value else {
                continue;
            };
            let ty = symbols.ty(*var);

            let met = quadrants(&ranges.of(wrapped), ty);
            if let Some(quadrant) = met.as_point()
                && wrapped.occurrences().all(|sym| self.params.contains(&sym))
            {
                let (exact, _) = unwrapped(wrapped, &Polynomial::constant(quadrant.clone()), ty);
                *value = Value::Exact(exact);
            }
        }
    }

    /// This transition followed by another; `None` if that is evidently impossible, or would depend
    /// on an unknown.
    pub(super) fn then(&self, next: &Transition, symbols: &Symbols) -> Option<Transition> {
        if next.guard.iter().any(|atom| self.constants_refute(atom)) {
            return None;
        }

        let mut first = self.clone();
        let observed: Vec<VarId> = first.wrapped_for(next, symbols).collect();
        if !observed.is_empty() {
            let ranges = first.ranges(symbols)?;
            for var in observed {
                first.make_exact(var, &ranges, symbols);
            }
        }

        // A transition may occur twice in a path, so each occurrence gets its own parameters.
        let mut bindings = Bindings::after(&first);
        for &param in &next.params {
            let renamed = symbols.fresh();
            bindings.rename(param, renamed);
            first.params.push(renamed);
        }

        for atom in &next.guard {
            if !bindings.determine(atom.polynomial()) {
                return None;
            }
            first.guard.push(atom.map(|own| bindings.apply(own)));
        }
        let update = next
            .update
            .iter()
            .map(|(&var, value)| (var, bindings.updated(var, value)))
            .collect();

        let bindings = bindings.0.into_iter().collect();
        let second = Rc::new(Derivation::Substitute(next.derivation.clone(), bindings));
        let composed = Transition {
            to: next.to,
            update,
            derivation: Rc::new(Derivation::Sequence(first.derivation, second)),
            ..first
        };
        composed.simplified(symbols)
    }

    /// Whether the constants that it assigns make an atom false. That is cheap to see.
    fn constants_refute(&self, atom: &Atom) -> bool {
        let constant = |sym: Sym| match self.update.get(&VarId(sym)) {
            Some(Value::Exact(value)) if value.degree() == 0 => Some(value),
            _ => None,
        };
        let is_decided = atom
            .polynomial()
            .occurrences()
            .all(|sym| constant(sym).is_some());
        is_decided && atom.map(|own| own.substitute(constant)) != Atom::TRUE
    }
}

/// The symbols of the second transition of a composition, over those of the first.
struct Bindings(BTreeMap<Sym, Value>);

impl Bindings {
    fn after(first: &Transition) -> Bindings {
        let values = first.update.iter();
        Bindings(values.map(|(var, value)| (var.0, value.clone())).collect())
    }

    fn rename(&mut self, old: Sym, new: Sym) {
        self.0.insert(old, Value::Exact(Polynomial::symbol(new)));
    }

    fn get(&self, sym: Sym) -> Option<&Polynomial> {
        self.0.get(&sym)?.polynomial()
    }

    fn determine(&self, polynomial: &Polynomial) -> bool {
        polynomial.occurrences().all(|sym| self.get(sym).is_some())
    }

    fn apply(&self, polynomial: &Polynomial) -> Polynomial {
        polynomial.substitute(|sym| self.get(sym))
    }

    /// The value of a variable after both transitions, if the second gives it `value`.
    fn updated(&self, var: VarId, value: &Value) -> Value {
        // One that is left alone stays as it was, even if that is wrapped.
        if matches!(value, Value::Exact(same) if *same == Polynomial::symbol(var.0)) {
            self.0.get(&var.0).cloned().unwrap_or(Value::Unknown)
        } else if value.polynomial().is_some_and(|own| self.determine(own)) {
            value.map(|own| self.apply(own))
        } else {
            Value::Unknown
        }
    }
}
