//! The closed form of a cycle: one transition for any number of its turns.
//!
//! A variable that grows by a polynomial in others is summed, and one that is reset takes its
//! previous turn's value. Each atom of the guard must then hold in every turn, which for a
//! polynomial in the turn's number comes down to its ends. Inputs read in the cycle repeat one
//! value, or follow the state where an equation or a bound ties them to it.

use super::derivation::Derivation;
use super::symbols::Symbols;
use super::transition::{LEAST_QUADRANT_FACTOR, Transition};
use super::value::Value;
use crate::domain::{Atom, Int, Polynomial, Ranges, Relation, Sym};
use crate::ir::VarId;
use std::collections::BTreeMap;
use std::rc::Rc;

const MOST_MOVING_BOUNDS: usize = 2;
/// A bound with a constant of this size likely comes from a type, and not from the program.
const LARGE_CONSTANT: i32 = i32::MAX / 2;
/// A quadrant whose range is wider than this is not taken to be a rare wrap-around.
const WIDEST_QUADRANT_RANGE: i32 = 2;

pub(super) struct Accelerated {
    pub transition: Transition,
    /// The parameter that counts its turns.
    pub turns: Option<Sym>,
    /// It covers every single turn of its cycle.
    pub is_complete: bool,
}

/// The cycle itself, and versions in which a parameter sits on a bound that moves from turn to
/// turn.
pub(super) fn variants(cycle: &Transition, symbols: &Symbols) -> Vec<Transition> {
    let mut variants = vec![cycle.clone()];

    let bounds = cycle
        .guard
        .iter()
        .filter(|atom| is_moving_bound(atom, cycle));
    for bound in bounds.take(MOST_MOVING_BOUNDS) {
        let mut tight = cycle.clone();
        tight.guard.push(Atom::zero(bound.polynomial()));
        variants.extend(tight.simplified(symbols));
    }
    variants
}

fn is_moving_bound(atom: &Atom, cycle: &Transition) -> bool {
    let polynomial = atom.polynomial();
    let moves = |sym: Sym| {
        let value = cycle.update.get(&VarId(sym));
        value.is_some_and(|value| *value != Value::Exact(Polynomial::symbol(sym)))
    };
    let is_bounded = |&param: &Sym| {
        let factor = polynomial.linear_coefficient(param);
        factor.is_some_and(|factor| factor.is_unit())
    };

    let is_small = polynomial.coefficient(&[]).abs() < Int::from(LARGE_CONSTANT);
    *atom.relation() == Relation::NonNegative
        && is_small
        && polynomial.occurrences().any(moves)
        && cycle.params.iter().any(is_bounded)
}

/// The solution of a cycle's recurrences, as far as they can be solved.
struct Forms {
    /// The value of each symbol after a number of turns.
    values: BTreeMap<Sym, Value>,
    /// The atoms that make that true of turn 0 as well.
    assumed: Vec<Atom>,
}

impl Forms {
    /// The forms over `turn`, if the parameters move by `drifts` and no further.
    fn solve(cycle: &Transition, drifts: &BTreeMap<Sym, Polynomial>, turn: Sym) -> Forms {
        let mut forms = Forms {
            values: BTreeMap::new(),
            assumed: Vec::new(),
        };
        for &param in &cycle.params {
            let form = Polynomial::symbol(param) + drifts.get(&param).unwrap_or(&Polynomial::ZERO);
            forms.values.insert(param, Value::Exact(form));
        }

        // A variable can be solved for once all the others that it depends on have been.
        let previous = Polynomial::symbol(turn).plus(-1);
        loop {
            let known = forms.values.len();
            for (&var, value) in &cycle.update {
                if let Some(form) = forms.solve_variable(cycle, var, value, turn, &previous) {
                    forms.values.insert(var.0, value.map(|_| form));
                }
            }
            if forms.values.len() == known {
                return forms;
            }
        }
    }

