//! `backwit inspect`: the model of CPA-witness2test, and the count of loop turns.

use std::process::{Command, Output};
use tempfile::TempDir;

const HEADER: &str = "int __VERIFIER_nondet_int(void);\n";

fn backwit(folder: &TempDir, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_backwit"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

/// What a command that has to succeed prints.
#[track_caller]
fn printed(folder: &TempDir, arguments: &[&str]) -> String {
    let output = backwit(folder, arguments);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The tool's answer on the witness that backwit writes for the program, given these flags.
#[track_caller]
fn inspect(tool: &str, source: &str, flags: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.c"), format!("{HEADER}{source}")).unwrap();

    let task = ["p.c", "--property", "unreach-call", "--output", "."];
    let verification = backwit(&folder, &[&task, flags].concat());
    assert_eq!(verification.status.code(), Some(1), "{verification:?}");

    let inspection = ["inspect", tool, "--witness", "witness.graphml", "p.c"];
    printed(&folder, &inspection)
}

#[test]
fn the_turns_of_all_loops_are_added() {
    let source = "void reach_error(void);
        int main(void) {
          int n = 0;
          for (int i = 0; i < 3; i++) for (int j = 0; j < 4; j++) n++;
          again: if (--n > 9) goto again;
          reach_error();
        }";

    let turns = 3 + 3 * 4 + 2;
    assert_eq!(inspect("turns", source, &[]), format!("{turns}\n"));
}

#[test]
fn sinks_keep_the_search_off_a_branch_that_the_run_did_not_take() {
    let source = "void reach_error(void) {}
        int main(void) {
          int x = __VERIFIER_nondet_int();
          if (x < 5) x = __VERIFIER_nondet_int() & 3;
          int y = __VERIFIER_nondet_int();
          if (x == 70 && y == 80) reach_error();
        }";

    assert_eq!(inspect("witness2test", source, &[]), "confirmed\n");
    assert_eq!(
        inspect("witness2test", source, &["--plain-witness"]),
        "InputWithoutValue\n"
    );
}

#[test]
fn programs_that_defeat_the_tool_are_told_apart() {
    let defeat = |source| inspect("witness2test", source, &[]);

    let keeps_body = "void reach_error(void){}\nint main(void) { reach_error(); }";
    assert_eq!(defeat(keeps_body), "ErrorFunctionBody\n");

    let uses_abs = "void reach_error(void); int abs(int);
        int main(void) { if (abs(__VERIFIER_nondet_int() % 9) == 3) reach_error(); }";
    assert_eq!(defeat(uses_abs), "StubbedFunction\n");
}

#[test]
fn bad_usage_and_a_missing_witness_give_no_answer() {
    let folder = tempfile::tempdir().unwrap();
    for tool in ["turns", "witness2test", "no-such-tool"] {
        let output = backwit(&folder, &["inspect", tool, "--witness", "missing", "p.c"]);

        assert_eq!(output.status.code(), Some(2), "{output:?}");
        assert!(output.stdout.is_empty(), "{output:?}");
    }
}

#[test]
fn the_subcommand_is_not_advertised() {
    let folder = tempfile::tempdir().unwrap();
    let mut commands = vec![vec!["--help"], vec!["--man"]];
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        commands.push(vec!["--completions", shell]);
    }

    for arguments in commands {
        let text = printed(&folder, &arguments).to_lowercase();
        assert!(text.contains("validate"), "{arguments:?}");
        assert!(!text.contains("inspect"), "{arguments:?}");
    }
}
