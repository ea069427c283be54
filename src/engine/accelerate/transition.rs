//! Guarded polynomial updates, their normal form and their composition.

use super::route::Derivation;
use crate::domain::{
    Atom, Congruence, Int, Interval, Polynomial, Ranges, Relation, Sym, solve_for,
};
use crate::ir::machine::Ty;
use crate::ir::machine::wrap::{quadrants, unwrapped};
use crate::ir::{BlockId, VarId};
use crate::model::invariants::Space;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

const HIGHEST_DEGREE: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Exact(Polynomial),
    /// Right modulo the size of the variable's type.
    Wrapped(Polynomial),
    Unknown,
}

impl Value {
    pub fn polynomial(&self) -> Option<&Polynomial> {
        match self {
            Value::Exact(value) | Value::Wrapped(value) => Some(value),
            Value::Unknown => None,
        }
    }

    pub fn map(&self, change: impl FnOnce(&Polynomial) -> Polynomial) -> Value {
        match self {
            Value::Exact(value) => Value::Exact(change(value)),
            Value::Wrapped(value) => Value::Wrapped(change(value)),
            Value::Unknown => Value::Unknown,
        }
    }
}

/// Its symbols are the variables before it, and *parameters*: inputs, numbers of turns, quotients. It can be taken for any
/// values of those that satisfy the guard.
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

/// The symbols of a model, and a supply of new ones.
pub(super) struct Symbols<'a> {
    pub space: &'a Space<'a>,
    next: Cell<Sym>,
}

impl<'a> Symbols<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        Symbols {
            space,
            next: Cell::new(
                (space.model.program.vars.len() + space.model.program.sites.len()) as Sym,
            ),
        }
    }

    pub fn fresh(&self) -> Sym {
        self.next.replace(self.next.get() + 1)
    }

    pub fn ty(&self, var: VarId) -> Ty {
        self.space.model.program.vars[var].ty
    }

    /// The types of the variables that the polynomials mention.
    pub fn types<'p>(&self, polynomials: impl IntoIterator<Item = &'p Polynomial>) -> Ranges {
        polynomials
            .into_iter()
            .flat_map(Polynomial::occurrences)
            .map(|sym| (sym, self.space.types.get(sym)))
            .collect()
    }
}

