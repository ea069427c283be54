//! Checks that a model is safe by following its runs with an interval for each variable.
//!
//! At a loop head, two boxes are joined only if each variable lies on the same side of each constant
//! that the program compares it with or assigns to it (trace partitioning by values; Rival and
//! Mauborgne). So the control states of a state machine stay apart, and its data is summarised.
//! When no box grows any more, the boxes hold every state that a run can have at a head.
//!
//! Where that fails, the range of a float that is read only once is halved, and each half is tried.

use super::refusal::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::ir::{BlockId, Exit, Stmt, VarId};
use crate::model::Model;
use crate::model::intervals::{Class, Enclosures, Floats, Thresholds};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};

/// For all boxes together.
const MOST_STORED_VARIABLES: usize = 4 << 20;
/// A box is not joined with those of another key.
type Key = (BlockId, Vec<Class>);
/// The values of the float inputs that are read at most once, by their variables.
type Inputs = BTreeMap<VarId, Floats>;

struct Search<'a> {
    model: &'a Model,
    thresholds: &'a Thresholds,
    inputs: &'a Inputs,
    indices: FxHashMap<Key, usize>,
    boxes: Vec<(BlockId, Enclosures)>,
    stored_variables: usize,
    /// The boxes that have grown since they were last followed, in order and as a set.
    queue: VecDeque<usize>,
    queued: FxHashSet<usize>,
    budget: &'a Budget,
}

/// Returns the number of boxes.
pub(super) fn check(model: &Model, budget: &Budget) -> Checked<usize> {
    if !model.suits_proofs() {
        return Err(UNCONFIRMED);
    }

    let thresholds = Thresholds::of(model.start());
    let mut count = 0;
    let mut cases = vec![model.single_float_inputs()];
    while let Some(inputs) = cases.pop() {
        if let Ok(boxes) = check_case(model, &thresholds, &inputs, budget) {
            count += boxes.max(1);
            continue;
        }
        budget.check()?;

        let widest = inputs
            .iter()
            .max_by(|a, b| a.1.size().total_cmp(&b.1.size()));
        let (&var, floats) = widest.ok_or(UNCONFIRMED)?;
        for half in floats.halves().ok_or(UNCONFIRMED)? {
            let mut narrower = inputs.clone();
            narrower.insert(var, half);
            cases.push(narrower);
        }
    }
    Ok(count)
}

fn check_case(
    model: &Model,
    thresholds: &Thresholds,
    inputs: &Inputs,
    budget: &Budget,
) -> Checked<usize> {
    let mut search = Search {
        model,
        thresholds,
        inputs,
        indices: FxHashMap::default(),
        boxes: Vec::new(),
        stored_variables: 0,
        queue: VecDeque::new(),
        queued: FxHashSet::default(),
        budget,
    };
    search.follow(BlockId(0), Enclosures::default())?;
    while let Some(index) = search.queue.pop_front() {
        search.queued.remove(&index);
        let (head, states) = search.boxes[index].clone();
        search.follow(head, states)?;
    }
    Ok(search.boxes.len())
}

impl Search<'_> {
    /// Follows each path from a block to the next loop heads.
    fn follow(&mut self, start: BlockId, states: Enclosures) -> Checked<()> {
        self.budget.check()?;
        let mut paths = vec![(start, states)];
        while let Some((id, mut states)) = paths.pop() {
            let block = &self.model.blocks()[id];
            for step in &block.steps {
                self.execute(&step.stmt, &mut states)?;
            }

            match &block.exit {
                Exit::Goto(next) => self.go_to(*next, states, &mut paths)?,
                Exit::Branch(condition, yes, no) => {
                    for (part, holds) in states.split(condition, self.budget)? {
                        self.go_to(if holds { *yes } else { *no }, part, &mut paths)?;
                    }
                }
                Exit::Halt | Exit::Return(_) => {}
                Exit::Error(_) | Exit::Unsupported(_) => return Err(UNCONFIRMED),
            }
        }
        Ok(())
    }

    fn execute(&self, stmt: &Stmt, states: &mut Enclosures) -> Checked<()> {
        match stmt {
            Stmt::Assign(var, value) => states.set(*var, value.ty(), states.evaluate(value).0),
            Stmt::Input(var, _) if let Some(floats) = self.inputs.get(var) => {
                states.set_floats(*var, floats)
            }
            Stmt::Input(var, _) | Stmt::Havoc(var, _) => states.forget(*var),
            Stmt::Require(condition, _) => {
                let parts = states.clone().split(condition, self.budget)?;
                if parts.iter().any(|(_, holds)| !holds) {
                    return Err(UNCONFIRMED);
                }
            }
            _ => return Err(UNCONFIRMED),
        }
        Ok(())
    }

    fn go_to(
        &mut self,
        next: BlockId,
        states: Enclosures,
        paths: &mut Vec<(BlockId, Enclosures)>,
    ) -> Checked<()> {
        if self.model.loops.is_head(next) {
            return self.arrive(next, states);
        }
        paths.push((next, states));
        Ok(())
    }

    /// Adds states to the box of their key.
    fn arrive(&mut self, head: BlockId, mut states: Enclosures) -> Checked<()> {
        let live = self.model.live.on_entry(head);
        states.retain(|var| self.model.live.is_live(head, var));
        let classes = live.iter().map(|&var| self.thresholds.class(var, &states));

        let fresh = self.boxes.len();
        let index = *self
            .indices
            .entry((head, classes.collect()))
            .or_insert(fresh);
        if index == fresh {
            self.stored_variables += live.len() + 1;
            self.boxes.push((head, states));
        } else if !self
            .thresholds
            .widen(&mut self.boxes[index].1, &states, &self.model.program)
        {
            return Ok(());
        }

        if self.stored_variables > MOST_STORED_VARIABLES {
            return Err(UNCONFIRMED);
        }
        if self.queued.insert(index) {
            self.queue.push_back(index);
        }
        Ok(())
    }
}
