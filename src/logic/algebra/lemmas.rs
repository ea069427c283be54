//! Lemmas against a spurious solution: valid implications from equations that it makes true to one
//! that it makes false.

use super::ideal;
use super::poly::Poly;
use super::world::{Equation, World};
use crate::budget::Budget;
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::logic::term::{Node, Term, Terms};
use std::collections::BTreeSet;
use std::ops::Range;

/// The constant divisors whose divisions get equations.
const DIVISORS: Range<Bits> = 2..1 << 30;
/// The most by which two factors differ in a coincidence.
const WIDEST_GAP: i128 = 1;
/// How many coincidences are tried for one goal.
const MOST_COINCIDENCES: usize = 24;

/// Equations about the factors that the formula does not state. A lemma that uses one has it as a
/// condition.
#[derive(Default)]
struct SideEquations {
    /// What division means.
    divisions: Vec<Equation>,
    /// What happens to hold in this world, such as `i == n` after a loop.
    coincidences: Vec<Equation>,
}

/// The equations between integers in a formula.
pub(in crate::logic) fn equations_in(terms: &Terms, formula: Term) -> Vec<Term> {
    let mut equations = terms.cone(&[formula]);
    equations.retain(|&term| match terms.node(term) {
        Node::Binary(BinOp::Eq, a, _) => !terms.ty(a).is_float(),
        _ => false,
    });
    equations
}

impl World<'_> {
    /// A valid formula about the equations that does not hold in this world, if one is found.
    pub fn refutation(&mut self, equations: &[Term], budget: &Budget) -> Option<Term> {
        let (true_ones, false_ones): (Vec<Term>, Vec<Term>) = equations
            .iter()
            .partition(|&&equation| self.holds(equation));

        let mut lemmas = Vec::new();
        for goal in false_ones {
            if self.is_hidden(goal)
                && budget.check().is_ok()
                && let Some(lemma) = self.derive(goal, &true_ones)
            {
                lemmas.push(lemma);
            }
        }

        let all = self.terms.all(lemmas);
        if self.holds(all) { None } else { Some(all) }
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
            .filter(|equation| !equation.poly.is_empty())
            .collect();
        let side = self.side_equations(&factors_of(&known, &target), ty);
        known.extend(side.divisions);

        if !follows(&target.poly, &known, ty) {
            known = with_coincidence(&target.poly, known, side.coincidences, ty)?;
        }
        drop_needless(&target.poly, &mut known, ty);

        known.push(target);
        let conditions = known.into_iter().flat_map(|equation| equation.conditions);
        let premises = self.terms.all(conditions);
        Some(self.terms.implies(premises, goal))
    }

    fn side_equations(&mut self, factors: &[Term], ty: Ty) -> SideEquations {
        let mut side = SideEquations::default();
        for (index, &factor) in factors.iter().enumerate() {
            self.explain_division(factor, ty, &mut side.divisions);
            for &earlier in &factors[..index] {
                side.coincidences
                    .extend(self.coincidence(factor, earlier, ty));
            }
        }
        side
    }

    /// If the factor is `a / b` or `a % b` for a constant `b`, adds `a == a / b * b + a % b` and
    /// the value of the remainder.
    fn explain_division(&mut self, factor: Term, ty: Ty, equations: &mut Vec<Equation>) {
        let Node::Binary(op @ (BinOp::Div | BinOp::Rem), a, b) = self.terms.node(factor) else {
            return;
        };
        let divisor = self.terms.as_const(b);
        if !divisor.is_some_and(|divisor| DIVISORS.contains(&divisor)) {
            return;
        }

        let (quotient, remainder) = if op == BinOp::Div {
            (factor, self.terms.binary(BinOp::Rem, a, b))
        } else {
            (self.terms.binary(BinOp::Div, a, b), factor)
        };
        let [a, b, quotient, wide_remainder] =
            [a, b, quotient, remainder].map(|term| self.terms.convert(ty, term));
        let product = self.terms.binary(BinOp::Mul, quotient, b);
        let whole = self.terms.binary(BinOp::Add, product, wide_remainder);
        equations.extend(self.equation(a, whole, ty, None));

        let value = self.number(remainder);
        let has_value = self.terms.with(BinOp::Eq, remainder, value);
        equations.extend(self.given(has_value, ty));
    }

    /// `a == b + gap`, if the two are close in this world.
    fn coincidence(&mut self, a: Term, b: Term, ty: Ty) -> Option<Equation> {
        let gap = self.number(a).wrapping_sub(self.number(b));
        if !(-WIDEST_GAP..=WIDEST_GAP).contains(&gap) {
            return None;
        }

        let a = self.terms.convert(ty, a);
        let b = self.terms.convert(ty, b);
        let moved = self.terms.with(BinOp::Add, b, gap);
        let same = self.terms.equal(a, moved);
        self.given(same, ty)
    }
}

/// In ascending order, and each once.
fn factors_of(known: &[Equation], target: &Equation) -> Vec<Term> {
    let mut factors = BTreeSet::new();
    for equation in known.iter().chain([target]) {
        factors.extend(equation.poly.keys().flatten().copied());
    }
    Vec::from_iter(factors)
}

fn follows(goal: &Poly, equations: &[Equation], ty: Ty) -> bool {
    let generators = equations.iter().map(|equation| equation.poly.clone());
    ideal::contains(generators.collect(), goal, ty)
}

/// The known equations, and the first coincidence with which the goal follows from them.
fn with_coincidence(
    goal: &Poly,
    mut known: Vec<Equation>,
    coincidences: Vec<Equation>,
    ty: Ty,
) -> Option<Vec<Equation>> {
    for coincidence in coincidences.into_iter().take(MOST_COINCIDENCES) {
        known.push(coincidence);
        if follows(goal, &known, ty) {
            return Some(known);
        }
        known.pop();
    }
    None
}

/// The fewer premises a lemma has, the more solutions it rules out.
fn drop_needless(goal: &Poly, premises: &mut Vec<Equation>, ty: Ty) {
    for index in (0..premises.len()).rev() {
        let removed = premises.remove(index);
        if !follows(goal, premises, ty) {
            premises.insert(index, removed);
        }
    }
}
