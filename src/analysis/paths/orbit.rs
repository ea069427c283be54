//! Finds long cycles by taking moves from concrete states, each closed form for as many turns as it allows.
//!
//! The paths around a loop are too many to enumerate beyond a few moves, but a run takes only one of them. Once a cycle
//! has a closed form the walk takes that instead, so the next cycle that it sees is one level up: minutes, hours, days.

use super::transition::{Symbols, Transition, Value};
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Sym};
use std::collections::BTreeMap;

const LONGEST_PERIOD: usize = 200;
/// Two equal stretches are often chance.
const REPETITIONS: usize = 3;

/// The values of the variables that are known.
pub(super) type State = BTreeMap<Sym, Polynomial>;

/// A move as a walk took it.
pub(super) struct Stride {
    pub id: usize,
    /// If it is a closed form.
    turns: Option<Int>,
    /// Of the variables before it, and of its parameters.
    values: State,
}

impl Stride {
    pub fn key(&self) -> (usize, Option<Int>) {
        (self.id, self.turns.clone())
    }

    /// Its transition, with each parameter tied to a variable in the proportion in which both have moved since the
    /// `earlier` stride. That leaves none of the quotients and counts that would pile up in a long cycle.
    pub fn tied(&self, earlier: &Stride, transition: &Transition, symbols: &Symbols) -> Option<Transition> {
        let drift = |sym: Sym| Some((self.values.get(&sym)? - earlier.values.get(&sym)?).evaluate(&|_| Int::ZERO));
        let since = |sym: Sym| Polynomial::symbol(sym) - &self.values[&sym];
        let mut tied = transition.clone();
        for &param in &transition.params {
            let atoms = transition.guard.iter().filter(|atom| atom.mentions(param));
            let mut variables =
                atoms.flat_map(|atom| atom.polynomial().occurrences()).filter(|sym| !transition.params.contains(sym));
            match (drift(param)?, variables.find_map(|sym| Some((sym, drift(sym).filter(|by| !by.is_zero())?)))) {
                (still, _) if still.is_zero() => tied.guard.push(Atom::zero(&since(param))),
                (own, Some((var, by))) => {
                    tied.guard.push(Atom::zero(&(since(param).scale(&by) - since(var).scale(&own))))
                }
                _ => {}
            }
        }
        tied.simplified(symbols)
    }
}

/// How a walk chooses the inputs that it is free to choose.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// A bound on a loop then lets it run for long.
    Largest,
    /// A starting point then leaves it far to go.
    NearZero,
}

/// The stride by the move `id`, and the state after it; `None` if it cannot be taken, or for one turn only.
pub(super) fn take(
    id: usize,
    transition: &Transition,
    turns: Option<Sym>,
    state: &State,
    choice: Choice,
    symbols: &Symbols,
) -> Option<(Stride, State)> {
    let mut guard = Vec::new();
    for atom in &transition.guard {
        let atom = atom.map(|polynomial| polynomial.substitute(|sym| state.get(&sym)));
        match atom.truth() {
            Some(holds) => holds.then_some(())?,
            None => guard.push(atom),
        }
    }
    let (mut ranges, mut values) = (Ranges::default(), state.clone());
    let mut count = None;
    for param in turns.into_iter().chain(transition.params.iter().copied().filter(|&param| Some(param) != turns)) {
        ranges.propagate(&guard).then_some(())?;
        let range = ranges.get(param);
        let value = match choice {
            _ if Some(param) == turns => count.insert(range.high.filter(|most| *most > Int::ONE)?).clone(),
            Choice::Largest => range.high.clone().unwrap_or_else(|| range.clamp(Int::ZERO)),
            Choice::NearZero => range.clamp(Int::ZERO),
        };
        ranges.restrict(param, &Interval::point(value.clone()))?;
        values.insert(param, Polynomial::constant(value));
    }
    let holds = |atom: &Atom| atom.map(|polynomial| polynomial.substitute(|sym| values.get(&sym))).truth();
    guard.iter().all(|atom| holds(atom) == Some(true)).then_some(())?;
    let after = transition.update.iter().filter_map(|(var, value)| {
        let number = Some(value.polynomial()?.substitute(|sym| values.get(&sym))).filter(|p| p.degree() == 0)?;
        let (number, ty) = (number.evaluate(&|_| Int::ZERO), symbols.ty(*var));
        let wrapped = || Int::from(ty.number(number.low_bits() & ty.mask()));
        Some((var.0, Polynomial::constant(if matches!(value, Value::Wrapped(_)) { wrapped() } else { number.clone() })))
    });
    let after = after.collect();
    Some((Stride { id, turns: count, values }, after))
}

/// The length of the shortest stretch that the trail has just repeated.
pub(super) fn period(trail: &[Stride]) -> Option<usize> {
    let repeats = |length: &usize| {
        let recent = &trail[trail.len() - REPETITIONS * length..];
        recent
            .iter()
            .zip(&recent[*length..])
            .all(|(earlier, later)| (earlier.id, &earlier.turns) == (later.id, &later.turns))
    };
    (2..=LONGEST_PERIOD.min(trail.len() / REPETITIONS)).find(repeats)
}
