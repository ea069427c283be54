//! Polynomial reasoning modulo 2^w, which bit-blasting cannot do in any useful time.
//!
//! Z3 sees the formula with its non-linear equations replaced by Boolean symbols. When its solution makes an equation
//! false that is, once normalised, a combination of equations that it makes true, that implication is added as a lemma.
//! Every lemma is valid, so an unsatisfiable abstraction proves the formula unsatisfiable.

use super::{Answer, Assignment, Node, Solver, Term, Terms};
use crate::budget::Budget;
use crate::domain::Module;
use crate::ir::machine::{BinOp, Ty, UnOp};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

const MOST_TERMS: usize = 2000;
const MOST_MULTIPLES: usize = 300;
/// A linear equation with this many additions is also left to the algebra, as each may wrap.
const LONG_SUM: usize = 6;

/// Coefficients modulo 2^128 by monomial. A factor stands for the number that its term has in its own type.
type Poly = BTreeMap<Vec<Term>, u128>;

#[derive(Default)]
pub(super) struct Abstraction {
    /// For each term, its abstract form and the number of additions in it, which a product makes very large.
    terms: FxHashMap<Term, (Term, usize)>,
}

impl Abstraction {
    fn of(&mut self, terms: &mut Terms, root: Term) -> Term {
        if let Some(known) = self.terms.get(&root) {
            return known.0;
        }
        terms
            .node(root)
            .children()
            .for_each(|child| _ = self.of(terms, child));
        let weights = terms
            .node(root)
            .children()
            .filter(|&child| terms.ty(child) != Ty::BOOL)
            .map(|child| self.terms[&child].1);
        let (heaviest, sum) = weights.fold((0, 0), |(max, sum): (usize, usize), weight| {
            (max.max(weight), sum + weight)
        });
        let is_symbolic = |term: Term| terms.as_const(term).is_none();
        let (hidden, weight) = match terms.node(root) {
            Node::Binary(_, a, _) if terms.ty(a).is_float() => (false, 0),
            Node::Binary(BinOp::Mul | BinOp::MulOverflows | BinOp::Div | BinOp::Rem, a, b)
                if is_symbolic(a) && is_symbolic(b) =>
            {
                (true, LONG_SUM)
            }
            Node::Binary(BinOp::Eq, ..) => (sum >= LONG_SUM, 0),
            Node::Binary(BinOp::Add | BinOp::Sub, _, b) if is_symbolic(b) => {
                (false, (sum + 1).min(LONG_SUM))
            }
            _ => (false, heaviest),
        };
        let abstracted = if hidden {
            terms.symbol(terms.ty(root))
        } else {
            terms.rebuild(root, |child| self.terms[&child].0)
        };
        self.terms.insert(root, (abstracted, weight));
        abstracted
    }
}

pub(super) fn check(
    solver: &mut Solver,
    terms: &mut Terms,
    formula: Term,
    budget: &Budget,
) -> Answer {
    let mut abstracted = solver.abstraction.of(terms, formula);
    let is_equation = |term: &Term| matches!(terms.node(*term), Node::Binary(BinOp::Eq, a, _) if !terms.ty(a).is_float());
    let equations: Vec<Term> = terms
        .cone(&[formula])
        .into_iter()
        .filter(is_equation)
        .collect();
    while abstracted != formula && budget.check().is_ok() {
        let mut solution = match solver.check_plainly(terms, abstracted, budget) {
            Answer::Sat(solution) => solution,
            other => return other,
        };
        if solution.holds(terms, formula) {
            return Answer::Sat(solution);
        }
        let mut world = World {
            terms,
            abstraction: &mut solver.abstraction,
            solution,
        };
        let (true_ones, false_ones): (Vec<Term>, Vec<Term>) = equations
            .iter()
            .partition(|&&equation| world.holds(equation));
        let is_hidden = |world: &mut World, equation: Term| matches!(world.abstraction.of(world.terms, equation), hidden if matches!(world.terms.node(hidden), Node::Symbol(_)));
        let mut lemmas = Vec::new();
        for goal in false_ones {
            if is_hidden(&mut world, goal) && budget.check().is_ok() {
                lemmas.extend(world.derive(goal, &true_ones));
            }
        }
        let lemmas = world.terms.all(lemmas);
        if world.holds(lemmas) {
            break;
        }
        let lemmas = solver.abstraction.of(terms, lemmas);
        abstracted = terms.and(abstracted, lemmas);
    }
    Answer::Unknown
}

