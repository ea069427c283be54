//! Finds long cycles by taking moves from concrete states.
//!
//! The paths around a loop are too many to enumerate beyond a few moves, but a run takes only one
//! of them. Once a cycle has a closed form the walk takes that instead, so the next cycle that it
//! sees is one level up: minutes, hours, days.

use super::explorer::Explorer;
use super::stride::{Choice, SimulatedState, Stride};
use super::transition::Transition;
use crate::budget::{Budget, Limited};
use crate::domain::Int;
use crate::ir::BlockId;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::ops::Range;

const LONGEST_WALK: usize = 1500;
const SHORTEST_PERIOD: usize = 2;
const LONGEST_PERIOD: usize = 200;
/// Two equal stretches are often chance.
const REPETITIONS: usize = 3;
/// The prefixes of a cycle that have at most so many moves do not become moves of their own.
const SHORT_PREFIXES: usize = 2;

const STEM_LENGTHS: Range<usize> = 3..200;

/// The periods that walks have met, each as the keys of its strides.
type Periods = FxHashSet<Vec<(usize, Option<Int>)>>;

/// One way round a cycle in a trail, which the next one repeats.
#[derive(Clone, Copy)]
struct Turn {
    start: usize,
    length: usize,
    /// The variables that both leave as they are count as constants.
    is_settled: bool,
}

/// The length of the shortest stretch that the trail has just repeated.
fn period(trail: &[Stride]) -> Option<usize> {
    let is_period = |&length: &usize| {
        let recent = &trail[trail.len() - REPETITIONS * length..];
        let mut pairs = recent.iter().zip(&recent[length..]);
        pairs.all(|(earlier, later)| later.repeats(earlier))
    };
    let longest = LONGEST_PERIOD.min(trail.len() / REPETITIONS);
    (SHORTEST_PERIOD..=longest).find(is_period)
}

