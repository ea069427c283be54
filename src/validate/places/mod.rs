//! Which input sites, marks and errors of one program an edge of a witness speaks of.

mod inputs;
mod loops;
mod marks;

pub(super) use marks::Outcomes;

use super::document::Edge;
use crate::frontend::{Event, Mark, Marks};
use crate::ir::{ErrorId, Program, SiteId, Span};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// A mark, with the site that a run reads from when it passes.
type Marked<'a> = (SiteId, &'a Mark);

pub(super) struct Places<'a> {
    program: &'a Program,
    marks: &'a Marks,
    sites_by_line: FxHashMap<usize, Vec<SiteId>>,
    marks_by_line: FxHashMap<usize, Vec<Marked<'a>>>,
}

impl<'a> Places<'a> {
    pub fn new(program: &'a Program, marks: &'a Marks) -> Self {
        Places {
            program,
            marks,
            sites_by_line: sites_by_line(program),
            marks_by_line: marks_by_line(program, marks),
        }
    }

    /// The errors that an edge into a violation node can mean; with `None`, all.
    pub fn errors(&self, edge: Option<&Edge>) -> Vec<ErrorId> {
        let program = self.program;
        let all = (0..program.errors.len()).map(ErrorId::at);
        let Some(edge) = edge else {
            return all.collect();
        };
        let Some(line) = edge.line else {
            return all.collect();
        };

        let is_there = |error: &ErrorId| {
            let error = &program.errors[*error];
            lines(program, error.span).contains(&line)
                || program.sources.line(error.statement) == line
        };
        let there: Vec<ErrorId> = all.clone().filter(is_there).collect();

        if there.is_empty() && !edge.is_target {
            all.collect()
        } else {
            there
        }
    }

    /// A waypoint points at a call by its closing parenthesis.
    fn ends_at_column(&self, edge: &Edge, call: Span) -> bool {
        edge.column == Some(self.program.sources.column(call.last()))
    }
}

fn lines(program: &Program, span: Span) -> RangeInclusive<usize> {
    program.sources.line(span)..=program.sources.line(span.last())
}

fn sites_by_line(program: &Program) -> FxHashMap<usize, Vec<SiteId>> {
    let mut by_line: FxHashMap<usize, Vec<SiteId>> = FxHashMap::default();
    for (index, site) in program.sites.iter().enumerate() {
        for line in lines(program, site.span) {
            by_line.entry(line).or_default().push(SiteId::at(index));
        }
    }
    by_line
}

fn marks_by_line<'a>(program: &Program, marks: &'a Marks) -> FxHashMap<usize, Vec<Marked<'a>>> {
    let mut by_line: FxHashMap<usize, Vec<Marked>> = FxHashMap::default();
    for (site, mark) in marks.sites() {
        let first = program.sources.line(mark.span);
        by_line.entry(first).or_default().push((site, mark));

        // A witness may name any line of a condition, a call or an operand.
        let extent = match mark.event {
            Event::Branch { condition, .. } => condition,
            Event::Call { .. } | Event::Operand { .. } => mark.span,
            _ => continue,
        };
        for line in lines(program, extent).filter(|&line| line != first) {
            by_line.entry(line).or_default().push((site, mark));
        }
    }
    by_line
}
