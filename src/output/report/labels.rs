//! What a finding says about places in the source: its error, the calls around it, and its inputs.

use super::{Finding, faults, values};
use crate::ir::{Program, Site, SiteKind, Span};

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
    let mut labels = stack(finding);
    for (span, text) in faults::describe(finding).history {
        labels.push(Label::secondary(span, text));
    }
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
        let needs_name = finding.precondition.is_some() && !is_named_on_its_line(program, site);
        let name = &site.name;
        let text = match site.kind {
            // The call shows these.
            SiteKind::Content => continue,
            SiteKind::Parameter => format!("{name} is {values}"),
            SiteKind::Call if needs_name => format!("{name} returns {values}"),
            SiteKind::Call => format!("returns {values}"),
            SiteKind::Allocation | SiteKind::VolatileRead => format!("{name} is {values}"),
            SiteKind::Supposed(_) => format!("supposed to be {values}"),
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
pub(super) fn stack(finding: &Finding) -> Vec<Label> {
    let error = finding.error();
    let mut labels = vec![Label {
        span: error.span,
        text: faults::describe(finding).label,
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
