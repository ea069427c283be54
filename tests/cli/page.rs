//! The HTML report as headless Chromium lays it out.

use crate::{Desk, Run, SAFE};
use serde_json::{Value, json};
use std::os::unix::fs::MetadataExt;
use std::process::Command;

const BROWSERS: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];
const QUIET: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --window-size=600,800 --dump-dom";

const METER: &str = "#include <assert.h>
void meter(unsigned short ticks, unsigned short limit) {
  unsigned reading = 0; // </code><img src=x> &amp;
  for (int i = 0; i < ticks; i++) reading += 2;
  assert(reading <= limit + 100);
}";

/// Writes the page for these arguments, and returns what `probe.js` sees in it.
fn look(desk: &Desk, arguments: &[&str], status: i32) -> Value {
    desk.run(&[arguments, &["--report", "page.html"]].concat())
        .says(status, &[]);
    // A browser that is installed as a snap cannot read /tmp.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let page = folder.path().join("page.html");
    let probed = format!(
        "{}<script id=\"probe\">{}</script>",
        desk.read("page.html"),
        include_str!("probe.js")
    );
    std::fs::write(&page, probed).unwrap();
    let is_root = page.metadata().unwrap().uid() == 0;
    let start = |browser: &&str| {
        let mut command = Command::new(browser);
        command
            .args(QUIET.split(' '))
            .args(is_root.then_some("--no-sandbox"));
        command
            .arg(format!(
                "--user-data-dir={}",
                folder.path().join("profile").display()
            ))
            .arg(&page)
            .output()
            .ok()
    };
    let run = Run::from(
        BROWSERS
            .iter()
            .find_map(start)
            .expect("Chromium is missing; `make test` installs it"),
    );
    run.says(0, &["<body>{"]);
    let summary = run
        .out
        .split_once("<body>")
        .unwrap()
        .1
        .split_once("</body>")
        .unwrap()
        .0;
    let seen: Value = serde_json::from_str(summary).unwrap();
    let defects = ["brokenLinks", "outsideParts", "scrollsSideways"].map(|key| seen[key].clone());
    assert_eq!(defects, [json!(0), json!(0), json!(false)], "{seen:#}");
    seen
}

#[track_caller]
fn assert_among(lines: &Value, part: &str) {
    assert!(
        lines
            .as_array()
            .unwrap()
            .iter()
            .any(|line| line.as_str().unwrap().contains(part)),
        "no `{part}` in {lines:#}"
    );
}

#[test]
fn a_violation_has_its_source_path_analysis_and_plot() {
    let seen = look(
        &Desk::with("p.c", METER),
        &["p.c", "--entry", "meter", "--engine", "backward"],
        1,
    );
    assert_eq!(seen["heading"], "p.c: FALSE(assertions)");
    assert_eq!(seen["source"], json!(Vec::from_iter(METER.lines())));
    for note in [
        "2: ticks is ",
        "4: invariant",
        "4: from here, fails or never ends whenever",
        "5: fails here",
    ] {
        assert_among(&seen["notes"], note);
    }
    assert_among(&seen["path"], " times, false once");
    assert_eq!(seen["markedCells"], 1);
    assert!(seen["failingCells"].as_u64().unwrap() > 100, "{seen:#}");
}

#[test]
fn a_proof_has_its_invariant() {
    let seen = look(&Desk::with("p.c", SAFE), &["p.c", "--engine", "prove"], 0);
    assert_eq!(seen["heading"], "p.c: TRUE");
    assert_among(&seen["notes"], "5: invariant");
}

#[test]
fn a_run_that_used_up_its_time_still_has_the_analysis() {
    let desk = Desk::with("p.c", SAFE);
    desk.run(&[
        "p.c",
        "--engine",
        "search",
        "--timeout",
        "1",
        "--report",
        "page.html",
    ])
    .says(3, &["time limit"]);
    assert!(
        desk.read("page.html")
            .contains("invariant (analysis, not confirmed)")
    );
}
