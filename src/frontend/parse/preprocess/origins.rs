//! Finds the file and the line that each token of the preprocessor's output comes from.

use super::directives::{Marker, TRUE_LINE, is_line_marker, parse_marker};
use crate::frontend::parse::lexer::{Kind, Lexeme, lex};
use crate::ir::{SourceFile, Sources};
use crate::task;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// A line of the preprocessor's output, as a line of one of the user's files.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Origin {
    pub file: usize,
    pub line: usize,
    pub in_system_header: bool,
}

/// The file of the user's that a name in a marker stands for.
#[derive(Clone, Copy)]
struct NamedFile {
    file: usize,
    /// By how much the marker's lines are too low.
    shift: isize,
}

/// Follows the line markers in the preprocessor's output.
struct Follower<'a> {
    sources: &'a mut Sources,
    main_file: usize,
    origin: Origin,
    /// For each name in a marker; `None` if the file is not the user's.
    files: FxHashMap<PathBuf, Option<NamedFile>>,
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

    fn follow(&mut self, marker: Marker) {
        let Marker {
            line,
            path,
            is_system,
        } = marker;
        if let Some(true_line) = self.announced.take() {
            let named = NamedFile {
                file: self.main_file,
                shift: true_line as isize - line as isize,
            };
            self.files.insert(path.clone(), Some(named));
        }

        let named = self.files.entry(path).or_insert_with_key(|path| {
            let file = register(path, is_system, self.sources)?;
            Some(NamedFile { file, shift: 0 })
        });
        self.origin = match *named {
            Some(NamedFile { file, shift }) => Origin {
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
pub(super) fn with_origins(
    text: &[u8],
    main_file: usize,
    copy: PathBuf,
    sources: &mut Sources,
) -> Vec<(Lexeme, Origin)> {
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
    for lexeme in lex(text) {
        if !follower.origin.in_system_header {
            let passed = &text[scanned..lexeme.range.start];
            follower.origin.line += passed.iter().filter(|&&byte| byte == b'\n').count();
        }
        scanned = lexeme.range.start;

        let is_marker =
            lexeme.kind == Kind::Directive && follower.directive(&text[lexeme.range.clone()]);
        if !is_marker {
            placed.push((lexeme, follower.origin));
        }
    }
    placed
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
