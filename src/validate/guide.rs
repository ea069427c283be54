//! What a witness says about the runs of one program: an automaton that moves when an input is read or a mark passed.
//!
//! A GraphML edge that is about none of these, such as the value of a computed variable, is passed without a check.

use super::assumption::{Comparison, Relation};
use super::document::{Document, Edge, Role};
use super::places::{Outcomes, Places};
use crate::budget::Budget;
use crate::frontend::{Event, Marks};
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Expr, Program, Read, Script, Site, SiteId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_CHECKED_READS: u128 = 5_000_000;

#[derive(Clone)]
pub(super) struct Move {
    /// The input sites or marks that fit the edge; several if it names only a line.
    pub sites: Vec<SiteId>,
    pub comparisons: Vec<Comparison>,
    pub to: usize,
}

impl Move {
    /// The one value that the move allows, if it names one.
    pub fn value(&self, site: &Site) -> Option<Bits> {
        let equality = self
            .comparisons
            .iter()
            .position(|comparison| comparison.relation == Relation::Equal)?;
        let value = self.comparisons[equality].bound(site)?;
        let holds = |(at, other): (usize, &Comparison)| {
            at == equality || other.condition(site, Expr::Const(site.ty, value)) == Expr::TRUE
        };
        self.comparisons
            .iter()
            .enumerate()
            .all(holds)
            .then_some(value)
    }

    pub fn allows(&self, site: &Site, value: Bits) -> bool {
        let holds = |comparison: &Comparison| {
            comparison.condition(site, Expr::Const(site.ty, value)) == Expr::TRUE
        };
        self.value(site) == Some(value) || self.comparisons.iter().all(holds)
    }
}

#[derive(Clone, Default)]
pub(super) struct GuideState {
    /// The first that fits is taken. If none does, the input is open and the state stays.
    pub moves: Vec<Move>,
    /// The input sites and marks at which a run leaves the witness, unless a move fits.
    pub barred: Vec<SiteId>,
    /// The marks of the assumptions that are evaluated in this state.
    pub questions: Vec<SiteId>,
    /// The errors that end the witness here.
    pub targets: Vec<ErrorId>,
}

impl GuideState {
    pub fn move_at(&self, site: SiteId) -> Option<&Move> {
        self.moves.iter().find(|step| step.sites.contains(&site))
    }

    pub fn bars(&self, site: SiteId) -> bool {
        self.barred.contains(&site) && self.move_at(site).is_none()
    }

    /// Whether the witness offers two ways to go on from one read, of which only the first is tried.
    pub fn has_choice(&self) -> bool {
        let mut seen = FxHashSet::default();
        !self
            .moves
            .iter()
            .flat_map(|step| &step.sites)
            .all(|site| seen.insert(site))
    }

    /// Demands more of every read at `site` in this state, whose number is `own`.
    fn restrict(&mut self, own: usize, site: SiteId, more: &[Comparison]) {
        let mut step = self.move_at(site).cloned().unwrap_or(Move {
            sites: Vec::new(),
            comparisons: Vec::new(),
            to: own,
        });
        self.moves
            .iter_mut()
            .for_each(|other| other.sites.retain(|&other| other != site));
        step.sites = vec![site];
        step.comparisons.extend(more);
        self.moves.retain(|other| !other.sites.is_empty());
        self.moves.push(step);
    }
}

/// A run starts in the first state.
pub(super) struct Guide {
    pub states: Vec<GuideState>,
}

/// For each node, whether a violation node can be reached from it.
fn hopeful_nodes(document: &Document) -> Vec<bool> {
    let mut sources = vec![Vec::new(); document.nodes.len()];
    for (from, node) in document
        .nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| node.role != Role::Sink)
    {
        node.edges
            .iter()
            .for_each(|edge| sources[edge.to].push(from));
    }
    let mut hopeful: Vec<bool> = document
        .nodes
        .iter()
        .map(|node| node.role == Role::Violation)
        .collect();
    let mut work: Vec<usize> = (0..hopeful.len()).filter(|&node| hopeful[node]).collect();
    while let Some(node) = work.pop() {
        work.extend(
            sources[node]
                .iter()
                .filter(|&&source| !std::mem::replace(&mut hopeful[source], true)),
        );
    }
    hopeful
}

/// An assumption of a waypoint: whether it is to be followed, its statement and its text.
type Assumed = (bool, Span, String);

