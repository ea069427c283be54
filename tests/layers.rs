//! Holds the modules of `src` to their order: each may use only those of earlier rows. Unit tests may use any.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: &[&[&str]] = &[
    &["budget", "stack"],
    &["schedule", "process"],
    &["domain"],
    &["ir"],
    &["logic"],
    &["task"],
    &["frontend"],
    &["execute"],
    &["model"],
    &["evidence"],
    &["engine"],
    &["check"],
    &["run"],
    &["output"],
    &["verify"],
    &["validate"],
    &["cli"],
    &["lib", "main", "tests", "fuzzing"],
];

/// Modules of one row may use each other.
fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&module))
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| rust_files(&entry.unwrap().path()))
            .collect(),
        Err(_) => Vec::from_iter(
            path.extension()
                .is_some_and(|extension| extension == "rs")
                .then(|| path.into()),
        ),
    }
}

/// Each file but those of unit tests: its top-level module, its path, and its code without comments and unit tests.
fn sources() -> Vec<(String, PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |file: PathBuf| {
        let top = Path::new(file.strip_prefix(&root).unwrap().iter().next().unwrap());
        let module = top.file_stem().unwrap().to_string_lossy().into_owned();
        let text = fs::read_to_string(&file).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<&str> = product
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        (module, file, lines.join("\n"))
    };
    rust_files(&root)
        .into_iter()
        .filter(|file| !file.ends_with("tests.rs"))
        .map(read)
        .collect()
}

/// The first name of each path that starts at the crate's root, also inside `crate::{...}`.
fn used_modules(code: &str) -> Vec<&str> {
    fn first_name(path: &str) -> &str {
        path.trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()
            .unwrap()
    }
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        if !path.starts_with('{') {
            names.push(first_name(path));
            continue;
        }
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => names.push(first_name(&path[at + 1..])),
                _ => {}
            }
        }
    }
    names
}

#[test]
fn paths_are_found_in_every_form() {
    let code = "use crate::ir::{Expr, Var};\nuse crate::{smt::{A, B}, task};\nlet x = crate::budget::Stop;";
    assert_eq!(used_modules(code), ["ir", "smt", "task", "budget"]);
}

#[test]
fn no_module_uses_a_later_one() {
    let mut breaches = Vec::new();
    for (module, file, code) in sources() {
        let own = layer(&module).unwrap_or_else(|| panic!("give `{module}` a row in LAYERS"));
        let later = used_modules(&code)
            .into_iter()
            .filter(|used| layer(used).is_some_and(|row| row > own));
        breaches.extend(later.map(|used| format!("{} uses `{used}`", file.display())));
    }
    assert!(breaches.is_empty(), "\n{}", breaches.join("\n"));
}

#[test]
fn z3_and_the_c_parser_each_stay_in_one_module() {
    for (module, file, code) in sources() {
        for (library, owner) in [
            ("z3::", "logic"),
            ("z3_sys::", "logic"),
            ("lang_c::", "frontend"),
        ] {
            assert!(
                module == owner || !code.contains(library),
                "{} names `{library}`",
                file.display()
            );
        }
    }
}

#[test]
fn engines_and_the_checker_do_not_know_each_other() {
    for (module, file, code) in sources() {
        assert!(
            module != "check" || !used_modules(&code).contains(&"engine"),
            "{} uses an engine",
            file.display()
        );
    }
}

#[test]
fn no_stage_of_the_front_end_uses_a_later_one() {
    const STAGES: [&str; 7] = [
        "parse", "types", "emit", "libc", "driver", "review", "lower",
    ];
    for (_, file, code) in sources() {
        let is_in = |stage: &&str| {
            file.to_string_lossy()
                .contains(&format!("src/frontend/{stage}/"))
        };
        let Some(own) = STAGES.iter().position(is_in) else {
            continue;
        };
        for later in &STAGES[own + 1..] {
            let path = format!("frontend::{later}");
            assert!(!code.contains(&path), "{} uses `{later}`", file.display());
        }
    }
}
