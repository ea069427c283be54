//! Reads violation witnesses in YAML, format 2.0. The waypoints to follow become a chain, and those to avoid lead to a sink.

use super::assumption;
use super::document::{Document, Edge, Node, Role, Stated, Way};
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
    file_name: Option<String>,
    line: usize,
    column: Option<usize>,
}

#[derive(Deserialize)]
struct Constraint {
    value: String,
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Document> {
    let line_of = |key: &str| {
        1 + text
            .lines()
            .position(|line| line.contains(key))
            .unwrap_or(0)
    };
    let entries: Vec<Entry> =
        parse_yaml(text, path).map_err(|problem| match text.contains("entry_type") {
            true => problem,
            false => anyhow::anyhow!("{problem}; this is neither a GraphML nor a YAML witness"),
        })?;
    let Some(entry) = entries
        .into_iter()
        .find(|entry| entry.entry_type == "violation_sequence")
    else {
        let line = line_of("entry_type");
        bail!(
            "{}:{line}: there is no `violation_sequence`; only violation witnesses are checked",
            path.display()
        );
    };
    let waypoints = Vec::from_iter(
        entry
            .content
            .into_iter()
            .flat_map(|item| item.segment)
            .map(|item| item.waypoint),
    );
    let ends = waypoints
        .last()
        .is_some_and(|last| last.r#type == Kind::Target && last.action != Action::Avoid);
    if !ends
        || waypoints
            .iter()
            .filter(|waypoint| waypoint.r#type == Kind::Target)
            .count()
            > 1
    {
        bail!(
            "{}:{}: the last waypoint, and no other, must be a target",
            path.display(),
            line_of("content")
        );
    }
    const SINK: usize = 0;
    let mut nodes = vec![Node {
        role: Role::Sink,
        edges: Vec::new(),
    }];
    let mut edges = Vec::new();
    for Waypoint {
        r#type,
        action,
        location,
        constraint,
    } in waypoints
    {
        let value = constraint.map(|constraint| constraint.value);
        let way = match (r#type, value.as_deref().unwrap_or_default().trim()) {
            (Kind::Branching, "true" | "True") => Some(Way::Truth(true)),
            (Kind::Branching, "false" | "False") => Some(Way::Truth(false)),
            (Kind::Branching, "default") => Some(Way::Default),
            (Kind::Branching, other) => match assumption::integer(&other.to_ascii_lowercase()) {
                Some(number) => Some(Way::Case(number)),
                None => bail!(
                    "{}:{}: `{other}` is not the value of a branch",
                    path.display(),
                    line_of(other)
                ),
            },
            _ => None,
        };
        edges.push(Edge {
            to: if action == Action::Avoid {
                SINK
            } else {
                nodes.len() + 1
            },
            file: location.file_name,
            line: Some(location.line),
            column: location.column,
            way,
            enters: (r#type == Kind::FunctionEnter).then(String::new),
            assumption: value.filter(|_| matches!(r#type, Kind::Assumption | Kind::FunctionReturn)),
            holds_before: r#type == Kind::Assumption,
            is_target: r#type == Kind::Target,
            ..Edge::default()
        });
        if action != Action::Avoid {
            nodes.push(Node {
                role: Role::Plain,
                edges: std::mem::take(&mut edges),
            });
        }
    }
    nodes.push(Node {
        role: Role::Violation,
        edges,
    });
    let stated = |key: &str, text: String| Stated {
        text,
        line: line_of(key),
    };
    let origin = entry.metadata.task;
    Ok(Document {
        specification: stated("specification", origin.specification),
        data_model: stated("data_model", origin.data_model),
        hashes: origin
            .input_file_hashes
            .into_values()
            .map(|hash| stated("input_file_hashes", hash))
            .collect(),
        nodes,
        entry: SINK + 1,
        has_waypoints: true,
    })
}
