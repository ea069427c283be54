//! The reduced product of intervals, congruences and polyhedra: a conjunction of linear atoms that
//! is not known to be empty.
//!
//! Related symbols form a group with a polyhedron of its own; a symbol related to none, such as a
//! constant, has only an interval. Type bounds are not part of it. They come as `types` to the
//! operations that need them, and reach a polyhedron only by propagation, as handing n of them over
//! would make 2^n vertices.

use super::polyhedron::Polyhedron;
use super::{Atom, Congruence, Int, Interval, Polynomial, Ranges, Relation, Sym};
use crate::budget::Limited;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct ZPolyhedron {
    /// For symbols in no group.
    pub(super) intervals: BTreeMap<Sym, Interval>,
    pub(super) groups: Vec<Arc<Polyhedron>>,
    pub(super) classes: BTreeMap<Sym, Congruence>,
    /// Congruences over several symbols.
    pub(super) relations: Vec<Atom>,
}

/// Atoms that are connected by shared symbols.
struct Component {
    /// Sorted.
    syms: Vec<Sym>,
    atoms: Vec<Atom>,
}

fn components(atoms: Vec<Atom>) -> Vec<Component> {
    let mut found: Vec<Component> = Vec::new();
    for atom in atoms {
        let own = atom.polynomial().symbols();
        let mut merged = Component {
            syms: own.clone(),
            atoms: vec![atom],
        };

        let is_connected = |other: &mut Component| other.syms.iter().any(|sym| own.contains(sym));
        for other in found.extract_if(.., is_connected) {
            merged.syms.extend(other.syms);
            merged.atoms.extend(other.atoms);
        }

        merged.syms.sort_unstable();
        merged.syms.dedup();
        found.push(merged);
    }
    found
}

impl ZPolyhedron {
    pub fn of(atoms: &[Atom], types: &Ranges) -> Limited<Option<ZPolyhedron>> {
        ZPolyhedron::default().assume(atoms, types)
    }

