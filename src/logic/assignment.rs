//! The evaluation of terms, with the machine's own arithmetic.

use super::term::{Node, Term, Terms};
use crate::ir::machine::{self, Bits};
use rustc_hash::FxHashMap;

/// Values for symbols; one without a value is 0. It also keeps the value of each term that it has
/// evaluated.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assignment(FxHashMap<Term, Bits>);

impl Assignment {
    pub fn set(&mut self, symbol: Term, value: Bits) {
        self.0.insert(symbol, value);
    }

    pub fn of_symbol(&self, symbol: Term) -> Bits {
        self.0.get(&symbol).copied().unwrap_or(0)
    }

    pub fn value(&mut self, terms: &Terms, term: Term) -> Bits {
        if let Some(known) = terms.as_const(term).or(self.0.get(&term).copied()) {
            return known;
        }

        let value = match terms.node(term) {
            Node::Const(_) | Node::Symbol(_) => 0,
            Node::Unary(op, a) => {
                let operand = self.value(terms, a);
                machine::unary(op, terms.ty(a), terms.ty(term), operand).0
            }
            Node::Binary(op, a, b) => {
                let left = self.value(terms, a);
                let right = self.value(terms, b);
                machine::binary(op, terms.ty(a), left, right).0
            }
            Node::Ite(condition, a, b) => {
                let chosen = if self.holds(terms, condition) { a } else { b };
                self.value(terms, chosen)
            }
            Node::Pointer(base, offset) => {
                (Bits::from(base) + self.value(terms, offset)) & terms.ty(term).mask()
            }
        };
        self.0.insert(term, value);
        value
    }

    pub fn holds(&mut self, terms: &Terms, formula: Term) -> bool {
        self.value(terms, formula) == 1
    }
}
