//! The Boolean skeleton of a formula, which is the same however numbers are translated.

use super::term::{Node, Term, Terms};
use crate::ir::machine::{BinOp, UnOp};
use rustc_hash::FxHashMap;
use z3::ast::Bool;

/// Each method gives `None` for an operation that the theory does not have.
pub(super) trait Translation {
    fn known_formulas(&mut self) -> &mut FxHashMap<Term, Bool>;

    fn lowest_bit(&mut self, terms: &Terms, number: Term) -> Option<Bool>;

    /// A comparison, or a test for overflow.
    fn relation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Bool>;

    fn formula(&mut self, terms: &Terms, term: Term) -> Option<Bool> {
        if let Some(known) = self.known_formulas().get(&term) {
            return Some(known.clone());
        }

        let formula = match terms.node(term) {
            Node::Const(truth) => Bool::from_bool(truth == 1),
            Node::Symbol(_) => Bool::fresh_const("b"),
            Node::Unary(UnOp::Not, a) => self.formula(terms, a)?.not(),
            Node::Unary(_, a) => self.lowest_bit(terms, a)?,
            Node::Binary(BinOp::And, a, b) => {
                Bool::and(&[self.formula(terms, a)?, self.formula(terms, b)?])
            }
            Node::Binary(BinOp::Or, a, b) => {
                Bool::or(&[self.formula(terms, a)?, self.formula(terms, b)?])
            }
            Node::Binary(op, a, b) => self.relation(terms, op, a, b)?,
            Node::Ite(..) | Node::Pointer(..) => return None,
        };

        let known = self.known_formulas().entry(term).or_insert(formula);
        Some(known.clone())
    }
}
