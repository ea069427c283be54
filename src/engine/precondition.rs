//! Conditions on the inputs, from atoms over the numbers of the sites to a C expression that people
//! can read.

use crate::domain::{Atom, Int, Polynomial, Ranges, Sym, ZPolyhedron};
use crate::evidence::Precondition;
use crate::ir::machine::wrap::quadrants;
use crate::ir::{Expr, Program, SiteId, VarId};
use crate::model::invariants::atom_to_expr;
use std::collections::BTreeSet;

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
    let conjunction = |atoms: &Vec<Atom>| {
        let (atoms, types) = in_users_types(atoms, types.clone(), program);
        let input = |sym: Sym| {
            let site = &program.sites[sym as usize];
            let narrowed = site
                .narrowed_type()
                .filter(|ty| ty.range() == types.get(sym));
            Expr::Var(site.ty, VarId(sym)).convert(narrowed.unwrap_or(site.ty))
        };
        let needed = without_redundancy(&atoms, &types);
        Expr::all(needed.iter().map(|atom| atom_to_expr(atom, &input)))
    };

    Precondition {
        condition: Expr::any(disjuncts.iter().map(conjunction)),
        is_liberal,
        varying,
        ..Precondition::default()
    }
}

/// The same atoms over the variables to which inputs are assigned, and the ranges of those, where
/// the conversion only shifts all allowed values alike.
fn in_users_types(atoms: &[Atom], mut types: Ranges, program: &Program) -> (Vec<Atom>, Ranges) {
    let mut allowed = types.clone();
    allowed.propagate(atoms);

    let mut atoms = atoms.to_vec();
    let symbols: BTreeSet<Sym> = atoms
        .iter()
        .flat_map(|atom| atom.polynomial().occurrences())
        .collect();
    for sym in symbols {
        let Some(ty) = program.sites[sym as usize].narrowed_type() else {
            continue;
        };
        let Some(quadrant) = quadrants(&allowed.get(sym), ty).as_point().cloned() else {
            continue;
        };

        let result = Polynomial::symbol(sym).plus(quadrant * Int::power_of_two(ty.bits()));
        for atom in &mut atoms {
            *atom = atom.replace(sym, &result);
        }
        atoms.extend(Atom::within(&result, &types.get(sym)));
        types = types
            .iter()
            .map(|(own, range)| {
                (
                    own,
                    if own == sym {
                        ty.range()
                    } else {
                        range.clone()
                    },
                )
            })
            .collect();
    }
    (atoms, types)
}

/// An equivalent conjunction, with its linear atoms first.
pub(super) fn without_redundancy(atoms: &[Atom], types: &Ranges) -> Vec<Atom> {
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
