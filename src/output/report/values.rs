//! The values that one input returned, in a few words however many there are.

use crate::ir::machine::Ty;
use crate::ir::{Read, Script, SiteId};
use std::collections::BTreeMap;

const MOST_SHOWN: usize = 10;

/// The reads of each site that has any, in the order of their first reads.
pub(super) fn reads_by_site(script: &Script) -> Vec<(SiteId, Script)> {
    let mut order = Vec::new();
    let mut scripts: BTreeMap<SiteId, Script> = BTreeMap::new();
    for (reads, times) in &script.groups {
        let mut parts: BTreeMap<SiteId, Vec<Read>> = BTreeMap::new();
        for &read in reads {
            let is_first_read =
                !scripts.contains_key(&read.site) && !parts.contains_key(&read.site);
            if is_first_read {
                order.push(read.site);
            }
            parts.entry(read.site).or_default().push(read);
        }

        for (site, part) in parts {
            scripts.entry(site).or_default().push(&part, *times);
        }
    }

    order
        .into_iter()
        .filter_map(|site| scripts.remove_entry(&site))
        .collect()
}

/// `script` has the reads of a single site.
pub(super) fn describe(script: &Script, ty: Ty) -> String {
    let runs = runs_of(script);
    let first_runs = runs.iter().take(MOST_SHOWN);
    let shown = Vec::from_iter(first_runs.map(|run| run.show(ty))).join(", ");
    if runs.len() <= MOST_SHOWN {
        return shown;
    }

    match script.len() {
        Script::FOR_EVER => format!("{shown}, ..."),
        count => format!("{shown}, ... ({count} values in all)"),
    }
}

/// Reads that repeat, as in run-length encoding.
struct Run<'a> {
    reads: &'a [Read],
    times: u128,
}

impl Run<'_> {
    fn show(&self, ty: Ty) -> String {
        let first_reads = self.reads.iter().take(MOST_SHOWN);
        let mut values: Vec<String> = first_reads.map(|read| ty.decimal(read.value)).collect();
        if self.reads.len() > MOST_SHOWN {
            values.push("...".into());
        }

        let values = if self.reads.len() > 1 {
            format!("[{}]", values.join(", "))
        } else {
            values.concat()
        };
        match self.times {
            1 => values,
            Script::FOR_EVER => format!("{values} every time"),
            times => format!("{values} ({times} times)"),
        }
    }
}

fn runs_of(script: &Script) -> Vec<Run<'_>> {
    let mut runs = Vec::new();
    for (reads, times) in &script.groups {
        if *times == 1 {
            for read in reads.chunks(1) {
                append(&mut runs, read, 1);
            }
        } else if reads.iter().all(|read| *read == reads[0]) {
            let first = &reads[..reads.len().min(1)];
            append(&mut runs, first, times.saturating_mul(reads.len() as u128));
        } else {
            append(&mut runs, reads, *times);
        }
    }
    runs
}

fn append<'a>(runs: &mut Vec<Run<'a>>, reads: &'a [Read], times: u128) {
    match runs.last_mut() {
        Some(last) if last.reads == reads => last.times = last.times.saturating_add(times),
        _ => runs.push(Run { reads, times }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(groups: &[(&[u128], u128)]) -> String {
        let mut script = Script::default();
        for &(values, times) in groups {
            let site = SiteId(0);
            let reads = values.iter().map(|&value| Read { site, value });
            script.groups.push((reads.collect(), times));
        }
        describe(&script, Ty::I32)
    }

    #[test]
    fn repetition_is_folded() {
        assert_eq!(described(&[(&[1], 999), (&[1, 0], 1)]), "1 (1000 times), 0");
        assert_eq!(described(&[(&[1, 2], 50)]), "[1, 2] (50 times)");
        assert_eq!(
            described(&[(&[4], 1), (&[4], Script::FOR_EVER)]),
            "4 every time"
        );
    }

    #[test]
    fn a_long_list_is_cut() {
        assert!(
            described(&[(&Vec::from_iter(0..500), 1)]).ends_with("8, 9, ... (500 values in all)")
        );
    }
}
