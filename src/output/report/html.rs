//! The report as one self-contained page without scripts.

use super::dump::{self, Annotation};
use super::{Finding, Report, Written, plot, reproduce, wording};
use crate::budget::Budget;
use crate::ir::{Expr, Program, Span};
use crate::model::Recipe;
use crate::output::witness;
use crate::stack::with_large_stack;
use quick_xml::escape::escape;
use std::collections::BTreeMap;
use std::fmt::Write;

const MOST_PASSAGES: usize = 500;
/// A loop in a function that is inlined many times has as many facts.
const MOST_NOTES_OF_A_LINE: usize = 12;

/// A line of one of the source files.
type Line = (u32, usize);

/// Under a line: its style class and its text.
type Note = (&'static str, String);

fn line_of(program: &Program, span: Span) -> Line {
    (span.file, program.sources.line(span))
}

fn link(program: &Program, span: Span) -> String {
    let (file, line) = line_of(program, span);
    format!(
        "<a href=\"#f{file}-{line}\">{}</a>",
        escape(program.sources.short_place(span))
    )
}

fn list(items: &[String]) -> String {
    let item = |text: &String| match text.split_once(": ") {
        Some((lead @ "reproduce", command)) => {
            format!(
                "<li>{lead}: <code class=\"command\">{}</code>",
                escape(command)
            )
        }
        Some((lead, condition)) if lead.ends_with(" whenever") => {
            format!(
                "<li>{}: <code class=\"condition\">{}</code>",
                escape(lead),
                escape(condition)
            )
        }
        _ => format!("<li>{}", escape(text)),
    };
    format!("<ul>{}</ul>\n", items.iter().map(item).collect::<String>())
}

fn failing_path(program: &Program, finding: &Finding) -> String {
    let (violation, mut rows) = (&finding.violation, String::new());
    let mut row = |span: Span, what: &str| {
        let code: String = program
            .sources
            .file(span)
            .decode(span.start, span.end)
            .chars()
            .take(70)
            .collect();
        let _ = writeln!(
            rows,
            "<tr><td>{}<td><code>{}</code><td>{}",
            link(program, span),
            escape(code),
            escape(what)
        );
    };
    let count = |(word, times): (&str, u64)| match times {
        0 => None,
        1 => Some(format!("{word} once")),
        _ => Some(format!("{word} {times} times")),
    };
    wording::input_labels(program, finding)
        .iter()
        .for_each(|label| row(label.span, &label.text));
    let is_the_error = |span: Span| span == program.errors[violation.error].span;
    for passage in violation.path.iter().take(MOST_PASSAGES) {
        if is_the_error(passage.span) && passage.counts.iter().sum::<u64>() == 1 {
            continue;
        }
        let outcomes = [("true", passage.counts[1]), ("false", passage.counts[0])];
        row(
            passage.span,
            &outcomes
                .into_iter()
                .filter_map(count)
                .collect::<Vec<_>>()
                .join(", "),
        );
    }
    wording::stack_labels(program, finding)
        .iter()
        .rev()
        .for_each(|label| row(label.span, &label.text));
    let is_whole = reproduce::is_short(violation) && violation.path.len() <= MOST_PASSAGES;
    let caveat = if is_whole {
        ""
    } else {
        " This run is long: the branches and counts may cover only its beginning."
    };
    format!(
        "<h3>Failing path</h3><p class=\"legend\">The inputs, each branch in the order of its first visit, and the error.{caveat}</p>\n<table class=\"path\">{rows}</table>\n"
    )
}

fn source(program: &Program, notes: Vec<(Span, Note)>) -> String {
    let mut by_line: BTreeMap<Line, Vec<Note>> = BTreeMap::new();
    for (span, note) in notes {
        let own = by_line.entry(line_of(program, span)).or_default();
        if own.len() < MOST_NOTES_OF_A_LINE && !own.contains(&note) {
            own.push(note);
        }
    }
    let mut html = String::new();
    for (number, file) in (0..).zip(&program.sources.files) {
        let _ = writeln!(
            html,
            "<h2>{}</h2><table class=\"source\">",
            escape(file.path.to_string_lossy())
        );
        for line in (1..=file.line_count())
            .filter(|&line| (file.line_start(line) as usize) < file.text.len())
        {
            let _ = write!(
                html,
                "<tr id=\"f{number}-{line}\"><td>{line}<td><code>{}</code>",
                escape(file.line_text(line))
            );
            for (class, text) in by_line.get(&(number, line)).into_iter().flatten() {
                let _ = write!(html, "<div class=\"note {class}\">{}</div>", escape(text));
            }
        }
        html += "</table>\n";
    }
    html
}

impl Report {
    /// What the polyhedral analyses find at each loop within the budget.
    fn loop_facts(&self, budget: &Budget) -> Option<Vec<(Span, Note)>> {
        let (model, mut notes) = (
            self.subject
                .as_ref()?
                .models
                .get(Recipe::FAITHFUL, budget)
                .ok()?,
            Vec::new(),
        );
        for (facts, lead) in [
            (Annotation::Invariants, "invariant"),
            (
                Annotation::Preconditions,
                "from here, fails or never ends whenever",
            ),
        ] {
            let found = dump::by_block(&model, facts, budget).unwrap_or_default();
            let empty = if facts == Annotation::Invariants {
                Expr::TRUE
            } else {
                Expr::FALSE
            };
            for (block, fact) in model
                .blocks()
                .iter()
                .zip(found)
                .filter(|(_, fact)| *fact != empty)
            {
                let disjuncts = dump::show(&model, &fact, false).replace(") || (", ")\n|| (");
                let text = format!("{lead} (analysis, not confirmed):\n{disjuncts}");
                notes.extend(
                    block
                        .loop_keyword
                        .map(|keyword| (keyword, ("analysis", text))),
                );
            }
        }
        Some(notes)
    }

    /// The budget is for the invariants and preconditions beside the loops.
    pub(crate) fn to_html(&self, written: &Written, budget: &Budget) -> String {
        let (mut body, mut notes) = (list(&self.remarks(written)), Vec::new());
        for (index, (program, finding)) in self.findings().enumerate() {
            let place = link(program, program.errors[finding.violation.error].span);
            let _ = writeln!(
                body,
                "<h2>{} at {place}</h2>",
                escape(self.title(program, finding))
            );
            body += &list(&self.notes(program, index, written));
            if let Some(figures) = plot::figures(program, finding) {
                let legend = "Red inputs satisfy the precondition, and the outlined one is the counterexample. Grey ones may or may not fail.";
                let _ = writeln!(
                    body,
                    "<h3>Failing inputs</h3><p class=\"legend\">{legend}</p>{figures}"
                );
            }
            body += &failing_path(program, finding);
            let labels = wording::labels(program, finding).into_iter();
            notes.extend(labels.map(|label| {
                (
                    label.span,
                    (if label.is_primary { "error" } else { "run" }, label.text),
                )
            }));
        }
        if let Some(safety) = &self.safety {
            let _ = writeln!(
                body,
                "<p>No error is reachable; proved by {}.</p>",
                escape(&safety.method)
            );
            let invariants = witness::loop_invariants(safety, false).into_iter();
            notes.extend(invariants.map(|(keyword, invariant)| {
                (keyword, ("proved", format!("invariant: {invariant}")))
            }));
        }
        let has_proved_invariants = self.safety.is_some() && !notes.is_empty();
        if !has_proved_invariants {
            notes.extend(
                with_large_stack(|| Ok(self.loop_facts(budget)))
                    .ok()
                    .flatten()
                    .unwrap_or_default(),
            );
        }
        body.extend(self.program().map(|program| source(program, notes)));
        let name = self
            .task
            .files
            .first()
            .map(|file| file.to_string_lossy())
            .unwrap_or_default();
        let heading = escape(format!("{name}: {}", self.verdict_text()));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
             <title>{heading}</title>\n<style>\n{}</style>\n<h1 class=\"{:?}\">{heading}</h1>\n{body}</html>\n",
            include_str!("page.css"),
            self.verdict(),
        )
    }
}
