//! Compiles the program with a harness, and runs it confined in a temporary folder.
//!
//! The call of the error function is noticed whatever its body: a pragma makes the program's
//! definition weak, so that the harness replaces it. Where the harness includes the program, the
//! compiler's instrumentation catches it on entry instead.

use super::harness::{self, Reproduction};
use super::refusal::{Checked, UNCONFIRMED, broken, refuse};
use super::subject::Subject;
use crate::budget::Budget;
use crate::frontend::Unhandled;
use crate::ir::{Definition, ErrorKind, ErrorSite, Linkage, Script};
use crate::process::{self, Finished, Scratch};
use crate::task::compiler::{compilable_files, first_error};
use anyhow::{Result, bail};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

const SANITIZER_STATUS: i32 = 107;
const LEAST_MEMORY: u64 = 1 << 30;
const MOST_MEMORY: u64 = 4 << 30;
/// Optimising more source than this takes longer than it saves.
const LARGEST_OPTIMISED: usize = 150_000;
const BINARY: &str = "program";

pub(super) enum Replayed {
    /// In this many seconds.
    Reached(f64),
    /// It ended so, without the error.
    Missed(ExitStatus),
    TooLong,
}

#[derive(Clone, Copy)]
struct Build<'a> {
    reproduction: &'a Reproduction<'a>,
    /// The harness has to notice a call of the error function.
    intercepts: bool,
    is_long: bool,
    /// More code for the harness, which is then compiled for the x87 unit.
    x87_driver: Option<&'a str>,
}

fn has_gold() -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join("ld.gold").exists())
}

/// Linking that library takes a noticeable part of a replay.
fn may_need_mathematics(linkage: &Linkage) -> bool {
    let is_way_to_end = |name: &String| ["abort", "exit", "__assert_fail"].contains(&name.as_str());
    linkage.calls_built_ins || !linkage.library_functions.iter().all(is_way_to_end)
}

/// Completes a command that names the sources, and runs it to make the program in `scratch`.
pub(super) fn link(
    subject: &Subject,
    sources: impl Fn() -> Result<Command>,
    may_use_gold: bool,
    scratch: &Scratch,
    budget: &Budget,
) -> Result<Finished> {
    let command = || -> Result<Command> {
        let mut command = sources()?;
        command.args([
            "-pipe",
            "-fno-strict-aliasing",
            "-fsanitize-undefined-trap-on-error",
        ]);
        command.arg("-o").arg(scratch.path().join(BINARY));
        command.args(may_need_mathematics(&subject.models.program.linkage).then_some("-lm"));
        Ok(command)
    };

    // Gold is faster than the default linker. A compiler of the user's own keeps its linker.
    if may_use_gold && subject.source.compiler.is_stock && has_gold() {
        let mut with_gold = command()?;
        with_gold.args(["-fuse-ld=gold", "-fno-use-linker-plugin"]);
        let finished = process::compile(with_gold, scratch, budget)?;
        if !finished.has_failed() {
            return Ok(finished);
        }
    }
    process::compile(command()?, scratch, budget)
}

/// The command that runs what [`link`] has made.
pub(super) fn linked_program(
    scratch: &Scratch,
    has_address_sanitizer: bool,
    budget: &Budget,
) -> Command {
    // The address sanitizer reserves terabytes of address space.
    let memory =
        (!has_address_sanitizer).then(|| budget.memory_bytes().clamp(LEAST_MEMORY, MOST_MEMORY));
    let settings = format!(
        "exitcode={SANITIZER_STATUS}:detect_leaks=0:detect_stack_use_after_return=1:symbolize=0"
    );

    let mut command = Command::new(scratch.path().join(BINARY));
    process::confine(&mut command, scratch.path(), memory, budget.time_left());
    command.envs(has_address_sanitizer.then_some(("ASAN_OPTIONS", settings)));
    command
}

/// Has the harness notice a call of an error function that the program defines.
fn intercept_error_function(
    subject: &Subject,
    is_included: bool,
    command: &mut Command,
    folder: &Path,
) -> Result<()> {
    let task = subject.task();
    let program = &subject.models.program;
    let is_defined = program.linkage.error_function != Definition::Missing;
    let Some(name) = task.property.error_function.as_ref().filter(|_| is_defined) else {
        return Ok(());
    };

    if is_included {
        command.arg("-finstrument-functions");
    } else {
        std::fs::write(folder.join("weak.h"), format!("#pragma weak {name}\n"))?;
        command.arg("-include").arg(folder.join("weak.h"));
    }
    Ok(())
}

