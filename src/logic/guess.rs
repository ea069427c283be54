//! Looks for a solution by trying values, where bit-blasting is slow: on floats and on products.
//!
//! It changes one symbol at a time, and keeps the change unless fewer conjuncts hold.

use super::assignment::Assignment;
use super::term::{Node, Term, Terms};
use crate::budget::{self, Budget, cost};
use crate::domain::Int;
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::schedule::solver as schedule;
use fastrand::Rng;
use rustc_hash::FxHashSet;
use std::ops::Range;

const MOST_TRIALS: u64 = 400;
const SMALL_NUMBERS: Range<i128> = -4..20;
/// The binary exponents of everyday floats, and of those that absorb a small summand.
const EVERYDAY_EXPONENTS: Range<i32> = -3..8;
const WIDE_EXPONENTS: Range<i32> = -40..70;

/// Whether a formula with these terms is one on which guessing pays.
pub(super) fn is_worth_it(terms: &Terms, cone: &[Term]) -> bool {
    cone.iter().any(|&term| match terms.node(term) {
        Node::Binary(BinOp::Mul, _, b) if terms.as_const(b).is_none() => true,
        _ => terms.ty(term).is_float(),
    })
}

fn conjuncts(terms: &Terms, formula: Term) -> Vec<Term> {
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut work = vec![formula];
    while let Some(term) = work.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Binary(BinOp::And, a, b) => work.extend([a, b]),
            _ => found.push(term),
        }
    }
    found
}

struct Guesser<'a> {
    terms: &'a Terms,
    constants: Vec<(Ty, Bits)>,
    random: Rng,
}

impl Guesser<'_> {
    fn any_of(&mut self, ty: Ty) -> Bits {
        let random = &mut self.random;
        let sign = if random.u8(..4) == 0 { -1.0 } else { 1.0 };

        match (random.u8(..4), random.choice(&self.constants)) {
            (0, Some(&(own, bits))) if own.is_float() == ty.is_float() => {
                let near = if ty.is_float() {
                    ty.float_bits(own.float(bits))
                } else {
                    bits
                };
                near.wrapping_add_signed(random.i128(-1..=1)) & ty.mask()
            }
            (0 | 1, _) => ty.of_number(random.i128(SMALL_NUMBERS)),
            (kind, _) if ty.is_float() => {
                let exponents = if kind == 2 {
                    EVERYDAY_EXPONENTS
                } else {
                    WIDE_EXPONENTS
                };
                ty.float_bits(sign * random.f64() * 2f64.powi(random.i32(exponents)))
            }
            _ => (random.u128(..) & ty.mask()) >> random.u32(..ty.bits()),
        }
    }

    fn draw(&mut self, symbol: Term) -> Bits {
        let ty = self.terms.ty(symbol);
        let bits = self.any_of(ty);
        match self.terms.node(symbol) {
            Node::Symbol(number) if *self.terms.symbol_range(number) != ty.range() => {
                let range = self.terms.symbol_range(number);
                range.clamp(Int::from(ty.number(bits))).low_bits() & ty.mask()
            }
            _ => bits,
        }
    }
}

pub(super) fn solution(
    terms: &Terms,
    formula: Term,
    cone: &[Term],
    budget: &Budget,
) -> Option<Assignment> {
    let conjuncts = conjuncts(terms, formula);
    let mut symbols = cone.to_vec();
    symbols.retain(|&term| matches!(terms.node(term), Node::Symbol(_)));

    let constant = |&term: &Term| Some((terms.ty(term), terms.as_const(term)?));
    let mut guesser = Guesser {
        terms,
        constants: cone.iter().filter_map(constant).collect(),
        random: Rng::with_seed(1),
    };
    let mut best: Vec<Bits> = symbols.iter().map(|&symbol| guesser.draw(symbol)).collect();
    let mut most_held = 0;

    let trial = cost::TERM * cone.len() as u64;
    let affordable = budget
        .share(schedule::GUESSING)
        .effort_left()
        .pays_for(trial);
    for _ in 0..MOST_TRIALS.min(affordable) {
        budget::spend(trial);
        let mut values = best.clone();
        let changed = guesser.random.choice(0..symbols.len())?;
        values[changed] = guesser.draw(symbols[changed]);

        let mut assignment = Assignment::default();
        for (&symbol, &value) in symbols.iter().zip(&values) {
            assignment.set(symbol, value);
        }
        let held = conjuncts
            .iter()
            .filter(|&&own| assignment.holds(terms, own))
            .count();
        if held == conjuncts.len() {
            return Some(assignment);
        }
        if held >= most_held {
            most_held = held;
            best = values;
        }
    }
    None
}
