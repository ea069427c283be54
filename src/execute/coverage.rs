//! How each branch went in one run, and how close it came to going the other way.
//!
//! Compiled code updates this in place, which is why its layout is fixed.

use crate::ir::machine::{Bits, Ty};

/// The gap of a branch that the run has not come to. Every real gap is less.
pub(super) const UNREACHED: u64 = u64::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub(crate) struct Seen {
    /// How often the jump was not taken, and how often taken.
    pub counts: [u64; 2],
    /// The least distance between the operands.
    pub gap: u64,
    /// Where they first had that distance.
    pub operands: [u64; 2],
}

impl Seen {
    const NEVER: Seen = Seen {
        counts: [0, 0],
        gap: UNREACHED,
        operands: [0, 0],
    };
}

/// The signed distance between two floats, counted in floats.
pub(super) fn float_distance(ty: Ty, x: Bits, y: Bits) -> i64 {
    (ty.ordinal(x) as i64).saturating_sub(ty.ordinal(y) as i64)
}

/// Branches are known by their numbers in the [`Code`](super::Code). Those that only ask whether a
/// value is initialised are left out.
#[derive(Clone, Default)]
pub(crate) struct Coverage {
    pub(super) seen: Vec<Seen>,
    /// It has room for every branch and one more, so that compiled code can write before it knows
    /// whether a visit is the first.
    pub(super) touched: Vec<u32>,
    pub(super) touched_count: usize,
}

impl Coverage {
    pub fn new(branches: usize) -> Self {
        Coverage {
            seen: vec![Seen::NEVER; branches],
            touched: vec![0; branches + 1],
            touched_count: 0,
        }
    }

    pub fn reset(&mut self) {
        for &number in &self.touched[..self.touched_count] {
            self.seen[number as usize] = Seen::NEVER;
        }
        self.touched_count = 0;
    }

    /// The branches to which the run has come, in the order of their first visits.
    pub fn touched(&self) -> &[u32] {
        &self.touched[..self.touched_count]
    }

    pub fn seen(&self, branch: usize) -> &Seen {
        &self.seen[branch]
    }

    /// The operands where they were closest, if the run came to the branch.
    pub fn operands(&self, branch: usize) -> Option<(u64, u64)> {
        let seen = &self.seen[branch];
        (seen.gap != UNREACHED).then_some(seen.operands.into())
    }

    #[inline(always)]
    pub(super) fn note(&mut self, number: u32, taken: bool, left: u64, right: u64) {
        let seen = &mut self.seen[number as usize];
        seen.counts[usize::from(taken)] += 1;

        let gap = (left.wrapping_sub(right) as i64).unsigned_abs();
        if gap < seen.gap {
            if seen.gap == UNREACHED {
                self.touched[self.touched_count] = number;
                self.touched_count += 1;
            }
            seen.gap = gap;
            seen.operands = [left, right];
        }
    }
}
