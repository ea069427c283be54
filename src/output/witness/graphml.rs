//! GraphML 1.0 witnesses. A violation is a chain with an edge for each input, and a last edge to
//! the error.

use super::automaton::{Automaton, Place};
use super::chain::{self, Chain};
use super::origin::Origin;
use super::{WitnessStyle, given_facts, loop_invariants};
use crate::check::{Safety, Violation};
use crate::ir::{Definition, ErrorKind, Function, Program, Read, Span};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io;

fn line_of(origin: &Origin, span: Span) -> Place {
    let mut place = Place::new();
    if span.file != 0 {
        place.push(("originfile", origin.path_of(span)));
    }
    place.push(("startline", origin.program.sources.line(span).to_string()));
    place
}

fn start_of(origin: &Origin, span: Span) -> Place {
    let file = origin.program.sources.file(span);
    let offset = file.character_offset(span.start);

    let mut place = line_of(origin, span);
    place.push(("startoffset", offset.to_string()));
    place
}

/// The states of a chain: one before each read, and one after the last unless that closes a cycle.
struct States {
    count: usize,
    cycle_start: Option<usize>,
}

impl States {
    fn of(chain: &Chain) -> States {
        States {
            count: chain.reads.len() + usize::from(chain.cycle_start.is_none()),
            cycle_start: chain.cycle_start,
        }
    }

    /// The state after the last one is the start of the cycle.
    fn name(&self, index: usize) -> String {
        let number = match self.cycle_start {
            Some(start) if index == self.count => start,
            _ => index,
        };
        format!("q{number}")
    }
}

/// `None` if the run has too many inputs.
pub(crate) fn violation(
    origin: &Origin,
    violation: &Violation,
    style: WitnessStyle,
) -> io::Result<Option<Vec<u8>>> {
    let program = origin.program;
    let error = &program.errors[violation.error];

    let script = chain::statable(&violation.script, program);
    let function_of = |read: Read| &*program.sites[read.site].function;
    let chain = match style {
        WitnessStyle::Guarded => Chain::replayable(&script, &function_of),
        WitnessStyle::Plain => Chain::new(&script, &function_of),
    };
    let Some(chain) = chain else {
        return Ok(None);
    };

    let property = origin.task.property.violated_part(error.kind);
    let specification = property.specification(&origin.task.entry);
    let mut automaton = Automaton::new(origin, "violation_witness", &specification)?;

    let states = States::of(&chain);
    let guarded = guarded_functions(program, &chain, style);
    let facts = given_facts(program, &violation.script);
    let entry = if facts.is_empty() {
        states.name(0)
    } else {
        "start".into()
    };
    automaton.node(&entry, &[("entry", "true")])?;
    for index in usize::from(facts.is_empty())..states.count {
        automaton.node(&states.name(index), &[])?;
    }
    automaton.node("error", &[("violation", "true")])?;
    if !guarded.is_empty() {
        automaton.node("sink", &[("sink", "true")])?;
    }

    if !facts.is_empty() {
        let assumption = facts.join("; ") + ";";
        let function = origin.task.entry.as_str();
        let data = [
            ("enterFunction", function),
            ("assumption", &assumption),
            ("assumption.scope", function),
        ];
        automaton.edge(&entry, &states.name(0), &Place::new(), &data)?;
    }
    add_input_edges(&mut automaton, origin, &chain, &states)?;

    // The error follows the last state, or any state of the cycle.
    let has_body =
        error.kind == ErrorKind::Call && program.linkage.error_function != Definition::Missing;
    let entered = match property.error_function.as_deref() {
        Some(name) if has_body => Some(("enterFunction", name)),
        _ => None,
    };
    let first_final = chain.cycle_start.unwrap_or(states.count - 1);
    for index in first_final..states.count {
        let place = line_of(origin, error.span);
        automaton.edge(&states.name(index), "error", &place, entered.as_slice())?;
    }

    for function in guarded {
        let data = [("assumption.resultfunction", function)];
        for index in 0..states.count {
            automaton.edge(&states.name(index), "sink", &Place::new(), &data)?;
        }
    }
    automaton.finish().map(Some)
}

/// The input functions of which an unexpected call leads to the sink.
fn guarded_functions<'a>(
    program: &'a Program,
    chain: &Chain,
    style: WitnessStyle,
) -> BTreeSet<&'a str> {
    let is_guarded = style == WitnessStyle::Guarded
        && chain.is_complete
        && chain.reads.len() <= chain::MOST_REPLAYABLE;
    if !is_guarded {
        return BTreeSet::new();
    }

    let calls = program.sites.iter().filter(|site| site.is_call());
    calls.map(|site| &*site.function).collect()
}

fn add_input_edges(
    automaton: &mut Automaton,
    origin: &Origin,
    chain: &Chain,
    states: &States,
) -> io::Result<()> {
    let mut places = FxHashMap::default();
    for (index, read) in chain.reads.iter().enumerate() {
        let site = &origin.program.sites[read.site];
        let place = places
            .entry(read.site)
            .or_insert_with(|| start_of(origin, site.span));

        let subject = site.supposed_lvalue().unwrap_or("\\result");
        let assumption = format!("{subject} == {};", chain::result_literal(site, read.value));
        let mut data = vec![("assumption", assumption.as_str())];
        if let Some(function) = site.called_function() {
            data.push(("assumption.resultfunction", function));
        }
        automaton.edge(&states.name(index), &states.name(index + 1), place, &data)?;
    }
    Ok(())
}

/// An automaton that visits a state with the invariant at each loop head, and leaves it with the
/// next step.
pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> io::Result<Vec<u8>> {
    let specification = origin.task.property.specification(&origin.task.entry);
    let mut automaton = Automaton::new(origin, "correctness_witness", &specification)?;
    automaton.node("q0", &[("entry", "true")])?;

    for (index, (keyword, invariant)) in loop_invariants(safety, true).into_iter().enumerate() {
        let mut functions = origin.program.functions.iter();
        let Some(function) = functions.find(|function| has_loop(function, keyword)) else {
            continue;
        };

        let state = format!("loop{index}");
        let data = [
            ("invariant", invariant.as_str()),
            ("invariant.scope", &function.name),
        ];
        automaton.node(&state, &data)?;

        let head = start_of(origin, keyword);
        automaton.edge("q0", &state, &head, &[("enterLoopHead", "true")])?;
        automaton.edge(&state, "q0", &Place::new(), &[])?;
    }
    automaton.finish()
}

fn has_loop(function: &Function, keyword: Span) -> bool {
    let mut blocks = function.blocks.iter();
    blocks.any(|block| block.loop_keyword == Some(keyword))
}
