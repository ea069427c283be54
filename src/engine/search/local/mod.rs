//! Series of runs that differ in one read, to make the operands of one comparison equal.
//!
//! The solvers see only those operands, so they work through any number of loop turns and calls.

mod bitwise;
mod secant;

use super::mutate::{Plan, Values};
use super::trial::Trial;
use bitwise::Bitwise;
use secant::Secant;
use std::ops::RangeInclusive;

/// The widths in bits of the inputs that are solved for.
const WIDTHS: RangeInclusive<u32> = 16..=64;
/// How rarely an integer is solved for bit by bit.
const BITWISE_ONE_IN: u8 = 3;

/// Past so many steps, a series ends if a much longer run has changed nothing.
const LONG_RUN: u64 = 100_000;

enum Solver {
    Secant(Secant),
    Bitwise(Bitwise),
}

pub(super) struct LocalSearch {
    pub branch: usize,
    /// The inputs of the next run.
    pub plan: Plan,
    site: usize,
    index: usize,
    solver: Solver,
    /// The operands of the last run, and its steps.
    last: Option<((u64, u64), u64)>,
}

impl LocalSearch {
    /// Picks a read of a run that came to the branch. Narrow inputs are left to guessing.
    pub fn new(branch: usize, plan: &Plan, values: &mut Values) -> Option<LocalSearch> {
        let is_wide =
            |site: &usize| WIDTHS.contains(&values.types[*site].bits()) && !values.is_length(*site);
        let sites: Vec<usize> = plan.sites_with_values().filter(is_wide).collect();
        let site = values.random.choice(sites)?;
        let index = values.random.usize(..plan.values[site].len());

        let ty = values.types[site];
        let start = plan.values[site][index];
        let solver = if !ty.is_float() && values.random.u8(..BITWISE_ONE_IN) == 0 {
            Solver::Bitwise(Bitwise::new(ty.bits(), start))
        } else {
            Solver::Secant(Secant::new(ty, start))
        };

        Some(LocalSearch {
            branch,
            plan: plan.clone(),
            site,
            index,
            solver,
            last: None,
        })
    }

    /// Moves the plan on after a run of it; `None` ends the series.
    pub fn advance(&mut self, run: &Trial, steps: u64) -> Option<()> {
        let operands = run.coverage.operands(self.branch);
        let earlier = std::mem::replace(&mut self.last, operands.map(|own| (own, steps)));
        if let Some((earlier_operands, earlier_steps)) = earlier
            && operands == Some(earlier_operands)
            && steps > LONG_RUN.max(2 * earlier_steps)
        {
            return None;
        }

        let input = match &mut self.solver {
            Solver::Secant(solver) => {
                let difference = operands.map(|(left, right)| left.wrapping_sub(right) as i64);
                solver.next(difference)?
            }
            Solver::Bitwise(solver) => {
                let (left, right) = operands?;
                solver.next(left ^ right)?
            }
        };

        self.plan.values[self.site][self.index] = input;
        Some(())
    }
}
