//! Two variants of a program that together tell whether its assumptions keep every run from its
//! error sites.
//!
//! An *assumption* is a branch one way of which ends the run at once. A *test* is any other branch
//! one way of which leads straight to an error.

use crate::ir::machine::Ty;
use crate::ir::{
    Block, BlockId, Callee, ErrorId, Exit, Expr, Function, Program, Step, Stmt, Var, VarId,
};

/// How many jumps and calls are followed to see where a way leads.
const LONGEST_STRAIGHT_WAY: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Error,
    Halt,
}

/// How a run from this block ends, if it does so before any branch.
fn straight_end(
    program: &Program,
    function: &Function,
    block: BlockId,
    reach: usize,
) -> Option<End> {
    let further = reach.checked_sub(1)?;
    let block = &function.blocks[block];
    for step in &block.steps {
        if let Stmt::Call {
            callee: Callee::Direct(callee),
            ..
        } = step.stmt
            && let Some(end) =
                straight_end(program, &program.functions[callee], BlockId(0), further)
        {
            return Some(end);
        }
    }

    match block.exit {
        Exit::Error(_) => Some(End::Error),
        Exit::Halt => Some(End::Halt),
        Exit::Goto(next) => straight_end(program, function, next, further),
        _ => None,
    }
}

enum Role {
    /// With the block at which a run goes on if it holds.
    Assumption(BlockId),
    Test,
}

fn role(program: &Program, function: &Function, block: &Block) -> Option<Role> {
    let Exit::Branch(_, yes, no) = block.exit else {
        return None;
    };
    let end = |way| straight_end(program, function, way, LONGEST_STRAIGHT_WAY);
    match (end(yes), end(no)) {
        (Some(End::Halt), Some(End::Halt)) => None,
        (Some(End::Halt), _) => Some(Role::Assumption(no)),
        (_, Some(End::Halt)) => Some(Role::Assumption(yes)),
        (Some(End::Error), _) | (_, Some(End::Error)) => Some(Role::Test),
        (None, None) => None,
    }
}

/// The program with each branch that has a role changed. The start function has none of the user's.
fn with_roles(program: &Program, mut change: impl FnMut(&mut Block, Role)) -> Program {
    let mut changed = program.clone();
    changed.termination = None;
    for (function, copy) in program.functions.iter().zip(&mut changed.functions).skip(1) {
        for (block, copy) in function.blocks.iter().zip(&mut copy.blocks) {
            if let Some(role) = role(program, function, block) {
                change(copy, role);
            }
        }
    }
    changed
}

/// A run of it fails if it gets to an error or its test, or returns from the entry after it has met
/// an assumption. `None` if the program has no assumption or no error.
pub(crate) fn failing_past_assumptions(program: &Program) -> Option<Program> {
    let has_assumed = VarId::at(program.vars.len());
    let set = |value, span| Step {
        stmt: Stmt::Assign(has_assumed, value),
        span,
    };

    let mut has_assumption = false;
    let mut changed = with_roles(program, |block, role| match role {
        Role::Test => block.exit = Exit::Error(ErrorId(0)),
        Role::Assumption(_) => {
            block.steps.push(set(Expr::TRUE, block.span));
            has_assumption = true;
        }
    });
    if !has_assumption || program.errors.is_empty() || !program.has_safety_property() {
        return None;
    }
    changed.vars.push(Var::temporary(Ty::BOOL, None));

    let blocks = &mut changed.functions[Program::START].blocks;
    let span = blocks[0].span;
    blocks[0].steps.insert(0, set(Expr::FALSE, span));

    let own_blocks = blocks.len();
    let fail = BlockId::push(blocks, Block::new(Exit::Error(ErrorId(0)), span));
    let halt = BlockId::push(blocks, Block::new(Exit::Halt, span));
    for block in &mut blocks[..own_blocks] {
        if block.exit == Exit::Halt {
            block.exit = Exit::Branch(Expr::Var(Ty::BOOL, has_assumed), fail, halt);
        }
    }
    Some(changed)
}

/// A run of it ignores the assumptions, and fails if it gets to an error or its test.
pub(crate) fn without_assumptions(program: &Program) -> Program {
    with_roles(program, |block, role| match role {
        Role::Test => block.exit = Exit::Error(ErrorId(0)),
        Role::Assumption(onward) => block.exit = Exit::Goto(onward),
    })
}
