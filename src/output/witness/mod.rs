//! Witnesses: a verdict's evidence in the exchange formats of SV-COMP and Test-Comp.

mod automaton;
mod chain;
mod folder;
pub(crate) mod graphml;
mod origin;
mod route;
pub(crate) mod test_suite;
mod xml;
pub(crate) mod yaml;

pub(crate) use folder::{
    OutputFolder, check_writable, copy_name, crash_name, harness_name, write_atomically,
};
pub(crate) use origin::{Origin, sha256};

use crate::check::Safety;
use crate::ir::given::{Fact, GivenInputs};
use crate::ir::{Expr, Notation, Program, Script, Span, VarId};
use chain::{Chain, MOST_REPLAYABLE};

pub(crate) const GRAPHML: &str = "witness.graphml";
pub(crate) const YAML: &str = "witness.yml";
const HARNESS: &str = "harness.c";
pub(crate) const TEST_SUITE: &str = "test-suite.zip";

/// The form of a GraphML violation witness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WitnessStyle {
    /// Any input call but the expected one leads to a sink, which keeps CPA-witness2test on the
    /// failing path.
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

/// The invariants as C, by the keywords of their loops. Unless `exact`, they leave out casts and
/// suffixes.
pub(crate) fn loop_invariants(safety: &Safety, exact: bool) -> Vec<(Span, String)> {
    let name = |id: VarId| {
        let var = safety.vars.get(id.index());
        let name = var.and_then(|var| var.name.as_deref());
        name.unwrap_or("?").to_string()
    };
    let notation = Notation { name: &name, exact };

    let mut invariants = Vec::new();
    for (keyword, invariant) in &safety.invariants {
        if !has_address(invariant) {
            invariants.push((*keyword, notation.show(invariant)));
        }
    }
    invariants
}

fn has_address(expr: &Expr) -> bool {
    expr.contains(&|node| matches!(node, Expr::Address(..) | Expr::Offset(..)))
}
