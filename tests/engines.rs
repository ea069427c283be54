//! What the portfolio promises beyond one verdict: a lost worker costs only itself, the timeout
//! does not steer the search, and each error has its own report.

use backwit::Verdict;
use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const PRELUDE: &str = "unsigned __VERIFIER_nondet_uint(void); void reach_error(void);\n";
/// No engine settles whether this loop can be left with `x == goal`, unless the goal is easy.
const HASHING: &str = "int main(void) {
  unsigned long long x = 1;
  while (__VERIFIER_nondet_uint()) x = (x * x + 0x9E3779B97F4A7C15) ^ (x >> 29);
  if (x == GOAL) reach_error();
}";
/// It fails for a goal of the form 7 + 3k, after k turns.
const COUNTING: &str = "#ifndef START
#define START
#endif
unsigned long long __VERIFIER_nondet_ulonglong(void);
int main(void) {
  START
  unsigned long long turns = __VERIFIER_nondet_ulonglong(), x = 7;
  if (turns > 1ULL << 50) return 0;
  for (unsigned long long i = 0; i < turns; i++) x += 3;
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

/// The children of a process that have this name.
fn workers(parent: u32, name: &str) -> Vec<i32> {
    let is_wanted = |id: &i32| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
        status.contains(&format!("Name:\t{name}\n"))
            && status.contains(&format!("PPid:\t{parent}\n"))
    };
    let ids = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(is_wanted).collect()
}

fn signal(process: i32, signal: i32) {
    // SAFETY: kill takes no pointers. The standard library can signal only its own children.
    assert_eq!(unsafe { libc::kill(process, signal) }, 0);
}

fn has_ended(process: i32) -> bool {
    !fs::read_to_string(format!("/proc/{process}/status"))
        .is_ok_and(|status| !status.contains("zombie"))
}

#[test]
fn a_killed_engine_is_a_reason() {
    let folder = tempfile::tempdir().unwrap();
    for fatal in [libc::SIGABRT, libc::SIGKILL] {
        let args = "-DGOAL=12345 --engine search --jobs 1 --timeout 100";
        let child = backwit(folder.path(), HASHING, args).spawn().unwrap();
        signal(
            wait_for("search", || workers(child.id(), "search").pop()),
            fatal,
        );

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

/// `search` settles neither goal, and is killed as soon as it appears. The others need far longer than that takes.
#[test]
fn a_killed_engine_leaves_the_verdicts_of_the_others_intact() {
    let folder = tempfile::tempdir().unwrap();
    for (goal, verdict) in [("3000000000007", "false"), ("8", "true")] {
        let mut command = backwit(
            folder.path(),
            COUNTING,
            &format!("-DGOAL={goal} --timeout 100 --verbose"),
        );
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();

        // While backwit is stopped, no claim can be checked.
        let id = child.id() as i32;
        let search = loop {
            signal(id, libc::SIGSTOP);
            if let Some(search) = workers(child.id(), "search").pop() {
                break search;
            }
            signal(id, libc::SIGCONT);
            std::thread::sleep(Duration::from_micros(200));
        };
        signal(search, libc::SIGKILL);
        signal(id, libc::SIGCONT);

        let trace = std::io::read_to_string(child.stderr.take().unwrap()).unwrap();
        assert!(trace.contains("crashed or ran out of memory"), "{trace}");
        assert_eq!(report_of(child)["verdict"], verdict);
    }
}

/// One of the first runs of `search` fills the table, which the models of the others leave out.
#[test]
fn a_starved_engine_leaves_the_verdicts_of_the_others_intact() {
    let filling = "static char table[200000000];\n#define START \
        if (__VERIFIER_nondet_uint() == 2) for (int i = 0; i < 48000; i++) table[4096 * i] = 1;\n";
    let folder = tempfile::tempdir().unwrap();
    for (goal, verdict) in [("3000000000007", "false"), ("8", "true")] {
        let args = format!(
            "-DGOAL={goal} --timeout 100 --jobs 1 --memory-limit 300 --no-replay --verbose"
        );
        let output = backwit(folder.path(), &format!("{filling}{COUNTING}"), &args)
            .output()
            .unwrap();

        let trace = String::from_utf8_lossy(&output.stderr);
        assert!(trace.contains("memory limit reached"), "{trace}");
        assert_eq!(
            serde_json::from_slice::<Value>(&output.stdout).unwrap()["verdict"],
            verdict,
            "{trace}"
        );
    }
}

#[test]
fn no_worker_outlives_a_killed_backwit() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = backwit(folder.path(), HASHING, "-DGOAL=12345 --timeout 100")
        .spawn()
        .unwrap();
    let started =
        ["search", "symbolic"].map(|name| wait_for(name, || workers(child.id(), name).pop()));

    child.kill().unwrap();
    child.wait().unwrap();
    wait_for("the workers' end", || {
        started.into_iter().all(has_ended).then_some(())
    });
}

#[test]
fn the_example_runs_in_two_gigabytes_of_address_space() {
    let folder = tempfile::tempdir().unwrap();
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("benchmarks/meter.c");
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "ulimit -v 2000000 && exec \"$0\" \"$1\" --format json",
        env!("CARGO_BIN_EXE_backwit"),
    ]);

    let report = report_of(
        command
            .arg(example)
            .current_dir(&folder)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    assert_eq!(
        (&report["verdict"], &report["evidence"]),
        (&"false".into(), &"execution".into())
    );
}

