//! One call of Z3, within a budget. Its effort is what Z3 itself counts as resources.

use super::Answer;
use crate::budget::{self, Budget, Effort, cost};
use crate::schedule;
use std::cell::Cell;
use std::sync::Once;
use z3::ast::Bool;
use z3::{Params, SatResult, Solver, StatisticsValue, Tactic};

/// Z3 gives up at this part of the memory limit, which leaves room for the other workers.
const SOLVERS_IN_MEMORY: u64 = 4;
const LEAST_MEGABYTES: u64 = 64;
const SLACK_MEGABYTES: u64 = 8;
const MOST_MEGABYTES: u64 = 1 << 20;

thread_local! {
    /// Z3 counts for the whole context, of which each thread has one.
    static RESOURCES_USED: Cell<u32> = const { Cell::new(0) };
}

fn most_megabytes(budget: &Budget) -> u64 {
    ((budget.memory_bytes() / SOLVERS_IN_MEMORY) >> 20).clamp(LEAST_MEGABYTES, MOST_MEGABYTES)
}

/// Whether Z3 holds about all that it may. It then fails to make terms, on which its bindings panic.
pub(crate) fn is_out_of_memory(budget: &Budget) -> bool {
    // SAFETY: it takes no arguments, and only reads a counter.
    let bytes = unsafe { z3_sys::Z3_get_estimated_alloc_size() };
    (bytes >> 20) + SLACK_MEGABYTES >= most_megabytes(budget)
}

fn configure(budget: &Budget) {
    static ONCE: Once = Once::new();
    let megabytes = most_megabytes(budget);
    ONCE.call_once(|| {
        z3::set_global_param("memory_max_size", &megabytes.to_string());
        // Z3 mistakes some formulas for difference logic, then gives up and prints a complaint.
        z3::set_global_param("smt.arith.auto_config_simplex", "true");
    });
}

fn limits(effort: Effort, resource_cost: Effort, budget: &Budget) -> Params {
    // For either limit, 0 means none.
    let parameter = |value: u128| u32::try_from(value).unwrap_or(u32::MAX).max(1);
    let time = schedule::solver::longest_time(effort).min(budget.time_left());

    let mut params = Params::new();
    params.set_u32("rlimit", parameter(effort.pays_for(resource_cost).into()));
    params.set_u32("timeout", parameter(time.as_millis()));
    // Z3 would otherwise take over the handler of Ctrl-C while it runs.
    params.set_bool("ctrl_c", false);
    params
}

/// Since the last call.
fn resources_used(solver: &Solver) -> u64 {
    let Some(StatisticsValue::UInt(count)) = solver.get_statistics().value("rlimit count") else {
        return 0;
    };
    count.wrapping_sub(RESOURCES_USED.replace(count)).into()
}

/// The tactics are applied one after the other.
pub(super) fn run(tactics: &[&str], formulas: &[Bool], budget: &Budget) -> Answer<z3::Model> {
    if budget.check().is_err() {
        return Answer::Unknown;
    }
    configure(budget);
    let Some(tactic) = tactics
        .iter()
        .map(|name| Tactic::new(name))
        .reduce(|all, next| all.and_then(&next))
    else {
        return Answer::Unknown;
    };

    let effort = budget.effort_left();
    let resource_cost = if tactics.contains(&"smt") {
        cost::SMT_RESOURCE
    } else {
        cost::SAT_RESOURCE
    };
    let solver = tactic.solver();
    solver.set_params(&limits(effort, resource_cost, budget));
    for formula in formulas {
        solver.assert(formula);
    }

    let result = solver.check();
    let used = resource_cost * resources_used(&solver);
    if result == SatResult::Unknown {
        // Whichever limit stopped it, the search goes on from the same count.
        budget::spend(cost::QUERY + effort);
        budget::note_shortfall();
        return Answer::Unknown;
    }

    budget::spend(cost::QUERY + used);
    match result {
        SatResult::Sat => solver.get_model().map_or(Answer::Unknown, Answer::Sat),
        _ => Answer::Unsat,
    }
}
