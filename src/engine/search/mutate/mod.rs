//! Where the search gets its inputs from: new values, and changes to the plans of earlier runs.

mod bytes;
mod dictionary;
mod plan;
mod texts;
mod values;

pub(super) use dictionary::Dictionary;
pub(super) use plan::{Plan, Tail};
pub(super) use texts::{Text, Texts};
pub(super) use values::Values;

use crate::ir::machine::Bits;
use bytes::Editor;
use std::ops::Range;
use values::{pick, power_of_two};

/// A number is listed as often as it should be drawn.
const CHANGES_PER_MUTATION: [usize; 7] = [1, 1, 1, 2, 2, 3, 6];
/// So many of a site's last reads count as late.
const LATE_READS: usize = 3;
const SMALL_STEPS: Range<i128> = 1..5;
/// How rarely a new tail takes the place of all the site's values.
const WHOLE_SITE_ONE_IN: u8 = 3;
/// Where a length counts a string, only one mutation in so many is about numbers.
const NUMBERS_ONE_IN: u8 = 5;

impl Values {
    /// `compared` has operands that the run compared and found different. Bytes may come from `donor`.
    pub fn mutate(&mut self, plan: &mut Plan, compared: &[(u64, u64)], donor: &Plan) {
        let changes = pick(&mut self.random, &CHANGES_PER_MUTATION);
        self.texts.find(plan, &mut self.scratch.texts);

        let text = self.random.choice(&self.scratch.texts).cloned();
        let numbers_one_in = |text: &Text| if text.is_counted() { NUMBERS_ONE_IN } else { 2 };
        match text.filter(|text| self.random.u8(..numbers_one_in(text)) > 0) {
            Some(text) => self.mutate_text(plan, &text, changes, compared, donor),
            None => self.mutate_numbers(plan, changes, compared),
        }
    }

    fn mutate_text(
        &mut self,
        plan: &mut Plan,
        text: &Text,
        changes: usize,
        compared: &[(u64, u64)],
        donor: &Plan,
    ) {
        let scratch = &mut self.scratch;
        text.read(plan, &mut scratch.bytes);
        self.texts.find(donor, &mut scratch.texts);
        if let Some(other) = self.random.choice(&scratch.texts) {
            other.read(donor, &mut scratch.donor);
        }

        let mut editor = Editor {
            random: &mut self.random,
            dictionary: &self.dictionary,
            compared,
            donor: &scratch.donor,
        };
        for _ in 0..changes {
            editor.change(&mut scratch.bytes);
        }
        text.write(plan, &scratch.bytes);
    }

    fn mutate_numbers(&mut self, plan: &mut Plan, changes: usize, compared: &[(u64, u64)]) {
        let mut sites = std::mem::take(&mut self.scratch.sites);
        sites.clear();
        sites.extend(plan.sites_with_values());

        for _ in 0..changes {
            // An earlier change may have taken the site's values away.
            if let Some(&site) = self.random.choice(&sites)
                && !plan.values[site].is_empty()
            {
                self.change(plan, site, &sites, compared);
            }
        }
        self.scratch.sites = sites;
    }

    /// Makes one change at a site that has values. A value may be copied from any of `sites`.
    fn change(&mut self, plan: &mut Plan, site: usize, sites: &[usize], compared: &[(u64, u64)]) {
        let ty = self.types[site];
        let at = self.position(plan.values[site].len());
        let old = plan.values[site][at];
        let (left, right) = self.random.choice(compared).copied().unwrap_or_default();
        let direction = if self.random.bool() { 1 } else { -1 };
        let moved = |distance: i128| ty.wrap((old as i128).wrapping_add(direction * distance));

        // The width of an arm's range is its weight.
        let new = match self.random.u8(..16) {
            0 | 1 => moved(self.random.i128(SMALL_STEPS)),
            2 => moved(power_of_two(&mut self.random, ty)),
            3 => old ^ (1 << self.random.u32(..ty.bits())),
            4 | 5 => moved(i128::from(left.wrapping_sub(right) as i64)),
            6 => {
                let operand = if direction > 0 { left } else { right };
                ty.of_number(i128::from(operand as i64))
            }
            7 => match self.listed_number(plan, sites) {
                Some(number) => ty.of_number(number),
                None => old,
            },
            8..=10 => return self.replace_tail(plan, site, at, old),
            11 => return self.repeat_or_remove(&mut plan.values[site], at),
            _ => self.any(site),
        };
        plan.values[site][at] = self.affordable(site, new);
    }

    /// Late reads matter most where a run has made progress.
    fn position(&mut self, length: usize) -> usize {
        if self.random.bool() {
            self.random.usize(..length)
        } else {
            length - 1 - self.random.usize(..length.min(LATE_READS))
        }
    }

    /// A number that the plan lists for one of the sites.
    fn listed_number(&mut self, plan: &Plan, sites: &[usize]) -> Option<i128> {
        let site = *self.random.choice(sites)?;
        let value = *self.random.choice(&plan.values[site])?;
        Some(self.types[site].number(value))
    }

    /// Drops the site's values after `at`, or all, and goes on with a new tail or repeats `old`.
    fn replace_tail(&mut self, plan: &mut Plan, site: usize, at: usize, old: Bits) {
        let drops_all = self.random.u8(..WHOLE_SITE_ONE_IN) == 0;
        let kept = if drops_all { 0 } else { at + 1 };
        plan.values[site].truncate(kept);

        plan.tails[site] = if self.random.bool() {
            self.tail(site)
        } else {
            Tail::Constant(old)
        };
    }

    fn repeat_or_remove(&mut self, values: &mut Vec<Bits>, at: usize) {
        if self.random.bool() {
            values.insert(at, values[at]);
        } else {
            values.remove(at);
        }
    }
}
