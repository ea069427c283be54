//! Satisfiability of terms. A solution is checked with our own evaluator before it is returned.

use super::algebra::{self, Abstraction, World};
use super::answer::Answer;
use super::assignment::Assignment;
use super::bit_vectors::{self, BitVectors};
use super::circuit::Circuit;
use super::connectives::Translation;
use super::guess;
use super::integers::{self, Integers};
use super::term::{Node, Term, Terms};
use super::z3_query::run;
use crate::budget::{Budget, Limited, Stop};
use crate::domain::Interval;
use crate::ir::machine::Bits;
use crate::schedule::solver as schedule;

/// Of the two translations, that into bits goes first for a formula with so many terms.
const LARGE_FORMULA: usize = 1500;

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
    circuit: Circuit,
    /// The last formula that was left undecided, with a circuit that asserts it.
    hard_question: Option<(Term, Circuit)>,
    is_incremental: bool,
    /// Bits have refuted a formula that integers could not, and have settled each since.
    prefers_bits: bool,
    bit_vectors: BitVectors,
    integers: Integers,
    abstraction: Abstraction,
}

impl Solver {
    /// For questions of which each is much like the last, so that all is learnt in one circuit.
    pub fn incremental() -> Solver {
        Solver {
            is_incremental: true,
            ..Solver::default()
        }
    }

    /// It can then be given other terms.
    pub fn forget_terms(&mut self) {
        *self = Solver {
            prefers_bits: self.prefers_bits,
            ..Solver::default()
        };
    }

    /// Whether the formulas can hold together.
    pub fn check(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        first: Theory,
        budget: &Budget,
    ) -> Answer {
        let whole = terms.all(formulas.iter().copied());
        if whole == Term::FALSE {
            return Answer::Unsat;
        }

        match first {
            Theory::Bits => self.check_bits(terms, whole, budget),
            Theory::Exact => self.check_plainly(terms, whole, budget),
            Theory::Integers => self
                .check_with_algebra(terms, whole, &budget.share(schedule::ALGEBRA))
                .or_else(|| self.check_plainly(terms, whole, budget)),
        }
    }

    /// Solves the formula's abstraction, and refines it with lemmas while its solutions are
    /// spurious.
    pub(super) fn check_with_algebra(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        budget: &Budget,
    ) -> Answer {
        let mut abstracted = self.abstraction.of(terms, formula);
        let equations = algebra::equations_in(terms, formula);

        while abstracted != formula && budget.check().is_ok() {
            let mut solution = match self.check_plainly(terms, abstracted, budget) {
                Answer::Sat(solution) => solution,
                other => return other,
            };
            if solution.holds(terms, formula) {
                return Answer::Sat(solution);
            }

            let mut world = World::new(terms, &mut self.abstraction, solution);
            let Some(lemmas) = world.refutation(&equations, budget) else {
                break;
            };
            let lemmas = self.abstraction.of(terms, lemmas);
            abstracted = terms.and(abstracted, lemmas);
        }
        Answer::Unknown
    }

    fn check_plainly(&mut self, terms: &Terms, formula: Term, budget: &Budget) -> Answer {
        let is_large = terms.cone(&[formula]).len() >= LARGE_FORMULA;
        let first = (self.prefers_bits || is_large).then_some((schedule::FIRST_BITS, true));
        let turns = schedule::TURNS
            .into_iter()
            .zip([false, true].into_iter().cycle());

        for ((share, most), uses_bits) in first.into_iter().chain(turns) {
            let part = budget.share(share).limited(most);
            let answer = match uses_bits {
                true => self.check_bits(terms, formula, &part),
                false if self.integers.formula(terms, formula).is_none() => {
                    return self.check_bits(terms, formula, budget);
                }
                false => self.check_integers(terms, formula, &part),
            };
            if !matches!(answer, Answer::Unknown) {
                self.prefers_bits = uses_bits && (self.prefers_bits || answer.is_unsat());
                return answer;
            }
        }
        Answer::Unknown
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
        let mut numbers = Vec::new();
        for &(symbol, _) in &symbols {
            let Some(number) = self.integers.value(terms, symbol) else {
                return Answer::Unknown;
            };
            numbers.push(number);
        }

        let mut formulas = Vec::new();
        for number in &numbers {
            formulas.push(integers::within(&number.value, &number.range));
        }
        formulas.push(translated);

        let answer = run(&["smt"], &formulas, budget);
        checked(terms, formula, &symbols, answer, |model, index| {
            let value = integers::number_in(model, &numbers[index].value)?;
            Some(value.low_bits())
        })
    }

