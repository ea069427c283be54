//! The report for a terminal: source excerpts with labels, notes, and the verdict on the last line.

use super::labels::{self, Label};
use super::{Finding, Report, Written, faults, wording};
use crate::check::Safety;
use crate::ir::{Program, SourceFile};
use crate::output::witness;
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use std::collections::BTreeMap;

const MOST_LABELS: usize = 24;

impl Report {
    pub(crate) fn to_text(&self, written: &Written, in_colour: bool) -> String {
        let renderer = renderer(in_colour);

        let mut sections = Vec::new();
        for (index, found) in self.findings.iter().enumerate() {
            sections.push(finding(&renderer, found, &found.notes(index, written)));
        }
        if let Some(program) = self.program()
            && let Some(safety) = &self.safety
        {
            sections.push(proof(&renderer, program, safety));
        }

        let mut text = sections.join("\n");
        for remark in self.remarks(written) {
            text += &wording::one_line(&remark);
            text.push('\n');
        }
        text += &format!("Verdict: {}\n", self.verdict_text());
        text
    }
}

pub(super) fn renderer(in_colour: bool) -> Renderer {
    if in_colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    }
}

pub(super) fn finding(renderer: &Renderer, finding: &Finding, notes: &[String]) -> String {
    let program = finding.program();
    let title = Level::ERROR.primary_title(faults::describe(finding).title);
    let labels = labels::all(program, finding);
    excerpt(renderer, program, Group::with_title(title), &labels, notes)
}

/// How safety was proved, with the invariant at each loop.
fn proof(renderer: &Renderer, program: &Program, safety: &Safety) -> String {
    let claim = match &program.termination {
        None => "no error is reachable",
        Some(_) if program.has_safety_property() => "every run ends, and no error is reachable",
        Some(_) => "every run ends",
    };
    let group = Group::with_title(
        Level::NOTE.primary_title(format!("{claim}; proved by {}", safety.method)),
    );

    let mut labels = Vec::new();
    for (kind, statements) in [("invariant", &safety.invariants), ("rank", &safety.ranks)] {
        for (keyword, text) in witness::in_c(statements, false) {
            labels.push(Label::secondary(keyword, format!("{kind}: {text}")));
        }
    }
    excerpt(renderer, program, group, &labels, &[])
}

fn excerpt<'a>(
    renderer: &Renderer,
    program: &Program,
    mut group: Group<'a>,
    labels: &'a [Label],
    notes: &[String],
) -> String {
    let (shown, hidden) = labels.split_at(labels.len().min(MOST_LABELS));

    // The file of the first label comes first.
    let mut by_file: BTreeMap<(bool, u32), Vec<&Label>> = BTreeMap::new();
    for label in shown {
        let file = label.span.file;
        let is_other_file = file != shown[0].span.file;
        by_file
            .entry((is_other_file, file))
            .or_default()
            .push(label);
    }
    for labels in by_file.values() {
        let file = program.sources.file(labels[0].span);
        group = group.element(snippet(file, labels));
    }

    let message = |note: &str| Level::NOTE.no_name().message(wording::one_line(note));
    if !hidden.is_empty() {
        let omission = format!("{} more places are not shown", hidden.len());
        group = group.element(message(&omission));
    }
    for note in notes {
        group = group.element(message(note));
    }
    renderer.render(&[group]) + "\n"
}

/// The lines of one file from the first label to the last. The renderer folds those without one.
fn snippet<'a>(file: &SourceFile, labels: &[&'a Label]) -> Snippet<'a, Annotation<'a>> {
    let lines: Vec<usize> = labels
        .iter()
        .map(|label| file.line(label.span.start))
        .collect();
    let first = lines.iter().copied().min().unwrap_or(1);
    let last = lines.iter().copied().max().unwrap_or(1);

    let mut text = String::new();
    let mut extents = Vec::new();
    for line in first..=last {
        let start = text.len();
        text += &file.line_text(line);
        extents.push(start..text.len());
        text.push('\n');
    }

    let mut annotations = Vec::new();
    for (label, line) in labels.iter().zip(lines) {
        // Spans count the file's bytes, which decoding may widen. A label ends with its first line.
        let extent = &extents[line - first];
        let position = |offset: u32| {
            let before = file.decode(file.line_start(line), offset.min(file.line_start(line + 1)));
            text.floor_char_boundary((extent.start + before.len()).min(extent.end))
        };
        let start = position(label.span.start);
        let end = position(label.span.end).max(start);

        let kind = if label.is_primary {
            AnnotationKind::Primary
        } else {
            AnnotationKind::Context
        };
        annotations.push(kind.span(start..end).label(label.text.as_str()));
    }

    Snippet::source(text)
        .line_start(first)
        .path(file.path.display().to_string())
        .fold(true)
        .annotations(annotations)
}
