//! What a witness says about the runs of one program: an automaton that moves when an input is
//! read or a mark passed.

use super::assumption::{Comparison, Relation};
use crate::ir::machine::Bits;
use crate::ir::{ErrorId, Expr, Program, Script, Site, SiteId};
use rustc_hash::FxHashSet;

const MOST_CHECKED_READS: u128 = 5_000_000;

#[derive(Clone)]
pub(super) struct Move {
    /// The input sites or marks that fit the edge; several if it names only a line.
    pub sites: Vec<SiteId>,
    pub comparisons: Vec<Comparison>,
    pub to: usize,
}

impl Move {
    /// The move that allows every value.
    pub fn unconditional(sites: Vec<SiteId>, to: usize) -> Move {
        Move {
            sites,
            comparisons: Vec::new(),
            to,
        }
    }

    /// The one value that the move allows, if it names one.
    pub fn value(&self, site: &Site) -> Option<Bits> {
        let equality = self
            .comparisons
            .iter()
            .position(|comparison| comparison.relation == Relation::Equal)?;
        let value = self.comparisons[equality].bound(site)?;

        for (at, other) in self.comparisons.iter().enumerate() {
            if at != equality && !other.holds(site, value) {
                return None;
            }
        }
        Some(value)
    }

    pub fn allows(&self, site: &Site, value: Bits) -> bool {
        let holds = |comparison: &Comparison| comparison.holds(site, value);
        self.value(site) == Some(value) || self.comparisons.iter().all(holds)
    }

    /// That all comparisons hold of `input`, a value that `site` returns.
    pub fn condition(&self, site: &Site, input: &Expr) -> Expr {
        let condition = |comparison: &Comparison| comparison.condition(site, input.clone());
        Expr::all(self.comparisons.iter().map(condition))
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

    fn has_choice(&self) -> bool {
        let mut seen = FxHashSet::default();
        let mut sites = self.moves.iter().flat_map(|step| &step.sites);
        sites.any(|site| !seen.insert(site))
    }

    /// Demands more of every read at `site` in this state, whose number is `own`.
    pub fn restrict(&mut self, own: usize, site: SiteId, more: &[Comparison]) {
        let mut step = match self.move_at(site) {
            Some(step) => step.clone(),
            None => Move::unconditional(Vec::new(), own),
        };
        step.sites = vec![site];
        step.comparisons.extend(more);

        for other in &mut self.moves {
            other.sites.retain(|&other| other != site);
        }
        self.moves.retain(|other| !other.sites.is_empty());
        self.moves.push(step);
    }
}

/// A run starts in the first state.
pub(super) struct Guide {
    pub states: Vec<GuideState>,
}

impl Guide {
    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.states.iter().flat_map(|state| &state.moves)
    }

    /// Whether the witness offers two ways to go on from one read, of which only the first is
    /// tried.
    pub fn has_choice(&self) -> bool {
        self.states.iter().any(GuideState::has_choice)
    }

    /// Whether the error ends the witness in some state.
    pub fn is_target(&self, error: ErrorId) -> bool {
        self.states
            .iter()
            .any(|state| state.targets.contains(&error))
    }

    /// The input sites and marks that some state attends to.
    pub fn watched(&self) -> FxHashSet<SiteId> {
        let mut watched = FxHashSet::default();
        for step in self.moves() {
            watched.extend(&step.sites);
        }
        for state in &self.states {
            watched.extend(&state.barred);
            watched.extend(&state.questions);
        }
        watched
    }

    /// Whether a run with these reads is known to get to `error` as a target, by a guide that
    /// watches no marks.
    pub fn accepts(&self, program: &Program, script: &Script, error: ErrorId) -> bool {
        if script.len() > MOST_CHECKED_READS {
            return false;
        }

        let mut at = 0;
        for read in script.reads() {
            let state = &self.states[at];
            if let Some(step) = state.move_at(read.site) {
                if !step.allows(&program.sites[read.site], read.value) {
                    return false;
                }
                at = step.to;
            } else if state.bars(read.site) {
                return false;
            }
        }
        self.states[at].targets.contains(&error)
    }

    /// Puts the reads among one call's arguments into our order of evaluation, which need not be
    /// the producer's.
    pub fn order_arguments(&mut self, program: &Program) {
        let mut start = 0;
        while start < self.states.len() {
            let group = start..start + self.count_arguments(program, start);

            let mut moves: Vec<Move> = self.states[group.clone()]
                .iter()
                .flat_map(|state| state.moves.clone())
                .collect();
            moves.sort_by_key(|step| step.sites[0]);
            for (at, step) in group.clone().zip(moves) {
                self.states[at].moves = vec![Move { to: at + 1, ..step }];
            }

            start += group.len().max(1);
        }
    }

    /// How many states in a row, from `start` on, each read another argument of one call.
    fn count_arguments(&self, program: &Program, start: usize) -> usize {
        let argument = |at: usize| {
            let site = self.only_site_to_next(at)?;
            let call = program.sites.get(site.index())?.among_arguments?;
            Some((call, site))
        };
        let Some((first_call, _)) = argument(start) else {
            return 0;
        };

        let mut seen = FxHashSet::default();
        for at in start..self.states.len() {
            let belongs =
                argument(at).is_some_and(|(call, site)| call == first_call && seen.insert(site));
            if !belongs {
                break;
            }
        }
        seen.len()
    }

    /// The one site of the state's one move, if that leads to the state with the next number.
    fn only_site_to_next(&self, at: usize) -> Option<SiteId> {
        let [step] = &self.states.get(at)?.moves[..] else {
            return None;
        };
        let [site] = step.sites[..] else {
            return None;
        };
        (step.to == at + 1).then_some(site)
    }
}
