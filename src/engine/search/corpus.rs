//! The runs that are kept to be mutated: each took a branch for the first time, took it more often,
//! or came closer to flipping a comparison.
//!
//! A run is *favoured* while it is the best at something, and gives way to a child that does the
//! same with fewer inputs.

use super::mutate::Plan;
use super::trial::Trial;
use crate::execute::{Code, Coverage};
use crate::ir::machine::{BinOp, UnOp};
use crate::ir::{Exit, Expr, Program};
use fastrand::Rng;

const MOST_KEPT_READS: usize = 4200;
const MOST_KEPT_COMPARISONS: usize = 24;
/// A parent is often one of so many runs that were kept last.
const RECENT_RUNS: usize = 8;
/// Or else it is the favoured one among so many that has had the fewest steps.
const CONTENDERS: usize = 3;
/// Runs on strings differ widely in cost. So their parent is the one with the fewest steps among so
/// many that were picked in those ways.
const FINALISTS_ON_STRINGS: usize = 4;
/// A parent with twice so many reads gets half the steps.
const SHORT_STRING: usize = 32;
/// Counts below this are told apart exactly, and the others by their powers of two.
const EXACT_COUNTS: u32 = 8;
/// To be closer, a run must shrink the distance by this part of it.
const LEAST_GAIN: u64 = 64;
/// A longer parent is mutated more rarely, in proportion, and is not traced.
pub(super) const CHEAP_PARENT: u64 = 80_000;

/// What a branch compares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Order,
    /// Whether something equals a constant.
    Constant,
    /// Whether two computed values are equal, with the way that it goes if they are.
    Equality(usize),
}

/// What a run was kept for.
#[derive(Clone, Copy)]
enum Merit {
    Count {
        branch: usize,
        way: usize,
        /// `None` if no run had gone that way, so that any count will do.
        bucket: Option<u32>,
    },
    Distance {
        branch: usize,
    },
}

pub(super) struct Kept {
    pub plan: Plan,
    /// The operands of its last comparisons that have gone only one way.
    pub compared: Vec<(u64, u64)>,
    /// The branches at which it once compared two computed values, and found them equal.
    pub checks: Vec<u32>,
    pub steps: u64,
    reads: usize,
    merits: Vec<Merit>,
    /// Of itself and all its children.
    total_steps: u64,
}

impl Kept {
    pub fn is_cheap(&self) -> bool {
        self.steps < CHEAP_PARENT
    }
}

/// The best that any run has done at a branch.
#[derive(Clone, Copy)]
struct Record {
    test: Test,
    /// It is in a model of the library, whose loops show nothing new by turning more often.
    is_in_library: bool,
    /// For each way, a bit for each bucket of counts that a run has had.
    buckets: [u32; 2],
    distance: u64,
    /// The kept run that has that distance.
    closest: usize,
}

impl Record {
    fn lacks_a_way(&self) -> bool {
        self.buckets.contains(&0)
    }

    /// Each further byte that matches in `memcmp` is progress.
    #[inline]
    fn bucket(&self, way: usize, count: u64) -> u32 {
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        let position = if self.test == Test::Equality(way) {
            count
        } else if self.is_in_library {
            1
        } else if count < EXACT_COUNTS {
            count
        } else {
            count.ilog2() + EXACT_COUNTS - EXACT_COUNTS.ilog2()
        };
        1 << position.min(u32::BITS - 1)
    }
}

/// `way` is the one that the branch goes if the condition holds.
fn test_of(condition: &Expr, way: bool) -> Test {
    match condition {
        Expr::Unary(_, UnOp::Not, inner) => test_of(inner, !way),
        Expr::Binary(_, BinOp::Eq, pair) if pair.1.as_number().is_some() => Test::Constant,
        Expr::Binary(_, BinOp::Eq, pair) if pair.0.ty().is_float() => Test::Order,
        Expr::Binary(_, BinOp::Eq, _) => Test::Equality(way.into()),
        Expr::Binary(_, BinOp::Lt | BinOp::Le, _) => Test::Order,
        _ => Test::Constant,
    }
}

pub(super) struct Corpus {
    branches: Vec<Record>,
    kept: Vec<Kept>,
    has_strings: bool,
}

impl Corpus {
    pub fn new(code: &Code, program: &Program) -> Corpus {
        let mut branches = Vec::new();
        for branch in &code.branches {
            let test = match &program.functions[branch.function].blocks[branch.block].exit {
                Exit::Branch(condition, ..) => test_of(condition, !branch.inverted),
                _ => Test::Constant,
            };
            branches.push(Record {
                test,
                is_in_library: !program.functions[branch.function].has_text,
                buckets: [0; 2],
                distance: u64::MAX,
                closest: 0,
            });
        }

        Corpus {
            branches,
            kept: Vec::new(),
            has_strings: !program.linkage.invocation.lengths().is_empty(),
        }
    }

    pub fn len(&self) -> usize {
        self.kept.len()
    }

    pub fn kept(&self, index: usize) -> &Kept {
        &self.kept[index]
    }

    pub fn test(&self, branch: usize) -> Test {
        self.branches[branch].test
    }

    /// Whether some run has come to the branch.
    pub fn is_reached(&self, branch: usize) -> bool {
        self.branches[branch].buckets != [0, 0]
    }

    /// Whether runs have come to the branch, and all gone one way.
    pub fn is_open(&self, branch: usize) -> bool {
        self.branches[branch].lacks_a_way() && self.is_reached(branch)
    }

    pub fn add_operands(&mut self, index: usize, pairs: impl Iterator<Item = (u64, u64)>) {
        self.kept[index].compared.extend(pairs);
    }

