//! Runs the audit beside the engines. It starts late enough that a quick FALSE by execution does not pay for it.

use super::{Audit, audit};
use crate::budget::Budget;
use crate::confirm::Subject;
use anyhow::{Result, anyhow};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_millis(150);

pub(crate) struct Auditor {
    subject: Arc<Subject>,
    budget: Budget,
    created: Instant,
    thread: Option<JoinHandle<Result<Audit>>>,
    result: Option<Result<Audit>>,
}

impl Auditor {
    /// The budget must be the auditor's own, as it is cancelled in the end.
    pub fn new(subject: Arc<Subject>, budget: Budget) -> Auditor {
        Auditor { subject, budget, created: Instant::now(), thread: None, result: None }
    }

    /// Starts the audit when it is due. Says no once that has shown a failing run, or that the program is not valid.
    pub fn lets_engines_go_on(&mut self) -> bool {
        let is_due = self.thread.is_none() && self.result.is_none() && self.created.elapsed() >= DELAY;
        if is_due {
            let subject = self.subject.clone();
            let budget = self.budget.clone();
            self.thread = crate::stack::large_thread().spawn(move || audit(&subject, &budget)).ok();
        }

        if self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            self.join();
        }
        !matches!(self.result, Some(Err(_) | Ok(Audit::Fails(..))))
    }

    fn join(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.result = Some(thread.join().unwrap_or_else(|_| Err(anyhow!("internal error in the audit"))));
        }
    }

    /// Fails if the program is not valid C.
    pub fn finish(mut self) -> Result<Audit> {
        self.join();
        self.result.take().unwrap_or_else(|| audit(&self.subject, &self.budget))
    }
}

impl Drop for Auditor {
    fn drop(&mut self) {
        self.budget.cancel();
    }
}