impl Transition {
    pub(super) fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        self.guard
            .iter()
            .map(Atom::polynomial)
            .chain(self.update.values().filter_map(Value::polynomial))
    }

    /// A box around its guard; `None` if that is empty.
    pub(super) fn ranges(&self, symbols: &Symbols) -> Option<Ranges> {
        let mut ranges = symbols.types(self.polynomials());
        ranges.propagate(&self.guard).then_some(ranges)
    }

    /// Whether it depends on more of a variable than its value modulo the size of its type.
    pub(super) fn observes(&self, var: VarId, symbols: &Symbols) -> bool {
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

    /// Makes a wrapped value exact, through a parameter for its quadrant.
    pub(super) fn unwrap(&mut self, var: VarId, ranges: &Ranges, symbols: &Symbols) {
        let Some(Value::Wrapped(value)) = self.update.get(&var) else {
            return;
        };
        let met = quadrants(&ranges.of(value), symbols.ty(var));
        let quadrant = met
            .as_point()
            .cloned()
            .map(Polynomial::constant)
            .unwrap_or_else(|| {
                self.params.push(symbols.fresh());
                Polynomial::symbol(self.params[self.params.len() - 1])
            });
        let (value, inside) = unwrapped(value, &quadrant, symbols.ty(var));
        if met.as_point().is_none() {
            self.guard
                .extend(inside.into_iter().chain(Atom::within(&quadrant, &met)));
        }
        self.update.insert(var, Value::Exact(value));
    }

    pub(super) fn bind(&mut self, param: Sym, value: &Polynomial) {
        self.guard
            .iter_mut()
            .for_each(|atom| *atom = atom.replace(param, value));
        self.update
            .values_mut()
            .for_each(|own| *own = own.map(|own| own.replace(param, value)));
        self.params.retain(|&other| other != param);
        self.derivation = Rc::new(Derivation::Substitute(
            self.derivation.clone(),
            vec![(param, Value::Exact(value.clone()))],
        ));
    }

    /// Solves for parameters and drops redundant atoms; `None` if the guard turns out false.
    pub(super) fn simplified(mut self, symbols: &Symbols) -> Option<Transition> {
        loop {
            self.guard = tidied(&self.guard, symbols)?;
            let solutions = self.guard.iter().flat_map(|atom| {
                self.params
                    .iter()
                    .filter_map(move |&param| Some((param, solve_for(atom, param)?)))
            });
            // A rational solution would hide a wrap-around's quadrant, or the other parameters, in a congruence.
            let useful = solutions.filter(|(_, (value, _))| {
                *value.denominator() == Int::ONE
                    || (*value.denominator() < Int::from(256) && value.is_linear())
            });
            if let Some((param, (value, is_integer))) = useful.min_by_key(|(param, (value, _))| {
                (
                    value.degree().max(1),
                    value.denominator().clone(),
                    Sym::MAX - param,
                )
            }) {
                self.guard.push(is_integer);
                self.bind(param, &value);
                continue;
            }
            let ranges = self.ranges(symbols)?;
            if let Some((param, only)) = self
                .params
                .iter()
                .find_map(|&param| Some((param, ranges.get(param).as_point()?.clone())))
            {
                self.bind(param, &Polynomial::constant(only));
                continue;
            }
            for (var, value) in &mut self.update {
                if let Value::Wrapped(wrapped) = value
                    && let Some(quadrant) =
                        quadrants(&ranges.of(wrapped), symbols.ty(*var)).as_point()
                    && wrapped.occurrences().all(|sym| self.params.contains(&sym))
                {
                    *value = Value::Exact(
                        unwrapped(
                            wrapped,
                            &Polynomial::constant(quadrant.clone()),
                            symbols.ty(*var),
                        )
                        .0,
                    );
                }
            }
            let is_tame = self
                .polynomials()
                .all(|polynomial| polynomial.degree() <= HIGHEST_DEGREE);
            return is_tame.then_some(self);
        }
    }

    /// This transition followed by another; `None` if that is evidently impossible, or would depend on an unknown.
    pub(super) fn then(&self, next: &Transition, symbols: &Symbols) -> Option<Transition> {
        let constant = |sym: Sym| {
            if let Some(Value::Exact(value)) = self.update.get(&VarId(sym)) {
                Some(value).filter(|v| v.degree() == 0)
            } else {
                None
            }
        };
        if next.guard.iter().any(|atom| {
            atom.polynomial()
                .occurrences()
                .all(|sym| constant(sym).is_some())
                && atom.map(|p| p.substitute(constant)) != Atom::TRUE
        }) {
            return None;
        }
        let mut first = self.clone();
        let observed: Vec<VarId> = first
            .update
            .iter()
            .filter(|(var, value)| {
                matches!(value, Value::Wrapped(_)) && next.observes(**var, symbols)
            })
            .map(|(var, _)| *var)
            .collect();
        if !observed.is_empty() {
            let ranges = first.ranges(symbols)?;
            observed
                .into_iter()
                .for_each(|var| first.unwrap(var, &ranges, symbols));
        }
        let renamed: Vec<(Sym, Sym)> = next
            .params
            .iter()
            .map(|&param| (param, symbols.fresh()))
            .collect();
        let fresh = renamed
            .iter()
            .map(|&(old, new)| (old, Value::Exact(Polynomial::symbol(new))));
        let bindings: BTreeMap<Sym, Value> = first
            .update
            .iter()
            .map(|(var, value)| (var.0, value.clone()))
            .chain(fresh)
            .collect();
        let lookup = |sym: Sym| bindings.get(&sym)?.polynomial();
        let is_known =
            |polynomial: &Polynomial| polynomial.occurrences().all(|sym| lookup(sym).is_some());
        first.guard.extend(
            next.guard
                .iter()
                .map(|atom| is_known(atom.polynomial()).then(|| atom.map(|p| p.substitute(lookup))))
                .collect::<Option<Vec<_>>>()?,
        );
        let after = |(var, value): (&VarId, &Value)| match value {
            Value::Exact(same) if *same == Polynomial::symbol(var.0) => (
                *var,
                bindings.get(&var.0).cloned().unwrap_or(Value::Unknown),
            ),
            _ if value.polynomial().is_some_and(is_known) => {
                (*var, value.map(|p| p.substitute(lookup)))
            }
            _ => (*var, Value::Unknown),
        };
        let update = next.update.iter().map(after).collect();
        let second = Rc::new(Derivation::Substitute(
            next.derivation.clone(),
            bindings.into_iter().collect(),
        ));
        first.params.extend(renamed.iter().map(|pair| pair.1));
        Transition {
            to: next.to,
            update,
            derivation: Rc::new(Derivation::Sequence(first.derivation, second)),
            ..first
        }
        .simplified(symbols)
    }
}

