//! Places in the user's files.

use serde::{Deserialize, Serialize};
use std::path::PathBuf;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A range of bytes in a [`SourceFile`]'s text.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub(crate) struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.start < self.end
    }

    /// Its last character, such as the closing parenthesis of a call.
    pub fn last(self) -> Span {
        Span {
            start: self.end.saturating_sub(1).max(self.start),
            ..self
        }
    }
}

pub(crate) struct SourceFile {
    pub path: PathBuf,
    /// The bytes on disk, except that UTF-16 is transcoded to UTF-8.
    pub text: Vec<u8>,
    line_starts: Vec<u32>,
    is_utf8: bool,
}

/// A line ends with LF, CR or both.
fn line_starts(text: &[u8]) -> Vec<u32> {
    let first = if text.starts_with(BYTE_ORDER_MARK) {
        BYTE_ORDER_MARK.len()
    } else {
        0
    };

    let mut starts = vec![first as u32];
    for (at, &byte) in text.iter().enumerate() {
        let is_lone_return = byte == b'\r' && text.get(at + 1) != Some(&b'\n');
        if byte == b'\n' || is_lone_return {
            starts.push(at as u32 + 1);
        }
    }
    starts
}

/// Whether a byte of UTF-8 is other than a continuation byte.
fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

impl SourceFile {
    pub fn new(path: PathBuf, text: Vec<u8>) -> SourceFile {
        SourceFile {
            path,
            line_starts: line_starts(&text),
            is_utf8: str::from_utf8(&text).is_ok(),
            text,
        }
    }

    /// Counted from 1.
    pub fn line(&self, offset: u32) -> usize {
        self.line_starts
            .partition_point(|&start| start <= offset)
            .max(1)
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    pub fn line_start(&self, line: usize) -> u32 {
        self.line_starts
            .get(line.saturating_sub(1))
            .copied()
            .unwrap_or(self.text.len() as u32)
    }

    /// In characters, counted from 1.
    pub fn column(&self, offset: u32) -> usize {
        let start = self.line_start(self.line(offset));
        self.decode(start, offset).chars().count() + 1
    }

    /// The number of characters before a byte.
    pub fn character_offset(&self, offset: u32) -> usize {
        let before = &self.text[..(offset as usize).min(self.text.len())];
        if self.is_utf8 {
            before
                .iter()
                .filter(|&&byte| starts_character(byte))
                .count()
        } else {
            before.len()
        }
    }

    /// A part of the text. A file that is not UTF-8 is read as Latin-1.
    pub fn decode(&self, start: u32, end: u32) -> String {
        let bytes = self
            .text
            .get(start as usize..end as usize)
            .unwrap_or_default();
        if self.is_utf8 {
            String::from_utf8_lossy(bytes).into()
        } else {
            bytes.iter().map(|&b| char::from(b)).collect()
        }
    }

    pub fn line_text(&self, line: usize) -> String {
        self.decode(self.line_start(line), self.line_start(line + 1))
            .trim_end_matches(['\n', '\r'])
            .into()
    }
}

/// The task's files in their order, then the headers of the user's that they include.
#[derive(Default)]
pub(crate) struct Sources {
    pub files: Vec<SourceFile>,
}

impl Sources {
    pub fn file(&self, span: Span) -> &SourceFile {
        &self.files[span.file as usize]
    }

    pub fn line(&self, span: Span) -> usize {
        self.file(span).line(span.start)
    }

    pub fn column(&self, span: Span) -> usize {
        self.file(span).column(span.start)
    }

    pub fn is_header(&self, span: Span) -> bool {
        self.file(span)
            .path
            .extension()
            .is_some_and(|ending| ending == "h")
    }

    /// `file:line:column`.
    pub fn place(&self, span: Span) -> String {
        format!(
            "{}:{}:{}",
            self.file(span).path.display(),
            self.line(span),
            self.column(span)
        )
    }

    /// `line 7`, with the file's name if it is not the first.
    pub fn short_place(&self, span: Span) -> String {
        let line = self.line(span);
        if span.file == 0 {
            format!("line {line}")
        } else {
            format!("line {line} of {}", self.file(span).path.display())
        }
    }
}
