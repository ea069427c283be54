//! Temporary folders that are removed even if their owner is killed.

use super::registry::{dispose_of_folder, registry};
use std::fs::DirBuilder;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

const OWNER_ONLY: u32 = 0o700;

pub(crate) struct Scratch(PathBuf);

/// A name in the temporary folder that nobody can foresee.
pub(super) fn fresh_name() -> PathBuf {
    let name = std::env::temp_dir().join(format!("backwit-{}", uuid::Uuid::new_v4().simple()));
    std::path::absolute(&name).unwrap_or(name)
}

impl Scratch {
    pub fn new() -> io::Result<Scratch> {
        let mut registry = registry();
        let reserved = registry
            .reserved
            .iter()
            .find(|name| !registry.folders.contains(name));
        let folder = reserved.cloned().unwrap_or_else(fresh_name);

        DirBuilder::new()
            .mode(OWNER_ONLY)
            .create(&folder)
            .map_err(|problem| {
                io::Error::new(
                    problem.kind(),
                    format!("cannot make a temporary folder: {problem}; set TMPDIR"),
                )
            })?;
        registry.folders.push(folder.clone());
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        dispose_of_folder(&self.0);
    }
}
