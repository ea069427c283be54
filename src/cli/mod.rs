//! The command line: flags in, a report and an exit status out.

mod arguments;
mod ending;

use crate::witness::OutputFolder;
use crate::{Verdict, WitnessStyle, verify};
use anyhow::{Context, Result};
use arguments::{Arguments, Format};
use clap::Parser;
use std::io::{self, Write};

const BAD_INPUT: i32 = 2;

/// Runs the `backwit` command on the arguments of this process, and ends the process.
pub fn run_command_line() -> ! {
    let arguments = Arguments::parse();
    ending::silence_caught_panics();
    ending::exit_on_signals();
    ending::exit(run(&arguments).unwrap_or_else(|problem| {
        let _ = writeln!(io::stderr(), "error: {problem:#}");
        BAD_INPUT
    }))
}

fn run(arguments: &Arguments) -> Result<i32> {
    let (task, options) = (arguments.task()?, arguments.options());
    let inputs = [&arguments.files, &task.files, arguments.property.as_slice()].concat();
    OutputFolder::prepare(&arguments.output, &inputs)?;
    let report = verify(&task, &options)?;
    let style = if arguments.plain_witness { WitnessStyle::Plain } else { WitnessStyle::Guarded };
    let written = ending::undisturbed(|| report.write_witnesses(&arguments.output, style))?;
    for omission in &written.omissions {
        let _ = writeln!(io::stderr(), "note: {omission}");
    }
    print(&match arguments.format {
        Format::Text => report.to_text(),
        Format::Json => report.to_json() + "\n",
    })?;
    Ok(match report.verdict() {
        Verdict::True => 0,
        Verdict::False => 1,
        Verdict::Unknown => 3,
    })
}

/// A reader that has gone away is no error: the exit status still tells the verdict.
fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(problem) if problem.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}
