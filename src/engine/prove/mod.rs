//! The `prove` engine. It gathers candidate invariants from polyhedra, path focusing, the program's conditions and
//! concrete runs, keeps the part that is inductive, and offers that for k-induction. It also offers exhaustive proofs.

pub(crate) mod abstraction;
mod candidates;
pub(crate) mod focusing;
mod predicates;
mod samples;
pub(crate) mod shapes;

use super::Job;
use super::search::necessary;
use crate::budget::{Budget, Effort, Limited, Stop};
use crate::domain::Interval;
use crate::evidence::{Claim, Invariants, Proof};
use crate::ir::{Block, Exit, SiteId, Stmt};
use crate::model::invariants::Space;
use crate::model::invariants::forward::{self, Precision};
use crate::model::{Arrays, Faults, Model, Preference, Recipe, states};
use crate::schedule::{Round, prove as schedule};
use candidates::Candidates;
use rustc_hash::FxHashMap;
use shapes::Shapes;
use std::collections::BTreeSet;
use std::sync::Arc;

const MOST_VALUES_PER_STATE: f64 = 256.0;
const RECIPE: Recipe = Recipe {
    arrays: Arrays::FirstCells,
    faults: Faults::Corrupting,
    keep_recursion: true,
};
/// The ways of keeping large arrays where the property is about their contents, each with the round
/// in which it joins.
const FOR_CONTENTS: [(Arrays, Round); 5] = [
    (Arrays::FirstCells, Round(0)),
    (Arrays::ChosenCell, Round(0)),
    (Arrays::AffinePrefix, Round(0)),
    (Arrays::Terminator(Preference::Latest), Round(1)),
    (Arrays::Terminator(Preference::Furthest), Round(1)),
];
/// The same where it is about their bounds.
const FOR_BOUNDS: [(Arrays, Round); 5] = [
    (Arrays::Terminator(Preference::Latest), Round(0)),
    (Arrays::Terminator(Preference::Furthest), Round(0)),
    (Arrays::FirstCells, Round(1)),
    (Arrays::ChosenCell, Round(1)),
    (Arrays::AffinePrefix, Round(1)),
];

