//! Atoms and polynomials back as expressions, in a type wide enough that nothing overflows.

use crate::domain::{Atom, Int, Interval, Polynomial, Relation, Sym};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};

fn constant(value: &Int, ty: Ty) -> Expr {
    Expr::Const(ty, value.low_bits() & ty.mask())
}

fn product(factor: &Int, monomial: &[Sym], ty: Ty, symbol: &impl Fn(Sym) -> Expr) -> Expr {
    let mut product = constant(factor, ty);
    for &sym in monomial {
        product = product.binary(BinOp::Mul, symbol(sym).convert(ty));
    }
    product
}

/// A sum of terms with the signs that their coefficients have, and the constant last.
fn sum(polynomial: &Polynomial, ty: Ty, symbol: &impl Fn(Sym) -> Expr) -> Expr {
    let (constants, varying): (Vec<_>, Vec<_>) = polynomial
        .terms()
        .iter()
        .partition(|(monomial, _)| monomial.is_empty());
    let mut terms = varying.into_iter().chain(constants);

    let Some((monomial, coefficient)) = terms.next() else {
        return Expr::Const(ty, 0);
    };
    let mut sum = product(coefficient, monomial, ty, symbol);
    for (monomial, coefficient) in terms {
        let op = if coefficient.is_negative() {
            BinOp::Sub
        } else {
            BinOp::Add
        };
        sum = sum.binary(op, product(&coefficient.abs(), monomial, ty, symbol));
    }
    sum
}

pub(crate) fn polynomial_to_expr(
    polynomial: &Polynomial,
    ty: Ty,
    symbol: &impl Fn(Sym) -> Expr,
) -> Expr {
    let numerator = sum(polynomial, ty, symbol);
    numerator.binary(BinOp::Div, constant(polynomial.denominator(), ty))
}

pub(crate) fn atom_to_expr(atom: &Atom, symbol: &impl Fn(Sym) -> Expr) -> Expr {
    if let Some(bound) = about_one_variable(atom, symbol) {
        return bound;
    }
    if let Some(comparison) = between_two_variables(atom, symbol) {
        return comparison;
    }

    let ty = wide_enough(atom, symbol);
    if let Relation::MultipleOf(modulus) = atom.relation() {
        let modulus = Expr::Const(ty, modulus.low_bits());
        let remainder = sum(atom.polynomial(), ty, symbol).binary(BinOp::Rem, modulus);
        return remainder.with(BinOp::Eq, 0);
    }

    let (high, low) = sides(atom.polynomial());
    related(atom, sum(&high, ty, symbol), sum(&low, ty, symbol))
}

/// An equation or an inequality whose polynomial is `high - low`.
fn related(atom: &Atom, high: Expr, low: Expr) -> Expr {
    if *atom.relation() == Relation::Zero {
        high.equals(low)
    } else {
        low.binary(BinOp::Le, high)
    }
}

/// A bound or a congruence of one variable needs no type wider than C promotes it to.
fn about_one_variable(atom: &Atom, symbol: &impl Fn(Sym) -> Expr) -> Option<Expr> {
    let (sym, bound, class) = atom.as_bound()?;
    let var = symbol(sym);
    let own = var.ty().range();

    let is_promoted = var.ty().bits() < Ty::I32.bits();
    let ty = if is_promoted { Ty::I32 } else { var.ty() };
    let var = var.convert(ty);

    let expr = match (&bound.low, &bound.high) {
        (None, None) if own.is_nonnegative() && own.contains(&class.modulus) => {
            let remainder = var.binary(BinOp::Rem, constant(&class.modulus, ty));
            remainder.equals(constant(&class.residue, ty))
        }
        (None, None) => return None,
        _ if bound.meet(&own).is_empty() => Expr::FALSE,
        _ if bound.includes(&own) => Expr::TRUE,
        (Some(only), Some(_)) => var.equals(constant(only, ty)),
        (Some(low), None) => constant(low, ty).binary(BinOp::Le, var),
        (None, Some(high)) => var.binary(BinOp::Le, constant(high, ty)),
    };
    Some(expr)
}

/// Two variables of one type are compared as they are.
fn between_two_variables(atom: &Atom, symbol: &impl Fn(Sym) -> Expr) -> Option<Expr> {
    let [(a, a_factor), (b, b_factor)] = atom.polynomial().terms() else {
        return None;
    };
    let (&[a], &[b]) = (&a[..], &b[..]) else {
        return None;
    };

    let is_difference = !atom.is_congruence() && a_factor.is_unit() && *b_factor == -a_factor;
    if !is_difference || symbol(a).ty() != symbol(b).ty() {
        return None;
    }

    let (high, low) = if a_factor.is_positive() {
        (a, b)
    } else {
        (b, a)
    };
    Some(related(atom, symbol(high), symbol(low)))
}

/// The narrowest type that holds an atom's modulus and any sum of its terms.
fn wide_enough(atom: &Atom, symbol: &impl Fn(Sym) -> Expr) -> Ty {
    let magnitude = |sym: Sym| Interval::point(Int::power_of_two(symbol(sym).ty().bits()));
    let absolute = atom.polynomial().map_coefficients(|_, c| c.abs());
    let mut largest = absolute.range(&magnitude).high.unwrap_or(Int::ZERO);
    if let Relation::MultipleOf(modulus) = atom.relation() {
        largest = largest.max(modulus.clone());
    }

    [Ty::I32, Ty::I64]
        .into_iter()
        .find(|ty| largest <= Int::from(ty.max()))
        .unwrap_or(Ty::I128)
}

/// A polynomial as a difference: of its positive varying terms and the rest, or if it has none, of
/// its constant and the rest.
fn sides(polynomial: &Polynomial) -> (Polynomial, Polynomial) {
    let positive = polynomial.map_coefficients(|monomial, c| {
        if monomial.is_empty() || c.is_negative() {
            Int::ZERO
        } else {
            c.clone()
        }
    });

    if positive.is_zero() {
        let constant_term = || Polynomial::constant(polynomial.coefficient(&[]));
        (constant_term(), constant_term() - polynomial)
    } else {
        (positive.clone(), positive - polynomial)
    }
}
