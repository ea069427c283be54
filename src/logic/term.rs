//! Hash-consed terms with the operations of `machine`. A term's parts are always older than it, so
//! ascending order is a topological one.

use crate::budget::{cost, spend};
use crate::domain::Interval;
use crate::ir::machine::{BinOp, Bits, Ty, UnOp};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_TERMS: usize = 3_000_000;
const LARGE_TABLE: usize = 100_000;
/// An operation is pushed into the leaves of a choice among at most this many constants.
const MOST_LEAVES: u32 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Const(Bits),
    Symbol(u32),
    Unary(UnOp, Term),
    Binary(BinOp, Term, Term),
    Ite(Term, Term, Term),
    /// The address of an object plus an offset. No constructor folds the sum, so the object stays
    /// known however far the offset reaches.
    Pointer(u64, Term),
}

impl Node {
    pub fn children(self) -> impl Iterator<Item = Term> {
        let children = match self {
            Node::Const(_) | Node::Symbol(_) => [None; 3],
            Node::Unary(_, a) | Node::Pointer(_, a) => [Some(a), None, None],
            Node::Binary(_, a, b) => [Some(a), Some(b), None],
            Node::Ite(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        children.into_iter().flatten()
    }
}

struct Entry {
    ty: Ty,
    node: Node,
    /// The number of leaves, if the term is a choice among constants, and else 0.
    leaves: u32,
    holds_pointer: bool,
}

pub(crate) struct Terms {
    entries: Vec<Entry>,
    table: FxHashMap<(Ty, Node), Term>,
    /// By the number of a symbol.
    ranges: Vec<Interval>,
}

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);
}

impl Default for Terms {
    fn default() -> Terms {
        let mut terms = Terms {
            entries: Vec::new(),
            table: FxHashMap::default(),
            ranges: Vec::new(),
        };

        // These become `Term::FALSE` and `Term::TRUE`.
        terms.constant(Ty::BOOL, 0);
        terms.constant(Ty::BOOL, 1);
        terms
    }
}

impl Terms {
    /// Whether whoever unrolls into them should stop.
    pub fn are_too_many(&self) -> bool {
        self.entries.len() > MOST_TERMS
    }

    pub fn ty(&self, term: Term) -> Ty {
        self.entries[term.0 as usize].ty
    }

    pub fn node(&self, term: Term) -> Node {
        self.entries[term.0 as usize].node
    }

    pub(super) fn leaves(&self, term: Term) -> u32 {
        self.entries[term.0 as usize].leaves
    }

    /// Whether its value is chosen or computed from a [`Node::Pointer`].
    pub(super) fn holds_pointer(&self, term: Term) -> bool {
        self.entries[term.0 as usize].holds_pointer
    }

    pub fn as_const(&self, term: Term) -> Option<Bits> {
        if let Node::Const(bits) = self.node(term) {
            Some(bits)
        } else {
            None
        }
    }

    pub(super) fn symbol_range(&self, number: u32) -> &Interval {
        &self.ranges[number as usize]
    }

    /// The given terms and all their parts, parts first.
    pub fn cone(&self, roots: &[Term]) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut work = roots.to_vec();
        while let Some(term) = work.pop() {
            if seen.insert(term) {
                work.extend(self.node(term).children());
            }
        }

        let mut cone: Vec<Term> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// The term with exactly this node, not simplified.
    pub(super) fn intern(&mut self, ty: Ty, node: Node) -> Term {
        spend(cost::TERM);
        if self.entries.len() > LARGE_TABLE {
            spend(cost::TERM_IN_LARGE_TABLE);
        }

        let leaves = self.count_leaves(node);
        let holds_pointer = match node {
            Node::Pointer(..) => true,
            Node::Ite(_, a, b) => self.holds_pointer(a) || self.holds_pointer(b),
            _ => node.children().any(|child| self.holds_pointer(child)),
        };

        *self.table.entry((ty, node)).or_insert_with(|| {
            self.entries.push(Entry {
                ty,
                node,
                leaves,
                holds_pointer,
            });
            Term(self.entries.len() as u32 - 1)
        })
    }

    fn count_leaves(&self, node: Node) -> u32 {
        match node {
            Node::Const(_) => 1,
            Node::Ite(_, a, b) if self.leaves(a) > 0 && self.leaves(b) > 0 => {
                let leaves = self.leaves(a) + self.leaves(b);
                if leaves <= MOST_LEAVES { leaves } else { 0 }
            }
            _ => 0,
        }
    }

    pub fn constant(&mut self, ty: Ty, bits: Bits) -> Term {
        self.intern(ty, Node::Const(bits & ty.mask()))
    }

    pub(super) fn pointer(&mut self, base: u64, offset: Term) -> Term {
        self.intern(self.ty(offset), Node::Pointer(base, offset))
    }

    pub fn symbol(&mut self, ty: Ty) -> Term {
        self.bounded_symbol(ty, &Interval::ALL)
    }

    /// A new symbol that takes only the values in `range`.
    pub fn bounded_symbol(&mut self, ty: Ty, range: &Interval) -> Term {
        self.ranges.push(ty.range().meet(range));
        self.intern(ty, Node::Symbol(self.ranges.len() as u32 - 1))
    }
}
