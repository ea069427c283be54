//! Tells the two formats of witnesses apart, by their content.

use super::document::Document;
use super::{graphml, yaml};
use crate::task::read_witness;
use anyhow::{Result, bail};
use std::path::Path;

pub(super) fn read_document(path: &Path) -> Result<Document> {
    parse_document(&read_witness(path)?, path)
}

/// `path` serves only for error messages.
pub(super) fn parse_document(text: &str, path: &Path) -> Result<Document> {
    if text.trim().is_empty() {
        bail!("{}:1: the witness is empty", path.display());
    }

    if text.trim_start().starts_with('<') {
        graphml::parse(text, path)
    } else {
        yaml::parse(text, path)
    }
}
