//! Removes what cannot influence whether an error is reached. Loops and reads of inputs stay, since
//! a run has to get through them.

use super::recipe::Faults;
use super::relevance::{Relevance, relevance};
use crate::ir::machine::Fault;
use crate::ir::{Block, BlockId, Exit, Expr, Function, Liveness, Program, Stmt, VarId};
use rustc_hash::FxHashMap;

pub(super) fn slice(function: &mut Function, program: &Program, faults: Faults, is_start: bool) {
    // Folding assumes that accesses are valid. If it removes an error, a proof still has to show
    // that they are.
    if !keeps_all_loops(program, faults) {
        halt_early(function, is_start, |stmt| {
            faults == Faults::Corrupting && may_corrupt(stmt)
        });
    }

    for block in &mut function.blocks {
        block.steps.retain(|step| has_effect(&step.stmt, faults));
    }
    merge_halts(function);

    drop_irrelevant(function, program, faults);
    drop_dead_steps(function, program, |stmt| is_removable(stmt, faults));
    function.tidy();
}

/// Unlike the analyses that keep a fact for each variable at each block, it takes linear time.
pub(super) fn drop_irrelevant(function: &mut Function, program: &Program, faults: Faults) {
    let Relevance {
        variables: relevant,
        needless_branches,
    } = relevance(function, program, faults);
    for (branch, meeting) in needless_branches {
        function.blocks[branch].exit = Exit::Goto(meeting);
    }
    let is_relevant = |stmt: &Stmt| stmt.defined().is_some_and(|var| relevant.contains(&var));
    for block in &mut function.blocks {
        block
            .steps
            .retain(|step| !is_removable(&step.stmt, faults) || is_relevant(&step.stmt));
    }
}

/// Whether it matters if a loop goes on for ever, be it only with a block lost.
pub(super) fn keeps_all_loops(program: &Program, faults: Faults) -> bool {
    program.termination.is_some() || (program.checks_losses && faults == Faults::Corrupting)
}

pub(super) fn is_write(stmt: &Stmt) -> bool {
    matches!(
        stmt,
        Stmt::Store { .. } | Stmt::Copy { .. } | Stmt::Fill { .. }
    )
}

fn may_corrupt(stmt: &Stmt) -> bool {
    match stmt {
        Stmt::Require(condition, _) => *condition != Expr::TRUE,
        _ => is_write(stmt),
    }
}

/// Whether a statement may go if nothing reads its result.
pub(super) fn is_removable(stmt: &Stmt, faults: Faults) -> bool {
    match stmt {
        Stmt::Assign(_, value) => faults != Faults::All || !value.may_fault(),
        Stmt::Havoc(..) => true,
        _ => false,
    }
}

fn has_effect(stmt: &Stmt, faults: Faults) -> bool {
    match stmt {
        Stmt::Require(condition, fault) => {
            let is_shown = match faults {
                Faults::All => true,
                Faults::Corrupting => !fault.is_harmless(),
                Faults::None => !fault.is_harmless() && *fault == Fault::BadLength,
            };
            is_shown && *condition != Expr::TRUE
        }
        Stmt::Assign(var, Expr::Var(_, source)) => var != source,
        _ => true,
    }
}

/// Ends every run as soon as it can reach neither an error nor a statement that is `kept`.
pub(super) fn halt_early(function: &mut Function, is_start: bool, kept: impl Fn(&Stmt) -> bool) {
    let has_to_run = |stmt: &Stmt| matches!(stmt, Stmt::Call { .. }) || kept(stmt);
    let is_goal = |block: &Block| match block.exit {
        Exit::Error(_) | Exit::Unsupported(_) => true,
        Exit::Return(_) if !is_start => true,
        _ => block.steps.iter().any(|step| has_to_run(&step.stmt)),
    };
    let reaching = function.reaching(is_goal);

    for (block, reaches_goal) in function.blocks.iter_mut().zip(reaching) {
        if !reaches_goal {
            *block = Block::new(Exit::Halt, block.span);
        }
    }
}

/// All the blocks that just halt become one, so that branches between them disappear.
fn merge_halts(function: &mut Function) {
    let just_halts: Vec<bool> = function
        .blocks
        .iter()
        .map(|block| block.exit == Exit::Halt && block.steps.is_empty())
        .collect();
    let first_past_entry = (1..just_halts.len()).find(|&index| just_halts[index]);

    for block in &mut function.blocks {
        block.exit.retarget(|next| match first_past_entry {
            Some(halt) if just_halts[next.index()] => BlockId::at(halt),
            _ => next,
        });
    }
}

/// Drops the removable statements whose results are not read.
pub(super) fn drop_dead_steps(
    function: &mut Function,
    program: &Program,
    removable: impl Fn(&Stmt) -> bool,
) {
    let liveness = Liveness::new(function, program);
    for block in &mut function.blocks {
        // Whether a variable is live, if this block itself says so; for the others, its successors
        // do.
        let mut is_live: FxHashMap<VarId, bool> = FxHashMap::default();
        let is_live_on_exit = |var| {
            block
                .exit
                .successors()
                .any(|next| liveness.is_live(next, var))
        };
        let mut globals_escape = matches!(block.exit, Exit::Return(_));
        if let Some(operand) = block.exit.operands() {
            mark_live(operand, &mut is_live);
        }

        let mut kept = Vec::with_capacity(block.steps.len());
        while let Some(step) = block.steps.pop() {
            if let Some(var) = step.stmt.defined() {
                let is_read = is_live
                    .insert(var, false)
                    .unwrap_or_else(|| is_live_on_exit(var));
                let escapes = globals_escape && program.vars[var].owner.is_none();
                if !is_read && !escapes && removable(&step.stmt) {
                    continue;
                }
            }

            globals_escape |= matches!(step.stmt, Stmt::Call { .. });
            for operand in step.stmt.operands() {
                mark_live(operand, &mut is_live);
            }
            kept.push(step);
        }

        kept.reverse();
        block.steps = kept;
    }
}

fn mark_live(operand: &Expr, is_live: &mut FxHashMap<VarId, bool>) {
    operand.each_var(|var| {
        is_live.insert(var, true);
    });
}
