//! Non-empty convex polyhedra in double description, over a sorted list of symbols.
//!
//! Column 0 of a row is the constant of a constraint, or the denominator of a vertex, which is 0 for a ray. The atoms
//! are the minimal constraints tightened for integer points, so they describe the same integer points as the generators.

use super::conversion::{Cone, Row, dot};
use super::{Atom, Int, Interval, Monomial, Polynomial, Relation, Sym};
use crate::budget::Limited;

#[derive(Clone, Debug)]
pub(super) struct Polyhedron {
    pub syms: Vec<Sym>,
    pub atoms: Vec<Atom>,
    generators: Cone,
}

fn row_of(polynomial: &Polynomial, syms: &[Sym]) -> Row {
    [polynomial.coefficient(&[])]
        .into_iter()
        .chain(syms.iter().map(|&sym| polynomial.coefficient(&[sym])))
        .collect()
}

fn constraints_of(atoms: &[Atom], syms: &[Sym]) -> Cone {
    let rows = |relation: Relation| {
        atoms
            .iter()
            .filter(move |atom| *atom.relation() == relation)
            .map(|atom| row_of(atom.polynomial(), syms))
    };
    let positive_denominator = row_of(&Polynomial::constant(1), syms);
    Cone {
        both_ways: rows(Relation::Zero).collect(),
        one_way: [positive_denominator]
            .into_iter()
            .chain(rows(Relation::NonNegative))
            .collect(),
    }
}

impl Polyhedron {
    /// The atoms are linear equalities and inequalities over `syms`. `None` if no rational point satisfies them.
    pub fn new(syms: Vec<Sym>, atoms: &[Atom]) -> Limited<Option<Polyhedron>> {
        let generators = constraints_of(atoms, &syms).dual(syms.len() + 1)?;
        Polyhedron::generated(syms, generators)
    }

    fn generated(syms: Vec<Sym>, generators: Cone) -> Limited<Option<Polyhedron>> {
        if generators.one_way.iter().all(|row| row[0].is_zero()) {
            return Ok(None);
        }
        let Cone { both_ways, one_way } = generators.dual(syms.len() + 1)?;
        let monomials = || {
            [Monomial::new()]
                .into_iter()
                .chain(syms.iter().map(|&sym| Monomial::from_slice(&[sym])))
        };
        let polynomial = |row: Row| Polynomial::new(monomials().zip(row).collect(), Int::ONE);
        let (mut equalities, mut inequalities): (Vec<_>, Vec<_>) = (
            both_ways.into_iter().map(polynomial).collect(),
            one_way.into_iter().map(polynomial).collect(),
        );
        // Each equality is solved for its last symbol in all the other rows, which makes the description canonical.
        for index in 0..equalities.len() {
            let equality = equalities[index].clone();
            let Some((pivot, factor)) = equality.terms().last().filter(|term| !term.0.is_empty())
            else {
                continue;
            };
            let value = equality
                .replace(pivot[0], &Polynomial::ZERO)
                .divide(&-factor);
            let others = equalities
                .iter_mut()
                .enumerate()
                .filter(|(other, _)| *other != index)
                .map(|(_, other)| other);
            others
                .chain(&mut inequalities)
                .for_each(|other| *other = other.replace(pivot[0], &value).numerator());
        }
        let mut atoms: Vec<Atom> = equalities
            .iter()
            .map(Atom::zero)
            .chain(inequalities.iter().map(Atom::nonnegative))
            .collect();
        atoms.retain(|atom| *atom != Atom::TRUE);
        atoms.sort();
        Ok(atoms
            .iter()
            .all(|atom| atom.truth().is_none())
            .then_some(Polyhedron {
                syms,
                atoms,
                generators,
            }))
    }

    /// The least and the greatest integer that the part of an integer linear form over these symbols can take.
    pub fn range(&self, linear: &Polynomial) -> Interval {
        let mut row = row_of(linear, &self.syms);
        row[0] = Int::ZERO;
        if self
            .generators
            .both_ways
            .iter()
            .any(|line| !dot(&row, line).is_zero())
        {
            return Interval::ALL;
        }
        let (mut lows, mut highs, mut up, mut down) = (Vec::new(), Vec::new(), false, false);
        for generator in &self.generators.one_way {
            let value = dot(&row, generator);
            if generator[0].is_zero() {
                (up, down) = (up || value.is_positive(), down || value.is_negative());
            } else {
                lows.push(value.div_ceil(&generator[0]));
                highs.push(value.div_floor(&generator[0]));
            }
        }
        Interval {
            low: lows.into_iter().min().filter(|_| !down),
            high: highs.into_iter().max().filter(|_| !up),
        }
    }

    /// The convex hull with a polyhedron over the same symbols.
    pub fn hull(&self, other: &Polyhedron) -> Limited<Option<Polyhedron>> {
        let (a, b) = (&self.generators, &other.generators);
        let generators = Cone {
            both_ways: [&a.both_ways[..], &b.both_ways].concat(),
            one_way: [&a.one_way[..], &b.one_way].concat(),
        };
        Polyhedron::generated(self.syms.clone(), generators)
    }

    pub fn project(&self, keep: impl Fn(Sym) -> bool) -> Limited<Option<Polyhedron>> {
        let kept = |row: &Row| {
            row.iter()
                .enumerate()
                .filter(|(at, _)| *at == 0 || keep(self.syms[at - 1]))
                .map(|(_, entry)| entry.clone())
                .collect()
        };
        let Cone { both_ways, one_way } = &self.generators;
        let generators = Cone {
            both_ways: both_ways.iter().map(kept).collect(),
            one_way: one_way.iter().map(kept).collect(),
        };
        Polyhedron::generated(
            self.syms.iter().copied().filter(|&sym| keep(sym)).collect(),
            generators,
        )
    }

    /// The lower widening: what those of its generators that satisfy the atoms generate. A line counts as two rays.
    pub fn keep_generators_in(&self, atoms: &[Atom]) -> Limited<Option<Polyhedron>> {
        let Cone { both_ways, one_way } = constraints_of(atoms, &self.syms);
        let is_inside = |row: &Row| {
            both_ways.iter().all(|c| dot(c, row).is_zero())
                && one_way.iter().all(|c| !dot(c, row).is_negative())
        };
        let halves = self
            .generators
            .both_ways
            .iter()
            .flat_map(|line| [line.clone(), line.iter().map(|entry| -entry).collect()]);
        let one_way = self
            .generators
            .one_way
            .iter()
            .cloned()
            .chain(halves)
            .filter(is_inside)
            .collect();
        Polyhedron::generated(
            self.syms.clone(),
            Cone {
                both_ways: Vec::new(),
                one_way,
            },
        )
    }
}
