//! Polynomials with rational coefficients over numbered integer symbols.
//!
//! The terms are sorted, none is zero, and their common denominator is positive and in lowest
//! terms, so equal polynomials are equal as data.

use super::number::owned_operands;
use super::{Int, Interval};
use smallvec::SmallVec;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

pub(crate) type Sym = u32;
/// A sorted product of symbols; the empty one is 1.
pub(crate) type Monomial = SmallVec<[Sym; 4]>;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Polynomial {
    terms: Vec<(Monomial, Int)>,
    denominator: Int,
}

impl Polynomial {
    pub const ZERO: Polynomial = Polynomial {
        terms: Vec::new(),
        denominator: Int::ONE,
    };

    pub fn new(mut terms: Vec<(Monomial, Int)>, mut denominator: Int) -> Polynomial {
        // Collect like terms.
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = &kept.1 + &later.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());

        // Cancel the common factor, with the sign that leaves the denominator positive.
        if denominator != Int::ONE {
            let mut common = denominator.abs();
            for (_, coefficient) in &terms {
                common = common.gcd(coefficient);
            }
            if denominator.is_negative() {
                common = -common;
            }

            for (_, coefficient) in &mut terms {
                *coefficient = coefficient.div_floor(&common);
            }
            denominator = denominator.div_floor(&common);
        }
        Polynomial { terms, denominator }
    }

    /// The terms are already in normal form.
    fn integral(terms: Vec<(Monomial, Int)>) -> Polynomial {
        Polynomial {
            terms,
            denominator: Int::ONE,
        }
    }

    pub fn constant(value: impl Into<Int>) -> Polynomial {
        Polynomial::new(vec![(Monomial::new(), value.into())], Int::ONE)
    }

    pub fn symbol(sym: Sym) -> Polynomial {
        Polynomial::integral(vec![(Monomial::from_slice(&[sym]), Int::ONE)])
    }

    /// The terms of the numerator.
    pub fn terms(&self) -> &[(Monomial, Int)] {
        &self.terms
    }

    pub fn denominator(&self) -> &Int {
        &self.denominator
    }

    pub fn numerator(&self) -> Polynomial {
        Polynomial::integral(self.terms.clone())
    }

    /// The numerator's coefficient of a monomial.
    pub fn coefficient(&self, monomial: &[Sym]) -> Int {
        self.terms
            .iter()
            .find(|term| *term.0 == *monomial)
            .map_or(Int::ZERO, |term| term.1.clone())
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn degree(&self) -> usize {
        self.terms
            .iter()
            .map(|(monomial, _)| monomial.len())
            .max()
            .unwrap_or(0)
    }

    pub fn is_linear(&self) -> bool {
        self.degree() <= 1
    }

    pub fn mentions(&self, sym: Sym) -> bool {
        self.terms
            .iter()
            .any(|(monomial, _)| monomial.contains(&sym))
    }

    /// With repetitions.
    pub fn occurrences(&self) -> impl Iterator<Item = Sym> + '_ {
        self.terms
            .iter()
            .flat_map(|(monomial, _)| monomial.iter().copied())
    }

    pub fn symbols(&self) -> Vec<Sym> {
        let mut symbols: Vec<Sym> = self.occurrences().collect();
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    /// The numerator's coefficient of a symbol that occurs only alone and in the first power.
    pub fn linear_coefficient(&self, sym: Sym) -> Option<Int> {
        let mut terms = self
            .terms
            .iter()
            .filter(|(monomial, _)| monomial.contains(&sym));
        let (monomial, coefficient) = terms.next()?;

        let is_alone = monomial.len() == 1 && terms.next().is_none();
        is_alone.then(|| coefficient.clone())
    }

    /// The coefficients of the powers of a symbol, from the power 0 up.
    pub fn powers_of(&self, sym: Sym) -> Vec<Polynomial> {
        let mut by_power = vec![Vec::new()];
        for (monomial, coefficient) in &self.terms {
            let rest: Monomial = monomial
                .iter()
                .copied()
                .filter(|&other| other != sym)
                .collect();
            let power = monomial.len() - rest.len();
            by_power.resize(by_power.len().max(power + 1), Vec::new());
            by_power[power].push((rest, coefficient.clone()));
        }
        by_power
            .into_iter()
            .map(|terms| Polynomial::new(terms, self.denominator.clone()))
            .collect()
    }

    pub fn map_coefficients(&self, mut change: impl FnMut(&Monomial, &Int) -> Int) -> Polynomial {
        let terms = self
            .terms
            .iter()
            .map(|(monomial, coefficient)| (monomial.clone(), change(monomial, coefficient)));
        Polynomial::new(terms.collect(), self.denominator.clone())
    }

    pub fn scale(&self, factor: &Int) -> Polynomial {
        self.map_coefficients(|_, coefficient| coefficient * factor)
    }

    /// Exact division by a number that is not 0.
    pub fn divide(&self, divisor: &Int) -> Polynomial {
        Polynomial::new(self.terms.clone(), &self.denominator * divisor)
    }

    pub fn plus(&self, value: impl Into<Int>) -> Polynomial {
        self + &Polynomial::constant(value)
    }

    /// Replaces symbols, all at once.
    pub fn substitute<'a>(&self, value: impl Fn(Sym) -> Option<&'a Polynomial>) -> Polynomial {
        let mut unchanged = Vec::with_capacity(self.terms.len());
        let mut changed = Polynomial::ZERO;
        for (monomial, coefficient) in &self.terms {
            let rest: Monomial = monomial
                .iter()
                .copied()
                .filter(|&sym| value(sym).is_none())
                .collect();
            if rest.len() == monomial.len() {
                unchanged.push((rest, coefficient.clone()));
                continue;
            }

            let mut product = Polynomial::integral(vec![(rest, coefficient.clone())]);
            for factor in monomial.iter().filter_map(|&sym| value(sym)) {
                product = product * factor;
            }
            changed = changed + product;
        }

        if unchanged.len() == self.terms.len() {
            return self.clone();
        }
        let numerator = changed + Polynomial::integral(unchanged);
        numerator.divide(&self.denominator)
    }

    pub fn replace(&self, sym: Sym, value: &Polynomial) -> Polynomial {
        self.substitute(|other| (other == sym).then_some(value))
    }

    /// The value at a point, rounded down.
    pub fn evaluate(&self, value: &impl Fn(Sym) -> Int) -> Int {
        let mut sum = Int::ZERO;
        for (monomial, coefficient) in &self.terms {
            let mut product = coefficient.clone();
            for &sym in monomial {
                product = product * value(sym);
            }
            sum = sum + product;
        }
        sum.div_floor(&self.denominator)
    }

    /// Holds all its integer values when the symbols are in their ranges.
    pub fn range(&self, of: &impl Fn(Sym) -> Interval) -> Interval {
        let mut sum = Interval::point(Int::ZERO);
        for (monomial, coefficient) in &self.terms {
            let term = monomial_range(monomial, of).scale(coefficient);
            sum = sum.add(&term);
        }
        sum.unscale(&self.denominator)
    }

    /// The sum of its values for `sym` from 0 to one below `sym`, by Newton's forward differences.
    pub fn sum_below(&self, sym: Sym) -> Polynomial {
        let next = Polynomial::symbol(sym).plus(1);
        let mut sum = Polynomial::ZERO;
        let mut difference = self.clone();
        let mut binomial = Polynomial::constant(1);
        for order in 0.. {
            if difference.is_zero() {
                break;
            }

            // The difference of this order at 0 counts `sym` choose `order + 1` times.
            let factor = Polynomial::symbol(sym).plus(-order);
            binomial = (binomial * factor).divide(&Int::from(order + 1));
            sum = sum + difference.replace(sym, &Polynomial::ZERO) * &binomial;
            difference = difference.replace(sym, &next) - difference;
        }
        sum
    }
}

