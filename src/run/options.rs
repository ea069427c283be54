//! The limits of a verification, and what it is to find out.

use crate::budget::Budget;
use crate::engine::Engine;
use std::time::{Duration, Instant};

/// How to verify. Start from `Options::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Wall time for the verdict, replay included.
    pub timeout: Duration,
    /// The engines to run.
    pub engines: Vec<Engine>,
    /// How many workers may run at once. Those beyond the number of engines go to `search`.
    pub jobs: usize,
    /// If the workers together use more bytes than this, the largest is stopped.
    pub memory_limit: u64,
    /// Whether the compiled program may be run. If not, FALSE rests on a proof or on the interpreter.
    pub replay: bool,
    /// The first time limit for a compiled run that is not known to end.
    pub replay_timeout: Duration,
    /// Spend what is left of the time on the widest preconditions, for failure and for safety.
    pub widest_precondition: bool,
    /// Go on after a violation, to find every error that can be reached.
    pub all_errors: bool,
    /// Whether `search` uses necessary preconditions; off only to measure their gain.
    pub prune: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            timeout: Duration::from_secs(60),
            engines: Engine::ALL.to_vec(),
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            memory_limit: 4 << 30,
            replay: true,
            replay_timeout: Duration::from_secs(2),
            widest_precondition: false,
            all_errors: false,
            prune: true,
        }
    }
}

impl Options {
    /// A budget for what is left of the time since `started`.
    pub(crate) fn budget(&self, started: Instant) -> Budget {
        Budget::new(
            self.timeout.saturating_sub(started.elapsed()),
            self.memory_limit,
        )
    }
}
