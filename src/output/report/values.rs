//! The values that one input returned, in a few words however many there are.

use crate::check::Violation;
use crate::ir::machine::Ty;
use crate::ir::{Read, Script};

const MOST_SHOWN: usize = 10;

/// `script` has the reads of a single site.
pub(super) fn describe(script: &Script, ty: Ty) -> String {
    let mut runs: Vec<(&[Read], u128)> = Vec::new();
    for (reads, times) in &script.groups {
        let is_uniform = reads.iter().all(|read| *read == reads[0]);
        let parts: Vec<(&[Read], u128)> = match times {
            1 => reads.chunks(1).map(|read| (read, 1)).collect(),
            _ if is_uniform => vec![(
                &reads[..reads.len().min(1)],
                times.saturating_mul(reads.len() as u128),
            )],
            _ => vec![(reads, *times)],
        };
        for (part, times) in parts {
            match runs.last_mut() {
                Some((last, count)) if *last == part => *count = count.saturating_add(times),
                _ => runs.push((part, times)),
            }
        }
    }
    let show = |&(reads, times): &(&[Read], u128)| {
        let mut values: Vec<String> = reads
            .iter()
            .take(MOST_SHOWN)
            .map(|read| ty.decimal(read.value))
            .collect();
        values.extend((reads.len() > MOST_SHOWN).then(|| "...".into()));
        let values = if reads.len() > 1 {
            format!("[{}]", values.join(", "))
        } else {
            values.concat()
        };
        match times {
            1 => values,
            Violation::FOR_EVER => format!("{values} every time"),
            _ => format!("{values} ({times} times)"),
        }
    };
    let shown = runs
        .iter()
        .take(MOST_SHOWN)
        .map(show)
        .collect::<Vec<_>>()
        .join(", ");
    match script.len() {
        _ if runs.len() <= MOST_SHOWN => shown,
        Violation::FOR_EVER => format!("{shown}, ..."),
        count => format!("{shown}, ... ({count} values in all)"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::SiteId;

    fn described(groups: &[(&[u128], u128)]) -> String {
        let reads = |values: &[u128]| {
            values
                .iter()
                .map(|&value| Read {
                    site: SiteId(0),
                    value,
                })
                .collect()
        };
        describe(
            &Script {
                groups: groups
                    .iter()
                    .map(|(values, times)| (reads(values), *times))
                    .collect(),
            },
            Ty::I32,
        )
    }

    #[test]
    fn repetition_is_folded() {
        assert_eq!(described(&[(&[1], 999), (&[1, 0], 1)]), "1 (1000 times), 0");
        assert_eq!(described(&[(&[1, 2], 50)]), "[1, 2] (50 times)");
        assert_eq!(
            described(&[(&[4], 1), (&[4], Violation::FOR_EVER)]),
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
