//! A box: an interval for each symbol, narrowed by constraint propagation.

use super::polynomial::monomial_range;
use super::{Atom, Int, Interval, Polynomial, Relation, Sym};
use rustc_hash::FxHashMap;

/// Propagation need not converge (`x < y` and `y < x` shave one value a round), so it is cut off.
const ROUNDS: usize = 6;

/// A symbol without an entry may be anything.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ranges(FxHashMap<Sym, Interval>);

impl FromIterator<(Sym, Interval)> for Ranges {
    fn from_iter<I: IntoIterator<Item = (Sym, Interval)>>(entries: I) -> Ranges {
        Ranges(entries.into_iter().collect())
    }
}

impl Ranges {
    pub fn get(&self, sym: Sym) -> Interval {
        self.0.get(&sym).cloned().unwrap_or_default()
    }

    pub fn of(&self, polynomial: &Polynomial) -> Interval {
        polynomial.range(&|sym| self.get(sym))
    }

    pub fn decides(&self, atom: &Atom) -> Option<bool> {
        atom.truth_in(&self.of(atom.polynomial()))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Sym, &Interval)> {
        self.0.iter().map(|(sym, interval)| (*sym, interval))
    }

    /// Returns whether that changed anything, or `None` if nothing is left.
    pub fn restrict(&mut self, sym: Sym, allowed: &Interval) -> Option<bool> {
        let current = self.0.entry(sym).or_default();
        let narrowed = current.meet(allowed);
        let changed = narrowed != *current;
        *current = narrowed;
        (!current.is_empty()).then_some(changed)
    }

    /// Narrows the box, keeping every point that satisfies the atoms. Returns false if it finds that there is none.
    pub fn propagate(&mut self, atoms: &[Atom]) -> bool {
        for _ in 0..ROUNDS {
            match atoms
                .iter()
                .try_fold(false, |changed, atom| Some(self.revise(atom)? || changed))
            {
                None => return false,
                Some(false) => break,
                Some(true) => {}
            }
        }
        true
    }

    fn revise(&mut self, atom: &Atom) -> Option<bool> {
        if let Some((sym, interval, class)) = atom.as_bound() {
            return self.restrict(sym, &class.tighten(&interval.meet(&self.get(sym))));
        }
        let terms = atom.polynomial().terms();
        let ranges: Vec<Interval> = terms
            .iter()
            .map(|(monomial, c)| monomial_range(monomial, &|sym| self.get(sym)).scale(c))
            .collect();
        let sum_without = |skipped: usize| {
            ranges
                .iter()
                .enumerate()
                .filter(|(index, _)| *index != skipped)
                .fold(Interval::point(Int::ZERO), |sum, (_, term)| sum.add(term))
        };
        let wanted = match (atom.truth_in(&sum_without(usize::MAX)), atom.relation()) {
            (Some(false), _) => return None,
            (Some(true), _) | (_, Relation::MultipleOf(_)) => return Some(false),
            (_, Relation::Zero) => Interval::point(Int::ZERO),
            (_, Relation::NonNegative) => Interval::at_least(0),
        };
        let mut changed = false;
        for (index, (monomial, coefficient)) in terms
            .iter()
            .enumerate()
            .filter(|(_, term)| !term.0.is_empty())
        {
            let allowed = wanted.sub(&sum_without(index)).unscale(coefficient);
            match monomial[..] {
                [sym] => changed |= self.restrict(sym, &allowed)?,
                [a, b] if a != b => {
                    changed |= self.restrict(a, &factor_range(&allowed, &self.get(b)))?;
                    changed |= self.restrict(b, &factor_range(&allowed, &self.get(a)))?;
                }
                _ => {}
            }
        }
        Some(changed)
    }
}

/// Holds every `x` for which some `y` in `other` puts `x * y` in `product`.
fn factor_range(product: &Interval, other: &Interval) -> Interval {
    let excludes_zero = !product.contains(&Int::ZERO);
    let other = if excludes_zero && other.is_nonnegative() {
        other.meet(&Interval::at_least(1))
    } else {
        other.clone()
    };
    let Some(least) = other
        .low
        .clone()
        .filter(|low| low.is_positive() && !other.is_empty())
    else {
        return Interval::ALL;
    };
    // An end is farthest from 0 when divided by the least factor, and nearest when divided by the greatest.
    let end = |end: &Int, outward: bool, round: fn(&Int, &Int) -> Int| match (outward, &other.high)
    {
        (true, _) => round(end, &least),
        (false, Some(greatest)) => round(end, greatest),
        (false, None) => Int::ZERO,
    };
    let low = product
        .low
        .as_ref()
        .map(|low| end(low, low.is_negative(), Int::div_ceil));
    Interval {
        low,
        high: product
            .high
            .as_ref()
            .map(|high| end(high, high.is_positive(), Int::div_floor)),
    }
}
