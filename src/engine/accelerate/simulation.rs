//! Finds long cycles by taking moves from concrete states, each closed form for as many turns as it allows.
//!
//! The paths around a loop are too many to enumerate beyond a few moves, but a run takes only one of them. Once a cycle
//! has a closed form the walk takes that instead, so the next cycle that it sees is one level up: minutes, hours, days.

use super::Explorer;
use super::explore::Move;
use super::transition::{Symbols, Transition, Value};
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Sym};
use crate::ir::BlockId;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const LONGEST_WALK: usize = 1500;
const LONGEST_PERIOD: usize = 200;
/// Two equal stretches are often chance.
const REPETITIONS: usize = 3;

/// The values of the variables that are known.
type SimulatedState = BTreeMap<Sym, Polynomial>;

/// A move as a walk took it.
struct Stride {
    id: usize,
    /// If it is a closed form.
    turns: Option<Int>,
    /// Of the variables before it, and of its parameters.
    values: SimulatedState,
}

impl Stride {
    fn key(&self) -> (usize, Option<Int>) {
        (self.id, self.turns.clone())
    }

    /// Its transition, with each parameter tied to a variable in the proportion in which both have moved since the
    /// `earlier` stride. That leaves none of the quotients and counts that would pile up in a long cycle.
    fn tied(
        &self,
        earlier: &Stride,
        transition: &Transition,
        symbols: &Symbols,
    ) -> Option<Transition> {
        let drift = |sym: Sym| {
            Some((self.values.get(&sym)? - earlier.values.get(&sym)?).evaluate(&|_| Int::ZERO))
        };
        let since = |sym: Sym| Polynomial::symbol(sym) - &self.values[&sym];
        let mut tied = transition.clone();
        for &param in &transition.params {
            let atoms = transition.guard.iter().filter(|atom| atom.mentions(param));
            let mut variables = atoms
                .flat_map(|atom| atom.polynomial().occurrences())
                .filter(|sym| !transition.params.contains(sym));
            match (
                drift(param)?,
                variables.find_map(|sym| Some((sym, drift(sym).filter(|by| !by.is_zero())?))),
            ) {
                (still, _) if still.is_zero() => tied.guard.push(Atom::zero(&since(param))),
                (own, Some((var, by))) => tied.guard.push(Atom::zero(
                    &(since(param).scale(&by) - since(var).scale(&own)),
                )),
                _ => {}
            }
        }
        tied.simplified(symbols)
    }
}

/// How a walk chooses the inputs that it is free to choose.
#[derive(Clone, Copy)]
enum Choice {
    /// A bound on a loop then lets it run for long.
    Largest,
    /// A starting point then leaves it far to go.
    NearZero,
}

/// The stride by the move `id`, and the state after it; `None` if it cannot be taken, or for one turn only.
fn take(
    id: usize,
    transition: &Transition,
    turns: Option<Sym>,
    state: &SimulatedState,
    choice: Choice,
    symbols: &Symbols,
) -> Option<(Stride, SimulatedState)> {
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
    for param in turns.into_iter().chain(
        transition
            .params
            .iter()
            .copied()
            .filter(|&param| Some(param) != turns),
    ) {
        ranges.propagate(&guard).then_some(())?;
        let range = ranges.get(param);
        let value = match choice {
            _ if Some(param) == turns => count
                .insert(range.high.filter(|most| *most > Int::ONE)?)
                .clone(),
            Choice::Largest => range.high.clone().unwrap_or_else(|| range.clamp(Int::ZERO)),
            Choice::NearZero => range.clamp(Int::ZERO),
        };
        ranges.restrict(param, &Interval::point(value.clone()))?;
        values.insert(param, Polynomial::constant(value));
    }
    let holds = |atom: &Atom| {
        atom.map(|polynomial| polynomial.substitute(|sym| values.get(&sym)))
            .truth()
    };
    guard
        .iter()
        .all(|atom| holds(atom) == Some(true))
        .then_some(())?;
    let after = transition.update.iter().filter_map(|(var, value)| {
        let number = Some(value.polynomial()?.substitute(|sym| values.get(&sym)))
            .filter(|p| p.degree() == 0)?;
        let (number, ty) = (number.evaluate(&|_| Int::ZERO), symbols.ty(*var));
        let wrapped = || Int::from(ty.number(number.low_bits() & ty.mask()));
        Some((
            var.0,
            Polynomial::constant(if matches!(value, Value::Wrapped(_)) {
                wrapped()
            } else {
                number.clone()
            }),
        ))
    });
    let after = after.collect();
    Some((
        Stride {
            id,
            turns: count,
            values,
        },
        after,
    ))
}

