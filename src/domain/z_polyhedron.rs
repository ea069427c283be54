//! The reduced product of intervals, congruences and polyhedra: a conjunction of linear atoms that is not known to be
//! empty.
//!
//! Related symbols form a group with a polyhedron of its own; a symbol related to none, such as a constant, has only an
//! interval. Type bounds are not part of a shape. They come as `types` to the operations that need them, and reach a
//! polyhedron only by propagation, as handing n of them over would make 2^n vertices.

use super::polyhedron::Polyhedron;
use super::{Atom, Congruence, Int, Interval, Polynomial, Ranges, Relation, Sym, solve_for};
use crate::budget::Limited;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct ZPolyhedron {
    /// For symbols in no group.
    intervals: BTreeMap<Sym, Interval>,
    pub(super) groups: Vec<Arc<Polyhedron>>,
    pub(super) classes: BTreeMap<Sym, Congruence>,
    /// Congruences over several symbols.
    pub(super) relations: Vec<Atom>,
}

/// Splits atoms into the sets that are connected by shared symbols.
fn components(atoms: Vec<Atom>) -> Vec<(Vec<Sym>, Vec<Atom>)> {
    let mut found: Vec<(Vec<Sym>, Vec<Atom>)> = Vec::new();
    for atom in atoms {
        let mut merged = (atom.polynomial().symbols(), vec![atom]);
        let own = merged.0.clone();
        for (syms, atoms) in
            found.extract_if(.., |(syms, _)| syms.iter().any(|sym| own.contains(sym)))
        {
            merged.0.extend(syms);
            merged.1.extend(atoms);
        }
        merged.0.sort_unstable();
        merged.0.dedup();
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
        let bounds = self
            .intervals
            .iter()
            .flat_map(|(&sym, interval)| Atom::within(&Polynomial::symbol(sym), interval));
        bounds
            .chain(
                self.groups
                    .iter()
                    .flat_map(|group| group.atoms.iter().cloned()),
            )
            .collect()
    }

    pub fn atoms(&self) -> Vec<Atom> {
        let classes = self
            .classes
            .iter()
            .map(|(&sym, class)| Atom::in_class(&Polynomial::symbol(sym), class));
        self.convex_atoms()
            .into_iter()
            .chain(classes)
            .chain(self.relations.iter().cloned())
            .collect()
    }

    fn group_of(&self, sym: Sym) -> Option<&Arc<Polyhedron>> {
        self.groups.iter().find(|group| group.syms.contains(&sym))
    }

    pub fn mentions(&self, sym: Sym) -> bool {
        self.intervals.contains_key(&sym)
            || self.classes.contains_key(&sym)
            || self.group_of(sym).is_some()
            || self.relations.iter().any(|r| r.mentions(sym))
    }

    pub fn constant(&self, sym: Sym) -> Option<&Int> {
        self.intervals.get(&sym)?.as_point()
    }

    /// The range of a linear form with integer coefficients, by the convex part alone.
    pub(super) fn convex_range(&self, linear: &Polynomial) -> Interval {
        let groups = self
            .groups
            .iter()
            .filter(|group| linear.occurrences().any(|sym| group.syms.contains(&sym)));
        let alone = |sym| {
            if self.group_of(sym).is_some() {
                Interval::point(Int::ZERO)
            } else {
                self.intervals.get(&sym).cloned().unwrap_or_default()
            }
        };
        groups.fold(linear.range(&alone), |sum, group| {
            sum.add(&group.range(linear))
        })
    }

    /// A box around the given symbols and those related to them, within their types; `None` if that is empty.
    fn bounding_box(&self, syms: &[Sym], types: &Ranges) -> Option<Ranges> {
        let groups: Vec<_> = self
            .groups
            .iter()
            .filter(|group| syms.iter().any(|sym| group.syms.contains(sym)))
            .collect();
        let mut ranges = Ranges::default();
        for &sym in syms
            .iter()
            .chain(groups.iter().flat_map(|group| &group.syms))
        {
            let range = self
                .convex_range(&Polynomial::symbol(sym))
                .meet(&types.get(sym));
            ranges.restrict(
                sym,
                &self
                    .classes
                    .get(&sym)
                    .map_or(range.clone(), |class| class.tighten(&range)),
            )?;
        }
        groups
            .iter()
            .all(|group| ranges.propagate(&group.atoms))
            .then_some(ranges)
    }

    pub fn range(&self, polynomial: &Polynomial, types: &Ranges) -> Interval {
        let Some(ranges) = self.bounding_box(&polynomial.symbols(), types) else {
            return Interval::EMPTY;
        };
        if !polynomial.is_linear() {
            return ranges.of(polynomial);
        }
        let linear = polynomial.numerator();
        self.class(&linear)
            .tighten(&self.convex_range(&linear).meet(&ranges.of(&linear)))
            .unscale(polynomial.denominator())
    }

    /// A class that holds every value of a linear form with integer coefficients.
    pub fn class(&self, linear: &Polynomial) -> Congruence {
        let by_symbols = |linear: &Polynomial| {
            let of = |sym: Sym| {
                self.constant(sym)
                    .map(|value| Congruence::new(Int::ZERO, value))
                    .or(self.classes.get(&sym).cloned())
            };
            let term = |monomial: &[Sym]| {
                monomial.first().map_or(Congruence::constant(1), |&sym| {
                    of(sym).unwrap_or(Congruence::ALL)
                })
            };
            linear
                .terms()
                .iter()
                .fold(Congruence::constant(0), |sum, (monomial, c)| {
                    sum.add(&term(monomial).scale(c))
                })
        };
        let mut best = by_symbols(linear);
        // Subtracting a multiple of a known equation or congruence may cancel a symbol about which little is known.
        for known in self
            .groups
            .iter()
            .flat_map(|group| &group.atoms)
            .chain(&self.relations)
        {
            let modulus = match known.relation() {
                Relation::NonNegative => continue,
                Relation::Zero => Int::ZERO,
                Relation::MultipleOf(modulus) => modulus.clone(),
            };
            for (monomial, own) in known
                .polynomial()
                .terms()
                .iter()
                .filter(|(m, own)| !m.is_empty() && own.is_unit())
            {
                let factor = linear.coefficient(monomial) * own;
                if !factor.is_zero() {
                    let rest = by_symbols(&(linear - &known.polynomial().scale(&factor)));
                    best = best
                        .meet(&rest.add(&Congruence::new(&modulus * &factor, &Int::ZERO)))
                        .unwrap_or(best);
                }
            }
        }
        best
    }

    /// Whether all its points satisfy the atom, or none does, if either is evident.
    pub fn decides(&self, atom: &Atom, types: &Ranges) -> Option<bool> {
        let linear = atom.polynomial();
        if let (Relation::MultipleOf(modulus), true) = (atom.relation(), linear.is_linear()) {
            let (wanted, class) = (
                Congruence::new(modulus.clone(), &Int::ZERO),
                self.class(linear),
            );
            if self.relations.contains(atom)
                || wanted.includes(&class)
                || wanted.meet(&class).is_none()
            {
                return Some(self.relations.contains(atom) || wanted.includes(&class));
            }
        }
        let quick = linear
            .is_linear()
            .then(|| atom.truth_in(&self.convex_range(linear)))
            .flatten();
        quick.or_else(|| {
            Some(self.range(linear, types)).and_then(|range| {
                if range.is_empty() {
                    Some(true)
                } else {
                    atom.truth_in(&range)
                }
            })
        })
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

    fn extract_congruences(&mut self, sym: Sym) -> Vec<Atom> {
        let class = self
            .classes
            .remove(&sym)
            .map(|class| Atom::in_class(&Polynomial::symbol(sym), &class));
        self.relations
            .extract_if(.., |relation| relation.mentions(sym))
            .chain(class)
            .collect()
    }

    /// The exact intersection with linear atoms.
    pub fn assume(&self, atoms: &[Atom], types: &Ranges) -> Limited<Option<ZPolyhedron>> {
        let (mut shape, mut convex) = (self.clone(), Vec::new());
        for atom in atoms {
            let constants: Vec<_> = atom
                .polynomial()
                .occurrences()
                .filter_map(|sym| Some((sym, Polynomial::constant(self.constant(sym)?.clone()))))
                .collect();
            let atom = atom.map(|linear| {
                linear.substitute(|sym| {
                    constants
                        .iter()
                        .find(|known| known.0 == sym)
                        .map(|known| &known.1)
                })
            });
            match (self.decides(&atom, types), atom.as_bound()) {
                (Some(false), _) => return Ok(None),
                (Some(true), _) => {}
                (None, Some((sym, _, class))) if atom.is_congruence() => {
                    let Some(both) = shape
                        .classes
                        .get(&sym)
                        .unwrap_or(&Congruence::ALL)
                        .meet(&class)
                    else {
                        return Ok(None);
                    };
                    shape.classes.insert(sym, both);
                }
                _ if atom.is_congruence() => shape.relations.push(atom),
                _ => convex.push(atom),
            }
        }
        let mut touched: Vec<Sym> = atoms
            .iter()
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();
        touched.extend(
            convex
                .iter()
                .flat_map(|atom| atom.polynomial().occurrences()),
        );
        let old = shape.extract(|sym| convex.iter().any(|atom| atom.mentions(sym)));
        if !shape.insert([old, convex].concat())? {
            return Ok(None);
        }
        shape.reduce(&touched, types)
    }

    /// Adds equalities and inequalities over symbols that are in no group yet. Returns false if they have no solution.
    pub(super) fn insert(&mut self, atoms: Vec<Atom>) -> Limited<bool> {
        for (syms, atoms) in components(atoms) {
            if let [sym] = syms[..] {
                let interval = atoms
                    .iter()
                    .filter_map(Atom::as_bound)
                    .fold(Interval::ALL, |all, (_, bound, _)| all.meet(&bound));
                if interval.is_empty() {
                    return Ok(false);
                }
                self.intervals.insert(sym, interval);
                continue;
            }
            let Some(polyhedron) = Polyhedron::new(syms, &atoms)? else {
                return Ok(false);
            };
            let parts = components(polyhedron.atoms.clone());
            if parts.len() == 1 && parts[0].0 == polyhedron.syms {
                self.groups.push(Arc::new(polyhedron));
            } else if !self.insert(polyhedron.atoms)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Lets the parts of the product inform each other about the given symbols.
    fn reduce(mut self, syms: &[Sym], types: &Ranges) -> Limited<Option<ZPolyhedron>> {
        let Some(ranges) = self.bounding_box(syms, types) else {
            return Ok(None);
        };
        let mut learnt = Vec::new();
        for (sym, range) in ranges.iter() {
            let known = self.convex_range(&Polynomial::symbol(sym));
            let class = self.classes.get(&sym).unwrap_or(&Congruence::ALL);
            let sharper = if range.as_point().is_some() {
                range.clone()
            } else {
                class.tighten(&known)
            };
            if sharper.is_empty() || class.tighten(&sharper).is_empty() {
                return Ok(None);
            }
            // Rounding a bound in a group could go on for ever, one step at a time; a constant leaves its group.
            if sharper != known && (sharper.as_point().is_some() || self.group_of(sym).is_none()) {
                learnt.extend(Atom::within(&Polynomial::symbol(sym), &sharper));
            }
        }
        let old = self.extract(|sym| learnt.iter().any(|atom| atom.mentions(sym)));
        if !self.insert([old, learnt].concat())? {
            return Ok(None);
        }
        let is_fixed = |sym: &Sym| {
            self.constant(*sym).is_some()
                && (self.classes.contains_key(sym)
                    || self.relations.iter().any(|r| r.mentions(*sym)))
        };
        let fixed: Vec<Sym> = self.intervals.keys().copied().filter(is_fixed).collect();
        let congruences: Vec<Atom> = fixed
            .into_iter()
            .flat_map(|sym| self.extract_congruences(sym))
            .collect();
        if congruences.is_empty() {
            Ok(Some(self))
        } else {
            self.assume(&congruences, types)
        }
    }

    /// The part that has nothing to do with a symbol, and the atoms of the rest.
    pub fn split_off(&self, sym: Sym) -> (ZPolyhedron, Vec<Atom>) {
        let mut rest = self.clone();
        let atoms = [
            rest.extract(|other| other == sym),
            rest.extract_congruences(sym),
        ]
        .concat();
        (rest, atoms)
    }

    /// Holds every point that agrees with one of its own on the symbols that are kept.
    pub fn project(&self, keep: impl Fn(Sym) -> bool, types: &Ranges) -> Option<ZPolyhedron> {
        let (mut shape, mut implied) = (self.clone(), Vec::new());
        for group in shape
            .groups
            .extract_if(.., |group| !group.syms.iter().all(|&sym| keep(sym)))
            .collect::<Vec<_>>()
        {
            let unrelated = || {
                group
                    .atoms
                    .iter()
                    .filter(|atom| atom.polynomial().occurrences().all(&keep))
                    .cloned()
                    .collect()
            };
            implied.extend(group.project(&keep).map_or_else(
                |_| Some(unrelated()),
                |shadow| shadow.map(|shadow| shadow.atoms),
            )?);
            for &sym in &group.syms {
                let symbol = Polynomial::symbol(sym);
                if keep(sym) {
                    // A bound that came from the type of a symbol that goes would otherwise be lost.
                    let (range, own) = (self.range(&symbol, types), types.get(sym));
                    let is_close = |end: &Option<Int>, limit: &Option<Int>| {
                        end.as_ref()
                            .zip(limit.as_ref())
                            .is_some_and(|(a, b)| (a - b).abs() < Int::from(64))
                    };
                    let range = Interval {
                        low: range.low.clone().filter(|_| is_close(&range.low, &own.low)),
                        high: range
                            .high
                            .clone()
                            .filter(|_| is_close(&range.high, &own.high)),
                    };
                    implied.extend(Atom::within(&symbol, &range));
                    implied.push(Atom::in_class(&symbol, &self.class(&symbol)));
                } else if let Some((value, is_integer)) =
                    group.atoms.iter().find_map(|atom| solve_for(atom, sym))
                {
                    let congruences = shape
                        .extract_congruences(sym)
                        .into_iter()
                        .map(|atom| atom.replace(sym, &value));
                    implied.extend(
                        congruences
                            .chain([is_integer])
                            .filter(|atom| atom.polynomial().occurrences().all(&keep)),
                    );
                }
            }
        }
        shape.intervals.retain(|&sym, _| keep(sym));
        shape.classes.retain(|&sym, _| keep(sym));
        shape
            .relations
            .retain(|relation| relation.polynomial().occurrences().all(&keep));
        shape.assume(&implied, types).unwrap_or(Some(shape))
    }

    /// Holds every point after `sym` is given the value of a linear form; `spare` is a symbol that is not in use.
    pub fn assign(
        &self,
        sym: Sym,
        value: &Polynomial,
        spare: Sym,
        types: &Ranges,
    ) -> Option<ZPolyhedron> {
        let forgotten = || self.project(|other| other != sym, types);
        let (old, new) = (Polynomial::symbol(spare), Polynomial::symbol(sym));
        let equation = Atom::zero(&(&new - &value.replace(sym, &old)));
        if !value.mentions(sym) {
            let rest = forgotten()?;
            return rest.assume(&[equation], types).unwrap_or(Some(rest));
        }
        let Some((inverse, is_integer)) = solve_for(&equation, spare) else {
            return forgotten();
        };
        let (rest, atoms) = self.split_off(sym);
        let moved: Vec<Atom> = atoms
            .iter()
            .map(|atom| atom.replace(sym, &inverse))
            .chain([is_integer])
            .collect();
        rest.assume(&moved, types).unwrap_or_else(|_| forgotten())
    }
}
