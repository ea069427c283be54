//! Witnesses: a verdict's evidence in the exchange formats of SV-COMP and Test-Comp.

mod chain;
mod folder;
pub(crate) mod graphml;
mod route;
pub(crate) mod test_suite;
mod xml;
pub(crate) mod yaml;

pub(crate) use folder::{OutputFolder, check_writable, harness_name, write_atomically};

use crate::check::{Safety, Subject};
use crate::frontend::Source;
use crate::ir::{Expr, Notation, Program, Script, Span, VarId};
use crate::task::{self, DataModel, Task};
use anyhow::Result;
use sha2::{Digest, Sha256};

pub(crate) const GRAPHML: &str = "witness.graphml";
pub(crate) const YAML: &str = "witness.yml";
const HARNESS: &str = "harness.c";
pub(crate) const TEST_SUITE: &str = "test-suite.zip";

const PRODUCER: &str = concat!("backwit ", env!("CARGO_PKG_VERSION"));

/// The shape of a GraphML violation witness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WitnessStyle {
    /// Any input call but the expected one leads to a sink, which keeps CPA-witness2test on the failing path.
    #[default]
    Guarded,
    /// A bare chain, for validators that reject sinks.
    Plain,
}

/// Whether a run has no GraphML witness, or one too long for validators.
pub(crate) fn is_unwieldy(script: &Script, program: &Program) -> bool {
    let folded = || chain::Chain::new(script, &|read| &*program.sites[read.site].function);
    script.len() > chain::MOST_REPLAYABLE as u128
        && folded().is_none_or(|chain| chain.reads.len() > chain::MOST_REPLAYABLE)
}

/// In hexadecimal, as witnesses state it.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// What every witness says about its task.
pub(crate) struct Origin<'a> {
    task: &'a Task,
    source: &'a Source,
    program: &'a Program,
    /// The path and the SHA-256 of each of the task's files.
    files: Vec<(String, String)>,
    created: String,
}

impl<'a> Origin<'a> {
    pub fn new(subject: &'a Subject) -> Result<Origin<'a>> {
        let task = subject.task();
        let describe = |path: &std::path::PathBuf| {
            Ok((path.display().to_string(), sha256(&task::read_bytes(path)?)))
        };
        let files = task.files.iter().map(describe).collect::<Result<_>>()?;
        let created = jiff::Timestamp::now()
            .strftime("%Y-%m-%dT%H:%M:%SZ")
            .to_string();
        Ok(Origin {
            task,
            source: &subject.source,
            program: &subject.models.program,
            files,
            created,
        })
    }

    /// The path and hash for formats that know only one file.
    fn main_file(&self) -> (&str, &str) {
        self.files
            .first()
            .map_or(("", ""), |(path, hash)| (path, hash))
    }

    fn path_of(&self, span: Span) -> String {
        self.program.sources.file(span).path.display().to_string()
    }

    /// A flag for the compiler may override the task's.
    fn data_model(&self) -> DataModel {
        if self.program.pointer.bits() == 32 {
            DataModel::Ilp32
        } else {
            DataModel::Lp64
        }
    }

    fn architecture(&self) -> &'static str {
        if self.data_model() == DataModel::Ilp32 {
            "32bit"
        } else {
            "64bit"
        }
    }
}

/// The invariants as C, by the keywords of their loops. Unless `exact`, they leave out casts and suffixes.
pub(crate) fn loop_invariants(safety: &Safety, exact: bool) -> Vec<(Span, String)> {
    let name = |var: VarId| {
        safety
            .vars
            .get(var.index())
            .and_then(|var| var.name.as_deref())
            .unwrap_or("?")
            .to_string()
    };
    let has_address = |invariant: &Expr| {
        invariant.contains(&|node| matches!(node, Expr::Address(..) | Expr::Offset(..)))
    };
    let writable = safety
        .invariants
        .iter()
        .filter(|(_, invariant)| !has_address(invariant));
    writable
        .map(|(keyword, invariant)| (*keyword, Notation { name: &name, exact }.show(invariant)))
        .collect()
}
