//! The syntax of a GraphML 1.0 witness: its keys, its header, and a line for each node and edge.

use super::origin::{Origin, PRODUCER};
use super::xml::{Attributes, Document};
use std::io;

const NAMESPACES: Attributes = &[
    ("xmlns", "http://graphml.graphdrawing.org/xmlns"),
    ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"),
];

const HEADER_KEYS: [&str; 8] = [
    "witness-type",
    "sourcecodelang",
    "producer",
    "specification",
    "programfile",
    "programhash",
    "architecture",
    "creationtime",
];

/// The keys of one type for one kind of element.
struct Keys {
    owner: &'static str,
    ty: &'static str,
    names: &'static [&'static str],
}

const KEYS: [Keys; 6] = [
    Keys {
        owner: "graph",
        ty: "string",
        names: &HEADER_KEYS,
    },
    Keys {
        owner: "node",
        ty: "boolean",
        names: &["entry", "violation", "sink", "cyclehead"],
    },
    Keys {
        owner: "node",
        ty: "string",
        names: &["invariant", "invariant.scope"],
    },
    Keys {
        owner: "edge",
        ty: "int",
        names: &["startline", "startoffset"],
    },
    Keys {
        owner: "edge",
        ty: "string",
        names: &[
            "assumption",
            "assumption.resultfunction",
            "assumption.scope",
            "enterFunction",
            "originfile",
        ],
    },
    Keys {
        owner: "edge",
        ty: "boolean",
        names: &["enterLoopHead"],
    },
];

/// The guards that tie an edge to the source.
pub(super) type Place = Vec<(&'static str, String)>;

/// A witness automaton that is being written.
pub(super) struct Automaton {
    xml: Document,
}

impl Automaton {
    pub fn new(origin: &Origin, kind: &str, specification: &str) -> io::Result<Automaton> {
        let mut xml = Document::new(None);
        xml.open("graphml", NAMESPACES)?;
        xml.end_line();

        for keys in &KEYS {
            declare(&mut xml, keys)?;
        }

        xml.open("graph", &[("edgedefault", "directed")])?;
        xml.end_line();

        let (path, hash) = origin.main_file();
        let values = [
            kind,
            "C",
            PRODUCER,
            specification,
            path,
            hash,
            origin.architecture(),
            &origin.created,
        ];
        for (key, value) in HEADER_KEYS.into_iter().zip(values) {
            xml.leaf("data", &[("key", key)], value)?;
            xml.end_line();
        }
        Ok(Automaton { xml })
    }

    pub fn node(&mut self, id: &str, data: Attributes) -> io::Result<()> {
        self.record("node", &[("id", id)], data)
    }

    pub fn edge(
        &mut self,
        source: &str,
        target: &str,
        place: &Place,
        data: Attributes,
    ) -> io::Result<()> {
        let guards = place.iter().map(|(key, value)| (*key, value.as_str()));
        let data: Vec<_> = guards.chain(data.iter().copied()).collect();
        self.record("edge", &[("source", source), ("target", target)], &data)
    }

    pub fn finish(mut self) -> io::Result<Vec<u8>> {
        for tag in ["graph", "graphml"] {
            self.xml.close(tag)?;
            self.xml.end_line();
        }
        Ok(self.xml.into_bytes())
    }

    fn record(&mut self, tag: &str, attributes: Attributes, data: Attributes) -> io::Result<()> {
        if data.is_empty() {
            self.xml.empty(tag, attributes)?;
        } else {
            self.xml.open(tag, attributes)?;
            for (key, value) in data {
                self.xml.leaf("data", &[("key", key)], value)?;
            }
            self.xml.close(tag)?;
        }

        self.xml.end_line();
        Ok(())
    }
}

fn declare(xml: &mut Document, keys: &Keys) -> io::Result<()> {
    for &name in keys.names {
        let attributes = [
            ("id", name),
            ("for", keys.owner),
            ("attr.name", name),
            ("attr.type", keys.ty),
        ];

        if keys.ty == "boolean" {
            xml.open("key", &attributes)?;
            xml.leaf("default", &[], "false")?;
            xml.close("key")?;
        } else {
            xml.empty("key", &attributes)?;
        }
        xml.end_line();
    }
    Ok(())
}
