//! Witnesses in the YAML format 2.0.

use super::{Origin, chain, loop_invariants};
use crate::confirm::{Safety, Violation};
use crate::ir::{ErrorKind, Span};
use anyhow::Result;
use serde::Serialize;
use serde_saphyr::{DoubleQuoted, SingleQuoted};
use std::collections::BTreeMap;

/// The format has no repetition, and a segment takes some 300 bytes.
const MOST_SEGMENTS: u128 = 50_000;

#[derive(Serialize)]
struct Entry<'a, T> {
    entry_type: &'static str,
    metadata: Metadata<'a>,
    content: Vec<T>,
}

#[derive(Serialize)]
struct Metadata<'a> {
    format_version: DoubleQuoted<&'static str>,
    uuid: String,
    creation_time: DoubleQuoted<&'a str>,
    producer: Producer,
    task: TaskRecord<'a>,
}

#[derive(Serialize)]
struct Producer {
    name: &'static str,
    version: DoubleQuoted<&'static str>,
}

#[derive(Serialize)]
struct TaskRecord<'a> {
    input_files: Vec<DoubleQuoted<&'a str>>,
    input_file_hashes: BTreeMap<&'a str, DoubleQuoted<&'a str>>,
    specification: DoubleQuoted<&'a str>,
    data_model: &'static str,
    language: &'static str,
}

#[derive(Serialize)]
struct Location {
    file_name: DoubleQuoted<String>,
    line: usize,
    column: usize,
}

#[derive(Serialize)]
struct Segment<'a> {
    segment: Vec<SegmentItem<'a>>,
}

#[derive(Serialize)]
struct SegmentItem<'a> {
    waypoint: Waypoint<'a>,
}

#[derive(Serialize)]
struct Waypoint<'a> {
    r#type: &'static str,
    action: &'static str,
    location: &'a Location,
    #[serde(skip_serializing_if = "Option::is_none")]
    constraint: Option<Constraint>,
}

#[derive(Serialize)]
struct Constraint {
    value: SingleQuoted<String>,
    format: &'static str,
}

#[derive(Serialize)]
struct InvariantItem {
    invariant: Invariant,
}

#[derive(Serialize)]
struct Invariant {
    r#type: &'static str,
    location: Location,
    value: DoubleQuoted<String>,
    format: &'static str,
}

fn location(origin: &Origin, span: Span) -> Location {
    let sources = &origin.program.sources;
    Location { file_name: DoubleQuoted(origin.path_of(span)), line: sources.line(span), column: sources.column(span) }
}

fn document(
    origin: &Origin,
    entry_type: &'static str,
    specification: &str,
    content: Vec<impl Serialize>,
) -> Result<Vec<u8>> {
    let metadata = Metadata {
        format_version: DoubleQuoted("2.0"),
        uuid: uuid::Uuid::new_v4().to_string(),
        creation_time: DoubleQuoted(&origin.created),
        producer: Producer { name: "backwit", version: DoubleQuoted(env!("CARGO_PKG_VERSION")) },
        task: TaskRecord {
            input_files: origin.files.iter().map(|(path, _)| DoubleQuoted(path.as_str())).collect(),
            input_file_hashes: origin
                .files
                .iter()
                .map(|(path, hash)| (path.as_str(), DoubleQuoted(hash.as_str())))
                .collect(),
            specification: DoubleQuoted(specification),
            data_model: origin.task.data_model.name(),
            language: "C",
        },
    };
    Ok(serde_saphyr::to_string(&vec![Entry { entry_type, metadata, content }])?.into_bytes())
}

/// `None` if the run has too many inputs.
pub(crate) fn violation(origin: &Origin, violation: &Violation) -> Result<Option<Vec<u8>>> {
    let (program, error) = (origin.program, &origin.program.errors[violation.error]);
    // ESBMC rejects a witness that constrains a result which nothing uses.
    let script = chain::calls(&violation.script, program).filter(|read| program.sites[read.site].result_used);
    if script.len() > MOST_SEGMENTS {
        return Ok(None);
    }
    let follow = |r#type, location, constraint| Segment {
        segment: vec![SegmentItem { waypoint: Waypoint { r#type, action: "follow", location, constraint } }],
    };
    let closing_parentheses = Vec::from_iter(program.sites.iter().map(|site| location(origin, site.span.last())));
    let returns = script.reads().map(|read| {
        let value =
            SingleQuoted(format!("\\result == {}", chain::result_literal(&program.sites[read.site], read.value)));
        let constraint = Constraint { value, format: "acsl_expression" };
        follow("function_return", &closing_parentheses[read.site.index()], Some(constraint))
    });
    // A target has to be the start of a statement or of a full expression.
    let target = location(origin, if error.kind == ErrorKind::Call { error.span } else { error.statement });
    let content = returns.chain([follow("target", &target, None)]).collect();
    let specification = origin.task.property.violated_part(error.kind).specification();
    document(origin, "violation_sequence", &specification, content).map(Some)
}

pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> Result<Vec<u8>> {
    let item = |(keyword, value)| InvariantItem {
        invariant: Invariant {
            r#type: "loop_invariant",
            location: location(origin, keyword),
            value: DoubleQuoted(value),
            format: "c_expression",
        },
    };
    let content = loop_invariants(safety, true).into_iter().map(item).collect();
    document(origin, "invariant_set", &origin.task.property.specification(), content)
}
