//! The statements, branches and calls that an edge speaks of.

use super::{Marked, Places};
use crate::frontend::Event;
use crate::ir::{SiteId, Span};
use crate::validate::document::{Edge, Way};
use std::path::Path;

/// An operand has a mark for each truth value.
const MARKS_PER_OPERAND: usize = 2;

/// The marks at an edge's place, by whether the run then does what the edge says.
#[derive(Default)]
pub(in crate::validate) struct Outcomes {
    pub fitting: Vec<SiteId>,
    pub others: Vec<SiteId>,
}

impl<'a> Places<'a> {
    /// The marks on the edge's line that `keep` accepts.
    fn marks(&self, edge: &Edge, keep: impl Fn(&Event) -> bool) -> Vec<Marked<'a>> {
        let Some(line) = edge.line else {
            let all = self.marks.sites();
            return all.filter(|(_, mark)| keep(&mark.event)).collect();
        };

        let file = self.file_number(edge);
        let mut found = self.marks_by_line.get(&line).cloned().unwrap_or_default();
        found.retain(|(_, mark)| keep(&mark.event) && mark.span.file as usize == file);
        found
    }

    /// The file with the name that the edge gives, in whatever folder, or else the first.
    pub(super) fn file_number(&self, edge: &Edge) -> usize {
        let path = edge.file.as_deref().map(Path::new);
        let name = path.and_then(Path::file_name);

        let mut files = self.program.sources.files.iter();
        files
            .position(|file| file.path.file_name() == name)
            .unwrap_or(0)
    }

    fn overlaps_offsets(&self, edge: &Edge, span: Span) -> bool {
        let Some(first) = edge.offset else {
            return false;
        };
        let last = edge.last_offset.unwrap_or(first);

        let file = self.program.sources.file(span);
        first < file.character_offset(span.end) && file.character_offset(span.start) <= last
    }

    /// Of several places on a line, the one at the edge's column, or else the leftmost.
    fn chosen(&self, edge: &Edge, marks: &[Marked]) -> Option<Span> {
        let sources = &self.program.sources;
        let rank = |span: &Span| {
            let is_off_line = Some(sources.line(*span)) != edge.line;
            let is_off_column = Some(sources.column(*span)) != edge.column;
            (is_off_line, is_off_column, span.start)
        };
        marks.iter().map(|(_, mark)| mark.span).min_by_key(rank)
    }

    pub(super) fn statements(&self, edge: &Edge) -> Vec<Marked<'a>> {
        self.marks(edge, |event| matches!(event, Event::Statement { .. }))
    }

    /// The statement before which the edge's assumption holds.
    pub fn statement(&self, edge: &Edge) -> Result<Span, String> {
        self.chosen(edge, &self.statements(edge))
            .ok_or_else(|| missing("a statement", edge))
    }

    /// `is_waypoint` tells YAML, which means one keyword, from GraphML, which may mean a line or
    /// one operand.
    pub fn branch(&self, edge: &Edge, way: Way, is_waypoint: bool) -> Result<Outcomes, String> {
        let mut marks = self.marks(edge, |event| match way {
            Way::Truth(_) => matches!(event, Event::Branch { .. }),
            Way::Case(_) | Way::Default => matches!(event, Event::Case(_)),
        });
        if is_waypoint {
            let chosen = self.chosen(edge, &marks);
            marks.retain(|(_, mark)| Some(mark.span) == chosen);
        } else {
            marks = self.branches_or_operands(edge, marks);
        }

        let mut outcomes = Outcomes::default();
        for (site, mark) in marks {
            if goes(&mark.event, way) {
                outcomes.fitting.push(site);
            } else {
                outcomes.others.push(site);
            }
        }

        if outcomes.fitting.is_empty() {
            return Err(missing("a branch", edge));
        }
        Ok(outcomes)
    }

    /// Whether a GraphML edge is about something that has no mark: which function a pointer leads to, for which tools
    /// make branches of their own, or an operand whose truth is only stored.
    pub fn is_unseen(&self, edge: &Edge) -> bool {
        let has = |wanted: fn(&Event) -> bool| {
            edge.line.is_some() && !self.marks(edge, wanted).is_empty()
        };
        let calls_pointer =
            || has(|event| matches!(event, Event::Call { function, .. } if function.is_empty()));

        match (edge.way, &edge.enters) {
            (Some(way), _) => {
                self.branch(edge, way, false).is_err()
                    && (calls_pointer() || has(|event| matches!(event, Event::Operand { .. })))
            }
            (None, Some(name)) => {
                self.calls(edge, Some(name)).is_err()
                    && calls_pointer()
                    && edge.assumption.is_none()
            }
            (None, None) => false,
        }
    }

    /// What a GraphML edge means, given the branches on its line.
    fn branches_or_operands(&self, edge: &Edge, mut branches: Vec<Marked<'a>>) -> Vec<Marked<'a>> {
        let mut operands = self.marks(edge, |event| matches!(event, Event::Operand { .. }));
        if edge.offset.is_some() {
            operands.retain(|(_, mark)| self.overlaps_offsets(edge, mark.span));
        }

        let is_one_operand = edge.offset.is_some() && operands.len() == MARKS_PER_OPERAND;
        if branches.is_empty() || is_one_operand || (edge.means_operand && !operands.is_empty()) {
            return operands;
        }

        let is_pointed_at = |(_, mark): &Marked| match mark.event {
            Event::Branch { condition, .. } => {
                self.overlaps_offsets(edge, mark.span) || self.overlaps_offsets(edge, condition)
            }
            _ => false,
        };
        if branches.iter().any(is_pointed_at) {
            branches.retain(is_pointed_at);
        }
        branches
    }

    /// The calls on the edge's line of the function with this name, or of any.
    pub fn calls(&self, edge: &Edge, name: Option<&str>) -> Result<Vec<SiteId>, String> {
        let mut calls = self.marks(edge, |event| match event {
            Event::Call { function, .. } => name.is_none_or(|name| name == function),
            _ => false,
        });
        if calls.is_empty() {
            return Err(missing("a call", edge));
        }

        let ends_there = |(_, mark): &Marked| self.ends_at_column(edge, mark.span);
        if calls.iter().any(ends_there) {
            calls.retain(ends_there);
        }
        Ok(sites_of(&calls))
    }

    /// What has to happen for a run to take a GraphML edge that is neither a branch nor about an
    /// input.
    pub fn operations(&self, edge: &Edge) -> Result<Vec<SiteId>, String> {
        if let Some(name) = edge.enters.as_deref().or(edge.function.as_deref()) {
            return self.calls(edge, Some(name));
        }

        let statements = self.statements(edge);
        if edge.line.is_none() || statements.is_empty() {
            return Err(missing("a statement", edge));
        }
        Ok(sites_of(&statements))
    }

    /// The statement on the edge's line, if it is all that happens there. Every tool makes one edge
    /// of that.
    pub fn only_operation(&self, edge: &Edge) -> Option<SiteId> {
        let [(site, mark)] = self.marks(edge, |_| edge.line.is_some())[..] else {
            return None;
        };
        let Event::Statement { is_simple, .. } = mark.event else {
            return None;
        };
        is_simple.then_some(site)
    }
}

/// Whether a run with this event goes that way.
fn goes(event: &Event, way: Way) -> bool {
    match (event, way) {
        (Event::Branch { truth, .. } | Event::Operand { truth }, Way::Truth(wanted)) => {
            *truth == wanted
        }
        (Event::Case(Some((low, high))), Way::Case(value)) => (*low..=*high).contains(&value),
        (Event::Case(None), Way::Default) => true,
        _ => false,
    }
}

fn sites_of(marks: &[Marked]) -> Vec<SiteId> {
    marks.iter().map(|&(site, _)| site).collect()
}

fn missing(what: &str, edge: &Edge) -> String {
    let place = match edge.line {
        Some(line) => format!("line {line}"),
        None => "no line".into(),
    };
    format!("the witness speaks of {what} at {place}, where none was found")
}
