//! IEEE 754 arithmetic on rows of literals, rounding to nearest. The pattern of a NaN that it makes is any quiet one.
//!
//! Each operation computes its result with enough bits, the lowest of which tells whether any beyond it is set, and
//! then rounds that.

use super::gates::{Gates, Literal};
use super::words::{Word, constant, resized, top};
use crate::ir::machine::{Bits, Ty};

/// It holds the sum of any two exponents, less any shift.
const EXPONENT_WIDTH: usize = 14;
/// What a sum needs below the last place of its greater operand.
const EXTRA_BITS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Format {
    exponent_bits: usize,
    /// With the hidden bit.
    precision: usize,
}

impl Format {
    /// `None` for an integer, and for `long double`.
    pub fn of(ty: Ty) -> Option<Format> {
        match ty {
            Ty::F32 => Some(Format {
                exponent_bits: 8,
                precision: 24,
            }),
            Ty::F64 => Some(Format {
                exponent_bits: 11,
                precision: 53,
            }),
            _ => None,
        }
    }

    fn bias(self) -> i32 {
        (1 << (self.exponent_bits - 1)) - 1
    }

    /// Of a pattern without its sign.
    fn width(self) -> usize {
        self.exponent_bits + self.precision - 1
    }

    fn infinity(self) -> Word {
        constant(Bits::MAX << (self.precision - 1), self.width())
    }
}

/// A number before it is rounded. Its significand may start with zeros, and `exponent` is that of its top bit.
struct Unpacked {
    sign: Literal,
    exponent: Word,
    significand: Word,
    is_nan: Literal,
    is_infinite: Literal,
}

fn exponent(value: i32) -> Word {
    constant(i128::from(value) as Bits, EXPONENT_WIDTH)
}

fn magnitude(pattern: &[Literal]) -> &[Literal] {
    &pattern[..pattern.len() - 1]
}

fn with_zeros_below(word: &[Literal], count: usize) -> Word {
    [&constant(0, count), word].concat()
}

impl Gates {
    fn unpack(&mut self, pattern: &[Literal], format: Format) -> Unpacked {
        let (fraction, field) = magnitude(pattern).split_at(format.precision - 1);
        let is_normal = self.any(field);
        let is_special = self.all(field);
        let has_fraction = self.any(fraction);

        let mut biased = resized(field, false, EXPONENT_WIDTH);
        biased[0] = self.or(biased[0], !is_normal);
        Unpacked {
            sign: top(pattern),
            exponent: self.subtract(&biased, &exponent(format.bias())),
            significand: [fraction, &[is_normal]].concat(),
            is_nan: self.and(is_special, has_fraction),
            is_infinite: self.and(is_special, !has_fraction),
        }
    }

    /// Moves the first one of the significand to its top.
    fn normalise(&mut self, number: &mut Unpacked) {
        let width = number.significand.len();
        let mut count = exponent(0);
        for stage in (0..=width.ilog2() as usize).rev() {
            let (rest, leading) = number.significand.split_at(width - (1 << stage));
            count[stage] = !self.any(leading);
            let moved = with_zeros_below(rest, 1 << stage);
            number.significand = self.select(count[stage], &moved, &number.significand);
        }
        number.exponent = self.subtract(&number.exponent, &count);
    }

    fn shift_with_sticky_bit(&mut self, word: &[Literal], count: &[Literal]) -> Word {
        let (mut shifted, has_lost) = self.shift_right(word, count, Literal::FALSE);
        shifted[0] = self.or(shifted[0], has_lost);
        shifted
    }

    fn round(&mut self, mut number: Unpacked, format: Format) -> Word {
        let is_nonzero = self.any(&number.significand);
        self.normalise(&mut number);
        let missing = (format.precision + 2).saturating_sub(number.significand.len());
        let significand = with_zeros_below(&number.significand, missing);

        // A subnormal number has the least exponent, and fewer digits.
        let least = exponent(1 - format.bias());
        let is_subnormal = self.less(&number.exponent, &least, true);
        let raised = self.select(is_subnormal, &least, &number.exponent);
        let deficit = self.subtract(&raised, &number.exponent);
        let significand = self.shift_with_sticky_bit(&significand, &deficit);

        let (dropped, kept) = significand.split_at(significand.len() - format.precision);
        let is_no_tie = self.any(magnitude(dropped));
        let breaks_tie = self.or(is_no_tie, kept[0]);
        let rounds_up = self.and(top(dropped), breaks_tie);

        // The hidden bit, and a carry out of the digits, each add one to the exponent's field.
        let field = self.subtract(&raised, &least);
        let base = with_zeros_below(&field[..format.exponent_bits], format.precision - 1);
        let truncated = self.add(&base, &resized(kept, false, format.width()));
        let rounded = self.add(&truncated, &resized(&[rounds_up], false, format.width()));

        let is_too_large = self.less(&exponent(format.bias()), &number.exponent, true);
        let finite = self.select(is_too_large, &format.infinity(), &rounded);
        let finite = self.select(is_nonzero, &finite, &constant(0, format.width()));
        let mut pattern = self.select(number.is_infinite, &format.infinity(), &finite);
        pattern.push(number.sign);

        let any_nan = self.any_quiet_nan(format);
        self.select(number.is_nan, &any_nan, &pattern)
    }

    fn any_quiet_nan(&mut self, format: Format) -> Word {
        let mut pattern = self.inputs(format.precision - 2);
        pattern.resize(format.width(), Literal::TRUE);
        pattern.push(self.input());
        pattern
    }

