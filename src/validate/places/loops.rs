//! The loop or the statement that an invariant speaks of.

use super::Places;
use crate::ir::{LoopSite, Span};
use crate::validate::document::{Edge, Holds, Invariant};

impl Places<'_> {
    /// Of several on the line, the one at the edge's column or offset, or else the leftmost.
    fn loop_at(&self, edge: &Edge) -> Option<(Span, LoopSite)> {
        let sources = &self.program.sources;
        let is_on_line = |keyword: Span| {
            keyword.file as usize == self.file_number(edge)
                && Some(sources.line(keyword)) == edge.line
        };
        let is_pointed_at = |keyword: Span| {
            edge.column == Some(sources.column(keyword))
                || edge.offset == Some(sources.file(keyword).character_offset(keyword.start))
        };

        let loops = self
            .program
            .linkage
            .loops
            .iter()
            .map(|(&keyword, &site)| (keyword, site));
        loops
            .filter(|&(keyword, _)| is_on_line(keyword))
            .min_by_key(|&(keyword, _)| !is_pointed_at(keyword))
    }

    /// Whether the line is in a function that a run may call.
    fn is_in_live_code(&self, edge: &Edge) -> bool {
        let mut bodies = self.program.linkage.bodies.iter().map(|&(body, _)| body);
        let has_line = |body: Span| {
            edge.line
                .is_none_or(|line| super::lines(self.program, body).contains(&line))
        };
        bodies.any(|body| body.file as usize == self.file_number(edge) && has_line(body))
    }

    /// `None` in a function that is never called. `Err` says that there is no such place.
    pub fn of_invariant(&self, invariant: &Invariant) -> Result<Option<Span>, String> {
        let place = |edge: &Edge| match invariant.holds {
            Holds::BeforeStatement => self.statement(edge).ok(),
            Holds::BeforeTest => self.loop_at(edge).map(|(keyword, _)| keyword),
            Holds::AtLoopHead => match self.loop_at(edge)? {
                (keyword, site) if site.is_tested_first => Some(keyword),
                (_, site) => site.first_statement,
            },
        };

        let found = invariant.places.iter().find_map(place);
        if found.is_none()
            && invariant
                .places
                .iter()
                .any(|edge| self.is_in_live_code(edge))
        {
            let what = if invariant.holds == Holds::BeforeStatement {
                "statement"
            } else {
                "loop"
            };
            return Err(format!(
                "no {what} was found for the invariant `{}`",
                invariant.text
            ));
        }
        Ok(found)
    }
}