/// A solution of the abstraction, which settles every choice in the terms.
struct World<'a> {
    terms: &'a mut Terms,
    abstraction: &'a mut Abstraction,
    solution: Assignment,
}

/// A polynomial that is zero whenever the conditions hold.
#[derive(Clone)]
struct Equation {
    poly: Poly,
    conditions: BTreeSet<Term>,
}

fn add(sum: &mut Poly, factor: u128, monomial: &[Term], other: &Poly, mask: u128) {
    for (own, coefficient) in other {
        let mut product = [monomial, own].concat();
        product.sort_unstable();
        let entry = sum.entry(product).or_default();
        *entry = entry.wrapping_add(factor.wrapping_mul(*coefficient)) & mask;
    }
    sum.retain(|_, coefficient| *coefficient != 0);
}

fn multiply(a: &Poly, b: &Poly, mask: u128) -> Option<Poly> {
    let mut product = Poly::new();
    (a.len() * b.len() <= MOST_TERMS).then(|| {
        a.iter()
            .for_each(|(monomial, c)| add(&mut product, *c, monomial, b, mask))
    })?;
    Some(product)
}

impl World<'_> {
    fn number(&mut self, term: Term) -> i128 {
        let abstracted = self.abstraction.of(self.terms, term);
        self.terms
            .ty(term)
            .number(self.solution.value(self.terms, abstracted))
    }

    fn holds(&mut self, formula: Term) -> bool {
        self.number(formula) == 1
    }

    fn normalise(
        &mut self,
        term: Term,
        ty: Ty,
        conditions: &mut BTreeSet<Term>,
        memo: &mut FxHashMap<Term, Poly>,
    ) -> Option<Poly> {
        if let Some(known) = memo.get(&term) {
            return Some(known.clone());
        }
        let (own, mask, one) = (self.terms.ty(term), ty.mask(), Poly::from([(vec![], 1)]));
        let wraps_alike = own.bits() >= ty.bits();
        let mut result = Poly::new();
        match self.terms.node(term) {
            Node::Const(bits) => add(&mut result, own.number(bits) as u128, &[], &one, mask),
            Node::Ite(condition, a, b) => {
                let taken = self.holds(condition);
                conditions.insert(if taken {
                    condition
                } else {
                    self.terms.not(condition)
                });
                result = self.normalise(if taken { a } else { b }, ty, conditions, memo)?;
            }
            Node::Unary(UnOp::Convert, a)
                if !self.terms.ty(a).is_float()
                    && (wraps_alike
                        || own.min() <= self.terms.ty(a).min()
                            && own.max() >= self.terms.ty(a).max()) =>
            {
                result = self.normalise(a, ty, conditions, memo)?;
            }
            Node::Binary(op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), a, b)
                if wraps_alike || self.stays_in_range(op, a, b, conditions) =>
            {
                let (x, y) = (
                    self.normalise(a, ty, conditions, memo)?,
                    self.normalise(b, ty, conditions, memo)?,
                );
                result = if op == BinOp::Mul {
                    multiply(&x, &y, mask)?
                } else {
                    x
                };
                if op != BinOp::Mul {
                    add(
                        &mut result,
                        if op == BinOp::Add { 1 } else { u128::MAX },
                        &[],
                        &y,
                        mask,
                    );
                }
            }
            Node::Binary(BinOp::Shl, a, b)
                if wraps_alike && let Some(count @ ..128) = self.terms.as_const(b) =>
            {
                add(
                    &mut result,
                    1 << count,
                    &[],
                    &self.normalise(a, ty, conditions, memo)?,
                    mask,
                );
            }
            _ => add(&mut result, 1, &[term], &one, mask),
        }
        memo.insert(term, result.clone());
        Some(result)
    }

    /// Whether a narrow signed sum does not overflow in this world, which then becomes a condition.
    fn stays_in_range(
        &mut self,
        op: BinOp,
        a: Term,
        b: Term,
        conditions: &mut BTreeSet<Term>,
    ) -> bool {
        let Some(test) = op
            .overflow_test()
            .filter(|_| op != BinOp::Mul && self.terms.ty(a).is_signed())
        else {
            return false;
        };
        let overflows = self.terms.binary(test, a, b);
        let stays = self.terms.not(overflows);
        let holds = self.holds(stays);
        conditions.extend(holds.then_some(stays));
        holds
    }

    /// `a == b` modulo the size of `ty`, under the given condition and those that normalising needs.
    fn equation(&mut self, a: Term, b: Term, ty: Ty, condition: Option<Term>) -> Option<Equation> {
        let (mut conditions, mut memo) = (BTreeSet::from_iter(condition), FxHashMap::default());
        let mut poly = self.normalise(a, ty, &mut conditions, &mut memo)?;
        add(
            &mut poly,
            u128::MAX,
            &[],
            &self.normalise(b, ty, &mut conditions, &mut memo)?,
            ty.mask(),
        );
        Some(Equation { poly, conditions })
    }

    fn given(&mut self, equation: Term, ty: Ty) -> Option<Equation> {
        let Node::Binary(BinOp::Eq, a, b) = self.terms.node(equation) else {
            return None;
        };
        self.equation(a, b, ty, Some(equation))
    }

    /// Equations about the factors that the formula does not state: what division means, and coincidences of this world
    /// such as `i == n` after a loop. A lemma that uses one has it as a condition.
    fn side_equations(&mut self, factors: &[Term], ty: Ty) -> (Vec<Equation>, Vec<Equation>) {
        let (mut divisions, mut coincidences) = (Vec::new(), Vec::new());
        for (index, &factor) in factors.iter().enumerate() {
            if let Node::Binary(op @ (BinOp::Div | BinOp::Rem), a, b) = self.terms.node(factor)
                && self
                    .terms
                    .as_const(b)
                    .is_some_and(|c| (2..1 << 30).contains(&c))
            {
                let other = self.terms.binary(
                    if op == BinOp::Div {
                        BinOp::Rem
                    } else {
                        BinOp::Div
                    },
                    a,
                    b,
                );
                let (quotient, remainder) = if op == BinOp::Div {
                    (factor, other)
                } else {
                    (other, factor)
                };
                let [a, b, quotient, wide_remainder] =
                    [a, b, quotient, remainder].map(|term| self.terms.convert(ty, term));
                let product = self.terms.binary(BinOp::Mul, quotient, b);
                let whole = self.terms.binary(BinOp::Add, product, wide_remainder);
                divisions.extend(self.equation(a, whole, ty, None));
                let value = self.number(remainder);
                let fixed = self.terms.with(BinOp::Eq, remainder, value);
                divisions.extend(self.given(fixed, ty));
            }
            for &earlier in &factors[..index] {
                let gap = self.number(factor).wrapping_sub(self.number(earlier));
                if (-1..=1).contains(&gap) {
                    let (a, b) = (
                        self.terms.convert(ty, factor),
                        self.terms.convert(ty, earlier),
                    );
                    let moved = self.terms.with(BinOp::Add, b, gap);
                    let same = self.terms.equal(a, moved);
                    coincidences.extend(self.given(same, ty));
                }
            }
        }
        (divisions, coincidences)
    }

    /// A valid implication whose premises hold in this world and whose conclusion is `goal`.
    fn derive(&mut self, goal: Term, true_ones: &[Term]) -> Option<Term> {
        let Node::Binary(_, a, b) = self.terms.node(goal) else {
            return None;
        };
        let ty = self.terms.ty(a);
        let target = self.equation(a, b, ty, None)?;
        let mut known: Vec<Equation> = true_ones
            .iter()
            .filter_map(|&equation| self.given(equation, ty))
            .filter(|e| !e.poly.is_empty())
            .collect();
        let factors: BTreeSet<Term> = known
            .iter()
            .chain([&target])
            .flat_map(|e| e.poly.keys().flatten().copied())
            .collect();
        let (divisions, coincidences) = self.side_equations(&Vec::from_iter(factors), ty);
        known.extend(divisions);
        if !follows(&target.poly, &known, ty) {
            let with = |extra: Equation| {
                Some([&known[..], &[extra]].concat()).filter(|more| follows(&target.poly, more, ty))
            };
            known = coincidences.into_iter().take(24).find_map(with)?;
        }
        // The fewer premises a lemma has, the more solutions it rules out.
        for index in (0..known.len()).rev() {
            let removed = known.remove(index);
            if !follows(&target.poly, &known, ty) {
                known.insert(index, removed);
            }
        }
        let premises = self.terms.all(
            known
                .into_iter()
                .chain([target])
                .flat_map(|equation| equation.conditions),
        );
        Some(self.terms.implies(premises, goal))
    }
}

