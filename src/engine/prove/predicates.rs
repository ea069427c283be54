//! Candidate invariants that the program itself suggests: its conditions, moved back to the loop
//! heads.

use crate::budget::{Budget, Limited};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, Function, Loops, Stmt, VarId};

const MOST_PER_BLOCK: usize = 60;
const MOST_SUMMANDS: usize = 8;
const MOST_CASES: usize = 3;
const MOST_ORDERED_VARIABLES: usize = 14;
const LARGEST_COMPARISON: usize = 300;
/// Only a comparison below this size is weakened.
const SMALL_COMPARISON: usize = 16;

/// Adds the comparisons that a condition combines.
fn add_comparisons(condition: &Expr, found: &mut Vec<Expr>) {
    match condition {
        Expr::Unary(Ty::BOOL, UnOp::Not, _) | Expr::Binary(Ty::BOOL, BinOp::And | BinOp::Or, _) => {
            for child in condition.children() {
                add_comparisons(child, found);
            }
        }
        Expr::Const(..) => {}
        _ => {
            let fits = found.len() < MOST_PER_BLOCK && condition.size() <= LARGEST_COMPARISON;
            if fits && !found.contains(condition) {
                found.push(condition.clone());
            }
        }
    }
}

/// The comparisons in terms of the state before a statement, with those that it makes itself.
fn before(stmt: &Stmt, after: Vec<Expr>) -> Vec<Expr> {
    let mut found = Vec::new();
    for comparison in after {
        if let Stmt::Assign(var, value) = stmt {
            let moved = comparison.substitute(|other| (other == *var).then(|| value.clone()));
            add_comparisons(&moved, &mut found);
        } else if !stmt.defined().is_some_and(|var| comparison.mentions(var)) {
            found.push(comparison);
        }
    }

    if let Stmt::Require(condition, _) = stmt {
        add_comparisons(condition, &mut found);
    }
    found
}

/// For each block, the comparisons that are made on the way from it to the next loop heads, in
/// terms of its own state.
pub(crate) fn tested(function: &Function, budget: &Budget) -> Limited<Vec<Vec<Expr>>> {
    let loops = Loops::new(&function.blocks);
    let mut found = vec![Vec::new(); function.blocks.len()];
    for &id in loops.order.iter().rev() {
        budget.check()?;
        let block = &function.blocks[id];

        let mut own = Vec::new();
        if let Some(condition) = block.exit.operands()
            && condition.ty() == Ty::BOOL
        {
            add_comparisons(condition, &mut own);
        }
        for next in block.exit.successors() {
            let is_back_edge = loops.position(next) <= loops.position(id);
            if is_back_edge {
                continue;
            }
            for comparison in &found[next.index()] {
                add_comparisons(comparison, &mut own);
            }
        }

        for step in block.steps.iter().rev() {
            own = before(&step.stmt, own);
        }
        found[id.index()] = own;
    }
    Ok(found)
}

/// A comparison, its negation, and the weaker comparisons that hold when a loop on it has just
/// ended.
pub(crate) fn variations(comparison: &Expr) -> Vec<Expr> {
    let mut all = vec![comparison.clone(), comparison.clone().not()];
    if let Expr::Binary(_, op, pair) = comparison
        && op.is_comparison()
        && comparison.size() < SMALL_COMPARISON
    {
        let (left, right) = &**pair;
        all.push(left.clone().binary(BinOp::Le, right.clone()));
        all.push(right.clone().binary(BinOp::Le, left.clone()));

        if *op == BinOp::Le && is_narrow_integer(left.ty()) {
            let one_past = right.clone().convert(Ty::I64).with(BinOp::Add, 1);
            all.push(left.clone().convert(Ty::I64).binary(BinOp::Le, one_past));
        }
    }
    all
}

/// Sums of two such values cannot overflow in 64 bits.
fn is_narrow_integer(ty: Ty) -> bool {
    !ty.is_float() && ty.bits() <= 32
}

fn common_type(a: Ty, b: Ty) -> Ty {
    if a == b {
        a
    } else if a == Ty::I128 || b == Ty::I128 {
        Ty::I128
    } else {
        Ty::I64
    }
}

/// Orders between pairs of variables, and their signs.
pub(crate) fn orders(vars: &[(VarId, Ty)]) -> Vec<Expr> {
    let integers: Vec<Expr> = vars
        .iter()
        .filter(|(_, ty)| !ty.is_float())
        .map(|&(var, ty)| Expr::Var(ty, var))
        .collect();
    if integers.len() > MOST_ORDERED_VARIABLES {
        return Vec::new();
    }

    let mut all = Vec::new();
    for a in &integers {
        // Intervals leave out such a variable, which is an offset.
        if a.ty() == Ty::I128 {
            all.push(a.clone().with(BinOp::Lt, 0).not());
        }
        for b in integers.iter().filter(|b| *b != a) {
            let ty = common_type(a.ty(), b.ty());
            for op in [BinOp::Le, BinOp::Lt] {
                all.push(a.clone().convert(ty).binary(op, b.clone().convert(ty)));
            }
        }
    }
    all
}

fn is_tested_for_overflow(var: VarId, conditions: &[&Expr]) -> bool {
    let tests_overflow =
        |node: &Expr| matches!(node, Expr::Binary(_, op, _) if op.tested_operation().is_some());
    conditions
        .iter()
        .any(|test| test.mentions(var) && test.contains(&tests_overflow))
}

/// For each variable that is tested for overflow, that its sum with another and its difference from
/// another fit its type. A counter stays in range if it grows no faster than something else
/// shrinks.
pub(crate) fn bounded_sums(vars: &[(VarId, Ty)], conditions: &[&Expr]) -> Vec<Expr> {
    let narrow = vars.iter().filter(|(_, ty)| is_narrow_integer(*ty));
    let summands: Vec<(VarId, Ty)> = narrow.copied().take(MOST_SUMMANDS).collect();
    let widened = |var: VarId, ty: Ty| Expr::Var(ty, var).convert(Ty::I64);

    let mut all = Vec::new();
    for &(var, ty) in &summands {
        if !is_tested_for_overflow(var, conditions) {
            continue;
        }

        for &(other, other_ty) in summands.iter().filter(|(other, _)| *other != var) {
            for op in [BinOp::Add, BinOp::Sub] {
                let sum = widened(var, ty).binary(op, widened(other, other_ty));
                all.push(sum.clone().with(BinOp::Le, ty.max() as i128));
                all.push(sum.with(BinOp::Lt, ty.min()).not());
            }
        }
    }
    all
}

/// Simple facts that need hold only if one of the conditions does, or only if it does not. A
/// recursive function often does one thing in its base case and another otherwise.
pub(crate) fn by_cases(conditions: &[Expr], vars: &[(VarId, Ty)]) -> Vec<Expr> {
    if vars.len() > MOST_SUMMANDS {
        return Vec::new();
    }

    let mut facts = Vec::new();
    for &(var, ty) in vars.iter().filter(|(_, ty)| !ty.is_float()) {
        for end in [0, 1] {
            facts.extend(variations(&Expr::Var(ty, var).with(BinOp::Eq, end)));
        }
    }
    facts.extend(orders(vars));

    let mut all = Vec::new();
    for condition in conditions.iter().take(MOST_CASES) {
        for case in [condition.clone(), condition.clone().not()] {
            for fact in &facts {
                all.push(case.clone().or(fact.clone()));
            }
        }
    }
    all
}
