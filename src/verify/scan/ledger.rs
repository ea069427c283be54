//! The faults of a scan, each once, with the best call that is known to cause it.

use crate::output::report::Finding;
use crate::output::report::scan::{Fault, Identity, Rank};
use std::collections::BTreeMap;

/// A call that is a third shorter is worth another run of the compiler.
const SHORTER_BY: (usize, usize) = (2, 3);

#[derive(Default)]
pub(super) struct Ledger {
    faults: BTreeMap<Identity, Fault>,
    /// Shorter calls, which wait until all functions have had their time.
    shorter: BTreeMap<Identity, Fault>,
}

impl Ledger {
    /// Returns the candidate if it is new or of a higher rank, and so is to be confirmed at once.
    pub fn offer(&mut self, candidate: Finding) -> Option<Fault> {
        let fault = Fault::new(candidate);
        let identity = fault.identity();
        let Some(known) = self
            .faults
            .get_mut(&identity)
            .filter(|known| known.rank <= fault.rank)
        else {
            return Some(fault);
        };

        known.functions.extend(fault.functions.iter().cloned());
        let best = self.shorter.get(&identity).unwrap_or(known);
        if (fault.rank, fault.call_length) < (best.rank, best.call_length) {
            self.shorter.insert(identity, fault);
        }
        None
    }

    pub fn add(&mut self, mut confirmed: Fault) {
        let identity = confirmed.identity();
        if let Some(mut known) = self.faults.remove(&identity) {
            confirmed.functions.extend(known.functions.iter().cloned());
            if (known.rank, known.call_length) <= (confirmed.rank, confirmed.call_length) {
                known.functions = confirmed.functions;
                confirmed = known;
            }
        }
        self.faults.insert(identity, confirmed);
    }

    /// A candidate that would show a known fault better. Those that gain most come first.
    pub fn take_shorter(&mut self) -> Option<Fault> {
        let gains_much = |(identity, fault): &(&Identity, &Fault)| {
            fault.call_length * SHORTER_BY.1 <= self.faults[identity].call_length * SHORTER_BY.0
        };
        let chosen = self
            .shorter
            .iter()
            .find(gains_much)
            .or(self.shorter.iter().next());
        let identity = *chosen?.0;
        self.shorter.remove(&identity)
    }

    pub fn len(&self) -> usize {
        self.faults.len()
    }

    pub fn into_faults(self) -> Vec<Fault> {
        let mut faults: Vec<Fault> = self.faults.into_values().collect();
        faults.sort_by_key(|fault| -> (Rank, Identity) { (fault.rank, fault.identity()) });
        faults
    }
}
