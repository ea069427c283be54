//! Interprets the one run that a witness suggests. An open input repeats the last value of its function, or is 0.

use super::guide::Guide;
use crate::budget::Budget;
use crate::confirm::Subject;
use crate::interpret::{Driver, Machine, Outcome};
use crate::ir::{Expr, Program, Read, SiteId};
use crate::machine::Bits;
use rustc_hash::FxHashMap;

const MOST_STEPS: u64 = 20_000_000;
const STEPS_BETWEEN_POLLS: u64 = 500_000;
const MOST_READS: usize = 1_000_000;

pub(super) struct Run {
    /// `Paused` if the run is too long.
    pub outcome: Outcome,
    pub reads: Vec<Read>,
    /// The guide's state at the end.
    pub state: usize,
    /// Other runs fit the witness as well.
    pub has_guessed: bool,
}

struct Follower<'a> {
    guide: &'a Guide,
    program: &'a Program,
    last_values: FxHashMap<&'a str, Bits>,
    run: Run,
}

impl Driver for Follower<'_> {
    fn input(&mut self, id: SiteId) -> Option<Bits> {
        let site = &self.program.sites[id];
        let last = self.last_values.entry(&site.function).or_default();
        let step = self.guide.states[self.run.state].move_at(id);
        let stated = step.and_then(|step| step.value(site));
        self.run.has_guessed |= stated.is_none() && site.result_used;
        let value = stated.unwrap_or(*last & site.ty.mask());
        if let Some(step) = step {
            let input = Expr::Const(site.ty, value);
            if stated.is_none() && step.comparisons.iter().any(|c| c.condition(site, input.clone()) != Expr::TRUE) {
                return None;
            }
            self.run.state = step.to;
        }
        *last = value;
        self.run.reads.push(Read { site: id, value });
        Some(value)
    }

    /// Any way will do, since `confirm` tries them all.
    fn undecided(&mut self) -> Option<bool> {
        self.run.has_guessed = true;
        Some(false)
    }
}

pub(super) fn follow(guide: &Guide, subject: &Subject, budget: &Budget) -> Run {
    let program = &subject.models.program;
    let run = Run { outcome: Outcome::Paused, reads: Vec::new(), state: 0, has_guessed: false };
    let mut follower = Follower { guide, program, last_values: FxHashMap::default(), run };
    let mut machine = Machine::new(&subject.code, program.pointer);
    machine.reset();
    while follower.run.outcome == Outcome::Paused
        && machine.steps < MOST_STEPS
        && follower.run.reads.len() < MOST_READS
        && budget.check().is_ok()
    {
        follower.run.outcome = machine.resume(&mut follower, STEPS_BETWEEN_POLLS);
    }
    follower.run
}
