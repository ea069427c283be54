//! Checks a proof by invariants and k-induction on a model, bit-precisely.
//!
//! Signed overflow wraps and the run goes on, so the proof does not rest on cutting such runs off.
//! An access out of bounds and an unsupported construct count as errors.

use super::refusal::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::evidence::Invariants;
use crate::ir::machine::{BinOp, Bits};
use crate::ir::{Expr, VarId};
use crate::logic::formulas::{CutPoint, Encoder, Frontier, LoopFreeRegion, System, Values};
use crate::logic::{Solver, Term, Theory};
use crate::model::Model;
use crate::schedule::check as schedule;
use std::collections::BTreeSet;

/// The ways in which a region can fail are shared out among so many questions to the solver.
const MOST_QUESTIONS_PER_REGION: usize = 12;
/// A disjunction of so many cases is checked case by case.
const MANY_CASES: usize = 16;

/// Which of a cut point's facts are assumed.
#[derive(Clone, Copy, PartialEq)]
enum Facts {
    Linear,
    All,
}

#[derive(Clone, Copy)]
enum Excluded {
    Nothing,
    Errors,
    ErrorsAndFaults,
}

type Constants = Vec<(VarId, Bits)>;

struct Checker<'a> {
    system: System<'a>,
    facts: &'a Invariants,
    /// The other facts are known to be inductive.
    are_only_cases_left: bool,
    excluded: Excluded,
    encoder: Encoder,
    solver: Solver,
    budget: &'a Budget,
}

pub(super) fn check(
    model: &Model,
    facts: &Invariants,
    depth: usize,
    budget: &Budget,
) -> Checked<()> {
    check_for(Excluded::Errors, model, facts, depth, budget)
}

/// The same at depth 1, and no operation is undefined either.
pub(super) fn check_defined(model: &Model, facts: &Invariants, budget: &Budget) -> Checked<()> {
    check_for(Excluded::ErrorsAndFaults, model, facts, 1, budget)
}

/// Only that the facts are inductive.
pub(super) fn check_inductive(model: &Model, facts: &Invariants, budget: &Budget) -> Checked<()> {
    check_for(Excluded::Nothing, model, facts, 1, budget)
}

fn check_for(
    excluded: Excluded,
    model: &Model,
    facts: &Invariants,
    depth: usize,
    budget: &Budget,
) -> Checked<()> {
    let is_sound_setting =
        model.suits_proofs() && (depth == 1 || model.program.functions.len() == 1);
    let constrains_start = facts
        .get(&CutPoint::START)
        .is_some_and(|facts| !facts.is_empty());
    if !is_sound_setting || depth == 0 || constrains_start {
        return Err(UNCONFIRMED);
    }

    // What is inductive without the cases need not be shown for each of them.
    let mut beside_cases = facts.clone();
    for own in beside_cases.values_mut() {
        own.retain(|fact| !has_many_cases(fact));
    }
    let are_only_cases_left = beside_cases != *facts
        && check_inductive(
            model,
            &beside_cases,
            &budget.share(schedule::FACTS_BESIDE_CASES),
        )
        .is_ok();

    let mut checker = Checker {
        system: System::new(&model.program),
        facts,
        are_only_cases_left,
        excluded,
        encoder: Encoder::default(),
        solver: Solver::default(),
        budget,
    };
    let mut starts = Vec::new();
    for point in checker.system.cut_points() {
        starts.extend(
            checker
                .cases_at(point)
                .into_iter()
                .map(|case| (point, case)),
        );
    }
    for (point, case) in starts.iter().rev() {
        let state = checker.start_afresh(*point, case);
        checker.no_error_within(*point, state, depth)?;
    }
    for (point, case) in &starts {
        let state = checker.start_afresh(*point, case);
        checker.preserved_from(*point, state)?;
    }
    Ok(())
}

fn has_many_cases(fact: &Expr) -> bool {
    let cases = fact.operands_of(BinOp::Or);
    cases.len() >= MANY_CASES && cases.iter().all(|case| !constants_in(case).is_empty())
}

/// The constants that a conjunction gives to variables.
fn constants_in(case: &Expr) -> Constants {
    let mut constants = Vec::new();
    for conjunct in case.operands_of(BinOp::And) {
        if let Expr::Binary(_, BinOp::Eq, pair) = conjunct
            && let (Expr::Var(ty, var), Expr::Const(_, bits)) = **pair
            && !ty.is_float()
        {
            constants.push((var, bits));
        }
    }
    constants
}

