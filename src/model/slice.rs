//! Removes what cannot influence whether an error is reached. Loops and reads of inputs stay, since a run has to get
//! through them.

use super::Liveness;
use crate::ir::machine::Fault;
use crate::ir::{Block, Exit, Expr, Function, Program, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

/// Which undefined behaviour a model still shows when nothing else depends on the operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Faults {
    All,
    /// What could change other values, such as a write out of bounds. This is what a proof of safety has to exclude.
    Corrupting,
    None,
}

fn is_removable(stmt: &Stmt, faults: Faults) -> bool {
    match stmt {
        Stmt::Assign(_, value) => faults != Faults::All || !value.may_fault(),
        Stmt::Havoc(..) => true,
        _ => false,
    }
}

pub(super) fn is_write(stmt: &Stmt) -> bool {
    matches!(
        stmt,
        Stmt::Store { .. } | Stmt::Copy { .. } | Stmt::Fill { .. }
    )
}

/// Ends every run as soon as it can reach neither an error nor a statement that is `kept`.
pub(super) fn halt_early(function: &mut Function, is_start: bool, kept: impl Fn(&Stmt) -> bool) {
    let goes_on = |block: &Block| match block.exit {
        Exit::Error(_) | Exit::Unsupported(_) => true,
        Exit::Return(_) if !is_start => true,
        _ => block
            .steps
            .iter()
            .any(|step| matches!(step.stmt, Stmt::Call { .. }) || kept(&step.stmt)),
    };
    let matters = function.reaching(goes_on);
    for (block, _) in function
        .blocks
        .iter_mut()
        .zip(matters)
        .filter(|(_, matters)| !matters)
    {
        *block = Block::new(Exit::Halt, block.span);
    }
}

pub(super) fn slice(function: &mut Function, program: &Program, faults: Faults, is_start: bool) {
    // Folding assumes that accesses are valid. If it removes an error, a proof still has to show that they are.
    let may_corrupt = |stmt: &Stmt| match stmt {
        Stmt::Require(condition, _) => *condition != Expr::TRUE,
        _ => is_write(stmt),
    };
    halt_early(function, is_start, |stmt| {
        faults == Faults::Corrupting && may_corrupt(stmt)
    });
    for block in &mut function.blocks {
        block.steps.retain(|step| match &step.stmt {
            Stmt::Require(_, fault) if fault.is_harmless() && faults != Faults::All => false,
            Stmt::Require(condition, fault) => {
                *condition != Expr::TRUE && (faults != Faults::None || *fault == Fault::BadLength)
            }
            Stmt::Assign(var, Expr::Var(_, source)) => var != source,
            _ => true,
        });
    }
    // All the blocks that just halt become one, so that branches between them disappear.
    let halts: Vec<bool> = function
        .blocks
        .iter()
        .map(|block| block.exit == Exit::Halt && block.steps.is_empty())
        .collect();
    let first_halt = halts
        .iter()
        .skip(1)
        .position(|&halts| halts)
        .map(|index| crate::ir::BlockId::at(index + 1));
    for block in &mut function.blocks {
        block
            .exit
            .retarget(|next| first_halt.filter(|_| halts[next.index()]).unwrap_or(next));
        if let (Exit::Branch(_, yes, no), true) = (&block.exit, faults != Faults::All)
            && yes == no
        {
            block.exit = Exit::Goto(*yes);
        }
    }
    let relevant = relevant_variables(function, program, faults);
    for block in &mut function.blocks {
        block.steps.retain(|step| {
            !is_removable(&step.stmt, faults)
                || step
                    .stmt
                    .defined()
                    .is_some_and(|var| relevant.contains(&var))
        });
    }
    drop_dead_steps(function, program, |stmt| is_removable(stmt, faults));
    function.tidy();
}

/// The variables on which something that has to stay depends, wherever they are assigned.
fn relevant_variables(function: &Function, program: &Program, faults: Faults) -> FxHashSet<VarId> {
    let (mut work, mut sources) = (Vec::new(), FxHashMap::<VarId, Vec<VarId>>::default());
    for block in &function.blocks {
        for step in &block.steps {
            let target = step
                .stmt
                .defined()
                .filter(|_| is_removable(&step.stmt, faults));
            let is_shared =
                |var: &VarId| program.functions.len() > 1 && program.vars[*var].owner.is_none();
            work.extend(target.filter(is_shared));
            let list = target.map_or(&mut work, |var| sources.entry(var).or_default());
            step.stmt
                .operands()
                .into_iter()
                .for_each(|operand| operand.each_var(|var| list.push(var)));
        }
        block
            .exit
            .operands()
            .into_iter()
            .for_each(|operand| operand.each_var(|var| work.push(var)));
    }
    let mut relevant = FxHashSet::default();
    while let Some(var) = work.pop() {
        if relevant.insert(var) {
            work.extend(sources.remove(&var).into_iter().flatten());
        }
    }
    relevant
}

/// Drops the removable statements whose results are not read.
pub(super) fn drop_dead_steps(
    function: &mut Function,
    program: &Program,
    removable: impl Fn(&Stmt) -> bool,
) {
    let liveness = Liveness::new(function, program);
    for block in &mut function.blocks {
        // What this block itself says about a variable; for the others, its successors do.
        let mut known: FxHashMap<VarId, bool> = FxHashMap::default();
        let mut globals_escape = matches!(block.exit, Exit::Return(_));
        block
            .exit
            .operands()
            .into_iter()
            .for_each(|operand| operand.each_var(|var| _ = known.insert(var, true)));
        let mut kept = Vec::with_capacity(block.steps.len());
        while let Some(step) = block.steps.pop() {
            if let Some(var) = step.stmt.defined() {
                let is_read = known.insert(var, false).unwrap_or_else(|| {
                    block
                        .exit
                        .successors()
                        .any(|next| liveness.is_live(next, var))
                });
                let escapes = globals_escape && program.vars[var].owner.is_none();
                if !is_read && !escapes && removable(&step.stmt) {
                    continue;
                }
            }
            globals_escape |= matches!(step.stmt, Stmt::Call { .. });
            step.stmt
                .operands()
                .into_iter()
                .for_each(|operand| operand.each_var(|var| _ = known.insert(var, true)));
            kept.push(step);
        }
        block.steps = kept.into_iter().rev().collect();
    }
}
