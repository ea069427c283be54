//! What programs written against the first release rely on: its flags, exit statuses, JSON and public Rust items.

use backwit::{
    Check, DataModel, Engine, Evidence, Options, Property, Report, Task, Verdict, WitnessStyle,
    Written,
};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;

const PROGRAM: &str = "int __VERIFIER_nondet_int(void);
void reach_error(void);
void check(int level) { if (level == 4242) reach_error(); }
int main(void) { check(__VERIFIER_nondet_int()); }
int safe(int level) { return level / 2; }
";

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("p.c"), PROGRAM).unwrap();
    folder
}

fn backwit(folder: &Path, args: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_backwit"))
        .current_dir(folder)
        .args(args.split(' '))
        .output()
        .unwrap()
}

#[test]
fn every_flag_gives_its_exit_status() {
    let folder = folder();
    let runs = [
        (
            "p.c --property unreach-call --data-model ILP32 -I . -D A=1 -U A",
            1,
        ),
        ("p.c --property assertions", 0),
        ("p.c --property no-overflow --data-model LP64", 0),
        (
            "p.c --entry safe --check overflow --check division-by-zero,bounds",
            0,
        ),
        ("p.c --engine search --no-prune", 1),
        ("p.c --engine backward --precondition --all", 1),
        (
            "p.c --engine symbolic --plain-witness --output elsewhere",
            1,
        ),
        ("p.c --engine prove --timeout 20", 3),
        ("p.c --format sarif --no-replay", 1),
        (
            "p.c --format text --report page.html -j 1 --memory-limit 2000 --replay-timeout 3",
            1,
        ),
        (
            "validate --witness backwit-out/witness.graphml p.c -I . -D A -U A --timeout 20 --jobs 2",
            0,
        ),
        (
            "validate --witness backwit-out/witness.yml p.c --no-replay --memory-limit 2000 --replay-timeout 3",
            0,
        ),
        ("p.c --dump ir", 0),
        ("p.c --dump invariants", 0),
        ("p.c --dump preconditions", 0),
        ("--completions bash", 0),
        ("--man", 0),
        ("--version", 0),
        ("missing.c", 2),
        ("-- p.c", 1),
    ];
    for (args, status) in runs {
        let output = backwit(folder.path(), args);
        assert_eq!(
            output.status.code(),
            Some(status),
            "{args}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn every_json_field_has_its_type() {
    let output = backwit(folder().path(), "p.c --format json --engine backward");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let has = |fields: &str, is_of_type: fn(&Value) -> bool| {
        for field in fields.split_whitespace() {
            assert!(
                report.pointer(field).is_some_and(is_of_type),
                "{field} in {report}"
            );
        }
    };

    has(
        "/verdict /property /engine /evidence /precondition",
        Value::is_string,
    );
    has(
        "/inputs/0/name /inputs/0/function /inputs/0/value",
        Value::is_string,
    );
    has(
        "/errors/0/property /errors/0/evidence /errors/0/precondition /errors/0/location/file",
        Value::is_string,
    );
    has(
        "/errors/0/input_groups/0/times /errors/0/input_groups/0/inputs/0/value",
        Value::is_string,
    );
    has(
        "/inputs/0/line /errors/0/location/line /errors/0/location/column /errors/0/calls/0/line",
        Value::is_u64,
    );
    has(
        "/seconds/frontend /seconds/analysis /seconds/confirm /seconds/precondition /seconds/total",
        Value::is_number,
    );
    has(
        "/inputs_truncated /errors/0/precondition_is_liberal",
        Value::is_boolean,
    );
    has(
        "/reason /safe_whenever /proof /errors/0/estimated_loop_turns",
        Value::is_null,
    );
    has("/unknown_functions", Value::is_array);
    assert_eq!(
        (&report["verdict"], &report["engine"]),
        (&"false".into(), &"backward".into())
    );
}

#[test]
fn every_public_item_works() {
    let folder = folder();
    let mut task = Task::open(folder.path().join("p.c")).unwrap();
    let checks = [Check::Overflow, Check::DivisionByZero, Check::Bounds];
    task.property = checks
        .into_iter()
        .fold(Property::load("unreach-call").unwrap(), Property::with);
    task.data_model = "LP64".parse().unwrap();
    task.entry = "check".into();
    task.preprocessor_flags.push("-DUNUSED".into());
    assert_eq!(
        (task.files.len(), task.data_model, DataModel::Ilp32.name()),
        (1, DataModel::Lp64, "ILP32")
    );

    let mut options = Options::default();
    options.timeout = Duration::from_secs(60);
    options.engines = vec![Engine::Backward];
    options.jobs = 1;
    options.memory_limit = 1 << 31;
    options.replay = true;
    options.replay_timeout = Duration::from_secs(2);
    options.widest_precondition = false;
    options.all_errors = false;
    options.prune = true;

    let report: Report = backwit::verify(&task, &options).unwrap();
    assert_eq!((report.verdict(), report.reason()), (Verdict::False, None));
    assert_eq!(
        (report.engine(), report.evidence()),
        (Some(Engine::Backward), Some(Evidence::Execution))
    );
    assert_eq!(report.precondition().as_deref(), Some("level == 4242"));
    assert!(report.to_json().contains("4242"));

    for style in [WitnessStyle::Guarded, WitnessStyle::Plain] {
        let written: Written = report
            .write_witnesses(folder.path().join("out"), style)
            .unwrap();
        assert!(
            written.files.iter().all(|file: &PathBuf| file.exists()) && written.files.len() == 3
        );
        assert!(written.omissions.is_empty());
    }

    let engines = [
        Engine::Search,
        Engine::Backward,
        Engine::Symbolic,
        Engine::Prove,
    ];
    assert_eq!(
        engines.map(Engine::name),
        ["search", "backward", "symbolic", "prove"]
    );
    assert!(engines.iter().all(|engine| Engine::ALL.contains(engine)));
    let evidence = [Evidence::Execution, Evidence::Proof, Evidence::Interpreter];
    assert_eq!(
        evidence.map(Evidence::name),
        ["execution", "proof", "interpreter"]
    );
}
