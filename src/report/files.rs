//! Which files a verdict puts into the output folder.

use super::{Report, Written};
use crate::confirm::harness;
use crate::witness::{self, Origin, OutputFolder, WitnessStyle, graphml, test_suite, yaml};
use anyhow::Result;
use std::path::Path;

impl Report {
    /// Writes the witnesses of the verdict, and for FALSE `harness.c`, in place of an earlier run's.
    ///
    /// # Errors
    /// If the folder cannot be written, or holds a file by one of these names that backwit did not write.
    pub fn write_witnesses(&self, folder: impl AsRef<Path>, style: WitnessStyle) -> Result<Written> {
        let (folder, mut written) = (OutputFolder::prepare(folder.as_ref(), &self.task.files)?, Written::default());
        let mut write = |name: &str, content: Option<Vec<u8>>| -> Result<()> {
            match content {
                Some(bytes) => written.files.push(folder.write(name, &bytes)?),
                None => {
                    written.omissions.push(format!("no {name}: the run reads more inputs than the format can hold"))
                }
            }
            Ok(())
        };
        if let Some((program, finding)) = self.findings().next() {
            let (origin, violation) = (Origin::new(&self.task, program)?, &finding.violation);
            write(witness::HARNESS, Some(harness::source(&self.task, program, &violation.script).into_bytes()))?;
            write(witness::GRAPHML, graphml::violation(&origin, violation, style)?)?;
            write(witness::YAML, yaml::violation(&origin, violation)?)?;
            if self.task.property.wants_test_suite {
                write(witness::TEST_SUITE, test_suite::covering(&origin, violation)?)?;
            }
        } else if let Some((program, safety)) = self.program().zip(self.safety.as_ref()) {
            let origin = Origin::new(&self.task, program)?;
            write(witness::GRAPHML, Some(graphml::correctness(&origin, safety)?))?;
            write(witness::YAML, Some(yaml::correctness(&origin, safety)?))?;
        }
        Ok(written)
    }
}
