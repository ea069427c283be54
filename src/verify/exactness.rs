//! Makes "fails whenever" and "safe whenever" meet.
//!
//! The engines get the program in which only the inputs outside the condition are allowed. A failing
//! run is widened and added to the condition. A proof shows that the condition is exact.

use super::conclude;
use super::preconditions::in_worker;
use crate::budget::Budget;
use crate::check::{Subject, Violation};
use crate::engine::widen::{self, Aim, SteadyRun};
use crate::evidence::Precondition;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, SiteId, Span, Step, Stmt, Var, VarId};
use crate::run::{Answer, Options};
use crate::schedule::report as schedule;
use std::time::Instant;

/// A condition of more disjuncts helps no reader.
const MOST_DISJUNCTS: usize = 8;
const MOST_ROUNDS: usize = 24;

/// The condition, as far as it has grown within its share of the budget.
pub(super) fn pursue(
    subject: &Subject,
    mut found: Precondition,
    options: &Options,
    budget: &Budget,
) -> Precondition {
    if !found.is_steady()
        || found.is_liberal
        || !subject
            .models
            .program
            .linkage
            .invocation
            .memories()
            .is_empty()
    {
        return found;
    }

    let started = Instant::now();
    let options = Options {
        timeout: budget.share(schedule::MEETING).effort_left().duration(),
        engines: Options::default().engines,
        ..options.clone()
    };
    for _ in 0..MOST_ROUNDS {
        let others = Subject::new(
            subject.source.clone(),
            outside(&subject.models.program, &found.condition),
            None,
        );
        let wider = match conclude(&others, &options, started, None) {
            Ok(Answer::True(_)) => {
                found.is_exact = true;
                break;
            }
            Ok(Answer::False(violation, _)) => {
                add_run(subject, &found, &violation, &options.budget(started))
            }
            _ => None,
        };

        match wider {
            Some(wider) if wider.condition.operands_of(BinOp::Or).len() <= MOST_DISJUNCTS => {
                found = wider
            }
            _ => break,
        }
    }
    found
}

fn add_run(
    subject: &Subject,
    found: &Precondition,
    violation: &Violation,
    budget: &Budget,
) -> Option<Precondition> {
    let program = &subject.models.program;
    in_worker(budget.effort_left(), budget, |budget| {
        let (script, error) = SteadyRun::like(&violation.script).failure(program, &subject.code)?;
        let more = widen::widen(program, &script, error, Aim::Wide, budget).ok()??;
        Some(Precondition {
            condition: widen::cover(&found.condition.clone().or(more.condition), budget),
            ..Precondition::default()
        })
    })
}

/// The program that reads each site once at its start, and ends at once if the condition holds.
fn outside(original: &Program, condition: &Expr) -> Program {
    let mut program = original.clone();
    let mut values = Vec::new();
    let mut reads = Vec::new();
    for (index, site) in original.sites.iter().enumerate() {
        let value = VarId::push(&mut program.vars, Var::temporary(site.ty, None));
        values.push(Expr::Var(site.ty, value));
        reads.push(Step {
            stmt: Stmt::Input(value, SiteId::at(index)),
            span: site.span,
        });
    }

    for block in program
        .functions
        .iter_mut()
        .flat_map(|function| &mut function.blocks)
    {
        for step in &mut block.steps {
            if let Stmt::Input(var, site) = step.stmt {
                step.stmt = Stmt::Assign(var, values[site.index()].clone());
            }
        }
    }

    // The first block has no predecessors, so it can move.
    let start = &mut program.functions[Program::START];
    let first = start.blocks[0].clone();
    let first = BlockId::push(&mut start.blocks, first);
    let end = BlockId::push(&mut start.blocks, Block::new(Exit::Halt, Span::default()));

    let condition = condition.substitute(|var| values.get(var.index()).cloned());
    let test = branch(&mut start.blocks, &condition, end, first);
    start.blocks[0] = Block {
        steps: reads,
        ..Block::new(Exit::Goto(test), Span::default())
    };
    start.tidy();
    program
}

/// Appends blocks that evaluate a condition from left to right, and returns the first.
fn branch(blocks: &mut Vec<Block>, condition: &Expr, yes: BlockId, no: BlockId) -> BlockId {
    match condition {
        Expr::Binary(Ty::BOOL, BinOp::And, pair) => {
            let rest = branch(blocks, &pair.1, yes, no);
            branch(blocks, &pair.0, rest, no)
        }
        Expr::Binary(Ty::BOOL, BinOp::Or, pair) => {
            let rest = branch(blocks, &pair.1, yes, no);
            branch(blocks, &pair.0, yes, rest)
        }
        _ => BlockId::push(
            blocks,
            Block::new(Exit::Branch(condition.clone(), yes, no), Span::default()),
        ),
    }
}
