//! BatSat, a port of MiniSat, for very many easy questions: it does next to nothing before it
//! searches. Its propagations count as effort.

use super::Backend;
use crate::budget::{Budget, cost, spend};
use crate::logic::Answer;
use batsat::{Callbacks, Lit, Solver, SolverInterface, Var, lbool};
use std::cell::Cell;

/// The solver returns after so many decisions, to have its effort counted.
const DECISIONS_BETWEEN_POLLS: u32 = 20_000;

#[derive(Default)]
struct Countdown(Cell<u32>);

impl Callbacks for Countdown {
    fn stop(&self) -> bool {
        self.0.replace(self.0.get().saturating_sub(1)) == 0
    }
}

#[derive(Default)]
pub(super) struct Minisat {
    solver: Solver<Countdown>,
    variables: Vec<Var>,
}

impl Minisat {
    fn literal(&self, number: i32) -> Lit {
        Lit::new(
            self.variables[number.unsigned_abs() as usize - 1],
            number > 0,
        )
    }

    fn literals(&self, numbers: &[i32]) -> Vec<Lit> {
        numbers.iter().map(|&number| self.literal(number)).collect()
    }
}

impl Backend for Minisat {
    fn add_variable(&mut self, is_input: bool) {
        self.variables
            .push(self.solver.new_var(lbool::UNDEF, is_input));
    }

    fn add_clause(&mut self, clause: &[i32]) {
        self.solver.add_clause_reuse(&mut self.literals(clause));
    }

    fn solve(&mut self, assumptions: &[i32], budget: &Budget) -> Answer<()> {
        let assumptions = self.literals(assumptions);

        // Each return is a restart, so the stretches have to grow.
        let mut decisions = DECISIONS_BETWEEN_POLLS;
        loop {
            self.solver.cb().0.set(decisions);
            let propagations = self.solver.num_propagations();
            let answer = self.solver.solve_limited(&assumptions);
            spend(cost::PROPAGATION * (self.solver.num_propagations() - propagations));

            if answer == lbool::TRUE {
                return Answer::Sat(());
            } else if answer == lbool::FALSE {
                return Answer::Unsat;
            } else if budget.check().is_err() {
                return Answer::Unknown;
            }
            decisions = decisions.saturating_add(decisions / 8);
        }
    }

    fn is_true(&self, variable: i32) -> bool {
        self.solver.value_lit(self.literal(variable)) == lbool::TRUE
    }

    fn was_needed(&self, assumption: i32) -> bool {
        self.solver
            .unsat_core_contains_lit(!self.literal(assumption))
    }
}
