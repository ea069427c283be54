//! Divides code into regions, each of which is compiled by itself once it is hot.
//!
//! A region is entered only at its *head*, and has no cycle but through its head. So it can be
//! translated in one pass, and its steps from head to head are bounded. Heads are the starts of
//! functions and of loops, the places after calls, and the blocks that two regions lead to.

use crate::execute::code::{Code, Kind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// In ops. It bounds the time that one compilation takes.
const LARGEST_REGION: usize = 400;

#[derive(Clone)]
pub(super) struct Block {
    pub ops: Range<usize>,
    /// It leads back to the head without leaving the region.
    pub is_in_loop: bool,
}

pub(super) struct Region {
    pub function: usize,
    /// Each comes after all that lead to it, but for the first.
    pub blocks: Vec<Block>,
    /// In ops.
    pub size: usize,
}

impl Region {
    pub fn head(&self) -> usize {
        self.blocks[0].ops.start
    }

    pub fn loops(&self) -> bool {
        self.blocks[0].is_in_loop
    }

    /// No way from the head makes more jumps, calls and returns before it comes to a head.
    pub fn most_steps(&self) -> usize {
        self.blocks.len()
    }

    fn mark_loop(&mut self, code: &Code) {
        let mut in_loop = FxHashSet::from_iter([self.head()]);
        for block in self.blocks.iter_mut().rev() {
            let mut onward = successors(code, &block.ops).into_iter();
            let calls = code.ops[block.ops.end - 1].kind == Kind::Call;
            block.is_in_loop = !calls && onward.any(|next| in_loop.contains(&next));
            if block.is_in_loop {
                in_loop.insert(block.ops.start);
            }
        }
    }
}

fn is_final(kind: Kind) -> bool {
    matches!(kind, Kind::Error(_) | Kind::Halt | Kind::Unsupported)
}

/// Whether a run that comes to this op ends with nothing more to do. No region holds such an op.
pub(super) fn ends_run(code: &Code, at: usize) -> bool {
    let op = code.ops[at];
    is_final(op.kind) || op.kind == Kind::Jump && is_final(code.ops[op.d as usize].kind)
}

/// The ops of the same function that may come after a block.
fn successors(code: &Code, block: &Range<usize>) -> SmallVec<[usize; 2]> {
    let last = code.ops[block.end - 1];
    let mut all = match last.kind {
        Kind::Jump => smallvec![last.d as usize],
        Kind::Return(_) => smallvec![],
        kind if is_final(kind) => smallvec![],
        kind if kind.is_branch() => smallvec![last.d as usize, block.end],
        _ => smallvec![block.end],
    };
    all.retain(|&mut next: &mut usize| !ends_run(code, next));
    all
}

/// For each op, and for the end, whether a block starts there.
fn block_starts(code: &Code) -> Vec<bool> {
    let mut is_start = vec![false; code.ops.len() + 1];
    let mut length = 0;
    for (at, op) in code.ops.iter().enumerate() {
        let jumps = op.kind == Kind::Jump || op.kind.is_branch();
        if jumps {
            is_start[op.d as usize] = true;
        }

        length += 1;
        let is_long =
            length >= LARGEST_REGION && code.statements.get(at + 1) == Some(&(at as u32 + 1));
        if jumps || is_long || is_final(op.kind) || matches!(op.kind, Kind::Call | Kind::Return(_))
        {
            is_start[at + 1] = true;
            length = 0;
        }
    }
    is_start
}

/// The blocks that a function can come to, in reverse postorder. It clears `is_unvisited` for them.
fn blocks_from(
    code: &Code,
    entry: usize,
    is_start: &[bool],
    is_unvisited: &mut [bool],
) -> Vec<Block> {
    let open = |start: usize| {
        let length = is_start[start + 1..].iter().take_while(|&&is| !is).count();
        let ops = start..start + 1 + length;
        (successors(code, &ops), ops)
    };

    let mut order = Vec::new();
    let mut path = vec![open(entry)];
    is_unvisited[entry] = false;
    while let Some((onward, ops)) = path.last_mut() {
        match onward.pop() {
            Some(next) if std::mem::take(&mut is_unvisited[next]) => path.push(open(next)),
            Some(_) => {}
            None => {
                order.push(Block {
                    ops: ops.clone(),
                    is_in_loop: false,
                });
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// Gives each block to the region of those that lead to it, if that is one region and has room.
fn group(code: &Code, function: usize, blocks: Vec<Block>, largest: usize) -> Vec<Region> {
    let position: FxHashMap<usize, usize> = (blocks.iter().map(|block| block.ops.start))
        .zip(0..)
        .collect();
    let mut is_head = vec![false; blocks.len()];
    for (index, block) in blocks.iter().enumerate() {
        let calls = code.ops[block.ops.end - 1].kind == Kind::Call;
        for next in successors(code, &block.ops) {
            is_head[position[&next]] |= calls || position[&next] <= index;
        }
    }

    let mut regions: Vec<Region> = Vec::new();
    let mut reached_from: Vec<Option<usize>> = vec![None; blocks.len()];
    for (index, block) in blocks.into_iter().enumerate() {
        let fits = |&region: &usize| regions[region].size + block.ops.len() <= largest;
        let inherited = reached_from[index].filter(|_| !is_head[index]).filter(fits);
        let own = inherited.unwrap_or(regions.len());
        if inherited.is_none() {
            regions.push(Region {
                function,
                blocks: Vec::new(),
                size: 0,
            });
        }

        for next in successors(code, &block.ops) {
            let next = position[&next];
            is_head[next] |= reached_from[next]
                .replace(own)
                .is_some_and(|other| other != own);
        }
        regions[own].size += block.ops.len();
        regions[own].blocks.push(block);
    }

    for region in &mut regions {
        region.mark_loop(code);
    }
    regions
}

pub(super) fn divide(code: &Code) -> Vec<Region> {
    let is_start = block_starts(code);
    let mut is_unvisited = vec![true; code.ops.len()];
    let mut regions = Vec::new();

    for (function, routine) in code.routines.iter().enumerate() {
        let entry = routine.entry as usize;
        let end = code
            .routines
            .get(function + 1)
            .map_or(code.ops.len(), |next| next.entry as usize);
        if entry == end || ends_run(code, entry) {
            continue;
        }
        let blocks = blocks_from(code, entry, &is_start, &mut is_unvisited);

        // A loop goes before what follows it, so that it is not the loop that finds no room.
        let mut reordered = Vec::new();
        for mut region in group(code, function, blocks, usize::MAX) {
            region.blocks.sort_by_key(|block| !block.is_in_loop);
            reordered.extend(region.blocks);
        }
        regions.extend(group(code, function, reordered, LARGEST_REGION));
    }
    regions
}
