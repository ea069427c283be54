//! The loop-free paths from one loop head to the next ones, as transitions.
//!
//! On the way to a head, a test that can only lead to an error is skipped: whichever way it goes,
//! the error is reached, now or later. That keeps the turns of a loop free of its assertions.

use super::symbolic::SymbolicState;
use super::symbols::Symbols;
use super::transition::Transition;
use crate::budget::{Budget, Limited};
use crate::ir::{BlockId, Exit};
use crate::model::Model;
use crate::model::invariants::arithmetic;

const MOST_PATHS: usize = 600;
const MOST_BLOCKS: usize = 20_000;

/// For each block, where a run from it ends up if tests that lead only to errors are skipped;
/// `None` is an error.
pub(super) fn shortcuts(model: &Model) -> Vec<Option<BlockId>> {
    let mut onward: Vec<Option<BlockId>> = (0..model.blocks().len())
        .map(|index| Some(BlockId::at(index)))
        .collect();

    for &id in model.loops.order.iter().rev() {
        let block = &model.blocks()[id];
        if !block.steps.is_empty() || model.loops.is_head(id) {
            continue;
        }
        onward[id.index()] = match &block.exit {
            // With several errors, it would not be known which one a path reaches.
            Exit::Error(_) if model.only_error().is_some() => None,
            Exit::Goto(next) => onward[next.index()],
            Exit::Branch(condition, yes, no) if !condition.may_fault() => {
                agreement(onward[yes.index()], onward[no.index()]).unwrap_or(Some(id))
            }
            _ => Some(id),
        };
    }
    onward
}

/// The shortcut of a branch whose sides have these, unless they lead to two different blocks.
fn agreement(a: Option<BlockId>, b: Option<BlockId>) -> Option<Option<BlockId>> {
    (a == b || a.is_none() || b.is_none()).then_some(a.or(b))
}

/// Where the paths of one enumeration end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Errors,
    Heads,
}

/// A path that has come to a block.
struct Arrival<'a> {
    block: BlockId,
    state: SymbolicState<'a>,
    /// It has only just left from there.
    is_start: bool,
}

/// A depth-first enumeration of paths.
struct Enumeration<'a> {
    model: &'a Model,
    shortcuts: &'a [Option<BlockId>],
    target: Target,
    work: Vec<Arrival<'a>>,
    found: Vec<Transition>,
}

impl<'a> Enumeration<'a> {
    fn run(mut self, budget: &Budget) -> Limited<Vec<Transition>> {
        for _ in 0..MOST_BLOCKS {
            if self.found.len() >= MOST_PATHS {
                break;
            }
            let Some(arrival) = self.work.pop() else {
                break;
            };
            self.visit(arrival, budget)?;
        }
        Ok(self.found)
    }

    fn visit(&mut self, arrival: Arrival<'a>, budget: &Budget) -> Limited<()> {
        budget.check()?;
        let model = self.model;
        if model.loops.is_head(arrival.block) && !arrival.is_start {
            if self.target == Target::Heads {
                let transition = arrival.state.finish(Some(arrival.block), None);
                self.found.extend(transition);
            }
            return Ok(());
        }

        let block = &model.blocks()[arrival.block];
        let mut states = vec![arrival.state];
        for step in &block.steps {
            let mut next = Vec::new();
            for state in states.into_iter().take(MOST_PATHS) {
                budget.check()?;
                next.extend(state.execute(&step.stmt));
            }
            states = next;
        }
        for state in states {
            budget.check()?;
            self.leave(state, &block.exit);
        }
        Ok(())
    }

    fn leave(&mut self, state: SymbolicState<'a>, exit: &Exit) {
        match exit {
            Exit::Goto(next) => self.go_to(*next, vec![state]),
            Exit::Branch(condition, yes, no) => {
                let shortcut = agreement(self.shortcuts[yes.index()], self.shortcuts[no.index()]);
                if self.target == Target::Heads
                    && let Some(Some(next)) = shortcut
                {
                    self.go_to(next, state.defined(condition));
                } else {
                    self.go_to(*no, arithmetic::condition(state.clone(), condition, false));
                    self.go_to(*yes, arithmetic::condition(state, condition, true));
                }
            }
            Exit::Error(error) if self.target == Target::Errors => {
                self.found.extend(state.finish(None, Some(*error)));
            }
            _ => {}
        }
    }

    /// Of these states, the first is followed first.
    fn go_to(&mut self, block: BlockId, states: Vec<SymbolicState<'a>>) {
        for state in states.into_iter().rev() {
            self.work.push(Arrival {
                block,
                state,
                is_start: false,
            });
        }
    }
}

/// The transitions from the entry or a loop head. Those that end in an error come first.
pub(super) fn from(
    start: BlockId,
    shortcuts: &[Option<BlockId>],
    symbols: &Symbols,
    budget: &Budget,
) -> Limited<Vec<Transition>> {
    let state = SymbolicState::at(start, symbols);

    let mut found = Vec::new();
    for target in [Target::Errors, Target::Heads] {
        let first = Arrival {
            block: start,
            state: state.clone(),
            is_start: true,
        };
        let enumeration = Enumeration {
            model: symbols.space.model,
            shortcuts,
            target,
            work: vec![first],
            found: Vec::new(),
        };
        found.extend(enumeration.run(budget)?);
    }
    Ok(found)
}
