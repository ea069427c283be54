//! Join, widening and lower widening of shapes. Each works only on the symbols about which its operands differ.

use super::polyhedron::Polyhedron;
use super::{Atom, Congruence, Int, Polynomial, Ranges, Relation, Sym, ZPolyhedron};
use crate::budget::{Limited, Stop};

/// Above this many differing symbols, a join only moves the faces that its operands have.
const WIDEST_HULL: usize = 14;

impl ZPolyhedron {
    /// The convex part that two shapes share, and the symbols and atoms of what is left of each.
    fn difference(&self, other: &ZPolyhedron) -> (ZPolyhedron, Vec<Sym>, Vec<Atom>, Vec<Atom>) {
        let (ours, theirs) = (self.convex_atoms(), other.convex_atoms());
        let differing = ours
            .iter()
            .filter(|atom| !theirs.contains(atom))
            .chain(theirs.iter().filter(|atom| !ours.contains(atom)));
        let mut syms: Vec<Sym> = differing
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();
        loop {
            syms.sort_unstable();
            syms.dedup();
            let groups = self
                .groups
                .iter()
                .chain(&other.groups)
                .filter(|group| group.syms.iter().any(|sym| syms.contains(sym)));
            let more: Vec<Sym> = groups
                .flat_map(|group| &group.syms)
                .copied()
                .filter(|sym| !syms.contains(sym))
                .collect();
            if more.is_empty() {
                break;
            }
            syms.extend(more);
        }
        let mut common = self.clone();
        (common.classes, common.relations) = Default::default();
        let (left, right) = (
            common.extract(|sym| syms.contains(&sym)),
            other.clone().extract(|sym| syms.contains(&sym)),
        );
        (common, syms, left, right)
    }

    /// The congruences that hold in both shapes, for the given symbols and wherever either has one.
    fn common_congruences(&self, other: &ZPolyhedron, syms: &[Sym]) -> Vec<Atom> {
        let symbols = syms
            .iter()
            .chain(self.classes.keys())
            .chain(other.classes.keys())
            .map(|&sym| Polynomial::symbol(sym));
        let forms = symbols.chain(
            self.relations
                .iter()
                .chain(&other.relations)
                .map(|relation| relation.polynomial().clone()),
        );
        let class =
            |shape: &ZPolyhedron, form: &Polynomial| match shape.convex_range(form).as_point() {
                Some(value) => Congruence::new(Int::ZERO, value),
                None => shape.class(form),
            };
        forms
            .map(|form| Atom::in_class(&form, &class(self, &form).join(&class(other, &form))))
            .filter(Atom::is_congruence)
            .collect()
    }

    /// Adds as many of the atoms as fit; they all hold in the set that the result stands for.
    fn with_known(self, atoms: &[Atom], types: &Ranges) -> ZPolyhedron {
        let add = |shape: ZPolyhedron, atom: &Atom| {
            shape
                .assume(std::slice::from_ref(atom), types)
                .ok()
                .flatten()
                .unwrap_or(shape)
        };
        self.assume(atoms, types)
            .ok()
            .flatten()
            .unwrap_or_else(|| atoms.iter().fold(self, add))
    }

    pub fn join(&self, other: &ZPolyhedron, types: &Ranges) -> ZPolyhedron {
        let (common, syms, left, right) = self.difference(other);
        let hull = || -> Limited<Option<Vec<Atom>>> {
            if syms.len() > WIDEST_HULL {
                return Err(Stop::TooComplex);
            }
            let (Some(a), Some(b)) = (
                Polyhedron::new(syms.clone(), &left)?,
                Polyhedron::new(syms.clone(), &right)?,
            ) else {
                return Ok(None);
            };
            Ok(a.hull(&b)?.map(|hull| hull.atoms))
        };
        let mut atoms = hull().ok().flatten().unwrap_or_else(|| {
            let faces = left
                .iter()
                .chain(&right)
                .map(|atom| atom.polynomial().clone())
                .chain(syms.iter().map(|&sym| Polynomial::symbol(sym)));
            faces
                .flat_map(|face| {
                    Atom::within(
                        &face,
                        &self.convex_range(&face).join(&other.convex_range(&face)),
                    )
                })
                .collect()
        });
        // Faces with huge coefficients come from type bounds, say nothing useful, and grow with every further join.
        let is_tame = |atom: &Atom| {
            atom.polynomial()
                .terms()
                .iter()
                .all(|(monomial, c)| monomial.is_empty() || c.abs() <= Int::from(1 << 20))
        };
        if atoms
            .extract_if(.., |atom| {
                *atom.relation() == Relation::NonNegative && !is_tame(atom)
            })
            .count()
            > 0
        {
            let bounds = syms.iter().map(|&sym| Polynomial::symbol(sym));
            atoms.extend(bounds.flat_map(|sym| {
                Atom::within(
                    &sym,
                    &self.convex_range(&sym).join(&other.convex_range(&sym)),
                )
            }));
        }
        common
            .with_known(&atoms, types)
            .with_known(&self.common_congruences(other, &syms), types)
    }

    /// Holds both shapes, and repeating it ends: it keeps only stable faces and the thresholds that hold in both.
    pub fn widen(&self, next: &ZPolyhedron, thresholds: &[Atom], types: &Ranges) -> ZPolyhedron {
        let joined = self.join(next, types);
        let (common, syms, old, new) = self.difference(&joined);
        let bounds = syms
            .iter()
            .map(|&sym| Polynomial::symbol(sym))
            .flat_map(|sym| Atom::within(&sym, &self.convex_range(&sym)));
        let is_equality = |atom: &&Atom| *atom.relation() == Relation::Zero;
        // A face of the join that touches the old shape along one of that shape's own faces is that face, re-described.
        let lost_equality =
            old.iter().filter(is_equality).count() > new.iter().filter(is_equality).count();
        let redescribed = new.iter().filter(|atom| {
            is_equality(atom)
                || lost_equality
                    && self.convex_range(atom.polynomial()).as_point() == Some(&Int::ZERO)
        });
        let concerns = |atom: &&Atom| {
            atom.polynomial()
                .occurrences()
                .any(|sym| syms.contains(&sym))
        };
        let candidates = old
            .iter()
            .cloned()
            .chain(bounds)
            .flat_map(|atom| atom.inequalities())
            .chain(thresholds.iter().filter(concerns).cloned());
        let holds = |atom: &Atom| {
            joined.entails(atom, types) || self.entails(atom, types) && next.entails(atom, types)
        };
        let stable: Vec<Atom> = redescribed
            .cloned()
            .chain(candidates.filter(holds))
            .collect();
        let congruences: Vec<Atom> = joined
            .atoms()
            .into_iter()
            .filter(Atom::is_congruence)
            .collect();
        common
            .with_known(&stable, types)
            .with_known(&congruences, types)
    }

    /// Lies within both shapes, and repeating it ends: it keeps only those of its generators that `next` has.
    pub fn lower_widen(&self, next: &ZPolyhedron, types: &Ranges) -> Option<ZPolyhedron> {
        let (common, syms, old, new) = self.difference(next);
        let kept = Polyhedron::new(syms, &old)
            .ok()??
            .keep_generators_in(&new)
            .ok()??;
        let congruences = self
            .atoms()
            .into_iter()
            .chain(next.atoms())
            .filter(Atom::is_congruence);
        common
            .assume(
                &kept
                    .atoms
                    .into_iter()
                    .chain(congruences)
                    .collect::<Vec<_>>(),
                types,
            )
            .ok()?
    }
}
