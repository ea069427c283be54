//! Writes a union of conditions with few and wide disjuncts, by the expansion step of two-level
//! minimisation: a conjunct goes if the rest still implies the union, and then a disjunct goes if
//! the others imply it. The union stays the same set.

use crate::budget::Budget;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, VarId};
use crate::logic::formulas::Encoder;
use crate::logic::{Solver, Term, Theory};
use rustc_hash::FxHashMap;

/// An equation with a number is two bounds, of which one may go.
fn as_bounds(conjunct: Expr) -> Vec<Expr> {
    match &conjunct {
        Expr::Binary(_, BinOp::Eq, pair)
            if pair.1.as_number().is_some() && pair.0.ty() != Ty::BOOL =>
        {
            let (value, number) = (**pair).clone();
            vec![
                number.clone().binary(BinOp::Le, value.clone()),
                value.binary(BinOp::Le, number),
            ]
        }
        _ => vec![conjunct],
    }
}

fn joined(conjuncts: Vec<Expr>) -> Expr {
    let mut kept: Vec<Expr> = Vec::new();
    for conjunct in conjuncts {
        if let Expr::Binary(_, BinOp::Le, pair) = &conjunct
            && let Some(last) = kept.last_mut()
            && *last == pair.1.clone().binary(BinOp::Le, pair.0.clone())
        {
            *last = pair.0.clone().equals(pair.1.clone());
        } else {
            kept.push(conjunct);
        }
    }
    Expr::all(kept)
}

struct Prover<'a> {
    encoder: Encoder,
    solver: Solver,
    values: FxHashMap<VarId, Term>,
    budget: &'a Budget,
}

impl Prover<'_> {
    fn implies(&mut self, premise: &Expr, conclusion: &Expr) -> bool {
        let question = premise.clone().and(conclusion.clone().not());
        let question = self.encoder.formula(&question, &self.values);
        let terms = &mut self.encoder.terms;
        self.solver
            .check(terms, &[question], Theory::Integers, self.budget)
            .is_unsat()
    }
}

/// What the budget does not suffice for stays as it is.
pub(crate) fn cover(union: &Expr, budget: &Budget) -> Expr {
    let mut prover = Prover {
        encoder: Encoder::default(),
        solver: Solver::default(),
        values: FxHashMap::default(),
        budget,
    };
    union.walk(&mut |node| {
        if let Expr::Var(ty, var) = *node {
            prover
                .values
                .entry(var)
                .or_insert_with(|| prover.encoder.terms.symbol(ty));
        }
    });

    let mut wide: Vec<Expr> = Vec::new();
    for disjunct in union.operands_of(BinOp::Or) {
        if !wide.is_empty() && prover.implies(disjunct, &Expr::any(wide.clone())) {
            continue;
        }

        // A conjunct may be what makes a later one defined.
        let mut conjuncts: Vec<Expr> = disjunct
            .operands_of(BinOp::And)
            .into_iter()
            .cloned()
            .flat_map(as_bounds)
            .collect();
        let is_guarded = disjunct.contains(&|node| matches!(node, Expr::Binary(_, BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr, pair) if pair.1.as_number().is_none()));
        for index in (0..conjuncts.len()).rev().filter(|_| !is_guarded) {
            let conjunct = conjuncts.remove(index);
            if !prover.implies(&Expr::all(conjuncts.clone()), union) {
                conjuncts.insert(index, conjunct);
            }
        }
        wide.push(joined(conjuncts));
    }

    for index in (0..wide.len()).rev() {
        let disjunct = wide.remove(index);
        if wide.is_empty() || !prover.implies(&disjunct, &Expr::any(wide.clone())) {
            wide.insert(index, disjunct);
        }
    }
    Expr::any(wide)
}
