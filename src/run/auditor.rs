//! Runs the audit in a worker beside the engines.

use crate::budget::Budget;
use crate::check::{self, Audit, Breakage, Subject};
use crate::process::{Errand, Loss};
use crate::schedule::cores;
use anyhow::Result;
use std::time::Instant;

type Audited = Result<Audit, Breakage>;

enum Progress {
    NotStarted,
    Running(Errand<Audited>),
    Done(Audited),
}

pub(crate) struct Auditor<'a> {
    subject: &'a Subject,
    budget: Budget,
    created: Instant,
    progress: Progress,
}

fn after(loss: Loss) -> Audited {
    Ok(match loss {
        Loss::OutOfTime => Audit::OutOfTime,
        loss => Audit::Disagrees(format!("the audit {loss}")),
    })
}

impl<'a> Auditor<'a> {
    pub fn new(subject: &'a Subject, budget: Budget) -> Self {
        Auditor {
            subject,
            budget,
            created: Instant::now(),
            progress: Progress::NotStarted,
        }
    }

    /// Starts the audit when it is due. Says no once that has shown a failing run, or that the program is not valid.
    pub fn lets_engines_go_on(&mut self) -> bool {
        let is_ready = match &self.progress {
            Progress::NotStarted => self.created.elapsed() >= cores::AUDIT_DELAY,
            Progress::Running(errand) => errand.is_done(),
            Progress::Done(_) => false,
        };
        if is_ready {
            self.advance();
        }
        !matches!(
            self.progress,
            Progress::Done(Err(_) | Ok(Audit::Fails { .. }))
        )
    }

    fn advance(&mut self) {
        let audit = || check::audit(self.subject, &self.budget).map_err(Breakage::from);
        self.progress = match std::mem::replace(&mut self.progress, Progress::NotStarted) {
            Progress::NotStarted => Errand::start("audit", audit)
                .map_or_else(|loss| Progress::Done(after(loss)), Progress::Running),
            Progress::Running(errand) => {
                let audited = errand.finish(self.budget.time_left()).unwrap_or_else(after);
                audited
                    .iter()
                    .for_each(|audit| tracing::info!("audit: {audit}"));
                Progress::Done(audited)
            }
            done @ Progress::Done(_) => done,
        };
    }

    /// Fails if the program is not valid C.
    pub fn finish(mut self) -> Result<Audit> {
        loop {
            match self.progress {
                Progress::Done(audited) => return audited.map_err(Breakage::into),
                _ => self.advance(),
            }
        }
    }
}
