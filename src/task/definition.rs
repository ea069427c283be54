//! SV-COMP task definitions. Their expected verdicts are never read.

use super::{Property, Task};
use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_saphyr::{MessageFormatter, UserMessageFormatter};
use std::path::{Path, PathBuf};

/// Limits for the YAML parser, which also reads witnesses.
const MOST_YAML_EVENTS: usize = 20_000_000;
const MOST_YAML_NODES: usize = 10_000_000;

#[derive(Deserialize)]
struct Definition {
    input_files: Files,
    #[serde(default)]
    properties: Vec<PropertyEntry>,
    #[serde(default)]
    options: Settings,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a file name or a list of file names")]
enum Files {
    One(String),
    Many(Vec<String>),
}

#[derive(Deserialize)]
struct PropertyEntry {
    property_file: String,
}

#[derive(Default, Deserialize)]
struct Settings {
    language: Option<String>,
    data_model: Option<String>,
}

/// The task that the file at `path` defines. `load` reads the property files that it names.
pub(crate) fn parse_definition(
    text: &str,
    path: &Path,
    load: impl Fn(PathBuf) -> Result<Property>,
) -> Result<Task> {
    let definition: Definition = parse_yaml(text, path)?;
    let place = |key: &str| place_of(key, text, path);
    let folder = path.parent().unwrap_or(Path::new(""));

    let names = match definition.input_files {
        Files::One(name) => vec![name],
        Files::Many(names) => names,
    };
    if names.is_empty() {
        bail!("{}: the task has no input file", place("input_files"));
    }

    if let Some(language) = definition.options.language
        && !language.eq_ignore_ascii_case("C")
    {
        bail!(
            "{}: the language is {language}, but backwit verifies C",
            place("language")
        );
    }

    let mut task = Task::of_files(names.iter().flat_map(|name| expand(folder, name)).collect());
    if let Some(name) = definition.options.data_model {
        task.data_model = name
            .parse()
            .map_err(|problem| anyhow!("{}: {problem}", place("data_model")))?;
    }

    let properties = definition.properties.iter().map(|entry| {
        let file = folder.join(".").join(&entry.property_file);
        load(file).with_context(|| place(&entry.property_file))
    });
    if let Some(best) = properties.min_by_key(Preference::of) {
        task.property = best?;
    }
    Ok(task)
}

/// The files that a pattern stands for, in order, as for BenchExec. One that matches none stays as a name, so that the
/// error is about a missing file.
fn expand(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let literal = folder.join(pattern);
    if literal.exists() {
        return vec![literal];
    }

    let escaped = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
    let matches = glob::glob(&escaped.to_string_lossy()).into_iter().flatten();
    let files: Vec<PathBuf> = matches.flatten().collect();
    if files.is_empty() {
        vec![literal]
    } else {
        files
    }
}

/// Which of several properties to take, from the one that suits us best. A broken one matters only
/// if no other is supported.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Preference {
    ErrorCall,
    OtherErrors,
    Termination,
    TestSuite,
    Broken,
    Unsupported,
}

impl Preference {
    fn of(loaded: &Result<Property>) -> Preference {
        match loaded {
            Ok(property) if property.unsupported.is_some() => Preference::Unsupported,
            Ok(property) if property.wants_test_suite => Preference::TestSuite,
            Ok(property) if property.error_function.is_some() => Preference::ErrorCall,
            Ok(property) if property.termination().is_some() => Preference::Termination,
            Ok(_) => Preference::OtherErrors,
            Err(_) => Preference::Broken,
        }
    }
}

/// `file:line` for the first line that mentions `key`.
fn place_of(key: &str, text: &str, path: &Path) -> String {
    let index = text.lines().position(|line| line.contains(key));
    format!("{}:{}", path.display(), 1 + index.unwrap_or(0))
}

/// Parses YAML, with an error of one line that starts with the file and the line.
pub(crate) fn parse_yaml<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T> {
    let options = serde_saphyr::options! {
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_events: MOST_YAML_EVENTS,
            max_nodes: MOST_YAML_NODES
        }
    };
    serde_saphyr::from_str_with_options(text, options)
        .map_err(|problem| describe_yaml_error(&problem, text, path))
}

fn describe_yaml_error(problem: &serde_saphyr::Error, text: &str, path: &Path) -> anyhow::Error {
    let line = problem.location().map_or(1, |location| location.line());

    let mut lines_so_far = text.lines().take(line as usize);
    let advice = if lines_so_far.any(|line| line.contains(":\u{a0}")) {
        "; a colon is followed by a no-break space, not by a plain one"
    } else {
        ""
    };

    let message = UserMessageFormatter.format_message(problem.without_snippet());
    let cause = message.lines().next().unwrap_or_default();
    anyhow!("{}:{line}: {}{advice}", path.display(), cause)
}
