//! Join, widening and lower widening of Z-polyhedra. Each works only on the symbols about which its
//! operands differ.

use super::polyhedron::Polyhedron;
use super::{Atom, Congruence, Int, Polynomial, Ranges, Relation, Sym, ZPolyhedron};
use std::slice;

/// Above this many differing symbols, a join only moves the faces that its operands have.
const WIDEST_HULL: usize = 14;
/// A join drops the inequalities that have a larger coefficient.
const LARGEST_COEFFICIENT: i32 = 1 << 20;

/// The convex parts of two Z-polyhedra, split into what they share and what is left of each.
struct Difference {
    common: ZPolyhedron,
    /// The symbols of what is left.
    syms: Vec<Sym>,
    ours: Vec<Atom>,
    theirs: Vec<Atom>,
}

impl Difference {
    /// The convex hull of what is left; `None` if that is too costly or has no point.
    fn hull(&self) -> Option<Vec<Atom>> {
        if self.syms.len() > WIDEST_HULL {
            return None;
        }

        let ours = Polyhedron::new(self.syms.clone(), &self.ours).ok()?;
        let theirs = Polyhedron::new(self.syms.clone(), &self.theirs).ok()?;
        let hull = ours?.hull(&theirs?).ok()??;
        Some(hull.atoms)
    }
}

fn is_huge_inequality(atom: &Atom) -> bool {
    let is_huge = |coefficient: &Int| coefficient.abs() > Int::from(LARGEST_COEFFICIENT);
    let mut terms = atom.polynomial().terms().iter();
    *atom.relation() == Relation::NonNegative
        && terms.any(|(monomial, coefficient)| !monomial.is_empty() && is_huge(coefficient))
}

fn count_equalities(atoms: &[Atom]) -> usize {
    atoms.iter().filter(|atom| atom.is_equality()).count()
}

impl ZPolyhedron {
    fn difference(&self, other: &ZPolyhedron) -> Difference {
        let syms = self.differing_symbols(other);

        let mut common = self.clone();
        common.classes.clear();
        common.relations.clear();
        let ours = common.extract(|sym| syms.contains(&sym));
        let theirs = other.clone().extract(|sym| syms.contains(&sym));

        Difference {
            common,
            syms,
            ours,
            theirs,
        }
    }

    /// The symbols of the convex atoms that only one side has, and all that are related to them.
    fn differing_symbols(&self, other: &ZPolyhedron) -> Vec<Sym> {
        let ours = self.convex_atoms();
        let theirs = other.convex_atoms();
        let only_ours = ours.iter().filter(|atom| !theirs.contains(atom));
        let only_theirs = theirs.iter().filter(|atom| !ours.contains(atom));
        let mut syms: Vec<Sym> = only_ours
            .chain(only_theirs)
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();

        loop {
            syms.sort_unstable();
            syms.dedup();

            let mut related: Vec<Sym> = Vec::new();
            for group in self.groups.iter().chain(&other.groups) {
                if group.syms.iter().any(|sym| syms.contains(sym)) {
                    related.extend(group.syms.iter().filter(|sym| !syms.contains(sym)));
                }
            }
            if related.is_empty() {
                return syms;
            }
            syms.extend(related);
        }
    }

    /// The class of a linear form, which is one number if the convex part fixes it.
    fn sharpest_class(&self, form: &Polynomial) -> Congruence {
        match self.convex_range(form).as_point() {
            Some(value) => Congruence::new(Int::ZERO, value),
            None => self.class(form),
        }
    }

    /// The congruences that hold on both sides, for the given symbols and wherever either has one.
    fn common_congruences(&self, other: &ZPolyhedron, syms: &[Sym]) -> Vec<Atom> {
        let symbols = syms
            .iter()
            .chain(self.classes.keys())
            .chain(other.classes.keys())
            .map(|&sym| Polynomial::symbol(sym));
        let relations = self.relations.iter().chain(&other.relations);
        let related = relations.map(|relation| relation.polynomial().clone());

        let mut congruences = Vec::new();
        for form in symbols.chain(related) {
            let class = self
                .sharpest_class(&form)
                .join(&other.sharpest_class(&form));
            let atom = Atom::in_class(&form, &class);
            if atom.is_congruence() {
                congruences.push(atom);
            }
        }
        congruences
    }

