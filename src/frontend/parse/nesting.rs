//! Limits on nesting. Parsing and lowering recurse, and parsing takes quadratic time in the depth of parentheses, so
//! deeper input is refused before either starts.

use super::lexer::Kind;
use super::tokens::Tokens;
use crate::ir::Span;

const PARENTHESES: usize = 512;
const BRACES: usize = 4096;
const CHAIN: usize = 20_000;

/// The first place that is past a limit, and which limit.
pub(super) fn too_deep(file: &Tokens) -> Option<(Span, String)> {
    // For each open bracket, the length that the enclosing chain of operators, `else` and labels had reached.
    let (mut open, mut chain, mut parentheses) = (Vec::<(u8, usize)>::new(), 0, 0);
    let text = |index: usize| {
        file.tokens
            .get(index)
            .map(|(lexeme, _)| &file.text[lexeme.range.clone()])
    };
    for (index, (lexeme, span)) in file.tokens.iter().enumerate() {
        let base = open.last().map_or(0, |&(_, outer)| outer);
        let continues = || text(index + 1) == Some(b"else");
        match &file.text[lexeme.range.clone()] {
            &[bracket @ (b'(' | b'[' | b'{')] => {
                chain += usize::from(bracket != b'{');
                open.push((bracket, chain));
                parentheses += usize::from(bracket != b'{');
            }
            &[bracket @ (b')' | b']' | b'}')] => {
                parentheses -= usize::from(open.pop().is_some_and(|(opened, _)| opened != b'{'));
                chain = if bracket == b'}' && !continues() {
                    open.last().map_or(0, |&(_, outer)| outer)
                } else {
                    base
                };
            }
            b";" if continues() => chain = chain.max(base),
            b";" | b"," => chain = base,
            b"do" | b"sizeof" => chain += 1,
            _ => chain += usize::from(lexeme.kind == Kind::Symbol),
        }
        let limit = match () {
            _ if parentheses > PARENTHESES => {
                format!("parentheses nest deeper than the limit of {PARENTHESES}")
            }
            _ if open.len() - parentheses > BRACES => {
                format!("braces nest deeper than the limit of {BRACES}")
            }
            _ if chain > CHAIN => {
                format!("operators or statements are chained past the limit of {CHAIN}")
            }
            _ => continue,
        };
        return Some((*span, limit));
    }
    None
}
