//! Polynomials over terms, modulo a power of two. A monomial is sorted, and no coefficient is 0.

use crate::logic::term::Term;
use std::collections::BTreeMap;

/// A product is given up if it may have more terms than this.
const MOST_TERMS: usize = 2000;

pub(super) const MINUS_ONE: u128 = u128::MAX;

pub(super) type Monomial = Vec<Term>;

/// Coefficients modulo 2^128 by monomial. A factor stands for the number that its term has in its
/// own type.
pub(super) type Poly = BTreeMap<Monomial, u128>;

/// `sum += factor * monomial * other`, modulo `mask + 1`.
pub(super) fn add(sum: &mut Poly, factor: u128, monomial: &[Term], other: &Poly, mask: u128) {
    for (own, coefficient) in other {
        let mut product = [monomial, own].concat();
        product.sort_unstable();

        let entry = sum.entry(product).or_default();
        *entry = entry.wrapping_add(factor.wrapping_mul(*coefficient)) & mask;
    }
    sum.retain(|_, coefficient| *coefficient != 0);
}

/// `factor * monomial * poly`.
pub(super) fn multiple(factor: u128, monomial: &[Term], poly: &Poly, mask: u128) -> Poly {
    let mut product = Poly::new();
    add(&mut product, factor, monomial, poly, mask);
    product
}

/// `coefficient * monomial`.
pub(super) fn single(coefficient: u128, monomial: &[Term], mask: u128) -> Poly {
    let one = Poly::from([(Monomial::new(), 1)]);
    multiple(coefficient, monomial, &one, mask)
}

pub(super) fn multiply(a: &Poly, b: &Poly, mask: u128) -> Option<Poly> {
    if a.len() * b.len() > MOST_TERMS {
        return None;
    }

    let mut product = Poly::new();
    for (monomial, coefficient) in a {
        add(&mut product, *coefficient, monomial, b, mask);
    }
    Some(product)
}

/// Replaces a factor by a polynomial. Gives `None` if a power of that is too large.
pub(super) fn substitute(poly: &mut Poly, factor: Term, value: &Poly, mask: u128) -> Option<()> {
    let affected: Vec<_> = poly
        .extract_if(.., |monomial, _| monomial.contains(&factor))
        .collect();

    for (monomial, coefficient) in affected {
        let (copies, others): (Monomial, Monomial) =
            monomial.iter().partition(|&&own| own == factor);
        let mut power = value.clone();
        for _ in 1..copies.len() {
            power = multiply(&power, value, mask)?;
        }
        add(poly, coefficient, &others, &power, mask);
    }
    Some(())
}

/// The quotient of two monomials, if it is one.
pub(super) fn quotient(dividend: &[Term], divisor: &[Term]) -> Option<Monomial> {
    let mut rest = dividend.to_vec();
    for factor in divisor {
        let position = rest.iter().position(|own| own == factor)?;
        rest.remove(position);
    }
    Some(rest)
}
