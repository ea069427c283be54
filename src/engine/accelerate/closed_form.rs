//! The closed form of a cycle: one transition for any number of its turns.
//!
//! A variable that grows by a polynomial in others is summed, and one that is reset takes its previous turn's value. Each
//! atom of the guard must then hold in every turn, which for a polynomial in the turn's number comes down to its ends.
//! Inputs read in the cycle repeat one value, or follow the state where an equation or a bound ties them to it.

use super::route::Derivation;
use super::transition::{Symbols, Transition, Value};
use crate::domain::{Atom, Int, Polynomial, Relation, Sym};
use crate::ir::VarId;
use std::collections::BTreeMap;
use std::rc::Rc;

pub(super) struct Accelerated {
    pub transition: Transition,
    /// The parameter that counts its turns.
    pub turns: Option<Sym>,
    /// It covers every single turn of its cycle.
    pub is_complete: bool,
}

/// The cycle itself, and versions in which a parameter sits on a bound that moves from turn to turn.
pub(super) fn variants(cycle: &Transition, symbols: &Symbols) -> Vec<Transition> {
    let moves = |sym: Sym| {
        cycle
            .update
            .get(&VarId(sym))
            .is_some_and(|value| *value != Value::Exact(Polynomial::symbol(sym)))
    };
    let is_moving_bound = |atom: &&Atom| {
        let polynomial = atom.polynomial();
        let is_small = polynomial.coefficient(&[]).abs() < Int::from(i32::MAX / 2);
        *atom.relation() == Relation::NonNegative
            && is_small
            && polynomial.occurrences().any(moves)
            && cycle.params.iter().any(|&p| {
                polynomial
                    .linear_coefficient(p)
                    .is_some_and(|c| c.is_unit())
            })
    };
    let tight = |atom: &Atom| {
        Transition {
            guard: [cycle.guard.clone(), vec![Atom::zero(atom.polynomial())]].concat(),
            ..cycle.clone()
        }
        .simplified(symbols)
    };
    [cycle.clone()]
        .into_iter()
        .chain(
            cycle
                .guard
                .iter()
                .filter(is_moving_bound)
                .take(2)
                .filter_map(tight),
        )
        .collect()
}

/// The value of each symbol after `turn` turns, and the atoms that make that true of turn 0 as well.
fn closed_forms(
    cycle: &Transition,
    drifts: &BTreeMap<Sym, Polynomial>,
    turn: Sym,
) -> (BTreeMap<Sym, Value>, Vec<Atom>) {
    let mut forms: BTreeMap<Sym, Value> = cycle
        .params
        .iter()
        .map(|&p| {
            (
                p,
                Value::Exact(Polynomial::symbol(p) + drifts.get(&p).unwrap_or(&Polynomial::ZERO)),
            )
        })
        .collect();
    let (mut assumed, previous) = (Vec::new(), Polynomial::symbol(turn).plus(-1));
    loop {
        let known = forms.len();
        for (var, value) in &cycle.update {
            let (Some(next), own) = (
                value.polynomial().filter(|_| !forms.contains_key(&var.0)),
                Polynomial::symbol(var.0),
            ) else {
                continue;
            };
            let driver = if next.mentions(var.0) {
                next - &own
            } else {
                next.clone()
            };
            if !driver.occurrences().all(|sym| forms.contains_key(&sym)) {
                continue;
            }
            let driver = driver.substitute(|sym| forms.get(&sym)?.polynomial());
            let form = if next.mentions(var.0) {
                own + driver.sum_below(turn)
            } else {
                driver.replace(turn, &previous)
            };
            if !next.mentions(var.0)
                && cycle
                    .polynomials()
                    .any(|polynomial| polynomial.mentions(var.0))
            {
                assumed.push(Atom::zero(
                    &(form.replace(turn, &Polynomial::ZERO) - Polynomial::symbol(var.0)),
                ));
            }
            forms.insert(var.0, value.map(|_| form));
        }
        if forms.len() == known {
            return (forms, assumed);
        }
    }
}

/// For each quotient, how far it has moved after `turn` turns if its dividend moves by whole multiples.
fn drifts(
    cycle: &Transition,
    forms: &BTreeMap<Sym, Value>,
    turn: Sym,
) -> BTreeMap<Sym, Polynomial> {
    let drift = |atom: &Atom, param: Sym| {
        let factor = atom
            .polynomial()
            .linear_coefficient(param)
            .filter(|factor| !factor.is_unit())?;
        let [_, slope] = &atom
            .polynomial()
            .substitute(|sym| forms.get(&sym)?.polynomial())
            .powers_of(turn)[..]
        else {
            return None;
        };
        let step = slope.divide(&-factor);
        (*step.denominator() == Int::ONE).then(|| step * Polynomial::symbol(turn))
    };
    let is_accumulated = |param: Sym| {
        cycle.update.iter().any(|(var, value)| {
            value
                .polynomial()
                .is_some_and(|p| p.mentions(param) && p.mentions(var.0))
        })
    };
    let quotients = cycle.params.iter().filter(|&&param| !is_accumulated(param));
    quotients
        .filter_map(|&param| {
            Some((
                param,
                cycle.guard.iter().find_map(|atom| drift(atom, param))?,
            ))
        })
        .collect()
}

