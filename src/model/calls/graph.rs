//! What the call graph tells: which functions recur, and which allocations run more than once.

use crate::ir::{Callee, Function, FunctionId, Loops, Program, Stmt, VarId};
use rustc_hash::FxHashSet;

fn statements(function: &Function) -> impl Iterator<Item = &Stmt> {
    let steps = function.blocks.iter().flat_map(|block| &block.steps);
    steps.map(|step| &step.stmt)
}

pub(super) fn direct_callee(stmt: &Stmt) -> Option<FunctionId> {
    match *stmt {
        Stmt::Call {
            callee: Callee::Direct(callee),
            ..
        } => Some(callee),
        _ => None,
    }
}

pub(super) fn callees(function: &Function) -> impl Iterator<Item = FunctionId> {
    statements(function).filter_map(direct_callee)
}

/// The results of the allocations that may have several objects alive at once.
pub(in crate::model) fn repeated_allocations(program: &Program) -> FxHashSet<VarId> {
    // The functions that may run more than once: those whose address is taken, and those that are
    // called in two places or in a loop.
    let mut work = program.address_taken_functions();
    let may_recur = !work.is_empty() || !recursive_functions(program).is_empty();

    let mut called = FxHashSet::default();
    let mut repeated = FxHashSet::default();
    for function in &program.functions {
        let loops = Loops::new(&function.blocks);
        for &block in &loops.order {
            let is_in_loop = || loops.is_in_loop(block);
            for step in &function.blocks[block].steps {
                if let Some(callee) = direct_callee(&step.stmt) {
                    let is_first_call = called.insert(callee);
                    if !is_first_call || is_in_loop() {
                        work.push(callee);
                    }
                } else if let Stmt::Allocate {
                    result,
                    ref storage,
                    ..
                } = step.stmt
                    && storage.accumulates()
                    && is_in_loop()
                {
                    repeated.insert(result);
                }
            }
        }
    }

    // So may all that they call. Their locals, which have names, coexist only in a recursion.
    let mut seen = FxHashSet::default();
    while let Some(id) = work.pop() {
        if !seen.insert(id) {
            continue;
        }

        let function = &program.functions[id];
        work.extend(callees(function));
        for stmt in statements(function) {
            if let Stmt::Allocate {
                result, storage, ..
            } = stmt
                && (storage.accumulates() || may_recur)
            {
                repeated.insert(*result);
            }
        }
    }
    repeated
}

/// How far a depth-first search has got with a function.
#[derive(Clone, Copy)]
enum Progress {
    Unseen,
    Active,
    Finished,
}

enum Visit {
    Enter(FunctionId),
    Leave(FunctionId),
}

/// Functions that cut every cycle of calls.
pub(super) fn recursive_functions(program: &Program) -> Vec<FunctionId> {
    search_calls(program).recursive
}

/// The functions that may run. Without recursion, each comes after those that it calls.
pub(super) fn callees_first(program: &Program) -> Vec<FunctionId> {
    search_calls(program).finished
}

#[derive(Default)]
struct Found {
    recursive: Vec<FunctionId>,
    finished: Vec<FunctionId>,
}

fn search_calls(program: &Program) -> Found {
    let mut found = Found::default();
    let mut progress = vec![Progress::Unseen; program.functions.len()];
    let mut work = vec![Visit::Enter(Program::START)];
    while let Some(visit) = work.pop() {
        match visit {
            Visit::Enter(function) => match progress[function.index()] {
                Progress::Unseen => {
                    progress[function.index()] = Progress::Active;
                    work.push(Visit::Leave(function));
                    work.extend(callees(&program.functions[function]).map(Visit::Enter));
                }
                Progress::Active if !found.recursive.contains(&function) => {
                    found.recursive.push(function)
                }
                Progress::Active | Progress::Finished => {}
            },
            Visit::Leave(function) => {
                progress[function.index()] = Progress::Finished;
                found.finished.push(function);
            }
        }
    }
    found
}
