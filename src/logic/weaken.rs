//! The projection of a formula onto one symbol, approximated from above.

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
    /// A consequence of a formula that speaks of one symbol alone: each other atom is taken to go
    /// whichever way helps.
    pub fn weakened_to(&mut self, formula: Term, symbol: Term) -> Term {
        let mut bounds = FxHashMap::default();
        // The terms that mention another symbol.
        let mut foreign = FxHashSet::default();

        for term in self.cone(&[formula]) {
            let node = self.node(term);
            let is_other_symbol = matches!(node, Node::Symbol(_)) && term != symbol;
            let is_foreign =
                is_other_symbol || node.children().any(|child| foreign.contains(&child));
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