    /// The form of a variable that each turn sets to `value`, unless it has one or must wait.
    fn solve_variable(
        &mut self,
        cycle: &Transition,
        var: VarId,
        value: &Value,
        turn: Sym,
        previous: &Polynomial,
    ) -> Option<Polynomial> {
        let own = Polynomial::symbol(var.0);
        let next = value.polynomial()?;
        if self.values.contains_key(&var.0) {
            return None;
        }

        if next.mentions(var.0) {
            let increment = self.of(&(next - &own))?;
            return Some(own + increment.sum_below(turn));
        }

        // It is reset. If the cycle reads it, it must start as if an earlier turn had set it.
        let form = self.of(next)?.replace(turn, previous);
        if cycle.mentions(var.0) {
            let mismatch = form.replace(turn, &Polynomial::ZERO) - Polynomial::symbol(var.0);
            self.assumed.push(Atom::zero(&mismatch));
        }
        Some(form)
    }

    /// Replaces those symbols that have a form.
    fn apply(&self, polynomial: &Polynomial) -> Polynomial {
        polynomial.substitute(|sym| self.values.get(&sym)?.polynomial())
    }

    /// The form of a polynomial, if all its symbols have one.
    fn of(&self, polynomial: &Polynomial) -> Option<Polynomial> {
        let is_solved = polynomial
            .occurrences()
            .all(|sym| self.values.contains_key(&sym));
        is_solved.then(|| self.apply(polynomial))
    }

    fn value(&self, sym: Sym) -> Value {
        self.values.get(&sym).cloned().unwrap_or(Value::Unknown)
    }
}

/// For each quotient, how far it has moved after `turn` turns if its dividend moves by whole
/// multiples.
fn drifts(cycle: &Transition, forms: &Forms, turn: Sym) -> BTreeMap<Sym, Polynomial> {
    let mut drifts = BTreeMap::new();
    for &param in &cycle.params {
        if is_accumulated(param, cycle) {
            continue;
        }
        let mut atoms = cycle.guard.iter();
        if let Some(drift) = atoms.find_map(|atom| drift_in(atom, param, forms, turn)) {
            drifts.insert(param, drift);
        }
    }
    drifts
}

fn is_accumulated(param: Sym, cycle: &Transition) -> bool {
    cycle.update.iter().any(|(var, value)| {
        let next = value.polynomial();
        next.is_some_and(|next| next.mentions(param) && next.mentions(var.0))
    })
}

/// The drift of a parameter that keeps an atom's polynomial the same in every turn.
fn drift_in(atom: &Atom, param: Sym, forms: &Forms, turn: Sym) -> Option<Polynomial> {
    let factor = atom.polynomial().linear_coefficient(param)?;
    if factor.is_unit() {
        return None;
    }

    let powers = forms.apply(atom.polynomial()).powers_of(turn);
    let [_, slope] = &powers[..] else {
        return None;
    };
    let step = slope.divide(&-factor);
    (*step.denominator() == Int::ONE).then(|| step * Polynomial::symbol(turn))
}

/// Eliminates "for every `turn` from 0 to `last`".
struct EveryTurn<'a> {
    turn: Sym,
    last: &'a Polynomial,
    ranges: &'a Ranges,
    /// Is cleared when atoms may ask more than a single turn needs.
    is_complete: bool,
}

impl EveryTurn<'_> {
    /// Atoms that imply that `relation` holds of `value` in every turn.
    fn atoms(&mut self, relation: &Relation, value: &Polynomial) -> Vec<Atom> {
        let EveryTurn {
            turn, last, ranges, ..
        } = *self;
        let at = |when: &Polynomial| Atom::new(relation.clone(), &value.replace(turn, when));
        let is_nonpositive = |factor: &Polynomial| ranges.of(&-factor).is_nonnegative();

        let powers = value.powers_of(turn);
        let difference = value.replace(turn, &Polynomial::symbol(turn).plus(1)) - value;

        // A concave value is least at an end. Any other must hold at one end, and change only for
        // the better from there.
        let (end, change) = match (&powers[..], relation) {
            ([_], _) => return vec![at(last)],
            ([_, _], Relation::NonNegative) => return vec![at(&Polynomial::ZERO), at(last)],
            ([_, _, curvature], Relation::NonNegative) if is_nonpositive(curvature) => {
                return vec![at(&Polynomial::ZERO), at(last)];
            }
            ([.., leading], Relation::NonNegative) if is_nonpositive(leading) => {
                (at(last), -&difference)
            }
            _ => (at(&Polynomial::ZERO), difference),
        };

        let mut atoms = self.atoms(relation, &change);
        self.is_complete &= atoms.iter().all(|atom| ranges.decides(atom) == Some(true));
        atoms.insert(0, end);
        atoms
    }
}

