//! Finite unions of Z-polyhedra (Milanese and Miné, section 3.1), in two types that cannot be mixed
//! up.
//!
//! When there are too many disjuncts, [`Over`] merges some and so may gain points; [`Under`] drops
//! some and so may lose points.

use super::refinement::{is_covered, refine};
use super::{Atom, Ranges, ZPolyhedron};

#[derive(Clone, Debug, Default)]
pub(crate) struct Over(Vec<ZPolyhedron>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Under(Vec<ZPolyhedron>);

fn is_subsumed(disjunct: &ZPolyhedron, union: &[ZPolyhedron], types: &Ranges) -> bool {
    union.iter().any(|known| known.includes(disjunct, types))
}

/// Adds a disjunct unless another includes it, and drops those that it includes.
fn insert(union: &mut Vec<ZPolyhedron>, disjunct: ZPolyhedron, types: &Ranges) {
    if !is_subsumed(&disjunct, union, types) {
        union.retain(|known| !disjunct.includes(known, types));
        union.push(disjunct);
    }
}

fn covers(cover: &[ZPolyhedron], union: &[ZPolyhedron], types: &Ranges) -> bool {
    let cover: Vec<&ZPolyhedron> = cover.iter().collect();
    union
        .iter()
        .all(|disjunct| is_covered(disjunct, &cover, types))
}

/// How many atoms of each disjunct the other does not satisfy.
fn distance(a: &ZPolyhedron, b: &ZPolyhedron, types: &Ranges) -> usize {
    let missed = |own: &ZPolyhedron, other: &ZPolyhedron| {
        let atoms = own.atoms();
        atoms
            .iter()
            .filter(|atom| !other.entails(atom, types))
            .count()
    };
    missed(a, b) + missed(b, a)
}

fn count_equalities(disjunct: &ZPolyhedron) -> usize {
    let atoms = disjunct.atoms();
    atoms.iter().filter(|atom| atom.is_equality()).count()
}

impl Over {
    /// The union. Once it has `most` disjuncts, each further one is joined with the nearest.
    pub fn new(
        disjuncts: impl IntoIterator<Item = ZPolyhedron>,
        most: usize,
        types: &Ranges,
    ) -> Over {
        let mut kept: Vec<ZPolyhedron> = Vec::new();
        for mut disjunct in disjuncts {
            if kept.len() >= most && !is_subsumed(&disjunct, &kept, types) {
                let nearest = if most == 1 {
                    Some(0)
                } else {
                    (0..kept.len()).min_by_key(|&index| distance(&kept[index], &disjunct, types))
                };
                if let Some(index) = nearest {
                    disjunct = kept.remove(index).join(&disjunct, types);
                }
            }
            insert(&mut kept, disjunct, types);
        }
        Over(kept)
    }

    pub fn disjuncts(&self) -> &[ZPolyhedron] {
        &self.0
    }

    pub fn hull(&self, types: &Ranges) -> Option<ZPolyhedron> {
        let disjuncts = self.0.iter().cloned();
        disjuncts.reduce(|hull, disjunct| hull.join(&disjunct, types))
    }

    pub fn includes(&self, other: &Over, types: &Ranges) -> bool {
        covers(&self.0, &other.0, types)
    }

    /// Definition 4: stable disjuncts stay as they are, and only the newest is widened, by all that
    /// is new. With `split` what is new becomes a disjunct of its own instead, which the caller may
    /// ask for only finitely often.
    pub fn widen(&self, next: &Over, split: bool, thresholds: &[Atom], types: &Ranges) -> Over {
        let cover: Vec<&ZPolyhedron> = self.0.iter().collect();
        let unstable = next
            .0
            .iter()
            .filter(|disjunct| !is_covered(disjunct, &cover, types));
        let Some(mut grown) = Over(unstable.cloned().collect()).hull(types) else {
            return self.clone();
        };

        let mut kept = self.0.clone();
        if !split && let Some(newest) = kept.pop() {
            grown = newest.widen(&grown, thresholds, types);
        }

        kept.retain(|known| !grown.includes(known, types));
        kept.push(grown);
        Over(kept)
    }
}

impl Under {
    /// The union, with each disjunct grown over its neighbours. If they are too many, the most
    /// constrained ones go.
    pub fn new(
        disjuncts: impl IntoIterator<Item = ZPolyhedron>,
        most: usize,
        types: &Ranges,
    ) -> Under {
        let mut kept: Vec<ZPolyhedron> = Vec::new();
        for mut disjunct in disjuncts {
            if is_subsumed(&disjunct, &kept, types) {
                continue;
            }

            for known in &mut kept {
                if let Some(grown) = refine(&disjunct, known, types) {
                    disjunct = grown;
                }
                if !disjunct.includes(known, types)
                    && let Some(grown) = refine(known, &disjunct, types)
                {
                    *known = grown;
                }
            }
            insert(&mut kept, disjunct, types);

            if kept.len() > most {
                let thinnest = (0..kept.len()).max_by_key(|&index| count_equalities(&kept[index]));
                if let Some(index) = thinnest {
                    kept.remove(index);
                }
            }
        }
        Under(kept)
    }

    pub fn disjuncts(&self) -> &[ZPolyhedron] {
        &self.0
    }

    pub fn includes(&self, other: &Under, types: &Ranges) -> bool {
        covers(&self.0, &other.0, types)
    }

    /// The disjuncts of its intersection with a union, one by one, so that the caller can stop
    /// early.
    pub fn meet(&self, other: &[ZPolyhedron], types: &Ranges) -> impl Iterator<Item = ZPolyhedron> {
        self.0.iter().flat_map(move |ours| {
            other
                .iter()
                .filter_map(move |theirs| ours.assume(&theirs.atoms(), types).ok()?)
        })
    }

    /// Definition 4: stable disjuncts stay, and each of the others is widened by the first disjunct
    /// of `next` that leaves something of it. No disjunct is added and each that changes loses a
    /// generator, so repeating it ends.
    pub fn lower_widen(&self, next: &Under, types: &Ranges) -> Under {
        let cover: Vec<&ZPolyhedron> = next.0.iter().collect();

        let mut kept = Vec::new();
        for disjunct in &self.0 {
            let widen_by = |other| disjunct.lower_widen(other, types);
            if is_covered(disjunct, &cover, types) {
                kept.push(disjunct.clone());
            } else if let Some(widened) = next.0.iter().find_map(widen_by) {
                kept.push(widened);
            }
        }
        Under(kept)
    }
}
