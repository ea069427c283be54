//! Tests at run time that a comparison or a difference is one in which addresses do not matter.

use super::{Guard, Observer, Use, is_near_null};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{
    Block, BlockId, DEPENDS_ON_ADDRESSES, Exit, Expr, FunctionId, Program, Query, Span, Step, Stmt,
    Var, VarId,
};
use crate::model::points_to::PointsTo;

/// A copy of the program in which a run that fails a guard is unsupported. `None` if some use
/// observes an address in a way that no guard tells.
pub(in crate::model) fn guarded(program: &Program, points_to: &PointsTo) -> Option<Program> {
    let observer = Observer::new(program, points_to);
    if observer.finds(|found| found == Use::Observing) {
        return None;
    }

    let mut guarded = program.clone();
    for (index, function) in guarded.functions.iter_mut().enumerate() {
        let count = function.blocks.len();
        let mut inserter = Inserter {
            observer: &observer,
            vars: &mut guarded.vars,
            function: FunctionId::at(index),
            blocks: &mut function.blocks,
            current: BlockId(0),
        };
        for block in (0..count).map(BlockId::at) {
            inserter.block(block);
        }
    }
    Some(guarded)
}

struct Inserter<'a> {
    observer: &'a Observer<'a>,
    vars: &'a mut Vec<Var>,
    function: FunctionId,
    blocks: &'a mut Vec<Block>,
    current: BlockId,
}

impl Inserter<'_> {
    /// Splits a block at each of its guards.
    fn block(&mut self, id: BlockId) {
        let steps = std::mem::take(&mut self.blocks[id].steps);
        let exit = self.blocks[id].exit.clone();
        let span = self.blocks[id].span;

        self.current = id;
        for step in steps {
            for operand in step.stmt.operands() {
                self.guard_all(operand, step.span);
            }
            self.blocks[self.current].steps.push(step);
        }

        if let Some(operand) = exit.operands() {
            self.guard_all(operand, span);
        }
        self.blocks[self.current].exit = exit;
        self.blocks[self.current].span = span;
    }

    /// Guards the nodes of an expression, innermost first.
    fn guard_all(&mut self, expr: &Expr, span: Span) {
        for child in expr.children() {
            self.guard_all(child, span);
        }
        let Expr::Binary(_, _, pair) = expr else {
            return;
        };
        let Use::Guarded(guard) = self.observer.use_in(expr) else {
            return;
        };

        let passes = self.condition(guard, pair, span);
        let refusal = Exit::Unsupported(DEPENDS_ON_ADDRESSES.into());
        let failure = BlockId::push(self.blocks, Block::new(refusal, span));
        let onward = BlockId::push(self.blocks, Block::new(Exit::Halt, span));
        self.blocks[self.current].exit = Exit::Branch(passes, onward, failure);
        self.current = onward;
    }

    fn condition(&mut self, guard: Guard, pair: &(Expr, Expr), span: Span) -> Expr {
        let pointer = self.observer.program.pointer;
        let left = pair.0.clone().convert(pointer);
        let right = pair.1.clone().convert(pointer);
        let is_left_null = is_near_null(&left);
        let is_right_null = is_near_null(&right);
        if guard == Guard::AlikeInNullness {
            return is_left_null.equals(is_right_null);
        }

        // Two pointers into one live object agree on where it ends. No other object ends there.
        let left_extent = self.extent(&left, pointer, span);
        let right_extent = self.extent(&right, pointer, span);
        let left_end = left.binary(BinOp::Add, left_extent.clone());
        let right_end = right.binary(BinOp::Add, right_extent.clone());
        let are_in_one_object = left_end.equals(right_end);

        let are_inside = left_extent.nonzero().and(right_extent.nonzero());
        are_in_one_object.or(match guard {
            Guard::AlikeInNullness | Guard::InOneObject => is_left_null.and(is_right_null),
            Guard::NotInTwoObjects => is_left_null.or(is_right_null),
            Guard::NotTouching => is_left_null.or(is_right_null).or(are_inside),
        })
    }

    fn extent(&mut self, address: &Expr, pointer: Ty, span: Span) -> Expr {
        let result = VarId::push(self.vars, Var::temporary(pointer, Some(self.function)));
        let stmt = Stmt::Query(result, Query::Extent, address.clone());
        self.blocks[self.current].steps.push(Step { stmt, span });
        Expr::Var(pointer, result)
    }
}