    /// The bounds on a linear form that hold on both sides.
    fn common_bounds(&self, other: &ZPolyhedron, form: &Polynomial) -> Vec<Atom> {
        let range = self.convex_range(form).join(&other.convex_range(form));
        Atom::within(form, &range)
    }

    /// The box around both sides, over the given symbols.
    fn common_box(&self, other: &ZPolyhedron, syms: &[Sym]) -> Vec<Atom> {
        syms.iter()
            .flat_map(|&sym| self.common_bounds(other, &Polynomial::symbol(sym)))
            .collect()
    }

    /// A cheap stand-in for the hull: the faces of each side, moved out until they hold the other.
    fn moved_faces(&self, other: &ZPolyhedron, difference: &Difference) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for face in difference.ours.iter().chain(&difference.theirs) {
            atoms.extend(self.common_bounds(other, face.polynomial()));
        }
        atoms.extend(self.common_box(other, &difference.syms));
        atoms
    }

    /// Adds as many of the atoms as fit; they all hold in the set that the result stands for.
    fn with_known(mut self, atoms: &[Atom], types: &Ranges) -> ZPolyhedron {
        if let Ok(Some(with_all)) = self.assume(atoms, types) {
            return with_all;
        }

        for atom in atoms {
            if let Ok(Some(with_one)) = self.assume(slice::from_ref(atom), types) {
                self = with_one;
            }
        }
        self
    }

    pub fn join(&self, other: &ZPolyhedron, types: &Ranges) -> ZPolyhedron {
        let difference = self.difference(other);
        let mut atoms = difference
            .hull()
            .unwrap_or_else(|| self.moved_faces(other, &difference));

        // Faces with huge coefficients come from type bounds, say nothing useful, and grow with
        // every further join.
        let count = atoms.len();
        atoms.retain(|atom| !is_huge_inequality(atom));
        if atoms.len() < count {
            atoms.extend(self.common_box(other, &difference.syms));
        }

        let convex = difference.common.with_known(&atoms, types);
        let congruences = self.common_congruences(other, &difference.syms);
        convex.with_known(&congruences, types)
    }

    /// Holds both operands, and repeating it ends: it keeps only stable faces and the thresholds
    /// that hold in both.
    pub fn widen(&self, next: &ZPolyhedron, thresholds: &[Atom], types: &Ranges) -> ZPolyhedron {
        let joined = self.join(next, types);
        let Difference {
            common,
            syms,
            ours: old,
            theirs: new,
        } = self.difference(&joined);

        // A face of the join that touches the old operand along one of that operand's own faces is
        // that face, re-described.
        let lost_equality = count_equalities(&old) > count_equalities(&new);
        let is_old_face = |atom: &Atom| {
            let range = self.convex_range(atom.polynomial());
            range.as_point() == Some(&Int::ZERO)
        };
        let mut stable = new;
        stable.retain(|atom| atom.is_equality() || (lost_equality && is_old_face(atom)));

        // The other candidates are the old faces, the old bounds of each symbol, and the
        // thresholds.
        let bounds = syms.iter().flat_map(|&sym| {
            let symbol = Polynomial::symbol(sym);
            Atom::within(&symbol, &self.convex_range(&symbol))
        });
        let faces = old
            .into_iter()
            .chain(bounds)
            .flat_map(|atom| atom.inequalities());
        let relevant = thresholds
            .iter()
            .filter(|atom| syms.iter().any(|&sym| atom.mentions(sym)));
        for candidate in faces.chain(relevant.cloned()) {
            let holds = joined.entails(&candidate, types)
                || (self.entails(&candidate, types) && next.entails(&candidate, types));
            if holds {
                stable.push(candidate);
            }
        }

        let mut congruences = joined.atoms();
        congruences.retain(Atom::is_congruence);
        common
            .with_known(&stable, types)
            .with_known(&congruences, types)
    }

    /// Lies within both operands, and repeating it ends: it keeps only those of its generators that
    /// `next` has.
    pub fn lower_widen(&self, next: &ZPolyhedron, types: &Ranges) -> Option<ZPolyhedron> {
        let difference = self.difference(next);
        let old = Polyhedron::new(difference.syms, &difference.ours).ok()??;
        let kept = old.keep_generators_in(&difference.theirs).ok()??;

        let mut atoms = kept.atoms;
        atoms.extend(self.atoms().into_iter().filter(Atom::is_congruence));
        atoms.extend(next.atoms().into_iter().filter(Atom::is_congruence));
        difference.common.assume(&atoms, types).ok()?
    }
}
