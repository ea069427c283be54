//! Time, memory and cores. Every long loop polls a [`Budget`].
//!
//! Engines are threads that take turns on a fixed number of cores: a poll may put the caller to sleep until its next
//! turn. Slices therefore run on a thread's own clock, which stands still while it waits; the deadline does not.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const SHORTEST_TURN: Duration = Duration::from_millis(4);
const LONGEST_TURN: Duration = Duration::from_millis(100);
const MEMORY_POLL: Duration = Duration::from_millis(25);
const PAGE_BYTES: u64 = 4096;

/// Why a computation gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Time,
    Memory,
    /// A data structure outgrew its own cap; another method may still succeed.
    TooComplex,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Stop::Time => "time limit reached",
            Stop::Memory => "memory limit reached",
            Stop::TooComplex => "the program is too complex for the analysis",
        })
    }
}

pub(crate) type Limited<T> = Result<T, Stop>;

#[derive(Clone)]
pub(crate) struct Budget {
    shared: Arc<Shared>,
    /// The end of the slice, on the clock of the thread that made it.
    slice_end: Option<Instant>,
}

struct Shared {
    deadline: Instant,
    memory_bytes: u64,
    cancelled: AtomicBool,
    cores: Mutex<Cores>,
    core_freed: Condvar,
}

struct Cores {
    /// Negative while a thread holds the others back.
    free: isize,
    /// The weighted time that each waiting thread has used; the least goes next.
    waiting: Vec<Duration>,
}

#[derive(Clone, Copy)]
struct Seat {
    weight: u32,
    used: Duration,
    turn_start: Instant,
}

thread_local! {
    static SEAT: Cell<Option<Seat>> = const { Cell::new(None) };
    static WAITED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static LAST_MEMORY_POLL: Cell<Option<Instant>> = const { Cell::new(None) };
}

impl Budget {
    pub fn new(time: Duration, memory_bytes: u64, cores: usize) -> Budget {
        let year = Duration::from_secs(365 * 24 * 3600);
        let shared = Shared {
            deadline: Instant::now() + time.min(year),
            memory_bytes,
            cancelled: AtomicBool::new(false),
            cores: Mutex::new(Cores { free: cores.clamp(1, 1024) as isize, waiting: Vec::new() }),
            core_freed: Condvar::new(),
        };
        Budget { shared: Arc::new(shared), slice_end: None }
    }

    #[cfg(test)]
    pub fn ample() -> Budget {
        Budget::new(Duration::from_secs(120), u64::MAX, 1)
    }

    /// A part of this budget that ends after `length` of the calling thread's own time.
    pub fn slice(&self, length: Duration) -> Budget {
        let end = own_clock() + length.min(self.remaining());
        Budget { shared: self.shared.clone(), slice_end: Some(end) }
    }

    /// The budget of which this may be a slice. Unlike a slice, it means the same on every thread.
    pub fn whole(&self) -> Budget {
        Budget { shared: self.shared.clone(), slice_end: None }
    }

    pub fn remaining(&self) -> Duration {
        if self.shared.cancelled.load(Ordering::Relaxed) {
            return Duration::ZERO;
        }
        let overall = self.shared.deadline.saturating_duration_since(Instant::now());
        self.slice_end.map_or(overall, |end| overall.min(end.saturating_duration_since(own_clock())))
    }

