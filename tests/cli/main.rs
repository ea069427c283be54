//! The command as a user meets it: reports, files and pipes here, and further topics in modules.

mod bad_input;
mod desk;
mod own_code;
mod page;
mod sarif;
mod scan;
mod trust;

use desk::{Desk, Run};
use serde_json::Value;
use sha2::{Digest, Sha256};
use std::fs;
use std::path::Path;
use std::process::Command;

const FAILING: &str = "int __VERIFIER_nondet_int(void);
void reach_error(void);
int main(void) {
\t/* é */ int n = __VERIFIER_nondet_int();
\tif (n == 4242) reach_error();
\treturn 0;
}
";

const SAFE: &str = "unsigned __VERIFIER_nondet_uint(void);
void reach_error(void);
int main(void) {
  unsigned n = __VERIFIER_nondet_uint(), i = 0;
  while (i < n) i++;
  if (i != n) reach_error();
}
";

#[test]
fn a_violation_is_shown_in_the_source() {
    let run = Desk::with("p.c", FAILING).run(&["p.c", "--engine", "backward"]);
    run.says(
        1,
        &[
            "--> p.c:5:17",
            "returns 4242",
            "reached here",
            "fails whenever: n == 4242",
            "confirmed by running",
        ],
    );
    assert!(
        run.out.ends_with("\nVerdict: FALSE(unreach-call)\n")
            && !run.out.contains('\x1b')
            && run.err.is_empty()
    );
}

#[test]
fn a_safe_program_replaces_the_files_of_an_earlier_run_and_no_others() {
    let desk = Desk::with("p.c", FAILING);
    desk.write("backwit-out/notes.txt", "mine");
    desk.run(&["p.c"]).says(1, &[]);
    desk.write("p.c", SAFE);
    desk.run(&["p.c"])
        .says(0, &["proved by", "Verdict: TRUE\n"]);
    assert!(!desk.path("backwit-out/harness.c").exists());
    assert!(
        desk.read("backwit-out/witness.graphml")
            .contains("correctness_witness")
    );
    assert!(
        desk.read("backwit-out/witness.yml")
            .contains("invariant_set")
    );
    assert_eq!(desk.read("backwit-out/notes.txt"), "mine");
}

#[test]
fn a_users_own_file_is_never_overwritten() {
    let desk = Desk::with("harness.c", FAILING);
    desk.write("p.c", FAILING);
    desk.run(&["harness.c", "--output", "."])
        .refuses("this input would be overwritten");
    desk.run(&["p.c", "--output", "."])
        .refuses("backwit did not write it");
    desk.run(&["p.c", "--report", "./p.c"])
        .refuses("this input would be overwritten");
    desk.run(&["--report", "harness.c", "p.c"])
        .refuses("not an HTML page");
    assert_eq!([desk.read("harness.c"), desk.read("p.c")], [FAILING; 2]);
}

#[test]
fn an_unsupported_property_is_unknown() {
    let desk = Desk::with("p.c", FAILING);
    desk.write("race.prp", "CHECK( init(main()), LTL(G ! data-race) )\n");
    desk.run(&["p.c", "--property", "race.prp"])
        .says(3, &["Verdict: UNKNOWN (", "not supported"]);
}

#[test]
fn json_and_sarif_name_the_input_and_the_place() {
    let desk = Desk::with("a b.c", FAILING);
    let parse =
        |arguments: &[&str]| serde_json::from_str::<Value>(&desk.run(arguments).out).unwrap();
    let json = parse(&["a b.c", "--format", "json", "--engine", "backward"]);
    let fields = [
        "/verdict",
        "/engine",
        "/evidence",
        "/inputs/0/value",
        "/precondition",
    ];
    assert_eq!(
        fields.map(|field| json.pointer(field).unwrap()),
        ["false", "backward", "execution", "4242", "n == 4242"]
    );
    assert_eq!(
        parse(&["a b.c", "--format", "json", "--no-replay"])["evidence"],
        "interpreter"
    );
    let sarif = parse(&["a b.c", "--format", "sarif"]);
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "a%20b.c");
    assert_eq!(
        [
            &place["region"]["startLine"],
            &place["region"]["startColumn"]
        ],
        [5, 17]
    );
}

#[test]
fn markup_in_names_and_source_stays_text() {
    let name = "<b>&: #'\".c";
    let desk = Desk::with(name, format!("{FAILING}// <script>\n"));
    desk.run(&[name, "--report", "page.html", "--engine", "backward"])
        .says(1, &[]);
    let page = desk.read("page.html");
    assert!(
        page.contains("&lt;script&gt;")
            && page.contains("<svg")
            && !page.contains("<script")
            && !page.contains("<b>")
    );
    assert!(
        desk.read("backwit-out/witness.graphml")
            .contains("&lt;b&gt;&amp;")
    );
    let yaml: Value = serde_saphyr::from_str(&desk.read("backwit-out/witness.yml")).unwrap();
    assert_eq!(yaml[0]["metadata"]["task"]["input_files"][0], name);
}

