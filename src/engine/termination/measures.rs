//! The quantities that may serve as ranks: how far a test is from its bound, variables, small sums of those, and the
//! truth of tests.

use crate::budget::{Budget, Limited};
use crate::engine::prove::predicates;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, Program, VarId};
use crate::logic::formulas::{CutPoint, System};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

const MOST_TESTS: usize = 24;
const LARGEST_TEST: usize = 12;
/// Sums of two are formed of so many of the simplest measures, and sums of three of fewer.
const MOST_IN_PAIRS: usize = 28;
const MOST_IN_TRIPLES: usize = 10;

fn zero() -> Expr {
    Expr::number(Ty::I128, 0)
}

fn negated(measure: &Expr) -> Expr {
    zero().binary(BinOp::Sub, measure.clone())
}

/// The value of a sum without any wrap-around. Its constant does not matter to a rank.
fn exactly(expr: &Expr) -> Option<Expr> {
    match expr {
        _ if expr.ty().is_float() => None,
        Expr::Const(..) => Some(zero()),
        Expr::Var(..) => Some(expr.clone().convert(Ty::I128)),
        Expr::Unary(_, UnOp::Convert, inner) => exactly(inner),
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub), pair) => {
            Some(exactly(&pair.0)?.binary(*op, exactly(&pair.1)?))
        }
        Expr::Binary(_, BinOp::Mul, pair) => {
            Some(exactly(&pair.0)?.with(BinOp::Mul, pair.1.as_number()?))
        }
        _ => None,
    }
}

fn tests_at(points: &BTreeSet<CutPoint>, program: &Program, budget: &Budget) -> Limited<Vec<Expr>> {
    let mut tests = Vec::new();
    for function in BTreeSet::from_iter(points.iter().map(|point| point.function)) {
        let tested = predicates::tested(&program.functions[function], budget)?;
        let own = points.iter().filter(|point| point.function == function);
        for block in own.filter_map(|point| point.block) {
            tests.extend_from_slice(&tested[block.index()]);
        }
    }

    let is_comparison = |test: &Expr| matches!(test, Expr::Binary(_, op, _) if op.is_comparison());
    tests.retain(|test| is_comparison(test) && test.size() <= LARGEST_TEST && !test.is_nonlinear());
    tests.truncate(MOST_TESTS);
    Ok(tests)
}

/// For some cut points, the likeliest first.
pub(super) fn measures(
    points: &BTreeSet<CutPoint>,
    system: &System,
    budget: &Budget,
) -> Limited<Vec<Expr>> {
    let vars: BTreeSet<VarId> = points
        .iter()
        .flat_map(|&point| system.variables(point))
        .collect();
    let mut tests = tests_at(points, system.program, budget)?;
    tests.retain(|test| test.vars().iter().all(|var| vars.contains(var)));

    let mut simple = Vec::new();
    for test in &tests {
        if let Expr::Binary(_, _, pair) = test
            && let Some((left, right)) = exactly(&pair.0).zip(exactly(&pair.1))
        {
            simple.push(right.clone().binary(BinOp::Sub, left.clone()));
            simple.push(left.binary(BinOp::Sub, right));
        }
    }
    // The later variables only keep values for summaries.
    let own_vars = vars
        .iter()
        .filter(|var| var.index() < system.program.vars.len());
    for measure in own_vars.filter_map(|&var| exactly(&system.expr(var))) {
        simple.extend([measure.clone(), negated(&measure)]);
    }
    let mut seen = FxHashSet::default();
    simple.retain(|measure| seen.insert(measure.clone()));

    let mut all = simple.clone();
    for test in tests {
        all.extend([test.clone(), test.not()].map(|truth| truth.convert(Ty::I128)));
    }
    all.extend(sums(&simple));
    Ok(all)
}

fn sums(simple: &[Expr]) -> Vec<Expr> {
    let add = |a: &Expr, b: &Expr| a.clone().binary(BinOp::Add, b.clone());
    let mut pairs = Vec::new();
    let mut longer = Vec::new();
    for (index, first) in simple.iter().enumerate().take(MOST_IN_PAIRS) {
        for (earlier, second) in simple[..index].iter().enumerate() {
            let pair = add(first, second);
            if index < MOST_IN_TRIPLES {
                let thirds = simple[..earlier].iter().chain([first, second]);
                longer.extend(thirds.map(|third| add(&pair, third)));
            }
            pairs.push(pair);
        }
    }
    [pairs, longer].concat()
}

/// A measure over the variables of one cut point. A parameter of another function stands for the one in the same
/// position, and any other variable that is not live there for 0.
pub(super) fn at(point: CutPoint, measure: &Expr, vars: &[VarId], system: &System) -> Expr {
    let functions = &system.program.functions;
    let counterpart = |var: VarId| {
        let position = functions
            .iter()
            .find_map(|function| function.params.iter().position(|&own| own == var))?;
        let own = *functions[point.function].params.get(position)?;
        (vars.contains(&own) && system.vars[own].ty == system.vars[var].ty)
            .then(|| system.expr(own))
    };
    measure.substitute(|var| {
        let is_missing = vars.binary_search(&var).is_err();
        is_missing.then(|| counterpart(var).unwrap_or(Expr::Const(system.vars[var].ty, 0)))
    })
}
