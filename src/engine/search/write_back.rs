//! Writes the operands of comparisons back into byte strings, after Aschermann and others (REDQUEEN).
//!
//! Where one operand of a comparison stands in the input, the other is put in its place. This is done
//! for the open branches of each kept run, and at once where a change has broken a check that its
//! parent passed, such as that of a length field or a checksum.

use super::corpus::{Corpus, Test};
use super::mutate::{Dictionary, Plan, Text, Values};
use super::trial::Trial;
use super::trim::Trimmer;
use crate::execute::{Driver, Machine};
use crate::ir::SiteId;
use crate::ir::machine::Bits;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

const MOST_COMPARISONS: usize = 2000;
const MOST_EDITS: usize = 300;
/// In so short a string, each character is also turned into those that closed branches look for.
const SHORT_TEXT: usize = 16;
/// So many of the last comparisons of single bytes are kept for random changes.
const MOST_KEPT_PAIRS: usize = 64;
/// For one operand in one form.
const MOST_PLACES: usize = 3;
const MOST_COMPLETIONS: usize = 3;
const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// A greater number is not taken for a length.
const LONGEST_WANTED: u64 = 2048;
/// So many checks are mended one after another.
const MOST_REPAIRS: usize = 4;
/// After so many tries in vain, a check is mended ever more rarely.
const EAGER_REPAIRS: u32 = 16;

/// Bytes to put in the place of others.
struct Edit {
    text: Text,
    range: Range<usize>,
    bytes: Vec<u8>,
}

impl Edit {
    fn apply(&self, plan: &mut Plan) {
        let mut bytes = Vec::new();
        self.text.read(plan, &mut bytes);
        let end = self.range.end.min(bytes.len());
        bytes.splice(self.range.start..end, self.bytes.iter().copied());
        self.text.write(plan, &bytes);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    branch: u32,
    left: u64,
    right: u64,
}

/// Runs a trial, and lists the comparisons that it makes.
struct Tracer<'t, 'a> {
    trial: &'t mut Trial<'a>,
    seen: FxHashSet<Comparison>,
    comparisons: Vec<Comparison>,
}

impl Driver for Tracer<'_, '_> {
    const FOLLOWS_BRANCHES: bool = true;

    fn input(&mut self, site: SiteId) -> Option<Bits> {
        self.trial.input(site)
    }

    fn branch(&mut self, branch: u32, _: bool, left: u64, right: u64) {
        let comparison = Comparison {
            branch,
            left,
            right,
        };
        if self.seen.len() < MOST_COMPARISONS && self.seen.insert(comparison) {
            self.comparisons.push(comparison);
        }
    }

    fn undecided(&mut self) -> Option<bool> {
        self.trial.undecided()
    }
}

/// Finds the edits that turn one number into another in one string.
struct Matcher<'a> {
    text: &'a Text,
    /// With the zero that may follow it.
    bytes: Vec<u8>,
    dictionary: &'a Dictionary,
    edits: &'a mut Vec<Edit>,
}

fn fits(number: u64, width: usize) -> bool {
    let spare = 64 - 8 * width as u32;
    number << spare >> spare == number || ((number << spare) as i64 >> spare) as u64 == number
}

impl<'a> Matcher<'a> {
    fn new(
        text: &'a Text,
        plan: &Plan,
        dictionary: &'a Dictionary,
        edits: &'a mut Vec<Edit>,
    ) -> Self {
        let mut bytes = Vec::new();
        text.read(plan, &mut bytes);
        bytes.push(0);
        Matcher {
            text,
            bytes,
            dictionary,
            edits,
        }
    }

    fn add(&mut self, range: Range<usize>, bytes: &[u8]) {
        self.edits.push(Edit {
            text: self.text.clone(),
            range,
            bytes: bytes.to_vec(),
        });
    }

    /// The first place of a pattern, and the last ones.
    fn places(&self, pattern: &[u8]) -> Vec<usize> {
        let windows = self.bytes.windows(pattern.len()).enumerate();
        let mut places = windows
            .filter(|(_, window)| window.iter().eq(pattern))
            .map(|(at, _)| at);
        let first = places.next();
        first
            .into_iter()
            .chain(places.rev().take(MOST_PLACES - 1))
            .collect()
    }

