//! Checks with Z3, bit-precisely, that the run from the reported inputs follows a certificate to
//! its error.
//!
//! Each step of the certificate stands for a set of states: a *phase*. From any state of a phase,
//! with that step's inputs and any havocs, the way to the next loop head must be free of undefined
//! behaviour, and end in the error or in the phase that the tree has next. Every repetition is
//! bounded, so the run can neither stop nor go on for ever.

use super::refusal::{Checked, UNCONFIRMED};
use super::subject::Subject;
use crate::budget::Budget;
use crate::domain::Interval;
use crate::evidence::certificate::{Certificate, Leg, counter, turn};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{BlockId, ErrorId, Exit, Expr, Script, SiteId, VarId};
use crate::logic::formulas::{CutPoint, Encoder, LoopFreeRegion, System, Values};
use crate::logic::{Solver, Term, Theory};
use crate::model::{Faults, Model};

/// A repetition around a phase.
#[derive(Clone, Copy)]
struct Repetition<'a> {
    times: &'a Expr,
    most: i128,
}

struct Phase<'a> {
    from: BlockId,
    holds: &'a Expr,
    reads: &'a [(SiteId, Expr)],
    around: Vec<Repetition<'a>>,
    next: Vec<Link>,
}

/// A way on from a phase. Of the repetitions around it, the first `kept` go on and the others must
/// be at their last turn.
struct Link {
    to: usize,
    kept: usize,
    /// The last of those that go on starts another turn.
    is_next_turn: bool,
}

pub(super) fn check(
    subject: &Subject,
    certificate: &Certificate,
    script: &Script,
    budget: &Budget,
) -> Checked<()> {
    let model = subject.models.get(certificate.recipe, budget)?;
    let shows_every_run = model.recipe.faults == Faults::All && model.program.functions.len() == 1;
    let starts_anywhere = matches!(
        certificate.legs.first(),
        Some(Leg::Step { from: BlockId(0), holds, .. }) if *holds == Expr::TRUE
    );
    let has_these_inputs = certificate.script(&subject.models.program).as_ref() == Some(script);
    if !shows_every_run || !starts_anywhere || !has_these_inputs {
        return Err(UNCONFIRMED);
    }

    let mut phases = Vec::new();
    add_phases(&certificate.legs, &mut Vec::new(), &mut phases)?;
    if !phases.iter().all(|phase| phase.is_well_formed(&model)) {
        return Err(UNCONFIRMED);
    }

    let checker = Checker {
        model: &model,
        system: System::new(&model.program),
        phases: &phases,
        error: certificate.error,
    };
    phases
        .iter()
        .try_for_each(|phase| checker.check(phase, budget))
}

fn add_phases<'a>(
    legs: &'a [Leg],
    around: &mut Vec<Repetition<'a>>,
    phases: &mut Vec<Phase<'a>>,
) -> Checked<()> {
    for (position, leg) in legs.iter().enumerate() {
        let first = phases.len();
        match leg {
            Leg::Step { from, holds, reads } => {
                phases.push(Phase {
                    from: *from,
                    holds,
                    reads,
                    around: around.clone(),
                    next: Vec::new(),
                });
            }
            Leg::Repeat { body, .. } if body.is_empty() => return Err(UNCONFIRMED),
            Leg::Repeat { times, most, body } => {
                around.push(Repetition { times, most: *most });
                add_phases(body, around, phases)?;

                let last = phases.len() - 1;
                phases[last].next.push(Link {
                    to: first,
                    kept: around.len(),
                    is_next_turn: true,
                });
                around.pop();
            }
        }

        if position > 0 {
            phases[first - 1].next.push(Link {
                to: first,
                kept: around.len(),
                is_next_turn: false,
            });
        }
    }
    Ok(())
}

impl Phase<'_> {
    /// Whether it names only what exists, each variable with its own type. A count depends on outer
    /// counters alone.
    fn is_well_formed(&self, model: &Model) -> bool {
        let is_counter = |ty: Ty, var: VarId, depth: usize| {
            ty == Ty::I128 && (0..depth).any(|own| counter(own) == var)
        };
        let is_over_counters = |expr: &Expr, depth: usize| {
            !expr.contains(
                &|node| matches!(node, Expr::Var(ty, var) if !is_counter(*ty, *var, depth)),
            )
        };
        let is_known = |ty: Ty, var: VarId| match model.program.vars.get(var.index()) {
            Some(own) => own.ty == ty,
            None => is_counter(ty, var, self.around.len()),
        };
        let is_read = |(site, value): &(SiteId, Expr)| {
            let has_type = model
                .program
                .sites
                .get(site.index())
                .is_some_and(|own| own.ty.unsigned() == value.ty());
            has_type && is_over_counters(value, self.around.len())
        };
        let is_count = |(depth, repetition): (usize, &Repetition)| {
            repetition.times.ty() == Ty::I128
                && is_over_counters(repetition.times, depth)
                && repetition.most >= 1
        };

        let is_cut_point =
            self.from == BlockId(0) || model.loops.heads().any(|head| head == self.from);
        is_cut_point
            && self.holds.ty() == Ty::BOOL
            && !self
                .holds
                .contains(&|node| matches!(node, Expr::Var(ty, var) if !is_known(*ty, *var)))
            && self.reads.iter().all(is_read)
            && self.around.iter().enumerate().all(is_count)
    }

    /// Its states, counters included.
    fn states(&self) -> Expr {
        let mut parts = Vec::new();
        for (depth, repetition) in self.around.iter().enumerate() {
            parts.push(turn(depth).with(BinOp::Lt, 0).not());
            parts.push(turn(depth).binary(BinOp::Lt, repetition.times.clone()));
            parts.push(turn(depth).with(BinOp::Le, repetition.most));
        }
        parts.push(self.holds.clone());
        Expr::all(parts)
    }
}

