//! A witness as it was written, in a form that serves both formats: an automaton over
//! places in the source.

use super::arguments::GivenValues;
use crate::output::witness::sha256;
use crate::task::{self, DataModel, Property, Task};
use anyhow::{Result, bail};
use sha1::{Digest, Sha1};
use std::path::Path;

const FORMER_ERROR_FUNCTION: &str = "__VERIFIER_error";

/// A text of the witness, and the line of the witness on which it stands.
#[derive(Clone, Default)]
pub(super) struct Stated {
    pub text: String,
    pub line: usize,
}

impl Stated {
    fn place(&self, witness: &Path) -> String {
        format!("{}:{}", witness.display(), self.line)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Plain,
    Sink,
    Violation,
    /// A run that never ends comes to it again and again.
    CycleHead,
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
    /// Without an offset, its way is that of an operand of `&&` or `||`, if its line has any.
    pub means_operand: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    BeforeStatement,
    /// Of a loop.
    BeforeTest,
    /// Where the turns of a loop start, which for a `do` is not its test.
    AtLoopHead,
}

pub(super) struct Invariant {
    pub text: String,
    pub holds: Holds,
    /// The first of these at which there is such a place counts.
    pub places: Vec<Edge>,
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
    /// What it says of the arguments, once that has been taken out of its first edge.
    pub given: GivenValues,
    /// If it is a correctness witness.
    pub invariants: Option<Vec<Invariant>>,
    /// Its invariants may be meant for some visits of their places only.
    pub has_contexts: bool,
}

impl Document {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.nodes.iter().flat_map(|node| &node.edges)
    }

    /// The task of the given files with the property, data model and entry of this witness, read
    /// from `path`.
    pub fn task(&self, path: &Path, mut task: Task) -> Result<Task> {
        let mut contents = Vec::new();
        for file in &task.files {
            contents.push(task::read_bytes(file)?);
        }
        self.check_hashes(path, &task, &contents)?;

        let Ok(data_model) = self.data_model.text.parse::<DataModel>() else {
            bail!(
                "{}: unknown data model `{}`",
                self.data_model.place(path),
                self.data_model.text
            );
        };
        task.data_model = data_model;

        let mut specification: String = self.specification.text.lines().map(in_full).collect();
        task.entry = entry_function(&specification).unwrap_or("main").into();
        specification = specification.replace(&format!("init({}(", task.entry), "init(main(");

        // ESBMC states the competition's former error function whatever it has checked.
        let has_former_function = contents
            .iter()
            .any(|bytes| String::from_utf8_lossy(bytes).contains(FORMER_ERROR_FUNCTION));
        if !has_former_function {
            specification = specification.replace(FORMER_ERROR_FUNCTION, "reach_error");
        }

        let Ok(property) = Property::parse(&specification, path) else {
            bail!(
                "{}: `{}` is not a property",
                self.specification.place(path),
                self.specification.text
            );
        };
        task.property = property;
        Ok(task)
    }

    /// Fails unless the witness is for the task's files, which have these contents.
    fn check_hashes(&self, path: &Path, task: &Task, contents: &[Vec<u8>]) -> Result<()> {
        if let Some(hash) = self.hashes.first()
            && !contents.iter().any(|bytes| self.has_hash_of(bytes))
        {
            bail!(
                "{}: the witness is for another file: this is neither the SHA-256 nor the SHA-1 of {}",
                hash.place(path),
                task.files[0].display()
            );
        }

        if let Some(surplus) = self.hashes.get(task.files.len()) {
            bail!(
                "{}: the witness is for {} files; name them all",
                surplus.place(path),
                self.hashes.len()
            );
        }
        Ok(())
    }

    fn has_hash_of(&self, bytes: &[u8]) -> bool {
        let older: String = Sha1::digest(bytes)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let digests = [sha256(bytes), older];
        let mut stated = self.hashes.iter();
        stated.any(|hash| {
            digests
                .iter()
                .any(|digest| hash.text.eq_ignore_ascii_case(digest))
        })
    }
}

/// A line of a specification as a property file has it: a witness may give the bare formula.
fn in_full(line: &str) -> String {
    let line = line.trim();
    if line.starts_with(['G', 'F']) {
        format!("CHECK( init(main()), LTL({line}) )\n")
    } else {
        format!("{line}\n")
    }
}

fn entry_function(specification: &str) -> Option<&str> {
    let (_, call) = specification.split_once("init(")?;
    let (name, _) = call.split_once('(')?;
    Some(name.trim())
}
