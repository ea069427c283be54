//! Integer points of conjunctions of polynomial atoms.
//!
//! Z3 solves linear systems. It is unreliable on products, so those are first split by branch and
//! prune until what is left is linear.

use super::answer::Answer;
use super::integers::{number_in, numeral, within};
use super::z3_query::run;
use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Monomial, Polynomial, Ranges, Relation, Sym};
use crate::schedule;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use z3::ast::{self, Bool};

pub(crate) type Point = BTreeMap<Sym, Int>;

/// How Z3 sees a product of symbols.
#[derive(Clone, Copy, PartialEq)]
enum Products {
    Exact,
    /// As an unrelated number in its range, so that only `Unsat` means anything.
    Relaxed,
}

fn symbols_of(atoms: &[Atom]) -> Vec<Sym> {
    let mut symbols: Vec<Sym> = atoms
        .iter()
        .flat_map(|atom| atom.polynomial().occurrences())
        .collect();
    symbols.sort_unstable();
    symbols.dedup();
    symbols
}

/// The point that fixing one symbol after another to its value nearest 0 leads to, if that works
/// out.
fn greedy_point(atoms: &[Atom], ranges: &Ranges) -> Option<Point> {
    let mut ranges = ranges.clone();
    let mut point = Point::new();
    for sym in symbols_of(atoms) {
        let value = ranges.get(sym).clamp(Int::ZERO);
        let has_narrowed = ranges.restrict(sym, &Interval::point(value.clone()))?;
        if has_narrowed && !ranges.propagate(atoms) {
            return None;
        }
        point.insert(sym, value);
    }

    let value = |sym: Sym| point[&sym].clone();
    let is_solution = atoms.iter().all(|atom| atom.holds(&value));
    is_solution.then_some(point)
}

fn range_of_product(monomial: &Monomial, ranges: &Ranges) -> Interval {
    let product = Polynomial::new(vec![(monomial.clone(), Int::ONE)], Int::ONE);
    ranges.of(&product)
}

fn relation_holds(relation: &Relation, sum: &ast::Int) -> Bool {
    match relation {
        Relation::Zero => sum.eq(0),
        Relation::NonNegative => sum.ge(0),
        Relation::MultipleOf(modulus) => sum.eq(ast::Int::fresh_const("k") * numeral(modulus)),
    }
}

fn point_in(model: &z3::Model, symbols: &BTreeMap<Sym, ast::Int>) -> Option<Point> {
    symbols
        .iter()
        .map(|(&sym, value)| Some((sym, number_in(model, value)?)))
        .collect()
}

fn ask_z3(atoms: &[Atom], ranges: &Ranges, products: Products, budget: &Budget) -> Answer<Point> {
    let symbols: BTreeMap<Sym, ast::Int> = symbols_of(atoms)
        .into_iter()
        .map(|sym| (sym, ast::Int::new_const(sym)))
        .collect();
    let mut formulas: Vec<Bool> = symbols
        .iter()
        .map(|(&sym, value)| within(value, &ranges.get(sym)))
        .collect();

    let mut relaxed: FxHashMap<&Monomial, ast::Int> = FxHashMap::default();
    for atom in atoms {
        let mut summands = vec![numeral(&Int::ZERO)];
        for (monomial, coefficient) in atom.polynomial().terms() {
            if products == Products::Relaxed && monomial.len() > 1 {
                let product = relaxed
                    .entry(monomial)
                    .or_insert_with(|| ast::Int::fresh_const("p"));
                formulas.push(within(product, &range_of_product(monomial, ranges)));
                summands.push(&*product * numeral(coefficient));
            } else {
                let factors = monomial.iter().map(|sym| &symbols[sym]);
                summands
                    .push(factors.fold(numeral(coefficient), |product, factor| product * factor));
            }
        }
        let sum = ast::Int::add(&summands);
        formulas.push(relation_holds(atom.relation(), &sum));
    }

    match run(&["smt"], &formulas, budget) {
        Answer::Sat(model) => point_in(&model, &symbols).map_or(Answer::Unknown, Answer::Sat),
        Answer::Unsat => Answer::Unsat,
        Answer::Unknown => Answer::Unknown,
    }
}

