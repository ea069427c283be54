//! Reads witnesses in GraphML.

use super::document::{Document, Edge, Holds, Invariant, Node, Role, Stated, Way};
use super::xml::{Element, Elements, read_elements};
use crate::output::witness::graphml::ANY_RESULT;
use anyhow::{Error, Result, anyhow};
use rustc_hash::FxHashMap;
use std::fmt::Display;
use std::path::Path;

pub(super) fn parse(text: &str, path: &Path) -> Result<Document> {
    let mut line = 1;
    let elements =
        read_elements(text, &mut line).map_err(|problem| malformed(path, line, problem))?;
    let graph = Graph { elements, path };

    let kind = graph.required("witness-type")?;
    let nodes = graph.nodes()?;
    let invariants = match kind.text.as_str() {
        "violation_witness" => None,
        "correctness_witness" => Some(graph.invariants(&nodes)),
        other => {
            return Err(malformed(
                path,
                kind.line,
                format!("`{other}` is not a type of witness"),
            ));
        }
    };

    let entry = graph.entry()?;
    if invariants.is_none()
        && !nodes
            .iter()
            .any(|node| matches!(node.role, Role::Violation | Role::CycleHead))
    {
        return Err(graph.has("no violation node"));
    }

    Ok(Document {
        specification: graph.required("specification")?,
        data_model: graph.required("architecture")?,
        hashes: vec![graph.required("programhash")?],
        has_contexts: invariants
            .as_ref()
            .is_some_and(|own| nodes.len() > own.len() + 1),
        invariants,
        nodes,
        entry,
        has_waypoints: false,
        given: Default::default(),
    })
}

fn malformed(path: &Path, line: usize, cause: impl Display) -> Error {
    anyhow!("{}:{}: {cause}", path.display(), line.max(1))
}

fn role(node: &Element) -> Role {
    if node.has_flag("violation") {
        Role::Violation
    } else if node.has_flag("cyclehead") {
        Role::CycleHead
    } else if node.has_flag("sink") {
        Role::Sink
    } else {
        Role::Plain
    }
}

struct Graph<'a> {
    elements: Elements,
    path: &'a Path,
}

impl Graph<'_> {
    /// The error for a fault of the graph as a whole.
    fn has(&self, fault: &str) -> Error {
        let line = self.elements.graph.line;
        malformed(self.path, line, format!("the graph has {fault}"))
    }

    fn required(&self, key: &str) -> Result<Stated> {
        let value = self.elements.graph.data.get(key).cloned();
        value.ok_or_else(|| self.has(&format!("no `{key}`")))
    }

    fn entry(&self) -> Result<usize> {
        let nodes = &self.elements.nodes;
        let entries: Vec<usize> = (0..nodes.len())
            .filter(|&node| nodes[node].has_flag("entry"))
            .collect();

        match entries[..] {
            [entry] => Ok(entry),
            _ => Err(self.has(&format!("{} entry nodes instead of one", entries.len()))),
        }
    }

    fn nodes(&self) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let mut numbers = FxHashMap::default();
        for node in &self.elements.nodes {
            numbers.insert(node.ids[0].as_str(), nodes.len());
            nodes.push(Node {
                role: role(node),
                edges: Vec::new(),
            });
        }

        for edge in &self.elements.edges {
            let number = |id: &str| {
                let unknown =
                    || malformed(self.path, edge.line, format!("there is no node `{id}`"));
                numbers.get(id).copied().ok_or_else(unknown)
            };
            let from = number(&edge.ids[0])?;
            let to = number(&edge.ids[1])?;
            nodes[from].edges.push(self.edge(edge, to)?);
        }
        Ok(nodes)
    }

    /// Tools show the loop of a node on an edge that leaves it, or on one that leads to it.
    fn invariants(&self, nodes: &[Node]) -> Vec<Invariant> {
        let mut arriving = vec![Vec::new(); nodes.len()];
        for edge in nodes.iter().flat_map(|node| &node.edges) {
            arriving[edge.to].push(edge.clone());
        }

        let mut invariants = Vec::new();
        for ((element, node), arriving) in self.elements.nodes.iter().zip(nodes).zip(arriving) {
            if let Some(text) = element.text("invariant") {
                let places = [node.edges.clone(), arriving].concat();
                invariants.push(Invariant {
                    text,
                    holds: Holds::AtLoopHead,
                    places,
                });
            }
        }
        invariants
    }

    fn edge(&self, edge: &Element, to: usize) -> Result<Edge> {
        Ok(Edge {
            to,
            line: self.number(edge, "startline")?,
            offset: self.number(edge, "startoffset")?,
            last_offset: self.number(edge, "endoffset")?,
            file: edge.text("originfile"),
            way: self.way(edge)?,
            enters: edge.text("enterFunction"),
            function: edge.text("assumption.resultfunction"),
            assumption: edge.text("assumption").filter(|text| text != ANY_RESULT),
            ..Edge::default()
        })
    }

    fn number(&self, edge: &Element, key: &str) -> Result<Option<usize>> {
        let Some(value) = edge.data.get(key) else {
            return Ok(None);
        };
        let Ok(number) = value.text.parse() else {
            let cause = format!("`{key}` is not a number");
            return Err(malformed(self.path, value.line, cause));
        };
        Ok(Some(number))
    }

    fn way(&self, edge: &Element) -> Result<Option<Way>> {
        let Some(value) = edge.data.get("control") else {
            return Ok(None);
        };
        match value.text.as_str() {
            "condition-true" => Ok(Some(Way::Truth(true))),
            "condition-false" => Ok(Some(Way::Truth(false))),
            other => {
                let cause = format!("`{other}` is not a value of `control`");
                Err(malformed(self.path, value.line, cause))
            }
        }
    }
}
