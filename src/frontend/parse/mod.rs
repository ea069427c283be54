//! From C files to lang-c's trees: preprocess, repair what lang-c lacks, and parse.

mod align;
mod escapes;
mod lexer;
mod nesting;
mod preprocess;
mod recovery;
mod repair;
pub(crate) mod reserved;
mod rewrite;
mod survey;
pub(crate) mod syntax;
mod tokens;

pub(crate) use escapes::Piece;
pub(crate) use recovery::Loss;
pub(crate) use rewrite::Edit;
pub(crate) use survey::Survey;

use crate::budget::Budget;
use crate::ir::{Sources, Span};
use crate::task::Task;
use crate::task::compiler::{Compiler, Target};
use anyhow::{Result, bail};
use lang_c::{ast, span};
use repair::{Pragmas, Repaired, repair};
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tokens::Tokens;

const POLL: Duration = Duration::from_millis(50);

/// The program is valid C as far as is known, but no analysis can start. This leads to UNKNOWN, not to an input error.
#[derive(Debug)]
pub(crate) struct Unhandled(pub String);

impl std::fmt::Display for Unhandled {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Unhandled {}

/// A parsed translation unit.
pub(crate) struct Unit {
    pub tree: ast::TranslationUnit,
    /// What lang-c could not parse.
    pub losses: Vec<Loss>,
    tokens: Tokens,
    repaired: Repaired,
}

impl Unit {
    /// The task's file with this index. The user's headers that it includes are added to `sources`.
    pub fn of_file(
        task: &Task,
        compiler: &Compiler,
        file: usize,
        sources: &mut Sources,
        budget: &Budget,
    ) -> Result<Unit> {
        let tokens = preprocess::preprocess(task, compiler, file, sources, budget)?;
        if tokens.tokens.is_empty() && task.files.len() == 1 {
            bail!("{}:1: the file has no code", task.files[file].display());
        }
        Unit::parse(tokens, &compiler.target, sources, budget)
    }

    /// A text that needs no preprocessing, and has no place among the user's files.
    pub fn of_text(
        text: String,
        target: &Target,
        sources: &Sources,
        budget: &Budget,
    ) -> Result<Unit> {
        Unit::parse(
            Tokens::of_text(text.into_bytes(), 0),
            target,
            sources,
            budget,
        )
    }

    /// Lang-c takes exponential time on some nests of types and cannot be stopped. So it gets a thread, which is left
    /// behind when the budget ends.
    fn parse(tokens: Tokens, target: &Target, sources: &Sources, budget: &Budget) -> Result<Unit> {
        if let Some((span, limit)) = nesting::too_deep(&tokens) {
            bail!("{}: {limit}", sources.place(span));
        }

        let mut repaired = repair(&tokens, target);
        let text = std::mem::take(&mut repaired.text);
        let items = std::mem::take(&mut repaired.items);
        let (sender, receiver) = mpsc::channel();
        let parser = crate::stack::large_thread()
            .spawn(move || _ = sender.send(recovery::parse_around_errors(text, &items)))?;

        let mut unit = Unit {
            tree: ast::TranslationUnit(Vec::new()),
            losses: Vec::new(),
            tokens,
            repaired,
        };
        let reason = loop {
            match receiver.recv_timeout(POLL) {
                Ok(Ok((tree, losses))) => {
                    // A thread that ends holds locks, which no worker must inherit.
                    let _ = parser.join();
                    unit.tree = tree;
                    unit.losses = losses;
                    return Ok(unit);
                }
                Ok(Err(offset)) => {
                    break format!(
                        "the syntax at {} is not supported",
                        sources.short_place(unit.span_at(offset))
                    );
                }
                Err(RecvTimeoutError::Disconnected) => break "the parser failed".into(),
                Err(RecvTimeoutError::Timeout) if let Err(stop) = budget.check() => {
                    break format!("{stop} in the parser");
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        Err(Unhandled(reason).into())
    }

    fn token_at(&self, offset: usize) -> usize {
        let origins = &self.repaired.origins;
        let after = origins.partition_point(|&(start, _)| start <= offset);
        origins
            .get(after.saturating_sub(1))
            .map_or(0, |&(_, token)| token)
    }

    /// The place in the user's text of the token at an offset of the repaired text.
    pub fn span_at(&self, offset: usize) -> Span {
        self.tokens.span(self.token_at(offset))
    }

    /// The place in the user's text of a node of the tree.
    pub fn span(&self, parsed: span::Span) -> Span {
        let first = self.span_at(parsed.start);
        let last = self.span_at(parsed.end.saturating_sub(1));
        if last.file == first.file && last.end > first.end {
            Span {
                end: last.end,
                ..first
            }
        } else {
            first
        }
    }

    /// The indices of the tokens that a node of the tree came from.
    pub fn tokens_of(&self, parsed: span::Span) -> Range<usize> {
        let first = self.token_at(parsed.start);
        let last = self.token_at(parsed.end.saturating_sub(1));
        first..last.max(first) + 1
    }

    pub fn spelling(&self, token: usize) -> &[u8] {
        self.tokens.spelling(token)
    }

    /// The `,` or `;` that ends a declarator, past any attributes from this token on.
    pub fn end_of_declarator(&self, mut token: usize) -> usize {
        let mut depth = 0;
        while token + 1 < self.tokens.tokens.len() {
            match self.spelling(token) {
                b"," | b";" if depth <= 0 => break,
                b"(" => depth += 1,
                b")" => depth -= 1,
                _ => {}
            }
            token += 1;
        }
        token
    }

    /// The preprocessed text with these edits. With `new_main`, that name stands in for `main`.
    pub fn rewritten(&self, edits: &[Edit], new_main: Option<&str>) -> Vec<u8> {
        rewrite::rewritten(&self.tokens, edits, new_main)
    }

    pub fn pragmas(&self) -> &Pragmas {
        &self.repaired.pragmas
    }

    /// What may change the meaning of the whole file and is not understood, each with its place.
    pub fn doubts(&self) -> &[(Span, String)] {
        &self.repaired.doubts
    }

    pub fn strings(&self) -> &[Piece] {
        &self.repaired.strings
    }

    /// The contents of adjacent string literals of the tree.
    pub fn string(&self, literals: &[String]) -> Piece {
        let piece = |literal: &String| {
            self.strings()
                .get(literal.trim_matches('"').parse::<usize>().ok()?)
        };
        escapes::join(literals.iter().filter_map(piece))
    }

    /// The same as text.
    pub fn text(&self, literals: &[String]) -> String {
        let bytes: Vec<u8> = self
            .string(literals)
            .units
            .iter()
            .map(|&unit| unit as u8)
            .collect();
        String::from_utf8_lossy(&bytes).into()
    }
}
