//! Makes a conjunction short: a range for each input, and the few relations that those leave open.

use super::Aim;
use super::implicant::{Conjunction, Operation};
use super::unknowns::Unknowns;
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges, Sym};
use crate::engine::precondition::without_redundancy;
use crate::evidence::{Precondition, Reads};
use crate::ir::machine::Ty;
use crate::ir::{Expr, VarId};
use crate::model::invariants::atom_to_expr;
use std::collections::{BTreeMap, BTreeSet};

/// Bounds that stand in for provisos are powers of ten, up to this one.
const HIGHEST_POWER: usize = 18;
/// More symbols make a polyhedron too costly.
const MOST_RELATED: usize = 6;
/// So many reads in a row with one condition are written as one.
const SHORTEST_FOLD: usize = 3;

/// The variables of its expressions are the symbols of the unknowns.
pub(super) struct Tidied {
    /// For each unknown, what is asked of it alone.
    single: BTreeMap<Sym, Vec<Expr>>,
    relations: Vec<Expr>,
}

struct Tidier<'a> {
    unknowns: &'a Unknowns,
    operations: &'a [Operation],
    types: Ranges,
    ranges: Ranges,
}

pub(super) fn tidy(conjunction: Conjunction, unknowns: &Unknowns, aim: Aim) -> Tidied {
    let Conjunction {
        tests,
        nonzero,
        others,
        provisos,
        operations,
    } = conjunction;
    let of_unknowns = unknowns.all.iter().map(|unknown| unknown.ty.range());
    let of_operations = operations.iter().map(|operation| operation.range.clone());
    let types: Ranges = (0..).zip(of_unknowns.chain(of_operations)).collect();
    let mut tidier = Tidier {
        unknowns,
        operations: &operations,
        ranges: types.clone(),
        types,
    };

    let (mut tests, mut provisos, mut nonzero) = (tests, provisos, nonzero);
    while tidier.take_bounds(&mut tests)
        | tidier.take_bounds(&mut provisos)
        | tidier.take_holes(&mut nonzero)
    {}
    if aim == Aim::Short && tidier.bound_magnitudes(&provisos) {
        provisos.clear();
    }

    // A proviso may be what makes an operation in a later conjunct defined.
    let mut conjuncts = tidier.bounds(0..unknowns.all.len());
    let atoms = tidier.needed(provisos.into_iter().chain(tests).collect());
    let (plain, with_operations): (Vec<_>, Vec<_>) = atoms
        .iter()
        .partition(|atom| tidier.is_plain(atom.polynomial()));
    conjuncts.extend(plain.into_iter().map(|atom| tidier.expr(atom)));
    conjuncts.extend(tidier.disequalities(&nonzero, true));
    conjuncts.extend(tidier.bounds(unknowns.all.len()..unknowns.all.len() + operations.len()));
    conjuncts.extend(with_operations.into_iter().map(|atom| tidier.expr(atom)));
    conjuncts.extend(tidier.disequalities(&nonzero, false));
    conjuncts.extend(others);
    Tidied::sort(conjuncts)
}

