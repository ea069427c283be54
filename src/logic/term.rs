//! Hash-consed terms with the operations of `machine`. The constructors simplify, so concrete code folds away.
//!
//! Signed arithmetic wraps. Whoever builds an operation that may be otherwise undefined must guard it, as the solver and
//! the evaluator need not agree on its result then.

use crate::budget::{cost, spend};
use crate::domain::Interval;
use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};
use rustc_hash::{FxHashMap, FxHashSet};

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
}

impl Node {
    pub fn children(self) -> impl Iterator<Item = Term> {
        match self {
            Node::Const(_) | Node::Symbol(_) => [None; 3],
            Node::Unary(_, a) => [Some(a), None, None],
            Node::Binary(_, a, b) => [Some(a), Some(b), None],
            Node::Ite(a, b, c) => [Some(a), Some(b), Some(c)],
        }
        .into_iter()
        .flatten()
    }
}

pub(crate) struct Terms {
    /// With the number of leaves, if the term is a choice among constants, and else 0.
    nodes: Vec<(Ty, Node, u32)>,
    table: FxHashMap<(Ty, Node), Term>,
    ranges: Vec<Interval>,
}

/// Values for symbols; one without a value is 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assignment(FxHashMap<Term, Bits>);

impl Assignment {
    pub fn set(&mut self, symbol: Term, value: Bits) {
        self.0.insert(symbol, value);
    }

    pub fn value(&mut self, terms: &Terms, term: Term) -> Bits {
        if let Some(known) = terms.as_const(term).or(self.0.get(&term).copied()) {
            return known;
        }
        let value = match terms.node(term) {
            Node::Const(_) | Node::Symbol(_) => 0,
            Node::Unary(op, a) => {
                machine::unary(op, terms.ty(a), terms.ty(term), self.value(terms, a)).0
            }
            Node::Binary(op, a, b) => {
                machine::binary(op, terms.ty(a), self.value(terms, a), self.value(terms, b)).0
            }
            Node::Ite(condition, a, b) => {
                let chosen = if self.holds(terms, condition) { a } else { b };
                self.value(terms, chosen)
            }
        };
        self.0.insert(term, value);
        value
    }

    pub fn holds(&mut self, terms: &Terms, formula: Term) -> bool {
        self.value(terms, formula) == 1
    }
}

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);
}

impl Default for Terms {
    fn default() -> Terms {
        let mut terms = Terms {
            nodes: Vec::new(),
            table: FxHashMap::default(),
            ranges: Vec::new(),
        };
        terms.constant(Ty::BOOL, 0);
        terms.constant(Ty::BOOL, 1);
        terms
    }
}

impl Terms {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn ty(&self, term: Term) -> Ty {
        self.nodes[term.0 as usize].0
    }

    pub fn node(&self, term: Term) -> Node {
        self.nodes[term.0 as usize].1
    }

