//! SARIF against the standard's schema, which comes with the package serde-sarif, checked by the `jsonschema` command.

use crate::{Desk, FAILING, Run, SAFE};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

fn schema() -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR")).args([
        "metadata",
        "--locked",
        "--format-version",
        "1",
    ]);
    let listing = Run::from(cargo.output().unwrap());
    listing.says(0, &[]);
    let metadata: Value = serde_json::from_str(&listing.out).unwrap();
    let package = metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .find(|package| package["name"] == "serde-sarif");
    Path::new(package.unwrap()["manifest_path"].as_str().unwrap()).with_file_name("src/schema.json")
}

fn validate(desk: &Desk, log: &str) -> Run {
    desk.write("log.sarif", log);
    let mut command = Command::new("jsonschema");
    let output = command
        .arg("-i")
        .arg(desk.path("log.sarif"))
        .arg(schema())
        .output();
    Run::from(output.expect("the command jsonschema is missing; `make test` installs it"))
}

#[test]
fn the_log_of_every_verdict_fits_the_schema() {
    let desk = Desk::with("my files/failing.c", FAILING);
    desk.write("safe.c", SAFE);
    desk.write(
        "unknown.c",
        "int main(void) { __asm__(\"rdtsc\"); void reach_error(void); reach_error(); }\n",
    );
    desk.write(
        "two.c",
        "int scale(int value, int divisor) { return value * 100 / divisor; }\n",
    );
    for (arguments, status, results) in [
        (&["my files/failing.c"][..], 1, 1),
        (&["safe.c"], 0, 0),
        (&["unknown.c", "--timeout", "2"], 3, 0),
        (
            &[
                "two.c",
                "--entry",
                "scale",
                "--check",
                "overflow,division-by-zero",
                "--all",
            ],
            1,
            2,
        ),
    ] {
        let run = desk.run(&[arguments, &["--format", "sarif"]].concat());
        run.says(status, &[]);
        validate(&desk, &run.out).says(0, &[]);
        let log: Value = serde_json::from_str(&run.out).unwrap();
        assert_eq!(
            log["runs"][0]["results"].as_array().unwrap().len(),
            results,
            "{arguments:?}"
        );
        if status == 1 {
            validate(&desk, &run.out.replace("\"startLine\"", "\"firstLine\"")).says(1, &[]);
        }
    }
}

#[test]
fn the_log_of_a_scan_has_what_code_scanning_needs() {
    let desk = crate::scan::library();
    let file = desk.path("my lib/fields.c");
    let run = desk.run(&[
        "scan",
        file.to_str().unwrap(),
        "--format",
        "sarif",
        "--shard",
        "1/2",
    ]);
    validate(&desk, &run.out).says(0, &[]);

    let log: Value = serde_json::from_str(&run.out).unwrap();
    let text = |pointer: &str| log["runs"][0].pointer(pointer).unwrap().as_str().unwrap();
    let uri = text("/results/0/locations/0/physicalLocation/artifactLocation/uri");
    assert_eq!(uri, "my%20lib/fields.c");
    assert_eq!(
        [text("/results/0/level"), text("/results/1/level")],
        ["error", "note"]
    );
    assert_eq!(text("/automationDetails/id"), "backwit-1-of-2/");
    assert_ne!(
        text("/results/0/partialFingerprints/primaryLocationLineHash"),
        text("/results/1/partialFingerprints/primaryLocationLineHash")
    );
    assert!(text("/tool/driver/rules/0/fullDescription/text").contains("leaves its object"));
    assert!(text("/tool/driver/rules/0/help/text").contains("before the access"));
}
