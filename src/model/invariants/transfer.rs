//! Statements and branches on shapes, forward and backward.
//!
//! A variable is the symbol with its own number. Each input site has a symbol for its time-invariant stream (Milanese
//! and Miné, section 2.3): going backward, a read becomes a copy of it, while a havoc must be harmless for every value.

use super::arithmetic::{self, Case, Number};
use crate::domain::{
    Atom, Interval, Polynomial, Ranges, Sym, ZPolyhedron, eliminate_exists, eliminate_for_all,
};
use crate::ir::machine::Ty;
use crate::ir::{Expr, SiteId, Stmt, VarId};
use crate::model::Model;
use std::cell::Cell;

/// The symbols of a model, and their types.
pub(crate) struct Space<'a> {
    pub model: &'a Model,
    pub types: Ranges,
    /// Whether runs with undefined behaviour are left out.
    pub strict: bool,
    first_free: Sym,
}

#[derive(Clone)]
struct Piece<'a> {
    space: &'a Space<'a>,
    shape: ZPolyhedron,
    /// What was assumed beyond the shape that it started from.
    guards: Vec<Atom>,
    /// The symbols that it added; an unknown has its range.
    extras: Vec<(Sym, Option<Interval>)>,
    incomplete: &'a Cell<bool>,
}

impl Piece<'_> {
    fn extra(&mut self, range: Option<Interval>) -> Polynomial {
        let sym = self.space.first_free + 1 + self.extras.len() as Sym;
        self.extras.push((sym, range));
        Polynomial::symbol(sym)
    }

    fn learn(&mut self, atoms: &[Atom]) -> bool {
        // If the polyhedron is too complex, not knowing the atoms is safe in both directions.
        self.shape
            .assume(atoms, &self.space.types)
            .map_or(true, |shape| {
                shape.map(|shape| self.shape = shape).is_some()
            })
    }

    /// The states, among those it started from, that take this case to a state in `post`, where `var` gets `value`.
    fn before(
        &self,
        post: &ZPolyhedron,
        assigned: Option<(VarId, &Polynomial)>,
    ) -> Option<ZPolyhedron> {
        let (rest, mut atoms) =
            assigned.map_or((post.clone(), vec![]), |(var, _)| post.split_off(var.0));
        if let Some((var, value)) = assigned {
            atoms
                .iter_mut()
                .for_each(|atom| *atom = atom.replace(var.0, value));
        }
        atoms.extend(self.guards.iter().cloned());
        for (sym, range) in self.extras.iter().rev() {
            atoms = range.as_ref().map_or_else(
                || eliminate_exists(&atoms, *sym),
                |range| eliminate_for_all(&atoms, *sym, range),
            )?;
        }
        rest.assume(&atoms, &self.space.types).ok()?
    }
}