impl Explorer<'_> {
    /// Learns the cycles that concrete runs go round. Returns whether there were any new ones.
    pub fn learn_from_runs(&mut self, budget: &Budget) -> Limited<bool> {
        let known = self.moves.len();
        let mut periods = Periods::default();
        for choice in [Choice::Largest, Choice::NearZero] {
            self.walk(choice, &mut periods, budget)?;
        }
        Ok(self.moves.len() > known)
    }

    fn walk(&mut self, choice: Choice, periods: &mut Periods, budget: &Budget) -> Limited<()> {
        let mut at = BlockId(0);
        let mut state = SimulatedState::new();
        let mut trail = Vec::new();

        for _ in 0..LONGEST_WALK {
            budget.check()?;
            let Some((stride, to)) = self.stride(at, &state, choice) else {
                break;
            };
            at = to;
            state = stride.after(&self.moves[stride.id].transition, &self.symbols);
            trail.push(stride);

            let Some(length) = period(&trail) else {
                continue;
            };
            let mut keys: Vec<_> = trail[trail.len() - length..]
                .iter()
                .map(Stride::key)
                .collect();
            if periods.insert(keys.clone()) && self.learn_period(&trail, length, budget) {
                for _ in 1..length {
                    keys.rotate_left(1);
                    periods.insert(keys.clone());
                }
                trail.clear();
            }
        }
        Ok(())
    }

    /// The move that a walk takes, and where it leads: the newest closed form that it can, or else
    /// a step that stays in the loop.
    fn stride(
        &self,
        at: BlockId,
        state: &SimulatedState,
        choice: Choice,
    ) -> Option<(Stride, BlockId)> {
        let mut onward = Vec::new();
        for &id in &self.by_source[&at] {
            if let Some(to) = self.target(id)
                && self.distance.contains_key(&to)
            {
                onward.push((id, to));
            }
        }

        let loops = &self.symbols.space.model.loops;
        onward.sort_by_key(|&(id, to)| {
            let closed_form = self.moves[id].turns.map(|_| id);
            let leaves = !loops.contains(at, to);
            (Reverse(closed_form), leaves)
        });

        for (id, to) in onward {
            if let Some(stride) = Stride::take(id, &self.moves[id], state, choice) {
                return Some((stride, to));
            }
        }
        None
    }

    /// Learns the cycle of the trail's period. Returns whether it has a closed form.
    fn learn_period(&mut self, trail: &[Stride], length: usize, budget: &Budget) -> bool {
        let Some((head, start)) = self.start_of_cycle(trail, length) else {
            return false;
        };

        // A window or a filter has to fill before each turn is like the last.
        let has_three_turns = start + REPETITIONS * length <= trail.len();
        let is_settled = has_three_turns
            && trail[start + 2 * length].has_come_to_rest(&trail[start + length], &trail[start]);
        let start = if is_settled { start + length } else { start };
        let turn = Turn {
            start,
            length,
            is_settled,
        };

        let Some(mut prefixes) = self.prefixes(trail, turn, budget) else {
            return false;
        };
        let Some(cycle) = prefixes.pop() else {
            return false;
        };

        let known = self.moves.len();
        let strides = &trail[start..start + length];
        let ids = strides.iter().map(|stride| stride.id).collect();
        self.learn_cycle(head, &cycle, ids, false, budget);
        if self.moves.len() == known {
            return false;
        }

        if let Some(stem) = self.stem(&trail[..start], budget) {
            self.add(BlockId(0), stem, Vec::new(), None);
        }

        // A path leaves the cycle somewhere in its last turn, and gets there in one move.
        for prefix in prefixes.into_iter().skip(SHORT_PREFIXES) {
            self.add(head, prefix, Vec::new(), None);
        }
        true
    }

    /// The way from the entry to a cycle as one move, if it is too long for the search to find soon.
    fn stem(&self, strides: &[Stride], budget: &Budget) -> Option<Transition> {
        let (first, rest) = strides.split_first()?;
        if !self.by_source[&BlockId(0)].contains(&first.id) || !STEM_LENGTHS.contains(&rest.len()) {
            return None;
        }

        let mut stem = self.moves[first.id].transition.clone();
        for stride in rest {
            budget.check().ok()?;
            stem = stem.then(
                &stride.pinned(&self.moves[stride.id].transition, &self.symbols)?,
                &self.symbols,
            )?;
        }
        Some(stem)
    }

    /// The outermost head of the trail's period, and where in the trail two turns start from it.
    fn start_of_cycle(&self, trail: &[Stride], length: usize) -> Option<(BlockId, usize)> {
        let loops = &self.symbols.space.model.loops;
        let last_turn = trail.len() - length;
        let head = trail[last_turn..]
            .iter()
            .filter_map(|stride| self.target(stride.id))
            .min_by_key(|&head| loops.position(head))?;

        // It starts as early as it can, so that a path soon gets there, and after a plain step,
        // which has reset variables.
        let move_before = |at: usize| &self.moves[trail[at - 1].id];
        let start = (1..last_turn)
            .rev()
            .take_while(|&at| trail[at + length].repeats(&trail[at]))
            .filter(|&at| at + 2 * length <= trail.len())
            .filter(|&at| move_before(at).transition.to == Some(head))
            .min_by_key(|&at| (move_before(at).turns.is_some(), at))?;
        Some((head, start))
    }

    /// The transitions of the first move of a turn, of its first two, and so on to the
    /// whole cycle.
    fn prefixes(&self, trail: &[Stride], turn: Turn, budget: &Budget) -> Option<Vec<Transition>> {
        let Turn {
            start,
            length,
            is_settled,
        } = turn;
        let mut prefixes: Vec<Transition> = Vec::new();
        for at in start..start + length {
            budget.check().ok()?;
            let transition = &self.moves[trail[at].id].transition;
            let again = &trail[at + length];
            let mut next = again.tied(&trail[at], transition, &self.symbols)?;
            if is_settled {
                next = again.settled(&trail[at], &next, &self.symbols)?;
            }

            let longer = match prefixes.last() {
                Some(so_far) => so_far.then(&next, &self.symbols)?,
                None => next,
            };
            prefixes.push(longer);
        }
        Some(prefixes)
    }
}
