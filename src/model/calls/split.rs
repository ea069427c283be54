//! Splits each block after its calls, so that a call is always the last step before a `goto`.

use crate::ir::{Block, BlockId, Exit, Function, Stmt};

pub(super) fn end_blocks_at_calls(function: &mut Function) {
    for index in 0..function.blocks.len() {
        while let Some(call) = last_misplaced_call(&function.blocks[index]) {
            let next = BlockId::at(function.blocks.len());
            let block = &mut function.blocks[index];
            let steps = block.steps.split_off(call + 1);
            let exit = std::mem::replace(&mut block.exit, Exit::Goto(next));

            let rest = Block {
                steps,
                ..Block::new(exit, block.span)
            };
            function.blocks.push(rest);
        }
    }
}

/// The position of the last call that is not directly followed by a `goto`.
fn last_misplaced_call(block: &Block) -> Option<usize> {
    let end = match block.exit {
        Exit::Goto(_) => block.steps.len().saturating_sub(1),
        _ => block.steps.len(),
    };
    block.steps[..end]
        .iter()
        .rposition(|step| matches!(step.stmt, Stmt::Call { .. }))
}
