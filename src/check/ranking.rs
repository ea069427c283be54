//! Checks with Z3, bit-precisely, that each step from one cut point to the next lowers a lexicographic rank.
//!
//! A call is a step to the callee's entry, so recursion needs nothing more. Machine numbers are finite, so the order is
//! well-founded as it is. Only over wide integers does a rank need a floor, lest an overflow be what ends the run.

use super::refusal::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::evidence::Invariants;
use crate::evidence::ranking::{self, Ranking};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::formulas::{Encoder, Transitions};
use crate::logic::{Solver, Term, Theory};
use crate::model::{Model, Runs};

/// Whether a rank is too tame to count its way to an overflow of a wide integer.
fn is_tame(rank: &Expr) -> bool {
    let is_wild = |node: &Expr| match node {
        Expr::Binary(_, BinOp::Mul, pair) => pair.1.as_number().is_none(),
        Expr::Binary(Ty::I128, op, _) => !matches!(op, BinOp::Add | BinOp::Sub),
        Expr::Const(Ty::I128, _) => node
            .as_number()
            .is_none_or(|own| own.unsigned_abs() > ranking::LARGEST_CONSTANT),
        _ => false,
    };
    !rank.contains(&is_wild)
}

/// `facts` are known to be invariants.
pub(super) fn check(
    model: &Model,
    facts: &Invariants,
    ranking: &Ranking,
    budget: &Budget,
) -> Checked<()> {
    let needs_floor = model.recipe.runs == Runs::WithoutOverflow;
    let is_well_formed = |rank: &Expr| rank.ty() == Ty::I128 && (!needs_floor || is_tame(rank));
    if !ranking
        .iter()
        .flat_map(|component| component.values())
        .all(is_well_formed)
    {
        return Err(UNCONFIRMED);
    }

    let mut encoder = Encoder::default();
    let mut solver = Solver::default();
    for step in Transitions::of(&model.program, facts, needs_floor, &mut encoder, budget)?.0 {
        // From the last component to the first.
        let mut descends = Term::FALSE;
        for component in ranking.iter().rev() {
            let change = ranking::change(component, &step, needs_floor, &mut encoder);
            let later_descends = encoder.terms.and_not(descends, change.rises);
            descends = encoder.terms.or(change.falls, later_descends);
        }

        let question = [step.condition, encoder.terms.not(descends)];
        if !solver
            .check(&mut encoder.terms, &question, Theory::Integers, budget)
            .is_unsat()
        {
            return Err(UNCONFIRMED);
        }
    }
    Ok(())
}
