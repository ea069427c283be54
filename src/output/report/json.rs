//! The report as JSON.

use super::{Evidence, Finding, Report, Verdict, wording};
use crate::check::{Grounds, Violation};
use crate::engine::Engine;
use crate::ir::{Program, Read, Span};
use crate::run::Statistics;
use serde_json::{Value, json};

/// `inputs` lists this many reads; `input_groups` has all of them.
const MOST_LISTED_INPUTS: usize = 1000;

fn location(program: &Program, span: Span) -> Value {
    let sources = &program.sources;
    json!({"file": sources.file(span).path.to_string_lossy(), "line": sources.line(span), "column": sources.column(span)})
}

/// Values and counts are strings, as many readers of JSON round large numbers.
fn input(program: &Program, read: Read) -> Value {
    let site = &program.sites[read.site];
    json!({
        "name": site.name,
        "function": (!site.is_parameter).then_some(&*site.function),
        "line": program.sources.line(site.span),
        "value": site.ty.decimal(read.value),
    })
}

fn error(
    program: &Program,
    Finding {
        violation,
        precondition,
    }: &Finding,
) -> Value {
    let site = &program.errors[violation.error];
    let group = |(reads, times): &(Vec<Read>, u128)| {
        json!({
            "inputs": Vec::from_iter(reads.iter().map(|&read| input(program, read))),
            "times": (*times != Violation::FOR_EVER).then(|| times.to_string()),
        })
    };
    let condition = precondition
        .as_ref()
        .and_then(|precondition| wording::standalone_condition(precondition, program));
    json!({
        "property": wording::property_name(site.kind),
        "location": location(program, site.span),
        "calls": Vec::from_iter(violation.calls.iter().map(|&call| location(program, call))),
        "evidence": Evidence::of(violation.grounds).name(),
        "estimated_loop_turns": if let Grounds::Proof(turns) = violation.grounds { Some(turns) } else { None },
        "input_groups": Vec::from_iter(violation.script.groups.iter().map(group)),
        "precondition_is_liberal": precondition.as_ref().filter(|_| condition.is_some()).map(|found| found.is_liberal),
        "precondition": condition,
    })
}

fn engines(statistics: &Statistics) -> Value {
    let mut engines = json!({});
    for (engine, activity) in &statistics.0 {
        let seconds = activity.time.as_secs_f64();
        let mut entry =
            json!({"seconds": seconds, "attempts": activity.attempts, "claims": activity.claims});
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
        let first = self.findings().next();
        let inputs = first.iter().flat_map(|(program, finding)| {
            finding
                .violation
                .script
                .reads()
                .take(MOST_LISTED_INPUTS)
                .map(|read| input(program, read))
        });
        let safe_whenever = self.safe_whenever.as_ref().zip(self.program());
        let report = json!({
            "verdict": match self.verdict() {
                Verdict::True => "true",
                Verdict::False => "false",
                Verdict::Unknown => "unknown",
            },
            "property": first.map(|(program, first)| wording::property_name(program.errors[first.violation.error].kind)),
            "engine": self.engine().map(Engine::name),
            "evidence": self.evidence().map(Evidence::name),
            "reason": self.reason().or(self.reason.as_deref()),
            "inputs": Vec::from_iter(inputs),
            "inputs_truncated": first.is_some_and(|(_, first)| first.violation.script.len() > MOST_LISTED_INPUTS as u128),
            "precondition": self.precondition(),
            "safe_whenever": safe_whenever.and_then(|(safe, program)| wording::standalone_condition(safe, program)),
            "errors": Vec::from_iter(self.findings().map(|(program, finding)| error(program, finding))),
            "proof": self.safety.as_ref().map(|safety| &safety.method),
            "unknown_functions": Vec::from_iter(self.program().iter().flat_map(|program| &program.premises.unknown_functions)),
            "assumptions": self.assumptions(),
            "warnings": self.warnings(),
            "seconds": self.seconds,
            "engines": engines(&self.statistics),
        });
        format!("{report:#}")
    }
}
