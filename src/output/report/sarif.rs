//! The report as SARIF 2.1.0, for code-scanning services and editors.

use super::{Finding, Report, Written, faults, labels};
use crate::ir::{ErrorKind, Program, Span};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;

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
        ErrorKind::BadShift => "The count of a shift can be out of range",
        ErrorKind::BadConversion => "A floating-point number can be too large for its integer type",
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

/// The inputs, then the calls from the outermost in, then the error.
fn flow_steps(program: &Program, finding: &Finding) -> Vec<Value> {
    let inputs = labels::inputs(program, finding);
    let stack = labels::stack(finding);

    let mut steps = Vec::new();
    for label in inputs.iter().chain(stack.iter().rev()) {
        steps.push(json!({
            "location": {
                "physicalLocation": physical_location(program, label.span),
                "message": message(&label.text),
            },
        }));
    }
    steps
}

impl Report {
    pub(crate) fn to_sarif(&self, written: &Written) -> String {
        let log = json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {
                    "name": "backwit",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": self.sarif_rules(),
                }},
                "columnKind": "unicodeCodePoints",
                "invocations": [{
                    "executionSuccessful": true,
                    "toolExecutionNotifications": self.sarif_notifications(written),
                }],
                "results": self.sarif_results(written),
                "properties": {"verdict": self.verdict_text()},
            }],
        });
        format!("{log:#}\n")
    }

    /// One for each kind of error that was found, in the order of their names.
    fn sarif_rules(&self) -> Vec<Value> {
        let mut rules = BTreeSet::new();
        for finding in &self.findings {
            let kind = finding.error().kind;
            rules.insert((finding.property_name(), description(kind)));
        }

        rules
            .into_iter()
            .map(|(id, text)| json!({"id": id, "shortDescription": message(text)}))
            .collect()
    }

    fn sarif_notifications(&self, written: &Written) -> Vec<Value> {
        let mut notifications = Vec::new();
        if let Some(reason) = self.reason() {
            let text = format!("no verdict: {reason}");
            notifications.push(json!({"level": "warning", "message": message(&text)}));
        }
        for text in self.remarks(written) {
            notifications.push(json!({"level": "note", "message": message(&text)}));
        }
        notifications
    }

    fn sarif_results(&self, written: &Written) -> Vec<Value> {
        let mut results = Vec::new();
        for (index, (program, finding)) in self.findings().enumerate() {
            let mut sentences = vec![faults::describe(finding).title];
            sentences.extend(self.notes(program, index, written));
            let location = physical_location(program, finding.error().span);

            results.push(json!({
                "ruleId": finding.property_name(),
                "level": "error",
                "message": message(&sentences.join("\n")),
                "locations": [{"physicalLocation": location}],
                "codeFlows": [{"threadFlows": [{"locations": flow_steps(program, finding)}]}],
            }));
        }
        results
    }
}
