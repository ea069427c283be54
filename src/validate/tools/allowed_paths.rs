//! The search of CPA-witness2test: all paths to the error that a witness allows, whatever the
//! values of the program's variables.

use super::defeat::Defeat;
use crate::frontend::Marks;
use crate::ir::machine::Bits;
use crate::ir::{Callee, ErrorId, Exit, Position, Program, Read, SiteId, Stmt};
use crate::validate::document::{Document, Edge, Role};
use crate::validate::places::Places;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_STATES: usize = 8_000_000;
const DEEPEST_RECURSION: usize = 2;
/// The root of `Search::links`.
const EMPTY_HISTORY: usize = 0;

/// The reads along each allowed path to the error.
pub(super) fn reads_of_allowed_paths(
    document: &Document,
    program: &Program,
) -> Result<Vec<Vec<Read>>, Defeat> {
    let root = Link {
        read: Read {
            site: SiteId(0),
            value: 0,
        },
        earlier: EMPTY_HISTORY,
        node: 0,
    };
    let no_marks = Marks::default();
    let mut search = Search {
        document,
        program,
        places: Places::new(program, &no_marks),
        links: vec![root],
        numbers: FxHashMap::default(),
        has_cycle: has_cycle(document),
    };

    let histories = search.histories_at_error()?;
    let reads = histories.into_iter().map(|last| search.reads(last));
    Ok(reads.collect())
}

fn has_cycle(document: &Document) -> bool {
    document.nodes.iter().enumerate().any(|(from, node)| {
        let leads_back =
            |edge: &Edge| edge.to <= from && document.nodes[edge.to].role == Role::Plain;
        node.edges.iter().any(leads_back)
    })
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct SearchState {
    at: Position,
    returns: Vec<Position>,
    node: usize,
    /// The last read in `Search::links`; `None` once an input had no value.
    history: Option<usize>,
}

impl SearchState {
    fn moved_to(&self, at: Position) -> SearchState {
        SearchState { at, ..self.clone() }
    }
}

/// A read, with the read and the witness node before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    read: Read,
    earlier: usize,
    node: usize,
}

struct Search<'a> {
    document: &'a Document,
    program: &'a Program,
    places: Places<'a>,
    /// The tree of all histories.
    links: Vec<Link>,
    numbers: FxHashMap<Link, usize>,
    has_cycle: bool,
}

impl Search<'_> {
    /// The histories with which the witness's target is reached.
    fn histories_at_error(&mut self) -> Result<FxHashSet<usize>, Defeat> {
        let mut work = vec![SearchState {
            at: Position::entry(Program::START),
            returns: Vec::new(),
            node: self.document.entry,
            history: Some(EMPTY_HISTORY),
        }];
        let mut seen = FxHashSet::default();
        let mut found = FxHashSet::default();

        while let Some(mut state) = work.pop() {
            if !seen.insert(state.clone()) {
                continue;
            }
            if seen.len() > MOST_STATES {
                return Err(Defeat::TooManyPaths);
            }

            // Without values, only inputs and calls matter.
            let function = state.at.function;
            let block = &self.program.functions[function].blocks[state.at.block];
            let matters =
                |at: &usize| matches!(block.steps[*at].stmt, Stmt::Input(..) | Stmt::Call { .. });
            if let Some(at) = (state.at.step..block.steps.len()).find(matters) {
                state.at.step = at + 1;
                match &block.steps[at].stmt {
                    Stmt::Input(_, site) => work.extend(self.after_input(&state, *site)),
                    Stmt::Call { callee, .. } => work.extend(self.after_call(state, callee)),
                    _ => {}
                }
                continue;
            }

            match &block.exit {
                Exit::Return(_) => {
                    if let Some(at) = state.returns.pop() {
                        work.push(SearchState { at, ..state });
                    }
                }
                Exit::Error(error) => {
                    if self.is_target(state.node, *error) {
                        found.insert(state.history.ok_or(Defeat::InputWithoutValue)?);
                    }
                }
                exit => {
                    for next in exit.successors() {
                        work.push(state.moved_to(Position::start_of(function, next)));
                    }
                }
            }
        }
        Ok(found)
    }

    fn is_target(&self, node: usize, error: ErrorId) -> bool {
        self.document.nodes[node].edges.iter().any(|edge| {
            self.document.nodes[edge.to].role == Role::Violation
                && self.places.errors(Some(edge)).contains(&error)
        })
    }

    fn after_input(&mut self, state: &SearchState, site: SiteId) -> Vec<SearchState> {
        let taken = self.edges_taken(state.node, site);

        // The tool does not come to a state twice, so it unrolls no cycle.
        let is_repeated = |last| {
            self.history(last)
                .any(|link| link.node == state.node && link.read.site == site)
        };
        if self.has_cycle && state.history.is_some_and(is_repeated) {
            return Vec::new();
        }

        let is_result_used = self.program.sites[site].result_used;
        let mut successors = Vec::new();
        for (node, stated) in taken {
            if self.document.nodes[node].role == Role::Sink {
                continue;
            }

            let value = if is_result_used { stated } else { Some(0) };
            let history = state.history.zip(value).map(|(earlier, value)| {
                self.number(Link {
                    read: Read { site, value },
                    earlier,
                    node: state.node,
                })
            });
            successors.push(SearchState {
                node,
                history,
                ..state.clone()
            });
        }
        successors
    }

    /// The next nodes, with the values that the witness states on the way. All edges that match
    /// are taken; if none does, the witness stays where it is.
    fn edges_taken(&self, node: usize, site: SiteId) -> Vec<(usize, Option<Bits>)> {
        let mut taken = Vec::new();
        for edge in &self.document.nodes[node].edges {
            if edge.function.is_some() && self.places.sites(edge).contains(&site) {
                let read = self.places.read_of(edge).ok().flatten();
                let value = read.and_then(|read| read.value(&self.program.sites[site]));
                taken.push((edge.to, value));
            }
        }

        if taken.is_empty() {
            taken.push((node, None));
        }
        taken
    }

    /// `state` is already past the call.
    fn after_call(&self, mut state: SearchState, callee: &Callee) -> Vec<SearchState> {
        let depth = state.returns.iter().filter(|&&to| to == state.at).count();
        if depth >= DEEPEST_RECURSION {
            return Vec::new();
        }

        state.returns.push(state.at);
        let entries = self
            .program
            .callees(callee)
            .into_iter()
            .map(Position::entry);
        entries.map(|entry| state.moved_to(entry)).collect()
    }

    fn number(&mut self, link: Link) -> usize {
        *self.numbers.entry(link).or_insert_with(|| {
            self.links.push(link);
            self.links.len() - 1
        })
    }

    /// From the last read back to the first.
    fn history(&self, last: usize) -> impl Iterator<Item = Link> {
        std::iter::successors(Some(last), |&at| Some(self.links[at].earlier))
            .take_while(|&at| at != EMPTY_HISTORY)
            .map(|at| self.links[at])
    }

    fn reads(&self, last: usize) -> Vec<Read> {
        let mut reads: Vec<Read> = self.history(last).map(|link| link.read).collect();
        reads.reverse();
        reads
    }
}
