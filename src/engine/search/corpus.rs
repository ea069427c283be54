//! The runs that are kept to be mutated: each took a branch for the first time, took it more often, or came closer to
//! flipping a comparison.

use super::mutate::Plan;
use super::trial::Trial;
use fastrand::Rng;

const MOST_KEPT_READS: usize = 4000;
const MOST_KEPT_COMPARISONS: usize = 24;
/// A parent is often one of so many runs that were kept last.
const RECENT_RUNS: usize = 8;
/// Counts below this are told apart exactly, and the others by their powers of two.
const EXACT_COUNTS: u32 = 8;
/// To be closer, a run must shrink the distance by this part of it.
const LEAST_GAIN: u64 = 64;

pub(super) struct Kept {
    pub plan: Plan,
    /// The operands of its last comparisons that have gone only one way.
    pub compared: Vec<(u64, u64)>,
    pub steps: u64,
}

/// The best that any run has done at a branch.
#[derive(Clone, Copy)]
struct Coverage {
    /// For each way, a bit for each bucket of counts that a run has had.
    buckets: [u32; 2],
    distance: u64,
    /// The kept run that has that distance.
    closest: usize,
}

impl Coverage {
    fn lacks_a_way(&self) -> bool {
        self.buckets.contains(&0)
    }
}

fn bucket(count: u64) -> u32 {
    let count = u32::try_from(count).unwrap_or(u32::MAX);
    let position = if count < EXACT_COUNTS {
        count
    } else {
        count.ilog2() + EXACT_COUNTS - EXACT_COUNTS.ilog2()
    };
    1 << position.min(u32::BITS - 1)
}

pub(super) struct Corpus {
    branches: Vec<Coverage>,
    kept: Vec<Kept>,
}

impl Corpus {
    pub fn new(branches: usize) -> Corpus {
        Corpus {
            branches: vec![
                Coverage {
                    buckets: [0; 2],
                    distance: u64::MAX,
                    closest: 0
                };
                branches
            ],
            kept: Vec::new(),
        }
    }

    /// Whether runs have come to the branch, and all gone one way.
    pub fn is_open(&self, branch: usize) -> bool {
        self.branches[branch].lacks_a_way() && self.branches[branch].distance != u64::MAX
    }

    /// A run to mutate, with the open branch to which it came closest if it was picked for that.
    pub fn pick(&self, random: &mut Rng) -> Option<(&Kept, Option<usize>)> {
        let open = random
            .choice(0..self.branches.len())
            .filter(|&branch| self.is_open(branch));
        let recent = self
            .kept
            .len()
            .saturating_sub(1 + random.usize(..RECENT_RUNS));
        let any = random.usize(..self.kept.len().max(1));

        let parent = open
            .map(|branch| self.branches[branch].closest)
            .or(random.choice([recent, any]))?;
        Some((self.kept.get(parent)?, open))
    }

    /// Keeps the run if it did better somewhere. Returns whether it took a way that no run had.
    pub fn learn(&mut self, run: &Trial, steps: u64) -> bool {
        let mut is_new = false;
        let mut is_better = false;
        for &number in run.coverage.touched() {
            let seen = run.coverage.seen(number as usize);
            let coverage = &mut self.branches[number as usize];
            for (buckets, count) in coverage
                .buckets
                .iter_mut()
                .zip(seen.counts)
                .filter(|(_, count)| *count > 0)
            {
                is_new |= *buckets == 0;
                is_better |= *buckets & bucket(count) == 0;
                *buckets |= bucket(count);
            }

            if coverage.lacks_a_way()
                && seen.gap < coverage.distance - coverage.distance / LEAST_GAIN
            {
                coverage.distance = seen.gap;
                coverage.closest = self.kept.len();
                is_better = true;
            }
        }

        if is_better {
            self.keep(run, steps);
        }
        is_new
    }

    fn keep(&mut self, run: &Trial, steps: u64) {
        let mut values = vec![Vec::new(); run.values.types.len()];
        for read in run.reads.iter().take(MOST_KEPT_READS) {
            values[read.site.index()].push(read.value);
        }
        let plan = Plan {
            values,
            tails: run.plan.tails.clone(),
            opening: Vec::new(),
        };

        let open = run
            .coverage
            .touched()
            .iter()
            .rev()
            .filter(|&&number| self.branches[number as usize].lacks_a_way());
        let compared = open
            .take(MOST_KEPT_COMPARISONS)
            .filter_map(|&number| run.coverage.operands(number as usize))
            .collect();
        self.kept.push(Kept {
            plan,
            compared,
            steps,
        });
    }
}
