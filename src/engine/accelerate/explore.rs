//! Learns the closed forms of a model's cycles, and looks for a sequence of them that leads from the entry to an error.
//!
//! Cycles are learnt from the innermost loop out, so an outer cycle may contain inner closed forms. Longer cycles, which
//! pass their head several times, capture alternating branches, resets and wrap-arounds.

use super::closed_form::{accelerate, variants};
use super::steps;
use super::transition::{Symbols, Transition, Value};
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Polynomial, Sym};
use crate::ir::BlockId;
use crate::logic;
use crate::model::invariants::Space;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

const MOST_LEARNT: usize = 40;
const LONGEST_CYCLE: usize = 14;
const LONGEST_PATH: usize = 3000;

pub(super) struct Move {
    pub transition: Transition,
    /// For a closed form, the moves of its cycle.
    cycle: Vec<usize>,
    /// For a closed form, the parameter that counts its turns.
    pub turns: Option<Sym>,
    /// The cycles that end with this move and that a closed form covers completely, each without this last move.
    covered_after: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Few moves first.
    Shortest,
    /// Follows one path far, preferring moves that it has not tried often.
    Deepest,
}

pub(crate) struct Explorer<'a> {
    pub(super) symbols: Symbols<'a>,
    pub(super) moves: Vec<Move>,
    pub(super) by_source: FxHashMap<BlockId, Vec<usize>>,
    tried: FxHashSet<Vec<usize>>,
    /// The fewest moves from each head to an error.
    pub(super) distance: FxHashMap<BlockId, usize>,
}

/// A path: its transition, and the moves that it is made of.
type Path = (Transition, Vec<usize>);

impl<'a> Explorer<'a> {
    pub fn new(space: &'a Space<'a>, budget: &Budget) -> Limited<Self> {
        let (moves, by_source, tried, distance) = Default::default();
        let mut explorer = Explorer {
            symbols: Symbols::new(space),
            moves,
            by_source,
            tried,
            distance,
        };
        let shortcuts = steps::shortcuts(space.model);
        for source in [BlockId(0)].into_iter().chain(space.model.loops.heads()) {
            explorer.by_source.insert(source, Vec::new());
            for transition in steps::from(source, &shortcuts, &explorer.symbols, budget)? {
                explorer.add(source, transition, Vec::new(), None);
            }
        }
        for round in 1..=explorer.by_source.len() {
            let is_near = |id: &usize| {
                explorer.moves[*id]
                    .transition
                    .to
                    .is_none_or(|to| explorer.distance.contains_key(&to))
            };
            let reached: Vec<BlockId> = explorer
                .by_source
                .iter()
                .filter(|(source, ids)| {
                    !explorer.distance.contains_key(source) && ids.iter().any(is_near)
                })
                .map(|(s, _)| *s)
                .collect();
            if reached.is_empty() {
                break;
            }
            explorer
                .distance
                .extend(reached.into_iter().map(|source| (source, round)));
        }
        Ok(explorer)
    }

    pub(super) fn add(
        &mut self,
        source: BlockId,
        transition: Transition,
        cycle: Vec<usize>,
        turns: Option<Sym>,
    ) {
        self.by_source
            .entry(source)
            .or_default()
            .push(self.moves.len());
        self.moves.push(Move {
            transition,
            cycle,
            turns,
            covered_after: Vec::new(),
        });
    }

    fn is_feasible(&self, transition: &Transition, extra: Option<Atom>, budget: &Budget) -> bool {
        let atoms: Vec<Atom> = transition.guard.iter().cloned().chain(extra).collect();
        logic::feasible(
            &atoms,
            &self.symbols.types(transition.polynomials()),
            &budget.limited(crate::schedule::backward::FEASIBILITY),
        )
    }

    /// Whether a move would only repeat what a closed form already covers.
    fn is_redundant(&self, taken: &[usize], next: usize, allowed_repeats: usize) -> bool {
        let repeats = taken.iter().rev().take_while(|&&id| id == next).count();
        let own = &self.moves[next];
        own.covered_after
            .iter()
            .any(|earlier| taken.ends_with(earlier))
            || (!own.cycle.is_empty()
                && repeats
                    > if own.transition.params.len() > 1 {
                        allowed_repeats
                    } else {
                        0
                    })
    }

    fn extend(
        &self,
        (transition, taken): &Path,
        next: usize,
        budget: &Budget,
    ) -> Limited<Option<Path>> {
        budget.check()?;
        let longer = transition.then(&self.moves[next].transition, &self.symbols);
        let is_possible = |longer: &Transition| {
            longer.guard == transition.guard || self.is_feasible(longer, None, budget)
        };
        Ok(longer
            .filter(is_possible)
            .map(|longer| (longer, [&taken[..], &[next]].concat())))
    }

