//! What has to be so for the IR to mean what the compiled program does.

use super::Span;
use std::collections::{BTreeMap, BTreeSet};

/// Something that C leaves open, and that we take to be one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Assumption {
    AllocationSucceeds,
    VolatileIsPlainMemory,
    OneOrderOfEvaluation,
    OneThread,
    /// A pointer to an object that has been freed equals no other.
    FreshAddresses,
}

#[derive(Clone, Default)]
pub(crate) struct Premises {
    /// Those that the program touches, each with one place that does.
    pub assumptions: BTreeMap<Assumption, Span>,
    /// Functions that can be called and are defined nowhere, so that a verdict assumes what they
    /// do.
    pub unknown_functions: BTreeSet<String>,
    /// Known ways in which the compiled program may differ. Each rules out every verdict but a
    /// FALSE by execution.
    pub doubts: Vec<String>,
    /// The same, where the compiled program can only end sooner than the IR, which takes nothing
    /// from a TRUE.
    pub doubts_about_failure: Vec<String>,
    /// A way in which the entry's arguments are fewer than those that a caller could pass. It rules
    /// out TRUE.
    pub restriction: Option<String>,
}

impl Premises {
    /// Why no proof counts, if none does.
    pub fn obstacle_to_proof(&self) -> Option<&String> {
        self.doubts.first().or(self.restriction.as_ref())
    }

    pub fn assume(&mut self, assumption: Assumption, place: Span) {
        self.assumptions.entry(assumption).or_insert(place);
    }

    pub fn doubt(&mut self, doubt: String) {
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }
}
