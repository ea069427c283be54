//! The output folder. Files appear in it whole or not at all, and only our own are ever removed or
//! replaced.

use super::{GRAPHML, HARNESS, TEST_SUITE, YAML, sha256};
use crate::check::GENERATED;
use crate::task::folder_of;
use anyhow::{Context, Result, bail};
use std::fs::{self, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Each file that we write, with a text near its start by which a later run knows it as ours.
const OWN_FILES: [(&str, &str); 4] = [
    (GRAPHML, "<data key=\"producer\">backwit "),
    (YAML, "name: backwit"),
    (HARNESS, GENERATED),
    (TEST_SUITE, "<producer>backwit "),
];
const COPY_PREFIX: &str = "harness";
const COPY_INFIX: &str = "-copy-";
const CRASH_PREFIX: &str = "crash-";
const CRASH_DIGITS: usize = 16;
const MARK_WITHIN_BYTES: u64 = 8192;

/// Before the umask. A temporary file would else be for its owner alone.
const ORDINARY_FILE_MODE: u32 = 0o666;

/// The harness for the error at `index` in the report.
pub(crate) fn harness_name(index: usize) -> String {
    if index == 0 {
        HARNESS.into()
    } else {
        format!("harness-{}.c", index + 1)
    }
}

/// The patched copy of the task's file at position `file`, for that harness.
pub(crate) fn copy_name(index: usize, file: usize) -> String {
    let harness = harness_name(index);
    format!(
        "{}{COPY_INFIX}{}.c",
        harness.trim_end_matches(".c"),
        file + 1
    )
}

/// The name of a file with this input for libFuzzer. It has no room for a mark, so its name is one.
pub(crate) fn crash_name(bytes: &[u8]) -> String {
    format!("{CRASH_PREFIX}{}", &sha256(bytes)[..CRASH_DIGITS])
}

fn remove_crashes(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let file = entry?.path();
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let is_candidate = name.starts_with(CRASH_PREFIX) && file.is_file();
        if is_candidate && fs::read(&file).is_ok_and(|bytes| crash_name(&bytes) == name) {
            fs::remove_file(&file)?;
        }
    }
    Ok(())
}

fn copies_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut copies = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        let text = name.to_string_lossy();
        if text.starts_with(COPY_PREFIX) && text.contains(COPY_INFIX) && text.ends_with(".c") {
            copies.push(folder.join(name));
        }
    }
    Ok(copies)
}

pub(crate) struct OutputFolder(PathBuf);

impl OutputFolder {
    /// Creates the folder, checks that it can be written, and removes what an earlier run left.
    pub fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<OutputFolder> {
        let context = || format!("{}: cannot write to the output folder", path.display());
        fs::create_dir_all(path).with_context(context)?;
        tempfile::tempfile_in(path).with_context(context)?;

        let own_files = OWN_FILES.map(|(name, mark)| (path.join(name), mark));
        let further_harnesses = (1..)
            .map(|index| (path.join(harness_name(index)), GENERATED))
            .take_while(|(file, _)| file.exists());

        let copies = copies_in(path).with_context(context)?;
        let copies = copies.into_iter().map(|file| (file, GENERATED));

        for (file, mark) in own_files.into_iter().chain(further_harnesses).chain(copies) {
            if inputs.iter().any(|input| is_same_file(input, &file)) {
                bail!(
                    "{}: this input would be overwritten; choose another output folder",
                    file.display()
                );
            }

            let removal = match starts_with_mark(&file, mark) {
                Ok(true) => fs::remove_file(&file),
                Ok(false) => bail!(
                    "{}: this file is in the way, and backwit did not write it; \
                     choose another output folder",
                    file.display()
                ),
                Err(problem) => Err(problem),
            };

            // A run beside this one may have been faster.
            if let Err(problem) = removal
                && problem.kind() != io::ErrorKind::NotFound
            {
                return Err(problem).with_context(context);
            }
        }

        remove_crashes(path).with_context(context)?;
        Ok(OutputFolder(path.into()))
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        let path = self.0.join(name);
        write_atomically(&path, bytes)?;
        Ok(path)
    }
}

/// Finds out before a long analysis whether its result can go to `path`.
pub(crate) fn check_writable(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if inputs.iter().any(|input| is_same_file(input, path)) {
        bail!(
            "{}: this input would be overwritten; choose another file",
            path.display()
        );
    }

    // Renaming a draft would replace a device or a pipe instead of writing to it.
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        bail!("{}: this is not a regular file", path.display());
    }

    tempfile::tempfile_in(folder_of(path))
        .map(drop)
        .with_context(|| format!("{}: cannot write the file", path.display()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

fn starts_with_mark(path: &Path, mark: &str) -> io::Result<bool> {
    let mut start = Vec::new();
    if fs::metadata(path)?.is_file() {
        fs::File::open(path)?
            .take(MARK_WITHIN_BYTES)
            .read_to_end(&mut start)?;
    }
    Ok(String::from_utf8_lossy(&start).contains(mark))
}

pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    write_and_rename(path, bytes)
        .with_context(|| format!("{}: cannot write the file", path.display()))
}

fn write_and_rename(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = tempfile::Builder::new()
        .prefix(".backwit-")
        .permissions(Permissions::from_mode(ORDINARY_FILE_MODE))
        .tempfile_in(folder_of(path))?;

    draft.write_all(bytes)?;
    draft.persist(path)?;
    Ok(())
}