pub(super) fn run(job: &Job) -> Limited<()> {
    // No proof would be accepted.
    if job.program().premises.obstacle_to_proof().is_some() {
        return Ok(());
    }

    let is_closed = job.program().sites.is_empty();
    if is_closed && offer(job, "the only run", schedule::ONLY_RUN, Proof::OnlyRun)? {
        return Ok(());
    }

    let mut ways = if job.program().checks_accesses {
        &FOR_BOUNDS[..]
    } else {
        &FOR_CONTENTS[..]
    };
    let mut provers = Vec::new();
    let mut shapes = Shapes::new(job.program());
    job.in_rounds(|round| {
        if shapes.prove(job, round)? {
            return Ok(true);
        }

        add_provers(job, round, &mut ways, &mut provers)?;
        if let Some(first) = provers.first_mut()
            && (first.try_without_invariants(round)? || first.try_invariants(round)?)
        {
            return Ok(true);
        }

        let (effort, bound) = schedule::unrolling(round);
        let name = format!("unrolling to bound {bound}");
        if offer(job, &name, effort, Proof::Bounded(bound))? {
            return Ok(true);
        }

        for prover in provers.iter_mut().skip(1) {
            if prover.try_invariants(round)? {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

fn offer(job: &Job, name: &str, effort: Effort, proof: Proof) -> Limited<bool> {
    job.settles(name, effort, |budget| {
        Ok(job.host.submit(Claim::Safety(proof), budget.effort_left()))
    })
}

/// Takes the ways of keeping large arrays that are due, and adds a prover for each that gives a new
/// model.
fn add_provers<'a>(
    job: &'a Job<'a>,
    round: Round,
    ways: &mut &[(Arrays, Round)],
    provers: &mut Vec<Prover<'a>>,
) -> Limited<()> {
    while let [(arrays, first_round), ref rest @ ..] = **ways
        && first_round <= round
    {
        let build = |budget: &Budget| Prover::new(job, Recipe { arrays, ..RECIPE }, budget);
        let Some(prover) = job.attempt("building a model", schedule::model(round), build)? else {
            break;
        };

        *ways = if prover.model.abstracts_arrays {
            rest
        } else {
            &[]
        };
        if provers.is_empty() || arrays == Arrays::FirstCells || prover.model.has_summaries {
            provers.push(prover);
        }
    }
    Ok(())
}

struct Prover<'a> {
    job: &'a Job<'a>,
    model: Arc<Model>,
    /// For each site, the values after which a run gets any further.
    ranges: FxHashMap<SiteId, Interval>,
    candidates: Candidates,
    /// Of the polyhedral analysis. It rises after each round in which that came to an end.
    level: usize,
    /// The strongest inductive ones so far.
    invariants: Invariants,
    /// Those have been offered, and more effort would not get them accepted.
    are_refuted: bool,
}

impl<'a> Prover<'a> {
    fn new(job: &'a Job<'a>, recipe: Recipe, budget: &Budget) -> Result<Self, Stop> {
        let model = job.models.get(recipe, budget)?;
        let ranges = match necessary::preconditions(&model, true, budget) {
            Ok(found) if model.program.functions.len() == 1 => found.inputs,
            _ => FxHashMap::default(),
        };
        Ok(Prover {
            job,
            model,
            ranges,
            candidates: Candidates::default(),
            level: 0,
            invariants: Invariants::new(),
            are_refuted: false,
        })
    }

    /// For each site that the model reads from, how many values are worth trying.
    fn value_counts(&self) -> Vec<f64> {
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

    fn try_without_invariants(&self, round: Round) -> Limited<bool> {
        let by_induction =
            || Ok(round.is_first() && self.offer_induction(1, schedule::PLAIN_INDUCTION)?);

        // A model without errors has lost the reads too, and so hides how many runs there are.
        let is_error = |block: &Block| matches!(block.exit, Exit::Error(_));
        let has_errors = self.model.program.blocks().any(is_error);
        if !has_errors && by_induction()? {
            return Ok(true);
        }
        Ok(self.try_exhaustively(round)? || (has_errors && by_induction()?))
    }

    /// Offers to try every input, if the runs or their states may be few enough for this round.
    fn try_exhaustively(&self, round: Round) -> Limited<bool> {
        let counts = self.value_counts();
        let recipe = self.model.recipe;
        let ranges = self.ranges.clone();

        if self.model.is_exact() && states::is_reactive(&self.model) {
            let is_narrow = counts.iter().all(|&count| count <= MOST_VALUES_PER_STATE);
            let Some(effort) = schedule::all_states(round).filter(|_| is_narrow) else {
                return Ok(false);
            };
            if round.is_first() && self.try_easy_invariants()? {
                return Ok(true);
            }
            return offer(
                self.job,
                "visiting all states",
                effort,
                Proof::States { recipe, ranges },
            );
        }

        match schedule::all_inputs(round) {
            Some((effort, most_runs)) if counts.iter().product::<f64>() <= most_runs => offer(
                self.job,
                "trying all inputs",
                effort,
                Proof::Enumeration { recipe, ranges },
            ),
            _ => Ok(false),
        }
    }

    /// A counter has too many states to visit, and often a plain invariant.
    fn try_easy_invariants(&self) -> Limited<bool> {
        let budget = self.job.budget.limited(schedule::EASY_INVARIANTS);
        let job = Job {
            budget: &budget,
            ..*self.job
        };

        let prover = Prover::new(&job, self.model.recipe, &budget);
        match prover.and_then(|mut brief| brief.try_invariants(Round(0))) {
            Err(Stop::Time) => Err(Stop::Time),
            result => Ok(result == Ok(true)),
        }
    }

    fn offer_induction(&self, depth: usize, effort: Effort) -> Limited<bool> {
        let proof = Proof::Induction {
            recipe: self.model.recipe,
            facts: self.invariants.clone(),
            depth,
        };
        offer(self.job, &format!("{depth}-induction"), effort, proof)
    }

    fn try_invariants(&mut self, round: Round) -> Limited<bool> {
        self.gather_candidates(round)?;

        let infer = |budget: &Budget| {
            self.candidates.inductive_part(
                &self.model,
                &self.ranges,
                &self.invariants,
                round,
                budget,
            )
        };
        let inferred =
            self.job
                .attempt("symbolic abstraction", schedule::abstraction(round), infer)?;
        if let Some(inferred) = inferred.filter(|inferred| *inferred != self.invariants) {
            self.invariants = inferred;
            self.are_refuted = false;
        }

        if !self.are_refuted {
            let shortfalls = crate::budget::shortfalls();
            if self.offer_induction(1, schedule::induction(round))? {
                return Ok(true);
            }
            self.are_refuted = crate::budget::shortfalls() == shortfalls;
        }

        let (effort, depth) = schedule::deep_induction(round);
        let has_procedures = self.model.program.functions.len() > 1;
        Ok(!has_procedures && self.offer_induction(depth, effort)?)
    }

    fn gather_candidates(&mut self, round: Round) -> Limited<()> {
        let model = self.model.clone();
        let wrapping = Space::new(&model, false);
        let mut has_ended = self.suggest_polyhedra(&wrapping, round)?;
        if let Some((effort, disjuncts)) = schedule::focusing(round) {
            let focus = |budget: &Budget| focusing::invariants(&wrapping, disjuncts, budget);
            for (head, states) in self
                .job
                .attempt("path focusing", effort, focus)?
                .iter()
                .flatten()
            {
                self.candidates.suggest(&wrapping, *head, states);
            }
        }

        // What holds if nothing overflows is often inductive all the same.
        if !round.is_first() {
            has_ended |= self.suggest_polyhedra(&Space::new(&model, true), round)?;
        }

        if has_ended {
            self.level = (self.level + 1).min(Precision::LEVELS.len() - 1);
        }
        Ok(())
    }

    /// Returns whether the analysis came to an end.
    fn suggest_polyhedra(&mut self, space: &Space, round: Round) -> Limited<bool> {
        let precision = Precision::LEVELS[self.level];
        let analyse = |budget: &Budget| forward::invariants(space, precision, budget);
        let effort = schedule::polyhedra(round);
        let Some(invariants) = self.job.attempt("forward polyhedra", effort, analyse)? else {
            return Ok(false);
        };

        for head in self.model.loops.heads() {
            self.candidates
                .suggest(space, head, &invariants[head.index()]);
        }
        Ok(true)
    }
}
