//! Verifies each C file in `tests/programs/*/` with the binary. A file's opening comment states what must come out:
//!
//! | line | meaning |
//! | --- | --- |
//! | `// expect: false` | the verdict: `true`, `false` or `unknown` |
//! | `// args: --engine backward` | options; each such line is a run of its own |
//! | `// env: CC=clang` | a variable for every run |
//! | `// precondition: n == 5` | the whole precondition, in any order |
//! | `// evidence: proof` | what the verdict rests on |
//! | `// property: bounds` | what a FALSE violates |
//! | `// reason: threads` | a part of the reason for UNKNOWN; may be repeated |
//! | `// says: no run` | a part of an assumption, a warning or a message; `// silent on:` is the opposite |

use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Far more than any program needs, so that a busy machine fails no test.
const TIMEOUT_SECONDS: &str = "30";

/// The values of the opening comment's lines that have this key.
fn directives<'a>(source: &'a str, key: &str) -> Vec<&'a str> {
    let comment = source.lines().map_while(|line| line.strip_prefix("// "));
    comment
        .filter_map(|line| line.strip_prefix(key)?.strip_prefix(':'))
        .map(str::trim)
        .collect()
}

/// A disjunction of conjunctions, regardless of their order and of widening casts.
fn normal_form(condition: &str) -> BTreeSet<BTreeSet<String>> {
    let atom = |text: &str| {
        text.replace("(long long)", "")
            .trim_matches([' ', '(', ')'])
            .to_string()
    };
    condition
        .split("||")
        .map(|disjunct| disjunct.split("&&").map(atom).collect())
        .collect()
}

/// All the strings within a part of the report.
fn texts(value: &Value) -> String {
    let parts: Vec<String> = match value {
        Value::String(text) => return text.clone(),
        Value::Array(items) => items.iter().map(texts).collect(),
        Value::Object(fields) => fields.values().map(texts).collect(),
        _ => Vec::new(),
    };
    parts.join("\n")
}

/// Runs one program once, and says how the result differs from what its comment states.
fn check_run(program: &Path, source: &str, args: &str) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_backwit"));
    command
        .current_dir(program.parent().unwrap())
        .args(["--format", "json", "--output"])
        .arg(folder.path());
    if !args.contains("--timeout") {
        command.args(["--timeout", TIMEOUT_SECONDS]);
    }
    command.envs(
        directives(source, "env")
            .iter()
            .map(|setting| setting.split_once('=').unwrap()),
    );
    let output = command
        .arg(program.file_name().unwrap())
        .args(args.split_whitespace())
        .output()
        .unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).map_err(|_| {
        format!(
            "no report, {}: {}",
            output.status,
            String::from_utf8_lossy(&output.stderr)
        )
    })?;
    let field = |name: &str| report[name].as_str().unwrap_or("null");

    let (verdict, status) = match directives(source, "expect")[..] {
        ["true"] => ("true", 0),
        ["false"] => ("false", 1),
        ["unknown"] => ("unknown", 3),
        _ => return Err("it needs one line `// expect: true|false|unknown`".into()),
    };
    if field("verdict") != verdict || output.status.code() != Some(status) {
        return Err(format!(
            "expected {verdict}, got {} ({}), {}",
            field("verdict"),
            field("reason"),
            output.status
        ));
    }
    for key in ["precondition", "evidence", "property"] {
        let differs = |expected: &&str| normal_form(expected) != normal_form(field(key));
        if let Some(expected) = directives(source, key).into_iter().find(differs) {
            return Err(format!(
                "expected the {key} `{expected}`, got `{}`",
                field(key)
            ));
        }
    }
    let remarks = ["assumptions", "warnings", "errors"]
        .map(|key| texts(&report[key]))
        .join("\n");
    for (key, is_wanted) in [("says", true), ("silent on", false)] {
        if let Some(part) = directives(source, key)
            .into_iter()
            .find(|part| remarks.contains(part) != is_wanted)
        {
            return Err(format!("`{key}: {part}` does not hold of {remarks}"));
        }
    }
    match directives(source, "reason")
        .into_iter()
        .find(|part| !field("reason").contains(part))
    {
        Some(part) => Err(format!(
            "expected `{part}` in the reason `{}`",
            field("reason")
        )),
        None => Ok(()),
    }
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
}

fn check_group(group: &str) {
    let mut programs = entries(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs")
            .join(group),
    );
    programs.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    assert!(!programs.is_empty(), "{group} has no programs");
    let mut failures = Vec::new();
    for program in &programs {
        let source = fs::read_to_string(program).unwrap();
        let runs = Some(directives(&source, "args"))
            .filter(|runs| !runs.is_empty())
            .unwrap_or(vec![""]);
        for args in runs {
            if let Err(problem) = check_run(program, &source, args) {
                failures.push(format!(
                    "{group}/{} {args}: {problem}",
                    program.file_name().unwrap().display()
                ));
            }
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

macro_rules! groups {
    ($($group:ident),*) => {
        $(#[test]
        fn $group() {
            check_group(stringify!($group));
        })*

        #[test]
        fn every_folder_is_a_group() {
            let folders = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs"));
            for folder in folders.iter().filter(|path| path.is_dir()) {
                let is_listed = [$(stringify!($group)),*].iter().any(|group| folder.ends_with(group));
                assert!(is_listed, "{} is not run", folder.display());
            }
        }
    };
}

groups!(
    preconditions,
    search,
    invariants,
    proofs,
    arrays,
    buffers,
    language,
    gnu,
    target,
    library,
    audit,
    unknown,
    memory,
    supposed,
    own_code,
    lists,
    termination,
    inputs
);