/// The cycle with exact values for the wrapped ones that its next turn observes.
fn with_exact_values(cycle: &Transition, symbols: &Symbols) -> Option<Transition> {
    let mut cycle = cycle.clone();
    loop {
        let Some(var) = cycle.wrapped_for(&cycle, symbols).next() else {
            break;
        };
        let ranges = cycle.ranges(symbols)?;
        cycle.make_exact(var, &ranges, symbols);
    }
    cycle.simplified(symbols)
}

/// If a parameter is a quadrant with few values, the one that is closest to no wrap-around.
fn likely_quadrant(param: Sym, cycle: &Transition, symbols: &Symbols) -> Option<Int> {
    let is_quadrant = cycle
        .updated_values()
        .filter_map(|value| value.linear_coefficient(param))
        .any(|factor| factor.abs() >= Int::from(LEAST_QUADRANT_FACTOR));
    let range = cycle.ranges(symbols)?.get(param);

    let has_few_values = is_quadrant && range.width()? <= Int::from(WIDEST_QUADRANT_RANGE);
    has_few_values.then(|| range.clamp(Int::ZERO))
}

/// The derivation of `turns` turns of a cycle, which `turn` counts.
fn repetition(cycle: &Transition, forms: &Forms, turn: Sym, turns: Sym) -> Derivation {
    let mut bindings = Vec::new();
    for var in cycle.update.keys() {
        // A variable that is overwritten unread has its closed form only from the second turn on.
        let value = if cycle.mentions(var.0) {
            forms.value(var.0)
        } else {
            Value::Unknown
        };
        bindings.push((var.0, value));
    }
    for &param in &cycle.params {
        bindings.push((param, forms.value(param)));
    }

    Derivation::Repeat {
        counter: turn,
        times: Polynomial::symbol(turns),
        body: Rc::new(Derivation::Substitute(cycle.derivation.clone(), bindings)),
    }
}

pub(super) fn accelerate(cycle: &Transition, symbols: &Symbols) -> Option<Accelerated> {
    let mut cycle = with_exact_values(cycle, symbols)?;

    // A turn that may or may not wrap around is taken not to; the turn that does is then a move of
    // its own.
    let mut keeps_all_quadrants = true;
    while let Some((quadrant, likely)) = cycle
        .params
        .iter()
        .find_map(|&param| Some((param, likely_quadrant(param, &cycle, symbols)?)))
    {
        cycle.bind(quadrant, &Polynomial::constant(likely));
        cycle = cycle.simplified(symbols)?;
        keeps_all_quadrants = false;
    }

    let turn = symbols.fresh();
    let turns = symbols.fresh();
    let ranges = cycle.ranges(symbols)?;

    // The forms with constant parameters show how the quotients among them have to move.
    let without_drifts = Forms::solve(&cycle, &BTreeMap::new(), turn);
    let forms = Forms::solve(&cycle, &drifts(&cycle, &without_drifts, turn), turn);

    let last = Polynomial::symbol(turns).plus(-1);
    let mut every_turn = EveryTurn {
        turn,
        last: &last,
        ranges: &ranges,
        is_complete: true,
    };
    let mut guard = forms.assumed.clone();
    for atom in &cycle.guard {
        let value = forms.of(atom.polynomial())?;
        guard.extend(every_turn.atoms(atom.relation(), &value));
    }
    guard.push(Atom::nonnegative(&last));

    let mut update = BTreeMap::new();
    for &var in cycle.update.keys() {
        let at_end = |form: &Polynomial| form.replace(turn, &Polynomial::symbol(turns));
        update.insert(var, forms.value(var.0).map(at_end));
    }

    let derivation = Rc::new(repetition(&cycle, &forms, turn, turns));
    let mut params = cycle.params;
    params.push(turns);
    let transition = Transition {
        to: cycle.to,
        guard,
        update,
        params,
        derivation,
    };
    let transition = transition.simplified(symbols)?;

    Some(Accelerated {
        turns: transition.params.contains(&turns).then_some(turns),
        transition,
        is_complete: keeps_all_quadrants && forms.assumed.is_empty() && every_turn.is_complete,
    })
}
