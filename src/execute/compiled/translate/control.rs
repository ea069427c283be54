//! The ways through a region and out of it, and the fuel that they take.
//!
//! Fuel is tested only at the head, for enough to get to the next one. The interpreter makes the
//! last steps before a pause.

use super::Translator;
use super::doubts::Doubt;
use super::memory::Pointer;
use crate::execute::code::Kind;
use crate::execute::compiled::backend::region_signature;
use crate::execute::compiled::builder::{Facts, Test, Word, keep_common};
use crate::execute::compiled::context::field;
use crate::execute::compiled::regions::ends_run;
use crate::execute::slots::Slot;
use crate::ir::machine::Ty;
use cranelift_codegen::ir::Block;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// What is known of the machine on every way to a place in the region.
#[derive(Clone)]
pub(super) struct Path {
    pub fuel: Word,
    /// The steps that have not been taken from `fuel` yet.
    pub unpaid: u32,
    pub values: FxHashMap<Slot, Word>,
    /// The suspects that are determinate here.
    pub determinate: FxHashSet<Slot>,
    /// Of the present statement's intermediate values.
    pub doubts: FxHashMap<Slot, Doubt>,
    pub pointers: FxHashMap<Word, Pointer>,
    pub was_to_write: Option<bool>,
    /// A guard on the way always fails.
    pub is_dead: bool,
}

impl Path {
    pub fn new(fuel: Word) -> Path {
        Path {
            fuel,
            unpaid: 0,
            values: FxHashMap::default(),
            determinate: FxHashSet::default(),
            doubts: FxHashMap::default(),
            pointers: FxHashMap::default(),
            was_to_write: None,
            is_dead: false,
        }
    }

    /// All but the fuel.
    fn keep_common(&mut self, other: &Path) {
        keep_common(&mut self.values, &other.values);
        keep_common(&mut self.pointers, &other.pointers);
        self.determinate
            .retain(|slot| other.determinate.contains(slot));
        self.was_to_write
            .take_if(|own| other.was_to_write != Some(*own));
    }
}

/// A way to a block of the region. Its own last block has no end yet.
#[derive(Clone)]
pub(super) struct Edge {
    block: Block,
    path: Path,
    facts: Facts,
}

impl Translator<'_, '_> {
    pub(super) fn region(&mut self) {
        let carried = self.carried.clone();
        self.pass_to(self.head, &carried);
        self.path = Path::new(self.path.fuel);
        self.builder.facts = Facts::default();
        self.receive_in(self.head, &carried);
        self.guard(Test::less(self.reserve(), self.path.fuel));

        for (index, block) in self.source.region.blocks.iter().enumerate() {
            if index == 0 || self.join(block.ops.start) {
                self.block(block.ops.clone());
            }
        }
    }

    /// With more fuel than this, no jump up to the next head can use it up.
    fn reserve(&self) -> Word {
        Word::Known(self.source.region.most_steps() as i64)
    }

    fn fuel_left(&mut self) -> Word {
        self.builder
            .sub(self.path.fuel, Word::Known(self.path.unpaid.into()))
    }

    /// The most that the present op may cost. It can be negative.
    pub(super) fn spare_fuel(&mut self) -> Word {
        let left = self.fuel_left();
        let above_reserve = self.builder.sub(left, self.reserve());
        self.builder.sub(above_reserve, Word::Known(1))
    }

    pub(super) fn pay(&mut self, price: Word) {
        self.path.fuel = self.builder.sub(self.path.fuel, price);
    }

    fn block(&mut self, ops: Range<usize>) {
        for at in ops.clone() {
            self.at = at;
            let op = self.source.code.ops[at];
            match op.kind {
                Kind::Jump => {
                    self.path.unpaid += 1;
                    return self.go(op.d as usize);
                }
                Kind::Call => return self.call(),
                Kind::Return(ty) => return self.give_back(ty.map(|ty| (op.a, ty))),
                kind if kind.is_branch() => return self.branch(op),
                _ => self.compute(op),
            }

            if self.path.is_dead {
                return self.exit_to_statement();
            }
        }
        self.go(ops.end);
    }

    /// The present way, as if it had come to this block.
    pub(super) fn fork(&self, block: Block) -> Edge {
        Edge {
            block,
            path: self.path.clone(),
            facts: self.builder.facts.clone(),
        }
    }

    pub(super) fn take_up(&mut self, edge: Edge) {
        self.builder.go_on_in(edge.block);
        self.builder.facts = edge.facts;
        self.path = edge.path;
    }

    /// Ends the present way with a move to an op of the same function.
    pub(super) fn go(&mut self, target: usize) {
        if target == self.source.region.head() {
            return self.pass_to(self.head, &self.carried.clone());
        }
        if ends_run(self.source.code, target) {
            return self.exit_to(target);
        }
        let Some(edges) = self.edges.get_mut(&target) else {
            return self.leave_for(Word::Known(target as i64));
        };

        let spent = Path::new(self.path.fuel);
        edges.push(Edge {
            block: self.builder.current_block(),
            path: std::mem::replace(&mut self.path, spent),
            facts: std::mem::take(&mut self.builder.facts),
        });
    }

    /// Ends the present way with a move to whatever code there is for an op.
    pub(super) fn leave_for(&mut self, target: Word) {
        let fuel = self.fuel_left();
        let entries = self.field(field!(entries));
        let place = self.builder.element::<usize>(entries, target);
        let entry = self.builder.load(Ty::I64, place, 0);

        let args = [self.context, self.slots, fuel, target];
        self.builder.tail_call(region_signature(), entry, &args);
    }

    /// Jumps to a block that takes the fuel and these variables.
    fn pass_to(&mut self, block: Block, variables: &[Slot]) {
        let mut args = vec![self.fuel_left()];
        for &slot in variables {
            let word = self.peek(slot);
            args.push(self.builder.fit(self.source.layout.type_of(slot), word));
        }
        self.builder.jump(block, &args);
    }

    fn receive_in(&mut self, block: Block, variables: &[Slot]) {
        self.builder.go_on_in(block);
        self.path.fuel = self.builder.param(block, Ty::I64);
        self.path.unpaid = 0;
        for &slot in variables {
            let word = self.builder.param(block, self.source.layout.type_of(slot));
            self.path.values.insert(slot, word);
        }
    }

    /// Goes on where the ways to a block meet. Says whether there is any.
    fn join(&mut self, start: usize) -> bool {
        let mut edges = self.edges.remove(&start).unwrap_or_default();
        if edges.len() < 2 {
            return edges.pop().map(|only| self.take_up(only)).is_some();
        }

        let mut common = edges[0].clone();
        for edge in &edges[1..] {
            common.path.keep_common(&edge.path);
            common.facts.keep_common(&edge.facts);
        }
        let mut differing = self.carried.clone();
        differing.retain(|slot| !common.path.values.contains_key(slot));

        let meeting = self.builder.block();
        for edge in edges {
            self.take_up(edge);
            self.pass_to(meeting, &differing);
        }
        self.take_up(common);
        self.receive_in(meeting, &differing);
        true
    }
}