#[test]
fn a_coverage_goal_gives_a_test_suite() {
    let desk = Desk::with("p.c", FAILING);
    desk.write(
        "cover.prp",
        "COVER( init(main()), FQL(COVER EDGES(@CALL(reach_error))) )\n",
    );
    desk.run(&["p.c", "--property", "cover.prp"]).says(1, &[]);
    let mut suite =
        zip::ZipArchive::new(fs::File::open(desk.path("backwit-out/test-suite.zip")).unwrap())
            .unwrap();
    let test = std::io::read_to_string(suite.by_name("testcase-1.xml").unwrap()).unwrap();
    assert!(
        test.lines()
            .nth(1)
            .unwrap()
            .starts_with("<!DOCTYPE testcase ")
            && test.contains("<input>4242</input>")
    );
    desk.run(&["p.c"]).says(1, &[]);
    assert!(!desk.path("backwit-out/test-suite.zip").exists());
}

#[test]
fn our_witnesses_are_confirmed_and_spoiled_ones_are_not() {
    let desk = Desk::with("p.c", FAILING);
    desk.run(&["p.c"]).says(1, &[]);
    for witness in ["backwit-out/witness.graphml", "backwit-out/witness.yml"] {
        desk.run(&["validate", "--witness", witness, "p.c"])
            .says(0, &["Witness: confirmed\n"]);
        desk.write(witness, desk.read(witness).replace("== 4242", "== 4243"));
        desk.run(&["validate", "--witness", witness, "p.c"])
            .says(1, &["Witness: rejected ("]);
    }
}

#[test]
fn the_command_describes_itself_and_its_stages() {
    let desk = Desk::with("p.c", FAILING);
    desk.run(&["--help"]).says(0, &["Examples:"]);
    desk.run(&["--version"])
        .says(0, &[env!("CARGO_PKG_VERSION")]);
    desk.run(&["--man"]).says(0, &[".TH backwit"]);
    desk.run(&["--completions", "bash"]).says(0, &["--timeout"]);
    desk.run(&["p.c", "--dump", "ir"])
        .says(0, &["function main"]);
    desk.run(&["p.c", "--dump", "invariants"])
        .says(0, &["b0:  { true }"]);
    desk.run(&["p.c", "--dump", "preconditions"])
        .says(0, &["input(n) == 4242"]);
}

/// `script` lends the command a terminal.
#[test]
fn a_terminal_gets_colour_unless_it_is_refused_and_a_clock_that_is_wiped() {
    let desk = Desk::with("p.c", FAILING);
    desk.write("safe.c", SAFE);
    let on_terminal = |arguments: &str, no_color: &str| {
        let mut script = Command::new("script");
        script
            .args(["-qec", &format!("\"$BACKWIT\" {arguments}"), "/dev/null"])
            .current_dir(desk.path("."));
        script.envs([
            ("BACKWIT", env!("CARGO_BIN_EXE_backwit")),
            ("SHELL", "/bin/sh"),
            ("TERM", "xterm"),
        ]);
        Run::from(script.env("NO_COLOR", no_color).output().unwrap())
    };
    on_terminal("p.c", "").says(1, &["\x1b[1m"]);
    let plain = on_terminal("p.c", "1");
    assert!(
        plain.out.contains("error: reach_error()") && !plain.out.contains("\x1b[1m"),
        "{}",
        plain.out
    );
    on_terminal("safe.c --engine search --timeout 3", "")
        .says(3, &["s of at most 3 s\r\x1b[KVerdict: UNKNOWN"]);
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    let (desk, (reader, writer)) = (Desk::with("p.c", FAILING), std::io::pipe().unwrap());
    drop(reader);
    let run = Run::from(desk.command(&["p.c"]).stdout(writer).output().unwrap());
    assert_eq!((run.status, run.err.as_str()), (Some(1), ""));
}

