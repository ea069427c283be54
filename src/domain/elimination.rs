//! Removing a quantified symbol from a conjunction of atoms, over the integers, without gaining points.

use super::{Atom, Int, Interval, Polynomial, Relation, Sym};

/// Solves an equation for a symbol that occurs linearly in it. The atom says when the solution is an integer.
pub(crate) fn solve_for(equation: &Atom, sym: Sym) -> Option<(Polynomial, Atom)> {
    let factor = equation
        .polynomial()
        .linear_coefficient(sym)
        .filter(|_| *equation.relation() == Relation::Zero)?;
    let rest = equation.polynomial().replace(sym, &Polynomial::ZERO);
    Some((
        rest.divide(&-&factor),
        Atom::new(Relation::MultipleOf(factor), &rest),
    ))
}

/// Atoms without `sym` that imply that some value of it satisfies the given ones. It is exact by an equation or where a
/// bound has a unit coefficient, and otherwise Pugh's dark shadow. `None` if the symbol occurs in a product.
pub(crate) fn eliminate_exists(atoms: &[Atom], sym: Sym) -> Option<Vec<Atom>> {
    let solutions = atoms.iter().filter_map(|atom| solve_for(atom, sym));
    if let Some((value, is_integer)) =
        solutions.min_by_key(|(value, _)| value.denominator().clone())
    {
        return Some(
            atoms
                .iter()
                .map(|atom| atom.replace(sym, &value))
                .chain([is_integer])
                .filter(|a| *a != Atom::TRUE)
                .collect(),
        );
    }
    let (mut kept, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
    for atom in atoms {
        if !atom.mentions(sym) {
            kept.push(atom.clone());
            continue;
        }
        let factor = atom.polynomial().linear_coefficient(sym)?;
        if let Relation::MultipleOf(modulus) = atom.relation() {
            // The solutions are one class. Naming its members by their number leaves the symbol free of this atom.
            let (rest, common) = (
                atom.polynomial().replace(sym, &Polynomial::ZERO),
                factor.gcd(modulus),
            );
            let first = (-&rest).divide(&common).scale(&factor.inverse(modulus));
            let member = first + Polynomial::symbol(sym).scale(&modulus.div_floor(&common));
            let others = atoms
                .iter()
                .filter(|other| *other != atom)
                .map(|other| other.replace(sym, &member));
            return eliminate_exists(
                &others
                    .chain([Atom::new(Relation::MultipleOf(common), &rest)])
                    .collect::<Vec<_>>(),
                sym,
            );
        }
        if factor.is_positive() {
            &mut lower
        } else {
            &mut upper
        }
        .push((factor.abs(), atom.polynomial()));
    }
    for (a, below) in &lower {
        for (b, above) in &upper {
            let slack = (a - &Int::ONE) * (b - &Int::ONE);
            let shadow = Atom::nonnegative(&(below.scale(b) + above.scale(a)).plus(-slack));
            kept.extend((shadow != Atom::TRUE).then_some(shadow));
        }
    }
    Some(kept)
}

/// Atoms without `sym` that hold exactly where the given ones, linear in it, hold for every value in `range`.
pub(crate) fn eliminate_for_all(atoms: &[Atom], sym: Sym, range: &Interval) -> Option<Vec<Atom>> {
    let worst_case = |atom: &Atom| {
        let end = match (range.as_point(), atom.relation()) {
            _ if !atom.mentions(sym) => return Some(atom.clone()),
            (Some(only), _) => only,
            (None, Relation::NonNegative) => {
                if atom.polynomial().linear_coefficient(sym)?.is_positive() {
                    &range.low
                } else {
                    &range.high
                }
                .as_ref()?
            }
            _ => return None,
        };
        Some(atom.replace(sym, &Polynomial::constant(end.clone())))
    };
    atoms.iter().map(worst_case).collect()
}
