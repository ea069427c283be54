//! Threads with room for parsing, lowering and terms, which recurse as deep as the limits on nesting allow.

use anyhow::{Context, Result, anyhow};
use std::any::Any;
use std::thread::Builder;

/// Untouched stack costs nothing but address space, of which it takes no more than this part.
const STACK_BYTES: u64 = 1 << 30;
const STACKS_PER_ADDRESS_SPACE: u64 = 8;

fn address_space_limit() -> u64 {
    let mut limit = libc::rlimit {
        rlim_cur: u64::MAX,
        rlim_max: u64::MAX,
    };
    // SAFETY: getrlimit writes only to `limit`. The standard library knows no resource limits.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur
}

pub(crate) fn large_thread() -> Builder {
    let bytes = STACK_BYTES.min(address_space_limit() / STACKS_PER_ADDRESS_SPACE);
    Builder::new().stack_size(bytes as usize)
}

/// What to tell the user about a panic.
pub(crate) fn describe_panic(payload: &(dyn Any + Send)) -> String {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let message = owned
        .or(payload.downcast_ref::<&str>().copied())
        .unwrap_or("no message");
    format!("internal error ({message}); please report this as a bug in backwit, with the program")
}

/// Runs `work` on such a thread, and turns a panic into an error.
pub(crate) fn with_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = large_thread().spawn_scoped(scope, work);
        let thread = thread.context(
            "cannot start a thread; see to the limits on memory and processes (ulimit -v, -u)",
        )?;
        thread
            .join()
            .unwrap_or_else(|payload| Err(anyhow!(describe_panic(&*payload))))
    })
}
