//! The symbols of a model, and a supply of new ones, which come after its variables and sites.

use crate::domain::{Polynomial, Ranges, Sym};
use crate::ir::VarId;
use crate::ir::machine::Ty;
use crate::model::invariants::Space;
use std::cell::Cell;

pub(super) struct Symbols<'a> {
    pub space: &'a Space<'a>,
    next: Cell<Sym>,
}

impl<'a> Symbols<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        let program = &space.model.program;
        let first_free = (program.vars.len() + program.sites.len()) as Sym;
        Symbols {
            space,
            next: Cell::new(first_free),
        }
    }

    pub fn fresh(&self) -> Sym {
        self.next.replace(self.next.get() + 1)
    }

    pub fn ty(&self, var: VarId) -> Ty {
        self.space.model.program.vars[var].ty
    }

    /// The types of the variables that the polynomials mention.
    pub fn types<'p>(&self, polynomials: impl IntoIterator<Item = &'p Polynomial>) -> Ranges {
        polynomials
            .into_iter()
            .flat_map(Polynomial::occurrences)
            .map(|sym| (sym, self.space.types.get(sym)))
            .collect()
    }
}
