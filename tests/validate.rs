//! `backwit validate` on our own witnesses, on spoiled ones, and on ones in the style of other tools.

use sha2::{Digest, Sha256};
use std::process::Command;

const HEADER: &str = "int __VERIFIER_nondet_int(void); unsigned __VERIFIER_nondet_uint(void); void reach_error(void);\n";
const TWO_INPUTS: &str = "int main(void) {
  int x = __VERIFIER_nondet_int();
  int y = __VERIFIER_nondet_int();
  if (x == -4321 && y == x * 3) reach_error();
}";

struct Case(tempfile::TempDir);

impl Case {
    fn new(source: &str) -> Case {
        let case = Case(tempfile::tempdir().unwrap());
        std::fs::write(case.0.path().join("p.c"), format!("{HEADER}{source}")).unwrap();
        case
    }

    /// The last line of what backwit says.
    fn run(&self, arguments: &[&str]) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_backwit"))
            .current_dir(&self.0)
            .args(arguments)
            .output()
            .unwrap();
        String::from_utf8_lossy(&[output.stderr, output.stdout].concat())
            .lines()
            .last()
            .unwrap_or_default()
            .into()
    }

    fn witnesses_of(&self, options: &[&str], verdict: &str) -> [String; 2] {
        let arguments = [&["p.c", "--output", "."], options].concat();
        assert_eq!(self.run(&arguments), format!("Verdict: {verdict}"));
        ["witness.graphml", "witness.yml"]
            .map(|name| std::fs::read_to_string(self.0.path().join(name)).unwrap())
    }

    fn own_witnesses(&self) -> [String; 2] {
        self.witnesses_of(&[], "FALSE(unreach-call)")
    }

    #[track_caller]
    fn expect(&self, witness: &str, expected: &str) {
        std::fs::write(self.0.path().join("w"), witness).unwrap();
        let said = self.run(&["validate", "--witness", "w", "p.c"]);
        assert!(
            said.contains(expected),
            "expected `{expected}`, got `{said}`"
        );
    }

    fn hash(&self) -> String {
        let digest = Sha256::digest(std::fs::read(self.0.path().join("p.c")).unwrap());
        digest.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// A witness from waypoints that are written as `action type line constraint`.
    fn yaml(&self, waypoints: &[&str]) -> String {
        let mut text = format!(
            "- entry_type: violation_sequence\n  metadata: {{task: {{input_file_hashes: {{p.c: '{}'}}, data_model: LP64, \
             specification: 'G ! call(reach_error())'}}}}\n  content:\n",
            self.hash()
        );
        for segment in waypoints.split_inclusive(|waypoint| waypoint.starts_with("follow")) {
            text += "  - segment:\n";
            for waypoint in segment {
                let words: Vec<&str> = waypoint.splitn(4, ' ').chain([""]).collect();
                let [action, kind, line, value] = words[..4] else {
                    panic!("{waypoint}")
                };
                text += &format!(
                    "    - waypoint: {{type: {kind}, action: {action}, location: {{line: {line}}}, \
                     constraint: {{value: '{value}'}}}}\n"
                );
            }
        }
        text
    }

    /// A chain in the style of ESBMC, with a line and an assumption for each edge.
    fn foreign(&self, edges: &[(usize, &str)]) -> String {
        let hash = self.hash();
        let edge = |(at, (line, assumption)): (usize, &(usize, &str))| {
            format!(
                "<edge source='n{at}' target='n{next}'><data key='startline'>{line}</data>\
                 <data key='assumption'>{assumption}</data></edge><node id='n{next}'/>\n",
                next = at + 1
            )
        };
        format!(
            "<graphml><graph>\n<data key='witness-type'>violation_witness</data>\n<data key='programhash'>{hash}</data>
            <data key='architecture'>64bit</data>
            <data key='specification'>CHECK( init(main()), LTL(G ! call(__VERIFIER_error())) )</data>
            <node id='n0'><data key='entry'>true</data></node>\n{}
            <node id='end'><data key='violation'>true</data></node><edge source='n{}' target='end'/></graph></graphml>",
            edges.iter().enumerate().map(edge).collect::<String>(),
            edges.len()
        )
    }
}

