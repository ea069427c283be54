//! The phrases that all forms of a report share.

use super::{Finding, Report, Verdict, Written, reproduce, values};
use crate::check::Grounds;
use crate::evidence::Precondition;
use crate::ir::{ErrorKind, Expr, Notation, Program, Script, SiteId, Span, VarId};
use crate::output::witness;
use std::collections::BTreeMap;

const MOST_NAMES: usize = 6;

/// What there is to say about a piece of the source.
#[derive(Clone)]
pub(super) struct Label {
    pub span: Span,
    pub text: String,
    pub is_primary: bool,
}

/// Text that can neither break a line nor steer a terminal.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub(super) fn property_name(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Call => "unreach-call",
        ErrorKind::Assertion => "assertions",
        ErrorKind::Overflow => "no-overflow",
        ErrorKind::DivisionByZero => "division-by-zero",
        ErrorKind::OutOfBounds => "bounds",
    }
}

fn condition(precondition: &Precondition, program: &Program) -> String {
    let name = |var: VarId| {
        program
            .sites
            .get(var.index())
            .map_or("?".into(), |site| site.name.clone())
    };
    Notation {
        name: &name,
        exact: true,
    }
    .show(&precondition.condition)
}

/// The condition, if it says everything that the inputs have to satisfy.
pub(super) fn standalone_condition(
    precondition: &Precondition,
    program: &Program,
) -> Option<String> {
    precondition
        .varying
        .is_empty()
        .then(|| condition(precondition, program))
}

fn confirmation(grounds: Grounds) -> String {
    match grounds {
        Grounds::Execution(seconds) => {
            format!("confirmed by running the compiled program ({seconds:.2} s)")
        }
        Grounds::Proof(turns) if turns < 1e6 => {
            format!("confirmed by proof; the run has about {turns:.0} loop turns")
        }
        Grounds::Proof(turns) => {
            format!("confirmed by proof; the run has about {turns:.1e} loop turns")
        }
        Grounds::Interpreter => {
            "confirmed by the interpreter only; the compiled program was not run".into()
        }
    }
}

/// The reads of each site that has any, in the order of their first reads.
fn reads_by_site(script: &Script) -> Vec<(SiteId, Script)> {
    let (mut order, mut scripts) = (Vec::new(), BTreeMap::<SiteId, Script>::new());
    for (reads, times) in &script.groups {
        let mut parts: BTreeMap<SiteId, Vec<_>> = BTreeMap::new();
        for &read in reads {
            scripts.entry(read.site).or_insert_with(|| {
                order.push(read.site);
                Script::default()
            });
            parts.entry(read.site).or_default().push(read);
        }
        parts
            .into_iter()
            .for_each(|(site, part)| scripts.entry(site).or_default().push(&part, *times));
    }
    order
        .into_iter()
        .filter_map(|site| scripts.remove_entry(&site))
        .collect()
}

pub(super) fn input_labels(program: &Program, finding: &Finding) -> Vec<Label> {
    let label = |(id, script): (SiteId, Script)| {
        let (site, values) = (
            &program.sites[id],
            values::describe(&script, program.sites[id].ty),
        );
        let line = program
            .sources
            .file(site.span)
            .line_text(program.sources.line(site.span));
        let is_named_there = line
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(|word| word == site.name);
        let text = match &finding.precondition {
            _ if site.is_parameter => format!("{} is {values}", site.name),
            Some(_) if !is_named_there => format!("{} returns {values}", site.name),
            _ => format!("returns {values}"),
        };
        Label {
            span: site.span,
            text,
            is_primary: false,
        }
    };
    reads_by_site(&finding.violation.script)
        .into_iter()
        .map(label)
        .collect()
}

/// The error, then the calls that lead to it from the innermost out, each place once.
pub(super) fn stack_labels(program: &Program, finding: &Finding) -> Vec<Label> {
    let error = &program.errors[finding.violation.error];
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
            labels.push(Label {
                span,
                text: "during this call".into(),
                is_primary: false,
            });
        }
    }
    labels
}

/// The error comes first.
pub(super) fn labels(program: &Program, finding: &Finding) -> Vec<Label> {
    [
        stack_labels(program, finding),
        input_labels(program, finding),
    ]
    .concat()
}

/// The first few, and how many more there are.
pub(super) fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    let others = names.len().saturating_sub(MOST_NAMES);
    let shown = Vec::from_iter(names.take(MOST_NAMES)).join(", ");
    if others > 0 {
        format!("{shown} and {others} more")
    } else {
        shown
    }
}

