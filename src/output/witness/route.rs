//! The waypoints of a YAML witness. Every route is true of the run: each waypoint is passed at the first visit of its
//! place after the waypoint before it.
//!
//! A long run is described by its inputs alone. A short one also gets its branches, and its inputs in the forms that
//! most validators match. A bounded model checker that keeps one position in the witness for all paths, as ESBMC does,
//! would else spend a waypoint on a path that the run does not take.

use super::{Origin, chain};
use crate::budget::Budget;
use crate::check::Violation;
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::frontend::{Event, Form, Marks};
use crate::ir::machine::Bits;
use crate::ir::{Program, Read, Site, SiteId, Span, Stmt};
use crate::stack::with_large_stack;
use rustc_hash::{FxHashMap, FxHashSet};

/// The format has no repetition, and a segment takes some 300 bytes.
const MOST_INPUTS: u128 = 50_000;
/// Some validators scan the whole program for each waypoint.
const MOST_DETAILED: usize = 2_000;
const MOST_STEPS: u64 = 100_000;
/// A detailed route takes another reading of the program, for which the verification has left little time.
const LARGEST_SOURCE: usize = 300_000;

pub(super) enum Waypoint {
    /// The call returns a value of which this holds.
    Return(SiteId, String),
    /// All of these hold before the statement.
    Assumption(Span, Vec<String>),
    Branch(Span, bool),
    Target,
}

pub(super) struct Segment {
    /// Calls that must not return a value of which this holds.
    pub avoid: Vec<(SiteId, String)>,
    pub follow: Waypoint,
}

/// `None` if the run has too many inputs.
pub(super) fn route(origin: &Origin, violation: &Violation) -> Option<Vec<Segment>> {
    let program = origin.program;
    // ESBMC rejects a witness that constrains a result which nothing uses.
    let script = chain::calls(&violation.script, program)
        .filter(|read| program.sites[read.site].result_used);
    let inputs_alone = || {
        let waypoints = script
            .reads()
            .map(|read| returned(program, read))
            .chain([Waypoint::Target]);
        waypoints
            .map(|follow| Segment {
                avoid: Vec::new(),
                follow,
            })
            .collect()
    };
    let in_detail = || {
        with_large_stack(|| Ok(detailed(origin, violation)))
            .ok()
            .flatten()
    };
    (script.len() <= MOST_INPUTS).then(|| in_detail().unwrap_or_else(inputs_alone))
}

fn is_nan(site: &Site, value: Bits) -> bool {
    site.ty.is_float() && site.ty.float(value).is_nan()
}

fn returned(program: &Program, read: Read) -> Waypoint {
    let site = &program.sites[read.site];
    // NaN equals nothing, so this is the most that a comparison can say of it.
    let claim = if is_nan(site, read.value) {
        "!= 0".into()
    } else {
        format!("== {}", chain::result_literal(site, read.value))
    };
    Waypoint::Return(read.site, format!("\\result {claim}"))
}

fn detailed(origin: &Origin, violation: &Violation) -> Option<Vec<Segment>> {
    let branches: u64 = violation
        .path
        .iter()
        .flat_map(|passage| passage.counts)
        .sum();
    let bytes: usize = origin
        .program
        .sources
        .files
        .iter()
        .map(|file| file.text.len())
        .sum();
    if branches > MOST_STEPS / 10
        || violation.script.len() > MOST_DETAILED as u128
        || bytes > LARGEST_SOURCE
    {
        return None;
    }
    let budget = Budget::new(crate::schedule::report::DETAILED_WITNESS, u64::MAX);
    let (marked, marks) = origin
        .source
        .lower_marked(origin.program, &[], &budget)
        .ok()?;
    let trace = Trace::of(&marked, &marks, violation, FxHashMap::default())?;
    let mut plan = Plan::new(&marked, &marks, &trace);
    (0..trace.steps.len()).try_for_each(|at| plan.pass(at))?;
    plan.follow(Waypoint::Target);
    if plan.segments.len() > MOST_DETAILED {
        return None;
    }
    if !plan.doubts.is_empty() {
        drop_false_facts(origin, violation, &mut plan, &budget)?;
    }
    Some(plan.segments)
}

/// A fact that is stated some time after its input may be out of scope or overwritten by then, so it is evaluated there.
fn drop_false_facts(
    origin: &Origin,
    violation: &Violation,
    plan: &mut Plan,
    budget: &Budget,
) -> Option<()> {
    let (mut assumptions, mut visits) = (Vec::new(), FxHashMap::default());
    for &(segment, visit) in &plan.doubts {
        let Waypoint::Assumption(statement, facts) = &plan.segments[segment].follow else {
            return None;
        };
        visits.extend((0..facts.len()).map(|fact| (assumptions.len() + fact, visit)));
        assumptions.extend(facts.iter().map(|fact| (*statement, fact.clone())));
    }
    let (marked, marks) = origin
        .source
        .lower_marked(origin.program, &assumptions, budget)
        .ok()?;
    let trace = Trace::of(&marked, &marks, violation, visits).filter(|trace| trace.is_certain)?;
    let mut numbers = 0..;
    for &(segment, _) in &plan.doubts {
        if let Waypoint::Assumption(_, facts) = &mut plan.segments[segment].follow {
            facts.retain(|_| {
                numbers
                    .next()
                    .is_some_and(|number| trace.upheld.contains(&number))
            });
        }
    }
    Some(())
}

