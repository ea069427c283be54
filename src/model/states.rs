//! A model as a graph of concrete states, one wherever a run waits for an input.
//!
//! A state holds the live variables alone, so runs that differ only in their past meet in it. Havocs are taken to be 0:
//! the graph has all the runs of a model only if the model is exact.

use crate::execute::{Checkpoint, Code, Driver, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, SiteId, Stmt, VarId};
use crate::model::{Liveness, Model};

/// A statement of the model that reads an input.
pub(crate) struct Reader {
    pub site: SiteId,
    pub var: VarId,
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
    let reads = |block: &BlockId| {
        model.blocks()[*block]
            .steps
            .iter()
            .any(|step| matches!(step.stmt, Stmt::Input(..)))
    };
    model.loops.heads().any(|head| {
        model.loops.order[model.loops.extent(head)]
            .iter()
            .any(reads)
    })
}

impl StateGraph {
    /// `None` for a model with procedures.
    pub fn new(model: &Model) -> Option<StateGraph> {
        let mut program = Some(&model.program)
            .filter(|program| program.functions.len() == 1)?
            .clone();
        let (blocks, mut found) = (&mut program.functions[Program::START].blocks, Vec::new());
        for index in 0..blocks.len() {
            for step in &mut blocks[index].steps {
                if let Stmt::Havoc(var, _) = step.stmt {
                    step.stmt = Stmt::Assign(var, Expr::Const(program.vars[var].ty, 0));
                }
            }
            // Each read starts a block, and gets a site of its own, by which a waiting run tells where it is.
            while let Some(last) = blocks[index]
                .steps
                .iter()
                .rposition(|step| matches!(step.stmt, Stmt::Input(..)))
            {
                let (rest, span) = (BlockId::at(blocks.len()), blocks[index].span);
                let mut steps = blocks[index].steps.split_off(last);
                if let Stmt::Input(var, site) = &mut steps[0].stmt {
                    found.push((std::mem::replace(site, SiteId::at(found.len())), *var, rest));
                }
                let exit = std::mem::replace(&mut blocks[index].exit, Exit::Goto(rest));
                blocks.push(Block {
                    steps,
                    ..Block::new(exit, span)
                });
            }
        }
        let (code, live) = (
            Code::new(&program),
            Liveness::new(&program.functions[Program::START], &program),
        );
        let reader = |(site, var, block)| Reader {
            site,
            var,
            checkpoint: code.checkpoint(block, live.on_entry(block)),
        };
        Some(StateGraph {
            readers: found.into_iter().map(reader).collect(),
            code,
            pointer: program.pointer,
        })
    }

    pub fn walker(&self) -> Walker<'_> {
        Walker {
            graph: self,
            machine: Machine::new(&self.code, self.pointer),
        }
    }
}

/// Gives one value, and stops the run at the next read.
struct OneInput {
    value: Option<Bits>,
    waiting: usize,
    path: u64,
}

impl Driver for OneInput {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.waiting = site.index();
        self.value.take()
    }

    #[inline(always)]
    fn branch(&mut self, number: u32, taken: bool, _: u64, _: u64) {
        self.path = (self.path.rotate_left(5) ^ (2 * u64::from(number) + u64::from(taken)))
            .wrapping_mul(PATH_MIXER);
    }
}

const PATH_MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

/// Where a step ends.
pub(crate) enum Arrival {
    /// With a hash of the branches on the way.
    At(WaitingState, u64),
    Ended(Outcome),
}

pub(crate) struct Walker<'a> {
    graph: &'a StateGraph,
    pub machine: Machine<'a>,
}

impl Walker<'_> {
    /// Runs from the start, or from a state in which a value is read, to the next read.
    pub fn step(&mut self, from: Option<(&WaitingState, Bits)>, fuel: u64) -> Arrival {
        self.machine.reset();
        if let Some((state, _)) = from {
            self.machine
                .restore(&self.graph.readers[state.reader].checkpoint, &state.words);
        }
        let mut driver = OneInput {
            value: from.map(|(_, value)| value),
            waiting: 0,
            path: 0,
        };
        match self.machine.resume(&mut driver, fuel) {
            Outcome::OutOfInputs => {
                let words = self
                    .machine
                    .save(&self.graph.readers[driver.waiting].checkpoint);
                Arrival::At(
                    WaitingState {
                        reader: driver.waiting,
                        words,
                    },
                    driver.path,
                )
            }
            outcome => Arrival::Ended(outcome),
        }
    }
}