    /// Learns the cycles that pass their head up to `passes` times, composing at most `effort` paths for each loop.
    pub fn learn(&mut self, passes: usize, effort: usize, budget: &Budget) -> Limited<()> {
        let loops = &self.symbols.space.model.loops;
        for head in loops
            .heads()
            .rev()
            .filter(|head| self.distance.contains_key(head))
            .collect::<Vec<_>>()
        {
            for wanted in 1..=passes {
                let stays = |id: &usize| {
                    self.moves[*id]
                        .transition
                        .to
                        .is_some_and(|to| loops.contains(head, to))
                };
                let first = self.by_source[&head]
                    .iter()
                    .copied()
                    .filter(|id| stays(id) && !self.is_redundant(&[], *id, 0));
                let (mut queue, mut cycles): (VecDeque<Path>, _) = (
                    first
                        .map(|id| (self.moves[id].transition.clone(), vec![id]))
                        .collect(),
                    Vec::new(),
                );
                let mut spent = 0;
                while let Some(path) = queue.pop_front() {
                    let passed = path
                        .1
                        .iter()
                        .filter(|&&id| self.moves[id].transition.to == Some(head))
                        .count();
                    if passed == wanted {
                        cycles.push(path);
                    } else if let (Some(at), true) =
                        (path.0.to, path.1.len() < LONGEST_CYCLE && spent < effort)
                    {
                        // Each cycle is tried in one rotation only: the one that starts with its earliest move.
                        let is_canonical = |next: usize| at != head || next >= path.1[0];
                        for &next in self.by_source[&at].iter().filter(|&&next| {
                            stays(&next)
                                && is_canonical(next)
                                && !self.is_redundant(&path.1, next, 0)
                        }) {
                            spent += 1;
                            queue.extend(self.extend(&path, next, budget)?);
                        }
                    }
                }
                for (cycle, ids) in cycles {
                    budget.check()?;
                    self.learn_cycle(head, &cycle, ids, true, budget);
                }
            }
        }
        Ok(())
    }

    /// With `is_whole`, the cycle stands for every way of taking its moves.
    pub(super) fn learn_cycle(
        &mut self,
        head: BlockId,
        cycle: &Transition,
        ids: Vec<usize>,
        is_whole: bool,
        budget: &Budget,
    ) {
        let learnt = self.by_source[&head]
            .iter()
            .filter(|&&id| !self.moves[id].cycle.is_empty())
            .count();
        let is_own_closure = |id: &usize| {
            self.moves[*id].transition.to == Some(head) && !self.moves[*id].cycle.is_empty()
        };
        let repeats_itself = ids.iter().all(|id| *id == ids[0] && is_own_closure(id));
        let is_idle = cycle
            .update
            .iter()
            .all(|(var, value)| *value == Value::Exact(Polynomial::symbol(var.0)));
        if learnt >= MOST_LEARNT
            || repeats_itself
            || is_idle
            || (is_whole && !self.tried.insert(ids.clone()))
        {
            return;
        }
        for (index, variant) in variants(cycle, &self.symbols).iter().enumerate() {
            let Some(closed) = accelerate(variant, &self.symbols) else {
                continue;
            };
            let twice = closed
                .turns
                .map(|turns| Atom::nonnegative(&Polynomial::symbol(turns).plus(-2)));
            if twice.is_some() && self.is_feasible(&closed.transition, twice, budget) {
                let loses_values = closed
                    .transition
                    .update
                    .values()
                    .zip(cycle.update.values())
                    .any(|(after, once)| *after == Value::Unknown && *once != Value::Unknown);
                if let ([earlier @ .., last], 0, true) = (
                    &ids[..],
                    index,
                    is_whole && closed.is_complete && !loses_values,
                ) {
                    self.moves[*last].covered_after.push(earlier.to_vec());
                }
                self.add(head, closed.transition, ids.clone(), closed.turns);
            }
        }
    }

    /// Offers paths from the entry to an error to `accept` until that returns true. Returns `None` if there are no more
    /// paths, and else whether one was accepted within `effort` steps.
    pub fn search(
        &self,
        strategy: Strategy,
        effort: usize,
        budget: &Budget,
        accept: &mut dyn FnMut(&Transition) -> bool,
    ) -> Limited<Option<bool>> {
        // A waiting entry is a path and a move that has not been composed with it yet.
        let mut paths: Vec<(Option<Rc<Path>>, usize)> = Vec::new();
        let mut waiting = BinaryHeap::new();
        let (mut uses, mut seen) = (vec![0usize; self.moves.len()], FxHashSet::default());
        let offer = |paths: &mut Vec<_>,
                     waiting: &mut BinaryHeap<_>,
                     uses: &[usize],
                     path: Option<Rc<Path>>,
                     at: BlockId| {
            let taken = path.as_ref().map_or(&[][..], |path| &path.1[..]);
            let cost = |id: usize| 2 + self.moves[id].cycle.len().saturating_sub(1).min(2);
            let so_far: usize = taken.iter().map(|&id| cost(id)).sum();
            for &next in self.by_source[&at]
                .iter()
                .filter(|&&next| !self.is_redundant(taken, next, 1) && taken.len() < LONGEST_PATH)
            {
                let Some(&left) = self.moves[next]
                    .transition
                    .to
                    .map_or(Some(&0), |to| self.distance.get(&to))
                else {
                    continue;
                };
                let priority = match strategy {
                    Strategy::Shortest => so_far + cost(next) + 3 * left,
                    Strategy::Deepest => left + uses[next] / 2,
                };
                waiting.push((Reverse(priority), paths.len()));
                paths.push((path.clone(), next));
            }
        };
        offer(&mut paths, &mut waiting, &uses, None, BlockId(0));
        let mut spent = 0;
        while let Some((_, index)) = waiting.pop() {
            let (before, next) = (paths[index].0.take(), paths[index].1);
            let path = before.map_or(
                Ok(Some((self.moves[next].transition.clone(), vec![next]))),
                |before| self.extend(&before, next, budget),
            )?;
            let Some(path) = path else { continue };
            (spent, uses[next]) = (spent + 1, uses[next] + 1);
            match path.0.to {
                None if accept(&path.0) => return Ok(Some(true)),
                _ if spent > effort => return Ok(Some(false)),
                Some(at)
                    if path
                        .0
                        .update
                        .values()
                        .filter_map(Value::polynomial)
                        .any(|p| p.degree() > 0)
                        || seen.insert((at, path.0.update.clone())) =>
                {
                    offer(&mut paths, &mut waiting, &uses, Some(Rc::new(path)), at);
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
