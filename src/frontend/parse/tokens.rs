//! Preprocessed text as tokens, each with its place in the user's own text.

use super::lexer::{Kind, Lexeme, lex};
use crate::ir::Span;

pub(crate) struct Tokens {
    pub text: Vec<u8>,
    pub tokens: Vec<(Lexeme, Span)>,
}

impl Tokens {
    /// The tokens of a text that needs no preprocessing.
    pub fn of_text(text: Vec<u8>, file: u32) -> Tokens {
        let located = |lexeme: Lexeme| {
            let span = Span {
                file,
                start: lexeme.range.start as u32,
                end: lexeme.range.end as u32,
            };
            (lexeme, span)
        };
        Tokens {
            tokens: lex(&text).into_iter().map(located).collect(),
            text,
        }
    }

    /// Empty past the last token.
    pub fn spelling(&self, index: usize) -> &[u8] {
        self.tokens
            .get(index)
            .map_or(b"", |(lexeme, _)| &self.text[lexeme.range.clone()])
    }

    pub fn kind(&self, index: usize) -> Option<Kind> {
        self.tokens.get(index).map(|(lexeme, _)| lexeme.kind)
    }

    pub fn span(&self, index: usize) -> Span {
        self.tokens
            .get(index)
            .map(|(_, span)| *span)
            .unwrap_or_default()
    }

    /// The index just past the first bracketed group that starts at or after `index`.
    pub fn end_of_group(&self, index: usize) -> usize {
        let mut depth = 0;
        for at in index..self.tokens.len() {
            match self.spelling(at) {
                b"(" | b"[" | b"{" => depth += 1,
                b")" | b"]" | b"}" if depth <= 1 => return at + 1,
                b")" | b"]" | b"}" => depth -= 1,
                b";" if depth == 0 => return at.max(index + 1),
                _ => {}
            }
        }
        self.tokens.len()
    }
}
