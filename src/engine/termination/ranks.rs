//! Synthesises a lexicographic ranking function from counterexamples, one component after the other.
//!
//! A component is one measure, with an offset at each cut point. It must rise in none of the steps that are left, and
//! fall in some, which are then done with. Measures are tried on sample steps first. The solver either accepts the
//! best of them, or gives one more sample.

use super::measures;
use crate::budget::{Budget, Limited, Stop};
use crate::evidence::Invariants;
use crate::evidence::ranking::{self, Component, FLOOR, Ranking};
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{Expr, VarId};
use crate::logic::formulas::{CutPoint, Encoder, System, Transition, Transitions, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::model::{Model, Runs};
use crate::schedule::termination as schedule;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// For a cut point, and for a whole model beyond that.
const MEASURES_PER_POINT: usize = 2;
const SPARE_MEASURES: usize = 4;
const MOST_LOCAL_MEASURES: usize = 40;
/// An offset makes up for a rise of at most this, and counts on a fall of at most that.
const LARGEST_RISE: i128 = 8;
const LARGEST_FALL: i128 = 3;

type State = FxHashMap<VarId, Bits>;

struct Sample {
    before: State,
    after: State,
}

/// A step, as far as no component has fallen in it yet.
struct Remainder {
    step: Transition,
    samples: Vec<Sample>,
}

/// A measure at each cut point of a strongly connected part.
type Placed = BTreeMap<CutPoint, Expr>;

fn value(measure: &Expr, state: &State) -> i128 {
    let (bits, _) = measure.evaluate(&|var| state.get(&var).copied().unwrap_or(0));
    bits as i128
}

struct Synthesis<'a> {
    system: System<'a>,
    needs_floor: bool,
    encoder: Encoder,
    solver: Solver,
    left: Vec<Remainder>,
    budget: &'a Budget,
}

/// `None` if no measure helps.
pub(in crate::engine) fn synthesise(
    model: &Model,
    facts: &Invariants,
    budget: &Budget,
) -> Limited<Option<Ranking>> {
    let mut encoder = Encoder::default();
    let needs_floor = model.recipe.runs == Runs::WithoutOverflow;
    let steps = Transitions::of(&model.program, facts, needs_floor, &mut encoder, budget)?.0;
    let mut synthesis = Synthesis {
        system: System::new(&model.program),
        needs_floor,
        encoder,
        solver: Solver::default(),
        left: steps
            .into_iter()
            .map(|step| Remainder {
                step,
                samples: Vec::new(),
            })
            .collect(),
        budget,
    };

    let mut ranking = Ranking::new();
    for _ in 0..MEASURES_PER_POINT * synthesis.system.cut_points().len() + SPARE_MEASURES {
        synthesis.sample_or_drop()?;
        ranking.extend(synthesis.order_of_parts());
        let Some(first) = synthesis.left.first() else {
            return Ok(Some(ranking));
        };

        let Some(component) =
            synthesis.component_for(&synthesis.reachable_from(first.step.from))?
        else {
            break;
        };
        synthesis.remove_falls(&component);
        ranking.push(component);
    }
    Ok(None)
}