fn assumed(document: &Document, places: &Places, edge: &Edge) -> Result<Assumed, String> {
    let text = edge.assumption.clone().unwrap_or_else(|| "1".into());
    Ok((
        document.nodes[edge.to].role != Role::Sink,
        places.statement(edge)?,
        text,
    ))
}

/// The witness's assumptions in the order of their numbers. Those to avoid come first, so that they are evaluated while
/// their segment still lasts.
pub(super) fn assumptions(document: &Document, places: &Places) -> Result<Vec<Assumed>, String> {
    let edges = document.edges().filter(|edge| edge.holds_before);
    let mut all = edges
        .map(|edge| assumed(document, places, edge))
        .collect::<Result<Vec<_>, _>>()?;
    all.sort();
    all.dedup();
    Ok(all)
}

/// Makes the states of a guide.
struct Builder<'a> {
    document: &'a Document,
    places: Places<'a>,
    hopeful: Vec<bool>,
    assumptions: Vec<Assumed>,
    /// The marks of the assumptions, by their numbers.
    questions: FxHashMap<usize, SiteId>,
    answers: FxHashMap<(usize, bool), SiteId>,
    /// The node at which each state starts. It takes in the nodes that follow without a move.
    starts: Vec<usize>,
    numbers: FxHashMap<usize, usize>,
}

impl Builder<'_> {
    fn state_at(&mut self, node: usize) -> usize {
        *self.numbers.entry(node).or_insert_with(|| {
            self.starts.push(node);
            self.starts.len() - 1
        })
    }

    /// The marks of a branch, a call or an assumption; `None` for another edge.
    fn outcomes(&self, edge: &Edge, state: &mut GuideState) -> Result<Option<Outcomes>, String> {
        let is_waypoint = self.document.has_waypoints;
        if let Some(way) = edge.way {
            return self.places.branch(edge, way, is_waypoint).map(Some);
        } else if edge.enters.is_some() && is_waypoint {
            return Ok(Some(Outcomes {
                fitting: self.places.calls(edge, None)?,
                others: Vec::new(),
            }));
        } else if !edge.holds_before {
            return Ok(None);
        }
        let number = self
            .assumptions
            .binary_search(&assumed(self.document, &self.places, edge)?)
            .unwrap_or(usize::MAX);
        let answer = |truth| Vec::from_iter(self.answers.get(&(number, truth)).copied());
        state.questions.extend(self.questions.get(&number));
        Ok(Some(Outcomes {
            fitting: answer(true),
            others: answer(false),
        }))
    }

    /// Adds an edge to a sink, or a waypoint to avoid. The state has all its moves.
    fn bar(&self, edge: &Edge, own: usize, state: &mut GuideState) -> Result<(), String> {
        let is_waypoint = self.document.has_waypoints;
        let barred = match self.outcomes(edge, state)? {
            Some(outcomes) => outcomes.fitting,
            None if is_waypoint => {
                let not_understood = || {
                    format!(
                        "the waypoint to avoid at line {} is not understood",
                        edge.line.unwrap_or(0)
                    )
                };
                let read = self.places.read_of(edge)?.ok_or_else(not_understood)?;
                let [comparison] = read.comparisons[..] else {
                    return Err(not_understood());
                };
                read.sites
                    .iter()
                    .for_each(|&site| state.restrict(own, site, &[comparison.negated()]));
                return Ok(());
            }
            None => match self.places.sites(edge) {
                sites if edge.function.is_some() && !sites.is_empty() => sites,
                _ => self.places.operations(edge)?,
            },
        };
        // In GraphML, a run that fits two edges goes on along the better one.
        if is_waypoint {
            state
                .moves
                .iter_mut()
                .for_each(|step| step.sites.retain(|site| !barred.contains(site)));
        }
        state.barred.extend(barred);
        Ok(())
    }

    fn state(&mut self, own: usize) -> Result<GuideState, String> {
        let (document, start) = (self.document, self.starts[own]);
        let (mut state, mut work, mut seen) = (
            GuideState::default(),
            vec![start],
            FxHashSet::from_iter([start]),
        );
        let mut dead_ends = Vec::new();
        if document.nodes[start].role == Role::Violation {
            state.targets = self.places.errors(None);
            return Ok(state);
        }
        while let Some(node) = work.pop() {
            for edge in &document.nodes[node].edges {
                let is_last = document.nodes[edge.to].role == Role::Violation;
                if !self.hopeful[edge.to] {
                    dead_ends.push(edge);
                } else if let Some(Outcomes { fitting, others }) =
                    self.outcomes(edge, &mut state)?
                {
                    state.moves.push(Move {
                        sites: fitting,
                        comparisons: Vec::new(),
                        to: self.state_at(edge.to),
                    });
                    // A waypoint has to be passed at the first visit; a GraphML edge waits.
                    state
                        .barred
                        .extend(others.into_iter().filter(|_| document.has_waypoints));
                    if edge.holds_before
                        && let Some((site, comparisons)) =
                            self.places.implied_read(edge, self.places.statement(edge)?)
                    {
                        state.restrict(own, site, &comparisons);
                    }
                } else if let Some(read) = self.places.read_of(edge)? {
                    if !read.comparisons.is_empty() || edge.to != node {
                        state.moves.push(Move {
                            to: self.state_at(edge.to),
                            ..read
                        });
                    }
                } else if is_last {
                    state.targets.extend(self.places.errors(Some(edge)));
                } else if let Some(site) = self.places.only_operation(edge) {
                    state.moves.push(Move {
                        sites: vec![site],
                        comparisons: Vec::new(),
                        to: self.state_at(edge.to),
                    });
                } else {
                    work.extend(seen.insert(edge.to).then_some(edge.to));
                }
            }
        }
        state.moves.sort_by_key(|step| step.to == own);
        dead_ends
            .into_iter()
            .try_for_each(|edge| self.bar(edge, own, &mut state))?;
        Ok(state)
    }
}

