//! Finds the pointers that may outlive a local whose function is called in a loop, and so meet its next incarnation.

use crate::ir::Liveness;
use crate::ir::{Expr, Loops, Program, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where the address of the previous object may still be when an allocation runs again.
pub(super) struct Holders {
    pub variables: Vec<VarId>,
    pub memory: bool,
}

/// By the result of the allocation, for an inlined program.
pub(super) fn outliving_pointers(
    program: &Program,
    points_to: &PointsTo,
) -> FxHashMap<VarId, Holders> {
    let start = &program.functions[Program::START];
    let (loops, live) = (Loops::new(&start.blocks), Liveness::new(start, program));
    let stored = start
        .blocks
        .iter()
        .flat_map(|block| &block.steps)
        .flat_map(|step| match &step.stmt {
            Stmt::Store { value, .. } => points_to.targets(value).into_keys().collect(),
            _ => Vec::new(),
        });
    let (stored, mut found): (FxHashSet<MemoryRegion>, _) =
        (stored.collect(), FxHashMap::default());
    for &id in loops
        .parts(0..loops.order.len())
        .iter()
        .filter(|&&id| loops.is_head(id))
    {
        for &block in &loops.order[loops.extent(id)] {
            let steps = &start.blocks[block].steps;
            for (index, step) in steps.iter().enumerate() {
                let Stmt::Allocate {
                    result,
                    name: Some(_),
                    ..
                } = step.stmt
                else {
                    continue;
                };
                let region = MemoryRegion::Allocated(result);
                let may_hold = |var: &VarId| {
                    *var != result
                        && points_to
                            .targets(&Expr::Var(program.vars[*var].ty, *var))
                            .contains_key(&region)
                };
                let defined = steps[..index].iter().filter_map(|step| step.stmt.defined());
                let variables = live
                    .on_entry(block)
                    .iter()
                    .copied()
                    .chain(defined)
                    .filter(may_hold)
                    .collect();
                found.insert(
                    result,
                    Holders {
                        variables,
                        memory: stored.contains(&region),
                    },
                );
            }
        }
    }
    found
}
