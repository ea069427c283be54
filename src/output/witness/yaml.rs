//! Witnesses in the YAML format 2.0.

use super::origin::Origin;
use super::{loop_invariants, route};
use crate::check::{Safety, Violation};
use crate::ir::{ErrorKind, ErrorSite, Span};
use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_saphyr::{DoubleQuoted, SingleQuoted};
use std::collections::BTreeMap;
use uuid::Uuid;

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
    let mut input_files = Vec::new();
    let mut input_file_hashes = BTreeMap::new();
    for (path, hash) in &origin.files {
        input_files.push(DoubleQuoted(path.as_str()));
        input_file_hashes.insert(path.as_str(), DoubleQuoted(hash.as_str()));
    }

    let metadata = Metadata {
        format_version: DoubleQuoted("2.0"),
        uuid: Uuid::new_v4().to_string(),
        creation_time: DoubleQuoted(&origin.created),
        producer: Producer {
            name: "backwit",
            version: DoubleQuoted(env!("CARGO_PKG_VERSION")),
        },
        task: TaskRecord {
            input_files,
            input_file_hashes,
            specification: DoubleQuoted(specification),
            data_model: origin.data_model().name(),
            language: "C",
        },
    };

    let entries = vec![Entry {
        entry_type,
        metadata,
        content,
    }];
    Ok(serde_saphyr::to_string(&entries)?.into_bytes())
}

/// Puts a route to `error` into the format's terms.
struct RouteWriter<'a> {
    origin: &'a Origin<'a>,
    error: &'a ErrorSite,
    /// A route may pass one place many times.
    locations: FxHashMap<Span, Location>,
}

impl RouteWriter<'_> {
    fn segment(&mut self, segment: route::Segment) -> Segment {
        let mut items = Vec::with_capacity(segment.avoid.len() + 1);
        for (site, claim) in segment.avoid {
            items.push(self.item("avoid", route::Waypoint::Return(site, claim)));
        }
        items.push(self.item("follow", segment.follow));
        Segment { segment: items }
    }

    fn item(&mut self, action: &'static str, waypoint: route::Waypoint) -> SegmentItem {
        let span = self.span_of(&waypoint);
        let known = self.locations.entry(span);
        let location = known.or_insert_with(|| location(self.origin, span));

        let waypoint = Waypoint {
            r#type: type_of(&waypoint),
            action,
            location: location.clone(),
            constraint: constraint_of(waypoint),
        };
        SegmentItem { waypoint }
    }

    fn span_of(&self, waypoint: &route::Waypoint) -> Span {
        match *waypoint {
            route::Waypoint::Return(site, _) => self.origin.program.sites[site].span.last(),
            route::Waypoint::Assumption(statement, _) => statement,
            route::Waypoint::Branch(keyword, _) => keyword,
            // A target has to be the start of a statement or of a full expression.
            route::Waypoint::Target if self.error.kind == ErrorKind::Call => self.error.span,
            route::Waypoint::Target => self.error.statement,
        }
    }
}

fn type_of(waypoint: &route::Waypoint) -> &'static str {
    match waypoint {
        route::Waypoint::Return(..) => "function_return",
        route::Waypoint::Assumption(..) => "assumption",
        route::Waypoint::Branch(..) => "branching",
        route::Waypoint::Target => "target",
    }
}

fn constraint_of(waypoint: route::Waypoint) -> Option<Constraint> {
    match waypoint {
        route::Waypoint::Return(_, claim) => Some(Constraint {
            value: SingleQuoted(claim),
            format: Some("acsl_expression"),
        }),
        route::Waypoint::Assumption(_, facts) => Some(Constraint {
            value: SingleQuoted(conjunction(&facts)),
            format: Some("c_expression"),
        }),
        route::Waypoint::Branch(_, truth) => Some(Constraint {
            value: SingleQuoted(truth.to_string()),
            format: None,
        }),
        route::Waypoint::Target => None,
    }
}

fn conjunction(facts: &[String]) -> String {
    if facts.is_empty() {
        "1".into()
    } else {
        facts.join(" && ")
    }
}

/// `None` if the run has too many inputs.
pub(crate) fn violation(origin: &Origin, violation: &Violation) -> Result<Option<Vec<u8>>> {
    let error = &origin.program.errors[violation.error];
    let Some(route) = route::route(origin, violation) else {
        return Ok(None);
    };

    let mut writer = RouteWriter {
        origin,
        error,
        locations: FxHashMap::default(),
    };
    let mut content = Vec::new();
    for segment in route {
        content.push(writer.segment(segment));
    }

    let property = origin.task.property.violated_part(error.kind);
    let specification = property.specification(&origin.task.entry);
    document(origin, "violation_sequence", &specification, content).map(Some)
}

pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    for (keyword, value) in loop_invariants(safety, true) {
        let invariant = Invariant {
            r#type: "loop_invariant",
            location: location(origin, keyword),
            value: DoubleQuoted(value),
            format: "c_expression",
        };
        content.push(InvariantItem { invariant });
    }

    let specification = origin.task.property.specification(&origin.task.entry);
    document(origin, "invariant_set", &specification, content)
}
