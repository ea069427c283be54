//! The values of one input at which a plot samples a precondition.

use crate::ir::{Site, VarId};

/// Samples along an axis.
const CELLS: i128 = 41;
/// The landmarks span at most this many, which leaves a margin around them.
const INNER_CELLS: i128 = CELLS * 3 / 4;

pub(super) struct Axis<'a> {
    pub var: VarId,
    pub site: &'a Site,
    /// The counterexample's value, which is one of the samples.
    pub marked: i128,
    pub samples: Vec<i128>,
}

impl<'a> Axis<'a> {
    /// Evenly spaced samples around `marked` that also span the `landmarks`.
    pub fn new(var: VarId, site: &'a Site, marked: i128, landmarks: &[i128]) -> Axis<'a> {
        let range = site.ty.min()..=site.ty.max() as i128;

        let mut low = marked;
        let mut high = marked;
        for &landmark in landmarks {
            if range.contains(&landmark) {
                low = low.min(landmark);
                high = high.max(landmark);
            }
        }
        let step = 1 + (high - low) / INNER_CELLS;

        // Positions count steps from `marked`. The window is centred, then moved into the type's
        // range.
        let centre = ((low + high) / 2 - marked) / step;
        let lowest_in_range = (range.start() - marked) / step;
        let highest_in_range = (range.end() - marked) / step;
        let first = (centre - CELLS / 2)
            .min(highest_in_range - CELLS + 1)
            .max(lowest_in_range);

        let samples = (first..first + CELLS)
            .map(|position| marked + position * step)
            .filter(|value| range.contains(value))
            .collect();
        Axis {
            var,
            site,
            marked,
            samples,
        }
    }

    /// Whether no value between two samples is left out.
    pub fn is_dense(&self) -> bool {
        self.samples.windows(2).all(|pair| pair[1] - pair[0] == 1)
    }

    pub fn lowest(&self) -> i128 {
        self.samples.first().copied().unwrap_or(self.marked)
    }

    pub fn highest(&self) -> i128 {
        self.samples.last().copied().unwrap_or(self.marked)
    }
}
