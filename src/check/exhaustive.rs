//! Checks proofs that cover every run: by unrolling, or by running the interpreter on every input or from every
//! state.

use super::{Checked, Refusal, Subject, UNCONFIRMED, refuse};
use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::execute::{Driver, Machine, Outcome};
use crate::ir::machine::{BinOp, Bits, UnOp};
use crate::ir::{Expr, Program, SiteId, VarId};
use crate::logic::formulas::{self, Encoder, System, Values};
use crate::logic::{Solver, Theory};
use crate::model::states::{Arrival, StateGraph, WaitingState};
use crate::model::{self, Faults, Model};
use rustc_hash::{FxHashMap, FxHashSet};

const STEPS_BETWEEN_POLLS: u64 = 300_000;
const LONGEST_STEP: u64 = 1_000_000;
const MOST_STORED_WORDS: usize = 24 << 20;
const MOST_CHOICES: usize = 10_000;

/// Our addresses are not a compiler's, so a program that looks at them may behave otherwise.
pub(super) fn require_opaque_addresses(program: &Program, budget: &Budget) -> Checked<()> {
    if model::observes_addresses(program, budget)? {
        refuse("the program may depend on the numeric values of addresses")
    } else {
        Ok(())
    }
}

pub(super) fn check_bound(subject: &Subject, bound: usize, budget: &Budget) -> Checked<()> {
    require_opaque_addresses(&subject.models.program, budget)?;
    let (mut runs, mut solver) = (
        formulas::unroll(&subject.models.program, bound, budget)?,
        Solver::default(),
    );
    for conditions in [&runs.cut_off, &runs.errors, &runs.unsafe_exits] {
        let any = runs.encoder.terms.any(conditions.iter().copied());
        if !solver
            .check(&mut runs.encoder.terms, &[any], Theory::Bits, budget)
            .is_unsat()
        {
            return Err(UNCONFIRMED);
        }
    }
    Ok(())
}

/// Counts through the tree of choices: each is a present value and a last one.
struct Odometer {
    ranges: Vec<(i128, i128)>,
    choices: Vec<(i128, i128)>,
    used: usize,
}

impl Odometer {
    fn choose(&mut self, range: (i128, i128)) -> Option<i128> {
        if self.used == self.choices.len() && self.used < MOST_CHOICES {
            self.choices.push(range);
        }
        self.used += 1;
        self.choices.get(self.used - 1).map(|choice| choice.0)
    }
}

impl Driver for Odometer {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.choose(self.ranges[site.index()])
            .map(|value| value as Bits)
    }

    fn undecided(&mut self) -> Option<bool> {
        self.choose((0, 1)).map(|choice| choice == 1)
    }
}

/// The last bits of a library function such as `sin` are up to the C library.
fn require_exact_arithmetic(program: &Program) -> Checked<()> {
    let is_inexact = |node: &Expr| {
        matches!(
            node,
            Expr::Unary(_, UnOp::Library(_), _) | Expr::Binary(_, BinOp::Pow | BinOp::Atan2, _)
        )
    };
    if program
        .blocks()
        .flat_map(|block| block.expressions())
        .any(|expr| expr.contains(&is_inexact))
    {
        return Err(UNCONFIRMED);
    }
    Ok(())
}

fn ends_by_site(
    program: &Program,
    ranges: &FxHashMap<SiteId, Interval>,
) -> Checked<Vec<(i128, i128)>> {
    let range = |(index, site): (usize, &crate::ir::Site)| {
        let own = site.ty.range();
        let range = ranges
            .get(&SiteId::at(index))
            .map_or(own.clone(), |range| range.meet(&own));
        let range = if range.is_empty() {
            Interval::new(0, 0)
        } else {
            range
        };
        range
            .low
            .as_ref()
            .and_then(Int::to_i128)
            .zip(range.high.as_ref().and_then(Int::to_i128))
            .ok_or(UNCONFIRMED)
    };
    program.sites.iter().enumerate().map(range).collect()
}

