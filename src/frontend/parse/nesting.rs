//! Limits on nesting. Parsing and lowering recurse, and parsing takes quadratic time in the depth
//! of parentheses, so deeper input is refused before either starts.

use super::lexer::{Kind, Lexeme};
use super::tokens::Tokens;
use crate::ir::Span;

const PARENTHESES: usize = 512;
const BRACES: usize = 4096;
const CHAIN: usize = 20_000;

/// The first place that is past a limit, and which limit.
pub(super) fn too_deep(file: &Tokens) -> Option<(Span, String)> {
    let text = |lexeme: &Lexeme| &file.text[lexeme.range.clone()];

    let mut nesting = Nesting::default();
    for (index, (lexeme, span)) in file.tokens.iter().enumerate() {
        let next = file.tokens.get(index + 1);
        let else_follows = || next.is_some_and(|(next, _)| text(next) == b"else");
        nesting.pass(text(lexeme), lexeme.kind, else_follows);

        if let Some(limit) = nesting.exceeded_limit() {
            return Some((*span, limit));
        }
    }
    None
}

struct OpenBracket {
    is_brace: bool,
    /// The length that the enclosing chain had reached.
    chain: usize,
}

#[derive(Default)]
struct Nesting {
    open: Vec<OpenBracket>,
    /// How many of the open brackets are round or square.
    parentheses: usize,
    /// The length of the chain of operators, `else` and labels that leads to the present token.
    chain: usize,
}

impl Nesting {
    /// Where a chain starts inside the innermost bracket.
    fn base(&self) -> usize {
        self.open.last().map_or(0, |bracket| bracket.chain)
    }

    fn pass(&mut self, token: &[u8], kind: Kind, else_follows: impl Fn() -> bool) {
        match token {
            b"(" | b"[" => {
                self.chain += 1;
                self.parentheses += 1;
                self.open.push(OpenBracket {
                    is_brace: false,
                    chain: self.chain,
                });
            }
            b"{" => self.open.push(OpenBracket {
                is_brace: true,
                chain: self.chain,
            }),
            b"}" if !else_follows() => {
                self.close();
                self.chain = self.base();
            }
            b")" | b"]" | b"}" => {
                self.chain = self.base();
                self.close();
            }
            b";" if else_follows() => self.chain = self.chain.max(self.base()),
            b";" | b"," => self.chain = self.base(),
            b"do" | b"sizeof" => self.chain += 1,
            _ if kind == Kind::Symbol => self.chain += 1,
            _ => {}
        }
    }

    fn close(&mut self) {
        if let Some(bracket) = self.open.pop()
            && !bracket.is_brace
        {
            self.parentheses -= 1;
        }
    }

    fn exceeded_limit(&self) -> Option<String> {
        let braces = self.open.len() - self.parentheses;
        let limit = if self.parentheses > PARENTHESES {
            format!("parentheses nest deeper than the limit of {PARENTHESES}")
        } else if braces > BRACES {
            format!("braces nest deeper than the limit of {BRACES}")
        } else if self.chain > CHAIN {
            format!("operators or statements are chained past the limit of {CHAIN}")
        } else {
            return None;
        };
        Some(limit)
    }
}
