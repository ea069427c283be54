//! Shrinks a large inlined program in linear time. The analyses that follow keep a fact for each live
//! variable at each block, and a global is live nearly everywhere.

use super::recipe::Faults;
use super::slice;
use crate::budget::{Limited, Stop};
use crate::ir::{Expr, Function, Program, Stmt, VarId};
use rustc_hash::FxHashMap;

/// For the globals that are left, times the blocks.
const MOST_FACTS: usize = 200_000_000;

pub(super) fn shrink(program: &mut Program, faults: Faults) -> Limited<()> {
    let mut start = std::mem::take(&mut program.functions[Program::START]);
    // A procedure may write any global.
    if program.functions.len() == 1 {
        replace_constant_globals(&mut start, program);
    }
    slice::drop_irrelevant(&mut start, program, faults);
    start.tidy();

    let facts = writes_of_globals(&start, program).len() * start.blocks.len();
    program.functions[Program::START] = start;
    if facts > MOST_FACTS {
        return Err(Stop::TooComplex);
    }
    Ok(())
}

fn writes_of_globals(function: &Function, program: &Program) -> FxHashMap<VarId, usize> {
    let mut writes = FxHashMap::default();
    for step in function.blocks.iter().flat_map(|block| &block.steps) {
        if let Some(var) = step.stmt.defined()
            && program.vars[var].owner.is_none()
        {
            *writes.entry(var).or_default() += 1;
        }
    }
    writes
}

/// Those that get a constant at the very start, and are never written again.
fn replace_constant_globals(start: &mut Function, program: &Program) {
    let writes = writes_of_globals(start, program);
    let initial_values = start.blocks[0]
        .steps
        .iter()
        .map_while(|step| match &step.stmt {
            Stmt::Assign(var, value) if value.vars().is_empty() => Some((*var, value.clone())),
            _ => None,
        });
    let constants: FxHashMap<VarId, Expr> = initial_values
        .filter(|(var, value)| writes.get(var) == Some(&1) && matches!(value, Expr::Const(..)))
        .collect();

    for block in &mut start.blocks {
        for operand in block.expressions_mut() {
            *operand = operand.substitute(|var| constants.get(&var).cloned());
        }
    }
}