/// Atoms that imply that `relation` holds of `value` for every `turn` from 0 to `last`. The flag is cleared where they
/// may ask more than a single turn needs.
fn in_every_turn(
    relation: &Relation,
    value: &Polynomial,
    turn: Sym,
    last: &Polynomial,
    ranges: &crate::domain::Ranges,
    is_complete: &mut bool,
) -> Vec<Atom> {
    let (powers, at) = (value.powers_of(turn), |when: &Polynomial| {
        Atom::new(relation.clone(), &value.replace(turn, when))
    });
    let difference = value.replace(turn, &Polynomial::symbol(turn).plus(1)) - value;
    let (ends, inner) = match (&powers[..], relation) {
        ([_], _) => return vec![at(last)],
        ([_, _], Relation::NonNegative) => return vec![at(&Polynomial::ZERO), at(last)],
        ([_, _, curvature], Relation::NonNegative) if ranges.of(&-curvature).is_nonnegative() => {
            return vec![at(&Polynomial::ZERO), at(last)];
        }
        ([.., leading], Relation::NonNegative) if ranges.of(&-leading).is_nonnegative() => {
            (at(last), -&difference)
        }
        _ => (at(&Polynomial::ZERO), difference),
    };
    let steady = in_every_turn(relation, &inner, turn, last, ranges, is_complete);
    *is_complete &= steady.iter().all(|atom| ranges.decides(atom) == Some(true));
    [vec![ends], steady].concat()
}

pub(super) fn accelerate(cycle: &Transition, symbols: &Symbols) -> Option<Accelerated> {
    let (mut cycle, mut is_complete) = (cycle.clone(), true);
    while let Some(var) = cycle
        .update
        .iter()
        .find(|(var, value)| matches!(value, Value::Wrapped(_)) && cycle.observes(**var, symbols))
        .map(|(var, _)| *var)
    {
        cycle.unwrap(var, &cycle.ranges(symbols)?, symbols);
    }
    cycle = cycle.simplified(symbols)?;
    // A turn that may or may not wrap around is taken not to; the turn that does is then a move of its own.
    while let Some((quadrant, likely)) = cycle.params.iter().find_map(|&param| {
        let is_quadrant = cycle
            .update
            .values()
            .filter_map(Value::polynomial)
            .any(|p| {
                p.linear_coefficient(param)
                    .is_some_and(|c| c.abs() >= Int::from(256))
            });
        let range = cycle.ranges(symbols)?.get(param);
        (is_quadrant && range.width()? <= Int::from(2)).then(|| (param, range.clamp(Int::ZERO)))
    }) {
        cycle.bind(quadrant, &Polynomial::constant(likely));
        (cycle, is_complete) = (cycle.simplified(symbols)?, false);
    }
    let (turn, turns, ranges) = (symbols.fresh(), symbols.fresh(), cycle.ranges(symbols)?);
    let still = closed_forms(&cycle, &BTreeMap::new(), turn).0;
    let (forms, mut guard) = closed_forms(&cycle, &drifts(&cycle, &still, turn), turn);
    is_complete &= guard.is_empty();
    let last = Polynomial::symbol(turns).plus(-1);
    for atom in &cycle.guard {
        atom.polynomial()
            .occurrences()
            .all(|sym| forms.contains_key(&sym))
            .then_some(())?;
        guard.extend(in_every_turn(
            atom.relation(),
            &atom
                .polynomial()
                .substitute(|sym| forms.get(&sym)?.polynomial()),
            turn,
            &last,
            &ranges,
            &mut is_complete,
        ));
    }
    guard.push(Atom::nonnegative(&last));
    let form = |var: &VarId| forms.get(&var.0).cloned().unwrap_or(Value::Unknown);
    let update = cycle
        .update
        .keys()
        .map(|var| {
            (
                *var,
                form(var).map(|p| p.replace(turn, &Polynomial::symbol(turns))),
            )
        })
        .collect();
    // A variable that is overwritten unread has its closed form only from the second turn on.
    let is_overwritten = |var: &VarId| {
        !cycle
            .polynomials()
            .any(|polynomial| polynomial.mentions(var.0))
    };
    let during = cycle.update.keys().map(|var| {
        (
            var.0,
            if is_overwritten(var) {
                Value::Unknown
            } else {
                form(var)
            },
        )
    });
    let bindings = during
        .chain(
            cycle
                .params
                .iter()
                .map(|&param| (param, forms[&param].clone())),
        )
        .collect();
    let body = Rc::new(Derivation::Substitute(cycle.derivation.clone(), bindings));
    let derivation = Rc::new(Derivation::Repeat {
        counter: turn,
        times: Polynomial::symbol(turns),
        body,
    });
    let transition = Transition {
        to: cycle.to,
        guard,
        update,
        params: [cycle.params, vec![turns]].concat(),
        derivation,
    }
    .simplified(symbols)?;
    Some(Accelerated {
        turns: transition.params.contains(&turns).then_some(turns),
        transition,
        is_complete,
    })
}
