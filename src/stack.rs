//! Threads with room for parsing, lowering and terms, which recurse as deep as the limits on nesting allow.

use anyhow::{Result, anyhow};
use std::thread::Builder;

/// Untouched stack costs nothing.
const STACK_BYTES: usize = 1 << 30;

pub(crate) fn large_thread() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on such a thread, and turns a panic into an error.
pub(crate) fn with_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = large_thread().spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|_| Err(anyhow!("an internal error occurred; please report it with the program")))
    })
}
