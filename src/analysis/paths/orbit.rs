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

/// A move, with its number of turns if it is a closed form.
pub(super) type Stride = (usize, Option<Int>);

/// How a walk chooses the inputs that it is free to choose.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// A bound on a loop then lets it run for long.
    Largest,
    /// A starting point then leaves it far to go.
    NearZero,
}

/// The state after a transition, and its number of turns; `None` if it cannot be taken, or for one turn only.
pub(super) fn take(
    transition: &Transition,
    turns: Option<Sym>,
    state: &State,
    choice: Choice,
    symbols: &Symbols,
) -> Option<(State, Option<Int>)> {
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
    Some((after.collect(), count))
}

/// The shortest stretch that the trail has just repeated.
pub(super) fn period(trail: &[Stride]) -> Option<&[Stride]> {
    let repeats = |length: &usize| {
        let recent = &trail[trail.len() - REPETITIONS * length..];
        recent.iter().zip(&recent[*length..]).all(|(earlier, later)| earlier == later)
    };
    let length = (2..=LONGEST_PERIOD.min(trail.len() / REPETITIONS)).find(repeats)?;
    Some(&trail[trail.len() - length..])
}
