//! Finds the number of turns after which a loop has to end for the program to fail.
//!
//! Where an input only counts a loop's turns, trying its values one by one takes quadratic time.
//! Instead the loop runs once and never ends, and before each turn a *probe* does what would follow
//! its exit, on copies of the variables. The first probe that fails gives the number.

use crate::budget::{Budget, Limited};
use crate::engine::Job;
use crate::execute::{Code, Coverage, Driver, Machine, Outcome};
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{
    Block, BlockId, Exit, Expr, Liveness, Loops, Program, Read, Script, SiteId, Step, Stmt, Var,
    VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// An input counts turns if it does so at these values. Their distance is a multiple of most strides.
const TRIAL_VALUES: [u64; 3] = [720, 1440, 2160];
const TRIAL_STEPS: u64 = 600_000;
/// What the other inputs return meanwhile.
const BYSTANDERS: [i128; 2] = [1, 0];
const MOST_SITES: usize = 8;
const MOST_COUNTERS: usize = 2;
/// A probe gives up after so many turns of its own loops.
const MOST_PROBE_TURNS: i128 = 64;
const STEPS_BETWEEN_POLLS: u64 = 4_000_000;

/// Each site returns one value.
#[derive(Clone)]
struct Steady {
    values: Vec<Bits>,
    coverage: Option<Coverage>,
    /// How often each has been read.
    reads: BTreeMap<SiteId, u64>,
}

impl Driver for Steady {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        *self.reads.entry(site).or_default() += 1;
        self.values.get(site.index()).copied()
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        self.coverage.as_mut()
    }
}

/// An input of which the turns of a loop are an affine function.
pub(super) struct Counter {
    site: SiteId,
    values: Vec<Bits>,
    /// The turns at the first two trial values.
    turns: [u64; 2],
    /// The program with the probes, and its variable that counts them.
    program: Program,
    code: Code,
    probes: VarId,
}

/// A branch with which a loop may end.
#[derive(Clone, Copy)]
struct LoopExit {
    block: BlockId,
    stay: BlockId,
    leave: BlockId,
}

fn loop_exits(blocks: &[Block]) -> FxHashMap<BlockId, LoopExit> {
    let loops = Loops::new(blocks);
    let mut exits = FxHashMap::default();
    for head in loops
        .parts(0..loops.order.len())
        .into_iter()
        .filter(|&first| loops.is_head(first))
    {
        for &block in &loops.order[loops.extent(head)] {
            let Exit::Branch(_, yes, no) = blocks[block.index()].exit else {
                continue;
            };
            match (loops.contains(head, yes), loops.contains(head, no)) {
                (true, false) => exits.insert(
                    block,
                    LoopExit {
                        block,
                        stay: yes,
                        leave: no,
                    },
                ),
                (false, true) => exits.insert(
                    block,
                    LoopExit {
                        block,
                        stay: no,
                        leave: yes,
                    },
                ),
                _ => None,
            };
        }
    }
    exits
}

/// `program` has its calls inlined.
pub(super) fn counters(program: &Program, budget: &Budget) -> Limited<Vec<Counter>> {
    let blocks = &program.functions[Program::START].blocks;
    let exits = loop_exits(blocks);
    let code = Code::new(program);
    let mut machine = Machine::new(&code, program.pointer);

    let is_wide = |site: &SiteId| {
        let ty = program.sites[*site].ty;
        !ty.is_float() && ty.bits() >= Ty::I32.bits()
    };
    let sites = (0..program.sites.len()).map(SiteId::at).filter(is_wide);

    let mut counters = Vec::new();
    for site in sites.take(MOST_SITES) {
        for bystander in BYSTANDERS {
            budget.check()?;
            let values: Vec<Bits> = program
                .sites
                .iter()
                .map(|own| own.ty.of_number(bystander))
                .collect();
            let trials = TRIAL_VALUES
                .map(|value| turns_at(&mut machine, &code, program, &exits, &values, site, value));
            let [
                Some((block, first)),
                Some((second_block, second)),
                Some((third_block, third)),
            ] = trials
            else {
                continue;
            };

            let is_affine = first < second && second - first == third.wrapping_sub(second);
            if is_affine && block == second_block && block == third_block {
                counters.push(Counter::new(
                    program,
                    exits[&block],
                    site,
                    values,
                    [first, second],
                ));
                break;
            }
        }
    }
    counters.truncate(MOST_COUNTERS);
    Ok(counters)
}

