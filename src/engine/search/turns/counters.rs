//! Finds the inputs that count the turns of a loop, by running the program with a few values of each.

use super::probe::{LoopExit, Probed, Strictness, loop_exits};
use super::{Steady, bystanders};
use crate::budget::{Budget, Limited};
use crate::execute::{Code, Coverage, Machine, Outcome};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{BlockId, Exit, Program, SiteId};
use rustc_hash::FxHashMap;

/// An input counts turns if it does so at these values. Their distance is a multiple of most strides.
const TRIAL_VALUES: [u64; 3] = [720, 1440, 2160];
const TRIAL_STEPS: u64 = 600_000;
const MOST_SITES: usize = 8;
const MOST_COUNTERS: usize = 2;

/// An input of which the turns of a loop are an affine function.
pub(in crate::engine::search) struct Counter {
    pub(super) site: SiteId,
    pub(super) values: Vec<Bits>,
    /// The turns at the first two trial values.
    turns: [u64; 2],
    pub(super) probed: Probed,
}

struct Trials<'a> {
    program: &'a Program,
    code: &'a Code,
    machine: Machine<'a>,
    exits: FxHashMap<BlockId, LoopExit>,
}

/// `program` has its calls inlined.
pub(in crate::engine::search) fn counters(
    program: &Program,
    budget: &Budget,
) -> Limited<Vec<Counter>> {
    let code = Code::new(program);
    let mut trials = Trials {
        program,
        code: &code,
        machine: Machine::new(&code, program.pointer),
        exits: loop_exits(&program.functions[Program::START].blocks),
    };

    let is_wide = |site: &SiteId| {
        let ty = program.sites[*site].ty;
        !ty.is_float() && ty.bits() >= Ty::I32.bits()
    };
    let mut counters = Vec::new();
    for site in (0..program.sites.len())
        .map(SiteId::at)
        .filter(is_wide)
        .take(MOST_SITES)
    {
        if counters.len() < MOST_COUNTERS {
            counters.extend(trials.counter(site, budget)?);
        }
    }
    Ok(counters)
}

impl Trials<'_> {
    fn counter(&mut self, site: SiteId, budget: &Budget) -> Limited<Option<Counter>> {
        let program = self.program;
        for bystander in bystanders::first_values(program) {
            budget.check()?;
            let mut values: Vec<Bits> = program
                .sites
                .iter()
                .map(|own| own.ty.of_number(bystander))
                .collect();
            values[site.index()] = TRIAL_VALUES[0].into();
            let Some((exit, turns)) = self.counted_loop(&values, site) else {
                continue;
            };

            let values = bystanders::best_values(program, exit, site, values, budget);
            let turns = self
                .counted_loop(&values, site)
                .map_or(turns, |(_, turns)| turns);
            let probed = Probed::new(program, exit, Strictness::Strict);
            return Ok(Some(Counter {
                site,
                values,
                turns,
                probed,
            }));
        }
        Ok(None)
    }

    /// The exit of the loop whose turns are affine in the site, and its turns at the first two trial values.
    fn counted_loop(&mut self, values: &[Bits], site: SiteId) -> Option<(LoopExit, [u64; 2])> {
        let (block, first) = self.turns_at(values, site, TRIAL_VALUES[0])?;
        let (second_block, second) = self.turns_at(values, site, TRIAL_VALUES[1])?;
        let (third_block, third) = self.turns_at(values, site, TRIAL_VALUES[2])?;

        let is_affine = first < second && second - first == third.wrapping_sub(second);
        let is_one_loop = block == second_block && block == third_block;
        (is_affine && is_one_loop).then(|| (self.exits[&block], [first, second]))
    }

    /// The exit at which the longest loop of a run ends, and after how many turns. `None` unless the
    /// run ends, and reads the site once.
    fn turns_at(&mut self, values: &[Bits], site: SiteId, value: u64) -> Option<(BlockId, u64)> {
        let Trials {
            program,
            code,
            machine,
            exits,
        } = self;
        let mut driver = Steady::new(values);
        driver.coverage = Some(Coverage::new(code.branches.len()));
        driver.values[site.index()] = value.into();
        machine.reset();
        if machine.resume(&mut driver, TRIAL_STEPS) != Outcome::Halt
            || driver.reads.get(&site) != Some(&1)
        {
            return None;
        }

        let coverage = driver.coverage?;
        let blocks = &program.functions[Program::START].blocks;
        let mut ended = Vec::new();
        for &number in coverage.touched() {
            let branch = code.branches[number as usize];
            if let Some(exit) = exits
                .get(&branch.block)
                .filter(|_| branch.function == Program::START)
            {
                let stays_if_true = matches!(blocks[exit.block.index()].exit, Exit::Branch(_, yes, _) if yes == exit.stay);
                let staying = usize::from(stays_if_true != branch.inverted);
                let counts = coverage.seen(number as usize).counts;
                ended.extend((counts[1 - staying] == 1).then_some((exit.block, counts[staying])));
            }
        }
        ended.into_iter().max_by_key(|&(_, turns)| turns)
    }
}

impl Counter {
    /// The least value of the input with which the loop makes so many turns, and its neighbours in
    /// case the quotient is rounded the other way.
    pub(super) fn values_for(&self, turns: u64) -> Vec<i128> {
        let [first, second] = self.turns.map(i128::from);
        let distance = i128::from(TRIAL_VALUES[1] - TRIAL_VALUES[0]);
        let at = |turns: i128| {
            i128::from(TRIAL_VALUES[0]) + ((turns - first) * distance).div_euclid(second - first)
        };

        let ty = self.probed.program.sites[self.site].ty;
        let mut values = vec![at(turns.into()), at(turns.into()) + 1];
        values.retain(|&value| value >= 0 && value as u128 <= ty.max());
        values
    }
}
