//! Writes preprocessed tokens out again for the compiler, with text put around some of them.

use super::lexer::Kind;
use super::preprocess::is_line_marker;
use super::tokens::Tokens;
use std::cmp::Reverse;
use std::ops::Range;

/// Edits nest. Of two around the same tokens, the later is the outer one.
pub(crate) struct Edit {
    pub tokens: Range<usize>,
    pub before: String,
    pub after: String,
}

pub(super) fn rewritten(file: &Tokens, edits: &[Edit], new_main: Option<&str>) -> Vec<u8> {
    let mut openings: Vec<(usize, &Edit)> = edits.iter().enumerate().collect();
    let mut closings = openings.clone();
    openings.sort_by_key(|(number, edit)| {
        (
            edit.tokens.start,
            Reverse(edit.tokens.end),
            Reverse(*number),
        )
    });
    closings.sort_by_key(|(number, edit)| (edit.tokens.end, Reverse(edit.tokens.start), *number));
    let mut openings = openings.into_iter().peekable();
    let mut closings = closings.into_iter().peekable();

    let mut text = Vec::with_capacity(file.text.len());
    let mut end_of_previous = 0;
    for (index, (lexeme, _)) in file.tokens.iter().enumerate() {
        if lexeme.range.start > end_of_previous {
            text.push(b' ');
        }
        end_of_previous = lexeme.range.end;

        while let Some((_, edit)) = openings.next_if(|(_, edit)| edit.tokens.start <= index) {
            text.extend(format!(" {}", edit.before).bytes());
        }
        match (file.spelling(index), new_main) {
            (line, _) if lexeme.kind == Kind::Directive && is_line_marker(line) => {}
            (line, _) if lexeme.kind == Kind::Directive => {
                text.extend([b"\n", line, b"\n"].concat())
            }
            (b"main", Some(name)) => text.extend(name.bytes()),
            (b";", _) => text.extend(b";\n"),
            (spelling, _) => text.extend(spelling),
        }
        while let Some((_, edit)) = closings.next_if(|(_, edit)| edit.tokens.end <= index + 1) {
            text.extend(edit.after.bytes());
        }
    }
    text.push(b'\n');
    text
}