/// The exit at which the longest loop of a run ends, and after how many turns. `None` unless the
/// run ends, and reads the site once.
fn turns_at(
    machine: &mut Machine,
    code: &Code,
    program: &Program,
    exits: &FxHashMap<BlockId, LoopExit>,
    values: &[Bits],
    site: SiteId,
    value: u64,
) -> Option<(BlockId, u64)> {
    let mut driver = Steady {
        values: values.to_vec(),
        coverage: Some(Coverage::new(code.branches.len())),
        reads: BTreeMap::new(),
    };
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

impl Counter {
    fn new(
        original: &Program,
        exit: LoopExit,
        site: SiteId,
        mut values: Vec<Bits>,
        turns: [u64; 2],
    ) -> Counter {
        let mut program = original.halting_at(|_| true);
        let probes = Prober::build(original, &mut program, exit);
        values[site.index()] = TRIAL_VALUES[0].into();
        Counter {
            site,
            values,
            turns,
            code: Code::new(&program),
            program,
            probes,
        }
    }

    /// The least value of the input with which the loop makes so many turns, and its neighbours in
    /// case the quotient is rounded the other way.
    fn values_for(&self, turns: u64) -> Vec<i128> {
        let [first, second] = self.turns.map(i128::from);
        let distance = i128::from(TRIAL_VALUES[1] - TRIAL_VALUES[0]);
        let at = |turns: i128| {
            i128::from(TRIAL_VALUES[0]) + ((turns - first) * distance).div_euclid(second - first)
        };

        let ty = self.program.sites[self.site].ty;
        let mut values = vec![at(turns.into()), at(turns.into()) + 1];
        values.retain(|&value| value >= 0 && value as u128 <= ty.max());
        values
    }
}

/// The one long run of a counter's loop.
pub(super) struct Sweep<'a> {
    counter: &'a Counter,
    machine: Machine<'a>,
    driver: Steady,
    pub is_over: bool,
}

impl<'a> Sweep<'a> {
    pub fn new(counter: &'a Counter) -> Self {
        let mut machine = Machine::new(&counter.code, counter.program.pointer);
        machine.wraps = true;
        machine.reset();
        Sweep {
            counter,
            machine,
            driver: Steady {
                values: counter.values.clone(),
                coverage: None,
                reads: BTreeMap::new(),
            },
            is_over: false,
        }
    }

    /// Goes on from where it stopped, and says whether a claim was confirmed.
    pub fn advance(&mut self, job: &Job, budget: &Budget) -> Limited<bool> {
        while !self.is_over {
            budget.check()?;
            let outcome = self.machine.resume(&mut self.driver, STEPS_BETWEEN_POLLS);
            let probes = self.machine.value_of(self.counter.probes).unwrap_or(0) as u64;
            let candidates = self.counter.values_for(probes.saturating_sub(1));

            self.is_over = outcome != Outcome::Paused || candidates.is_empty();
            if let Outcome::Error(_) = outcome {
                return Ok(candidates
                    .into_iter()
                    .any(|value| job.submit_run(self.script(value))));
            }
        }
        Ok(false)
    }

    /// Each function gives its values in the order of the sites, which serves where only one
    /// site of it is read more than once.
    fn script(&self, count: i128) -> Script {
        let mut once = Vec::new();
        let mut repeated = Script::default();
        for (&site, &reads) in &self.driver.reads {
            let value = if site == self.counter.site {
                count as Bits
            } else {
                self.driver.values[site.index()]
            };
            match reads {
                1 => once.push(Read { site, value }),
                _ => repeated.push(&[Read { site, value }], reads.into()),
            }
        }

        let mut script = Script::fold(&once);
        script.groups.extend(repeated.groups);
        script
    }
}

/// Builds the probe into a program whose own errors have become plain ends.
struct Prober<'a> {
    original: &'a [Block],
    program: &'a mut Program,
    /// Where the loop goes on after a probe.
    resume: BlockId,
    copies: FxHashMap<VarId, VarId>,
}

