//! Finds the allocations that may run again, and the memory in which a pointer to the earlier object
//! may then be.

use crate::budget::{Budget, Limited};
use crate::ir::{Function, Loops, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// For each region, those in which its address may be stored.
pub(super) type Keepers = FxHashMap<MemoryRegion, BTreeSet<MemoryRegion>>;

/// Their results: those in a loop, and those of a scope with several entries.
pub(super) fn repeated_allocations(function: &Function, loops: &Loops) -> FxHashSet<VarId> {
    let mut seen = FxHashSet::default();
    let mut repeated = FxHashSet::default();
    for part in loops.parts(0..loops.order.len()) {
        let is_loop = loops.is_head(part);
        let blocks = if is_loop {
            &loops.order[loops.extent(part)]
        } else {
            std::slice::from_ref(&part)
        };

        for step in blocks.iter().flat_map(|&id| &function.blocks[id].steps) {
            if let Stmt::Allocate { result, .. } = step.stmt
                && (is_loop || !seen.insert(result))
            {
                repeated.insert(result);
            }
        }
    }
    repeated
}

pub(super) fn keepers(
    function: &Function,
    points_to: &PointsTo,
    budget: &Budget,
) -> Limited<Keepers> {
    let mut keepers = Keepers::default();
    let mut copied_to = Keepers::default();
    for step in function.blocks.iter().flat_map(|block| &block.steps) {
        let (table, source, to) = match &step.stmt {
            Stmt::Store { address, value } => (&mut keepers, value, address),
            Stmt::Copy { to, from, .. } => (&mut copied_to, from, to),
            _ => continue,
        };
        for region in points_to.targets(source).into_keys() {
            budget.check()?;
            let places = points_to.targets(to).into_keys();
            table.entry(region).or_default().extend(places);
        }
    }

    for places in keepers.values_mut() {
        budget.check()?;
        let mut work = Vec::from_iter(places.iter().copied());
        while let Some(place) = work.pop() {
            let copies = copied_to.get(&place).into_iter().flatten();
            work.extend(copies.filter(|&&copy| places.insert(copy)));
        }
    }
    Ok(keepers)
}
