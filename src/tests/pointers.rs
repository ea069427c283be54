//! The contract of memory: the formulas, the models and the compiler's address sanitizer against
//! the interpreter, on generated programs.

use super::generate_pointers::{self, INPUTS, PRELUDE, Style};
use super::{Runner, lower_for};
use crate::budget::{Budget, Effort};
use crate::execute::Outcome;
use crate::ir::Program;
use crate::ir::machine::{BinOp, Bits};
use crate::logic::formulas::{self, Addresses, Unrolling};
use crate::logic::{Assignment, Solver, Term, Theory};
use crate::model::{Arrays, Faults, Model, Preference, Recipe};
use crate::stack::large_thread;
use crate::task::{DataModel, Property};
use fastrand::Rng;
use std::process::{Command, Stdio};

const PROGRAMS: u64 = 24;
const RUNS_PER_PROGRAM: usize = 16;
const MODELLED_PROGRAMS: u64 = 16;
const RUNS_PER_MODEL: usize = 6;
/// A model that fails on every input would lose no failure either.
const ENOUGH_SAFE_RUNS: usize = 20;
const SANITIZED_PROGRAMS: u64 = 12;
/// No loop of a generated program turns more often.
const BOUND: usize = 12;
const EFFORT_PER_QUESTION: Effort = Effort::millis(30);

type Inputs = [i128; INPUTS];

struct Sample {
    source: String,
    program: Program,
    runs: Vec<(Inputs, Outcome)>,
}

/// The definition of `OVERRUN`. Where accesses are not checked, a run only leaks there.
fn overrun(property: &str) -> &'static str {
    match property {
        "valid-memsafety" => "#define OVERRUN local[32 + a % 2]\n",
        _ => "#define OVERRUN 0\n",
    }
}

impl Sample {
    fn new(seed: u64, style: Style, property: &str, data_model: DataModel) -> Sample {
        let random = &mut Rng::with_seed(seed);
        let source = generate_pointers::function(random, style, "main");
        let whole = format!("{}{PRELUDE}{source}", overrun(property));
        let (_, program) = lower_for(Property::load(property).unwrap(), data_model, &whole);

        let runner = Runner::new(&program);
        let mut runs = Vec::new();
        for _ in 0..RUNS_PER_PROGRAM {
            let inputs = std::array::from_fn(|_| random.u8(..).into());
            runs.push((inputs, runner.run(&inputs)));
        }
        Sample {
            source,
            program,
            runs,
        }
    }
}

/// Terms recurse deeper than a test's own stack allows.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    large_thread().spawn(test).unwrap().join().unwrap();
}

/// What the formulas say of a run.
#[derive(Debug, PartialEq)]
struct Encoded {
    fails: bool,
    is_unsafe: bool,
    has_fault: bool,
    is_cut_off: bool,
}

impl Encoded {
    const CLEAN: Encoded = Encoded {
        fails: false,
        is_unsafe: false,
        has_fault: false,
        is_cut_off: false,
    };

    /// With 0 for all havocs, and for the choices of a model.
    fn of(runs: &Unrolling, inputs: &Inputs) -> Encoded {
        let mut values = Assignment::default();
        for &(site, _, symbol) in &runs.reads {
            values.set(symbol, *inputs.get(site.index()).unwrap_or(&0) as Bits);
        }

        let mut holds = |term: &Term| values.holds(&runs.encoder.terms, *term);
        Encoded {
            fails: runs.errors.iter().any(&mut holds),
            is_unsafe: runs.unsafe_exits.iter().any(&mut holds),
            has_fault: runs.faults.iter().any(&mut holds),
            is_cut_off: runs.cut_off.iter().any(&mut holds),
        }
    }

    fn agrees_with(&self, outcome: &Outcome) -> bool {
        match outcome {
            Outcome::Halt => *self == Encoded::CLEAN,
            Outcome::Error(_) => self.fails && !self.has_fault && !self.is_cut_off,
            Outcome::Undefined(..) => self.is_unsafe || self.has_fault,
            Outcome::Indeterminate(..) => self.has_fault,
            _ => false,
        }
    }
}