#[test]
fn witnesses_fit_the_bytes_on_disk_in_every_encoding() {
    let utf16: Vec<u8> = format!("\u{feff}{FAILING}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1: Vec<u8> = FAILING.chars().map(|c| c as u8).collect();
    for bytes in [
        format!("\u{feff}{FAILING}").into(),
        FAILING.replace('\n', "\r\n").into(),
        utf16,
        latin1,
    ] {
        let desk = Desk::with("my files/ü p.c", &bytes);
        desk.run(&["my files/ü p.c"])
            .says(1, &["ü p.c:5:17", "/* é */"]);
        let hash: String = Sha256::digest(&bytes)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        assert!(desk.read("backwit-out/witness.graphml").contains(&hash));
        let yaml: Value = serde_saphyr::from_str(&desk.read("backwit-out/witness.yml")).unwrap();
        let parenthesis = &yaml[0]["content"][0]["segment"][0]["waypoint"]["location"];
        assert_eq!([&parenthesis["line"], &parenthesis["column"]], [4, 40]);
    }
}

#[test]
fn the_reproduce_command_shows_faults_that_need_a_copy_or_a_wrapper() {
    let cases = [
        (
            "void f(int k) { int x; assert(x != k + 99); }",
            "--all",
            "Assertion",
        ),
        (
            "void f(int k) { if (k == 3) malloc(5); }",
            "--check=leak",
            "a block of 5 bytes has leaked",
        ),
        (
            "void f(void) { int x; if (x) exit(0); }",
            "--check=uninitialised",
            "uninitialised memory",
        ),
        (
            "void f(void) { assert(malloc(1)); }",
            "--malloc-may-fail",
            "Assertion",
        ),
        (
            "void f(void) { assert(*(volatile int *)0x8000 != 7); }",
            "--volatile-inputs",
            "Assertion",
        ),
    ];
    for (function, flag, complaint) in cases {
        let desk = Desk::with(
            "p.c",
            format!("#include <assert.h>\n#include <stdlib.h>\n{function}\n"),
        );
        let run = desk.reproduce(&["p.c", "--entry", "f", flag]);
        assert!(
            run.err.contains(complaint) && run.out.contains("status 134"),
            "{function}: {}",
            run.err
        );
    }
}

#[test]
fn the_reproduce_command_works_when_pasted() {
    let aborted = "status 134";
    let desk = Desk::with("it's $here.c", FAILING);
    desk.reproduce(&["it's $here.c", "--output", "my out"])
        .says(0, &[aborted]);

    desk.write("my headers/limit.h", "int limit(void);\n");
    desk.write(
        "limit.c",
        "int limit(void) { return LIMIT; }\nint main(void) { return 0; }\n",
    );
    desk.write(
        "check.c",
        "#include <assert.h>\n#include <limit.h>\nstatic void check(int n) { assert(n != limit()); }\n",
    );
    let run = desk.reproduce(&[
        "check.c",
        "limit.c",
        "--entry",
        "check",
        "-I",
        "my headers",
        "-DLIMIT=(40 + 2)",
    ]);
    run.says(0, &[aborted]);
    assert!(run.err.contains("n != limit()"), "{}", run.err);

    desk.write("next.c", "int next(int n) { return n + 1; }\n");
    let run = desk.reproduce(&["next.c", "--entry", "next", "--check", "overflow"]);
    assert!(run.err.contains("signed integer overflow"), "{}", run.err);
}

/// `UPDATE_WITNESSES=1 cargo test --test cli` rewrites them.
#[test]
fn the_example_witnesses_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let lasting = |text: &str| -> Vec<String> {
        // Which invariant is found first depends on the speed of the machine.
        let keys = [
            "\"creationtime\">",
            "creation_time:",
            "uuid:",
            "key=\"invariant\"",
            "value: \"",
        ];
        let varies = |line: &&str| keys.iter().any(|key| line.contains(key));
        text.lines()
            .filter(|line| !varies(line))
            .map(String::from)
            .collect()
    };
    for (task, engine, status) in [
        ("meter", "backward", 1),
        ("keypad", "symbolic", 1),
        ("meter_safe", "prove", 0),
    ] {
        let (scratch, kept) = (
            tempfile::tempdir().unwrap(),
            root.join("witnesses").join(task),
        );
        let output = if std::env::var_os("UPDATE_WITNESSES").is_some() {
            &kept
        } else {
            scratch.path()
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_backwit"));
        command
            .current_dir(root)
            .arg(format!("benchmarks/{task}.yml"))
            .args(["--engine", engine, "--output"])
            .arg(output);
        Run::from(command.output().unwrap()).says(status, &[]);
        for name in ["witness.graphml", "witness.yml", "harness.c"] {
            let [now, then] = [output, &kept]
                .map(|folder| lasting(&fs::read_to_string(folder.join(name)).unwrap_or_default()));
            assert_eq!(
                now, then,
                "witnesses/{task}/{name} is stale; run this test with UPDATE_WITNESSES=1"
            );
        }
    }
}
