//! `backwit scan`: its flags, and the way from them to its report.

use super::arguments::{Environment, Format, Limits, checks};
use super::{Status, check_replaceable, ending, print, progress, wants_colour};
use crate::output::report::scan::{Baseline, Scan, Shard};
use crate::output::witness::{self, OutputFolder};
use crate::task::check_source;
use crate::verify::scan::{Selection, scan};
use crate::{Check, DataModel, Task};
use anyhow::Result;
use clap::{Args, ValueHint};
use std::path::PathBuf;

pub(super) const EPILOGUE: &str = "\
Examples:
  backwit scan -I include src/*.c
  backwit scan -p build --baseline backwit.baseline --format sarif > backwit.sarif

A comment `backwit: ignore` or `backwit: ignore(KIND)` on a line or just before it silences its faults.

Exit status: 0 all proved, 1 a fault, 2 bad usage or input, 3 no fault but some function unknown.";

#[derive(Args)]
#[command(mut_arg("timeout", |timeout| timeout.default_value("100").help("Wall time for the whole scan")))]
pub(super) struct ScanArguments {
    /// The project's .c files, or its headers if they hold the code
    #[arg(value_name = "FILE", required_unless_present_any = ["compiler_flags", "database"], value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Look only for this fault, beside assertions (repeatable)
    #[arg(long, value_name = "KIND", value_delimiter = ',', default_value = "all", value_parser = checks(), help_heading = "Task")]
    check: Vec<&'static [Check]>,
    /// Try only this function (repeatable) [default: all of the interface]
    #[arg(long, value_name = "FUNCTION", value_delimiter = ',', value_hint = ValueHint::Other, help_heading = "Task")]
    entry: Vec<String>,
    /// Try only every N-th function, from the I-th; I counts from 1
    #[arg(long, value_name = "I/N", value_parser = shard, help_heading = "Task")]
    shard: Option<Shard>,
    /// The widths of long and of pointers [default: LP64]
    #[arg(long, value_name = "ILP32|LP64", help_heading = "Task")]
    data_model: Option<DataModel>,
    #[command(flatten)]
    environment: Environment,

    /// The folder for the harnesses
    #[arg(long, value_name = "DIR", default_value = "backwit-out", value_hint = ValueHint::DirPath, help_heading = "Output")]
    output: PathBuf,
    /// What standard output holds
    #[arg(long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,
    /// Also write the report as a self-contained HTML page
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath, help_heading = "Output")]
    report: Option<PathBuf>,
    /// Pass over the faults that this file lists
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    baseline: Option<PathBuf>,
    /// Add the faults that are found to this file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    write_baseline: Option<PathBuf>,

    #[command(flatten)]
    pub limits: Limits,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text
        .split_once('/')
        .map(|(number, count)| (number.parse(), count.parse()));
    match numbers {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
            Ok(Shard { number, count })
        }
        _ => Err("expected I/N, with I from 1 to N"),
    }
}

impl ScanArguments {
    fn task(&self) -> Result<Task> {
        let mut task = self.environment.task(&self.files)?;
        for check in self.check.concat() {
            task.property = task.property.with(check);
        }
        task.data_model = self.data_model.unwrap_or(task.data_model);
        Ok(task)
    }

    /// Finds out before the scan whether its results can be written.
    fn prepare_output(&self, task: &Task) -> Result<()> {
        for file in &task.files {
            check_source(file)?;
        }
        if let Some(path) = &self.write_baseline {
            Baseline::check_target(path, &task.files)?;
        }
        if let Some(page) = &self.report {
            witness::check_writable(page, &task.files)?;
            check_replaceable(page)?;
        }
        OutputFolder::prepare(&self.output, &task.files).map(drop)
    }

    pub fn run(&self) -> Result<Status> {
        let task = self.task()?;
        let baseline = self.baseline.as_deref().map(Baseline::read).transpose()?;
        self.prepare_output(&task)?;

        let selection = Selection {
            names: self.entry.clone(),
            shard: self.shard,
        };
        let options = self.limits.options();
        let mut result = progress::while_scanning(options.timeout, |watch| {
            scan(&task, &selection, &options, watch)
        })?;

        if let Some(path) = &self.write_baseline {
            ending::undisturbed(|| result.write_baseline(path))?;
        }
        if let Some(baseline) = &baseline {
            result.apply(baseline);
        }
        self.publish(&result, &task)?;
        Ok(result.verdict().into())
    }

    fn publish(&self, result: &Scan, task: &Task) -> Result<()> {
        let written = ending::undisturbed(|| result.write_harnesses(&self.output, &task.files))?;
        if let Some(page) = &self.report {
            let html = result.to_html(&written);
            ending::undisturbed(|| witness::write_atomically(page, html.as_bytes()))?;
        }

        print(match self.format {
            Format::Text => result.to_text(&written, wants_colour()),
            Format::Json => result.to_json(),
            Format::Sarif => result.to_sarif(&written),
        })
    }
}
