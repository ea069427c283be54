//! Which files a verdict puts into the output folder.

use super::{Report, Written};
use crate::check::harness;
use crate::output::witness::{self, Origin, OutputFolder, WitnessStyle, graphml, test_suite, yaml};
use anyhow::Result;
use std::fs::{self, File};
use std::path::Path;

/// Keeps runs that share a folder from mixing their files, where the file system has locks.
fn wait_for_turn(folder: &Path) -> Option<File> {
    fs::create_dir_all(folder)
        .and_then(|()| File::open(folder))
        .ok()
        .filter(|folder| folder.lock().is_ok())
}

impl Report {
    /// Writes the witnesses of the verdict, and a harness for each error, in place of an earlier run's.
    ///
    /// # Errors
    /// If the folder cannot be written, or holds a file by one of these names that backwit did not write.
    pub fn write_witnesses(
        &self,
        folder: impl AsRef<Path>,
        style: WitnessStyle,
    ) -> Result<Written> {
        let _turn = wait_for_turn(folder.as_ref());
        let (folder, mut written) = (
            OutputFolder::prepare(folder.as_ref(), &self.task.files)?,
            Written::default(),
        );
        let mut write = |name: &str, content: Option<Vec<u8>>| -> Result<()> {
            match content {
                Some(bytes) => written.files.push(folder.write(name, &bytes)?),
                None => written.omissions.push(format!(
                    "no {name}: the run reads more inputs than the format can hold"
                )),
            }
            Ok(())
        };
        for (index, (program, finding)) in self.findings().enumerate() {
            let source = harness::source(&self.task, program, &finding.violation.script);
            write(&witness::harness_name(index), Some(source.into_bytes()))?;
        }
        if let Some((subject, finding)) = self.subject.as_ref().zip(self.findings.first()) {
            let (origin, violation) = (Origin::new(subject)?, &finding.violation);
            write(
                witness::GRAPHML,
                graphml::violation(&origin, violation, style)?,
            )?;
            write(witness::YAML, yaml::violation(&origin, violation)?)?;
            if self.task.property.wants_test_suite {
                write(
                    witness::TEST_SUITE,
                    test_suite::covering(&origin, violation)?,
                )?;
            }
        } else if let Some((subject, safety)) = self.subject.as_ref().zip(self.safety.as_ref()) {
            let origin = Origin::new(subject)?;
            write(
                witness::GRAPHML,
                Some(graphml::correctness(&origin, safety)?),
            )?;
            write(witness::YAML, Some(yaml::correctness(&origin, safety)?))?;
        }
        Ok(written)
    }
}
