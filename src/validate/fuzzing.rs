//! What validation does with a witness before any run starts, for the fuzzer.

use super::constrain;
use super::formats::parse_document;
use super::guided::Guided;
use crate::budget::Budget;
use crate::frontend::Source;
use crate::ir::Program;
use crate::stack::with_large_stack;
use std::path::Path;

/// The program with the witness built in, if the text is a witness that can be followed.
pub(crate) fn build_in(
    witness: &str,
    source: &Source,
    program: &Program,
    budget: &Budget,
) -> Option<Program> {
    let document = parse_document(witness, Path::new("witness"))
        .ok()
        .filter(|own| own.invariants.is_none())?;
    let guided = with_large_stack(|| Guided::new(&document, source, program, budget)).ok()?;
    Some(constrain::product(&guided.program, &guided.guide))
}
