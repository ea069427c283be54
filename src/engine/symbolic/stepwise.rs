//! Incremental bounded model checking of a reactive model, one step between loop heads at a time.
//!
//! Each step adds to one formula, so the solver keeps all that it has learnt of the earlier ones.

use crate::budget::{Budget, Limited, Share, Stop, note_shortfall};
use crate::engine::Job;
use crate::logic::formulas::{CutPoint, Frontier, System, Unrolling, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::model::{Model, states};
use crate::schedule::symbolic as schedule;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Stepwise<'a> {
    system: System<'a>,
    runs: Unrolling,
    /// By the point at which their step starts, the failures that have not been ruled out.
    open: BTreeMap<CutPoint, Term>,
    solver: Solver,
    frontier: Frontier,
    steps: usize,
    /// A failing run has been refused, so faults are excluded from then on.
    avoids_faults: bool,
    /// The formula has grown too large.
    pub is_stuck: bool,
}

/// Whether a model is exact and reactive, no run comes to two of its loops, and its runs do not plainly
/// end. Other loops are better unrolled one after the other, as their counters then fold away.
pub(super) fn suits(model: &Model, budget: &Budget) -> bool {
    model.is_exact()
        && states::is_reactive(model)
        && !has_successive_loops(model)
        && !ends_soon(model, budget)
}

fn has_successive_loops(model: &Model) -> bool {
    let mut latest_head = vec![None; model.blocks().len()];
    for &id in &model.loops.order {
        if model.loops.is_head(id) && latest_head[id.index()].replace(id).is_some() {
            return true;
        }
        for next in model.blocks()[id].exit.successors() {
            latest_head[next.index()] = latest_head[next.index()].or(latest_head[id.index()]);
        }
    }
    false
}

fn ends_soon(model: &Model, budget: &Budget) -> bool {
    let budget = budget.limited(schedule::LOOK_AHEAD);
    let mut stepwise = Stepwise::new(model);
    while stepwise.steps < schedule::STEPS_AHEAD && stepwise.step(&budget).is_ok() {
        if stepwise.frontier.0.is_empty() {
            return true;
        }
    }
    false
}

impl<'a> Stepwise<'a> {
    pub fn new(model: &'a Model) -> Self {
        Stepwise {
            system: System::new(&model.program),
            runs: Unrolling::default(),
            open: BTreeMap::new(),
            solver: Solver::incremental(),
            frontier: Frontier::at(CutPoint::START, Values::default()),
            steps: 0,
            avoids_faults: false,
            is_stuck: false,
        }
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Goes on from where it was stopped, and says whether a claim was confirmed; if not, no step is
    /// left. A question that is left open does not keep it from further steps, as a longer run or
    /// another loop's error may be easier to find.
    pub fn advance(&mut self, job: &Job, budget: &Budget) -> Limited<bool> {
        let result = self.ask_step_by_step(job, budget);
        self.is_stuck = result.is_err_and(|stop| stop != Stop::Effort);
        result
    }

    fn ask_step_by_step(&mut self, job: &Job, budget: &Budget) -> Limited<bool> {
        let mut undecided = BTreeSet::new();
        while !self.frontier.0.is_empty() || !self.open.is_empty() {
            for _ in 0..schedule::steps_per_question(self.steps) {
                self.step(job.budget)?;
            }

            let mut points = Vec::from_iter(self.open.keys().copied());
            points.retain(|point| !undecided.contains(point));
            if points.is_empty() && !undecided.is_empty() {
                note_shortfall();
                return Err(Stop::Effort);
            }

            for (index, &point) in points.iter().enumerate() {
                let parts = if self.frontier.0.len() > 1 {
                    points.len() - index + 1
                } else {
                    1
                };
                match self.finds_failure(point, job, &budget.share(Share(1, parts as u64))) {
                    Ok(true) => return Ok(true),
                    Ok(false) => drop(self.open.remove(&point)),
                    Err(Stop::Effort) => drop(undecided.insert(point)),
                    Err(stop) => return Err(stop),
                }
            }
            budget.check()?;
        }
        Ok(false)
    }

    /// Gives `search` inputs with which a run gets to each loop. It is far quicker at the turns.
    pub fn share_ways_in(&mut self, job: &Job, budget: &Budget) -> Limited<()> {
        self.step(job.budget)?;
        for (guard, _) in self.frontier.0.values() {
            let answer = self.solver.check(
                &mut self.runs.encoder.terms,
                &[*guard],
                Theory::Bits,
                budget,
            );
            if let Some(mut solution) = answer.solution() {
                let script = self.runs.script(&mut solution);
                job.host.share(script.values());
            }
        }
        Ok(())
    }

    fn step(&mut self, budget: &Budget) -> Limited<()> {
        let runs = &mut self.runs;
        if runs.encoder.terms.are_too_many() {
            return Err(Stop::TooComplex);
        }

        for (point, (guard, values)) in std::mem::take(&mut self.frontier).0 {
            let region = self
                .system
                .region(point, values, &mut runs.encoder, budget)?;
            let terms = &mut runs.encoder.terms;
            for (site, is_read, value) in region.reads {
                runs.reads.push((site, terms.and(guard, is_read), value));
            }

            let fails = terms.any(region.errors);
            let has_fault = terms.any(region.faults);
            let fails = terms.and(guard, fails);
            if fails != Term::FALSE {
                let earlier = self.open.entry(point).or_insert(Term::FALSE);
                *earlier = terms.or(*earlier, fails);
            }
            runs.faults.push(terms.and(guard, has_fault));
            self.frontier.add(region.arrivals, guard, terms);
        }
        self.steps += 1;
        Ok(())
    }

    /// Whether a run was confirmed that fails in an open step from this point.
    fn finds_failure(&mut self, point: CutPoint, job: &Job, budget: &Budget) -> Limited<bool> {
        loop {
            let terms = &mut self.runs.encoder.terms;
            let fails = self.open[&point];
            let has_fault = match self.avoids_faults {
                true => terms.any(self.runs.faults.iter().copied()),
                false => Term::FALSE,
            };

            let question = [fails, terms.not(has_fault)];
            let mut solution = match self.solver.check(terms, &question, Theory::Bits, budget) {
                Answer::Sat(solution) => solution,
                Answer::Unsat => break,
                Answer::Unknown => return budget.check().and(Err(Stop::TooComplex)),
            };
            if job.submit_run(self.runs.script(&mut solution)) {
                return Ok(true);
            }
            if std::mem::replace(&mut self.avoids_faults, true) {
                break;
            }
        }
        Ok(false)
    }
}
