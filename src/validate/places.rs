//! Which input sites, marks and errors of one program an edge of a witness speaks of.

use super::assumption::{self, Comparison, Relation};
use super::document::{Edge, Way};
use super::guide::Move;
use crate::frontend::{Event, Mark, Marks};
use crate::ir::{ErrorId, Program, Site, SiteId, Span};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;
use std::path::Path;

const RESULT: &str = "\\result";

pub(super) struct Places<'a> {
    program: &'a Program,
    marks: &'a Marks,
    sites_by_line: FxHashMap<usize, Vec<SiteId>>,
    marks_by_line: FxHashMap<usize, Vec<(SiteId, &'a Mark)>>,
}

/// The marks at an edge's place, by whether the run then does what the edge says.
#[derive(Default)]
pub(super) struct Outcomes {
    pub fitting: Vec<SiteId>,
    pub others: Vec<SiteId>,
}

fn lines(program: &Program, span: Span) -> RangeInclusive<usize> {
    program.sources.line(span)..=program.sources.line(span.last())
}

/// Whether the site's result goes to the variable, or to an element of the array, that `lvalue` names.
fn is_assigned_to(site: &Site, lvalue: &str) -> bool {
    let name = lvalue.split('[').next().unwrap_or(lvalue);
    site.name
        .strip_prefix(name)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with("_line"))
}

fn missing(what: &str, edge: &Edge) -> String {
    let place = edge
        .line
        .map_or("no line".into(), |line| format!("line {line}"));
    format!("the witness speaks of {what} at {place}, where none was found")
}

impl<'a> Places<'a> {
    pub fn new(program: &'a Program, marks: &'a Marks) -> Self {
        let mut places = Places {
            program,
            marks,
            sites_by_line: FxHashMap::default(),
            marks_by_line: FxHashMap::default(),
        };
        for (index, site) in program.sites.iter().enumerate() {
            lines(program, site.span).for_each(|line| {
                places
                    .sites_by_line
                    .entry(line)
                    .or_default()
                    .push(SiteId::at(index))
            });
        }
        for (site, mark) in marks.sites() {
            let first = program.sources.line(mark.span);
            let touched = match mark.event {
                Event::Branch { condition, .. } => lines(program, condition),
                Event::Call { .. } | Event::Operand { .. } => lines(program, mark.span),
                _ => first..=first,
            };
            for line in touched.filter(|&line| line != first).chain([first]) {
                places
                    .marks_by_line
                    .entry(line)
                    .or_default()
                    .push((site, mark));
            }
        }
        places
    }

    /// The sites that the edge's location and function allow.
    pub fn sites(&self, edge: &Edge) -> Vec<SiteId> {
        let (all, sources) = (&self.program.sites, &self.program.sources);
        let mut sites = match edge.line {
            Some(line) => self.sites_by_line.get(&line).cloned().unwrap_or_default(),
            None => (0..all.len()).map(SiteId::at).collect(),
        };
        sites.retain(|&site| {
            edge.function
                .as_ref()
                .is_none_or(|function| **function == *all[site].function)
        });
        let is_pointed_at = |site: &SiteId| {
            let (span, file) = (all[*site].span, sources.file(all[*site].span));
            let offsets = || file.character_offset(span.start)..file.character_offset(span.end);
            edge.offset
                .is_some_and(|offset| offsets().contains(&offset))
                || edge.column == Some(sources.column(span.last()))
        };
        // Tools point at the statement as often as at the call, so a column only chooses among the calls of a line.
        if sites.len() > 1 && sites.iter().any(is_pointed_at) {
            sites.retain(is_pointed_at);
        }
        sites
    }

