//! What validation does with a witness before any run starts, for the fuzzer.

use super::constrain;
use super::document::Document;
use super::guide::Guide;
use crate::budget::Budget;
use crate::ir::Program;
use std::path::Path;

/// The program with the witness built in, if the text is a witness that can be followed.
pub(crate) fn build_in(witness: &str, program: &Program, budget: &Budget) -> Option<Program> {
    let document = Document::parse(witness, Path::new("witness")).ok()?;
    let guide = Guide::new(&document, program, budget).ok()?;
    Some(constrain::product(program, &guide))
}
