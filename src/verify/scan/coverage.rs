//! How many of the ways that the entry function's branches can go some run of the search has taken.

use crate::check::Subject;
use crate::execute::{Coverage, Driver, Machine};
use crate::ir::machine::Bits;
use crate::ir::{Block, BlockId, Callee, Exit, FunctionId, Program, SiteId, Span, Stmt};
use crate::output::report::scan::Ways;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_STEPS: u64 = 200_000;

struct Replayer<'a> {
    inputs: std::slice::Iter<'a, Bits>,
    coverage: &'a mut Coverage,
}

impl Driver for Replayer<'_> {
    fn input(&mut self, _: SiteId) -> Option<Bits> {
        self.inputs.next().copied()
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        Some(self.coverage)
    }
}

/// The entry function, and those that it calls by name.
fn called_functions(program: &Program, entry: &str) -> FxHashSet<FunctionId> {
    let ids = (0..program.functions.len()).map(FunctionId::at);
    let mut waiting: Vec<FunctionId> = ids
        .filter(|&id| *program.functions[id].name == *entry)
        .collect();

    let mut called = FxHashSet::default();
    while let Some(function) = waiting.pop() {
        if !called.insert(function) {
            continue;
        }
        for step in program.functions[function]
            .blocks
            .iter()
            .flat_map(|block| &block.steps)
        {
            if let Stmt::Call {
                callee: Callee::Direct(callee),
                ..
            } = step.stmt
            {
                waiting.push(callee);
            }
        }
    }
    called
}

/// Whether one of its ways is an error, which is not for a run to cover.
fn is_check(blocks: &[Block], block: &Block) -> bool {
    let fails = |next: BlockId| {
        matches!(
            blocks[next.index()].exit,
            Exit::Error(_) | Exit::Unsupported(_)
        )
    };

    // Where calls make an argument, a branch before each error asks whether they are over.
    let is_guard = |next: BlockId| {
        let guard = &blocks[next.index()];
        guard.steps.is_empty()
            && guard.exit.successors().count() == 2
            && guard.exit.successors().all(fails)
    };
    block
        .exit
        .successors()
        .any(|next| fails(next) || is_guard(next))
}

/// `runs` has the inputs of each run, in the order of reading.
pub(super) fn ways(subject: &Subject, runs: &[Vec<Bits>]) -> Ways {
    let program = &subject.models.program;
    let mut machine = Machine::new(&subject.code, program.pointer);
    let mut coverage = Coverage::new(subject.code.branches.len());
    for inputs in runs {
        let mut replayer = Replayer {
            inputs: inputs.iter(),
            coverage: &mut coverage,
        };
        machine.reset();
        machine.resume(&mut replayer, MOST_STEPS);
    }

    // The branches of a library model all have the place of its call, and so count as one.
    let called = called_functions(program, &subject.task().entry);
    let mut taken: FxHashMap<Span, [bool; 2]> = FxHashMap::default();
    for (number, branch) in subject.code.branches.iter().enumerate() {
        let blocks = &program.functions[branch.function].blocks;
        let block = &blocks[branch.block];
        if !called.contains(&branch.function) || is_check(blocks, block) {
            continue;
        }

        let ways = taken.entry(block.span).or_default();
        for (way, count) in coverage.seen(number).counts.into_iter().enumerate() {
            ways[way ^ usize::from(branch.inverted)] |= count > 0;
        }
    }

    Ways {
        taken: taken
            .values()
            .flatten()
            .filter(|is_taken| **is_taken)
            .count(),
        all: 2 * taken.len(),
    }
}
