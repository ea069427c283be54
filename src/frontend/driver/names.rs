//! What the name of a parameter or a function suggests about its use.

const LENGTH_WORDS: [&str; 19] = [
    "n", "nb", "l", "len", "length", "size", "sz", "siz", "count", "cnt", "num", "bytes", "nbytes",
    "nbyte", "nmemb", "nitems", "cap", "capacity", "argc",
];
/// These also end a name without a break, as in `buflen`.
const LENGTH_ENDINGS: [&str; 4] = ["len", "length", "size", "count"];
const POSITION_WORDS: [&str; 15] = [
    "i", "j", "k", "index", "idx", "pos", "position", "offset", "off", "start", "end", "at",
    "from", "flags", "seed",
];
/// A pointer with such a name is a string even beside a size.
const LABEL_WORDS: [&str; 8] = [
    "name", "path", "filename", "file", "fmt", "format", "mode", "label",
];
const TEXT_WORDS: [&str; 14] = [
    "s", "str", "string", "text", "src", "source", "line", "name", "pattern", "haystack", "needle",
    "accept", "reject", "json",
];
const FORMAT_WORDS: [&str; 2] = ["fmt", "format"];

const INITIALISING_WORDS: [&str; 8] = [
    "init",
    "initialize",
    "initialise",
    "open",
    "setup",
    "create",
    "new",
    "construct",
];
const PARSING_WORDS: [&str; 3] = ["parse", "decode", "from"];
/// These count wherever they stand, as in `sdsfree`.
const ENDING_WORDS: [&str; 13] = [
    "free", "delete", "destroy", "release", "close", "deinit", "uninit", "fini", "final",
    "cleanup", "dispose", "unref", "decref",
];

/// The words of `snake_case` or `camelCase`, in lower case and without digits.
fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut follows_lower_case = false;
    for character in name.chars() {
        let is_letter = character.is_ascii_alphabetic();
        if !is_letter || (character.is_ascii_uppercase() && follows_lower_case) {
            words.push(String::new());
        }
        if is_letter && let Some(word) = words.last_mut() {
            word.push(character.to_ascii_lowercase());
        }
        follows_lower_case = character.is_ascii_lowercase();
    }

    words.retain(|word| !word.is_empty());
    words
}

fn has_word(name: &str, wanted: &[&str]) -> bool {
    words(name).iter().any(|word| wanted.contains(&&**word))
}

fn has_ending(name: &str, endings: &[&str]) -> bool {
    let ends_so = |word: &String| endings.iter().any(|ending| word.ends_with(ending));
    words(name).iter().any(ends_so)
}

pub(super) fn is_length(name: &str) -> bool {
    has_word(name, &LENGTH_WORDS) || has_ending(name, &LENGTH_ENDINGS)
}

pub(super) fn is_limit(name: &str) -> bool {
    name == "n" || has_word(name, &["max"])
}

pub(super) fn is_position(name: &str) -> bool {
    has_word(name, &POSITION_WORDS)
}

/// Whether the name of a length is made from that of the pointer, as `key_len` is from `key`.
pub(super) fn is_length_of(length: &str, pointer: &str) -> bool {
    let length = words(length).concat();
    let pointer = words(pointer).concat();
    let before = length.strip_suffix(&pointer);
    let after = length.strip_prefix(&pointer);

    let rest = after.or(before).filter(|_| !pointer.is_empty());
    rest.is_some_and(|rest| LENGTH_WORDS.contains(&rest))
}

/// Whether the number beside this pointer is about something else, as a file's size beside its name.
pub(super) fn are_unrelated(length: &str, pointer: &str) -> bool {
    has_word(pointer, &LABEL_WORDS) && !has_ending(length, &["len", "length"])
}

pub(super) fn is_text(name: &str) -> bool {
    has_word(name, &TEXT_WORDS) || has_ending(name, &["str"])
}

pub(super) fn is_format(name: &str) -> bool {
    has_word(name, &FORMAT_WORDS)
}

pub(super) fn initialises(function: &str) -> bool {
    has_word(function, &INITIALISING_WORDS)
}

pub(super) fn parses(function: &str) -> bool {
    has_word(function, &PARSING_WORDS)
}

pub(crate) fn may_make_values(function: &str) -> bool {
    initialises(function) || parses(function)
}

pub(super) fn ends_a_value(function: &str) -> bool {
    let name = function.to_ascii_lowercase();
    ENDING_WORDS.iter().any(|word| name.contains(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_told_from_other_numbers() {
        for name in ["n", "buflen", "bufferLength", "num_items", "SIZE2"] {
            assert!(is_length(name), "{name}");
        }
        for name in ["decimals", "flags", "silent", "number"] {
            assert!(!is_length(name), "{name}");
        }
    }

    #[test]
    fn a_length_may_name_its_pointer() {
        assert!(is_length_of("keyLen", "key"));
        assert!(is_length_of("num_items", "items"));
        assert!(!is_length_of("key_len", "value"));
        assert!(!is_length_of("keyboard", "key"));
    }
}
