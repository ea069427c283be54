//! From a file to its preprocessed tokens, each with its place in the user's own text.
//!
//! The compiler's preprocessor keeps lines but not columns, so the tokens of each output line are
//! aligned with those of the original line. A token that a macro made stands at the macro's use;
//! one from a system header at the `#include`.

mod columns;
mod directives;
mod origins;

pub(super) use directives::is_line_marker;

use super::Unhandled;
use super::lexer::{Kind, Lexeme};
use super::tokens::Tokens;
use crate::budget::Budget;
use crate::ir::{SourceFile, Sources, Span};
use crate::process::{self, Scratch};
use crate::task::compiler::{Compiler, c_string, first_error};
use crate::task::{self, LARGEST_FILE_MB, Task};
use anyhow::{Result, bail};
use columns::with_columns;
use directives::{TRUE_LINE, directive_name, line_operands};
use origins::with_origins;

pub(super) fn preprocess(
    task: &Task,
    compiler: &Compiler,
    file: usize,
    sources: &mut Sources,
    budget: &Budget,
) -> Result<Tokens> {
    let path = sources.files[file].path.clone();
    let direct = Tokens::of_text(sources.files[file].text.clone(), file as u32);
    let own_flags = task.own_flags_of(file);
    let has_own_macros =
        !compiler.is_stock || !task.preprocessor_flags.is_empty() || !own_flags.is_empty();
    if task::is_preprocessed(&path) || !(has_own_macros || needs_preprocessor(&direct)) {
        return Ok(direct);
    }

    let scratch = Scratch::new()?;
    let copy = scratch.path().join("input.c");
    let output = scratch.path().join("output.i");
    std::fs::write(&copy, with_true_lines(&direct, &sources.files[file]))?;

    let mut command = compiler.command();
    command
        .args(["-E", "-iquote"])
        .arg(task::as_argument(task::folder_of(&path)));
    command.args(own_flags).arg(&copy).arg("-o").arg(&output);
    let finished = process::compile(command, &scratch, budget)?;

    let size = output.metadata().map_or(0, |metadata| metadata.len());
    if size > LARGEST_FILE_MB << 20 {
        bail!(
            "{}: once preprocessed, the file is larger than the limit of {LARGEST_FILE_MB} MB",
            path.display()
        );
    }

    match finished.status {
        Some(status) if status.success() => {
            let text = task::read_bytes(&output)?;
            let placed = with_origins(&text, file, copy, sources);
            let tokens = with_columns(&text, &placed, sources);
            Ok(Tokens { text, tokens })
        }
        Some(_) => bail!("{}", first_error(&finished.diagnostics)),
        None => Err(Unhandled("time limit reached in the preprocessor".into()).into()),
    }
}

/// Whether the stock compiler may define a macro of this name.
fn may_be_predefined(word: &[u8]) -> bool {
    const SYSTEMS: [&[u8]; 9] = [
        b"__linux",
        b"__unix",
        b"__x86",
        b"__i386",
        b"__i686",
        b"__amd",
        b"__k8",
        b"__gnu_linux",
        b"__pi",
    ];
    match word {
        b"linux" | b"unix" | b"i386" | b"_Pragma" | b"_LP64" | b"_ILP32" | b"_STDC_PREDEF_H" => {
            true
        }
        b"__PRETTY_FUNCTION__" | b"__FUNCTION__" => false,
        _ if word.starts_with(b"__has_") => true,
        _ => {
            let is_in_capitals = !word.iter().any(u8::is_ascii_lowercase) || word.ends_with(b"_C");
            word.starts_with(b"__")
                && (is_in_capitals || SYSTEMS.iter().any(|system| word.starts_with(system)))
        }
    }
}

/// Starting the preprocessor takes longer than verifying most programs, so it is skipped when it
/// would change nothing.
fn needs_preprocessor(file: &Tokens) -> bool {
    let joins_lines = file
        .text
        .windows(2)
        .any(|pair| matches!(pair, [b'\\', b'\n' | b'\r']));
    let is_for_the_preprocessor = |(lexeme, _): &(Lexeme, Span)| {
        let text = &file.text[lexeme.range.clone()];
        match lexeme.kind {
            Kind::Directive => !is_line_marker(text) && directive_name(text) != b"pragma",
            Kind::Word => may_be_predefined(text),
            _ => false,
        }
    };
    joins_lines || file.tokens.iter().any(is_for_the_preprocessor)
}

/// The text under its own name. Its `#line` directives stay, for `__LINE__`, and each is told where
/// it really stands.
fn with_true_lines(file: &Tokens, source: &SourceFile) -> Vec<u8> {
    let name = c_string(source.path.as_os_str().as_encoded_bytes());
    let mut text = format!("#line 1 {name}\n").into_bytes();
    let mut copied = source.line_start(1) as usize;

    for (lexeme, span) in &file.tokens {
        let line = &file.text[lexeme.range.clone()];
        if lexeme.kind != Kind::Directive || !is_line_marker(line) {
            continue;
        }

        text.extend_from_slice(&file.text[copied..lexeme.range.start]);
        text.extend(format!("{TRUE_LINE}{}\n#line ", source.line(span.end) + 1).bytes());
        text.extend_from_slice(line_operands(line));
        copied = lexeme.range.end;
    }
    text.extend_from_slice(&file.text[copied..]);
    text
}
