//! Checks that a certificate's run reaches its error, with Z3, bit-precisely.
//!
//! The first phase must hold of every initial state. From any state of a phase, with that phase's inputs and any havocs,
//! the step to the next loop head must be free of undefined behaviour, and end in the error or in a state of a successor
//! phase of lower rank. So the run can neither stop, nor leave the phases, nor go on for ever.

use super::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::encode::{CutPoint, Encoder, System};
use crate::engine::claim::{Certificate, Phase};
use crate::ir::{BlockId, Exit, Expr};
use crate::machine::{BinOp, Ty};
use crate::smt::{Solver, Term, Theory};

pub(super) fn check(certificate: &Certificate, budget: &Budget) -> Checked<()> {
    let starts = certificate
        .phases
        .first()
        .is_some_and(|first| first.at == BlockId(0) && first.holds == Expr::TRUE && first.counters.is_empty());
    let system = System::new(&certificate.model.program);
    if !starts || certificate.model.program.functions.len() > 1 || certificate.model.observes_addresses {
        return Err(UNCONFIRMED);
    }
    certificate.phases.iter().try_for_each(|phase| check_phase(certificate, &system, phase, budget))
}

fn check_phase(certificate: &Certificate, system: &System, phase: &Phase, budget: &Budget) -> Checked<()> {
    let (mut encoder, mut solver) = (Encoder::default(), Solver::default());
    let mut state = system.any_state(CutPoint::head(phase.at), &mut encoder);
    let region = system.region(CutPoint::head(phase.at), state.clone(), &mut encoder, budget)?;
    state.extend(
        phase.counters.iter().map(|(counter, range)| (*counter, encoder.terms.bounded_symbol(Ty::I128, range))),
    );
    let (mut given, mut position) = (vec![encoder.formula(&phase.holds, &state)], encoder.terms.constant(Ty::U32, 0));
    for &(site, guard, value) in &region.reads {
        for (index, (_, expected)) in phase.reads.iter().enumerate().filter(|(_, read)| read.0 == site) {
            let expected = encoder.formula(expected, &state);
            let terms = &mut encoder.terms;
            let (is_this, expected) = (
                terms.with(BinOp::Eq, position, index as i128),
                terms.reinterpret(terms.ty(value).unsigned(), expected),
            );
            let (happens, bits) = (terms.and(guard, is_this), terms.reinterpret(terms.ty(value).unsigned(), value));
            let same = terms.equal(bits, expected);
            given.push(terms.implies(happens, same));
        }
        let next = encoder.terms.with(BinOp::Add, position, 1);
        position = encoder.terms.ite(guard, next, position);
    }
    let is_the_error = |block: BlockId| certificate.model.blocks()[block].exit == Exit::Error(certificate.error);
    let failing = region.visits.iter().filter(|(block, _)| is_the_error(*block)).map(|(_, guard)| *guard);
    let mut good = vec![encoder.terms.any(failing)];
    let read_all = encoder.terms.with(BinOp::Eq, position, phase.reads.len() as i128);
    let rank: Vec<Term> = phase.rank.iter().map(|part| encoder.formula(part, &state)).collect();
    for (next, counters) in &phase.next {
        let next =
            certificate.phases.get(*next).filter(|next| next.counters.len() == counters.len()).ok_or(UNCONFIRMED)?;
        let Some(arrival) = region.arrivals.iter().find(|arrival| arrival.point == CutPoint::head(next.at)) else {
            continue;
        };
        let (mut after, mut parts) = (arrival.values.clone(), vec![arrival.guard, read_all]);
        for ((counter, range), value) in next.counters.iter().zip(counters) {
            let bounds = crate::domain::Atom::within(&crate::domain::Polynomial::symbol(0), range);
            after.insert(*counter, encoder.formula(value, &state));
            parts.extend(
                bounds
                    .iter()
                    .map(|bound| encoder.formula(&crate::analysis::atom_to_expr(bound, &|_| value.clone()), &state)),
            );
        }
        parts.push(encoder.formula(&next.holds, &after));
        let falls = next.rank.iter().zip(&rank).rev().fold(Term::FALSE, |later_falls, (new, &old)| {
            let new = encoder.formula(new, &after);
            let (lower, same) = (encoder.terms.binary(BinOp::Lt, new, old), encoder.terms.equal(new, old));
            let later = encoder.terms.and(same, later_falls);
            encoder.terms.or(lower, later)
        });
        good.push(encoder.terms.all(parts.into_iter().chain([falls])));
    }
    let (good, undefined) =
        (encoder.terms.any(good), encoder.terms.any(region.faults.iter().chain(&region.unsafe_exits).copied()));
    for wrong in [encoder.terms.not(good), undefined] {
        if !solver.check(&mut encoder.terms, &[&given[..], &[wrong]].concat(), Theory::Exact, budget).is_unsat() {
            return Err(UNCONFIRMED);
        }
    }
    Ok(())
}
