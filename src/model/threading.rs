//! Jump threading: a block that sets a variable to a constant skips a bare branch on that variable.

use crate::ir::{Block, BlockId, Exit, Expr, Function, Loops, Stmt, VarId};
use rustc_hash::FxHashMap;

type Constants = FxHashMap<VarId, Expr>;

pub(super) fn thread_jumps(function: &mut Function) {
    let loops = Loops::new(&function.blocks);
    for index in 0..function.blocks.len() {
        let block = &function.blocks[index];
        let Exit::Goto(mut next) = block.exit else {
            continue;
        };

        let constants = constants_on_exit(block);
        while !loops.is_head(next)
            && let Some(onward) = decided_branch(&function.blocks[next], &constants)
        {
            next = onward;
        }
        function.blocks[index].exit = Exit::Goto(next);
    }
    function.tidy();
}

/// The constants that a block itself assigns, and that still hold at its end.
fn constants_on_exit(block: &Block) -> Constants {
    let mut constants = Constants::default();
    for step in &block.steps {
        match &step.stmt {
            Stmt::Assign(var, value @ Expr::Const(..)) => {
                constants.insert(*var, value.clone());
            }
            Stmt::Call { .. } => constants.clear(),
            other => {
                if let Some(var) = other.defined() {
                    constants.remove(&var);
                }
            }
        }
    }
    constants
}

/// Where a block leads, if it is nothing but a branch that the constants decide.
fn decided_branch(block: &Block, constants: &Constants) -> Option<BlockId> {
    let Exit::Branch(condition, yes, no) = &block.exit else {
        return None;
    };
    if !block.steps.is_empty() {
        return None;
    }

    let condition = condition.substitute(|var| constants.get(&var).cloned());
    let holds = condition.as_number()? == 1;
    Some(if holds { *yes } else { *no })
}
