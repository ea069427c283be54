//! The report as one self-contained page without scripts.

use super::dump::{self, Annotation};
use super::listing::{self, Note};
use super::{Finding, Report, Verdict, Written, failing_path, faults, labels, plot};
use crate::budget::Budget;
use crate::ir::{Expr, Program};
use crate::model::{Model, Recipe};
use crate::output::witness;
use crate::stack::with_large_stack;
use quick_xml::escape::escape;

const PLOT_LEGEND: &str = "Red inputs satisfy the precondition, \
    and the outlined one is the counterexample. Grey ones may or may not fail.";

impl Report {
    /// The budget is for the invariants and preconditions beside the loops.
    pub(crate) fn to_html(&self, written: &Written, budget: &Budget) -> String {
        let mut body = list(&self.remarks(written));
        let mut notes = Vec::new();

        for (index, (program, finding)) in self.findings().enumerate() {
            body += &self.section(program, finding, index, written);
            for label in labels::all(program, finding) {
                notes.push(Note {
                    span: label.span,
                    class: if label.is_primary { "error" } else { "run" },
                    text: label.text,
                });
            }
        }

        if let Some(safety) = &self.safety {
            let method = escape(&safety.method);
            body += &format!("<p>No error is reachable; proved by {method}.</p>\n");
            for (keyword, invariant) in witness::in_c(&safety.invariants, false) {
                notes.push(Note {
                    span: keyword,
                    class: "proved",
                    text: format!("invariant: {invariant}"),
                });
            }
        }

        let has_proved_invariants = self.safety.is_some() && !notes.is_empty();
        if !has_proved_invariants
            && let Ok(Some(facts)) = with_large_stack(|| Ok(self.loop_facts(budget)))
        {
            notes.extend(facts);
        }

        if let Some(program) = self.program() {
            body += &listing::sources(&program.sources, notes, |_| true);
        }

        let main_file = self.task.files.first();
        let name = main_file
            .map(|file| file.to_string_lossy())
            .unwrap_or_default();
        page(
            &format!("{name}: {}", self.verdict_text()),
            self.verdict(),
            &body,
        )
    }

    /// The part of the page for the finding at `index`.
    fn section(
        &self,
        program: &Program,
        finding: &Finding,
        index: usize,
        written: &Written,
    ) -> String {
        let place = listing::link(&program.sources, finding.error().span);
        let title = escape(faults::describe(finding).title);

        let mut html = format!("<h2>{title} at {place}</h2>\n");
        html += &list(&finding.notes(index, written));
        if let Some(figures) = plot::figures(program, finding) {
            html +=
                &format!("<h3>Failing inputs</h3><p class=\"legend\">{PLOT_LEGEND}</p>{figures}\n");
        }
        html += &failing_path::table(program, finding);
        html
    }

    /// What the polyhedral analyses find at each loop within the budget.
    fn loop_facts(&self, budget: &Budget) -> Option<Vec<Note>> {
        let models = &self.subject.as_ref()?.models;
        let model = models.get(Recipe::FAITHFUL, budget).ok()?;

        let mut notes = analysis_notes(&model, Annotation::Invariants, budget);
        notes.extend(analysis_notes(&model, Annotation::Preconditions, budget));
        Some(notes)
    }
}

pub(super) fn page(heading: &str, verdict: Verdict, body: &str) -> String {
    let heading = escape(heading);
    format!(
        "<!DOCTYPE html>\n\
         <html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{heading}</title>\n\
         <style>\n{}</style>\n\
         <h1 class=\"{verdict:?}\">{heading}</h1>\n\
         {body}</html>\n",
        include_str!("page.css"),
    )
}

/// A note for each loop of which the analysis knows something.
fn analysis_notes(model: &Model, facts: Annotation, budget: &Budget) -> Vec<Note> {
    let lead = match facts {
        Annotation::Invariants => "invariant",
        Annotation::Preconditions => "from here, fails or never ends whenever",
    };
    let says_nothing = match facts {
        Annotation::Invariants => Expr::TRUE,
        Annotation::Preconditions => Expr::FALSE,
    };
    let found = dump::by_block(model, facts, budget).unwrap_or_default();

    let mut notes = Vec::new();
    for (block, fact) in model.blocks().iter().zip(found) {
        if let Some(keyword) = block.loop_keyword
            && fact != says_nothing
        {
            let disjuncts = dump::show(model, &fact, false).replace(") || (", ")\n|| (");
            notes.push(Note {
                span: keyword,
                class: "analysis",
                text: format!("{lead} (analysis, not confirmed):\n{disjuncts}"),
            });
        }
    }
    notes
}

pub(super) fn list(sentences: &[String]) -> String {
    let items: String = sentences.iter().map(|text| list_item(text)).collect();
    format!("<ul>{items}</ul>\n")
}

/// A command or a condition after a colon is set as code.
fn list_item(text: &str) -> String {
    match text.split_once(": ") {
        Some((lead @ ("reproduce" | "call"), command)) => {
            let command = escape(command);
            format!("<li>{lead}: <code class=\"command\">{command}</code>")
        }
        Some((lead, condition))
            if lead.ends_with(" whenever") || lead.ends_with(" exactly when") =>
        {
            let lead = escape(lead);
            let condition = escape(condition);
            format!("<li>{lead}: <code class=\"condition\">{condition}</code>")
        }
        _ => format!("<li>{}", escape(text)),
    }
}
