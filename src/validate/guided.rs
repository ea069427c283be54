//! Pairs a witness's guide with a version of the program that shows what the guide has to see.

use super::arguments::GivenValues;
use super::document::{Document, Edge};
use super::guide::Guide;
use super::places::Places;
use super::translate::{assumptions, translate};
use crate::budget::Budget;
use crate::frontend::{Event, Mark, Marks, Source, Unhandled};
use crate::ir::{Program, Stmt};
use anyhow::Result;

/// A program with the marks that its guide watches.
pub(super) struct Guided {
    pub program: Program,
    pub marks: Marks,
    pub guide: Guide,
    pub given: GivenValues,
}

impl Guided {
    pub fn new(
        document: &Document,
        source: &Source,
        original: &Program,
        budget: &Budget,
    ) -> Result<Guided> {
        // Most witnesses speak of inputs alone, and the program need not be read again for them.
        let no_marks = Marks::default();
        let needs_mark = |edge: &Edge| edge.way.is_some() || edge.holds_before;
        if !document.edges().any(needs_mark)
            && let Ok(guide) = translate(document, original, &no_marks, budget)
        {
            return Ok(Guided {
                program: original.clone(),
                marks: no_marks,
                guide,
                given: document.given.clone(),
            });
        }

        let (program, marks) = lower_with_assumptions(document, source, original, budget)?;
        let guide = translate(document, original, &marks, budget).map_err(Unhandled)?;

        let mut guided = Guided {
            program,
            marks,
            guide,
            given: document.given.clone(),
        };
        guided.remove_idle_marks();
        Ok(guided)
    }

    /// Whether the witness cares which way some branch goes.
    pub fn watches_path(&self) -> bool {
        let watched = self.guide.watched();
        watched
            .iter()
            .any(|&site| self.marks.at(site).is_some_and(is_on_path))
    }

    fn remove_idle_marks(&mut self) {
        let watched = self.guide.watched();
        let is_idle =
            |site| self.marks.at(site).is_some_and(is_on_path) && !watched.contains(&site);

        for function in &mut self.program.functions {
            for block in &mut function.blocks {
                block
                    .steps
                    .retain(|step| !matches!(step.stmt, Stmt::Input(_, site) if is_idle(site)));
            }
            function.tidy();
        }
    }
}

/// Whether the mark belongs to the program's own path, and not to an assumption.
fn is_on_path(mark: &Mark) -> bool {
    !matches!(mark.event, Event::Question(_) | Event::Answer(..))
}

/// The first lowering finds the statements of the assumptions, and a second builds them in.
fn lower_with_assumptions(
    document: &Document,
    source: &Source,
    original: &Program,
    budget: &Budget,
) -> Result<(Program, Marks)> {
    let (program, marks) = source.lower_marked(original, &[], budget)?;
    let assumptions = assumptions(document, &Places::new(original, &marks)).map_err(Unhandled)?;
    if assumptions.is_empty() {
        return Ok((program, marks));
    }

    let texts: Vec<_> = assumptions
        .into_iter()
        .map(|assumption| (assumption.statement, assumption.text))
        .collect();
    source.lower_marked(original, &texts, budget)
}