impl Synthesis<'_> {
    /// Asks for a step that is left and of which `wish` holds, and keeps it as a sample.
    fn sample(&mut self, index: usize, wish: Term) -> Answer<()> {
        let Remainder { step, samples } = &mut self.left[index];
        let terms = &mut self.encoder.terms;
        let budget = self.budget.share(schedule::QUESTION);

        match self
            .solver
            .check(terms, &[step.condition, wish], Theory::Integers, &budget)
        {
            Answer::Sat(mut solution) => {
                let mut state = |values: &Values| {
                    values
                        .iter()
                        .map(|(&var, &term)| (var, solution.value(terms, term)))
                        .collect()
                };
                samples.push(Sample {
                    before: state(&step.before),
                    after: state(&step.after),
                });
                Answer::Sat(())
            }
            Answer::Unsat => Answer::Unsat,
            Answer::Unknown => Answer::Unknown,
        }
    }

    /// Afterwards each step that is left has a sample.
    fn sample_or_drop(&mut self) -> Limited<()> {
        for index in (0..self.left.len()).rev() {
            if self.left[index].samples.is_empty() {
                match self.sample(index, Term::TRUE) {
                    Answer::Sat(()) => {}
                    Answer::Unsat => drop(self.left.remove(index)),
                    Answer::Unknown => return Err(Stop::Effort),
                }
            }
        }
        Ok(())
    }

    fn reachable_from(&self, start: CutPoint) -> BTreeSet<CutPoint> {
        let mut reached = BTreeSet::from([start]);
        let mut work = vec![start];
        while let Some(point) = work.pop() {
            let steps = self.left.iter().filter(|own| own.step.from == point);
            work.extend(
                steps
                    .map(|own| own.step.to)
                    .filter(|&next| reached.insert(next)),
            );
        }
        reached
    }

    /// The number of points that can still be reached falls in every step between strongly connected parts.
    fn order_of_parts(&mut self) -> Option<Component> {
        let points: BTreeSet<CutPoint> = self
            .left
            .iter()
            .flat_map(|own| [own.step.from, own.step.to])
            .collect();
        let counts: BTreeMap<CutPoint, usize> = points
            .into_iter()
            .map(|point| (point, self.reachable_from(point).len()))
            .collect();

        let before = self.left.len();
        self.left
            .retain(|own| counts[&own.step.from] == counts[&own.step.to]);
        let constants = counts
            .into_iter()
            .map(|(point, count)| (point, Expr::number(Ty::I128, count as i128)));
        (self.left.len() < before).then(|| constants.collect())
    }

    fn component_for(&mut self, part: &BTreeSet<CutPoint>) -> Limited<Option<Component>> {
        let vars: Vec<(CutPoint, Vec<VarId>)> = part
            .iter()
            .map(|&point| (point, self.system.variables(point)))
            .collect();
        let mut candidates: Vec<Placed> = Vec::new();
        for measure in measures::measures(part, &self.system, self.budget)? {
            let placed = vars
                .iter()
                .map(|(point, vars)| (*point, measures::at(*point, &measure, vars, &self.system)));
            candidates.push(placed.collect());
        }
        candidates.extend(at_single_points(&candidates));

        while let Some((index, component)) = self.best_of(&mut candidates)? {
            match self.look_for_rise(&component) {
                Answer::Unsat => return Ok(Some(component)),
                Answer::Sat(()) => {}
                Answer::Unknown => drop(candidates.remove(index)),
            }
        }
        Ok(None)
    }

    fn steps_at<'s>(&'s self, placed: &'s Placed) -> impl Iterator<Item = &'s Remainder> {
        self.left
            .iter()
            .filter(|own| placed.contains_key(&own.step.from))
    }

    /// The first of the measures that fall in most samples. Drops those that rise in one.
    fn best_of(&self, candidates: &mut Vec<Placed>) -> Limited<Option<(usize, Component)>> {
        let mut best = None;
        let mut most_falls = 0;
        let mut index = 0;
        while let Some(placed) = candidates.get(index) {
            self.budget.check()?;
            let Some(component) = self.with_offsets(placed) else {
                candidates.remove(index);
                continue;
            };

            let mut falls = 0;
            let mut samples = 0;
            for own in self.steps_at(placed) {
                falls += own
                    .samples
                    .iter()
                    .filter(|sample| self.falls(&component, &own.step, sample))
                    .count();
                samples += own.samples.len();
            }
            if falls > most_falls {
                most_falls = falls;
                best = Some((index, component));
            }
            if falls == samples {
                break;
            }
            index += 1;
        }
        Ok(best)
    }

    fn falls(&self, component: &Component, step: &Transition, sample: &Sample) -> bool {
        let (Some(from), Some(to)) = (component.get(&step.from), component.get(&step.to)) else {
            return false;
        };
        let before = value(from, &sample.before);
        value(to, &sample.after) < before && (!self.needs_floor || before >= FLOOR)
    }

    /// The measure with offsets by which it rises in no sample, and falls in as many steps as it can.
    fn with_offsets(&self, placed: &Placed) -> Option<Component> {
        // Room for each step of a cycle to take its part of a fall by one.
        let scale = placed.len() as i128;

        let mut gaps = Vec::new();
        for Remainder { step, samples } in self.steps_at(placed) {
            let rise = |sample: &Sample| {
                value(&placed[&step.to], &sample.after)
                    .saturating_sub(value(&placed[&step.from], &sample.before))
            };
            let most = samples
                .iter()
                .map(rise)
                .max()
                .filter(|&most| most <= LARGEST_RISE)?;
            gaps.push(Gap {
                from: step.from,
                to: step.to,
                least: scale * most.max(-LARGEST_FALL),
            });
        }

        let mut found = offsets(&gaps, placed)?;
        for index in 0..gaps.len() {
            gaps[index].least += 1;
            match offsets(&gaps, placed) {
                Some(better) => found = better,
                None => gaps[index].least -= 1,
            }
        }

        let rank = |point: &CutPoint, measure: &Expr| {
            measure
                .clone()
                .with(BinOp::Mul, scale)
                .with(BinOp::Add, found[point])
        };
        Some(
            placed
                .iter()
                .map(|(point, measure)| (*point, rank(point, measure)))
                .collect(),
        )
    }

    fn look_for_rise(&mut self, component: &Component) -> Answer<()> {
        for index in 0..self.left.len() {
            let change =
                ranking::change(component, &self.left[index].step, false, &mut self.encoder);
            let answer = self.sample(index, change.rises);
            if !answer.is_unsat() {
                return answer;
            }
        }
        Answer::Unsat
    }

    fn remove_falls(&mut self, component: &Component) {
        let mut left = std::mem::take(&mut self.left);
        for Remainder { step, samples } in &mut left {
            let change = ranking::change(component, step, self.needs_floor, &mut self.encoder);
            step.condition = self.encoder.terms.and_not(step.condition, change.falls);
            samples.retain(|sample| !self.falls(component, step, sample));
        }
        self.left = left;
    }
}

