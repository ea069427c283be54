//! How the C compiler is called on a task, so that preprocessing, checking and replay all see one program.

use crate::budget::Budget;
use crate::process::{self, Scratch};
use crate::task::{self, Task};
use anyhow::{Result, bail};
use std::path::PathBuf;

/// Preprocessing and replay must see the same `__STDC_VERSION__`, whatever the compiler's default is.
pub(crate) const DIALECT: &str = "-std=gnu11";

/// The task's files as the compiler can read them: the originals, or copies in `scratch` of those saved as UTF-16.
pub(crate) fn compilable_files(task: &Task, scratch: &Scratch) -> Result<Vec<PathBuf>> {
    let compilable = |(index, path): (usize, &PathBuf)| {
        let bytes = task::read_bytes(path)?;
        if task::is_utf16(&bytes).is_none() && !bytes.ends_with(&[0x1A]) {
            return Ok(task::as_argument(path));
        }
        let text = task::to_utf8(path, bytes)?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let marker = format!("# 1 {}\n", c_string(path.as_os_str().as_encoded_bytes()));
        let copy =
            scratch.path().join(format!("source{index}.{}", if task::is_preprocessed(path) { "i" } else { "c" }));
        std::fs::write(&copy, [marker.as_bytes(), text.strip_suffix(&[0x1A]).unwrap_or(text)].concat())?;
        Ok(copy)
    };
    task.files.iter().enumerate().map(compilable).collect()
}

/// A compiler command that reads what follows as the task's C, and accepts old C as gcc before version 14 does.
pub(crate) fn compiler_for(task: &Task) -> std::process::Command {
    let mut command = process::compiler();
    command.args(["-w", DIALECT, "-fcommon", "-fpermissive"]).args(task.compiler_flags());
    for path in &task.files {
        command.arg("-iquote").arg(task::as_argument(task::folder_of(path)));
    }
    // Preprocessed files are read as C too, so that a header can be put before them; these macros must then be off.
    if task.files.iter().all(|path| task::is_preprocessed(path)) {
        command.args(["-Ulinux", "-Uunix", "-Ui386"]);
    }
    command.args(["-x", "c"]);
    command
}

/// Has the compiler check the program, since the lowering looks only at what can run and checks little.
pub(crate) fn check_validity(task: &Task, budget: &Budget) -> Result<()> {
    let scratch = Scratch::new()?;
    let mut command = compiler_for(task);
    command.arg("-fsyntax-only").args(compilable_files(task, &scratch)?);
    let finished = process::compile(command, &scratch, budget)?;
    match finished.status {
        Some(status) if !status.success() => bail!("{}", first_error(&finished.diagnostics)),
        _ => Ok(()),
    }
}

/// The compiler's first complaint, as `file:line:column: cause`.
pub(crate) fn first_error(diagnostics: &str) -> String {
    let line = diagnostics.lines().find(|line| {
        line.contains("error: ") || line.contains("undefined reference") || line.contains("multiple definition")
    });
    let line = line.or(diagnostics.lines().next()).unwrap_or("the C compiler failed without a message");
    let lacks_header = line.contains("fatal error: ") && line.ends_with("No such file or directory");
    let advice = if lacks_header { "; name the header's folder with -I" } else { "" };
    line.replacen("fatal error: ", "", 1).replacen("error: ", "", 1) + advice
}

/// A C string literal for any bytes.
pub(crate) fn c_string(bytes: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'"' | b'\\' | b'?' | ..b' ' | 0x7F.. => format!("\\{byte:03o}"),
        _ => char::from(byte).to_string(),
    };
    format!("\"{}\"", bytes.iter().map(escape).collect::<String>())
}
