//! Candidate invariants that the program itself suggests: its conditions, moved back to the loop heads.

use crate::budget::{Budget, Limited};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{BlockId, Expr, Function, Loops, Stmt, VarId};

const MOST_PER_BLOCK: usize = 60;
const MOST_SUMMANDS: usize = 8;
const MOST_CASES: usize = 3;
const LARGEST: usize = 300;

fn comparisons(condition: &Expr, found: &mut Vec<Expr>) {
    match condition {
        Expr::Unary(Ty::BOOL, UnOp::Not, _) | Expr::Binary(Ty::BOOL, BinOp::And | BinOp::Or, _) => {
            condition
                .children()
                .for_each(|child| comparisons(child, found))
        }
        Expr::Const(..) => {}
        _ if found.len() < MOST_PER_BLOCK
            && condition.size() <= LARGEST
            && !found.contains(condition) =>
        {
            found.push(condition.clone())
        }
        _ => {}
    }
}

/// For each block, the comparisons that are made on the way from it to the next loop heads, in terms of its own state.
pub(crate) fn tested(function: &Function, budget: &Budget) -> Limited<Vec<Vec<Expr>>> {
    let (loops, mut found) = (
        Loops::new(&function.blocks),
        vec![Vec::new(); function.blocks.len()],
    );
    for &id in loops.order.iter().rev() {
        budget.check()?;
        let (block, mut own) = (&function.blocks[id], Vec::new());
        block
            .exit
            .operands()
            .filter(|operand| operand.ty() == Ty::BOOL)
            .into_iter()
            .for_each(|condition| comparisons(condition, &mut own));
        let later = |next: &BlockId| loops.position(*next) > loops.position(id);
        block
            .exit
            .successors()
            .filter(later)
            .flat_map(|next| &found[next.index()])
            .for_each(|condition| comparisons(condition, &mut own));
        for step in block.steps.iter().rev() {
            for condition in std::mem::take(&mut own) {
                match &step.stmt {
                    Stmt::Assign(var, value) => comparisons(
                        &condition.substitute(|other| (other == *var).then(|| value.clone())),
                        &mut own,
                    ),
                    other if other.defined().is_some_and(|var| condition.mentions(var)) => {}
                    _ => own.push(condition),
                }
            }
            if let Stmt::Require(condition, _) = &step.stmt {
                comparisons(condition, &mut own);
            }
        }
        found[id.index()] = own;
    }
    Ok(found)
}

/// A comparison, its negation, and the weaker comparisons that hold when a loop on it has just ended.
pub(crate) fn variations(comparison: &Expr) -> Vec<Expr> {
    let mut all = vec![comparison.clone(), comparison.clone().not()];
    if let Expr::Binary(_, op, pair) = comparison
        && op.is_comparison()
        && comparison.size() < 16
    {
        let (a, b) = (pair.0.clone(), pair.1.clone());
        all.extend([
            a.clone().binary(BinOp::Le, b.clone()),
            b.clone().binary(BinOp::Le, a.clone()),
        ]);
        if *op == BinOp::Le && a.ty().bits() <= 32 && !a.ty().is_float() {
            all.push(
                a.convert(Ty::I64)
                    .binary(BinOp::Le, b.convert(Ty::I64).with(BinOp::Add, 1)),
            );
        }
    }
    all
}

/// Orders between pairs of variables, and their signs.
pub(crate) fn orders(vars: &[(VarId, Ty)]) -> Vec<Expr> {
    let integers: Vec<Expr> = vars
        .iter()
        .filter(|(_, ty)| !ty.is_float() && ty.bits() <= 64)
        .map(|&(var, ty)| Expr::Var(ty, var))
        .collect();
    let mut all = Vec::new();
    for a in integers.iter().filter(|_| integers.len() <= 14) {
        for b in integers.iter().filter(|b| *b != a) {
            let ty = if a.ty() == b.ty() { a.ty() } else { Ty::I64 };
            all.extend(
                [BinOp::Le, BinOp::Lt]
                    .map(|op| a.clone().convert(ty).binary(op, b.clone().convert(ty))),
            );
        }
    }
    all
}

/// For each variable that is tested for overflow, that its sum with another and its difference from another fit its type.
/// A counter stays in range if it grows no faster than something else shrinks.
pub(crate) fn bounded_sums(vars: &[(VarId, Ty)], conditions: &[&Expr]) -> Vec<Expr> {
    let tests_overflow =
        |node: &Expr| matches!(node, Expr::Binary(_, op, _) if op.tested_operation().is_some());
    let is_tested = |var: VarId| {
        conditions
            .iter()
            .any(|test| test.mentions(var) && test.contains(&tests_overflow))
    };
    let narrow = || {
        vars.iter()
            .filter(|(_, ty)| !ty.is_float() && ty.bits() <= 32)
            .take(MOST_SUMMANDS)
    };
    let mut all = Vec::new();
    for &(a, ty) in narrow().filter(|(var, _)| is_tested(*var)) {
        for &(b, other) in narrow().filter(|(b, _)| *b != a) {
            for op in [BinOp::Add, BinOp::Sub] {
                let sum = Expr::Var(ty, a)
                    .convert(Ty::I64)
                    .binary(op, Expr::Var(other, b).convert(Ty::I64));
                all.extend([
                    sum.clone().with(BinOp::Le, ty.max() as i128),
                    sum.with(BinOp::Lt, ty.min()).not(),
                ]);
            }
        }
    }
    all
}

/// Simple facts that need hold only if one of the conditions does, or only if it does not. A recursive function often
/// does one thing in its base case and another otherwise.
pub(crate) fn by_cases(conditions: &[Expr], vars: &[(VarId, Ty)]) -> Vec<Expr> {
    let integers = vars
        .iter()
        .filter(|(_, ty)| !ty.is_float())
        .map(|&(var, ty)| Expr::Var(ty, var));
    let signs = integers
        .flat_map(|var| [0, 1].map(|end| variations(&var.clone().with(BinOp::Eq, end))))
        .flatten();
    let facts: Vec<Expr> = signs
        .chain(orders(vars))
        .filter(|_| vars.len() <= MOST_SUMMANDS)
        .collect();
    let cases = conditions
        .iter()
        .take(MOST_CASES)
        .flat_map(|condition| [condition.clone(), condition.clone().not()]);
    cases
        .flat_map(|case| facts.iter().map(move |fact| case.clone().or(fact.clone())))
        .collect()
}
