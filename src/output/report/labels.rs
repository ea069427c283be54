//! What a finding says about places in the source: its error, the calls around it, and its inputs.

use super::{Finding, values};
use crate::ir::{ErrorKind, Program, Site, Span};

/// What there is to say about a piece of the source.
#[derive(Clone)]
pub(super) struct Label {
    pub span: Span,
    pub text: String,
    pub is_primary: bool,
}

impl Label {
    pub fn secondary(span: Span, text: String) -> Label {
        Label {
            span,
            text,
            is_primary: false,
        }
    }
}

/// The error comes first.
pub(super) fn all(program: &Program, finding: &Finding) -> Vec<Label> {
    let mut labels = stack(program, finding);
    labels.extend(inputs(program, finding));
    labels
}

/// The values of each input, in the order of their first reads.
pub(super) fn inputs(program: &Program, finding: &Finding) -> Vec<Label> {
    let mut labels = Vec::new();
    for (id, script) in values::reads_by_site(&finding.violation.script) {
        let site = &program.sites[id];
        let values = values::describe(&script, site.ty);

        // A precondition speaks of the input by name, so the reader has to see that name.
        let text = if site.is_parameter {
            format!("{} is {values}", site.name)
        } else if finding.precondition.is_some() && !is_named_on_its_line(program, site) {
            format!("{} returns {values}", site.name)
        } else {
            format!("returns {values}")
        };
        labels.push(Label::secondary(site.span, text));
    }
    labels
}

fn is_named_on_its_line(program: &Program, site: &Site) -> bool {
    let file = program.sources.file(site.span);
    let line = file.line_text(program.sources.line(site.span));

    let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| word == site.name)
}

/// The error, then the calls that lead to it from the innermost out, each place once.
pub(super) fn stack(program: &Program, finding: &Finding) -> Vec<Label> {
    let error = finding.error_site(program);
    let text = match error.kind {
        ErrorKind::Call => "reached here",
        ErrorKind::Assertion => "fails here",
        ErrorKind::Overflow => "overflows here",
        ErrorKind::DivisionByZero => "divides by zero here",
        ErrorKind::OutOfBounds => "out of bounds here",
    };
    let mut labels = vec![Label {
        span: error.span,
        text: text.into(),
        is_primary: true,
    }];

    for &span in &finding.violation.calls {
        // The call of the entry function has no text.
        if span.start < span.end && labels.iter().all(|label| label.span != span) {
            labels.push(Label::secondary(span, "during this call".into()));
        }
    }
    labels
}
