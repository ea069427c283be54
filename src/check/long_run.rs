//! Confirms a run without interpreting it to its end. Its certificate, or else a compiled model,
//! shows in the interpreter's place that it is free of undefined behaviour.

use super::interpret::{InterpretedRun, watch};
use super::refusal::{Checked, Refusal, UNCONFIRMED, refuse};
use super::subject::Subject;
use super::verdict::{Grounds, Violation};
use super::{certificate, closed_set, grounds, invariants, native_model};
use crate::budget::{Budget, note_shortfall};
use crate::evidence::certificate::Certificate;
use crate::evidence::{Failure, Inputs};
use crate::execute::Outcome;
use crate::ir::{Program, Read, Script, SiteId, Span};
use crate::model::Recipe;
use crate::schedule::check as schedule;
use std::collections::BTreeMap;
use std::time::Duration;

/// A run with more loop turns is started only for the brief replay.
const HOPELESS_RUN: f64 = 2e11;
/// A run with more loop turns is not handed back to the interpreter.
const LONGEST_INTERPRETED_RUN: f64 = 1e10;

/// `None` if only the interpreter can vouch for the run, of which it has seen the `start`.
pub(super) fn confirm(
    subject: &Subject,
    failure: &Failure,
    start: &InterpretedRun,
    budget: &Budget,
) -> Checked<Option<Violation>> {
    let program = &subject.models.program;
    let model = subject.models.get(Recipe::FAITHFUL, budget).ok();
    let Some(script) = as_script(program, &failure.inputs) else {
        return Ok(None);
    };
    let turns = failure.certificate.as_ref().map(Certificate::steps);
    let confirmed = |error, grounds| Violation {
        path: start.path.clone(),
        ..Violation::new(error, script.clone(), grounds)
    };

    if let Some(certificate) = &failure.certificate
        && is_accepted(subject, certificate, &script, budget)
    {
        let proof = Grounds::Proof(certificate.steps());
        let grounds = grounds::by_proof(subject, &script, certificate.error, proof, budget)?;
        return Ok(Some(Violation {
            loop_visits: loop_visits(subject, certificate, budget).unwrap_or_default(),
            ..confirmed(certificate.error, grounds)
        }));
    }

    let limit = time_limit(subject, &script, turns, budget);
    let outcome = match model.as_deref().zip(limit) {
        Some((model, limit)) => native_model::run(model, program, &script, limit, budget)?,
        None => None,
    };

    match outcome {
        Some(Outcome::Error(error)) => {
            let grounds = grounds::by_execution(subject, &script, error, true, budget)?;
            Ok(Some(confirmed(error, grounds)))
        }
        Some(Outcome::Paused) => {
            note_shortfall();
            if failure.precondition.is_some() {
                refuse("a run that can only fail or go on for ever did not end in time")
            } else {
                Err(UNCONFIRMED)
            }
        }
        None | Some(Outcome::Unsupported(_)) => {
            if turns.is_some_and(|turns| turns > LONGEST_INTERPRETED_RUN) {
                refuse("a failing run is too long to execute, and its certificate was not accepted")
            } else {
                Ok(None)
            }
        }
        Some(outcome) => Err(Refusal::Unconfirmed(outcome.obstacle(&program.sources))),
    }
}

/// `None` if the claim has no closed set that is accepted, and may yet be confirmed in another way.
pub(super) fn confirm_by_closed_set(
    subject: &Subject,
    failure: &Failure,
    start: &InterpretedRun,
    budget: &Budget,
) -> Checked<Option<Violation>> {
    let (Some(set), Inputs::Streams(streams)) = (&failure.closed_set, &failure.inputs) else {
        return Ok(None);
    };
    let model = match closed_set::check(subject, set, streams, &budget.share(schedule::CERTIFICATE))
    {
        Err(_) if set.end.is_some() => return Ok(None),
        checked => checked?,
    };

    let program = &subject.models.program;
    let has_read_all = closed_set::reads_before_loops(&model) && !start.reads.is_empty();
    let script = match has_read_all {
        true => start.script(),
        false => as_script(program, &failure.inputs).ok_or(UNCONFIRMED)?,
    };
    if let Some((error, _)) = set.end {
        let grounds = grounds::by_proof(subject, &script, error, Grounds::Ranking, budget)?;
        return Ok(Some(Violation::new(error, script, grounds)));
    }

    let observation = watch(subject, &failure.inputs, u64::MAX);
    let error = observation
        .and_then(|own| own.staying_in)
        .ok_or(UNCONFIRMED)?;
    let grounds = grounds::endless(subject, &script, error, false, budget)?;
    let mut recurrent_set = invariants::for_users(&model, &set.facts);
    recurrent_set
        .conditions
        .retain(|(keyword, _)| *keyword == program.errors[error].span);
    Ok(Some(Violation {
        recurrent_set,
        ..Violation::new(error, script, grounds)
    }))
}

/// Copies of one loop, as inlining makes them, count together.
fn loop_visits(
    subject: &Subject,
    certificate: &Certificate,
    budget: &Budget,
) -> Option<Vec<(Span, u128)>> {
    let model = subject.models.get(certificate.recipe, budget).ok()?;
    let mut by_keyword: BTreeMap<Span, u128> = BTreeMap::new();
    for (head, visits) in certificate.visits()? {
        if let Some(keyword) = model.blocks()[head].loop_keyword {
            let sum = by_keyword.entry(keyword).or_default();
            *sum = sum.checked_add(visits)?;
        }
    }
    Some(by_keyword.into_iter().collect())
}

/// `None` for streams in which two sites of one function differ, as a harness cannot tell them
/// apart.
fn as_script(program: &Program, inputs: &Inputs) -> Option<Script> {
    let streams = match inputs {
        Inputs::Script(script) => return Some(script.clone()),
        Inputs::Streams(streams) => streams,
    };

    let mut reads = Vec::new();
    for site in (0..program.sites.len()).map(SiteId::at) {
        let value = streams.get(&site).copied().unwrap_or(0);
        reads.push(Read { site, value });
    }

    let function = |read: &Read| &program.sites[read.site].function;
    for a in &reads {
        if reads
            .iter()
            .any(|b| function(a) == function(b) && a.value != b.value)
        {
            return None;
        }
    }

    let mut groups = Vec::new();
    if !reads.is_empty() {
        groups.push((reads, Script::FOR_EVER));
    }
    Some(Script { groups })
}

fn is_accepted(
    subject: &Subject,
    certificate: &Certificate,
    script: &Script,
    budget: &Budget,
) -> bool {
    let share = budget.share(schedule::CERTIFICATE);
    certificate::check(subject, certificate, script, &share).is_ok()
}

/// How long the compiled model may run; `None` if it is not to be started. `turns` is what the
/// run's certificate says, if it has one.
fn time_limit(
    subject: &Subject,
    script: &Script,
    turns: Option<f64>,
    budget: &Budget,
) -> Option<Duration> {
    let first_limit = subject.replay_timeout?;
    let may_end = turns.is_none_or(|turns| turns < HOPELESS_RUN);
    if !may_end {
        return None;
    }

    // Only a run that is known to end, or that no choice of inputs could shorten, is worth much of
    // the budget.
    if turns.is_some() || script.groups.is_empty() {
        let share = budget.share(schedule::COMPILED_MODEL);
        Some(first_limit.max(share.effort_left().duration()))
    } else {
        Some(first_limit)
    }
}
