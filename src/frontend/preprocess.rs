//! From a file to its preprocessed tokens, each with its place in the user's own text.
//!
//! The compiler's preprocessor keeps lines but not columns, so the tokens of each output line are aligned with those of
//! the original line. A token that a macro made stands at the macro's use; one from a system header at the `#include`.

use super::align::align;
use super::lexer::{Kind, Lexeme, lex};
use crate::budget::Budget;
use crate::ir::{SourceFile, Sources, Span};
use crate::process::{self, Scratch};
use crate::task::{self, Task};
use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

pub(super) struct Tokens {
    pub text: Vec<u8>,
    pub tokens: Vec<(Lexeme, Span)>,
}

impl Tokens {
    pub fn of_text(text: Vec<u8>, file: u32) -> Tokens {
        let located = |lexeme: Lexeme| {
            let span = Span { file, start: lexeme.range.start as u32, end: lexeme.range.end as u32 };
            (lexeme, span)
        };
        Tokens { tokens: lex(&text).into_iter().map(located).collect(), text }
    }
}

pub(super) fn preprocess(task: &Task, file: usize, sources: &mut Sources, budget: &Budget) -> Result<Tokens> {
    let path = sources.files[file].path.clone();
    let direct = Tokens::of_text(sources.files[file].text.clone(), file as u32);
    if task::is_preprocessed(&path) || (task.preprocessor_flags.is_empty() && !needs_preprocessor(&direct)) {
        return Ok(direct);
    }
    let scratch = Scratch::new()?;
    let (copy, output) = (scratch.path().join("input.c"), scratch.path().join("output.i"));
    std::fs::write(&copy, with_true_lines(&direct, &path))?;
    let mut command = process::compiler();
    command
        .args(["-E", "-w", super::DIALECT, "-iquote"])
        .arg(task::as_argument(task::folder_of(&path)))
        .args(task.compiler_flags());
    command.arg(&copy).arg("-o").arg(&output);
    let finished = process::compile(command, &scratch, budget)?;
    match finished.status {
        _ if output.metadata().is_ok_and(|output| output.len() > task::LARGEST_FILE_MB << 20) => {
            bail!(
                "{}: once preprocessed, the file is larger than the limit of {} MB",
                path.display(),
                task::LARGEST_FILE_MB
            )
        }
        Some(status) if status.success() => Ok(locate(task::read_bytes(&output)?, file, copy, sources)),
        Some(_) => bail!("{}", super::first_error(&finished.diagnostics)),
        None => Err(super::Unhandled("time limit reached in the preprocessor".into()).into()),
    }
}

fn directive_name(line: &[u8]) -> &[u8] {
    let rest = line[1..].trim_ascii_start();
    &rest[..rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()]
}

fn is_line_marker(line: &[u8]) -> bool {
    let name = directive_name(line);
    name == b"line" || name.first().is_some_and(u8::is_ascii_digit)
}

/// Starting the preprocessor takes longer than verifying most programs, so it is skipped when it would change nothing.
fn needs_preprocessor(file: &Tokens) -> bool {
    let predefined = |word: &[u8]| match word {
        b"linux" | b"unix" | b"i386" | b"_Pragma" | b"_LP64" | b"_ILP32" => true,
        b"__PRETTY_FUNCTION__" | b"__FUNCTION__" => false,
        _ => {
            let systems: [&[u8]; 6] = [b"__linux", b"__unix", b"__x86", b"__i386", b"__amd", b"__clang"];
            let shouts = !word.iter().any(u8::is_ascii_lowercase) || word.ends_with(b"_C");
            word.starts_with(b"__") && (shouts || systems.iter().any(|system| word.starts_with(system)))
        }
    };
    process::compiler_words().len() > 1
        || file.text.windows(2).any(|pair| matches!(pair, [b'\\', b'\n' | b'\r']))
        || file.tokens.iter().any(|(lexeme, _)| {
            let text = &file.text[lexeme.range.clone()];
            match lexeme.kind {
                Kind::Directive => !is_line_marker(text) && directive_name(text) != b"pragma",
                Kind::Word => predefined(text),
                _ => false,
            }
        })
}

