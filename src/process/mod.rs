//! Child processes that cannot outlive their budget or their parent.
//!
//! Each child has a process group to itself, which is killed when the child ends, when its time is up, by
//! [`kill_all`], and by a guard if this process dies. It has no standard input, and only the start of its output is kept.

mod confine;

pub(crate) use confine::confine;

use crate::budget::Budget;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use wait_timeout::ChildExt;

const POLL: Duration = Duration::from_millis(20);
const KEPT_DIAGNOSTICS: u64 = 64 << 10;
/// Its input ends when this process does, even by SIGKILL. It then clears away the scratch folder and its own group.
const GUARD: &str = r#"read -r line; trap '' TERM; kill -s TERM 0; rm -rf -- "$1"; kill -s KILL 0"#;

static GROUPS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Finished {
    /// `None` if the budget ran out first.
    pub status: Option<ExitStatus>,
    /// The start of its standard error.
    pub diagnostics: String,
}

impl Finished {
    pub fn has_failed(&self) -> bool {
        self.status.is_some_and(|status| !status.success())
    }
}

/// A temporary folder that [`kill_all`] removes even if the thread that owns it is still busy.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> io::Result<Scratch> {
        let mut folders = lock(&FOLDERS);
        let folder = tempfile::Builder::new().prefix("backwit-").tempdir().map_err(|problem| {
            io::Error::new(problem.kind(), format!("cannot make a temporary folder: {problem}; set TMPDIR"))
        })?;
        folders.push(folder.path().into());
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        lock(&FOLDERS).retain(|folder| folder != self.0.path());
    }
}

/// Kills every child and removes every scratch folder, for a process that is about to exit. No new one can be made.
pub(crate) fn kill_all() {
    let (groups, folders) = (lock(&GROUPS), lock(&FOLDERS));
    groups.iter().for_each(|&group| kill_group(group));
    for folder in folders.iter() {
        // A dying compiler may still drop a file in.
        let _ = (0..5).find(|_| std::fs::remove_dir_all(folder).is_ok() || !folder.exists());
    }
    std::mem::forget((groups, folders));
}

fn kill_group(group: u32) {
    // SAFETY: kill takes no pointers. The standard library cannot signal a process group.
    unsafe { libc::kill(-(group as i32), libc::SIGKILL) };
}

/// A process group, led by its guard. Dropping it kills all its members.
struct Group(Child);

impl Group {
    fn new(scratch: &Scratch) -> io::Result<Group> {
        let mut guard = Command::new("/bin/sh");
        guard.args(["-c", GUARD, "backwit-guard"]).arg(scratch.path()).process_group(0);
        guard.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(Group)
    }

    fn spawn(&self, mut command: Command) -> io::Result<Child> {
        let mut groups = lock(&GROUPS);
        groups.push(self.0.id());
        command.process_group(self.0.id() as i32).spawn()
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        kill_group(self.0.id());
        lock(&GROUPS).retain(|&group| group != self.0.id());
        let _ = self.0.wait();
    }
}

/// The command of a program and its arguments, whose messages are in English.
pub(crate) fn command(words: &[String]) -> Command {
    let mut command = Command::new(words.first().map_or("", String::as_str));
    command.args(words.iter().skip(1)).env("LC_ALL", "C");
    command
}

/// The C compiler: `$CC`, which may carry flags, or else `cc`.
pub(crate) fn compiler_words() -> Vec<String> {
    let words = std::env::var("CC").ok().and_then(|text| shlex::split(&text));
    words.filter(|words| !words.is_empty()).unwrap_or_else(|| vec!["cc".into()])
}

/// Runs the compiler, and turns a missing installation into advice.
pub(crate) fn compile(mut command: Command, scratch: &Scratch, budget: &Budget) -> anyhow::Result<Finished> {
    let name = command.get_program().to_string_lossy().into_owned();
    let narrow = command.get_args().any(|arg| arg == "-m32");
    command.env("TMPDIR", scratch.path());
    let finished = run(command, scratch, budget).map_err(|problem| {
        anyhow::anyhow!("cannot run the C compiler `{name}`: {problem}; install the package gcc, or set CC")
    })?;
    let signs = ["bits/libc-header-start.h", "gnu/stubs-32.h", "crt1.o", "cannot find -lgcc", "bits/wordsize.h"];
    if finished.has_failed() && signs.iter().any(|sign| finished.diagnostics.contains(sign)) {
        let (which, package) = if narrow { ("32-bit ", "gcc-multilib") } else { ("", "libc6-dev") };
        anyhow::bail!("the {which}C library is missing; install the package {package}");
    }
    Ok(finished)
}

/// Runs a command to its end or to the end of the budget. Its standard output is discarded.
pub(crate) fn run(mut command: Command, scratch: &Scratch, budget: &Budget) -> io::Result<Finished> {
    let mut log = tempfile::tempfile_in(scratch.path())?;
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log.try_clone()?);
    let group = Group::new(scratch)?;
    let mut child = group.spawn(command)?;
    let waited = loop {
        match child.wait_timeout(POLL.min(budget.remaining())) {
            Ok(None) if !budget.remaining().is_zero() => {}
            outcome => break outcome,
        }
    };
    drop(group);
    // It may have left the group.
    let _ = child.kill();
    let _ = child.wait();
    let mut diagnostics = Vec::new();
    log.rewind()?;
    log.take(KEPT_DIAGNOSTICS).read_to_end(&mut diagnostics)?;
    Ok(Finished { status: waited?, diagnostics: String::from_utf8_lossy(&diagnostics).into() })
}
