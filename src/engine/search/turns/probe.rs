//! The program in which a loop never ends, and tries before each turn what would follow its exit.

use crate::execute::Code;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Liveness, Loops, Program, Step, Stmt, Var, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// A probe gives up after so many turns of its own loops.
const MOST_PROBE_TURNS: i128 = 64;

/// A branch with which a loop may end.
#[derive(Clone, Copy)]
pub(super) struct LoopExit {
    pub block: BlockId,
    pub stay: BlockId,
    leave: BlockId,
}

/// Those of the outermost loops, by their blocks.
pub(super) fn loop_exits(blocks: &[Block]) -> FxHashMap<BlockId, LoopExit> {
    let loops = Loops::new(blocks);
    let mut heads = loops.parts(0..loops.order.len());
    heads.retain(|&first| loops.is_head(first));

    let mut exits = FxHashMap::default();
    for head in heads {
        for &block in &loops.order[loops.extent(head)] {
            let Exit::Branch(_, yes, no) = blocks[block.index()].exit else {
                continue;
            };
            let (stay, leave) = match (loops.contains(head, yes), loops.contains(head, no)) {
                (true, false) => (yes, no),
                (false, true) => (no, yes),
                _ => continue,
            };
            exits.insert(block, LoopExit { block, stay, leave });
        }
    }
    exits
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strictness {
    /// A probe fails where the program would.
    Strict,
    /// It never fails, but notes which guards of the error would have let it pass.
    Lenient,
}

#[derive(Clone, Copy)]
struct Counts {
    probes: VarId,
    passed: Option<VarId>,
}

pub(super) struct Probed {
    pub program: Program,
    pub code: Code,
    /// Counts the probes.
    pub probes: VarId,
    /// Has a bit for each guard that some lenient probe has passed.
    pub passed: VarId,
}

impl Probed {
    pub fn new(original: &Program, exit: LoopExit, strictness: Strictness) -> Probed {
        let mut program = original.halting_at(|_| true);
        let probes = VarId::push(&mut program.vars, Var::temporary(Ty::U64, None));
        let passed = VarId::push(&mut program.vars, Var::temporary(Ty::U64, None));

        let counts = Counts {
            probes,
            passed: (strictness == Strictness::Lenient).then_some(passed),
        };
        Prober::build(original, &mut program, exit, counts);
        Probed {
            code: Code::new(&program),
            program,
            probes,
            passed,
        }
    }
}

/// Builds the probe into a program whose own errors have become plain ends.
struct Prober<'a> {
    original: &'a [Block],
    program: &'a mut Program,
    /// Where the loop goes on after a probe.
    resume: BlockId,
    copies: FxHashMap<VarId, VarId>,
    /// For each block, whether an error may follow it.
    can_fail: Vec<bool>,
    passed: Option<VarId>,
}

impl<'a> Prober<'a> {
    fn build(original: &'a Program, program: &'a mut Program, exit: LoopExit, counts: Counts) {
        let start = &original.functions[Program::START];
        let Counts { probes, passed } = counts;
        let fuel = VarId::push(&mut program.vars, Var::temporary(Ty::I32, None));
        let mut prober = Prober {
            original: &start.blocks,
            program,
            resume: exit.stay,
            copies: FxHashMap::default(),
            can_fail: start.reaching(|block| matches!(block.exit, Exit::Error(_))),
            passed,
        };

        let region = prober.region(exit.leave);
        let mut opening = vec![
            Stmt::Assign(probes, Expr::Var(Ty::U64, probes).with(BinOp::Add, 1)),
            Stmt::Assign(fuel, Expr::number(Ty::I32, MOST_PROBE_TURNS)),
        ];
        for &var in Liveness::new(start, original).on_entry(exit.leave) {
            let value = Expr::Var(original.vars[var].ty, var);
            opening.extend(
                prober
                    .copies
                    .get(&var)
                    .map(|&copy| Stmt::Assign(copy, value)),
            );
        }
        let first = prober.copy(&region, fuel);

        let blocks = &mut program.functions[Program::START].blocks;
        let block = &mut blocks[exit.block];
        let span = block.span;
        block
            .steps
            .extend(opening.into_iter().map(|stmt| Step { stmt, span }));
        block.exit = Exit::Goto(first);

        for var in passed.into_iter().chain([probes]) {
            let stmt = Stmt::Assign(var, Expr::number(Ty::U64, 0));
            blocks[0].steps.insert(0, Step { stmt, span });
        }
        program.functions[Program::START].tidy();
    }

