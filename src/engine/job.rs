//! What an engine is given, and its only way to the world outside.

use super::Goal;
use crate::budget::{self, Budget, Effort, Limited, Stop};
use crate::evidence::{Claim, Inputs};
use crate::execute::{Code, Watched};
use crate::ir::machine::Bits;
use crate::ir::{Program, Script};
use crate::model::Models;
use crate::schedule::{self, Round};
use serde::{Deserialize, Serialize};

/// How an attempt ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ending {
    Done,
    Stopped(Stop),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outlook {
    /// The other engines are more likely to succeed.
    LongShot,
    Ordinary,
    /// Either answer to its question settles the verdict.
    Decisive,
}

/// Whoever runs the engine.
pub(crate) trait Host {
    /// Has a claim checked with so much effort, and says whether it was confirmed.
    fn submit(&self, claim: Claim, effort: Effort) -> bool;

    /// Records something that stands in the way of a verdict.
    fn note(&self, _obstacle: String) {}

    /// Says that an indeterminate value has decided something, so that it may pay to suppose some.
    fn note_indeterminate(&self) {}

    /// Says that no run fails in which every string and buffer has at most this length.
    fn note_safe_length(&self, _length: usize) {}

    /// Asks that so much of what has been spent is not held against the engine when turns are handed out.
    fn claim_credit(&self, _effort: Effort) {}

    /// Says how likely its work from now on is to succeed, which decides how many turns it gets.
    fn note_outlook(&self, _outlook: Outlook) {}

    /// The failing run, if any, that the checker has met instead of the last proof.
    fn take_refutation(&self) -> Option<Script> {
        None
    }

    fn begin_attempt(&self, _name: &str) {}

    fn end_attempt(&self, _ending: Ending) {}

    /// Counts a run of the interpreter.
    fn count_run(&self) {}

    /// Gives the other engines the inputs of a run that is worth a closer look, in the order of reading.
    fn share(&self, _inputs: Vec<Bits>) {}

    /// The newest inputs that another engine has shared.
    fn take_shared(&self) -> Option<Vec<Bits>> {
        None
    }

    /// Gives the other engines states from which an error can be reached.
    fn share_goals(&self, _goals: Vec<Goal>) {}

    /// The newest that another engine has shared.
    fn take_goals(&self) -> Vec<Goal> {
        Vec::new()
    }

    /// Rests until there are goals to take, and says whether any have come.
    fn await_goals(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// Whether `search` uses necessary preconditions.
    pub prunes: bool,
    /// Of the random choices of `search`.
    pub seed: u64,
    /// Whether a run reads so much that its witness would be of little use.
    pub is_unwieldy: fn(&Script, &Program) -> bool,
}

pub(crate) struct Job<'a> {
    pub models: &'a Models,
    pub code: &'a Code,
    /// If a run that never ends is an error.
    pub watched: Option<&'a Watched>,
    /// It has the deadline, and no limit on effort.
    pub budget: &'a Budget,
    pub host: &'a dyn Host,
    pub settings: Settings,
}

impl Job<'_> {
    pub fn program(&self) -> &Program {
        &self.models.program
    }

    /// Gives `attempt` so much effort. It has no result if it was stopped, which is an error only at the deadline.
    pub fn attempt<T>(
        &self,
        name: &str,
        effort: Effort,
        attempt: impl FnOnce(&Budget) -> Limited<T>,
    ) -> Limited<Option<T>> {
        self.budget.check()?;
        self.host.begin_attempt(name);

        let shortfalls = budget::shortfalls();
        let result = attempt(&self.budget.limited(effort));
        self.host.end_attempt(match result {
            Err(stop) => Ending::Stopped(stop),
            Ok(_) if budget::shortfalls() > shortfalls => Ending::Stopped(Stop::Effort),
            Ok(_) => Ending::Done,
        });

        match result {
            Err(Stop::Time) => Err(Stop::Time),
            result => Ok(result.ok()),
        }
    }

    /// An attempt that says whether a claim was confirmed.
    pub fn settles(
        &self,
        name: &str,
        effort: Effort,
        attempt: impl FnOnce(&Budget) -> Limited<bool>,
    ) -> Limited<bool> {
        Ok(self.attempt(name, effort, attempt)? == Some(true))
    }

    /// Claims that the run on these inputs fails, and says whether that was confirmed.
    pub fn submit_run(&self, script: Script) -> bool {
        self.host
            .submit(Inputs::Script(script).alone(), schedule::check::FAILURE)
    }

    /// Plays rounds until one says that a claim was confirmed, or more effort would change nothing.
    pub fn in_rounds(&self, mut play: impl FnMut(Round) -> Limited<bool>) -> Limited<()> {
        for round in Round::all() {
            let shortfalls = budget::shortfalls();
            let is_confirmed = play(round)?;
            if is_confirmed
                || (round >= schedule::LAST_PLANNED_ROUND && budget::shortfalls() == shortfalls)
            {
                break;
            }
        }
        Ok(())
    }
}