impl Tidier<'_> {
    fn is_plain(&self, polynomial: &Polynomial) -> bool {
        polynomial
            .occurrences()
            .all(|symbol| (symbol as usize) < self.unknowns.all.len())
    }

    /// The polynomial with each symbol that has one value replaced by it.
    fn settled(&self, polynomial: &Polynomial) -> Polynomial {
        let mut settled = polynomial.clone();
        for symbol in polynomial.symbols() {
            if let Some(only) = self.ranges.get(symbol).as_point() {
                settled = settled.replace(symbol, &Polynomial::constant(only.clone()));
            }
        }
        settled
    }

    /// Moves the bounds on single symbols into the ranges, and says whether those changed.
    fn take_bounds(&mut self, atoms: &mut Vec<Atom>) -> bool {
        let mut has_changed = false;
        for atom in std::mem::take(atoms) {
            let atom = atom.map(|polynomial| self.settled(polynomial));
            match atom.as_bound() {
                _ if self.ranges.decides(&atom) == Some(true) => {}
                Some((symbol, bound, _)) => {
                    has_changed |= self.ranges.restrict(symbol, &bound) == Some(true)
                }
                None => atoms.push(atom),
            }
        }
        atoms.sort();
        atoms.dedup();
        has_changed
    }

    /// A value that is excluded at the end of a range makes that shorter.
    fn take_holes(&mut self, nonzero: &mut Vec<Polynomial>) -> bool {
        let mut bounds = Vec::new();
        for polynomial in std::mem::take(nonzero) {
            let equation = Atom::zero(&self.settled(&polynomial));
            let range = self.ranges.of(equation.polynomial());
            let is_single = equation.as_bound().is_some();

            if self.ranges.decides(&equation) == Some(false) {
                continue;
            } else if is_single && range.low == Some(Int::ZERO) {
                bounds.push(Atom::nonnegative(&equation.polynomial().plus(-1)));
            } else if is_single && range.high == Some(Int::ZERO) {
                bounds.push(Atom::nonnegative(&(-equation.polynomial()).plus(-1)));
            } else {
                nonzero.push(equation.polynomial().clone());
            }
        }
        nonzero.sort();
        nonzero.dedup();
        self.take_bounds(&mut bounds)
    }

    /// Narrows the inputs of the provisos to the widest round magnitude at which all hold, if that
    /// leaves the run's own values in.
    fn bound_magnitudes(&mut self, provisos: &[Atom]) -> bool {
        let symbols: BTreeSet<Sym> = provisos
            .iter()
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();
        for power in (1..=HIGHEST_POWER).rev() {
            let most = Int::from(10).pow(power);
            let window = Interval::new(-&most, most.clone());

            let mut narrowed = self.ranges.clone();
            for &symbol in &symbols {
                if !window.contains(&self.value(symbol)) {
                    return false;
                }
                narrowed.restrict(symbol, &window);
            }
            if provisos
                .iter()
                .all(|atom| narrowed.decides(atom) == Some(true))
            {
                self.ranges = narrowed;
                return true;
            }
        }
        false
    }

    fn operation(&self, symbol: Sym) -> Option<&Operation> {
        self.operations
            .get((symbol as usize).checked_sub(self.unknowns.all.len())?)
    }

    fn value(&self, symbol: Sym) -> Int {
        match self.operation(symbol) {
            Some(operation) => operation.value.clone(),
            None => self.unknowns.all[symbol as usize].number(),
        }
    }

    /// Those that neither the ranges nor the others imply.
    fn needed(&self, mut atoms: Vec<Atom>) -> Vec<Atom> {
        atoms.retain(|atom| self.ranges.decides(atom) != Some(true));
        let symbols: BTreeSet<Sym> = atoms
            .iter()
            .flat_map(|atom| atom.polynomial().occurrences())
            .collect();
        if symbols.len() > MOST_RELATED || atoms.len() < 2 {
            return atoms;
        }
        without_redundancy(&atoms, &self.ranges)
    }

    fn expr(&self, atom: &Atom) -> Expr {
        atom_to_expr(atom, &|symbol| match self.operation(symbol) {
            Some(operation) => self.with_settled_inputs(&operation.expr),
            None => Expr::Var(self.unknowns.all[symbol as usize].ty, VarId(symbol)),
        })
    }

    fn with_settled_inputs(&self, expr: &Expr) -> Expr {
        expr.substitute(|var| {
            let unknown = &self.unknowns.all[var.index()];
            let is_settled = !unknown.ty.is_float() && self.ranges.get(var.0).as_point().is_some();
            is_settled.then_some(Expr::Const(unknown.ty, unknown.value))
        })
    }

    /// What the ranges of these symbols say beyond their types.
    fn bounds(&self, symbols: std::ops::Range<usize>) -> Vec<Expr> {
        let mut conjuncts = Vec::new();
        for symbol in symbols.map(|symbol| symbol as Sym) {
            let is_constant =
                |operation: &Operation| self.with_settled_inputs(&operation.expr).vars().is_empty();
            if self.operation(symbol).is_some_and(is_constant) {
                continue;
            }

            let mut atoms = Atom::within(&Polynomial::symbol(symbol), &self.ranges.get(symbol));
            atoms.retain(|atom| self.types.decides(atom) != Some(true));
            conjuncts.extend(atoms.iter().map(|atom| self.expr(atom)));
        }
        conjuncts
    }

    fn disequalities(&self, nonzero: &[Polynomial], are_plain: bool) -> Vec<Expr> {
        let own = nonzero
            .iter()
            .filter(|polynomial| self.is_plain(polynomial) == are_plain);
        let equations = own
            .map(Atom::zero)
            .filter(|equation| self.ranges.decides(equation) != Some(false));
        equations
            .map(|equation| self.expr(&equation).not())
            .collect()
    }
}

