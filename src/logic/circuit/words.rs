//! Integer arithmetic on rows of literals, the lowest bit first. The operands of an operation have one width.

use super::gates::{Gates, Literal};
use crate::ir::machine::Bits;

pub(crate) type Word = Vec<Literal>;

pub(super) fn constant(bits: Bits, width: usize) -> Word {
    let bit = |index: usize| bits.checked_shr(index as u32).unwrap_or(0) & 1 == 1;
    (0..width).map(|index| Literal::of(bit(index))).collect()
}

pub(super) fn top(word: &[Literal]) -> Literal {
    word.last().copied().unwrap_or(Literal::FALSE)
}

pub(super) fn resized(word: &[Literal], is_signed: bool, width: usize) -> Word {
    let mut resized = word.to_vec();
    resized.resize(width, if is_signed { top(word) } else { Literal::FALSE });
    resized
}

pub(super) fn inverted(word: &[Literal]) -> Word {
    word.iter().map(|&bit| !bit).collect()
}

/// The exponent, if the word is a constant power of two.
pub(super) fn as_power_of_two(word: &[Literal]) -> Option<usize> {
    let exponent = word.iter().position(|&bit| bit != Literal::FALSE)?;
    let is_alone = word[exponent + 1..]
        .iter()
        .all(|&bit| bit == Literal::FALSE);
    (word[exponent] == Literal::TRUE && is_alone).then_some(exponent)
}

impl Gates {
    pub fn inputs(&mut self, width: usize) -> Word {
        (0..width).map(|_| self.input()).collect()
    }

    pub fn bitwise(
        &mut self,
        gate: impl Fn(&mut Gates, Literal, Literal) -> Literal,
        a: &[Literal],
        b: &[Literal],
    ) -> Word {
        a.iter().zip(b).map(|(&x, &y)| gate(self, x, y)).collect()
    }

    pub fn select(&mut self, condition: Literal, a: &[Literal], b: &[Literal]) -> Word {
        self.bitwise(|gates, x, y| gates.choice(condition, x, y), a, b)
    }

    pub fn equal(&mut self, a: &[Literal], b: &[Literal]) -> Literal {
        let differences = self.bitwise(Gates::xor, a, b);
        !self.any(&differences)
    }

    pub fn less(&mut self, a: &[Literal], b: &[Literal], is_signed: bool) -> Literal {
        let mut is_less = Literal::FALSE;
        for (index, (&x, &y)) in a.iter().zip(b).enumerate() {
            let is_sign = is_signed && index + 1 == a.len();
            let differ = self.xor(x, y);
            is_less = self.choice(differ, if is_sign { x } else { y }, is_less);
        }
        is_less
    }

    /// The sum, and the carry out of it.
    fn add_with(&mut self, a: &[Literal], b: &[Literal], mut carry: Literal) -> (Word, Literal) {
        let mut sum = Word::with_capacity(a.len());
        for (&x, &y) in a.iter().zip(b) {
            let differ = self.xor(x, y);
            sum.push(self.xor(differ, carry));
            carry = self.choice(differ, carry, x);
        }
        (sum, carry)
    }

    pub fn add(&mut self, a: &[Literal], b: &[Literal]) -> Word {
        self.add_with(a, b, Literal::FALSE).0
    }

    pub fn subtract(&mut self, a: &[Literal], b: &[Literal]) -> Word {
        self.add_with(a, &inverted(b), Literal::TRUE).0
    }

    /// `a - b` if the condition holds, and else `a + b`.
    pub fn subtract_if(&mut self, condition: Literal, a: &[Literal], b: &[Literal]) -> Word {
        let operand: Word = b.iter().map(|&bit| self.xor(condition, bit)).collect();
        self.add_with(a, &operand, condition).0
    }

    pub fn negated_if(&mut self, condition: Literal, word: &[Literal]) -> Word {
        self.subtract_if(condition, &constant(0, word.len()), word)
    }

