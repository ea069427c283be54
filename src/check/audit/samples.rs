//! Picks the few runs to compare: of some interpreted runs on plain and random inputs, those that
//! pass the most probes.

use super::trace::{ANY_NAN, Trace};
use crate::budget::{Budget, Limited};
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::frontend::Probed;
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Block, Expr, Read, SiteId};
use rustc_hash::FxHashSet;

const CANDIDATES: usize = 24;
const MOST_SAMPLES: usize = 3;
/// The jumps and calls of a candidate, and of a run that reads no input and so is the only one.
const SHORT_RUN: u64 = 10_000;
const ONLY_RUN: u64 = 1_000_000;
/// The first candidates return one of these numbers on every read.
const PLAIN_VALUES: [i128; 4] = [0, 1, 2, -1];
const LARGEST_SMALL_VALUE: i128 = 20;

pub(super) struct Sample {
    pub reads: Vec<Read>,
    pub outcome: Outcome,
    pub trace: Trace,
}

impl Sample {
    /// Whether it says nothing against the model if the compiled program fails on these inputs.
    pub fn may_fail(&self) -> bool {
        !matches!(self.outcome, Outcome::Halt | Outcome::Indeterminate(..))
    }
}

struct Sampler<'a> {
    probed: &'a Probed,
    constants: &'a [i128],
    plain_value: Option<i128>,
    random: fastrand::Rng,
    reads: Vec<Read>,
    /// The probe at which the machine has been stopped, so that its value can be looked at.
    waiting_at: Option<usize>,
}

impl Sampler<'_> {
    fn value(&mut self, ty: Ty) -> Bits {
        if let Some(value) = self.plain_value {
            return ty.of_number(value);
        }

        let constant = self.random.choice(self.constants).copied().unwrap_or(0);
        match self.random.u8(..4) {
            0 => self.random.u128(..) & ty.mask(),
            1 => ty.of_number(constant.wrapping_add(self.random.i128(-1..=1))),
            _ => ty.of_number(self.random.i128(0..=LARGEST_SMALL_VALUE)),
        }
    }
}

impl Driver for Sampler<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        if let Some(probe) = self.probed.probes.index_of(site) {
            let has_been_seen =
                self.waiting_at.take().is_some() || !self.probed.probes.all[probe].is_in_copy;
            self.waiting_at = (!has_been_seen).then_some(probe);
            return has_been_seen.then_some(0);
        }

        let ty = self.probed.program.sites[site].ty;
        let value = if ty == Ty::F80 {
            ty.of_number(self.value(Ty::U8) as i128)
        } else {
            self.value(ty)
        };
        self.reads.push(Read { site, value });
        Some(value)
    }
}

fn observed(probed: &Probed, machine: &Machine, probe: usize) -> Option<u64> {
    let var = probed.probes.all[probe].var;
    let bits = machine.value_of(var)?;
    let is_nan = probed.program.vars[var].ty == Ty::F64 && Ty::F64.float(bits).is_nan();
    Some(if is_nan { ANY_NAN } else { bits as u64 })
}

fn interpret(machine: &mut Machine, mut sampler: Sampler) -> Sample {
    let probed = sampler.probed;
    let mut trace = Trace::new(probed.probes.all.len());

    machine.reset();
    loop {
        let limit = if sampler.reads.is_empty() {
            ONLY_RUN
        } else {
            SHORT_RUN
        };
        let outcome = match limit.checked_sub(machine.steps) {
            Some(left) => machine.resume(&mut sampler, left.min(SHORT_RUN) + 1),
            None => {
                return Sample {
                    reads: sampler.reads,
                    outcome: Outcome::Paused,
                    trace,
                };
            }
        };
        match (outcome, sampler.waiting_at) {
            (Outcome::OutOfInputs, Some(probe)) => {
                trace.observe(probe, observed(probed, machine, probe))
            }
            (Outcome::Paused, _) => {}
            (outcome, _) => {
                return Sample {
                    reads: sampler.reads,
                    outcome,
                    trace,
                };
            }
        }
    }
}

fn integer_constants(probed: &Probed) -> Vec<i128> {
    let mut constants = Vec::new();
    for expr in probed.program.blocks().flat_map(Block::expressions) {
        expr.walk(&mut |node: &Expr| constants.extend(node.as_number()));
    }
    constants.sort_unstable();
    constants.dedup();
    constants
}

pub(super) fn choose(probed: &Probed, budget: &Budget) -> Limited<Vec<Sample>> {
    let code = Code::new(&probed.program);
    let mut machine = Machine::new(&code, probed.program.pointer);
    let constants = integer_constants(probed);

    let mut candidates = Vec::new();
    for number in 0..CANDIDATES {
        budget.check()?;
        let sampler = Sampler {
            probed,
            constants: &constants,
            plain_value: PLAIN_VALUES.get(number).copied(),
            random: fastrand::Rng::with_seed(number as u64),
            reads: Vec::new(),
            waiting_at: None,
        };

        let sample = interpret(&mut machine, sampler);
        if sample.reads.is_empty() {
            return Ok(vec![sample]);
        }
        candidates.push(sample);
    }
    Ok(most_telling(candidates))
}

/// A failing run if there is one. Then greedily, by the probes that no earlier choice has passed,
/// and then by length.
fn most_telling(mut candidates: Vec<Sample>) -> Vec<Sample> {
    let mut passed: FxHashSet<usize> = FxHashSet::default();
    let mut chosen = Vec::new();
    while chosen.len() < MOST_SAMPLES {
        let merit = |index: &usize| {
            let trace = &candidates[*index].trace;
            let fails = matches!(candidates[*index].outcome, Outcome::Error(_));
            (
                fails && chosen.is_empty(),
                trace
                    .visited()
                    .iter()
                    .filter(|probe| !passed.contains(probe))
                    .count(),
                trace.observations,
            )
        };
        let Some(best) = (0..candidates.len()).max_by_key(merit) else {
            break;
        };

        let sample = candidates.swap_remove(best);
        passed.extend(sample.trace.visited());
        chosen.push(sample);
    }
    chosen
}
