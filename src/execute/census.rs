//! Finds a block of the heap that is still live, or lost, by marking what the other objects lead to.
//!
//! Any determinate word that lies within a block's margins counts as a pointer to it.

use super::image::{Allocation, Home};
use super::memory::Memory;
use crate::ir::{Census, ObjectKind};

/// Looking at this many words costs as much as a jump.
const WORDS_PER_STEP: usize = 2;
/// Clearing this many marks costs as much as looking at a word.
const MARKS_PER_WORD: usize = 64;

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
        unmarked: memory.live_blocks,
        words: memory.objects.len() / MARKS_PER_WORD,
    };
    if question == Census::AnyLost {
        // Only a packed struct holds a pointer that is not aligned.
        marker.mark(memory.pointer.bytes() as usize);
        marker.mark(1);
    }

    let block = marker.unmarked_block();
    Found {
        block,
        steps: marker.words / WORDS_PER_STEP,
    }
}

struct Marker<'a> {
    memory: &'a Memory<'a>,
    is_marked: Vec<bool>,
    /// How many live blocks have no mark.
    unmarked: usize,
    /// How many it has looked at.
    words: usize,
}

fn is_root(object: &Allocation) -> bool {
    object.is_live && !matches!(object.home, Home::Heap | Home::Static(ObjectKind::ReadOnly))
}

fn is_live_block(object: &Allocation) -> bool {
    object.is_live && object.home == Home::Heap
}

impl Marker<'_> {
    /// Marks the blocks that are reachable through words that lie `stride` bytes apart. The latest
    /// objects come first, since they usually lead to all.
    fn mark(&mut self, stride: usize) {
        let mut waiting = Vec::new();
        for (index, object) in self.memory.objects.iter().enumerate().rev() {
            if self.unmarked == 0 {
                return;
            }

            self.words += 1;
            if is_root(object) || self.is_marked[index] {
                self.look_through(index, stride, &mut waiting);
            }
            while self.unmarked > 0
                && let Some(block) = waiting.pop()
            {
                self.look_through(block, stride, &mut waiting);
            }
        }
    }

    /// Marks the blocks that an object points to, and adds to `waiting` those that had no mark.
    fn look_through(&mut self, holder: usize, stride: usize, waiting: &mut Vec<usize>) {
        let memory = self.memory;
        let word = memory.pointer.bytes() as usize;
        let range = memory.objects[holder].range();

        let values = memory.bytes[range.clone()].windows(word);
        let unknown = memory.unknown[range].windows(word);
        for (value, unknown) in values.zip(unknown).step_by(stride) {
            self.words += 1;
            let Some(index) = memory.owner(little_endian(value)) else {
                continue;
            };

            let is_new = is_live_block(&memory.objects[index]) && !self.is_marked[index];
            if is_new && little_endian(unknown) == 0 {
                self.is_marked[index] = true;
                self.unmarked -= 1;
                waiting.push(index);
            }
        }
    }

    fn unmarked_block(&mut self) -> Option<u64> {
        if self.unmarked == 0 {
            return None;
        }

        self.words += self.is_marked.len();
        let mut objects = self.memory.objects.iter().zip(&self.is_marked);
        let (block, _) =
            objects.find(|(object, is_marked)| is_live_block(object) && !**is_marked)?;
        Some(block.base)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    if let Ok(word) = bytes.try_into() {
        return u64::from_le_bytes(word);
    }
    bytes
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}
