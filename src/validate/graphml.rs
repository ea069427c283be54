//! Reads violation witnesses in GraphML.

use super::document::{Document, Edge, Node, Role, Stated, Way};
use anyhow::{Result, anyhow, bail};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;
use std::path::Path;

/// A node, an edge or the graph itself.
#[derive(Default)]
struct Element {
    line: usize,
    /// Its identifier, or those of its source and its target.
    ids: Vec<String>,
    data: FxHashMap<String, Stated>,
}

#[derive(Default)]
struct Elements {
    graph: Element,
    nodes: Vec<Element>,
    edges: Vec<Element>,
}

fn attribute(tag: &BytesStart, name: &str) -> Result<String> {
    let value = tag
        .try_get_attribute(name)?
        .ok_or_else(|| anyhow!("the attribute `{name}` is missing"))?;
    Ok(value
        .normalized_value(XmlVersion::Implicit1_0)?
        .into_owned())
}

/// Keeps `line` at the line that has been reached, for the caller's error message.
fn read_elements(text: &str, line: &mut usize) -> Result<Elements> {
    let (mut reader, mut all) = (Reader::from_str(text), Elements::default());
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut datum) = (None::<Element>, None::<(String, Stated)>);
    let (mut depth, mut counted) = (0usize, 0);
    loop {
        let position = reader.buffer_position() as usize;
        *line += text
            .as_bytes()
            .get(counted..position)
            .unwrap_or_default()
            .iter()
            .filter(|&&b| b == b'\n')
            .count();
        counted = position;
        let content = match reader.read_event()? {
            Event::Start(tag) => {
                let element = |names: &[&str]| -> Result<Element> {
                    let ids = names
                        .iter()
                        .map(|name| attribute(&tag, name))
                        .collect::<Result<_>>()?;
                    Ok(Element {
                        line: *line,
                        ids,
                        ..Element::default()
                    })
                };
                match tag.local_name().as_ref() {
                    name if depth == 0 && name != "graphml" => {
                        bail!("expected a `graphml` element")
                    }
                    "graph" => all.graph.line = *line,
                    "node" => open = Some(element(&["id"])?),
                    "edge" => open = Some(element(&["source", "target"])?),
                    "data" => {
                        datum = Some((
                            attribute(&tag, "key")?,
                            Stated {
                                text: String::new(),
                                line: *line,
                            },
                        ))
                    }
                    _ => {}
                }
                depth += 1;
                continue;
            }
            Event::End(tag) => {
                match tag.local_name().as_ref() {
                    "node" => all.nodes.extend(open.take()),
                    "edge" => all.edges.extend(open.take()),
                    "data" if let Some((key, Stated { text, line })) = datum.take() => {
                        let owner = open.as_mut().unwrap_or(&mut all.graph);
                        owner.data.insert(
                            key,
                            Stated {
                                text: text.trim().into(),
                                line,
                            },
                        );
                    }
                    _ => {}
                }
                depth = depth.saturating_sub(1);
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::CData(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(name) => {
                quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))?.into_owned()
            }
            Event::Eof if depth > 0 => bail!("the file ends inside an element"),
            Event::Eof => return Ok(all),
            _ => continue,
        };
        if let Some((_, stated)) = &mut datum {
            stated.text += &content;
        }
    }
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Document> {
    let malformed =
        |line: usize, cause: String| anyhow!("{}:{}: {cause}", path.display(), line.max(1));
    let mut line = 1;
    let Elements {
        graph,
        nodes: declared,
        edges,
    } = read_elements(text, &mut line).map_err(|problem| malformed(line, problem.to_string()))?;
    let required = |key: &str| {
        graph
            .data
            .get(key)
            .cloned()
            .ok_or_else(|| malformed(graph.line, format!("the graph has no `{key}`")))
    };
    let kind = required("witness-type")?;
    if kind.text != "violation_witness" {
        return Err(malformed(
            kind.line,
            format!(
                "this is a {}; only violation witnesses are checked",
                kind.text
            ),
        ));
    }
    let is = |node: &Element, flag: &str| {
        node.data
            .get(flag)
            .is_some_and(|value| value.text == "true")
    };
    let role = |node: &Element| match (is(node, "violation"), is(node, "sink")) {
        (true, _) => Role::Violation,
        (_, true) => Role::Sink,
        _ => Role::Plain,
    };
    let mut nodes: Vec<Node> = declared
        .iter()
        .map(|node| Node {
            role: role(node),
            edges: Vec::new(),
        })
        .collect();
    let numbers: FxHashMap<&str, usize> = declared
        .iter()
        .map(|node| node.ids[0].as_str())
        .zip(0..)
        .collect();
    for edge in &edges {
        let end = |id: &str| {
            numbers
                .get(id)
                .copied()
                .ok_or_else(|| malformed(edge.line, format!("there is no node `{id}`")))
        };
        let text = |key: &str| edge.data.get(key).map(|value| value.text.clone());
        let number = |key: &str| {
            let parse = |value: &Stated| {
                value
                    .text
                    .parse()
                    .map_err(|_| malformed(value.line, format!("`{key}` is not a number")))
            };
            edge.data.get(key).map(parse).transpose()
        };
        let way = |value: &Stated| match value.text.as_str() {
            "condition-true" => Ok(Way::Truth(true)),
            "condition-false" => Ok(Way::Truth(false)),
            other => Err(malformed(
                value.line,
                format!("`{other}` is not a value of `control`"),
            )),
        };
        nodes[end(&edge.ids[0])?].edges.push(Edge {
            to: end(&edge.ids[1])?,
            line: number("startline")?,
            offset: number("startoffset")?,
            last_offset: number("endoffset")?,
            file: text("originfile"),
            way: edge.data.get("control").map(way).transpose()?,
            enters: text("enterFunction"),
            function: text("assumption.resultfunction"),
            assumption: text("assumption"),
            ..Edge::default()
        });
    }
    let entries: Vec<usize> = (0..declared.len())
        .filter(|&node| is(&declared[node], "entry"))
        .collect();
    let [entry] = entries[..] else {
        return Err(malformed(
            graph.line,
            format!("the graph has {} entry nodes instead of one", entries.len()),
        ));
    };
    if !nodes.iter().any(|node| node.role == Role::Violation) {
        return Err(malformed(
            graph.line,
            "the graph has no violation node".into(),
        ));
    }
    Ok(Document {
        specification: required("specification")?,
        data_model: required("architecture")?,
        hashes: vec![required("programhash")?],
        nodes,
        entry,
        has_waypoints: false,
    })
}