/// Each waypoint of one of our YAML witnesses, as `action type line:column constraint`.
fn waypoints(witness: &str) -> Vec<String> {
    let describe = |waypoint: &str| {
        let field = |key: &str| {
            waypoint
                .lines()
                .find_map(|line| line.trim().strip_prefix(key))
                .unwrap_or_default()
                .trim_matches([':', ' ', '\''])
        };
        let [action, kind, line, column, value] =
            ["action", "type", "line", "column", "value"].map(field);
        format!("{action} {kind} {line}:{column} {value}")
            .trim_end()
            .to_string()
    };
    witness.split("- waypoint:").skip(1).map(describe).collect()
}

fn confirms_own_and_rejects_spoiled(source: &str, value: &str, spoiled: &str) {
    let case = Case::new(source);
    for witness in case.own_witnesses() {
        case.expect(&witness, "Witness: confirmed");
        case.expect(
            &witness.replace(&format!("== {value}"), &format!("== {spoiled}")),
            "Witness: rejected",
        );
    }
}

#[test]
fn a_short_run() {
    confirms_own_and_rejects_spoiled(TWO_INPUTS, "-4321", "-4320");
}

#[test]
fn reads_in_a_loop_and_among_arguments() {
    let source = "int differ(int a, int b) { return a == 500 && b == 600; }
    int main(void) {
      for (int i = 0; i < 3; i++) if (__VERIFIER_nondet_int() != 10 + i) return 0;
      if (differ(__VERIFIER_nondet_int(), __VERIFIER_nondet_int())) reach_error();
    }";
    confirms_own_and_rejects_spoiled(source, "11", "12");
}

#[test]
fn a_run_that_is_too_long_to_interpret() {
    let source = "int main(void) {
      unsigned n = __VERIFIER_nondet_uint(), x = 7;
      for (unsigned i = 0; i < n; i++) x += 3;
      if (x == 123703708) reach_error();
    }";
    let case = Case::new(source);
    let [witness, _] = case.own_witnesses();
    case.expect(&witness, "Witness: confirmed");
    case.expect(
        &witness.replace("== 41234567", "== 41234568"),
        "Witness: rejected",
    );
}

#[test]
fn the_target_must_be_where_the_run_fails() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.yaml(&["follow target 5"]), "Witness: confirmed");
    case.expect(&case.yaml(&["follow target 6"]), "Witness: rejected");
}

#[test]
fn assumptions_may_name_the_variable() {
    let case = Case::new(TWO_INPUTS);
    case.expect(
        &case.foreign(&[(3, "x = -4321;"), (4, "y == (-12963);")]),
        "Witness: confirmed",
    );
    case.expect(
        &case.foreign(&[(3, "x = -4321;"), (4, "y == 0;")]),
        "Witness: rejected",
    );
}

#[test]
fn a_yaml_assumption_before_the_next_statement_fixes_an_input() {
    let case = Case::new(TWO_INPUTS);
    let with_x = |value: i32| {
        case.yaml(&[
            &format!("follow assumption 4 x == {value}"),
            "follow target 5",
        ])
    };
    case.expect(&with_x(-4321), "Witness: confirmed");
    case.expect(&with_x(1), "Witness: rejected");
}

#[test]
fn the_engines_fill_in_what_is_left_open() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.foreign(&[]), "Witness: confirmed");
    case.expect(&case.foreign(&[(4, "y == -12963")]), "Witness: confirmed");
    case.expect(&case.foreign(&[(4, "y == 5")]), "Witness: rejected");
    case.expect(
        &case.foreign(&[(3, "\\result &lt; 0")]),
        "Witness: confirmed",
    );
    case.expect(
        &case.foreign(&[(3, "\\result &gt;= 0")]),
        "Witness: rejected",
    );
}

#[test]
fn a_value_outside_the_type_is_not_wrapped() {
    let case = Case::new(TWO_INPUTS);
    case.expect(
        &case.foreign(&[(3, "x == -4294971617")]),
        "Witness: rejected",
    );
}

#[test]
fn an_assumption_that_is_not_understood_gives_unknown() {
    let case = Case::new(TWO_INPUTS);
    case.expect(
        &case.foreign(&[(3, "\\result % 2 == 0")]),
        "Witness: unknown",
    );
}

