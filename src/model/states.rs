//! A model as a graph of concrete states, one wherever a run waits for an input.
//!
//! A state holds the live variables alone, so runs that differ only in their past meet in it.
//! Havocs are taken to be 0: the graph has all the runs of a model only if the model is exact.

use crate::budget::{cost, spend};
use crate::execute::{Checkpoint, Code, Driver, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, SiteId, Step, Stmt, VarId};
use crate::model::{Liveness, Model};

/// What a step costs besides running and copying its state, in steps of the interpreter.
const STEP_OVERHEAD: u64 = 40;
/// These two mix a branch into the hash of a path.
const PATH_ROTATION: u32 = 5;
const PATH_MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

/// A statement of the model that reads an input.
pub(crate) struct Reader {
    pub site: SiteId,
    pub var: VarId,
    pub ty: Ty,
    checkpoint: Checkpoint,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct WaitingState {
    /// The index of the reader that waits.
    pub reader: usize,
    pub words: Box<[u64]>,
}

pub(crate) struct StateGraph {
    pub readers: Vec<Reader>,
    code: Code,
    pointer: Ty,
}

/// Whether the model reads inside a loop.
pub(crate) fn is_reactive(model: &Model) -> bool {
    let has_read = |block: &BlockId| model.blocks()[*block].steps.iter().any(is_read);
    model.loops.heads().any(|head| {
        let body = &model.loops.order[model.loops.extent(head)];
        body.iter().any(has_read)
    })
}

fn is_read(step: &Step) -> bool {
    matches!(step.stmt, Stmt::Input(..))
}

fn replace_havocs_by_zero(program: &mut Program) {
    for block in &mut program.functions[Program::START].blocks {
        for step in &mut block.steps {
            if let Stmt::Havoc(var, _) = step.stmt {
                step.stmt = Stmt::Assign(var, Expr::Const(program.vars[var].ty, 0));
            }
        }
    }
}

/// A read that starts a block.
struct LeadingRead {
    /// The site that it has in the model.
    site: SiteId,
    var: VarId,
    block: BlockId,
}

/// Makes each read start a block. Its index in the result becomes its site, by which a waiting run
/// tells where it is.
fn split_at_reads(blocks: &mut Vec<Block>) -> Vec<LeadingRead> {
    let mut reads = Vec::new();
    for index in 0..blocks.len() {
        while let Some(last) = blocks[index].steps.iter().rposition(is_read) {
            let rest = BlockId::at(blocks.len());
            let mut steps = blocks[index].steps.split_off(last);
            if let Stmt::Input(var, site) = &mut steps[0].stmt {
                let original = std::mem::replace(site, SiteId::at(reads.len()));
                reads.push(LeadingRead {
                    site: original,
                    var: *var,
                    block: rest,
                });
            }

            let span = blocks[index].span;
            let exit = std::mem::replace(&mut blocks[index].exit, Exit::Goto(rest));
            blocks.push(Block {
                steps,
                ..Block::new(exit, span)
            });
        }
    }
    reads
}

impl StateGraph {
    /// `None` for a model with procedures.
    pub fn new(model: &Model) -> Option<StateGraph> {
        if model.program.functions.len() != 1 {
            return None;
        }

        let mut program = model.program.clone();
        replace_havocs_by_zero(&mut program);
        let reads = split_at_reads(&mut program.functions[Program::START].blocks);

        let code = Code::new(&program);
        let live = Liveness::new(&program.functions[Program::START], &program);
        let mut readers = Vec::new();
        for LeadingRead { site, var, block } in reads {
            let checkpoint = code.checkpoint(block, live.on_entry(block));
            readers.push(Reader {
                site,
                var,
                ty: program.vars[var].ty,
                checkpoint,
            });
        }
        Some(StateGraph {
            readers,
            code,
            pointer: program.pointer,
        })
    }

    pub fn walker(&self) -> Walker<'_> {
        Walker {
            graph: self,
            machine: Machine::new(&self.code, self.pointer),
            work: 0,
        }
    }
}

/// Gives the values that a function has for each reader, and stops the run at a read without one.
struct Inputs<'a> {
    value: &'a mut dyn FnMut(usize) -> Option<Bits>,
    waiting: usize,
    path: u64,
}

impl Driver for Inputs<'_> {
    const FOLLOWS_BRANCHES: bool = true;

    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.waiting = site.index();
        (self.value)(self.waiting)
    }

    #[inline(always)]
    fn branch(&mut self, number: u32, taken: bool, _: u64, _: u64) {
        let way = 2 * u64::from(number) + u64::from(taken);
        self.path = (self.path.rotate_left(PATH_ROTATION) ^ way).wrapping_mul(PATH_MIXER);
    }
}

/// Where a step ends.
pub(crate) enum Arrival {
    /// With a hash of the branches on the way.
    At(WaitingState, u64),
    Ended(Outcome),
}

pub(crate) struct Walker<'a> {
    graph: &'a StateGraph,
    pub machine: Machine<'a>,
    /// Of its last steps, counted in steps of the interpreter.
    pub work: u64,
}

impl Walker<'_> {
    /// Runs from the start, or from a state in which a value is read, to the next read.
    pub fn step(&mut self, from: Option<(&WaitingState, Bits)>, fuel: u64) -> Arrival {
        let mut value = from.map(|(_, value)| value);
        self.steps(from.map(|(state, _)| state), &mut |_| value.take(), fuel)
    }

    /// The same up to the first reader for which there is no value.
    pub fn steps(
        &mut self,
        from: Option<&WaitingState>,
        value: &mut dyn FnMut(usize) -> Option<Bits>,
        fuel: u64,
    ) -> Arrival {
        self.machine.reset();
        if let Some(state) = from {
            let checkpoint = &self.graph.readers[state.reader].checkpoint;
            self.machine.restore(checkpoint, &state.words);
        }

        let mut driver = Inputs {
            value,
            waiting: 0,
            path: 0,
        };
        let outcome = self.machine.resume(&mut driver, fuel);
        let copied = from.map_or(0, |state| state.words.len() as u64);
        self.work = self.machine.steps + STEP_OVERHEAD + copied;

        match outcome {
            Outcome::OutOfInputs => {
                let reader = driver.waiting;
                let words = self.machine.save(&self.graph.readers[reader].checkpoint);
                spend(cost::STATE + cost::STATE_WORD * words.len() as u64);
                Arrival::At(WaitingState { reader, words }, driver.path)
            }
            outcome => Arrival::Ended(outcome),
        }
    }
}
