//! Removing a quantified symbol from a conjunction of atoms, over the integers, without gaining
//! points.

use super::{Atom, Int, Interval, Polynomial, Relation, Sym};

/// Solves an equation for a symbol that occurs linearly in it. The atom says when the solution is
/// an integer.
pub(crate) fn solve_for(equation: &Atom, sym: Sym) -> Option<(Polynomial, Atom)> {
    if !equation.is_equality() {
        return None;
    }

    let factor = equation.polynomial().linear_coefficient(sym)?;
    let rest = equation.polynomial().replace(sym, &Polynomial::ZERO);
    let value = rest.divide(&-&factor);
    let is_integer = Atom::new(Relation::MultipleOf(factor), &rest);
    Some((value, is_integer))
}

/// Atoms without `sym` that imply that some value of it satisfies the given ones. It is exact by an
/// equation or where a bound has a unit coefficient, and otherwise Pugh's dark shadow. `None` if
/// the symbol occurs in a product.
pub(crate) fn eliminate_exists(atoms: &[Atom], sym: Sym) -> Option<Vec<Atom>> {
    let solutions = atoms.iter().filter_map(|atom| solve_for(atom, sym));
    let simplest = solutions.min_by_key(|(value, _)| value.denominator().clone());
    if let Some((value, is_integer)) = simplest {
        let mut result: Vec<Atom> = atoms.iter().map(|atom| atom.replace(sym, &value)).collect();
        result.push(is_integer);
        result.retain(|atom| *atom != Atom::TRUE);
        return Some(result);
    }

    let mut kept = Vec::new();
    let mut lower = Vec::new();
    let mut upper = Vec::new();
    for atom in atoms {
        if !atom.mentions(sym) {
            kept.push(atom.clone());
            continue;
        }

        let factor = atom.polynomial().linear_coefficient(sym)?;
        if let Relation::MultipleOf(modulus) = atom.relation() {
            let renumbered = solve_congruence(atoms, atom, sym, &factor, modulus);
            return eliminate_exists(&renumbered, sym);
        }

        let bound = (factor.abs(), atom.polynomial());
        if factor.is_positive() {
            lower.push(bound);
        } else {
            upper.push(bound);
        }
    }

    // The dark shadow: each pair of bounds is far enough apart to have an integer between them.
    for (a, below) in &lower {
        for (b, above) in &upper {
            let slack = (a - &Int::ONE) * (b - &Int::ONE);
            let distance = below.scale(b) + above.scale(a);
            let shadow = Atom::nonnegative(&distance.plus(-slack));
            if shadow != Atom::TRUE {
                kept.push(shadow);
            }
        }
    }
    Some(kept)
}

/// Frees `sym` of one of the atoms, a congruence in which it has the coefficient `factor`. The
/// solutions are one class, and in the result `sym` numbers the members of that class.
fn solve_congruence(
    atoms: &[Atom],
    congruence: &Atom,
    sym: Sym,
    factor: &Int,
    modulus: &Int,
) -> Vec<Atom> {
    let rest = congruence.polynomial().replace(sym, &Polynomial::ZERO);
    let common = factor.gcd(modulus);
    let first = (-&rest).divide(&common).scale(&factor.inverse(modulus));
    let member = first + Polynomial::symbol(sym).scale(&modulus.div_floor(&common));
    let is_solvable = Atom::new(Relation::MultipleOf(common), &rest);

    let others = atoms.iter().filter(|atom| *atom != congruence);
    let mut result: Vec<Atom> = others.map(|atom| atom.replace(sym, &member)).collect();
    result.push(is_solvable);
    result
}

/// Atoms without `sym` that hold exactly where the given ones, linear in it, hold for every value
/// in `range`.
pub(crate) fn eliminate_for_all(atoms: &[Atom], sym: Sym, range: &Interval) -> Option<Vec<Atom>> {
    let mut result = Vec::new();
    for atom in atoms {
        if atom.mentions(sym) {
            let worst = worst_value(atom, sym, range)?;
            result.push(atom.replace(sym, &Polynomial::constant(worst.clone())));
        } else {
            result.push(atom.clone());
        }
    }
    Some(result)
}

/// The value of `sym` at which the atom holds only if it holds in the whole range.
fn worst_value<'a>(atom: &Atom, sym: Sym, range: &'a Interval) -> Option<&'a Int> {
    if let Some(only) = range.as_point() {
        return Some(only);
    }
    if *atom.relation() != Relation::NonNegative {
        return None;
    }

    if atom.polynomial().linear_coefficient(sym)?.is_positive() {
        range.low.as_ref()
    } else {
        range.high.as_ref()
    }
}