#[test]
fn a_broken_witness_gets_an_error_with_its_line() {
    let case = Case::new(TWO_INPUTS);
    let good = case.foreign(&[(3, "x == 1")]);
    case.expect(
        &good.replace("programhash'>", "programhash'>0"),
        "w:3: the witness is for another file",
    );
    case.expect(&good.replace("64bit", "16bit"), "w:4: unknown data model");
    case.expect(
        &good.replace("target='n1'", "target='n9'"),
        "w:7: there is no node `n9`",
    );
    case.expect(
        &good.replace("violation_witness", "eye_witness"),
        "w:2: `eye_witness` is not a type of witness",
    );
    case.expect(
        &good.replace("</graph></graphml>", ""),
        "the file ends inside an element",
    );
    case.expect("- entry_type: violation_sequence\n  metadata: 3\n", "w:2:");
    case.expect("", "w:1:");
}

#[test]
fn witnesses_of_an_earlier_release_are_confirmed() {
    for task in ["keypad", "meter"] {
        let folder = format!("{}/tests/released/{task}", env!("CARGO_MANIFEST_DIR"));
        for witness in ["witness.graphml", "witness.yml"].map(|name| format!("{folder}/{name}")) {
            let said = Case::new("").run(&[
                "validate",
                "--witness",
                &witness,
                &format!("{folder}/{task}.c"),
            ]);
            assert_eq!(said, "Witness: confirmed", "{witness}");
        }
    }
}

#[test]
fn columns_count_characters_of_the_original_line() {
    let case = Case::new(
        "#define TWICE(v) ((v) + (v))
int main(void) {
\tint a = /* größe */ __VERIFIER_nondet_int(), b = TWICE(2) + __VERIFIER_nondet_int( );
\t/* ) */ if (a == 17 && b == 23)\treach_error();
}",
    );
    let expected = [
        "follow function_return 4:44 \\result == 17",
        "follow function_return 4:85 \\result == 19",
        "follow branching 5:10 true",
        "follow target 5:34",
    ];
    assert_eq!(waypoints(&case.own_witnesses()[1]), expected);
}

#[test]
fn an_input_that_is_assigned_is_stated_of_its_object() {
    let source = "int main(void) {
  int n, a[2];
  n = __VERIFIER_nondet_int();
  for (int i = 0; i < 2; i++)
    a[i] = __VERIFIER_nondet_int();
  if (n == 31 && a[0] == 41 && a[1] == 59) reach_error();
}";
    let expected = [
        "follow assumption 5:3 n == 31",
        "follow branching 5:3 true",
        "avoid function_return 6:34 \\result != 41",
        "follow branching 5:3 true",
        "avoid function_return 6:34 \\result != 59",
        "follow branching 5:3 false",
        "follow assumption 7:3 a[0] == 41 && a[1] == 59",
        "follow branching 7:3 true",
        "follow target 7:44",
    ];
    let case = Case::new(source);
    let [_, witness] = case.own_witnesses();
    assert_eq!(waypoints(&witness), expected);
    case.expect(&witness, "Witness: confirmed");
    for (value, spoiled) in [
        ("== 31", "== 32"),
        ("== 59", "== 60"),
        ("!= 59", "!= 60"),
        ("= 41", "= 42"),
    ] {
        case.expect(&witness.replace(value, spoiled), "Witness: rejected");
    }
}

#[test]
fn a_fact_that_is_overwritten_or_out_of_scope_is_not_stated() {
    let source = "int main(void) {
  int a[1], sum;
  { int b[1]; b[0] = __VERIFIER_nondet_int(); a[0] = __VERIFIER_nondet_int(); sum = a[0]++ == 5 && b[0] == 6; }
  if (sum) reach_error();
}";
    let case = Case::new(source);
    let [_, witness] = case.own_witnesses();
    assert!(!witness.contains("[0]"), "{witness}");
    case.expect(&witness, "Witness: confirmed");
}

