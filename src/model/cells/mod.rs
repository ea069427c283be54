//! Replaces memory by the variables that `regions.rs` planned.
//!
//! An access becomes a bounds check and a test of its address against each cell that it may hit.
//! Where the address is known the tests fold away and the update is strong. A read that hits no
//! cell gives a havoc.

mod access;
mod dangling;
mod initial;
mod lifetimes;
mod loads;
mod ranges;
mod rewriter;
mod stores;
mod summaries;

use super::points_to::PointsTo;
use super::recipe::{Faults, Recipe};
use super::regions::{Layout, Regions};
use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::Ty;
use crate::ir::{Block, BlockId, Callee, Exit, Expr, Program, Query, Span, Stmt, Unknown, VarId};
use access::Wrapping;
use rewriter::Rewriter;

const MOST_BLOCKS: usize = 200_000;

pub(super) fn touches_memory(stmt: &Stmt) -> bool {
    let is_scalar = match stmt {
        Stmt::Assign(..) | Stmt::Input(..) | Stmt::Havoc(..) | Stmt::Require(..) => true,
        Stmt::Call { callee, .. } => matches!(callee, Callee::Direct(_)),
        _ => false,
    };
    let is_offset = |node: &Expr| matches!(node, Expr::Offset(..));
    !is_scalar
        || stmt
            .operands()
            .iter()
            .any(|operand| operand.contains(&is_offset))
}

/// Returns whether some array is not kept cell by cell.
pub(super) fn replace_memory(
    program: &mut Program,
    points_to: &PointsTo,
    recipe: Recipe,
    budget: &Budget,
) -> Limited<bool> {
    let regions = Regions::plan(program, points_to, recipe.arrays);
    let is_oversized_static =
        |layout: &Layout| layout.size.is_none() && layout.fixed_size > Some(regions.room);
    if regions.layouts.values().any(is_oversized_static) {
        return Err(Stop::TooComplex);
    }
    let abstracts_arrays = regions.abstracts_arrays;

    let outliving = dangling::outliving_pointers(program, points_to);
    let original = std::mem::take(&mut program.functions[Program::START].blocks);
    let has_unknown_pointers = original
        .iter()
        .flat_map(|block| &block.steps)
        .any(|step| may_give_unknown_pointer(&step.stmt, program));
    let wide = if program.pointer.bits() == 32 {
        Ty::I64
    } else {
        Ty::I128
    };

    let rewriter = Rewriter {
        program,
        points_to,
        regions,
        blocks: original.iter().map(empty_twin).collect(),
        current: BlockId(0),
        span: original[0].span,
        wide,
        has_unlimited_stack: recipe.faults == Faults::Corrupting,
        chosen: None,
        outliving,
        has_unknown_pointers,
    };
    let blocks = rewriter.rewrite(original, recipe, budget)?;

    program.functions[Program::START].blocks = blocks;
    program.functions[Program::START].tidy();
    program.objects.clear();
    hide_address_holders(program, points_to);
    Ok(abstracts_arrays)
}

fn may_give_unknown_pointer(stmt: &Stmt, program: &Program) -> bool {
    match stmt {
        Stmt::Havoc(var, _) | Stmt::Input(var, _) => {
            program.vars[*var].ty.bits() == program.pointer.bits()
        }
        Stmt::Fill { byte, .. } => byte.is_none(),
        _ => false,
    }
}

/// Where the rewritten block starts. It has the number of the original, so jumps stay as they are.
fn empty_twin(block: &Block) -> Block {
    Block {
        loop_keyword: block.loop_keyword,
        ..Block::new(Exit::Halt, block.span)
    }
}

/// These variables now hold our addresses, which mean nothing in the user's program.
fn hide_address_holders(program: &mut Program, points_to: &PointsTo) {
    for (index, var) in program.vars.iter_mut().enumerate() {
        if points_to.may_hold_address(VarId::at(index)) {
            var.scope = Some(Span::default());
        }
    }
}

impl Rewriter<'_> {
    fn rewrite(
        mut self,
        original: Vec<Block>,
        recipe: Recipe,
        budget: &Budget,
    ) -> Limited<Vec<Block>> {
        self.initialize(recipe.arrays);

        for (index, block) in original.into_iter().enumerate() {
            budget.check()?;
            if self.blocks.len() > MOST_BLOCKS {
                return Err(Stop::TooComplex);
            }

            // The entry goes on where the initialisation ended.
            if index > 0 {
                self.current = BlockId::at(index);
            }
            self.block(block);
        }
        Ok(self.blocks)
    }

    fn block(&mut self, mut block: Block) {
        for step in block.steps {
            self.span = step.span;
            self.statement(step.stmt);
        }

        self.span = block.span;
        if let Some(operand) = block.exit.operands_mut() {
            *operand = self.numeric(operand, Wrapping::Undefined);
        }

        // An error counts only if the last read of a large array hit the chosen cell.
        if let Exit::Error(_) = block.exit
            && let Some(chosen) = &self.chosen
        {
            let has_missed = Expr::Var(Ty::BOOL, chosen.was_hit).not();
            self.leave_if(has_missed, Exit::Halt);
        }

        let last = &mut self.blocks[self.current];
        last.exit = block.exit;
        last.span = block.span;
    }

    fn statement(&mut self, mut stmt: Stmt) {
        match &stmt {
            Stmt::Load(var, address) => self.load(*var, address),
            Stmt::Store { address, value } => self.store(address, value),
            Stmt::Fill { to, byte, size } => self.fill(to, byte.as_ref(), size),
            Stmt::Copy { to, from, size } => self.copy(to, from, size),
            Stmt::Allocate { result, size, .. } => self.allocate(*result, size),
            Stmt::Release { address, heap } => self.release(address, *heap),
            Stmt::Query(var, Query::Extent | Query::WritableExtent, pointer) => {
                self.extent(*var, pointer)
            }
            Stmt::Query(var, ..) | Stmt::Census(var, _) => self.emit(Stmt::Havoc(
                *var,
                Unknown::external("the state of the heap"),
            )),
            _ => {
                for operand in stmt.operands_mut() {
                    *operand = self.numeric(operand, Wrapping::Undefined);
                }
                self.emit(stmt);
            }
        }
    }
}
