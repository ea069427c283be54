//! Random changes to a byte string, of the kinds that libFuzzer and AFL++ make.

use super::dictionary::Dictionary;
use super::values::pick;
use fastrand::Rng;
use std::ops::Range;

const BOUNDARY_BYTES: [u8; 9] = [0, 1, 0x7f, 0x80, 0xbf, 0xc0, 0xe0, 0xf0, 0xff];
const WORD_SIZES: [usize; 3] = [2, 4, 8];
const LARGEST_STEP: u8 = 16;
/// A piece has up to 2 to the power of one of these bytes, so most are short.
const PIECE_LOGS: [u32; 8] = [0, 0, 1, 1, 2, 3, 4, 6];
/// The same for the number of times that a piece is repeated.
const REPETITION_LOGS: [u32; 16] = [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 5, 7, 8, 10];
/// One change in so many is at the end, where a parser reads too far.
const AT_END_ONE_IN: u8 = 4;

pub(super) struct Editor<'a> {
    pub random: &'a mut Rng,
    pub dictionary: &'a Dictionary,
    /// Operands that a run on this string compared.
    pub compared: &'a [(u64, u64)],
    /// A string of another run.
    pub donor: &'a [u8],
}

pub(super) fn character(random: &mut Rng, dictionary: &Dictionary) -> u8 {
    match random.u8(..8) {
        0..4 => pick(random, &dictionary.characters),
        4 => random.u8(b'0'..=b'9'),
        5 => random.u8(b' '..=b'~'),
        6 => pick(random, &BOUNDARY_BYTES),
        _ => random.u8(..),
    }
}

fn overwrite(text: &mut Vec<u8>, at: usize, bytes: &[u8]) {
    let end = text.len().min(at + bytes.len());
    text.splice(at..end, bytes.iter().copied());
}

fn insert(text: &mut Vec<u8>, at: usize, bytes: &[u8]) {
    text.splice(at..at, bytes.iter().copied());
}

