//! Unrolls inner loops of a few turns, such as one over a table of tasks or over the bits of a byte. Their indices
//! become constants, and a turn of the outer loop becomes a single step.
//!
//! Turns are only peeled off, which changes no run whatever their number is. Propagation then finds the rest dead.

use crate::ir::machine::Bits;
use crate::ir::{Block, BlockId, Exit, Expr, Function, Loops, Stmt, VarId};
use rustc_hash::FxHashMap;

const MOST_TURNS: usize = 8;
/// In statements and blocks, for one loop and for all.
const LARGEST_UNROLLED_LOOP: usize = 300;
const LARGEST_GROWTH: usize = 3000;

/// Returns whether there were any.
pub(super) fn unroll(function: &mut Function) -> bool {
    let loops = Loops::new(&function.blocks);
    let predecessors = function.predecessors();
    let heads: Vec<BlockId> = loops.heads().collect();

    let mut growth = 0;
    for &head in &heads {
        let body = &loops.order[loops.extent(head)];
        let is_innermost = !body[1..].iter().any(|&id| loops.is_head(id));
        let is_inner = || {
            heads
                .iter()
                .any(|&outer| outer != head && loops.contains(outer, head))
        };
        let mut entries = predecessors[head.index()].clone();
        entries.retain(|&from| !loops.contains(head, from));

        let size: usize = body
            .iter()
            .map(|&id| function.blocks[id].steps.len() + 1)
            .sum();
        if let [entry] = entries[..]
            && is_innermost
            && let Some(visits) = visits(&function.blocks, entry, body)
            && size * visits <= LARGEST_UNROLLED_LOOP.min(LARGEST_GROWTH - growth)
            && is_inner()
        {
            peel(&mut function.blocks, entry, body, visits);
            growth += size * visits;
        }
    }

    function.tidy();
    growth > 0
}

/// How often a run comes to the head, if that tests a counter which starts at a constant.
fn visits(blocks: &[Block], entry: BlockId, body: &[BlockId]) -> Option<usize> {
    let Exit::Branch(test, yes, _) = &blocks[body[0].index()].exit else {
        return None;
    };
    let [counter] = test.vars()[..] else {
        return None;
    };
    let stays_on = Bits::from(body.contains(yes));

    let statements = || {
        body.iter()
            .flat_map(|id| &blocks[id.index()].steps)
            .map(|step| &step.stmt)
    };
    // An allocation names its region, so it has to stay one statement.
    if statements().any(|stmt| matches!(stmt, Stmt::Allocate { .. })) {
        return None;
    }
    let updates: Vec<&Stmt> = statements()
        .filter(|stmt| stmt.defined() == Some(counter))
        .collect();
    let [Stmt::Assign(_, next)] = updates[..] else {
        return None;
    };

    let mut value =
        first_value(&blocks[entry.index()], counter).filter(|_| next.vars() == [counter])?;
    for visits in 1..=MOST_TURNS + 1 {
        if test.evaluate(&|_| value).0 != stays_on {
            return Some(visits);
        }
        value = next.evaluate(&|_| value).0;
    }
    None
}

fn first_value(entry: &Block, counter: VarId) -> Option<Bits> {
    let last = entry
        .steps
        .iter()
        .rfind(|step| step.stmt.defined() == Some(counter))?;
    match last.stmt {
        Stmt::Assign(_, Expr::Const(_, bits)) => Some(bits),
        _ => None,
    }
}

/// Puts so many copies of the body between the entry and the loop.
fn peel(blocks: &mut Vec<Block>, entry: BlockId, body: &[BlockId], copies: usize) {
    let head = body[0];
    let positions: FxHashMap<BlockId, usize> = body.iter().copied().zip(0..).collect();

    // From the last turn to the first.
    let mut next_turn = head;
    for _ in 0..copies {
        let base = blocks.len();
        for &id in body {
            let mut copy = blocks[id].clone();
            copy.loop_keyword = None;
            copy.exit.retarget(|next| match positions.get(&next) {
                Some(0) => next_turn,
                Some(position) => BlockId::at(base + position),
                None => next,
            });
            blocks.push(copy);
        }
        next_turn = BlockId::at(base);
    }
    blocks[entry]
        .exit
        .retarget(|next| if next == head { next_turn } else { next });
}
