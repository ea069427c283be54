//! The shape of a control-flow graph: its loops, nested by recursive strongly connected components, and an order that
//! keeps each loop together (Bourdoncle's weak topological order).
//!
//! Every cycle passes through a head, and every edge that goes backward in the order ends in one, also where `goto`
//! gives a loop several entries.

use super::{Block, BlockId, Exit, Expr, Function};

pub(crate) struct Loops {
    /// The reachable blocks. A loop is its head followed by its other blocks.
    pub order: Vec<BlockId>,
    /// Each block's index in `order`; `usize::MAX` if it is unreachable.
    position: Vec<usize>,
    /// For a head, the index in `order` just past its loop.
    end: Vec<Option<usize>>,
}

impl Loops {
    pub fn new(blocks: &[Block]) -> Loops {
        enum Work {
            Component(Vec<BlockId>),
            Close(BlockId),
        }
        let count = blocks.len();
        let mut loops = Loops {
            order: Vec::new(),
            position: vec![usize::MAX; count],
            end: vec![None; count],
        };
        let mut finder = Components {
            blocks,
            number: vec![UNSEEN; count],
        };
        let mut work: Vec<Work> = finder
            .find([BlockId(0)])
            .into_iter()
            .map(Work::Component)
            .collect();
        while let Some(item) = work.pop() {
            match item {
                Work::Close(head) => loops.end[head.index()] = Some(loops.order.len()),
                Work::Component(members) => {
                    let head = members[0];
                    loops.position[head.index()] = loops.order.len();
                    loops.order.push(head);
                    let successors = || blocks[head.index()].exit.successors();
                    if members.len() > 1 || successors().any(|next| next == head) {
                        members[1..]
                            .iter()
                            .for_each(|member| finder.number[member.index()] = UNSEEN);
                        work.push(Work::Close(head));
                        work.extend(
                            finder
                                .find(successors().rev())
                                .into_iter()
                                .map(Work::Component),
                        );
                    }
                }
            }
        }
        loops
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.position[block.index()]
    }

    pub fn is_head(&self, block: BlockId) -> bool {
        self.end[block.index()].is_some()
    }

    pub fn heads(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.order
            .iter()
            .copied()
            .filter(|&block| self.is_head(block))
    }

    /// The positions of a head's loop; for another block, its own position.
    pub fn extent(&self, block: BlockId) -> std::ops::Range<usize> {
        self.position(block)
            ..self.end[block.index()].unwrap_or(self.position(block).saturating_add(1))
    }

    pub fn contains(&self, head: BlockId, block: BlockId) -> bool {
        self.extent(head).contains(&self.position(block))
    }

    /// Splits a range of positions into its single blocks and outermost loops.
    pub fn parts(&self, range: std::ops::Range<usize>) -> Vec<BlockId> {
        let (mut parts, mut at) = (Vec::new(), range.start);
        while at < range.end {
            parts.push(self.order[at]);
            at = self.extent(self.order[at]).end;
        }
        parts
    }
}

const UNSEEN: usize = usize::MAX;
const DONE: usize = usize::MAX - 1;

/// Gabow's path-based algorithm, without recursion, over the blocks that are marked unseen.
struct Components<'a> {
    blocks: &'a [Block],
    number: Vec<usize>,
}

impl Components<'_> {
    /// The components in reverse topological order, each starting with the block by which it was entered.
    fn find(&mut self, roots: impl IntoIterator<Item = BlockId>) -> Vec<Vec<BlockId>> {
        let (mut found, mut open, mut boundaries) = (Vec::new(), Vec::<BlockId>::new(), Vec::new());
        let mut path: Vec<(BlockId, bool)> = roots.into_iter().map(|root| (root, false)).collect();
        while let Some((block, leaving)) = path.pop() {
            let number = self.number[block.index()];
            if leaving {
                if boundaries.pop_if(|last| *last == number).is_some() {
                    let members = open.split_off(number);
                    members
                        .iter()
                        .for_each(|member| self.number[member.index()] = DONE);
                    found.push(members);
                }
            } else if number == UNSEEN {
                self.number[block.index()] = open.len();
                boundaries.push(open.len());
                open.push(block);
                path.push((block, true));
                path.extend(
                    self.blocks[block.index()]
                        .exit
                        .successors()
                        .map(|next| (next, false)),
                );
            } else if number != DONE {
                while boundaries.pop_if(|last| *last > number).is_some() {}
            }
        }
        found
    }
}

