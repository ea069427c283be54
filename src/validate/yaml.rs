//! Reads witnesses in YAML, formats 2.0 and 2.1. The waypoints to follow become a chain, and
//! those to avoid lead to a sink.

use super::assumption;
use super::document::{Document, Edge, Holds, Invariant, Node, Role, Stated, Way};
use crate::task::parse_yaml;
use anyhow::{Error, Result, anyhow};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

/// The number of the one sink. The chain starts at the next node.
const SINK: usize = 0;
const VIOLATION: &str = "violation_sequence";
const CORRECTNESS: &str = "invariant_set";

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
    invariant: Option<StatedInvariant>,
}

#[derive(Deserialize)]
struct StatedInvariant {
    r#type: String,
    location: Location,
    value: String,
}

impl Location {
    fn edge(self, to: usize) -> Edge {
        Edge {
            to,
            file: self.file_name,
            line: Some(self.line),
            column: self.column,
            ..Edge::default()
        }
    }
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
    let file = File { text, path };
    let entry = file.entry()?;

    let mut nodes = Vec::new();
    let mut invariants = None;
    if entry.entry_type == VIOLATION {
        let segments = entry.content.into_iter().flat_map(|item| item.segment);
        nodes = file.chain(segments.map(|item| item.waypoint).collect())?;
    } else {
        let stated = entry.content.into_iter().filter_map(|item| item.invariant);
        invariants = Some(
            stated
                .map(|own| file.invariant(own))
                .collect::<Result<_>>()?,
        );
    }

    let origin = entry.metadata.task;
    let hashes = origin.input_file_hashes.into_values();
    Ok(Document {
        specification: file.stated("specification", origin.specification),
        data_model: file.stated("data_model", origin.data_model),
        hashes: hashes
            .map(|hash| file.stated("input_file_hashes", hash))
            .collect(),
        nodes,
        entry: SINK + 1,
        has_waypoints: true,
        invariants,
        has_contexts: false,
        given: Default::default(),
    })
}

fn ends_at_only_target(waypoints: &[Waypoint]) -> bool {
    let Some((last, earlier)) = waypoints.split_last() else {
        return false;
    };
    let is_target = |waypoint: &Waypoint| waypoint.r#type == Kind::Target;

    is_target(last) && last.action != Action::Avoid && !earlier.iter().any(is_target)
}

struct File<'a> {
    text: &'a str,
    path: &'a Path,
}

impl File<'_> {
    /// The parser keeps no places, so this is the first line with the key, or else the first line.
    fn line_of(&self, key: &str) -> usize {
        let index = self.text.lines().position(|line| line.contains(key));
        index.unwrap_or(0) + 1
    }

    fn stated(&self, key: &str, text: String) -> Stated {
        let line = self.line_of(key);
        Stated { text, line }
    }

    fn malformed(&self, key: &str, cause: &str) -> Error {
        anyhow!("{}:{}: {cause}", self.path.display(), self.line_of(key))
    }

    fn entry(&self) -> Result<Entry> {
        let entries: Vec<Entry> = parse_yaml(self.text, self.path).map_err(|problem| {
            if self.text.contains("entry_type") {
                problem
            } else {
                anyhow!("{problem}; this is neither a GraphML nor a YAML witness")
            }
        })?;

        let cause = format!("there is neither a `{VIOLATION}` nor an `{CORRECTNESS}`");
        let mut known = entries
            .into_iter()
            .filter(|entry| [VIOLATION, CORRECTNESS].contains(&&*entry.entry_type));
        let mut first = known
            .next()
            .ok_or_else(|| self.malformed("entry_type", &cause))?;
        if first.entry_type == CORRECTNESS {
            first.content.extend(known.flat_map(|entry| entry.content));
        }
        Ok(first)
    }

    fn invariant(&self, stated: StatedInvariant) -> Result<Invariant> {
        let holds = match stated.r#type.as_str() {
            "loop_invariant" | "loop_transition_invariant" => Holds::BeforeTest,
            "location_invariant" | "location_transition_invariant" => Holds::BeforeStatement,
            other => {
                return Err(self.malformed(other, &format!("`{other}` is not a type of invariant")));
            }
        };
        Ok(Invariant {
            text: stated.value,
            holds,
            places: vec![stated.location.edge(0)],
        })
    }

    /// The sink, a node for each segment and, unless the last segments are a cycle, the violation node.
    fn chain(&self, waypoints: Vec<Waypoint>) -> Result<Vec<Node>> {
        let ends = waypoints
            .iter()
            .filter(|waypoint| waypoint.action != Action::Avoid);
        let cycle_start = ends
            .clone()
            .position(|waypoint| waypoint.action == Action::Cycle);
        if let Some(start) = cycle_start {
            let is_cycle = |waypoint: &Waypoint| waypoint.action == Action::Cycle;
            if !ends.skip(start).all(is_cycle)
                || waypoints.iter().any(|own| own.r#type == Kind::Target)
            {
                return Err(self.malformed(
                    "cycle",
                    "a cycle has to come last, and there is then no target",
                ));
            }
        } else if !ends_at_only_target(&waypoints) {
            return Err(self.malformed(
                "content",
                "the last waypoint, and no other, must be a target",
            ));
        }

        let mut nodes = vec![Node {
            role: Role::Sink,
            edges: Vec::new(),
        }];

        let mut edges = Vec::new();
        for waypoint in waypoints {
            if waypoint.action == Action::Avoid {
                edges.push(self.edge(waypoint, SINK)?);
                continue;
            }

            // Any other waypoint ends its segment, and leads to the next.
            edges.push(self.edge(waypoint, nodes.len() + 1)?);
            nodes.push(Node {
                role: Role::Plain,
                edges: std::mem::take(&mut edges),
            });
        }

        match cycle_start.map(|start| SINK + 1 + start) {
            Some(head) => {
                nodes[head].role = Role::CycleHead;
                if let Some(last) = nodes.last_mut().and_then(|node| node.edges.last_mut()) {
                    last.to = head;
                }
            }
            None => nodes.push(Node {
                role: Role::Violation,
                edges,
            }),
        }
        Ok(nodes)
    }

    fn edge(&self, waypoint: Waypoint, to: usize) -> Result<Edge> {
        let mut edge = waypoint.location.edge(to);

        let value = waypoint.constraint.map(|constraint| constraint.value);
        match waypoint.r#type {
            Kind::Assumption => {
                edge.assumption = value;
                edge.holds_before = true;
            }
            Kind::Branching => edge.way = Some(self.way(value.unwrap_or_default().trim())?),
            Kind::FunctionEnter => edge.enters = Some(String::new()),
            Kind::FunctionReturn => edge.assumption = value,
            Kind::Target => edge.is_target = true,
        }
        Ok(edge)
    }

    fn way(&self, value: &str) -> Result<Way> {
        match value {
            "true" | "True" => return Ok(Way::Truth(true)),
            "false" | "False" => return Ok(Way::Truth(false)),
            "default" => return Ok(Way::Default),
            _ => {}
        }

        let Some(number) = assumption::integer(&value.to_ascii_lowercase()) else {
            let cause = format!("`{value}` is not the value of a branch");
            return Err(self.malformed(value, &cause));
        };
        Ok(Way::Case(number))
    }
}
