//! Splits a program whose entry chooses between tasks that have little in common, such as the
//! commands of a tool. Each may then get the method that suits it.
//!
//! A *part* is the program with one side of a branch replaced by the end of the run. No run passes
//! that branch twice, so every run is a run of some part.

use super::graph::{callees, callees_first, direct_callee, recursive_functions};
use crate::ir::{Block, BlockId, Exit, Function, FunctionId, Loops, Program, Span};
use rustc_hash::FxHashSet;

const MOST_PARTS: usize = 4;
/// Each takes a walk over the program.
const MOST_TRIED_BRANCHES: usize = 4;

/// None, or at least two.
pub(crate) fn parts(program: &Program) -> Vec<Program> {
    let has_plain_calls =
        program.address_taken_functions().is_empty() && recursive_functions(program).is_empty();
    if !has_plain_calls || program.termination.is_some() {
        return Vec::new();
    }

    let mut waiting = Vec::from_iter(halves(program).into_iter().flatten());
    let mut parts = Vec::new();
    while let Some(part) = waiting.pop() {
        let has_room = parts.len() + waiting.len() + 2 <= MOST_PARTS;
        match has_room.then(|| halves(&part)).flatten() {
            Some(smaller) => waiting.extend(smaller),
            None => parts.push(part),
        }
    }
    parts
}

fn halves(program: &Program) -> Option<[Program; 2]> {
    let entry = entry(program)?;
    let function = &program.functions[entry];
    let loops = Loops::new(&function.blocks);
    let failing = failing_functions(program);
    let may_fail = function.reaching(|block| fails_or_calls(block, &failing));

    let forks = loops
        .order
        .iter()
        .filter_map(|&id| match function.blocks[id].exit {
            Exit::Branch(_, yes, no) if may_fail[yes.index()] && may_fail[no.index()] => {
                (!loops.is_in_loop(id)).then_some((id, [yes, no]))
            }
            _ => None,
        });
    let are_apart = |&(fork, starts): &(BlockId, [BlockId; 2])| {
        let [first, second] = starts.map(|start| Code::after(program, function, start));
        let before = Code::before(program, function, fork);

        // A loop's invariants go into the witness, so they must not hold of some visits alone.
        let shares_loop = |(a, b): (&Code, &Code)| {
            let mut functions = a.functions.intersection(&b.functions);
            functions.any(|&id| has_loop_of_users(&program.functions[id]))
        };
        let pairs = [(&first, &second), (&before, &first), (&before, &second)];
        let mut shared_blocks = first.blocks.intersection(&second.blocks);

        !shared_blocks.any(|&id| may_fail[id.index()] || loops.is_head(id))
            && !pairs.into_iter().any(shares_loop)
            && first.has_own_task(&second, program, &failing)
            && second.has_own_task(&first, program, &failing)
    };

    let (fork, starts) = forks.take(MOST_TRIED_BRANCHES).find(are_apart)?;
    Some(starts.map(|start| without_edge(program, entry, fork, start)))
}

/// The user's function that a run starts with, if it runs only once.
fn entry(program: &Program) -> Option<FunctionId> {
    let start = &program.functions[Program::START];
    let entry = callees(start)
        .filter(|&id| program.functions[id].has_text)
        .last()?;
    let calls = program.functions.iter().flat_map(callees);

    let loops = Loops::new(&start.blocks);
    let is_repeated = |&id: &BlockId| {
        loops.is_in_loop(id) && callees_in(&start.blocks[id]).any(|callee| callee == entry)
    };
    let runs_once =
        calls.filter(|&id| id == entry).count() == 1 && !loops.order.iter().any(is_repeated);
    runs_once.then_some(entry)
}

fn callees_in(block: &Block) -> impl Iterator<Item = FunctionId> {
    block
        .steps
        .iter()
        .filter_map(|step| direct_callee(&step.stmt))
}

fn fails_or_calls(block: &Block, failing: &FxHashSet<FunctionId>) -> bool {
    matches!(block.exit, Exit::Error(_)) || callees_in(block).any(|id| failing.contains(&id))
}