impl Function {
    pub fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            block
                .exit
                .successors()
                .for_each(|next| predecessors[next.index()].push(BlockId::at(index)));
        }
        predecessors
    }

    /// Marks the blocks from which one that satisfies `goal` can be reached.
    pub fn reaching(&self, goal: impl Fn(&Block) -> bool) -> Vec<bool> {
        let predecessors = self.predecessors();
        let mut marked: Vec<bool> = self.blocks.iter().map(goal).collect();
        let mut work: Vec<usize> = (0..marked.len()).filter(|&index| marked[index]).collect();
        while let Some(index) = work.pop() {
            for before in &predecessors[index] {
                if !std::mem::replace(&mut marked[before.index()], true) {
                    work.push(before.index());
                }
            }
        }
        marked
    }

    /// Skips empty blocks, joins straight chains and drops what is unreachable. The entry stays without predecessors.
    pub fn tidy(&mut self) {
        let count = self.blocks.len();
        let mut target: Vec<Option<BlockId>> = vec![None; count];
        for start in 0..count {
            let (mut chain, mut at) = (Vec::new(), BlockId::at(start));
            while target[at.index()].is_none() {
                target[at.index()] = Some(at);
                chain.push(at);
                match self.blocks[at] {
                    Block {
                        exit: Exit::Goto(next),
                        ref steps,
                        loop_keyword: None,
                        ..
                    } if steps.is_empty() => at = next,
                    _ => break,
                }
            }
            let end = target[at.index()];
            chain.iter().for_each(|block| target[block.index()] = end);
        }
        for block in &mut self.blocks {
            block
                .exit
                .retarget(|next| target[next.index()].unwrap_or(next));
            match block.exit {
                Exit::Branch(Expr::Const(_, value), yes, no) => {
                    block.exit = Exit::Goto(if value == 1 { yes } else { no })
                }
                Exit::Branch(ref condition, yes, no) if yes == no && !condition.may_fault() => {
                    block.exit = Exit::Goto(yes)
                }
                _ => {}
            }
        }
        self.keep_reachable();
        let entries: Vec<usize> = self.predecessors().iter().map(Vec::len).collect();
        for index in 0..self.blocks.len() {
            while let Exit::Goto(next) = self.blocks[index].exit
                && entries[next.index()] == 1
                && next.index() != index
            {
                let absorbed = std::mem::replace(
                    &mut self.blocks[next],
                    Block::new(Exit::Halt, Default::default()),
                );
                let block = &mut self.blocks[index];
                block.steps.extend(absorbed.steps);
                (block.exit, block.span) = (absorbed.exit, absorbed.span);
            }
        }
        self.keep_reachable();
    }

    fn keep_reachable(&mut self) {
        let mut renamed: Vec<Option<BlockId>> = vec![None; self.blocks.len()];
        let (mut kept, mut work) = (Vec::new(), vec![BlockId(0)]);
        while let Some(id) = work.pop() {
            if renamed[id.index()].is_none() {
                let block = std::mem::replace(
                    &mut self.blocks[id],
                    Block::new(Exit::Halt, Default::default()),
                );
                work.extend(block.exit.successors().rev());
                renamed[id.index()] = Some(BlockId::push(&mut kept, block));
            }
        }
        kept.iter_mut().for_each(|block| {
            block
                .exit
                .retarget(|next| renamed[next.index()].unwrap_or(next))
        });
        self.blocks = kept;
    }
}
