//! Narrows the place of each preprocessed token from a line to a range of bytes.

use super::origins::Origin;
use crate::frontend::parse::align::align;
use crate::frontend::parse::lexer::{Kind, Lexeme, lex};
use crate::ir::{SourceFile, Sources, Span};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub(super) fn with_columns(
    text: &[u8],
    placed: &[(Lexeme, Origin)],
    sources: &Sources,
) -> Vec<(Lexeme, Span)> {
    let mut originals: FxHashMap<usize, Vec<Lexeme>> = FxHashMap::default();
    let mut tokens = Vec::with_capacity(placed.len());
    let mut lines = placed.chunk_by(|a, b| a.1 == b.1).peekable();
    while let Some(line) = lines.next() {
        let origin = line[0].1;
        let source = &sources.files[origin.file];
        let start = source.line_start(origin.line) as usize;

        let mut original: &[Lexeme] = &[];
        if !origin.in_system_header {
            let next = lines.peek().map(|next| next[0].1);
            let end = source.line_start(line_after(origin, next)) as usize;
            let all = originals
                .entry(origin.file)
                .or_insert_with(|| lex(&source.text));
            original = code_within(all, start..end);
        }
        let ranges = if original.is_empty() {
            vec![start..start; line.len()]
        } else {
            aligned_ranges(source, original, text, line)
        };

        for ((lexeme, _), range) in line.iter().zip(ranges) {
            let span = Span {
                file: origin.file as u32,
                start: range.start as u32,
                end: range.end as u32,
            };
            tokens.push((lexeme.clone(), span));
        }
    }
    tokens
}

/// The first of the user's lines that has no part in a line of the output. A macro call that spans
/// lines comes out on its first one.
fn line_after(origin: Origin, next: Option<Origin>) -> usize {
    match next {
        Some(next) if next.file == origin.file => next.line.max(origin.line + 1),
        _ => origin.line + 1,
    }
}

/// For each token of a line of the output `text`, the bytes of `source` at which it stands.
fn aligned_ranges(
    source: &SourceFile,
    original: &[Lexeme],
    text: &[u8],
    line: &[(Lexeme, Origin)],
) -> Vec<Range<usize>> {
    let before: Vec<&[u8]> = original
        .iter()
        .map(|lexeme| &source.text[lexeme.range.clone()])
        .collect();
    let after: Vec<&[u8]> = line
        .iter()
        .map(|(lexeme, _)| &text[lexeme.range.clone()])
        .collect();

    align(&before, &after)
        .into_iter()
        .map(|(first, last)| original[first].range.start..original[last].range.end)
        .collect()
}

/// The tokens that start in a range of bytes, up to the first directive.
fn code_within(all: &[Lexeme], bytes: Range<usize>) -> &[Lexeme] {
    let first = all.partition_point(|lexeme| lexeme.range.start < bytes.start);
    let is_code_within =
        |lexeme: &&Lexeme| lexeme.range.start < bytes.end && lexeme.kind != Kind::Directive;
    let count = all[first..].iter().take_while(is_code_within).count();
    &all[first..first + count]
}
