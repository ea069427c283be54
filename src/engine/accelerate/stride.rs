//! A move taken from a concrete state: a closed form for as many turns as it allows.

use super::explorer::Move;
use super::symbols::Symbols;
use super::transition::Transition;
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Sym};
use std::collections::BTreeMap;

/// The values of the variables that are known.
pub(super) type SimulatedState = BTreeMap<Sym, Polynomial>;

/// How a walk chooses the inputs that it is free to choose.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// A bound on a loop then lets it run for long.
    Largest,
    /// A starting point then leaves it far to go.
    NearZero,
}

impl Choice {
    fn within(self, range: &Interval) -> Int {
        match (self, &range.high) {
            (Choice::Largest, Some(high)) => high.clone(),
            _ => range.clamp(Int::ZERO),
        }
    }
}

/// A move as a walk took it.
pub(super) struct Stride {
    pub id: usize,
    /// If it is a closed form.
    turns: Option<Int>,
    /// Of the variables before it, and of its parameters.
    values: SimulatedState,
}

impl Stride {
    /// The stride by the move `id`; `None` if it cannot be taken, or for one turn only.
    pub fn take(id: usize, own: &Move, state: &SimulatedState, choice: Choice) -> Option<Stride> {
        let guard = guard_in(state, &own.transition)?;
        let mut stride = Stride {
            id,
            turns: None,
            values: state.clone(),
        };

        // The count is chosen first, so that no other choice cuts it short.
        let is_count = |param: Sym| Some(param) == own.turns;
        let params = own.transition.params.iter().copied();
        let others = params.filter(|&param| !is_count(param));

        let mut ranges = Ranges::default();
        for param in own.turns.into_iter().chain(others) {
            if !ranges.propagate(&guard) {
                return None;
            }

            let range = ranges.get(param);
            let value = if is_count(param) {
                let most = range.high.filter(|most| *most > Int::ONE)?;
                stride.turns = Some(most.clone());
                most
            } else {
                choice.within(&range)
            };
            ranges.restrict(param, &Interval::point(value.clone()))?;
            stride.values.insert(param, Polynomial::constant(value));
        }

        let holds = |atom: &Atom| atom_in(&stride.values, atom).truth() == Some(true);
        guard.iter().all(holds).then_some(stride)
    }

    /// The state after it, given the transition of its move.
    pub fn after(&self, transition: &Transition, symbols: &Symbols) -> SimulatedState {
        let mut state = SimulatedState::new();
        for (&var, value) in &transition.update {
            let Some(polynomial) = value.polynomial() else {
                continue;
            };
            let result = polynomial.substitute(|sym| self.values.get(&sym));
            if result.degree() > 0 {
                continue;
            }

            let mut number = result.evaluate(&|_| Int::ZERO);
            if value.is_wrapped() {
                let ty = symbols.ty(var);
                number = Int::from(ty.number(number.low_bits() & ty.mask()));
            }
            state.insert(var.0, Polynomial::constant(number));
        }
        state
    }

    /// What has to be equal for one stride to repeat another.
    pub fn key(&self) -> (usize, Option<Int>) {
        (self.id, self.turns.clone())
    }

    pub fn repeats(&self, earlier: &Stride) -> bool {
        self.id == earlier.id && self.turns == earlier.turns
    }

    /// Its transition, with each parameter tied to a variable in the proportion in which both have
    /// moved since the `earlier` stride. That leaves none of the quotients and counts that would
    /// pile up in a long cycle.
    pub fn tied(
        &self,
        earlier: &Stride,
        transition: &Transition,
        symbols: &Symbols,
    ) -> Option<Transition> {
        let since = |sym: Sym| Polynomial::symbol(sym) - &self.values[&sym];

        let mut tied = transition.clone();
        for &param in &transition.params {
            let own_drift = self.drift(param, earlier)?;
            let partner = self.moving_partner(param, earlier, transition);
            if own_drift.is_zero() {
                tied.guard.push(Atom::zero(&since(param)));
            } else if let Some((var, drift)) = partner {
                let mismatch = since(param).scale(&drift) - since(var).scale(&own_drift);
                tied.guard.push(Atom::zero(&mismatch));
            }
        }
        tied.simplified(symbols)
    }

    /// A transition of its move, for only the values of those variables that have not moved since the `earlier` stride.
    pub fn settled(
        &self,
        earlier: &Stride,
        transition: &Transition,
        symbols: &Symbols,
    ) -> Option<Transition> {
        let mut settled = transition.clone();
        for (&var, value) in &self.values {
            let is_still = earlier.values.get(&var) == Some(value);
            if is_still && !transition.params.contains(&var) && transition.mentions(var) {
                settled.bind(var, value);
                settled
                    .guard
                    .push(Atom::zero(&(Polynomial::symbol(var) - value)));
            }
        }
        settled.simplified(symbols)
    }

    /// Whether something that moved from `first` to `second` has stood still since.
    pub fn has_come_to_rest(&self, second: &Stride, first: &Stride) -> bool {
        let is_still = |later: &Stride, earlier: &Stride, sym| {
            later.values.get(sym) == earlier.values.get(sym)
        };
        let mut symbols = self.values.keys();
        symbols.any(|sym| is_still(self, second, sym) && !is_still(second, first, sym))
    }

    /// Its transition, with the values that the walk gave the parameters.
    pub fn pinned(&self, transition: &Transition, symbols: &Symbols) -> Option<Transition> {
        let mut pinned = transition.clone();
        for &param in &transition.params {
            pinned.bind(param, self.values.get(&param)?);
        }
        pinned.simplified(symbols)
    }

    /// How far a symbol has moved since the `earlier` stride.
    fn drift(&self, sym: Sym, earlier: &Stride) -> Option<Int> {
        let difference = self.values.get(&sym)? - earlier.values.get(&sym)?;
        Some(difference.evaluate(&|_| Int::ZERO))
    }

    /// The first variable that shares an atom with a parameter and has moved, with its drift.
    fn moving_partner(
        &self,
        param: Sym,
        earlier: &Stride,
        transition: &Transition,
    ) -> Option<(Sym, Int)> {
        for atom in transition.guard.iter().filter(|atom| atom.mentions(param)) {
            for sym in atom.polynomial().occurrences() {
                if !transition.params.contains(&sym)
                    && let Some(drift) = self.drift(sym, earlier)
                    && !drift.is_zero()
                {
                    return Some((sym, drift));
                }
            }
        }
        None
    }
}

fn atom_in(state: &SimulatedState, atom: &Atom) -> Atom {
    atom.map(|polynomial| polynomial.substitute(|sym| state.get(&sym)))
}

/// What a state leaves undecided of a transition's guard; `None` if it makes that false.
fn guard_in(state: &SimulatedState, transition: &Transition) -> Option<Vec<Atom>> {
    let mut guard = Vec::new();
    for atom in &transition.guard {
        let atom = atom_in(state, atom);
        match atom.truth() {
            Some(true) => {}
            Some(false) => return None,
            None => guard.push(atom),
        }
    }
    Some(guard)
}
