//! Turns a witness, which speaks of places in the source, into a guide for one program.
//!
//! A GraphML edge that is about neither an input nor a mark, such as the value of a computed
//! variable, is passed without a check.

use super::document::{Document, Edge, Role};
use super::guide::{Guide, GuideState, Move};
use super::places::{Outcomes, Places};
use crate::budget::Budget;
use crate::frontend::{Event, Marks};
use crate::ir::{Program, SiteId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

/// `marks` has the witness's [`assumptions`]. `Err` says why the witness cannot be followed.
pub(super) fn translate(
    document: &Document,
    program: &Program,
    marks: &Marks,
    budget: &Budget,
) -> Result<Guide, String> {
    let mut builder = Builder::new(document, program, marks)?;
    builder.state_at(document.entry);

    // Making a state may bring up further ones.
    let mut states = Vec::new();
    while states.len() < builder.starts.len() {
        budget.check().map_err(|stop| stop.to_string())?;
        states.push(builder.state(states.len())?);
    }

    let mut guide = Guide { states };
    guide.order_arguments(program);
    Ok(guide)
}

/// An assumption of a waypoint. Those to avoid sort first, so that they are evaluated while their
/// segment still lasts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Assumption {
    is_followed: bool,
    pub statement: Span,
    pub text: String,
}

impl Assumption {
    fn of(document: &Document, places: &Places, edge: &Edge) -> Result<Assumption, String> {
        Ok(Assumption {
            is_followed: document.nodes[edge.to].role != Role::Sink,
            statement: places.statement(edge)?,
            text: edge.assumption.clone().unwrap_or_else(|| "1".into()),
        })
    }
}

/// The witness's assumptions in the order of their numbers.
pub(super) fn assumptions(document: &Document, places: &Places) -> Result<Vec<Assumption>, String> {
    let mut all = Vec::new();
    for edge in document.edges().filter(|edge| edge.holds_before) {
        all.push(Assumption::of(document, places, edge)?);
    }

    all.sort();
    all.dedup();
    Ok(all)
}

/// For each node, whether a violation node or the head of a cycle can be reached from it.
fn hopeful_nodes(document: &Document) -> Vec<bool> {
    let mut predecessors = vec![Vec::new(); document.nodes.len()];
    for (from, node) in document.nodes.iter().enumerate() {
        if node.role == Role::Sink {
            continue;
        }
        for edge in &node.edges {
            predecessors[edge.to].push(from);
        }
    }

    let mut hopeful: Vec<bool> = document
        .nodes
        .iter()
        .map(|node| matches!(node.role, Role::Violation | Role::CycleHead))
        .collect();
    let mut work: Vec<usize> = (0..hopeful.len()).filter(|&node| hopeful[node]).collect();
    while let Some(node) = work.pop() {
        for &predecessor in &predecessors[node] {
            if !hopeful[predecessor] {
                hopeful[predecessor] = true;
                work.push(predecessor);
            }
        }
    }
    hopeful
}

/// Makes the states of a guide. In its methods, `own` is the number of `state`.
struct Builder<'a> {
    document: &'a Document,
    places: Places<'a>,
    hopeful: Vec<bool>,
    assumptions: Vec<Assumption>,
    /// The marks of the assumptions, by their numbers.
    questions: FxHashMap<usize, SiteId>,
    answers: FxHashMap<(usize, bool), SiteId>,
    /// The node at which each state starts. It takes in the nodes that follow without a move.
    starts: Vec<usize>,
    numbers: FxHashMap<usize, usize>,
}

impl<'a> Builder<'a> {
    fn new(document: &'a Document, program: &'a Program, marks: &'a Marks) -> Result<Self, String> {
        let places = Places::new(program, marks);
        let assumptions = assumptions(document, &places)?;

        let mut questions = FxHashMap::default();
        let mut answers = FxHashMap::default();
        for (site, mark) in marks.sites() {
            if let Event::Question(number) = mark.event {
                questions.insert(number, site);
            } else if let Event::Answer(number, truth) = mark.event {
                answers.insert((number, truth), site);
            }
        }

        Ok(Builder {
            document,
            places,
            hopeful: hopeful_nodes(document),
            assumptions,
            questions,
            answers,
            starts: Vec::new(),
            numbers: FxHashMap::default(),
        })
    }

    fn state_at(&mut self, node: usize) -> usize {
        *self.numbers.entry(node).or_insert_with(|| {
            self.starts.push(node);
            self.starts.len() - 1
        })
    }

