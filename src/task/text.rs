//! The one place that reads the user's files, in whatever encoding they were saved.

use anyhow::{Context, Result, bail};
use std::fs::File;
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

    // One byte beyond the limit shows that the file is too large.
    let limit = megabytes << 20;
    let file = File::open(path).with_context(context)?;
    let mut bytes = Vec::new();
    file.take(limit + 1)
        .read_to_end(&mut bytes)
        .with_context(context)?;

    if bytes.len() as u64 > limit {
        bail!(
            "{}: the file is larger than the limit of {megabytes} MB",
            path.display()
        );
    }
    Ok(bytes)
}

/// Whether the bytes are UTF-16, and if so whether big-endian. Without a mark, the zeros of ASCII
/// text give it away.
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
        Some(is_big_endian) => from_utf16(path, &bytes, is_big_endian)?.into_bytes(),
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

fn from_utf16(path: &Path, bytes: &[u8], is_big_endian: bool) -> Result<String> {
    let unit_of = if is_big_endian {
        u16::from_be_bytes
    } else {
        u16::from_le_bytes
    };

    let (pairs, _) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().map(|&pair| unit_of(pair)).collect();
    String::from_utf16(&units).with_context(|| format!("{}: broken UTF-16", path.display()))
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    decode(path, read_bytes(path)?)
}

pub(crate) fn read_witness(path: &Path) -> Result<String> {
    decode(path, read_at_most(path, LARGEST_WITNESS_MB)?)
}

/// A file's text without its byte-order mark and with Unix line ends. What is not Unicode is read
/// as Latin-1.
pub(crate) fn decode(path: &Path, bytes: Vec<u8>) -> Result<String> {
    let bytes = to_utf8(path, bytes)?;
    let text = match String::from_utf8(bytes) {
        Ok(text) => text,
        Err(raw) => raw.as_bytes().iter().copied().map(from_latin1).collect(),
    };

    Ok(text
        .trim_start_matches(['\u{feff}'])
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

fn from_latin1(byte: u8) -> char {
    // Other code pages have letters where Latin-1 has controls, which YAML forbids even in a
    // comment.
    if (0x80..0xA0).contains(&byte) {
        char::REPLACEMENT_CHARACTER
    } else {
        char::from(byte)
    }
}