    /// Its equalities and inequalities.
    pub(super) fn convex_atoms(&self) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for (&sym, interval) in &self.intervals {
            atoms.extend(Atom::within(&Polynomial::symbol(sym), interval));
        }
        for group in &self.groups {
            atoms.extend_from_slice(&group.atoms);
        }
        atoms
    }

    pub fn atoms(&self) -> Vec<Atom> {
        let mut atoms = self.convex_atoms();
        for (&sym, class) in &self.classes {
            atoms.push(Atom::in_class(&Polynomial::symbol(sym), class));
        }
        atoms.extend_from_slice(&self.relations);
        atoms
    }

    fn group_of(&self, sym: Sym) -> Option<&Arc<Polyhedron>> {
        self.groups.iter().find(|group| group.syms.contains(&sym))
    }

    pub fn mentions(&self, sym: Sym) -> bool {
        self.intervals.contains_key(&sym)
            || self.group_of(sym).is_some()
            || self.has_congruence(sym)
    }

    fn has_congruence(&self, sym: Sym) -> bool {
        self.classes.contains_key(&sym) || self.relations.iter().any(|atom| atom.mentions(sym))
    }

    pub fn constant(&self, sym: Sym) -> Option<&Int> {
        self.intervals.get(&sym)?.as_point()
    }

    /// The range of a linear form with integer coefficients, by the convex part alone.
    pub(super) fn convex_range(&self, linear: &Polynomial) -> Interval {
        // A symbol in a group counts as 0 at first, as its group adds its share afterwards.
        let ungrouped = |sym| {
            if self.group_of(sym).is_some() {
                Interval::point(Int::ZERO)
            } else {
                self.intervals.get(&sym).cloned().unwrap_or_default()
            }
        };

        let mut sum = linear.range(&ungrouped);
        for group in &self.groups {
            if linear.occurrences().any(|sym| group.syms.contains(&sym)) {
                sum = sum.add(&group.range(linear));
            }
        }
        sum
    }

    /// A box around the given symbols and those related to them, within their types; `None` if that
    /// is empty.
    fn bounding_box(&self, syms: &[Sym], types: &Ranges) -> Option<Ranges> {
        let groups: Vec<_> = self
            .groups
            .iter()
            .filter(|group| syms.iter().any(|sym| group.syms.contains(sym)))
            .collect();
        let related = groups.iter().flat_map(|group| &group.syms);

        let mut ranges = Ranges::default();
        for &sym in syms.iter().chain(related) {
            let convex = self.convex_range(&Polynomial::symbol(sym));
            let mut range = convex.meet(&types.get(sym));
            if let Some(class) = self.classes.get(&sym) {
                range = class.tighten(&range);
            }
            ranges.restrict(sym, &range)?;
        }

        for group in groups {
            if !ranges.propagate(&group.atoms) {
                return None;
            }
        }
        Some(ranges)
    }

    pub fn range(&self, polynomial: &Polynomial, types: &Ranges) -> Interval {
        let Some(ranges) = self.bounding_box(&polynomial.symbols(), types) else {
            return Interval::EMPTY;
        };
        if !polynomial.is_linear() {
            return ranges.of(polynomial);
        }

        let linear = polynomial.numerator();
        let class = self.class(&linear);
        let range = self.convex_range(&linear).meet(&ranges.of(&linear));
        class.tighten(&range).unscale(polynomial.denominator())
    }

    fn class_of_symbol(&self, sym: Sym) -> Congruence {
        match self.constant(sym) {
            Some(value) => Congruence::new(Int::ZERO, value),
            None => self.classes.get(&sym).cloned().unwrap_or(Congruence::ALL),
        }
    }

    /// The class of a linear form, by what is known of each symbol alone.
    fn class_by_symbols(&self, linear: &Polynomial) -> Congruence {
        let mut sum = Congruence::constant(0);
        for (monomial, coefficient) in linear.terms() {
            let class = match monomial.first() {
                Some(&sym) => self.class_of_symbol(sym),
                None => Congruence::constant(1),
            };
            sum = sum.add(&class.scale(coefficient));
        }
        sum
    }

    /// A class that holds every value of a linear form with integer coefficients.
    pub fn class(&self, linear: &Polynomial) -> Congruence {
        let mut best = self.class_by_symbols(linear);

        // Subtracting a multiple of a known equation or congruence may cancel a symbol about which
        // little is known.
        let grouped = self.groups.iter().flat_map(|group| &group.atoms);
        for known in grouped.chain(&self.relations) {
            let modulus = match known.relation() {
                Relation::NonNegative => continue,
                Relation::Zero => Int::ZERO,
                Relation::MultipleOf(modulus) => modulus.clone(),
            };

            for (monomial, coefficient) in known.polynomial().terms() {
                if monomial.is_empty() || !coefficient.is_unit() {
                    continue;
                }
                let factor = linear.coefficient(monomial) * coefficient;
                if factor.is_zero() {
                    continue;
                }

                let rest = self.class_by_symbols(&(linear - &known.polynomial().scale(&factor)));
                let subtracted = Congruence::new(&modulus * &factor, &Int::ZERO);
                best = best.meet(&rest.add(&subtracted)).unwrap_or(best);
            }
        }
        best
    }

    /// Whether all its points satisfy the atom, or none does, if either is evident.
    pub fn decides(&self, atom: &Atom, types: &Ranges) -> Option<bool> {
        let polynomial = atom.polynomial();

        // The congruences or the convex part alone often settle it, without the cost of a bounding
        // box.
        if polynomial.is_linear() {
            if let Some(truth) = self.decides_by_class(atom) {
                return Some(truth);
            }
            if let Some(truth) = atom.truth_in(&self.convex_range(polynomial)) {
                return Some(truth);
            }
        }

        let range = self.range(polynomial, types);
        if range.is_empty() {
            return Some(true);
        }
        atom.truth_in(&range)
    }

    /// The truth of a linear congruence, if the class of its form settles that.
    fn decides_by_class(&self, atom: &Atom) -> Option<bool> {
        let Relation::MultipleOf(modulus) = atom.relation() else {
            return None;
        };
        let wanted = Congruence::new(modulus.clone(), &Int::ZERO);
        let class = self.class(atom.polynomial());

        let holds = || self.relations.contains(atom) || wanted.includes(&class);
        let is_settled = holds() || wanted.meet(&class).is_none();
        is_settled.then(holds)
    }

    pub fn entails(&self, atom: &Atom, types: &Ranges) -> bool {
        self.decides(atom, types) == Some(true)
    }

    pub fn includes(&self, other: &ZPolyhedron, types: &Ranges) -> bool {
        self.atoms().iter().all(|atom| other.entails(atom, types))
    }

    /// Takes out every atom that concerns one of the symbols, together with the rest of its group.
    pub(super) fn extract(&mut self, concerns: impl Fn(Sym) -> bool) -> Vec<Atom> {
        let groups = self
            .groups
            .extract_if(.., |group| group.syms.iter().any(|&sym| concerns(sym)));
        let mut atoms: Vec<Atom> = groups.flat_map(|group| group.atoms.clone()).collect();
        for (sym, interval) in self.intervals.extract_if(.., |&sym, _| concerns(sym)) {
            atoms.extend(Atom::within(&Polynomial::symbol(sym), &interval));
        }
        atoms
    }

    /// Takes out every congruence that mentions the symbol.
    pub(super) fn extract_congruences(&mut self, sym: Sym) -> Vec<Atom> {
        let mut atoms: Vec<Atom> = self
            .relations
            .extract_if(.., |atom| atom.mentions(sym))
            .collect();
        if let Some(class) = self.classes.remove(&sym) {
            atoms.push(Atom::in_class(&Polynomial::symbol(sym), &class));
        }
        atoms
    }

    /// The atom with numbers in place of the symbols that are constant.
    fn substitute_constants(&self, atom: &Atom) -> Atom {
        let mut constants = Vec::new();
        for sym in atom.polynomial().occurrences() {
            if let Some(value) = self.constant(sym) {
                constants.push((sym, Polynomial::constant(value.clone())));
            }
        }

        let value_of = |sym: Sym| {
            let (_, value) = constants.iter().find(|(known, _)| *known == sym)?;
            Some(value)
        };
        atom.map(|linear| linear.substitute(value_of))
    }

    /// The exact intersection with linear atoms.
    pub fn assume(&self, atoms: &[Atom], types: &Ranges) -> Limited<Option<ZPolyhedron>> {
        let mut result = self.clone();
        let mut convex = Vec::new();
        for atom in atoms {
            let atom = self.substitute_constants(atom);
            match (self.decides(&atom, types), atom.as_bound()) {
                (Some(false), _) => return Ok(None),
                (Some(true), _) => {}
                (None, Some((sym, _, class))) if atom.is_congruence() => {
                    let known = result.classes.get(&sym).unwrap_or(&Congruence::ALL);
                    let Some(both) = known.meet(&class) else {
                        return Ok(None);
                    };
                    result.classes.insert(sym, both);
                }
                _ if atom.is_congruence() => result.relations.push(atom),
                _ => convex.push(atom),
            }
        }

        let touched: Vec<Sym> = atoms
            .iter()
            .chain(&convex)
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();
        if !result.constrain(convex)? {
            return Ok(None);
        }
        result.reduce(&touched, types)
    }

    /// Adds equalities and inequalities, and rebuilds the groups that they touch. Returns false if
    /// there is no solution.
    fn constrain(&mut self, added: Vec<Atom>) -> Limited<bool> {
        let mut atoms = self.extract(|sym| added.iter().any(|atom| atom.mentions(sym)));
        atoms.extend(added);
        self.insert(atoms)
    }

    /// Adds equalities and inequalities over symbols that are in no group yet. Returns false if
    /// they have no solution.
    pub(super) fn insert(&mut self, atoms: Vec<Atom>) -> Limited<bool> {
        for Component { syms, atoms } in components(atoms) {
            if let [sym] = syms[..] {
                let mut interval = Interval::ALL;
                for (_, bound, _) in atoms.iter().filter_map(Atom::as_bound) {
                    interval = interval.meet(&bound);
                }
                if interval.is_empty() {
                    return Ok(false);
                }
                self.intervals.insert(sym, interval);
                continue;
            }

            let Some(polyhedron) = Polyhedron::new(syms, &atoms)? else {
                return Ok(false);
            };

            // Without its redundant atoms, the group may fall apart.
            let parts = components(polyhedron.atoms.clone());
            let is_connected = matches!(&parts[..], [only] if only.syms == polyhedron.syms);
            if is_connected {
                self.groups.push(Arc::new(polyhedron));
            } else if !self.insert(polyhedron.atoms)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Lets the parts of the product inform each other about the given symbols.
    fn reduce(mut self, syms: &[Sym], types: &Ranges) -> Limited<Option<ZPolyhedron>> {
        let Some(learnt) = self.sharper_bounds(syms, types) else {
            return Ok(None);
        };
        if !self.constrain(learnt)? {
            return Ok(None);
        }

        // Assuming the congruences of a constant again puts its value into them.
        let is_fixed = |&sym: &Sym| self.constant(sym).is_some() && self.has_congruence(sym);
        let fixed: Vec<Sym> = self.intervals.keys().copied().filter(is_fixed).collect();
        let mut congruences = Vec::new();
        for sym in fixed {
            congruences.extend(self.extract_congruences(sym));
        }

        if congruences.is_empty() {
            return Ok(Some(self));
        }
        self.assume(&congruences, types)
    }

    /// The bounds that the types and the classes add to the convex part; `None` if they leave no
    /// point.
    fn sharper_bounds(&self, syms: &[Sym], types: &Ranges) -> Option<Vec<Atom>> {
        let ranges = self.bounding_box(syms, types)?;

        let mut learnt = Vec::new();
        for (sym, range) in ranges.iter() {
            let symbol = Polynomial::symbol(sym);
            let known = self.convex_range(&symbol);
            let class = self.classes.get(&sym).unwrap_or(&Congruence::ALL);
            let sharper = if range.as_point().is_some() {
                range.clone()
            } else {
                class.tighten(&known)
            };
            if sharper.is_empty() || class.tighten(&sharper).is_empty() {
                return None;
            }

            // Rounding a bound in a group could go on for ever, one step at a time; a constant
            // leaves its group.
            if sharper != known && (sharper.as_point().is_some() || self.group_of(sym).is_none()) {
                learnt.extend(Atom::within(&symbol, &sharper));
            }
        }
        Some(learnt)
    }

    /// The part that has nothing to do with a symbol, and the atoms of the rest.
    pub fn split_off(&self, sym: Sym) -> (ZPolyhedron, Vec<Atom>) {
        let mut rest = self.clone();
        let mut atoms = rest.extract(|other| other == sym);
        atoms.extend(rest.extract_congruences(sym));
        (rest, atoms)
    }
}
