//! From a file to its preprocessed tokens, each with its place in the user's own text.
//!
//! The compiler's preprocessor keeps lines but not columns, so the tokens of each output line are aligned with those of
//! the original line. A token that a macro made stands at the macro's use; one from a system header at the `#include`.

use super::Unhandled;
use super::align::align;
use super::escapes::unescape;
use super::lexer::{Kind, Lexeme, lex};
use super::tokens::Tokens;
use crate::budget::Budget;
use crate::ir::{SourceFile, Sources, Span};
use crate::process::{self, Scratch};
use crate::task::compiler::{Compiler, c_string, first_error};
use crate::task::{self, LARGEST_FILE_MB, Task};
use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// Comes before each `#line` of the user's, with the number that the next line really has.
const TRUE_LINE: &str = "#pragma backwit line ";

pub(super) fn preprocess(
    task: &Task,
    compiler: &Compiler,
    file: usize,
    sources: &mut Sources,
    budget: &Budget,
) -> Result<Tokens> {
    let path = sources.files[file].path.clone();
    let direct = Tokens::of_text(sources.files[file].text.clone(), file as u32);
    let has_own_macros = !compiler.is_stock || !task.preprocessor_flags.is_empty();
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
    command.arg(&copy).arg("-o").arg(&output);
    let finished = process::compile(command, &scratch, budget)?;

    if output
        .metadata()
        .is_ok_and(|output| output.len() > LARGEST_FILE_MB << 20)
    {
        bail!(
            "{}: once preprocessed, the file is larger than the limit of {LARGEST_FILE_MB} MB",
            path.display()
        );
    }
    match finished.status {
        Some(status) if status.success() => {
            Ok(locate(task::read_bytes(&output)?, file, copy, sources))
        }
        Some(_) => bail!("{}", first_error(&finished.diagnostics)),
        None => Err(Unhandled("time limit reached in the preprocessor".into()).into()),
    }
}

/// What follows the `#` of a directive.
fn after_hash(line: &[u8]) -> &[u8] {
    line[1..].trim_ascii_start()
}

fn directive_name(line: &[u8]) -> &[u8] {
    let rest = after_hash(line);
    let length = rest
        .iter()
        .take_while(|byte| byte.is_ascii_alphanumeric())
        .count();
    &rest[..length]
}

pub(super) fn is_line_marker(line: &[u8]) -> bool {
    let name = directive_name(line);
    name == b"line" || name.first().is_some_and(u8::is_ascii_digit)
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

/// Starting the preprocessor takes longer than verifying most programs, so it is skipped when it would change nothing.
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

/// The text under its own name. Its `#line` directives stay, for `__LINE__`, and each is told where it really stands.
fn with_true_lines(file: &Tokens, source: &SourceFile) -> Vec<u8> {
    let mut text = format!(
        "#line 1 {}\n",
        c_string(source.path.as_os_str().as_encoded_bytes())
    )
    .into_bytes();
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

/// The number and the file of a line marker, without the flags that GNU's short form may add.
fn line_operands(line: &[u8]) -> &[u8] {
    let rest = after_hash(line);
    match (
        rest.strip_prefix(b"line"),
        rest.iter().rposition(|&byte| byte == b'"'),
    ) {
        (Some(operands), _) => operands,
        (None, Some(closing_quote)) => &rest[..=closing_quote],
        (None, None) => rest,
    }
}

/// A line of the preprocessor's output, as a line of one of the user's files.
#[derive(Clone, Copy, PartialEq)]
struct Origin {
    file: usize,
    line: usize,
    in_system_header: bool,
}

struct Marker {
    line: usize,
    path: PathBuf,
    is_system: bool,
}

/// Follows the line markers in the preprocessor's output.
struct Follower<'a> {
    sources: &'a mut Sources,
    main_file: usize,
    origin: Origin,
    /// For each name in a marker, the user's file and by how much the marker's lines are too low.
    files: FxHashMap<PathBuf, Option<(usize, isize)>>,
    /// The true line of the next marker, which a `#line` of the user's has made.
    announced: Option<usize>,
}

impl Follower<'_> {
    /// Returns whether the directive only says where the text is from.
    fn directive(&mut self, line: &[u8]) -> bool {
        if let Some(number) = line.strip_prefix(TRUE_LINE.as_bytes()) {
            self.announced = String::from_utf8_lossy(number).trim().parse().ok();
            return true;
        }
        if let Some(marker) = parse_marker(line) {
            self.follow(marker);
        }
        is_line_marker(line)
    }

    fn follow(
        &mut self,
        Marker {
            line,
            path,
            is_system,
        }: Marker,
    ) {
        if let Some(true_line) = self.announced.take() {
            self.files.insert(
                path.clone(),
                Some((self.main_file, true_line as isize - line as isize)),
            );
        }

        let register =
            |path: &PathBuf| register(path, is_system, self.sources).map(|file| (file, 0));
        self.origin = match *self.files.entry(path).or_insert_with_key(register) {
            Some((file, shift)) => Origin {
                file,
                line: line.saturating_add_signed(shift - 1),
                in_system_header: false,
            },
            None => Origin {
                in_system_header: true,
                ..self.origin
            },
        };
    }
}

