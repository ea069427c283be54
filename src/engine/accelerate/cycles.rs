//! Enumerates a model's cycles, and learns their closed forms.
//!
//! Cycles are learnt from the innermost loop out, so an outer cycle may contain inner closed forms.
//! Longer cycles, which pass their head several times, capture alternating branches, resets and
//! wrap-arounds.

use super::closed_form::{Accelerated, accelerate, variants};
use super::explorer::{Explorer, Path};
use super::transition::Transition;
use super::value::Value;
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Polynomial};
use crate::ir::BlockId;
use std::collections::VecDeque;

/// Closed forms at one head.
const MOST_LEARNT: usize = 40;
const LONGEST_CYCLE: usize = 14;

impl Explorer<'_> {
    /// Learns the cycles that pass their head up to `passes` times, composing at most `effort`
    /// paths for each loop.
    pub fn learn(&mut self, passes: usize, effort: usize, budget: &Budget) -> Limited<()> {
        let loops = &self.symbols.space.model.loops;
        for head in loops.heads().rev() {
            if !self.distance.contains_key(&head) {
                continue;
            }
            for wanted in 1..=passes {
                for cycle in self.cycles(head, wanted, effort, budget)? {
                    budget.check()?;
                    self.learn_cycle(head, &cycle.transition, cycle.moves, true, budget);
                }
            }
        }
        Ok(())
    }

    /// The cycles within a loop that come to its head exactly `passes` times, shortest first.
    fn cycles(
        &self,
        head: BlockId,
        passes: usize,
        effort: usize,
        budget: &Budget,
    ) -> Limited<Vec<Path>> {
        let loops = &self.symbols.space.model.loops;
        let stays = |id: usize| self.target(id).is_some_and(|to| loops.contains(head, to));
        let returns = |id: usize| self.target(id) == Some(head);

        let mut queue = VecDeque::new();
        for &first in &self.by_source[&head] {
            if stays(first) && !self.is_redundant(&[], first, 0) {
                queue.push_back(self.path_of(first));
            }
        }

        let mut cycles = Vec::new();
        let mut spent = 0;
        while let Some(path) = queue.pop_front() {
            let passed = path.moves.iter().filter(|&&id| returns(id)).count();
            if passed == passes {
                cycles.push(path);
                continue;
            }

            let Some(at) = path.transition.to else {
                continue;
            };
            if path.moves.len() >= LONGEST_CYCLE || spent >= effort {
                continue;
            }

            // Each cycle is tried in one rotation only: the one that starts with its earliest move.
            let is_canonical = |next: usize| at != head || next >= path.moves[0];
            for &next in &self.by_source[&at] {
                if stays(next) && is_canonical(next) && !self.is_redundant(&path.moves, next, 0) {
                    spent += 1;
                    queue.extend(self.extend(&path, next, budget)?);
                }
            }
        }
        Ok(cycles)
    }

    /// With `is_whole`, the cycle stands for every way of taking its moves.
    pub fn learn_cycle(
        &mut self,
        head: BlockId,
        cycle: &Transition,
        ids: Vec<usize>,
        is_whole: bool,
        budget: &Budget,
    ) {
        if !self.is_worth_learning(head, cycle, &ids) {
            return;
        }
        if is_whole && !self.tried.insert(ids.clone()) {
            return;
        }

        for (index, variant) in variants(cycle, &self.symbols).iter().enumerate() {
            let Some(closed) = accelerate(variant, &self.symbols) else {
                continue;
            };
            if !self.can_turn_twice(&closed, budget) {
                continue;
            }

            // Only the first variant is the cycle itself.
            let covers_cycle = is_whole
                && index == 0
                && closed.is_complete
                && !loses_values(&closed.transition, cycle);
            if covers_cycle && let Some((&last, earlier)) = ids.split_last() {
                self.moves[last].covered_after.push(earlier.to_vec());
            }
            self.add(head, closed.transition, ids.clone(), closed.turns);
        }
    }

    fn is_worth_learning(&self, head: BlockId, cycle: &Transition, ids: &[usize]) -> bool {
        let is_closed_form = |id: usize| self.moves[id].is_closed_form();
        let learnt = self.by_source[&head]
            .iter()
            .filter(|&&id| is_closed_form(id))
            .count();

        let repeats_closed_form = ids
            .iter()
            .all(|&id| id == ids[0] && self.target(id) == Some(head) && is_closed_form(id));
        let is_idle = cycle
            .update
            .iter()
            .all(|(var, value)| *value == Value::Exact(Polynomial::symbol(var.0)));
        learnt < MOST_LEARNT && !repeats_closed_form && !is_idle
    }

    fn can_turn_twice(&self, closed: &Accelerated, budget: &Budget) -> bool {
        let Some(turns) = closed.turns else {
            return false;
        };
        let twice = Atom::nonnegative(&Polynomial::symbol(turns).plus(-2));
        self.is_feasible(&closed.transition, Some(twice), budget)
    }
}

/// Whether a closed form leaves a value unknown that a single turn of its cycle knows.
fn loses_values(closed: &Transition, cycle: &Transition) -> bool {
    let mut pairs = closed.update.values().zip(cycle.update.values());
    pairs.any(|(after, once)| *after == Value::Unknown && *once != Value::Unknown)
}