impl Editor<'_> {
    pub fn change(&mut self, text: &mut Vec<u8>) {
        let gap = self.gap(text);
        if text.is_empty() {
            return self.add(text, gap);
        }

        let at = gap.min(text.len() - 1);
        // The width of an arm's range is its weight.
        match self.random.u8(..34) {
            0..9 => self.add(text, gap),
            9..13 => text[at] = character(self.random, self.dictionary),
            13 => text[at] ^= 1 << self.random.u8(..8),
            14 => text[at] = text[at].wrapping_add_signed(self.step()),
            15 => self.change_word(text, at),
            16..19 => _ = text.drain(self.piece(text.len())),
            19..21 => text.truncate(at),
            21..23 => self.repeat(text),
            23..26 => self.swap_operand(text, at),
            26..28 => self.change_numeral(text, at),
            28 => self.cross(text, gap),
            29..31 => {
                let piece = self.piece(text.len());
                let byte = text[piece.start];
                text[piece].fill(byte);
            }
            _ => {
                let piece = self.foreign_piece(text);
                overwrite(text, gap, &piece);
            }
        }
    }

    /// A position between bytes.
    fn gap(&mut self, text: &[u8]) -> usize {
        if self.random.u8(..AT_END_ONE_IN) == 0 {
            text.len()
        } else {
            self.random.usize(..=text.len())
        }
    }

    fn step(&mut self) -> i8 {
        let size = self.random.u8(1..=LARGEST_STEP) as i8;
        if self.random.bool() { size } else { -size }
    }

    fn piece(&mut self, length: usize) -> Range<usize> {
        let longest = 1 << pick(self.random, &PIECE_LOGS);
        let size = self.random.usize(1..=longest).min(length);
        let start = self.random.usize(..=length - size);
        start..start + size
    }

    /// A word, a part of the donor, or another part of the text.
    fn foreign_piece(&mut self, text: &[u8]) -> Vec<u8> {
        match self.random.u8(..6) {
            4 | 5 if let Some(token) = self.random.choice(&self.dictionary.tokens) => token.clone(),
            0 | 1 if let Some(word) = self.random.choice(&self.dictionary.words) => word.clone(),
            0 | 2 => self.donor[self.piece(self.donor.len())].to_vec(),
            _ => text[self.piece(text.len())].to_vec(),
        }
    }

    fn add(&mut self, text: &mut Vec<u8>, gap: usize) {
        let piece = match self.random.u8(..8) {
            0..3 => return text.insert(gap, character(self.random, self.dictionary)),
            3 => vec![character(self.random, self.dictionary); self.repetitions()],
            4 if self.random.bool() => Dictionary::numeral(self.random).to_vec(),
            _ => self.foreign_piece(text),
        };
        insert(text, gap, &piece);
    }

    fn repetitions(&mut self) -> usize {
        let most = 1 << pick(self.random, &REPETITION_LOGS);
        self.random.usize(1..=most)
    }

    fn repeat(&mut self, text: &mut Vec<u8>) {
        let piece = self.piece(text.len());
        let times = self.repetitions().div_ceil(piece.len());
        let copies = text[piece.clone()].repeat(times);
        insert(text, piece.end, &copies);
    }

    /// Sets a number of several bytes to a boundary or to the length of the text, or moves it.
    fn change_word(&mut self, text: &mut Vec<u8>, at: usize) {
        let size = pick(self.random, &WORD_SIZES);
        let top_bit = 1u64 << (8 * size - 1);
        let length = text.len() as u64;
        let base = pick(self.random, &[0, top_bit, length, length - at as u64]);
        let number = base.wrapping_add_signed(self.random.i64(-4..=1));

        let mut bytes = number.to_le_bytes()[..size].to_vec();
        if self.random.bool() {
            bytes.reverse();
        }
        overwrite(text, at, &bytes);
    }

    /// Gives the next byte that was compared with another the value of that other.
    fn swap_operand(&mut self, text: &mut Vec<u8>, at: usize) {
        let Some(&(mut from, mut to)) = self.random.choice(self.compared) else {
            return;
        };
        if self.random.bool() {
            std::mem::swap(&mut from, &mut to);
        }

        let mut positions = (at..text.len()).chain(0..at);
        match positions.find(|&position| text[position] == from as u8) {
            Some(position) if self.random.bool() => text[position] = to as u8,
            Some(position) => text.insert(position, to as u8),
            None => text.push(to as u8),
        }
    }

    /// Changes the next number that is written in digits.
    fn change_numeral(&mut self, text: &mut Vec<u8>, at: usize) {
        let mut positions = (at..text.len()).chain(0..at);
        let Some(start) = positions.find(|&position| text[position].is_ascii_digit()) else {
            return;
        };
        let digits = text[start..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit());
        let old = start..start + digits.count();

        let digit =
            |number: i64, byte: &u8| number.wrapping_mul(10).wrapping_add((byte - b'0').into());
        let number = text[old.clone()].iter().fold(0, digit);
        let (left, right) = self
            .random
            .choice(self.compared)
            .copied()
            .unwrap_or_default();
        let new = match self.random.u8(..7) {
            6 => return text[old].fill(pick(self.random, b"009")),
            0 => {
                text.splice(old, Dictionary::numeral(self.random).iter().copied());
                return;
            }
            1 => number.wrapping_add(self.step().into()),
            2 => number.wrapping_mul(self.random.i64(2..=1000)),
            3 => number.wrapping_add(left.wrapping_sub(right) as i64),
            4 => number.wrapping_add(right.wrapping_sub(left) as i64),
            _ => self.random.i64(..) >> self.random.u32(..i64::BITS),
        };
        text.splice(old, new.to_string().into_bytes());
    }

    /// Goes on with the end of the donor.
    fn cross(&mut self, text: &mut Vec<u8>, gap: usize) {
        let start = self.random.usize(..=self.donor.len());
        text.truncate(gap);
        text.extend(&self.donor[start..]);
    }
}
