//! What a run of the search will read, however many reads it makes.

use crate::ir::machine::Bits;

/// The inputs of a run: for each site, its first values, and what it returns after those.
pub(crate) struct Plan {
    pub values: Vec<Vec<Bits>>,
    pub tails: Vec<Tail>,
    /// Values for the first reads, whatever their sites.
    pub opening: Vec<Bits>,
}

/// Each run copies a plan, so that has to keep its buffers.
impl Clone for Plan {
    fn clone(&self) -> Plan {
        let mut copy = Plan::of_tails(Vec::new());
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Plan) {
        self.values.clone_from(&other.values);
        self.tails.clone_from(&other.tails);
        self.opening.clone_from(&other.opening);
    }
}

impl Plan {
    /// A plan that lists no values.
    pub(super) fn of_tails(tails: Vec<Tail>) -> Plan {
        Plan {
            values: vec![Vec::new(); tails.len()],
            tails,
            opening: Vec::new(),
        }
    }

    pub fn sites_with_values(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&site| !self.values[site].is_empty())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tail {
    Constant(Bits),
    Random(Style),
    /// Mostly `usual`, and `rare` once in `period` reads.
    Biased {
        usual: Bits,
        rare: Bits,
        period: u32,
    },
    /// The previous value plus a step.
    Counting(i8),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// A magnitude below this power of two.
    Small(u32),
    Constants,
    Boundary,
    AnyMagnitude,
    AnyBits,
    /// Those that the program looks for, and others that are common in text.
    Characters,
}
