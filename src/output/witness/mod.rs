//! Witnesses: a verdict's evidence in the exchange formats of SV-COMP and Test-Comp.

mod automaton;
mod chain;
mod folder;
pub(crate) mod graphml;
mod next_calls;
mod origin;
mod route;
pub(crate) mod test_suite;
mod xml;
pub(crate) mod yaml;

pub(crate) use folder::{
    OutputFolder, check_writable, copy_name, crash_name, harness_name, write_atomically,
};
pub(crate) use origin::{Origin, sha256};

use crate::check::Statements;
use crate::ir::given::{Fact, GivenInputs};
use crate::ir::{Expr, Notation, Program, Read, Script, Span, VarId};
use chain::{Chain, MOST_REPLAYABLE};
use std::collections::BTreeMap;

pub(crate) const GRAPHML: &str = "witness.graphml";
pub(crate) const YAML: &str = "witness.yml";
const HARNESS: &str = "harness.c";
pub(crate) const TEST_SUITE: &str = "test-suite.zip";

/// The form of a GraphML violation witness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WitnessStyle {
    /// An input call that could come instead of the expected one leads to a sink, which keeps
    /// CPA-witness2test on the failing path.
    #[default]
    Guarded,
    /// A bare chain, for validators that reject sinks.
    Plain,
}

/// Whether a run has no GraphML witness, or one too long for validators.
pub(crate) fn is_unwieldy(script: &Script, program: &Program) -> bool {
    if script.len() <= MOST_REPLAYABLE as u128 {
        return false;
    }

    let folded = Chain::new(script, &|read| &*program.sites[read.site].function);
    folded.is_none_or(|chain| chain.reads.len() > MOST_REPLAYABLE)
}

/// What the run is given, as equations. A program that starts at `main` needs none if it is given
/// no arguments and no text, and other validators know only those on `argc`.
fn given_facts(program: &Program, script: &Script) -> Vec<String> {
    let Some(given) = GivenInputs::of_run(program, script) else {
        return Vec::new();
    };
    let is_main = program.linkage.invocation.entry.function == "main";
    if is_main && given.facts.iter().all(|fact| fact.is_default) {
        return Vec::new();
    }

    let equation = |fact: &Fact| {
        let value = program.sites[fact.read.site].ty.literal(fact.read.value);
        format!("{} == {value}", fact.name)
    };
    given.facts.iter().map(equation).collect()
}

/// The statements as C, by the keywords of their loops. Unless `exact`, they leave out casts and suffixes.
pub(crate) fn in_c(statements: &Statements, exact: bool) -> Vec<(Span, String)> {
    let name = |var: VarId| {
        statements
            .names
            .get(&var)
            .map_or("?".into(), |name| name.to_string())
    };
    spelled(statements, &Notation { name: &name, exact })
}

fn spelled(statements: &Statements, notation: &Notation) -> Vec<(Span, String)> {
    let writable = statements
        .conditions
        .iter()
        .filter(|(_, condition)| !has_address(condition));
    writable
        .map(|(keyword, condition)| (*keyword, notation.show(condition)))
        .collect()
}

/// For each loop that has ranks, that one of them is lower than at any earlier turn.
fn transition_invariants(ranks: &Statements) -> BTreeMap<Span, String> {
    let earlier = |var: VarId| {
        format!(
            "\\at({}, AnyPrev)",
            ranks.names.get(&var).map_or("?", |name| name)
        )
    };
    let before = spelled(
        ranks,
        &Notation {
            name: &earlier,
            exact: true,
        },
    );

    let mut by_loop: BTreeMap<Span, Vec<String>> = BTreeMap::new();
    for ((keyword, before), (_, now)) in before.into_iter().zip(in_c(ranks, true)) {
        by_loop
            .entry(keyword)
            .or_default()
            .push(format!("({before}) > ({now})"));
    }
    by_loop
        .into_iter()
        .map(|(keyword, falls)| (keyword, falls.join(" || ")))
        .collect()
}

/// The reads before the cycle of a run that never ends, and those of one way round.
fn stem_and_cycle(script: &Script) -> (Script, Vec<Read>) {
    let mut stem = script.clone();
    let cycle = stem.groups.pop_if(|(_, times)| *times == Script::FOR_EVER);
    (stem, cycle.map(|(reads, _)| reads).unwrap_or_default())
}

fn has_address(expr: &Expr) -> bool {
    expr.contains(&|node| matches!(node, Expr::Address(..) | Expr::Offset(..)))
}
