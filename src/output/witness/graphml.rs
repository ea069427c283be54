//! GraphML 1.0 witnesses. A violation is a chain with an edge for each input, and a last edge to the error.

use super::chain::{self, Chain};
use super::xml::{Attributes, Document};
use super::{Origin, PRODUCER, WitnessStyle, loop_invariants};
use crate::check::{Safety, Violation};
use crate::ir::{Definition, ErrorKind, Function, Span};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io;

/// What a key is for, its type, and the keys of that kind.
const KEYS: [(&str, &str, &[&str]); 6] = [
    (
        "graph",
        "string",
        &[
            "witness-type",
            "sourcecodelang",
            "producer",
            "specification",
            "programfile",
            "programhash",
            "architecture",
            "creationtime",
        ],
    ),
    ("node", "boolean", &["entry", "violation", "sink"]),
    ("node", "string", &["invariant", "invariant.scope"]),
    ("edge", "int", &["startline", "startoffset"]),
    (
        "edge",
        "string",
        &[
            "assumption",
            "assumption.resultfunction",
            "enterFunction",
            "originfile",
        ],
    ),
    ("edge", "boolean", &["enterLoopHead"]),
];

/// A witness automaton that is being written.
struct Graph(Document);

impl Graph {
    fn new(origin: &Origin, kind: &str, specification: &str) -> io::Result<Graph> {
        let mut xml = Document::new(None);
        let namespaces = [
            ("xmlns", "http://graphml.graphdrawing.org/xmlns"),
            ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"),
        ];
        xml.open("graphml", &namespaces)?;
        xml.end_line();
        for (owner, ty, key) in KEYS
            .iter()
            .flat_map(|(owner, ty, keys)| keys.iter().map(|key| (*owner, *ty, *key)))
        {
            let attributes = [
                ("id", key),
                ("for", owner),
                ("attr.name", key),
                ("attr.type", ty),
            ];
            if ty == "boolean" {
                xml.open("key", &attributes)?;
                xml.leaf("default", &[], "false")?;
                xml.close("key")?;
            } else {
                xml.empty("key", &attributes)?;
            }
            xml.end_line();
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
        for (key, value) in KEYS[0].2.iter().zip(values) {
            xml.leaf("data", &[("key", key)], value)?;
            xml.end_line();
        }
        Ok(Graph(xml))
    }

    fn record(&mut self, tag: &str, attributes: Attributes, data: Attributes) -> io::Result<()> {
        if data.is_empty() {
            self.0.empty(tag, attributes)?;
        } else {
            self.0.open(tag, attributes)?;
            data.iter()
                .try_for_each(|(key, value)| self.0.leaf("data", &[("key", key)], value))?;
            self.0.close(tag)?;
        }
        self.0.end_line();
        Ok(())
    }

    fn node(&mut self, id: &str, data: Attributes) -> io::Result<()> {
        self.record("node", &[("id", id)], data)
    }

    fn edge(
        &mut self,
        source: &str,
        target: &str,
        place: &Place,
        data: Attributes,
    ) -> io::Result<()> {
        let place = place.iter().map(|(key, value)| (*key, value.as_str()));
        let data: Vec<_> = place.chain(data.iter().copied()).collect();
        self.record("edge", &[("source", source), ("target", target)], &data)
    }

    fn finish(mut self) -> io::Result<Vec<u8>> {
        for tag in ["graph", "graphml"] {
            self.0.close(tag)?;
            self.0.end_line();
        }
        Ok(self.0.into_bytes())
    }
}

/// The guards that tie an edge to the source.
type Place = Vec<(&'static str, String)>;

fn line_of(origin: &Origin, span: Span) -> Place {
    let file = (span.file != 0).then(|| ("originfile", origin.path_of(span)));
    file.into_iter()
        .chain([("startline", origin.program.sources.line(span).to_string())])
        .collect()
}

fn start_of(origin: &Origin, span: Span) -> Place {
    let offset = origin
        .program
        .sources
        .file(span)
        .character_offset(span.start);
    [
        line_of(origin, span),
        vec![("startoffset", offset.to_string())],
    ]
    .concat()
}

/// `None` if the run has too many inputs.
pub(crate) fn violation(
    origin: &Origin,
    violation: &Violation,
    style: WitnessStyle,
) -> io::Result<Option<Vec<u8>>> {
    let (program, error) = (origin.program, &origin.program.errors[violation.error]);
    let script = chain::calls(&violation.script, program);
    let fold = if style == WitnessStyle::Guarded {
        Chain::replayable
    } else {
        Chain::new
    };
    let Some(chain) = fold(&script, &|read: crate::ir::Read| {
        &*program.sites[read.site].function
    }) else {
        return Ok(None);
    };
    let property = origin.task.property.violated_part(error.kind);
    let mut graph = Graph::new(
        origin,
        "violation_witness",
        &property.specification(&origin.task.entry),
    )?;

    let states = chain.reads.len() + usize::from(chain.cycle_start.is_none());
    let state = |index: usize| {
        format!(
            "q{}",
            chain
                .cycle_start
                .filter(|_| index == states)
                .unwrap_or(index)
        )
    };
    let is_guarded = style == WitnessStyle::Guarded
        && chain.is_complete
        && chain.reads.len() <= chain::MOST_REPLAYABLE;
    let guarded_functions: BTreeSet<&str> = program
        .sites
        .iter()
        .filter(|site| is_guarded && !site.is_parameter)
        .map(|site| &*site.function)
        .collect();
    graph.node(&state(0), &[("entry", "true")])?;
    (1..states).try_for_each(|index| graph.node(&state(index), &[]))?;
    graph.node("error", &[("violation", "true")])?;
    if !guarded_functions.is_empty() {
        graph.node("sink", &[("sink", "true")])?;
    }

    let mut places = FxHashMap::default();
    for (index, read) in chain.reads.iter().enumerate() {
        let site = &program.sites[read.site];
        let place = places
            .entry(read.site)
            .or_insert_with(|| start_of(origin, site.span));
        let assumption = format!("\\result == {};", chain::result_literal(site, read.value));
        let data = [
            ("assumption", assumption.as_str()),
            ("assumption.resultfunction", &site.function),
        ];
        graph.edge(&state(index), &state(index + 1), place, &data)?;
    }

    let has_body =
        error.kind == ErrorKind::Call && program.linkage.error_function != Definition::Missing;
    let entered = property
        .error_function
        .as_deref()
        .filter(|_| has_body)
        .map(|name| ("enterFunction", name));
    for index in chain.cycle_start.unwrap_or(states - 1)..states {
        graph.edge(
            &state(index),
            "error",
            &line_of(origin, error.span),
            entered.as_slice(),
        )?;
    }
    for function in guarded_functions {
        let data = [("assumption.resultfunction", function)];
        (0..states)
            .try_for_each(|index| graph.edge(&state(index), "sink", &Place::new(), &data))?;
    }
    graph.finish().map(Some)
}

/// An automaton that visits a state with the invariant at each loop head, and leaves it with the next step.
pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> io::Result<Vec<u8>> {
    let mut graph = Graph::new(
        origin,
        "correctness_witness",
        &origin.task.property.specification(&origin.task.entry),
    )?;
    graph.node("q0", &[("entry", "true")])?;
    for (index, (keyword, invariant)) in loop_invariants(safety, true).into_iter().enumerate() {
        let has_loop = |function: &&Function| {
            function
                .blocks
                .iter()
                .any(|block| block.loop_keyword == Some(keyword))
        };
        let Some(function) = origin.program.functions.iter().find(has_loop) else {
            continue;
        };
        let state = format!("loop{index}");
        graph.node(
            &state,
            &[
                ("invariant", &invariant),
                ("invariant.scope", &function.name),
            ],
        )?;
        graph.edge(
            "q0",
            &state,
            &start_of(origin, keyword),
            &[("enterLoopHead", "true")],
        )?;
        graph.edge(&state, "q0", &Place::new(), &[])?;
    }
    graph.finish()
}
