//! GraphML 1.0 witnesses. A violation is a chain with an edge for each input, and a last edge to
//! the error.

use super::automaton::{Automaton, Place};
use super::chain::{self, Chain};
use super::next_calls::NextCalls;
use super::origin::Origin;
use super::{WitnessStyle, given_facts, in_c, stem_and_cycle};
use crate::check::{Safety, Violation};
use crate::ir::{Definition, ErrorKind, Program, Read, Script, SiteId, Span};
use rustc_hash::FxHashMap;
use std::io;

/// NITWIT takes an edge without an assumption on any step in its line, and one with this only at the call.
pub(crate) const ANY_RESULT: &str = "\\result == \\result;";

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
    if error.kind == ErrorKind::Hang {
        return lasso(origin, violation, &script);
    }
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
    let guarded = unexpected_calls(program, &chain, style);
    automaton.node("error", &[("violation", "true")])?;
    if !guarded.is_empty() {
        automaton.node("sink", &[("sink", "true")])?;
    }

    add_chain(&mut automaton, origin, violation, &chain, &states)?;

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

    for (state, site) in guarded {
        let site = &program.sites[site];
        let data = [
            ("assumption", ANY_RESULT),
            ("assumption.resultfunction", &*site.function),
        ];
        automaton.edge(
            &states.name(state),
            "sink",
            &start_of(origin, site.span),
            &data,
        )?;
    }
    automaton.finish().map(Some)
}

/// A stem that leads to the head of the loop, and a cycle through that head. `None` if the stem is too long.
fn lasso(origin: &Origin, violation: &Violation, script: &Script) -> io::Result<Option<Vec<u8>>> {
    let program = origin.program;
    let keyword = program.errors[violation.error].span;
    let (stem, cycle) = stem_and_cycle(script);
    if stem.len() > chain::LONGEST {
        return Ok(None);
    }

    let property = origin.task.property.violated_part(ErrorKind::Hang);
    let mut automaton = Automaton::new(
        origin,
        "violation_witness",
        &property.specification(&origin.task.entry),
    )?;
    let chain = Chain::listing(&stem, true);
    let states = States::of(&chain);
    add_chain(&mut automaton, origin, violation, &chain, &states)?;

    let recurrent_set = in_c(&violation.recurrent_set, true)
        .pop()
        .map_or("1".into(), |(_, text)| text);
    let mut data = vec![("cyclehead", "true"), ("invariant", &recurrent_set)];
    data.extend(
        program
            .linkage
            .function_at(keyword)
            .map(|function| ("invariant.scope", function)),
    );
    automaton.node("head", &data)?;

    let head = start_of(origin, keyword);
    let enters_head = [("enterLoopHead", "true")];
    automaton.edge(&states.name(states.count - 1), "head", &head, &enters_head)?;
    if cycle.is_empty() {
        // The witness linter warns of self-loops.
        automaton.node("c0", &[])?;
        automaton.edge("head", "c0", &Place::new(), &[])?;
    }
    for (index, &read) in cycle.iter().enumerate() {
        let next = format!("c{}", index + 1);
        automaton.node(&next, &[])?;
        let source = if index == 0 {
            "head".into()
        } else {
            format!("c{index}")
        };
        add_input_edge(
            &mut automaton,
            origin,
            read,
            [&source, &next],
            &start_of(origin, program.sites[read.site].span),
        )?;
    }
    automaton.edge(&format!("c{}", cycle.len()), "head", &head, &enters_head)?;
    automaton.finish().map(Some)
}

/// Each state, with each call that control could come to from it instead of the expected one.
fn unexpected_calls(program: &Program, chain: &Chain, style: WitnessStyle) -> Vec<(usize, SiteId)> {
    let is_guarded = style == WitnessStyle::Guarded
        && chain.is_complete
        && chain.reads.len() <= chain::MOST_REPLAYABLE;
    if !is_guarded {
        return Vec::new();
    }

    let mut next_calls = NextCalls::new(program);
    let mut unexpected = Vec::new();
    for state in 0..States::of(chain).count {
        let last = state.checked_sub(1).map(|before| chain.reads[before].site);
        let mut possible = next_calls.after(last).clone();
        if chain.cycle_start == Some(state) {
            possible.extend(next_calls.after(chain.reads.last().map(|read| read.site)));
        }

        let expected = chain.reads.get(state).map(|read| read.site);
        unexpected.extend(
            possible
                .into_iter()
                .filter(|&site| Some(site) != expected)
                .map(|site| (state, site)),
        );
    }
    unexpected
}

/// The entry, the states, and the edges for the arguments and for each read.
fn add_chain(
    automaton: &mut Automaton,
    origin: &Origin,
    violation: &Violation,
    chain: &Chain,
    states: &States,
) -> io::Result<()> {
    let facts = given_facts(origin.program, &violation.script);
    let entry = if facts.is_empty() {
        states.name(0)
    } else {
        "start".into()
    };
    automaton.node(&entry, &[("entry", "true")])?;
    for index in usize::from(facts.is_empty())..states.count {
        automaton.node(&states.name(index), &[])?;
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

    let mut places = FxHashMap::default();
    for (index, &read) in chain.reads.iter().enumerate() {
        let place = places
            .entry(read.site)
            .or_insert_with(|| start_of(origin, origin.program.sites[read.site].span));
        add_input_edge(
            automaton,
            origin,
            read,
            [&states.name(index), &states.name(index + 1)],
            place,
        )?;
    }
    Ok(())
}

fn add_input_edge(
    automaton: &mut Automaton,
    origin: &Origin,
    read: Read,
    [source, target]: [&str; 2],
    place: &Place,
) -> io::Result<()> {
    let site = &origin.program.sites[read.site];
    let subject = site.supposed_lvalue().unwrap_or("\\result");
    let assumption = format!("{subject} == {};", chain::result_literal(site, read.value));

    let mut data = vec![("assumption", assumption.as_str())];
    data.extend(
        site.called_function()
            .map(|function| ("assumption.resultfunction", function)),
    );
    automaton.edge(source, target, place, &data)
}

/// An automaton that visits a state with the invariant at each loop head, and leaves it with the
/// next step.
pub(crate) fn correctness(origin: &Origin, safety: &Safety) -> io::Result<Vec<u8>> {
    let specification = origin.task.property.specification(&origin.task.entry);
    let mut automaton = Automaton::new(origin, "correctness_witness", &specification)?;
    automaton.node("q0", &[("entry", "true")])?;

    for (index, (keyword, invariant)) in in_c(&safety.invariants, true).into_iter().enumerate() {
        let Some(function) = origin.program.linkage.function_at(keyword) else {
            continue;
        };

        let state = format!("loop{index}");
        let data = [
            ("invariant", invariant.as_str()),
            ("invariant.scope", function),
        ];
        automaton.node(&state, &data)?;

        let head = start_of(origin, keyword);
        automaton.edge("q0", &state, &head, &[("enterLoopHead", "true")])?;
        automaton.edge(&state, "q0", &Place::new(), &[])?;
    }
    automaton.finish()
}
