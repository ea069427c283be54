//! The shell command with which a user replays a counterexample.

use crate::check::{Subject, Violation, harness};
use crate::ir::ErrorKind;
use crate::task;
use std::path::Path;

/// A run that passes fewer branches was certainly interpreted to its end.
const FEW_BRANCHES: u64 = 2_000;

pub(super) fn is_short(violation: &Violation) -> bool {
    violation
        .path
        .iter()
        .flat_map(|passage| passage.counts)
        .sum::<u64>()
        < FEW_BRANCHES
}

pub(super) fn command(subject: &Subject, violation: &Violation, harness_file: &Path) -> String {
    let task = subject.task();
    let program = &subject.models.program;
    let kind = program.errors[violation.error].kind;
    let is_sanitized = !matches!(kind, ErrorKind::Call | ErrorKind::Assertion);
    let optional = [
        (
            !is_short(violation) && !is_sanitized,
            &["-O2", "-fno-strict-aliasing"][..],
        ),
        (task.files.len() > 1, &["-fcommon"]),
        (is_sanitized, &["-fno-sanitize-recover=all"]),
    ];
    let flags = optional
        .into_iter()
        .filter(|(wanted, _)| *wanted)
        .flat_map(|(_, flags)| flags.iter().copied());
    let included = harness::includes_program(task, program).then_some(program.linkage.entry_file);
    let files = task
        .files
        .iter()
        .enumerate()
        .filter(|(index, _)| Some(*index) != included)
        .map(|(_, file)| &**file);
    let has_other_ending = |file: &Path| {
        file.extension()
            .is_none_or(|ending| ending != "c" && ending != "i")
    };

    let mut words = subject.source.compiler.words();
    words.push("-g".into());
    words.extend(
        flags
            .map(String::from)
            .chain(harness::flags(task, program, kind)),
    );
    words.extend(files.clone().any(has_other_ending).then(|| "-xc".into()));
    words.extend(
        files
            .chain([harness_file])
            .map(|file| task::as_argument(file).to_string_lossy().into_owned()),
    );
    let quoted: Vec<String> = words.iter().map(|word| quote(word)).collect();
    let is_utf16 = |file: &&std::path::PathBuf| {
        task::read_bytes(file).is_ok_and(|bytes| task::is_utf16(&bytes).is_some())
    };
    let caveat = task
        .files
        .iter()
        .find(is_utf16)
        .map_or("", |_| "  # after saving the program as UTF-8");
    let settings = if kind == ErrorKind::OutOfBounds {
        "ASAN_OPTIONS=detect_stack_use_after_return=1 "
    } else {
        ""
    };
    format!("{} -lm && {settings}./a.out{caveat}", quoted.join(" "))
}

/// shlex would also quote the `=` of a flag, which only a command's first word needs.
fn quote(word: &str) -> String {
    if word.starts_with('-')
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_=,./".contains(c))
    {
        return word.into();
    }
    shlex::try_quote(word).unwrap_or_default().into()
}
