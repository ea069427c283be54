//! The result of a scan, and its forms for people and for programs.

mod baseline;
mod fault;
mod html;
mod json;
mod rank;
mod sarif;
mod text;

pub(crate) use baseline::Baseline;
pub(crate) use fault::{Fault, Identity};
pub(crate) use rank::Rank;

use super::{Verdict, Written, files};
use crate::ir::{Sources, Span};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// One of several jobs that share a scan. They are numbered from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub number: usize,
    pub count: usize,
}

/// The ways that branches can go, two for each.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ways {
    pub taken: usize,
    pub all: usize,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Outcome {
    Failed,
    /// All of its faults are silenced.
    Silenced,
    Proved,
    Unknown(String),
}

/// What became of one function.
pub(crate) struct Row {
    name: String,
    span: Span,
    pub outcome: Outcome,
    ways: Ways,
}

pub(crate) struct Scan {
    sources: Arc<Sources>,
    /// By rank, and then by place.
    faults: Vec<Fault>,
    silenced: Vec<Fault>,
    rows: Vec<Row>,
    shard: Option<Shard>,
    time: Duration,
}

impl Ways {
    /// Rounded down. Code without branches is covered by any run.
    fn percent(self) -> usize {
        (100 * self.taken).checked_div(self.all).unwrap_or(100)
    }
}

impl Outcome {
    fn name(&self) -> &'static str {
        match self {
            Outcome::Failed => "failed",
            Outcome::Silenced => "silenced",
            Outcome::Proved => "proved",
            Outcome::Unknown(_) => "unknown",
        }
    }
}

impl Row {
    pub fn untried(name: &str, span: Span) -> Row {
        Row {
            name: name.into(),
            span,
            outcome: Outcome::Unknown("time limit reached before its turn".into()),
            ways: Ways { taken: 0, all: 1 },
        }
    }

    /// The last attempt may have had less time than the one before.
    pub fn update(&mut self, outcome: Outcome, ways: Ways) {
        if ways.taken >= self.ways.taken || outcome == Outcome::Proved {
            self.outcome = outcome;
            self.ways = ways;
        }
    }
}

impl Scan {
    pub fn new(
        sources: Arc<Sources>,
        faults: Vec<Fault>,
        rows: Vec<Row>,
        shard: Option<Shard>,
        time: Duration,
    ) -> Scan {
        let mut scan = Scan {
            sources,
            faults,
            silenced: Vec::new(),
            rows,
            shard,
            time,
        };
        scan.silence(Fault::has_silencing_comment);
        scan
    }

    fn silence(&mut self, is_known: impl Fn(&Fault) -> bool) {
        self.silenced
            .extend(self.faults.extract_if(.., |fault| is_known(fault)));

        let failing = |faults: &[Fault]| -> BTreeSet<Span> {
            faults
                .iter()
                .flat_map(|fault| &fault.functions)
                .map(|(_, span)| *span)
                .collect()
        };
        let failed = failing(&self.faults);
        let silenced = failing(&self.silenced);
        for row in &mut self.rows {
            if failed.contains(&row.span) {
                row.outcome = Outcome::Failed;
            } else if silenced.contains(&row.span) {
                row.outcome = Outcome::Silenced;
            }
        }

        let position = |row: &Row| match row.outcome {
            Outcome::Failed => 0,
            Outcome::Silenced => 1,
            Outcome::Unknown(_) => 2,
            Outcome::Proved => 3,
        };
        self.rows.sort_by_key(|row| (position(row), row.span));
    }

    pub fn apply(&mut self, baseline: &Baseline) {
        self.silence(|fault| baseline.contains(fault));
    }

    /// FALSE if there is a fault that is not silenced, and TRUE if no function is unknown.
    pub fn verdict(&self) -> Verdict {
        if !self.faults.is_empty() {
            Verdict::False
        } else if self.count("unknown") > 0 {
            Verdict::Unknown
        } else {
            Verdict::True
        }
    }

    /// Writes a harness for each fault, in place of an earlier run's.
    pub fn write_harnesses(&self, folder: &Path, inputs: &[PathBuf]) -> Result<Written> {
        let findings = self.faults.iter().map(|fault| &fault.finding);
        files::write_harnesses(folder, inputs, findings)
    }

    fn count(&self, outcome: &str) -> usize {
        self.rows
            .iter()
            .filter(|row| row.outcome.name() == outcome)
            .count()
    }

    /// The last column of a function's row.
    fn remark(&self, row: &Row) -> String {
        let places = |faults: &[Fault]| {
            let own = faults
                .iter()
                .filter(|fault| fault.functions.iter().any(|(_, span)| *span == row.span));
            let mut summaries: Vec<String> = own.map(Fault::summary).collect();
            summaries.dedup();
            summaries.join(", ")
        };
        match &row.outcome {
            Outcome::Failed => places(&self.faults),
            Outcome::Silenced => places(&self.silenced),
            Outcome::Proved => String::new(),
            Outcome::Unknown(reason) => super::one_line(reason),
        }
    }

    fn summary(&self) -> String {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let faults = self.faults.len();
        let functions = self.rows.len();

        let mut text = format!("{faults} fault{}", plural(faults));
        if !self.silenced.is_empty() {
            text += &format!(" ({} more silenced)", self.silenced.len());
        }
        text += &format!(" in {functions} function{}: ", plural(functions));

        let mut counts = Vec::new();
        for outcome in ["failed", "silenced", "proved", "unknown"] {
            if outcome != "silenced" || self.count(outcome) > 0 {
                counts.push(format!("{} {outcome}", self.count(outcome)));
            }
        }
        text + &counts.join(", ")
    }
}
