//! `backwit validate` on our own witnesses, on spoiled ones, and on ones in the style of other tools.

use sha2::{Digest, Sha256};
use std::process::Command;

const HEADER: &str =
    "int __VERIFIER_nondet_int(void); unsigned __VERIFIER_nondet_uint(void); void reach_error(void);\n";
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
        let output = Command::new(env!("CARGO_BIN_EXE_backwit")).current_dir(&self.0).args(arguments).output().unwrap();
        String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).lines().last().unwrap_or_default().into()
    }

    fn own_witnesses(&self) -> [String; 2] {
        assert_eq!(self.run(&["p.c", "--output", "."]), "Verdict: FALSE(unreach-call)");
        ["witness.graphml", "witness.yml"].map(|name| std::fs::read_to_string(self.0.path().join(name)).unwrap())
    }

    #[track_caller]
    fn expect(&self, witness: &str, expected: &str) {
        std::fs::write(self.0.path().join("w"), witness).unwrap();
        let said = self.run(&["validate", "--witness", "w", "p.c"]);
        assert!(said.contains(expected), "expected `{expected}`, got `{said}`");
    }

    /// A chain in the style of ESBMC, with a line and an assumption for each edge.
    fn foreign(&self, edges: &[(usize, &str)]) -> String {
        let digest = Sha256::digest(std::fs::read(self.0.path().join("p.c")).unwrap());
        let hash: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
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

fn confirms_own_and_rejects_spoiled(source: &str, value: &str, spoiled: &str) {
    let case = Case::new(source);
    for witness in case.own_witnesses() {
        case.expect(&witness, "Witness: confirmed");
        case.expect(&witness.replace(&format!("== {value}"), &format!("== {spoiled}")), "Witness: rejected");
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
    case.expect(&witness.replace("== 41234567", "== 41234568"), "Witness: rejected");
}

#[test]
fn the_target_must_be_where_the_run_fails() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.own_witnesses()[1].replace("line: 5", "line: 6"), "Witness: rejected");
}

#[test]
fn assumptions_may_name_the_variable() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.foreign(&[(3, "x = -4321;"), (4, "y == (-12963);")]), "Witness: confirmed");
    case.expect(&case.foreign(&[(3, "x = -4321;"), (4, "y == 0;")]), "Witness: rejected");
}

#[test]
fn a_yaml_assumption_before_the_next_statement_fixes_an_input() {
    let case = Case::new(TWO_INPUTS);
    let [_, own] = case.own_witnesses();
    let with_x = |value: i32| {
        let waypoint = |kind: &str, line: usize, value: &str| {
            format!(
                "{{segment: [{{waypoint: {{type: {kind}, action: follow, location: {{line: {line}}}, \
                 constraint: {{value: '{value}'}}}}}}]}}"
            )
        };
        let (before, _) = own.split_once("content:").unwrap();
        let assumption = waypoint("assumption", 4, &format!("x == {value}"));
        format!("{before}content: [{assumption}, {}]\n", waypoint("target", 5, ""))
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
    case.expect(&case.foreign(&[(3, "\\result &lt; 0")]), "Witness: confirmed");
    case.expect(&case.foreign(&[(3, "\\result &gt;= 0")]), "Witness: rejected");
}

#[test]
fn a_value_outside_the_type_is_not_wrapped() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.foreign(&[(3, "x == -4294971617")]), "Witness: rejected");
}

#[test]
fn an_assumption_that_is_not_understood_gives_unknown() {
    let case = Case::new(TWO_INPUTS);
    case.expect(&case.foreign(&[(3, "\\result % 2 == 0")]), "Witness: unknown");
}

#[test]
fn a_broken_witness_gets_an_error_with_its_line() {
    let case = Case::new(TWO_INPUTS);
    let good = case.foreign(&[(3, "x == 1")]);
    case.expect(&good.replace("programhash'>", "programhash'>0"), "w:3: the witness is for another file");
    case.expect(&good.replace("64bit", "16bit"), "w:4: unknown data model");
    case.expect(&good.replace("target='n1'", "target='n9'"), "w:7: there is no node `n9`");
    case.expect(&good.replace("violation_witness", "correctness_witness"), "w:2: this is a correctness_witness");
    case.expect(&good.replace("</graph></graphml>", ""), "the file ends inside an element");
    case.expect("- entry_type: violation_sequence\n  metadata: 3\n", "w:2:");
    case.expect("", "w:1:");
}
