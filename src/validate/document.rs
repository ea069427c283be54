//! A violation witness as it was written, in a form that serves both formats: an automaton over places in the source.

use crate::task::{self, DataModel, Property, Task};
use anyhow::{Result, bail};
use std::path::Path;

/// A text of the witness, and the line of the witness on which it stands.
#[derive(Clone, Default)]
pub(super) struct Stated {
    pub text: String,
    pub line: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Plain,
    Sink,
    Violation,
}

/// Where a branch or a `switch` goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Truth(bool),
    Case(i128),
    Default,
}

#[derive(Clone, Default)]
pub(super) struct Edge {
    pub to: usize,
    pub file: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
    /// In characters from the start of the file.
    pub offset: Option<usize>,
    pub last_offset: Option<usize>,
    pub way: Option<Way>,
    /// The function that is called; in YAML it has no name.
    pub enters: Option<String>,
    /// The function whose result `\result` means.
    pub function: Option<String>,
    pub assumption: Option<String>,
    /// The assumption is about the state before the place, not after it.
    pub holds_before: bool,
    /// The place is that of the violation itself, not just the last one before it.
    pub is_target: bool,
}

#[derive(Clone, Default)]
pub(super) struct Node {
    pub role: Role,
    pub edges: Vec<Edge>,
}

pub(super) struct Document {
    pub specification: Stated,
    pub data_model: Stated,
    /// Of the program's files.
    pub hashes: Vec<Stated>,
    pub nodes: Vec<Node>,
    pub entry: usize,
    /// It was YAML: each node is a segment, whose edges to a sink are its waypoints to avoid.
    pub has_waypoints: bool,
}

impl Document {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.nodes.iter().flat_map(|node| &node.edges)
    }

    /// The task of the given files with the property, data model and entry of this witness, read from `path`.
    pub fn task(&self, path: &Path, mut task: Task) -> Result<Task> {
        let place = |stated: &Stated| format!("{}:{}", path.display(), stated.line);
        let contents: Vec<Vec<u8>> = task
            .files
            .iter()
            .map(|file| task::read_bytes(file))
            .collect::<Result<_>>()?;
        let is_listed = |bytes: &Vec<u8>| {
            let digest = crate::output::witness::sha256(bytes);
            self.hashes
                .iter()
                .any(|hash| hash.text.eq_ignore_ascii_case(&digest))
        };
        if let Some(hash) = self
            .hashes
            .first()
            .filter(|_| !contents.iter().any(is_listed))
        {
            bail!(
                "{}: the witness is for another file: this is not the SHA-256 of {}",
                place(hash),
                task.files[0].display()
            );
        }
        if let Some(hash) = self.hashes.get(task.files.len()) {
            bail!(
                "{}: the witness is for {} files; name them all",
                place(hash),
                self.hashes.len()
            );
        }
        let Ok(data_model) = self.data_model.text.parse::<DataModel>() else {
            bail!(
                "{}: unknown data model `{}`",
                place(&self.data_model),
                self.data_model.text
            );
        };
        task.data_model = data_model;
        let in_full = |line: &str| match line.trim() {
            line if line.starts_with(['G', 'F']) => format!("CHECK( init(main()), LTL({line}) )\n"),
            line => format!("{line}\n"),
        };
        let mut specification: String = self.specification.text.lines().map(in_full).collect();
        let entry = specification
            .split_once("init(")
            .and_then(|(_, rest)| rest.split_once('('));
        task.entry = entry.map_or("main", |(name, _)| name.trim()).into();
        specification = specification.replace(&format!("init({}(", task.entry), "init(main(");
        // ESBMC states the competition's former error function whatever it has checked.
        const FORMER: &str = "__VERIFIER_error";
        if !contents
            .iter()
            .any(|bytes| String::from_utf8_lossy(bytes).contains(FORMER))
        {
            specification = specification.replace(FORMER, "reach_error");
        }
        let Ok(property) = Property::parse(&specification, path) else {
            bail!(
                "{}: `{}` is not a property",
                place(&self.specification),
                self.specification.text
            );
        };
        task.property = property;
        Ok(task)
    }
}
