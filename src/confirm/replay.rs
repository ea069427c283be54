//! Compiles the unchanged program with a harness, and runs it confined in a temporary folder.
//!
//! The call of the error function is noticed whatever its body: a pragma makes the program's definition weak, so that
//! the harness replaces it, and a static one is caught on entry by the compiler's instrumentation.

use super::{Checked, Refusal, Subject, UNCONFIRMED, harness, refuse};
use crate::budget::Budget;
use crate::frontend;
use crate::ir::{Definition, ErrorId, ErrorKind, Script};
use crate::process::{self, Scratch};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::{Duration, Instant};

const SANITIZER_STATUS: i32 = 107;
const MOST_MEMORY: u64 = 4 << 30;
/// Optimising more source than this takes longer than it saves.
const LARGEST_OPTIMISED: usize = 150_000;

pub(super) enum Replayed {
    /// In this many seconds.
    Reached(f64),
    TooLong,
}

/// Gold links a replay faster than the default linker. A compiler of the user's own keeps its linker.
fn has_gold() -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::var_os("CC").is_none() && std::env::split_paths(&folders).any(|folder| folder.join("ld.gold").exists())
}

#[derive(Clone, Copy)]
struct Build<'a> {
    script: &'a Script,
    kind: ErrorKind,
    is_long: bool,
    uses_gold: bool,
    /// More code for the harness, which is then compiled for the x87 unit.
    x87_driver: Option<&'a str>,
}

fn compile(subject: &Subject, build: Build, scratch: &Scratch, budget: &Budget) -> anyhow::Result<bool> {
    let Build { script, kind, is_long, uses_gold, x87_driver } = build;
    let (task, program, folder) = (&subject.task, &subject.models.program, scratch.path());
    let (mut command, mut files) = (frontend::compiler_for(task), frontend::compilable_files(task, scratch)?);
    let mut own = task.clone();
    own.files.clone_from(&files);
    std::fs::write(folder.join("harness.c"), harness::source(&own, program, script) + x87_driver.unwrap_or_default())?;
    command.args(x87_driver.map(|_| "-mfpmath=387"));
    let is_included = harness::includes_program(task, program);
    if is_included {
        files.remove(program.linkage.entry_file);
    }
    match task.property.error_function.as_ref().filter(|_| program.linkage.error_function != Definition::Missing) {
        Some(_) if is_included => _ = command.arg("-finstrument-functions"),
        Some(name) => {
            std::fs::write(folder.join("weak.h"), format!("#pragma weak {name}\n"))?;
            command.arg("-include").arg(folder.join("weak.h"));
        }
        None => {}
    }
    command.args(harness::flags(task, program, kind)).args([
        "-DBACKWIT_REPLAY",
        "-pipe",
        "-fno-strict-aliasing",
        "-fsanitize-undefined-trap-on-error",
    ]);
    if is_long && program.sources.files.iter().map(|file| file.text.len()).sum::<usize>() < LARGEST_OPTIMISED {
        command.arg("-O2");
    }
    // Of two definitions of the error function the linker takes the first, so the harness goes first.
    command.arg(folder.join("harness.c")).args(files).arg("-o").arg(folder.join("program"));
    if !program
        .linkage
        .undefined_functions
        .iter()
        .all(|name| ["abort", "exit", "__assert_fail"].contains(&name.as_str()))
    {
        command.arg("-lm");
    }
    command.args(uses_gold.then_some("-fuse-ld=gold"));
    let finished = process::compile(command, scratch, budget)?;
    match finished.status {
        Some(status) if !status.success() && uses_gold => {
            compile(subject, Build { uses_gold: false, ..build }, scratch, budget)
        }
        Some(status) if !status.success() => {
            frontend::check_validity(task, budget)?;
            Err(frontend::Unhandled(format!(
                "the program does not build with a harness: {}",
                frontend::first_error(&finished.diagnostics)
            ))
            .into())
        }
        status => Ok(status.is_some()),
    }
}

pub(super) fn replay(
    subject: &Subject,
    script: &Script,
    error: ErrorId,
    is_long: bool,
    limit: Duration,
    budget: &Budget,
) -> Checked<Replayed> {
    let (kind, scratch) =
        (subject.models.program.errors[error].kind, Scratch::new().map_err(|problem| Refusal::Broken(problem.into()))?);
    let uses_gold = kind != ErrorKind::OutOfBounds && has_gold();
    if !compile(subject, Build { script, kind, is_long, uses_gold, x87_driver: None }, &scratch, budget)
        .map_err(Refusal::Broken)?
    {
        return Err(UNCONFIRMED);
    }
    let (mut command, budget) = (Command::new(scratch.path().join("program")), budget.slice(limit));
    // The address sanitizer reserves terabytes of address space.
    let memory = (kind != ErrorKind::OutOfBounds).then(|| budget.memory_bytes().clamp(1 << 30, MOST_MEMORY));
    process::confine(&mut command, scratch.path(), memory, budget.remaining());
    command.env(
        "ASAN_OPTIONS",
        format!("exitcode={SANITIZER_STATUS}:detect_leaks=0:detect_stack_use_after_return=1:symbolize=0"),
    );
    let started = Instant::now();
    let status = process::run(command, &scratch, &budget).map(|finished| finished.status);
    let status = match status {
        Ok(Some(status)) => status,
        Ok(None) => return Ok(Replayed::TooLong),
        Err(problem) => return refuse(format!("the compiled program cannot be run: {problem}")),
    };
    let reached = match kind {
        ErrorKind::Call | ErrorKind::Assertion => status.signal() == Some(libc::SIGUSR2),
        _ => {
            status.signal() == Some(libc::SIGILL)
                || (kind == ErrorKind::OutOfBounds && status.code() == Some(SANITIZER_STATUS))
        }
    };
    match reached {
        true => Ok(Replayed::Reached(started.elapsed().as_secs_f64())),
        false if is_long => Err(UNCONFIRMED),
        false => refuse(format!("a run fails in the interpreter, but the compiled program ended with {status}")),
    }
}

/// The exit status of the program with the x87 unit and a driver in its harness.
pub(super) fn on_x87(subject: &Subject, script: &Script, driver: &str, budget: &Budget) -> Option<i32> {
    let build =
        Build { script, kind: ErrorKind::Call, is_long: false, uses_gold: has_gold(), x87_driver: Some(driver) };
    let scratch = Scratch::new().ok()?;
    compile(subject, build, &scratch, budget).ok()?.then_some(())?;
    let mut command = Command::new(scratch.path().join("program"));
    process::confine(&mut command, scratch.path(), Some(1 << 30), budget.remaining());
    process::run(command, &scratch, budget).ok()?.status?.code()
}
