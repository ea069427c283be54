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
            self.progress = match std::mem::replace(&mut self.progress, Progress::NotStarted) {
                Progress::Running(errand) => Progress::Done(self.wait_for(errand)),
                _ => match self.start() {
                    Ok(errand) => Progress::Running(errand),
                    Err(loss) => Progress::Done(after(loss)),
                },
            };
        }
        !matches!(
            self.progress,
            Progress::Done(Err(_) | Ok(Audit::Fails { .. }))
        )
    }

    fn start(&self) -> Result<Errand<Audited>, Loss> {
        Errand::start("audit", || {
            check::audit(self.subject, &self.budget).map_err(Breakage::from)
        })
    }

    fn wait_for(&self, errand: Errand<Audited>) -> Audited {
        let audited = errand.finish(self.budget.time_left()).unwrap_or_else(after);
        if let Ok(audit) = &audited {
            tracing::info!("audit: {audit}");
        }
        audited
    }

    /// Fails if the program is not valid C.
    pub fn finish(mut self) -> Result<Audit> {
        let audited = match std::mem::replace(&mut self.progress, Progress::NotStarted) {
            Progress::NotStarted => self
                .start()
                .map_or_else(after, |errand| self.wait_for(errand)),
            Progress::Running(errand) => self.wait_for(errand),
            Progress::Done(audited) => audited,
        };
        audited.map_err(Breakage::into)
    }
}
