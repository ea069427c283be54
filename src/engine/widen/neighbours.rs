//! Runs near a failing one, which tell a condition that fixes an input by nature from one that does
//! so for want of analysis.

use crate::evidence::Precondition;
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::ir::machine::{BinOp, Bits};
use crate::ir::{ErrorId, Expr, Program, Read, Script, SiteId};
use rustc_hash::FxHashMap;

/// A longer run is taken not to fail.
const MOST_STEPS: u64 = 100_000;

/// A run in which each site returns one value.
#[derive(Clone)]
pub(crate) struct SteadyRun {
    values: FxHashMap<SiteId, Bits>,
    reads: Vec<Read>,
}

impl Driver for SteadyRun {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let value = self.values.get(&site).copied().unwrap_or(0);
        self.reads.push(Read { site, value });
        Some(value)
    }
}

impl SteadyRun {
    /// Each site has its last value in the script.
    pub fn like(script: &Script) -> SteadyRun {
        let reads = script.groups.iter().flat_map(|(reads, _)| reads);
        SteadyRun {
            values: reads.map(|read| (read.site, read.value)).collect(),
            reads: Vec::new(),
        }
    }

    /// Its reads and its error, if it soon fails.
    pub fn failure(mut self, program: &Program, code: &Code) -> Option<(Script, ErrorId)> {
        let mut machine = Machine::new(code, program.pointer);
        machine.reset();
        match machine.resume(&mut self, MOST_STEPS) {
            Outcome::Error(error) => Some((Script::fold(&self.reads), error)),
            _ => None,
        }
    }

    pub fn moved(&self, site: SiteId, step: i128, program: &Program) -> SteadyRun {
        let ty = program.sites[site].ty;
        let mut moved = self.clone();
        let value = moved.values.entry(site).or_default();
        *value = ty.wrap(ty.number(*value).wrapping_add(step));
        moved
    }
}

/// The input that a conjunct fixes.
fn fixed_by(conjunct: &Expr) -> Option<SiteId> {
    let Expr::Binary(_, BinOp::Eq, pair) = conjunct else {
        return None;
    };
    let is_computed = pair.0.contains(&|node| matches!(node, Expr::Binary(..)));
    let input = pair
        .0
        .vars()
        .pop()
        .filter(|_| !is_computed && pair.1.as_number().is_some())?;
    Some(SiteId(input.0))
}

/// Whether the condition is one exact input.
pub(crate) fn is_one_point(precondition: &Precondition) -> bool {
    let conjuncts = precondition.condition.operands_of(BinOp::And);
    conjuncts
        .iter()
        .all(|conjunct| fixed_by(conjunct).is_some())
}

/// An input that the condition fixes, though the run also fails with it a step away; and that step.
pub(crate) fn loose_input(
    precondition: &Precondition,
    script: &Script,
    program: &Program,
    code: &Code,
) -> Option<(SiteId, i128)> {
    if !precondition.is_steady() {
        return None;
    }

    let run = SteadyRun::like(script);
    let conjuncts = precondition.condition.operands_of(BinOp::And);
    let mut moves = conjuncts
        .into_iter()
        .filter_map(fixed_by)
        .flat_map(|site| [(site, 1), (site, -1)]);
    moves.find(|&(site, step)| {
        run.moved(site, step, program)
            .failure(program, code)
            .is_some()
    })
}
