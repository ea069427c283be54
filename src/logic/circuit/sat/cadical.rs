//! CaDiCaL, for questions that may be hard. Its conflicts count as effort.

use super::Backend;
use crate::budget::{Budget, Effort, cost, spend};
use crate::logic::Answer;
use crate::schedule::solver as schedule;
use std::time::{Duration, Instant};

/// Counts the effort of one question, and stops the solver when the budget ends.
struct Meter {
    budget: Budget,
    conflict: Effort,
    counted: Effort,
    /// What the question has taken until the last poll, without pauses.
    time: Duration,
    last_poll: Instant,
}

impl Meter {
    fn count(&mut self, effort: Effort) {
        self.counted += effort;
        spend(effort);
    }
}

impl cadical::Callbacks for Meter {
    fn terminate(&mut self) -> bool {
        self.time += self.last_poll.elapsed();
        self.count(schedule::least_effort(self.time) - self.counted);

        let is_over = self.budget.check().is_err();
        self.last_poll = Instant::now();
        is_over
    }

    fn max_length(&self) -> i32 {
        i32::MAX
    }

    fn learn(&mut self, _: &[i32]) {
        self.count(self.conflict);
    }
}

#[derive(Default)]
pub(super) struct Cadical {
    solver: cadical::Solver<Meter>,
    variables: u64,
}

impl Backend for Cadical {
    fn add_variable(&mut self, _: bool) {
        self.variables += 1;
    }

    fn add_clause(&mut self, clause: &[i32]) {
        self.solver.add_clause(clause.iter().copied());
    }

    fn solve(&mut self, assumptions: &[i32], budget: &Budget) -> Answer<()> {
        spend(cost::SAT_CALL + cost::SAT_VARIABLE * self.variables);
        self.solver.set_callbacks(Some(Meter {
            budget: budget.clone(),
            conflict: cost::CONFLICT * self.variables.isqrt(),
            counted: Effort::ZERO,
            time: Duration::ZERO,
            last_poll: Instant::now(),
        }));

        match self.solver.solve_with(assumptions.iter().copied()) {
            Some(true) => Answer::Sat(()),
            Some(false) => Answer::Unsat,
            None => Answer::Unknown,
        }
    }

    // The solver aborts if it is asked either question in another state.
    fn is_true(&self, variable: i32) -> bool {
        self.solver.status() == Some(true) && self.solver.value(variable) == Some(true)
    }

    fn was_needed(&self, assumption: i32) -> bool {
        self.solver.status() != Some(false) || self.solver.failed(assumption)
    }
}
