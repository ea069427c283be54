//! Child processes that cannot outlive their budget or their parent.
//!
//! Each child leads its own process group, which is killed when the child ends, when its time is up, and by
//! [`kill_all`]. It has no standard input, and only the start of its output is kept.

use crate::budget::Budget;
use landlock::{ABI, Access, AccessFs, AccessNet, Ruleset, RulesetAttr, RulesetCreatedAttr, path_beneath_rules};
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use wait_timeout::ChildExt;

const POLL: Duration = Duration::from_millis(20);
const KEPT_DIAGNOSTICS: u64 = 64 << 10;
const LARGEST_FILE: u64 = 64 << 20;
const STACK_BYTES: u64 = 256 << 20;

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

/// A temporary folder that [`kill_all`] removes even if the thread that owns it is still busy.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> io::Result<Scratch> {
        let mut folders = lock(&FOLDERS);
        let folder = tempfile::Builder::new().prefix("backwit-").tempdir()?;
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

/// The C compiler: `$CC`, which may carry flags, or else `cc`.
pub(crate) fn compiler() -> Command {
    let words = compiler_words();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env("LC_ALL", "C");
    command
}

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
    if finished.status.is_some_and(|status| !status.success()) && signs.iter().any(|s| finished.diagnostics.contains(s))
    {
        let (which, package) = if narrow { ("32-bit ", "gcc-multilib") } else { ("", "libc6-dev") };
        anyhow::bail!("the {which}C library is missing; install the package {package}");
    }
    Ok(finished)
}

/// Limits a command that runs the user's code: memory, processor time, file size and, where the kernel has Landlock,
/// no writes outside `folder` and no TCP.
pub(crate) fn confine(command: &mut Command, folder: &Path, memory_bytes: Option<u64>, time: Duration) {
    command.current_dir(folder).env_clear();
    let writes = AccessFs::from_write(ABI::V3);
    let mut rules = Ruleset::default()
        .handle_access(writes)
        .and_then(|rules| rules.handle_access(AccessNet::from_all(ABI::V4)))
        .and_then(Ruleset::create)
        .and_then(|rules| rules.add_rules(path_beneath_rules([folder, Path::new("/dev/null")], writes)))
        .ok();
    let limits = [
        (libc::RLIMIT_AS, memory_bytes.unwrap_or(u64::MAX)),
        (libc::RLIMIT_CPU, time.as_secs() + 2),
        (libc::RLIMIT_FSIZE, LARGEST_FILE),
        (libc::RLIMIT_STACK, STACK_BYTES),
        (libc::RLIMIT_CORE, 0),
    ];
    // SAFETY: between fork and exec the closure only makes system calls on data prepared above; it takes no lock.
    unsafe {
        command.pre_exec(move || {
            for (resource, wanted) in limits {
                let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
                libc::getrlimit(resource, &mut limit);
                let value = wanted.min(limit.rlim_max);
                libc::setrlimit(resource, &libc::rlimit { rlim_cur: value, rlim_max: value });
            }
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            if let Some(rules) = rules.take() {
                let _ = rules.restrict_self();
            }
            Ok(())
        });
    }
}

/// Runs a command to its end or to the end of the budget. Its standard output is discarded.
pub(crate) fn run(mut command: Command, scratch: &Scratch, budget: &Budget) -> io::Result<Finished> {
    let mut log = tempfile::tempfile_in(scratch.path())?;
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log.try_clone()?).process_group(0);
    let mut child = {
        let mut groups = lock(&GROUPS);
        let child = command.spawn()?;
        groups.push(child.id());
        child
    };
    let waited = loop {
        match child.wait_timeout(POLL.min(budget.remaining())) {
            Ok(None) if !budget.remaining().is_zero() => {}
            outcome => break outcome,
        }
    };
    kill_group(child.id());
    let _ = child.wait();
    lock(&GROUPS).retain(|&group| group != child.id());
    let mut diagnostics = Vec::new();
    log.rewind()?;
    log.take(KEPT_DIAGNOSTICS).read_to_end(&mut diagnostics)?;
    Ok(Finished { status: waited?, diagnostics: String::from_utf8_lossy(&diagnostics).into() })
}
