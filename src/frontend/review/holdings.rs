//! Removes the censuses that can find nothing new, and the locals that are held for none.

use crate::frontend::emit::{Holdings, Occasion};
use crate::ir::{Block, Callee, Exit, Expr, Function, Program, Stmt, Storage, VarId};
use rustc_hash::FxHashSet;

pub(super) fn prune(program: &mut Program, holdings: Holdings) {
    let is_on_heap = |stmt: &Stmt| {
        matches!(
            stmt,
            Stmt::Allocate {
                storage: Storage::Heap,
                ..
            }
        )
    };
    let has_heap = program
        .functions
        .iter()
        .flat_map(statements)
        .any(is_on_heap);
    program.checks_losses &= has_heap;
    if let Some(doubt) = holdings.first_escape.filter(|_| has_heap) {
        program.premises.doubt(doubt);
    }

    let in_loops: FxHashSet<VarId> = holdings.in_loops.into_iter().collect();
    let mut kept = FxHashSet::default();
    for function in &mut program.functions {
        prune_censuses(function, has_heap, &in_loops, &mut kept);
    }

    let counts = functions_that_count(program);
    let mut needless = FxHashSet::default();
    for holding in holdings.all {
        let is_seen = match holding.occasion {
            Occasion::Call(Callee::Direct(function)) => counts[function.index()],
            Occasion::Call(Callee::Indirect(_)) => has_heap,
            Occasion::Census(result) => kept.contains(&result),
        };
        if !is_seen || (holding.has_numbers && !program.linkage.casts_addresses) {
            needless.insert(holding.object);
        }
    }

    if !needless.is_empty() {
        for block in program
            .functions
            .iter_mut()
            .flat_map(|function| &mut function.blocks)
        {
            block.steps.retain(|step| !is_about(&step.stmt, &needless));
        }
    }
}

fn statements(function: &Function) -> impl Iterator<Item = &Stmt> {
    let steps = function.blocks.iter().flat_map(|block| &block.steps);
    steps.map(|step| &step.stmt)
}

/// The census on which a block branches.
fn census_of(block: &Block) -> Option<(usize, VarId)> {
    let mut steps = block.steps.iter().enumerate();
    steps.find_map(|(index, step)| match step.stmt {
        Stmt::Census(result, _) => Some((index, result)),
        _ => None,
    })
}

/// One in a loop from which the function may return is left to the end of the run.
fn prune_censuses(
    function: &mut Function,
    has_heap: bool,
    in_loops: &FxHashSet<VarId>,
    kept: &mut FxHashSet<VarId>,
) {
    if function
        .blocks
        .iter()
        .all(|block| census_of(block).is_none())
    {
        return;
    }

    let may_return = function.reaching(|block| matches!(block.exit, Exit::Return(_)));
    for (block, may_return) in function.blocks.iter_mut().zip(may_return) {
        let Some((index, result)) = census_of(block) else {
            continue;
        };

        let is_needless = !has_heap || (may_return && in_loops.contains(&result));
        if is_needless && let Exit::Branch(_, _, onward) = block.exit {
            block.steps.remove(index);
            block.exit = Exit::Goto(onward);
        } else {
            kept.insert(result);
        }
    }
    function.tidy();
}

/// For each function, whether a census may be taken during a call of it.
fn functions_that_count(program: &Program) -> Vec<bool> {
    let mut callers = vec![Vec::new(); program.functions.len()];
    let mut waiting = Vec::new();
    for (index, function) in program.functions.iter().enumerate() {
        for stmt in statements(function) {
            match stmt {
                Stmt::Call {
                    callee: Callee::Direct(callee),
                    ..
                } => callers[callee.index()].push(index),
                Stmt::Call { .. } | Stmt::Census(..) => waiting.push(index),
                _ => {}
            }
        }
    }

    let mut counts = vec![false; program.functions.len()];
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut counts[index], true) {
            waiting.extend(&callers[index]);
        }
    }
    counts
}

/// Whether a statement makes, fills or ends one of these objects.
fn is_about(stmt: &Stmt, objects: &FxHashSet<VarId>) -> bool {
    match stmt {
        Stmt::Allocate { result, .. } => objects.contains(result),
        Stmt::Store { address, .. } | Stmt::Release { address, .. } => {
            address.contains(&|node| matches!(node, Expr::Var(_, var) if objects.contains(var)))
        }
        _ => false,
    }
}
