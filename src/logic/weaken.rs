//! Consequences of a formula that do without some of its atoms, each of which is taken to go whichever way helps.

use super::term::{Node, Term, Terms};
use crate::ir::machine::{BinOp, Ty, UnOp};
use rustc_hash::{FxHashMap, FxHashSet};

/// `stronger` implies a formula, which implies `weaker`.
#[derive(Clone, Copy)]
struct Bounds {
    weaker: Term,
    stronger: Term,
}

impl Terms {
    /// It speaks of one symbol alone.
    pub fn weakened_to(&mut self, formula: Term, symbol: Term) -> Term {
        self.without(formula, |terms, term| {
            matches!(terms.node(term), Node::Symbol(_)) && term != symbol
        })
    }

    /// It has no product of two unknowns.
    pub fn without_products(&mut self, formula: Term) -> Term {
        self.without(formula, |terms, term| match terms.node(term) {
            Node::Binary(BinOp::Mul, a, b) => terms.as_const(a).or(terms.as_const(b)).is_none(),
            _ => false,
        })
    }

    fn without(&mut self, formula: Term, is_unwanted: impl Fn(&Terms, Term) -> bool) -> Term {
        let mut bounds = FxHashMap::default();
        // The terms that have an unwanted part.
        let mut foreign = FxHashSet::default();

        for term in self.cone(&[formula]) {
            let node = self.node(term);
            let is_foreign =
                is_unwanted(self, term) || node.children().any(|child| foreign.contains(&child));
            if is_foreign {
                foreign.insert(term);
            }
            if self.ty(term) != Ty::BOOL {
                continue;
            }

            let own = if is_foreign {
                self.bounds_from_parts(node, &bounds)
            } else {
                Bounds {
                    weaker: term,
                    stronger: term,
                }
            };
            bounds.insert(term, own);
        }
        bounds[&formula].weaker
    }

    fn bounds_from_parts(&mut self, node: Node, bounds: &FxHashMap<Term, Bounds>) -> Bounds {
        match node {
            Node::Unary(UnOp::Not, a) => Bounds {
                weaker: self.not(bounds[&a].stronger),
                stronger: self.not(bounds[&a].weaker),
            },
            Node::Binary(op @ (BinOp::And | BinOp::Or), a, b) => Bounds {
                weaker: self.binary(op, bounds[&a].weaker, bounds[&b].weaker),
                stronger: self.binary(op, bounds[&a].stronger, bounds[&b].stronger),
            },
            _ => Bounds {
                weaker: Term::TRUE,
                stronger: Term::FALSE,
            },
        }
    }
}
