//! The `prove` engine. It gathers candidate invariants from polyhedra, path focusing, the program's conditions and
//! concrete runs, keeps the part that is inductive, and offers that for k-induction. It also offers exhaustive proofs.

pub(crate) mod abstraction;
mod candidates;
mod cases;
pub(crate) mod focusing;
mod inference;
pub(super) mod predicates;
mod samples;
mod segments;
pub(crate) mod shapes;

pub(crate) use inference::Inference;

use super::Job;
use crate::budget::{Budget, Effort, Limited, Stop};
use crate::evidence::{Claim, Proof};
use crate::ir::{Block, Exit, Expr};
use crate::model::invariants::Space;
use crate::model::{self, Arrays, Faults, Model, Preference, Recipe, Runs, states};
use crate::schedule::{Round, prove as schedule};
use shapes::Shapes;
use std::cell::Cell;
use std::sync::Arc;

const MOST_VALUES_PER_STATE: f64 = 256.0;
const MOST_INPUTS_WHEN_HALVING: usize = 3;
pub(crate) const RECIPE: Recipe = Recipe {
    arrays: Arrays::FirstCells,
    faults: Faults::Corrupting,
    keep_recursion: true,
    runs: Runs::ToErrors,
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
    if is_closed && try_only_run(job)? {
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
        if let Some(first) = provers.first()
            && (first.try_without_invariants(round)?
                || first.try_all_paths(round)?
                || first.try_cases(round)?)
        {
            return Ok(true);
        }

        // What holds of the first cells of an array mostly holds of any.
        let has_chosen_cell = |prover: &Prover| prover.model.chosen.is_some();
        let likeliest = provers
            .iter()
            .position(has_chosen_cell)
            .filter(|_| !job.program().checks_accesses)
            .unwrap_or(0);
        if let Some(prover) = provers.get_mut(likeliest)
            && (prover.try_invariants(round)? || prover.try_boxes(round)?)
        {
            return Ok(true);
        }

        let (effort, bound) = schedule::unrolling(round);
        let name = format!("unrolling to bound {bound}");
        if offer(job, &name, effort, Proof::Bounded(bound))? {
            return Ok(true);
        }

        for (index, prover) in provers.iter_mut().enumerate() {
            if index != likeliest && prover.try_invariants(round)? {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

/// The interpreter is far faster, but only formulas can leave the addresses open.
fn try_only_run(job: &Job) -> Limited<bool> {
    if offer(job, "the only run", schedule::ONLY_RUN, Proof::OnlyRun)? {
        return Ok(true);
    }

    let (effort, bound) = schedule::ONLY_RUN_AT_ANY_ADDRESSES;
    job.settles("the only run at any addresses", effort, |budget| {
        let needs_formulas = model::guard_addresses(job.program(), budget)?.is_none();
        let claim = Claim::Safety(Proof::Bounded(bound));
        Ok(needs_formulas && job.host.submit(claim, budget.effort_left()))
    })
}

pub(super) fn offer(job: &Job, name: &str, effort: Effort, proof: Proof) -> Limited<bool> {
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

fn has_few_choices(value_counts: &[f64]) -> bool {
    value_counts
        .iter()
        .all(|&count| count <= MOST_VALUES_PER_STATE)
}

struct Prover<'a> {
    job: &'a Job<'a>,
    model: Arc<Model>,
    inference: Inference,
    /// The last in which intervals were tried. They come early for some models, and late for others.
    round_of_boxes: Cell<Option<Round>>,
}

impl<'a> Prover<'a> {
    fn new(job: &'a Job<'a>, recipe: Recipe, budget: &Budget) -> Limited<Self> {
        let model = job.models.get(recipe, budget)?;
        Ok(Prover {
            job,
            inference: Inference::new(model.clone(), budget),
            model,
            round_of_boxes: Cell::new(None),
        })
    }

    fn try_without_invariants(&self, round: Round) -> Limited<bool> {
        let effort = schedule::plain_induction(self.model.size());
        let by_induction = || Ok(round.is_first() && self.offer_induction(1, effort)?);

        // A model without errors has lost the reads too, and so hides how many runs there are.
        let is_error = |block: &Block| matches!(block.exit, Exit::Error(_));
        let has_errors = self.model.program.blocks().any(is_error);
        if !has_errors && by_induction()? {
            return Ok(true);
        }
        Ok(self.try_exhaustively(round)?
            || (has_errors && by_induction()?)
            || (self.has_few_floats() && self.try_boxes(round)?))
    }

    /// Offers to try every input, if the runs or their states may be few enough for this round.
    fn try_exhaustively(&self, round: Round) -> Limited<bool> {
        let counts = self.inference.value_counts();
        let recipe = self.model.recipe;
        let ranges = self.inference.ranges.clone();

        if self.model.is_exact() && states::is_reactive(&self.model) {
            if !has_few_choices(&counts) {
                return Ok(false);
            }
            if (round.is_first() && self.try_easy_invariants()?) || self.try_boxes(round)? {
                return Ok(true);
            }
            return match schedule::all_states(round) {
                Some(effort) => offer(
                    self.job,
                    "visiting all states",
                    effort,
                    Proof::States { recipe, ranges },
                ),
                None => Ok(false),
            };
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

    /// Offers to follow intervals, unless that has been tried in this round.
    fn try_boxes(&self, round: Round) -> Limited<bool> {
        let is_reactive = states::is_reactive(&self.model);
        let may_help = is_reactive || self.has_few_floats();
        if !may_help || self.round_of_boxes.replace(Some(round)) == Some(round) {
            return Ok(false);
        }

        let effort = schedule::boxes(
            round,
            !is_reactive || has_few_choices(&self.inference.value_counts()),
        );
        offer(
            self.job,
            "following intervals",
            effort,
            Proof::Boxes(self.model.recipe),
        )
    }

    /// Whether it has floats among its inputs, and those are so few that halving their ranges may end.
    fn has_few_floats(&self) -> bool {
        self.inference.value_counts().len() <= MOST_INPUTS_WHEN_HALVING
            && !self.model.single_float_inputs().is_empty()
    }

    fn try_all_paths(&self, round: Round) -> Limited<bool> {
        match schedule::all_paths(round) {
            Some(effort) => offer(
                self.job,
                "following all paths",
                effort,
                Proof::Paths(self.model.recipe),
            ),
            None => Ok(false),
        }
    }

    /// Offers an invariant by cases, together with the polynomial equalities that sample runs keep.
    fn try_cases(&self, round: Round) -> Limited<bool> {
        // Without products, the other invariants do as well.
        let mut expressions = self.model.program.blocks().flat_map(Block::expressions);
        let may_help =
            self.model.program.functions.len() == 1 && expressions.any(Expr::is_nonlinear);
        let Some(effort) = schedule::cases(round).filter(|_| may_help) else {
            return Ok(false);
        };

        let space = Space::new(&self.model, false);
        for key in cases::keys(&self.model) {
            let analyse = |budget: &Budget| cases::invariants(&space, key, budget);
            let Some(mut facts) = self.job.attempt("invariants by cases", effort, analyse)? else {
                continue;
            };
            for (point, facts) in &mut facts {
                facts.extend(
                    self.inference
                        .candidates
                        .sampled_equalities(&self.model, *point),
                );
            }

            let recipe = self.model.recipe;
            let proof = Proof::Induction {
                recipe,
                facts,
                depth: 1,
            };
            if offer(self.job, "induction by cases", effort, proof)? {
                return Ok(true);
            }
        }
        Ok(false)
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
            facts: self.inference.invariants.clone(),
            depth,
        };
        offer(self.job, &format!("{depth}-induction"), effort, proof)
    }

    fn try_invariants(&mut self, round: Round) -> Limited<bool> {
        if self.inference.advance(self.job, round)?
            && self.offer_induction(1, schedule::induction(round))?
        {
            return Ok(true);
        }

        let (effort, depth) = schedule::deep_induction(round);
        let has_procedures = self.model.program.functions.len() > 1;
        Ok(!has_procedures && self.offer_induction(depth, effort)?)
    }
}