/// Whether the goal is a combination of the equations with polynomial multipliers, as far as a bounded search finds.
fn follows(goal: &Poly, equations: &[Equation], ty: Ty) -> bool {
    let mut polys: Vec<Poly> = equations
        .iter()
        .map(|equation| equation.poly.clone())
        .collect();
    spans(goal, &polys, ty, 1) || {
        let mut goal = goal.clone();
        substitute_solved(&mut goal, &mut polys, ty.mask()).is_some() && spans(&goal, &polys, ty, 2)
    }
}

/// Uses up each equation that can be solved for one of its factors.
fn substitute_solved(goal: &mut Poly, polys: &mut Vec<Poly>, mask: u128) -> Option<()> {
    let solvable = |poly: &Poly| {
        let is_alone = |factor: Term| {
            poly.keys()
                .filter(|monomial| monomial.contains(&factor))
                .count()
                == 1
        };
        poly.iter()
            .rev()
            .find(|(monomial, c)| {
                monomial.len() == 1 && (**c == 1 || **c == mask) && is_alone(monomial[0])
            })
            .map(|(m, c)| (m[0], *c))
    };
    while let Some((index, (factor, sign))) = polys
        .iter()
        .enumerate()
        .filter_map(|(at, poly)| Some((at, solvable(poly)?)))
        .min_by_key(|(at, _)| polys[*at].len())
    {
        let (mut rest, mut value) = (polys.swap_remove(index), Poly::new());
        rest.remove(&vec![factor]);
        add(&mut value, sign.wrapping_neg(), &[], &rest, mask);
        for poly in polys.iter_mut().chain([&mut *goal]) {
            for (monomial, coefficient) in poly
                .extract_if(.., |monomial, _| monomial.contains(&factor))
                .collect::<Vec<_>>()
            {
                let (powers, others): (Vec<Term>, Vec<Term>) =
                    monomial.iter().partition(|&&own| own == factor);
                let power = powers[1..]
                    .iter()
                    .try_fold(value.clone(), |power, _| multiply(&power, &value, mask))?;
                add(poly, coefficient, &others, &power, mask);
            }
        }
    }
    Some(())
}

