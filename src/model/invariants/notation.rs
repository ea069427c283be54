//! Atoms and polynomials back as expressions, in a type wide enough that nothing overflows.

use crate::domain::{Atom, Int, Interval, Polynomial, Relation, Sym};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};

/// A sum of terms with the signs that their coefficients have.
fn sum(polynomial: &Polynomial, ty: Ty, symbol: &impl Fn(Sym) -> Expr) -> Expr {
    let (constant, varying): (Vec<_>, Vec<_>) = polynomial
        .terms()
        .iter()
        .partition(|term| term.0.is_empty());
    let add = |sum: Option<Expr>, (monomial, coefficient): &(crate::domain::Monomial, Int)| {
        let factor = Expr::Const(
            ty,
            if sum.is_some() {
                coefficient.abs()
            } else {
                coefficient.clone()
            }
            .low_bits()
                & ty.mask(),
        );
        let term = monomial.iter().fold(factor, |product, &sym| {
            product.binary(BinOp::Mul, symbol(sym).convert(ty))
        });
        Some(sum.map_or(term.clone(), |sum| {
            sum.binary(
                if coefficient.is_negative() {
                    BinOp::Sub
                } else {
                    BinOp::Add
                },
                term,
            )
        }))
    };
    varying
        .into_iter()
        .chain(constant)
        .fold(None, add)
        .unwrap_or(Expr::Const(ty, 0))
}

pub(crate) fn polynomial_to_expr(
    polynomial: &Polynomial,
    ty: Ty,
    symbol: &impl Fn(Sym) -> Expr,
) -> Expr {
    sum(polynomial, ty, symbol).binary(
        BinOp::Div,
        Expr::Const(ty, polynomial.denominator().low_bits() & ty.mask()),
    )
}

pub(crate) fn atom_to_expr(atom: &Atom, symbol: &impl Fn(Sym) -> Expr) -> Expr {
    let polynomial = atom.polynomial();
    if let Some((sym, bound, class)) = atom.as_bound() {
        let var = symbol(sym);
        let (own, ty) = (
            var.ty().range(),
            if var.ty().bits() < 32 {
                Ty::I32
            } else {
                var.ty()
            },
        );
        let (var, number) = (var.convert(ty), |value: &Int| {
            Expr::Const(ty, value.low_bits() & ty.mask())
        });
        match (&bound.low, &bound.high) {
            (None, None) if own.is_nonnegative() && own.contains(&class.modulus) => {
                return var
                    .binary(BinOp::Rem, number(&class.modulus))
                    .equals(number(&class.residue));
            }
            (None, None) => {}
            _ if bound.meet(&own).is_empty() => return Expr::FALSE,
            _ if bound.includes(&own) => return Expr::TRUE,
            (Some(only), Some(_)) => return var.equals(number(only)),
            (Some(low), None) => return number(low).binary(BinOp::Le, var),
            (None, Some(high)) => return var.binary(BinOp::Le, number(high)),
        }
    }
    // Two variables of one type are compared as they are.
    if let ([(a, one), (b, other)], false) = (polynomial.terms(), atom.is_congruence())
        && let ([a], [b]) = (&a[..], &b[..])
        && one.is_unit()
        && *other == -one
        && symbol(*a).ty() == symbol(*b).ty()
    {
        let (high, low) = if one.is_positive() {
            (symbol(*a), symbol(*b))
        } else {
            (symbol(*b), symbol(*a))
        };
        return if *atom.relation() == Relation::Zero {
            high.equals(low)
        } else {
            low.binary(BinOp::Le, high)
        };
    }
    let magnitude = |sym: Sym| Interval::point(Int::power_of_two(symbol(sym).ty().bits()));
    let modulus = if let Relation::MultipleOf(modulus) = atom.relation() {
        modulus.clone()
    } else {
        Int::ZERO
    };
    let largest = polynomial
        .map_coefficients(|_, c| c.abs())
        .range(&magnitude)
        .high
        .unwrap_or(Int::ZERO)
        .max(modulus.clone());
    let ty = [Ty::I32, Ty::I64]
        .into_iter()
        .find(|ty| largest <= Int::from(ty.max()))
        .unwrap_or(Ty::I128);
    if atom.is_congruence() {
        return sum(polynomial, ty, symbol)
            .binary(BinOp::Rem, Expr::Const(ty, modulus.low_bits()))
            .with(BinOp::Eq, 0);
    }
    let left = polynomial.map_coefficients(|monomial, c| {
        if monomial.is_empty() || c.is_negative() {
            Int::ZERO
        } else {
            c.clone()
        }
    });
    let (left, right) = if left.is_zero() {
        (
            Polynomial::constant(polynomial.coefficient(&[])),
            Polynomial::constant(polynomial.coefficient(&[])) - polynomial,
        )
    } else {
        (left.clone(), left - polynomial)
    };
    let (left, right) = (sum(&left, ty, symbol), sum(&right, ty, symbol));
    if *atom.relation() == Relation::Zero {
        left.equals(right)
    } else {
        right.binary(BinOp::Le, left)
    }
}
