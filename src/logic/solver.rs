//! Satisfiability of terms.

use super::bit_vectors::{self, BitVectors};
use super::connectives::Translation;
use super::integers::{self, Integers};
use super::z3_query::run;
use super::{Assignment, Node, Term, Terms, algebra};
use crate::budget::Budget;
use crate::domain::Interval;
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::schedule::solver as schedule;
use z3::ast::Bool;

#[derive(Debug)]
pub(crate) enum Answer<T = Assignment> {
    Sat(T),
    Unsat,
    Unknown,
}

impl<T> Answer<T> {
    pub fn is_unsat(&self) -> bool {
        matches!(self, Answer::Unsat)
    }

    pub fn solution(self) -> Option<T> {
        if let Answer::Sat(solution) = self {
            Some(solution)
        } else {
            None
        }
    }

    pub(super) fn or_else(self, next: impl FnOnce() -> Answer<T>) -> Answer<T> {
        if let Answer::Unknown = self {
            next()
        } else {
            self
        }
    }
}

/// Which translation is tried first. Integers suit linear invariants; bits suit long unrollings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Theory {
    Integers,
    /// Integers without the algebra, for formulas in which nothing wraps.
    Exact,
    Bits,
}

/// Keeps its translations, so it must always be given the same [`Terms`].
#[derive(Default)]
pub(crate) struct Solver {
    bit_vectors: BitVectors,
    integers: Integers,
    pub(super) abstraction: algebra::Abstraction,
}

impl Solver {
    /// Whether the formulas can hold together. A solution is checked with our own evaluator before it is returned.
    pub fn check(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        first: Theory,
        budget: &Budget,
    ) -> Answer {
        match terms.all(formulas.iter().copied()) {
            Term::FALSE => Answer::Unsat,
            whole if first == Theory::Bits => self.check_bits(terms, whole, budget),
            whole if first == Theory::Exact => self.check_plainly(terms, whole, budget),
            whole => algebra::check(self, terms, whole, &budget.share(schedule::ALGEBRA))
                .or_else(|| self.check_plainly(terms, whole, budget)),
        }
    }

    pub(super) fn check_plainly(
        &mut self,
        terms: &Terms,
        formula: Term,
        budget: &Budget,
    ) -> Answer {
        self.check_integers(terms, formula, &budget.share(schedule::INTEGERS))
            .or_else(|| self.check_bits(terms, formula, budget))
    }

    pub(super) fn check_integers(
        &mut self,
        terms: &Terms,
        formula: Term,
        budget: &Budget,
    ) -> Answer {
        let Some(translated) = self.integers.formula(terms, formula) else {
            return Answer::Unknown;
        };
        let symbols = symbols_in(terms, &terms.cone(&[formula]));
        let Some(values) = symbols
            .iter()
            .map(|&(symbol, _)| self.integers.value(terms, symbol))
            .collect::<Option<Vec<_>>>()
        else {
            return Answer::Unknown;
        };
        let formulas: Vec<Bool> = values
            .iter()
            .map(|(value, range)| integers::within(value, range))
            .chain([translated])
            .collect();
        let answer = run(&["smt"], &formulas, budget);
        checked(terms, formula, &symbols, answer, |model, index| {
            Some(integers::number_in(model, &values[index].0)?.low_bits())
        })
    }

    pub(super) fn check_bits(&mut self, terms: &Terms, formula: Term, budget: &Budget) -> Answer {
        let Some(translated) = self.bit_vectors.formula(terms, formula) else {
            return Answer::Unknown;
        };
        let cone = terms.cone(&[formula]);
        let symbols = symbols_in(terms, &cone);
        let Some(patterns) = symbols
            .iter()
            .map(|&(symbol, _)| self.bit_vectors.pattern(terms, symbol))
            .collect::<Option<Vec<_>>>()
        else {
            return Answer::Unknown;
        };
        let mut formulas = vec![translated];
        for ((symbol, range), pattern) in symbols
            .iter()
            .zip(&patterns)
            .filter(|((s, range), _)| **range != terms.ty(*s).range())
        {
            let number = |value: &crate::domain::Int| {
                bit_vectors::numeral(
                    value.low_bits() & terms.ty(*symbol).mask(),
                    pattern.get_size(),
                )
            };
            formulas.extend(
                range
                    .low
                    .iter()
                    .zip(range.width())
                    .map(|(low, width)| pattern.bvsub(number(low)).bvule(number(&width))),
            );
        }
        let multiplies = |&term: &Term| {
            matches!(
                terms.node(term),
                Node::Binary(
                    BinOp::Mul | BinOp::Div | BinOp::Rem | BinOp::MulOverflows,
                    ..
                )
            )
        };
        let tactics: &[&str] = match () {
            _ if cone.iter().any(|&term| terms.ty(term).is_float()) => &["qffpbv"],
            _ if cone.len() < 200 && !cone.iter().any(multiplies) => &["simplify", "smt"],
            _ => &[
                "simplify",
                "propagate-values",
                "solve-eqs",
                "simplify",
                "bit-blast",
                "sat",
            ],
        };
        checked(
            terms,
            formula,
            &symbols,
            run(tactics, &formulas, budget),
            |model, index| {
                let (pattern, width) = (&patterns[index], patterns[index].get_size());
                let half = |high: u32, low: u32| {
                    Some(
                        Bits::from(model.eval(&pattern.extract(high, low), true)?.as_u64()?) << low,
                    )
                };
                Some(
                    half(width.min(64) - 1, 0)? | if width > 64 { half(width - 1, 64)? } else { 0 },
                )
            },
        )
    }
}

fn symbols_in<'a>(terms: &'a Terms, cone: &[Term]) -> Vec<(Term, &'a Interval)> {
    cone.iter()
        .filter_map(|&term| {
            if let Node::Symbol(number) = terms.node(term) {
                Some((term, terms.symbol_range(number)))
            } else {
                None
            }
        })
        .collect()
}

fn checked(
    terms: &Terms,
    formula: Term,
    symbols: &[(Term, &Interval)],
    answer: Answer<z3::Model>,
    value: impl Fn(&z3::Model, usize) -> Option<Bits>,
) -> Answer {
    let Answer::Sat(model) = answer else {
        return if answer.is_unsat() {
            Answer::Unsat
        } else {
            Answer::Unknown
        };
    };
    let mut assignment = Assignment::default();
    for (index, &(symbol, _)) in symbols.iter().enumerate() {
        let ty: Ty = terms.ty(symbol);
        assignment.set(symbol, value(&model, index).unwrap_or(0) & ty.mask());
    }
    if assignment.holds(terms, formula) {
        Answer::Sat(assignment)
    } else {
        Answer::Unknown
    }
}
