//! Compiles the hot parts of [`Code`] to machine code, with Cranelift.
//!
//! Compiled code works on the machine's own state, and keeps it up to date from statement to
//! statement. It does only the usual case of each: determinate operands, no fault, fuel to spare.
//! In any other it returns *before* the statement has had an effect, and the interpreter runs that
//! statement. So only the interpreter ends a run or pauses it, and compiled code is right if what
//! it does do is right.
//!
//! The unit of compiling is a [`Region`]. Its machine code jumps to the next region through a table
//! of entries, in which a region that is not compiled has one that returns.

mod arena;
mod backend;
mod builder;
mod context;
mod range;
mod regions;
mod translate;

use super::code::{Code, Kind};
use super::memory::Memory;
use super::shadow::Shadow;
use super::slots::Slot;
use super::{Driver, Machine, Outcome};
use crate::budget::{Effort, cost, spend};
use crate::schedule::Compiling;
use backend::Backend;
use context::{Context, Landing};
use regions::Region;
use translate::{Layout, Mode};

/// The interpreter is about so many times slower when it tracks indeterminate values.
const TRACKING_SLOWDOWN: u64 = 3;
const NO_REGION: u32 = u32::MAX;

enum Status {
    /// With the steps that the interpreter has made from its head.
    Interpreted(u64),
    /// With the slots that it takes to be determinate, sorted.
    Compiled(Vec<Slot>),
}

pub(super) struct Compiled {
    policy: Compiling,
    /// `None` if this host cannot run compiled code.
    backend: Option<Backend>,
    layout: Layout,
    mode: Mode,
    regions: Vec<Region>,
    statuses: Vec<Status>,
    /// For each op, the region whose head it is, unless that cannot be compiled.
    heads: Vec<u32>,
    /// For each op, the address of the machine code that goes on from there.
    entries: Vec<usize>,
    landings: Vec<Landing>,
    /// The region at whose head the interpreter has last started.
    visited: Option<usize>,
}

impl Compiled {
    pub fn new(code: &Code, shadow: &mut Shadow, policy: Compiling) -> Self {
        spend(cost::PLANNED_OP * code.ops.len() as u64);
        let backend = Backend::new();
        let regions = match backend {
            Some(_) => regions::divide(code),
            None => Vec::new(),
        };

        let mut heads = vec![NO_REGION; code.ops.len()];
        for (index, region) in regions.iter().enumerate() {
            heads[region.head()] = index as u32;
        }
        for op in &code.ops {
            if let Kind::Havoc(ty) = op.kind {
                shadow.suspect(op.d, ty);
            }
        }

        Compiled {
            policy,
            layout: Layout::of(code),
            mode: Mode::default(),
            statuses: regions.iter().map(|_| Status::Interpreted(0)).collect(),
            regions,
            heads,
            entries: vec![backend.as_ref().map_or(0, Backend::way_out); code.ops.len()],
            landings: Landing::table(code),
            backend,
            visited: None,
        }
    }

    #[inline]
    pub fn is_head(&self, at: usize) -> bool {
        self.heads[at] != NO_REGION
    }

    fn region_at(&self, at: usize) -> Option<usize> {
        self.is_head(at).then(|| self.heads[at] as usize)
    }

    pub fn note_interpreted(&mut self, steps: u64, were_tracked: bool) {
        if let Some(region) = self.visited.take()
            && let Status::Interpreted(heat) = &mut self.statuses[region]
        {
            let weight = if were_tracked { TRACKING_SLOWDOWN } else { 1 };
            *heat = heat.saturating_add(steps * weight + cost::HANDOVER.pays_for(cost::STEP));
        }
    }

