//! Finite unions of shapes (Milanese and Miné, section 3.1), in two types that cannot be mixed up.
//!
//! When there are too many disjuncts, [`Over`] merges some and so may gain points; [`Under`] drops some and so may lose
//! points.

use super::refinement::{is_covered, refine};
use super::{Atom, Ranges, ZPolyhedron};

#[derive(Clone, Debug, Default)]
pub(crate) struct Over(Vec<ZPolyhedron>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Under(Vec<ZPolyhedron>);

/// Adds a disjunct unless another includes it, and drops those that it includes.
fn insert(shapes: &mut Vec<ZPolyhedron>, shape: ZPolyhedron, types: &Ranges) {
    if !shapes.iter().any(|known| known.includes(&shape, types)) {
        shapes.retain(|known| !shape.includes(known, types));
        shapes.push(shape);
    }
}

fn covers(cover: &[ZPolyhedron], shapes: &[ZPolyhedron], types: &Ranges) -> bool {
    let cover: Vec<&ZPolyhedron> = cover.iter().collect();
    shapes.iter().all(|shape| is_covered(shape, &cover, types))
}

/// How many atoms of one shape the other does not satisfy.
fn distance(a: &ZPolyhedron, b: &ZPolyhedron, types: &Ranges) -> usize {
    let missed = |a: &ZPolyhedron, b: &ZPolyhedron| {
        a.atoms()
            .iter()
            .filter(|atom| !b.entails(atom, types))
            .count()
    };
    missed(a, b) + missed(b, a)
}

impl Over {
    pub fn new(shapes: impl IntoIterator<Item = ZPolyhedron>, most: usize, types: &Ranges) -> Over {
        let mut kept: Vec<ZPolyhedron> = Vec::new();
        for mut shape in shapes {
            if kept.len() >= most && !kept.iter().any(|known| known.includes(&shape, types)) {
                let nearest = (0..kept.len()).min_by_key(|&index| {
                    if most == 1 {
                        0
                    } else {
                        distance(&kept[index], &shape, types)
                    }
                });
                shape = nearest.map_or(shape.clone(), |index| {
                    kept.remove(index).join(&shape, types)
                });
            }
            insert(&mut kept, shape, types);
        }
        Over(kept)
    }

    pub fn disjuncts(&self) -> &[ZPolyhedron] {
        &self.0
    }

    pub fn hull(&self, types: &Ranges) -> Option<ZPolyhedron> {
        self.0
            .iter()
            .cloned()
            .reduce(|hull, shape| hull.join(&shape, types))
    }

    pub fn includes(&self, other: &Over, types: &Ranges) -> bool {
        covers(&self.0, &other.0, types)
    }

    /// Definition 4: stable disjuncts stay as they are, and only the newest is widened, by all that is new. With `split`
    /// what is new becomes a disjunct of its own instead, which the caller may ask for only finitely often.
    pub fn widen(&self, next: &Over, split: bool, thresholds: &[Atom], types: &Ranges) -> Over {
        let cover: Vec<&ZPolyhedron> = self.0.iter().collect();
        let unstable = Over(
            next.0
                .iter()
                .filter(|shape| !is_covered(shape, &cover, types))
                .cloned()
                .collect(),
        );
        let (Some(new), mut shapes) = (unstable.hull(types), self.0.clone()) else {
            return self.clone();
        };
        let grown = shapes
            .pop_if(|_| !split)
            .map_or(new.clone(), |newest| newest.widen(&new, thresholds, types));
        shapes.retain(|known| !grown.includes(known, types));
        shapes.push(grown);
        Over(shapes)
    }
}

impl Under {
    /// The union, with each disjunct grown over its neighbours. If they are too many, the most constrained ones go.
    pub fn new(
        shapes: impl IntoIterator<Item = ZPolyhedron>,
        most: usize,
        types: &Ranges,
    ) -> Under {
        let mut kept: Vec<ZPolyhedron> = Vec::new();
        for mut shape in shapes {
            if kept.iter().any(|known| known.includes(&shape, types)) {
                continue;
            }
            for known in &mut kept {
                shape = refine(&shape, known, types).unwrap_or(shape);
                if let Some(grown) = (!shape.includes(known, types))
                    .then(|| refine(known, &shape, types))
                    .flatten()
                {
                    *known = grown;
                }
            }
            insert(&mut kept, shape, types);
            if kept.len() > most {
                let equalities = |shape: &ZPolyhedron| {
                    shape
                        .atoms()
                        .iter()
                        .filter(|atom| *atom.relation() == super::Relation::Zero)
                        .count()
                };
                (0..kept.len())
                    .max_by_key(|&index| equalities(&kept[index]))
                    .into_iter()
                    .for_each(|index| _ = kept.remove(index));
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

    /// The disjuncts of its intersection with a union, one by one, so that the caller can stop early.
    pub fn meet(&self, other: &[ZPolyhedron], types: &Ranges) -> impl Iterator<Item = ZPolyhedron> {
        self.0.iter().flat_map(move |a| {
            other
                .iter()
                .filter_map(move |b| a.assume(&b.atoms(), types).ok()?)
        })
    }

    /// Definition 4: stable disjuncts stay, and each of the others is widened by the first disjunct of `next` that leaves
    /// something of it. No disjunct is added and each that changes loses a generator, so repeating it ends.
    pub fn lower_widen(&self, next: &Under, types: &Ranges) -> Under {
        let cover: Vec<&ZPolyhedron> = next.0.iter().collect();
        let widen = |shape: &ZPolyhedron| match is_covered(shape, &cover, types) {
            true => Some(shape.clone()),
            false => next
                .0
                .iter()
                .find_map(|other| shape.lower_widen(other, types)),
        };
        Under(self.0.iter().filter_map(widen).collect())
    }
}
