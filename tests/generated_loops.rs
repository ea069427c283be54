//! A quick run of `scripts/generate_loops.py`: every planted bug is found, and no safe twin is called unsafe.

use std::process::Command;

#[test]
fn planted_bugs_are_found_and_no_verdict_is_wrong() {
    let output = Command::new("python3")
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/scripts/generate_loops.py"
        ))
        .args(["--backwit", env!("CARGO_BIN_EXE_backwit")])
        .args([
            "--seed",
            "10",
            "--count",
            "6",
            "--require",
            "1",
            "--timeout",
            "30",
            "--safe-timeout",
            "1",
        ])
        .output()
        .expect("python3 is installed");
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && printed.contains("6 of 6 bugs found"),
        "{printed}"
    );
}
