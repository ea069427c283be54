//! Which files a verdict puts into the output folder.

use super::{Finding, Report, Written};
use crate::frontend::FUZZ_TARGET;
use crate::ir::given::GivenInputs;
use crate::output::witness::{self, Origin, OutputFolder, WitnessStyle, graphml, test_suite, yaml};
use anyhow::{Context, Result, bail};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// Keeps runs that share a folder from mixing their files, where the file system has locks.
fn wait_for_turn(folder: &Path) -> Option<File> {
    fs::create_dir_all(folder).ok()?;

    let handle = File::open(folder).ok()?;
    handle.lock().ok()?;
    Some(handle)
}

/// The output folder, and a record of what went into it.
struct Output {
    folder: OutputFolder,
    written: Written,
    _turn: Option<File>,
}

impl Output {
    fn prepare(folder: &Path, inputs: &[PathBuf]) -> Result<Output> {
        Ok(Output {
            _turn: wait_for_turn(folder),
            folder: OutputFolder::prepare(folder, inputs)?,
            written: Written::default(),
        })
    }

    fn write_harnesses<'a>(&mut self, findings: impl Iterator<Item = &'a Finding>) -> Result<()> {
        for (index, finding) in findings.enumerate() {
            self.write_harness(index, finding)?;
            self.write_fuzzer_input(finding)?;
        }
        Ok(())
    }

    fn write(&mut self, name: &str, content: &[u8]) -> Result<()> {
        let file = self.folder.write(name, content)?;
        self.written.files.push(file);
        Ok(())
    }

    fn write_harness(&mut self, index: usize, finding: &Finding) -> Result<()> {
        let reproduction = finding.reproduction()?;
        let mut files = finding.subject.task().files.clone();
        for (file, text) in reproduction.copies() {
            files[file] = self.folder.write(&witness::copy_name(index, file), &text)?;
            self.written.files.push(files[file].clone());
        }
        self.write(
            &witness::harness_name(index),
            reproduction.harness(&files).as_bytes(),
        )
    }

    /// The bytes on which a libFuzzer target fails.
    fn write_fuzzer_input(&mut self, finding: &Finding) -> Result<()> {
        if finding.subject.task().entry == FUZZ_TARGET
            && let Some(bytes) = fuzzer_input(GivenInputs::of_run(
                finding.program(),
                &finding.violation.script,
            ))
        {
            self.write(&witness::crash_name(&bytes), &bytes)?;
        }
        Ok(())
    }

    /// There is no content if the run is too long for the format.
    fn write_or_omit(&mut self, name: &str, content: Option<Vec<u8>>) -> Result<()> {
        if let Some(bytes) = content {
            return self.write(name, &bytes);
        }

        let omission = format!("no {name}: the run reads more inputs than the format can hold");
        self.written.omissions.push(omission);
        Ok(())
    }
}

pub(super) fn write_harnesses<'a>(
    folder: &Path,
    inputs: &[PathBuf],
    findings: impl Iterator<Item = &'a Finding>,
) -> Result<Written> {
    let mut output = Output::prepare(folder, inputs)?;
    output.write_harnesses(findings)?;
    Ok(output.written)
}

/// The bytes that a libFuzzer target is given.
fn fuzzer_input(given: Option<GivenInputs>) -> Option<Vec<u8>> {
    given?.arguments.first()?.1.bytes()
}

impl Report {
    /// Adds to a libFuzzer corpus the inputs with which the search reached new code.
    pub(crate) fn write_corpus(&self, folder: &Path) -> Result<()> {
        let Some(program) = self.program().filter(|_| self.task.entry == FUZZ_TARGET) else {
            bail!(
                "{}: only the inputs of `{FUZZ_TARGET}` make a corpus",
                folder.display()
            );
        };
        fs::create_dir_all(folder)
            .with_context(|| format!("{}: cannot make the folder", folder.display()))?;

        for run in &self.statistics.kept_runs {
            let mut values = run.iter().copied();
            if let Some(bytes) = fuzzer_input(GivenInputs::from(program, &mut |_, _| values.next()))
            {
                witness::write_atomically(&folder.join(witness::sha256(&bytes)), &bytes)?;
            }
        }
        Ok(())
    }

    /// Writes the witnesses of the verdict, and a harness for each error, in place of an earlier
    /// run's.
    ///
    /// # Errors
    /// If the folder cannot be written, or holds a file by one of these names that backwit did not
    /// write.
    pub fn write_witnesses(
        &self,
        folder: impl AsRef<Path>,
        style: WitnessStyle,
    ) -> Result<Written> {
        let mut output = Output::prepare(folder.as_ref(), &self.task.files)?;
        output.write_harnesses(self.findings.iter())?;

        if let Some(Finding {
            subject, violation, ..
        }) = self.findings.first()
        {
            let origin = Origin::new(subject)?;
            let automaton = graphml::violation(&origin, violation, style)?;
            output.write_or_omit(witness::GRAPHML, automaton)?;
            output.write(witness::YAML, &yaml::violation(&origin, violation)?)?;

            if self.task.property.wants_test_suite {
                let suite = test_suite::covering(&origin, violation)?;
                output.write_or_omit(witness::TEST_SUITE, suite)?;
            }
        } else if let Some((subject, safety)) = self.subject.as_ref().zip(self.safety.as_ref()) {
            let origin = Origin::new(subject)?;
            output.write(witness::GRAPHML, &graphml::correctness(&origin, safety)?)?;
            output.write(witness::YAML, &yaml::correctness(&origin, safety)?)?;
        }
        Ok(output.written)
    }
}