/// An equivalent conjunction with one range for each polynomial, and without what the types and the bounds on single
/// symbols imply. `None` if it is evidently false.
fn tidied(atoms: &[Atom], symbols: &Symbols) -> Option<Vec<Atom>> {
    let (mut forms, mut congruences) = (
        BTreeMap::<Polynomial, (Interval, Congruence)>::new(),
        Vec::new(),
    );
    for atom in atoms {
        let (constant, polynomial) = (atom.polynomial().coefficient(&[]), atom.polynomial());
        let (form, range, class) = match (atom.truth(), atom.as_bound(), atom.relation()) {
            (Some(true), ..) => continue,
            (Some(false), ..) => return None,
            (_, Some((sym, range, class)), _) => (Polynomial::symbol(sym), range, class),
            (_, _, Relation::MultipleOf(_)) => {
                congruences.push(atom.clone());
                continue;
            }
            (_, _, relation) => {
                let (form, range) = (
                    polynomial.plus(-&constant),
                    if *relation == Relation::Zero {
                        Interval::point(-constant)
                    } else {
                        Interval::at_least(-constant)
                    },
                );
                if form.terms()[0].1.is_negative() {
                    (-&form, range.scale(&Int::from(-1)), Congruence::ALL)
                } else {
                    (form, range, Congruence::ALL)
                }
            }
        };
        let known = forms
            .entry(form)
            .or_insert((Interval::ALL, Congruence::ALL));
        *known = (known.0.meet(&range), known.1.meet(&class)?);
    }
    let (types, is_symbol) = (
        symbols.types(atoms.iter().map(Atom::polynomial)),
        |form: &Polynomial| form.terms().len() == 1 && form.is_linear(),
    );
    let mut bounds = types.clone();
    for (form, (range, class)) in forms.iter_mut().filter(|(form, _)| is_symbol(form)) {
        *range = class.tighten(&range.meet(&types.of(form)));
        bounds.restrict(form.symbols()[0], range)?;
    }
    congruences.sort();
    congruences.dedup();
    for (form, (range, class)) in &forms {
        let implied = if is_symbol(form) { &types } else { &bounds };
        for atom in Atom::within(form, Some(range).filter(|range| !range.is_empty())?) {
            congruences.extend(
                implied
                    .decides(&atom)
                    .map_or(Some(Some(atom)), |holds| holds.then_some(None))?,
            );
        }
        congruences.extend(
            Some(Atom::in_class(form, class))
                .filter(|atom| *atom != Atom::TRUE && range.as_point().is_none()),
        );
    }
    Some(congruences)
}
