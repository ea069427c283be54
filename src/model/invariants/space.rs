//! The symbols of a model.
//!
//! A variable is the symbol with its own number. After the variables, each input site has a symbol
//! for its time-invariant stream (Milanese and Miné, section 2.3).

use super::notation::atom_to_expr;
use crate::domain::{Ranges, Sym, ZPolyhedron};
use crate::ir::machine::Ty;
use crate::ir::{Expr, SiteId, VarId};
use crate::model::Model;

/// The symbols of a model, and their types.
pub(crate) struct Space<'a> {
    pub model: &'a Model,
    pub types: Ranges,
    /// Whether runs with undefined behaviour are left out.
    pub strict: bool,
    pub(super) first_free: Sym,
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, strict: bool) -> Self {
        let program = &model.program;
        let variables = program.vars.iter().map(|var| var.ty);
        let streams = program.sites.iter().map(|site| site.ty);
        let ranges = variables.chain(streams).map(Ty::range);
        Space {
            model,
            types: (0..).zip(ranges).collect(),
            strict,
            first_free: (program.vars.len() + program.sites.len()) as Sym,
        }
    }

    pub fn stream(&self, site: SiteId) -> Sym {
        self.model.program.vars.len() as Sym + site.0
    }

    /// A symbol as a variable; a stream is one past the model's own.
    pub fn expr(&self, sym: Sym) -> Expr {
        let program = &self.model.program;
        let ty = match program.vars.get(sym as usize) {
            Some(var) => var.ty,
            None => program.sites[sym as usize - program.vars.len()].ty,
        };
        Expr::Var(ty, VarId(sym))
    }

    pub fn to_expr(&self, polyhedron: &ZPolyhedron) -> Expr {
        let symbol = |sym: Sym| self.expr(sym);
        let atoms = polyhedron.atoms();
        Expr::all(atoms.iter().map(|atom| atom_to_expr(atom, &symbol)))
    }
}