    pub(super) fn check_bits(&mut self, terms: &Terms, formula: Term, budget: &Budget) -> Answer {
        let cone = terms.cone(&[formula]);
        if guess::is_worth_it(terms, &cone)
            && let Some(solution) = guess::solution(terms, formula, &cone, budget)
        {
            return Answer::Sat(solution);
        }

        match self.check_circuit(terms, formula, budget) {
            Ok(Answer::Sat(solution)) => confirmed(solution, terms, formula),
            Ok(answer) => answer,
            Err(Stop::TooComplex) if cone.iter().any(|&term| terms.ty(term).is_float()) => {
                self.check_floats(terms, formula, &cone, budget)
            }
            Err(_) => Answer::Unknown,
        }
    }

    /// The shared circuit can only assume a formula. A hard one gets a circuit of its own, which
    /// asserts it, so that the SAT solver can simplify the clauses by it.
    fn check_circuit(&mut self, terms: &Terms, formula: Term, budget: &Budget) -> Limited<Answer> {
        if self.is_incremental {
            return self.circuit.check(terms, formula, budget);
        }

        let mut own = match self.hard_question.take_if(|(asked, _)| *asked == formula) {
            Some((_, circuit)) => circuit,
            None => {
                self.circuit.literal(terms, formula, budget)?;
                let brief = budget.limited(schedule::SHARED_CIRCUIT);
                match self.circuit.check(terms, formula, &brief)? {
                    Answer::Unknown => Circuit::asserting(terms, formula, budget)?,
                    answer => return Ok(answer),
                }
            }
        };

        let answer = own.check(terms, formula, budget)?;
        self.hard_question = matches!(answer, Answer::Unknown).then_some((formula, own));
        Ok(answer)
    }

    /// For `long double`, roots and rounding to whole numbers.
    fn check_floats(
        &mut self,
        terms: &Terms,
        formula: Term,
        cone: &[Term],
        budget: &Budget,
    ) -> Answer {
        let Some(translated) = self.bit_vectors.formula(terms, formula) else {
            return Answer::Unknown;
        };

        let symbols = symbols_in(terms, cone);
        let mut patterns = Vec::new();
        for &(symbol, _) in &symbols {
            let Some(pattern) = self.bit_vectors.pattern(terms, symbol) else {
                return Answer::Unknown;
            };
            patterns.push(pattern);
        }

        let mut formulas = vec![translated];
        for (&(symbol, range), pattern) in symbols.iter().zip(&patterns) {
            let ty = terms.ty(symbol);
            if *range != ty.range()
                && let Some(is_within) = bit_vectors::within(pattern, range, ty)
            {
                formulas.push(is_within);
            }
        }

        let answer = run(&["qffpbv"], &formulas, budget);
        checked(terms, formula, &symbols, answer, |model, index| {
            bit_vectors::bits_in(model, &patterns[index])
        })
    }
}

fn symbols_in<'a>(terms: &'a Terms, cone: &[Term]) -> Vec<(Term, &'a Interval)> {
    let mut symbols = Vec::new();
    for &term in cone {
        if let Node::Symbol(number) = terms.node(term) {
            symbols.push((term, terms.symbol_range(number)));
        }
    }
    symbols
}

/// Z3's answer, with a model kept only if it satisfies the formula. `value` reads the symbol of an
/// index from a model.
fn checked(
    terms: &Terms,
    formula: Term,
    symbols: &[(Term, &Interval)],
    answer: Answer<z3::Model>,
    value: impl Fn(&z3::Model, usize) -> Option<Bits>,
) -> Answer {
    let model = match answer {
        Answer::Sat(model) => model,
        Answer::Unsat => return Answer::Unsat,
        Answer::Unknown => return Answer::Unknown,
    };

    let mut assignment = Assignment::default();
    for (index, &(symbol, _)) in symbols.iter().enumerate() {
        let bits = value(&model, index).unwrap_or(0);
        assignment.set(symbol, bits & terms.ty(symbol).mask());
    }

    confirmed(assignment, terms, formula)
}

fn confirmed(mut assignment: Assignment, terms: &Terms, formula: Term) -> Answer {
    if assignment.holds(terms, formula) {
        Answer::Sat(assignment)
    } else {
        Answer::Unknown
    }
}
