//! The best transformer: an element grows by the solver's counterexamples until all its facts are
//! confirmed.

use super::element::{Element, Valuation, holds};
use crate::budget::{Budget, Effort, Limited};
use crate::ir::Expr;
use crate::logic::formulas::{Encoder, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use rustc_hash::FxHashSet;

/// A solver with a limit on the effort of each question.
pub(crate) struct Oracle<'a> {
    pub encoder: Encoder,
    /// Whether linear facts have to do without the conditions on products, for which solutions are hard to find.
    pub hides_products: bool,
    solver: Solver,
    patience: Effort,
    pub(super) budget: &'a Budget,
}

impl<'a> Oracle<'a> {
    pub fn new(patience: Effort, budget: &'a Budget) -> Self {
        Oracle {
            encoder: Encoder::default(),
            hides_products: false,
            solver: Solver::default(),
            patience,
            budget,
        }
    }

    pub fn conjunction(&mut self, facts: &[Expr], values: &Values) -> Term {
        let terms: Vec<Term> = facts
            .iter()
            .map(|fact| self.encoder.formula(fact, values))
            .collect();
        self.encoder.terms.all(terms)
    }

    /// Joins `element` with the states that `values` can be in where the premises hold. Returns
    /// whether it changed. `linear_premise` is the part of `premise` that is cheap to reason about.
    pub fn post(
        &mut self,
        premise: Term,
        linear_premise: Term,
        values: &Values,
        element: &mut Element,
    ) -> Limited<bool> {
        let linear_premise = match self.hides_products {
            true => self.encoder.terms.without_products(linear_premise),
            false => linear_premise,
        };

        let mut confirmed = FxHashSet::default();
        let mut changed = false;
        let mut one_by_one = false;
        loop {
            self.budget.check()?;

            // Linear facts go first and together, and the others one at a time.
            let (nonlinear, linear): (Vec<Expr>, Vec<Expr>) = element
                .facts()
                .into_iter()
                .filter(|fact| !confirmed.contains(fact))
                .partition(Expr::is_nonlinear);
            let is_linear = !linear.is_empty();
            let given = if is_linear { linear_premise } else { premise };
            let mut asked = if is_linear { linear } else { nonlinear };
            if one_by_one || !is_linear {
                asked.truncate(1);
            }
            if asked.is_empty() {
                return Ok(changed);
            }

            match self.decide(given, &asked, values) {
                Finding::Confirmed => confirmed.extend(asked),
                Finding::Refuted(state) => {
                    element.absorb(&state);
                    changed = true;

                    // Only an undefined operation lets facts be refuted by a state in which they
                    // evaluate to true.
                    if asked.iter().all(|fact| holds(fact, &state)) {
                        one_by_one = true;
                        if let [only] = &asked[..] {
                            element.give_up(only.clone());
                        }
                    }
                }
                Finding::Unknown => {
                    if let [only] = &asked[..] {
                        element.give_up(only.clone());
                        changed = true;
                    } else {
                        one_by_one = true;
                    }
                }
            }
        }
    }

    /// Whether the facts hold of `values` wherever the premise does.
    fn decide(&mut self, premise: Term, facts: &[Expr], values: &Values) -> Finding {
        let all = self.conjunction(facts, values);
        let terms = &mut self.encoder.terms;
        let query = [premise, terms.not(all)];

        let budget = self.budget.limited(self.patience);
        match self.solver.check(terms, &query, Theory::Integers, &budget) {
            Answer::Unsat => Finding::Confirmed,
            Answer::Sat(mut solution) => {
                let state = values
                    .iter()
                    .map(|(var, value)| (*var, solution.value(terms, *value)))
                    .collect();
                Finding::Refuted(state)
            }
            Answer::Unknown => Finding::Unknown,
        }
    }
}

enum Finding {
    Confirmed,
    Refuted(Valuation),
    Unknown,
}
