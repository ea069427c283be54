//! What the portfolio promises beyond one verdict: an engine's crash is contained, and each error has its own report.

use serde_json::Value;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const PRELUDE: &str = "unsigned __VERIFIER_nondet_uint(void); void reach_error(void);\n";
/// No engine settles whether this loop can be left with `x == goal`, unless the goal is easy.
const HASHING: &str = "int main(void) {
  unsigned long long x = 1;
  while (__VERIFIER_nondet_uint()) x = (x * x + 0x9E3779B97F4A7C15) ^ (x >> 29);
  if (x == GOAL) reach_error();
}";

fn backwit(folder: &Path, source: &str, args: &str) -> Command {
    fs::write(folder.join("program.c"), format!("{PRELUDE}{source}\n")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_backwit"));
    command
        .current_dir(folder)
        .args(["program.c", "--format", "json"])
        .args(args.split(' '))
        .stdout(Stdio::piped());
    command
}

fn report_of(child: Child) -> Value {
    let output = child.wait_with_output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("no report, {}", output.status))
}

fn wait_for<T>(what: &str, probe: impl Fn() -> Option<T>) -> T {
    let attempt = |_| {
        std::thread::sleep(Duration::from_millis(10));
        probe()
    };
    (0..6000)
        .find_map(attempt)
        .unwrap_or_else(|| panic!("waited in vain for {what}"))
}

fn crash_engine(child: &Child, engine: &str, signal: i32) {
    let thread: i64 = wait_for(engine, || {
        let mut threads = fs::read_dir(format!("/proc/{}/task", child.id()))
            .ok()?
            .flatten();
        let is_engine = |thread: &fs::DirEntry| {
            fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.trim() == engine)
        };
        threads.find(is_engine)?.file_name().to_str()?.parse().ok()
    });
    // A thread has its name a moment before its crashes are contained.
    std::thread::sleep(Duration::from_millis(200));
    // SAFETY: tgkill takes no pointers. The standard library cannot signal one thread.
    assert_eq!(
        unsafe { libc::syscall(libc::SYS_tgkill, i64::from(child.id()), thread, signal) },
        0
    );
}

#[test]
fn a_crashed_engine_is_a_reason() {
    let folder = tempfile::tempdir().unwrap();
    for signal in [libc::SIGABRT, libc::SIGSEGV] {
        let child = backwit(
            folder.path(),
            HASHING,
            "-DGOAL=12345 --engine search --timeout 100",
        )
        .spawn()
        .unwrap();
        crash_engine(&child, "search", signal);
        let report = report_of(child);
        assert_eq!(report["verdict"], "unknown");
        assert!(
            report["reason"]
                .as_str()
                .unwrap()
                .contains("search crashed"),
            "{report}"
        );
    }
}

#[test]
fn a_crashed_engine_does_not_take_the_answer_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let (compiler, gate) = (folder.path().join("slow-cc"), folder.path().join("gate"));
    // The replay waits at the gate, so the crash comes before the verdict.
    let script = "#!/bin/sh
case \"$*\" in *BACKWIT_REPLAY*) until [ -e \"$GATE\" ]; do sleep 0.02; done ;; esac
exec cc \"$@\"\n";
    fs::write(&compiler, script).unwrap();
    fs::set_permissions(&compiler, fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = backwit(
        folder.path(),
        HASHING,
        "-DGOAL=1 --engine search --engine prove --timeout 100",
    );
    let child = command
        .env("CC", format!("sh '{}'", compiler.display()))
        .env("GATE", &gate)
        .spawn()
        .unwrap();
    crash_engine(&child, "prove", libc::SIGABRT);
    fs::write(gate, "").unwrap();
    let report = report_of(child);
    assert_eq!(
        (&report["verdict"], &report["evidence"]),
        (&"false".into(), &"execution".into())
    );
}

#[test]
fn each_error_has_a_precondition_of_its_own() {
    let source = "int main(void) {
      unsigned n = __VERIFIER_nondet_uint();
      if (n == 17) reach_error();
      if (n == 400) reach_error();
    }";
    let folder = tempfile::tempdir().unwrap();
    let report = report_of(
        backwit(folder.path(), source, "--all --precondition --timeout 30")
            .spawn()
            .unwrap(),
    );
    let summary = |error: &Value| {
        (
            error["location"]["line"].as_u64().unwrap(),
            error["precondition"].to_string(),
        )
    };
    let mut found: Vec<_> = report["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(summary)
        .collect();
    found.sort();
    assert_eq!(
        found,
        [(4, "\"n == 17U\"".into()), (5, "\"n == 400U\"".into())]
    );
}

#[test]
fn a_run_that_no_witness_can_hold_is_reported_only_for_want_of_a_shorter_one() {
    let source = "int main(void) {
      unsigned turns = 0;
      while (__VERIFIER_nondet_uint()) turns++;
      if (turns == 5000000) reach_error();
      unsigned count = __VERIFIER_nondet_uint(), sum = 0;
      for (unsigned i = 0; i < count; i++) for (unsigned j = 0; j < 3; j++) sum++;
      if (HAS_SHORTCUT && turns == 0 && sum == 3000) reach_error();
    }";
    let folder = tempfile::tempdir().unwrap();
    for has_shortcut in [false, true] {
        let args = format!(
            "-DHAS_SHORTCUT={} --engine backward --timeout 30",
            u8::from(has_shortcut)
        );
        assert_eq!(
            report_of(backwit(folder.path(), source, &args).spawn().unwrap())["verdict"],
            "false"
        );
        assert_eq!(
            folder.path().join("backwit-out/witness.graphml").exists(),
            has_shortcut
        );
    }
}