/// The length of the shortest stretch that the trail has just repeated.
fn period(trail: &[Stride]) -> Option<usize> {
    let repeats = |length: &usize| {
        let recent = &trail[trail.len() - REPETITIONS * length..];
        recent
            .iter()
            .zip(&recent[*length..])
            .all(|(earlier, later)| (earlier.id, &earlier.turns) == (later.id, &later.turns))
    };
    (2..=LONGEST_PERIOD.min(trail.len() / REPETITIONS)).find(repeats)
}

impl Explorer<'_> {
    /// Learns the cycles that concrete runs go round. Returns whether there were any new ones.
    pub fn learn_from_runs(&mut self, budget: &Budget) -> Limited<bool> {
        let (known, mut periods) = (self.moves.len(), FxHashSet::default());
        for choice in [Choice::Largest, Choice::NearZero] {
            let (mut at, mut state, mut trail) = (BlockId(0), SimulatedState::new(), Vec::new());
            for _ in 0..LONGEST_WALK {
                budget.check()?;
                let Some((stride, to, after)) = self.stride(at, &state, choice) else {
                    break;
                };
                (at, state) = (to, after);
                trail.push(stride);
                let Some(length) = period(&trail) else {
                    continue;
                };
                let is_new = periods.insert(Vec::from_iter(
                    trail[trail.len() - length..].iter().map(Stride::key),
                ));
                if is_new && self.learn_period(&trail, length, budget) == Some(true) {
                    trail.clear();
                }
            }
        }
        Ok(self.moves.len() > known)
    }

    /// The move that a walk takes: the newest closed form that it can, or else a step that stays in the loop.
    fn stride(
        &self,
        at: BlockId,
        state: &SimulatedState,
        choice: Choice,
    ) -> Option<(Stride, BlockId, SimulatedState)> {
        let loops = &self.symbols.space.model.loops;
        let onward = self.by_source[&at]
            .iter()
            .filter_map(|&id| Some((id, self.moves[id].transition.to?)));
        let mut onward: Vec<_> = onward
            .filter(|(_, to)| self.distance.contains_key(to))
            .collect();
        onward.sort_by_key(|&(id, to)| {
            (
                Reverse(self.moves[id].turns.map(|_| id)),
                !loops.contains(at, to),
            )
        });
        onward.into_iter().find_map(|(id, to)| {
            let Move {
                transition, turns, ..
            } = &self.moves[id];
            let (stride, after) = take(id, transition, *turns, state, choice, &self.symbols)?;
            Some((stride, to, after))
        })
    }

    /// Learns the cycle of the trail's period, from its outermost head. Returns whether it has a closed form.
    fn learn_period(&mut self, trail: &[Stride], length: usize, budget: &Budget) -> Option<bool> {
        let (loops, step) = (&self.symbols.space.model.loops, |at: usize| {
            &self.moves[trail[at].id]
        });
        let targets = (trail.len() - length..trail.len()).filter_map(|at| step(at).transition.to);
        let head = targets.min_by_key(|&head| loops.position(head))?;
        // It starts as early as it can, so that a path soon gets there, and after a plain step, which has reset variables.
        let periodic = (1..trail.len() - length)
            .rev()
            .take_while(|&at| trail[at].key() == trail[at + length].key());
        let starts = periodic.filter(|&at| {
            at + 2 * length <= trail.len() && step(at - 1).transition.to == Some(head)
        });
        let start = starts.min_by_key(|&at| (step(at - 1).turns.is_some(), at))?;
        let mut beginnings: Vec<Transition> = Vec::new();
        for at in start..start + length {
            budget.check().ok()?;
            let next = trail[at + length].tied(&trail[at], &step(at).transition, &self.symbols)?;
            beginnings.push(beginnings.last().map_or(Some(next.clone()), |so_far| {
                so_far.then(&next, &self.symbols)
            })?);
        }
        let (known, ids) = (
            self.moves.len(),
            trail[start..start + length]
                .iter()
                .map(|stride| stride.id)
                .collect(),
        );
        self.learn_cycle(head, &beginnings.pop()?, ids, false, budget);
        let has_closed_form = self.moves.len() > known;
        // A path leaves the cycle somewhere in its last turn, and gets there in one move.
        for beginning in beginnings.into_iter().skip(2).filter(|_| has_closed_form) {
            self.add(head, beginning, Vec::new(), None);
        }
        Some(has_closed_form)
    }
}
