//! Time and effort. Every long loop polls a [`Budget`].
//!
//! Effort is counted, not clocked: the operations that analyses are made of each [`spend`] a fixed amount. So a search
//! takes the same course on any machine and under any timeout, and the deadline only cuts it off.

use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::time::{Duration, Instant};

const LONGEST_TIME: Duration = Duration::from_secs(365 * 24 * 3600);

/// An amount of work, in units that take about a nanosecond on a machine of today.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Effort(u64);

impl Effort {
    pub const ZERO: Effort = Effort(0);
    pub const UNLIMITED: Effort = Effort(u64::MAX);

    pub const fn nanos(count: u64) -> Effort {
        Effort(count)
    }

    pub const fn millis(count: u64) -> Effort {
        Effort(count * 1_000_000)
    }

    /// About what can be done in this time.
    pub fn within(time: Duration) -> Effort {
        Effort(u64::try_from(time.as_nanos()).unwrap_or(u64::MAX))
    }

    /// About how long it takes.
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.0)
    }

    /// How many operations of this cost it pays for.
    pub fn pays_for(self, cost: Effort) -> u64 {
        self.0 / cost.0
    }
}

impl Add for Effort {
    type Output = Effort;
    fn add(self, other: Effort) -> Effort {
        Effort(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Effort {
    fn add_assign(&mut self, other: Effort) {
        *self = *self + other;
    }
}

impl Sub for Effort {
    type Output = Effort;
    fn sub(self, other: Effort) -> Effort {
        Effort(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Effort {
    type Output = Effort;
    fn mul(self, factor: u64) -> Effort {
        Effort(self.0.saturating_mul(factor))
    }
}

impl Div<u64> for Effort {
    type Output = Effort;
    fn div(self, divisor: u64) -> Effort {
        Effort(self.0 / divisor)
    }
}

/// What each counted operation costs, with the uncounted work that usually comes with it. `--verbose` shows the effort
/// of each attempt beside its time, which is how these were set.
pub(crate) mod cost {
    use super::Effort;

    pub const POLL: Effort = Effort::nanos(300);
    pub const SMALL_ARITHMETIC: Effort = Effort::nanos(25);
    pub const BIG_ARITHMETIC: Effort = Effort::nanos(120);
    pub const EXPRESSION_NODE: Effort = Effort::nanos(40);
    /// Each fact that is passed in the search for an expression's bounds.
    pub const PASSED_BOUND: Effort = Effort::nanos(12);
    pub const TERM: Effort = Effort::nanos(150);
    /// What a term costs beyond that once the table has outgrown the caches.
    pub const TERM_IN_LARGE_TABLE: Effort = Effort::nanos(450);
    /// Each variable in each block where it is live.
    pub const LIVE_VARIABLE: Effort = Effort::nanos(100);
    /// Each statement and block, in one round of simplifying a model.
    pub const SIMPLIFIED_STATEMENT: Effort = Effort::nanos(2000);
    /// A jump or a call in the interpreter.
    pub const STEP: Effort = Effort::nanos(15);
    /// The same in compiled code.
    pub const COMPILED_STEP: Effort = Effort::nanos(2);
    /// Going from the interpreter into compiled code, and back.
    pub const HANDOVER: Effort = Effort::nanos(90);
    /// Dividing a program into regions to compile, for each of its ops.
    pub const PLANNED_OP: Effort = Effort::nanos(100);
    /// Compiling a region, and each op in it.
    pub const COMPILED_REGION: Effort = Effort::nanos(200_000);
    pub const COMPILED_OP: Effort = Effort::nanos(15_000);
    /// Planning a run of the search, and learning from it.
    pub const RUN: Effort = Effort::nanos(1500);
    /// Saving a concrete state and looking it up, and each of its words.
    pub const STATE: Effort = Effort::nanos(150);
    pub const STATE_WORD: Effort = Effort::nanos(12);
    pub const QUERY: Effort = Effort::nanos(400_000);
    /// One of Z3's resource counts, in its SMT core and in its SAT solver.
    pub const SMT_RESOURCE: Effort = Effort::nanos(800);
    pub const SAT_RESOURCE: Effort = Effort::nanos(400);
    /// Making a gate, and giving its clauses to CaDiCaL.
    pub const GATE: Effort = Effort::nanos(60);
    pub const ENCODED_GATE: Effort = Effort::nanos(700);
    pub const SIMULATED_GATE: Effort = Effort::nanos(6);
    /// A question to CaDiCaL, and each variable that it has.
    pub const SAT_CALL: Effort = Effort::nanos(20_000);
    pub const SAT_VARIABLE: Effort = Effort::nanos(40);
    /// A value that MiniSat has propagated.
    pub const PROPAGATION: Effort = Effort::nanos(130);
    /// A conflict in CaDiCaL costs this times the root of the number of variables.
    pub const CONFLICT: Effort = Effort::nanos(900);
    /// A run of the compiler or of a compiled program.
    pub const PROCESS: Effort = Effort::millis(25);
}

/// A fraction of the effort that is left.
#[derive(Clone, Copy)]
pub(crate) struct Share(pub u64, pub u64);

/// Why a computation gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Stop {
    Time,
    /// More effort may get further.
    Effort,
    /// A data structure outgrew its own cap; another method may still succeed.
    TooComplex,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Stop::Time => "time limit reached",
            Stop::Effort => "out of effort",
            Stop::TooComplex => "the program is too complex for the analysis",
        })
    }
}

pub(crate) type Limited<T> = Result<T, Stop>;

/// Is called by a poll, and returns the effort after which it wants to be called again.
type Pause = Box<dyn FnMut() -> Effort>;

thread_local! {
    static SPENT: Cell<Effort> = const { Cell::new(Effort::ZERO) };
    static SHORTFALLS: Cell<u64> = const { Cell::new(0) };
    static NEXT_PAUSE: Cell<Option<Effort>> = const { Cell::new(None) };
    static PAUSE: RefCell<Option<Pause>> = const { RefCell::new(None) };
}

#[inline]
pub(crate) fn spend(effort: Effort) {
    SPENT.set(SPENT.get() + effort);
}

/// By the calling thread, so far.
pub(crate) fn spent() -> Effort {
    SPENT.get()
}

/// How often some work of the calling thread has been cut short for want of effort.
pub(crate) fn shortfalls() -> u64 {
    SHORTFALLS.get()
}

pub(crate) fn note_shortfall() {
    SHORTFALLS.set(SHORTFALLS.get() + 1);
}

/// Has the calling thread's polls call `pause`, for the first time after this effort.
pub(crate) fn pause_after(effort: Effort, pause: Pause) {
    NEXT_PAUSE.set(Some(spent() + effort));
    PAUSE.set(Some(pause));
}

/// A limit on effort holds only on the thread that set it.
#[derive(Clone)]
pub(crate) struct Budget {
    deadline: Instant,
    /// The thread's spent effort at which this budget ends.
    limit: Option<Effort>,
    memory_bytes: u64,
}

impl Budget {
    pub fn new(time: Duration, memory_bytes: u64) -> Budget {
        Budget {
            deadline: Instant::now() + time.min(LONGEST_TIME),
            limit: None,
            memory_bytes,
        }
    }

    #[cfg(test)]
    pub fn ample() -> Budget {
        Budget::new(Duration::from_secs(120), u64::MAX)
    }

    /// A part of this budget that ends after so much effort.
    pub fn limited(&self, effort: Effort) -> Budget {
        let limit = spent() + effort;
        Budget {
            limit: Some(self.limit.map_or(limit, |own| own.min(limit))),
            ..*self
        }
    }

    pub fn share(&self, Share(numerator, denominator): Share) -> Budget {
        self.limited(self.effort_left() / denominator * numerator)
    }

    /// A part that ends after so much time, for work that cannot be counted.
    pub fn timed(&self, time: Duration) -> Budget {
        Budget {
            deadline: Instant::now() + time.min(self.time_left()),
            ..*self
        }
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// Without a limit on effort, it is what the time allows.
    pub fn effort_left(&self) -> Effort {
        self.limit
            .map_or_else(|| Effort::within(self.time_left()), |limit| limit - spent())
    }

    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }

    /// Fails when the budget is spent.
    pub fn check(&self) -> Limited<()> {
        spend(cost::POLL);
        if NEXT_PAUSE.get().is_some_and(|next| spent() >= next) {
            let turn = PAUSE.with_borrow_mut(|pause| pause.as_mut().map(|pause| pause()));
            NEXT_PAUSE.set(turn.map(|turn| spent() + turn));
        }

        if self.time_left().is_zero() {
            return Err(Stop::Time);
        }
        if self.limit.is_some_and(|limit| spent() >= limit) {
            note_shortfall();
            return Err(Stop::Effort);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::rc::Rc;

    #[test]
    fn a_part_ends_by_what_is_spent_and_never_after_its_whole() {
        let whole = Budget::ample().limited(Effort::millis(90));
        let third = whole.share(Share(1, 3));
        let greedy = whole.limited(Effort::millis(500));

        spend(Effort::millis(29));
        assert_eq!(third.check(), Ok(()));
        spend(Effort::millis(2));
        assert_eq!((third.check(), greedy.check()), (Err(Stop::Effort), Ok(())));
        spend(Effort::millis(60));
        assert_eq!((greedy.check(), shortfalls()), (Err(Stop::Effort), 2));
    }

    #[test]
    fn polls_pause_after_each_turn() {
        let pauses = Rc::new(Cell::new(0));
        let counter = pauses.clone();
        let turn = Effort::millis(10);
        let pause = move || {
            counter.set(counter.get() + 1);
            turn
        };
        pause_after(turn, Box::new(pause));

        for _ in 0..35 {
            spend(Effort::millis(1));
            assert_eq!(Budget::ample().check(), Ok(()));
        }
        assert_eq!(pauses.get(), 3);
    }
}