    fn replace(&mut self, old: &[u8], new: &[u8]) {
        for at in self.places(old) {
            self.add(at..at + old.len(), new);
        }
    }

    fn turn_binary(&mut self, from: u64, to: u64) {
        for width in WIDTHS {
            if !fits(from, width) || !fits(to, width) {
                continue;
            }
            self.replace(&from.to_le_bytes()[..width], &to.to_le_bytes()[..width]);
            if width > 1 {
                self.replace(
                    &from.to_be_bytes()[8 - width..],
                    &to.to_be_bytes()[8 - width..],
                );
            }
        }
    }

    fn turn(&mut self, from: u64, to: u64) {
        if from == to {
            return;
        }
        self.turn_binary(from, to);
        let decimal = |number: u64| (number as i64).to_string().into_bytes();
        self.replace(&decimal(from), &decimal(to));

        let length = self.bytes.len() - 1;
        if from == length as u64 && to <= LONGEST_WANTED && self.text.is_counted() {
            let filling = self.bytes[length.saturating_sub(1)];
            let added = vec![filling; (to as usize).saturating_sub(length)];
            self.add(length.min(to as usize)..length, &added);
        }
    }

    /// The byte that was wanted may be the next of a word, as in `strcmp` and `memcmp`.
    fn complete(&mut self, from: u8, to: u8) {
        for at in self.places(&[from]) {
            let mut completions = Vec::new();
            for word in &self.dictionary.words {
                let is_next = |&matched: &usize| {
                    word[matched] == to && self.bytes[..at].ends_with(&word[..matched])
                };
                completions.extend(
                    (0..word.len())
                        .rfind(is_next)
                        .map(|matched| (matched, word)),
                );
            }

            completions.sort_by_key(|&(matched, _)| std::cmp::Reverse(matched));
            for (matched, word) in completions.into_iter().take(MOST_COMPLETIONS) {
                self.add(at..at + word.len() - matched, &word[matched..]);
            }
        }
    }