fn compile(
    subject: &Subject,
    build: Build,
    scratch: &Scratch,
    budget: &Budget,
) -> Result<Finished> {
    let program = &subject.models.program;
    let compiler = &subject.source.compiler;
    let reproduction = build.reproduction;

    let mut files = compilable_files(subject.task(), scratch)?;
    for (file, text) in reproduction.copies() {
        files[file] = scratch.path().join(format!("copy{file}.c"));
        std::fs::write(&files[file], text)?;
    }

    let harness_file = scratch.path().join("harness.c");
    let text = reproduction.harness(&files) + build.x87_driver.unwrap_or_default();
    std::fs::write(&harness_file, text)?;
    if let Some(included) = reproduction.included_file() {
        files.remove(included);
    }

    let source_bytes: usize = program
        .sources
        .files
        .iter()
        .map(|file| file.text.len())
        .sum();
    let is_optimised =
        build.is_long && reproduction.may_be_optimised() && source_bytes < LARGEST_OPTIMISED;
    let sources = || {
        let mut command = compiler.command_for(subject.task());
        if build.intercepts {
            let is_included = reproduction.included_file().is_some();
            intercept_error_function(subject, is_included, &mut command, scratch.path())?;
        }
        command.arg("-DBACKWIT_REPLAY").args(reproduction.flags());
        command.args(build.x87_driver.map(|_| "-mfpmath=387"));
        command.args(is_optimised.then_some("-O2"));

        // Of two definitions of the error function the linker takes the first, so the harness goes
        // first.
        command.arg(&harness_file).args(&files);
        Ok(command)
    };

    let may_use_gold = !reproduction.has_address_sanitizer();
    link(subject, sources, may_use_gold, scratch, budget)
}

/// Returns whether the compiler was done within the budget.
fn make_program(
    subject: &Subject,
    build: Build,
    scratch: &Scratch,
    budget: &Budget,
) -> Result<bool> {
    // A name of the program's may clash with one of the harness's, and the two are then kept apart.
    let is_plain = subject.source.compiler.is_stock && !build.is_long && build.x87_driver.is_none();
    if let Some(reproduction) = &build.reproduction.in_one_unit().filter(|_| is_plain) {
        let finished = compile(
            subject,
            Build {
                reproduction,
                ..build
            },
            scratch,
            budget,
        )?;
        if !finished.has_failed() {
            return Ok(finished.status.is_some());
        }
    }

    let finished = compile(subject, build, scratch, budget)?;
    if finished.has_failed() {
        subject.source.check_validity(budget)?;
        let cause = first_error(&finished.diagnostics);
        bail!(Unhandled(format!(
            "the program does not build with a harness: {cause}"
        )));
    }
    Ok(finished.status.is_some())
}

fn shows_error(kind: ErrorKind, status: ExitStatus) -> bool {
    let has_trapped = status.signal() == Some(libc::SIGILL);
    match kind {
        ErrorKind::OutOfBounds | ErrorKind::BadFree => {
            has_trapped || status.code() == Some(SANITIZER_STATUS)
        }
        _ if harness::sanitizer(kind).is_some() => has_trapped,
        _ => status.signal() == Some(libc::SIGUSR2),
    }
}

/// A long run is compiled with optimisation. `limit` is for the run alone.
pub(super) fn replay(
    subject: &Subject,
    script: &Script,
    error: &ErrorSite,
    is_long: bool,
    limit: Duration,
    budget: &Budget,
) -> Checked<Replayed> {
    let scratch = Scratch::new().map_err(broken)?;
    let reproduction = Reproduction::new(subject, script, error, budget).map_err(broken)?;
    let build = Build {
        reproduction: &reproduction,
        intercepts: matches!(error.kind, ErrorKind::Call | ErrorKind::Assertion),
        is_long,
        x87_driver: None,
    };
    if !make_program(subject, build, &scratch, budget).map_err(broken)? {
        return Err(UNCONFIRMED);
    }

    let budget = budget.timed(limit);
    let command = linked_program(&scratch, reproduction.has_address_sanitizer(), &budget);
    let started = Instant::now();
    match process::run(command, &scratch, &budget).map(|finished| finished.status) {
        Ok(Some(status)) if shows_error(error.kind, status) => {
            Ok(Replayed::Reached(started.elapsed().as_secs_f64()))
        }
        Ok(Some(status)) => Ok(Replayed::Missed(status)),
        Ok(None) => Ok(Replayed::TooLong),
        Err(problem) => refuse(format!("the compiled program cannot be run: {problem}")),
    }
}

/// The exit status of the program with the x87 unit and a driver in its harness.
pub(super) fn on_x87(
    subject: &Subject,
    script: &Script,
    error: &ErrorSite,
    driver: &str,
    budget: &Budget,
) -> Option<i32> {
    let scratch = Scratch::new().ok()?;
    let reproduction = Reproduction::new(subject, script, error, budget).ok()?;
    let build = Build {
        reproduction: &reproduction,
        intercepts: true,
        is_long: false,
        x87_driver: Some(driver),
    };
    if !make_program(subject, build, &scratch, budget).ok()? {
        return None;
    }
    process::run(linked_program(&scratch, false, budget), &scratch, budget)
        .ok()?
        .status?
        .code()
}