fn names(program: &Program, sites: &[SiteId]) -> String {
    listed(sites.iter().map(|&site| program.sites[site].name.clone()))
}

/// The precondition, and what it takes for granted about inputs that are read more than once.
fn precondition_notes(
    program: &Program,
    precondition: &Precondition,
    script: &Script,
) -> Vec<String> {
    let (varying, is_trivial) = (&precondition.varying, precondition.condition == Expr::TRUE);
    if is_trivial && (program.sites.is_empty() || !varying.is_empty()) {
        return Vec::new();
    }
    let outcome = if precondition.is_liberal {
        "fails or never ends"
    } else {
        "fails"
    };
    let mut notes = vec![match is_trivial {
        true => format!("{outcome} whatever the inputs are"),
        false => format!("{outcome} whenever: {}", condition(precondition, program)),
    }];
    let repeated = reads_by_site(script)
        .into_iter()
        .filter(|(site, reads)| reads.len() > 1 && !varying.contains(site));
    let steady: Vec<SiteId> = repeated.map(|(site, _)| site).collect();
    if !steady.is_empty() {
        notes.push(format!(
            "  with the same value on every read of {}",
            names(program, &steady)
        ));
    }
    if !varying.is_empty() {
        notes.push(format!(
            "  with the values of this counterexample for {}",
            names(program, varying)
        ));
    }
    notes
}

impl Report {
    /// `TRUE`, `FALSE(property)` or `UNKNOWN (reason)`, on one line.
    pub(super) fn verdict_text(&self) -> String {
        match self.findings().next() {
            Some((program, finding)) => {
                format!(
                    "FALSE({})",
                    property_name(program.errors[finding.violation.error].kind)
                )
            }
            None if self.verdict() == Verdict::True => "TRUE".into(),
            None => format!("UNKNOWN ({})", one_line(self.reason().unwrap_or_default())),
        }
    }

    pub(super) fn title(&self, program: &Program, finding: &Finding) -> String {
        match program.errors[finding.violation.error].kind {
            ErrorKind::Call => {
                format!(
                    "{}() is reachable",
                    self.task
                        .property
                        .error_function
                        .as_deref()
                        .unwrap_or_default()
                )
            }
            ErrorKind::Assertion => "an assertion can fail".into(),
            ErrorKind::Overflow => "a signed operation can overflow".into(),
            ErrorKind::DivisionByZero => "a divisor can be zero".into(),
            ErrorKind::OutOfBounds => {
                "an access can be out of bounds, or through a null or dangling pointer".into()
            }
        }
    }

    /// The precondition, the evidence and the way to reproduce the finding at `index`.
    pub(super) fn notes(&self, program: &Program, index: usize, written: &Written) -> Vec<String> {
        let Finding {
            violation,
            precondition,
        } = &self.findings[index];
        let mut notes = precondition.as_ref().map_or(Vec::new(), |found| {
            precondition_notes(program, found, &violation.script)
        });
        notes.push(confirmation(violation.grounds));
        let harness = written
            .files
            .iter()
            .find(|file| file.ends_with(witness::harness_name(index)));
        if let Some((subject, file)) = self.subject.as_ref().zip(harness) {
            notes.push(format!(
                "reproduce: {}",
                reproduce::command(subject, violation, file)
            ));
        }
        notes
    }

    /// What concerns the whole run.
    pub(super) fn remarks(&self, written: &Written) -> Vec<String> {
        let safe = self
            .safe_whenever
            .as_ref()
            .zip(self.program())
            .map(|(safe, program)| {
                let has_calls = program.sites.iter().any(|site| !site.is_parameter);
                // Without a loop, a site is read twice only in a function other than the start and the entry.
                let has_repeats = has_calls && (safe.is_liberal || program.functions.len() > 2);
                let proviso = if has_repeats {
                    " (if each input has one value on all its reads)"
                } else {
                    ""
                };
                format!("safe whenever: {}{proviso}", condition(safe, program))
            });
        let unfinished = self
            .reason
            .as_ref()
            .filter(|_| self.verdict() == Verdict::False);
        let unfinished = unfinished.map(|reason| format!("there may be more errors: {reason}"));
        safe.into_iter()
            .chain(unfinished)
            .chain(self.advice())
            .chain(written.omissions.iter().cloned())
            .collect()
    }
}
