//! Interprets the one run that a witness suggests. An open input repeats the last value of its
//! function, or is 0.

use super::guide::Guide;
use super::guided::Guided;
use crate::budget::Budget;
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::frontend::{Event, Mark, Marks};
use crate::ir::machine::Bits;
use crate::ir::{Program, Read, SiteId, Span};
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
    /// An uninitialised value may have decided whether it keeps to the witness.
    pub is_doubtful: bool,
    /// How many assumptions it is evaluating.
    pub open_questions: usize,
    /// Where it left the witness.
    pub departure: Option<Span>,
}

struct Follower<'a> {
    guide: &'a Guide,
    program: &'a Program,
    marks: &'a Marks,
    /// The witness cares which way some branch goes.
    watches_path: bool,
    last_values: FxHashMap<&'a str, Bits>,
    given: FxHashMap<SiteId, std::slice::Iter<'a, Bits>>,
    run: Run,
}

impl Follower<'_> {
    /// Answers 1 to have an assumption evaluated, and otherwise 0.
    fn pass_mark(&mut self, id: SiteId, mark: &Mark) -> Bits {
        let state = &self.guide.states[self.run.state];
        let is_asked = state.questions.contains(&id);
        if is_asked {
            self.run.open_questions += 1;
        }
        if matches!(mark.event, Event::Answer(..)) {
            self.run.open_questions = self.run.open_questions.saturating_sub(1);
        }

        if let Some(step) = state.move_at(id) {
            self.run.state = step.to;
        }
        is_asked.into()
    }

    /// `None` if the witness does not allow the value that was guessed.
    fn read(&mut self, id: SiteId) -> Option<Bits> {
        if let Some(&value) = self.given.get_mut(&id).and_then(Iterator::next) {
            self.run.reads.push(Read { site: id, value });
            return Some(value);
        }

        let site = &self.program.sites[id];
        let last = self.last_values.entry(&site.function).or_default();
        let step = self.guide.states[self.run.state].move_at(id);

        let stated = step.and_then(|step| step.value(site));
        self.run.has_guessed |= stated.is_none() && site.result_used;
        let value = stated.unwrap_or(*last & site.ty.mask());

        if let Some(step) = step {
            if !step.allows(site, value) {
                return None;
            }
            self.run.state = step.to;
        }

        *last = value;
        self.run.reads.push(Read { site: id, value });
        Some(value)
    }
}

impl Driver for Follower<'_> {
    fn input(&mut self, id: SiteId) -> Option<Bits> {
        let mark = self.marks.at(id);
        if self.guide.states[self.run.state].bars(id) {
            let span = mark.map_or_else(|| self.program.sites[id].span, |mark| mark.span);
            self.run.departure = Some(span);
            return None;
        }

        match mark {
            Some(mark) => Some(self.pass_mark(id, mark)),
            None => self.read(id),
        }
    }

    /// Any way will do, since `check` tries them all.
    fn undecided(&mut self) -> Option<bool> {
        self.run.has_guessed = true;
        self.run.is_doubtful |= self.watches_path || self.run.open_questions > 0;
        Some(false)
    }
}

pub(super) fn follow(guided: &Guided, budget: &Budget) -> Run {
    let program = &guided.program;
    let run = Run {
        outcome: Outcome::Paused,
        reads: Vec::new(),
        state: 0,
        has_guessed: false,
        is_doubtful: false,
        open_questions: 0,
        departure: None,
    };
    let mut follower = Follower {
        guide: &guided.guide,
        program,
        marks: &guided.marks,
        watches_path: guided.watches_path(),
        last_values: FxHashMap::default(),
        given: guided
            .given
            .0
            .iter()
            .map(|(&site, values)| (site, values.iter()))
            .collect(),
        run,
    };

    let code = Code::new(program);
    let mut machine = Machine::new(&code, program.pointer);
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
