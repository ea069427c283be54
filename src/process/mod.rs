//! Child processes that cannot outlive their budget or their parent.
//!
//! A command has a process group to itself, which is killed when the command ends, when its time is up, by [`kill_all`],
//! and by a guard if this process dies. It has no standard input, and only the start of its output is kept.

mod channel;
mod confine;
mod errand;
mod registry;
mod scratch;
mod worker;

pub(crate) use channel::first_ready;
pub(crate) use confine::confine;
pub(crate) use errand::Errand;
pub(crate) use registry::kill_all;
pub(crate) use scratch::Scratch;
pub(crate) use worker::{Loss, Parent, Worker};

use crate::budget::{self, Budget, cost};
use std::io::{self, Read, Seek};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const KEPT_DIAGNOSTICS: u64 = 64 << 10;
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// Its input ends when this process does, even by SIGKILL. It then clears away the scratch folder and its own group.
const GUARD: &str = r#"read -r line; trap '' TERM; kill -s TERM 0; rm -rf -- "$1"; kill -s KILL 0"#;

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

/// A process group, led by its guard. Dropping it kills all its members.
struct Group(Child);

impl Group {
    fn new(scratch: &Scratch) -> io::Result<Group> {
        let mut guard = Command::new("/bin/sh");
        guard
            .args(["-c", GUARD, "backwit-guard"])
            .arg(scratch.path())
            .process_group(0);
        guard
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map(Group)
    }

    /// As `kill` takes it.
    fn target(&self) -> i32 {
        -(self.0.id() as i32)
    }

    fn spawn(&self, mut command: Command) -> io::Result<Child> {
        let mut registry = registry::registry();
        registry.children.push(self.target());
        command.process_group(self.0.id() as i32).spawn()
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        registry::dispose_of_child(self.target());
        let _ = self.0.wait();
    }
}

/// Kills the child when the time is up, and then has no status for it.
///
/// The crate wait-timeout would not do: it keeps a lock and a pipe for the whole process, which a worker inherits. Nor
/// would a thread, whose start takes a lock of the standard library's.
fn wait_at_most(time: Duration, child: &mut Child) -> io::Result<Option<ExitStatus>> {
    let started = Instant::now();
    let ending = descriptor_of(child);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }

        let left = time.saturating_sub(started.elapsed());
        match &ending {
            _ if left.is_zero() => break,
            Some(ending) => drop(channel::first_readable([ending.as_raw_fd()], left)),
            None => std::thread::sleep(left.min(POLL_INTERVAL)),
        }
    }

    registry::kill(child.id() as i32);
    child.wait().map(|_| None)
}

/// It becomes readable when the child ends. Kernels before 5.3 have none.
fn descriptor_of(child: &Child) -> Option<OwnedFd> {
    // SAFETY: pidfd_open takes no pointers, and nothing else owns the descriptor that it returns. The standard library
    // has no stable way to get one.
    unsafe {
        let descriptor = libc::syscall(libc::SYS_pidfd_open, child.id(), 0);
        (descriptor >= 0).then(|| OwnedFd::from_raw_fd(descriptor as i32))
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
    let words = std::env::var("CC")
        .ok()
        .and_then(|text| shlex::split(&text));
    words
        .filter(|words| !words.is_empty())
        .unwrap_or_else(|| vec!["cc".into()])
}

/// Runs the compiler, and turns a missing installation into advice.
pub(crate) fn compile(
    mut command: Command,
    scratch: &Scratch,
    budget: &Budget,
) -> anyhow::Result<Finished> {
    let name = command.get_program().to_string_lossy().into_owned();
    let narrow = command.get_args().any(|arg| arg == "-m32");
    command.env("TMPDIR", scratch.path());
    let finished = run(command, scratch, budget).map_err(|problem| {
        anyhow::anyhow!(
            "cannot run the C compiler `{name}`: {problem}; install the package gcc, or set CC"
        )
    })?;
    let signs = [
        "bits/libc-header-start.h",
        "gnu/stubs-32.h",
        "crt1.o",
        "cannot find -lgcc",
        "bits/wordsize.h",
    ];
    if finished.has_failed() && signs.iter().any(|sign| finished.diagnostics.contains(sign)) {
        let (which, package) = if narrow {
            ("32-bit ", "gcc-multilib")
        } else {
            ("", "libc6-dev")
        };
        anyhow::bail!("the {which}C library is missing; install the package {package}");
    }
    Ok(finished)
}

/// Runs a command to its end or to the end of the budget. Its standard output is discarded.
pub(crate) fn run(
    mut command: Command,
    scratch: &Scratch,
    budget: &Budget,
) -> io::Result<Finished> {
    let mut log = tempfile::tempfile_in(scratch.path())?;
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(log.try_clone()?);
    let group = Group::new(scratch)?;
    let mut child = group.spawn(command)?;
    let waited = wait_at_most(budget.time_left(), &mut child);
    drop(group);
    budget::spend(cost::PROCESS);

    let mut diagnostics = Vec::new();
    log.rewind()?;
    log.take(KEPT_DIAGNOSTICS).read_to_end(&mut diagnostics)?;
    Ok(Finished {
        status: waited?,
        diagnostics: String::from_utf8_lossy(&diagnostics).into(),
    })
}
