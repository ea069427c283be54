//! What a user sees during a run: a clock or a bar on the terminal, so that it does not look like a hang,
//! or else the trace.

use crate::verify::scan::Progress;
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const CLEAR_LINE: &str = "\r\x1b[K";
const BAR_WIDTH: usize = 24;

pub(super) fn trace_to_standard_error() {
    let _ = tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_level(false)
        .with_target(false)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .try_init();
}

pub(super) fn is_terminal_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb")
}

pub(super) fn while_running<T>(limit: Duration, work: impl FnOnce() -> T) -> T {
    let clock = |seconds| format!("working: {seconds} s of at most {} s", limit.as_secs_f32());
    with_status_line(&clock, work)
}

/// `work` gets a function to tell of its progress.
pub(super) fn while_scanning<T>(
    limit: Duration,
    work: impl FnOnce(&(dyn Fn(Progress) + Sync)) -> T,
) -> T {
    let latest = Mutex::new(Progress::default());
    let progress = || latest.lock().unwrap_or_else(PoisonError::into_inner);

    let bar = |seconds: u64| {
        let Progress {
            functions,
            tried,
            faults,
        } = *progress();
        let done = (BAR_WIDTH as f64 * seconds as f64 / limit.as_secs_f64()) as usize;
        let bar = "#".repeat(done.min(BAR_WIDTH));
        format!(
            "[{bar:BAR_WIDTH$}] {seconds} s, {tried} of {functions} functions tried, faults: {faults}"
        )
    };
    with_status_line(&bar, || work(&|new| *progress() = new))
}

/// `status` gets the seconds so far.
fn with_status_line<T>(status: &(dyn Fn(u64) -> String + Sync), work: impl FnOnce() -> T) -> T {
    let is_tracing = tracing::enabled!(tracing::Level::INFO);
    if is_tracing || !io::stderr().is_terminal() || is_terminal_dumb() {
        return work();
    }

    let (running, finished) = mpsc::channel();
    std::thread::scope(|scope| {
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || show(status, finished));

        // Dropping the sender ends the line, also if `work` panics.
        let _running = running;
        work()
    })
}

fn show(status: &dyn Fn(u64) -> String, finished: Receiver<()>) {
    let mut seconds = 0;
    while finished.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
        seconds += 1;
        let _ = write!(io::stderr(), "{CLEAR_LINE}{}", status(seconds));
    }

    if seconds > 0 {
        let _ = write!(io::stderr(), "{CLEAR_LINE}");
    }
}
