//! What each engine did, for the report.

use crate::engine::Engine;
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

/// In the order of [`Engine::ALL`], for those that were started.
#[derive(Clone, Default)]
pub(crate) struct Statistics(pub Vec<(Engine, Activity)>);

impl Statistics {
    pub fn add(&mut self, engine: Engine, more: &Activity) {
        let Some((_, activity)) = self.0.iter_mut().find(|(own, _)| *own == engine) else {
            return self.0.push((engine, more.clone()));
        };
        activity.time += more.time;
        activity.attempts += more.attempts;
        activity.claims += more.claims;
        activity.runs += more.runs;
    }

    pub fn absorb(&mut self, other: &Statistics) {
        for (engine, activity) in &other.0 {
            self.add(*engine, activity);
        }
    }
}
