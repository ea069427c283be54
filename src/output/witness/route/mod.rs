//! The waypoints of a YAML witness. Every route is true of the run: each waypoint is passed at the
//! first visit of its place after the waypoint before it.
//!
//! A long run is described by its inputs alone. A short one also gets its branches, and its inputs
//! in the forms that most validators match. A bounded model checker that keeps one position in the
//! witness for all paths, as ESBMC does, would else spend a waypoint on a path that the run does
//! not take.

mod folded;
mod forks;
mod plan;
mod trace;
mod waypoint;

pub(super) use waypoint::{Segment, Waypoint};

use super::origin::Origin;
use super::{given_facts, stem_and_cycle};
use crate::budget::Budget;
use crate::check::Violation;
use crate::frontend::Marks;
use crate::ir::{Program, Read, Script, Span};
use crate::schedule;
use crate::stack::with_large_stack;
use plan::Plan;
use rustc_hash::FxHashMap;
use trace::{MOST_STEPS, Trace};

/// Some validators scan the whole program for each waypoint.
const MOST_DETAILED: usize = 2_000;
/// The inputs of a longer run are folded.
const MOST_LISTED_READS: u128 = 50_000;
/// A run with more branches is not traced.
const MOST_BRANCHES: u64 = MOST_STEPS / 10;
/// A detailed route takes another reading of the program, for which the verification has left
/// little time.
const LARGEST_SOURCE: usize = 300_000;

/// The reads that a route states. ESBMC rejects a witness that constrains a result which nothing uses.
fn stated(program: &Program, script: &Script) -> Script {
    script.filter(|read| {
        let site = &program.sites[read.site];
        site.called_function().is_some() && site.result_used
    })
}

/// The assumption about the entry's arguments, if there are any.
fn opening(program: &Program, violation: &Violation) -> Option<Segment> {
    let facts = given_facts(program, &violation.script);
    let start = program.linkage.invocation.first_statement;
    (!facts.is_empty()).then(|| Segment::to(Waypoint::Assumption(start, facts)))
}

pub(super) fn route(origin: &Origin, violation: &Violation) -> Vec<Segment> {
    let program = origin.program;
    let mut segments = Vec::from_iter(opening(program, violation));
    if segments.is_empty()
        && let Ok(Some(detailed)) = with_large_stack(|| Ok(detailed(origin, violation)))
    {
        return detailed;
    }

    let script = stated(program, &violation.script);
    if script.len() > MOST_LISTED_READS {
        segments.extend(folded::route(program, &script));
    } else {
        segments.extend(returns(program, script.reads()));
        segments.push(Segment::to(Waypoint::Target));
    }
    segments
}

/// The segments of the stem and of the cycle, for a run that never ends.
pub(super) fn lasso(origin: &Origin, violation: &Violation) -> (Vec<Segment>, Vec<Segment>) {
    let program = origin.program;
    let (stem, cycle) = stem_and_cycle(&stated(program, &violation.script));
    let mut before = Vec::from_iter(opening(program, violation));
    before.extend(returns(program, stem.reads().take(MOST_DETAILED)));

    let mut round = returns(program, cycle.into_iter());
    if round.is_empty() {
        let keyword = program.errors[violation.error].span;
        let first = program
            .linkage
            .loops
            .get(&keyword)
            .and_then(|site| site.first_statement);
        let turn = first.map_or(Waypoint::Branch(keyword, true), |first| {
            Waypoint::Assumption(first, Vec::new())
        });
        round.push(Segment::to(turn));
    }
    (before, round)
}

fn returns(program: &Program, reads: impl Iterator<Item = Read>) -> Vec<Segment> {
    reads
        .map(|read| Segment::to(Waypoint::returned(program, read)))
        .collect()
}

fn is_too_large_for_detail(program: &Program, violation: &Violation) -> bool {
    let passages = violation.path.iter();
    let branches: u64 = passages.flat_map(|passage| passage.counts).sum();

    let files = program.sources.files.iter();
    let source_bytes: usize = files.map(|file| file.text.len()).sum();

    branches > MOST_BRANCHES
        || violation.script.len() > MOST_DETAILED as u128
        || source_bytes > LARGEST_SOURCE
}

/// The program with marks, which supposes no more than the violation does.
fn marked(
    origin: &Origin,
    violation: &Violation,
    assumptions: &[(Span, String)],
    budget: &Budget,
) -> Option<(Program, Marks)> {
    let lowered = origin
        .source
        .lower_marked(origin.program, assumptions, budget);
    let (mut program, marks) = lowered.ok()?;
    program.suppose_only(&violation.script.sites());
    Some((program, marks))
}

fn detailed(origin: &Origin, violation: &Violation) -> Option<Vec<Segment>> {
    if is_too_large_for_detail(origin.program, violation) {
        return None;
    }

    let budget = Budget::new(schedule::report::DETAILED_WITNESS, u64::MAX);
    let (marked, marks) = marked(origin, violation, &[], &budget)?;
    let trace = Trace::of(&marked, &marks, violation, FxHashMap::default())?;

    let mut plan = Plan::along(&marked, &marks, &trace)?;
    if plan.segments.len() > MOST_DETAILED {
        return None;
    }
    if !plan.doubts.is_empty() {
        drop_false_facts(origin, violation, &mut plan, &budget)?;
    }
    Some(plan.segments)
}

/// A fact that is stated some time after its input may be out of scope or overwritten by then, so
/// it is evaluated there.
fn drop_false_facts(
    origin: &Origin,
    violation: &Violation,
    plan: &mut Plan,
    budget: &Budget,
) -> Option<()> {
    // Each doubted fact becomes an assumption, which is known by its position in the list.
    let mut assumptions = Vec::new();
    let mut visits = FxHashMap::default();
    for doubt in &plan.doubts {
        let Waypoint::Assumption(statement, facts) = &plan.segments[doubt.segment].follow else {
            return None;
        };
        for fact in facts {
            visits.insert(assumptions.len(), doubt.visit);
            assumptions.push((*statement, fact.clone()));
        }
    }

    let (marked, marks) = marked(origin, violation, &assumptions, budget)?;
    let trace = Trace::of(&marked, &marks, violation, visits)?;
    if !trace.is_certain {
        return None;
    }

    let mut number = 0;
    for doubt in &plan.doubts {
        if let Waypoint::Assumption(_, facts) = &mut plan.segments[doubt.segment].follow {
            facts.retain(|_| {
                let has_held = trace.upheld.contains(&number);
                number += 1;
                has_held
            });
        }
    }
    Some(())
}
