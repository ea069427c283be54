//! Finds the pointers that may outlive a local whose function is called in a loop, and so meet its
//! next incarnation.

use crate::ir::{BlockId, Expr, Function, Liveness, Loops, Program, Stmt, Storage, VarId};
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
    let live = Liveness::new(start, program);
    let stored = stored_regions(start, points_to);

    let mut found = FxHashMap::default();
    for block in blocks_in_loops(start) {
        let steps = &start.blocks[block].steps;
        for (index, step) in steps.iter().enumerate() {
            let Stmt::Allocate {
                result,
                storage: Storage::Automatic(_),
                ..
            } = step.stmt
            else {
                continue;
            };
            let region = MemoryRegion::Allocated(result);
            let may_hold = |&var: &VarId| {
                let value = Expr::Var(program.vars[var].ty, var);
                var != result && points_to.targets(&value).contains_key(&region)
            };

            let live_on_entry = live.on_entry(block).iter().copied();
            let defined_since = steps[..index].iter().filter_map(|step| step.stmt.defined());
            let holders = Holders {
                variables: live_on_entry
                    .chain(defined_since)
                    .filter(may_hold)
                    .collect(),
                memory: stored.contains(&region),
            };
            found.insert(result, holders);
        }
    }
    found
}

/// The regions whose addresses may be stored in memory.
fn stored_regions(function: &Function, points_to: &PointsTo) -> FxHashSet<MemoryRegion> {
    let mut stored = FxHashSet::default();
    for step in function.blocks.iter().flat_map(|block| &block.steps) {
        if let Stmt::Store { value, .. } = &step.stmt {
            stored.extend(points_to.targets(value).into_keys());
        }
    }
    stored
}

fn blocks_in_loops(function: &Function) -> Vec<BlockId> {
    let loops = Loops::new(&function.blocks);
    let mut blocks = Vec::new();
    for outermost in loops.parts(0..loops.order.len()) {
        if loops.is_head(outermost) {
            blocks.extend_from_slice(&loops.order[loops.extent(outermost)]);
        }
    }
    blocks
}
