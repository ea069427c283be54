//! A copy of this process that runs one closure, and cannot outlive its owner.
//!
//! It is forked and not executed anew, as a library has no program to execute, and so it starts with the lowered program
//! in its memory. Another thread of the caller's may hold a lock at that moment. A worker therefore touches none but the
//! allocator's, and the registry's, which is held across the fork. It starts no thread to wait, and prints nothing.

use super::channel::Channel;
use super::registry::{self, Registry};
use super::scratch::fresh_name;
use crate::stack::describe_panic;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::process::ExitStatus;

/// How many scratch folders a worker has at once.
const SCRATCH_FOLDERS: usize = 2;
const PAGE_BYTES: u64 = 4096;
const FIRST_OTHER_DESCRIPTOR: i32 = 3;

/// The caller's handlers would act on its files, which a worker has closed.
const HANDLED_SIGNALS: [i32; 5] = [
    libc::SIGINT,
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGQUIT,
    libc::SIGCHLD,
];

/// Why a worker did not answer.
#[derive(Debug)]
pub(crate) enum Loss {
    /// With the text for the user.
    Panicked(String),
    Died(ExitStatus),
    OutOfTime,
    MemoryLimit,
    NotStarted(io::Error),
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Loss::Panicked(text) => write!(f, "met an {text}"),
            Loss::Died(status) => write!(f, "crashed or ran out of memory ({status})"),
            Loss::OutOfTime => write!(f, "reached the time limit"),
            Loss::MemoryLimit => write!(f, "was stopped: memory limit reached"),
            Loss::NotStarted(problem) => write!(f, "could not be started: {problem}"),
        }
    }
}

/// The worker's end of the connection. If the parent has gone, the worker ends.
pub(crate) struct Parent(Channel);

impl Parent {
    pub fn send<T: Serialize>(&self, message: T) {
        self.0
            .send(&Ok::<T, String>(message))
            .unwrap_or_else(|_| exit());
    }

    pub fn receive<T: DeserializeOwned>(&self) -> T {
        self.0.receive().unwrap_or_else(|_| exit())
    }
}

pub(crate) struct Worker {
    /// `None` once it has been waited for.
    id: Option<i32>,
    channel: Channel,
    folders: Vec<PathBuf>,
    inherited_bytes: u64,
}

fn exit() -> ! {
    // SAFETY: _exit takes no pointers. The ordinary exit would run the caller's exit handlers a second time.
    unsafe { libc::_exit(0) }
}

fn resident_bytes(process: &str) -> u64 {
    let sizes = std::fs::read_to_string(format!("/proc/{process}/statm")).unwrap_or_default();
    sizes
        .split(' ')
        .nth(1)
        .and_then(|pages| pages.parse::<u64>().ok())
        .unwrap_or(0)
        * PAGE_BYTES
}

/// Leaves a new worker with no open file but the standard ones and its channel, and ties its life to its parent's.
fn detach(name: &str, parent: u32, channel: &Channel) {
    let name = std::ffi::CString::new(name).unwrap_or_default();
    let own = channel.descriptor();

    // SAFETY: the name outlives the call, and the others take no pointers. The descriptors that are closed belong to
    // values of the parent's, which a worker neither uses nor drops.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
        if libc::getppid() as u32 != parent {
            exit();
        }
        libc::prctl(libc::PR_SET_NAME, name.as_ptr());
        for signal in HANDLED_SIGNALS {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::syscall(libc::SYS_close_range, FIRST_OTHER_DESCRIPTOR, own - 1, 0);
        libc::syscall(libc::SYS_close_range, own + 1, u32::MAX, 0);
    }
}

impl Worker {
    /// The worker is killed when the calling thread ends.
    pub fn start(name: &str, work: impl FnOnce(&'static Parent)) -> Result<Worker, Loss> {
        let (channel, other_end) = Channel::pair().map_err(Loss::NotStarted)?;
        let folders: Vec<PathBuf> = (0..SCRATCH_FOLDERS).map(|_| fresh_name()).collect();
        let inherited_bytes = resident_bytes("self");
        let parent = std::process::id();

        let mut registry = registry::registry();
        // SAFETY: see the module's comment for what the child may do. It never returns from this function.
        match unsafe { libc::fork() } {
            -1 => Err(Loss::NotStarted(io::Error::last_os_error())),
            0 => {
                *registry = Registry {
                    reserved: folders,
                    ..Registry::default()
                };
                drop(registry);
                detach(name, parent, &other_end);

                let parent: &Parent = Box::leak(Box::new(Parent(other_end)));
                if let Err(payload) = catch_unwind(AssertUnwindSafe(|| work(parent))) {
                    let _ = parent.0.send(&Err::<(), String>(describe_panic(&*payload)));
                }
                exit()
            }
            id => {
                registry.children.push(id);
                registry.folders.extend_from_slice(&folders);
                Ok(Worker {
                    id: Some(id),
                    channel,
                    folders,
                    inherited_bytes,
                })
            }
        }
    }

    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// If the worker has gone, the next [`Worker::receive`] says so.
    pub fn send(&self, message: &impl Serialize) {
        let _ = self.channel.send(message);
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T, Loss> {
        match self.channel.receive::<Result<T, String>>() {
            Ok(message) => message.map_err(Loss::Panicked),
            Err(_) => Err(Loss::Died(self.end())),
        }
    }

    /// What it uses beyond the memory that it started with.
    pub fn own_bytes(&self) -> u64 {
        self.id.map_or(0, |id| {
            resident_bytes(&id.to_string()).saturating_sub(self.inherited_bytes)
        })
    }

    /// Has it begin to die, so that several can do so at once.
    pub fn kill(&self) {
        self.id.into_iter().for_each(registry::kill);
    }

    fn end(&mut self) -> ExitStatus {
        let mut status = 0;
        if let Some(id) = self.id.take() {
            registry::dispose_of_child(id);
            // SAFETY: waitpid writes only to `status`. The standard library waits only for children that it has started.
            while unsafe { libc::waitpid(id, &mut status, 0) } == -1 && was_interrupted() {}
        }
        ExitStatus::from_raw(status)
    }
}

fn was_interrupted() -> bool {
    io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.end();
        for folder in &self.folders {
            registry::dispose_of_folder(folder);
        }
    }
}