#[test]
fn a_branch_on_an_uninitialised_value_is_not_stated() {
    let source = "int main(void) {
  int u, x, y = 0;
  x = __VERIFIER_nondet_int();
  if (u) y++;
  if (x == 8) reach_error();
}";
    let case = Case::new(source);
    let [_, witness] = case.own_witnesses();
    assert_eq!(
        waypoints(&witness),
        ["follow assumption 5:3 x == 8", "follow target 6:15"]
    );
    case.expect(&witness, "Witness: confirmed");
}

#[test]
fn floats_are_stated_by_assumptions_that_hold() {
    let source = "double __VERIFIER_nondet_double(void);
int main(void) {
  double d = __VERIFIER_nondet_double();
  double n = __VERIFIER_nondet_double();
  if (d == 2.5 && n != n) reach_error();
}";
    let case = Case::new(source);
    let [_, witness] = case.own_witnesses();
    assert_eq!(
        waypoints(&witness)[..2],
        [
            "follow assumption 5:3 d == 2.5",
            "follow assumption 6:3 n != n"
        ]
    );
    case.expect(&witness, "Witness: confirmed");
}

/// It fails for 3, by the first branch, and for 14, by the second.
const TWO_WAYS: &str = "int twice(int v) { return 2 * v; }
int main(void) {
  int x = __VERIFIER_nondet_int(), y;
  if (x < 10 && x > 0)
    y = twice(x);
  else
    y = x - 8;
  switch (x) { case 3: break; case 4: break; }
  x = x > 5 ? 1 : 0;
  if (y == 6) reach_error();
}";

#[test]
fn waypoints_restrict_the_run() {
    let case = Case::new(TWO_WAYS);
    let check = |value: i32, waypoint: &str, expected: &str| {
        let read = format!("follow function_return 4 \\result == {value}");
        case.expect(&case.yaml(&[&read, waypoint, "follow target 11"]), expected);
    };
    let only_for_3 = [
        "follow branching 5 true",
        "avoid branching 5 false",
        "follow branching 9 3",
        "avoid branching 9 default",
        "follow branching 10 false",
        "follow function_enter 6",
        "follow assumption 9 y == 2 * x",
        "avoid assumption 9 x > y",
        "avoid assumption 8 1",
    ];
    for waypoint in only_for_3 {
        check(3, waypoint, "Witness: confirmed");
        check(14, waypoint, "Witness: rejected");
    }
    check(
        3,
        "avoid function_enter 6",
        "Witness: rejected (the run leaves the witness at line 6)",
    );
    check(3, "follow branching 4 true", "Witness: unknown");
    check(3, "follow assumption 9 no_such_name", "Witness: unknown");
    check(3, "follow assumption 9 x++", "Witness: unknown");
    check(
        3,
        "follow branching 5 perhaps",
        "`perhaps` is not the value of a branch",
    );
}

#[test]
fn the_engines_keep_to_the_waypoints() {
    let case = Case::new(TWO_WAYS);
    let check = |waypoints: &[&str], expected| {
        case.expect(
            &case.yaml(&[waypoints, &["follow target 11"]].concat()),
            expected,
        )
    };
    check(&["follow branching 5 false"], "Witness: confirmed");
    check(
        &["follow branching 5 false", "follow assumption 9 x < 14"],
        "Witness: rejected",
    );
    check(
        &["avoid function_return 4 \\result == 3"],
        "Witness: confirmed",
    );
    check(
        &[
            "avoid function_return 4 \\result == 3",
            "avoid branching 5 false",
        ],
        "Witness: rejected",
    );
}

#[test]
fn a_waypoint_is_tested_at_the_first_visit() {
    let case =
        Case::new("int main(void) {\n  int i = 0;\n  while (i < 2)\n    i++;\n  reach_error();\n}");
    let [turn, exit, target] = [
        "follow branching 4 true",
        "follow branching 4 false",
        "follow target 6",
    ];
    case.expect(
        &case.yaml(&[turn, turn, exit, target]),
        "Witness: confirmed",
    );
    case.expect(&case.yaml(&[turn, exit, target]), "Witness: rejected");
    case.expect(&case.yaml(&[turn, turn, turn, target]), "Witness: rejected");
}