    /// Whether the run of this index is still the best at that.
    fn holds(&self, index: usize, merit: Merit) -> bool {
        match merit {
            Merit::Count { .. } => true,
            Merit::Distance { branch } => {
                self.is_open(branch) && self.branches[branch].closest == index
            }
        }
    }

    pub fn is_favoured(&self, index: usize) -> bool {
        self.kept[index]
            .merits
            .iter()
            .any(|&merit| self.holds(index, merit))
    }

    /// A run to mutate, with the open branch to which it came closest if it was picked for that.
    pub fn pick(&self, random: &mut Rng) -> Option<(usize, Option<usize>)> {
        let count = if self.has_strings {
            FINALISTS_ON_STRINGS
        } else {
            1
        };
        let finalists = (0..count).filter_map(|_| self.pick_finalist(random));
        finalists.min_by_key(|&(index, _)| self.rank(index))
    }

    fn pick_finalist(&self, random: &mut Rng) -> Option<(usize, Option<usize>)> {
        let last = self.kept.len().checked_sub(1)?;
        let open = random
            .choice(0..self.branches.len())
            .filter(|&branch| self.is_open(branch));

        let parent = match open {
            Some(branch) => self.branches[branch].closest,
            None if random.bool() => last.saturating_sub(random.usize(..RECENT_RUNS)),
            None => {
                let contenders = (0..CONTENDERS).map(|_| random.usize(..=last));
                contenders.min_by_key(|&index| self.rank(index))?
            }
        };
        (parent <= last).then_some((parent, open))
    }

    /// The least is the best parent.
    fn rank(&self, index: usize) -> (bool, u64) {
        (!self.is_favoured(index), self.kept[index].total_steps)
    }

    pub fn charge(&mut self, parent: usize, steps: u64) {
        let parent = &mut self.kept[parent];
        let bulk = if self.has_strings {
            parent.reads / SHORT_STRING
        } else {
            0
        };
        parent.total_steps += steps * (1 + bulk as u64);
    }

    /// Keeps the run if it did better somewhere. Returns whether it took a way that no run had.
    pub fn learn(&mut self, run: &Trial, steps: u64) -> bool {
        let mut is_new = false;
        let mut merits = Vec::new();
        for &number in run.coverage.touched() {
            let branch = number as usize;
            let seen = run.coverage.seen(branch);
            let record = &mut self.branches[branch];

            for (way, count) in seen.counts.into_iter().enumerate() {
                if count == 0 {
                    continue;
                }
                let bucket = record.bucket(way, count);
                if record.buckets[way] & bucket == 0 {
                    let is_first = record.buckets[way] == 0;
                    is_new |= is_first;
                    record.buckets[way] |= bucket;
                    merits.push(Merit::Count {
                        branch,
                        way,
                        bucket: (!is_first).then_some(bucket),
                    });
                }
            }

            if seen.gap < record.distance - record.distance / LEAST_GAIN && record.lacks_a_way() {
                record.distance = seen.gap;
                record.closest = self.kept.len();
                merits.push(Merit::Distance { branch });
            }
        }

        // A new way is worth most on a short string, to which the counts would not let it shrink.
        if is_new && self.has_strings {
            merits.retain(|merit| {
                !matches!(
                    merit,
                    Merit::Count {
                        bucket: Some(_),
                        ..
                    }
                )
            });
        }
        if !merits.is_empty() {
            self.kept.push(self.snapshot(run, steps, merits));
        }
        is_new
    }

    /// Puts the run in the place of its parent if it is as good with fewer inputs, and says so.
    pub fn reduce(&mut self, parent: usize, run: &Trial, steps: u64) -> bool {
        let old = &self.kept[parent];
        let is_matched =
            |&merit: &Merit| !self.holds(parent, merit) || self.earns(&run.coverage, merit);
        let is_better = run.reads.len() < old.reads
            && self.is_favoured(parent)
            && old.merits.iter().all(is_matched);
        if is_better {
            let new = self.snapshot(run, steps, old.merits.clone());
            let old = &mut self.kept[parent];
            old.plan = new.plan;
            old.checks = new.checks;
            old.steps = new.steps;
            old.reads = new.reads;
        }
        is_better
    }

    fn earns(&self, coverage: &Coverage, merit: Merit) -> bool {
        match merit {
            Merit::Count {
                branch,
                way,
                bucket,
            } => {
                let count = coverage.seen(branch).counts[way];
                count > 0
                    && bucket.is_none_or(|own| self.branches[branch].bucket(way, count) == own)
            }
            Merit::Distance { branch } => {
                coverage.seen(branch).gap <= self.branches[branch].distance
            }
        }
    }

    fn snapshot(&self, run: &Trial, steps: u64, merits: Vec<Merit>) -> Kept {
        let mut values = vec![Vec::new(); run.values.types.len()];
        for read in run.reads.iter().take(MOST_KEPT_READS) {
            values[read.site.index()].push(read.value);
        }
        let plan = Plan {
            values,
            tails: run.plan.tails.clone(),
            opening: Vec::new(),
        };

        let touched = run.coverage.touched();
        let open = touched
            .iter()
            .rev()
            .filter(|&&branch| self.is_open(branch as usize));
        let compared = open
            .take(MOST_KEPT_COMPARISONS)
            .filter_map(|&branch| run.coverage.operands(branch as usize));

        let is_check = |&branch: &u32| {
            let counts = run.coverage.seen(branch as usize).counts;
            matches!(self.test(branch as usize), Test::Equality(way) if counts[way] == 1 && counts[1 - way] == 0)
        };
        Kept {
            plan,
            compared: compared.collect(),
            checks: touched.iter().copied().filter(is_check).collect(),
            steps,
            reads: run.reads.len(),
            merits,
            total_steps: steps,
        }
    }
}
