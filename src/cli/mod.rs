//! The command line: flags in, a report and an exit status out.

mod arguments;
mod ending;
mod progress;

use crate::output::report;
use crate::output::witness::{self, OutputFolder};
use crate::validate::{Validation, validate};
use crate::{Options, Task, Verdict, WitnessStyle, verify};
use anyhow::{Context, Result, bail};
use arguments::{Arguments, Format, Subcommand};
use clap::{CommandFactory, Parser};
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

/// Runs the `backwit` command on the arguments of this process, and ends the process.
pub fn run_command_line() -> ! {
    let arguments = Arguments::parse();
    ending::silence_caught_panics();
    ending::exit_on_signals();
    if arguments.is_verbose() {
        progress::trace_to_standard_error();
    }
    let status = run(&arguments).unwrap_or_else(|problem| {
        let _ = writeln!(io::stderr(), "error: {problem:#}");
        Status::BadInput
    });
    ending::exit(status as i32)
}

fn run(arguments: &Arguments) -> Result<Status> {
    let mut text = Vec::new();
    if let Some(Subcommand::Validate {
        witness,
        program,
        preprocessing,
        limits,
    }) = &arguments.subcommand
    {
        return run_validation(witness, preprocessing.task(program)?, &limits.options());
    } else if let Some(shell) = arguments.completions {
        clap_complete::generate(shell, &mut Arguments::command(), "backwit", &mut text);
    } else if arguments.man {
        write_manual(&mut text)?;
    } else if let Some(stage) = arguments.dump {
        text = report::dump(&arguments.task()?, &arguments.options(), stage.facts())?.into_bytes();
    } else {
        return run_verification(arguments);
    }
    print(text).map(|()| Status::Yes)
}

/// One page, with the subcommand's flags in it instead of a reference to a page of its own.
fn write_manual(page: &mut Vec<u8>) -> Result<()> {
    let mut command = Arguments::command();
    command.build();
    clap_mangen::Man::new(
        command
            .clone()
            .mut_subcommands(|subcommand| subcommand.hide(true)),
    )
    .render(page)?;
    for subcommand in command.get_subcommands() {
        let mut options = Vec::new();
        clap_mangen::Man::new(subcommand.clone()).render_options_section(&mut options)?;
        let heading = format!(".SH {} ", subcommand.get_name().to_uppercase());
        page.extend(
            String::from_utf8_lossy(&options)
                .replace(".SH ", &heading)
                .bytes(),
        );
    }
    Ok(())
}

fn run_verification(arguments: &Arguments) -> Result<Status> {
    let (task, options) = (arguments.task()?, arguments.options());
    let inputs = [&arguments.files, &task.files, arguments.property.as_slice()].concat();
    // A mistyped name must not cost the witnesses of the last run.
    task.files
        .iter()
        .try_for_each(|file| crate::task::check_source(file))?;
    OutputFolder::prepare(&arguments.output, &inputs)?;
    if let Some(page) = &arguments.report {
        witness::check_writable(page, &inputs)?;
        check_replaceable(page)?;
    }
    let report = progress::while_running(options.timeout, || verify(&task, &options))?;
    let style = if arguments.plain_witness {
        WitnessStyle::Plain
    } else {
        WitnessStyle::Guarded
    };
    let written = ending::undisturbed(|| report.write_witnesses(&arguments.output, style))?;
    if let Some(page) = &arguments.report {
        let budget = Options {
            timeout: crate::schedule::report::PAGE,
            ..options
        }
        .budget(Instant::now());
        let html = report.to_html(&written, &budget);
        ending::undisturbed(|| witness::write_atomically(page, html.as_bytes()))?;
    }
    print(match arguments.format {
        Format::Text => report.to_text(&written, wants_colour()),
        Format::Sarif => report.to_sarif(&written),
        Format::Json => {
            for omission in &written.omissions {
                let _ = writeln!(io::stderr(), "{omission}");
            }
            report.to_json() + "\n"
        }
    })?;
    Ok(match report.verdict() {
        Verdict::True => Status::Yes,
        Verdict::False => Status::No,
        Verdict::Unknown => Status::Unknown,
    })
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

fn run_validation(witness: &Path, program: Task, options: &Options) -> Result<Status> {
    let (outcome, status) =
        match progress::while_running(options.timeout, || validate(witness, program, options))? {
            Validation::Confirmed => ("confirmed".into(), Status::Yes),
            Validation::Rejected(reason) => (format!("rejected ({reason})"), Status::No),
            Validation::Unknown(reason) => (format!("unknown ({reason})"), Status::Unknown),
        };
    print(format!("Witness: {}\n", report::one_line(&outcome))).map(|()| status)
}

fn wants_colour() -> bool {
    io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

/// A reader that has gone away is no error: the exit status still tells the verdict.
fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(problem) if problem.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}