    /// Takes the run as far as compiled code can. Without an outcome, the interpreter is next.
    pub fn run<'a>(
        &mut self,
        machine: &mut Machine<'a>,
        memory: &mut Memory<'a>,
        driver: &mut impl Driver,
        fuel: &mut i64,
    ) -> Option<Outcome> {
        let branches = driver.coverage().map(|coverage| coverage.seen.len());
        if branches.is_some_and(|count| count != machine.code.branches.len()) {
            return None;
        }
        let mode = Mode {
            wraps: machine.wraps,
            has_coverage: branches.is_some(),
        };
        self.discard_outdated(mode, &mut machine.shadow);

        let mut region = self.region_at(machine.at)?;
        while self.is_compiled(region) || self.compile_if_hot(region, machine) {
            if let Some(outcome) = self.enter(machine, memory, driver, fuel) {
                return Some(outcome);
            }

            // A return at the head of compiled code hands its first statement over.
            region = self.region_at(machine.at)?;
            if self.is_compiled(region) {
                return None;
            }
        }
        self.visited = Some(region);
        None
    }

    fn is_compiled(&self, region: usize) -> bool {
        matches!(self.statuses[region], Status::Compiled(_))
    }

    fn enter<'a>(
        &mut self,
        machine: &mut Machine<'a>,
        memory: &mut Memory<'a>,
        driver: &mut impl Driver,
        fuel: &mut i64,
    ) -> Option<Outcome> {
        spend(cost::HANDOVER);
        let backend = self.backend.as_ref()?;
        let mut coverage = driver.coverage().map(std::mem::take);
        let mut input = context::reader(driver);

        let mut context = Context::new(machine, memory, &mut input, &self.entries, &self.landings);
        if let Some(coverage) = &mut coverage {
            context.lend(coverage);
        }
        let exit = backend.run(&mut context, *fuel);
        let outcome = context.finish(exit, fuel, coverage.as_mut());

        drop(input);
        if let (Some(place), Some(coverage)) = (driver.coverage(), coverage) {
            *place = coverage;
        }
        outcome
    }

    /// Discards the code that was made for another mode, or that takes a slot to be determinate
    /// which has since turned out not to be.
    #[inline]
    fn discard_outdated(&mut self, mode: Mode, shadow: &mut Shadow) {
        if mode == self.mode && shadow.new_suspects.is_empty() {
            return;
        }

        let way_out = self.backend.as_ref().map_or(0, Backend::way_out);
        for (region, status) in self.regions.iter().zip(&mut self.statuses) {
            let Status::Compiled(trusted) = status else {
                continue;
            };
            let is_trusted = |slot| trusted.binary_search(slot).is_ok();
            if mode != self.mode || shadow.new_suspects.iter().any(is_trusted) {
                *status = Status::Interpreted(0);
                self.entries[region.head()] = way_out;
            }
        }
        self.mode = mode;
        shadow.new_suspects.clear();
    }

    fn price(&self, region: usize) -> Effort {
        cost::COMPILED_REGION + cost::COMPILED_OP * self.regions[region].size as u64
    }

    /// Says whether it has compiled the region.
    fn compile_if_hot(&mut self, index: usize, machine: &mut Machine) -> bool {
        let price = self.price(index);
        let due = self.policy.steps_before(price);
        let is_hot = matches!(self.statuses[index], Status::Interpreted(heat) if heat >= due);
        let Some(backend) = self.backend.as_mut().filter(|_| is_hot) else {
            return false;
        };

        spend(price);
        let region = &self.regions[index];
        let source = translate::Source {
            code: machine.code,
            layout: &self.layout,
            is_suspect: &machine.shadow.is_suspect,
            mode: self.mode,
            region,
        };
        let translation = translate::translate(source, backend.host_convention());

        let Some(entry) = backend.compile(translation.function, region.loops()) else {
            self.heads[region.head()] = NO_REGION;
            if !backend.is_usable() {
                self.give_up();
            }
            return false;
        };
        self.entries[region.head()] = entry;
        self.statuses[index] = Status::Compiled(translation.trusted);
        machine.tracking |= translation.makes_indeterminate;
        true
    }

    /// Leaves everything to the interpreter from now on.
    fn give_up(&mut self) {
        self.backend = None;
        self.heads.fill(NO_REGION);
    }
}