#[test]
fn sinks_and_control_edges_restrict_the_run() {
    let case = Case::new(TWO_WAYS);
    let operand = format!("{HEADER}{TWO_WAYS}").find("x < 10").unwrap();
    let with_edge = |value: i32, target: &str, data: &[(&str, &str)]| {
        let data: String = data
            .iter()
            .map(|(key, value)| format!("<data key='{key}'>{value}</data>"))
            .collect();
        let extra = format!(
            "<node id='sink'><data key='sink'>true</data></node><edge source='n1' target='{target}'>{data}</edge></graph>"
        );
        let witness = case
            .foreign(&[(4, &format!("x == {value}"))])
            .replace("</graph>", &extra);
        if target == "sink" {
            witness
        } else {
            witness.replace("<edge source='n1' target='end'/>", "")
        }
    };
    let only_for_3: [(&str, &[(&str, &str)]); 4] = [
        (
            "sink",
            &[("startline", "5"), ("control", "condition-false")],
        ),
        (
            "sink",
            &[
                ("startline", "5"),
                ("startoffset", &operand.to_string()),
                ("control", "condition-false"),
            ],
        ),
        ("sink", &[("startline", "8")]),
        ("end", &[("startline", "5"), ("control", "condition-true")]),
    ];
    for (target, data) in only_for_3 {
        case.expect(&with_edge(3, target, data), "Witness: confirmed");
        case.expect(&with_edge(14, target, data), "Witness: rejected");
    }
    case.expect(
        &with_edge(3, "sink", &[("enterFunction", "twice")]),
        "Witness: rejected",
    );
    case.expect(&with_edge(3, "sink", &[]), "Witness: unknown");
}

#[test]
fn an_input_that_leads_to_a_sink_is_not_filled_in() {
    let source = "int main(void) {
      if (__VERIFIER_nondet_int() == 77 || __VERIFIER_nondet_uint() * 0) reach_error();
      else if (__VERIFIER_nondet_uint() == 5) reach_error();
    }";
    let case = Case::new(source);
    let open = case.foreign(&[(3, "\\result == 1")]).replacen(
        "</edge>",
        &format!("{INT_RESULT}</edge>"),
        1,
    );
    let sink = "<node id='sink'><data key='sink'>true</data></node><edge source='n1' target='sink'>\
                <data key='assumption.resultfunction'>__VERIFIER_nondet_uint</data></edge></graph>";
    const INT_RESULT: &str = "<data key='assumption.resultfunction'>__VERIFIER_nondet_int</data>";
    case.expect(&open, "Witness: confirmed");
    case.expect(&open.replace("</graph>", sink), "Witness: rejected");
}

/// Both witnesses of the FALSE that these arguments give.
fn witnesses_of(case: &Case, arguments: &[&str], verdict: &str) -> [String; 2] {
    let said = case.run(&[&["p.c", "--output", "."], arguments].concat());
    assert_eq!(said, format!("Verdict: FALSE({verdict})"));
    ["witness.graphml", "witness.yml"]
        .map(|name| std::fs::read_to_string(case.0.path().join(name)).unwrap())
}

#[test]
fn witnesses_of_memory_faults_are_confirmed_unless_spoiled() {
    let faults = [
        ("valid-memsafety", "valid-deref", "p[4] = 0;"),
        ("valid-memsafety", "valid-free", "free(p);"),
        ("valid-memsafety", "valid-memtrack", "p = 0;"),
        ("valid-memcleanup", "valid-memcleanup", "return 0;"),
    ];
    for (property, verdict, fault) in faults {
        let case = Case::new(&format!(
            "#include <stdlib.h>
int main(void) {{
  char *p = malloc(4);
  int key = __VERIFIER_nondet_int();
  if (key == 86420) {fault}
  free(p);
}}"
        ));
        for witness in witnesses_of(&case, &["--property", property], verdict) {
            assert!(witness.contains(&format!("G {verdict}")));
            case.expect(&witness, "Witness: confirmed");
            case.expect(
                &witness.replace("== 86420", "== 86421"),
                "Witness: rejected",
            );
        }
    }
}

