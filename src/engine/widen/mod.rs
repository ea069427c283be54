//! Widens one failing run to the set of inputs that fail the same way.
//!
//! `implicant` goes backward from the error along the run, and keeps of each choice only the way
//! that the run took. What is left is a conjunction that implies the error, and `tidy` makes it
//! short. Where it stays too long to read, an input is pinned to its value and both start again.
//! If the budget pays for starting it, the solver then looks for a point of the result that does
//! not fail.

mod cover;
mod implicant;
mod neighbours;
mod tidy;
mod unknowns;

pub(crate) use cover::cover;
pub(crate) use neighbours::{SteadyRun, is_one_point, loose_input};

use crate::budget::{Budget, Limited};
use crate::domain::Sym;
use crate::evidence::Precondition;
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Expr, Program, Script};
use crate::logic::formulas::{self, Unrolling};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::schedule::report as schedule;
use implicant::Implicant;
use rustc_hash::FxHashSet;
use unknowns::Unknowns;

const MOST_READS: u128 = 5000;
/// Of a condition that relates inputs, in nodes. Bounds on single inputs do not count.
const LONGEST_RELATIONS: usize = 90;

/// What matters most in the result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Bounds on the inputs stand in for the conditions under which nothing overflows.
    Short,
    Wide,
}

/// `None` if the run is too long to follow, or depends on more than its inputs.
pub(crate) fn widen(
    program: &Program,
    script: &Script,
    error: ErrorId,
    aim: Aim,
    budget: &Budget,
) -> Limited<Option<Precondition>> {
    if script.len() > MOST_READS {
        return Ok(None);
    }
    let values: Vec<Bits> = script.values();
    let mut run = formulas::follow(&program.halting_at(|other| other != error), &values, budget)?;
    let fails = fails_cleanly(&mut run);

    let mut unknowns = Unknowns::of(program, script, &run);
    if !unknowns.point.holds(&run.encoder.terms, fails) {
        return Ok(None);
    }

    let mut pinned: FxHashSet<Sym> = FxHashSet::default();
    let parts = loop {
        let terms = &run.encoder.terms;
        let Some(conjunction) = Implicant::of(fails, terms, &mut unknowns, &pinned, budget)? else {
            return Ok(None);
        };

        let tidied = tidy::tidy(conjunction, &unknowns, aim);
        match tidied.busiest_input() {
            Some(input) if tidied.size() > LONGEST_RELATIONS && pinned.insert(input) => {}
            _ => break tidied,
        }
    };

    let precondition = parts.into_precondition(&unknowns);
    let budget = budget.share(schedule::CHECK_OF_CONDITION);
    let can_check = budget.effort_left() >= schedule::START_OF_SOLVER;
    if can_check && is_refuted(&precondition, fails, &mut run, &budget) {
        return Ok(None);
    }
    Ok(Some(precondition))
}

fn fails_cleanly(run: &mut Unrolling) -> Term {
    let terms = &mut run.encoder.terms;
    let fails = terms.any(run.errors.iter().copied());
    let goes_wrong = terms.any(run.faults.iter().chain(&run.unsafe_exits).copied());
    terms.and_not(fails, goes_wrong)
}

/// Whether the solver finds inputs that satisfy the condition and leave the failing path.
fn is_refuted(
    precondition: &Precondition,
    fails: Term,
    run: &mut Unrolling,
    budget: &Budget,
) -> bool {
    let mut premises = unknowns::instances(precondition, run);
    let terms = &mut run.encoder.terms;
    premises.push(terms.not(fails));

    let is_linear = !precondition.condition.contains(&Expr::is_nonlinear);
    let theory = if is_linear {
        Theory::Bits
    } else {
        Theory::Integers
    };
    let answer = Solver::default().check(terms, &premises, theory, budget);
    matches!(answer, Answer::Sat(_))
}
