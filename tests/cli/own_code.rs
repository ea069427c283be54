//! What a user is told about code that was not written for a verifier.

use crate::Desk;

const TWO_BUGS: &str = "#include <assert.h>
#define CAPACITY 8
void store(int count, int mode) {
  assert(count != CAPACITY); assert(mode != 3);
}
";

#[test]
fn every_failing_assertion_is_underlined_and_can_be_reproduced() {
    let desk = Desk::with("p.c", TWO_BUGS);
    let report = desk.run(&["p.c", "--entry", "store", "--all"]);
    let underline = |text: &str| format!(" {} fails here", "^".repeat(text.len()));
    report.says(
        1,
        &[
            "p.c:4:3\n",
            &underline("assert(count != CAPACITY)"),
            "p.c:4:30\n",
            &underline("assert(mode != 3)"),
        ],
    );
    let complaints = [0, 1].map(|index| desk.paste(&report, index).err).concat();
    assert!(
        complaints.contains("`count != CAPACITY' failed")
            && complaints.contains("`mode != 3' failed"),
        "{complaints}"
    );
    desk.run(&["p.c", "--entry", "store"]).says(1, &[]);
    assert_eq!(
        desk.list("backwit-out"),
        ["harness.c", "witness.graphml", "witness.yml"]
    );
}

#[test]
fn a_proof_says_what_it_assumes() {
    let desk = Desk::with(
        "p.c",
        "#include <stdio.h>\nvoid step(int);\nvoid run(int n) { puts(\"go\"); step(n); }\n",
    );
    desk.run(&["p.c", "--entry", "run"]).says(
        0,
        &[
            "nothing that `run` can run counts as an error",
            "no body (`step`)",
        ],
    );
    desk.run(&["p.c", "--entry", "run", "--format", "json"])
        .says(0, &["\"unknown_functions\": [\n    \"step\"\n  ]"]);
    desk.write(
        "step.c",
        "#include <assert.h>\nvoid step(int n) { assert((n | 1) != 0); }\n",
    );
    let report = desk.run(&["p.c", "step.c", "--entry", "run"]);
    report.says(0, &[]);
    assert!(
        !report.out.contains("counts as an error") && !report.out.contains("no body"),
        "{}",
        report.out
    );
}

#[test]
fn an_unknown_verdict_says_how_to_make_inputs() {
    let source = "#include <assert.h>
struct hidden;
int sensor(void);
void first(struct hidden *handle) { assert(handle); }
void poll(void) { int (*read)(void) = sensor; assert(read() != 1); }
";
    let desk = Desk::with("p.c", source);
    desk.run(&["p.c", "--entry", "first", "--timeout", "5"])
        .says(3, &["help: nothing says how to build that argument"]);
    desk.run(&["p.c", "--entry", "poll", "--timeout", "5"])
        .says(3, &["help: `sensor` has no body"]);
}

#[test]
fn of_two_definitions_neither_is_taken() {
    let desk = Desk::with(
        "a.c",
        "inline int shared(void) { return 1; }\nint main(void) { return shared(); }\n",
    );
    desk.write("b.c", "extern inline int shared(void) { return 1; }\n");
    desk.run(&["a.c", "b.c"]).says(0, &[]);
    desk.write("b.c", "int shared(void) { return 2; }\n");
    desk.run(&["a.c", "b.c", "--timeout", "5"])
        .says(3, &["an inline definition of `shared` beside another"]);
    desk.write(
        "b.c",
        "void reach_error(void);\nint main(void) { reach_error(); }\n",
    );
    desk.run(&["a.c", "b.c", "--timeout", "5"])
        .says(3, &["`main` (defined in both a.c and b.c)"]);
}

#[test]
fn wide_and_floating_arguments_reach_the_compiled_program() {
    let source = "#include <assert.h>\nvoid f(unsigned long n, double r) { assert(n != 5000000000u || r != 2.5); }\n";
    let desk = Desk::with("p.c", source);
    let complaint = desk.reproduce(&["p.c", "--entry", "f"]).err;
    assert!(complaint.contains("r != 2.5' failed"), "{complaint}");
    assert!(desk.read("backwit-out/witness.yml").contains("init(f())"));
    desk.run(&["validate", "--witness", "backwit-out/witness.yml", "p.c"])
        .says(0, &["Witness: confirmed"]);
}

