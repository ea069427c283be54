//! The command line: flags in, a report and an exit status out.

mod arguments;
mod ending;
mod inspect;
mod manual;
mod progress;
mod scan;

use crate::output::report;
use crate::output::witness::{self, OutputFolder};
use crate::task::check_source;
use crate::validate::{Validation, validate};
use crate::{Options, Report, Task, Verdict, Written, schedule, verify};
use anyhow::{Context, Result, bail};
use arguments::{Arguments, Format, Subcommand};
use clap::Parser;
use inspect::Inspection;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Instant;

#[derive(Clone, Copy)]
enum Status {
    /// TRUE, or a confirmed witness.
    Yes = 0,
    No = 1,
    BadInput = 2,
    Unknown = 3,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Status {
        match verdict {
            Verdict::True => Status::Yes,
            Verdict::False => Status::No,
            Verdict::Unknown => Status::Unknown,
        }
    }
}

/// Runs the `backwit` command on the arguments of this process, and ends the process.
pub fn run_command_line() -> ! {
    if let Some(inspection) = Inspection::requested() {
        run_and_exit(|| run_inspection(&inspection));
    }

    let arguments = Arguments::parse();
    run_and_exit(|| run(&arguments))
}

fn run_and_exit(command: impl FnOnce() -> Result<Status>) -> ! {
    ending::silence_caught_panics();
    ending::exit_on_signals();

    let status = command().unwrap_or_else(|problem| {
        let _ = writeln!(io::stderr(), "error: {problem:#}");
        Status::BadInput
    });
    ending::exit(status as i32)
}

fn run(arguments: &Arguments) -> Result<Status> {
    if arguments.is_verbose() {
        progress::trace_to_standard_error();
    }

    match &arguments.subcommand {
        Some(Subcommand::Scan(scan)) => return scan.run(),
        Some(Subcommand::Validate {
            witness,
            program,
            environment,
            limits,
        }) => return run_validation(witness, environment.task(program)?, &limits.options()),
        None => {}
    }

    if let Some(shell) = arguments.completions {
        print(manual::completions(shell))?;
    } else if arguments.man {
        print(manual::page()?)?;
    } else if let Some(stage) = arguments.dump {
        let task = arguments.task()?;
        print(report::dump(&task, &arguments.options(), stage.facts())?)?;
    } else {
        return run_verification(arguments);
    }
    Ok(Status::Yes)
}

fn run_verification(arguments: &Arguments) -> Result<Status> {
    let task = arguments.task()?;
    let options = arguments.options();
    prepare_output(arguments, &task)?;

    let report = progress::while_running(options.timeout, || verify(&task, &options))?;

    let style = arguments.witness_style();
    let written = ending::undisturbed(|| report.write_witnesses(&arguments.output, style))?;
    if let Some(page) = &arguments.report {
        write_page(page, &report, &written, options)?;
    }
    print_report(&report, &written, arguments.format)?;
    if let Some(folder) = &arguments.save_corpus {
        ending::undisturbed(|| report.write_corpus(folder))?;
    }
    Ok(report.verdict().into())
}

/// Finds out before the analysis whether its results can be written.
fn prepare_output(arguments: &Arguments, task: &Task) -> Result<()> {
    // A mistyped name must not cost the witnesses of the last run.
    for file in &task.files {
        check_source(file)?;
    }

    let inputs = [
        &arguments.all_files(),
        &task.files,
        arguments.property.as_slice(),
    ]
    .concat();
    OutputFolder::prepare(&arguments.output, &inputs)?;
    if let Some(page) = &arguments.report {
        witness::check_writable(page, &inputs)?;
        check_replaceable(page)?;
    }
    Ok(())
}

/// With its argument forgotten, `--report *.c` takes the first source file for the page.
fn check_replaceable(page: &Path) -> Result<()> {
    let is_named_html = page
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("html"));
    let is_expendable = |bytes: Vec<u8>| bytes.is_empty() || bytes.starts_with(b"<!DOCTYPE html>");

    if page.exists() && !is_named_html && !std::fs::read(page).is_ok_and(is_expendable) {
        bail!(
            "{}: this file is not an HTML page and would be overwritten; choose another file",
            page.display()
        );
    }
    Ok(())
}

fn write_page(page: &Path, report: &Report, written: &Written, options: Options) -> Result<()> {
    let options = Options {
        timeout: schedule::report::PAGE,
        ..options
    };
    let html = report.to_html(written, &options.budget(Instant::now()));

    ending::undisturbed(|| witness::write_atomically(page, html.as_bytes()))?;
    Ok(())
}

fn print_report(report: &Report, written: &Written, format: Format) -> Result<()> {
    match format {
        Format::Text => print(report.to_text(written, wants_colour())),
        Format::Sarif => print(report.to_sarif(written)),
        Format::Json => {
            for omission in &written.omissions {
                let _ = writeln!(io::stderr(), "{omission}");
            }
            print(report.to_json() + "\n")
        }
    }
}

fn run_validation(witness: &Path, program: Task, options: &Options) -> Result<Status> {
    let validation =
        progress::while_running(options.timeout, || validate(witness, program, options))?;

    let (outcome, status) = match validation {
        Validation::Confirmed => ("confirmed".into(), Status::Yes),
        Validation::Proved(how) => (format!("confirmed ({how})"), Status::Yes),
        Validation::Rejected(reason) => (format!("rejected ({reason})"), Status::No),
        Validation::Unknown(reason) => (format!("unknown ({reason})"), Status::Unknown),
    };
    print(format!("Witness: {}\n", report::one_line(&outcome)))?;
    Ok(status)
}

fn run_inspection(inspection: &Inspection) -> Result<Status> {
    print(inspection.answer()? + "\n")?;
    Ok(Status::Yes)
}

fn wants_colour() -> bool {
    io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && !progress::is_terminal_dumb()
}

/// A reader that has gone away is no error: the exit status still tells the verdict.
fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(problem) if problem.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}