    pub fn memory_bytes(&self) -> u64 {
        self.shared.memory_bytes
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::SeqCst);
        self.shared.core_freed.notify_all();
    }

    /// Fails when the budget is spent, and gives way to other threads when the caller's turn is over.
    pub fn check(&self) -> Limited<()> {
        let now = Instant::now();
        if let Some(seat) = SEAT.get()
            && now - seat.turn_start > (seat.used / 8).clamp(SHORTEST_TURN, LONGEST_TURN)
        {
            self.cores().free += 1;
            self.wait_for_core(seat.weight, seat.used + (now - seat.turn_start));
        }
        if self.remaining().is_zero() {
            return Err(Stop::Time);
        }
        if LAST_MEMORY_POLL.get().is_none_or(|last| now - last > MEMORY_POLL) {
            LAST_MEMORY_POLL.set(Some(now));
            // Only a thread that has touched much of the memory is stopped; the frugal ones go on.
            let limit = self.shared.memory_bytes;
            if bytes_touched_by_thread() > limit / 4 && resident_bytes() > limit {
                return Err(Stop::Memory);
            }
        }
        Ok(())
    }

    /// Leaves the caller's core to others for a moment, which counts against its slice.
    pub fn rest(&self) -> Limited<()> {
        let seat = SEAT.take().inspect(|_| self.release_cores(1));
        std::thread::sleep(SHORTEST_TURN / 4);
        seat.into_iter().for_each(|seat| self.wait_for_core(seat.weight, seat.used + seat.turn_start.elapsed()));
        self.check()
    }

    /// Runs `work` on one of the cores, with a share of the time in proportion to `weight`.
    pub fn on_a_core<T>(&self, weight: u32, work: impl FnOnce() -> T) -> T {
        self.wait_for_core(weight, Duration::ZERO);
        let result = work();
        SEAT.set(None);
        self.release_cores(1);
        result
    }

    /// Runs `work` while the other threads rest, as they would only burn time if it succeeds.
    pub fn alone<T>(&self, work: impl FnOnce() -> T) -> T {
        const ALL: isize = 1 << 20;
        let (seat, started) = (SEAT.take(), Instant::now());
        self.cores().free -= ALL;
        let result = work();
        self.release_cores(ALL);
        SEAT.set(seat.map(|seat| Seat { used: seat.used + started.elapsed(), turn_start: Instant::now(), ..seat }));
        result
    }

    fn cores(&self) -> MutexGuard<'_, Cores> {
        self.shared.cores.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn release_cores(&self, count: isize) {
        self.cores().free += count;
        self.shared.core_freed.notify_all();
    }

    fn wait_for_core(&self, weight: u32, used: Duration) {
        let (started, ticket) = (Instant::now(), used / weight);
        let whole = self.whole();
        let mut cores = self.cores();
        cores.waiting.push(ticket);
        self.shared.core_freed.notify_all();
        while (cores.free <= 0 || cores.waiting.iter().any(|&other| other < ticket)) && !whole.remaining().is_zero() {
            cores = self.shared.core_freed.wait_timeout(cores, LONGEST_TURN).unwrap_or_else(PoisonError::into_inner).0;
        }
        if let Some(place) = cores.waiting.iter().position(|&other| other == ticket) {
            cores.waiting.swap_remove(place);
        }
        cores.free -= 1;
        self.shared.core_freed.notify_all();
        WAITED.set(WAITED.get() + started.elapsed());
        SEAT.set(Some(Seat { weight, used, turn_start: Instant::now() }));
    }
}

/// The time, less what the calling thread has spent waiting for a core.
pub(crate) fn own_clock() -> Instant {
    Instant::now() - WAITED.get()
}

fn resident_bytes() -> u64 {
    let statm = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    statm.split(' ').nth(1).and_then(|pages| pages.parse::<u64>().ok()).unwrap_or(0) * PAGE_BYTES
}

fn bytes_touched_by_thread() -> u64 {
    // SAFETY: `rusage` is plain data, and getrusage writes only to it. The standard library has no per-thread usage.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
        usage
    };
    usage.ru_minflt as u64 * PAGE_BYTES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_ends_before_its_budget() {
        let budget = Budget::ample();
        assert_eq!(budget.slice(Duration::ZERO).check(), Err(Stop::Time));
        assert_eq!(budget.check(), Ok(()));
        budget.cancel();
        assert_eq!(budget.slice(Duration::from_secs(5)).check(), Err(Stop::Time));
    }

    #[test]
    fn threads_that_share_one_core_all_get_turns() {
        let budget = Budget::ample();
        let started = [AtomicBool::new(false), AtomicBool::new(false)];
        std::thread::scope(|scope| {
            for (me, other) in [(0, 1), (1, 0)] {
                let (budget, started) = (&budget, &started);
                scope.spawn(move || {
                    budget.on_a_core(1, || {
                        started[me].store(true, Ordering::SeqCst);
                        while !started[other].load(Ordering::SeqCst) {
                            assert_eq!(budget.check(), Ok(()));
                        }
                    })
                });
            }
        });
    }

    #[test]
    fn a_thread_that_fills_the_memory_is_stopped() {
        let budget = Budget::new(Duration::from_secs(60), 1 << 20, 1);
        let hoard: Vec<Vec<u8>> = (0..1000).map(|_| vec![1; 8192]).collect();
        assert_eq!(budget.check(), Err(Stop::Memory));
        drop(std::hint::black_box(hoard));
    }
}