    fn state(&mut self, own: usize) -> Result<GuideState, String> {
        let document = self.document;
        let start = self.starts[own];
        let mut state = GuideState::default();
        if document.nodes[start].role == Role::Violation {
            state.targets = self.places.errors(None);
            return Ok(state);
        }

        let mut work = vec![start];
        let mut seen = FxHashSet::from_iter([start]);
        let mut dead_ends = Vec::new();
        while let Some(node) = work.pop() {
            for edge in &document.nodes[node].edges {
                let is_unseen = !document.has_waypoints && self.places.is_unseen(edge);
                if !self.hopeful[edge.to] {
                    dead_ends.extend((!is_unseen).then_some(edge));
                    continue;
                }

                let is_checked = !is_unseen && self.add_edge(node, edge, own, &mut state)?;
                if !is_checked && seen.insert(edge.to) {
                    work.push(edge.to);
                }
            }
        }

        // A move that makes progress is preferred to one that stays.
        state.moves.sort_by_key(|step| step.to == own);

        for edge in dead_ends {
            self.bar(edge, own, &mut state)?;
        }
        Ok(state)
    }

    /// Adds an edge on the way to the violation, or returns `false` if no run shows it.
    fn add_edge(
        &mut self,
        from: usize,
        edge: &Edge,
        own: usize,
        state: &mut GuideState,
    ) -> Result<bool, String> {
        if let Some(outcomes) = self.outcomes(edge, state)? {
            self.add_marks(edge, outcomes, own, state)?;
        } else if let Some(read) = self.places.read_of(edge)? {
            if !read.comparisons.is_empty() || edge.to != from {
                let to = self.state_at(edge.to);
                state.moves.push(Move { to, ..read });
            }
        } else if self.document.nodes[edge.to].role == Role::Violation {
            state.targets.extend(self.places.errors(Some(edge)));
        } else if let Some(site) = self.places.only_operation(edge) {
            let to = self.state_at(edge.to);
            state.moves.push(Move::unconditional(vec![site], to));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn add_marks(
        &mut self,
        edge: &Edge,
        outcomes: Outcomes,
        own: usize,
        state: &mut GuideState,
    ) -> Result<(), String> {
        let to = self.state_at(edge.to);
        state.moves.push(Move::unconditional(outcomes.fitting, to));

        // A waypoint has to be passed at the first visit; a GraphML edge waits.
        if self.document.has_waypoints {
            state.barred.extend(outcomes.others);
        }

        if edge.holds_before {
            let statement = self.places.statement(edge)?;
            if let Some((site, equality)) = self.places.implied_read(edge, statement) {
                state.restrict(own, site, &[equality]);
            }
        }
        Ok(())
    }

    /// The marks of a branch, a call or an assumption; `None` for another edge.
    fn outcomes(&self, edge: &Edge, state: &mut GuideState) -> Result<Option<Outcomes>, String> {
        let is_waypoint = self.document.has_waypoints;
        if let Some(way) = edge.way {
            return self.places.branch(edge, way, is_waypoint).map(Some);
        }
        if edge.enters.is_some() && is_waypoint {
            return Ok(Some(Outcomes {
                fitting: self.places.calls(edge, None)?,
                others: Vec::new(),
            }));
        }
        if !edge.holds_before {
            return Ok(None);
        }

        let assumption = Assumption::of(self.document, &self.places, edge)?;
        let Ok(number) = self.assumptions.binary_search(&assumption) else {
            return Ok(Some(Outcomes::default()));
        };
        if let Some(&question) = self.questions.get(&number) {
            state.questions.push(question);
        }

        let answer = |truth| Vec::from_iter(self.answers.get(&(number, truth)).copied());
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
            None if is_waypoint => return self.avoid_values(edge, own, state),
            None => self.inputs_or_operations(edge)?,
        };

        // In GraphML, a run that fits two edges goes on along the better one.
        if is_waypoint {
            for step in &mut state.moves {
                step.sites.retain(|site| !barred.contains(site));
            }
        }
        state.barred.extend(barred);
        Ok(())
    }

    /// Adds a waypoint to avoid that is about the value of an input.
    fn avoid_values(&self, edge: &Edge, own: usize, state: &mut GuideState) -> Result<(), String> {
        let not_understood = || {
            let line = edge.line.unwrap_or(0);
            format!("the waypoint to avoid at line {line} is not understood")
        };
        let read = self.places.read_of(edge)?.ok_or_else(not_understood)?;
        let [comparison] = read.comparisons[..] else {
            return Err(not_understood());
        };

        for site in read.sites {
            state.restrict(own, site, &[comparison.negated()]);
        }
        Ok(())
    }

    fn inputs_or_operations(&self, edge: &Edge) -> Result<Vec<SiteId>, String> {
        let sites = self.places.sites(edge);
        if edge.function.is_some() && !sites.is_empty() {
            Ok(sites)
        } else {
            self.places.operations(edge)
        }
    }
}