    pub fn multiply(&mut self, a: &[Literal], b: &[Literal]) -> Word {
        // A negative constant has fewer ones as a positive one.
        let ones = b.iter().filter(|&&bit| bit == Literal::TRUE).count();
        if ones > b.len() / 2 {
            let product = self.multiply(a, &inverted(b));
            let sum = self.add(&product, a);
            return self.negated_if(Literal::TRUE, &sum);
        }

        let mut product = constant(0, a.len());
        for (shift, &bit) in b
            .iter()
            .enumerate()
            .filter(|(_, bit)| **bit != Literal::FALSE)
        {
            let row: Word = a[..a.len() - shift]
                .iter()
                .map(|&own| self.and(own, bit))
                .collect();
            let upper = self.add(&product[shift..], &row);
            product[shift..].copy_from_slice(&upper);
        }
        product
    }

    /// One step of long division. Returns the quotient's bit, and what remains.
    pub fn reduce(&mut self, remainder: &[Literal], divisor: &[Literal]) -> (Literal, Word) {
        let (difference, fits) = self.add_with(remainder, &inverted(divisor), Literal::TRUE);
        (fits, self.select(fits, &difference, remainder))
    }

    /// The quotient and the remainder of unsigned numbers.
    fn divide_naturals(&mut self, a: &[Literal], b: &[Literal]) -> (Word, Word) {
        let width = a.len();
        if let Some(exponent) = as_power_of_two(b) {
            return (
                resized(&a[exponent..], false, width),
                resized(&a[..exponent], false, width),
            );
        }

        // The remainder is no wider than the divisor can be.
        let used = b
            .iter()
            .rposition(|&bit| bit != Literal::FALSE)
            .map_or(0, |last| last + 1);
        let divisor = resized(&b[..used], false, used + 1);
        let mut quotient = constant(0, width);
        let mut remainder = constant(0, used);
        for index in (0..width).rev() {
            remainder.insert(0, a[index]);
            (quotient[index], remainder) = self.reduce(&remainder, &divisor);
            remainder.truncate(used);
        }
        (quotient, resized(&remainder, false, width))
    }

    /// C's quotient and remainder, for a divisor other than 0.
    pub fn divide(&mut self, a: &[Literal], b: &[Literal], is_signed: bool) -> (Word, Word) {
        if !is_signed {
            return self.divide_naturals(a, b);
        }

        let dividend = self.negated_if(top(a), a);
        let divisor = self.negated_if(top(b), b);
        let (quotient, remainder) = self.divide_naturals(&dividend, &divisor);
        let is_negative = self.xor(top(a), top(b));
        (
            self.negated_if(is_negative, &quotient),
            self.negated_if(top(a), &remainder),
        )
    }

    /// Returns the word with `fill` coming in from above, and whether a one has dropped out.
    pub fn shift_right(
        &mut self,
        word: &[Literal],
        count: &[Literal],
        fill: Literal,
    ) -> (Word, Literal) {
        let stages = count.len().min(word.len().ilog2() as usize + 1);
        let is_beyond = self.any(&count[stages..]);
        let distances = (0..stages).map(|stage| (count[stage], word.len().min(1 << stage)));

        let mut shifted = word.to_vec();
        let mut has_lost = Literal::FALSE;
        for (is_taken, distance) in distances.chain([(is_beyond, word.len())]) {
            let dropped = self.any(&shifted[..distance]);
            let loses = self.and(is_taken, dropped);
            has_lost = self.or(has_lost, loses);

            let mut moved = shifted[distance..].to_vec();
            moved.resize(word.len(), fill);
            shifted = self.select(is_taken, &moved, &shifted);
        }
        (shifted, has_lost)
    }

    pub fn shift_left(&mut self, word: &[Literal], count: &[Literal]) -> Word {
        let mirrored: Word = word.iter().rev().copied().collect();
        let (mut shifted, _) = self.shift_right(&mirrored, count, Literal::FALSE);
        shifted.reverse();
        shifted
    }
}
