//! Widens sets of numbers, up to the constants with which the program compares.

use crate::ir::machine::Ty;
use crate::ir::{Block, Exit, Expr, Function, Program};
use crate::model::heaps::{Content, Graph, Home, Node, Ranges, Value};
use std::collections::BTreeSet;

/// A set with at most so many members is not widened.
const SMALL_SET: usize = 4;
/// Of the constants, those nearest to zero are used.
const MOST_THRESHOLDS: usize = 36;
/// A length that shrinks is kept exactly from here down.
const LONGEST_MINIMUM: i128 = 3;

/// What a number is used as.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Scalar(Ty),
    Length,
}

pub(super) struct Widening {
    thresholds: BTreeSet<i128>,
}

/// A check of an access compares with a size, which is of no use as a bound.
fn checks_access(block: &Block, function: &Function, program: &Program) -> bool {
    block
        .exit
        .successors()
        .any(|next| match function.blocks[next].exit {
            Exit::Error(error) => program.errors[error].kind.is_about_memory(),
            _ => false,
        })
}

impl Widening {
    pub fn new(program: &Program) -> Widening {
        let mut constants = vec![0];
        let mut note = |node: &Expr| {
            if let Expr::Binary(_, op, _) = node
                && op.is_comparison()
            {
                for constant in node.children().filter_map(Expr::as_number) {
                    constants.extend([-1, 0, 1].map(|step| constant.saturating_add(step)));
                }
            }
        };
        for function in &program.functions {
            for block in &function.blocks {
                if !checks_access(block, function, program) {
                    block.expressions().for_each(|expr| expr.walk(&mut note));
                }
            }
        }

        constants.sort_unstable_by_key(|&constant| (constant.unsigned_abs(), constant));
        constants.dedup();
        Widening {
            thresholds: constants.into_iter().take(MOST_THRESHOLDS).collect(),
        }
    }

    /// A superset of `joined`, which in turn is one of `old`.
    pub fn widen(&self, old: &Ranges, joined: &Ranges, role: Role) -> Ranges {
        match role {
            _ if old == joined => old.clone(),
            Role::Length => widen_length(old, joined),
            Role::Scalar(_) if joined.members(SMALL_SET).is_some() => joined.clone(),
            Role::Scalar(ty) => self.widen_scalar(old, joined, ty),
        }
    }

    fn widen_scalar(&self, old: &Ranges, joined: &Ranges, ty: Ty) -> Ranges {
        let limits = Ranges::of_type(ty);
        let lower = |low: i128| {
            let below = self.thresholds.range(..=low).next_back().copied();
            below.unwrap_or(i128::MIN).max(limits.low()).min(low)
        };
        let raise = |high: i128| {
            let above = self.thresholds.range(high..).next().copied();
            above.unwrap_or(i128::MAX).min(limits.high()).max(high)
        };

        let mut pieces = joined.pieces().to_vec();
        for (low, high) in &mut pieces {
            // A new piece grows only away from the old ones.
            if *low < old.low() || (*low < old.high() && !old.includes(&Ranges::point(*low))) {
                *low = lower(*low);
            }
            if *high > old.high() || (*high > old.low() && !old.includes(&Ranges::point(*high))) {
                *high = raise(*high);
            }
        }
        if pieces.len() > old.pieces().len() && joined.high() > old.high() {
            pieces.push((old.high(), joined.high()));
        }
        if pieces.len() > old.pieces().len() && joined.low() < old.low() {
            pieces.push((joined.low(), old.low()));
        }
        Ranges::covering(pieces)
    }
}

fn widen_length(old: &Ranges, joined: &Ranges) -> Ranges {
    let mut low = joined.low();
    if low < old.low() {
        low = low.min(LONGEST_MINIMUM);
    }

    if joined.high() > old.high() {
        Ranges::at_least(low)
    } else {
        Ranges::new(low, old.high())
    }
}

/// Forgets the lengths of segments, and of the numbers in blocks all but those with few values.
/// What is given up at once need not be widened in steps, each of which costs a pass over a loop.
pub(super) fn blur(graph: &mut Graph) {
    for node in 0..graph.nodes.len() {
        let mut blurred = graph.nodes[node].clone();
        match &mut blurred {
            // A single element may be the only one that points to a block, which many could not.
            Node::Segment(segment) if !segment.shared.is_empty() && segment.is_single() => {}
            Node::Segment(segment) => segment.length = graph.fresh(Ranges::at_least(1)),
            Node::Region(region) if region.home == Home::Heap => {
                for cell in region.cells.all().to_vec() {
                    if let Content::Scalar(ty, Value::Number(number)) = cell.content
                        && graph.ranges(number).members(SMALL_SET).is_none()
                    {
                        let any = Value::Number(graph.fresh(Ranges::of_type(ty)));
                        region.cells.write(cell.offset, ty, any);
                    }
                }
            }
            Node::Region(_) => {}
        }
        graph.nodes[node] = blurred;
    }
}