/// The first measures, each at one point only. Such a one tells that a loop is entered just once.
fn at_single_points(candidates: &[Placed]) -> Vec<Placed> {
    let mut local = Vec::new();
    let spread = candidates.iter().filter(|placed| placed.len() > 1);
    for placed in spread.take(MOST_LOCAL_MEASURES) {
        for kept in placed.keys() {
            let mut own = placed.clone();
            for (_, measure) in own.iter_mut().filter(|(point, _)| *point != kept) {
                *measure = Expr::number(Ty::I128, 0);
            }
            local.push(own);
        }
    }
    local
}

/// The offset at one point must exceed that at another by at least so much.
struct Gap {
    from: CutPoint,
    to: CutPoint,
    least: i128,
}

/// The least offsets that keep the gaps, by Bellman and Ford; `None` if a cycle rules that out.
fn offsets(gaps: &[Gap], placed: &Placed) -> Option<BTreeMap<CutPoint, i128>> {
    let mut offsets: BTreeMap<CutPoint, i128> = placed.keys().map(|&point| (point, 0)).collect();
    for _ in 0..=placed.len() {
        let mut is_stable = true;
        for gap in gaps {
            let needed = offsets[&gap.to] + gap.least;
            if offsets[&gap.from] < needed {
                offsets.insert(gap.from, needed);
                is_stable = false;
            }
        }
        if is_stable {
            return Some(offsets);
        }
    }
    None
}
