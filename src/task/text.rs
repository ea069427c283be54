//! The one place that reads the user's files, in whatever encoding they were saved.

use anyhow::{Context, Result, bail};
use std::io::Read;
use std::path::Path;

pub(crate) const LARGEST_FILE_MB: u64 = 32;
/// Above the largest that backwit writes.
const LARGEST_WITNESS_MB: u64 = 512;

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    read_at_most(path, LARGEST_FILE_MB)
}

fn read_at_most(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let context = || format!("{}: cannot read the file", path.display());
    if path.is_dir() {
        bail!("{}: this is a folder, not a file", path.display());
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).with_context(context)?;
    file.take((megabytes << 20) + 1)
        .read_to_end(&mut bytes)
        .with_context(context)?;
    if bytes.len() as u64 > megabytes << 20 {
        bail!(
            "{}: the file is larger than the limit of {megabytes} MB",
            path.display()
        );
    }
    Ok(bytes)
}

/// Whether the bytes are UTF-16, and if so whether big-endian. Without a mark, the zeros of ASCII text give it away.
pub(crate) fn is_utf16(bytes: &[u8]) -> Option<bool> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=127, 0, _, 0, ..] => Some(false),
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, ..] => Some(true),
        _ => None,
    }
}

/// Transcodes UTF-16, and leaves the encodings that extend ASCII as they are.
pub(crate) fn to_utf8(path: &Path, bytes: Vec<u8>) -> Result<Vec<u8>> {
    let bytes = match is_utf16(&bytes) {
        None => bytes,
        Some(big_endian) => {
            let decode = if big_endian {
                u16::from_be_bytes
            } else {
                u16::from_le_bytes
            };
            let units: Vec<u16> = bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| decode(pair))
                .collect();
            let text = String::from_utf16(&units)
                .with_context(|| format!("{}: broken UTF-16", path.display()))?;
            text.into_bytes()
        }
    };
    if let Some(at) = bytes.iter().position(|&byte| byte == 0) {
        let line = 1 + bytes[..at].iter().filter(|&&byte| byte == b'\n').count();
        bail!(
            "{}:{line}: a NUL byte; this is not text in UTF-8, UTF-16 or Latin-1",
            path.display()
        );
    }
    Ok(bytes)
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    decode(path, read_bytes(path)?)
}

pub(crate) fn read_witness(path: &Path) -> Result<String> {
    decode(path, read_at_most(path, LARGEST_WITNESS_MB)?)
}

/// A file's text without its byte-order mark and with Unix line ends. What is not Unicode is read as Latin-1.
pub(crate) fn decode(path: &Path, bytes: Vec<u8>) -> Result<String> {
    let bytes = to_utf8(path, bytes)?;
    // Other code pages have letters where Latin-1 has controls, which YAML forbids even in a comment.
    let latin1 = |&byte: &u8| {
        if (0x80..0xA0).contains(&byte) {
            char::REPLACEMENT_CHARACTER
        } else {
            char::from(byte)
        }
    };
    let text =
        String::from_utf8(bytes).unwrap_or_else(|raw| raw.as_bytes().iter().map(latin1).collect());
    Ok(text
        .trim_start_matches(['\u{feff}'])
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}
