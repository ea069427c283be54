//! Collects the graph, the nodes and the edges of a GraphML file, each with its data as text.

use super::document::Stated;
use anyhow::{Result, anyhow, bail};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesEnd, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;

/// A node, an edge or the graph itself.
#[derive(Default)]
pub(super) struct Element {
    pub line: usize,
    /// Its identifier, or those of its source and its target.
    pub ids: Vec<String>,
    pub data: FxHashMap<String, Stated>,
}

impl Element {
    fn new(tag: &BytesStart, id_attributes: &[&str], line: usize) -> Result<Element> {
        let ids = id_attributes.iter().map(|name| attribute(tag, name));
        Ok(Element {
            line,
            ids: ids.collect::<Result<_>>()?,
            data: FxHashMap::default(),
        })
    }

    pub fn text(&self, key: &str) -> Option<String> {
        self.data.get(key).map(|value| value.text.clone())
    }

    pub fn has_flag(&self, key: &str) -> bool {
        self.data.get(key).is_some_and(|value| value.text == "true")
    }
}

#[derive(Default)]
pub(super) struct Elements {
    pub graph: Element,
    pub nodes: Vec<Element>,
    pub edges: Vec<Element>,
}

/// Keeps `line` at the line that has been reached, for the caller's error message.
pub(super) fn read_elements(text: &str, line: &mut usize) -> Result<Elements> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;

    let mut collector = Collector::default();
    let mut counted = 0;
    loop {
        let position = reader.buffer_position() as usize;
        let passed = text.as_bytes().get(counted..position).unwrap_or_default();
        *line += passed.iter().filter(|&&byte| byte == b'\n').count();
        counted = position;

        match reader.read_event()? {
            Event::Start(tag) => collector.start(&tag, *line)?,
            Event::End(tag) => collector.end(&tag),
            Event::Text(text) => collector.append(&text.xml10_content()),
            Event::CData(text) => collector.append(&text.xml10_content()),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                collector.append(&unescape(&reference)?);
            }
            Event::Eof if collector.depth > 0 => bail!("the file ends inside an element"),
            Event::Eof => return Ok(collector.all),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Collector {
    all: Elements,
    /// The node or edge that is being read.
    open: Option<Element>,
    /// The key and the value of the `data` element that is being read.
    datum: Option<(String, Stated)>,
    depth: usize,
}

impl Collector {
    fn start(&mut self, tag: &BytesStart, line: usize) -> Result<()> {
        match tag.local_name().as_ref() {
            name if self.depth == 0 && name != "graphml" => bail!("expected a `graphml` element"),
            "graph" => self.all.graph.line = line,
            "node" => self.open = Some(Element::new(tag, &["id"], line)?),
            "edge" => self.open = Some(Element::new(tag, &["source", "target"], line)?),
            "data" => {
                let key = attribute(tag, "key")?;
                let text = String::new();
                self.datum = Some((key, Stated { text, line }));
            }
            _ => {}
        }

        self.depth += 1;
        Ok(())
    }

    fn end(&mut self, tag: &BytesEnd) {
        match tag.local_name().as_ref() {
            "node" => self.all.nodes.extend(self.open.take()),
            "edge" => self.all.edges.extend(self.open.take()),
            "data" if let Some((key, mut value)) = self.datum.take() => {
                value.text = value.text.trim().into();
                let owner = self.open.as_mut().unwrap_or(&mut self.all.graph);
                owner.data.insert(key, value);
            }
            _ => {}
        }

        self.depth = self.depth.saturating_sub(1);
    }

    fn append(&mut self, content: &str) {
        if let Some((_, value)) = &mut self.datum {
            value.text += content;
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Result<String> {
    let Some(attribute) = tag.try_get_attribute(name)? else {
        return Err(anyhow!("the attribute `{name}` is missing"));
    };
    let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
    Ok(value.into_owned())
}
