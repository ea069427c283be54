//! Terms as polynomials, under one solution of the abstraction. Whatever is taken from that
//! solution is recorded as a condition.

use super::abstraction::Abstraction;
use super::poly::{self, MINUS_ONE, Poly};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::logic::assignment::Assignment;
use crate::logic::constructors::covers;
use crate::logic::term::{Node, Term, Terms};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A solution of the abstraction, which settles every choice in the terms.
pub(in crate::logic) struct World<'a> {
    pub(super) terms: &'a mut Terms,
    abstraction: &'a mut Abstraction,
    solution: Assignment,
}

/// A polynomial that is zero whenever the conditions hold.
#[derive(Clone)]
pub(super) struct Equation {
    pub poly: Poly,
    pub conditions: BTreeSet<Term>,
}

/// The work on the two sides of one equation.
struct Normalisation {
    /// Polynomials are taken modulo its size.
    ty: Ty,
    conditions: BTreeSet<Term>,
    known: FxHashMap<Term, Poly>,
}

impl<'a> World<'a> {
    pub fn new(
        terms: &'a mut Terms,
        abstraction: &'a mut Abstraction,
        solution: Assignment,
    ) -> Self {
        World {
            terms,
            abstraction,
            solution,
        }
    }

    pub(super) fn number(&mut self, term: Term) -> i128 {
        let abstracted = self.abstraction.of(self.terms, term);
        let bits = self.solution.value(self.terms, abstracted);
        self.terms.ty(term).number(bits)
    }

    pub(super) fn holds(&mut self, formula: Term) -> bool {
        self.number(formula) == 1
    }

    /// Whether Z3 sees only a symbol in its place.
    pub(super) fn is_hidden(&mut self, term: Term) -> bool {
        let abstracted = self.abstraction.of(self.terms, term);
        matches!(self.terms.node(abstracted), Node::Symbol(_))
    }

    /// `a == b` modulo the size of `ty`, under the given condition and those that normalising
    /// needs.
    pub(super) fn equation(
        &mut self,
        a: Term,
        b: Term,
        ty: Ty,
        condition: Option<Term>,
    ) -> Option<Equation> {
        let mut work = Normalisation {
            ty,
            conditions: BTreeSet::from_iter(condition),
            known: FxHashMap::default(),
        };
        let mut difference = self.normalise(a, &mut work)?;
        let right = self.normalise(b, &mut work)?;
        poly::add(&mut difference, MINUS_ONE, &[], &right, ty.mask());

        Some(Equation {
            poly: difference,
            conditions: work.conditions,
        })
    }

    /// An equation that has itself as a condition.
    pub(super) fn given(&mut self, equation: Term, ty: Ty) -> Option<Equation> {
        let Node::Binary(BinOp::Eq, a, b) = self.terms.node(equation) else {
            return None;
        };
        self.equation(a, b, ty, Some(equation))
    }

    /// Gives `None` if the polynomial grows too large.
    fn normalise(&mut self, term: Term, work: &mut Normalisation) -> Option<Poly> {
        if let Some(known) = work.known.get(&term) {
            return Some(known.clone());
        }

        let own = self.terms.ty(term);
        let mask = work.ty.mask();
        let wraps_alike = own.bits() >= work.ty.bits();

        let result = match self.terms.node(term) {
            Node::Const(bits) => poly::single(own.number(bits) as u128, &[], mask),
            Node::Ite(condition, a, b) => {
                let (reason, chosen) = if self.holds(condition) {
                    (condition, a)
                } else {
                    (self.terms.not(condition), b)
                };
                work.conditions.insert(reason);
                self.normalise(chosen, work)?
            }
            Node::Unary(UnOp::Convert, a)
                if !self.terms.ty(a).is_float()
                    && (wraps_alike || covers(own, self.terms.ty(a))) =>
            {
                self.normalise(a, work)?
            }
            Node::Binary(op @ (BinOp::Add | BinOp::Sub), a, b)
                if wraps_alike || self.stays_in_range(op, a, b, &mut work.conditions) =>
            {
                let mut sum = self.normalise(a, work)?;
                let right = self.normalise(b, work)?;
                let sign = if op == BinOp::Add { 1 } else { MINUS_ONE };
                poly::add(&mut sum, sign, &[], &right, mask);
                sum
            }
            Node::Binary(BinOp::Mul, a, b) if wraps_alike => {
                let left = self.normalise(a, work)?;
                let right = self.normalise(b, work)?;
                poly::multiply(&left, &right, mask)?
            }
            Node::Binary(BinOp::Shl, a, b)
                if wraps_alike && let Some(count @ ..128) = self.terms.as_const(b) =>
            {
                let shifted = self.normalise(a, work)?;
                poly::multiple(1 << count, &[], &shifted, mask)
            }
            _ => poly::single(1, &[term], mask),
        };

        work.known.insert(term, result.clone());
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
        let Some(test) = op.overflow_test() else {
            return false;
        };
        if !self.terms.ty(a).is_signed() {
            return false;
        }

        let overflows = self.terms.binary(test, a, b);
        let stays = self.terms.not(overflows);
        let holds = self.holds(stays);
        if holds {
            conditions.insert(stays);
        }
        holds
    }
}
