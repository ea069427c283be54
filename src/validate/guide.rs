//! What a witness says about the inputs of one program: an automaton that moves when an input is read.
//!
//! Edges that speak of no input, such as branches and values of computed variables, are passed without a check.

use super::assumption::{self, Comparison, Relation};
use super::document::{Document, Edge, Role};
use crate::budget::Budget;
use crate::ir::{ErrorId, Program, Site, SiteId, Span};
use crate::machine::Bits;
use rustc_hash::{FxHashMap, FxHashSet};

const RESULT: &str = "\\result";

#[derive(Clone)]
pub(super) struct Move {
    /// The sites that fit the edge; several if it names only a line.
    pub sites: Vec<SiteId>,
    pub comparisons: Vec<Comparison>,
    pub to: usize,
}

impl Move {
    /// The one value that the move allows, if that is all that it says.
    pub fn value(&self, site: &Site) -> Option<Bits> {
        match self.comparisons[..] {
            [only] if only.relation == Relation::Equal => only.bound(site),
            _ => None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct State {
    /// The first that fits is taken. If none does, the input is open and the state stays.
    pub moves: Vec<Move>,
    /// The errors that end the witness here.
    pub targets: Vec<ErrorId>,
}

impl State {
    pub fn move_at(&self, site: SiteId) -> Option<&Move> {
        self.moves.iter().find(|step| step.sites.contains(&site))
    }

    /// Whether the witness offers two ways to go on from one read, of which only the first is tried.
    pub fn has_choice(&self) -> bool {
        let mut seen = FxHashSet::default();
        !self.moves.iter().flat_map(|step| &step.sites).all(|site| seen.insert(site))
    }
}

/// A run starts in the first state.
pub(super) struct Guide {
    pub states: Vec<State>,
}

/// The program's input sites, by the lines of the source that they touch.
pub(super) struct Places<'a> {
    program: &'a Program,
    by_line: FxHashMap<usize, Vec<SiteId>>,
}

fn lines(program: &Program, span: Span) -> std::ops::RangeInclusive<usize> {
    program.sources.line(span)..=program.sources.line(span.last())
}

/// Whether the site's result goes to the variable, or to an element of the array, that `lvalue` names.
fn is_assigned_to(site: &Site, lvalue: &str) -> bool {
    let name = lvalue.split('[').next().unwrap_or(lvalue);
    site.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with("_line"))
}

impl<'a> Places<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut by_line: FxHashMap<usize, Vec<SiteId>> = FxHashMap::default();
        for (index, site) in program.sites.iter().enumerate() {
            lines(program, site.span).for_each(|line| by_line.entry(line).or_default().push(SiteId::at(index)));
        }
        Places { program, by_line }
    }

    /// The sites that the edge's location and function allow.
    pub fn sites(&self, edge: &Edge) -> Vec<SiteId> {
        let (all, sources) = (&self.program.sites, &self.program.sources);
        let mut sites = match edge.line {
            Some(line) => self.by_line.get(&line).cloned().unwrap_or_default(),
            None => (0..all.len()).map(SiteId::at).collect(),
        };
        sites.retain(|&site| edge.function.as_ref().is_none_or(|function| **function == *all[site].function));
        let is_pointed_at = |site: &SiteId| {
            let (span, file) = (all[*site].span, sources.file(all[*site].span));
            let offsets = || file.character_offset(span.start)..file.character_offset(span.end);
            edge.offset.is_some_and(|offset| offsets().contains(&offset))
                || edge.column == Some(sources.column(span.last()))
        };
        // Tools point at the statement as often as at the call, so a column only chooses among the calls of a line.
        if sites.len() > 1 && sites.iter().any(is_pointed_at) {
            sites.retain(is_pointed_at);
        }
        sites
    }

    /// The sites on the last line before the edge's that is not blank.
    fn sites_before(&self, edge: &Edge) -> Vec<SiteId> {
        let file = self.program.sources.file(Span::default());
        let mut earlier = (1..edge.line.unwrap_or(0).min(file.line_count() + 1)).rev();
        let line = earlier.find(|&line| !file.line_text(line).trim().is_empty());
        line.and_then(|line| self.by_line.get(&line)).cloned().unwrap_or_default()
    }

    /// The read that the edge describes, with `to` still a node. `Err` says what is not understood.
    pub fn read_of(&self, edge: &Edge) -> Result<Option<Move>, String> {
        let text = edge.assumption.as_deref().unwrap_or_default();
        let about = |is_meant: &dyn Fn(&str) -> bool| -> Option<Vec<Comparison>> {
            assumption::conjuncts(text).filter(|(left, _)| is_meant(left)).map(|(_, rest)| rest).collect()
        };
        if text.contains(RESULT) {
            let comparisons = about(&|left| left == RESULT).filter(|found| found.len() == text.matches(RESULT).count());
            let comparisons = comparisons.ok_or_else(|| format!("the assumption `{text}` is not understood"))?;
            let sites = self.sites(edge);
            if sites.is_empty() {
                let place = edge.line.map_or("the program".into(), |line| format!("line {line}"));
                return Err(format!("`{text}` is stated where {place} reads no such input"));
            }
            return Ok(Some(Move { sites, comparisons, to: edge.to }));
        }
        let mut sites = if edge.holds_before { self.sites_before(edge) } else { self.sites(edge) };
        let of_site = |site: SiteId| {
            about(&|left| is_assigned_to(&self.program.sites[site], left)).filter(|found| !found.is_empty())
        };
        let Some(comparisons) = sites.iter().find_map(|&site| of_site(site)) else {
            let is_call = edge.function.is_some() && !sites.is_empty();
            return Ok(is_call.then_some(Move { sites, comparisons: Vec::new(), to: edge.to }));
        };
        sites.retain(|&site| of_site(site).as_ref() == Some(&comparisons));
        Ok(Some(Move { sites, comparisons, to: edge.to }))
    }

    /// The errors that an edge into a violation node can mean; with `None`, all.
    pub fn errors(&self, edge: Option<&Edge>) -> Vec<ErrorId> {
        let program = self.program;
        let all = (0..program.errors.len()).map(ErrorId::at);
        let Some((edge, line)) = edge.and_then(|edge| Some((edge, edge.line?))) else { return all.collect() };
        let is_there = |error: &ErrorId| {
            let error = &program.errors[*error];
            lines(program, error.span).contains(&line) || program.sources.line(error.statement) == line
        };
        let there: Vec<ErrorId> = all.clone().filter(is_there).collect();
        if there.is_empty() && !edge.is_target { all.collect() } else { there }
    }
}

