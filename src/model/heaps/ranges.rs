//! Sets of integers as a few disjoint ranges, so that "any character but a comma" is exact.

use crate::ir::machine::Ty;
use serde::{Deserialize, Serialize};

/// With more pieces, the narrowest gaps are closed.
const MOST_PIECES: usize = 6;

/// The pieces are in order, and neither overlap nor touch.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Ranges(Vec<(i128, i128)>);

/// Adds to an end of a range. An infinite one stays so.
fn moved(end: i128, by: i128) -> i128 {
    let is_infinite = |value| value == Ranges::INFINITY || value == -Ranges::INFINITY;
    match (is_infinite(end), is_infinite(by)) {
        (true, _) => end,
        (_, true) => by,
        _ => end + by,
    }
}

impl Ranges {
    /// As an end, it says that there is none. Finite ends stay far below it.
    pub const INFINITY: i128 = i128::MAX;

    pub fn new(low: i128, high: i128) -> Ranges {
        Ranges(Vec::from_iter((low <= high).then_some((low, high))))
    }

    pub fn point(value: i128) -> Ranges {
        Ranges::new(value, value)
    }

    pub fn at_least(low: i128) -> Ranges {
        Ranges::new(low, Ranges::INFINITY)
    }

    pub fn at_most(high: i128) -> Ranges {
        Ranges::new(-Ranges::INFINITY, high)
    }

    /// The values of a type of at most 64 bits. Those of a float are its bit patterns.
    pub fn of_type(ty: Ty) -> Ranges {
        Ranges::new(ty.min(), ty.max() as i128)
    }

    /// A set with all of these ranges.
    pub fn covering(mut pieces: Vec<(i128, i128)>) -> Ranges {
        pieces.retain(|(low, high)| low <= high);
        pieces.sort_unstable();
        pieces.dedup_by(|next, kept| {
            let touches = next.0 <= moved(kept.1, 1);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });

        while pieces.len() > MOST_PIECES {
            let gap = |&index: &usize| pieces[index].0 - pieces[index - 1].1;
            let index = (1..pieces.len()).min_by_key(gap).unwrap_or(1);
            pieces[index - 1].1 = pieces.remove(index).1;
        }
        Ranges(pieces)
    }

    pub fn pieces(&self) -> &[(i128, i128)] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn low(&self) -> i128 {
        self.0.first().map_or(0, |piece| piece.0)
    }

    pub fn high(&self) -> i128 {
        self.0.last().map_or(0, |piece| piece.1)
    }

    pub fn as_point(&self) -> Option<i128> {
        match self.0[..] {
            [(low, high)] if low == high => Some(low),
            _ => None,
        }
    }

    /// Its members, if there are at most so many.
    pub fn members(&self, most: usize) -> Option<Vec<i128>> {
        let all = self.0.iter().flat_map(|&(low, high)| low..=high);
        let members: Vec<i128> = all.take(most + 1).collect();
        (members.len() <= most).then_some(members)
    }

    pub fn includes(&self, other: &Ranges) -> bool {
        let is_inside =
            |&(low, high): &(i128, i128)| self.0.iter().any(|own| own.0 <= low && high <= own.1);
        other.0.iter().all(is_inside)
    }

    pub fn union(&self, other: &Ranges) -> Ranges {
        Ranges::covering([self.pieces(), other.pieces()].concat())
    }

    /// It has every common member, and is empty if there is none.
    pub fn meet(&self, other: &Ranges) -> Ranges {
        self.pairwise(other, |a, b| (a.0.max(b.0), a.1.min(b.1)))
    }

    pub fn all_but(value: i128) -> Ranges {
        Ranges::at_most(value - 1).union(&Ranges::at_least(value + 1))
    }

    pub fn sum(&self, other: &Ranges) -> Ranges {
        self.pairwise(other, |a, b| (moved(a.0, b.0), moved(a.1, b.1)))
    }

    pub fn negated(&self) -> Ranges {
        let pieces = self.0.iter().rev().map(|&(low, high)| (-high, -low));
        Ranges(pieces.collect())
    }

    pub fn shifted(&self, by: i128) -> Ranges {
        let shift = |&(low, high): &(i128, i128)| (moved(low, by), moved(high, by));
        Ranges(self.0.iter().map(shift).collect())
    }

    /// What its members become in a type of at most 64 bits.
    pub fn wrapped(&self, ty: Ty) -> Ranges {
        let all = Ranges::of_type(ty);
        let mut pieces = Vec::new();
        for &(low, high) in &self.0 {
            if high.saturating_sub(low) >= ty.mask() as i128 {
                return all;
            }

            let start = ty.number(ty.wrap(low));
            let end = ty.number(ty.wrap(high));
            if start <= end {
                pieces.push((start, end));
            } else {
                pieces.extend([(start, all.high()), (all.low(), end)]);
            }
        }
        Ranges::covering(pieces)
    }

    fn pairwise(
        &self,
        other: &Ranges,
        combine: impl Fn((i128, i128), (i128, i128)) -> (i128, i128),
    ) -> Ranges {
        let mut pieces = Vec::new();
        for &own in &self.0 {
            pieces.extend(other.0.iter().map(|&theirs| combine(own, theirs)));
        }
        Ranges::covering(pieces)
    }
}
