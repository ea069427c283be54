//! Non-empty convex polyhedra in double description, over a sorted list of symbols.
//!
//! Column 0 of a row is the constant of a constraint, or the denominator of a vertex, which is 0
//! for a ray. The atoms are the minimal constraints tightened for integer points, so they describe
//! the same integer points as the generators.

use super::conversion::{Cone, Row, dot, negated};
use super::{Atom, Int, Interval, Monomial, Polynomial, Relation, Sym};
use crate::budget::Limited;
use std::iter::once;

#[derive(Clone, Debug)]
pub(super) struct Polyhedron {
    pub syms: Vec<Sym>,
    pub atoms: Vec<Atom>,
    generators: Cone,
}

fn row_of(polynomial: &Polynomial, syms: &[Sym]) -> Row {
    let constant = polynomial.coefficient(&[]);
    let coefficients = syms.iter().map(|&sym| polynomial.coefficient(&[sym]));
    once(constant).chain(coefficients).collect()
}

fn polynomial_of(row: Row, syms: &[Sym]) -> Polynomial {
    let symbols = syms.iter().map(|&sym| Monomial::from_slice(&[sym]));
    let monomials = once(Monomial::new()).chain(symbols);
    Polynomial::new(monomials.zip(row).collect(), Int::ONE)
}

fn constraints_of(atoms: &[Atom], syms: &[Sym]) -> Cone {
    let positive_denominator = row_of(&Polynomial::constant(1), syms);
    let mut cone = Cone {
        both_ways: Vec::new(),
        one_way: vec![positive_denominator],
    };

    for atom in atoms {
        match atom.relation() {
            Relation::Zero => cone.both_ways.push(row_of(atom.polynomial(), syms)),
            Relation::NonNegative => cone.one_way.push(row_of(atom.polynomial(), syms)),
            Relation::MultipleOf(_) => {}
        }
    }
    cone
}

/// The sorted atoms of a minimal system of constraints.
fn atoms_of(constraints: Cone, syms: &[Sym]) -> Vec<Atom> {
    let polynomials = |rows: Vec<Row>| -> Vec<Polynomial> {
        rows.into_iter()
            .map(|row| polynomial_of(row, syms))
            .collect()
    };
    let mut equalities = polynomials(constraints.both_ways);
    let mut inequalities = polynomials(constraints.one_way);
    substitute_equalities(&mut equalities, &mut inequalities);

    let mut atoms: Vec<Atom> = equalities.iter().map(Atom::zero).collect();
    atoms.extend(inequalities.iter().map(Atom::nonnegative));
    atoms.retain(|atom| *atom != Atom::TRUE);
    atoms.sort();
    atoms
}

/// Solves each equality for its last symbol in all the other rows, which makes the description
/// canonical.
fn substitute_equalities(equalities: &mut [Polynomial], inequalities: &mut [Polynomial]) {
    for index in 0..equalities.len() {
        let equality = &equalities[index];
        let Some((monomial, factor)) = equality.terms().last() else {
            continue;
        };
        let Some(&pivot) = monomial.first() else {
            continue;
        };
        let value = equality.replace(pivot, &Polynomial::ZERO).divide(&-factor);

        let rows = equalities.iter_mut().chain(inequalities.iter_mut());
        for (position, row) in rows.enumerate() {
            if position != index {
                *row = row.replace(pivot, &value).numerator();
            }
        }
    }
}

impl Polyhedron {
    /// The atoms are linear equalities and inequalities over `syms`. `None` if no rational point
    /// satisfies them.
    pub fn new(syms: Vec<Sym>, atoms: &[Atom]) -> Limited<Option<Polyhedron>> {
        let generators = constraints_of(atoms, &syms).dual(syms.len() + 1)?;
        Polyhedron::generated(syms, generators)
    }

    fn generated(syms: Vec<Sym>, generators: Cone) -> Limited<Option<Polyhedron>> {
        let has_vertex = generators.one_way.iter().any(|row| !row[0].is_zero());
        if !has_vertex {
            return Ok(None);
        }

        let constraints = generators.dual(syms.len() + 1)?;
        let atoms = atoms_of(constraints, &syms);

        // A constant atom that is left is false: tightening has found that there is no integer
        // point.
        if atoms.iter().any(|atom| atom.truth().is_some()) {
            return Ok(None);
        }
        Ok(Some(Polyhedron {
            syms,
            atoms,
            generators,
        }))
    }

    /// The least and the greatest integer that the part of an integer linear form over these
    /// symbols can take.
    pub fn range(&self, linear: &Polynomial) -> Interval {
        let mut row = row_of(linear, &self.syms);
        row[0] = Int::ZERO;

        let lines = &self.generators.both_ways;
        if lines.iter().any(|line| !dot(&row, line).is_zero()) {
            return Interval::ALL;
        }

        // The extremes are at vertices, unless a ray leads beyond them.
        let mut lows = Vec::new();
        let mut highs = Vec::new();
        let mut unbounded_above = false;
        let mut unbounded_below = false;
        for generator in &self.generators.one_way {
            let value = dot(&row, generator);
            let denominator = &generator[0];
            if denominator.is_zero() {
                unbounded_above |= value.is_positive();
                unbounded_below |= value.is_negative();
            } else {
                lows.push(value.div_ceil(denominator));
                highs.push(value.div_floor(denominator));
            }
        }

        Interval {
            low: lows.into_iter().min().filter(|_| !unbounded_below),
            high: highs.into_iter().max().filter(|_| !unbounded_above),
        }
    }

    /// The convex hull with a polyhedron over the same symbols.
    pub fn hull(&self, other: &Polyhedron) -> Limited<Option<Polyhedron>> {
        let ours = &self.generators;
        let theirs = &other.generators;
        let generators = Cone {
            both_ways: [&ours.both_ways[..], &theirs.both_ways].concat(),
            one_way: [&ours.one_way[..], &theirs.one_way].concat(),
        };
        Polyhedron::generated(self.syms.clone(), generators)
    }

    pub fn project(&self, keep: impl Fn(Sym) -> bool) -> Limited<Option<Polyhedron>> {
        let is_kept = |column: usize| column == 0 || keep(self.syms[column - 1]);
        let kept_columns = |row: &Row| {
            let kept = row
                .iter()
                .enumerate()
                .filter(|(column, _)| is_kept(*column));
            kept.map(|(_, entry)| entry.clone()).collect()
        };

        let Cone { both_ways, one_way } = &self.generators;
        let generators = Cone {
            both_ways: both_ways.iter().map(kept_columns).collect(),
            one_way: one_way.iter().map(kept_columns).collect(),
        };
        let syms = self.syms.iter().copied().filter(|&sym| keep(sym)).collect();
        Polyhedron::generated(syms, generators)
    }

    /// The lower widening: what those of its generators that satisfy the atoms generate. A line
    /// counts as two rays.
    pub fn keep_generators_in(&self, atoms: &[Atom]) -> Limited<Option<Polyhedron>> {
        let Cone { both_ways, one_way } = constraints_of(atoms, &self.syms);
        let is_inside = |row: &Row| {
            both_ways.iter().all(|c| dot(c, row).is_zero())
                && one_way.iter().all(|c| !dot(c, row).is_negative())
        };

        let mut kept = self.generators.one_way.clone();
        for line in &self.generators.both_ways {
            kept.push(line.clone());
            kept.push(negated(line));
        }
        kept.retain(is_inside);

        let generators = Cone {
            both_ways: Vec::new(),
            one_way: kept,
        };
        Polyhedron::generated(self.syms.clone(), generators)
    }
}
