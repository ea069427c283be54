//! The loops of a control-flow graph, nested by recursive strongly connected components, and an
//! order that keeps each loop together (Bourdoncle's weak topological order).
//!
//! Every cycle passes through a head, and every edge that goes backward in the order ends in one,
//! also where `goto` gives a loop several entries.

use super::{Block, BlockId};
use std::ops::Range;

pub(crate) struct Loops {
    /// The reachable blocks. A loop is its head followed by its other blocks.
    pub order: Vec<BlockId>,
    /// Each block's index in `order`; `usize::MAX` if it is unreachable.
    position: Vec<usize>,
    /// For a head, the index in `order` just past its loop.
    end: Vec<Option<usize>>,
}

enum Work {
    /// Put these blocks into the order, starting with the first.
    Component(Vec<BlockId>),
    /// The loop of this head is complete.
    Close(BlockId),
}

impl Loops {
    pub fn new(blocks: &[Block]) -> Loops {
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

        let outermost = finder.find([BlockId(0)]);
        let mut work: Vec<Work> = outermost.into_iter().map(Work::Component).collect();
        while let Some(item) = work.pop() {
            let members = match item {
                Work::Component(members) => members,
                Work::Close(head) => {
                    loops.end[head.index()] = Some(loops.order.len());
                    continue;
                }
            };

            let head = members[0];
            loops.position[head.index()] = loops.order.len();
            loops.order.push(head);

            let exit = &blocks[head.index()].exit;
            let is_loop = members.len() > 1 || exit.successors().any(|next| next == head);
            if is_loop {
                // Without its head, the loop falls into components again.
                for member in &members[1..] {
                    finder.number[member.index()] = UNSEEN;
                }
                let inner = finder.find(exit.successors().rev());
                work.push(Work::Close(head));
                work.extend(inner.into_iter().map(Work::Component));
            }
        }
        loops
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.position[block.index()]
    }

    pub fn is_in_loop(&self, block: BlockId) -> bool {
        self.heads().any(|head| self.contains(head, block))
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
    pub fn extent(&self, block: BlockId) -> Range<usize> {
        let start = self.position(block);
        let end = self.end[block.index()].unwrap_or(start.saturating_add(1));
        start..end
    }

    pub fn contains(&self, head: BlockId, block: BlockId) -> bool {
        self.extent(head).contains(&self.position(block))
    }

    /// Splits a range of positions into its single blocks and outermost loops.
    pub fn parts(&self, range: Range<usize>) -> Vec<BlockId> {
        let mut parts = Vec::new();
        let mut at = range.start;
        while at < range.end {
            let first = self.order[at];
            parts.push(first);
            at = self.extent(first).end;
        }
        parts
    }
}

const UNSEEN: usize = usize::MAX;
const DONE: usize = usize::MAX - 1;

/// Gabow's path-based algorithm, without recursion, over the blocks that are marked unseen.
struct Components<'a> {
    blocks: &'a [Block],
    /// For each block, its place on the stack of open blocks, or `UNSEEN` or `DONE`.
    number: Vec<usize>,
}

enum Visit {
    Enter(BlockId),
    Leave(BlockId),
}

impl Components<'_> {
    /// The components in reverse topological order, each starting with the block by which it was
    /// entered.
    fn find(&mut self, roots: impl IntoIterator<Item = BlockId>) -> Vec<Vec<BlockId>> {
        let mut found = Vec::new();
        // The blocks that are in no component yet, and the places among them where one may start.
        let mut open: Vec<BlockId> = Vec::new();
        let mut boundaries = Vec::new();

        let mut visits: Vec<Visit> = roots.into_iter().map(Visit::Enter).collect();
        while let Some(visit) = visits.pop() {
            match visit {
                Visit::Enter(block) => match self.number[block.index()] {
                    UNSEEN => {
                        self.number[block.index()] = open.len();
                        boundaries.push(open.len());
                        open.push(block);

                        let successors = self.blocks[block.index()].exit.successors();
                        visits.push(Visit::Leave(block));
                        visits.extend(successors.map(Visit::Enter));
                    }
                    DONE => {}
                    // An edge to an open block closes a cycle, within which no component starts.
                    number => while boundaries.pop_if(|last| *last > number).is_some() {},
                },
                Visit::Leave(block) => {
                    let number = self.number[block.index()];
                    if boundaries.pop_if(|last| *last == number).is_some() {
                        let members = open.split_off(number);
                        for member in &members {
                            self.number[member.index()] = DONE;
                        }
                        found.push(members);
                    }
                }
            }
        }
        found
    }
}