#[test]
fn a_witness_for_several_files_and_flags_is_validated_with_them() {
    let desk = Desk::with(
        "a.c",
        "int __VERIFIER_nondet_int(void);\nvoid check(int);\nint main(void) {\n  check(__VERIFIER_nondet_int());\n}\n",
    );
    desk.write(
        "b.c",
        "#include <error.inc>\nvoid check(int n) { if (n == BAD) reach_error(); }\n",
    );
    desk.write("include/error.inc", "void reach_error(void);\n");
    let program = ["a.c", "b.c", "-Iinclude", "-DBAD=9"];
    desk.run(&program).says(1, &[]);
    for witness in ["backwit-out/witness.yml", "backwit-out/witness.graphml"] {
        desk.run(&[&["validate", "--witness", witness], &program[..]].concat())
            .says(0, &["Witness: confirmed"]);
    }
    desk.run(&["validate", "--witness", "backwit-out/witness.yml", "a.c"])
        .refuses("is for 2 files");
}

#[test]
fn a_rounding_error_is_shown_by_an_input_that_fails_with_the_x87_unit_too() {
    let source = "double __VERIFIER_nondet_double(void);
void reach_error(void);
int main(void) {
  double a = __VERIFIER_nondet_double(), b = a;
  if (a > 0 && a < 1 && 40 + a - 40 - b != 0) reach_error();
}
";
    let desk = Desk::with("p.c", source);
    desk.run(&["p.c", "--data-model", "ILP32", "--engine", "search"])
        .says(1, &[]);
    let script = "cc -w -m32 p.c backwit-out/harness.c && ./a.out; echo $?";
    let output = std::process::Command::new("sh")
        .current_dir(desk.path(""))
        .args(["-c", script])
        .output()
        .unwrap();
    assert_eq!(
        output.stdout,
        b"134\n",
        "it should abort: {}",
        desk.read("backwit-out/harness.c")
    );
}

#[test]
fn a_fuzz_target_is_the_entry_and_its_input_is_saved() {
    let source = "#include <string.h>
static int is_ready;
int LLVMFuzzerInitialize(int *argc, char ***argv) { return is_ready = 1, 0; }
int LLVMFuzzerTestOneInput(const unsigned char *data, unsigned long size) {
  return is_ready && size >= 3 && !memcmp(data, \"\\xff\\0!\", 3) ? data[size] : 0;
}
";
    let desk = Desk::with("target.c", source);
    desk.write("backwit-out/crash-of-my-own", "mine");
    let run = desk.run(&["target.c", "--check", "bounds", "--save-corpus", "corpus"]);
    run.says(1, &[r#"call: LLVMFuzzerTestOneInput("\xff\x00!", 3)"#]);
    assert!(desk.paste(&run, 0).err.contains("heap-buffer-overflow"));
    assert!(desk.list("corpus").len() > 1);

    let saved = desk.list("backwit-out").remove(0);
    let bytes = std::fs::read(desk.path("backwit-out").join(&saved)).unwrap();
    assert_eq!(bytes, b"\xff\0!");

    desk.write("target.c", source.replace("data[size]", "data[2]"));
    desk.run(&["target.c", "--check", "bounds"]).says(0, &[]);
    assert_eq!(
        desk.list("backwit-out"),
        ["crash-of-my-own", "witness.graphml", "witness.yml"]
    );
}

#[test]
fn the_harness_sets_the_command_line_the_input_and_the_environment() {
    let source = "#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
  const char *mode = getenv(\"MODE\");
  assert(!(argc == 2 && argv[1][0] == 'v' && getchar() == '%' && mode && *mode == '\"'));
}
";
    let desk = Desk::with("p.c", source);
    let run = desk.run(&["p.c"]);
    run.says(
        1,
        &[
            r#"call: main(2, (char *[]){"", "v", 0})"#,
            r#"standard input: "%""#,
            r#"environment: MODE="\"""#,
        ],
    );
    assert!(desk.paste(&run, 0).err.contains("Assertion"));
}

#[test]
fn a_condition_names_the_reads_that_matter_and_says_when_it_is_exact() {
    let source = "unsigned char __VERIFIER_nondet_uchar(void);
        void reach_error(void);
        int main(void) {
          unsigned char sum = 0;
          for (int i = 0; i < TURNS; i++) {
            unsigned char op = __VERIFIER_nondet_uchar();
            if (op == 60 + i) sum++;
          }
          if (sum == TURNS) reach_error();
        }";
    let desk = Desk::with("p.c", source);
    desk.run(&["p.c", "-DTURNS=2", "--precondition", "--timeout", "6"])
        .says(
            1,
            &["op#1 == 60", "op#2 == 61", "where x#k is the k-th value"],
        );
    desk.run(&["p.c", "-DTURNS=1", "--precondition", "--timeout", "6"])
        .says(1, &["fails exactly when: op == 60"]);
}
