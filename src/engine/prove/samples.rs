//! States that short concrete runs of a model reach at its loop heads. They seed the search for invariants, and weed out
//! false candidates without a solver.
//!
//! The interpreter runs a copy of the model that reads from a site of ours at each loop head and for each havoc.

use crate::budget::Budget;
use crate::domain::{Int, Interval};
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{BlockId, Program, SiteId, Step, Stmt, Var, VarId};
use crate::model::Model;
use rustc_hash::{FxHashMap, FxHashSet};

const RUNS: usize = 600;
const STEPS: u64 = 3000;
/// The first few runs go on for long, to see the late phases of loops.
const LONG_RUNS: usize = 3;
const STEPS_OF_LONG_RUN: u64 = 180_000;
/// Runs take turns in how large their inputs are.
const MAGNITUDES: [i32; 5] = [3, 8, 20, 60, 300];
/// One input in so many is 0, and the negative ones are this much smaller than the positive ones.
const ZERO_PERIOD: u8 = 5;
const NEGATIVE_DIVISOR: i32 = 3;
/// The first states of a run at a head are all kept, and later ones ever more rarely.
const STATES_PER_RUN: usize = 12;
const MOST_STATES: usize = 500;

/// For each head, values of its live variables in their order.
pub(crate) type Samples = FxHashMap<BlockId, Vec<Vec<Bits>>>;

/// What a site of the copy stands for.
enum Source<'a> {
    Value(Ty, Option<&'a Interval>),
    Head(BlockId),
}

fn instrumented<'a>(
    model: &Model,
    ranges: &'a FxHashMap<SiteId, Interval>,
) -> (Program, Vec<Source<'a>>) {
    let mut program = model.program.clone();
    let mut sources = Vec::new();
    let mut read = |var: VarId, source: Source<'a>| {
        sources.push(source);
        Stmt::Input(var, SiteId::at(sources.len() - 1))
    };

    let blocks = program
        .functions
        .iter_mut()
        .flat_map(|function| &mut function.blocks);
    for step in blocks.flat_map(|block| &mut block.steps) {
        let (var, range) = match step.stmt {
            Stmt::Input(var, site) => (var, ranges.get(&site).filter(|range| !range.is_empty())),
            Stmt::Havoc(var, _) => (var, None),
            _ => continue,
        };
        step.stmt = read(var, Source::Value(program.vars[var].ty, range));
    }

    let ignored = VarId::push(&mut program.vars, Var::temporary(Ty::BOOL, None));
    for head in model.loops.heads() {
        let block = &mut program.functions[Program::START].blocks[head];
        block.steps.insert(
            0,
            Step {
                stmt: read(ignored, Source::Head(head)),
                span: block.span,
            },
        );
    }
    (program, sources)
}

struct Sampler<'a> {
    sources: Vec<Source<'a>>,
    random: fastrand::Rng,
    magnitude: i32,
    visits: FxHashMap<BlockId, usize>,
    /// The head at which the machine has been stopped, so that its state can be kept.
    waiting_at: Option<BlockId>,
}

impl Sampler<'_> {
    fn draw(&mut self, ty: Ty, range: Option<&Interval>) -> Bits {
        let least = if ty.is_signed() {
            -self.magnitude / NEGATIVE_DIVISOR
        } else {
            0
        };
        let number = if self.random.u8(..ZERO_PERIOD) == 0 {
            0
        } else {
            self.random.i32(least..=self.magnitude)
        };

        match range {
            Some(range) if !ty.is_float() && !range.contains(&number.into()) => {
                let nearby = range.clamp(number.into())
                    + Int::from(self.random.i32(-self.magnitude..=self.magnitude));
                range.clamp(nearby).low_bits() & ty.mask()
            }
            _ => ty.of_number(number.into()),
        }
    }

    fn keeps_state_at(&mut self, head: BlockId) -> bool {
        let visits = self.visits.entry(head).or_default();
        *visits += 1;
        *visits <= STATES_PER_RUN || self.random.usize(..*visits) <= 1
    }
}

impl Driver for Sampler<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        match self.sources[site.index()] {
            Source::Value(ty, range) => Some(self.draw(ty, range)),
            Source::Head(head) => {
                let has_been_kept = self.waiting_at.take().is_some();
                self.waiting_at = (!has_been_kept && self.keeps_state_at(head)).then_some(head);
                self.waiting_at.is_none().then_some(0)
            }
        }
    }
}

/// `ranges` has, for some sites, the values that are worth reading.
pub(crate) fn collect(
    model: &Model,
    ranges: &FxHashMap<SiteId, Interval>,
    budget: &Budget,
) -> Samples {
    let (program, sources) = instrumented(model, ranges);
    let code = Code::new(&program);
    let mut machine = Machine::new(&code, program.pointer);
    machine.wraps = true;

    let random = fastrand::Rng::with_seed(1);
    let mut sampler = Sampler {
        sources,
        random,
        magnitude: 0,
        visits: FxHashMap::default(),
        waiting_at: None,
    };
    let mut samples = Samples::default();
    let mut seen = FxHashSet::default();

    for run in (0..RUNS).take_while(|_| budget.check().is_ok()) {
        sampler.magnitude = MAGNITUDES[run % MAGNITUDES.len()];
        sampler.visits.clear();
        machine.reset();

        let steps = if run < LONG_RUNS {
            STEPS_OF_LONG_RUN
        } else {
            STEPS
        };
        while machine.resume(&mut sampler, steps.saturating_sub(machine.steps))
            == Outcome::OutOfInputs
            && let Some(head) = sampler.waiting_at
        {
            let value = |var: &VarId| machine.value_of(*var).unwrap_or(0);
            let state: Vec<Bits> = model.live.on_entry(head).iter().map(value).collect();
            let states = samples.entry(head).or_default();
            if states.len() < MOST_STATES && seen.insert((head, state.clone())) {
                states.push(state);
            }
        }
    }
    samples
}
