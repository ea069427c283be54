//! Conditions on the inputs, from atoms over the numbers of the sites to a C expression that people can read.

use crate::domain::{Atom, Ranges, ZPolyhedron};
use crate::evidence::Precondition;
use crate::ir::{Expr, Program, SiteId, VarId};
use crate::model::invariants::atom_to_expr;

pub(super) fn site_types(program: &Program) -> Ranges {
    (0..)
        .zip(program.sites.iter().map(|site| site.ty.range()))
        .collect()
}

/// A disjunction of conjunctions of atoms over the sites, without the atoms that the others imply.
pub(super) fn precondition(
    disjuncts: &[Vec<Atom>],
    is_liberal: bool,
    varying: Vec<SiteId>,
    program: &Program,
) -> Precondition {
    let types = site_types(program);
    let shortest = |atoms: &Vec<Atom>| {
        let (linear, mut rest): (Vec<Atom>, Vec<Atom>) = atoms
            .iter()
            .cloned()
            .partition(|atom| atom.polynomial().is_linear());
        let mut ranges = types.clone();
        ranges.propagate(&linear);
        rest.retain(|atom| ranges.decides(atom) != Some(true));
        let mut kept = ZPolyhedron::of(&linear, &types)
            .ok()
            .flatten()
            .map_or(linear, |shape| shape.atoms());
        for index in (0..kept.len().min(24)).rev() {
            let atom = kept.remove(index);
            if !ZPolyhedron::of(&kept, &types)
                .ok()
                .flatten()
                .is_some_and(|others| others.entails(&atom, &types))
            {
                kept.insert(index, atom);
            }
        }
        Expr::all(kept.iter().chain(&rest).map(|atom| {
            atom_to_expr(atom, &|sym| {
                Expr::Var(program.sites[sym as usize].ty, VarId(sym))
            })
        }))
    };
    Precondition {
        condition: Expr::any(disjuncts.iter().map(shortest)),
        is_liberal,
        varying,
    }
}