    /// The blocks that may follow the exit, the first one first. Each variable that they assign gets a copy.
    fn region(&mut self, first: BlockId) -> Vec<BlockId> {
        let mut region = vec![first];
        let mut seen = FxHashSet::from_iter([first]);
        let mut at = 0;
        while let Some(&id) = region.get(at) {
            let block = &self.original[id.index()];
            region.extend(block.exit.successors().filter(|&next| seen.insert(next)));
            for var in block.steps.iter().filter_map(|step| step.stmt.defined()) {
                let twin = self.program.vars[var].clone();
                self.copies
                    .entry(var)
                    .or_insert_with(|| VarId::push(&mut self.program.vars, twin));
            }
            at += 1;
        }
        region
    }

    /// Appends the copies of the blocks, and returns the first.
    fn copy(&mut self, region: &[BlockId], fuel: VarId) -> BlockId {
        let loops = Loops::new(self.original);
        let base = self.program.functions[Program::START].blocks.len();
        let positions: FxHashMap<BlockId, usize> = region.iter().copied().zip(0..).collect();

        // Each block becomes two, of which the first spends fuel if it is the head of a loop.
        let mut added = Vec::new();
        for (position, &id) in region.iter().enumerate() {
            let mut body = self.harmless_copy(&self.lenient(id, position), |next| {
                BlockId::at(base + 2 * positions[&next])
            });
            let mut gate = Block::new(Exit::Goto(BlockId::at(base + 2 * position + 1)), body.span);
            if loops.is_head(id) {
                let left = Expr::Var(Ty::I32, fuel);
                let stmt = Stmt::Assign(fuel, left.clone().with(BinOp::Sub, 1));
                gate.steps.push(Step {
                    stmt,
                    span: body.span,
                });
                gate.exit = Exit::Branch(
                    left.with(BinOp::Lt, 0),
                    self.resume,
                    BlockId::at(base + 2 * position + 1),
                );
            }
            body.loop_keyword = None;
            added.extend([gate, body]);
        }

        self.program.functions[Program::START].blocks.extend(added);
        BlockId::at(base)
    }

    /// A lenient probe notes whether a guard of the error lets it pass, and goes on in any case.
    fn lenient(&self, id: BlockId, position: usize) -> Block {
        let mut block = self.original[id.index()].clone();
        let Some(passed) = self.passed else {
            return block;
        };

        let (guard, next) = match block.exit.clone() {
            Exit::Branch(condition, yes, no) if !self.can_fail[no.index()] => (condition, yes),
            Exit::Branch(condition, yes, no) if !self.can_fail[yes.index()] => {
                (condition.not(), no)
            }
            Exit::Error(_) => return Block::new(Exit::Halt, block.span),
            _ => return block,
        };
        let bit = guard
            .convert(Ty::U64)
            .with(BinOp::Shl, (position % u64::BITS as usize) as i128);
        let stmt = Stmt::Assign(passed, Expr::Var(Ty::U64, passed).binary(BinOp::Or, bit));
        block.steps.push(Step {
            stmt,
            span: block.span,
        });
        block.exit = Exit::Goto(next);
        block
    }

    /// A probe ends where it would change memory, and where the program would end without an error.
    fn harmless_copy(&self, block: &Block, target: impl Fn(BlockId) -> BlockId) -> Block {
        let renamed = |expr: &Expr| {
            expr.substitute(|var| {
                self.copies
                    .get(&var)
                    .map(|&copy| Expr::Var(self.program.vars[var].ty, copy))
            })
        };
        let mut copy = Block::new(Exit::Goto(self.resume), block.span);
        for step in &block.steps {
            let mut stmt = match &step.stmt {
                Stmt::Release { .. } => continue,
                Stmt::Assign(..)
                | Stmt::Load(..)
                | Stmt::Query(..)
                | Stmt::Require(..)
                | Stmt::Havoc(..) => step.stmt.clone(),
                _ => return copy,
            };
            for operand in stmt.operands_mut() {
                *operand = renamed(operand);
            }
            if let Some(var) = stmt.defined_mut() {
                *var = self.copies.get(var).copied().unwrap_or(*var);
            }
            copy.steps.push(Step {
                stmt,
                span: step.span,
            });
        }

        if matches!(
            block.exit,
            Exit::Goto(_) | Exit::Branch(..) | Exit::Error(_)
        ) {
            copy.exit = block.exit.clone();
            copy.exit.retarget(target);
            if let Some(condition) = copy.exit.operands_mut() {
                *condition = renamed(condition);
            }
        }
        copy
    }
}