fn formulas_agree(property: &'static str, data_model: DataModel, first_seed: u64) {
    on_large_stack(move || {
        let mut halting = 0;
        let mut failing = 0;
        for seed in first_seed..first_seed + PROGRAMS {
            let sample = Sample::new(seed, Style::RICH, property, data_model);
            let budget = Budget::ample();
            let unrolled =
                formulas::unroll(&sample.program, BOUND, Addresses::Fixed, &budget).unwrap();

            for (index, (inputs, outcome)) in sample.runs.iter().enumerate() {
                let listed = inputs.map(|input| input as Bits);
                let follow = || formulas::follow(&sample.program, &listed, &budget).unwrap();
                let followed = (index == 0).then(follow);
                for runs in followed.iter().chain([&unrolled]) {
                    let encoded = Encoded::of(runs, inputs);
                    assert!(
                        encoded.agrees_with(outcome),
                        "{outcome:?} is {encoded:?} on {inputs:?} of seed {seed}:\n{}",
                        sample.source
                    );
                }
                halting += usize::from(*outcome == Outcome::Halt);
                failing += usize::from(matches!(outcome, Outcome::Error(_)));
            }
        }

        let least = PROGRAMS as usize * RUNS_PER_PROGRAM / 10;
        assert!(halting > least && failing > least, "{halting}, {failing}");
    });
}

#[test]
fn formulas_agree_on_memory_safety_in_ilp32() {
    formulas_agree("valid-memsafety", DataModel::Ilp32, 0);
}

#[test]
fn formulas_agree_on_memory_safety_in_lp64() {
    formulas_agree("valid-memsafety", DataModel::Lp64, 1000);
}

#[test]
fn formulas_agree_on_cleanup() {
    formulas_agree("valid-memcleanup", DataModel::Ilp32, 2000);
}

/// Whether a model's run on these inputs ends well whatever its havocs and choices are.
fn is_safe_on(runs: &mut Unrolling, inputs: &Inputs) -> bool {
    let plainly = Encoded::of(runs, inputs);
    if plainly.fails || plainly.is_unsafe || plainly.is_cut_off {
        return false;
    }

    let endings = [&runs.errors, &runs.unsafe_exits, &runs.cut_off];
    let ends_badly = runs
        .encoder
        .terms
        .any(endings.into_iter().flatten().copied());
    is_impossible_on(runs, inputs, ends_badly)
}

/// Whether a model's run on these inputs fails whatever its havocs and choices are.
fn must_fail_on(runs: &mut Unrolling, inputs: &Inputs) -> bool {
    if !Encoded::of(runs, inputs).fails {
        return false;
    }

    let fails = runs.encoder.terms.any(runs.errors.iter().copied());
    let escapes = runs.encoder.terms.not(fails);
    is_impossible_on(runs, inputs, escapes)
}

fn is_impossible_on(runs: &mut Unrolling, inputs: &Inputs, condition: Term) -> bool {
    let terms = &mut runs.encoder.terms;
    let mut question = vec![condition];
    for &(site, _, symbol) in &runs.reads {
        if let Some(&input) = inputs.get(site.index()) {
            question.push(terms.with(BinOp::Eq, symbol, input));
        }
    }
    let budget = Budget::ample().limited(EFFORT_PER_QUESTION);
    let answer = Solver::default().check(terms, &question, Theory::Bits, &budget);
    answer.is_unsat()
}

fn recipes() -> impl Iterator<Item = Recipe> {
    let arrays = [
        Arrays::FirstCells,
        Arrays::ChosenCell,
        Arrays::AffinePrefix,
        Arrays::Terminator(Preference::Latest),
        Arrays::Terminator(Preference::Furthest),
    ];
    arrays.into_iter().flat_map(|arrays| {
        [Faults::All, Faults::Corrupting, Faults::None].map(|faults| Recipe {
            arrays,
            faults,
            ..Recipe::FAITHFUL
        })
    })
}

