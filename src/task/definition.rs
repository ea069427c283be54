//! SV-COMP task definitions. Their expected verdicts are never read.

use super::{Property, Task};
use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;
use serde_saphyr::MessageFormatter;
use std::path::{Path, PathBuf};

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
    let place = |key: &str| {
        format!(
            "{}:{}",
            path.display(),
            1 + text.lines().position(|l| l.contains(key)).unwrap_or(0)
        )
    };
    let folder = path.parent().unwrap_or(Path::new(""));
    let names = match definition.input_files {
        Files::One(name) => vec![name],
        Files::Many(names) => names,
    };
    if names.is_empty() {
        bail!("{}: the task has no input file", place("input_files"));
    }
    if let Some(language) = definition
        .options
        .language
        .filter(|language| !language.eq_ignore_ascii_case("C"))
    {
        bail!(
            "{}: the language is {language}, but backwit verifies C",
            place("language")
        );
    }
    let mut task = Task::of_files(names.iter().map(|name| folder.join(name)).collect());
    if let Some(name) = definition.options.data_model {
        task.data_model = name
            .parse()
            .map_err(|problem| anyhow!("{}: {problem}", place("data_model")))?;
    }
    // Of several properties, take the one that suits us best; a broken one matters only if there is no other.
    let load = |entry: &PropertyEntry| {
        load(folder.join(".").join(&entry.property_file))
            .with_context(|| place(&entry.property_file))
    };
    let rank = |loaded: &Result<Property>| match loaded {
        Ok(property) if property.unsupported.is_some() => 4,
        Ok(property) if property.wants_test_suite => 2,
        Ok(property) => usize::from(property.error_function.is_none()),
        Err(_) => 3,
    };
    if let Some(best) = definition.properties.iter().map(load).min_by_key(rank) {
        task.property = best?;
    }
    Ok(task)
}

/// Parses YAML, with an error of one line that starts with the file and the line.
pub(crate) fn parse_yaml<T: serde::de::DeserializeOwned>(text: &str, path: &Path) -> Result<T> {
    let options = serde_saphyr::options! { with_snippet: false, budget: serde_saphyr::budget! { max_events: 20_000_000, max_nodes: 10_000_000 } };
    serde_saphyr::from_str_with_options(text, options).map_err(|problem| {
        let line = problem.location().map_or(1, |location| location.line());
        let has_hard_space = text
            .lines()
            .take(line as usize)
            .any(|line| line.contains(":\u{a0}"));
        let advice = if has_hard_space {
            "; a colon is followed by a no-break space, not by a plain one"
        } else {
            ""
        };
        let cause = serde_saphyr::UserMessageFormatter.format_message(problem.without_snippet());
        anyhow!(
            "{}:{line}: {}{advice}",
            path.display(),
            cause.lines().next().unwrap_or_default()
        )
    })
}
