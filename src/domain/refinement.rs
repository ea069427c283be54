//! Growing a shape over its neighbour without leaving their union (Milanese and Miné, section 3.2).
//!
//! The paper's side conditions are not enough for an exact join, so its algorithms only propose a shape here, and an
//! integer covering test decides.

use super::{Atom, Int, Polynomial, Ranges, Relation, ZPolyhedron};

/// The most pieces into which a covering test splits a shape.
const MOST_PIECES: usize = 64;

/// Whether every integer point of `shape` is in one of `cover`. It may answer no when it cannot tell.
pub(super) fn is_covered(shape: &ZPolyhedron, cover: &[&ZPolyhedron], types: &Ranges) -> bool {
    if cover.iter().any(|member| member.includes(shape, types)) {
        return true;
    }
    let mut pieces = vec![shape.clone()];
    for member in cover {
        let atoms = member.atoms();
        pieces = pieces
            .into_iter()
            .flat_map(|piece| subtract(&piece, &atoms, types).unwrap_or(vec![piece]))
            .collect();
        if pieces.len() > MOST_PIECES {
            return false;
        }
    }
    pieces.is_empty()
}

/// The parts of a shape that violate one of the atoms; `None` if that would not help or cannot be computed.
fn subtract(shape: &ZPolyhedron, atoms: &[Atom], types: &Ranges) -> Option<Vec<ZPolyhedron>> {
    shape.assume(atoms, types).ok()??;
    let (mut inside, mut outside) = (shape.clone(), Vec::new());
    for atom in atoms {
        if !inside.entails(atom, types) {
            for negation in atom.negations()? {
                outside.extend(inside.assume(&[negation], types).ok()?);
            }
            let Some(smaller) = inside.assume(std::slice::from_ref(atom), types).ok()? else {
                break;
            };
            inside = smaller;
        }
    }
    Some(outside)
}

/// A shape larger than `own` that lies in its union with `other`.
pub(super) fn refine(
    own: &ZPolyhedron,
    other: &ZPolyhedron,
    types: &Ranges,
) -> Option<ZPolyhedron> {
    let faces: Vec<Atom> = own
        .atoms()
        .iter()
        .flat_map(|atom| {
            if atom.is_congruence() {
                vec![atom.clone()]
            } else {
                atom.inequalities()
            }
        })
        .collect();
    let (shared, crossed): (Vec<Atom>, Vec<Atom>) = faces
        .iter()
        .cloned()
        .partition(|face| other.entails(face, types));
    // A gap with integers in it cannot be bridged.
    if crossed.iter().any(|face| {
        !face.is_congruence()
            && other
                .range(face.polynomial(), types)
                .high
                .is_some_and(|high| high < Int::from(-1))
    }) && !are_neighbours(own, other)
    {
        return None;
    }
    let is_exact = |candidate: &ZPolyhedron| {
        !own.includes(candidate, types) && is_covered(candidate, &[own, other], types)
    };
    let envelope = || {
        let theirs = other.atoms().into_iter().flat_map(|atom| {
            if atom.is_congruence() {
                vec![atom]
            } else {
                atom.inequalities()
            }
        });
        ZPolyhedron::of(
            &shared
                .iter()
                .cloned()
                .chain(theirs.filter(|face| own.entails(face, types)))
                .collect::<Vec<_>>(),
            types,
        )
        .ok()?
    };
    let adjacent_singletons = || are_neighbours(own, other).then(|| own.join(other, types));
    // Algorithm 2: drop one face, and join with the part of the neighbour that the other faces allow.
    let adjacent_constraint = |face: &Atom| {
        let others: Vec<Atom> = faces
            .iter()
            .filter(|other| *other != face)
            .cloned()
            .collect();
        Some(own.join(&other.assume(&others, types).ok()??, types)).filter(is_exact)
    };
    (envelope().filter(is_exact))
        .or_else(|| adjacent_singletons().filter(is_exact))
        .or_else(|| {
            crossed
                .iter()
                .filter(|face| *face.relation() == Relation::NonNegative)
                .take(3)
                .find_map(adjacent_constraint)
        })
}

/// Algorithm 3's condition: a linear form is fixed in both shapes, to values that differ by one.
fn are_neighbours(own: &ZPolyhedron, other: &ZPolyhedron) -> bool {
    let is_next = |form: &Polynomial| {
        other
            .convex_range(form)
            .as_point()
            .is_some_and(Int::is_unit)
    };
    own.convex_atoms()
        .iter()
        .any(|atom| *atom.relation() == Relation::Zero && is_next(atom.polynomial()))
}
