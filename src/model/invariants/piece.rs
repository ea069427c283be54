//! The part of a polyhedron in which an expression takes one of its cases.
//!
//! A piece records what it has assumed and which symbols it has added, so that it serves backward
//! as well as forward.

use super::arithmetic::{Case, Number};
use super::space::Space;
use crate::domain::{
    Atom, Interval, Polynomial, Sym, ZPolyhedron, eliminate_exists, eliminate_for_all,
};
use crate::ir::VarId;
use crate::ir::machine::Ty;
use std::cell::Cell;

#[derive(Clone)]
pub(super) struct Piece<'a> {
    space: &'a Space<'a>,
    pub polyhedron: ZPolyhedron,
    /// What was assumed beyond the polyhedron that it started from.
    pub guards: Vec<Atom>,
    /// The symbols that it added; an unknown has its range.
    extras: Vec<(Sym, Option<Interval>)>,
    /// Is set when some pieces of the same expression had to be left out.
    incomplete: &'a Cell<bool>,
}

impl<'a> Piece<'a> {
    pub fn whole(
        polyhedron: &ZPolyhedron,
        space: &'a Space<'a>,
        incomplete: &'a Cell<bool>,
    ) -> Self {
        Piece {
            space,
            polyhedron: polyhedron.clone(),
            guards: Vec::new(),
            extras: Vec::new(),
            incomplete,
        }
    }

    pub fn extra(&mut self, range: Option<Interval>) -> Polynomial {
        // The first free symbol is kept for assignments.
        let sym = self.space.first_free + 1 + self.extras.len() as Sym;
        self.extras.push((sym, range));
        Polynomial::symbol(sym)
    }

    pub fn has_extras(&self) -> bool {
        !self.extras.is_empty()
    }

    /// Projects the symbols that it added out of a polyhedron.
    pub fn without_extras(&self, polyhedron: ZPolyhedron) -> Option<ZPolyhedron> {
        if self.has_extras() {
            polyhedron.project(|sym| sym < self.space.first_free, &self.space.types)
        } else {
            Some(polyhedron)
        }
    }

    /// Returns false if the piece becomes empty.
    fn learn(&mut self, atoms: &[Atom]) -> bool {
        match self.polyhedron.assume(atoms, &self.space.types) {
            Ok(Some(smaller)) => {
                self.polyhedron = smaller;
                true
            }
            Ok(None) => false,
            // If the polyhedron is too complex, not knowing the atoms is safe in both directions.
            Err(_) => true,
        }
    }

    /// The states, among those it started from, that take this case to a state in `post`, where a
    /// variable may have been `assigned` a value.
    pub fn before(
        &self,
        post: &ZPolyhedron,
        assigned: Option<(VarId, &Polynomial)>,
    ) -> Option<ZPolyhedron> {
        let (rest, mut atoms) = match assigned {
            Some((var, value)) => {
                let (rest, mut about_var) = post.split_off(var.0);
                for atom in &mut about_var {
                    *atom = atom.replace(var.0, value);
                }
                (rest, about_var)
            }
            None => (post.clone(), Vec::new()),
        };
        atoms.extend(self.guards.iter().cloned());

        // An auxiliary symbol is determined, whereas an unknown may be anything in its range.
        for (sym, range) in self.extras.iter().rev() {
            atoms = match range {
                Some(range) => eliminate_for_all(&atoms, *sym, range)?,
                None => eliminate_exists(&atoms, *sym)?,
            };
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
        Number::exactly(match self.polyhedron.constant(var.0) {
            Some(only) => Polynomial::constant(only.clone()),
            None => Polynomial::symbol(var.0),
        })
    }

    fn range(&self, value: &Polynomial) -> Interval {
        self.polyhedron.range(value, &self.space.types)
    }

    fn assume(&mut self, atoms: &[Atom]) -> bool {
        let is_extra = |sym: Sym| sym > self.space.first_free;
        let mut new = Vec::new();
        for atom in atoms {
            let is_about_extras = atom.polynomial().occurrences().any(is_extra);
            if is_about_extras || !self.polyhedron.entails(atom, &self.space.types) {
                new.push(atom.clone());
            }
        }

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
