//! Witnesses in the YAML format 2.0.

use super::{Origin, loop_invariants, route};
use crate::check::{Safety, Violation};
use crate::ir::{ErrorKind, Span};
use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_saphyr::{DoubleQuoted, SingleQuoted};
use std::collections::BTreeMap;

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

#[derive(Clone, Serialize)]
struct Location {
    file_name: DoubleQuoted<String>,
    line: usize,
    column: usize,
}

#[derive(Serialize)]
struct Segment {
    segment: Vec<SegmentItem>,
}

#[derive(Serialize)]
struct SegmentItem {
    waypoint: Waypoint,
}

#[derive(Serialize)]
struct Waypoint {
    r#type: &'static str,
    action: &'static str,
    location: Location,
    #[serde(skip_serializing_if = "Option::is_none")]
    constraint: Option<Constraint>,
}

#[derive(Serialize)]
struct Constraint {
    value: SingleQuoted<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<&'static str>,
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
    Location {
        file_name: DoubleQuoted(origin.path_of(span)),
        line: sources.line(span),
        column: sources.column(span),
    }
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
        producer: Producer {
            name: "backwit",
            version: DoubleQuoted(env!("CARGO_PKG_VERSION")),
        },
        task: TaskRecord {
            input_files: origin
                .files
                .iter()
                .map(|(path, _)| DoubleQuoted(path.as_str()))
                .collect(),
            input_file_hashes: origin
                .files
                .iter()
                .map(|(path, hash)| (path.as_str(), DoubleQuoted(hash.as_str())))
                .collect(),
            specification: DoubleQuoted(specification),
            data_model: origin.data_model().name(),
            language: "C",
        },
    };
    Ok(serde_saphyr::to_string(&vec![Entry {
        entry_type,
        metadata,
        content,
    }])?
    .into_bytes())
}

/// `None` if the run has too many inputs.
pub(crate) fn violation(origin: &Origin, violation: &Violation) -> Result<Option<Vec<u8>>> {
    let (program, error) = (origin.program, &origin.program.errors[violation.error]);
    let Some(route) = route::route(origin, violation) else {
        return Ok(None);
    };
    let mut locations = FxHashMap::default();
    let mut item =
        |r#type, action, span: Span, constraint: Option<(String, Option<&'static str>)>| {
            let location = locations
                .entry(span)
                .or_insert_with(|| location(origin, span))
                .clone();
            let constraint = constraint.map(|(value, format)| Constraint {
                value: SingleQuoted(value),
                format,
            });
            SegmentItem {
                waypoint: Waypoint {
                    r#type,
                    action,
                    location,
                    constraint,
                },
            }
        };
    let mut item = |action, waypoint| match waypoint {
        route::Waypoint::Return(site, claim) => item(
            "function_return",
            action,
            program.sites[site].span.last(),
            Some((claim, Some("acsl_expression"))),
        ),
        route::Waypoint::Assumption(statement, facts) => {
            let value = if facts.is_empty() {
                "1".into()
            } else {
                facts.join(" && ")
            };
            item(
                "assumption",
                action,
                statement,
                Some((value, Some("c_expression"))),
            )
        }
        route::Waypoint::Branch(keyword, truth) => item(
            "branching",
            action,
            keyword,
            Some((truth.to_string(), None)),
        ),
        // A target has to be the start of a statement or of a full expression.
        route::Waypoint::Target => item(
            "target",
            action,
            if error.kind == ErrorKind::Call {
                error.span
            } else {
                error.statement
            },
            None,
        ),
    };
    let segment = |route::Segment { avoid, follow }| {
        let avoided = avoid
            .into_iter()
            .map(|(site, claim)| ("avoid", route::Waypoint::Return(site, claim)));
        Segment {
            segment: avoided
                .chain([("follow", follow)])
                .map(|(action, point)| item(action, point))
                .collect(),
        }
    };
    let content = route.into_iter().map(segment).collect();
    let specification = origin
        .task
        .property
        .violated_part(error.kind)
        .specification(&origin.task.entry);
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
    let content = loop_invariants(safety, true)
        .into_iter()
        .map(item)
        .collect();
    document(
        origin,
        "invariant_set",
        &origin.task.property.specification(&origin.task.entry),
        content,
    )
}
