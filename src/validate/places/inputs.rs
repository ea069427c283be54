//! The input sites that an edge speaks of, and what it says about their values.

use super::Places;
use crate::frontend::Event;
use crate::ir::{Site, SiteId, Span};
use crate::validate::assumption::{Comparison, Relation, conjuncts};
use crate::validate::document::Edge;
use crate::validate::guide::Move;

const RESULT: &str = "\\result";
/// With one of these, an assumption need not imply its comparisons.
const WEAKENING_OPERATORS: [&str; 3] = ["||", "?", "!("];

impl Places<'_> {
    /// The sites that the edge's location and function allow.
    pub fn sites(&self, edge: &Edge) -> Vec<SiteId> {
        let all = &self.program.sites;
        let mut sites = match edge.line {
            Some(line) => self.sites_by_line.get(&line).cloned().unwrap_or_default(),
            None => (0..all.len()).map(SiteId::at).collect(),
        };
        if let Some(function) = &edge.function {
            sites.retain(|&site| all[site].called_function() == Some(function));
        }

        // Tools point at the statement as often as at the call, so a column only chooses among the
        // calls of a line.
        let is_pointed_at = |site: &SiteId| self.points_at_call(edge, all[*site].span);
        if sites.len() > 1 && sites.iter().any(is_pointed_at) {
            sites.retain(is_pointed_at);
        }
        sites
    }

    fn points_at_call(&self, edge: &Edge, call: Span) -> bool {
        let file = self.program.sources.file(call);
        let is_inside = |offset| {
            (file.character_offset(call.start)..file.character_offset(call.end)).contains(&offset)
        };
        edge.offset.is_some_and(is_inside) || self.ends_at_column(edge, call)
    }

    /// The read that the edge describes, with `to` still a node. `Err` says what is not understood.
    pub fn read_of(&self, edge: &Edge) -> Result<Option<Move>, String> {
        let text = edge.assumption.as_deref().unwrap_or_default();
        if text.contains(RESULT) {
            self.read_of_result(edge, text).map(Some)
        } else {
            Ok(self.read_of_variable(edge, text))
        }
    }

    fn read_of_result(&self, edge: &Edge, text: &str) -> Result<Move, String> {
        let mentions = text.matches(RESULT).count();
        let comparisons = comparisons_of(text, |left| left == RESULT)
            .filter(|found| found.len() == mentions)
            .ok_or_else(|| format!("the assumption `{text}` is not understood"))?;

        let mut sites = self.sites(edge);
        sites.retain(|&site| self.program.sites[site].called_function().is_some());
        if sites.is_empty() {
            let place = match edge.line {
                Some(line) => format!("line {line}"),
                None => "the program".into(),
            };
            return Err(format!(
                "`{text}` is stated where {place} reads no such input"
            ));
        }

        Ok(Move {
            sites,
            comparisons,
            to: edge.to,
        })
    }

    fn read_of_variable(&self, edge: &Edge, text: &str) -> Option<Move> {
        let mut sites = self.sites(edge);
        let stated_for = |site: SiteId| {
            comparisons_of(text, |left| is_assigned_to(&self.program.sites[site], left))
                .filter(|found| !found.is_empty())
        };

        let Some(comparisons) = sites.iter().find_map(|&site| stated_for(site)) else {
            let is_call = edge.function.is_some() && !sites.is_empty();
            return is_call.then(|| Move::unconditional(sites, edge.to));
        };

        sites.retain(|&site| stated_for(site).as_ref() == Some(&comparisons));
        Some(Move {
            sites,
            comparisons,
            to: edge.to,
        })
    }

    /// The read that the edge's assumption fixes, as it is about the variable which has just been
    /// given that input.
    pub fn implied_read(&self, edge: &Edge, statement: Span) -> Option<(SiteId, Comparison)> {
        let statements = self.statements(edge);
        let (_, mark) = statements.iter().find(|(_, mark)| mark.span == statement)?;
        let Event::Statement { follows, .. } = mark.event else {
            return None;
        };
        let site = follows?;
        let variable = self.marks.destinations.get(&site)?.pieces.first()?;

        let text = edge.assumption.as_deref()?;
        if WEAKENING_OPERATORS.iter().any(|sign| text.contains(sign)) {
            return None;
        }

        let equality = conjuncts(text)
            .filter(|(left, _)| left == variable)
            .filter_map(|(_, comparison)| comparison)
            .find(|comparison| comparison.relation == Relation::Equal)?;
        Some((site, equality))
    }
}

/// The conjuncts whose left side is meant; `None` if one of them is not understood.
fn comparisons_of(text: &str, is_meant: impl Fn(&str) -> bool) -> Option<Vec<Comparison>> {
    let mut comparisons = Vec::new();
    for (left, comparison) in conjuncts(text) {
        if is_meant(left) {
            comparisons.push(comparison?);
        }
    }
    Some(comparisons)
}

/// Whether the site's result goes to the variable, or to an element of the array, that `lvalue`
/// names.
fn is_assigned_to(site: &Site, lvalue: &str) -> bool {
    if let Some(supposed) = site.supposed_lvalue() {
        return supposed == lvalue;
    }

    let name = lvalue.split('[').next().unwrap_or(lvalue);
    site.name
        .strip_prefix(name)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with("_line"))
}
