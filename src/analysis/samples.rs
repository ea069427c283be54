//! States that short concrete runs of a model reach at its loop heads. They seed the search for invariants, and weed out
//! false candidates without a solver.

use crate::budget::Budget;
use crate::domain::{Int, Interval};
use crate::ir::{BlockId, Exit, SiteId, Stmt};
use crate::machine::{Bits, Ty};
use crate::transform::Model;
use rustc_hash::{FxHashMap, FxHashSet};

const RUNS: usize = 600;
const STEPS: usize = 3000;
const STATES_PER_RUN: usize = 12;
const MOST_STATES: usize = 500;

/// For each head, values of its live variables in their order.
pub(crate) type Samples = FxHashMap<BlockId, Vec<Vec<Bits>>>;

/// `ranges` has, for some sites, the values that are worth reading.
pub(crate) fn collect(model: &Model, ranges: &FxHashMap<SiteId, Interval>, budget: &Budget) -> Samples {
    let (mut random, mut samples, mut seen) = (fastrand::Rng::with_seed(1), Samples::default(), FxHashSet::default());
    let mut values = vec![0; model.program.vars.len()];
    for run in (0..RUNS).take_while(|_| budget.check().is_ok()) {
        let (size, mut visits, mut at) =
            ([3, 8, 20, 60, 300][run % 5], FxHashMap::<BlockId, usize>::default(), BlockId(0));
        // Every few runs go on for long, to see the late phases of loops.
        'run: for _ in 0..if run < 3 { STEPS * 60 } else { STEPS } {
            let block = &model.blocks()[at];
            if model.loops.is_head(at) {
                let visit = visits.entry(at).or_default();
                *visit += 1;
                if *visit <= STATES_PER_RUN || random.usize(..*visit) < 2 {
                    let (state, states) = (
                        model.live.on_entry(at).iter().map(|var| values[var.index()]).collect::<Vec<Bits>>(),
                        samples.entry(at).or_default(),
                    );
                    states.extend((states.len() < MOST_STATES && seen.insert((at, state.clone()))).then_some(state));
                }
            }
            for step in &block.steps {
                let mut draw = |ty: Ty, range: Option<&Interval>| {
                    let number = if random.u8(..5) == 0 {
                        0
                    } else {
                        random.i32(if ty.is_signed() { -size / 3 } else { 0 }..=size)
                    };
                    let range =
                        range.filter(|range| !range.is_empty() && !range.contains(&number.into()) && !ty.is_float());
                    let moved = range
                        .map(|range| range.clamp(range.clamp(number.into()) + Int::from(random.i32(-size..=size))));
                    moved.map_or(ty.of_number(number.into()), |moved| moved.low_bits() & ty.mask())
                };
                let value = match &step.stmt {
                    Stmt::Assign(_, value) => value.evaluate(&|var| values[var.index()]).0,
                    Stmt::Input(var, site) => draw(model.program.vars[*var].ty, ranges.get(site)),
                    Stmt::Havoc(var, _) => draw(model.program.vars[*var].ty, None),
                    Stmt::Require(condition, _) if condition.evaluate(&|var| values[var.index()]).0 == 1 => continue,
                    _ => break 'run,
                };
                step.stmt.defined().iter().for_each(|var| values[var.index()] = value);
            }
            at = match &block.exit {
                Exit::Goto(next) => *next,
                Exit::Branch(condition, yes, no) => {
                    if condition.evaluate(&|var| values[var.index()]).0 == 1 {
                        *yes
                    } else {
                        *no
                    }
                }
                _ => break,
            };
        }
    }
    samples
}