#[test]
fn with_one_core_the_timeout_changes_neither_verdict_nor_inputs() {
    let folder = tempfile::tempdir().unwrap();
    let conditions = [
        "a > 1000 && b % 7 == 3",
        "a * 31 + b == 123456789",
        "(a ^ b) == 0x5EED && a > b",
        "a * a == 1522756 && b > a",
        "(a >> 9) + (b << 3) == 777777",
        "sum == 5050 && b > 3",
        "sum > 1000000 && b % 1000 == 999",
        "a % 1009 == 17 && a % 1013 == 19",
        "a * 2654435761u >> 12 == 0xABCDE",
        "a < 10 && b < 10 && a + b > 18",
    ];
    for condition in conditions {
        let source = format!(
            "int main(void) {{
              unsigned a = __VERIFIER_nondet_uint(), b = __VERIFIER_nondet_uint(), sum = 0;
              for (unsigned i = 0; i <= a % 4096; i++) sum += i;
              if ({condition}) reach_error();
            }}"
        );
        let answers = [5, 20, 60].map(|timeout| {
            let args = format!("--jobs 1 --timeout {timeout}");
            let report = report_of(backwit(folder.path(), &source, &args).spawn().unwrap());
            (
                report["verdict"].clone(),
                report["engine"].clone(),
                report["inputs"].clone(),
            )
        });
        assert_ne!(answers[0].0, "unknown", "{condition}");
        assert!(
            answers.iter().all(|answer| *answer == answers[0]),
            "{condition}: {answers:?}"
        );
    }
}

#[test]
fn the_trace_and_the_statistics_say_what_each_engine_did() {
    let folder = tempfile::tempdir().unwrap();
    let output = backwit(folder.path(), COUNTING, "-DGOAL=8 --jobs 1 -v")
        .output()
        .unwrap();
    let trace = String::from_utf8_lossy(&output.stderr);
    for part in [
        "search: first runs (",
        "prove: a claim is confirmed",
        "audit: the compiler and our model agree",
    ] {
        assert!(trace.contains(part), "no `{part}` in {trace}");
    }

    let engines = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["engines"];
    assert!(engines["search"]["runs_per_second"].as_f64().unwrap() > 0.0);
    assert!(engines["prove"]["claims"].as_u64().unwrap() > 0);
}

#[test]
fn the_library_verifies_on_several_threads_beside_busy_ones() {
    let folder = tempfile::tempdir().unwrap();
    let is_done = AtomicBool::new(false);
    let verdict = |goal: u64| {
        let file = folder.path().join(format!("{goal}.c"));
        fs::write(&file, format!("#define GOAL {goal}\n{PRELUDE}{COUNTING}")).unwrap();
        backwit::verify(
            &backwit::Task::open(file).unwrap(),
            &backwit::Options::default(),
        )
        .unwrap()
        .verdict()
    };

    let verdicts = std::thread::scope(|scope| {
        // It holds the allocator's and the standard streams' locks whenever it can.
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let _locks = (std::io::stdout().lock(), std::io::stderr().lock());
                std::hint::black_box(vec![0u8; 100_000]);
            }
        });
        let threads = [8, 10, 11, 3007].map(|goal| scope.spawn(move || verdict(goal)));
        let verdicts = threads.map(|thread| thread.join().ok());
        is_done.store(true, Ordering::Relaxed);
        verdicts
    });
    assert_eq!(
        verdicts,
        [Verdict::True, Verdict::False, Verdict::True, Verdict::False].map(Some)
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
