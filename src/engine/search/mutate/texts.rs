//! The byte strings within a plan: the values of a site that reads bytes.
//!
//! Where a length site counts them, its first value counts the first string, its second the next,
//! and so on. An edit keeps the two in step.

use super::plan::Plan;
use crate::ir::invocation::{Count, Shape};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Program, SiteId};
use std::ops::Range;

/// No edit makes a string longer.
pub(crate) const LONGEST_TEXT: usize = 4000;
/// Fewer bytes that no length counts are just numbers.
const SHORTEST_UNCOUNTED: usize = 8;

/// A site that reads bytes.
#[derive(Clone, Copy)]
struct Source {
    bytes: usize,
    length: Option<usize>,
    longest: usize,
}

/// Where one string lies in a plan.
#[derive(Clone)]
pub(crate) struct Text {
    source: Source,
    /// Which value of the length site counts it.
    number: usize,
    range: Range<usize>,
}

pub(crate) struct Texts(Vec<Source>);

impl Texts {
    pub fn of(program: &Program) -> Texts {
        let is_byte = |ty: Ty| ty != Ty::BOOL && ty.bits() == 8;
        let mut sources: Vec<Option<Source>> = Vec::new();
        for (bytes, site) in program.sites.iter().enumerate() {
            sources.push(is_byte(site.ty).then_some(Source {
                bytes,
                length: None,
                longest: LONGEST_TEXT,
            }));
        }

        for memory in program.linkage.invocation.memories() {
            if let Shape::Input(bytes) = memory.element
                && let Some(length) = memory.count.site()
                && let Some(Some(source)) = sources.get_mut(bytes.index())
            {
                let most = match &memory.count {
                    Count::Own(own) => own.most.into(),
                    _ => program.sites[length].ty.max(),
                };
                source.length = Some(length.index());
                source.longest = most.min(LONGEST_TEXT as u128) as usize;
            }
        }
        Texts(sources.into_iter().flatten().collect())
    }

    /// The sites whose bytes a length counts.
    pub fn counted(&self) -> impl Iterator<Item = SiteId> {
        let counted = self.0.iter().filter(|source| source.length.is_some());
        counted.map(|source| SiteId::at(source.bytes))
    }

    /// Puts those of a plan into `found`.
    pub fn find(&self, plan: &Plan, found: &mut Vec<Text>) {
        found.clear();
        for &source in &self.0 {
            let listed = plan.values[source.bytes].len();
            let mut add = |number, range| {
                found.push(Text {
                    source,
                    number,
                    range,
                })
            };

            let Some(length) = source.length else {
                if listed >= SHORTEST_UNCOUNTED {
                    add(0, 0..listed);
                }
                continue;
            };
            let mut start = 0;
            for (number, &count) in plan.values[length].iter().enumerate() {
                if count > (listed - start) as Bits {
                    break;
                }
                add(number, start..start + count as usize);
                start += count as usize;
            }
        }
    }
}

impl Text {
    pub fn is_counted(&self) -> bool {
        self.source.length.is_some()
    }

    pub fn read(&self, plan: &Plan, bytes: &mut Vec<u8>) {
        let values = &plan.values[self.source.bytes][self.range.clone()];
        bytes.clear();
        bytes.extend(values.iter().map(|&value| value as u8));
    }

    /// Any later text of the same site has moved after this.
    pub fn write(&self, plan: &mut Plan, bytes: &[u8]) {
        let bytes = &bytes[..bytes.len().min(self.source.longest)];
        let values = bytes.iter().map(|&byte| Bits::from(byte));
        plan.values[self.source.bytes].splice(self.range.clone(), values);

        if let Some(length) = self.source.length {
            plan.values[length][self.number] = bytes.len() as Bits;
        }
    }
}