pub(super) fn monomial_range(monomial: &[Sym], of: &impl Fn(Sym) -> Interval) -> Interval {
    let powers = monomial.chunk_by(|a, b| a == b).map(|run| {
        if run.len() == 1 {
            of(run[0])
        } else {
            of(run[0]).pow(run.len())
        }
    });
    powers
        .reduce(|product, factor| product.mul(&factor))
        .unwrap_or(Interval::point(Int::ONE))
}

impl Add<&Polynomial> for &Polynomial {
    type Output = Polynomial;
    fn add(self, other: &Polynomial) -> Polynomial {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        for (monomial, coefficient) in &self.terms {
            terms.push((monomial.clone(), coefficient * &other.denominator));
        }
        for (monomial, coefficient) in &other.terms {
            terms.push((monomial.clone(), coefficient * &self.denominator));
        }
        Polynomial::new(terms, &self.denominator * &other.denominator)
    }
}

impl Sub<&Polynomial> for &Polynomial {
    type Output = Polynomial;
    fn sub(self, other: &Polynomial) -> Polynomial {
        self + &-other
    }
}

impl Mul<&Polynomial> for &Polynomial {
    type Output = Polynomial;
    fn mul(self, other: &Polynomial) -> Polynomial {
        let mut terms = Vec::with_capacity(self.terms.len() * other.terms.len());
        for (left, a) in &self.terms {
            for (right, b) in &other.terms {
                let mut monomial: Monomial = left.iter().chain(right).copied().collect();
                monomial.sort_unstable();
                terms.push((monomial, a * b));
            }
        }
        Polynomial::new(terms, &self.denominator * &other.denominator)
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;
    fn neg(self) -> Polynomial {
        let terms = self
            .terms
            .iter()
            .map(|(monomial, coefficient)| (monomial.clone(), -coefficient));
        Polynomial {
            terms: terms.collect(),
            denominator: self.denominator.clone(),
        }
    }
}
owned_operands!(Polynomial, Add, add);
owned_operands!(Polynomial, Sub, sub);
owned_operands!(Polynomial, Mul, mul);

impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut terms = Vec::new();
        for (monomial, coefficient) in &self.terms {
            let factors: String = monomial.iter().map(|sym| format!("*s{sym}")).collect();
            terms.push(format!("{coefficient}{factors}"));
        }
        write!(f, "({})/{}", terms.join(" + "), self.denominator)
    }
}