impl Checker<'_> {
    /// Constants for variables, which together cover the states in which the point's facts hold. A fact of many cases
    /// gives some for each, which leaves the solver little to do.
    fn cases_at(&self, point: CutPoint) -> BTreeSet<Constants> {
        let mut facts = self.facts.get(&point).into_iter().flatten();
        match facts.find(|fact| has_many_cases(fact)) {
            Some(union) => union
                .operands_of(BinOp::Or)
                .into_iter()
                .map(constants_in)
                .collect(),
            None => BTreeSet::from([Constants::new()]),
        }
    }

    /// Drops the formulas of earlier questions, and returns any state with these constants.
    fn start_afresh(&mut self, point: CutPoint, constants: &Constants) -> Values {
        self.encoder = Encoder::default();
        self.solver.forget_terms();

        let mut state = self.system.any_state(point, &mut self.encoder);
        let terms = &mut self.encoder.terms;
        for (var, bits) in constants {
            if let Some(value) = state.get_mut(var) {
                *value = terms.constant(terms.ty(*value), *bits);
            }
        }
        state
    }

    /// If `guard` holds, so do the chosen facts of the point.
    fn known(&mut self, point: CutPoint, guard: Term, values: &Values, which: Facts) -> Term {
        let mut formulas = Vec::new();
        for fact in self.facts.get(&point).into_iter().flatten() {
            if which == Facts::All || !fact.is_nonlinear() {
                formulas.push(self.encoder.formula(fact, values));
            }
        }

        let all = self.encoder.terms.all(formulas);
        self.encoder.terms.implies(guard, all)
    }

    fn refute(&mut self, given: &[Term], wrong: Term) -> Checked<()> {
        let question = [given, &[wrong]].concat();
        let answer = self.solver.check(
            &mut self.encoder.terms,
            &question,
            Theory::Integers,
            self.budget,
        );
        if answer.is_unsat() {
            Ok(())
        } else {
            Err(UNCONFIRMED)
        }
    }

    /// What is known after each of the first `count` calls in the region.
    fn summaries(&mut self, region: &LoopFreeRegion, count: usize, which: Facts) -> Vec<Term> {
        region.returns[..count]
            .iter()
            .map(|back| self.known(back.point, back.guard, &back.values, which))
            .collect()
    }

    /// The facts of `point` imply those of each cut point that comes next.
    fn preserved_from(&mut self, point: CutPoint, state: Values) -> Checked<()> {
        let region = self
            .system
            .region(point, state.clone(), &mut self.encoder, self.budget)?;

        for arrival in &region.arrivals {
            let mut hypotheses = |which| {
                let mut given = vec![self.known(point, Term::TRUE, &state, which), arrival.guard];
                given.extend(self.summaries(&region, arrival.returns_before, which));
                given
            };
            let mut linear = hypotheses(Facts::Linear);
            let mut whole = hypotheses(Facts::All);
            for hypothesis in &mut linear {
                *hypothesis = self.encoder.terms.without_products(*hypothesis);
            }

            let facts = self
                .facts
                .get(&arrival.point)
                .map_or(&[][..], |facts| facts);
            let are_linear_kept = self.follow_together(&linear, facts, &arrival.values);
            if are_linear_kept && facts.iter().any(Expr::is_nonlinear) {
                whole.push(self.known(arrival.point, Term::TRUE, &arrival.values, Facts::Linear));
            }

            for fact in facts {
                let is_known = self.are_only_cases_left && !has_many_cases(fact);
                if is_known || (are_linear_kept && !fact.is_nonlinear()) {
                    continue;
                }

                let holds = self.encoder.formula(fact, &arrival.values);
                let violated = self.encoder.terms.not(holds);

                // Products slow the solver down, so a linear fact is first tried without them.
                let follows_linearly = !fact.is_nonlinear()
                    && linear != whole
                    && self.refute(&linear, violated).is_ok();
                if !follows_linearly {
                    self.refute(&whole, violated)?;
                }
            }
        }
        Ok(())
    }

    /// Whether one question shows all the linear facts, which saves one for each.
    fn follow_together(&mut self, given: &[Term], facts: &[Expr], values: &Values) -> bool {
        let mut formulas = Vec::new();
        for fact in facts.iter().filter(|fact| !fact.is_nonlinear()) {
            formulas.push(self.encoder.formula(fact, values));
        }
        let all = self.encoder.terms.all(formulas);
        let question = [given, &[self.encoder.terms.not(all)]].concat();

        let budget = self.budget.share(schedule::FACTS_TOGETHER);
        let terms = &mut self.encoder.terms;
        let answer = self
            .solver
            .check(terms, &question, Theory::Integers, &budget);
        answer.is_unsat()
    }

    /// From the start, none of the first `depth` steps fails; from anywhere else, the last of them
    /// does not.
    fn no_error_within(&mut self, start: CutPoint, state: Values, depth: usize) -> Checked<()> {
        let mut frontier = Frontier::at(start, state);
        let mut given = Vec::new();

        for step in 1..=depth {
            let mut next = Frontier::default();
            for (point, (guard, values)) in frontier.0 {
                given.push(self.known(point, guard, &values, Facts::All));
                let region = self
                    .system
                    .region(point, values, &mut self.encoder, self.budget)?;
                if step == depth || start == CutPoint::START {
                    self.no_error_in(&region, &given, guard)?;
                }
                next.add(region.arrivals, guard, &mut self.encoder.terms);
            }
            frontier = next;
        }
        Ok(())
    }

    /// No path fails in a region that is entered under `guard`.
    fn no_error_in(&mut self, region: &LoopFreeRegion, given: &[Term], guard: Term) -> Checked<()> {
        let summaries = self.summaries(region, region.returns.len(), Facts::All);
        let assumed = [given, &[guard], &summaries].concat();

        let wrong = match self.excluded {
            Excluded::Nothing => Vec::new(),
            Excluded::Errors => [&region.errors[..], &region.unsafe_exits].concat(),
            Excluded::ErrorsAndFaults => {
                [&region.errors[..], &region.unsafe_exits, &region.faults].concat()
            }
        };
        let per_question = wrong.len().div_ceil(MOST_QUESTIONS_PER_REGION).max(1);
        for some in wrong.chunks(per_question) {
            let any = self.encoder.terms.any(some.iter().copied());
            self.refute(&assumed, any)?;
        }
        Ok(())
    }
}
