//! A run's inputs as a chain of bounded length, and their values as validators read them.
//!
//! Witnesses have no repeat count. But a harness repeats a function's only value, and a chain may
//! end in a cycle.

use crate::ir::machine::{self, Bits, Ty, UnOp};
use crate::ir::{Program, Read, Script, Site};
use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this many reads are listed even if they could be folded, as that is what all validators
/// understand.
const MANY: u128 = 2_000;
/// A group with more turns than this may become a cycle.
const MANY_TURNS: u128 = MANY / 2;
/// About the most that CPA-witness2test can put into a harness, which takes it quadratic time.
pub(super) const MOST_REPLAYABLE: usize = 1 << 17;
/// The most reads that are ever listed.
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
    script.filter(|read| program.sites[read.site].is_call())
}

/// The reads that a witness can state: those, and the supposed values that C has a name for.
pub(super) fn statable(script: &Script, program: &Program) -> Script {
    script.filter(|read| {
        let site = &program.sites[read.site];
        site.called_function().or(site.supposed_lvalue()).is_some()
    })
}

/// The value as a C constant. Validators take `\result` to be the variable that the call is
/// assigned to.
pub(super) fn result_literal(site: &Site, value: Bits) -> String {
    if let Some(target) = site.stored_as
        && let Some(stored) = stored_value(site.ty, target, value)
    {
        return target.literal(stored);
    }
    site.ty.literal(value)
}

/// What a variable of type `target` holds after it is assigned the result.
fn stored_value(result: Ty, target: Ty, value: Bits) -> Option<Bits> {
    let stored = convert(result, target, value)?;

    // A harness will return this constant from the function, which must store the same again.
    let returned = convert(target, result, stored)?;
    let stored_again = convert(result, target, returned)?;
    (stored_again == stored).then_some(stored)
}

fn convert(from: Ty, to: Ty, value: Bits) -> Option<Bits> {
    let (converted, fault) = machine::unary(UnOp::Convert, from, to, value);
    fault.is_none().then_some(converted)
}

impl Chain {
    /// `None` if the run has too many inputs that do not fold. `function` names the function of a
    /// read.
    pub fn new<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Option<Chain> {
        let thinned = without_constant_repeats(script, function);
        let is_complete = thinned.len() == script.len();

        if thinned.len() > MANY
            && let Some(chain) = with_cycle(&thinned, is_complete, function)
        {
            return Some(chain);
        }
        (thinned.len() <= LONGEST).then(|| Chain::listing(&thinned, is_complete))
    }

    /// The same, but with every read listed where CPA-witness2test could not follow the folded
    /// form. It unrolls no cycle, and repeats a value only if it meets a single call of its
    /// function.
    pub fn replayable<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Option<Chain> {
        let folded = Chain::new(script, function)?;

        let sites: FxHashSet<_> = folded.reads.iter().map(|read| read.site).collect();
        let mut reads = script.groups.iter().flat_map(|(reads, _)| reads);
        let has_every_site = reads.all(|read| sites.contains(&read.site));

        let can_be_followed = has_every_site && folded.cycle_start.is_none();
        if can_be_followed || script.len() > MOST_REPLAYABLE as u128 {
            return Some(folded);
        }
        Some(Chain::listing(script, true))
    }

    pub fn listing(script: &Script, is_complete: bool) -> Chain {
        Chain {
            reads: script.reads().collect(),
            cycle_start: None,
            is_complete,
        }
    }
}

/// What one function returns in a run.
struct Results {
    /// `None` if they differ.
    only_value: Option<Bits>,
    count: u128,
}

fn results_by_function<'a>(
    script: &Script,
    function: &impl Fn(Read) -> &'a str,
) -> FxHashMap<&'a str, Results> {
    let mut by_function = FxHashMap::default();
    for (reads, times) in &script.groups {
        for &read in reads {
            let results = by_function.entry(function(read)).or_insert(Results {
                only_value: Some(read.value),
                count: 0,
            });

            if results.only_value != Some(read.value) {
                results.only_value = None;
            }
            results.count = results.count.saturating_add(*times);
        }
    }
    by_function
}

/// Keeps only the first read of each function that returns one and the same value many times.
fn without_constant_repeats<'a>(script: &Script, function: &impl Fn(Read) -> &'a str) -> Script {
    let by_function = results_by_function(script, function);

    let mut thinned = Script::default();
    let mut seen = FxHashSet::default();
    for (reads, times) in script.groups.iter().filter(|(_, times)| *times > 0) {
        let mut first_turn = Vec::new();
        let mut later_turns = Vec::new();
        for &read in reads {
            let results = &by_function[function(read)];
            let is_constant = results.only_value.is_some() && results.count > MANY;
            if !is_constant {
                first_turn.push(read);
                later_turns.push(read);
            } else if seen.insert(function(read)) {
                first_turn.push(read);
            }
        }

        thinned.push(&first_turn, 1);
        thinned.push(&later_turns, times - 1);
    }
    thinned
}

/// Makes a cycle of the last long repetition. What follows it must continue the pattern or come
/// from other functions.
fn with_cycle<'a>(
    script: &Script,
    is_complete: bool,
    function: &impl Fn(Read) -> &'a str,
) -> Option<Chain> {
    let groups = &script.groups;
    let at = groups.iter().rposition(|(_, times)| *times > MANY_TURNS)?;
    let (turn, _) = &groups[at];
    let before = Script {
        groups: groups[..at].to_vec(),
    };
    let after = Script {
        groups: groups[at + 1..].to_vec(),
    };

    let is_rest_too_long = before.len().saturating_add(after.len()) > LONGEST;
    let is_better_listed = after.len() > 0 && script.len() <= LONGEST;
    if is_rest_too_long || is_better_listed {
        return None;
    }

    // A later read of a function that the cycle does not call moves before the cycle.
    let mut reads: Vec<Read> = before.reads().collect();
    let mut patterns = FxHashMap::default();
    for read in after.reads() {
        let pattern = patterns.entry(function(read)).or_insert_with_key(|&name| {
            let own_reads = turn.iter().filter(move |&&other| function(other) == name);
            own_reads.cycle()
        });
        match pattern.next() {
            Some(expected) if expected.value == read.value => {}
            Some(_) => return None,
            None => reads.push(read),
        }
    }

    let cycle_start = Some(reads.len());
    reads.extend_from_slice(turn);
    // The witness linter warns of self-loops.
    if turn.len() == 1 {
        reads.extend_from_slice(turn);
    }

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
    fn what_a_harness_could_not_unroll_is_listed_while_that_is_feasible() {
        let length = |pairs: &[(u32, Bits)], times| {
            let groups = vec![(reads(pairs), times)];
            let chain = Chain::replayable(&Script { groups }, &|_| "f");
            chain.unwrap().reads.len()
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
