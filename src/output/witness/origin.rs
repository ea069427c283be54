//! What every witness says about its task.

use crate::check::Subject;
use crate::frontend::Source;
use crate::ir::{Program, Span};
use crate::task::{self, DataModel, Task};
use anyhow::Result;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

pub(super) const PRODUCER: &str = concat!("backwit ", env!("CARGO_PKG_VERSION"));

pub(crate) struct Origin<'a> {
    pub(super) task: &'a Task,
    pub(super) source: &'a Source,
    pub(super) program: &'a Program,
    /// The path and the SHA-256 of each of the task's files.
    pub(super) files: Vec<(String, String)>,
    pub(super) created: String,
}

impl<'a> Origin<'a> {
    pub fn new(subject: &'a Subject) -> Result<Origin<'a>> {
        let task = subject.task();

        let mut files = Vec::new();
        for path in &task.files {
            let hash = sha256(&task::read_bytes(path)?);
            files.push((path.display().to_string(), hash));
        }

        Ok(Origin {
            task,
            source: &subject.source,
            program: &subject.models.program,
            files,
            created: Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string(),
        })
    }

    /// The path and hash for formats that know only one file.
    pub(super) fn main_file(&self) -> (&str, &str) {
        match self.files.first() {
            Some((path, hash)) => (path, hash),
            None => ("", ""),
        }
    }

    pub(super) fn path_of(&self, span: Span) -> String {
        self.program.sources.file(span).path.display().to_string()
    }

    /// A flag for the compiler may override the task's.
    pub(super) fn data_model(&self) -> DataModel {
        if self.program.pointer.bits() == 32 {
            DataModel::Ilp32
        } else {
            DataModel::Lp64
        }
    }

    pub(super) fn architecture(&self) -> &'static str {
        match self.data_model() {
            DataModel::Ilp32 => "32bit",
            DataModel::Lp64 => "64bit",
        }
    }
}

/// In hexadecimal, as witnesses state it.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    let digest = Sha256::digest(bytes);
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}
