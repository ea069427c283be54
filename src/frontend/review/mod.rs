//! What can be judged only when every function has been lowered: which premises the program as a whole rests on.

mod order;
mod promises;

pub(crate) use promises::PartlyPromised;

use super::emit::Emitter;
use crate::ir::{Assumption, Block, Program, Stmt, VarId};
use rustc_hash::FxHashSet;

/// Returns the finished program, and the variables that may hold a result of which only a part is promised.
pub(crate) fn review(code: Emitter, results: &[PartlyPromised]) -> (Program, FxHashSet<VarId>) {
    let Emitter { mut program, types, unordered, first_pointer_comparison, .. } = code;
    order::settle(&mut program, &unordered);
    let partly_promised = promises::follow(&mut program, results);

    let frees = |block: &Block| block.steps.iter().any(|step| matches!(step.stmt, Stmt::Release { heap: true, .. }));
    if let Some(comparison) = first_pointer_comparison.filter(|_| program.blocks().any(frees)) {
        program.premises.assume(Assumption::FreshAddresses, comparison);
    }

    let mut doubts = types.target.doubts;
    if program.blocks().flat_map(Block::expressions).any(|expr| expr.contains(&|node| node.ty().is_float())) {
        doubts.extend(types.target.doubts_about_floats);
    }
    program.premises.doubts.splice(0..0, doubts);
    (program, partly_promised)
}
