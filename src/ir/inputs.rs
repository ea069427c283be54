//! The inputs of one run, in the order in which it reads them, with repetition folded.

use super::SiteId;
use crate::ir::machine::Bits;
use serde::{Deserialize, Serialize};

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

impl Script {
    /// The longest repeated group that [`Script::fold`] looks for.
    const LONGEST_PERIOD: usize = 24;

    /// Folds a plain list.
    pub fn fold(reads: &[Read]) -> Script {
        let (mut script, mut at) = (Script::default(), 0);
        while at < reads.len() {
            let rest = &reads[at..];
            let repeats = |period: usize| {
                1 + rest[period..]
                    .iter()
                    .zip(rest)
                    .take_while(|(a, b)| a == b)
                    .count()
                    / period
            };
            let periods = (1..=Self::LONGEST_PERIOD.min(rest.len() / 2))
                .map(|period| (period, repeats(period)));
            let best = periods
                .filter(|&(_, times)| times >= 4)
                .min_by_key(|&(period, times)| usize::MAX - period * times);
            let (period, times) = best.unwrap_or((1, 1));
            script.push(&rest[..period], times as u128);
            at += period * times;
        }
        script
    }

    pub fn push(&mut self, reads: &[Read], times: u128) {
        match self.groups.last_mut() {
            _ if reads.is_empty() || times == 0 => {}
            Some((last, 1)) if times == 1 => last.extend_from_slice(reads),
            Some((last, count)) if last == reads => *count = count.saturating_add(times),
            _ => self.groups.push((reads.to_vec(), times)),
        }
    }

    pub fn len(&self) -> u128 {
        self.groups.iter().fold(0, |sum, (reads, times)| {
            sum.saturating_add(times.saturating_mul(reads.len() as u128))
        })
    }

    pub fn reads(&self) -> impl Iterator<Item = Read> {
        self.groups
            .iter()
            .flat_map(|(reads, times)| (0..*times).flat_map(move |_| reads.iter().copied()))
    }

    /// The reads that `keep` accepts, in their order.
    pub fn filter(&self, keep: impl Fn(Read) -> bool) -> Script {
        let mut kept = Script::default();
        for (reads, times) in &self.groups {
            kept.push(
                &reads
                    .iter()
                    .copied()
                    .filter(|&read| keep(read))
                    .collect::<Vec<_>>(),
                *times,
            );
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
            assert!(
                script
                    .groups
                    .iter()
                    .map(|(group, _)| group.len())
                    .sum::<usize>()
                    <= 60
            );
        }
    }
}