/// Returns the number of states.
pub(super) fn check_all_states(
    model: &Model,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Checked<usize> {
    require_exact_arithmetic(&model.program)?;
    let graph = StateGraph::new(model)
        .filter(|_| model.is_exact() && !model.observes_addresses)
        .ok_or(UNCONFIRMED)?;
    let (ends, mut walker) = (ends_by_site(&model.program, ranges)?, graph.walker());
    walker.machine.wraps = true;
    let (mut seen, mut waiting, mut words) = (FxHashSet::default(), Vec::new(), 0);
    let mut arrive = |arrival: Arrival, waiting: &mut Vec<WaitingState>| match arrival {
        Arrival::At(state, _) if words < MOST_STORED_WORDS => {
            if seen.insert(state.clone()) {
                words += state.words.len() + 8;
                waiting.push(state);
            }
            Ok(())
        }
        Arrival::Ended(Outcome::Halt) => Ok(()),
        _ => Err(UNCONFIRMED),
    };
    arrive(walker.step(None, LONGEST_STEP), &mut waiting)?;
    while let Some(state) = waiting.pop() {
        let (low, high) = ends[graph.readers[state.reader].site.index()];
        for value in low..=high {
            budget.check()?;
            arrive(
                walker.step(Some((&state, value as Bits)), LONGEST_STEP),
                &mut waiting,
            )?;
        }
    }
    check_ranges(model, &ends, budget).map(|()| seen.len())
}

/// Returns the number of runs.
pub(super) fn check_all_inputs(
    subject: &Subject,
    model: &Model,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Checked<u64> {
    let program = &subject.models.program;
    require_exact_arithmetic(program)?;
    require_opaque_addresses(program, budget)?;
    let mut odometer = Odometer {
        ranges: ends_by_site(program, ranges)?,
        choices: Vec::new(),
        used: 0,
    };
    let mut machine = Machine::new(&subject.code, program.pointer);
    machine.wraps = true;
    for runs in 1u64.. {
        machine.reset();
        odometer.used = 0;
        let outcome = loop {
            if machine.steps > 0 || runs.is_multiple_of(64) {
                budget.check()?;
            }
            match machine.resume(&mut odometer, STEPS_BETWEEN_POLLS) {
                Outcome::Paused => {}
                outcome => break outcome,
            }
        };
        if outcome != Outcome::Halt || machine.reused_memory() {
            return Err(Refusal::Unconfirmed(outcome.obstacle(&program.sources)));
        }
        while odometer
            .choices
            .pop_if(|(value, last)| value == last)
            .is_some()
        {}
        match odometer.choices.last_mut() {
            Some(choice) => choice.0 += 1,
            None => return check_ranges(model, &odometer.ranges, budget).map(|()| runs),
        }
    }
    Err(UNCONFIRMED)
}

/// A run that reads a value outside its range must halt before it gets to a loop head, a call or an error.
fn check_ranges(model: &Model, ranges: &[(i128, i128)], budget: &Budget) -> Checked<()> {
    let (system, mut encoder, mut solver) = (
        System::new(&model.program),
        Encoder::default(),
        Solver::default(),
    );
    if model.recipe.faults == Faults::None || model.program.sites.len() != ranges.len() {
        return Err(UNCONFIRMED);
    }
    for point in system.cut_points() {
        let region = system.region(
            point,
            system.any_state(point, &mut encoder),
            &mut encoder,
            budget,
        )?;
        let goes_on = encoder.terms.any(
            region
                .arrivals
                .iter()
                .map(|arrival| arrival.guard)
                .chain(region.errors)
                .chain(region.unsafe_exits),
        );
        for (site, guard, value) in region.reads {
            let (ty, (low, high)) = (model.program.sites[site].ty, ranges[site.index()]);
            if Interval::new(low, high) == ty.range() {
                continue;
            }
            let bounds = Atom::within(&Polynomial::symbol(0), &Interval::new(low, high));
            let inside = Expr::all(bounds.iter().map(|bound| {
                crate::model::invariants::atom_to_expr(bound, &|_| Expr::Var(ty, VarId(0)))
            }));
            let inside = encoder.formula(&inside, &Values::from_iter([(VarId(0), value)]));
            let outside = encoder.terms.and_not(guard, inside);
            let escapes = encoder.terms.and(outside, goes_on);
            // The test of the value is usually all that matters of a step, which may be a whole controller.
            let questions = [encoder.terms.weakened_to(escapes, value), escapes];
            let mut is_refuted = |question| {
                solver
                    .check(&mut encoder.terms, &[question], Theory::Integers, budget)
                    .is_unsat()
            };
            if ty.is_float() || !questions.into_iter().any(&mut is_refuted) {
                return Err(UNCONFIRMED);
            }
        }
    }
    Ok(())
}
