//! Interrupts Z3 when a query's budget ends or is cancelled.
//!
//! Z3's own `timeout` is not used: it cannot be cancelled, and in 4.8.12 its timers come from a pool that contexts on
//! different threads share. A context is interrupted only while it is on the list, which its own thread edits.

use crate::budget::Budget;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(3);

struct Query {
    context: z3_sys::Z3_context,
    deadline: Instant,
    whole: Budget,
}

// SAFETY: the context is used only for Z3_interrupt, which is meant to be called from another thread.
unsafe impl Send for Query {}

static QUERIES: Mutex<Vec<Query>> = Mutex::new(Vec::new());
static FIRST_QUERY: Condvar = Condvar::new();

fn queries() -> MutexGuard<'static, Vec<Query>> {
    QUERIES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn watch() {
    loop {
        let running = FIRST_QUERY.wait_while(queries(), |all| all.is_empty()).unwrap_or_else(PoisonError::into_inner);
        // Z3 forgets an interrupt that comes just before it starts, so it is repeated.
        for query in running.iter().filter(|q| q.deadline <= Instant::now() || q.whole.remaining().is_zero()) {
            // SAFETY: a context is alive while it is on the list, whose lock is held.
            unsafe { z3_sys::Z3_interrupt(query.context) };
        }
        drop(running);
        std::thread::sleep(TICK);
    }
}

struct Listed(z3_sys::Z3_context);

impl Drop for Listed {
    fn drop(&mut self) {
        queries().retain(|query| query.context != self.0);
    }
}

/// Runs a query on this thread's context; `None` if nothing could stop it.
pub(super) fn within<T>(budget: &Budget, query: impl FnOnce() -> T) -> Option<T> {
    static IS_WATCHING: OnceLock<bool> = OnceLock::new();
    IS_WATCHING.get_or_init(|| std::thread::Builder::new().name("watchdog".into()).spawn(watch).is_ok()).then(|| {
        let owner = z3::Context::thread_local();
        let listed = Listed(owner.get_z3_context());
        let deadline = Instant::now() + budget.remaining();
        queries().push(Query { context: listed.0, deadline, whole: budget.whole() });
        FIRST_QUERY.notify_one();
        query()
    })
}
