//! One run of the search: it reads what its plan says, and notes how each branch went.

use super::mutate::{Plan, Tail, Values};
use crate::execute::{Coverage, Driver};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Read, SiteId};

const MOST_READS: usize = 1_500_000;

pub(super) struct Trial<'a> {
    pub values: &'a mut Values,
    pub plan: Plan,
    /// For each site, how often the run has read there.
    used: Vec<usize>,
    pub reads: Vec<Read>,
    pub coverage: Coverage,
    /// Some run has branched on an indeterminate value.
    pub has_guessed: bool,
}

impl<'a> Trial<'a> {
    pub fn new(values: &'a mut Values, branches: usize) -> Self {
        let plan = values.constant_plan(0);
        let used = vec![0; values.types.len()];
        Trial {
            values,
            plan,
            used,
            reads: Vec::new(),
            coverage: Coverage::new(branches),
            has_guessed: false,
        }
    }

    pub fn reset(&mut self) {
        self.coverage.reset();
        for read in self.reads.drain(..) {
            self.used[read.site.index()] = 0;
        }
    }

    /// What the plan says of the next read, which is at this site.
    #[inline]
    fn planned(&mut self, site: usize, ty: Ty) -> Bits {
        let used = self.used[site];
        if let Some(&value) = self.plan.opening.get(self.reads.len()) {
            return value;
        }
        if let Some(&value) = self.plan.values[site].get(used) {
            return value;
        }

        match self.plan.tails[site] {
            Tail::Constant(value) => value,
            Tail::Random(style) => self.values.draw(site, style),
            Tail::Biased {
                usual,
                rare,
                period,
            } => {
                let is_rare = self.values.random.u32(..period) == 0;
                if is_rare { rare } else { usual }
            }
            Tail::Counting(step) => ty.of_number(i128::from(step) * used as i128 + 1),
        }
    }
}

impl Driver for Trial<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let ty = *self.values.types.get(site.index())?;
        let value = self.planned(site.index(), ty) & ty.mask();

        self.used[site.index()] += 1;
        self.reads.push(Read { site, value });
        (self.reads.len() <= MOST_READS).then_some(value)
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        Some(&mut self.coverage)
    }

    fn undecided(&mut self) -> Option<bool> {
        self.has_guessed = true;
        Some(self.values.random.bool())
    }
}
