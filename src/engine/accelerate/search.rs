//! A best-first search for sequences of moves that lead from the entry to an error.
//!
//! A move is composed with its path only when its turn comes, since most never get one.

use super::explorer::{Explorer, Path};
use super::transition::Transition;
use crate::budget::{Budget, Limited};
use crate::ir::BlockId;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

const LONGEST_PATH: usize = 3000;
/// How often a closed form may follow itself, with other values for its parameters.
const ALLOWED_REPEATS: usize = 1;

const MOVE_COST: usize = 2;
const OLD_MOVE_COST: usize = 5;
/// A closed form costs one more for each move of its cycle after the first, up to this.
const MOST_CYCLE_COST: usize = 2;
/// The estimated cost of each move that is left to an error.
const REMAINING_MOVE_COST: usize = 3;
/// So many uses of a move weigh as much as being one move further from an error.
const USES_PER_MOVE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Few moves first.
    Shortest,
    /// Follows one path far, preferring moves that it has not tried often.
    Deepest,
    /// Like `Shortest`, but the moves from this one on count for little.
    NewMovesFirst(usize),
}

pub(super) enum Outcome {
    Accepted,
    OutOfSteps,
    NoMorePaths,
}

/// A path, and a move that has not been composed with it yet.
struct Candidate {
    /// `None` at the entry.
    before: Option<Rc<Path>>,
    next: usize,
}

struct Frontier<'a> {
    explorer: &'a Explorer<'a>,
    strategy: Strategy,
    candidates: Vec<Candidate>,
    /// Priorities with indices of candidates, so that the newest comes first among equals.
    waiting: BinaryHeap<(Reverse<usize>, usize)>,
    /// How often each move has been taken.
    uses: Vec<usize>,
}

impl Frontier<'_> {
    fn cost(&self, id: usize) -> usize {
        if let Strategy::NewMovesFirst(first_new) = self.strategy {
            return if id < first_new { OLD_MOVE_COST } else { 1 };
        }
        let further_moves = self.explorer.moves[id].cycle.len().saturating_sub(1);
        MOVE_COST + further_moves.min(MOST_CYCLE_COST)
    }

    /// Adds the ways on from a path that ends `at` a block.
    fn push_successors(&mut self, path: Option<Rc<Path>>, at: BlockId) {
        let explorer = self.explorer;
        let taken = path.as_ref().map_or(&[][..], |path| &path.moves[..]);
        if taken.len() >= LONGEST_PATH {
            return;
        }
        let so_far: usize = taken.iter().map(|&id| self.cost(id)).sum();

        for &next in &explorer.by_source[&at] {
            if explorer.is_redundant(taken, next, ALLOWED_REPEATS) {
                continue;
            }
            let Some(left) = explorer.distance_after(next) else {
                continue;
            };

            let priority = match self.strategy {
                Strategy::Shortest | Strategy::NewMovesFirst(_) => {
                    so_far + self.cost(next) + REMAINING_MOVE_COST * left
                }
                Strategy::Deepest => left + self.uses[next] / USES_PER_MOVE,
            };
            self.waiting
                .push((Reverse(priority), self.candidates.len()));
            self.candidates.push(Candidate {
                before: path.clone(),
                next,
            });
        }
    }

    /// The path of the best candidate that can be taken.
    fn pop(&mut self, budget: &Budget) -> Limited<Option<Path>> {
        while let Some((_, index)) = self.waiting.pop() {
            let candidate = &mut self.candidates[index];
            let path = match candidate.before.take() {
                Some(before) => self.explorer.extend(&before, candidate.next, budget)?,
                None => Some(self.explorer.path_of(candidate.next)),
            };
            if path.is_some() {
                self.uses[candidate.next] += 1;
                return Ok(path);
            }
        }
        Ok(None)
    }
}

/// Offers paths from the entry to an error to `accept` until that returns true, for at most
/// `effort` steps.
pub(super) fn search(
    explorer: &Explorer,
    strategy: Strategy,
    effort: usize,
    budget: &Budget,
    accept: &mut dyn FnMut(&Transition) -> bool,
) -> Limited<Outcome> {
    let mut frontier = Frontier {
        explorer,
        strategy,
        candidates: Vec::new(),
        waiting: BinaryHeap::new(),
        uses: vec![0; explorer.moves.len()],
    };
    frontier.push_successors(None, BlockId(0));

    let mut concrete_states = FxHashSet::default();
    let mut spent = 0;
    while let Some(path) = frontier.pop(budget)? {
        let transition = &path.transition;
        if transition.to.is_none() && accept(transition) {
            return Ok(Outcome::Accepted);
        }

        spent += 1;
        if spent > effort {
            return Ok(Outcome::OutOfSteps);
        }

        // A concrete state has the same future however it was reached, so once is enough.
        let Some(at) = transition.to else { continue };
        let is_symbolic = transition.updated_values().any(|value| value.degree() > 0);
        if is_symbolic || concrete_states.insert((at, transition.update.clone())) {
            frontier.push_successors(Some(Rc::new(path)), at);
        }
    }
    Ok(Outcome::NoMorePaths)
}
