//! Input that is wrong, oddly saved or past a limit.

use crate::{Desk, FAILING};

#[test]
fn bad_programs_get_one_message() {
    for (source, cause) in [
        ("int main(void) {\n  return 0\n}\n", "p.c:"),
        (
            "struct s { int a; } s;\nint main(void) {\n  return s + 1;\n}\n",
            "p.c:3",
        ),
        (
            "#include \"absent.h\"\nint main(void) {}\n",
            "p.c:1:10: absent.h: No such file or directory; name the header's folder with -I",
        ),
        (
            "#include <stdlib.h>\nint helper(void) { return 0; }\n",
            "with --entry, such as helper\n",
        ),
        (
            &format!(
                "int main(void) {{\n  if ({}extern int f;\n}}\n",
                "-".repeat(90)
            ),
            "p.c:2",
        ),
        (
            &format!(
                "int main(void) {{\n  if ({}extern int f;\n}}\n",
                "- -- ".repeat(90)
            ),
            "p.c:2",
        ),
        ("", "p.c"),
        ("\x7fELF\x02\x01\0\0\0", "p.c"),
    ] {
        Desk::with("p.c", source).run(&["p.c"]).refuses(cause);
    }
}

#[test]
fn bad_paths_get_one_message() {
    let desk = Desk::with("folder/p.c", FAILING);
    desk.run(&["absent.c"]).refuses("absent.c");
    desk.run(&["folder"]).refuses("folder");
    desk.run(&["/dev/null"]).refuses("must be a regular file");
    desk.run(&["folder/p.c", "--property", "absent.prp"])
        .refuses("absent.prp");
    desk.run(&["folder/p.c", "--report", "absent/page.html"])
        .refuses("absent/page.html");
    desk.run(&["folder/p.c", "--output", "folder/p.c/out"])
        .refuses("cannot write to the output folder");
    desk.run(&["p.cpp"]).refuses("not C++");
}

#[test]
fn a_mistyped_name_leaves_the_last_witnesses() {
    let desk = Desk::with("p.c", FAILING);
    desk.run(&["p.c"]).says(1, &[]);
    desk.run(&["pp.c"]).refuses("pp.c");
    assert_eq!(
        desk.list("backwit-out"),
        ["harness.c", "witness.graphml", "witness.yml"]
    );
}

#[test]
fn bad_flags_are_usage_errors() {
    let desk = Desk::with("p.c", FAILING);
    for flag in [
        "--timeout=0",
        "--timeout=nan",
        "--jobs=0",
        "--engine=oracle",
        "--data-model=LP128",
        "--check=everything",
    ] {
        let run = desk.run(&["p.c", flag]);
        assert_eq!(
            (run.status, run.err.starts_with("error: invalid value")),
            (Some(2), true),
            "{flag}: {}",
            run.err
        );
    }
}

#[test]
fn a_broken_task_definition_gets_its_line_once() {
    for (definition, message) in [
        ("input_files: [p.c\n", "task.yml:1: unclosed bracket '['\n"),
        (
            "input_files: p.c\nproperties:\n  - verdict: true\n",
            "task.yml:3: missing field `property_file`\n",
        ),
        ("input_files:\u{a0}p.c\n", "no-break space"),
        (
            "input_files: p.c\noptions:\n  data_model: LP128\n",
            "task.yml:3: unknown data model `LP128`",
        ),
    ] {
        Desk::with("task.yml", definition)
            .run(&["task.yml"])
            .refuses(message);
    }
}

#[test]
fn a_task_definition_may_have_an_upper_case_name_and_a_comment_in_a_code_page() {
    let desk = Desk::with("p.c", FAILING);
    desk.write(
        "TASK.YML",
        b"# \x83\x5e\x83\x58\x83\x4e \x85 is cp932\r\ninput_files: p.c\r\n",
    );
    desk.run(&["TASK.YML"]).says(1, &["returns 4242"]);
    desk.run(&["p.c", "TASK.YML"])
        .refuses("a task definition must be the only file");
}

/// Each program is made for a size, and is taken just within its limit and refused past it.
#[test]
fn the_limits_on_nesting_are_as_stated() {
    let nested = |open: &str, close: &str, depth: usize| {
        format!("{}1{}", open.repeat(depth), close.repeat(depth))
    };
    let cases: [(usize, &dyn Fn(usize) -> String); 4] = [
        (512, &|depth| {
            format!("int x = {};", nested("(", ")", depth))
        }),
        (4096, &|depth| nested("{", ";}", depth)),
        (20_000, &|length| {
            format!("int x = {};", nested("!", "", length))
        }),
        (20_000, &|length| {
            (0..length)
                .map(|label| format!("l{label}: "))
                .collect::<String>()
                + ";"
        }),
    ];
    for (limit, body) in cases {
        let run = |size| {
            Desk::with("p.c", format!("int main(void) {{\n{}\n}}\n", body(size)))
                .run(&["p.c", "--dump", "ir"])
        };
        run(limit - 2).says(0, &["function main"]);
        let refusal = run(limit + 1);
        refusal.refuses("p.c:2:");
        refusal.refuses(&format!("the limit of {limit}"));
    }
}

#[test]
fn a_file_past_the_size_limit_is_refused_also_if_macros_make_it_so() {
    let desk = Desk::with("p.c", " ".repeat(32 << 20) + FAILING);
    desk.run(&["p.c"])
        .refuses("p.c: the file is larger than the limit of 32 MB");
    desk.write(
        "p.c",
        format!(
            "#define TEXT \"{}\"\nchar *text = {};\n{FAILING}",
            "x".repeat(1 << 20),
            "TEXT ".repeat(33)
        ),
    );
    desk.run(&["p.c"])
        .refuses("p.c: once preprocessed, the file is larger than the limit of 32 MB");
}

#[test]
fn a_program_too_large_to_inline_has_no_model() {
    let level = |level: usize| format!("void f{}(void) {{ f{level}(); f{level}(); }}\n", level + 1);
    let program = |depth: usize| {
        let calls: String = (0..depth).map(level).collect();
        format!(
            "void reach_error(void);\nunsigned n;\nvoid f0(void) {{ n++; }}\n{calls}int main(void) {{ f{depth}(); if (n == 5) reach_error(); }}\n"
        )
    };
    Desk::with("p.c", program(4))
        .run(&["p.c", "--dump", "invariants"])
        .says(0, &["b0:"]);
    Desk::with("p.c", program(40))
        .run(&["p.c", "--dump", "invariants"])
        .refuses("too complex");
}

#[test]
fn the_timeout_holds_when_the_parser_backtracks_for_ever() {
    let source = format!(
        "int main(void) {{ return {}1{}; }}\n",
        "sizeof(typeof(".repeat(100),
        "))".repeat(100)
    );
    Desk::with("p.c", source)
        .run(&["p.c", "--timeout", "0.5"])
        .says(3, &["time limit reached in the parser"]);
}
