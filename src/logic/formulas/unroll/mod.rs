//! Bounded runs of the whole program as formulas, by symbolic execution that merges paths where
//! they meet.
//!
//! What is concrete folds away, and a turn of a loop counts against the bound only if it adds to
//! the path condition. Every run is either covered to its end, or satisfies one of the conditions
//! in `cut_off` or `unsafe_exits`.

mod access;
mod addresses;
mod call;
mod census;
mod control;
mod evaluate;
mod executor;
mod lifetime;
mod pointers;
mod provenance;
mod space;
mod state;
mod statement;
mod transfer;
mod unrolling;

use crate::budget::{Budget, Limited};
use crate::ir::Program;
use crate::ir::machine::Bits;
use crate::logic::Assignment;
pub(crate) use addresses::Addresses;
use executor::{Executor, Guide};
pub(crate) use unrolling::Unrolling;

/// When one run is followed, the bound limits only its length and its memory accesses.
const BOUND_WHEN_FOLLOWING: usize = 32;

/// All runs in which no loop turns, and no function recurses, more than `bound` times on a symbolic
/// condition.
pub(crate) fn unroll(
    program: &Program,
    bound: usize,
    addresses: Addresses,
    budget: &Budget,
) -> Limited<Unrolling> {
    let mut executor = Executor::new(program, bound, None, budget);
    executor.addresses = addresses;

    // A compiler may make a loop endless that would end by wrapping around.
    executor.out.encoder.overflow_is_arbitrary = program.termination.is_some();
    execute(executor)
}

/// The one run on the given inputs, or its start if it is long.
pub(crate) fn follow(program: &Program, inputs: &[Bits], budget: &Budget) -> Limited<Unrolling> {
    let guide = Guide {
        inputs,
        values: Assignment::default(),
    };
    let executor = Executor::new(program, BOUND_WHEN_FOLLOWING, Some(guide), budget);
    execute(executor)
}

fn execute(mut executor: Executor) -> Limited<Unrolling> {
    let state = executor.initial_state()?;
    executor.run(Program::START, state)?;
    if executor.addresses == Addresses::Unknown {
        executor.replace_fixed_addresses();
    }
    executor.out.exposes_addresses = executor.provenance.has_exposed();
    Ok(executor.out)
}