/// For each node, whether a violation node can be reached from it.
fn hopeful_nodes(document: &Document) -> Vec<bool> {
    let mut sources = vec![Vec::new(); document.nodes.len()];
    for (from, node) in document.nodes.iter().enumerate().filter(|(_, node)| node.role != Role::Sink) {
        node.edges.iter().for_each(|edge| sources[edge.to].push(from));
    }
    let mut hopeful: Vec<bool> = document.nodes.iter().map(|node| node.role == Role::Violation).collect();
    let mut work: Vec<usize> = (0..hopeful.len()).filter(|&node| hopeful[node]).collect();
    while let Some(node) = work.pop() {
        work.extend(sources[node].iter().filter(|&&source| !std::mem::replace(&mut hopeful[source], true)));
    }
    hopeful
}

impl Guide {
    /// `Err` says why the witness cannot be followed.
    pub fn new(document: &Document, program: &Program, budget: &Budget) -> Result<Guide, String> {
        let (places, hopeful) = (Places::new(program), hopeful_nodes(document));
        // Each state starts at a node that a read leads to, and takes in those that follow without a read.
        let (mut starts, mut numbers) = (vec![document.entry], FxHashMap::from_iter([(document.entry, 0)]));
        let mut states = Vec::new();
        while let Some(&start) = starts.get(states.len()) {
            budget.check().map_err(|stop| stop.to_string())?;
            let (mut state, mut work, mut seen) = (State::default(), vec![start], FxHashSet::from_iter([start]));
            if document.nodes[start].role == Role::Violation {
                state.targets = places.errors(None);
            }
            while let Some(node) = work.pop() {
                for edge in document.nodes[node].edges.iter().filter(|edge| hopeful[edge.to]) {
                    match places.read_of(edge)? {
                        Some(read) if read.comparisons.is_empty() && edge.to == node => {}
                        Some(read) => {
                            let to = *numbers.entry(edge.to).or_insert_with(|| {
                                starts.push(edge.to);
                                starts.len() - 1
                            });
                            state.moves.push(Move { to, ..read });
                        }
                        None if document.nodes[edge.to].role == Role::Violation => {
                            state.targets.extend(places.errors(Some(edge)));
                        }
                        None => work.extend(seen.insert(edge.to).then_some(edge.to)),
                    }
                }
            }
            state.moves.sort_by_key(|step| step.to == states.len());
            states.push(state);
        }
        let mut guide = Guide { states };
        guide.order_arguments(program);
        Ok(guide)
    }

    /// Puts the reads among one call's arguments into our order of evaluation, which need not be the producer's.
    fn order_arguments(&mut self, program: &Program) {
        let argument = |states: &[State], at: usize| match &states.get(at)?.moves[..] {
            [Move { sites, to, .. }] if *to == at + 1 && sites.len() == 1 => {
                Some((program.sites[sites[0]].among_arguments?, sites[0]))
            }
            _ => None,
        };
        let mut start = 0;
        while start < self.states.len() {
            let (call, mut seen) = (argument(&self.states, start).map(|(call, _)| call), FxHashSet::default());
            let belongs = |at: &usize| {
                argument(&self.states, *at).is_some_and(|(other, site)| Some(other) == call && seen.insert(site))
            };
            let group = start..start + (start..self.states.len()).take_while(belongs).count();
            let mut moves: Vec<Move> = self.states[group.clone()].iter().flat_map(|s| s.moves.clone()).collect();
            moves.sort_by_key(|step| step.sites[0]);
            for (at, step) in group.clone().zip(moves) {
                self.states[at].moves = vec![Move { to: at + 1, ..step }];
            }
            start += group.len().max(1);
        }
    }

    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.states.iter().flat_map(|state| &state.moves)
    }
}