    pub fn add_floats(&mut self, a: &[Literal], b: &[Literal], format: Format) -> Word {
        let is_swapped = self.less(magnitude(a), magnitude(b), false);
        let greater = self.select(is_swapped, b, a);
        let lesser = self.select(is_swapped, a, b);
        let greater = self.unpack(&greater, format);
        let lesser = self.unpack(&lesser, format);

        let widened = |number: &Unpacked| {
            let digits = with_zeros_below(&number.significand, EXTRA_BITS);
            resized(&digits, false, digits.len() + 1)
        };
        let distance = self.subtract(&greater.exponent, &lesser.exponent);
        let aligned = self.shift_with_sticky_bit(&widened(&lesser), &distance);
        let signs_differ = self.xor(top(a), top(b));
        let significand = self.subtract_if(signs_differ, &widened(&greater), &aligned);

        let is_nonzero = self.any(&significand);
        let are_negative = self.and(top(a), top(b));
        let cancels_infinity = self.and(lesser.is_infinite, signs_differ);
        let sum = Unpacked {
            sign: self.choice(is_nonzero, greater.sign, are_negative),
            exponent: self.add(&greater.exponent, &exponent(1)),
            significand,
            is_nan: self.or(greater.is_nan, cancels_infinity),
            is_infinite: greater.is_infinite,
        };
        self.round(sum, format)
    }

    pub fn multiply_floats(&mut self, a: &[Literal], b: &[Literal], format: Format) -> Word {
        let x = self.unpack(a, format);
        let y = self.unpack(b, format);
        let widened = |number: &Unpacked| resized(&number.significand, false, 2 * format.precision);

        let is_infinite = self.or(x.is_infinite, y.is_infinite);
        let are_nonzero = [self.any(magnitude(a)), self.any(magnitude(b))];
        let has_zero = !self.all(&are_nonzero);
        let is_invalid = self.and(is_infinite, has_zero);
        let exponents = self.add(&x.exponent, &y.exponent);
        let product = Unpacked {
            sign: self.xor(x.sign, y.sign),
            exponent: self.add(&exponents, &exponent(1)),
            significand: self.multiply(&widened(&x), &widened(&y)),
            is_nan: self.any(&[x.is_nan, y.is_nan, is_invalid]),
            is_infinite,
        };
        self.round(product, format)
    }

    pub fn divide_floats(&mut self, a: &[Literal], b: &[Literal], format: Format) -> Word {
        let mut x = self.unpack(a, format);
        let mut y = self.unpack(b, format);
        self.normalise(&mut x);
        self.normalise(&mut y);

        let divisor = resized(&y.significand, false, format.precision + 1);
        let mut remainder = resized(&x.significand, false, format.precision + 1);
        let mut digits = Word::new();
        for _ in 0..format.precision + 2 {
            let (digit, rest) = self.reduce(&remainder, &divisor);
            digits.push(digit);
            remainder = with_zeros_below(magnitude(&rest), 1);
        }
        digits.push(self.any(&remainder));
        digits.reverse();

        let is_zero = !self.any(magnitude(a));
        let is_by_zero = !self.any(magnitude(b));
        let invalid = [
            self.and(is_zero, is_by_zero),
            self.and(x.is_infinite, y.is_infinite),
        ];
        let quotient = Unpacked {
            sign: self.xor(x.sign, y.sign),
            exponent: self.subtract(&x.exponent, &y.exponent),
            significand: self.select(y.is_infinite, &constant(0, digits.len()), &digits),
            is_nan: self.any(&[x.is_nan, y.is_nan, invalid[0], invalid[1]]),
            is_infinite: self.or(x.is_infinite, is_by_zero),
        };
        self.round(quotient, format)
    }

    /// Whether `a < b`, and whether `a == b`.
    pub fn compare_floats(
        &mut self,
        a: &[Literal],
        b: &[Literal],
        format: Format,
    ) -> (Literal, Literal) {
        let nans = [self.unpack(a, format).is_nan, self.unpack(b, format).is_nan];
        let are_numbers = !self.any(&nans);
        let nonzeros = [self.any(magnitude(a)), self.any(magnitude(b))];
        let are_zero = !self.any(&nonzeros);

        let is_smaller = self.less(magnitude(a), magnitude(b), false);
        let is_larger = self.less(magnitude(b), magnitude(a), false);
        let if_negative = self.or(!top(b), is_larger);
        let if_positive = self.and(!top(b), is_smaller);
        let is_before = self.choice(top(a), if_negative, if_positive);

        let are_alike = self.equal(a, b);
        let are_equal = self.or(are_alike, are_zero);
        (
            self.all(&[are_numbers, !are_zero, is_before]),
            self.and(are_numbers, are_equal),
        )
    }

    pub fn convert_float(&mut self, pattern: &[Literal], from: Format, to: Format) -> Word {
        let number = self.unpack(pattern, from);
        self.round(number, to)
    }

    pub fn float_of_integer(&mut self, word: &[Literal], is_signed: bool, format: Format) -> Word {
        let sign = if is_signed { top(word) } else { Literal::FALSE };
        let number = Unpacked {
            sign,
            exponent: exponent(word.len() as i32 - 1),
            significand: self.negated_if(sign, word),
            is_nan: Literal::FALSE,
            is_infinite: Literal::FALSE,
        };
        self.round(number, format)
    }

    /// The whole part, if an integer of the width holds it.
    pub fn truncate_float(&mut self, pattern: &[Literal], format: Format, width: usize) -> Word {
        let number = self.unpack(pattern, format);

        // A negative exponent is a count so large that it leaves nothing.
        let widened = resized(&number.significand, false, format.precision - 1 + width);
        let shifted = self.shift_left(&widened, &number.exponent);
        self.negated_if(number.sign, &shifted[format.precision - 1..])
    }
}
