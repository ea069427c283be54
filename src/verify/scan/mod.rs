//! Tries every function of a project's interface as an entry.
//!
//! The files are preprocessed and parsed once. One thread for each core takes functions from the
//! [`Agenda`], runs the engines on them, and enters what it confirms in the [`Ledger`].

mod agenda;
mod attempt;
mod coverage;
mod ledger;

use crate::budget::Budget;
use crate::frontend::{Entry, Project, Source};
use crate::ir::ErrorSite;
use crate::output::report::scan::{Fault, Outcome, Row, Scan, Shard};
use crate::run::Options;
use crate::schedule::scan as schedule;
use crate::stack::{large_thread, with_large_stack};
use crate::task::Task;
use agenda::{Agenda, Outlook};
use anyhow::{Result, bail};
use ledger::Ledger;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Which functions to try.
#[derive(Default)]
pub(crate) struct Selection {
    /// With none, the whole interface.
    pub names: Vec<String>,
    pub shard: Option<Shard>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    pub functions: usize,
    pub tried: usize,
    pub faults: usize,
}

struct State {
    agenda: Agenda,
    ledger: Ledger,
    rows: Vec<Row>,
    /// For each function, the errors that it has been seen to reach, confirmed or not.
    seen: Vec<Vec<ErrorSite>>,
}

struct Scanner<'a> {
    project: &'a Project<'a>,
    entries: &'a [Entry],
    /// For one attempt.
    options: Options,
    /// For attempts, and for the whole scan.
    exploring: Budget,
    whole: Budget,
    state: Mutex<State>,
    watch: &'a (dyn Fn(Progress) + Sync),
}

/// Fails if a file cannot be read or is not valid C. `watch` is told after each attempt.
pub(crate) fn scan(
    task: &Task,
    selection: &Selection,
    options: &Options,
    watch: &(dyn Fn(Progress) + Sync),
) -> Result<Scan> {
    with_large_stack(|| {
        let started = Instant::now();
        let source = Source::read(task, &options.budget(started))?;
        source.check_validity(&options.budget(started))?;

        let project = Project::of(&source);
        let entries = select(&project, selection, task)?;
        let scanner = Scanner::new(&project, &entries, options, started, watch);
        scanner.run(options.jobs);

        let state = scanner
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        Ok(Scan::new(
            source.sources.clone(),
            state.ledger.into_faults(),
            state.rows,
            selection.shard,
            started.elapsed(),
        ))
    })
}

fn select(project: &Project, selection: &Selection, task: &Task) -> Result<Vec<Entry>> {
    let file = task.files[0].display();
    let mut entries = Vec::new();
    for name in &selection.names {
        let definitions = project.definitions(name);
        if definitions.is_empty() {
            bail!("{file}:1: there is no function `{name}`");
        }
        entries.extend(definitions);
    }

    if selection.names.is_empty() {
        entries = project.interface();
    }
    if entries.is_empty() {
        bail!("{file}:1: there is no function that another file could call; name one with --entry");
    }

    if let Some(shard) = selection.shard {
        entries = entries
            .into_iter()
            .skip(shard.number - 1)
            .step_by(shard.count)
            .collect();
    }
    Ok(entries)
}

impl<'a> Scanner<'a> {
    fn new(
        project: &'a Project<'a>,
        entries: &'a [Entry],
        options: &Options,
        started: Instant,
        watch: &'a (dyn Fn(Progress) + Sync),
    ) -> Self {
        let whole = options.budget(started);
        let exploring = whole.timed(schedule::exploring(whole.time_left()));
        let threads = options.jobs.clamp(1, entries.len().max(1));
        let state = State {
            agenda: Agenda::new(entries.len(), exploring.time_left() * threads as u32),
            ledger: Ledger::default(),
            rows: entries
                .iter()
                .map(|entry| Row::untried(&entry.name, entry.span))
                .collect(),
            seen: vec![Vec::new(); entries.len()],
        };

        Scanner {
            project,
            entries,
            options: Options {
                jobs: (options.jobs / threads).max(1),
                memory_limit: options.memory_limit / threads as u64,
                ..options.clone()
            },
            exploring,
            whole,
            state: Mutex::new(state),
            watch,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(&self, jobs: usize) {
        self.report_progress();
        std::thread::scope(|scope| {
            for _ in 1..jobs.min(self.entries.len()) {
                // With fewer threads the scan only takes longer.
                let _ = large_thread().spawn_scoped(scope, || self.work());
            }
            self.work();
        });
    }

    fn work(&self) {
        while !self.exploring.time_left().is_zero() {
            let Some((index, slice)) = self.state().agenda.next() else {
                break;
            };

            let outlook = self.try_function(index, slice).unwrap_or_else(|problem| {
                self.state().rows[index].outcome = Outcome::Unknown(attempt::reason(problem));
                None
            });
            self.state().agenda.finish(index, outlook);
            self.report_progress();
        }

        while !self.whole.time_left().is_zero() {
            let Some(fault) = self.state().ledger.take_shorter() else {
                break;
            };
            let _ = self.confirm(fault);
        }
    }

    fn report_progress(&self) {
        let state = self.state();
        (self.watch)(Progress {
            functions: self.entries.len(),
            tried: state.agenda.tried(),
            faults: state.ledger.len(),
        });
    }

    fn try_function(&self, index: usize, slice: Duration) -> Result<Option<Outlook>> {
        let entry = &self.entries[index];
        tracing::info!("{}: an attempt of {:.1} s", entry.name, slice.as_secs_f64());

        let subject = attempt::lower(self.project.starting_at(entry), &self.options, &self.whole)?;
        let known = self.state().seen[index].clone();
        let slice = slice.min(self.exploring.time_left());
        let attempt = attempt::attempt(subject, known, &self.options, slice, &self.whole)?;

        let mut outcome = attempt.rest;
        for candidate in attempt.candidates {
            self.state().seen[index].push(candidate.error().clone());
            let urgent = self.state().ledger.offer(candidate);
            if let Some(Err(reason)) = urgent.map(|fault| self.confirm(fault)) {
                outcome = Outcome::Unknown(reason);
            }
        }

        let mut state = self.state();
        let faults = state.seen[index].len();
        let row = &mut state.rows[index];
        row.update(outcome, attempt.ways);
        Ok(attempt.was_cut_short.then(|| Outlook {
            ways: attempt.ways,
            faults,
            provenance: attempt.subject.models.program.linkage.invocation.provenance,
        }))
    }

    fn confirm(&self, candidate: Fault) -> Result<(), String> {
        let finding = attempt::confirm(&candidate.finding, &self.whole)?;
        self.state().ledger.add(Fault {
            finding,
            ..candidate
        });
        Ok(())
    }
}
