//! Sufficient and necessary preconditions against the runs of random programs.

use super::{Runner, generate, lower, model_of};
use crate::budget::Budget;
use crate::domain::{Atom, Int};
use crate::engine::accelerate;
use crate::engine::polyhedra;
use crate::engine::polyhedra::sufficient::{Goal, Question, Start};
use crate::engine::search::necessary;
use crate::engine::search::prune;
use crate::execute::Outcome;
use crate::model::invariants::Space;
use crate::model::invariants::forward::Precision;
use fastrand::Rng;

fn programs() -> impl Iterator<Item = String> {
    (0..25).map(|seed| generate::counting_program(&mut Rng::with_seed(seed)))
}

fn inputs() -> impl Iterator<Item = [i128; 2]> {
    let values = || (-9..=12).chain([-51, -50, 50, 51]);
    values().flat_map(move |n| values().map(move |y| [n, y]))
}

fn satisfies(input: &[i128; 2], atoms: &[Atom]) -> bool {
    let value = |site| Int::from(input[site as usize]);
    atoms.iter().all(|atom| atom.holds(&value))
}

#[test]
fn no_point_of_a_liberal_precondition_ends_without_the_error() {
    let mut points = 0;
    for source in programs().take(6) {
        let program = lower(&source);
        let model = model_of(&program);
        let runner = Runner::new(&program);
        let leaps = accelerate::leaps(&Space::new(&model, true), &Budget::ample()).unwrap();

        for (level, start) in [
            (0, Start::Invariant),
            (1, Start::Invariant),
            (1, Start::Necessary),
            (1, Start::Aim),
        ] {
            let precision = Precision::LEVELS[level];
            let found = polyhedra::liberal_precondition(
                &model,
                Question {
                    goal: Goal::Error,
                    precision,
                    start,
                    leaps: if level == 0 { &leaps } else { &[] },
                },
                &program,
                &Budget::ample(),
            );
            let disjuncts = found.unwrap();

            for input in inputs() {
                if !disjuncts.iter().any(|atoms| satisfies(&input, atoms)) {
                    continue;
                }
                assert_ne!(
                    runner.run(&input),
                    Outcome::Halt,
                    "{input:?} at {precision:?} in {source}"
                );
                points += 1;
            }
        }
    }
    assert!(points > 200, "only {points} points were found");
}

#[test]
fn pruning_cuts_no_failing_run() {
    let mut failing = 0;
    let mut cut = 0;
    for source in programs() {
        let program = lower(&source);
        let model = model_of(&program);
        let found = necessary::preconditions(&model, &Budget::ample()).unwrap();
        let by_control_flow = prune::by_control_flow(&program);
        let by_preconditions = prune::by_preconditions(&model, &found);

        let whole = Runner::new(&program);
        let by_control_flow = Runner::new(&by_control_flow);
        let by_preconditions = Runner::new(&by_preconditions);
        for input in inputs() {
            match whole.run(&input) {
                Outcome::Error(_) => {
                    assert!(by_control_flow.fails(&input), "{input:?} in {source}");
                    assert!(by_preconditions.fails(&input), "{input:?} in {source}");
                    for (site, range) in &found.inputs {
                        let value = Int::from(input[site.index()]);
                        assert!(range.contains(&value), "{input:?} in {source}");
                    }
                    failing += 1;
                }
                Outcome::Paused if by_preconditions.run(&input) == Outcome::Halt => cut += 1,
                _ => {}
            }
        }
    }

    assert!(
        failing > 1000 && cut > 0,
        "{failing} runs fail and {cut} endless ones are cut"
    );
}

#[test]
fn pruning_by_control_flow_keeps_what_follows_a_return() {
    let program = lower(
        "int next(int x) { return x + 1; }
        int main(void) {
          int (*step)(int) = next, x = __VERIFIER_nondet_int();
          if (x == 3) for (;;) x = next(x) & 7;
          if (step(next(x)) == 7) reach_error();
        }",
    );
    let pruned = prune::by_control_flow(&program);
    assert!(Runner::new(&pruned).fails(&[5]));
    assert_eq!(Runner::new(&pruned).run(&[3]), Outcome::Halt);
}