impl Case for Piece<'_> {
    const QUADRANTS: i32 = 3;

    fn is_strict(&self) -> bool {
        self.space.strict
    }

    fn variable(&mut self, var: VarId, _: Ty) -> Number {
        Number {
            value: self
                .shape
                .constant(var.0)
                .cloned()
                .map_or(Polynomial::symbol(var.0), Polynomial::constant),
            exact: true,
        }
    }

    fn range(&self, value: &Polynomial) -> Interval {
        self.shape.range(value, &self.space.types)
    }

    fn assume(&mut self, atoms: &[Atom]) -> bool {
        let is_about_extras = |atom: &Atom| {
            atom.polynomial()
                .occurrences()
                .any(|sym| sym > self.space.first_free)
        };
        let new: Vec<Atom> = atoms
            .iter()
            .filter(|atom| is_about_extras(atom) || !self.shape.entails(atom, &self.space.types))
            .cloned()
            .collect();
        self.guards.extend(new.iter().cloned());
        new.is_empty() || self.learn(&new)
    }

    fn auxiliary(&mut self) -> Polynomial {
        self.extra(None)
    }

    fn unknown(&mut self, range: Interval) -> Polynomial {
        let symbol = self.extra(Some(range.clone()));
        self.learn(&Atom::within(&symbol, &range));
        symbol
    }

    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool {
        a.degree() == 0 || b.degree() == 0
    }

    fn give_up(&self) {
        self.incomplete.set(true);
    }
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, strict: bool) -> Self {
        let all = model
            .program
            .vars
            .iter()
            .map(|var| var.ty)
            .chain(model.program.sites.iter().map(|site| site.ty));
        let types = (0..).zip(all.map(Ty::range)).collect();
        Space {
            model,
            types,
            strict,
            first_free: (model.program.vars.len() + model.program.sites.len()) as Sym,
        }
    }

    pub fn stream(&self, site: SiteId) -> Sym {
        self.model.program.vars.len() as Sym + site.0
    }

    /// A symbol as a variable; a stream is one past the model's own.
    pub fn expr(&self, sym: Sym) -> Expr {
        let program = &self.model.program;
        let ty = program.vars.get(sym as usize).map_or_else(
            || program.sites[sym as usize - program.vars.len()].ty,
            |var| var.ty,
        );
        Expr::Var(ty, VarId(sym))
    }

    pub fn to_expr(&self, shape: &ZPolyhedron) -> Expr {
        Expr::all(
            shape
                .atoms()
                .iter()
                .map(|atom| super::atom_to_expr(atom, &|sym| self.expr(sym))),
        )
    }

    fn piece<'p>(&'p self, shape: &ZPolyhedron, incomplete: &'p Cell<bool>) -> Piece<'p> {
        Piece {
            space: self,
            shape: shape.clone(),
            guards: Vec::new(),
            extras: Vec::new(),
            incomplete,
        }
    }

    fn without_extras(&self, shape: ZPolyhedron, piece: &Piece) -> Option<ZPolyhedron> {
        if piece.extras.is_empty() {
            Some(shape)
        } else {
            shape.project(|sym| sym < self.first_free, &self.types)
        }
    }

    /// The linear atoms that a condition tests.
    pub(crate) fn tested_atoms(&self, condition: &Expr) -> Vec<Atom> {
        let incomplete = Cell::new(false);
        let pieces = [true, false].map(|truth| {
            arithmetic::condition(
                self.piece(&ZPolyhedron::default(), &incomplete),
                condition,
                truth,
            )
        });
        pieces
            .iter()
            .flatten()
            .filter(|piece| piece.extras.is_empty())
            .filter_map(|piece| piece.guards.last().cloned())
            .collect()
    }

    pub(crate) fn filter(
        &self,
        shape: &ZPolyhedron,
        condition: &Expr,
        wanted: bool,
    ) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        let pieces = arithmetic::condition(self.piece(shape, &incomplete), condition, wanted);
        if incomplete.get() {
            vec![shape.clone()]
        } else {
            pieces
                .iter()
                .filter_map(|piece| self.without_extras(piece.shape.clone(), piece))
                .collect()
        }
    }

    pub(crate) fn after(&self, shape: &ZPolyhedron, stmt: &Stmt) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        match stmt {
            Stmt::Require(condition, _) => return self.filter(shape, condition, true),
            Stmt::Assign(var, value) if !value.ty().is_float() => {
                let pieces = arithmetic::value(self.piece(shape, &incomplete), value);
                let assign = |(piece, value): &(Piece, Polynomial)| {
                    self.without_extras(
                        piece
                            .shape
                            .assign(var.0, value, self.first_free, &self.types)?,
                        piece,
                    )
                };
                if !incomplete.get() {
                    return pieces.iter().filter_map(assign).collect();
                }
            }
            _ => {}
        }
        shape
            .project(|sym| stmt.defined() != Some(VarId(sym)), &self.types)
            .into_iter()
            .collect()
    }

    /// Among the states in `known`, some from which a branch goes the wanted way and into `post`.
    pub(crate) fn before_branch(
        &self,
        known: &ZPolyhedron,
        condition: &Expr,
        wanted: bool,
        post: &[ZPolyhedron],
    ) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        let pieces = if post.is_empty() {
            vec![]
        } else {
            arithmetic::condition(self.piece(known, &incomplete), condition, wanted)
        };
        pieces
            .iter()
            .flat_map(|piece| post.iter().filter_map(|shape| piece.before(shape, None)))
            .collect()
    }

    /// Among the states in `known`, some from which a statement certainly leads into `post`.
    pub(crate) fn before(
        &self,
        known: &ZPolyhedron,
        stmt: &Stmt,
        post: &[ZPolyhedron],
    ) -> Vec<ZPolyhedron> {
        let incomplete = Cell::new(false);
        let mut piece = self.piece(known, &incomplete);
        let (var, cases) = match stmt {
            Stmt::Require(condition, _) => return self.before_branch(known, condition, true, post),
            Stmt::Assign(var, value)
                if !value.may_fault() && !post.iter().any(|shape| shape.mentions(var.0)) =>
            {
                return post.to_vec();
            }
            Stmt::Assign(var, value) => (*var, arithmetic::value(piece, value)),
            Stmt::Input(var, site) => (*var, vec![(piece, Polynomial::symbol(self.stream(*site)))]),
            Stmt::Havoc(var, _) => {
                let any = piece.extra(Some(self.types.get(var.0)));
                (*var, vec![(piece, any)])
            }
            _ => return Vec::new(),
        };
        cases
            .iter()
            .flat_map(|(piece, value)| {
                post.iter()
                    .filter_map(|shape| piece.before(shape, Some((var, value))))
            })
            .collect()
    }
}