impl Link {
    /// The new value of a counter, over the old ones.
    fn counter_after(&self, depth: usize) -> Expr {
        if depth >= self.kept {
            Expr::number(Ty::I128, 0)
        } else if depth + 1 == self.kept && self.is_next_turn {
            turn(depth).with(BinOp::Add, 1)
        } else {
            turn(depth)
        }
    }

    fn is_due(&self, from: &Phase) -> Expr {
        let ending = from.around.iter().enumerate().skip(self.kept);
        Expr::all(ending.map(|(depth, repetition)| {
            turn(depth)
                .with(BinOp::Add, 1)
                .equals(repetition.times.clone())
        }))
    }
}

struct Checker<'a> {
    model: &'a Model,
    system: System<'a>,
    phases: &'a [Phase<'a>],
    error: ErrorId,
}

/// How the reads on the way from a phase compare with those that it lists.
struct Reading {
    /// Each read that is the listed one returns the listed value.
    given: Vec<Term>,
    /// Some read is not the listed one.
    has_unlisted_read: Term,
    has_read_all: Term,
}

impl Checker<'_> {
    fn check(&self, phase: &Phase, budget: &Budget) -> Checked<()> {
        let mut encoder = Encoder::default();
        let start = CutPoint::head(phase.from);
        let mut state = self.system.any_state(start, &mut encoder);
        let region = self
            .system
            .region(start, state.clone(), &mut encoder, budget)?;
        for (depth, repetition) in phase.around.iter().enumerate() {
            let value = encoder
                .terms
                .bounded_symbol(Ty::I128, &Interval::new(0, repetition.most));
            state.insert(counter(depth), value);
        }

        let reading = reading(phase, &region, &state, &mut encoder);
        let mut given = reading.given;
        given.push(encoder.formula(&phase.states(), &state));

        let mut ways_on = Vec::new();
        for link in &phase.next {
            let follows = self.follows(link, phase, &region, &state, &mut encoder);
            ways_on.push(encoder.terms.and(follows, reading.has_read_all));
        }
        for &(block, guard) in &region.visits {
            if self.model.blocks()[block].exit == Exit::Error(self.error) {
                ways_on.push(guard);
            }
        }

        let goes_on = encoder.terms.any(ways_on);
        let is_lost = encoder.terms.not(goes_on);
        let is_undefined = encoder
            .terms
            .any(region.faults.iter().chain(&region.unsafe_exits).copied());

        let mut solver = Solver::default();
        for wrong in [reading.has_unlisted_read, is_lost, is_undefined] {
            let question = [&given[..], &[wrong]].concat();
            if !solver
                .check(&mut encoder.terms, &question, Theory::Exact, budget)
                .is_unsat()
            {
                return Err(UNCONFIRMED);
            }
        }
        Ok(())
    }

    /// The run goes from `phase` into the phase at the other end of the link.
    fn follows(
        &self,
        link: &Link,
        phase: &Phase,
        region: &LoopFreeRegion,
        state: &Values,
        encoder: &mut Encoder,
    ) -> Term {
        let next = &self.phases[link.to];
        let Some(arrival) = region
            .arrivals
            .iter()
            .find(|arrival| arrival.point == CutPoint::head(next.from))
        else {
            return Term::FALSE;
        };

        let mut after = arrival.values.clone();
        for depth in 0..next.around.len() {
            after.insert(
                counter(depth),
                encoder.formula(&link.counter_after(depth), state),
            );
        }

        let is_due = encoder.formula(&link.is_due(phase), state);
        let is_in_next = encoder.formula(&next.states(), &after);
        encoder.terms.all([arrival.guard, is_due, is_in_next])
    }
}

fn reading(
    phase: &Phase,
    region: &LoopFreeRegion,
    state: &Values,
    encoder: &mut Encoder,
) -> Reading {
    let mut given = Vec::new();
    let mut unlisted_reads = Vec::new();
    let mut position = encoder.terms.constant(Ty::U32, 0);

    for &(site, guard, value) in &region.reads {
        let mut places = Vec::new();
        for (index, (_, listed)) in phase
            .reads
            .iter()
            .enumerate()
            .filter(|(_, read)| read.0 == site)
        {
            let listed = encoder.formula(listed, state);
            let terms = &mut encoder.terms;
            let is_here = terms.with(BinOp::Eq, position, index as i128);
            let happens = terms.and(guard, is_here);
            let bits = terms.reinterpret(terms.ty(value).unsigned(), value);
            let returns_listed = terms.equal(bits, listed);
            given.push(terms.implies(happens, returns_listed));
            places.push(is_here);
        }

        let terms = &mut encoder.terms;
        let is_listed = terms.any(places);
        unlisted_reads.push(terms.and_not(guard, is_listed));

        let next_position = terms.with(BinOp::Add, position, 1);
        position = terms.ite(guard, next_position, position);
    }

    let has_read_all = encoder
        .terms
        .with(BinOp::Eq, position, phase.reads.len() as i128);
    Reading {
        given,
        has_unlisted_read: encoder.terms.any(unlisted_reads),
        has_read_all,
    }
}
