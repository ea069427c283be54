//! The examples of Monniaux and Gonnord, "Using bounded model checking to focus fixpoint
//! iterations".

use super::{lower, model_of, variable_named};
use crate::budget::Budget;
use crate::domain::{Interval, Polynomial};
use crate::engine::prove::focusing;
use crate::model::invariants::Space;

/// The range of a variable at the head of the only loop. An error that depends on it keeps it from
/// being sliced away.
fn range_at_head(name: &str, declarations: &str, body: &str) -> Interval {
    let source = format!(
        "int main(void) {{ {declarations} while (1) {{ {body} \
         if ({name} == 77777) reach_error(); }} }}"
    );
    let model = model_of(&lower(&source));
    let space = Space::new(&model, true);
    let head = model.loops.heads().next().unwrap();

    let invariants = focusing::invariants(&space, 1, &Budget::ample()).unwrap();
    let hull = invariants[&head].hull(&space.types).unwrap();

    let variable = variable_named(&model.program, model.live.on_entry(head), name);
    hull.range(&Polynomial::symbol(variable.0), &space.types)
}

#[test]
fn circular_buffer() {
    let body = "if (__VERIFIER_nondet_int()) { x = x + 1; if (x >= 100) x = 0; }";
    assert_eq!(range_at_head("x", "int x = 0;", body), Interval::new(0, 99));
}

#[test]
fn boustrophedon() {
    let body = "if (x == 0) d = 1; if (x == 1000) d = -1; x += d;";
    let range = |name| range_at_head(name, "int x = 0, d = 1;", body);
    assert_eq!(range("x"), Interval::new(0, 1000));
    assert_eq!(range("d"), Interval::new(-1, 1));
}

#[test]
fn rate_limiter() {
    let body = "int x = __VERIFIER_nondet_int();
        if (x < -1000 || x > 1000) return 0;
        if (x >= old + 1) x = old + 1;
        if (x <= old - 1) x = old - 1;
        old = x;";
    assert_eq!(
        range_at_head("old", "int old = 0;", body),
        Interval::new(-1000, 1000)
    );
}
