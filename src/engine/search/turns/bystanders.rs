//! Chooses values for the inputs that do not count turns, such as a stride.
//!
//! The guards of an error may hold together only after billions of turns, but most of them hold alone much sooner. So
//! the best value is the one with which a short run passes most guards, each at a turn of its own.

use super::Steady;
use super::probe::{LoopExit, Probed, Strictness};
use crate::budget::Budget;
use crate::execute::Machine;
use crate::ir::machine::Bits;
use crate::ir::{Program, SiteId};
use std::collections::BTreeSet;

const MOST_FIRST_CONSTANTS: usize = 8;
const MOST_CHOSEN_SITES: usize = 3;
/// These numbers are tried, and the constants of the program divided by them.
const LARGEST_SMALL_NUMBER: i128 = 32;
const TRIAL_STEPS: u64 = 20_000;

fn tested_constants(program: &Program) -> BTreeSet<i128> {
    let mut constants = BTreeSet::new();
    for condition in program.blocks().filter_map(|block| block.exit.operands()) {
        condition.walk(&mut |node| constants.extend(node.as_number().filter(|&number| number > 1)));
    }
    constants
}

/// One of these, for all inputs alike, likely lets a run get to its loop.
pub(super) fn first_values(program: &Program) -> Vec<i128> {
    let mut values = vec![1, 0];
    if program.sites.len() > 1 {
        values.extend(
            tested_constants(program)
                .into_iter()
                .take(MOST_FIRST_CONSTANTS),
        );
    }
    values
}

fn candidates(program: &Program) -> BTreeSet<i128> {
    let mut candidates = BTreeSet::from_iter(0..=LARGEST_SMALL_NUMBER);
    for constant in tested_constants(program) {
        let divisors = (1..=LARGEST_SMALL_NUMBER).filter(|divisor| constant % divisor == 0);
        candidates.extend(divisors.map(|divisor| constant / divisor));
    }
    candidates
}

/// Improves the values one site after the other, for as long as the budget lasts.
pub(super) fn best_values(
    program: &Program,
    exit: LoopExit,
    counter: SiteId,
    mut values: Vec<Bits>,
    budget: &Budget,
) -> Vec<Bits> {
    if values.len() == 1 {
        return values;
    }

    let probed = Probed::new(program, exit, Strictness::Lenient);
    let mut machine = Machine::new(&probed.code, program.pointer);
    machine.wraps = true;
    let mut guards_passed = |values: &[Bits]| {
        machine.reset();
        machine.resume(&mut Steady::new(values), TRIAL_STEPS);
        machine.value_of(probed.passed).unwrap_or(0).count_ones()
    };

    let mut most = guards_passed(&values);
    let others = (0..values.len()).filter(|&site| site != counter.index());
    for site in others.take(MOST_CHOSEN_SITES) {
        for candidate in candidates(program)
            .into_iter()
            .take_while(|_| budget.check().is_ok())
        {
            let mut trial = values.clone();
            trial[site] = program.sites[site].ty.of_number(candidate);

            let passed = guards_passed(&trial);
            if passed > most {
                most = passed;
                values = trial;
            }
        }
    }
    values
}
