//! Finds the operands whose order of evaluation may matter: those of which one may write what another touches.

use super::footprints::{Footprint, Summaries};
use crate::frontend::emit::UnorderedOperands;
use crate::ir::machine::Fault;
use crate::ir::{Assumption, Exit, Expr, Function, Program, VarId};
use rustc_hash::FxHashMap;

fn order_may_matter(summaries: &mut Summaries, operands: &UnorderedOperands) -> bool {
    let mut earlier = Footprint::default();
    for touches in &operands.touches {
        let own = summaries.of_operand(touches);
        if own.conflicts_with(&earlier) {
            return true;
        }
        earlier.absorb(&own);
    }
    false
}

/// Notes the assumption of one order where it matters, and replaces each guard by its constant.
pub(super) fn settle(program: &mut Program, unordered: &[UnorderedOperands]) {
    let mut summaries = Summaries::new(program);
    let mut first_place = None;
    let mut first_guarded = None;
    let mut guards = FxHashMap::default();
    for operands in unordered {
        if first_place.is_some() && operands.guard.is_none() {
            continue;
        }
        let matters = order_may_matter(&mut summaries, operands);
        first_place = first_place.or(matters.then_some(operands.span));
        if let Some(guard) = operands.guard {
            first_guarded = first_guarded.or(matters.then_some(operands.span));
            guards.insert(guard, matters);
        }
    }

    if let Some(place) = first_place {
        program
            .premises
            .assume(Assumption::OneOrderOfEvaluation, place);
    }
    if let Some(span) = first_guarded {
        let place = program.sources.short_place(span);
        let doubt = format!("{} at {place} is not supported", Fault::OpenOrder);
        program.premises.doubts_about_failure.push(doubt);
    }
    for function in &mut program.functions {
        replace_guards(function, &guards);
    }
}

fn replace_guards(function: &mut Function, guards: &FxHashMap<VarId, bool>) {
    let mut has_changed = false;
    for block in &mut function.blocks {
        if let Exit::Branch(Expr::Var(_, var), yes, no) = block.exit
            && let Some(&matters) = guards.get(&var)
        {
            block.exit = Exit::Goto(if matters { yes } else { no });
            has_changed = true;
        }
    }
    if has_changed {
        function.tidy();
    }
}
