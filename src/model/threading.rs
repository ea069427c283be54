//! Jump threading: an edge skips a bare branch whose way is known, from a constant that its block
//! has just assigned or from the same test a few blocks earlier.

use crate::ir::{Block, BlockId, Exit, Expr, Function, Loops, Stmt, VarId};
use rustc_hash::FxHashMap;

/// Through how many blocks an earlier test is looked for.
const LONGEST_LOOK_BACK: usize = 3;

type Constants = FxHashMap<VarId, Expr>;

/// What holds along an edge.
struct Known {
    constants: Constants,
    conditions: Vec<Expr>,
}

pub(super) fn thread_jumps(function: &mut Function) {
    let loops = Loops::new(&function.blocks);
    let predecessors = function.predecessors();

    // Each edge is judged in the graph as it was. A run still takes the ways that it took there.
    let mut exits = Vec::new();
    for (index, block) in function.blocks.iter().enumerate() {
        let mut exit = block.exit.clone();
        exit.retarget(|mut next| {
            if bare_branch(&function.blocks[next]).is_none() {
                return next;
            }

            let known = Known {
                constants: match block.exit {
                    Exit::Goto(_) => constants_on_exit(block),
                    _ => Constants::default(),
                },
                conditions: tests_passed(function, &predecessors, BlockId::at(index), next),
            };
            while !loops.is_head(next)
                && let Some(onward) = decided_branch(&function.blocks[next], &known)
            {
                next = onward;
            }
            next
        });
        exits.push(exit);
    }

    for (block, exit) in function.blocks.iter_mut().zip(exits) {
        block.exit = exit;
    }
    function.tidy();
    drop_passed_requirements(function);
}

/// Drops the requirements that the only way to them has just tested.
fn drop_passed_requirements(function: &mut Function) {
    let predecessors = function.predecessors();
    for id in (0..function.blocks.len()).map(BlockId::at) {
        let [from] = predecessors[id.index()][..] else {
            continue;
        };

        let mut written = Vec::new();
        let mut passed = tests_passed(function, &predecessors, from, id);
        function.blocks[id].steps.retain(|step| {
            written.extend(step.stmt.defined());
            match &step.stmt {
                Stmt::Require(condition, _) if passed.contains(condition) => {
                    written.iter().any(|&var| condition.mentions(var))
                }
                Stmt::Call { .. } => {
                    passed.clear();
                    true
                }
                _ => true,
            }
        });
    }
}

/// The conditions that hold on an edge, by the branches on the only way to it.
fn tests_passed(
    function: &Function,
    predecessors: &[Vec<BlockId>],
    mut from: BlockId,
    mut to: BlockId,
) -> Vec<Expr> {
    let mut passed = Vec::new();
    let mut written = Vec::new();
    for _ in 0..LONGEST_LOOK_BACK {
        let block = &function.blocks[from];
        if let Exit::Branch(condition, yes, no) = &block.exit
            && yes != no
            && !written.iter().any(|&var| condition.mentions(var))
        {
            let condition = condition.clone();
            passed.push(if *yes == to {
                condition
            } else {
                condition.not()
            });
        }

        let [only] = predecessors[from.index()][..] else {
            break;
        };
        for step in &block.steps {
            if let Stmt::Call { .. } = step.stmt {
                return passed;
            }
            written.extend(step.stmt.defined());
        }
        to = from;
        from = only;
    }
    passed
}

/// The constants that a block itself assigns, and that still hold at its end.
fn constants_on_exit(block: &Block) -> Constants {
    let mut constants = Constants::default();
    for step in &block.steps {
        match &step.stmt {
            Stmt::Assign(var, value @ Expr::Const(..)) => {
                constants.insert(*var, value.clone());
            }
            Stmt::Call { .. } => constants.clear(),
            other => {
                if let Some(var) = other.defined() {
                    constants.remove(&var);
                }
            }
        }
    }
    constants
}

fn bare_branch(block: &Block) -> Option<(&Expr, BlockId, BlockId)> {
    match &block.exit {
        Exit::Branch(condition, yes, no) if block.steps.is_empty() => Some((condition, *yes, *no)),
        _ => None,
    }
}

/// Where a block leads, if it is nothing but a branch whose way is known.
fn decided_branch(block: &Block, known: &Known) -> Option<BlockId> {
    let (condition, yes, no) = bare_branch(block)?;
    if known.conditions.contains(condition) {
        return Some(yes);
    }
    if known.conditions.contains(&condition.clone().not()) {
        return Some(no);
    }

    let condition = condition.substitute(|var| known.constants.get(&var).cloned());
    let holds = condition.as_number()? == 1;
    Some(if holds { yes } else { no })
}