fn models_keep_failures(property: &'static str, data_model: DataModel, first_seed: u64) {
    on_large_stack(move || {
        let mut failing = 0;
        let mut shown_safe = 0;
        for seed in first_seed..first_seed + MODELLED_PROGRAMS {
            let style = if seed == first_seed {
                Style::RICH
            } else {
                Style::PLAIN
            };
            let sample = Sample::new(seed, style, property, data_model);
            let budget = Budget::ample();
            for recipe in recipes() {
                let Ok(model) = Model::build(&sample.program, recipe, &budget) else {
                    continue;
                };

                let mut runs =
                    formulas::unroll(&model.program, BOUND, Addresses::Fixed, &budget).unwrap();
                for (inputs, outcome) in &sample.runs[..RUNS_PER_MODEL] {
                    if matches!(outcome, Outcome::Error(_)) {
                        assert!(
                            !is_safe_on(&mut runs, inputs),
                            "{recipe:?} misses {outcome:?} on {inputs:?} of seed {seed}:\n{}",
                            sample.source
                        );
                        failing += 1;
                    } else if shown_safe < ENOUGH_SAFE_RUNS {
                        shown_safe += usize::from(is_safe_on(&mut runs, inputs));
                    }
                    if *outcome == Outcome::Halt && recipe.faults == Faults::All {
                        assert!(
                            !must_fail_on(&mut runs, inputs),
                            "{recipe:?} invents an error on {inputs:?} of seed {seed}:\n{}",
                            sample.source
                        );
                    }
                }
            }
        }
        assert!(
            failing > 0 && shown_safe == ENOUGH_SAFE_RUNS,
            "{failing}, {shown_safe}"
        );
    });
}

#[test]
fn no_model_loses_a_violation_of_memory_safety() {
    models_keep_failures("valid-memsafety", DataModel::Lp64, 3000);
}

#[test]
fn no_model_loses_an_unfreed_block() {
    models_keep_failures("valid-memcleanup", DataModel::Ilp32, 4000);
}

/// One program with the functions of all seeds. Its arguments are a seed and the inputs.
fn sanitized_source() -> String {
    let mut source = format!("{}{PRELUDE}", overrun("valid-memsafety"));
    let mut calls = String::new();
    for seed in 0..SANITIZED_PROGRAMS {
        let random = &mut Rng::with_seed(seed);
        source += &generate_pointers::function(random, Style::RICH, &format!("f{seed}"));
        calls += &format!("case {seed}: f{seed}(); break;\n");
    }

    format!(
        "{source}int atoi(const char *);
        static char **next;
        unsigned char __VERIFIER_nondet_uchar(void) {{ return atoi(*next++); }}
        int main(int count, char **words) {{ next = words + 2; switch (atoi(words[1])) {{ {calls} }} }}"
    )
}

/// The sanitizer misses some invalid accesses, such as those that land in another object.
#[test]
fn the_address_sanitizer_agrees_with_the_interpreter() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.c"), sanitized_source()).unwrap();
    let mut compiler = Command::new("cc");
    compiler.current_dir(&folder);
    compiler.args(["-w", "-fsanitize=address", "-fno-builtin", "p.c"]);
    assert!(compiler.status().unwrap().success());

    let mut invalid = 0;
    let mut seen = 0;
    for seed in 0..SANITIZED_PROGRAMS {
        let sample = Sample::new(seed, Style::RICH, "valid-memsafety", DataModel::Lp64);
        for (inputs, outcome) in &sample.runs[..RUNS_PER_PROGRAM / 2] {
            let status = Command::new(folder.path().join("a.out"))
                .env("ASAN_OPTIONS", "detect_leaks=0:symbolize=0")
                .arg(seed.to_string())
                .args(inputs.map(|input| input.to_string()))
                .stderr(Stdio::null())
                .status()
                .unwrap();

            match outcome {
                Outcome::Error(error) if !sample.program.errors[*error].kind.is_leak() => {
                    invalid += 1;
                    seen += usize::from(!status.success());
                }
                Outcome::Error(_) | Outcome::Halt => assert!(
                    status.success(),
                    "the interpreter misses an error on {inputs:?} of seed {seed}:\n{}",
                    sample.source
                ),
                _ => {}
            }
        }
    }
    assert!(
        invalid > 0 && 4 * seen >= 3 * invalid,
        "{seen} of {invalid}"
    );
}