impl Guide {
    /// `marks` has the witness's [`assumptions`]. `Err` says why the witness cannot be followed.
    pub fn new(
        document: &Document,
        program: &Program,
        marks: &Marks,
        budget: &Budget,
    ) -> Result<Guide, String> {
        let places = Places::new(program, marks);
        let mut builder = Builder {
            document,
            assumptions: assumptions(document, &places)?,
            places,
            hopeful: hopeful_nodes(document),
            questions: FxHashMap::default(),
            answers: FxHashMap::default(),
            starts: Vec::new(),
            numbers: FxHashMap::default(),
        };
        for (site, mark) in marks.sites() {
            match mark.event {
                Event::Question(number) => _ = builder.questions.insert(number, site),
                Event::Answer(number, truth) => _ = builder.answers.insert((number, truth), site),
                _ => {}
            }
        }
        builder.state_at(document.entry);
        let mut guide = Guide { states: Vec::new() };
        while guide.states.len() < builder.starts.len() {
            budget.check().map_err(|stop| stop.to_string())?;
            guide.states.push(builder.state(guide.states.len())?);
        }
        guide.order_arguments(program);
        Ok(guide)
    }

    /// The input sites and marks that some state attends to.
    pub fn watched(&self) -> FxHashSet<SiteId> {
        let others = self
            .states
            .iter()
            .flat_map(|state| state.barred.iter().chain(&state.questions));
        self.moves()
            .flat_map(|step| &step.sites)
            .chain(others)
            .copied()
            .collect()
    }

    /// Whether a run with these reads is known to get to `error` as a target, by a guide that watches no marks.
    pub fn accepts(&self, program: &Program, script: &Script, error: ErrorId) -> bool {
        let next = |at: usize, read: Read| match self.states[at].move_at(read.site) {
            Some(step) => step
                .allows(&program.sites[read.site], read.value)
                .then_some(step.to),
            None => (!self.states[at].bars(read.site)).then_some(at),
        };
        script.len() <= MOST_CHECKED_READS
            && script
                .reads()
                .try_fold(0, next)
                .is_some_and(|last| self.states[last].targets.contains(&error))
    }

    /// Puts the reads among one call's arguments into our order of evaluation, which need not be the producer's.
    fn order_arguments(&mut self, program: &Program) {
        let argument = |states: &[GuideState], at: usize| match &states.get(at)?.moves[..] {
            [Move { sites, to, .. }] if *to == at + 1 && sites.len() == 1 => Some((
                program.sites.get(sites[0].index())?.among_arguments?,
                sites[0],
            )),
            _ => None,
        };
        let mut start = 0;
        while start < self.states.len() {
            let (call, mut seen) = (
                argument(&self.states, start).map(|(call, _)| call),
                FxHashSet::default(),
            );
            let belongs = |at: &usize| {
                argument(&self.states, *at)
                    .is_some_and(|(other, site)| Some(other) == call && seen.insert(site))
            };
            let group = start..start + (start..self.states.len()).take_while(belongs).count();
            let mut moves: Vec<Move> = self.states[group.clone()]
                .iter()
                .flat_map(|s| s.moves.clone())
                .collect();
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
