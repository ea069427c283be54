//! `backwit scan`, and projects that come from a compilation database.

use crate::Desk;
use serde_json::{Value, json};

const HEADER: &str = "struct range { int low, high; };
int field(const char *line);
int second_field(const char *line, int unused, int also_unused);
int span(const struct range *range);
unsigned twice(unsigned x);
";

const LIBRARY: &str = r#"#include "fields.h"
int internal(int x) { return 1 / x; }
int field(const char *line) {
  if (line[0] != '<') return 0;
  return line[2];
}
int second_field(const char *line, int unused, int also_unused) { return *line ? field(line + 1) : 0; }
int span(const struct range *range) { return range->high - range->low; }
unsigned twice(unsigned x) { return 2 * x; }
"#;

pub fn library() -> Desk {
    let desk = Desk::with("my lib/fields.c", LIBRARY);
    desk.write("my lib/fields.h", HEADER);
    desk
}

fn scan(desk: &Desk, more: &[&str]) -> Value {
    let run = desk.run(&[&["scan", "--format", "json", "--timeout", "60"], more].concat());
    serde_json::from_str(&run.out).unwrap_or_else(|_| panic!("{}", run.err))
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].clone())
        .collect()
}

#[test]
fn each_fault_is_reported_once_with_its_shortest_call_and_by_rank() {
    let desk = library();
    let report = scan(&desk, &["my lib/fields.c"]);

    let faults = &report["faults"];
    assert_eq!(
        column(faults, "rank"),
        json!(["bytes-and-numbers", "invented-struct"])
    );
    assert_eq!(
        column(faults, "evidence"),
        json!(["execution", "execution"])
    );
    assert_eq!(faults[0]["call"], r#"field("<")"#);
    assert_eq!(faults[0]["functions"], json!(["field", "second_field"]));

    let functions = &report["functions"];
    assert_eq!(
        column(functions, "name"),
        json!(["field", "second_field", "span", "twice"])
    );
    assert_eq!(
        column(functions, "result"),
        json!(["failed", "failed", "failed", "proved"])
    );
}

#[test]
fn the_text_ends_with_a_table_and_its_commands_reproduce_the_faults() {
    let desk = library();
    let run = desk.run(&["scan", "my lib/fields.c", "--report", "page.html"]);
    run.says(
        1,
        &[
            "== Faults that rest on an invented struct ==",
            "also through: second_field",
            "\ntwice         proved\n",
            "Scan: 2 faults in 4 functions: 3 failed, 1 proved, 0 unknown",
        ],
    );

    assert!(desk.paste(&run, 0).err.contains("heap-buffer-overflow"));
    assert!(desk.paste(&run, 1).err.contains("signed integer overflow"));
    let page = desk.read("page.html");
    assert!(page.contains("field(&quot;&lt;&quot;)") && page.contains("<td>twice<td>proved"));
}

#[test]
fn an_unknown_function_has_its_coverage_and_its_reason() {
    let source = "int clock_is_odd(int x) {
  if (x != 7) return 0;
  __asm__(\"rdtsc\");
  return x > 3 ? 1 : 2;
}
int halved(int x) { return x / 2; }
";
    let desk = Desk::with("clock.c", source);
    desk.run(&["scan", "clock.c"])
        .says(3, &["clock_is_odd  unknown", "%  ", "is not supported"]);
    desk.run(&["scan", "clock.c", "--entry", "halved"])
        .says(0, &["0 faults in 1 function"]);
    desk.run(&["scan", "clock.c", "--entry", "absent"])
        .refuses("there is no function `absent`");
}

#[test]
fn a_baseline_outlasts_edits_elsewhere_and_keeps_what_it_held() {
    let desk = library();
    let file = "my lib/fields.c";
    desk.write("known", "0123456789abcdef from another day\n");
    desk.run(&[
        "scan",
        file,
        "--entry",
        "field",
        "--write-baseline",
        "known",
    ])
    .says(1, &[]);
    assert!(
        desk.read("known")
            .starts_with("0123456789abcdef from another day\n")
    );

    desk.write(
        file,
        format!("\n\n{}", LIBRARY.replace("  return line", "\treturn  line")),
    );
    let report = scan(&desk, &[file, "--baseline", "known"]);
    assert_eq!(column(&report["faults"], "function"), json!(["span"]));
    assert_eq!(column(&report["silenced"], "function"), json!(["field"]));

    desk.run(&["scan", file, "--baseline", "my lib/fields.h"])
        .refuses("fields.h:1: the line does not start");
    desk.run(&["scan", file, "--write-baseline", "my lib/fields.h"])
        .refuses("not a baseline");
    assert_eq!(desk.read("my lib/fields.h"), HEADER);
}

#[test]
fn a_comment_silences_the_kinds_that_it_names() {
    let source = "int a(int x) { return 9 / x; } // backwit: ignore
/* backwit: ignore(division-by-zero) */
int b(int x, int y) { return y / x; }
int c(int x) { return x + 1; }
";
    let report = scan(&Desk::with("p.c", source), &["p.c"]);
    assert_eq!(column(&report["silenced"], "function"), json!(["a", "b"]));
    assert_eq!(column(&report["faults"], "function"), json!(["b", "c"]));
    assert_eq!(
        column(&report["faults"], "property"),
        json!(["no-overflow", "no-overflow"])
    );
}

#[test]
fn shards_share_the_functions() {
    let desk = library();
    let names = |shard| {
        column(
            &scan(&desk, &["my lib/fields.c", "--shard", shard])["functions"],
            "name",
        )
    };
    assert_eq!(names("1/3"), json!(["field", "twice"]));
    assert_eq!(names("3/3"), json!(["span"]));
    assert_eq!(names("5/5"), json!([]));
    assert_eq!(
        desk.run(&["scan", "my lib/fields.c", "--shard", "0/3"])
            .status,
        Some(2)
    );
}

/// Two programs and a library, whose files have macros of their own.
fn build() -> Desk {
    let desk = Desk::with("include/limit.h", "int clamp(int x);\n");
    desk.write(
        "src/limit.c",
        "#include <limit.h>\nint clamp(int x) { return 100 / (x == LIMIT ? 0 : 1); }\n",
    );
    desk.write(
        "src/tool.c",
        "#include <limit.h>\nint main(void) { return clamp(LIMIT); }\n",
    );
    desk.write("src/other.c", "int main(void) { return 0; }\n");

    let directory = desk.path("build");
    let database = json!([
        {"directory": directory, "file": "../src/limit.c",
         "command": "cc -O2 -Werror -I ../include '-DLIMIT=40 + 2' -o limit.o -c ../src/limit.c"},
        {"directory": directory, "file": desk.path("src/tool.c"),
         "arguments": ["cc", "-I../include", "-DLIMIT=41", "-MD", "-MF", "tool.d", "-c", "../src/tool.c"]},
        {"directory": directory, "file": "../src/other.c", "command": "cc -c ../src/other.c"},
        {"directory": directory, "file": "../src/window.cpp", "command": "c++ -c ../src/window.cpp"},
    ]);
    desk.write("build/compile_commands.json", database.to_string());
    desk
}

#[test]
fn a_database_gives_each_file_its_flags() {
    let desk = build();
    let report = scan(&desk, &["-p", "build"]);
    assert_eq!(column(&report["faults"], "call"), json!(["clamp(42)"]));
    assert_eq!(report["faults"][0]["location"]["file"], "src/limit.c");
    assert_eq!(
        column(&report["functions"], "result"),
        json!(["failed", "proved", "proved"])
    );

    let checked = ["-p", "build", "--check", "division-by-zero"];
    let run = desk.run(&[&checked[..], &["--entry", "clamp"]].concat());
    assert!(desk.paste(&run, 0).err.contains("division by zero"));
    desk.run(&[&checked[..], &["src/tool.c", "src/limit.c"]].concat())
        .says(0, &[]);
    desk.run(&checked)
        .refuses("`main` is also defined at src/other.c:1");
}

#[test]
fn a_bad_database_is_refused() {
    let desk = build();
    desk.run(&["scan", "-p", "src"])
        .refuses("compile_commands.json");
    desk.run(&["scan", "-p", "build", "include/limit.h"])
        .refuses("it has no command for include/limit.h");

    let database = desk.read("build/compile_commands.json");
    desk.write(
        "build/compile_commands.json",
        database.replace("-O2", "-funsigned-char"),
    );
    desk.run(&["scan", "-p", "build"])
        .refuses("name the files that belong together");
    desk.write("build/compile_commands.json", "[\n{\"file\": 3}]");
    desk.run(&["scan", "-p", "build"])
        .refuses("compile_commands.json:2: invalid type");
}

#[test]
fn a_call_that_may_break_a_rule_for_callers_is_ranked_lower() {
    let source = r#"int magnitude(int x) { return x < 0 ? -x : x; }
        int square(int x) { return x * x; }
        unsigned share(unsigned whole, unsigned parts) { return whole / parts; }
        int after_lead(const char *text) { return (text[0] & 0xf0) == 0xe0 ? text[2] : 0; }
        int starts_blank(const char *text, unsigned n) { return text[0] == 32 && n > 0; }
        int is_word(const char *text, int *length) { *length = 0; return text[0] > 64; }"#;
    let report = scan(&Desk::with("p.c", source), &["p.c"]);

    let faults = report["faults"].as_array().unwrap();
    let ranked = |rank: &str| {
        let own = faults.iter().filter(|fault| fault["rank"] == rank);
        let mut names: Vec<_> = own
            .map(|fault| fault["functions"][0].as_str().unwrap())
            .collect();
        names.sort_unstable();
        names
    };
    assert_eq!(ranked("bytes-and-numbers"), ["magnitude"]);
    assert_eq!(
        ranked("guessed-convention"),
        ["after_lead", "share", "square", "starts_blank"]
    );
}
