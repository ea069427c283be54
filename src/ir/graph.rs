//! A function as a graph: walking its edges backward, and simplifying it without changing its runs.

use super::{Block, BlockId, Exit, Expr, Function, Loops, Span};
use std::mem;

/// Where a block leads, if it does nothing else and starts no loop of the source.
fn forwards_to(block: &Block) -> Option<BlockId> {
    match block.exit {
        Exit::Goto(next) if block.steps.is_empty() && block.loop_keyword.is_none() => Some(next),
        _ => None,
    }
}

/// The only block to which a branch can lead, if its condition need not be evaluated.
fn sole_target(exit: &Exit) -> Option<BlockId> {
    match exit {
        Exit::Branch(Expr::Const(_, 1), yes, _) => Some(*yes),
        Exit::Branch(Expr::Const(..), _, no) => Some(*no),
        Exit::Branch(condition, yes, no) if yes == no && !condition.may_fault() => Some(*yes),
        _ => None,
    }
}

impl Function {
    pub fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            for next in block.exit.successors() {
                predecessors[next.index()].push(BlockId::at(index));
            }
        }
        predecessors
    }

    /// Where a report shows a loop: at the keyword of its head or, if `goto` enters it elsewhere, of another block.
    pub fn place_of_loop(&self, loops: &Loops, head: BlockId) -> Span {
        let mut blocks = loops.order[loops.extent(head)].iter();
        let keyword = blocks.find_map(|&id| self.blocks[id].loop_keyword);
        keyword.unwrap_or(self.blocks[head].span)
    }

    /// Marks the blocks from which one that satisfies `goal` can be reached.
    pub fn reaching(&self, goal: impl Fn(&Block) -> bool) -> Vec<bool> {
        let predecessors = self.predecessors();
        let mut marked: Vec<bool> = self.blocks.iter().map(goal).collect();

        let mut work: Vec<usize> = (0..marked.len()).filter(|&index| marked[index]).collect();
        while let Some(index) = work.pop() {
            for before in &predecessors[index] {
                if !marked[before.index()] {
                    marked[before.index()] = true;
                    work.push(before.index());
                }
            }
        }
        marked
    }

    /// Skips empty blocks, joins straight chains and drops what is unreachable. The entry stays
    /// without predecessors.
    pub fn tidy(&mut self) {
        let targets = self.targets_past_empty_blocks();
        for block in &mut self.blocks {
            block
                .exit
                .retarget(|next| targets[next.index()].unwrap_or(next));
            if let Some(next) = sole_target(&block.exit) {
                block.exit = Exit::Goto(next);
            }
        }

        // An edge from an unreachable block would keep a chain from being joined.
        self.keep_reachable();
        self.join_chains();
        self.keep_reachable();
    }

    /// For each block, where a jump to it may go instead.
    fn targets_past_empty_blocks(&self) -> Vec<Option<BlockId>> {
        let mut targets = vec![None; self.blocks.len()];
        for start in 0..self.blocks.len() {
            // Each block of the chain is its own target at first, which ends a cycle of empty
            // blocks.
            let mut chain = Vec::new();
            let mut at = BlockId::at(start);
            while targets[at.index()].is_none() {
                targets[at.index()] = Some(at);
                chain.push(at);
                let Some(next) = forwards_to(&self.blocks[at]) else {
                    break;
                };
                at = next;
            }

            let end = targets[at.index()];
            for block in chain {
                targets[block.index()] = end;
            }
        }
        targets
    }

    /// Appends to each block the successor that only it leads to.
    fn join_chains(&mut self) {
        let entries: Vec<usize> = self.predecessors().iter().map(Vec::len).collect();
        for index in 0..self.blocks.len() {
            while let Exit::Goto(next) = self.blocks[index].exit
                && entries[next.index()] == 1
                && next.index() != index
            {
                let absorbed = self.take_block(next);
                let block = &mut self.blocks[index];
                block.steps.extend(absorbed.steps);
                block.exit = absorbed.exit;
                block.span = absorbed.span;
            }
        }
    }

    /// Drops the unreachable blocks, and numbers the others depth first.
    fn keep_reachable(&mut self) {
        let mut renamed: Vec<Option<BlockId>> = vec![None; self.blocks.len()];
        let mut kept = Vec::new();
        let mut work = vec![BlockId(0)];
        while let Some(id) = work.pop() {
            if renamed[id.index()].is_none() {
                let block = self.take_block(id);
                work.extend(block.exit.successors().rev());
                renamed[id.index()] = Some(BlockId::push(&mut kept, block));
            }
        }

        for block in &mut kept {
            block
                .exit
                .retarget(|next| renamed[next.index()].unwrap_or(next));
        }
        self.blocks = kept;
    }

    /// Takes a block out, and leaves an empty one in its place.
    fn take_block(&mut self, id: BlockId) -> Block {
        let empty = Block::new(Exit::Halt, Span::default());
        mem::replace(&mut self.blocks[id], empty)
    }
}
