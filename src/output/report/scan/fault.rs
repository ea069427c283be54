//! One fault of a scan: its place, and what makes it the same as another.

use super::rank::Rank;
use crate::ir::{Sources, Span};
use crate::output::report::call::{self, Detail};
use crate::output::report::{Finding, Written, faults};
use crate::output::witness::sha256;
use crate::task::shortest;
use std::collections::BTreeSet;
use std::path::PathBuf;

const FINGERPRINT_DIGITS: usize = 16;
const SILENCING: &str = "backwit: ignore";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Identity {
    place: Span,
    property: &'static str,
}

pub(crate) struct Fault {
    pub finding: Finding,
    pub rank: Rank,
    pub call_length: usize,
    /// The entries that lead to it, with their places.
    pub functions: BTreeSet<(String, Span)>,
}

impl Fault {
    pub fn new(finding: Finding) -> Fault {
        let program = finding.program();
        let invocation = &program.linkage.invocation;
        let notes = call::spell(program, &finding.violation.script, Detail::Full).notes();

        Fault {
            rank: Rank::of(&finding),
            call_length: notes.iter().map(String::len).sum(),
            functions: BTreeSet::from([(invocation.entry.function.clone(), invocation.definition)]),
            finding,
        }
    }

    /// Every leak is noticed where the run ends, so a leak is known by its allocation.
    pub(super) fn place(&self) -> Span {
        let error = self.finding.error();
        let object = self
            .finding
            .violation
            .diagnosis
            .as_ref()
            .and_then(|found| found.object.as_ref());
        let allocation = object.and_then(|object| object.allocated);
        allocation
            .filter(|_| error.kind.is_leak())
            .unwrap_or(error.span)
    }

    pub fn identity(&self) -> Identity {
        Identity {
            place: self.place(),
            property: self.finding.property_name(),
        }
    }

    fn sources(&self) -> &Sources {
        &self.finding.program().sources
    }

    pub(super) fn path(&self) -> PathBuf {
        shortest(&self.sources().file(self.place()).path)
    }

    pub(super) fn title(&self) -> String {
        faults::describe(&self.finding).title
    }

    /// `bounds at parser.c:14`.
    pub(super) fn summary(&self) -> String {
        let line = self.sources().line(self.place());
        format!(
            "{} at {}:{line}",
            self.finding.property_name(),
            self.path().display()
        )
    }

    /// Those of its finding, and the other functions that lead to it.
    pub(super) fn notes(&self, index: usize, written: &Written) -> Vec<String> {
        let mut notes = self.finding.notes(index, written);
        let entry = &self.finding.subject.task().entry;
        let names = self.functions.iter().map(|(name, _)| name.as_str());
        let others: Vec<&str> = names.filter(|name| name != entry).collect();
        if !others.is_empty() {
            notes.push(format!("also through: {}", others.join(", ")));
        }
        notes
    }

    /// It outlasts changes to other lines and to the spaces in its own.
    pub(super) fn fingerprint(&self) -> String {
        let place = self.place();
        let file = self.sources().file(place);
        let line = file.line(place.start);
        let squeezed = |text: String| text.split_whitespace().collect::<String>();

        let text = squeezed(file.line_text(line));
        let twins_before = (1..line)
            .filter(|&other| squeezed(file.line_text(other)) == text)
            .count();
        let position = squeezed(file.decode(file.line_start(line), place.start)).len();
        let width = squeezed(file.decode(place.start, place.end)).len();

        let property = self.finding.property_name();
        let path = self.path();
        let description = format!(
            "{property} {} {twins_before} {position} {width} {text}",
            path.display()
        );
        sha256(description.as_bytes())[..FINGERPRINT_DIGITS].into()
    }

    /// By the name of its check, or of the property.
    fn is_called(&self, kind: &str) -> bool {
        let property = self.finding.property_name();
        kind == property || Some(kind) == property.strip_prefix("no-")
    }

    /// Whether its line, or a comment on the line before, says to ignore all faults or this kind.
    pub(super) fn has_silencing_comment(&self) -> bool {
        let file = self.sources().file(self.place());
        let line = file.line(self.place().start);

        let mut texts = vec![file.line_text(line)];
        let is_comment = |text: &String| {
            text.trim_start().starts_with("//") || text.trim_start().starts_with("/*")
        };
        texts.extend(
            (line > 1)
                .then(|| file.line_text(line - 1))
                .filter(is_comment),
        );

        let silences = |text: &String| {
            let Some((_, rest)) = text.split_once(SILENCING) else {
                return false;
            };
            match rest.strip_prefix('(').and_then(|list| list.split_once(')')) {
                Some((kinds, _)) => kinds.split(',').any(|kind| self.is_called(kind.trim())),
                None => true,
            }
        };
        texts.iter().any(silences)
    }
}

pub(super) fn is_fingerprint(word: &str) -> bool {
    word.len() == FINGERPRINT_DIGITS && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}
