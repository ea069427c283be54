//! Projection and assignment on Z-polyhedra. Both may gain points, and neither loses one.

use super::polyhedron::Polyhedron;
use super::{Atom, Int, Interval, Polynomial, Ranges, Sym, ZPolyhedron, solve_for};

/// A bound that is nearer than this to the end of its type is taken to come from a type.
const NEAR_TYPE_BOUND: i32 = 64;

fn mentions_only(atom: &Atom, keep: &impl Fn(Sym) -> bool) -> bool {
    atom.polynomial().occurrences().all(keep)
}

/// What a group says about the symbols that are kept; `None` if it has no point.
fn shadow(group: &Polyhedron, keep: &impl Fn(Sym) -> bool) -> Option<Vec<Atom>> {
    if let Ok(projected) = group.project(keep) {
        return Some(projected?.atoms);
    }

    // The exact projection is too complex, but the atoms that need none still hold.
    let unaffected = group.atoms.iter().filter(|atom| mentions_only(atom, keep));
    Some(unaffected.cloned().collect())
}

fn is_near(end: &Int, limit: Option<&Int>) -> bool {
    limit.is_some_and(|limit| (end - limit).abs() < Int::from(NEAR_TYPE_BOUND))
}

impl ZPolyhedron {
    /// Holds every point that agrees with one of its own on the symbols that are kept.
    pub fn project(&self, keep: impl Fn(Sym) -> bool, types: &Ranges) -> Option<ZPolyhedron> {
        let mut rest = self.clone();
        let affected: Vec<_> = rest
            .groups
            .extract_if(.., |group| !group.syms.iter().all(|&sym| keep(sym)))
            .collect();

        let mut implied = Vec::new();
        for group in affected {
            implied.extend(shadow(&group, &keep)?);
            let is_unsigned = |sym: Sym| types.get(sym).low == Some(Int::ZERO);
            let loses_sign = group.syms.iter().any(|&sym| !keep(sym) && is_unsigned(sym));

            for &sym in &group.syms {
                if keep(sym) {
                    // A bound that came from the type of a symbol that goes would otherwise be
                    // lost.
                    let symbol = Polynomial::symbol(sym);
                    let bounds = self.bounds_near_type(sym, loses_sign, types);
                    implied.extend(Atom::within(&symbol, &bounds));
                    implied.push(Atom::in_class(&symbol, &self.class(&symbol)));
                } else {
                    let mut congruences = rest.restate_congruences(sym, &group);
                    congruences.retain(|atom| mentions_only(atom, &keep));
                    implied.extend(congruences);
                }
            }
        }

        rest.intervals.retain(|&sym, _| keep(sym));
        rest.classes.retain(|&sym, _| keep(sym));
        rest.relations.retain(|atom| mentions_only(atom, &keep));
        rest.assume(&implied, types).unwrap_or(Some(rest))
    }

    /// Those bounds of a symbol that are near the ends of its type; `with_sign`, also a lower one
    /// that is near zero.
    fn bounds_near_type(&self, sym: Sym, with_sign: bool, types: &Ranges) -> Interval {
        let range = self.range(&Polynomial::symbol(sym), types);
        let limits = types.get(sym);
        let is_sign = |low: &Int| with_sign && is_near(low, Some(&Int::ZERO));
        Interval {
            low: range
                .low
                .filter(|low| is_near(low, limits.low.as_ref()) || is_sign(low)),
            high: range
                .high
                .filter(|high| is_near(high, limits.high.as_ref())),
        }
    }

    /// If an equality of its group defines a symbol, takes out the symbol's congruences and states
    /// them without it.
    fn restate_congruences(&mut self, sym: Sym, group: &Polyhedron) -> Vec<Atom> {
        let solution = group.atoms.iter().find_map(|atom| solve_for(atom, sym));
        let Some((value, is_integer)) = solution else {
            return Vec::new();
        };

        let mut congruences = self.extract_congruences(sym);
        for atom in &mut congruences {
            *atom = atom.replace(sym, &value);
        }
        congruences.push(is_integer);
        congruences
    }

    /// Holds every point after `sym` is given the value of a linear form; `spare` is a symbol that
    /// is not in use.
    pub fn assign(
        &self,
        sym: Sym,
        value: &Polynomial,
        spare: Sym,
        types: &Ranges,
    ) -> Option<ZPolyhedron> {
        let forgotten = || self.project(|other| other != sym, types);
        let old = Polynomial::symbol(spare);
        let new = Polynomial::symbol(sym);
        let equation = Atom::zero(&(&new - &value.replace(sym, &old)));

        if !value.mentions(sym) {
            let rest = forgotten()?;
            return rest.assume(&[equation], types).unwrap_or(Some(rest));
        }

        // An invertible assignment is a substitution of the old value, stated by the new one.
        let Some((inverse, is_integer)) = solve_for(&equation, spare) else {
            return forgotten();
        };
        let (rest, mut atoms) = self.split_off(sym);
        for atom in &mut atoms {
            *atom = atom.replace(sym, &inverse);
        }
        atoms.push(is_integer);
        rest.assume(&atoms, types).unwrap_or_else(|_| forgotten())
    }
}
