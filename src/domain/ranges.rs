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

    /// Narrows the box, keeping every point that satisfies the atoms. Returns false if it finds
    /// that there is none.
    pub fn propagate(&mut self, atoms: &[Atom]) -> bool {
        for _ in 0..ROUNDS {
            let mut changed = false;
            for atom in atoms {
                let Some(narrowed) = self.revise(atom) else {
                    return false;
                };
                changed |= narrowed;
            }

            if !changed {
                break;
            }
        }
        true
    }

    /// Narrows the box by one atom. Returns whether that changed anything, or `None` if nothing is
    /// left.
    fn revise(&mut self, atom: &Atom) -> Option<bool> {
        if let Some((sym, interval, class)) = atom.as_bound() {
            let allowed = class.tighten(&interval.meet(&self.get(sym)));
            return self.restrict(sym, &allowed);
        }

        let terms = atom.polynomial().terms();
        let ranges: Vec<Interval> = terms
            .iter()
            .map(|(monomial, c)| monomial_range(monomial, &|sym| self.get(sym)).scale(c))
            .collect();
        let wanted = match (atom.truth_in(&sum_without(&ranges, None)), atom.relation()) {
            (Some(false), _) => return None,
            (Some(true), _) | (_, Relation::MultipleOf(_)) => return Some(false),
            (_, Relation::Zero) => Interval::point(Int::ZERO),
            (_, Relation::NonNegative) => Interval::at_least(0),
        };

        // Each term has to make up what the others leave of the wanted sum.
        let mut changed = false;
        for (index, (monomial, coefficient)) in terms.iter().enumerate() {
            if monomial.is_empty() {
                continue;
            }

            let others = sum_without(&ranges, Some(index));
            let allowed = wanted.sub(&others).unscale(coefficient);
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
    let least = match &other.low {
        Some(low) if low.is_positive() && !other.is_empty() => low,
        _ => return Interval::ALL,
    };

    // An end is farthest from 0 when divided by the least factor, and nearest when divided by the
    // greatest.
    let divide = |end: &Int, outward: bool, round: fn(&Int, &Int) -> Int| {
        if outward {
            round(end, least)
        } else if let Some(greatest) = &other.high {
            round(end, greatest)
        } else {
            Int::ZERO
        }
    };
    let divide_low = |low: &Int| divide(low, low.is_negative(), Int::div_ceil);
    let divide_high = |high: &Int| divide(high, high.is_positive(), Int::div_floor);
    Interval {
        low: product.low.as_ref().map(divide_low),
        high: product.high.as_ref().map(divide_high),
    }
}

fn sum_without(terms: &[Interval], skipped: Option<usize>) -> Interval {
    let mut sum = Interval::point(Int::ZERO);
    for (index, term) in terms.iter().enumerate() {
        if Some(index) != skipped {
            sum = sum.add(term);
        }
    }
    sum
}
