//! Splits C text into preprocessing tokens. It never fails: what it does not know becomes a token of one byte.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Number,
    String,
    Character,
    Symbol,
    /// A whole line that starts with `#`.
    Directive,
}

#[derive(Clone, Debug)]
pub(crate) struct Lexeme {
    pub kind: Kind,
    pub range: Range<usize>,
}

const LONG_SYMBOLS: [&[u8]; 22] = [
    b"<<=", b">>=", b"...", b"->", b"++", b"--", b"<<", b">>", b"<=", b">=", b"==", b"!=", b"&&",
    b"||", b"+=", b"-=", b"*=", b"/=", b"%=", b"&=", b"|=", b"^=",
];

pub(crate) fn lex(text: &[u8]) -> Vec<Lexeme> {
    let mut at = if text.starts_with("\u{feff}".as_bytes()) {
        3
    } else {
        0
    };
    let mut lexemes = Vec::new();
    let mut line_is_blank = true;
    while at < text.len() {
        let rest = &text[at..];
        let (kind, length) = match rest {
            [b'\n' | b'\r', ..] => {
                line_is_blank = true;
                (None, 1)
            }
            [b' ' | b'\t' | 0x0B | 0x0C | 0x1A, ..] => (None, 1),
            [b'\\', b'\r', b'\n', ..] => (None, 3),
            [b'\\', b'\n' | b'\r', ..] => (None, 2),
            [b'/', b'/', ..] => (None, line_length(rest, false)),
            [b'/', b'*', ..] => (None, comment_length(rest)),
            [b'#', ..] if line_is_blank => (Some(Kind::Directive), line_length(rest, true)),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                (Some(Kind::Number), number_length(rest))
            }
            [b'"' | b'\'', ..] => quoted(rest, 0),
            [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(rest, 1),
            [b'u', b'8', b'"' | b'\'', ..] => quoted(rest, 2),
            _ if word_length(rest) > 0 => (Some(Kind::Word), word_length(rest)),
            _ => (
                Some(Kind::Symbol),
                LONG_SYMBOLS
                    .iter()
                    .find(|s| rest.starts_with(s))
                    .map_or(1, |s| s.len()),
            ),
        };
        if let Some(kind) = kind {
            lexemes.push(Lexeme {
                kind,
                range: at..at + length,
            });
            line_is_blank = false;
        }
        at += length;
    }
    lexemes
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// A name may spell a letter as `\u00e9`.
fn word_length(text: &[u8]) -> usize {
    let is_in_word =
        |at: &usize| matches!(text[*at..], [b'\\', b'u' | b'U', ..]) || is_word_byte(text[*at]);
    (0..text.len()).take_while(is_in_word).count()
}

fn comment_length(text: &[u8]) -> usize {
    text[2..]
        .windows(2)
        .position(|pair| pair == b"*/")
        .map_or(text.len(), |end| end + 4)
}

/// Up to the end of the line, following backslashes, and in a directive block comments, onto the next.
fn line_length(text: &[u8], directive: bool) -> usize {
    let mut at = 0;
    loop {
        at += match &text[at..] {
            [] | [b'\n' | b'\r', ..] => return at,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', b'\n' | b'\r', ..] => 2,
            rest @ [b'/', b'*', ..] if directive => comment_length(rest),
            rest @ [b'/', b'/', ..] if directive => line_length(rest, false),
            rest @ [b'"', ..] if directive => quoted(rest, 0).1,
            _ => 1,
        };
    }
}

fn number_length(text: &[u8]) -> usize {
    let continues = |at: &usize| match text[*at] {
        b'+' | b'-' => b"eEpP".contains(&text[at - 1]),
        // C23 may separate digits so.
        b'\'' => text.get(at + 1).is_some_and(u8::is_ascii_alphanumeric),
        byte => byte == b'.' || is_word_byte(byte),
    };
    1 + (1..text.len()).take_while(continues).count()
}

fn quoted(text: &[u8], prefix: usize) -> (Option<Kind>, usize) {
    let (quote, mut at) = (text[prefix], prefix + 1);
    loop {
        at += match &text[at..] {
            [] | [b'\n' | b'\r', ..] => return (Some(Kind::Symbol), at),
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            [byte, ..] if *byte == quote => {
                return (
                    Some(if quote == b'"' {
                        Kind::String
                    } else {
                        Kind::Character
                    }),
                    at + 1,
                );
            }
            _ => 1,
        };
    }
}
