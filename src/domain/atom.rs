//! Constraints on integer points: a polynomial is at least 0, is 0, or is a multiple of a number.
//!
//! An atom is kept in a normal form with integer coefficients, tightened as far as integer points
//! allow. A constant one is [`Atom::TRUE`] or false.

use super::{Congruence, Int, Interval, Polynomial, Sym};

/// A congruence is negated by listing the other residues, so only up to this modulus.
const LARGEST_NEGATED_MODULUS: i64 = 8;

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
        let is_inequality = relation == Relation::NonNegative;
        let mut numerator = polynomial.numerator();

        // Each coefficient of a congruence becomes its residue nearest to 0.
        let mut modulus = Int::ZERO;
        if let Relation::MultipleOf(factor) = &relation {
            modulus = factor.abs() * polynomial.denominator();
            let half = modulus.div_floor(&Int::from(2));
            numerator = numerator.map_coefficients(|_, c| &half - &(&half - c).modulo(&modulus));
        }

        let constant = numerator.coefficient(&[]);
        let terms = numerator.terms().iter();
        let mut varying = terms
            .filter(|(monomial, _)| !monomial.is_empty())
            .peekable();
        let Some(&(_, leading)) = varying.peek() else {
            let holds = if is_inequality {
                !constant.is_negative()
            } else {
                constant.is_zero()
            };
            return Atom::of_truth(holds);
        };

        let common = varying.fold(modulus.clone(), |common, (_, c)| common.gcd(c));
        if !is_inequality && !common.divides(&constant) {
            return Atom::of_truth(false);
        }

        // Rounding the constant down tightens an inequality. The other relations are free to change
        // sign, and start with a positive coefficient.
        let divisor = if !is_inequality && leading.is_negative() {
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

        let mut bounds = Vec::new();
        if let Some(low) = &range.low {
            bounds.push(Atom::nonnegative(&polynomial.plus(-low)));
        }
        if let Some(high) = &range.high {
            bounds.push(Atom::nonnegative(&(-polynomial).plus(high.clone())));
        }
        bounds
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

    pub fn is_equality(&self) -> bool {
        self.relation == Relation::Zero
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
        let is_possible = match &self.relation {
            Relation::NonNegative if range.is_nonnegative() => return Some(true),
            Relation::NonNegative => return range.is_negative().then_some(false),
            Relation::Zero => range.contains(&Int::ZERO),
            Relation::MultipleOf(modulus) => {
                let multiples = Congruence::new(modulus.clone(), &Int::ZERO);
                !multiples.tighten(range).is_empty()
            }
        };

        if !is_possible {
            return Some(false);
        }
        range.as_point().map(|_| true)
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

    /// Disjoint atoms whose disjunction is its negation; `None` for a congruence with a large
    /// modulus.
    pub fn negations(&self) -> Option<Vec<Atom>> {
        match &self.relation {
            Relation::MultipleOf(Int::Small(modulus @ ..=LARGEST_NEGATED_MODULUS)) => {
                let shifted = |by: i32| self.map(|polynomial| polynomial.plus(by));
                Some((1..*modulus as i32).map(shifted).collect())
            }
            Relation::MultipleOf(_) => None,
            Relation::Zero | Relation::NonNegative => {
                let opposite = |side: &Atom| Atom::nonnegative(&(-&side.polynomial).plus(-1));
                Some(self.inequalities().iter().map(opposite).collect())
            }
        }
    }

    /// If it constrains a single symbol linearly: that symbol, and the interval and the class that
    /// it allows.
    pub fn as_bound(&self) -> Option<(Sym, Interval, Congruence)> {
        let (monomial, factor) = match self.polynomial.terms() {
            [only] => only,
            [(constant, _), only] if constant.is_empty() => only,
            _ => return None,
        };
        let [sym] = monomial[..] else {
            return None;
        };

        // The atom compares `factor * sym` with this number.
        let target = -self.polynomial.coefficient(&[]);
        let mut interval = Interval::ALL;
        let mut class = Congruence::ALL;
        match &self.relation {
            Relation::NonNegative => interval = Interval::at_least(target).unscale(factor),
            Relation::Zero => interval = Interval::point(target).unscale(factor),
            Relation::MultipleOf(modulus) => {
                let residue = target * factor.inverse(modulus);
                class = Congruence::new(modulus.clone(), &residue);
            }
        }
        Some((sym, interval, class))
    }
}
