//! Membership in an ideal of polynomials, by a bounded search. A yes is certain; a no is not.

use super::poly::{self, Monomial, Poly};
use crate::domain::Module;
use crate::ir::machine::Ty;
use crate::logic::term::Term;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

const MOST_MULTIPLES: usize = 300;
const ROUNDS_BEFORE_SUBSTITUTION: usize = 1;
const ROUNDS_AFTER_SUBSTITUTION: usize = 2;

/// Whether the goal is a combination of the generators with polynomial multipliers.
pub(super) fn contains(mut generators: Vec<Poly>, goal: &Poly, ty: Ty) -> bool {
    if spans(goal, &generators, ty, ROUNDS_BEFORE_SUBSTITUTION) {
        return true;
    }

    let mut goal = goal.clone();
    substitute_solved(&mut goal, &mut generators, ty.mask()).is_some()
        && spans(&goal, &generators, ty, ROUNDS_AFTER_SUBSTITUTION)
}

/// A factor that occurs once in a polynomial, on its own and with the coefficient 1 or -1.
struct Pivot {
    factor: Term,
    sign: u128,
}

fn pivot(poly: &Poly, mask: u128) -> Option<Pivot> {
    let occurrences = |factor: Term| {
        poly.keys()
            .filter(|monomial| monomial.contains(&factor))
            .count()
    };

    for (monomial, &sign) in poly.iter().rev() {
        if let [factor] = monomial[..]
            && (sign == 1 || sign == mask)
            && occurrences(factor) == 1
        {
            return Some(Pivot { factor, sign });
        }
    }
    None
}

/// The index and the pivot of the shortest polynomial that has one.
fn shortest_solvable(polys: &[Poly], mask: u128) -> Option<(usize, Pivot)> {
    polys
        .iter()
        .enumerate()
        .filter_map(|(index, poly)| Some((index, pivot(poly, mask)?)))
        .min_by_key(|(index, _)| polys[*index].len())
}

/// Uses up each equation that can be solved for one of its factors.
fn substitute_solved(goal: &mut Poly, polys: &mut Vec<Poly>, mask: u128) -> Option<()> {
    while let Some((index, Pivot { factor, sign })) = shortest_solvable(polys, mask) {
        let mut rest = polys.swap_remove(index);
        rest.remove(&vec![factor]);
        let value = poly::multiple(sign.wrapping_neg(), &[], &rest, mask);

        for other in polys.iter_mut() {
            poly::substitute(other, factor, &value, mask)?;
        }
        poly::substitute(goal, factor, &value, mask)?;
    }
    Some(())
}

/// The monomials by which a polynomial can be multiplied to have the wanted one.
fn multipliers(poly: &Poly, wanted: &[Term]) -> impl Iterator<Item = Monomial> {
    poly.keys()
        .filter(|monomial| !monomial.is_empty())
        .filter_map(|monomial| poly::quotient(wanted, monomial))
}

/// Linear algebra over the multiples of the equations that share a monomial with the goal, or with
/// earlier multiples.
fn spans(goal: &Poly, polys: &[Poly], ty: Ty, rounds: usize) -> bool {
    let mut columns: BTreeSet<Monomial> = goal.keys().cloned().collect();
    let mut rows = Vec::new();
    let mut seen = FxHashSet::default();

    for _ in 0..rounds {
        for column in columns.clone() {
            for (index, poly) in polys.iter().enumerate() {
                for multiplier in multipliers(poly, &column) {
                    if rows.len() < MOST_MULTIPLES && seen.insert((index, multiplier.clone())) {
                        let row = poly::multiple(1, &multiplier, poly, ty.mask());
                        columns.extend(row.keys().cloned());
                        rows.push(row);
                    }
                }
            }
        }
    }

    let dense = |poly: &Poly| {
        let coefficient = |column| poly.get(column).copied().unwrap_or(0);
        columns.iter().map(coefficient).collect()
    };
    let mut module = Module::new(columns.len(), ty.bits());
    for row in &rows {
        module.insert(dense(row));
    }
    module.contains(dense(goal))
}
