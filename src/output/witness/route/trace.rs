//! The failing run in terms of the source. It is interpreted again on a program with marks: extra
//! input sites, each of which stands for an event such as a statement or a branch.

use crate::check::Violation;
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::frontend::{Event, Marks};
use crate::ir::machine::Bits;
use crate::ir::{Program, Read, SiteId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// The fuel for the run, and again for each assumption that it evaluates.
pub(super) const MOST_STEPS: u64 = 100_000;

pub(super) enum Step {
    /// With the indices of its destination.
    Read(Read, Vec<i64>),
    /// With the number of statements that have been started, this one included.
    Mark(SiteId, usize),
}

/// What the run passes.
#[derive(Default)]
pub(super) struct Trace {
    pub steps: Vec<Step>,
    /// Its path depends neither on an uninitialised value nor on the compiler's order of
    /// evaluation.
    pub is_certain: bool,
    /// The assumptions that held.
    pub upheld: FxHashSet<usize>,
}

impl Trace {
    /// `None` unless the run is short and ends in the violation.
    pub fn of(
        marked: &Program,
        marks: &Marks,
        violation: &Violation,
        visits: FxHashMap<usize, usize>,
    ) -> Option<Trace> {
        let code = Code::new(marked);
        let fuel = MOST_STEPS * (1 + visits.len() as u64);
        let mut tracer = Tracer {
            marks,
            reads: violation.script.reads(),
            visits,
            statements: 0,
            compared: 0,
            indices: Vec::new(),
            trace: Trace {
                is_certain: true,
                ..Trace::default()
            },
        };

        let mut machine = Machine::new(&code, marked.pointer);
        machine.reset();
        let outcome = machine.resume(&mut tracer, fuel);
        (outcome == Outcome::Error(violation.error)).then_some(tracer.trace)
    }
}

struct Tracer<'a, Reads> {
    marks: &'a Marks,
    reads: Reads,
    /// For each assumption, at which of the run's statements it is evaluated.
    visits: FxHashMap<usize, usize>,
    statements: usize,
    /// The operands of the last comparison, from which an index mark takes its value.
    compared: u64,
    /// The indices since the last read.
    indices: Vec<i64>,
    trace: Trace,
}

impl<Reads: Iterator<Item = Read>> Tracer<'_, Reads> {
    /// The violation's next input, if it is for this site.
    fn next_input(&mut self, site: SiteId) -> Option<Bits> {
        let read = self.reads.next().filter(|read| read.site == site)?;
        let indices = mem::take(&mut self.indices);
        self.trace.steps.push(Step::Read(read, indices));
        Some(read.value)
    }
}

impl<Reads: Iterator<Item = Read>> Driver for Tracer<'_, Reads> {
    const FOLLOWS_BRANCHES: bool = true;

    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let Some(mark) = self.marks.at(site) else {
            return self.next_input(site);
        };

        match mark.event {
            Event::Question(number) => {
                let is_due = self.visits.get(&number) == Some(&self.statements);
                return Some(is_due.into());
            }
            Event::Answer(number, true) => {
                self.trace.upheld.insert(number);
            }
            Event::Index => self.indices.push(self.compared as i64),
            Event::Call { is_unordered, .. } => self.trace.is_certain &= !is_unordered,
            Event::Statement { .. } => self.statements += 1,
            _ => {}
        }

        self.trace.steps.push(Step::Mark(site, self.statements));
        Some(0)
    }

    fn branch(&mut self, _: u32, _: bool, left: u64, right: u64) {
        self.compared = left | right;
    }

    fn undecided(&mut self) -> Option<bool> {
        self.trace.is_certain = false;
        Some(false)
    }
}
