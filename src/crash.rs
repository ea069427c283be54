//! Keeps the process alive when one engine's thread aborts or faults, as it may inside Z3 or when memory runs out.
//!
//! The thread is put to sleep for good, without unwinding. Memory may be damaged after that, so the caller must believe
//! only what a separate process confirms.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

const FATAL_SIGNALS: [i32; 5] = [libc::SIGABRT, libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE];

static ANY_CRASHED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static FLAG: Cell<Option<&'static AtomicBool>> = const { Cell::new(None) };
}

/// Tells whether one thread has crashed.
#[derive(Clone, Copy)]
pub(crate) struct Beacon(&'static AtomicBool);

impl Beacon {
    /// It costs a byte for ever, as the thread may crash even while it ends.
    pub fn new() -> Beacon {
        Beacon(Box::leak(Box::default()))
    }

    /// From now on, a crash of the calling thread lights the beacon instead of ending the process.
    pub fn attach(self) {
        FLAG.set(Some(self.0));
    }

    pub fn is_lit(self) -> bool {
        self.0.load(Ordering::SeqCst)
    }
}

pub(crate) fn any_thread_crashed() -> bool {
    ANY_CRASHED.load(Ordering::SeqCst)
}

extern "C" fn on_fatal_signal(signal: i32) {
    let Some(flag) = FLAG.get() else {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        return;
    };
    ANY_CRASHED.store(true, Ordering::SeqCst);
    flag.store(true, Ordering::SeqCst);
    loop {
        // SAFETY: pause takes no arguments and may be called in a signal handler.
        unsafe { libc::pause() };
    }
}

/// Takes over the fatal signals. That is for a program to decide, so the library never does it by itself.
pub(crate) fn contain_crashes() {
    for signal in FATAL_SIGNALS {
        // SAFETY: a zeroed `sigaction` is valid, and the handler uses only atomics and calls that are safe in handlers.
        // signal-hook refuses most of these signals.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_fatal_signal as extern "C" fn(i32) as usize;
            // The handler must also run when the stack has overflowed.
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}
