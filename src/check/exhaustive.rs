//! Checks proofs that cover every run: by unrolling, or by running the interpreter on every input
//! or from every state.

use super::refusal::{Checked, Refusal, UNCONFIRMED, refuse};
use super::subject::Subject;
use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::{BinOp, Bits, Ty, UnOp};
use crate::ir::{DEPENDS_ON_ADDRESSES, Expr, Program, SiteId, VarId};
use crate::logic::formulas::{self, Addresses, Encoder, System, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::model::invariants::atom_to_expr;
use crate::model::states::{Arrival, StateGraph, WaitingState};
use crate::model::{self, Model};
use rustc_hash::{FxHashMap, FxHashSet};

const STEPS_BETWEEN_POLLS: u64 = 300_000;
const RUNS_BETWEEN_POLLS: u64 = 64;
const LONGEST_STEP: u64 = 1_000_000;
const MOST_STORED_WORDS: usize = 24 << 20;
/// What it takes to store a state, beyond its own words.
const OVERHEAD_WORDS: usize = 8;
const MOST_CHOICES: usize = 10_000;

pub(super) fn check_bound(subject: &Subject, bound: usize, budget: &Budget) -> Checked<()> {
    let program = &subject.models.program;
    let mut runs = formulas::unroll(program, bound, Addresses::Unknown, budget)?;
    let mut solver = Solver::default();
    let [goes_on, fails, is_unsafe] = [&runs.cut_off, &runs.errors, &runs.unsafe_exits]
        .map(|conditions| runs.encoder.terms.any(conditions.iter().copied()));

    for wrong in [goes_on, fails, is_unsafe] {
        let terms = &mut runs.encoder.terms;
        let mut answer = solver.check(terms, &[wrong], Theory::Bits, budget);
        if answer.is_unsat() {
            continue;
        }

        if matches!(answer, Answer::Sat(_)) && wrong != goes_on && !runs.fixed_addresses.is_empty()
        {
            let are_fixed = terms.all(runs.fixed_addresses.iter().copied());
            answer = solver.check(terms, &[wrong, are_fixed], Theory::Bits, budget);
        }
        return match answer {
            Answer::Unsat => refuse(DEPENDS_ON_ADDRESSES),
            Answer::Sat(mut solution) if wrong == fails => {
                Err(Refusal::Refuted(runs.script(&mut solution)))
            }
            _ => Err(UNCONFIRMED),
        };
    }
    Ok(())
}

/// The last bits of a library function such as `sin` are up to the C library.
fn require_exact_arithmetic(program: &Program) -> Checked<()> {
    let is_inexact = |node: &Expr| {
        matches!(
            node,
            Expr::Unary(_, UnOp::Library(_), _) | Expr::Binary(_, BinOp::Pow | BinOp::Atan2, _)
        )
    };

    let mut expressions = program.blocks().flat_map(|block| block.expressions());
    if expressions.any(|expr| expr.contains(&is_inexact)) {
        return Err(UNCONFIRMED);
    }
    Ok(())
}

/// The values to try, both ends included.
#[derive(Clone, Copy)]
struct Ends {
    low: i128,
    high: i128,
}

fn ends_by_site(program: &Program, ranges: &FxHashMap<SiteId, Interval>) -> Checked<Vec<Ends>> {
    let mut ends = Vec::new();
    for (index, site) in program.sites.iter().enumerate() {
        let mut range = site.ty.range();
        if let Some(claimed) = ranges.get(&SiteId::at(index)) {
            range = claimed.meet(&range);
        }
        if range.is_empty() {
            range = Interval::new(0, 0);
        }

        let low = range
            .low
            .as_ref()
            .and_then(Int::to_i128)
            .ok_or(UNCONFIRMED)?;
        let high = range
            .high
            .as_ref()
            .and_then(Int::to_i128)
            .ok_or(UNCONFIRMED)?;
        ends.push(Ends { low, high });
    }
    Ok(ends)
}

/// The states that a search has reached.
#[derive(Default)]
struct Reached {
    seen: FxHashSet<WaitingState>,
    /// Those whose successors are still to be found.
    waiting: Vec<WaitingState>,
    stored_words: usize,
}

impl Reached {
    /// Refuses a run that ends in any way but halting, and a state for which there is no room.
    fn add(&mut self, arrival: Arrival) -> Checked<()> {
        match arrival {
            Arrival::At(state, _) if self.stored_words < MOST_STORED_WORDS => {
                if self.seen.insert(state.clone()) {
                    self.stored_words += state.words.len() + OVERHEAD_WORDS;
                    self.waiting.push(state);
                }
                Ok(())
            }
            Arrival::Ended(Outcome::Halt) => Ok(()),
            _ => Err(UNCONFIRMED),
        }
    }
}

/// Returns the number of states.
pub(super) fn check_all_states(
    model: &Model,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Checked<usize> {
    require_exact_arithmetic(&model.program)?;
    let graph = StateGraph::new(model).ok_or(UNCONFIRMED)?;
    if !model.is_exact() {
        return Err(UNCONFIRMED);
    }

    let ends = ends_by_site(&model.program, ranges)?;
    let mut walker = graph.walker();
    walker.machine.wraps = true;

    let mut reached = Reached::default();
    reached.add(walker.step(None, LONGEST_STEP))?;
    while let Some(state) = reached.waiting.pop() {
        let Ends { low, high } = ends[graph.readers[state.reader].site.index()];
        for value in low..=high {
            budget.check()?;
            reached.add(walker.step(Some((&state, value as Bits)), LONGEST_STEP))?;
        }
    }

    check_ranges(model, &ends, budget)?;
    Ok(reached.seen.len())
}

/// Counts through the tree of choices.
struct Odometer {
    ranges: Vec<Ends>,
    /// For each choice, the values that are left. The present run takes the lowest.
    choices: Vec<Ends>,
    used: usize,
}

impl Odometer {
    fn choose(&mut self, range: Ends) -> Option<i128> {
        if self.used == self.choices.len() && self.used < MOST_CHOICES {
            self.choices.push(range);
        }
        self.used += 1;
        self.choices.get(self.used - 1).map(|choice| choice.low)
    }

    /// Moves on to the next run. Returns whether there is one.
    fn advance(&mut self) -> bool {
        while let Some(choice) = self.choices.last_mut() {
            if choice.low != choice.high {
                choice.low += 1;
                return true;
            }
            self.choices.pop();
        }
        false
    }
}

impl Driver for Odometer {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let value = self.choose(self.ranges[site.index()])?;
        Some(value as Bits)
    }

    fn undecided(&mut self) -> Option<bool> {
        let choice = self.choose(Ends { low: 0, high: 1 })?;
        Some(choice == 1)
    }
}

/// Returns the number of runs.
pub(super) fn check_all_inputs(
    subject: &Subject,
    model: &Model,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Checked<u64> {
    let (runs, ends) = run_all(subject, ranges, budget)?;
    check_ranges(model, &ends, budget)?;
    Ok(runs)
}

/// A program without inputs needs no model.
pub(super) fn check_only_run(subject: &Subject, budget: &Budget) -> Checked<()> {
    if !subject.models.program.sites.is_empty() {
        return Err(UNCONFIRMED);
    }
    run_all(subject, &FxHashMap::default(), budget).map(drop)
}

/// Returns the number of runs, and the range of each site.
fn run_all(
    subject: &Subject,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Checked<(u64, Vec<Ends>)> {
    require_exact_arithmetic(&subject.models.program)?;

    // Our addresses are not a compiler's, so a run that looks at them must not count as covered.
    let Some(program) = &model::guard_addresses(&subject.models.program, budget)? else {
        return refuse(DEPENDS_ON_ADDRESSES);
    };
    let code = Code::new(program);

    let mut odometer = Odometer {
        ranges: ends_by_site(program, ranges)?,
        choices: Vec::new(),
        used: 0,
    };
    let mut machine = Machine::new(&code, program.pointer);
    // A compiler may make a loop endless that would end by wrapping around.
    machine.wraps = program.termination.is_none();

    for runs in 1u64.. {
        machine.reset();
        odometer.used = 0;
        let outcome = loop {
            if machine.steps > 0 || runs.is_multiple_of(RUNS_BETWEEN_POLLS) {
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

        if !odometer.advance() {
            return Ok((runs, odometer.ranges));
        }
    }
    Err(UNCONFIRMED)
}

/// A run that reads a value outside its range must halt before it gets to a loop head, a call or an
/// error.
fn check_ranges(model: &Model, ranges: &[Ends], budget: &Budget) -> Checked<()> {
    let system = System::new(&model.program);
    let mut encoder = Encoder::default();
    let mut solver = Solver::default();
    if !model.suits_proofs() || model.program.sites.len() != ranges.len() {
        return Err(UNCONFIRMED);
    }

    for point in system.cut_points() {
        let state = system.any_state(point, &mut encoder);
        let region = system.region(point, state, &mut encoder, budget)?;
        let arrivals = region.arrivals.iter().map(|arrival| arrival.guard);
        let ways_on = arrivals.chain(region.errors).chain(region.unsafe_exits);
        let goes_on = encoder.terms.any(ways_on);

        for (site, guard, value) in region.reads {
            let ty = model.program.sites[site].ty;
            let Ends { low, high } = ranges[site.index()];
            let range = Interval::new(low, high);
            if range == ty.range() {
                continue;
            }

            let inside = is_within(&mut encoder, value, ty, &range);
            let outside = encoder.terms.and_not(guard, inside);
            let escapes = encoder.terms.and(outside, goes_on);

            // The test of the value is usually all that matters of a step, which may be a whole
            // controller.
            let questions = [encoder.terms.weakened_to(escapes, value), escapes];
            let is_refuted = |question| {
                let answer =
                    solver.check(&mut encoder.terms, &[question], Theory::Integers, budget);
                answer.is_unsat()
            };
            if ty.is_float() || !questions.into_iter().any(is_refuted) {
                return Err(UNCONFIRMED);
            }
        }
    }
    Ok(())
}

fn is_within(encoder: &mut Encoder, value: Term, ty: Ty, range: &Interval) -> Term {
    let placeholder = VarId(0);
    let bounds = Atom::within(&Polynomial::symbol(0), range);
    let conditions = bounds
        .iter()
        .map(|bound| atom_to_expr(bound, &|_| Expr::Var(ty, placeholder)));
    let inside = Expr::all(conditions);
    encoder.formula(&inside, &Values::from_iter([(placeholder, value)]))
}
