//! Sufficient and necessary preconditions against the runs of random programs.

use super::{Runner, generate, lower, model_of};
use crate::budget::Budget;
use crate::domain::{Atom, Int};
use crate::engine::polyhedra;
use crate::engine::polyhedra::sufficient::Goal;
use crate::engine::search::necessary;
use crate::engine::search::prune;
use crate::execute::Outcome;
use crate::model::invariants::forward::Precision;
use fastrand::Rng;

fn programs() -> impl Iterator<Item = String> {
    (0..25).map(|seed| generate::counting_program(&mut Rng::with_seed(seed)))
}

fn inputs() -> impl Iterator<Item = [i128; 2]> {
    let values = || (-9..=12).chain([-51, -50, 50, 51]);
    values().flat_map(move |n| values().map(move |y| [n, y]))
}

#[test]
fn no_point_of_a_liberal_precondition_ends_without_the_error() {
    let mut points = 0;
    for source in programs().take(6) {
        let program = lower(&source);
        let (model, runner) = (model_of(&program), Runner::new(&program));
        for (level, guess) in [(0, false), (1, false), (1, true)] {
            let precision = Precision::LEVELS[level];
            let found = polyhedra::liberal_precondition(
                &model,
                Goal::Error,
                precision,
                guess,
                &program,
                &Budget::ample(),
            );
            let disjuncts = found.unwrap();
            let holds = |atom: &Atom, input: &[i128; 2]| {
                atom.holds(&|site| Int::from(input[site as usize]))
            };
            for input in inputs().filter(|input| {
                disjuncts
                    .iter()
                    .any(|all| all.iter().all(|atom| holds(atom, input)))
            }) {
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
    let (mut failing, mut cut) = (0, 0);
    for source in programs() {
        let program = lower(&source);
        let model = model_of(&program);
        let found = necessary::preconditions(&model, false, &Budget::ample()).unwrap();
        let pruned = [
            prune::by_control_flow(&program),
            prune::by_preconditions(&model, &found),
        ];
        let (whole, pruned) = (Runner::new(&program), pruned.each_ref().map(Runner::new));
        for input in inputs() {
            match whole.run(&input) {
                Outcome::Error(_) => {
                    assert!(
                        pruned.iter().all(|runner| runner.fails(&input)),
                        "{input:?} in {source}"
                    );
                    let is_in_range =
                        |(site, range): (&crate::ir::SiteId, &crate::domain::Interval)| {
                            range.contains(&input[site.index()].into())
                        };
                    assert!(
                        found.inputs.iter().all(is_in_range),
                        "{input:?} in {source}"
                    );
                    failing += 1;
                }
                Outcome::Paused => cut += usize::from(pruned[1].run(&input) == Outcome::Halt),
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