impl Tidied {
    fn sort(conjuncts: Vec<Expr>) -> Tidied {
        let mut tidied = Tidied {
            single: BTreeMap::new(),
            relations: Vec::new(),
        };
        for conjunct in conjuncts
            .into_iter()
            .filter(|conjunct| *conjunct != Expr::TRUE)
        {
            let list = match conjunct.vars()[..] {
                [only] if conjunct.ty() == Ty::BOOL => tidied.single.entry(only.0).or_default(),
                _ => &mut tidied.relations,
            };
            if !list.contains(&conjunct) {
                list.push(conjunct);
            }
        }
        tidied
    }

    /// What a reader has to take in beyond two bounds on each input.
    fn beyond_bounds(&self) -> impl Iterator<Item = &Expr> {
        let of_single = self
            .single
            .values()
            .flat_map(|conjuncts| conjuncts.iter().skip(2));
        of_single.chain(&self.relations)
    }

    pub fn size(&self) -> usize {
        self.beyond_bounds().map(Expr::size).sum()
    }

    /// The input whose pinning would shorten it most.
    pub fn busiest_input(&self) -> Option<Sym> {
        let mut weights: BTreeMap<Sym, usize> = BTreeMap::new();
        for conjunct in self.beyond_bounds() {
            conjunct.each_var(|var| *weights.entry(var.0).or_default() += conjunct.size());
        }
        Some(weights.into_iter().max_by_key(|&(_, weight)| weight)?.0)
    }

    /// The conjuncts of an unknown, in a form that is the same for any.
    fn pattern(&self, symbol: Sym, unknowns: &Unknowns) -> Option<Vec<Expr>> {
        let is_related = self
            .relations
            .iter()
            .any(|relation| relation.mentions(VarId(symbol)));
        let anyone = Expr::Var(unknowns.all[symbol as usize].ty, VarId(0));
        let conjuncts = self.single.get(&symbol).filter(|_| !is_related)?;
        Some(
            conjuncts
                .iter()
                .map(|conjunct| conjunct.substitute(|_| Some(anyone.clone())))
                .collect(),
        )
    }

    /// The unknowns that are single reads, as runs of one site's reads that have the same conjuncts.
    fn folds(&self, unknowns: &Unknowns) -> Vec<Vec<Sym>> {
        let mut symbols: Vec<Sym> = (0..unknowns.all.len() as Sym).collect();
        symbols.retain(|&symbol| unknowns.all[symbol as usize].read.is_some());
        symbols.sort_by_key(|&symbol| unknowns.all[symbol as usize].site);

        let go_together = |&a: &Sym, &b: &Sym| {
            let pattern = self.pattern(a, unknowns);
            let is_same_site = unknowns.all[a as usize].site == unknowns.all[b as usize].site;
            is_same_site && pattern.is_some() && pattern == self.pattern(b, unknowns)
        };
        let mut folds = Vec::new();
        for run in symbols.chunk_by(go_together) {
            let size = if run.len() < SHORTEST_FOLD {
                1
            } else {
                run.len()
            };
            folds.extend(run.chunks(size).map(<[Sym]>::to_vec));
        }
        folds
    }

    pub fn into_precondition(mut self, unknowns: &Unknowns) -> Precondition {
        let mut variables: Vec<VarId> = unknowns
            .all
            .iter()
            .map(|unknown| VarId(unknown.site.0))
            .collect();
        let mut reads = Vec::new();
        for fold in self.folds(unknowns) {
            let first = &unknowns.all[fold[0] as usize];
            let number = first.read.unwrap_or(0);
            let variable = VarId::at(unknowns.sites + reads.len());
            variables[fold[0] as usize] = variable;
            reads.push(Reads {
                variable,
                site: first.site,
                numbers: number..number + fold.len(),
            });

            for symbol in &fold[1..] {
                self.single.remove(symbol);
            }
        }

        let conjuncts = self.single.into_values().flatten().chain(self.relations);
        let in_sites = |var: VarId| Some(unknowns.all[var.index()].expr(variables[var.index()]));
        Precondition {
            condition: Expr::all(conjuncts.map(|conjunct| conjunct.substitute(in_sites))),
            reads,
            ..Precondition::default()
        }
    }
}
