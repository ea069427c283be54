//! The source files as HTML, with notes under their lines, and links to those lines.

use crate::ir::{Sources, Span};
use quick_xml::escape::escape;
use std::collections::BTreeMap;

/// A loop in a function that is inlined many times has as many facts.
const MOST_NOTES_OF_A_LINE: usize = 12;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Line {
    file: u32,
    number: usize,
}

impl Line {
    fn of(sources: &Sources, span: Span) -> Line {
        Line {
            file: span.file,
            number: sources.line(span),
        }
    }

    /// The id of its row.
    fn anchor(&self) -> String {
        format!("f{}-{}", self.file, self.number)
    }
}

/// A text under the line at which `span` starts.
pub(super) struct Note {
    pub span: Span,
    /// Its class in the style sheet.
    pub class: &'static str,
    pub text: String,
}

pub(super) fn link(sources: &Sources, span: Span) -> String {
    let anchor = Line::of(sources, span).anchor();
    let place = escape(sources.short_place(span));
    format!("<a href=\"#{anchor}\">{place}</a>")
}

/// `is_shown` gets the number of a file.
pub(super) fn sources(
    sources: &Sources,
    notes: Vec<Note>,
    is_shown: impl Fn(u32) -> bool,
) -> String {
    let notes = by_line(sources, notes);

    let mut html = String::new();
    for (file, source) in (0..)
        .zip(&sources.files)
        .filter(|(file, _)| is_shown(*file))
    {
        let path = escape(source.path.to_string_lossy());
        html += &format!("<h2>{path}</h2><table class=\"source\">\n");

        for number in 1..=source.line_count() {
            // Nothing follows the last line end.
            if source.line_start(number) as usize >= source.text.len() {
                continue;
            }

            let line = Line { file, number };
            let anchor = line.anchor();
            let code = escape(source.line_text(number));
            html += &format!("<tr id=\"{anchor}\"><td>{number}<td><code>{code}</code>");

            for Note { class, text, .. } in notes.get(&line).into_iter().flatten() {
                html += &format!("<div class=\"note {class}\">{}</div>", escape(text));
            }
        }
        html += "</table>\n";
    }
    html
}

/// The first few different notes of each line.
fn by_line(sources: &Sources, notes: Vec<Note>) -> BTreeMap<Line, Vec<Note>> {
    let mut by_line: BTreeMap<Line, Vec<Note>> = BTreeMap::new();
    for note in notes {
        let kept = by_line.entry(Line::of(sources, note.span)).or_default();
        let reads_the_same = |other: &Note| other.class == note.class && other.text == note.text;
        if kept.len() < MOST_NOTES_OF_A_LINE && !kept.iter().any(reads_the_same) {
            kept.push(note);
        }
    }
    by_line
}
