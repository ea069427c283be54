//! Models of the C library, written in C. They are lowered like the user's code, without a preprocessor.
//!
//! A file holds one definition to a paragraph, each after those that it uses, and only the paragraphs that a program
//! may need are parsed. What the models rest on is in `primitives.rs`.

use rustc_hash::FxHashMap;
use std::sync::LazyLock;

const FILES: [&str; 11] = [
    include_str!("models/memory.c"),
    include_str!("models/characters.c"),
    include_str!("models/strings.c"),
    include_str!("models/members.c"),
    include_str!("models/integers.c"),
    include_str!("models/floats.c"),
    include_str!("models/callbacks.c"),
    include_str!("models/decimals.c"),
    include_str!("models/printing.c"),
    include_str!("models/scanning.c"),
    include_str!("models/input.c"),
];

pub(crate) const ERRNO: &str = "error_number";
pub(crate) const ERRNO_LOCATION: &str = "__errno_location";
pub(crate) const BOUNDED_LENGTH: &str = "strnlen";
pub(crate) const PRINT: &str = "__backwit_print";
pub(crate) const SCAN: &str = "__backwit_scan";
pub(crate) const OPEN_INPUT: &str = "__backwit_open_input";
pub(crate) const VISIT_ARGUMENTS: &str = "__backwit_visit_arguments";
pub(crate) const RUN_EXIT_HANDLERS: &str = "__backwit_run_exit_handlers";
/// What [`PRINT`] and [`SCAN`] return to have the effects in the table applied instead.
pub(crate) const DECLINED: i128 = i32::MIN as i128;

/// The model of a function where it reads the standard input.
pub(crate) fn reading(function: &str) -> String {
    let family = if function.ends_with("scanf") {
        "scanf"
    } else {
        function
    };
    format!("__backwit_input_{family}")
}

/// How much of a result the manual promises. The rest depends on whether the compiler or the library computes it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Promise {
    ZeroOrNot,
    Sign,
}

impl Promise {
    /// `None` for a function whose whole result is known.
    pub fn of(function: &str) -> Option<Promise> {
        match function {
            "memcmp" | "strcmp" | "strncmp" | "strcoll" | "strcasecmp" | "strncasecmp" => {
                Some(Promise::Sign)
            }
            "bcmp" | "isdigit" | "signbit" | "isinf" => Some(Promise::ZeroOrNot),
            _ => None,
        }
    }
}

struct Index {
    paragraphs: Vec<&'static str>,
    by_name: FxHashMap<&'static str, usize>,
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let paragraphs: Vec<&str> = FILES
        .iter()
        .flat_map(|file| file.split("\n\n"))
        .map(without_comment)
        .collect();
    let named = paragraphs
        .iter()
        .enumerate()
        .filter_map(|(index, paragraph)| Some((defined_name(paragraph)?, index)));
    Index {
        by_name: named.collect(),
        paragraphs,
    }
});

fn without_comment(paragraph: &str) -> &str {
    let comment = paragraph
        .strip_prefix("/*")
        .and_then(|rest| rest.split_once("*/"));
    comment.map_or(paragraph, |(_, code)| code).trim()
}

fn words(code: &str) -> impl DoubleEndedIterator<Item = &str> {
    code.split(|character: char| !character.is_ascii_alphanumeric() && character != '_')
        .filter(|word| !word.is_empty())
}

fn defined_name(paragraph: &str) -> Option<&str> {
    match paragraph.split_once("(*") {
        Some((before, declarator)) if !before.contains(['(', '{']) => words(declarator).next(),
        _ if paragraph.starts_with("typedef") => words(paragraph).next_back(),
        _ => words(paragraph.split(['(', '[', '=', ';']).next()?).next_back(),
    }
}

/// The C text of one model, without what it needs.
pub(crate) fn definition(name: &str) -> Option<&'static str> {
    INDEX
        .by_name
        .get(name)
        .map(|&index| INDEX.paragraphs[index])
}

/// The C text that defines those of the names which have a model, and all that these need.
pub(crate) fn select<'a>(wanted: impl Iterator<Item = &'a str>) -> Option<String> {
    let Index {
        paragraphs,
        by_name,
    } = &*INDEX;
    let mut is_chosen = vec![false; paragraphs.len()];

    // Only functions can be asked for; the variables and types are the models' own.
    let is_function = |index: &usize| paragraphs[*index].ends_with('}');
    let mut waiting: Vec<usize> = wanted
        .filter_map(|name| by_name.get(name).copied())
        .filter(is_function)
        .collect();
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut is_chosen[index], true) {
            let used = words(paragraphs[index]).filter_map(|word| by_name.get(word).copied());
            waiting.extend(used.filter(|&used| used < index));
        }
    }

    let chosen: Vec<&str> = paragraphs
        .iter()
        .zip(is_chosen)
        .filter_map(|(text, is_chosen)| is_chosen.then_some(*text))
        .collect();
    (!chosen.is_empty()).then(|| chosen.join("\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_paragraph_defines_a_name_of_its_own() {
        let definitions = INDEX
            .paragraphs
            .iter()
            .filter(|paragraph| !paragraph.is_empty());
        assert_eq!(definitions.count(), INDEX.by_name.len());
    }

    #[test]
    fn a_model_brings_what_it_uses_and_no_more() {
        let text = select(["strtok", "size_t", "main"].into_iter()).unwrap();
        assert!(
            text.contains("size_t strcspn(")
                && text.contains("untokenised;")
                && !text.contains("qsort")
        );
        assert_eq!(select(["size_t", "error_number"].into_iter()), None);
    }
}
