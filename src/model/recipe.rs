//! The choices that tell one model of a program from another.

use serde::{Deserialize, Serialize};

/// What is kept of an array that is too large, or of unknown size, to keep cell by cell. Cells that
/// are read at constant indices are always kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Arrays {
    /// Its first few cells.
    FirstCells,
    /// One cell, whose offset is an extra input. An error counts only if the last read hit that
    /// cell, which loses no run, as the offset of that read is a possible choice.
    ChosenCell,
    /// The longest prefix that was written in order with an arithmetic sequence.
    AffinePrefix,
    /// The place of one element that ends a scan, such as the zero of a string.
    Terminator(Preference),
}

/// Which terminator is kept of an array that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Preference {
    /// The one that was last written or found. It tells how long a string is.
    Latest,
    /// The one at the highest offset. It bounds a scan that writes others on its way.
    Furthest,
}

/// Which undefined behaviour a model still shows when nothing else depends on the operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Faults {
    All,
    /// What could change other values, such as a write out of bounds. This is what a proof of
    /// safety has to exclude.
    Corrupting,
    None,
}

/// How far a model follows a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Runs {
    /// For as long as it may still get to an error.
    ToErrors,
    /// To its end, which an error is too. This is for termination.
    Whole,
    /// The same, if no signed operation overflows in it.
    WithoutOverflow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub arrays: Arrays,
    pub faults: Faults,
    /// Keep recursive functions as procedures, if the program has no memory. Otherwise they are
    /// inlined a few times.
    pub keep_recursion: bool,
    pub runs: Runs,
}

impl Recipe {
    pub const FAITHFUL: Recipe = Recipe {
        arrays: Arrays::FirstCells,
        faults: Faults::All,
        keep_recursion: false,
        runs: Runs::ToErrors,
    };

    pub const WHOLE_RUNS: Recipe = Recipe {
        runs: Runs::Whole,
        ..Recipe::FAITHFUL
    };
}