/// False only if the atoms certainly have no integer point in the box. It is quick, and does not
/// look into products.
pub(crate) fn feasible(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> bool {
    let mut ranges = ranges.clone();
    if !ranges.propagate(atoms) {
        return false;
    }
    if greedy_point(atoms, &ranges).is_some() {
        return true;
    }
    !ask_z3(atoms, &ranges, Products::Relaxed, budget).is_unsat()
}

/// A point in the box that satisfies the atoms, near 0 where that comes cheap. It has a value for
/// each symbol that they mention.
pub(crate) fn solve_atoms(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    if atoms.iter().all(|atom| atom.polynomial().is_linear()) {
        return solve_linear(atoms, ranges, budget);
    }

    let share = budget.share(schedule::solver::BRANCH_AND_PRUNE);
    branch_and_prune(atoms, ranges, &share)
        .or_else(|| ask_z3(atoms, ranges, Products::Exact, budget))
}

fn solve_linear(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    let mut ranges = ranges.clone();
    if !ranges.propagate(atoms) {
        return Answer::Unsat;
    }
    match greedy_point(atoms, &ranges) {
        Some(point) => Answer::Sat(point),
        None => ask_z3(atoms, &ranges, Products::Exact, budget),
    }
}

/// A depth-first search over boxes, which halves a factor's range until no product is left.
fn branch_and_prune(atoms: &[Atom], ranges: &Ranges, budget: &Budget) -> Answer<Point> {
    let mut boxes = vec![ranges.clone()];
    let mut is_complete = true;

    while let Some(mut ranges) = boxes.pop() {
        if budget.check().is_err() {
            return Answer::Unknown;
        }
        if !ranges.propagate(atoms) {
            continue;
        }

        let rest = substitute_fixed(atoms, &ranges);
        let open = rest
            .iter()
            .filter(|atom| ranges.decides(atom) != Some(true));

        if let Some(factor) = narrowest_factor(open.clone(), &ranges) {
            for half in halves(&ranges.get(factor)) {
                let mut smaller = ranges.clone();
                if smaller.restrict(factor, &half).is_some() {
                    boxes.push(smaller);
                }
            }
            continue;
        }

        let linear: Vec<Atom> = open.cloned().collect();
        match solve_linear(&linear, &ranges, budget) {
            Answer::Sat(point) => return Answer::Sat(completed(&point, atoms, &ranges)),
            Answer::Unsat => {}
            Answer::Unknown => is_complete = false,
        }
    }

    if is_complete {
        Answer::Unsat
    } else {
        Answer::Unknown
    }
}

/// The atoms, with each symbol that has only one value replaced by it.
fn substitute_fixed(atoms: &[Atom], ranges: &Ranges) -> Vec<Atom> {
    let mut fixed = BTreeMap::new();
    for (sym, range) in ranges.iter() {
        if let Some(value) = range.as_point() {
            fixed.insert(sym, Polynomial::constant(value.clone()));
        }
    }

    atoms
        .iter()
        .map(|atom| atom.map(|polynomial| polynomial.substitute(|sym| fixed.get(&sym))))
        .collect()
}

/// Of the symbols in products, the first with the fewest values.
fn narrowest_factor<'a>(atoms: impl Iterator<Item = &'a Atom>, ranges: &Ranges) -> Option<Sym> {
    let factors = atoms
        .flat_map(|atom| atom.polynomial().terms())
        .filter(|(monomial, _)| monomial.len() > 1)
        .flat_map(|(monomial, _)| monomial.iter().copied());

    factors.min_by_key(|&sym| {
        let width = ranges.get(sym).width();
        let is_unbounded = width.is_none();
        (is_unbounded, width)
    })
}

/// Splits a range by sign, or else in the middle, or by doubling if it has none. The half nearest 0
/// comes last, to be searched first.
fn halves(range: &Interval) -> [Interval; 2] {
    let nearest = range.clamp(Int::ZERO);
    let middle = match (&range.low, &range.high) {
        (Some(low), _) if low.is_negative() && range.contains(&Int::ZERO) => Int::from(-1),
        (Some(low), Some(high)) => (low + high).div_floor(&Int::from(2)),
        (None, _) => &nearest + &nearest - Int::ONE,
        (Some(_), None) => &nearest + &nearest + Int::ONE,
    };

    let mut halves = [
        Interval::at_least(&middle + &Int::ONE),
        Interval::at_most(middle),
    ];
    halves.sort_by_key(|half| half.contains(&nearest));
    halves
}

/// The point, with the value nearest 0 for each symbol of the atoms that it lacks.
fn completed(point: &Point, atoms: &[Atom], ranges: &Ranges) -> Point {
    let mut whole = Point::new();
    for sym in symbols_of(atoms) {
        let value = match point.get(&sym) {
            Some(value) => value.clone(),
            None => ranges.get(sym).clamp(Int::ZERO),
        };
        whole.insert(sym, value);
    }
    whole
}
