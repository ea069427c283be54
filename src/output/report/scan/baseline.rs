//! A file of known faults: on each line a fingerprint, and then any text.

use super::{Fault, Scan};
use crate::output::witness::{check_writable, write_atomically};
use crate::task::read_text;
use anyhow::{Result, bail};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const HEADING: &str = "# Faults that backwit scan passes over: a fingerprint, and then any text.";

pub(crate) struct Baseline(BTreeSet<String>);

impl Baseline {
    pub fn read(path: &Path) -> Result<Baseline> {
        let mut fingerprints = BTreeSet::new();
        for (number, line) in (1..).zip(read_text(path)?.lines()) {
            let Some(word) = line
                .split_whitespace()
                .next()
                .filter(|word| !word.starts_with('#'))
            else {
                continue;
            };
            if !super::fault::is_fingerprint(word) {
                bail!(
                    "{}:{number}: the line does not start with a fingerprint",
                    path.display()
                );
            }
            fingerprints.insert(word.into());
        }
        Ok(Baseline(fingerprints))
    }

    /// Finds out before a scan whether a baseline can go to `path`, and replace nothing else.
    pub fn check_target(path: &Path, inputs: &[PathBuf]) -> Result<()> {
        check_writable(path, inputs)?;
        if path.exists() && Baseline::read(path).is_err() {
            bail!(
                "{}: this file is not a baseline and would be overwritten; choose another file",
                path.display()
            );
        }
        Ok(())
    }

    pub(super) fn contains(&self, fault: &Fault) -> bool {
        self.0.contains(&fault.fingerprint())
    }
}

impl Scan {
    /// Adds the faults to the file. What is there stays, since a scan may miss what an earlier one found.
    pub fn write_baseline(&self, path: &Path) -> Result<()> {
        let mut text = format!("{HEADING}\n");
        let mut known = Baseline(BTreeSet::new());
        if path.exists() {
            known = Baseline::read(path)?;
            text = read_text(path)?.trim_end().to_string() + "\n";
        }

        for fault in self.faults.iter().filter(|fault| !known.contains(fault)) {
            let line = format!(
                "{} {}: {}",
                fault.fingerprint(),
                fault.summary(),
                fault.title()
            );
            text += &crate::output::report::one_line(&line);
            text.push('\n');
        }
        write_atomically(path, text.as_bytes())
    }
}
