//! Shortens a kept run's strings before its comparisons are traced, as AFL does.
//!
//! Pieces are cut from the end towards the start, so that the places still to be tried stay where
//! they are when the corpus takes the shorter run. Last come all prefixes of what is left, since a
//! parser reads too far where its input ends unexpectedly.

use super::mutate::{Plan, Text, Texts};

/// The smallest piece is a part of the string, so that a long one costs few runs.
const MOST_PIECES: usize = 16;
const MOST_PREFIXES: usize = 48;
const MOST_TEXTS: usize = 3;

#[derive(Clone, Copy)]
enum Stage {
    Starting,
    /// The next piece has this size, and ends there.
    Cutting {
        size: usize,
        end: usize,
    },
    /// The length of the last one.
    Prefixes(usize),
}

pub(super) struct Trimmer {
    /// Which of the plan's counted strings is at hand.
    number: usize,
    stage: Stage,
    texts: Vec<Text>,
    bytes: Vec<u8>,
}

impl Trimmer {
    pub fn new() -> Trimmer {
        Trimmer {
            number: 0,
            stage: Stage::Starting,
            texts: Vec::new(),
            bytes: Vec::new(),
        }
    }

    /// Makes the next shorter plan out of the kept one. Returns false if there is none.
    pub fn shorten(&mut self, plan: &mut Plan, texts: &Texts) -> bool {
        texts.find(plan, &mut self.texts);
        self.texts.retain(Text::is_counted);
        self.texts.truncate(MOST_TEXTS);

        while let Some(text) = self.texts.get(self.number).cloned() {
            text.read(plan, &mut self.bytes);
            if self.cut() {
                text.write(plan, &self.bytes);
                return true;
            }
            self.number += 1;
            self.stage = Stage::Starting;
        }
        false
    }

    fn cut(&mut self) -> bool {
        let length = self.bytes.len();
        loop {
            self.stage = match self.stage {
                Stage::Starting => Stage::Cutting {
                    size: length.div_ceil(2),
                    end: length,
                },
                Stage::Cutting { size, end } if size > 0 && end.min(length) > 0 => {
                    let end = end.min(length);
                    let start = end.saturating_sub(size);
                    self.bytes.drain(start..end);
                    self.stage = Stage::Cutting { size, end: start };
                    return true;
                }
                Stage::Cutting { size, .. } if size > length.div_ceil(MOST_PIECES).max(1) => {
                    Stage::Cutting {
                        size: size.div_ceil(2),
                        end: length,
                    }
                }
                Stage::Cutting { .. } => Stage::Prefixes(length),
                Stage::Prefixes(last) => {
                    let shorter = last.min(length).saturating_sub(1);
                    self.bytes.truncate(shorter);
                    self.stage = Stage::Prefixes(shorter);
                    return shorter > 0 && length - shorter <= MOST_PREFIXES;
                }
            };
        }
    }
}