/// Linear algebra over the multiples of the equations that share a monomial with the goal, or with earlier multiples.
fn spans(goal: &Poly, polys: &[Poly], ty: Ty, rounds: usize) -> bool {
    let mut columns: BTreeSet<Vec<Term>> = goal.keys().cloned().collect();
    let (mut rows, mut seen) = (Vec::new(), FxHashSet::default());
    for _ in 0..rounds {
        for column in columns.clone() {
            for (index, poly) in polys.iter().enumerate() {
                let quotient = |divisor: &Vec<Term>| {
                    divisor.iter().try_fold(column.clone(), |mut rest, factor| {
                        rest.iter()
                            .position(|own| own == factor)
                            .map(|at| rest.remove(at))
                            .map(|_| rest)
                    })
                };
                for multiplier in poly
                    .keys()
                    .filter(|monomial| !monomial.is_empty())
                    .filter_map(quotient)
                {
                    if rows.len() < MOST_MULTIPLES && seen.insert((index, multiplier.clone())) {
                        let mut row = Poly::new();
                        add(&mut row, 1, &multiplier, poly, ty.mask());
                        columns.extend(row.keys().cloned());
                        rows.push(row);
                    }
                }
            }
        }
    }
    let dense = |poly: &Poly| {
        columns
            .iter()
            .map(|column| poly.get(column).copied().unwrap_or(0))
            .collect()
    };
    let mut module = Module::new(columns.len(), ty.bits());
    rows.iter().for_each(|row| _ = module.insert(dense(row)));
    module.contains(dense(goal))
}
