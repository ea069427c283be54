//! Runs a run that has not ended once more, to see whether a state of it repeats.

use crate::execute::{Driver, Machine, Watched};
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Read, Script, SiteId};
use rustc_hash::FxHashMap;

/// Watching is slower than running, so it covers only this part of a run, but at least so many steps.
const WATCHED_PART: u64 = 16;
const LEAST_WATCHED_STEPS: u64 = 4000;
/// A loop whose hangs are refused so often is left alone.
const MOST_CLAIMS_PER_LOOP: usize = 8;

struct Replay<'a>(std::slice::Iter<'a, Read>);

impl Driver for Replay<'_> {
    fn input(&mut self, _: SiteId) -> Option<Bits> {
        self.0.next().map(|read| read.value)
    }
}

pub(super) struct Hangs<'a> {
    watched: &'a Watched,
    machine: Machine<'a>,
    claims: FxHashMap<ErrorId, usize>,
    /// Every so many runs, one is watched in full.
    runs: u64,
}

impl<'a> Hangs<'a> {
    pub fn new(watched: &'a Watched) -> Self {
        Hangs {
            watched,
            machine: watched.machine(),
            claims: FxHashMap::default(),
            runs: 0,
        }
    }

    /// The inputs of a run that starts like this one, and never ends.
    pub fn endless_inputs(&mut self, reads: &[Read], steps: u64) -> Option<Script> {
        let part = if self.runs.is_multiple_of(WATCHED_PART) {
            1
        } else {
            WATCHED_PART
        };
        self.runs += 1;
        let fuel = (steps / part).clamp(LEAST_WATCHED_STEPS, Watched::LONGEST_RUN);

        let seen = self
            .watched
            .observe(&mut self.machine, &mut Replay(reads.iter()), fuel);
        let cycle = seen.cycle?;
        let claims = self.claims.entry(seen.staying_in?).or_default();
        *claims += 1;
        (*claims <= MOST_CLAIMS_PER_LOOP).then(|| Script::lasso(&seen.reads, cycle.first_read))
    }
}
