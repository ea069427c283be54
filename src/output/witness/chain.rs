//! A run's inputs as a chain of bounded length, and their values as validators read them.
//!
//! Witnesses have no repeat count. But a harness repeats a function's only value, and a chain may end in a cycle.

use crate::ir::machine::{self, Bits, UnOp};
use crate::ir::{Program, Read, Script, Site};
use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this many reads are listed even if they could be folded, as that is what all validators understand.
const MANY: u128 = 2_000;
/// About the most that CPA-witness2test can put into a harness, which takes it quadratic time.
pub(super) const MOST_REPLAYABLE: usize = 1 << 17;
pub(super) const LONGEST: u128 = 1_200_000;

#[derive(Debug, PartialEq)]
pub(super) struct Chain {
    pub reads: Vec<Read>,
    /// After the last read, the chain goes on with the one at this index.
    pub cycle_start: Option<usize>,
    /// It has every read of the run, in order.
    pub is_complete: bool,
}

/// The reads that are calls in the source.
pub(super) fn calls(script: &Script, program: &Program) -> Script {
    script.filter(|read| !program.sites[read.site].is_parameter)
}

/// The value as a C constant. Validators take `\result` to be the variable that the call is assigned to.
pub(super) fn result_literal(site: &Site, value: Bits) -> String {
    let stored = site.stored_as.and_then(|target| {
        let convert = |from, to, bits| {
            let (bits, fault) = machine::unary(UnOp::Convert, from, to, bits);
            fault.is_none().then_some(bits)
        };
        let stored = convert(site.ty, target, value)?;
        // A harness will return this constant from the function, which must store the same again.
        (convert(site.ty, target, convert(target, site.ty, stored)?)? == stored)
            .then(|| target.literal(stored))
    });
    stored.unwrap_or_else(|| site.ty.literal(value))
}

impl Chain {
    /// `None` if the run has too many inputs that do not fold. `function` names the function of a read.
    pub fn new<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Option<Chain> {
        let thinned = without_constant_repeats(script, function);
        let is_complete = thinned.len() == script.len();
        let listed = |most: u128| {
            (thinned.len() <= most).then(|| Chain {
                reads: thinned.reads().collect(),
                cycle_start: None,
                is_complete,
            })
        };
        listed(MANY)
            .or_else(|| with_cycle(&thinned, is_complete, function))
            .or_else(|| listed(LONGEST))
    }

    /// The same, but with every read listed where CPA-witness2test could not follow the folded form. It unrolls no
    /// cycle, and repeats a value only if it meets a single call of its function.
    pub fn replayable<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Option<Chain> {
        let folded = Chain::new(script, function)?;
        let sites: FxHashSet<_> = folded.reads.iter().map(|read| read.site).collect();
        let has_every_site = script
            .groups
            .iter()
            .flat_map(|(reads, _)| reads)
            .all(|read| sites.contains(&read.site));
        if (has_every_site && folded.cycle_start.is_none())
            || script.len() > MOST_REPLAYABLE as u128
        {
            return Some(folded);
        }
        Some(Chain {
            reads: script.reads().collect(),
            cycle_start: None,
            is_complete: true,
        })
    }
}

/// Keeps only the first read of each function that returns one and the same value many times.
fn without_constant_repeats<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Script {
    let mut uses: FxHashMap<&str, (Option<Bits>, u128)> = FxHashMap::default();
    for (&read, &times) in script
        .groups
        .iter()
        .flat_map(|(reads, times)| reads.iter().map(move |read| (read, times)))
    {
        let (only_value, count) = uses.entry(function(read)).or_insert((Some(read.value), 0));
        (*only_value, *count) = (
            only_value.filter(|&value| value == read.value),
            count.saturating_add(times),
        );
    }
    let is_constant = |read: Read| matches!(uses[function(read)], (Some(_), count) if count > MANY);
    let (mut thinned, mut seen) = (Script::default(), FxHashSet::default());
    for (reads, times) in script.groups.iter().filter(|(_, times)| *times > 0) {
        let first_turn: Vec<Read> = reads
            .iter()
            .copied()
            .filter(|&read| !is_constant(read) || seen.insert(function(read)))
            .collect();
        let later_turns: Vec<Read> = reads
            .iter()
            .copied()
            .filter(|&read| !is_constant(read))
            .collect();
        thinned.push(&first_turn, 1);
        thinned.push(&later_turns, times - 1);
    }
    thinned
}

