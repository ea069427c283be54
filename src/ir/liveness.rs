//! Which variables may be read before they are written, found by walking back from each use.
//!
//! A call may read any global, and so may the caller after a return.

use crate::ir::{BlockId, Exit, Function, Program, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Liveness {
    /// Sorted, for each block.
    on_entry: Vec<Vec<VarId>>,
}

impl Liveness {
    pub fn new(function: &Function, program: &Program) -> Liveness {
        let count = function.blocks.len();
        let mut exposed: FxHashMap<VarId, Vec<usize>> = FxHashMap::default();
        let mut written: FxHashSet<(usize, VarId)> = FxHashSet::default();
        let (mut mentioned, mut read_all) = (FxHashSet::default(), Vec::new());
        for (index, block) in function.blocks.iter().enumerate() {
            let mut read = |written: &FxHashSet<_>, var: VarId| {
                if !written.contains(&(index, var)) {
                    exposed.entry(var).or_default().push(index);
                }
            };
            let mut leaves = matches!(block.exit, Exit::Return(_));
            for step in &block.steps {
                step.stmt
                    .operands()
                    .into_iter()
                    .for_each(|operand| operand.each_var(|var| read(&written, var)));
                leaves |= matches!(step.stmt, Stmt::Call { .. });
                written.extend(step.stmt.defined().map(|var| (index, var)));
                mentioned.extend(
                    step.stmt
                        .defined()
                        .filter(|&var| program.vars[var].owner.is_none()),
                );
            }
            block
                .exit
                .operands()
                .into_iter()
                .for_each(|operand| operand.each_var(|var| read(&written, var)));
            read_all.extend(leaves.then_some(index));
        }
        for global in mentioned {
            exposed.entry(global).or_default().extend(&read_all);
        }
        let mut exposed: Vec<_> = exposed.into_iter().collect();
        exposed.sort_unstable_by_key(|(var, _)| *var);
        let (predecessors, mut on_entry) = (function.predecessors(), vec![Vec::new(); count]);
        for (var, mut work) in exposed {
            while let Some(index) = work.pop() {
                if on_entry[index].last() != Some(&var) {
                    on_entry[index].push(var);
                    work.extend(
                        predecessors[index]
                            .iter()
                            .map(|b| b.index())
                            .filter(|&b| !written.contains(&(b, var))),
                    );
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