    /// The read that the edge describes, with `to` still a node. `Err` says what is not understood.
    pub fn read_of(&self, edge: &Edge) -> Result<Option<Move>, String> {
        let text = edge.assumption.as_deref().unwrap_or_default();
        let about = |is_meant: &dyn Fn(&str) -> bool| -> Option<Vec<Comparison>> {
            assumption::conjuncts(text)
                .filter(|(left, _)| is_meant(left))
                .map(|(_, rest)| rest)
                .collect()
        };
        if text.contains(RESULT) {
            let comparisons = about(&|left| left == RESULT)
                .filter(|found| found.len() == text.matches(RESULT).count());
            let comparisons =
                comparisons.ok_or_else(|| format!("the assumption `{text}` is not understood"))?;
            let sites = self.sites(edge);
            if sites.is_empty() {
                let place = edge
                    .line
                    .map_or("the program".into(), |line| format!("line {line}"));
                return Err(format!(
                    "`{text}` is stated where {place} reads no such input"
                ));
            }
            return Ok(Some(Move {
                sites,
                comparisons,
                to: edge.to,
            }));
        }
        let mut sites = self.sites(edge);
        let of_site = |site: SiteId| {
            about(&|left| is_assigned_to(&self.program.sites[site], left))
                .filter(|found| !found.is_empty())
        };
        let Some(comparisons) = sites.iter().find_map(|&site| of_site(site)) else {
            let is_call = edge.function.is_some() && !sites.is_empty();
            return Ok(is_call.then_some(Move {
                sites,
                comparisons: Vec::new(),
                to: edge.to,
            }));
        };
        sites.retain(|&site| of_site(site).as_ref() == Some(&comparisons));
        Ok(Some(Move {
            sites,
            comparisons,
            to: edge.to,
        }))
    }

