//! The words and characters that a program looks for: its short string literals, the constants with
//! which it compares, and the short strings with which runs have got further.

use crate::ir::{Block, Exit, Expr, Object, Program};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

const WORD_LENGTHS: RangeInclusive<usize> = 2..=32;
const MOST_WORDS: usize = 512;
const TOKEN_LENGTHS: RangeInclusive<usize> = 2..=12;
const MOST_TOKENS: usize = 128;
/// Numbers at which arithmetic on what was parsed goes wrong.
const NUMERALS: [&str; 14] = [
    "0",
    "-1",
    "127",
    "255",
    "65535",
    "2147483647",
    "-2147483648",
    "4294967295",
    "9223372036854775807",
    "99999999999999999999",
    "0.0000000000",
    "1e308",
    "1e-9",
    "0x",
];

pub(crate) struct Dictionary {
    pub words: Vec<Vec<u8>>,
    pub characters: Vec<u8>,
    /// Learnt from runs.
    pub tokens: Vec<Vec<u8>>,
}

/// Its bytes up to the first zero, if it is made of single bytes.
fn text_of(object: &Object) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    for (offset, value) in &object.init {
        let byte = value.as_number().filter(|_| value.ty().bits() == 8)? as u8;
        if byte == 0 || *offset != text.len() as u64 {
            break;
        }
        text.push(byte);
    }
    Some(text)
}

/// The others are such as the messages of the library's models.
fn used_objects(program: &Program) -> impl Iterator<Item = &Object> {
    let initial_values = program.objects.iter().flat_map(|object| &object.init);
    let in_code = program.blocks().flat_map(Block::expressions);

    let mut used = BTreeSet::new();
    for expr in in_code.chain(initial_values.map(|(_, value)| value)) {
        expr.walk(&mut |node| {
            if let Expr::Address(_, object) = node {
                used.insert(*object);
            }
        });
    }
    used.into_iter().map(|object| &program.objects[object])
}

impl Dictionary {
    pub fn of(program: &Program) -> Dictionary {
        let mut words = BTreeSet::new();
        let mut characters = BTreeSet::from_iter(*b"\0\n a0");
        for text in used_objects(program).filter_map(text_of) {
            if WORD_LENGTHS.contains(&text.len()) && words.len() < MOST_WORDS {
                words.insert(text);
            } else if let [character] = text[..] {
                characters.insert(character);
            }
        }

        for block in program.blocks() {
            if let Exit::Branch(condition, ..) = &block.exit {
                condition.walk(&mut |node: &Expr| {
                    let is_byte = |number: &i128| (-128..=255).contains(number);
                    characters.extend(node.as_number().filter(is_byte).map(|number| number as u8));
                });
            }
        }

        Dictionary {
            words: words.into_iter().collect(),
            characters: characters.into_iter().collect(),
            tokens: Vec::new(),
        }
    }

    /// What stands between the first and the last byte counts too, as those are often delimiters.
    pub fn learn(&mut self, text: &[u8]) {
        let inner = text
            .get(1..text.len().saturating_sub(1))
            .unwrap_or_default();
        for token in [text, inner] {
            let is_new = !self.tokens.iter().any(|known| known == token);
            if is_new && TOKEN_LENGTHS.contains(&token.len()) {
                self.tokens.push(token.to_vec());
            }
        }

        let excess = self.tokens.len().saturating_sub(MOST_TOKENS);
        self.tokens.drain(..excess);
    }

    pub fn numeral(random: &mut fastrand::Rng) -> &'static [u8] {
        NUMERALS[random.usize(..NUMERALS.len())].as_bytes()
    }
}