    fn satisfy(&mut self, left: u64, right: u64, test: Test) {
        for (from, to) in [(left, right), (right, left)] {
            self.turn(from, to);
            if test == Test::Order {
                self.turn(from, to.wrapping_add(1));
                self.turn(from, to.wrapping_sub(1));
            } else if test != Test::Constant && from != to && fits(from, 1) && fits(to, 1) {
                self.complete(from as u8, to as u8);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct WriteBack {
    /// The kept run for which the edits are.
    parent: usize,
    /// While that run is being shortened.
    trimmer: Option<Trimmer>,
    edits: Vec<Edit>,
    /// How many kept runs have had their turn.
    visited: usize,
    repairs: usize,
    /// For each check, how often it has been tried in vain since it was last mended.
    tries: FxHashMap<u32, u32>,
    /// The check that the present run is to pass.
    mending: Option<u32>,
}

impl WriteBack {
    /// Puts the next edited plan into the trial, and returns its parent.
    pub fn next(
        &mut self,
        corpus: &mut Corpus,
        run: &mut Trial,
        machine: &mut Machine,
    ) -> Option<usize> {
        let is_idle = self.edits.is_empty() && self.trimmer.is_none();
        if is_idle {
            let waiting = (self.visited..corpus.len()).find(|&index| corpus.is_favoured(index));
            self.visited = waiting.map_or(corpus.len(), |index| index + 1);
            self.parent = waiting?;
            self.trimmer = corpus.kept(self.parent).is_cheap().then(Trimmer::new);
        }

        if let Some(trimmer) = &mut self.trimmer {
            run.plan.clone_from(&corpus.kept(self.parent).plan);
            if trimmer.shorten(&mut run.plan, &run.values.texts) {
                return Some(self.parent);
            }
            self.trimmer = None;
            self.trace(corpus, run, machine);
        }

        let edit = self.edits.pop()?;
        run.plan.clone_from(&corpus.kept(self.parent).plan);
        edit.apply(&mut run.plan);
        Some(self.parent)
    }

    /// The plan of a kept run is about to change, so edits for it would miss their places.
    pub fn forget(&mut self, kept: usize) {
        if kept == self.parent {
            self.edits.clear();
        }
    }

    fn trace(&mut self, corpus: &mut Corpus, run: &mut Trial, machine: &mut Machine) {
        let kept = corpus.kept(self.parent);
        let mut texts = Vec::new();
        run.values.texts.find(&kept.plan, &mut texts);
        if texts.is_empty() {
            return;
        }

        for text in &texts {
            let mut bytes = Vec::new();
            text.read(&kept.plan, &mut bytes);
            run.values.dictionary.learn(&bytes);
        }

        run.plan.clone_from(&kept.plan);
        run.reset();
        machine.reset();
        let mut tracer = Tracer {
            trial: run,
            seen: FxHashSet::default(),
            comparisons: Vec::new(),
        };
        machine.resume(&mut tracer, kept.steps + 1);
        let comparisons = tracer.comparisons;

        for text in &texts {
            let dictionary = &run.values.dictionary;
            let mut matcher = Matcher::new(text, &kept.plan, dictionary, &mut self.edits);
            for &Comparison {
                branch,
                left,
                right,
            } in comparisons.iter().rev()
            {
                let test = corpus.test(branch as usize);
                let is_wanted = corpus.is_open(branch as usize)
                    || matches!(test, Test::Equality(_))
                    || (test == Test::Constant && matcher.bytes.len() <= SHORT_TEXT);
                if is_wanted && matcher.edits.len() < MOST_EDITS {
                    matcher.satisfy(left, right, test);
                }
            }
        }
        self.edits.reverse();

        let of_bytes = comparisons
            .iter()
            .rev()
            .filter(|own| own.left != own.right && fits(own.left, 1) && fits(own.right, 1));
        let pairs = of_bytes.map(|own| (own.left, own.right));
        corpus.add_operands(self.parent, pairs.take(MOST_KEPT_PAIRS));
    }

    /// Mends the trial's plan if its run has failed one of these checks, and says whether it did.
    pub fn repair(&mut self, checks: &[u32], run: &mut Trial) -> bool {
        if let Some(branch) = self.mending.take()
            && run
                .coverage
                .operands(branch as usize)
                .is_some_and(|(left, right)| left == right)
        {
            self.tries.remove(&branch);
        }

        let operands = |&branch: &u32| Some((branch, run.coverage.operands(branch as usize)?));
        let mut compared = checks.iter().filter_map(operands);
        let broken = compared.find(|(_, (left, right))| left != right);
        let Some((branch, (left, right))) = broken.filter(|_| self.repairs < MOST_REPAIRS) else {
            self.repairs = 0;
            return false;
        };

        // Most such comparisons are no check at all, and to mend them gains nothing.
        let tries = self.tries.entry(branch).or_default();
        if run.values.random.u32(..=*tries / EAGER_REPAIRS) > 0 {
            self.repairs = 0;
            return false;
        }
        *tries += 1;

        let edit = edit_for(left, right, &run.plan, run.values);
        self.mending = edit.is_some().then_some(branch);
        self.repairs = if edit.is_some() { self.repairs + 1 } else { 0 };
        edit.inspect(|edit| edit.apply(&mut run.plan)).is_some()
    }
}

/// One of the edits that make two numbers equal.
fn edit_for(left: u64, right: u64, plan: &Plan, values: &mut Values) -> Option<Edit> {
    let mut texts = Vec::new();
    values.texts.find(plan, &mut texts);

    let mut edits = Vec::new();
    for text in &texts {
        let mut matcher = Matcher::new(text, plan, &values.dictionary, &mut edits);
        matcher.bytes.pop();
        matcher.turn_binary(left, right);
        matcher.turn_binary(right, left);
    }

    let chosen = values.random.choice(0..edits.len())?;
    Some(edits.swap_remove(chosen))
}
