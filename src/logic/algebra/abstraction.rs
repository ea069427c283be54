//! Hides from Z3 what it is slow at. Each product of unknowns, and each equation over one or over a
//! long sum, becomes a new symbol, so the abstraction has every solution that the formula has.

use crate::ir::machine::{BinOp, Ty};
use crate::logic::term::{Node, Term, Terms};
use rustc_hash::FxHashMap;

/// A linear equation with this many additions is also left to the algebra, as each may wrap.
const LONG_SUM: usize = 6;

struct Abstracted {
    term: Term,
    /// The number of additions in the original. A product counts as a long sum.
    weight: usize,
}

#[derive(Default)]
pub(in crate::logic) struct Abstraction {
    known: FxHashMap<Term, Abstracted>,
}

impl Abstraction {
    pub fn of(&mut self, terms: &mut Terms, root: Term) -> Term {
        if let Some(known) = self.known.get(&root) {
            return known.term;
        }

        let node = terms.node(root);
        let mut heaviest = 0;
        let mut sum = 0;
        for child in node.children() {
            self.of(terms, child);
            if terms.ty(child) != Ty::BOOL {
                let weight = self.known[&child].weight;
                heaviest = weight.max(heaviest);
                sum += weight;
            }
        }

        let is_symbolic = |term: Term| terms.as_const(term).is_none();
        let (is_hidden, weight) = match node {
            Node::Binary(_, a, _) if terms.ty(a).is_float() => (false, 0),
            Node::Binary(BinOp::Mul | BinOp::MulOverflows | BinOp::Div | BinOp::Rem, a, b)
                if is_symbolic(a) && is_symbolic(b) =>
            {
                (true, LONG_SUM)
            }
            Node::Binary(BinOp::Eq, ..) => (sum >= LONG_SUM, 0),
            Node::Binary(BinOp::Add | BinOp::Sub, _, b) if is_symbolic(b) => {
                (false, (sum + 1).min(LONG_SUM))
            }
            _ => (false, heaviest),
        };

        let term = if is_hidden {
            terms.symbol(terms.ty(root))
        } else {
            terms.rebuild(root, |child| self.known[&child].term)
        };
        self.known.insert(root, Abstracted { term, weight });
        term
    }
}
