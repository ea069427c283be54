//! Which variables and branches can influence what has to stay: dependence by data and by control
//! (Cytron and others' elimination of dead code).
//!
//! Post-dominators are taken in the graph without its backward edges. Each of those leads to a *latch* of
//! its head instead, where the graph ends. So no loop is ever skipped.

use super::dependences::Dependences;
use super::recipe::Faults;
use super::slice::is_removable;
use crate::ir::{BlockId, Exit, Function, Loops, Program, VarId};
use rustc_hash::FxHashSet;

pub(super) struct Relevance {
    pub variables: FxHashSet<VarId>,
    /// Each branch whose way does not matter, with the block at which its ways meet.
    pub needless_branches: Vec<(BlockId, BlockId)>,
}

/// A block by its position in the order, then a latch for each of those, then the end.
type Node = usize;

struct PostDominators<'a> {
    loops: &'a Loops,
    /// Of each block.
    immediate: Vec<Node>,
}

impl<'a> PostDominators<'a> {
    fn new(function: &Function, loops: &'a Loops) -> Self {
        let mut tree = PostDominators {
            loops,
            immediate: vec![0; loops.order.len()],
        };
        for (node, &id) in loops.order.iter().enumerate().rev() {
            let successors = function.blocks[id].exit.successors();
            let targets = successors.map(|next| tree.target(node, next));
            tree.immediate[node] = targets
                .reduce(|a, b| tree.common(a, b))
                .unwrap_or(tree.end());
        }
        tree
    }

    fn end(&self) -> Node {
        2 * self.immediate.len()
    }

    fn target(&self, from: Node, next: BlockId) -> Node {
        let position = self.loops.position(next);
        if position > from {
            position
        } else {
            self.immediate.len() + position
        }
    }

    fn parent(&self, node: Node) -> Node {
        self.immediate.get(node).copied().unwrap_or(self.end())
    }

    fn common(&self, mut a: Node, mut b: Node) -> Node {
        while a != b && a.max(b) != self.end() {
            if a < b {
                a = self.parent(a);
            } else {
                b = self.parent(b);
            }
        }
        a.max(b)
    }

    /// For a latch, its head.
    fn block(&self, node: Node) -> BlockId {
        self.loops.order[node % self.immediate.len()]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Variable(VarId),
    /// Whether the block is executed.
    Block(Node),
    /// Which way its branch goes.
    Branch(Node),
}

impl Dependences<Item> {
    fn add_control(&mut self, node: Node, exit: &Exit, faults: Faults, tree: &PostDominators) {
        let Exit::Branch(condition, ..) = exit else {
            if let Some(result) = exit.operands() {
                result.each_var(|var| self.roots.push(Item::Variable(var)));
            }
            return;
        };

        let branch = Item::Branch(node);
        let needs = self.of(Some(branch));
        needs.push(Item::Block(node));
        condition.each_var(|var| needs.push(Item::Variable(var)));

        let meeting = tree.parent(node);
        if meeting == tree.end() || (faults == Faults::All && condition.may_fault()) {
            self.roots.push(branch);
            return;
        }
        for next in exit.successors() {
            let mut controlled = tree.target(node, next);
            while controlled != meeting {
                self.add(Item::Block(controlled), branch);
                controlled = tree.parent(controlled);
            }
        }
    }
}

/// A variable is relevant wherever it is assigned.
pub(super) fn relevance(function: &Function, program: &Program, faults: Faults) -> Relevance {
    let is_shared = |var: VarId| program.functions.len() > 1 && program.vars[var].owner.is_none();
    let loops = Loops::new(&function.blocks);
    let tree = PostDominators::new(function, &loops);

    let mut dependences = Dependences::default();
    for (node, &id) in loops.order.iter().enumerate() {
        let block = &function.blocks[id];
        for step in &block.steps {
            // What a removable statement reads matters only if its result does.
            let result = step
                .stmt
                .defined()
                .filter(|_| is_removable(&step.stmt, faults));
            dependences
                .roots
                .extend(result.filter(|&var| is_shared(var)).map(Item::Variable));

            let needs = dependences.of(result.map(Item::Variable));
            needs.push(Item::Block(node));
            for operand in step.stmt.operands() {
                operand.each_var(|var| needs.push(Item::Variable(var)));
            }
        }

        if loops.is_head(id) {
            dependences.roots.push(Item::Block(node));
        }
        dependences.add_control(node, &block.exit, faults, &tree);
    }
    let relevant = dependences.closure();

    let mut needless_branches = Vec::new();
    for (node, &id) in loops.order.iter().enumerate() {
        let is_branch = matches!(function.blocks[id].exit, Exit::Branch(..));
        if is_branch && !relevant.contains(&Item::Branch(node)) {
            needless_branches.push((id, tree.block(tree.parent(node))));
        }
    }

    let variables = relevant.into_iter().filter_map(|item| match item {
        Item::Variable(var) => Some(var),
        _ => None,
    });
    Relevance {
        variables: variables.collect(),
        needless_branches,
    }
}
