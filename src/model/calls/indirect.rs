//! Turns each call through a pointer into a choice among direct calls, one for each function that
//! the pointer may be and that fits the arguments.

use super::split::end_blocks_at_calls;
use crate::budget::{Budget, Limited};
use crate::ir::machine::{Fault, fits};
use crate::ir::{
    Block, BlockId, Callee, Exit, Expr, ObjectId, ObjectKind, Program, Span, Step, Stmt, VarId,
};
use crate::model::points_to::{MemoryRegion, PointsTo};

struct IndirectCall {
    result: Option<VarId>,
    pointer: Expr,
    args: Vec<Expr>,
    span: Span,
}

pub(in crate::model) fn resolve_indirect_calls(
    program: &mut Program,
    budget: &Budget,
) -> Limited<()> {
    if !program
        .blocks()
        .flat_map(|block| &block.steps)
        .any(is_indirect)
    {
        return Ok(());
    }

    let points_to = PointsTo::new(program, budget)?;
    let original = program.clone();
    for function in &mut program.functions {
        end_blocks_at_calls(function);

        let blocks = &mut function.blocks;
        for index in 0..blocks.len() {
            if let Some(call) = IndirectCall::pop(&mut blocks[index]) {
                let onward = blocks[index].exit.clone();
                let dispatch = call.add_dispatch(blocks, &onward, &original, &points_to);
                blocks[index].exit = Exit::Goto(dispatch);
            }
        }
    }
    Ok(())
}

fn is_indirect(step: &Step) -> bool {
    matches!(
        step.stmt,
        Stmt::Call {
            callee: Callee::Indirect(_),
            ..
        }
    )
}

impl IndirectCall {
    /// Takes the last step from a block, if it is a call through a pointer.
    fn pop(block: &mut Block) -> Option<IndirectCall> {
        let Step { stmt, span } = block.steps.pop_if(|step| is_indirect(step))?;
        let Stmt::Call {
            result,
            callee: Callee::Indirect(pointer),
            args,
        } = stmt
        else {
            return None;
        };
        Some(IndirectCall {
            result,
            pointer,
            args,
            span,
        })
    }

    /// Adds a chain of tests of the pointer, from its end backwards, and returns its first block.
    fn add_dispatch(
        &self,
        blocks: &mut Vec<Block>,
        onward: &Exit,
        program: &Program,
        points_to: &PointsTo,
    ) -> BlockId {
        let fault = Stmt::Require(Expr::FALSE, Fault::BadCall);
        let give_up = Exit::Unsupported("a call through an invalid pointer".into());
        let mut otherwise = BlockId::push(blocks, self.block_of(fault, give_up));

        for region in points_to.targets(&self.pointer).into_keys() {
            if let MemoryRegion::Static(object) = region
                && let Some(call) = self.direct_call(object, program)
            {
                let call = BlockId::push(blocks, self.block_of(call, onward.clone()));
                let address = Expr::Address(self.pointer.ty(), object);
                let test = Exit::Branch(self.pointer.clone().equals(address), call, otherwise);
                otherwise = BlockId::push(blocks, Block::new(test, self.span));
            }
        }
        otherwise
    }

    /// The call of an object, if that is a function that fits the arguments.
    fn direct_call(&self, object: ObjectId, program: &Program) -> Option<Stmt> {
        let ObjectKind::Code(callee) = program.objects[object].kind else {
            return None;
        };
        let params = &program.functions[callee].params;
        let param_types: Vec<_> = params.iter().map(|&param| program.vars[param].ty).collect();
        if !fits(param_types.iter().copied(), self.args.iter().map(Expr::ty)) {
            return None;
        }

        let args = self.args.iter().zip(param_types);
        Some(Stmt::Call {
            result: self.result,
            callee: Callee::Direct(callee),
            args: args.map(|(arg, ty)| arg.clone().convert(ty)).collect(),
        })
    }

    fn block_of(&self, stmt: Stmt, exit: Exit) -> Block {
        let span = self.span;
        Block {
            steps: vec![Step { stmt, span }],
            ..Block::new(exit, span)
        }
    }
}
