//! Reads the directives that say where text is from: `#line`, and the preprocessor's own markers.

use crate::frontend::parse::escapes::unescape;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// Comes before each `#line` of the user's, with the number that the next line really has.
pub(super) const TRUE_LINE: &str = "#pragma backwit line ";

/// What follows the `#` of a directive.
fn after_hash(line: &[u8]) -> &[u8] {
    line[1..].trim_ascii_start()
}

pub(super) fn directive_name(line: &[u8]) -> &[u8] {
    let rest = after_hash(line);
    let length = rest
        .iter()
        .take_while(|byte| byte.is_ascii_alphanumeric())
        .count();
    &rest[..length]
}

pub(crate) fn is_line_marker(line: &[u8]) -> bool {
    let name = directive_name(line);
    name == b"line" || name.first().is_some_and(u8::is_ascii_digit)
}

/// The number and the file of a line marker, without the flags that GNU's short form may add.
pub(super) fn line_operands(line: &[u8]) -> &[u8] {
    let rest = after_hash(line);
    if let Some(operands) = rest.strip_prefix(b"line") {
        return operands;
    }

    match rest.iter().rposition(|&byte| byte == b'"') {
        Some(closing_quote) => &rest[..=closing_quote],
        None => rest,
    }
}

pub(super) struct Marker {
    pub line: usize,
    pub path: PathBuf,
    pub is_system: bool,
}

pub(super) fn parse_marker(line: &[u8]) -> Option<Marker> {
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
        path: OsString::from_vec(name).into(),
        is_system: line[close..].contains(&b'3'),
    })
}