    /// The errors that an edge into a violation node can mean; with `None`, all.
    pub fn errors(&self, edge: Option<&Edge>) -> Vec<ErrorId> {
        let program = self.program;
        let all = (0..program.errors.len()).map(ErrorId::at);
        let Some((edge, line)) = edge.and_then(|edge| Some((edge, edge.line?))) else {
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

    /// The marks on the edge's line that `keep` accepts.
    fn marks(&self, edge: &Edge, keep: impl Fn(&Event) -> bool) -> Vec<(SiteId, &'a Mark)> {
        let files = &self.program.sources.files;
        let name = edge
            .file
            .as_deref()
            .and_then(|path| Path::new(path).file_name());
        let file = files
            .iter()
            .position(|file| file.path.file_name() == name)
            .unwrap_or(0);
        let mut found: Vec<_> = match edge.line {
            Some(line) => self.marks_by_line.get(&line).cloned().unwrap_or_default(),
            None => self.marks.sites().collect(),
        };
        found.retain(|(_, mark)| {
            keep(&mark.event) && (edge.line.is_none() || mark.span.file as usize == file)
        });
        found
    }

    fn overlaps_offsets(&self, edge: &Edge, span: Span) -> bool {
        let file = self.program.sources.file(span);
        edge.offset.is_some_and(|first| {
            first < file.character_offset(span.end)
                && file.character_offset(span.start) <= edge.last_offset.unwrap_or(first)
        })
    }

    /// Of several places on a line, the one at the edge's column, or else the leftmost.
    fn chosen(&self, edge: &Edge, marks: &[(SiteId, &Mark)]) -> Option<Span> {
        let sources = &self.program.sources;
        let rank = |span: &Span| {
            (
                Some(sources.line(*span)) != edge.line,
                Some(sources.column(*span)) != edge.column,
                span.start,
            )
        };
        marks.iter().map(|(_, mark)| mark.span).min_by_key(rank)
    }

    /// The statement before which the edge's assumption holds.
    pub fn statement(&self, edge: &Edge) -> Result<Span, String> {
        let statements = self.marks(edge, |event| matches!(event, Event::Statement { .. }));
        self.chosen(edge, &statements)
            .ok_or_else(|| missing("a statement", edge))
    }

    /// The read that the edge's assumption fixes, as it is about the variable which has just been given that input.
    pub fn implied_read(&self, edge: &Edge, statement: Span) -> Option<(SiteId, Comparison)> {
        let marks = self.marks(edge, |event| matches!(event, Event::Statement { .. }));
        let (_, mark) = marks.into_iter().find(|(_, mark)| mark.span == statement)?;
        let Event::Statement {
            follows: Some(site),
            ..
        } = mark.event
        else {
            return None;
        };
        let (name, text) = (
            self.marks.destinations.get(&site)?.pieces.first()?,
            edge.assumption.as_deref()?,
        );
        let is_conjunction = !["||", "?", "!("]
            .iter()
            .any(|operator| text.contains(operator));
        let equalities =
            assumption::conjuncts(text).filter(|(left, _)| is_conjunction && left == name);
        let found = equalities
            .filter_map(|(_, rest)| rest)
            .find(|rest| rest.relation == Relation::Equal)?;
        Some((site, found))
    }

    /// `is_waypoint` tells YAML, which means one keyword, from GraphML, which may mean a line or one operand.
    pub fn branch(&self, edge: &Edge, way: Way, is_waypoint: bool) -> Result<Outcomes, String> {
        let is_case = !matches!(way, Way::Truth(_));
        let mut marks = self.marks(edge, |event| {
            if is_case {
                matches!(event, Event::Case(_))
            } else {
                matches!(event, Event::Branch { .. })
            }
        });
        if is_waypoint {
            let chosen = self.chosen(edge, &marks);
            marks.retain(|(_, mark)| Some(mark.span) == chosen);
        } else {
            let mut operands = self.marks(edge, |event| matches!(event, Event::Operand { .. }));
            operands.retain(|(_, mark)| {
                edge.offset.is_none() || self.overlaps_offsets(edge, mark.span)
            });
            let is_pointed_at = |(_, mark): &(SiteId, &Mark)| match mark.event {
                Event::Branch { condition, .. } => [mark.span, condition]
                    .iter()
                    .any(|&s| self.overlaps_offsets(edge, s)),
                _ => false,
            };
            // An operand has a mark for each truth value.
            if marks.is_empty() || (edge.offset.is_some() && operands.len() == 2) {
                marks = operands;
            } else if marks.iter().any(is_pointed_at) {
                marks.retain(is_pointed_at);
            }
        }
        let fits = |event: &Event| match (event, way) {
            (Event::Branch { truth, .. } | Event::Operand { truth }, Way::Truth(wanted)) => {
                *truth == wanted
            }
            (Event::Case(Some((low, high))), Way::Case(value)) => (*low..=*high).contains(&value),
            (event, way) => *event == Event::Case(None) && way == Way::Default,
        };
        let sites = |fitting| {
            marks
                .iter()
                .filter(|(_, mark)| fits(&mark.event) == fitting)
                .map(|m| m.0)
                .collect()
        };
        let outcomes = Outcomes {
            fitting: sites(true),
            others: sites(false),
        };
        if outcomes.fitting.is_empty() {
            Err(missing("a branch", edge))
        } else {
            Ok(outcomes)
        }
    }

    /// The calls on the edge's line of the function with this name, or of any.
    pub fn calls(&self, edge: &Edge, name: Option<&str>) -> Result<Vec<SiteId>, String> {
        let is_meant = |event: &Event| matches!(event, Event::Call { function, .. } if name.is_none_or(|n| n == function));
        let mut calls = self.marks(edge, is_meant);
        let ends_there = |(_, mark): &(SiteId, &Mark)| {
            edge.column == Some(self.program.sources.column(mark.span.last()))
        };
        if calls.iter().any(ends_there) {
            calls.retain(ends_there);
        }
        if calls.is_empty() {
            Err(missing("a call", edge))
        } else {
            Ok(calls.iter().map(|call| call.0).collect())
        }
    }

    /// What has to happen for a run to take a GraphML edge that is neither a branch nor about an input.
    pub fn operations(&self, edge: &Edge) -> Result<Vec<SiteId>, String> {
        if let Some(name) = edge.enters.as_deref().or(edge.function.as_deref()) {
            return self.calls(edge, Some(name));
        }
        let statements = self.marks(edge, |event| {
            edge.line.is_some() && matches!(event, Event::Statement { .. })
        });
        let sites: Vec<SiteId> = statements.iter().map(|statement| statement.0).collect();
        if sites.is_empty() {
            Err(missing("a statement", edge))
        } else {
            Ok(sites)
        }
    }

    /// The statement on the edge's line, if it is all that happens there. Every tool makes one edge of that.
    pub fn only_operation(&self, edge: &Edge) -> Option<SiteId> {
        match self.marks(edge, |_| edge.line.is_some())[..] {
            [
                (
                    site,
                    Mark {
                        event:
                            Event::Statement {
                                is_simple: true, ..
                            },
                        ..
                    },
                ),
            ] => Some(site),
            _ => None,
        }
    }
}
