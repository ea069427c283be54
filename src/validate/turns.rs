//! For `scripts/check_witnesses.py`: how many loop turns the run of a witness takes, in all loops together.

use super::document::Document;
use super::{Guided, follow};
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, BlockId, Exit, Loops, Program, Read, SiteId, Step, Stmt, Var, VarId};
use crate::run::Options;
use crate::stack::with_large_stack;
use std::path::Path;
use std::time::Instant;

const MOST_STEPS: u64 = 5_000_000;
const TURN: SiteId = SiteId(u32::MAX);

/// The program that reads from [`TURN`] on every jump back to the head of a loop.
fn counting(original: &Program) -> Program {
    let mut program = original.clone();
    let ignored = VarId::push(&mut program.vars, Var::temporary(Ty::BOOL, None));
    for blocks in program
        .functions
        .iter_mut()
        .map(|function| &mut function.blocks)
    {
        let loops = Loops::new(blocks);
        for &from in &loops.order {
            let (mut exit, span) = (blocks[from].exit.clone(), blocks[from].span);
            exit.retarget(|to| match loops.position(to) <= loops.position(from) {
                true => {
                    let steps = vec![Step {
                        stmt: Stmt::Input(ignored, TURN),
                        span,
                    }];
                    BlockId::push(
                        blocks,
                        Block {
                            steps,
                            ..Block::new(Exit::Goto(to), span)
                        },
                    )
                }
                false => to,
            });
            blocks[from].exit = exit;
        }
    }
    program
}

struct Counter {
    reads: std::vec::IntoIter<Read>,
    turns: u64,
}

impl Driver for Counter {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.turns += u64::from(site == TURN);
        if site == TURN {
            Some(0)
        } else {
            self.reads.next().map(|read| read.value)
        }
    }

    fn undecided(&mut self) -> Option<bool> {
        Some(false)
    }
}

/// `None` if the run does not get to an error within some millions of steps.
fn turns(witness: &Path, program: &Path) -> anyhow::Result<Option<u64>> {
    let (document, options, started) =
        (Document::read(witness)?, Options::default(), Instant::now());
    let (subject, budget) = (
        crate::verify::read(
            &document.task(witness, crate::task::Task::open(program)?)?,
            &options,
            started,
        )?,
        options.budget(started),
    );
    let reads = follow::follow(
        &Guided::new(&document, &subject.source, &subject.models.program, &budget)?,
        &budget,
    )
    .reads
    .into_iter();
    let program = counting(&subject.models.program);
    let (code, mut counter) = (Code::new(&program), Counter { reads, turns: 0 });
    let mut machine = Machine::new(&code, program.pointer);
    machine.reset();
    Ok(
        matches!(machine.resume(&mut counter, MOST_STEPS), Outcome::Error(_))
            .then_some(counter.turns),
    )
}

/// Each line of the variable holds a witness and its program, with a tab between.
#[test]
#[ignore = "takes its witnesses from BACKWIT_MODEL_WITNESSES"]
fn listed_witnesses() {
    let list = std::env::var("BACKWIT_MODEL_WITNESSES").expect("the variable is set");
    for (witness, program) in list.lines().filter_map(|line| line.split_once('\t')) {
        let turns = with_large_stack(|| turns(witness.as_ref(), program.as_ref()))
            .expect("the witness is readable");
        println!(
            "\nturns\t{witness}\t{}",
            turns.map_or("many".into(), |turns| turns.to_string())
        );
    }
}

#[test]
fn the_turns_of_all_loops_are_added() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("program.c");
    let source = "void reach_error(void);
        int main(void) {
          int n = 0;
          for (int i = 0; i < 3; i++) for (int j = 0; j < 4; j++) n++;
          again: if (--n > 9) goto again;
          reach_error();
        }";
    std::fs::write(&program, source).unwrap();
    let report = crate::verify(&crate::Task::open(&program).unwrap(), &Options::default()).unwrap();
    report
        .write_witnesses(folder.path(), Default::default())
        .unwrap();
    assert_eq!(
        turns(&folder.path().join("witness.graphml"), &program).unwrap(),
        Some(3 + 3 * 4 + 2)
    );
}
