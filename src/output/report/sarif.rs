//! The report as SARIF 2.1.0, for code-scanning services and editors.

use super::wording::{self, Label};
use super::{Finding, Report, Written};
use crate::ir::{ErrorKind, Program, Span};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;

fn uri(path: &Path) -> String {
    let encode = |&byte: &u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    let encoded: String = path
        .as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(encode)
        .collect();
    if path.is_absolute() {
        format!("file://{encoded}")
    } else {
        encoded
    }
}

/// Brackets would start a link, and braces a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")})
}

fn description(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Call => "The error function can be called",
        ErrorKind::Assertion => "An assertion can fail",
        ErrorKind::Overflow => "A signed operation can overflow",
        ErrorKind::DivisionByZero => "A divisor can be zero",
        ErrorKind::OutOfBounds => "An access can be out of bounds",
    }
}

fn physical_location(program: &Program, span: Span) -> Value {
    let file = program.sources.file(span);
    json!({
        "artifactLocation": {"uri": uri(&file.path)},
        "region": {
            "startLine": file.line(span.start),
            "startColumn": file.column(span.start),
            "endLine": file.line(span.end),
            "endColumn": file.column(span.end),
        },
    })
}

impl Report {
    pub(crate) fn to_sarif(&self, written: &Written) -> String {
        let rule = |program: &Program, finding: &Finding| {
            wording::property_name(program.errors[finding.violation.error].kind)
        };
        let result = |(index, (program, finding)): (usize, (&Program, &Finding))| {
            let step = |label: &Label| json!({"location": {"physicalLocation": physical_location(program, label.span), "message": message(&label.text)}});
            let steps = [
                wording::input_labels(program, finding),
                wording::stack_labels(program, finding)
                    .into_iter()
                    .rev()
                    .collect(),
            ];
            let sentences = [
                vec![self.title(program, finding)],
                self.notes(program, index, written),
            ]
            .concat();
            json!({
                "ruleId": rule(program, finding),
                "level": "error",
                "message": message(&sentences.join("\n")),
                "locations": [{"physicalLocation": physical_location(program, program.errors[finding.violation.error].span)}],
                "codeFlows": [{"threadFlows": [{"locations": Vec::from_iter(steps.iter().flatten().map(step))}]}],
            })
        };
        let kinds = self
            .findings()
            .map(|(program, finding)| program.errors[finding.violation.error].kind);
        let rules: BTreeSet<_> = kinds
            .map(|kind| (wording::property_name(kind), description(kind)))
            .collect();
        let notifications = (self
            .reason()
            .map(|reason| format!("no verdict: {reason}"))
            .into_iter())
        .map(|text| json!({"level": "warning", "message": message(&text)}))
        .chain(
            self.remarks(written)
                .into_iter()
                .map(|text| json!({"level": "note", "message": message(&text)})),
        );
        let log = json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {
                    "name": "backwit",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": Vec::from_iter(rules.iter().map(|(id, text)| json!({"id": id, "shortDescription": message(text)}))),
                }},
                "columnKind": "unicodeCodePoints",
                "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": Vec::from_iter(notifications)}],
                "results": Vec::from_iter(self.findings().enumerate().map(result)),
                "properties": {"verdict": self.verdict_text()},
            }],
        });
        format!("{log:#}\n")
    }
}
