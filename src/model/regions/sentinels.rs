//! Guesses the value that ends the scans of each region. A wrong guess only costs a proof.

use crate::ir::machine::{BinOp, UnOp};
use crate::ir::{Block, Expr, Function, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// For the regions whose elements are compared with constants: zero, unless they never are with that
/// and another of the constants is stored there.
pub(super) fn guess(function: &Function, points_to: &PointsTo) -> FxHashMap<MemoryRegion, i128> {
    let compared = compared_constants(function);
    let mut sought = BTreeSet::new();
    let mut stored = BTreeSet::new();
    for step in function.blocks.iter().flat_map(|block| &block.steps) {
        match &step.stmt {
            Stmt::Load(var, address) if let Some(constants) = compared.get(var) => {
                for region in points_to.targets(address).into_keys() {
                    sought.extend(constants.iter().map(|&constant| (region, constant)));
                }
            }
            Stmt::Store { address, value } if let Some(constant) = value.as_number() => {
                let regions = points_to.targets(address).into_keys();
                stored.extend(regions.map(|region| (region, constant)));
            }
            _ => {}
        }
    }

    let mut sentinels: FxHashMap<_, _> = sought.iter().map(|&(region, _)| (region, 0)).collect();
    for &(region, constant) in sought.intersection(&stored) {
        if !sought.contains(&(region, 0)) {
            sentinels.insert(region, constant);
        }
    }
    sentinels
}

/// For each variable, the constants with which it is tested for equality.
fn compared_constants(function: &Function) -> FxHashMap<VarId, Vec<i128>> {
    let mut compared: FxHashMap<VarId, Vec<i128>> = FxHashMap::default();
    for expr in function.blocks.iter().flat_map(Block::expressions) {
        expr.walk(&mut |node| {
            if let Expr::Binary(_, BinOp::Eq, pair) = node
                && let Some(var) = converted_variable(&pair.0)
                && let Some(constant) = pair.1.as_number()
            {
                compared.entry(var).or_default().push(constant);
            }
        });
    }
    compared
}

fn converted_variable(expr: &Expr) -> Option<VarId> {
    match expr {
        Expr::Var(_, var) => Some(*var),
        Expr::Unary(_, UnOp::Convert, inner) => converted_variable(inner),
        _ => None,
    }
}
