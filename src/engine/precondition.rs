//! Conditions on the inputs, from atoms over the numbers of the sites to a C expression that people
//! can read.

use crate::domain::{Atom, Ranges, Sym, ZPolyhedron};
use crate::evidence::Precondition;
use crate::ir::{Expr, Program, SiteId, VarId};
use crate::model::invariants::atom_to_expr;

/// So many atoms of a conjunction are tested for redundancy. Each test builds a polyhedron.
const MOST_TESTED_ATOMS: usize = 24;

pub(super) fn site_types(program: &Program) -> Ranges {
    let ranges = program.sites.iter().map(|site| site.ty.range());
    (0..).zip(ranges).collect()
}

/// A disjunction of conjunctions of atoms over the sites, without the atoms that the others imply.
pub(super) fn precondition(
    disjuncts: &[Vec<Atom>],
    is_liberal: bool,
    varying: Vec<SiteId>,
    program: &Program,
) -> Precondition {
    let types = site_types(program);
    let input = |sym: Sym| Expr::Var(program.sites[sym as usize].ty, VarId(sym));
    let conjunction = |atoms: &Vec<Atom>| {
        let needed = without_redundancy(atoms, &types);
        Expr::all(needed.iter().map(|atom| atom_to_expr(atom, &input)))
    };

    Precondition {
        condition: Expr::any(disjuncts.iter().map(conjunction)),
        is_liberal,
        varying,
    }
}

/// An equivalent conjunction, with its linear atoms first.
fn without_redundancy(atoms: &[Atom], types: &Ranges) -> Vec<Atom> {
    let (linear, mut nonlinear): (Vec<Atom>, Vec<Atom>) = atoms
        .iter()
        .cloned()
        .partition(|atom| atom.polynomial().is_linear());

    let mut ranges = types.clone();
    ranges.propagate(&linear);
    nonlinear.retain(|atom| ranges.decides(atom) != Some(true));

    let mut kept = match ZPolyhedron::of(&linear, types) {
        Ok(Some(polyhedron)) => polyhedron.atoms(),
        _ => linear,
    };
    for index in (0..kept.len().min(MOST_TESTED_ATOMS)).rev() {
        let atom = kept.remove(index);
        if !entail(&kept, &atom, types) {
            kept.insert(index, atom);
        }
    }

    kept.extend(nonlinear);
    kept
}

fn entail(premises: &[Atom], atom: &Atom, types: &Ranges) -> bool {
    match ZPolyhedron::of(premises, types) {
        Ok(Some(polyhedron)) => polyhedron.entails(atom, types),
        _ => false,
    }
}
