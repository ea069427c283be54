//! One run of the search: it reads what its plan says, and notes how each branch went.

use super::mutate::{Plan, Tail, Values};
use crate::execute::Driver;
use crate::ir::machine::Bits;
use crate::ir::{Read, SiteId};

const MOST_READS: usize = 1_500_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    pub counts: [u32; 2],
    /// The least distance between the operands.
    pub gap: u64,
    pub operands: (u64, u64),
}

pub(super) struct Trial<'a> {
    pub values: &'a mut Values,
    pub plan: Plan,
    used: Vec<usize>,
    pub reads: Vec<Read>,
    pub seen: Vec<Seen>,
    pub touched: Vec<u32>,
}

impl<'a> Trial<'a> {
    pub fn new(values: &'a mut Values, branches: usize) -> Self {
        let (plan, used) = (values.constant_plan(0), vec![0; values.types.len()]);
        Trial {
            values,
            plan,
            used,
            reads: Vec::new(),
            seen: vec![Seen::default(); branches],
            touched: Vec::new(),
        }
    }

    pub fn reset(&mut self) {
        self.touched
            .drain(..)
            .for_each(|number| self.seen[number as usize].counts = [0, 0]);
        self.reads
            .drain(..)
            .for_each(|read| self.used[read.site.index()] = 0);
    }

    /// The operands where they were closest, if the run came to the branch.
    pub fn operands(&self, branch: usize) -> Option<(u64, u64)> {
        Some(&self.seen[branch])
            .filter(|seen| seen.counts != [0, 0])
            .map(|seen| seen.operands)
    }
}

impl Driver for Trial<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let (index, ty) = (site.index(), *self.values.types.get(site.index())?);
        let listed = self.plan.values[index].get(self.used[index]).copied();
        let value = self
            .plan
            .opening
            .get(self.reads.len())
            .copied()
            .or(listed)
            .unwrap_or_else(|| match self.plan.tails[index] {
                Tail::Constant(value) => value,
                Tail::Random(style) => self.values.draw(index, style),
                Tail::Biased(usual, rare, period) => {
                    if self.values.random.u32(..period) == 0 {
                        rare
                    } else {
                        usual
                    }
                }
                Tail::Counting(step) => {
                    ty.of_number(i128::from(step) * self.used[index] as i128 + 1)
                }
            });
        self.used[index] += 1;
        self.reads.push(Read {
            site,
            value: value & ty.mask(),
        });
        (self.reads.len() <= MOST_READS).then_some(value & ty.mask())
    }

    #[inline(always)]
    fn branch(&mut self, number: u32, taken: bool, left: u64, right: u64) {
        let (seen, gap) = (
            &mut self.seen[number as usize],
            (left.wrapping_sub(right) as i64).unsigned_abs(),
        );
        let is_first = seen.counts == [0, 0];
        if is_first {
            self.touched.push(number);
        }
        seen.counts[usize::from(taken)] += 1;
        if is_first || gap < seen.gap {
            (seen.gap, seen.operands) = (gap, (left, right));
        }
    }

    fn undecided(&mut self) -> Option<bool> {
        Some(self.values.random.bool())
    }
}
