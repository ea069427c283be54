//! Cuts runs short once they can no longer fail (Huang and others, BEACON). No failing run is cut.

use super::necessary::Necessary;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Block, BlockId, Callee, Exit, Expr, Program, Step, Stmt, Var, VarId};
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use std::ops::Range;

/// A run may go on through a loop at which it is hopeless for so many turns in all. A short loop costs little, and the
/// comparisons behind it show local search how close the run was.
const TURNS_OF_GRACE: i128 = 16;

/// A model in which each loop head halts the runs that are outside its necessary precondition.
pub(crate) fn by_preconditions(model: &Model, necessary: &Necessary) -> Program {
    let mut program = model.program.clone();
    let turns = VarId::push(
        &mut program.vars,
        Var::temporary(Ty::U32, Some(Program::START)),
    );
    let start = &mut program.functions[Program::START];
    let span = start.blocks[0].span;
    let stmt = Stmt::Assign(turns, Expr::number(Ty::U32, 0));
    start.blocks[0].steps.insert(0, Step { stmt, span });

    for (index, disjuncts) in necessary.on_entry.iter().enumerate() {
        if disjuncts.is_empty() {
            start.blocks[index] = Block::new(Exit::Halt, start.blocks[index].span);
        } else if model.loops.is_head(BlockId::at(index)) {
            let allowed = Expr::any(disjuncts.iter().map(Bounds::bounds));
            halt_unless(allowed, turns, &mut start.blocks, index);
        }
    }

    start.tidy();
    program
}

/// Puts a test in front of a block.
fn halt_unless(allowed: Expr, turns: VarId, blocks: &mut Vec<Block>, index: usize) {
    if allowed == Expr::TRUE {
        return;
    }

    let original = blocks[index].clone();
    let span = original.span;
    let body = BlockId::push(blocks, original);
    let halt = BlockId::push(blocks, Block::new(Exit::Halt, span));

    let so_far = Expr::Var(Ty::U32, turns);
    let has_grace = so_far.clone().with(BinOp::Le, TURNS_OF_GRACE);
    let mut hopeless = Block::new(Exit::Branch(has_grace, body, halt), span);
    let stmt = Stmt::Assign(turns, so_far.with(BinOp::Add, 1));
    hopeless.steps.push(Step { stmt, span });

    let hopeless = BlockId::push(blocks, hopeless);
    blocks[index] = Block::new(Exit::Branch(allowed, body, hopeless), span);
}

/// The program with a halt wherever no error can be reached any more, by the flow of control alone.
pub(crate) fn by_control_flow(original: &Program) -> Program {
    let reaching = blocks_reaching_errors(original);

    let mut program = original.clone();
    for (function, reaching) in program.functions.iter_mut().zip(reaching) {
        for (block, reaches_error) in function.blocks.iter_mut().zip(reaching) {
            if !reaches_error {
                *block = Block::new(Exit::Halt, block.span);
            }
        }
    }
    program
}

/// For each block of each function, whether an error can be reached from it.
fn blocks_reaching_errors(program: &Program) -> Vec<Vec<bool>> {
    let count = program.functions.len();
    let mut errors = ReachableErrors {
        inside: vec![false; count],
        after_return: vec![false; count],
    };

    loop {
        let before = errors.clone();
        let reaching = errors.propagate(program);
        if errors == before {
            return reaching;
        }
    }
}

/// For each function, where an error is known to be reachable.
#[derive(Clone, PartialEq)]
struct ReachableErrors {
    inside: Vec<bool>,
    after_return: Vec<bool>,
}

impl ReachableErrors {
    /// One pass over the functions. Returns the blocks of each that are known to reach an error.
    fn propagate(&mut self, program: &Program) -> Vec<Vec<bool>> {
        let mut all = Vec::new();
        for (index, function) in program.functions.iter().enumerate() {
            self.inside[index] = function.blocks.iter().any(|block| self.may_fail(block));
            let reaching = function.reaching(|block| {
                let returns = matches!(block.exit, Exit::Return(_));
                self.may_fail(block) || (returns && self.after_return[index])
            });

            for (block, &reaches_error) in function.blocks.iter().zip(&reaching) {
                if reaches_error {
                    self.note_error_after(block);
                }
            }
            all.push(reaching);
        }
        all
    }

    /// Whether the block ends in an error, or calls a function that has one inside.
    fn may_fail(&self, block: &Block) -> bool {
        let mut called = block.steps.iter().flat_map(|step| self.callees(&step.stmt));
        matches!(block.exit, Exit::Error(_)) || called.any(|callee| self.inside[callee])
    }

    fn note_error_after(&mut self, block: &Block) {
        for step in &block.steps {
            for callee in self.callees(&step.stmt) {
                self.after_return[callee] = true;
            }
        }
    }

    /// A call through a pointer may go to any function but the start.
    fn callees(&self, stmt: &Stmt) -> Range<usize> {
        match stmt {
            Stmt::Call {
                callee: Callee::Direct(callee),
                ..
            } => callee.index()..callee.index() + 1,
            Stmt::Call { .. } => 1..self.inside.len(),
            _ => 0..0,
        }
    }
}
