//! Control flow within a function. Blocks run in the order of their loop nest, so that all paths
//! to a block are merged before it runs.

use super::executor::{Executor, FlowAnalysis};
use super::state::SymbolicState;
use super::unrolling::Flip;
use crate::budget::{Limited, Stop};
use crate::ir::{BlockId, Exit, FunctionId, Liveness, Loops, SiteKind, Step, Stmt, Supposable};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

const BLOCKS_PER_BUDGET_CHECK: usize = 64;
const SUPPOSED_WORDS_PER_TURN: usize = 8;

/// Where a state waits. The least slot runs first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    position: usize,
    /// Among the loops that end at one position, the inner ones go round first.
    rank: usize,
}

impl Slot {
    const FORWARD_RANK: usize = usize::MAX;

    fn forward(position: usize) -> Slot {
        Slot {
            position,
            rank: Slot::FORWARD_RANK,
        }
    }

    /// A state that goes round waits at the end of its loop, so that a turn finishes before the
    /// next one starts.
    fn after_edge(from: BlockId, to: BlockId, loops: &Loops) -> Slot {
        if loops.position(to) > loops.position(from) {
            return Slot::forward(loops.position(to));
        }
        Slot {
            position: loops.extent(to).end,
            rank: loops.order.len() - loops.position(to),
        }
    }

    fn goes_round(self) -> bool {
        self.rank != Slot::FORWARD_RANK
    }
}

/// The latest visit to a loop head.
struct Visit {
    /// The turns that count against the bound, since the loop was entered.
    turns: usize,
    guard: Term,
}

type Successors = Vec<(BlockId, SymbolicState)>;

impl Executor<'_> {
    /// Runs a function whose parameters are set, and returns the state in which it comes back.
    pub fn run(
        &mut self,
        function: FunctionId,
        state: SymbolicState,
    ) -> Limited<Option<SymbolicState>> {
        let analysis = self.analysis(function);
        let FlowAnalysis { loops, live } = &*analysis;

        let mut waiting = BTreeMap::from([(Slot::forward(0), (BlockId(0), state))]);
        let mut visits = FxHashMap::default();
        let mut returned = None;

        while let Some((slot, (block, state))) = waiting.pop_first() {
            if self.fuel.is_multiple_of(BLOCKS_PER_BUDGET_CHECK) {
                self.budget.check()?;
            }
            if self.terms().are_too_many() {
                return Err(Stop::TooComplex);
            }

            let guard = state.guard.term();
            let turns = if loops.is_head(block) {
                self.count_turn(block, slot, guard, &mut visits)
            } else {
                0
            };
            let is_past_bound = turns > 0 && turns > self.most_turns(function, block);
            if is_past_bound || self.fuel == 0 {
                self.out.cut_off.push(guard);
                continue;
            }
            self.fuel -= 1;

            for (next, mut state) in self.run_block(function, block, state, &mut returned)? {
                state.locals.retain(|&var, _| live.is_live(next, var));

                let slot = Slot::after_edge(block, next, loops);
                let earlier = waiting.remove(&slot).map(|(_, state)| state);
                if let Some(merged) = self.merge(earlier, state) {
                    waiting.insert(slot, (next, merged));
                }
            }
        }
        Ok(returned)
    }

    fn analysis(&mut self, id: FunctionId) -> Rc<FlowAnalysis> {
        let function = &self.program.functions[id];
        let analysis = self.analyses[id.index()].get_or_insert_with(|| {
            Rc::new(FlowAnalysis {
                loops: Loops::new(&function.blocks),
                live: Liveness::new(function, self.program),
            })
        });
        Rc::clone(analysis)
    }

    /// The loop that sets an object to supposed words is not the program's, and gets more turns.
    fn most_turns(&self, function: FunctionId, head: BlockId) -> usize {
        let blocks = &self.program.functions[function].blocks;
        let supposes_word = |block: BlockId| match blocks[block].steps.first() {
            Some(Step {
                stmt: Stmt::Input(_, site),
                ..
            }) => matches!(
                self.program.sites[*site].kind,
                SiteKind::Supposed(Supposable::Words(_))
            ),
            _ => false,
        };

        if blocks[head].exit.successors().any(supposes_word) {
            self.bound.saturating_mul(SUPPOSED_WORDS_PER_TURN)
        } else {
            self.bound
        }
    }

    /// Records a visit to a loop head, and returns how many turns count against the bound.
    fn count_turn(
        &self,
        head: BlockId,
        slot: Slot,
        guard: Term,
        visits: &mut FxHashMap<BlockId, Visit>,
    ) -> usize {
        let turns = match visits.get(&head) {
            Some(latest) if slot.goes_round() => {
                let counts = guard != latest.guard && self.guide.is_none();
                latest.turns + usize::from(counts)
            }
            _ => 0,
        };
        visits.insert(head, Visit { turns, guard });
        turns
    }

    /// A state that leaves the function is merged into `returned`.
    fn run_block(
        &mut self,
        function: FunctionId,
        id: BlockId,
        mut state: SymbolicState,
        returned: &mut Option<SymbolicState>,
    ) -> Limited<Successors> {
        let block = &self.program.functions[function].blocks[id];
        for step in &block.steps {
            if !state.is_unreachable() {
                self.statement(&step.stmt, &mut state)?;
            }
        }
        if state.is_unreachable() {
            return Ok(Vec::new());
        }

        let operand = block
            .exit
            .operands()
            .map(|operand| self.evaluate(operand, &state));
        match (&block.exit, operand) {
            (Exit::Goto(next), _) => return Ok(vec![(*next, state)]),
            (Exit::Branch(_, yes, no), Some(condition)) => {
                return Ok(self.branch(function, id, condition, [*yes, *no], state));
            }
            (Exit::Return(_), result) => {
                state.result = result;
                state.locals = FxHashMap::default();
                *returned = self.merge(returned.take(), state);
            }
            (Exit::Error(_), _) => self.out.errors.push(state.guard.term()),
            (Exit::Unsupported(_), _) => self.out.unsafe_exits.push(state.guard.term()),
            _ => {}
        }
        Ok(Vec::new())
    }

    fn branch(
        &mut self,
        function: FunctionId,
        block: BlockId,
        condition: Term,
        [yes, no]: [BlockId; 2],
        mut state: SymbolicState,
    ) -> Successors {
        if let Some(truth) = self.terms().as_const(condition) {
            let next = if truth == 1 { yes } else { no };
            return vec![(next, state)];
        }

        self.depend_on(condition, &state);
        let opposite = self.terms().not(condition);

        if let Some(guide) = &mut self.guide {
            let taken = guide.values.holds(&self.out.encoder.terms, condition);
            let (next, seen, missed) = if taken {
                (yes, condition, opposite)
            } else {
                (no, opposite, condition)
            };
            self.out.flips.push(Flip {
                function,
                block,
                outcome: !taken,
                before: state.guard.term(),
                condition: missed,
                faults: self.out.faults.len(),
            });
            self.restrict(&mut state, seen);
            return vec![(next, state)];
        }

        let mut other = state.clone();
        self.restrict(&mut state, condition);
        self.restrict(&mut other, opposite);
        vec![(yes, state), (no, other)]
    }
}
