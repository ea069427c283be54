//! Which variables may be read before they are written, found by walking back from each use.
//!
//! A call may read any global, and so may the caller after a return.

use super::{BlockId, Exit, Expr, Function, Program, Stmt, VarId};
use crate::budget::{cost, spend};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Liveness {
    /// Sorted, for each block.
    on_entry: Vec<Vec<VarId>>,
}

impl Liveness {
    pub fn new(function: &Function, program: &Program) -> Liveness {
        let Accesses { exposed, written } = Accesses::of(function, program);
        let predecessors = function.predecessors();

        // Taking the variables in order keeps each list sorted, with the current variable last.
        let mut exposed: Vec<_> = exposed.into_iter().collect();
        exposed.sort_unstable_by_key(|(var, _)| *var);

        let mut on_entry = vec![Vec::new(); function.blocks.len()];
        for (var, mut work) in exposed {
            while let Some(index) = work.pop() {
                if on_entry[index].last() == Some(&var) {
                    continue;
                }

                on_entry[index].push(var);
                spend(cost::LIVE_VARIABLE);
                for before in &predecessors[index] {
                    if !written.contains(&(before.index(), var)) {
                        work.push(before.index());
                    }
                }
            }
        }
        Liveness { on_entry }
    }

    pub fn on_entry(&self, block: BlockId) -> &[VarId] {
        &self.on_entry[block.index()]
    }

    pub fn is_live(&self, block: BlockId, var: VarId) -> bool {
        self.on_entry(block).binary_search(&var).is_ok()
    }
}

/// What each block of a function reads and writes.
#[derive(Default)]
struct Accesses {
    /// For each variable, the blocks that may read it before they write it.
    exposed: FxHashMap<VarId, Vec<usize>>,
    /// Each block with each variable that it writes.
    written: FxHashSet<(usize, VarId)>,
}

impl Accesses {
    fn of(function: &Function, program: &Program) -> Accesses {
        let mut accesses = Accesses::default();
        let mut written_globals = FxHashSet::default();
        let mut leaving_blocks = Vec::new();

        for (index, block) in function.blocks.iter().enumerate() {
            let mut leaves = matches!(block.exit, Exit::Return(_));
            for step in &block.steps {
                leaves |= matches!(step.stmt, Stmt::Call { .. });
                for operand in step.stmt.operands() {
                    accesses.read(index, operand);
                }
                if let Some(var) = step.stmt.defined() {
                    accesses.written.insert((index, var));
                    if program.vars[var].owner.is_none() {
                        written_globals.insert(var);
                    }
                }
            }

            if let Some(operand) = block.exit.operands() {
                accesses.read(index, operand);
            }
            if leaves {
                leaving_blocks.push(index);
            }
        }

        for global in written_globals {
            let readers = accesses.exposed.entry(global).or_default();
            readers.extend(&leaving_blocks);
        }
        accesses
    }

    fn read(&mut self, block: usize, operand: &Expr) {
        operand.each_var(|var| {
            if !self.written.contains(&(block, var)) {
                self.exposed.entry(var).or_default().push(block);
            }
        });
    }
}