/// The text under its own name and without `#line` directives, so that the output's markers give physical lines.
fn with_true_lines(file: &Tokens, path: &Path) -> Vec<u8> {
    let mut text = file.text.clone();
    for (lexeme, _) in &file.tokens {
        if lexeme.kind == Kind::Directive && is_line_marker(&text[lexeme.range.clone()]) {
            text[lexeme.range.clone()].iter_mut().filter(|byte| !b"\r\n".contains(byte)).for_each(|byte| *byte = b' ');
        }
    }
    let marker = format!("#line 1 {}\n", super::c_string(path.as_os_str().as_encoded_bytes()));
    [marker.as_bytes(), text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text)].concat()
}

/// A line of the preprocessor's output, as a line of one of the user's files.
#[derive(Clone, Copy, PartialEq)]
struct Origin {
    file: usize,
    line: usize,
    in_system_header: bool,
}

/// `copy` is the file that the preprocessor was given in place of the user's.
fn locate(text: Vec<u8>, main_file: usize, copy: PathBuf, sources: &mut Sources) -> Tokens {
    let mut origin = Origin { file: main_file, line: 1, in_system_header: true };
    let mut files: FxHashMap<PathBuf, Option<usize>> = FxHashMap::from_iter([(copy, None)]);
    let (mut placed, mut scanned) = (Vec::new(), 0);
    for lexeme in lex(&text) {
        if !origin.in_system_header {
            origin.line += text[scanned..lexeme.range.start].iter().filter(|&&byte| byte == b'\n').count();
        }
        scanned = lexeme.range.start;
        let line = &text[lexeme.range.clone()];
        if lexeme.kind != Kind::Directive || !is_line_marker(line) {
            placed.push((lexeme, origin));
        } else if let Some((number, path, is_system)) = parse_marker(line) {
            let file = *files.entry(path).or_insert_with_key(|path| register(path, is_system, sources));
            origin = match file {
                Some(file) => Origin { file, line: number.saturating_sub(1), in_system_header: false },
                None => Origin { in_system_header: true, ..origin },
            };
        }
    }
    let mut originals: FxHashMap<usize, Vec<Lexeme>> = FxHashMap::default();
    let mut tokens = Vec::with_capacity(placed.len());
    let mut lines = placed.chunk_by(|a, b| a.1 == b.1).peekable();
    while let Some(line) = lines.next() {
        let origin = line[0].1;
        let source = &sources.files[origin.file];
        let start = source.line_start(origin.line);
        let mut ranges = vec![start as usize..start as usize; line.len()];
        if !origin.in_system_header {
            // A macro call that spans lines comes out on its first one.
            let next = lines.peek().map(|next| next[0].1).filter(|next| next.file == origin.file);
            let end = source.line_start(next.map_or(0, |next| next.line).max(origin.line + 1));
            let all = originals.entry(origin.file).or_insert_with(|| lex(&source.text));
            let from = |offset: u32| all.partition_point(|lexeme| lexeme.range.start < offset as usize);
            let original = &all[from(start)..from(end).max(from(start))];
            let original = &original[..original.iter().take_while(|lexeme| lexeme.kind != Kind::Directive).count()];
            let before: Vec<&[u8]> = original.iter().map(|lexeme| &source.text[lexeme.range.clone()]).collect();
            let after: Vec<&[u8]> = line.iter().map(|(lexeme, _)| &text[lexeme.range.clone()]).collect();
            if !before.is_empty() {
                let bytes = |(first, last): (usize, usize)| original[first].range.start..original[last].range.end;
                ranges = align(&before, &after).into_iter().map(bytes).collect();
            }
        }
        tokens.extend(line.iter().zip(ranges).map(|((lexeme, _), range)| {
            (lexeme.clone(), Span { file: origin.file as u32, start: range.start as u32, end: range.end as u32 })
        }));
    }
    Tokens { text, tokens }
}

fn parse_marker(line: &[u8]) -> Option<(usize, PathBuf, bool)> {
    let number = std::str::from_utf8(directive_name(line)).ok()?.parse().ok()?;
    let (open, close) = (line.iter().position(|&b| b == b'"')?, line.iter().rposition(|&b| b == b'"')?);
    let name =
        super::literals::unescape(line.get(open + 1..close)?, false).into_iter().map(|unit| unit as u8).collect();
    Some((number, std::ffi::OsString::from_vec(name).into(), line[close..].contains(&b'3')))
}

fn register(path: &Path, is_system: bool, sources: &mut Sources) -> Option<usize> {
    sources.files.iter().position(|file| file.path == path).or_else(|| {
        let text = (!is_system && path.is_file()).then(|| task::read_bytes(path).ok())??;
        sources.files.push(SourceFile::new(path.into(), text));
        Some(sources.files.len() - 1)
    })
}
