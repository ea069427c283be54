//! A short route for a run with very many inputs, in a format that has no repetition.
//!
//! Once a call returns one value for the rest of the run, a waypoint to avoid says that it returns no other. A call
//! whose values change too late for that is left open.

use super::waypoint::{Segment, Waypoint, is_nan};
use crate::ir::machine::Bits;
use crate::ir::{Program, Read, Script, SiteId};
use crate::output::witness::chain;
use std::collections::BTreeMap;

/// For one call.
const MOST_LISTED_READS: u128 = 500;

/// How the values of a call end.
struct Ending {
    value: Bits,
    /// The reads before the first of the last equal ones.
    after: u128,
    reads: u128,
}

fn endings(script: &Script) -> BTreeMap<SiteId, Ending> {
    let mut endings = BTreeMap::new();
    for (reads, times) in &script.groups {
        // Two turns show whether the values of a group change.
        for turn in 0..(*times).min(2) {
            let weight = if turn == 0 { 1 } else { times - 1 };
            for read in reads {
                let own = endings.entry(read.site).or_insert(Ending {
                    value: read.value,
                    after: 0,
                    reads: 0,
                });
                let before = own.reads;
                own.reads = own.reads.saturating_add(weight);
                if own.value != read.value {
                    own.value = read.value;
                    own.after = if turn == 0 { before } else { own.reads };
                }
            }
        }
    }
    endings
}

pub(super) fn route(program: &Program, script: &Script) -> Vec<Segment> {
    let mut endings = endings(script);
    endings.retain(|site, own| {
        own.after <= MOST_LISTED_READS && !is_nan(&program.sites[*site], own.value)
    });
    let to_avoid = |endings: &BTreeMap<SiteId, Ending>| {
        let steady = endings.iter().filter(|(_, own)| own.after == 0);
        let other_value = |(&site, own): (&SiteId, &Ending)| {
            (
                site,
                format!(
                    "\\result != {}",
                    chain::result_literal(&program.sites[site], own.value)
                ),
            )
        };
        steady.map(other_value).collect()
    };

    let mut segments = Vec::new();
    for (reads, times) in &script.groups {
        let turns = (*times).min(MOST_LISTED_READS) as usize;
        for &read in reads.iter().cycle().take(reads.len() * turns) {
            let Read { site, .. } = read;
            if endings.get(&site).is_some_and(|own| own.after > 0) {
                segments.push(Segment {
                    avoid: to_avoid(&endings),
                    follow: Waypoint::returned(program, read),
                });
                endings.entry(site).and_modify(|own| own.after -= 1);
            }
        }
    }
    segments.push(Segment {
        avoid: to_avoid(&endings),
        follow: Waypoint::Target,
    });
    segments
}
