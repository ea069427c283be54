//! The report for a terminal: source excerpts with labels, notes, and the verdict on the last line.

use super::wording::{self, Label};
use super::{Report, Written};
use crate::ir::{Program, SourceFile};
use crate::output::witness;
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use std::collections::BTreeMap;

const MOST_LABELS: usize = 24;

/// The lines of one file from the first label to the last. The renderer folds those without one.
fn snippet<'a>(file: &SourceFile, labels: &[&'a Label]) -> Snippet<'a, Annotation<'a>> {
    let lines = || labels.iter().map(|label| file.line(label.span.start));
    let (first, last) = (lines().min().unwrap_or(1), lines().max().unwrap_or(1));
    let (mut text, mut extents) = (String::new(), Vec::new());
    for line in first..=last {
        let start = text.len();
        text += &file.line_text(line);
        extents.push(start..text.len());
        text.push('\n');
    }
    let annotation = |(label, line): (&&'a Label, usize)| {
        let extent = &extents[line - first];
        let position = |offset: u32| {
            let before = file.decode(file.line_start(line), offset.min(file.line_start(line + 1)));
            text.floor_char_boundary((extent.start + before.len()).min(extent.end))
        };
        let (start, end) = (position(label.span.start), position(label.span.end));
        let kind = if label.is_primary {
            AnnotationKind::Primary
        } else {
            AnnotationKind::Context
        };
        kind.span(start..end.max(start)).label(label.text.as_str())
    };
    let annotations: Vec<_> = labels.iter().zip(lines()).map(annotation).collect();
    Snippet::source(text)
        .line_start(first)
        .path(file.path.display().to_string())
        .fold(true)
        .annotations(annotations)
}

fn excerpt<'a>(
    renderer: &Renderer,
    program: &Program,
    mut group: Group<'a>,
    labels: &'a [Label],
    notes: &[String],
) -> String {
    let (shown, hidden) = labels.split_at(labels.len().min(MOST_LABELS));
    let mut by_file: BTreeMap<(bool, u32), Vec<&Label>> = BTreeMap::new();
    for label in shown {
        by_file
            .entry((label.span.file != shown[0].span.file, label.span.file))
            .or_default()
            .push(label);
    }
    for labels in by_file.values() {
        group = group.element(snippet(program.sources.file(labels[0].span), labels));
    }
    let omission =
        (!hidden.is_empty()).then(|| format!("{} more places are not shown", hidden.len()));
    let messages = omission
        .iter()
        .chain(notes)
        .map(|note| Level::NOTE.no_name().message(wording::one_line(note)));
    renderer.render(&[group.elements(messages)]) + "\n"
}

impl Report {
    pub(crate) fn to_text(&self, written: &Written, in_colour: bool) -> String {
        let renderer = if in_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let mut sections = Vec::new();
        for (index, (program, finding)) in self.findings().enumerate() {
            let title = Level::ERROR.primary_title(self.title(program, finding));
            let (labels, notes) = (
                wording::labels(program, finding),
                self.notes(program, index, written),
            );
            sections.push(excerpt(
                &renderer,
                program,
                Group::with_title(title),
                &labels,
                &notes,
            ));
        }
        if let Some((program, safety)) = self.program().zip(self.safety.as_ref()) {
            let title = Level::NOTE.primary_title(format!(
                "no error is reachable; proved by {}",
                safety.method
            ));
            let label = |(span, invariant)| Label {
                span,
                text: format!("invariant: {invariant}"),
                is_primary: false,
            };
            let labels: Vec<Label> = witness::loop_invariants(safety, false)
                .into_iter()
                .map(label)
                .collect();
            sections.push(excerpt(
                &renderer,
                program,
                Group::with_title(title),
                &labels,
                &[],
            ));
        }
        let remarks: String = self
            .remarks(written)
            .iter()
            .map(|remark| wording::one_line(remark) + "\n")
            .collect();
        format!(
            "{}{remarks}Verdict: {}\n",
            sections.join("\n"),
            self.verdict_text()
        )
    }
}
