//! Constraints on integer points: a polynomial is at least 0, is 0, or is a multiple of a number.
//!
//! An atom is kept in a normal form with integer coefficients, tightened as far as integer points allow. A constant one
//! is [`Atom::TRUE`] or false.

use super::{Congruence, Int, Interval, Polynomial, Sym};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Relation {
    Zero,
    NonNegative,
    MultipleOf(Int),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom {
    relation: Relation,
    polynomial: Polynomial,
}

impl Atom {
    pub const TRUE: Atom = Atom {
        relation: Relation::NonNegative,
        polynomial: Polynomial::ZERO,
    };

    fn of_truth(holds: bool) -> Atom {
        if holds {
            Atom::TRUE
        } else {
            Atom {
                relation: Relation::NonNegative,
                polynomial: Polynomial::constant(-1),
            }
        }
    }

    pub fn new(relation: Relation, polynomial: &Polynomial) -> Atom {
        let (mut numerator, mut modulus) = (polynomial.numerator(), Int::ZERO);
        if let Relation::MultipleOf(factor) = &relation {
            modulus = factor.abs() * polynomial.denominator();
            let half = modulus.div_floor(&Int::from(2));
            numerator = numerator.map_coefficients(|_, c| &half - &(&half - c).modulo(&modulus));
        }
        let (constant, mut varying) = (
            numerator.coefficient(&[]),
            numerator
                .terms()
                .iter()
                .filter(|term| !term.0.is_empty())
                .peekable(),
        );
        let Some(leading) = varying.peek().map(|term| term.1.clone()) else {
            return Atom::of_truth(if relation == Relation::NonNegative {
                !constant.is_negative()
            } else {
                constant.is_zero()
            });
        };
        let common = varying.fold(modulus.clone(), |common, term| common.gcd(&term.1));
        if relation != Relation::NonNegative && !common.divides(&constant) {
            return Atom::of_truth(false);
        }
        let divisor = if relation != Relation::NonNegative && leading.is_negative() {
            -&common
        } else {
            common.clone()
        };
        let polynomial = if divisor == Int::ONE {
            numerator
        } else {
            numerator.map_coefficients(|_, c| c.div_floor(&divisor))
        };
        let relation = if modulus.is_zero() {
            relation
        } else {
            Relation::MultipleOf(modulus.div_floor(&common))
        };
        Atom {
            relation,
            polynomial,
        }
    }

    pub fn nonnegative(polynomial: &Polynomial) -> Atom {
        Atom::new(Relation::NonNegative, polynomial)
    }

    pub fn zero(polynomial: &Polynomial) -> Atom {
        Atom::new(Relation::Zero, polynomial)
    }

    pub fn at_most(left: &Polynomial, right: &Polynomial) -> Atom {
        Atom::nonnegative(&(right - left))
    }

    pub fn within(polynomial: &Polynomial, range: &Interval) -> Vec<Atom> {
        if let Some(value) = range.as_point() {
            return vec![Atom::zero(&polynomial.plus(-value))];
        }
        let low = range
            .low
            .iter()
            .map(|low| Atom::nonnegative(&polynomial.plus(-low)));
        low.chain(
            range
                .high
                .iter()
                .map(|high| Atom::nonnegative(&(-polynomial).plus(high.clone()))),
        )
        .collect()
    }

    pub fn in_class(polynomial: &Polynomial, class: &Congruence) -> Atom {
        let relation = if class.modulus.is_zero() {
            Relation::Zero
        } else {
            Relation::MultipleOf(class.modulus.clone())
        };
        Atom::new(relation, &polynomial.plus(-&class.residue))
    }

    pub fn relation(&self) -> &Relation {
        &self.relation
    }

    pub fn polynomial(&self) -> &Polynomial {
        &self.polynomial
    }

    pub fn is_congruence(&self) -> bool {
        matches!(self.relation, Relation::MultipleOf(_))
    }

    pub fn mentions(&self, sym: Sym) -> bool {
        self.polynomial.mentions(sym)
    }

    /// Its truth, if it has no symbol.
    pub fn truth(&self) -> Option<bool> {
        (self.polynomial.degree() == 0).then(|| self.polynomial.is_zero())
    }

    /// Its truth, if the range of its polynomial settles that.
    pub fn truth_in(&self, range: &Interval) -> Option<bool> {
        match &self.relation {
            Relation::NonNegative if range.is_nonnegative() => Some(true),
            Relation::NonNegative => range.is_negative().then_some(false),
            Relation::Zero if !range.contains(&Int::ZERO) => Some(false),
            Relation::Zero => range.as_point().map(|_| true),
            Relation::MultipleOf(modulus)
                if Congruence::new(modulus.clone(), &Int::ZERO)
                    .tighten(range)
                    .is_empty() =>
            {
                Some(false)
            }
            Relation::MultipleOf(_) => range.as_point().map(|_| true),
        }
    }

    pub fn holds(&self, value: &impl Fn(Sym) -> Int) -> bool {
        self.truth_in(&Interval::point(self.polynomial.evaluate(value))) == Some(true)
    }

    pub fn map(&self, change: impl FnOnce(&Polynomial) -> Polynomial) -> Atom {
        let changed = change(&self.polynomial);
        if changed == self.polynomial {
            self.clone()
        } else {
            Atom::new(self.relation.clone(), &changed)
        }
    }

    pub fn replace(&self, sym: Sym, value: &Polynomial) -> Atom {
        self.map(|polynomial| polynomial.replace(sym, value))
    }

    /// The inequalities whose conjunction it is; none for a congruence.
    pub fn inequalities(&self) -> Vec<Atom> {
        match self.relation {
            Relation::NonNegative => vec![self.clone()],
            Relation::Zero => vec![
                Atom::nonnegative(&self.polynomial),
                Atom::nonnegative(&-&self.polynomial),
            ],
            Relation::MultipleOf(_) => vec![],
        }
    }

    /// Disjoint atoms whose disjunction is its negation; `None` for a congruence with a large modulus.
    pub fn negations(&self) -> Option<Vec<Atom>> {
        match &self.relation {
            Relation::MultipleOf(Int::Small(modulus @ ..=8)) => Some(
                (1..*modulus as i32)
                    .map(|by| self.map(|p| p.plus(by)))
                    .collect(),
            ),
            Relation::MultipleOf(_) => None,
            _ => Some(
                self.inequalities()
                    .iter()
                    .map(|side| Atom::nonnegative(&(-&side.polynomial).plus(-1)))
                    .collect(),
            ),
        }
    }

    /// If it constrains a single symbol linearly: that symbol, and the interval and the class that it allows.
    pub fn as_bound(&self) -> Option<(Sym, Interval, Congruence)> {
        let (sym, factor) = match self.polynomial.terms() {
            [(only, factor)] if only.len() == 1 => (only[0], factor),
            [(constant, _), (only, factor)] if constant.is_empty() && only.len() == 1 => {
                (only[0], factor)
            }
            _ => return None,
        };
        let target = -self.polynomial.coefficient(&[]);
        Some(match &self.relation {
            Relation::NonNegative => (
                sym,
                Interval::at_least(target).unscale(factor),
                Congruence::ALL,
            ),
            Relation::Zero => (
                sym,
                Interval::point(target).unscale(factor),
                Congruence::ALL,
            ),
            Relation::MultipleOf(modulus) => (
                sym,
                Interval::ALL,
                Congruence::new(modulus.clone(), &(target * factor.inverse(modulus))),
            ),
        })
    }
}