fn failing_functions(program: &Program) -> FxHashSet<FunctionId> {
    let mut failing = FxHashSet::default();
    for id in callees_first(program) {
        let blocks = &program.functions[id].blocks;
        if blocks.iter().any(|block| fails_or_calls(block, &failing)) {
            failing.insert(id);
        }
    }
    failing
}

fn has_loop_of_users(function: &Function) -> bool {
    function.has_text && Loops::new(&function.blocks).heads().next().is_some()
}

/// Some blocks of a function, and the functions that they lead into.
struct Code {
    blocks: FxHashSet<BlockId>,
    functions: FxHashSet<FunctionId>,
}

impl Code {
    fn after(program: &Program, function: &Function, start: BlockId) -> Code {
        let successors = |id: BlockId| function.blocks[id].exit.successors().collect();
        Code::reached(program, function, start, successors)
    }

    fn before(program: &Program, function: &Function, end: BlockId) -> Code {
        let predecessors = function.predecessors();
        Code::reached(program, function, end, |id| {
            predecessors[id.index()].clone()
        })
    }

    fn reached(
        program: &Program,
        function: &Function,
        first: BlockId,
        neighbours: impl Fn(BlockId) -> Vec<BlockId>,
    ) -> Code {
        let mut blocks = FxHashSet::default();
        let mut called = Vec::new();
        let mut work = vec![first];
        while let Some(id) = work.pop() {
            if blocks.insert(id) {
                work.extend(neighbours(id));
                called.extend(callees_in(&function.blocks[id]));
            }
        }

        let mut functions = FxHashSet::default();
        while let Some(id) = called.pop() {
            if functions.insert(id) {
                called.extend(callees(&program.functions[id]));
            }
        }
        Code { blocks, functions }
    }

    fn has_own_task(
        &self,
        other: &Code,
        program: &Program,
        failing: &FxHashSet<FunctionId>,
    ) -> bool {
        let mut own = self.functions.difference(&other.functions);
        own.any(|id| program.functions[*id].has_text && failing.contains(id))
    }
}

/// The program in which a run ends instead of going from one block to the other.
fn without_edge(program: &Program, function: FunctionId, from: BlockId, to: BlockId) -> Program {
    let halt = || Block::new(Exit::Halt, Span::default());
    let mut part = program.clone();
    let changed = &mut part.functions[function];
    let end = BlockId::push(&mut changed.blocks, halt());
    changed.blocks[from]
        .exit
        .retarget(|next| if next == to { end } else { next });
    changed.tidy();

    // The analyses choose their methods by what the program contains.
    let reachable = FxHashSet::from_iter(callees_first(&part));
    for (index, function) in part.functions.iter_mut().enumerate() {
        if !reachable.contains(&FunctionId::at(index)) {
            function.blocks = vec![halt()];
        }
    }
    part
}

#[cfg(test)]
mod tests {
    use super::parts;
    use crate::tests::lower;

    fn count(main: &str) -> usize {
        let source = format!(
            "int total;
            void count_up(void) {{ while (__VERIFIER_nondet_int()) total++; }}
            void first(void) {{ if (total == 1) reach_error(); }}
            void second(void) {{ if (total == 2) reach_error(); }}
            void third(void) {{ if (total == 3) reach_error(); }}
            int main(void) {{ int x = __VERIFIER_nondet_int(); {main} }}"
        );
        parts(&lower(&source)).len()
    }

    #[test]
    fn only_a_fork_between_separate_tasks_that_runs_once_splits_a_program() {
        assert_eq!(count("if (x) first(); else second();"), 2);
        assert_eq!(
            count("if (x == 1) first(); else if (x) second(); else third();"),
            3
        );

        assert_eq!(count("while (x--) if (x & 1) first(); else second();"), 0);
        assert_eq!(
            count("if (x) first(); else second(); if (total++ < 3) main();"),
            0
        );
        assert_eq!(count("if (x) first(); else second(); third();"), 0);
        assert_eq!(
            count("count_up(); if (x) { count_up(); first(); } else second();"),
            0
        );
    }
}