impl<'a> Prober<'a> {
    /// Returns the variable that counts the probes.
    fn build(original: &'a Program, program: &'a mut Program, exit: LoopExit) -> VarId {
        let start = &original.functions[Program::START];
        let probes = VarId::push(&mut program.vars, Var::temporary(Ty::U64, None));
        let fuel = VarId::push(&mut program.vars, Var::temporary(Ty::I32, None));
        let mut prober = Prober {
            original: &start.blocks,
            program,
            resume: exit.stay,
            copies: FxHashMap::default(),
        };

        let region = prober.region(exit.leave);
        let mut opening = vec![
            Stmt::Assign(probes, Expr::Var(Ty::U64, probes).with(BinOp::Add, 1)),
            Stmt::Assign(fuel, Expr::number(Ty::I32, MOST_PROBE_TURNS)),
        ];
        for &var in Liveness::new(start, original).on_entry(exit.leave) {
            let value = Expr::Var(original.vars[var].ty, var);
            opening.extend(
                prober
                    .copies
                    .get(&var)
                    .map(|&copy| Stmt::Assign(copy, value)),
            );
        }
        let first = prober.copy(&region, fuel);

        let blocks = &mut program.functions[Program::START].blocks;
        let block = &mut blocks[exit.block];
        let span = block.span;
        block
            .steps
            .extend(opening.into_iter().map(|stmt| Step { stmt, span }));
        block.exit = Exit::Goto(first);

        let stmt = Stmt::Assign(probes, Expr::number(Ty::U64, 0));
        blocks[0].steps.insert(0, Step { stmt, span });
        program.functions[Program::START].tidy();
        probes
    }

    /// The blocks that may follow the exit, the first one first. Each variable that they assign gets a copy.
    fn region(&mut self, first: BlockId) -> Vec<BlockId> {
        let mut region = vec![first];
        let mut seen = FxHashSet::from_iter([first]);
        let mut at = 0;
        while let Some(&id) = region.get(at) {
            let block = &self.original[id.index()];
            region.extend(block.exit.successors().filter(|&next| seen.insert(next)));
            for var in block.steps.iter().filter_map(|step| step.stmt.defined()) {
                let twin = self.program.vars[var].clone();
                self.copies
                    .entry(var)
                    .or_insert_with(|| VarId::push(&mut self.program.vars, twin));
            }
            at += 1;
        }
        region
    }

    /// Appends the copies of the blocks, and returns the first.
    fn copy(&mut self, region: &[BlockId], fuel: VarId) -> BlockId {
        let loops = Loops::new(self.original);
        let base = self.program.functions[Program::START].blocks.len();
        let positions: FxHashMap<BlockId, usize> = region.iter().copied().zip(0..).collect();

        // Each block becomes two, of which the first spends fuel if it is the head of a loop.
        let mut added = Vec::new();
        for (position, &id) in region.iter().enumerate() {
            let mut body = self.harmless_copy(&self.original[id.index()], |next| {
                BlockId::at(base + 2 * positions[&next])
            });
            let mut gate = Block::new(Exit::Goto(BlockId::at(base + 2 * position + 1)), body.span);
            if loops.is_head(id) {
                let left = Expr::Var(Ty::I32, fuel);
                let stmt = Stmt::Assign(fuel, left.clone().with(BinOp::Sub, 1));
                gate.steps.push(Step {
                    stmt,
                    span: body.span,
                });
                gate.exit = Exit::Branch(
                    left.with(BinOp::Lt, 0),
                    self.resume,
                    BlockId::at(base + 2 * position + 1),
                );
            }
            body.loop_keyword = None;
            added.extend([gate, body]);
        }

        self.program.functions[Program::START].blocks.extend(added);
        BlockId::at(base)
    }

    /// A probe ends where it would change memory, and where the program would end without an error.
    fn harmless_copy(&self, block: &Block, target: impl Fn(BlockId) -> BlockId) -> Block {
        let renamed = |expr: &Expr| {
            expr.substitute(|var| {
                self.copies
                    .get(&var)
                    .map(|&copy| Expr::Var(self.program.vars[var].ty, copy))
            })
        };
        let mut copy = Block::new(Exit::Goto(self.resume), block.span);
        for step in &block.steps {
            let mut stmt = match &step.stmt {
                Stmt::Release { .. } => continue,
                Stmt::Assign(..)
                | Stmt::Load(..)
                | Stmt::Query(..)
                | Stmt::Require(..)
                | Stmt::Havoc(..) => step.stmt.clone(),
                _ => return copy,
            };
            for operand in stmt.operands_mut() {
                *operand = renamed(operand);
            }
            if let Some(var) = stmt.defined_mut() {
                *var = self.copies[var];
            }
            copy.steps.push(Step {
                stmt,
                span: step.span,
            });
        }

        if matches!(
            block.exit,
            Exit::Goto(_) | Exit::Branch(..) | Exit::Error(_)
        ) {
            copy.exit = block.exit.clone();
            copy.exit.retarget(target);
            if let Some(condition) = copy.exit.operands_mut() {
                *condition = renamed(condition);
            }
        }
        copy
    }
}
