//! Splits C text into preprocessing tokens. It never fails: what it does not know becomes a token
//! of one byte.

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
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const VERTICAL_TAB: u8 = 0x0B;
const FORM_FEED: u8 = 0x0C;
const DOS_END_OF_FILE: u8 = 0x1A;

pub(crate) fn lex(text: &[u8]) -> Vec<Lexeme> {
    let mut at = 0;
    if text.starts_with(BYTE_ORDER_MARK) {
        at = BYTE_ORDER_MARK.len();
    }

    let mut lexemes = Vec::new();
    let mut line_is_blank = true;
    while at < text.len() {
        let rest = &text[at..];
        if let [b'\n' | b'\r', ..] = rest {
            line_is_blank = true;
            at += 1;
        } else if let Some(length) = blank_length(rest) {
            at += length;
        } else {
            let (kind, length) = first_token(rest, line_is_blank);
            let range = at..at + length;
            lexemes.push(Lexeme { kind, range });
            line_is_blank = false;
            at += length;
        }
    }
    lexemes
}

/// The length of the space, escaped line end or comment with which the text starts.
fn blank_length(text: &[u8]) -> Option<usize> {
    match text {
        [
            b' ' | b'\t' | VERTICAL_TAB | FORM_FEED | DOS_END_OF_FILE,
            ..,
        ] => Some(1),
        [b'\\', b'\r', b'\n', ..] => Some(3),
        [b'\\', b'\n' | b'\r', ..] => Some(2),
        [b'/', b'/', ..] => Some(line_length(text, false)),
        [b'/', b'*', ..] => Some(comment_length(text)),
        _ => None,
    }
}

/// The kind and the length of the token with which the text starts.
fn first_token(text: &[u8], starts_line: bool) -> (Kind, usize) {
    match text {
        [b'#', ..] if starts_line => (Kind::Directive, line_length(text, true)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(text)),
        [b'"' | b'\'', ..] => quoted(text, 0),
        [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(text, 1),
        [b'u', b'8', b'"' | b'\'', ..] => quoted(text, 2),
        _ => match word_length(text) {
            0 => (Kind::Symbol, symbol_length(text)),
            length => (Kind::Word, length),
        },
    }
}

fn symbol_length(text: &[u8]) -> usize {
    let long = LONG_SYMBOLS.iter().find(|symbol| text.starts_with(symbol));
    long.map_or(1, |symbol| symbol.len())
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

/// Up to the end of the line, following backslashes, and in a directive block comments, onto the
/// next.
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

/// A literal whose quote comes after `prefix` bytes. One that its line leaves open is a symbol.
fn quoted(text: &[u8], prefix: usize) -> (Kind, usize) {
    let quote = text[prefix];
    let kind = if quote == b'"' {
        Kind::String
    } else {
        Kind::Character
    };

    let mut at = prefix + 1;
    loop {
        at += match &text[at..] {
            [] | [b'\n' | b'\r', ..] => return (Kind::Symbol, at),
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            [byte, ..] if *byte == quote => return (kind, at + 1),
            _ => 1,
        };
    }
}
