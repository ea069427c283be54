//! Makes what a run is given easy to read: short strings, few calls, and plain bytes where any do.

use super::Shrinker;
use crate::ir::given::{GivenInputs, Sequence};
use crate::ir::invocation::{Shape, Sizing};
use crate::ir::machine::Bits;
use crate::ir::{Read, Script, SiteId, SiteKind};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// A person reads these, so they get more steps than other inputs.
const STEPS: u64 = 12_000_000;
const PLAIN_CHARACTER: Bits = b'a' as Bits;

/// The reads of a run, apart by whether they build what it is given.
struct Layout {
    given: Vec<Read>,
    others: Vec<Read>,
    sequences: Vec<Sequence>,
}

impl Layout {
    /// Each site has its own list of values, so the two kinds need not keep their order.
    fn without(&self, sequence: &Sequence, elements: Range<usize>) -> Vec<Read> {
        let mut is_kept = vec![true; self.given.len()];
        for memory in &sequence.memories {
            is_kept[memory[elements.start].start..memory[elements.end - 1].end].fill(false);
        }

        let mut reads = self.given.clone();
        reads[sequence.length].value -= elements.len() as Bits;
        let mut is_kept = is_kept.into_iter();
        reads.retain(|_| is_kept.next().unwrap_or(true));
        reads.extend(&self.others);
        reads
    }
}

impl Shrinker<'_> {
    pub(super) fn simplify_given(&mut self) {
        let sites = &self.subject.models.program.sites;
        let is_content = |read: &Read| sites[read.site].kind == SiteKind::Content;
        let has_lengths = !self
            .subject
            .models
            .program
            .linkage
            .invocation
            .lengths()
            .is_empty();
        if !has_lengths && !self.best.reads.iter().any(is_content) {
            return;
        }

        let allowed = self.allowed;
        self.allowed = STEPS;
        self.drop_changes();
        self.shorten_sequences();
        self.make_bytes_plain();
        self.allowed = self.spent + allowed;
    }

    fn layout(&self) -> Option<Layout> {
        let program = &self.subject.models.program;
        let given = GivenInputs::of_run(program, &Script::fold(&self.best.reads))?;
        let mut others = self.best.reads.clone();
        others.retain(|read| !program.sites[read.site].is_given());
        Some(Layout {
            given: given.facts.iter().map(|fact| fact.read).collect(),
            others,
            sequences: given.sequences,
        })
    }

    /// Tries to do without each call that changes an argument, from the last.
    fn drop_changes(&mut self) {
        let arguments = &self
            .subject
            .models
            .program
            .linkage
            .invocation
            .entry
            .arguments;
        for site in arguments
            .parts
            .iter()
            .filter_map(|part| next_change(&part.shape))
        {
            for at in (0..self.best.reads.len()).rev() {
                if self
                    .best
                    .reads
                    .get(at)
                    .is_some_and(|read| read.site == site)
                {
                    self.adopt(|reads| _ = reads.remove(at));
                }
            }
        }
    }

    fn shorten_sequences(&mut self) {
        let mut number = 0;
        while let Some(mut chunk) = self.spare_elements(number) {
            while chunk > 0 {
                self.drop_elements(number, chunk);
                chunk /= 2;
            }
            number += 1;
        }
    }

    /// How many elements the sequence could lose at most, if there is one of this number.
    fn spare_elements(&self, number: usize) -> Option<usize> {
        let layout = self.layout().filter(|_| self.spent < self.allowed)?;
        let sequence = layout.sequences.get(number)?;
        Some((layout.given[sequence.length].value - Bits::from(sequence.least)) as usize)
    }

    /// Tries to drop each run of `chunk` elements, from the last.
    fn drop_elements(&mut self, number: usize, chunk: usize) {
        let mut end = usize::MAX;
        while let Some(layout) = self.layout().filter(|_| self.spent < self.allowed) {
            let Some(sequence) = layout.sequences.get(number) else {
                return;
            };
            let length = layout.given[sequence.length].value as usize;
            end = end.min(length);
            if end < chunk || length - chunk < sequence.least as usize {
                return;
            }

            let is_adopted =
                self.adopt(|reads| *reads = layout.without(sequence, end - chunk..end));
            // A short run may be dropped from anywhere.
            end -= if is_adopted { chunk } else { chunk.div_ceil(2) };
        }
    }

    /// A byte of a string becomes a letter, and any other zero. Halves are tried before single ones.
    fn make_bytes_plain(&mut self) {
        let program = &self.subject.models.program;
        let mut in_text = FxHashSet::default();
        for memory in program.linkage.invocation.memories() {
            let is_text = memory.sizing == Sizing::Terminator || memory.element_type == "char";
            if let (true, Shape::Input(site)) =
                (is_text && memory.count.site().is_some(), &memory.element)
            {
                in_text.insert(*site);
            }
        }
        let plain = |read: &Read| {
            let site = &program.sites[read.site];
            let is_byte = site.kind == SiteKind::Content && site.ty.bits() == 8;
            match in_text.contains(&read.site) {
                true if is_byte => PLAIN_CHARACTER,
                _ if is_byte || (site.kind == SiteKind::Content && site.name.ends_with(']')) => 0,
                _ => read.value,
            }
        };

        let mut waiting = Vec::from_iter(Some(0..self.best.reads.len()));
        while let Some(range) = waiting.pop().filter(|_| self.spent < self.allowed) {
            let Some(reads) = self.best.reads.get(range.clone()) else {
                continue;
            };
            if reads.iter().all(|read| read.value == plain(read)) {
                continue;
            }

            let is_adopted = self.adopt(|reads| {
                for read in &mut reads[range.clone()] {
                    read.value = plain(read);
                }
            });
            if !is_adopted && range.len() > 1 {
                let middle = range.start.midpoint(range.end);
                waiting.extend([middle..range.end, range.start..middle]);
            }
        }
    }
}

fn next_change(shape: &Shape) -> Option<SiteId> {
    match shape {
        Shape::Nullable(_, inner) => next_change(inner),
        Shape::Pointer(memory) => next_change(&memory.element),
        Shape::Made(recipe) => recipe.next_change,
        _ => None,
    }
}
