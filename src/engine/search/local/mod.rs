//! Series of runs that differ in one read, to make the operands of one comparison equal.
//!
//! The solvers see only those operands, so they work through any number of loop turns and calls.

mod bitwise;
mod secant;

use super::mutate::{Plan, Values};
use super::trial::Trial;
use bitwise::Bitwise;
use secant::Secant;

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
}

impl LocalSearch {
    /// Picks a read of a run that came to the branch. Narrow inputs are left to guessing.
    pub fn new(branch: usize, plan: &Plan, values: &mut Values) -> Option<LocalSearch> {
        let is_wide = |site: &usize| (16..=64).contains(&values.types[*site].bits());
        let sites: Vec<usize> = (0..plan.values.len())
            .filter(|&site| !plan.values[site].is_empty())
            .filter(is_wide)
            .collect();
        let site = values.random.choice(sites)?;
        let index = values.random.usize(..plan.values[site].len());
        let (ty, start) = (values.types[site], plan.values[site][index]);
        let solver = match ty.is_float() || values.random.u8(..3) > 0 {
            true => Solver::Secant(Secant::new(ty, start)),
            false => Solver::Bitwise(Bitwise::new(ty.bits(), start)),
        };
        Some(LocalSearch {
            branch,
            plan: plan.clone(),
            site,
            index,
            solver,
        })
    }

    /// Moves the plan on after a run of it; `None` ends the series.
    pub fn advance(&mut self, last: &Trial) -> Option<()> {
        let operands = last.operands(self.branch);
        self.plan.values[self.site][self.index] = match &mut self.solver {
            Solver::Secant(solver) => {
                solver.next(operands.map(|(left, right)| left.wrapping_sub(right) as i64))
            }
            Solver::Bitwise(solver) => solver.next(operands.map(|(left, right)| left ^ right)?),
        }?;
        Some(())
    }
}