/// `copy` is the file that the preprocessor was given in place of the user's.
fn locate(text: Vec<u8>, main_file: usize, copy: PathBuf, sources: &mut Sources) -> Tokens {
    let mut follower = Follower {
        sources,
        main_file,
        origin: Origin {
            file: main_file,
            line: 1,
            in_system_header: true,
        },
        files: FxHashMap::from_iter([(copy, None)]),
        announced: None,
    };

    let mut placed = Vec::new();
    let mut scanned = 0;
    for lexeme in lex(&text) {
        if !follower.origin.in_system_header {
            follower.origin.line += text[scanned..lexeme.range.start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
        }
        scanned = lexeme.range.start;
        if lexeme.kind != Kind::Directive || !follower.directive(&text[lexeme.range.clone()]) {
            placed.push((lexeme, follower.origin));
        }
    }

    let tokens = with_columns(&text, &placed, sources);
    Tokens { text, tokens }
}

fn with_columns(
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
        let mut ranges = vec![start..start; line.len()];

        if !origin.in_system_header {
            // A macro call that spans lines comes out on its first one.
            let next = lines
                .peek()
                .map(|next| next[0].1)
                .filter(|next| next.file == origin.file);
            let end =
                source.line_start(next.map_or(0, |next| next.line).max(origin.line + 1)) as usize;
            let original = code_within(
                originals
                    .entry(origin.file)
                    .or_insert_with(|| lex(&source.text)),
                start..end,
            );

            let before: Vec<&[u8]> = original
                .iter()
                .map(|lexeme| &source.text[lexeme.range.clone()])
                .collect();
            let after: Vec<&[u8]> = line
                .iter()
                .map(|(lexeme, _)| &text[lexeme.range.clone()])
                .collect();
            if !before.is_empty() {
                let bytes = |(first, last): (usize, usize)| {
                    original[first].range.start..original[last].range.end
                };
                ranges = align(&before, &after).into_iter().map(bytes).collect();
            }
        }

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

/// The tokens that start in a range of bytes, up to the first directive.
fn code_within(all: &[Lexeme], bytes: Range<usize>) -> &[Lexeme] {
    let first = all.partition_point(|lexeme| lexeme.range.start < bytes.start);
    let is_code_within =
        |lexeme: &&Lexeme| lexeme.range.start < bytes.end && lexeme.kind != Kind::Directive;
    let count = all[first..].iter().take_while(is_code_within).count();
    &all[first..first + count]
}

fn parse_marker(line: &[u8]) -> Option<Marker> {
    let number = std::str::from_utf8(directive_name(line))
        .ok()?
        .parse()
        .ok()?;
    let open = line.iter().position(|&byte| byte == b'"')?;
    let close = line.iter().rposition(|&byte| byte == b'"')?;
    let name = unescape(line.get(open + 1..close)?, None)
        .into_iter()
        .map(|unit| unit as u8)
        .collect();

    Some(Marker {
        line: number,
        path: std::ffi::OsString::from_vec(name).into(),
        is_system: line[close..].contains(&b'3'),
    })
}

/// The index of one of the user's files, which is read if it is new.
fn register(path: &Path, is_system: bool, sources: &mut Sources) -> Option<usize> {
    if let Some(known) = sources.files.iter().position(|file| file.path == path) {
        return Some(known);
    }
    if is_system || !path.is_file() {
        return None;
    }

    sources
        .files
        .push(SourceFile::new(path.into(), task::read_bytes(path).ok()?));
    Some(sources.files.len() - 1)
}