/// Makes a cycle of the last long repetition. What follows it must continue the pattern or come from other functions.
fn with_cycle<'a>(
    script: &Script,
    is_complete: bool,
    function: &impl Fn(Read) -> &'a str,
) -> Option<Chain> {
    let at = script
        .groups
        .iter()
        .rposition(|(_, times)| *times > MANY / 2)?;
    let [before, after] = [&script.groups[..at], &script.groups[at + 1..]].map(|groups| Script {
        groups: groups.to_vec(),
    });
    let turn = &script.groups[at].0;
    if before.len().saturating_add(after.len()) > LONGEST
        || (after.len() > 0 && script.len() <= LONGEST)
    {
        return None;
    }
    let (mut reads, mut patterns) = (Vec::from_iter(before.reads()), FxHashMap::default());
    for read in after.reads() {
        let pattern = patterns.entry(function(read)).or_insert_with_key(|&name| {
            turn.iter()
                .filter(move |&&other| function(other) == name)
                .cycle()
        });
        match pattern.next() {
            Some(expected) if expected.value == read.value => {}
            Some(_) => return None,
            None => reads.push(read),
        }
    }
    let cycle_start = Some(reads.len());
    // The witness linter warns of self-loops.
    reads.extend(turn.repeat(if turn.len() == 1 { 2 } else { 1 }));
    Some(Chain {
        reads,
        cycle_start,
        is_complete: is_complete && after.len() == 0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::SiteId;

    const BILLION: u128 = 1_000_000_000;

    fn reads(pairs: &[(u32, Bits)]) -> Vec<Read> {
        pairs
            .iter()
            .map(|&(site, value)| Read {
                site: SiteId(site),
                value,
            })
            .collect()
    }

    fn chain(groups: &[(&[(u32, Bits)], u128)]) -> Option<(Vec<Read>, Option<usize>)> {
        let script = Script {
            groups: groups
                .iter()
                .map(|(pairs, times)| (reads(pairs), *times))
                .collect(),
        };
        Chain::new(&script, &|read| ["f", "g"][read.site.index()])
            .map(|chain| (chain.reads, chain.cycle_start))
    }

    #[test]
    fn a_short_run_is_listed() {
        assert_eq!(chain(&[(&[(0, 7)], 3)]), Some((reads(&[(0, 7); 3]), None)));
    }

    #[test]
    fn a_constant_function_needs_one_read() {
        assert_eq!(
            chain(&[(&[(0, 7)], BILLION), (&[(1, 2)], 1)]),
            Some((reads(&[(0, 7), (1, 2)]), None))
        );
    }

    #[test]
    fn a_long_repetition_becomes_a_cycle() {
        let folded = chain(&[(&[(0, 1), (0, 2)], BILLION), (&[(0, 1), (1, 9)], 1)]);
        assert_eq!(folded, Some((reads(&[(1, 9), (0, 1), (0, 2)]), Some(1))));
    }

    #[test]
    fn what_a_harness_could_not_unfold_is_listed_while_that_is_feasible() {
        let length = |pairs: &[(u32, Bits)], times| {
            Chain::replayable(
                &Script {
                    groups: vec![(reads(pairs), times)],
                },
                &|_| "f",
            )
            .unwrap()
            .reads
            .len()
        };
        assert_eq!(length(&[(0, 7)], 3000), 1);
        assert_eq!(length(&[(0, 7), (1, 7)], 3000), 6000);
        assert_eq!(length(&[(0, 1), (0, 2)], 3000), 6000);
        assert_eq!(length(&[(0, 1), (0, 2)], BILLION), 2);
    }

    #[test]
    fn a_long_repetition_that_must_stop_has_no_chain() {
        assert_eq!(chain(&[(&[(0, 1)], BILLION), (&[(0, 0)], 1)]), None);
    }
}
