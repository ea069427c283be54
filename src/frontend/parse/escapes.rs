//! The code units of string and character literals.

use crate::ir::machine::Ty;
use crate::task::compiler::Target;

const ESCAPE_CHARACTER: u32 = 27;

/// One string literal, before its neighbours are joined to it.
#[derive(Clone)]
pub(crate) struct Piece {
    /// The element type, if it is not `char`.
    pub wide: Option<Ty>,
    pub units: Vec<u32>,
}

/// The value of up to `most` leading digits, and their number.
fn digits(text: &[u8], radix: u32, most: usize) -> (u32, usize) {
    let mut value = 0u32;
    let mut length = 0;
    for digit in text
        .iter()
        .take(most)
        .map_while(|&byte| char::from(byte).to_digit(radix))
    {
        value = value.wrapping_mul(radix).wrapping_add(digit);
        length += 1;
    }
    (value, length)
}

fn push_character(units: &mut Vec<u32>, character: char, wide: Option<Ty>) {
    match wide {
        None => units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        Some(ty) if ty.bits() == 16 => units.extend(
            character
                .encode_utf16(&mut [0; 2])
                .iter()
                .map(|&unit| u32::from(unit)),
        ),
        Some(_) => units.push(character.into()),
    }
}

fn simple_escape(letter: u8) -> u32 {
    match b"abtnvfr".iter().position(|known| *known == letter) {
        Some(index) => index as u32 + u32::from(b'\x07'),
        None if matches!(letter, b'e' | b'E') => ESCAPE_CHARACTER,
        None => letter.into(),
    }
}

/// The code units between the quotes of a literal. A wide literal decodes UTF-8; a narrow one keeps its bytes.
pub(super) fn unescape(body: &[u8], wide: Option<Ty>) -> Vec<u32> {
    let mut units = Vec::new();
    let mut rest = body;
    loop {
        let length = match rest {
            [] => return units,
            [b'\\', b'0'..=b'7', ..] => {
                let (value, length) = digits(&rest[1..], 8, 3);
                units.push(value);
                length + 1
            }
            [b'\\', b'x', tail @ ..] => {
                let (value, length) = digits(tail, 16, usize::MAX);
                units.push(value);
                length + 2
            }
            [b'\\', letter @ (b'u' | b'U'), tail @ ..] => {
                let (value, length) = digits(tail, 16, if *letter == b'u' { 4 } else { 8 });
                if let Some(character) = char::from_u32(value) {
                    push_character(&mut units, character, wide);
                }
                length + 2
            }
            [b'\\', b'\n', ..] => 2,
            [b'\\', letter, ..] => {
                units.push(simple_escape(*letter));
                2
            }
            [first, ..] => match leading_character(rest).filter(|_| wide.is_some()) {
                Some(character) => {
                    push_character(&mut units, character, wide);
                    character.len_utf8()
                }
                None => {
                    units.push((*first).into());
                    1
                }
            },
        };
        rest = &rest[length..];
    }
}

fn leading_character(text: &[u8]) -> Option<char> {
    let start = &text[..text.len().min(4)];
    start.utf8_chunks().next()?.valid().chars().next()
}

/// A string or character literal, given with its prefix and quotes.
pub(super) fn piece(text: &[u8], target: &Target) -> Piece {
    let open = text
        .iter()
        .position(|byte| b"\"'".contains(byte))
        .unwrap_or(0);
    let wide = match &text[..open] {
        b"L" => Some(target.wide_char),
        b"U" => Some(Ty::U32),
        b"u" => Some(Ty::int(16, false)),
        _ => None,
    };

    let body = text.get(open + 1..text.len() - 1).unwrap_or_default();
    Piece {
        wide,
        units: unescape(body, wide),
    }
}

/// Adjacent string literals as one. A wide one makes the others wide.
pub(super) fn join<'a>(pieces: impl Iterator<Item = &'a Piece> + Clone) -> Piece {
    let wide = pieces.clone().find_map(|piece| piece.wide);
    let mut units = Vec::new();
    for piece in pieces {
        let needs_decoding = wide.is_some() && piece.wide.is_none();
        let bytes = piece.units.iter().map(|&unit| unit as u8);
        match needs_decoding.then(|| String::from_utf8(bytes.collect())) {
            Some(Ok(text)) => text
                .chars()
                .for_each(|character| push_character(&mut units, character, wide)),
            _ => units.extend_from_slice(&piece.units),
        }
    }
    Piece { wide, units }
}

/// A character constant as an expression of the same type and value.
pub(super) fn character(text: &[u8], target: &Target) -> String {
    let Piece { wide, units } = piece(text, target);
    if let Some(ty) = wide.or(text.starts_with(b"u8").then_some(Ty::U8)) {
        return format!("(({}){}U)", ty.c_name(), units.last().copied().unwrap_or(0));
    }

    let value = match units[..] {
        [single] if target.char_is_signed => i32::from(single as i8),
        _ => units
            .iter()
            .fold(0i32, |sum, unit| sum.wrapping_shl(8) | (unit & 0xFF) as i32),
    };
    if value < 0 {
        format!("((int){}U)", value as u32)
    } else {
        value.to_string()
    }
}
