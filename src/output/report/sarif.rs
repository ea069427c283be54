//! The report as SARIF 2.1.0, for code-scanning services and editors.

use super::{Finding, Report, Written, faults, labels};
use crate::ir::{ErrorKind, Program, Span};
use crate::task::shortest;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::Path;

/// How a result names its files.
#[derive(Clone, Copy)]
pub(super) enum Paths {
    AsGiven,
    FromWorkingFolder,
}

fn uri(path: &Path) -> String {
    let mut encoded = String::new();
    for &byte in path.as_os_str().as_encoded_bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }

    if path.is_absolute() {
        format!("file://{encoded}")
    } else {
        encoded
    }
}

/// Brackets would start a link, and braces a placeholder.
fn message(text: &str) -> Value {
    let escaped = text
        .replace('[', "\\[")
        .replace(']', "\\]")
        .replace('{', "{{")
        .replace('}', "}}");
    json!({"text": escaped})
}

fn description(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Call => "The error function can be called",
        ErrorKind::Assertion => "An assertion can fail",
        ErrorKind::Overflow => "A signed operation can overflow",
        ErrorKind::DivisionByZero => "A divisor can be zero",
        ErrorKind::OutOfBounds => "An access can be out of bounds",
        ErrorKind::BadFree => "A pointer that is not a live block can be freed",
        ErrorKind::LostBlock => "The last pointer to a block can be lost",
        ErrorKind::UnfreedBlock => "A block can still be allocated when the program ends",
        ErrorKind::Uninitialised => "A decision can depend on an uninitialised value",
        ErrorKind::Hang => "A loop can go on for ever",
        ErrorKind::BadShift => "The count of a shift can be out of range",
        ErrorKind::BadConversion => "A floating-point number can be too large for its integer type",
    }
}

/// What follows from an error of this kind, and how it is usually mended.
fn explanation(kind: ErrorKind) -> (&'static str, &'static str) {
    match kind {
        ErrorKind::Call | ErrorKind::Assertion => (
            "The program gets into a state that its own check rules out.",
            "Reject such inputs earlier, or correct the check.",
        ),
        ErrorKind::Overflow => (
            "The result does not fit its signed type, which is undefined behaviour.",
            "Check the operands first, or compute in a wider or unsigned type.",
        ),
        ErrorKind::DivisionByZero => (
            "An integer division or remainder by zero is undefined behaviour, and usually a crash.",
            "Check the divisor first.",
        ),
        ErrorKind::OutOfBounds => (
            "A read or write leaves its object, or goes through a null or dangling pointer.",
            "Check the index, length or pointer before the access.",
        ),
        ErrorKind::BadFree => (
            "Freeing a block twice, or what is not a block, corrupts the heap.",
            "Give each block one owner, and clear a pointer once it is freed.",
        ),
        ErrorKind::LostBlock | ErrorKind::UnfreedBlock => (
            "Memory that is never freed adds up over calls.",
            "Free the block on every path, those for errors too.",
        ),
        ErrorKind::Uninitialised => (
            "What the program does depends on what memory held before.",
            "Give the variable or block a value before it is read.",
        ),
        ErrorKind::Hang => (
            "The program hangs, which denies its service.",
            "Make each turn get closer to the end, on every path.",
        ),
        ErrorKind::BadShift => (
            "A shift by a negative count, or by the width of its type or more, is undefined behaviour.",
            "Check or mask the count.",
        ),
        ErrorKind::BadConversion => (
            "Converting NaN or a number out of range to an integer is undefined behaviour.",
            "Check the range first.",
        ),
    }
}

fn rule(name: &str, kind: ErrorKind) -> Value {
    let (consequence, remedy) = explanation(kind);
    let help = format!(
        "{consequence} {remedy} The result's message has the inputs, and a command that reproduces it."
    );
    json!({
        "id": name,
        "shortDescription": message(description(kind)),
        "fullDescription": message(&format!("{}. {consequence}", description(kind))),
        "help": {"text": help, "markdown": help},
        "defaultConfiguration": {"level": "error"},
        "properties": {"precision": "very-high", "tags": ["correctness"]},
    })
}

fn physical_location(program: &Program, span: Span, paths: Paths) -> Value {
    let file = program.sources.file(span);
    let path = match paths {
        Paths::AsGiven => file.path.clone(),
        Paths::FromWorkingFolder => shortest(&file.path),
    };
    json!({
        "artifactLocation": {"uri": uri(&path)},
        "region": {
            "startLine": file.line(span.start),
            "startColumn": file.column(span.start),
            "endLine": file.line(span.end),
            "endColumn": file.column(span.end),
        },
    })
}

/// The inputs, then the calls from the outermost in, then the error.
fn flow_steps(program: &Program, finding: &Finding, paths: Paths) -> Vec<Value> {
    let inputs = labels::inputs(program, finding);
    let stack = labels::stack(finding);

    let mut steps = Vec::new();
    for label in inputs.iter().chain(stack.iter().rev()) {
        steps.push(json!({
            "location": {
                "physicalLocation": physical_location(program, label.span, paths),
                "message": message(&label.text),
            },
        }));
    }
    steps
}

pub(super) fn result(finding: &Finding, place: Span, notes: &[String], paths: Paths) -> Value {
    let program = finding.program();
    let sentences = [&[faults::describe(finding).title], notes].concat();
    json!({
        "ruleId": finding.property_name(),
        "level": "error",
        "message": message(&sentences.join("\n")),
        "locations": [{"physicalLocation": physical_location(program, place, paths)}],
        "codeFlows": [{"threadFlows": [{"locations": flow_steps(program, finding, paths)}]}],
    })
}

pub(super) fn notification(level: &str, text: &str) -> Value {
    json!({"level": level, "message": message(text)})
}

/// It has a rule for each kind of error that was found, in the order of their names.
pub(super) fn run<'a>(
    findings: impl Iterator<Item = &'a Finding>,
    results: Vec<Value>,
    notifications: Vec<Value>,
    verdict: &str,
) -> Value {
    let kinds: BTreeMap<_, _> = findings
        .map(|found| (found.property_name(), found.error().kind))
        .collect();
    let rules: Vec<Value> = kinds
        .into_iter()
        .map(|(name, kind)| rule(name, kind))
        .collect();
    json!({
        "tool": {"driver": {
            "name": "backwit",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules,
        }},
        "columnKind": "unicodeCodePoints",
        "invocations": [{
            "executionSuccessful": true,
            "toolExecutionNotifications": notifications,
        }],
        "results": results,
        "properties": {"verdict": verdict},
    })
}

pub(super) fn log(run: Value) -> String {
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [run],
    });
    format!("{log:#}\n")
}

impl Report {
    pub(crate) fn to_sarif(&self, written: &Written) -> String {
        let mut results = Vec::new();
        for (index, finding) in self.findings.iter().enumerate() {
            let notes = finding.notes(index, written);
            results.push(result(
                finding,
                finding.error().span,
                &notes,
                Paths::AsGiven,
            ));
        }

        let mut notifications = Vec::new();
        if let Some(reason) = self.reason() {
            notifications.push(notification("warning", &format!("no verdict: {reason}")));
        }
        for text in self.remarks(written) {
            notifications.push(notification("note", &text));
        }
        log(run(
            self.findings.iter(),
            results,
            notifications,
            &self.verdict_text(),
        ))
    }
}
