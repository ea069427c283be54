//! The values of number, character and string literals.

use super::types::{Flavor, Type};
use crate::machine::{Bits, Ty};
use lang_c::ast::{self, FloatBase, FloatFormat, IntegerBase, IntegerSize};

/// The code units between the quotes of a literal. A wide literal decodes UTF-8; a narrow one keeps its bytes.
pub(super) fn unescape(body: &[u8], wide: bool) -> Vec<u32> {
    let (mut units, mut rest) = (Vec::new(), body);
    let digits = |text: &[u8], radix: u32, most: usize| {
        let values: Vec<u32> = text.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix)).collect();
        (values.iter().fold(0u32, |sum, digit| sum.wrapping_mul(radix).wrapping_add(*digit)), values.len())
    };
    loop {
        let (unit, length) = match rest {
            [] => return units,
            [b'\\', b'0'..=b'7', ..] => {
                let (value, length) = digits(&rest[1..], 8, 3);
                (Some(value), length + 1)
            }
            [b'\\', b'x', tail @ ..] => {
                let (value, length) = digits(tail, 16, usize::MAX);
                (Some(value), length + 2)
            }
            [b'\\', letter @ (b'u' | b'U'), tail @ ..] => {
                let (value, length) = digits(tail, 16, if *letter == b'u' { 4 } else { 8 });
                if let (false, Some(character)) = (wide, char::from_u32(value)) {
                    units.extend(character.to_string().bytes().map(u32::from));
                }
                (wide.then_some(value), length + 2)
            }
            [b'\\', b'\n', ..] => (None, 2),
            [b'\\', letter, ..] => {
                let control = b"abtnvfr".iter().position(|known| known == letter).map(|index| index as u32 + 7);
                (Some(control.unwrap_or(if b"eE".contains(letter) { 27 } else { u32::from(*letter) })), 2)
            }
            [first, ..] => {
                let decoded = rest[..rest.len().min(4)].utf8_chunks().next().and_then(|c| c.valid().chars().next());
                decoded.filter(|_| wide).map_or((Some(u32::from(*first)), 1), |c| (Some(c.into()), c.len_utf8()))
            }
        };
        units.extend(unit);
        rest = &rest[length..];
    }
}

/// The element type and the code units of a string or character literal, given with its prefix and quotes.
pub(super) fn quoted(text: &[u8]) -> (Option<Ty>, Vec<u32>) {
    let open = text.iter().position(|byte| b"\"'".contains(byte)).unwrap_or(0);
    let element = match &text[..open] {
        b"L" => Some(Ty::I32),
        b"U" => Some(Ty::U32),
        b"u" => Some(Ty::int(16, false)),
        _ => None,
    };
    (element, unescape(text.get(open + 1..text.len() - 1).unwrap_or_default(), element.is_some()))
}

/// A character constant as an expression of the same type and value.
pub(super) fn character(text: &[u8]) -> String {
    match quoted(text) {
        (Some(ty), units) => format!("(({}){}U)", ty.c_name(), units.last().copied().unwrap_or(0)),
        (None, units) => {
            let value = match units[..] {
                [single] => i32::from(single as i8),
                _ => units.iter().fold(0i32, |sum, unit| sum.wrapping_shl(8) | (unit & 0xFF) as i32),
            };
            if value < 0 { format!("((int){}U)", value as u32) } else { value.to_string() }
        }
    }
}

/// An integer constant has the first type of its list that holds it.
pub(super) fn integer(literal: &ast::Integer, long_bits: u32) -> Option<(Type, Bits)> {
    let radix = match literal.base {
        IntegerBase::Decimal => 10,
        IntegerBase::Octal => 8,
        IntegerBase::Hexadecimal => 16,
        IntegerBase::Binary => 2,
    };
    let value = u128::from(u64::from_str_radix(&literal.number, radix).ok().filter(|_| !literal.suffix.imaginary)?);
    let skipped = match literal.suffix.size {
        IntegerSize::Int => 0,
        IntegerSize::Long => 1,
        IntegerSize::LongLong => 2,
    };
    let signs: &[bool] = if literal.suffix.unsigned {
        &[false]
    } else if radix == 10 {
        &[true]
    } else {
        &[true, false]
    };
    let sizes = [(32, Flavor::Plain), (long_bits, Flavor::Long), (64, Flavor::Plain)];
    let listed =
        sizes[skipped..].iter().flat_map(|&(bits, flavor)| signs.iter().map(move |&s| (Ty::int(bits, s), flavor)));
    let largest = (if long_bits == 64 { Ty::I128 } else { Ty::U64 }, Flavor::Plain);
    listed.chain([largest]).find(|(ty, _)| value <= ty.max()).map(|(ty, flavor)| (Type::Scalar(ty, flavor), value))
}

pub(super) fn float(literal: &ast::Float) -> Option<(Ty, Bits)> {
    let ty = match literal.suffix.format {
        FloatFormat::Float if !literal.suffix.imaginary => Ty::F32,
        FloatFormat::Double if !literal.suffix.imaginary => Ty::F64,
        _ => return None,
    };
    let bits = match (&literal.base, ty) {
        (FloatBase::Decimal, Ty::F32) => literal.number.parse::<f32>().ok()?.to_bits().into(),
        (FloatBase::Decimal, _) => literal.number.parse::<f64>().ok()?.to_bits().into(),
        (FloatBase::Hexadecimal, _) => ty.float_bits(hexadecimal_float(&literal.number)?),
    };
    Some((ty, bits))
}

/// Only literals that a double holds without rounding, which are the ones that tools print.
fn hexadecimal_float(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u128::from_str_radix(&format!("0{whole}{fraction}"), 16).ok()?;
    let exponent = exponent.parse::<i32>().ok()?.clamp(-3000, 3000) - 4 * fraction.len().min(64) as i32;
    (mantissa as f64 as u128 == mantissa)
        .then(|| mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}
