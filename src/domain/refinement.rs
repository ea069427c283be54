//! Growing a disjunct over its neighbour without leaving their union (Milanese and Miné, section
//! 3.2).
//!
//! The paper's side conditions are not enough for an exact join, so its algorithms only propose a
//! candidate here, and an integer covering test decides.

use super::{Atom, Int, Polynomial, Ranges, Relation, ZPolyhedron};
use std::slice;

/// The most pieces into which a covering test splits a disjunct.
const MOST_PIECES: usize = 64;
/// The most faces that one refinement tries to drop.
const MOST_DROPPED_FACES: usize = 3;

/// Whether every integer point of `disjunct` is in one of `cover`. It may answer no when it cannot
/// tell.
pub(super) fn is_covered(disjunct: &ZPolyhedron, cover: &[&ZPolyhedron], types: &Ranges) -> bool {
    if cover.iter().any(|other| other.includes(disjunct, types)) {
        return true;
    }

    let mut pieces = vec![disjunct.clone()];
    for other in cover {
        let atoms = other.atoms();
        let mut uncovered = Vec::new();
        for piece in pieces {
            match subtract(&piece, &atoms, types) {
                Some(parts) => uncovered.extend(parts),
                None => uncovered.push(piece),
            }
        }

        if uncovered.len() > MOST_PIECES {
            return false;
        }
        pieces = uncovered;
    }
    pieces.is_empty()
}

/// The parts of a piece that violate one of the atoms; `None` if that would not help or cannot be
/// computed.
fn subtract(piece: &ZPolyhedron, atoms: &[Atom], types: &Ranges) -> Option<Vec<ZPolyhedron>> {
    // Splitting a piece that the atoms do not meet would remove nothing.
    piece.assume(atoms, types).ok()??;

    let mut inside = piece.clone();
    let mut outside = Vec::new();
    for atom in atoms {
        if inside.entails(atom, types) {
            continue;
        }

        for negation in atom.negations()? {
            if let Some(part) = inside.assume(&[negation], types).ok()? {
                outside.push(part);
            }
        }
        let Some(smaller) = inside.assume(slice::from_ref(atom), types).ok()? else {
            break;
        };
        inside = smaller;
    }
    Some(outside)
}

/// Its atoms, with each equality as two inequalities.
fn faces_of(disjunct: &ZPolyhedron) -> Vec<Atom> {
    let mut faces = Vec::new();
    for atom in disjunct.atoms() {
        if atom.is_congruence() {
            faces.push(atom);
        } else {
            faces.extend(atom.inequalities());
        }
    }
    faces
}

/// Whether there are integers between a face and a disjunct that lies beyond it.
fn leaves_gap(face: &Atom, beyond: &ZPolyhedron, types: &Ranges) -> bool {
    if face.is_congruence() {
        return false;
    }
    let range = beyond.range(face.polynomial(), types);
    range.high.is_some_and(|high| high < Int::from(-1))
}

/// A disjunct larger than `own` that lies in its union with `other`.
pub(super) fn refine(
    own: &ZPolyhedron,
    other: &ZPolyhedron,
    types: &Ranges,
) -> Option<ZPolyhedron> {
    let faces = faces_of(own);
    let (shared, crossed): (Vec<Atom>, Vec<Atom>) = faces
        .iter()
        .cloned()
        .partition(|face| other.entails(face, types));

    // A gap with integers in it cannot be bridged.
    let has_gap = crossed.iter().any(|face| leaves_gap(face, other, types));
    if has_gap && !are_neighbours(own, other) {
        return None;
    }

    let is_exact = |candidate: &ZPolyhedron| {
        !own.includes(candidate, types) && is_covered(candidate, &[own, other], types)
    };

    // The envelope: the faces of each that the other satisfies.
    let mut envelope = shared;
    for face in faces_of(other) {
        if own.entails(&face, types) {
            envelope.push(face);
        }
    }
    if let Ok(Some(candidate)) = ZPolyhedron::of(&envelope, types)
        && is_exact(&candidate)
    {
        return Some(candidate);
    }

    // Algorithm 3: join adjacent singletons.
    if are_neighbours(own, other) {
        let candidate = own.join(other, types);
        if is_exact(&candidate) {
            return Some(candidate);
        }
    }

    // Algorithm 2: drop one face, and join with the part of the neighbour that the other faces
    // allow.
    let inequalities = crossed
        .iter()
        .filter(|face| *face.relation() == Relation::NonNegative);
    for dropped in inequalities.take(MOST_DROPPED_FACES) {
        let mut remaining = faces.clone();
        remaining.retain(|face| face != dropped);
        let Ok(Some(allowed)) = other.assume(&remaining, types) else {
            continue;
        };

        let candidate = own.join(&allowed, types);
        if is_exact(&candidate) {
            return Some(candidate);
        }
    }
    None
}

/// Algorithm 3's condition: a linear form is fixed in both disjuncts, to values that differ by one.
fn are_neighbours(own: &ZPolyhedron, other: &ZPolyhedron) -> bool {
    let is_next = |form: &Polynomial| {
        let range = other.convex_range(form);
        range.as_point().is_some_and(Int::is_unit)
    };
    own.convex_atoms()
        .iter()
        .any(|atom| atom.is_equality() && is_next(atom.polynomial()))
}
