//! What `pdr` has learnt, for the other engines: states from which it knows the way to an error.
//!
//! It seldom gets far from the error, while acceleration and concrete runs get far from the start. So
//! those are given a model in which it is an error to be in such a state (target enlargement), and a
//! run that gets there goes on with the inputs of `pdr`.

use super::Job;
use super::prove::RECIPE;
use crate::budget::Limited;
use crate::ir::{Block, BlockId, ErrorId, Exit, Expr, Program, Read, Script};
use crate::model::Model;
use crate::schedule;
use serde::{Deserialize, Serialize};

/// In the model of [`RECIPE`].
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub head: BlockId,
    pub condition: Expr,
    /// The inputs from there to the error.
    pub reads: Vec<Read>,
}

pub(super) struct Enlarged {
    /// Its only errors are the goals, which it numbers in their order.
    pub model: Model,
    goals: Vec<Goal>,
}

impl Enlarged {
    /// With the goals that have come since the last call, if any have.
    pub fn with_new_goals(job: &Job) -> Limited<Option<Enlarged>> {
        let goals = job.host.take_goals();
        if goals.is_empty() {
            return Ok(None);
        }
        job.attempt(
            "adding the goals of pdr",
            schedule::pdr::CIRCUITS,
            |budget| Ok(Enlarged::new(&*job.models.get(RECIPE, budget)?, goals)),
        )
    }

    fn new(model: &Model, goals: Vec<Goal>) -> Enlarged {
        let mut program = model.program.halting_at(|_| true);
        let any_error = model.program.errors.first().cloned();
        program.errors = any_error.map_or(Vec::new(), |site| vec![site; goals.len()]);

        let blocks = &mut program.functions[Program::START].blocks;
        for (index, goal) in goals.iter().enumerate() {
            let head = &mut blocks[goal.head];
            let span = head.span;
            let rest = Block {
                steps: std::mem::take(&mut head.steps),
                ..Block::new(head.exit.clone(), span)
            };

            let rest = BlockId::push(blocks, rest);
            let reached = BlockId::push(blocks, Block::new(Exit::Error(ErrorId::at(index)), span));
            blocks[goal.head].exit = Exit::Branch(goal.condition.clone(), reached, rest);
        }

        Enlarged {
            model: model.with_program(program),
            goals,
        }
    }

    /// Claims that a run fails which gets to a goal, and says whether that was confirmed.
    pub fn submit(&self, job: &Job, reached: ErrorId, way_there: Script) -> bool {
        let mut script = way_there;
        script
            .groups
            .extend(Script::fold(&self.goals[reached.index()].reads).groups);
        job.submit_run(script.filter(|read| read.site.index() < job.program().sites.len()))
    }
}