enum Step {
    /// With the indices of its destination.
    Read(Read, Vec<i64>),
    /// With the number of statements that have been started, this one included.
    Mark(SiteId, usize),
}

/// What the run passes.
#[derive(Default)]
struct Trace {
    steps: Vec<Step>,
    /// Its path depends neither on an uninitialised value nor on the compiler's order of evaluation.
    is_certain: bool,
    /// The assumptions that held.
    upheld: FxHashSet<usize>,
}

struct Tracer<'a, Reads> {
    marks: &'a Marks,
    reads: Reads,
    /// For each assumption, at which of the run's statements it is evaluated.
    visits: FxHashMap<usize, usize>,
    statements: usize,
    compared: u64,
    indices: Vec<i64>,
    trace: Trace,
}

impl<Reads: Iterator<Item = Read>> Driver for Tracer<'_, Reads> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let Some(mark) = self.marks.at(site) else {
            let read = self.reads.next().filter(|read| read.site == site)?;
            self.trace
                .steps
                .push(Step::Read(read, std::mem::take(&mut self.indices)));
            return Some(read.value);
        };
        match mark.event {
            Event::Question(number) => {
                return Some((self.visits.get(&number) == Some(&self.statements)).into());
            }
            Event::Answer(number, true) => _ = self.trace.upheld.insert(number),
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

impl Trace {
    /// `None` unless the run is short and ends in the violation.
    fn of(
        marked: &Program,
        marks: &Marks,
        violation: &Violation,
        visits: FxHashMap<usize, usize>,
    ) -> Option<Trace> {
        let (code, reads, trace) = (
            Code::new(marked),
            violation.script.reads(),
            Trace {
                is_certain: true,
                ..Trace::default()
            },
        );
        let fuel = MOST_STEPS * (1 + visits.len() as u64);
        let mut tracer = Tracer {
            marks,
            reads,
            visits,
            statements: 0,
            compared: 0,
            indices: Vec::new(),
            trace,
        };
        let mut machine = Machine::new(&code, marked.pointer);
        machine.reset();
        (machine.resume(&mut tracer, fuel) == Outcome::Error(violation.error))
            .then_some(tracer.trace)
    }
}

/// The branches that a validator has to be told about, by their keywords.
fn forks(program: &Program, marks: &Marks) -> FxHashMap<Span, Form> {
    let (mut ways, mut calls) = (FxHashMap::<Span, (Form, usize)>::default(), Vec::new());
    for step in program.blocks().flat_map(|block| &block.steps) {
        let Stmt::Input(_, site) = step.stmt else {
            continue;
        };
        match marks
            .at(site)
            .filter(|mark| mark.span.file == 0)
            .map(|mark| (mark.span, &mark.event))
        {
            Some((keyword, Event::Branch { form, .. })) => {
                ways.entry(keyword).or_insert((*form, 0)).1 += 1
            }
            Some((call, Event::Call { .. })) => calls.push(call),
            _ => {}
        }
    }
    // A loop without calls holds no other waypoint, and a validator may replace it by its result.
    let loops = ways.values().filter_map(|(form, _)| {
        if let Form::Loop(whole) = form {
            Some(*whole)
        } else {
            None
        }
    });
    let quiet: Vec<Span> = loops
        .filter(|whole| !calls.iter().any(|&call| whole.contains(call)))
        .collect();
    // A constant condition has lost one of its marks, and validators see no branch there.
    ways.retain(|&keyword, (_, ways)| {
        *ways == 2 && !quiet.iter().any(|whole| whole.contains(keyword))
    });
    ways.into_iter()
        .map(|(keyword, (form, _))| (keyword, form))
        .collect()
}

/// A route under construction.
struct Plan<'a> {
    program: &'a Program,
    marks: &'a Marks,
    trace: &'a Trace,
    forks: FxHashMap<Span, Form>,
    /// The sites whose values are stated as facts about their destinations.
    stored: FxHashSet<SiteId>,
    segments: Vec<Segment>,
    avoid: Vec<(SiteId, String)>,
    /// Facts that wait for a statement before which they can stand.
    facts: Vec<String>,
    /// One of them is not about the item just before.
    has_waited: bool,
    /// The run has skipped code since the last waypoint. An assumption that says nothing then shows where it goes on.
    has_skipped: bool,
    /// The statements that have been passed since the last waypoint.
    passed: FxHashSet<SiteId>,
    /// The segments with facts that have waited, and the statements of the run at which they end.
    doubts: Vec<(usize, usize)>,
}

