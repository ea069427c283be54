//! The C compiler of a task. Preprocessing, checking and replay all call it through here, so they
//! see one program.

mod flags;
mod target;

pub(crate) use flags::{is_listed, takes_argument};
pub(crate) use target::{Family, Target};

use super::{Task, as_argument, folder_of, is_preprocessed, is_utf16, read_bytes, to_utf8};
use crate::budget::Budget;
use crate::process::{self, Scratch};
use anyhow::{Result, ensure};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

/// The last standard in which `bool`, `true` and `false` are ordinary names and `f()` takes any
/// arguments.
const STANDARD_FOR_OLD_C: &str = "-std=gnu17";

/// What clang 15 and later need to accept the C that older compilers did. Gcc has `-fpermissive`
/// for that.
const CLANG_LENIENCY: [&str; 5] = [
    "-Wno-implicit-function-declaration",
    "-Wno-implicit-int",
    "-Wno-int-conversion",
    "-Wno-incompatible-pointer-types",
    "-Wno-return-type",
];

/// The byte with which DOS editors end a file.
const END_OF_FILE_MARK: u8 = 0x1A;

#[derive(Clone, Debug)]
pub(crate) struct Compiler {
    /// The program, then the flags of `$CC`, of the data model and of the task.
    words: Vec<String>,
    pub target: Target,
    /// It is the system's gcc, and has no flags of the user's.
    pub is_stock: bool,
}

impl Compiler {
    /// `None` if the compiler did not answer within the budget.
    pub fn of(task: &Task, budget: &Budget) -> Result<Option<Compiler>> {
        let chosen = process::compiler_words();
        let user_flags = [&chosen[1..], &task.compiler_flags].concat();
        let is_stock = user_flags.is_empty() && target::is_stock_gcc(&chosen[0]);

        let mut words = chosen;
        words.extend(
            task.data_model
                .compiler_flags()
                .iter()
                .map(|flag| flag.to_string()),
        );
        words.extend_from_slice(&task.preprocessor_flags);
        words.extend_from_slice(&task.compiler_flags);

        let mut compiler = Compiler {
            words,
            target: Target::of_stock_gcc(task.data_model),
            is_stock,
        };
        if !is_stock {
            let Some(target) = Target::probe(compiler.command(), budget)? else {
                return Ok(None);
            };
            compiler.target = target;
            flags::apply(&user_flags, &mut compiler.target);
        }

        if compiler.target.has_c23_keywords && !flags::names_a_standard(&user_flags) {
            compiler.fall_back_to_old_c(task, budget)?;
        }
        Ok(Some(compiler))
    }

    /// The system's gcc, taken on trust.
    #[cfg(any(test, fuzzing))]
    pub fn stock(data_model: super::DataModel) -> Compiler {
        Compiler {
            words: vec!["cc".into()],
            target: Target::of_stock_gcc(data_model),
            is_stock: true,
        }
    }

    /// A compiler whose default is C23 refuses much older C, which is then read as it was meant.
    fn fall_back_to_old_c(&mut self, task: &Task, budget: &Budget) -> Result<()> {
        if self.check_validity(task, budget).is_ok() {
            return Ok(());
        }

        let mut older = self.clone();
        older.words.push(STANDARD_FOR_OLD_C.into());
        older.target.has_c23_keywords = false;
        if older.check_validity(task, budget).is_ok() {
            *self = older;
        }
        Ok(())
    }

    /// The compiler with its flags, and with those that make it accept old C in silence.
    pub fn words(&self) -> Vec<String> {
        let leniency: &[&str] = match self.target.family {
            Family::Gcc => &["-fpermissive"],
            Family::Clang => &CLANG_LENIENCY,
        };

        let mut words = self.words.clone();
        words.push("-w".into());
        words.extend(leniency.iter().map(|flag| flag.to_string()));
        words
    }

    pub fn command(&self) -> Command {
        process::command(&self.words())
    }

    /// A command that reads the files after it as the task's C.
    pub fn command_for(&self, task: &Task) -> Command {
        let mut command = self.command();
        command.arg("-fcommon");
        for path in &task.files {
            command.arg("-iquote").arg(as_argument(folder_of(path)));
        }

        // Preprocessed files are read as C too, so that a header can be put before them; these
        // macros must then be off.
        if task.files.iter().all(|path| is_preprocessed(path)) {
            command.args(["-Ulinux", "-Uunix", "-Ui386"]);
        }
        command.args(["-x", "c"]);
        command
    }

    /// Has the compiler check the program, since the lowering looks only at what can run and checks
    /// little.
    pub fn check_validity(&self, task: &Task, budget: &Budget) -> Result<()> {
        let scratch = Scratch::new()?;
        let mut by_flags: BTreeMap<&[String], Vec<PathBuf>> = BTreeMap::new();
        for (index, file) in compilable_files(task, &scratch)?.into_iter().enumerate() {
            by_flags
                .entry(task.own_flags_of(index))
                .or_default()
                .push(file);
        }

        for (flags, files) in by_flags {
            let mut command = self.command_for(task);
            command.args(flags).arg("-fsyntax-only").args(files);
            let finished = process::compile(command, &scratch, budget)?;
            ensure!(
                !finished.has_failed(),
                "{}",
                first_error(&finished.diagnostics)
            );
        }
        Ok(())
    }
}

/// The task's files as the compiler can read them: the originals, or copies in `scratch` of those
/// saved as UTF-16.
pub(crate) fn compilable_files(task: &Task, scratch: &Scratch) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for (index, path) in task.files.iter().enumerate() {
        let bytes = read_bytes(path)?;
        if is_utf16(&bytes).is_none() && !bytes.ends_with(&[END_OF_FILE_MARK]) {
            files.push(as_argument(path));
            continue;
        }

        let text = to_utf8(path, bytes)?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let text = text.strip_suffix(&[END_OF_FILE_MARK]).unwrap_or(text);
        let marker = format!("# 1 {}\n", c_string(path.as_os_str().as_encoded_bytes()));

        let ending = if is_preprocessed(path) { "i" } else { "c" };
        let copy = scratch.path().join(format!("source{index}.{ending}"));
        std::fs::write(&copy, [marker.as_bytes(), text].concat())?;
        files.push(copy);
    }
    Ok(files)
}

/// The compiler's first complaint, as `file:line:column: cause`.
pub(crate) fn first_error(diagnostics: &str) -> String {
    let signs = ["undefined reference", "multiple definition", "error: "];
    let complaint = diagnostics
        .lines()
        .find(|line| signs.iter().any(|sign| line.contains(sign)));
    let line = complaint
        .or(diagnostics.lines().next())
        .unwrap_or("the C compiler failed without a message");

    let names_missing_file =
        line.ends_with("No such file or directory") || line.ends_with("file not found");
    let lacks_header = line.contains("fatal error: ") && names_missing_file;
    let advice = if lacks_header {
        "; name the header's folder with -I"
    } else {
        ""
    };
    line.replacen("fatal error: ", "", 1)
        .replacen("error: ", "", 1)
        + advice
}

/// A C string literal for any bytes.
pub(crate) fn c_string(bytes: &[u8]) -> String {
    let mut literal = String::from('"');
    for &byte in bytes {
        match byte {
            b'"' | b'\\' | b'?' | ..b' ' | 0x7F.. => literal += &format!("\\{byte:03o}"),
            _ => literal.push(byte.into()),
        }
    }
    literal + "\""
}
