//! Reads violation witnesses in YAML, format 2.0. The waypoints to follow become a chain.

use super::document::{Document, Edge, Node, Role, Stated};
use crate::task::parse_yaml;
use anyhow::{Result, bail};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

#[derive(Deserialize)]
struct Entry {
    entry_type: String,
    metadata: Metadata,
    content: Vec<Item>,
}

#[derive(Deserialize)]
struct Metadata {
    task: Origin,
}

#[derive(Deserialize)]
struct Origin {
    input_file_hashes: BTreeMap<String, String>,
    specification: String,
    data_model: String,
}

/// A segment, or an invariant of a correctness witness.
#[derive(Deserialize)]
struct Item {
    #[serde(default)]
    segment: Vec<Wrapped>,
}

#[derive(Deserialize)]
struct Wrapped {
    waypoint: Waypoint,
}

#[derive(Deserialize)]
struct Waypoint {
    r#type: Kind,
    action: Action,
    location: Location,
    constraint: Option<Constraint>,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Assumption,
    Branching,
    FunctionEnter,
    FunctionReturn,
    Target,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Action {
    Follow,
    Avoid,
    Cycle,
}

#[derive(Deserialize)]
struct Location {
    line: usize,
    column: Option<usize>,
}

#[derive(Deserialize)]
struct Constraint {
    value: String,
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Document> {
    let line_of = |key: &str| 1 + text.lines().position(|line| line.contains(key)).unwrap_or(0);
    let entries: Vec<Entry> = parse_yaml(text, path)?;
    let Some(entry) = entries.into_iter().find(|entry| entry.entry_type == "violation_sequence") else {
        let line = line_of("entry_type");
        bail!("{}:{line}: there is no `violation_sequence`; only violation witnesses are checked", path.display());
    };
    let waypoints = entry.content.into_iter().flat_map(|item| item.segment).map(|wrapped| wrapped.waypoint);
    let followed: Vec<Waypoint> = waypoints.filter(|waypoint| waypoint.action != Action::Avoid).collect();
    if followed.iter().position(|waypoint| waypoint.r#type == Kind::Target).map(|at| at + 1) != Some(followed.len()) {
        bail!("{}:{}: the last waypoint, and no other, must be a target", path.display(), line_of("content"));
    }
    let node = |(waypoint, to): (Waypoint, usize)| {
        let states_values = matches!(waypoint.r#type, Kind::Assumption | Kind::FunctionReturn);
        let edge = Edge {
            to,
            line: Some(waypoint.location.line),
            column: waypoint.location.column,
            assumption: waypoint.constraint.filter(|_| states_values).map(|constraint| constraint.value),
            holds_before: waypoint.r#type == Kind::Assumption,
            is_target: waypoint.r#type == Kind::Target,
            ..Edge::default()
        };
        Node { role: Role::Plain, edges: vec![edge] }
    };
    let last = Node { role: Role::Violation, edges: Vec::new() };
    let stated = |key: &str, text: String| Stated { text, line: line_of(key) };
    let origin = entry.metadata.task;
    Ok(Document {
        specification: stated("specification", origin.specification),
        data_model: stated("data_model", origin.data_model),
        hashes: origin.input_file_hashes.into_values().map(|hash| stated("input_file_hashes", hash)).collect(),
        nodes: followed.into_iter().zip(1..).map(node).chain([last]).collect(),
        entry: 0,
    })
}
