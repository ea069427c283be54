//! Reads a build's `compile_commands.json`: which C files there are, and with which flags.
//!
//! The flags that all files share become the task's. Of the others, each file keeps those for the
//! preprocessor. Those that only steer the build, such as for optimisation, are dropped.

use super::compiler::{is_listed, takes_argument};
use super::{Task, read_text};
use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;
use std::path::{Component, Path, PathBuf};

const FILE_NAME: &str = "compile_commands.json";

/// A `*` stands for any ending.
const DROPPED: &str = "-c -S -o* -M* -O* -g* -W* -w -pedantic* -pipe -flto* -fno-fat-lto-objects \
    -fsanitize* -fno-sanitize* --coverage -fprofile* -ftest-coverage -D_FORTIFY_SOURCE* -fPIC -fpic \
    -fPIE -fpie -fvisibility=* -fdiagnostics-* -fcolor-diagnostics -fstack-protector* \
    -ffunction-sections -fdata-sections -fstrict-aliasing -fno-strict-aliasing -fno-common";
const WITH_PATH: [&str; 6] = [
    "-I",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-include",
    "-imacros",
];
const FOR_THE_PREPROCESSOR: &str =
    "-I* -D* -U* -isystem* -iquote* -idirafter* -include* -imacros* -std=* -ansi -pthread";

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A flag, with its argument if that is a word of its own.
type Flag = Vec<String>;

struct Compilation {
    file: PathBuf,
    flags: Vec<Flag>,
}

/// The path without `.` and `..`, from the working folder if it lies within that.
pub(crate) fn shortest(path: &Path) -> PathBuf {
    let whole = path.canonicalize().or_else(|_| std::path::absolute(path));
    let whole = whole.unwrap_or(path.into());
    let here = std::env::current_dir().unwrap_or_default();
    match whole.strip_prefix(here) {
        Ok(rest) if rest.as_os_str().is_empty() => Component::CurDir.as_os_str().into(),
        Ok(rest) => rest.into(),
        Err(_) => whole,
    }
}

impl Entry {
    fn flags(&self) -> Option<Vec<Flag>> {
        let words = match (&self.arguments, &self.command) {
            (Some(arguments), _) => arguments.clone(),
            (None, command) => shlex::split(command.as_ref()?)?,
        };

        let mut flags = Vec::new();
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            // The compiler and the files are no flags.
            if !word.starts_with('-') {
                continue;
            }

            let has_argument = word == "-o" || takes_argument(&word);
            let argument = has_argument.then(|| words.next()).flatten();
            if !is_listed(&word, DROPPED) {
                flags.push(self.anchored(word, argument));
            }
        }
        Some(flags)
    }

    /// The flag with its path, if it has one, as seen from the working folder.
    fn anchored(&self, word: String, argument: Option<String>) -> Flag {
        let Some(start) = WITH_PATH.iter().find(|start| word.starts_with(**start)) else {
            return [word].into_iter().chain(argument).collect();
        };

        let given = argument.unwrap_or_else(|| word[start.len()..].into());
        let path = self.directory.join(&given);
        // A header that is not there is looked for in the other folders.
        let path = if path.exists() {
            shortest(&path)
        } else {
            given.into()
        };
        vec![start.to_string(), path.to_string_lossy().into()]
    }
}

fn read(path: &Path) -> Result<Vec<Compilation>> {
    let entries: Vec<Entry> = serde_json::from_str(&read_text(path)?).map_err(|problem| {
        let cause = problem.to_string();
        let cause = cause
            .rsplit_once(" at line ")
            .map_or(&*cause, |(cause, _)| cause);
        anyhow!("{}:{}: {cause}", path.display(), problem.line())
    })?;

    let mut compilations: Vec<Compilation> = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    for mut entry in entries {
        entry.directory = super::folder_of(path).join(&entry.directory);
        let file = shortest(&entry.directory.join(&entry.file));

        // A file may be built twice, as for a static and a shared library.
        if file.extension().is_some_and(|ending| ending == "c") && seen.insert(file.clone()) {
            let context = || {
                format!(
                    "{}: {} has no valid command",
                    path.display(),
                    file.display()
                )
            };
            let flags = entry.flags().with_context(context)?;
            compilations.push(Compilation { file, flags });
        }
    }
    Ok(compilations)
}

impl Task {
    /// The task of these files, or with none of all that are in the database in `folder`.
    pub(crate) fn of_database(folder: &Path, files: &[PathBuf]) -> Result<Task> {
        let path = if folder.is_file() {
            folder.into()
        } else {
            folder.join(FILE_NAME)
        };
        let mut compilations = read(&path)?;

        if !files.is_empty() {
            let mut chosen = Vec::new();
            for file in files {
                let wanted = shortest(file);
                let Some(at) = compilations.iter().position(|own| own.file == wanted) else {
                    bail!(
                        "{}: it has no command for {}",
                        path.display(),
                        file.display()
                    );
                };
                chosen.push(compilations.remove(at));
            }
            compilations = chosen;
        }
        let Some(first) = compilations.first() else {
            bail!("{}:1: it lists no C file", path.display());
        };

        // The order of folders and of macros matters, so either all are shared or none.
        let is_for_preprocessor = |flag: &&Flag| is_listed(&flag[0], FOR_THE_PREPROCESSOR);
        let are_alike = compilations.iter().all(|own| own.flags == first.flags);
        let shared_of = |own: &Compilation| -> Vec<Flag> {
            let flags = own.flags.iter();
            flags
                .filter(|flag| are_alike || !is_for_preprocessor(flag))
                .cloned()
                .collect()
        };

        let mut task = Task::of_files(Vec::new());
        task.is_project = files.is_empty();
        task.compiler_flags = shared_of(first).concat();
        for compilation in &compilations {
            if shared_of(compilation) != shared_of(first) {
                bail!(
                    "{}: {} and {} are compiled with flags that differ in more than macros and \
                     folders; name the files that belong together",
                    path.display(),
                    first.file.display(),
                    compilation.file.display()
                );
            }

            task.files.push(compilation.file.clone());
            if !are_alike {
                let own = compilation.flags.iter().filter(is_for_preprocessor);
                task.own_flags
                    .insert(compilation.file.clone(), own.flatten().cloned().collect());
            }
        }
        Ok(task)
    }
}
