//! When a term depends on one of a set of symbols.

use crate::ir::machine::{BinOp, Ty};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashMap;

/// For a term, the condition under which it is free of the symbols. One without an entry is.
#[derive(Default)]
pub(super) struct Taint(FxHashMap<Term, Term>);

impl Taint {
    pub fn add(&mut self, symbol: Term) {
        self.0.insert(symbol, Term::FALSE);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes a new symbol depend on whatever the operands do.
    pub fn pass_on(&mut self, operands: &[Term], symbol: Term, terms: &mut Terms) {
        let mut is_free = Term::TRUE;
        for &operand in operands {
            let own = self.spares(operand, terms);
            is_free = terms.and(is_free, own);
        }
        if is_free != Term::TRUE {
            self.0.insert(symbol, is_free);
        }
    }

    /// A condition under which the term depends on none of the symbols.
    pub fn spares(&mut self, term: Term, terms: &mut Terms) -> Term {
        if let Some(&known) = self.0.get(&term) {
            return known;
        }
        if self.is_empty() {
            return Term::TRUE;
        }

        let node = terms.node(term);
        let parts: Vec<Term> = node
            .children()
            .map(|child| self.spares(child, terms))
            .collect();
        let condition = match node {
            Node::Ite(choice, ..) => {
                let chosen = terms.ite(choice, parts[1], parts[2]);
                terms.and(parts[0], chosen)
            }
            Node::Binary(op @ (BinOp::And | BinOp::Or), a, b) if terms.ty(term) == Ty::BOOL => {
                let settled_by_a = settles(op, a, parts[0], terms);
                let settled_by_b = settles(op, b, parts[1], terms);
                let both = terms.all(parts);
                if both == Term::TRUE {
                    both
                } else {
                    terms.any([both, settled_by_a, settled_by_b])
                }
            }
            _ => terms.all(parts),
        };

        self.0.insert(term, condition);
        condition
    }
}

/// The condition under which one operand of `And` or `Or` is free and decides the result.
fn settles(op: BinOp, operand: Term, is_free: Term, terms: &mut Terms) -> Term {
    if op == BinOp::Or {
        terms.and(is_free, operand)
    } else {
        terms.and_not(is_free, operand)
    }
}
