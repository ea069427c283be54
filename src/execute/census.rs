//! Finds a block of the heap that is still live, or lost, by marking what the other objects lead to.
//!
//! Any determinate word that lies within a block's margins counts as a pointer to it.

use super::image::{Allocation, Home};
use super::memory::Memory;
use crate::ir::{Census, ObjectKind};

/// Looking at this many words costs as much as a jump.
const WORDS_PER_STEP: usize = 2;

pub(super) struct Found {
    /// The address of the earliest such block.
    pub block: Option<u64>,
    pub steps: usize,
}

pub(super) fn take(memory: &Memory, question: Census) -> Found {
    if memory.live_blocks == 0 {
        return Found {
            block: None,
            steps: 0,
        };
    }

    let mut marker = Marker {
        memory,
        is_marked: vec![false; memory.objects.len()],
        words: memory.objects.len(),
    };
    if question == Census::AnyLost {
        // Only a packed struct holds a pointer that is not aligned.
        marker.mark(memory.pointer.bytes() as usize);
        if marker.unmarked_block().is_some() {
            marker.mark(1);
        }
    }

    Found {
        block: marker.unmarked_block(),
        steps: marker.words / WORDS_PER_STEP,
    }
}

struct Marker<'a> {
    memory: &'a Memory<'a>,
    is_marked: Vec<bool>,
    /// How many it has looked at.
    words: usize,
}

fn is_root(object: &Allocation) -> bool {
    object.is_live && !matches!(object.home, Home::Heap | Home::Static(ObjectKind::ReadOnly))
}

impl Marker<'_> {
    /// Marks all that is reachable through words that lie `stride` bytes apart.
    fn mark(&mut self, stride: usize) {
        let memory = self.memory;
        let mut waiting = Vec::new();
        for (index, object) in memory.objects.iter().enumerate() {
            self.is_marked[index] = is_root(object);
            if self.is_marked[index] {
                waiting.push(object);
            }
        }

        let word = memory.pointer.bytes() as usize;
        while let Some(holder) = waiting.pop() {
            let values = memory.bytes[holder.range()].windows(word);
            let unknown = memory.unknown[holder.range()].windows(word);
            for (value, unknown) in values.zip(unknown).step_by(stride) {
                self.words += 1;
                let Some(index) = memory.owner(little_endian(value)) else {
                    continue;
                };

                let target = &memory.objects[index];
                if target.is_live && !self.is_marked[index] && little_endian(unknown) == 0 {
                    self.is_marked[index] = true;
                    waiting.push(target);
                }
            }
        }
    }

    fn unmarked_block(&self) -> Option<u64> {
        let mut objects = self.memory.objects.iter().zip(&self.is_marked);
        let (block, _) = objects.find(|(object, is_marked)| {
            object.is_live && object.home == Home::Heap && !**is_marked
        })?;
        Some(block.base)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}
