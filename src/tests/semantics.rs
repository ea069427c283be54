//! The interpreter against the C compiler, and the formulas of `formulas::unroll` and compiled
//! models against the interpreter.

use super::{Runner, generate, lower_in, model_of};
use crate::budget::Budget;
use crate::check::native_model;
use crate::execute::Outcome;
use crate::ir::{Read, Script, SiteId};
use crate::logic::formulas::Addresses;
use crate::logic::{Assignment, Term, formulas};
use crate::task::DataModel;
use fastrand::Rng;
use std::collections::HashSet;
use std::mem::discriminant;
use std::process::Command;

const FUNCTIONS: usize = 60;
const RUNS_PER_FUNCTION: usize = 8;
const COMPILED_MODELS: usize = 24;

/// Its inputs are a function's number, three arguments, and the result on which it fails.
fn dispatcher() -> String {
    let cases: String = (0..FUNCTIONS)
        .map(|n| format!("case {n}: result = f{n}(x, y, z); break;\n"))
        .collect();
    format!(
        "#define NEXT __VERIFIER_nondet_ulonglong()
        int main(void) {{
          unsigned long long n = NEXT, x = NEXT, y = NEXT, z = NEXT, expected = NEXT, result = 0;
          switch (n) {{ {cases} }}
          if (result == expected) reach_error();
        }}"
    )
}

fn compiled_results(functions: &[String], runs: &[[i128; 5]], data_model: DataModel) -> Vec<i128> {
    let print = |[n, x, y, z, _]: &[i128; 5]| {
        format!("printf(\"%llu\\n\", f{n}({x}ULL, {y}ULL, {z}ULL));\n")
    };
    let calls: String = runs.iter().map(print).collect();

    let folder = tempfile::tempdir().unwrap();
    let source = format!(
        "int printf(const char *, ...);\n{}int main(void) {{ {calls} }}",
        functions.concat()
    );
    std::fs::write(folder.path().join("p.c"), source).unwrap();

    let status = Command::new("cc")
        .current_dir(&folder)
        .args(data_model.compiler_flags())
        .args(["-w", "p.c"])
        .status()
        .unwrap();
    assert!(status.success());

    let output = Command::new(folder.path().join("a.out")).output().unwrap();
    assert!(
        output.status.success(),
        "the interpreter missed undefined behaviour"
    );
    let printed = String::from_utf8(output.stdout).unwrap();
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

fn random_runs(random: &mut Rng) -> Vec<[i128; 5]> {
    let mut runs = Vec::new();
    for run in 0..FUNCTIONS * RUNS_PER_FUNCTION {
        let function = (run % FUNCTIONS) as i128;
        let [x, y, z] = std::array::from_fn(|_| i128::from(generate::operand(random)));
        runs.push([function, x, y, z, 0]);
    }
    runs
}

/// What the formulas say of a run.
#[derive(Debug, PartialEq)]
struct Encoded {
    fails: bool,
    is_undefined: bool,
}

fn all_three_agree(data_model: DataModel, seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let functions: Vec<String> = (0..FUNCTIONS)
        .map(|n| generate::arithmetic_function(random, &format!("f{n}")))
        .collect();
    let (_, program) = lower_in(data_model, &(functions.concat() + &dispatcher()));
    let runner = Runner::new(&program);

    let unrolled = formulas::unroll(&program, 5, Addresses::Fixed, &Budget::ample()).unwrap();
    let encoded = |run: &[i128; 5]| {
        let mut values = Assignment::default();
        for &(site, _, symbol) in &unrolled.reads {
            values.set(symbol, run[site.index()] as u128);
        }

        let mut holds = |term: &Term| values.holds(&unrolled.encoder.terms, *term);
        Encoded {
            fails: unrolled.errors.iter().any(&mut holds),
            is_undefined: unrolled.faults.iter().any(&mut holds),
        }
    };

    let (undefined, defined): (Vec<_>, Vec<_>) = random_runs(random)
        .into_iter()
        .partition(|run| matches!(runner.run(run), Outcome::Undefined(..)));
    assert!(defined.len() > undefined.len() && !undefined.is_empty());

    for run in undefined {
        let function = &functions[run[0] as usize];
        assert!(
            encoded(&run).is_undefined,
            "the formulas miss undefined behaviour in {run:?} of {function}"
        );
    }

    let results = compiled_results(&functions, &defined, data_model);
    for (&[n, x, y, z, _], result) in defined.iter().zip(results) {
        let function = &functions[n as usize];
        for (failing_result, fails) in [(result, true), (result ^ 1, false)] {
            let run = [n, x, y, z, failing_result];
            assert_eq!(
                runner.fails(&run),
                fails,
                "interpreting {run:?} of {function}"
            );

            let expected = Encoded {
                fails,
                is_undefined: false,
            };
            assert_eq!(encoded(&run), expected, "encoding {run:?} of {function}");
        }
    }
}

#[test]
fn a_compiled_model_ends_as_the_interpreter_does() {
    let main = "int main(void) { if (f(NEXT, NEXT, NEXT) % 3) reach_error(); }"
        .replace("NEXT", "__VERIFIER_nondet_ulonglong()");
    let random = &mut Rng::with_seed(3);
    let budget = Budget::ample();

    let mut kinds = HashSet::new();
    for _ in 0..COMPILED_MODELS {
        let source = generate::arithmetic_function(random, "f") + &main;
        let (_, program) = lower_in(DataModel::Lp64, &source);
        let model = model_of(&program);
        let value = generate::operand(random);
        let script = Script::fold(&[Read {
            site: SiteId(0),
            value: value.into(),
        }]);

        let compiled = native_model::run(&model, &program, &script, budget.time_left(), &budget);
        let Some(compiled) = compiled.unwrap() else {
            continue;
        };
        let interpreted = Runner::new(&program).run(&[value.into(); 3]);

        let kind = discriminant(&compiled);
        assert_eq!(kind, discriminant(&interpreted), "{value} in {source}");
        kinds.insert(kind);
    }

    assert_eq!(
        kinds.len(),
        3,
        "the runs should fail, halt and be undefined"
    );
}

#[test]
fn compiler_interpreter_and_formulas_agree_in_ilp32() {
    all_three_agree(DataModel::Ilp32, 1);
}

#[test]
fn compiler_interpreter_and_formulas_agree_in_lp64() {
    all_three_agree(DataModel::Lp64, 2);
}
