//! Cuts runs short once they can no longer fail (Huang and others, BEACON). No failing run is cut.

use crate::engine::search::necessary::Necessary;
use crate::ir::{Block, BlockId, Callee, Exit, Expr, FunctionId, Program, Stmt};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;

/// A model in which each loop head halts the runs that are outside its necessary precondition.
pub(crate) fn by_preconditions(model: &Model, necessary: &Necessary) -> Program {
    let mut program = model.program.clone();
    let blocks = &mut program.functions[Program::START].blocks;
    for (index, disjuncts) in necessary.on_entry.iter().enumerate() {
        let allowed = if disjuncts.is_empty() || model.loops.is_head(BlockId::at(index)) {
            Expr::any(disjuncts.iter().map(Bounds::bounds))
        } else {
            Expr::TRUE
        };
        if allowed != Expr::TRUE {
            let (span, body) = (blocks[index].span, blocks[index].clone());
            let (body, halt) = (
                BlockId::push(blocks, body),
                BlockId::push(blocks, Block::new(Exit::Halt, span)),
            );
            blocks[index] = Block::new(Exit::Branch(allowed, body, halt), span);
        }
    }
    program.functions[Program::START].tidy();
    program
}

/// The program with a halt wherever no error can be reached any more, by the flow of control alone.
pub(crate) fn by_control_flow(original: &Program) -> Program {
    let mut program = original.clone();
    let count = program.functions.len();
    let callees = |stmt: &Stmt| match stmt {
        Stmt::Call {
            callee: Callee::Direct(callee),
            ..
        } => callee.index()..callee.index() + 1,
        Stmt::Call { .. } => 1..count,
        _ => 0..0,
    };
    // Whether an error can be reached inside each function, and after it has returned.
    let (mut inside, mut after) = (vec![false; count], vec![false; count]);
    let fails = |block: &Block, inside: &[bool]| {
        matches!(block.exit, Exit::Error(_))
            || block
                .steps
                .iter()
                .any(|step| callees(&step.stmt).any(|callee| inside[callee]))
    };
    loop {
        let (before, mut hopeful) = ((inside.clone(), after.clone()), Vec::new());
        for (index, function) in original.functions.iter().enumerate() {
            inside[index] = function.blocks.iter().any(|block| fails(block, &inside));
            hopeful.push(function.reaching(|block| {
                fails(block, &inside) || (after[index] && matches!(block.exit, Exit::Return(_)))
            }));
            let calls = function
                .blocks
                .iter()
                .zip(&hopeful[index])
                .filter(|(_, hopeful)| **hopeful)
                .flat_map(|(block, _)| &block.steps);
            calls
                .flat_map(|step| callees(&step.stmt))
                .for_each(|callee| after[callee] = true);
        }
        if (&inside, &after) == (&before.0, &before.1) {
            for (index, hopeful) in hopeful.iter().enumerate() {
                let blocks = program.functions[FunctionId::at(index)]
                    .blocks
                    .iter_mut()
                    .zip(hopeful)
                    .filter(|(_, hopeful)| !**hopeful);
                blocks.for_each(|(block, _)| *block = Block::new(Exit::Halt, block.span));
            }
            return program;
        }
    }
}
