//! The inputs of one run, in the order in which it reads them, with repetition folded.

use super::SiteId;
use crate::ir::machine::Bits;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Read {
    pub site: SiteId,
    pub value: Bits,
}

/// Groups of reads, each with the number of times that it is repeated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Script {
    pub groups: Vec<(Vec<Read>, u128)>,
}

/// The longest repeated group that [`Script::fold`] looks for.
const LONGEST_PERIOD: usize = 24;
/// A group is folded only if it comes at least so many times in a row.
const FEWEST_REPEATS: usize = 4;

/// A group of `period` reads that comes `times` times in a row.
struct Repetition {
    period: usize,
    times: usize,
}

impl Repetition {
    /// The one that covers most of the start of the reads, which may be just the first read.
    fn at_start(reads: &[Read]) -> Repetition {
        let mut best = Repetition {
            period: 1,
            times: 1,
        };
        for period in 1..=LONGEST_PERIOD.min(reads.len() / 2) {
            let shifted = reads[period..].iter().zip(reads);
            let matching = shifted.take_while(|(a, b)| a == b).count();
            let found = Repetition {
                period,
                times: 1 + matching / period,
            };
            if found.times >= FEWEST_REPEATS && found.length() > best.length() {
                best = found;
            }
        }
        best
    }

    fn length(&self) -> usize {
        self.period * self.times
    }
}

impl Script {
    /// A group that is repeated so often is the last, and goes on for as long as the run does.
    pub const FOR_EVER: u128 = u128::MAX;

    /// Folds a plain list.
    pub fn fold(reads: &[Read]) -> Script {
        let mut script = Script::default();
        let mut rest = reads;
        while !rest.is_empty() {
            let repetition = Repetition::at_start(rest);
            script.push(&rest[..repetition.period], repetition.times as u128);
            rest = &rest[repetition.length()..];
        }
        script
    }

    /// The same, but the reads from one on are repeated for ever.
    pub fn lasso(reads: &[Read], first_of_cycle: usize) -> Script {
        let mut script = Script::fold(&reads[..first_of_cycle]);
        if first_of_cycle < reads.len() {
            script
                .groups
                .push((reads[first_of_cycle..].to_vec(), Script::FOR_EVER));
        }
        script
    }

    pub fn push(&mut self, reads: &[Read], times: u128) {
        if reads.is_empty() || times == 0 {
            return;
        }

        match self.groups.last_mut() {
            Some((last, 1)) if times == 1 => last.extend_from_slice(reads),
            Some((last, count)) if last == reads => *count = count.saturating_add(times),
            _ => self.groups.push((reads.to_vec(), times)),
        }
    }

    pub fn len(&self) -> u128 {
        let mut total: u128 = 0;
        for (reads, times) in &self.groups {
            total = total.saturating_add(times.saturating_mul(reads.len() as u128));
        }
        total
    }

    /// In the order of reading.
    pub fn values(&self) -> Vec<Bits> {
        self.reads().map(|read| read.value).collect()
    }

    pub fn reads(&self) -> impl Iterator<Item = Read> {
        self.groups
            .iter()
            .flat_map(|(reads, times)| (0..*times).flat_map(move |_| reads.iter().copied()))
    }

    /// Those that it reads from.
    pub fn sites(&self) -> BTreeSet<SiteId> {
        let reads = self.groups.iter().flat_map(|(reads, _)| reads);
        reads.map(|read| read.site).collect()
    }

    /// The reads that `keep` accepts, in their order.
    pub fn filter(&self, keep: impl Fn(Read) -> bool) -> Script {
        let mut kept = Script::default();
        for (reads, times) in &self.groups {
            let group: Vec<Read> = reads.iter().copied().filter(|&read| keep(read)).collect();
            kept.push(&group, *times);
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_keeps_every_read_and_shortens_repetition() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut reads = Vec::new();
            for _ in 0..random.usize(0..4) {
                let group: Vec<Read> = (0..random.usize(1..5))
                    .map(|_| Read {
                        site: SiteId(random.u32(0..2)),
                        value: random.u128(0..3),
                    })
                    .collect();
                reads.extend(group.repeat(random.usize(1..300)));
            }
            let script = Script::fold(&reads);
            assert_eq!(script.reads().collect::<Vec<_>>(), reads);
            assert_eq!(script.len(), reads.len() as u128);

            let stored: usize = script.groups.iter().map(|(group, _)| group.len()).sum();
            assert!(stored <= 60);
        }
    }
}
