//! Witnesses in the YAML format 2.0, or 2.1 where they are about termination.

use super::origin::Origin;
use super::{in_c, route, transition_invariants};
use crate::check::{Safety, Violation};
use crate::ir::{ErrorKind, ErrorSite, Span};
use crate::task::Property;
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
    #[serde(skip_serializing_if = "Option::is_none")]
    function: Option<DoubleQuoted<String>>,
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
        function: origin
            .program
            .linkage
            .function_at(span)
            .map(|name| DoubleQuoted(name.into())),
    }
}

fn document(
    origin: &Origin,
    entry_type: &'static str,
    property: &Property,
    content: Vec<impl Serialize>,
) -> Result<Vec<u8>> {
    let mut input_files = Vec::new();
    let mut input_file_hashes = BTreeMap::new();
    for (path, hash) in &origin.files {
        input_files.push(DoubleQuoted(path.as_str()));
        input_file_hashes.insert(path.as_str(), DoubleQuoted(hash.as_str()));
    }

    let specification = property.specification(&origin.task.entry);
    let version = if property.forbids(ErrorKind::Hang) {
        "2.1"
    } else {
        "2.0"
    };
    let metadata = Metadata {
        format_version: DoubleQuoted(version),
        uuid: Uuid::new_v4().to_string(),
        creation_time: DoubleQuoted(&origin.created),
        producer: Producer {
            name: "backwit",
            version: DoubleQuoted(env!("CARGO_PKG_VERSION")),
        },
        task: TaskRecord {
            input_files,
            input_file_hashes,
            specification: DoubleQuoted(&specification),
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
    fn segment(&mut self, action: &'static str, segment: route::Segment) -> Segment {
        let mut items = Vec::with_capacity(segment.avoid.len() + 1);
        for (site, claim) in segment.avoid {
            items.push(self.item("avoid", route::Waypoint::Return(site, claim)));
        }
        items.push(self.item(action, segment.follow));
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
            constraint: constraint_of(waypoint, self.error.kind),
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

fn constraint_of(waypoint: route::Waypoint, kind: ErrorKind) -> Option<Constraint> {
    // Version 2.1 has renamed it.
    let format_of_results = if kind == ErrorKind::Hang {
        "ext_c_expression"
    } else {
        "acsl_expression"
    };
    match waypoint {
        route::Waypoint::Return(_, claim) => Some(Constraint {
            value: SingleQuoted(claim),
            format: Some(format_of_results),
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

pub(crate) fn violation(origin: &Origin, violation: &Violation) -> Result<Vec<u8>> {
    let error = &origin.program.errors[violation.error];
    let (stem, cycle) = match error.kind {
        ErrorKind::Hang => route::lasso(origin, violation),
        _ => (route::route(origin, violation), Vec::new()),
    };

    let mut writer = RouteWriter {
        origin,
        error,
        locations: FxHashMap::default(),
    };
    let mut content = Vec::new();
    for (action, segments) in [("follow", stem), ("cycle", cycle)] {
        content.extend(
            segments
                .into_iter()
                .map(|segment| writer.segment(action, segment)),
        );
    }
    document(
        origin,
        "violation_sequence",
        &origin.task.property.violated_part(error.kind),
        content,
    )
}

pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> Result<Vec<u8>> {
    let program = origin.program;
    let item = |r#type, place, value, format| InvariantItem {
        invariant: Invariant {
            r#type,
            location: location(origin, place),
            value: DoubleQuoted(value),
            format,
        },
    };

    // The turns of a `do` or of a `goto` do not start at a test, where a loop invariant would hold.
    let mut content = Vec::new();
    for (keyword, value) in in_c(&safety.invariants, true) {
        content.extend(match program.linkage.loops.get(&keyword) {
            Some(site) if site.is_tested_first => {
                Some(item("loop_invariant", keyword, value, "c_expression"))
            }
            site => site
                .and_then(|site| site.first_statement)
                .map(|first| item("location_invariant", first, value, "c_expression")),
        });
    }

    // Where a loop may be fed for ever, a rank may rise in the turns that read.
    let counts_all_turns = program
        .termination
        .as_ref()
        .is_some_and(|own| !own.allows_fed_loops);
    for (keyword, value) in transition_invariants(&safety.ranks) {
        if counts_all_turns
            && program
                .linkage
                .loops
                .get(&keyword)
                .is_some_and(|site| site.is_tested_first)
        {
            content.push(item(
                "loop_transition_invariant",
                keyword,
                value,
                "ext_c_expression",
            ));
        }
    }
    document(origin, "invariant_set", &origin.task.property, content)
}
