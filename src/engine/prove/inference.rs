//! The invariants of one model, which grow stronger from round to round.

use super::candidates::Candidates;
use super::focusing;
use crate::budget::{self, Budget, Limited};
use crate::domain::Interval;
use crate::engine::Job;
use crate::engine::search::necessary;
use crate::evidence::Invariants;
use crate::ir::machine::Bits;
use crate::ir::{SiteId, Stmt};
use crate::model::Model;
use crate::model::invariants::Space;
use crate::model::invariants::forward::{self, Precision};
use crate::schedule::{Round, prove as schedule};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) struct Inference {
    pub model: Arc<Model>,
    /// For each site, the values after which a run gets any further.
    pub ranges: FxHashMap<SiteId, Interval>,
    pub(super) candidates: Candidates,
    /// Of the polyhedral analysis. It rises after each round in which that came to an end.
    level: usize,
    /// The strongest inductive ones so far.
    pub invariants: Invariants,
    /// The count of shortfalls after the last round.
    shortfalls: u64,
}

impl Inference {
    pub fn new(model: Arc<Model>, budget: &Budget) -> Inference {
        let ranges = match necessary::surviving_inputs(&model, budget) {
            Ok(found) if model.program.functions.len() == 1 => found,
            _ => FxHashMap::default(),
        };
        Inference::within(model, ranges)
    }

    /// For a model that gets any further only on these values.
    pub fn of_streams(
        model: Arc<Model>,
        streams: impl Iterator<Item = (SiteId, Bits)>,
    ) -> Inference {
        let only = |(site, value): (SiteId, Bits)| {
            let number = model.program.sites[site].ty.number(value);
            (site, Interval::new(number, number))
        };
        let ranges = streams.map(only).collect();
        Inference::within(model, ranges)
    }

    fn within(model: Arc<Model>, ranges: FxHashMap<SiteId, Interval>) -> Inference {
        Inference {
            model,
            ranges,
            candidates: Candidates::default(),
            level: 0,
            invariants: Invariants::new(),
            shortfalls: budget::shortfalls(),
        }
    }

    /// For each site that the model reads from, how many values are worth trying.
    pub fn value_counts(&self) -> Vec<f64> {
        let mut sites = BTreeSet::new();
        for step in self.model.program.blocks().flat_map(|block| &block.steps) {
            if let Stmt::Input(_, site) = step.stmt {
                sites.insert(site);
            }
        }

        let count = |site: SiteId| {
            let range = self
                .ranges
                .get(&site)
                .cloned()
                .unwrap_or(self.model.program.sites[site].ty.range());
            range
                .width()
                .map_or(f64::INFINITY, |width| width.to_f64().max(0.0) + 1.0)
        };
        sites.into_iter().map(count).collect()
    }

    /// Says whether they are worth another offer: they have changed, or something has been short of effort since the
    /// last round.
    pub fn advance(&mut self, job: &Job, round: Round) -> Limited<bool> {
        let was_short = budget::shortfalls() > self.shortfalls;
        self.gather_candidates(job, round)?;

        let infer = |budget: &Budget| {
            self.candidates.inductive_part(
                &self.model,
                &self.ranges,
                &self.invariants,
                round,
                budget,
            )
        };
        let inferred = job.attempt("symbolic abstraction", schedule::abstraction(round), infer)?;
        self.shortfalls = budget::shortfalls();

        match inferred.filter(|inferred| *inferred != self.invariants) {
            Some(inferred) => {
                self.invariants = inferred;
                Ok(true)
            }
            None => Ok(was_short || round.is_first()),
        }
    }

    fn gather_candidates(&mut self, job: &Job, round: Round) -> Limited<()> {
        let model = self.model.clone();
        let wrapping = Space::new(&model, false);
        let mut has_ended = self.suggest_polyhedra(job, &wrapping, round)?;
        if let Some((effort, disjuncts)) = schedule::focusing(round) {
            let focus = |budget: &Budget| focusing::invariants(&wrapping, disjuncts, budget);
            for (head, states) in job
                .attempt("path focusing", effort, focus)?
                .iter()
                .flatten()
            {
                self.candidates.suggest(&wrapping, *head, states);
            }
        }

        // What holds if nothing overflows is often inductive all the same.
        if !round.is_first() {
            has_ended |= self.suggest_polyhedra(job, &Space::new(&model, true), round)?;
        }

        if has_ended {
            self.level = (self.level + 1).min(Precision::LEVELS.len() - 1);
        }
        Ok(())
    }

    /// Returns whether the analysis came to an end.
    fn suggest_polyhedra(&mut self, job: &Job, space: &Space, round: Round) -> Limited<bool> {
        let precision = Precision::LEVELS[self.level];
        let analyse = |budget: &Budget| forward::invariants(space, precision, budget);
        let effort = schedule::polyhedra(round);
        let Some(invariants) = job.attempt("forward polyhedra", effort, analyse)? else {
            return Ok(false);
        };

        for head in self.model.loops.heads() {
            self.candidates
                .suggest(space, head, &invariants[head.index()]);
        }
        Ok(true)
    }
}
