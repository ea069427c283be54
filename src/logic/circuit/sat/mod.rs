//! A SAT solver with the clauses of those gates that its questions have needed so far. It keeps what
//! it learns.

mod cadical;
mod minisat;

use super::gates::{Gate, Gates, Literal};
use crate::budget::{Budget, cost, spend};
use crate::logic::Answer;

/// Variables are numbered from 1, and a negative number is a negation.
trait Backend {
    /// The clauses give each other variable its value once those of inputs have theirs.
    fn add_variable(&mut self, is_input: bool);
    fn add_clause(&mut self, clause: &[i32]);
    fn solve(&mut self, assumptions: &[i32], budget: &Budget) -> Answer<()>;
    /// In the last solution.
    fn is_true(&self, variable: i32) -> bool;
    /// By the last refutation.
    fn was_needed(&self, assumption: i32) -> bool;
}

pub(super) struct Sat {
    backend: Box<dyn Backend>,
    /// The solver's variable for each gate; 0 if it has none.
    variables: Vec<i32>,
    count: i32,
    /// What a fresh start has to keep. Only a solver for easy questions ever makes one.
    lasting: Option<Vec<Vec<Literal>>>,
}

impl Default for Sat {
    fn default() -> Sat {
        Sat::with(cadical::Cadical::default())
    }
}

impl Sat {
    pub fn for_easy_questions() -> Sat {
        Sat {
            lasting: Some(Vec::new()),
            ..Sat::with(minisat::Minisat::default())
        }
    }

    /// Forgets all but the lasting clauses.
    pub fn start_afresh(&mut self, gates: &Gates) {
        if let Some(lasting) = self.lasting.take() {
            *self = Sat::for_easy_questions();
            lasting
                .iter()
                .for_each(|clause| self.require(gates, clause));
        }
    }

    fn with(backend: impl Backend + 'static) -> Sat {
        Sat {
            backend: Box::new(backend),
            variables: Vec::new(),
            count: 0,
            lasting: None,
        }
    }

    pub fn knows(&self, literal: Literal) -> bool {
        self.number(literal) != 0
    }

    fn number(&self, literal: Literal) -> i32 {
        let variable = self.variables.get(literal.gate()).copied().unwrap_or(0);
        if literal.is_positive() {
            variable
        } else {
            -variable
        }
    }

    /// Gives the solver the gate, and all that it depends on.
    pub fn encode(&mut self, gates: &Gates, root: Literal) -> i32 {
        if self.knows(root) {
            return self.number(root);
        }
        self.variables.resize(gates.count(), 0);

        let mut work = vec![root];
        while let Some(&literal) = work.last() {
            let gate = gates.of(literal);
            if self.knows(literal) {
                work.pop();
            } else if let Some(operand) = gate.operands().find(|&own| !self.knows(own)) {
                work.push(operand);
            } else {
                self.count += 1;
                self.backend.add_variable(gate == Gate::Input);
                self.variables[literal.gate()] = self.count;
                self.define(self.count, gate);
            }
        }
        self.number(root)
    }

    fn define(&mut self, result: i32, gate: Gate) {
        spend(cost::ENCODED_GATE);
        let operands: Vec<i32> = gate.operands().map(|own| self.number(own)).collect();
        let clauses: &[&[i32]] = match (gate, &operands[..]) {
            (Gate::True, _) => &[&[result]],
            (Gate::And(..), &[a, b]) => &[&[-result, a], &[-result, b], &[result, -a, -b]],
            (Gate::Xor(..), &[a, b]) => &[
                &[-result, a, b],
                &[-result, -a, -b],
                &[result, -a, b],
                &[result, a, -b],
            ],
            (_, &[c, a, b]) => &[
                &[-result, -c, a],
                &[-result, c, b],
                &[result, -c, -a],
                &[result, c, -b],
            ],
            _ => &[],
        };
        for clause in clauses {
            self.backend.add_clause(clause);
        }
    }

    pub fn require(&mut self, gates: &Gates, clause: &[Literal]) {
        if let Some(lasting) = &mut self.lasting {
            lasting.push(clause.to_vec());
        }
        self.require_for_now(gates, clause);
    }

    pub fn require_for_now(&mut self, gates: &Gates, clause: &[Literal]) {
        let numbers: Vec<i32> = clause.iter().map(|&own| self.encode(gates, own)).collect();
        self.backend.add_clause(&numbers);
    }

    /// The assumptions have been encoded.
    pub fn solve(&mut self, assumptions: &[Literal], budget: &Budget) -> Answer<()> {
        if budget.check().is_err() {
            return Answer::Unknown;
        }
        let numbers: Vec<i32> = assumptions.iter().map(|&own| self.number(own)).collect();
        self.backend.solve(&numbers, budget)
    }

    /// In the last solution, until a clause is added. A gate that the solver does not know is false.
    pub fn value(&self, literal: Literal) -> bool {
        let variable = self.number(literal).abs();
        (variable != 0 && self.backend.is_true(variable)) == literal.is_positive()
    }

    /// Whether the last refutation needed this assumption.
    pub fn was_needed(&self, assumption: Literal) -> bool {
        self.backend.was_needed(self.number(assumption))
    }
}
