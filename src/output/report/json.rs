//! The report as JSON.

use super::call::{self, Detail};
use super::{Evidence, Finding, Report, Verdict, faults, notes, wording};
use crate::check::{Grounds, Violation};
use crate::engine::Engine;
use crate::ir::{Program, Read, Script, SiteKind, Sources, Span};
use crate::run::Statistics;
use serde_json::{Value, json};

/// `inputs` lists this many reads; `input_groups` has all of them.
const MOST_LISTED_INPUTS: usize = 1000;

pub(super) fn verdict_name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::True => "true",
        Verdict::False => "false",
        Verdict::Unknown => "unknown",
    }
}

pub(super) fn location(sources: &Sources, span: Span) -> Value {
    json!({
        "file": sources.file(span).path.to_string_lossy(),
        "line": sources.line(span),
        "column": sources.column(span),
    })
}

/// Values and counts are strings, as many readers of JSON round large numbers.
fn input(program: &Program, read: Read) -> Value {
    let site = &program.sites[read.site];
    let kind = match site.kind {
        SiteKind::Call => "call",
        SiteKind::Parameter => "parameter",
        SiteKind::Content => "content",
        SiteKind::Allocation => "allocation",
        SiteKind::VolatileRead => "volatile",
        SiteKind::Supposed(_) => "supposed",
    };
    json!({
        "name": site.name,
        "kind": kind,
        "function": site.is_call().then_some(&*site.function),
        "type": site.narrowed_type().unwrap_or(site.ty).c_name(),
        "line": program.sources.line(site.span),
        "column": program.sources.column(site.span),
        "value": site.ty.decimal(read.value),
    })
}

/// A group that goes on until the error has no count.
fn input_groups(program: &Program, script: &Script) -> Vec<Value> {
    let mut groups = Vec::new();
    for (reads, times) in &script.groups {
        let inputs = Vec::from_iter(reads.iter().map(|&read| input(program, read)));
        let times = (*times != Script::FOR_EVER).then(|| times.to_string());
        groups.push(json!({"inputs": inputs, "times": times}));
    }
    groups
}

fn implicated_object(program: &Program, violation: &Violation) -> Option<Value> {
    let object = violation.diagnosis.as_ref()?.object.as_ref()?;
    Some(json!({
        "size": object.size,
        "offset": object.offset,
        "allocated": object.allocated.map(|span| location(&program.sources, span)),
        "released": object.released.map(|span| location(&program.sources, span)),
    }))
}

pub(super) fn error(finding: &Finding) -> Value {
    let program = finding.program();
    let violation = &finding.violation;
    let calls = Vec::from_iter(
        violation
            .calls
            .iter()
            .map(|&call| location(&program.sources, call)),
    );
    let loop_turns = match violation.grounds {
        Grounds::Proof(turns) => Some(turns),
        _ => None,
    };

    let precondition = finding.precondition.as_ref();
    let condition = precondition
        .and_then(|found| wording::standalone_condition(found, program, &violation.script));
    let is_liberal = match precondition {
        Some(found) if condition.is_some() => Some(found.is_liberal),
        _ => None,
    };

    let given = call::spell(program, &violation.script, Detail::Full);
    json!({
        "call": given.call,
        "standard_input": given.standard_input,
        "environment": given.environment,
        "assuming": program.linkage.invocation.conventions,
        "property": finding.property_name(),
        "location": location(&program.sources, finding.error().span),
        "message": faults::describe(finding).title,
        "supposing": notes::suppositions(program, &violation.script),
        "object": implicated_object(program, violation),
        "calls": calls,
        "evidence": Evidence::of(violation.grounds).name(),
        "estimated_loop_turns": loop_turns,
        "input_groups": input_groups(program, &violation.script),
        "precondition_is_liberal": is_liberal,
        "precondition": condition,
        "precondition_is_exact": precondition.is_some_and(|found| found.is_exact),
        "fails_whenever": precondition.map(|found| wording::condition(found, program, &violation.script)),
    })
}

fn engines(statistics: &Statistics) -> Value {
    let mut engines = json!({});
    for (engine, activity) in &statistics.engines {
        let seconds = activity.time.as_secs_f64();
        let mut entry = json!({
            "seconds": seconds,
            "attempts": activity.attempts,
            "claims": activity.claims,
        });

        if *engine == Engine::Search {
            entry["runs"] = activity.runs.into();
            entry["runs_per_second"] = (activity.runs as f64 / seconds).round().into();
        }
        engines[engine.name()] = entry;
    }
    engines
}

impl Report {
    /// The report as one JSON object, as `--format json` prints it.
    pub fn to_json(&self) -> String {
        // The first finding is also stated at the top level.
        let mut property = None;
        let mut inputs = Vec::new();
        let mut inputs_truncated = false;
        if let Some((program, finding)) = self.findings().next() {
            let script = &finding.violation.script;
            property = Some(finding.property_name());
            for read in script.reads().take(MOST_LISTED_INPUTS) {
                inputs.push(input(program, read));
            }
            inputs_truncated = script.len() > MOST_LISTED_INPUTS as u128;
        }

        let mut safe_whenever = None;
        let mut unknown_functions = Vec::new();
        if let Some(program) = self.program() {
            if let Some(safe) = &self.safe_inputs() {
                safe_whenever = wording::standalone_condition(safe, program, &Script::default());
            }
            unknown_functions.extend(&program.premises.unknown_functions);
        }

        let report = json!({
            "verdict": verdict_name(self.verdict()),
            "property": property,
            "engine": self.engine().map(Engine::name),
            "evidence": self.evidence().map(Evidence::name),
            "reason": self.reason().or(self.reason.as_deref()),
            "inputs": inputs,
            "inputs_truncated": inputs_truncated,
            "precondition": self.precondition(),
            "safe_whenever": safe_whenever,
            "errors": Vec::from_iter(self.findings.iter().map(error)),
            "proof": self.safety.as_ref().map(|safety| &safety.method),
            "unknown_functions": unknown_functions,
            "assumptions": self.assumptions(),
            "warnings": self.warnings(),
            "seconds": self.seconds,
            "engines": engines(&self.statistics),
        });
        format!("{report:#}")
    }
}
