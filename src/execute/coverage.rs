//! How each branch went in one run, and how close it came to going the other way.
//!
//! Compiled code updates this in place, which is why its layout is fixed.

/// The gap of a branch that the run has not come to. Every real gap is less.
const UNREACHED: u64 = u64::MAX;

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

/// Branches are known by their numbers in the [`Code`](super::Code).
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Coverage {
    seen: Vec<Seen>,
    touched: Vec<u32>,
}

impl Coverage {
    pub fn new(branches: usize) -> Self {
        Coverage {
            seen: vec![Seen::NEVER; branches],
            touched: Vec::new(),
        }
    }

    pub fn reset(&mut self) {
        for number in self.touched.drain(..) {
            self.seen[number as usize] = Seen::NEVER;
        }
    }

    /// The branches to which the run has come, in the order of their first visits.
    pub fn touched(&self) -> &[u32] {
        &self.touched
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
                self.touched.push(number);
            }
            seen.gap = gap;
            seen.operands = [left, right];
        }
    }
}
