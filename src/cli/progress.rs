//! What a user sees during a run: a clock on the terminal, so that it does not look like a hang,
//! or else the trace.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

const CLEAR_LINE: &str = "\r\x1b[K";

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
    let is_tracing = tracing::enabled!(tracing::Level::INFO);
    if is_tracing || !io::stderr().is_terminal() || is_terminal_dumb() {
        return work();
    }

    let (running, finished) = mpsc::channel();
    std::thread::scope(|scope| {
        let _ =
            std::thread::Builder::new().spawn_scoped(scope, move || show_clock(limit, finished));

        // Dropping the sender stops the clock, also if `work` panics.
        let _running = running;
        work()
    })
}

fn show_clock(limit: Duration, finished: Receiver<()>) {
    let mut seconds = 0;
    while finished.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
        seconds += 1;
        let _ = write!(
            io::stderr(),
            "{CLEAR_LINE}working: {seconds} s of at most {} s",
            limit.as_secs_f32()
        );
    }

    if seconds > 0 {
        let _ = write!(io::stderr(), "{CLEAR_LINE}");
    }
}
