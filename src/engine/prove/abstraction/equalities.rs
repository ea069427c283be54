//! The domain of polynomial equalities in machine arithmetic.
//!
//! A state is the vector of its monomials' values. The equalities are the linear forms that vanish
//! on all such vectors.

use super::element::{Domain, Valuation};
use crate::domain::{Int, Module, Monomial, Polynomial};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, VarId};
use crate::model::invariants::polynomial_to_expr;

/// A coefficient is small if its magnitude is below this.
const SMALL_COEFFICIENT: i128 = 1 << 12;
/// The odd multipliers below this are tried on a form.
const MULTIPLIER_LIMIT: u128 = 64;
/// A congruence is kept if it speaks of no more low bits than this.
const MOST_CONGRUENCE_BITS: u32 = 4;

/// Affine equalities modulo 2^w among monomials in the variables.
pub(crate) struct Equalities {
    ty: Ty,
    vars: Vec<(VarId, Ty)>,
    /// Over the indices of the variables, highest degree first, and the constant last.
    monomials: Vec<Monomial>,
    states: Module,
    /// Also give the equalities that speak only of low bits.
    pub all_moduli: bool,
}

/// All monomials up to a degree, highest degree first.
fn monomials_up_to(degree: usize, variables: u32) -> Vec<Monomial> {
    let mut level = vec![Monomial::new()];
    let mut all = level.clone();
    for _ in 0..degree {
        let mut longer: Vec<Monomial> = Vec::new();
        for monomial in &level {
            // Factors ascend, so that each product comes up once.
            let least = monomial.last().copied().unwrap_or(0);
            for factor in least..variables {
                longer.push(monomial.iter().copied().chain([factor]).collect());
            }
        }
        all.extend_from_slice(&longer);
        level = longer;
    }

    all.reverse();
    all
}

fn divides(divisor: &Monomial, multiple: &Monomial) -> bool {
    let exponent =
        |monomial: &Monomial, factor: u32| monomial.iter().filter(|&&own| own == factor).count();
    divisor
        .iter()
        .all(|&factor| exponent(divisor, factor) <= exponent(multiple, factor))
}

/// The constant, which comes last, may be of any size.
fn are_small(coefficients: &[i128]) -> bool {
    let mut of_variables = coefficients.iter().rev().skip(1);
    of_variables.all(|coefficient| coefficient.abs() < SMALL_COEFFICIENT)
}

impl Equalities {
    pub fn new(vars: &[(VarId, Ty)], ty: Ty, degree: usize) -> Equalities {
        let mut vars = vars.to_vec();
        vars.retain(|(_, ty)| !ty.is_float());
        let monomials = monomials_up_to(degree, vars.len() as u32);

        // Products of few samples satisfy many accidental equalities in their high bits; working
        // wider leaves those out.
        let bits = if degree > 1 { u128::BITS } else { ty.bits() };
        Equalities {
            ty,
            vars,
            states: Module::new(monomials.len(), bits),
            monomials,
            all_moduli: false,
        }
    }

    pub fn dimensions(&self) -> usize {
        self.monomials.len()
    }

    /// A form as an equation with small coefficients, if some odd multiple of it has them.
    fn equation(&self, form: &[u128]) -> Option<Expr> {
        // A form that 2^shift divides says nothing of that many high bits.
        let twos = |coefficient: &u128| (coefficient & self.ty.mask()).trailing_zeros();
        let shift = form.iter().map(twos).min()?;
        if shift >= self.ty.bits() {
            return None;
        }
        let modulus = Ty::int(self.ty.bits() - shift, true);

        let scaled = |by: u128| -> Vec<i128> {
            let products = form.iter().map(|c| (c >> shift).wrapping_mul(by));
            products
                .map(|c| modulus.number(c & modulus.mask()))
                .collect()
        };
        let coefficients = if self.all_moduli {
            scaled(1)
        } else if shift == 0 || modulus.bits() <= MOST_CONGRUENCE_BITS {
            let mut multiples = (1..MULTIPLIER_LIMIT).step_by(2).map(scaled);
            multiples.find(|multiple| are_small(multiple))?
        } else {
            return None;
        };

        let left = self.side(&coefficients, 1);
        let right = self.side(&coefficients, -1);
        if shift == 0 {
            return Some(left.equals(right));
        }

        let difference = left.binary(BinOp::Sub, right);
        let low_bits = difference.with(BinOp::And, modulus.mask() as i128);
        Some(low_bits.with(BinOp::Eq, 0))
    }

    /// The sum of the terms whose coefficients have this sign, without the sign.
    fn side(&self, coefficients: &[i128], sign: i128) -> Expr {
        let magnitudes = coefficients.iter().map(|c| Int::from((sign * c).max(0)));
        let terms = self.monomials.iter().cloned().zip(magnitudes);
        let polynomial = Polynomial::new(terms.collect(), Int::ONE);

        polynomial_to_expr(&polynomial, self.ty, &|index| {
            let (var, ty) = self.vars[index as usize];
            Expr::Var(ty, var)
        })
    }

    fn value_of(&self, monomial: &Monomial, state: &Valuation) -> u128 {
        let mut product: u128 = 1;
        for &factor in monomial {
            let (var, ty) = self.vars[factor as usize];
            product = product.wrapping_mul(ty.number(state[&var]) as u128);
        }
        product
    }
}

impl Domain for Equalities {
    fn absorb(&mut self, state: &Valuation) {
        let vector = self
            .monomials
            .iter()
            .map(|monomial| self.value_of(monomial, state))
            .collect();
        self.states.insert(vector);
    }

    fn facts(&self) -> Vec<Expr> {
        let mut leaders: Vec<&Monomial> = Vec::new();
        let mut facts = Vec::new();
        for form in self.states.annihilator().iter().rev() {
            let Some(first) = form.iter().position(|c| c & self.ty.mask() != 0) else {
                continue;
            };

            // A form whose leading monomial is a multiple of that of a simpler one most likely
            // follows from it.
            let leader = &self.monomials[first];
            if leaders.iter().any(|known| divides(known, leader)) {
                continue;
            }

            if let Some(equation) = self.equation(form) {
                leaders.push(leader);
                facts.push(equation);
            }
        }
        facts
    }
}
