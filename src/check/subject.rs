//! The program that claims are about, in each form that a check needs.

use crate::execute::{Code, Watched};
use crate::frontend::Source;
use crate::ir::Program;
use crate::model::{self, Models};
use crate::task::Task;
use std::sync::Arc;
use std::time::Duration;

/// A program under verification.
pub(crate) struct Subject {
    pub source: Arc<Source>,
    pub models: Models,
    pub code: Code,
    /// If a run that never ends is an error.
    pub watched: Option<Watched>,
    /// The first time limit of a compiled run; `None` if native code may not be run.
    pub replay_timeout: Option<Duration>,
    /// A short run is only interpreted, and is no verdict until [`replayed`](super::replayed) says so.
    pub defers_replay: bool,
}

impl Subject {
    pub fn new(
        source: Arc<Source>,
        mut program: Program,
        replay_timeout: Option<Duration>,
    ) -> Subject {
        model::drop_unread_havocs(&mut program);
        Subject {
            source,
            code: Code::new(&program),
            watched: Watched::new(&program),
            models: Models::new(program),
            replay_timeout,
            defers_replay: false,
        }
    }

    /// The same with a variant of the program.
    pub fn with_program(&self, program: Program) -> Subject {
        Subject::new(self.source.clone(), program, self.replay_timeout)
    }

    pub fn task(&self) -> &Task {
        &self.source.task
    }
}
