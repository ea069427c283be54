//! The graph whose nodes are the entry and the loop heads, and whose edges are *moves*: the
//! loop-free steps between them, and the closed forms that have been learnt. Moves are only ever
//! added, so a move is known by its index.

use super::steps;
use super::symbols::Symbols;
use super::transition::Transition;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Sym};
use crate::ir::BlockId;
use crate::logic;
use crate::model::invariants::Space;
use crate::schedule::backward as schedule;
use rustc_hash::{FxHashMap, FxHashSet};
use std::iter;

pub(super) struct Move {
    pub transition: Transition,
    /// For a closed form, the moves of its cycle.
    pub cycle: Vec<usize>,
    /// For a closed form, the parameter that counts its turns.
    pub turns: Option<Sym>,
    /// The cycles that end with this move and that a closed form covers completely, each without
    /// this last move.
    pub covered_after: Vec<Vec<usize>>,
}

impl Move {
    pub fn is_closed_form(&self) -> bool {
        !self.cycle.is_empty()
    }
}

/// A sequence of moves, with their composition.
pub(super) struct Path {
    pub transition: Transition,
    pub moves: Vec<usize>,
}

pub(super) struct Explorer<'a> {
    pub symbols: Symbols<'a>,
    pub moves: Vec<Move>,
    pub by_source: FxHashMap<BlockId, Vec<usize>>,
    /// The cycles for which a closed form has been sought.
    pub tried: FxHashSet<Vec<usize>>,
    /// The fewest moves from each head to an error.
    pub distance: FxHashMap<BlockId, usize>,
}

impl<'a> Explorer<'a> {
    pub fn new(space: &'a Space<'a>, budget: &Budget) -> Limited<Self> {
        let mut explorer = Explorer {
            symbols: Symbols::new(space),
            moves: Vec::new(),
            by_source: FxHashMap::default(),
            tried: FxHashSet::default(),
            distance: FxHashMap::default(),
        };

        let shortcuts = steps::shortcuts(space.model);
        for source in iter::once(BlockId(0)).chain(space.model.loops.heads()) {
            explorer.by_source.insert(source, Vec::new());
            for transition in steps::from(source, &shortcuts, &explorer.symbols, budget)? {
                explorer.add(source, transition, Vec::new(), None);
            }
        }

        explorer.measure_distances();
        Ok(explorer)
    }

    /// Goes backward from the errors, breadth first.
    fn measure_distances(&mut self) {
        for distance in 1..=self.by_source.len() {
            let mut reached = Vec::new();
            for (&source, ids) in &self.by_source {
                let is_new = !self.distance.contains_key(&source);
                if is_new && ids.iter().any(|&id| self.distance_after(id).is_some()) {
                    reached.push(source);
                }
            }

            if reached.is_empty() {
                break;
            }
            for source in reached {
                self.distance.insert(source, distance);
            }
        }
    }

    /// The fewest moves from the end of a move to an error, if one can be reached.
    pub fn distance_after(&self, id: usize) -> Option<usize> {
        match self.target(id) {
            Some(head) => self.distance.get(&head).copied(),
            None => Some(0),
        }
    }

    /// The head that a move leads to; `None` for an error.
    pub fn target(&self, id: usize) -> Option<BlockId> {
        self.moves[id].transition.to
    }

    pub fn add(
        &mut self,
        source: BlockId,
        transition: Transition,
        cycle: Vec<usize>,
        turns: Option<Sym>,
    ) {
        let id = self.moves.len();
        self.by_source.entry(source).or_default().push(id);
        self.moves.push(Move {
            transition,
            cycle,
            turns,
            covered_after: Vec::new(),
        });
    }

    pub fn is_feasible(
        &self,
        transition: &Transition,
        extra: Option<Atom>,
        budget: &Budget,
    ) -> bool {
        let atoms: Vec<Atom> = transition.guard.iter().cloned().chain(extra).collect();
        let types = self.symbols.types(transition.polynomials());
        logic::feasible(&atoms, &types, &budget.limited(schedule::FEASIBILITY))
    }

    /// Whether a move would only repeat what a closed form already covers.
    pub fn is_redundant(&self, taken: &[usize], next: usize, allowed_repeats: usize) -> bool {
        let own = &self.moves[next];
        let is_covered = own
            .covered_after
            .iter()
            .any(|earlier| taken.ends_with(earlier));

        // To repeat a closed form gains something only if it has a parameter besides its count.
        let has_choices = own.transition.params.len() > 1;
        let most_repeats = if has_choices { allowed_repeats } else { 0 };
        let repeats = taken.iter().rev().take_while(|&&id| id == next).count();
        is_covered || (own.is_closed_form() && repeats > most_repeats)
    }

    /// The path of a single move.
    pub fn path_of(&self, id: usize) -> Path {
        Path {
            transition: self.moves[id].transition.clone(),
            moves: vec![id],
        }
    }

    /// The path with one more move, if that can be taken.
    pub fn extend(&self, path: &Path, next: usize, budget: &Budget) -> Limited<Option<Path>> {
        budget.check()?;
        let step = &self.moves[next].transition;
        let Some(transition) = path.transition.then(step, &self.symbols) else {
            return Ok(None);
        };

        let asks_more = transition.guard != path.transition.guard;
        if asks_more && !self.is_feasible(&transition, None, budget) {
            return Ok(None);
        }

        let moves = [&path.moves[..], &[next]].concat();
        Ok(Some(Path { transition, moves }))
    }
}
