//! A Boolean circuit in which equal gates are one. A gate's operands are older than it.

use crate::budget::{cost, spend};
use rustc_hash::FxHashMap;
use std::ops::Not;

/// The number of a gate, negative for its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Literal(i32);

impl Literal {
    pub const TRUE: Literal = Literal(1);
    pub const FALSE: Literal = Literal(-1);

    pub(super) fn of(truth: bool) -> Literal {
        Literal::TRUE.if_so(truth)
    }

    /// Itself, or else its negation.
    pub fn if_so(self, is_kept: bool) -> Literal {
        if is_kept { self } else { !self }
    }

    pub fn gate(self) -> usize {
        self.0.unsigned_abs() as usize
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 > 0
    }

    pub(super) fn truth_in(self, truths: &[Option<bool>]) -> Option<bool> {
        truths[self.gate()].map(|truth| truth == self.is_positive())
    }

    fn positive(self) -> Literal {
        Literal(self.0.abs())
    }
}

impl Not for Literal {
    type Output = Literal;
    fn not(self) -> Literal {
        Literal(-self.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    True,
    Input,
    And(Literal, Literal),
    Xor(Literal, Literal),
    /// A condition, and the values if it holds and if not.
    Choice(Literal, Literal, Literal),
}

impl Gate {
    pub fn operands(self) -> impl Iterator<Item = Literal> {
        let operands = match self {
            Gate::True | Gate::Input => [None; 3],
            Gate::And(a, b) | Gate::Xor(a, b) => [Some(a), Some(b), None],
            Gate::Choice(condition, a, b) => [Some(condition), Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

pub(super) struct Gates {
    /// The first is not used, as 0 has no sign.
    all: Vec<Gate>,
    known: FxHashMap<Gate, Literal>,
}

impl Default for Gates {
    fn default() -> Gates {
        Gates {
            all: vec![Gate::True; 2],
            known: FxHashMap::default(),
        }
    }
}

impl Gates {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn of(&self, literal: Literal) -> Gate {
        self.all[literal.gate()]
    }

    /// The value of each gate in three-valued logic, if these inputs hold.
    pub fn simulate(&self, inputs: &[Literal]) -> Vec<Option<bool>> {
        spend(cost::SIMULATED_GATE * self.count() as u64);
        let mut truths = vec![None; self.count()];
        for input in inputs {
            truths[input.gate()] = Some(input.is_positive());
        }

        for (index, &gate) in self.all.iter().enumerate() {
            let truth = |literal: Literal| literal.truth_in(&truths);
            truths[index] = match gate {
                Gate::True => Some(true),
                Gate::Input => truths[index],
                Gate::And(a, b) => match (truth(a), truth(b)) {
                    (Some(false), _) | (_, Some(false)) => Some(false),
                    (a, b) => a.and(b),
                },
                Gate::Xor(a, b) => truth(a).zip(truth(b)).map(|(a, b)| a != b),
                Gate::Choice(condition, a, b) => match truth(condition) {
                    Some(holds) => truth(if holds { a } else { b }),
                    None => truth(a).filter(|&own| Some(own) == truth(b)),
                },
            };
        }
        truths
    }

    pub fn input(&mut self) -> Literal {
        self.all.push(Gate::Input);
        Literal(self.all.len() as i32 - 1)
    }

    fn shared(&mut self, gate: Gate) -> Literal {
        spend(cost::GATE);
        *self.known.entry(gate).or_insert_with(|| {
            self.all.push(gate);
            Literal(self.all.len() as i32 - 1)
        })
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        match (a, b) {
            (Literal::FALSE, _) | (_, Literal::FALSE) => Literal::FALSE,
            (Literal::TRUE, other) | (other, Literal::TRUE) => other,
            _ if a == b => a,
            _ if a == !b => Literal::FALSE,
            _ => self.shared(Gate::And(a.min(b), a.max(b))),
        }
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        let have_one_sign = a.is_positive() == b.is_positive();
        let older = a.positive().min(b.positive());
        let newer = a.positive().max(b.positive());

        let of_positives = match older {
            _ if older == newer => Literal::FALSE,
            Literal::TRUE => !newer,
            _ => self.shared(Gate::Xor(older, newer)),
        };
        of_positives.if_so(have_one_sign)
    }

    pub fn choice(&mut self, condition: Literal, a: Literal, b: Literal) -> Literal {
        match (condition, a, b) {
            _ if !condition.is_positive() => self.choice(!condition, b, a),
            _ if condition == Literal::TRUE || a == b => a,
            _ if a == Literal::TRUE || a == condition => self.or(condition, b),
            _ if a == Literal::FALSE || a == !condition => self.and(!condition, b),
            _ if b == Literal::TRUE || b == !condition => self.or(!condition, a),
            _ if b == Literal::FALSE || b == condition => self.and(condition, a),
            _ if a == !b => self.xor(condition, b),
            _ if !a.is_positive() => !self.shared(Gate::Choice(condition, !a, !b)),
            _ => self.shared(Gate::Choice(condition, a, b)),
        }
    }

    pub fn any(&mut self, literals: &[Literal]) -> Literal {
        literals
            .iter()
            .fold(Literal::FALSE, |sum, &literal| self.or(sum, literal))
    }

    pub fn all(&mut self, literals: &[Literal]) -> Literal {
        literals
            .iter()
            .fold(Literal::TRUE, |sum, &literal| self.and(sum, literal))
    }
}
