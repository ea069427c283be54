//! The interpreter against the C compiler, and the formulas of `formulas::unroll` and compiled models against the interpreter.

use super::{Runner, generate, lower_in, model_of};
use crate::budget::Budget;
use crate::check::native_model;
use crate::execute::Outcome;
use crate::ir::{Read, Script, SiteId};
use crate::logic::Assignment;
use crate::logic::formulas;
use crate::task::DataModel;
use fastrand::Rng;
use std::collections::HashSet;
use std::process::Command;

const FUNCTIONS: usize = 60;
const RUNS_PER_FUNCTION: usize = 8;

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
    let mut compiler = Command::new("cc");
    assert!(
        compiler
            .current_dir(&folder)
            .args(data_model.compiler_flags())
            .args(["-w", "p.c"])
            .status()
            .unwrap()
            .success()
    );
    let output = Command::new(folder.path().join("a.out")).output().unwrap();
    assert!(
        output.status.success(),
        "the interpreter missed undefined behaviour"
    );
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

fn all_three_agree(data_model: DataModel, seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let functions: Vec<String> = (0..FUNCTIONS)
        .map(|n| generate::arithmetic_function(random, &format!("f{n}")))
        .collect();
    let (_, program) = lower_in(data_model, &(functions.concat() + &dispatcher()));
    let (runner, unrolled) = (
        Runner::new(&program),
        formulas::unroll(&program, 5, &Budget::ample()).unwrap(),
    );
    // Whether the formulas say that the run fails, and that it is undefined.
    let encoded = |run: &[i128; 5]| {
        let mut values = Assignment::default();
        unrolled
            .reads
            .iter()
            .for_each(|&(site, _, symbol)| values.set(symbol, run[site.index()] as u128));
        [&unrolled.errors, &unrolled.faults].map(|any| {
            any.iter()
                .any(|&term| values.holds(&unrolled.encoder.terms, term))
        })
    };
    let mut operand = || i128::from(generate::operand(random));
    let (undefined, defined): (Vec<[i128; 5]>, Vec<_>) = (0..FUNCTIONS * RUNS_PER_FUNCTION)
        .map(|run| {
            [
                (run % FUNCTIONS) as i128,
                operand(),
                operand(),
                operand(),
                0,
            ]
        })
        .partition(|run| matches!(runner.run(run), Outcome::Undefined(..)));
    assert!(defined.len() > undefined.len() && !undefined.is_empty());
    for run in undefined {
        assert!(
            encoded(&run)[1],
            "the formulas miss undefined behaviour in {run:?} of {}",
            functions[run[0] as usize]
        );
    }
    for (&[n, x, y, z, _], result) in defined
        .iter()
        .zip(compiled_results(&functions, &defined, data_model))
    {
        for (run, fails) in [
            ([n, x, y, z, result], true),
            ([n, x, y, z, result ^ 1], false),
        ] {
            assert_eq!(
                runner.fails(&run),
                fails,
                "interpreting {run:?} of {}",
                functions[n as usize]
            );
            assert_eq!(
                encoded(&run),
                [fails, false],
                "encoding {run:?} of {}",
                functions[n as usize]
            );
        }
    }
}

#[test]
fn a_compiled_model_ends_as_the_interpreter_does() {
    let (random, budget, mut kinds) = (&mut Rng::with_seed(3), Budget::ample(), HashSet::new());
    for _ in 0..24 {
        let main = "int main(void) { if (f(NEXT, NEXT, NEXT) % 3) reach_error(); }";
        let source = generate::arithmetic_function(random, "f")
            + &main.replace("NEXT", "__VERIFIER_nondet_ulonglong()");
        let (_, program) = lower_in(DataModel::Lp64, &source);
        let model = model_of(&program);
        let value = generate::operand(random);
        let script = Script::fold(&[Read {
            site: SiteId(0),
            value: value.into(),
        }]);
        let Some(outcome) =
            native_model::run(&model, &program, &script, budget.time_left(), &budget).unwrap()
        else {
            continue;
        };
        let kind = std::mem::discriminant(&outcome);
        assert_eq!(
            kind,
            std::mem::discriminant(&Runner::new(&program).run(&[value.into(); 3])),
            "{value} in {source}"
        );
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
