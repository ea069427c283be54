//! The shell command with which a user replays a counterexample.

use super::{Finding, Written};
use crate::check::{Reproduction, Violation};
use crate::output::witness;
use crate::task::{self, Task};
use std::path::Path;

/// A run that passes fewer branches was certainly interpreted to its end.
const FEW_BRANCHES: u64 = 2_000;

pub(super) fn is_short(violation: &Violation) -> bool {
    let passages = violation.path.iter();
    let branches: u64 = passages.flat_map(|passage| passage.counts).sum();
    branches < FEW_BRANCHES
}

/// For the finding at `index`; `None` if its harness has not been written.
pub(super) fn command(finding: &Finding, index: usize, written: &Written) -> Option<String> {
    let find = |name: String| written.files.iter().find(|file| file.ends_with(&name));
    let harness_file = find(witness::harness_name(index))?;
    let reproduction = finding.reproduction().ok()?;
    let task = finding.subject.task();

    let mut words = finding.subject.source.compiler.words();
    let flags = replay_flags(task, &finding.violation, &reproduction);
    words.extend(flags.into_iter().map(String::from));
    words.extend(reproduction.flags());

    let mut files = Vec::new();
    for (file, original) in task.files.iter().enumerate() {
        if Some(file) != reproduction.included_file() {
            files.push(find(witness::copy_name(index, file)).unwrap_or(original));
        }
    }
    if !files.iter().all(|file| has_c_ending(file)) {
        words.push("-xc".into());
    }
    files.push(harness_file);
    for file in files {
        words.push(task::as_argument(file).to_string_lossy().into_owned());
    }

    let quoted: Vec<String> = words.iter().map(|word| quote(word)).collect();
    let settings = if reproduction.has_address_sanitizer() {
        "ASAN_OPTIONS=detect_stack_use_after_return=1 "
    } else {
        ""
    };
    let caveat = if task.files.iter().any(|file| is_saved_as_utf16(file)) {
        "  # after saving the program as UTF-8"
    } else {
        ""
    };
    Some(format!(
        "{} -lm && {settings}./a.out{caveat}",
        quoted.join(" ")
    ))
}

fn replay_flags(
    task: &Task,
    violation: &Violation,
    reproduction: &Reproduction,
) -> Vec<&'static str> {
    let is_sanitized = reproduction.has_sanitizer();

    let mut flags = vec!["-g"];
    if !is_short(violation) && !is_sanitized && reproduction.may_be_optimised() {
        flags.extend(["-O2", "-fno-strict-aliasing"]);
    }
    if task.files.len() > 1 {
        flags.push("-fcommon");
    }
    if is_sanitized {
        flags.push("-fno-sanitize-recover=all");
    }
    flags
}

fn has_c_ending(file: &Path) -> bool {
    file.extension()
        .is_some_and(|ending| ending == "c" || ending == "i")
}

fn is_saved_as_utf16(file: &Path) -> bool {
    task::read_bytes(file).is_ok_and(|bytes| task::is_utf16(&bytes).is_some())
}

/// shlex would also quote the `=` of a flag, which only a command's first word needs.
fn quote(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_=,./".contains(c);
    if word.starts_with('-') && word.chars().all(is_plain) {
        return word.into();
    }
    shlex::try_quote(word).unwrap_or_default().into()
}
