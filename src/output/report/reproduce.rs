//! The shell command with which a user replays a counterexample.

use crate::check::{Subject, Violation, harness};
use crate::ir::{ErrorKind, Program};
use crate::task::{self, Task};
use std::path::Path;

/// A run that passes fewer branches was certainly interpreted to its end.
const FEW_BRANCHES: u64 = 2_000;

pub(super) fn is_short(violation: &Violation) -> bool {
    let passages = violation.path.iter();
    let branches: u64 = passages.flat_map(|passage| passage.counts).sum();
    branches < FEW_BRANCHES
}

pub(super) fn command(subject: &Subject, violation: &Violation, harness_file: &Path) -> String {
    let task = subject.task();
    let program = &subject.models.program;
    let kind = program.errors[violation.error].kind;

    let mut words = subject.source.compiler.words();
    words.extend(
        replay_flags(task, violation, kind)
            .into_iter()
            .map(String::from),
    );
    words.extend(harness::flags(task, program, kind));

    let mut files = files_to_compile(task, program);
    if !files.iter().all(|file| has_c_ending(file)) {
        words.push("-xc".into());
    }
    files.push(harness_file);
    for file in files {
        words.push(task::as_argument(file).to_string_lossy().into_owned());
    }

    let quoted: Vec<String> = words.iter().map(|word| quote(word)).collect();
    let settings = if kind == ErrorKind::OutOfBounds {
        "ASAN_OPTIONS=detect_stack_use_after_return=1 "
    } else {
        ""
    };
    let caveat = if task.files.iter().any(|file| is_saved_as_utf16(file)) {
        "  # after saving the program as UTF-8"
    } else {
        ""
    };
    format!("{} -lm && {settings}./a.out{caveat}", quoted.join(" "))
}

fn replay_flags(task: &Task, violation: &Violation, kind: ErrorKind) -> Vec<&'static str> {
    let is_sanitized = !matches!(kind, ErrorKind::Call | ErrorKind::Assertion);

    let mut flags = vec!["-g"];
    if !is_short(violation) && !is_sanitized {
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

/// The task's files, but for one that the harness includes.
fn files_to_compile<'a>(task: &'a Task, program: &Program) -> Vec<&'a Path> {
    let included = harness::includes_program(task, program).then_some(program.linkage.entry_file);

    let mut files = Vec::new();
    for (index, file) in task.files.iter().enumerate() {
        if Some(index) != included {
            files.push(file.as_path());
        }
    }
    files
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
