//! Statements and branches on polyhedra: forward from above, and backward from below.
//!
//! Going backward, a read becomes a copy of its site's stream (Milanese and Miné, section 2.3),
//! while a havoc must be harmless for every value.

use super::arithmetic;
use super::piece::Piece;
use super::space::Space;
use crate::domain::{Atom, Polynomial, ZPolyhedron};
use crate::ir::{Expr, Stmt, VarId};
use std::cell::Cell;

impl Space<'_> {
    /// The linear atoms that a condition tests.
    pub(crate) fn tested_atoms(&self, condition: &Expr) -> Vec<Atom> {
        let incomplete = Cell::new(false);
        let mut atoms = Vec::new();
        for truth in [true, false] {
            let whole = Piece::whole(&ZPolyhedron::default(), self, &incomplete);
            for piece in arithmetic::condition(whole, condition, truth) {
                if !piece.has_extras() {
                    atoms.extend(piece.guards.last().cloned());
                }
            }
        }
        atoms
    }

    /// At least those of the states in which a condition has the wanted truth value.
    pub(crate) fn filter(
        &self,
        states: &ZPolyhedron,
        condition: &Expr,
        wanted: bool,
    ) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        let whole = Piece::whole(states, self, &incomplete);
        let pieces = arithmetic::condition(whole, condition, wanted);
        if incomplete.get() {
            return vec![states.clone()];
        }

        pieces
            .iter()
            .filter_map(|piece| piece.without_extras(piece.polyhedron.clone()))
            .collect()
    }

    /// At least the states to which a statement leads.
    pub(crate) fn after(&self, states: &ZPolyhedron, stmt: &Stmt) -> Vec<ZPolyhedron> {
        if let Stmt::Require(condition, _) = stmt {
            return self.filter(states, condition, true);
        }
        if let Stmt::Assign(var, value) = stmt
            && !value.ty().is_float()
            && let Some(assigned) = self.after_assignment(states, *var, value)
        {
            return assigned;
        }

        let is_kept = |sym| stmt.defined() != Some(VarId(sym));
        Vec::from_iter(states.project(is_kept, &self.types))
    }

    /// `None` if the value has too many cases.
    fn after_assignment(
        &self,
        states: &ZPolyhedron,
        var: VarId,
        value: &Expr,
    ) -> Option<Vec<ZPolyhedron>> {
        let incomplete = Cell::new(false);
        let cases = arithmetic::value(Piece::whole(states, self, &incomplete), value);
        if incomplete.get() {
            return None;
        }

        let mut disjuncts = Vec::new();
        for (piece, value) in &cases {
            let before = &piece.polyhedron;
            if let Some(after) = before.assign(var.0, value, self.first_free, &self.types) {
                disjuncts.extend(piece.without_extras(after));
            }
        }
        Some(disjuncts)
    }

    /// Among the states in `known`, some from which a branch goes the wanted way and into `post`.
    pub(crate) fn before_branch(
        &self,
        known: &ZPolyhedron,
        condition: &Expr,
        wanted: bool,
        post: &[ZPolyhedron],
    ) -> Vec<ZPolyhedron> {
        if post.is_empty() {
            return Vec::new();
        }

        let incomplete = Cell::new(false);
        let whole = Piece::whole(known, self, &incomplete);
        let mut disjuncts = Vec::new();
        for piece in arithmetic::condition(whole, condition, wanted) {
            for target in post {
                disjuncts.extend(piece.before(target, None));
            }
        }
        disjuncts
    }

    /// Among the states in `known`, some from which a statement certainly leads into `post`.
    pub(crate) fn before(
        &self,
        known: &ZPolyhedron,
        stmt: &Stmt,
        post: &[ZPolyhedron],
    ) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        let mut whole = Piece::whole(known, self, &incomplete);
        let matters = |var: VarId| post.iter().any(|target| target.mentions(var.0));

        let (var, cases) = match stmt {
            Stmt::Require(condition, _) => return self.before_branch(known, condition, true, post),
            Stmt::Assign(var, value) if !value.may_fault() && !matters(*var) => {
                return post.to_vec();
            }
            Stmt::Assign(var, value) => (*var, arithmetic::value(whole, value)),
            Stmt::Input(var, site) => {
                let stream = Polynomial::symbol(self.stream(*site));
                (*var, vec![(whole, stream)])
            }
            Stmt::Havoc(var, _) => {
                let any = whole.extra(Some(self.types.get(var.0)));
                (*var, vec![(whole, any)])
            }
            _ => return Vec::new(),
        };

        let mut disjuncts = Vec::new();
        for (piece, value) in &cases {
            for target in post {
                disjuncts.extend(piece.before(target, Some((var, value))));
            }
        }
        disjuncts
    }
}
