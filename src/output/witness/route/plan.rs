//! Turns a trace into a detailed route, a step at a time.

use super::forks::forks;
use super::trace::{Step, Trace};
use super::waypoint::{Segment, Waypoint, is_nan};
use crate::frontend::{Event, Form, Marks};
use crate::ir::{Program, Read, SiteId, Span};
use crate::output::witness::chain;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// A segment with facts that have waited, and so may no longer hold.
pub(super) struct Doubt {
    pub segment: usize,
    /// The statement of the run at which the segment ends.
    pub visit: usize,
}

/// A route under construction.
pub(super) struct Plan<'a> {
    pub segments: Vec<Segment>,
    pub doubts: Vec<Doubt>,

    program: &'a Program,
    marks: &'a Marks,
    trace: &'a Trace,
    forks: FxHashMap<Span, Form>,
    /// The sites whose values are stated as facts about their destinations.
    stored: FxHashSet<SiteId>,

    avoid: Vec<(SiteId, String)>,
    /// Facts that wait for a statement before which they can stand.
    facts: Vec<String>,
    /// One of them is not about the item just before.
    has_waited: bool,
    /// The run has skipped code since the last waypoint. An assumption that says nothing then shows
    /// where it goes on.
    has_skipped: bool,
    /// The statements that have been passed since the last waypoint.
    passed: FxHashSet<SiteId>,
}

impl<'a> Plan<'a> {
    /// The route from the start to the error. `None` if it cannot say what happens in some step.
    pub fn along(program: &'a Program, marks: &'a Marks, trace: &'a Trace) -> Option<Self> {
        let mut plan = Plan::new(program, marks, trace);
        for (at, step) in trace.steps.iter().enumerate() {
            match step {
                Step::Read(read, indices) => plan.read(*read, indices, trace.steps.get(at + 1))?,
                Step::Mark(site, visit) => plan.mark(*site, *visit)?,
            }
        }

        plan.follow(Waypoint::Target);
        Some(plan)
    }

    fn new(program: &'a Program, marks: &'a Marks, trace: &'a Trace) -> Self {
        let forks = if trace.is_certain {
            forks(program, marks)
        } else {
            FxHashMap::default()
        };

        let mut stored = FxHashSet::default();
        for step in &trace.steps {
            if let Step::Read(read, _) = step
                && is_unmatched(program, marks, *read)
            {
                stored.insert(read.site);
            }
        }

        Plan {
            segments: Vec::new(),
            doubts: Vec::new(),
            program,
            marks,
            trace,
            forks,
            stored,
            avoid: Vec::new(),
            facts: Vec::new(),
            has_waited: false,
            has_skipped: false,
            passed: FxHashSet::default(),
        }
    }

    /// Ends the current segment.
    fn follow(&mut self, follow: Waypoint) {
        let avoid = mem::take(&mut self.avoid);
        self.segments.push(Segment { avoid, follow });

        self.passed.clear();
        self.has_skipped = false;
    }

    /// Whether an assumption can stand here for a validator that puts it into the text, at the
    /// start of the line.
    fn takes_assumption(&self, site: SiteId) -> bool {
        let Some(mark) = self.marks.at(site).filter(|mark| mark.span.file == 0) else {
            return false;
        };
        if !matches!(mark.event, Event::Statement { is_item: true, .. }) {
            return false;
        }

        let file = self.program.sources.file(mark.span);
        let line_start = file.line_start(file.line(mark.span.start));
        file.decode(line_start, mark.span.start).trim().is_empty()
    }

    fn mark(&mut self, site: SiteId, visit: usize) -> Option<()> {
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
        Some(())
    }

    fn statement(&mut self, site: SiteId, span: Span, visit: usize) {
        let is_first_visit = self.passed.insert(site);
        let wants_assumption = self.has_skipped || !self.facts.is_empty();
        if !is_first_visit || !wants_assumption || !self.takes_assumption(site) {
            return;
        }

        if self.has_waited {
            let segment = self.segments.len();
            self.doubts.push(Doubt { segment, visit });
            self.has_waited = false;
        }

        let facts = mem::take(&mut self.facts);
        self.follow(Waypoint::Assumption(span, facts));
    }

    fn read(&mut self, read: Read, indices: &[i64], next: Option<&Step>) -> Option<()> {
        let site = &self.program.sites[read.site];
        if let Some(lvalue) = site.supposed_lvalue() {
            self.facts.push(format!(
                "{lvalue} == {}",
                chain::result_literal(site, read.value)
            ));
            self.has_waited = true;
            return Some(());
        }
        if site.called_function().is_none() || !site.result_used {
            return Some(());
        }

        let is_immediate = next.is_some_and(|next| self.takes_fact_about(read, next));
        let can_wait = self.trace.is_certain && !site.ty.is_float();
        let is_stated_as_fact = self.stored.contains(&read.site) && (is_immediate || can_wait);
        if !is_stated_as_fact {
            self.follow(Waypoint::returned(self.program, read));
            return Some(());
        }

        let destination = self.marks.destinations.get(&read.site)?;
        let value = chain::result_literal(site, read.value);
        let object = with_indices(&destination.pieces, indices)?;
        let stores_nan = is_nan(site, read.value) && site.stored_as.is_some_and(|ty| ty.is_float());
        if stores_nan {
            self.facts.push(format!("{object} != {object}"));
        } else {
            self.facts.push(format!("{object} == {value}"));
        }

        // The fact may come late or never, so the call is constrained too, in a form that need not
        // be matched.
        if !is_immediate {
            if self.avoid.iter().any(|(earlier, _)| *earlier == read.site) {
                return None;
            }
            self.avoid.push((read.site, format!("\\result != {value}")));
            self.has_waited = true;
        }
        Some(())
    }

    /// Whether the step starts the statement right after the one that stores the read, and an
    /// assumption can stand there.
    fn takes_fact_about(&self, read: Read, step: &Step) -> bool {
        let Step::Mark(site, _) = *step else {
            return false;
        };
        let event = self.marks.at(site).map(|mark| &mark.event);
        let Some(Event::Statement { follows, .. }) = event else {
            return false;
        };
        *follows == Some(read.site) && self.takes_assumption(site)
    }
}

/// ESBMC sees no call in `x = f();`, and reads only integer literals in a `function_return`.
fn is_unmatched(program: &Program, marks: &Marks, read: Read) -> bool {
    let Some(destination) = marks.destinations.get(&read.site) else {
        return false;
    };
    if !destination.is_declared {
        return true;
    }

    let literal = chain::result_literal(&program.sites[read.site], read.value);
    literal.contains(['.', '(', 'e'])
}

/// The C text of a destination, with an index between each two of its pieces.
fn with_indices(pieces: &[String], indices: &[i64]) -> Option<String> {
    // Earlier indices belong to calls that turned out to read no input.
    let first_own = (indices.len() + 1).checked_sub(pieces.len())?;
    let mut indices = indices[first_own..].iter();

    let mut text = String::new();
    for piece in pieces {
        text += piece;
        if let Some(index) = indices.next() {
            text += &index.to_string();
        }
    }
    Some(text)
}