    fn leaves(&self, term: Term) -> u32 {
        self.nodes[term.0 as usize].2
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
        let (mut seen, mut work) = (FxHashSet::default(), roots.to_vec());
        while let Some(term) = work.pop() {
            if seen.insert(term) {
                work.extend(self.node(term).children());
            }
        }
        let mut cone: Vec<Term> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    fn intern(&mut self, ty: Ty, node: Node) -> Term {
        spend(cost::TERM);
        let leaves = match node {
            Node::Const(_) => 1,
            Node::Ite(_, a, b) if self.leaves(a) > 0 && self.leaves(b) > 0 => {
                Some(self.leaves(a) + self.leaves(b))
                    .filter(|&n| n <= MOST_LEAVES)
                    .unwrap_or(0)
            }
            _ => 0,
        };
        *self.table.entry((ty, node)).or_insert_with(|| {
            self.nodes.push((ty, node, leaves));
            Term(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, ty: Ty, bits: Bits) -> Term {
        self.intern(ty, Node::Const(bits & ty.mask()))
    }

    pub fn symbol(&mut self, ty: Ty) -> Term {
        self.bounded_symbol(ty, &Interval::ALL)
    }

    /// A new symbol that takes only the values in `range`.
    pub fn bounded_symbol(&mut self, ty: Ty, range: &Interval) -> Term {
        self.ranges.push(ty.range().meet(range));
        self.intern(ty, Node::Symbol(self.ranges.len() as u32 - 1))
    }

    fn map_leaves(&mut self, term: Term, change: &impl Fn(&mut Terms, Term) -> Term) -> Term {
        let Node::Ite(condition, a, b) = self.node(term) else {
            return change(self, term);
        };
        let (a, b) = (self.map_leaves(a, change), self.map_leaves(b, change));
        self.ite(condition, a, b)
    }

    pub fn unary(&mut self, ty: Ty, op: UnOp, a: Term) -> Term {
        let from = self.ty(a);
        match (op, self.node(a)) {
            (UnOp::Convert | UnOp::Reinterpret, _) if from == ty => a,
            (_, Node::Const(bits)) => self.constant(ty, machine::unary(op, from, ty, bits).0),
            (UnOp::Not, Node::Unary(UnOp::Not, inner)) => inner,
            (UnOp::Reinterpret, Node::Unary(UnOp::Reinterpret, inner)) if self.ty(inner) == ty => {
                inner
            }
            (UnOp::Convert, Node::Unary(UnOp::Convert, inner))
                if ![from, ty, self.ty(inner)].iter().any(|ty| ty.is_float())
                    && (ty.bits() <= from.bits()
                        || from.min() <= self.ty(inner).min()
                            && from.max() >= self.ty(inner).max()) =>
            {
                self.convert(ty, inner)
            }
            (UnOp::Convert, _) if from == Ty::BOOL => {
                let (one, zero) = (self.constant(ty, ty.of_number(1)), self.constant(ty, 0));
                self.ite(a, one, zero)
            }
            _ if self.leaves(a) > 1 => self.map_leaves(a, &|terms, leaf| terms.unary(ty, op, leaf)),
            _ => self.intern(ty, Node::Unary(op, a)),
        }
    }

    pub fn convert(&mut self, ty: Ty, a: Term) -> Term {
        self.unary(ty, UnOp::Convert, a)
    }

    /// The same bits as another type of the same width.
    pub fn reinterpret(&mut self, ty: Ty, a: Term) -> Term {
        self.unary(
            ty,
            if ty.is_float() || self.ty(a).is_float() {
                UnOp::Reinterpret
            } else {
                UnOp::Convert
            },
            a,
        )
    }

    pub fn binary(&mut self, op: BinOp, a: Term, b: Term) -> Term {
        let ty = self.ty(a);
        match (self.as_const(a), self.as_const(b)) {
            (Some(x), Some(y)) => {
                return self.constant(op.result(ty), machine::binary(op, ty, x, y).0);
            }
            (Some(_), None) if op.is_commutative() => return self.binary(op, b, a),
            (None, Some(_)) if self.leaves(a) > 1 => {
                return self.map_leaves(a, &|terms, leaf| terms.binary(op, leaf, b));
            }
            (Some(_), None) if self.leaves(b) > 1 => {
                return self.map_leaves(b, &|terms, leaf| terms.binary(op, a, leaf));
            }
            (None, None) if op.is_commutative() && a > b => return self.binary(op, b, a),
            _ if ty.is_float() => return self.intern(op.result(ty), Node::Binary(op, a, b)),
            _ => {}
        }
        let are_opposite = self.node(b) == Node::Unary(UnOp::Not, a);
        match (op, self.as_const(b), self.node(a)) {
            (BinOp::Add | BinOp::Or | BinOp::Xor | BinOp::Shl | BinOp::Shr, Some(0), _)
            | (BinOp::Mul | BinOp::Div, Some(1), _) => a,
            (BinOp::Mul | BinOp::And, Some(0), _) => b,
            (BinOp::And, Some(ones), _) if ones == ty.mask() => a,
            (BinOp::Or, Some(ones), _) if ones == ty.mask() => b,
            (BinOp::And | BinOp::Or, ..) if a == b => a,
            (BinOp::And | BinOp::Or, ..) if are_opposite => {
                self.constant(ty, if op == BinOp::Or { Bits::MAX } else { 0 })
            }
            (BinOp::Eq | BinOp::Le, ..) if a == b => Term::TRUE,
            (BinOp::Sub | BinOp::Xor | BinOp::Lt, ..) if a == b => self.constant(op.result(ty), 0),
            (BinOp::Eq, Some(truth), _) if ty == Ty::BOOL => {
                if truth == 1 {
                    a
                } else {
                    self.not(a)
                }
            }
            (BinOp::Sub, Some(y), _) => self.with(BinOp::Add, a, y.wrapping_neg() as i128),
            (BinOp::Add | BinOp::Eq, Some(y), Node::Binary(BinOp::Add, inner, x))
                if let Some(x) = self.as_const(x) =>
            {
                self.with(
                    op,
                    inner,
                    if op == BinOp::Add {
                        y.wrapping_add(x)
                    } else {
                        y.wrapping_sub(x)
                    } as i128,
                )
            }
            (BinOp::Le, ..) => {
                let greater = self.binary(BinOp::Lt, b, a);
                self.not(greater)
            }
            _ => self.intern(op.result(ty), Node::Binary(op, a, b)),
        }
    }

    /// Applies `op` to a term and a number of its type.
    pub fn with(&mut self, op: BinOp, a: Term, number: i128) -> Term {
        let b = self.constant(self.ty(a), self.ty(a).of_number(number));
        self.binary(op, a, b)
    }

    pub fn ite(&mut self, condition: Term, a: Term, b: Term) -> Term {
        match (self.node(condition), self.node(a), self.node(b)) {
            (Node::Const(truth), ..) => {
                if truth == 1 {
                    a
                } else {
                    b
                }
            }
            _ if a == b => a,
            (Node::Unary(UnOp::Not, inner), ..) => self.ite(inner, b, a),
            (_, Node::Ite(same, inner, _), _) if same == condition => self.ite(condition, inner, b),
            (_, _, Node::Ite(same, _, inner)) if same == condition => self.ite(condition, a, inner),
            _ if self.ty(a) == Ty::BOOL => {
                let otherwise = self.not(condition);
                match (a, b) {
                    (Term::TRUE, _) => self.or(condition, b),
                    (_, Term::TRUE) => self.or(otherwise, a),
                    _ => {
                        let (first, second) = (self.and(condition, a), self.and(otherwise, b));
                        self.or(first, second)
                    }
                }
            }
            _ => self.intern(self.ty(a), Node::Ite(condition, a, b)),
        }
    }

    pub fn not(&mut self, a: Term) -> Term {
        self.unary(self.ty(a), UnOp::Not, a)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::And, a, b)
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::Or, a, b)
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        self.binary(BinOp::Eq, a, b)
    }

    pub fn and_not(&mut self, a: Term, b: Term) -> Term {
        let negated = self.not(b);
        self.and(a, negated)
    }

    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        let negated = self.not(a);
        self.or(negated, b)
    }

    pub fn all(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        formulas
            .into_iter()
            .fold(Term::TRUE, |sum, formula| self.and(sum, formula))
    }

    pub fn any(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        formulas
            .into_iter()
            .fold(Term::FALSE, |sum, formula| self.or(sum, formula))
    }

    /// A consequence of a formula that speaks of one symbol alone: each other atom is taken to go whichever way helps.
    pub fn weakened_to(&mut self, formula: Term, symbol: Term) -> Term {
        // For each formula, a weaker and a stronger one.
        let (mut bounds, mut foreign) = (
            FxHashMap::<Term, [Term; 2]>::default(),
            FxHashSet::default(),
        );
        for term in self.cone(&[formula]) {
            let node = self.node(term);
            if (matches!(node, Node::Symbol(_)) && term != symbol)
                || node.children().any(|c| foreign.contains(&c))
            {
                foreign.insert(term);
            }
            let pair = match node {
                _ if self.ty(term) != Ty::BOOL => continue,
                _ if !foreign.contains(&term) => [term; 2],
                Node::Unary(UnOp::Not, a) => [1, 0].map(|side| self.not(bounds[&a][side])),
                Node::Binary(op @ (BinOp::And | BinOp::Or), a, b) => {
                    [0, 1].map(|side| self.binary(op, bounds[&a][side], bounds[&b][side]))
                }
                _ => [Term::TRUE, Term::FALSE],
            };
            bounds.insert(term, pair);
        }
        bounds[&formula][0]
    }

    /// The same operation on other operands.
    pub(super) fn rebuild(&mut self, term: Term, operand: impl Fn(Term) -> Term) -> Term {
        match self.node(term) {
            Node::Const(_) | Node::Symbol(_) => term,
            Node::Unary(op, a) => self.unary(self.ty(term), op, operand(a)),
            Node::Binary(op, a, b) => self.binary(op, operand(a), operand(b)),
            Node::Ite(condition, a, b) => self.ite(operand(condition), operand(a), operand(b)),
        }
    }
}