impl<'a> Plan<'a> {
    fn new(program: &'a Program, marks: &'a Marks, trace: &'a Trace) -> Self {
        // ESBMC sees no call in `x = f();`, and reads only integer literals in a `function_return`.
        let is_unmatched = |read: &Read| {
            let is_literal = || {
                !chain::result_literal(&program.sites[read.site], read.value)
                    .contains(['.', '(', 'e'])
            };
            marks
                .destinations
                .get(&read.site)
                .is_some_and(|to| !to.is_declared || !is_literal())
        };
        let reads = trace.steps.iter().filter_map(|step| {
            if let Step::Read(read, _) = step {
                Some(read)
            } else {
                None
            }
        });
        Plan {
            program,
            marks,
            trace,
            forks: if trace.is_certain {
                forks(program, marks)
            } else {
                FxHashMap::default()
            },
            stored: reads
                .filter(|read| is_unmatched(read))
                .map(|read| read.site)
                .collect(),
            segments: Vec::new(),
            avoid: Vec::new(),
            facts: Vec::new(),
            has_waited: false,
            has_skipped: false,
            passed: FxHashSet::default(),
            doubts: Vec::new(),
        }
    }

    fn follow(&mut self, follow: Waypoint) {
        self.segments.push(Segment {
            avoid: std::mem::take(&mut self.avoid),
            follow,
        });
        self.passed.clear();
        self.has_skipped = false;
    }

    /// Whether an assumption can stand here for a validator that puts it into the text, at the start of the line.
    fn takes_assumption(&self, site: SiteId) -> bool {
        let Some(mark) = self.marks.at(site).filter(|mark| mark.span.file == 0) else {
            return false;
        };
        let file = self.program.sources.file(mark.span);
        let before = || file.decode(file.line_start(file.line(mark.span.start)), mark.span.start);
        matches!(mark.event, Event::Statement { is_item: true, .. }) && before().trim().is_empty()
    }

    /// Takes in the step with this index. `None` if the route cannot say what happens in it.
    fn pass(&mut self, at: usize) -> Option<()> {
        match self.trace.steps[at] {
            Step::Read(read, ref indices) => {
                return self.read(read, indices, self.trace.steps.get(at + 1));
            }
            Step::Mark(site, visit) => {
                let mark = self.marks.at(site)?;
                match mark.event {
                    Event::Branch { truth, .. } => match self.forks.get(&mark.span) {
                        Some(Form::Irregular) => self.has_skipped |= !truth,
                        Some(_) => self.follow(Waypoint::Branch(mark.span, truth)),
                        None => {}
                    },
                    // CPAchecker takes no waypoint on a `switch`.
                    Event::Case(_) => self.has_skipped = self.trace.is_certain,
                    Event::Statement { .. } => self.statement(site, mark.span, visit),
                    _ => {}
                }
            }
        }
        Some(())
    }

    fn statement(&mut self, site: SiteId, span: Span, visit: usize) {
        let is_first_visit = self.passed.insert(site);
        if is_first_visit
            && (self.has_skipped || !self.facts.is_empty())
            && self.takes_assumption(site)
        {
            if std::mem::take(&mut self.has_waited) {
                self.doubts.push((self.segments.len(), visit));
            }
            let facts = std::mem::take(&mut self.facts);
            self.follow(Waypoint::Assumption(span, facts));
        }
    }

    fn read(&mut self, read: Read, indices: &[i64], next: Option<&Step>) -> Option<()> {
        let site = &self.program.sites[read.site];
        if site.is_parameter || !site.result_used {
            return Some(());
        }
        let is_next_to_it = |next: SiteId| {
            let event = self.marks.at(next).map(|mark| &mark.event);
            matches!(event, Some(Event::Statement { follows, .. }) if *follows == Some(read.site))
                && self.takes_assumption(next)
        };
        let is_immediate = matches!(next, Some(Step::Mark(next, _)) if is_next_to_it(*next));
        let can_wait = self.trace.is_certain && !site.ty.is_float();
        if !self.stored.contains(&read.site) || !(is_immediate || can_wait) {
            self.follow(returned(self.program, read));
            return Some(());
        }
        let (pieces, value) = (
            &self.marks.destinations.get(&read.site)?.pieces,
            chain::result_literal(site, read.value),
        );
        // Earlier indices belong to calls that turned out to read no input.
        let indices = &indices[(indices.len() + 1).checked_sub(pieces.len())?..];
        let index = |at: usize| indices.get(at).map_or(String::new(), i64::to_string);
        let object: String = pieces
            .iter()
            .enumerate()
            .map(|(at, piece)| format!("{piece}{}", index(at)))
            .collect();
        let is_nan = is_nan(site, read.value) && site.stored_as.is_some_and(|ty| ty.is_float());
        self.facts.push(if is_nan {
            format!("{object} != {object}")
        } else {
            format!("{object} == {value}")
        });
        if !is_immediate {
            // The fact may come late or never, so the call is constrained too, in a form that need not be matched.
            if self.avoid.iter().any(|(earlier, _)| *earlier == read.site) {
                return None;
            }
            self.avoid.push((read.site, format!("\\result != {value}")));
            self.has_waited = true;
        }
        Some(())
    }
}
