//! How many loop turns the run of a witness takes, in all loops together.

use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, BlockId, Exit, Loops, Program, Read, SiteId, Step, Stmt, Var, VarId};
use crate::run::Options;
use crate::task::Task;
use crate::validate::follow::follow;
use crate::validate::formats::read_document;
use crate::validate::guided::Guided;
use crate::verify;
use anyhow::Result;
use std::path::Path;
use std::time::Instant;

const MOST_STEPS: u64 = 5_000_000;
/// A site that no program has.
const TURN: SiteId = SiteId(u32::MAX);

/// `None` if the run does not get to an error within some millions of steps. Needs a large stack.
pub(crate) fn count_turns(witness: &Path, program: &Path) -> Result<Option<u64>> {
    let document = read_document(witness)?;
    let options = Options::default();
    let started = Instant::now();

    let task = document.task(witness, Task::open(program)?)?;
    let subject = verify::read(&task, &options, started)?;
    let original = &subject.models.program;

    let budget = options.budget(started);
    let guided = Guided::new(&document, &subject.source, original, &budget)?;
    let mut counter = Counter {
        reads: follow(&guided, &budget).reads.into_iter(),
        turns: 0,
    };

    let program = counting(original);
    let code = Code::new(&program);
    let mut machine = Machine::new(&code, program.pointer);
    machine.reset();

    match machine.resume(&mut counter, MOST_STEPS) {
        Outcome::Error(_) => Ok(Some(counter.turns)),
        _ => Ok(None),
    }
}

/// The program that reads from [`TURN`] on every jump back to the head of a loop.
fn counting(original: &Program) -> Program {
    let mut program = original.clone();
    let ignored = VarId::push(&mut program.vars, Var::temporary(Ty::BOOL, None));

    for function in &mut program.functions {
        count_back_edges(&mut function.blocks, ignored);
    }
    program
}

fn count_back_edges(blocks: &mut Vec<Block>, ignored: VarId) {
    let loops = Loops::new(blocks);
    for &from in &loops.order {
        let mut exit = blocks[from].exit.clone();
        let span = blocks[from].span;

        exit.retarget(|to| {
            if loops.position(to) > loops.position(from) {
                return to;
            }
            let mut turn = Block::new(Exit::Goto(to), span);
            turn.steps.push(Step {
                stmt: Stmt::Input(ignored, TURN),
                span,
            });
            BlockId::push(blocks, turn)
        });
        blocks[from].exit = exit;
    }
}

/// Repeats the reads of a run, and counts those from [`TURN`].
struct Counter {
    reads: std::vec::IntoIter<Read>,
    turns: u64,
}

impl Driver for Counter {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        if site == TURN {
            self.turns += 1;
            return Some(0);
        }
        self.reads.next().map(|read| read.value)
    }

    fn undecided(&mut self) -> Option<bool> {
        Some(false)
    }
}
