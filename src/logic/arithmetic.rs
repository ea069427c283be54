//! Integer points of conjunctions of polynomial atoms.
//!
//! Z3 solves linear systems. It is unreliable on products, so those are first split by branch and prune until what is
//! left is linear.

use super::Answer;
use super::integers::{number_in, numeral, within};
use super::z3_query::run;
use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Monomial, Polynomial, Ranges, Relation, Sym};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use z3::ast::{self, Bool};

pub(crate) type Point = BTreeMap<Sym, Int>;

fn symbols_of(atoms: &[Atom]) -> Vec<Sym> {
    let mut symbols: Vec<Sym> = atoms
        .iter()
        .flat_map(|atom| atom.polynomial().occurrences())
        .collect();
    symbols.sort_unstable();
    symbols.dedup();
    symbols
}

/// The point that fixing one symbol after another to its value nearest 0 leads to, if that works out.
fn greedy_point(atoms: &[Atom], ranges: &Ranges) -> Option<Point> {
    let (mut ranges, mut point) = (ranges.clone(), Point::new());
    for sym in symbols_of(atoms) {
        let value = ranges.get(sym).clamp(Int::ZERO);
        if ranges.restrict(sym, &Interval::point(value.clone()))? && !ranges.propagate(atoms) {
            return None;
        }
        point.insert(sym, value);
    }
    atoms
        .iter()
        .all(|atom| atom.holds(&|sym| point[&sym].clone()))
        .then_some(point)
}

/// With `relaxed`, each product is an unrelated number in its range, so only `Unsat` means anything.
fn ask_z3(atoms: &[Atom], ranges: &Ranges, relaxed: bool, budget: &Budget) -> Answer<Point> {
    let symbols: BTreeMap<Sym, ast::Int> = symbols_of(atoms)
        .into_iter()
        .map(|sym| (sym, ast::Int::new_const(sym)))
        .collect();
    let mut formulas: Vec<Bool> = symbols
        .iter()
        .map(|(&sym, value)| within(value, &ranges.get(sym)))
        .collect();
    let mut products: FxHashMap<&Monomial, ast::Int> = FxHashMap::default();
    for atom in atoms {
        let mut summands = vec![numeral(&Int::ZERO)];
        for (monomial, coefficient) in atom.polynomial().terms() {
            summands.push(if relaxed && monomial.len() > 1 {
                let product = products
                    .entry(monomial)
                    .or_insert_with(|| ast::Int::fresh_const("p"));
                formulas.push(within(
                    product,
                    &ranges.of(&Polynomial::new(
                        vec![(monomial.clone(), Int::ONE)],
                        Int::ONE,
                    )),
                ));
                &*product * numeral(coefficient)
            } else {
                monomial
                    .iter()
                    .fold(numeral(coefficient), |product, sym| product * &symbols[sym])
            });
        }
        let sum = ast::Int::add(&summands);
        formulas.push(match atom.relation() {
            Relation::Zero => sum.eq(0),
            Relation::NonNegative => sum.ge(0),
            Relation::MultipleOf(modulus) => sum.eq(ast::Int::fresh_const("k") * numeral(modulus)),
        });
    }
    match run(&["smt"], &formulas, budget) {
        Answer::Sat(model) => symbols
            .iter()
            .map(|(&sym, value)| Some((sym, number_in(&model, value)?)))
            .collect::<Option<_>>()
            .map_or(Answer::Unknown, Answer::Sat),
        Answer::Unsat => Answer::Unsat,
        Answer::Unknown => Answer::Unknown,
    }
}

/// False only if the atoms certainly have no integer point in the box. It is quick, and does not look into products.
pub(crate) fn feasible(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> bool {
    let mut ranges = ranges.clone();
    ranges.propagate(atoms)
        && (greedy_point(atoms, &ranges).is_some()
            || !ask_z3(atoms, &ranges, true, budget).is_unsat())
}

/// A point in the box that satisfies the atoms, near 0 where that comes cheap. It has a value for each symbol that they mention.
pub(crate) fn solve_atoms(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    if atoms.iter().all(|atom| atom.polynomial().is_linear()) {
        return solve_linear(atoms, ranges, budget);
    }
    branch_and_prune(
        atoms,
        ranges,
        &budget.share(crate::schedule::solver::BRANCH_AND_PRUNE),
    )
    .or_else(|| ask_z3(atoms, ranges, false, budget))
}

fn solve_linear(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    let mut ranges = ranges.clone();
    if !ranges.propagate(atoms) {
        return Answer::Unsat;
    }
    greedy_point(atoms, &ranges).map_or_else(|| ask_z3(atoms, &ranges, false, budget), Answer::Sat)
}

fn branch_and_prune(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    let (mut boxes, mut complete) = (vec![ranges.clone()], true);
    while let Some(mut ranges) = boxes.pop() {
        if budget.check().is_err() {
            return Answer::Unknown;
        }
        if !ranges.propagate(atoms) {
            continue;
        }
        let fixed: BTreeMap<Sym, Polynomial> = ranges
            .iter()
            .filter_map(|(sym, range)| Some((sym, Polynomial::constant(range.as_point()?.clone()))))
            .collect();
        let rest: Vec<Atom> = atoms
            .iter()
            .map(|atom| atom.map(|polynomial| polynomial.substitute(|sym| fixed.get(&sym))))
            .collect();
        let open = rest
            .iter()
            .filter(|atom| ranges.decides(atom) != Some(true));
        let factors = open
            .clone()
            .flat_map(|atom| atom.polynomial().terms())
            .filter(|term| term.0.len() > 1)
            .flat_map(|term| term.0.iter().copied());
        let Some(narrowest) = factors.min_by_key(|&sym| {
            ranges
                .get(sym)
                .width()
                .map_or((true, Int::ZERO), |width| (false, width))
        }) else {
            match solve_linear(&open.cloned().collect::<Vec<_>>(), &ranges, budget) {
                Answer::Sat(point) => {
                    let value = |sym: Sym| {
                        point
                            .get(&sym)
                            .cloned()
                            .unwrap_or_else(|| ranges.get(sym).clamp(Int::ZERO))
                    };
                    return Answer::Sat(
                        symbols_of(atoms)
                            .into_iter()
                            .map(|sym| (sym, value(sym)))
                            .collect(),
                    );
                }
                answer => complete &= answer.is_unsat(),
            }
            continue;
        };
        let range = ranges.get(narrowest);
        let nearest = range.clamp(Int::ZERO);
        let middle = match (&range.low, &range.high) {
            (Some(low), _) if low.is_negative() && range.contains(&Int::ZERO) => Int::from(-1),
            (Some(low), Some(high)) => (low + high).div_floor(&Int::from(2)),
            _ if range.low.is_none() => &nearest + &nearest - Int::ONE,
            _ => &nearest + &nearest + Int::ONE,
        };
        let mut halves = [
            Interval::at_least(&middle + &Int::ONE),
            Interval::at_most(middle),
        ];
        halves.sort_by_key(|half| half.contains(&nearest));
        for half in halves {
            let mut smaller = ranges.clone();
            boxes.extend(smaller.restrict(narrowest, &half).map(|_| smaller));
        }
    }
    if complete {
        Answer::Unsat
    } else {
        Answer::Unknown
    }
}
