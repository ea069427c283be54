//! Models of the C library, written in C (`library.c`). Only those that a program may need are parsed.

use super::places::Value;
use super::preprocess::Tokens;
use super::types::Type;
use crate::machine::Ty;

const SOURCE: &str = include_str!("library.c");

/// The name of the model for a function, which for a type-generic built-in depends on its last argument.
pub(super) fn model_name(function: &str, arguments: &[Value]) -> String {
    let is_single = arguments.last().is_some_and(|argument| argument.ty == Type::plain(Ty::F32));
    match function.strip_prefix("__builtin_") {
        Some(generic @ ("isnormal" | "fpclassify")) => {
            format!("__backwit_{generic}{}", if is_single { "f" } else { "" })
        }
        plain => plain.unwrap_or(function).into(),
    }
}

/// The paragraphs of the library that define wanted functions, and those that they need in turn.
pub(super) fn select(wanted: impl Fn(&str) -> bool) -> Option<Tokens> {
    let mut paragraphs = SOURCE.split("\n\n");
    let preamble = paragraphs.next()?;
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let name = |paragraph: &'static str| paragraph.split('(').next()?.rsplit(|c| !is_name(c)).next();
    let mut chosen: Vec<&str> = Vec::new();
    // A model comes after those that it calls.
    for paragraph in paragraphs.collect::<Vec<_>>().into_iter().rev() {
        let Some(name) = name(paragraph) else { continue };
        let generic = name.strip_prefix("__backwit_").map(|generic| generic.trim_end_matches('f'));
        let is_needed = chosen.iter().any(|caller| caller.contains(&format!("{name}(")));
        if is_needed || wanted(name) || wanted(&format!("__builtin_{}", generic.unwrap_or(name))) {
            chosen.push(paragraph);
        }
    }
    let text =
        (!chosen.is_empty()).then(|| chosen.iter().chain([&preamble]).rev().copied().collect::<Vec<_>>().join("\n"))?;
    Some(Tokens::of_text(text.into_bytes(), 0))
}
