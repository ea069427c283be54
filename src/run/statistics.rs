//! What each engine did, for the report.

use crate::engine::Engine;
use crate::ir::machine::Bits;
use std::time::Duration;

#[derive(Clone, Default)]
pub(crate) struct Activity {
    /// On a core, with the checks of its claims.
    pub time: Duration,
    pub attempts: u64,
    pub claims: u64,
    /// Of the interpreter.
    pub runs: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Statistics {
    /// In the order of [`Engine::ALL`], for those that were started.
    pub engines: Vec<(Engine, Activity)>,
    /// The inputs of the runs that first took some way at a branch, in the order of reading.
    pub kept_runs: Vec<Vec<Bits>>,
}

impl Statistics {
    pub fn add(&mut self, engine: Engine, more: &Activity) {
        let Some((_, activity)) = self.engines.iter_mut().find(|(own, _)| *own == engine) else {
            return self.engines.push((engine, more.clone()));
        };
        activity.time += more.time;
        activity.attempts += more.attempts;
        activity.claims += more.claims;
        activity.runs += more.runs;
    }

    pub fn absorb(&mut self, other: &Statistics) {
        for (engine, activity) in &other.engines {
            self.add(*engine, activity);
        }
        self.kept_runs.extend_from_slice(&other.kept_runs);
    }
}
