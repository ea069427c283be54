//! Makes a failing run simpler: few reads and small values, as validators have little time, and the
//! same values for reads among one call's arguments, whose order compilers disagree on. It spends a
//! fixed number of steps.

mod given;

use super::interpret::{InterpretedRun, STEPS_PER_START, interpret_on};
use super::subject::Subject;
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::Machine;
use crate::ir::machine::Ty;
use crate::ir::{Read, Script, SiteKind};

const STEPS: u64 = 400_000;
/// What a read costs an attempt, in steps.
const STEPS_PER_READ: u64 = 20;
const MANY_READS: usize = 1000;
const LONGEST_ONE_BY_ONE: usize = 48;
/// Chunks to drop are a half of the reads, then a quarter, and so on, this many times.
const MOST_HALVINGS: usize = 4;
const SHORTEST_CHUNK: usize = 3;
const SMALL_NUMBERS: [i128; 4] = [0, 1, 2, 3];
/// An integer that no small number can replace is divided by these powers of two in turn.
const SHIFTS: [u32; 6] = [16, 8, 4, 2, 1, 1];

pub(super) fn shrink(subject: &Subject, run: InterpretedRun, budget: &Budget) -> InterpretedRun {
    let mut shrinker = Shrinker {
        subject,
        budget,
        machine: Machine::new(&subject.code, subject.models.program.pointer),
        best: run,
        spent: 0,
        allowed: STEPS,
    };

    if shrinker.best.reads.len() > MANY_READS {
        shrinker.make_sites_constant();
    }
    shrinker.drop_chunks();
    shrinker.simplify_given();
    shrinker.reduce_values();
    shrinker.equalise_arguments();
    shrinker.best
}

struct Shrinker<'a> {
    subject: &'a Subject,
    budget: &'a Budget,
    machine: Machine<'a>,
    /// The simplest failing run so far.
    best: InterpretedRun,
    spent: u64,
    allowed: u64,
}

impl Shrinker<'_> {
    /// The run on these inputs, if it ends as the best one does and reads no more.
    fn attempt(&mut self, inputs: &Inputs, fuel: u64) -> Option<InterpretedRun> {
        let tried =
            interpret_on(&mut self.machine, self.subject, inputs, fuel, self.budget).ok()?;
        let is_as_good =
            tried.error == self.best.error && tried.reads.len() <= self.best.reads.len();
        is_as_good.then_some(tried)
    }

    /// Changes the reads of the best run, if that gives another failing run. Returns whether it
    /// did.
    fn adopt(&mut self, change: impl FnOnce(&mut Vec<Read>)) -> bool {
        self.spent +=
            self.best.steps + STEPS_PER_READ * self.best.reads.len() as u64 + STEPS_PER_START;
        if self.spent >= self.allowed || self.best.error.is_none() {
            return false;
        }

        let mut reads = self.best.reads.clone();
        change(&mut reads);
        if reads == self.best.reads {
            return false;
        }

        let inputs = Inputs::Script(Script::fold(&reads));
        match self.attempt(&inputs, self.best.fuel_for_variation()) {
            Some(tried) if tried.reads != self.best.reads => {
                self.best = tried;
                true
            }
            _ => false,
        }
    }

    /// Has each site repeat its first or its last value, if that fails as well. The reads then fold
    /// into a few groups.
    fn make_sites_constant(&mut self) {
        // Of a site's values, a map keeps the one that it is given last.
        let pairs = self.best.reads.iter().map(|read| (read.site, read.value));
        let first_values = pairs.clone().rev().collect();
        let last_values = pairs.collect();

        for streams in [first_values, last_values] {
            if let Some(tried) = self.attempt(&Inputs::Streams(streams), 2 * self.best.steps) {
                self.best = tried;
                return;
            }
        }
    }

    fn drop_chunks(&mut self) {
        let original_length = self.best.reads.len();
        for halvings in 1..=MOST_HALVINGS {
            let chunk = original_length >> halvings;
            if chunk < SHORTEST_CHUNK {
                break;
            }

            let mut start = 0;
            while start + chunk <= self.best.reads.len() {
                let length = self.best.reads.len();
                let is_adopted = self.adopt(|reads| {
                    reads.drain(start..start + chunk);
                });
                if !is_adopted || self.best.reads.len() == length {
                    start += chunk;
                }
            }
        }
    }

    fn reduce_values(&mut self) {
        // The run may get shorter on the way.
        let mut at = 0;
        while at < self.best.reads.len().min(LONGEST_ONE_BY_ONE) {
            let site = &self.subject.models.program.sites[self.best.reads[at].site];
            let is_settled = site.kind == SiteKind::Content && site.ty.bits() == 8;
            if !is_settled && !self.make_small(at, site.ty) && !site.ty.is_float() {
                self.divide(at, site.ty);
            }
            at += 1;
        }
    }

    /// The number that the read at this position returns, or 0 if the run ends before it.
    fn number(&self, at: usize, ty: Ty) -> i128 {
        self.best
            .reads
            .get(at)
            .map_or(0, |read| ty.number(read.value))
    }

    /// Tries the small numbers at a read. Returns whether it has settled on one.
    fn make_small(&mut self, at: usize, ty: Ty) -> bool {
        for small in SMALL_NUMBERS {
            if !ty.is_float() && small >= self.number(at, ty).unsigned_abs() as i128 {
                continue;
            }

            let value = ty.of_number(small);
            if self.best.reads[at].value == value || self.adopt(|reads| reads[at].value = value) {
                return true;
            }
        }
        false
    }

    fn divide(&mut self, at: usize, ty: Ty) {
        for shift in SHIFTS {
            let smaller = ty.wrap(self.number(at, ty) / (1 << shift));
            self.adopt(|reads| {
                if let Some(read) = reads.get_mut(at) {
                    read.value = smaller;
                }
            });
        }
    }

    /// Gives neighbouring reads among one call's arguments the same value.
    fn equalise_arguments(&mut self) {
        let sites = &self.subject.models.program.sites;
        for at in 1..self.best.reads.len().min(LONGEST_ONE_BY_ONE) {
            let Some([earlier, later]) = self.best.reads.get(at - 1..=at) else {
                break;
            };
            let earlier = &sites[earlier.site];
            let later = &sites[later.site];
            let may_be_swapped = earlier.among_arguments.is_some()
                && earlier.among_arguments == later.among_arguments
                && earlier.function == later.function;

            if may_be_swapped && !self.adopt(|reads| reads[at].value = reads[at - 1].value) {
                self.adopt(|reads| reads[at - 1].value = reads[at].value);
            }
        }
    }
}