#[test]
fn a_witness_states_supposed_values() {
    let case = Case::new(
        "int sensor(void);
int main(void) {
  int offset;
  int reading = sensor();
  if (reading == 1357 && offset == 2468) reach_error();
}",
    );
    for witness in witnesses_of(&case, &[], "unreach-call") {
        assert!(
            witness.contains("offset == 2468") && witness.contains("result == 1357"),
            "{witness}"
        );
        case.expect(&witness, "Witness: confirmed");
        case.expect(&witness.replace("== 2468", "== 2469"), "Witness: unknown");
    }
}

#[test]
fn a_witness_holds_what_the_run_is_given() {
    let programs = [
        ("f", "struct s { int a; char *t; };
          void f(struct s *p, double d) { if (p && p->a == 77 && p->t[0] == 'x' && d > 1) reach_error(); }"),
        ("f", "void f(const short *v, int n) { if (n == 2 && v[1] == 77 && __VERIFIER_nondet_int() == 5) reach_error(); }"),
        ("f", "void f(unsigned n) { unsigned long long s = 0; while (n--) s += 13; if (s == 13 * 2000000077ULL) reach_error(); }"),
        ("main", "int getchar(void); int main(int argc, char **argv) { if (argc == 2 && getchar() == 77) reach_error(); }"),
    ];
    for (entry, source) in programs {
        let case = Case::new(source);
        let verdict = case.run(&["p.c", "--entry", entry, "--output", "."]);
        assert_eq!(verdict, "Verdict: FALSE(unreach-call)");

        for name in ["witness.graphml", "witness.yml"] {
            let witness = std::fs::read_to_string(case.0.path().join(name)).unwrap();
            case.expect(&witness, "confirmed");
            let spoiled = witness
                .replace("== 77", "== 78")
                .replace("== 2000000077", "== 2000000078");
            case.expect(&spoiled, "rejected");
        }
    }
}

#[test]
fn invariants_carry_the_proof_unless_they_are_spoiled() {
    let case = Case::new(
        "void fill(unsigned rows) {
          unsigned cells = 0;
          for (unsigned row = 0; row != rows; row++) cells += 7;
          if (cells != 7 * rows) reach_error();
        }
        int main(void) { fill(__VERIFIER_nondet_uint()); }",
    );
    let [graphml, yaml] = case.witnesses_of(&[], "TRUE");
    assert!(yaml.contains("function: \"fill\""), "{yaml}");

    for witness in [graphml, yaml] {
        case.expect(&witness, "its invariants alone carry the proof");
        case.expect(
            &witness.replace("cells", "rows"),
            "Witness: rejected (the invariant at",
        );
    }
}

#[test]
fn a_lasso_is_confirmed_unless_its_run_ends() {
    let case = Case::new(
        "int main(void) {
          int key = __VERIFIER_nondet_int();
          while (key == 4321) {}
        }",
    );
    let [graphml, yaml] = case.witnesses_of(&["--property", "termination"], "FALSE(termination)");
    assert!(
        graphml.contains("<data key=\"cyclehead\">true") && yaml.contains("action: cycle"),
        "{yaml}"
    );

    for witness in [graphml, yaml] {
        case.expect(&witness, "Witness: confirmed");
        case.expect(&witness.replace("4321", "4322"), "Witness: rejected");
    }
}

#[test]
fn a_transition_invariant_is_confirmed_unless_it_points_the_wrong_way() {
    let case = Case::new(
        "int main(void) {
          unsigned left = __VERIFIER_nondet_uint();
          while (left > 0) left--;
        }",
    );
    let [_, yaml] = case.witnesses_of(&["--property", "termination"], "TRUE");
    assert!(
        yaml.contains("loop_transition_invariant") && yaml.contains("AnyPrev"),
        "{yaml}"
    );

    case.expect(&yaml, "Witness: confirmed");
    case.expect(&yaml.replace(") > (", ") < ("), "Witness: rejected");
}

#[test]
fn a_sha_1_hash_names_the_program_too() {
    let case = Case::new(TWO_INPUTS);
    let [graphml, _] = case.own_witnesses();
    let digest = sha1::Sha1::digest(std::fs::read(case.0.path().join("p.c")).unwrap());
    let hash: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();

    case.expect(&graphml.replace(&case.hash(), &hash), "Witness: confirmed");
    case.expect(
        &graphml.replace(&case.hash(), &"0".repeat(40)),
        "another file",
    );
}
