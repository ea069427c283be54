//! How the process ends: at once, and with no child left behind.

use crate::process;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::sync::{Mutex, PoisonError};

/// Held while files are written, and by whoever ends the process.
static UNDISTURBED: Mutex<()> = Mutex::new(());

/// Runs `work` to its end even if a signal arrives, so that it leaves no draft of a file behind.
pub(super) fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    let _guard = UNDISTURBED.lock().unwrap_or_else(PoisonError::into_inner);
    work()
}

pub(super) fn exit(status: i32) -> ! {
    undisturbed(process::kill_all);
    std::process::exit(status)
}

pub(super) fn exit_on_signals() {
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGHUP]) else {
        return;
    };

    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            undisturbed(|| {
                process::kill_all();
                // Dying of the signal tells a shell to stop its loop as well.
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            });
        }
    });
}

/// Panics on other threads are caught and reported as a reason, so their own message is only
/// noise.
pub(super) fn silence_caught_panics() {
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_main_thread = std::thread::current().name() == Some("main");
        if is_main_thread || std::env::var_os("RUST_BACKTRACE").is_some() {
            default_hook(panic);
        }
    }));
}
