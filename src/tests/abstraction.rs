//! The examples of Thakur, Lal, Lim and Reps, "PostHat and all that", over affine equalities modulo
//! 2^32.

use super::{lower, model_of, variable_named};
use crate::budget::{Budget, Effort};
use crate::engine::prove::abstraction::{self, Element, Equalities, Oracle};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};
use crate::logic::formulas::{CutPoint, System};
use crate::logic::{Solver, Theory};

const PATIENCE_MILLIS: u64 = 20_000;

fn affine_equalities(system: &System, point: CutPoint) -> Element {
    let vars: Vec<_> = system
        .variables(point)
        .iter()
        .map(|&var| (var, system.vars[var].ty))
        .collect();
    let mut equalities = Equalities::new(&vars, Ty::U32, 1);
    equalities.all_moduli = true;
    Element::new(vec![Box::new(equalities)])
}

/// Asserts that the best invariant at the last loop head, over the named variables, is just what is
/// expected.
fn assert_best<const N: usize>(body: &str, names: [&str; N], expected: impl Fn([Expr; N]) -> Expr) {
    // The last loop keeps the variables alive without changing them.
    let source = format!(
        "#define ANY __VERIFIER_nondet_uint()\n\
         int main(void) {{ {body} while (ANY) if (({}) == ANY) reach_error(); }}",
        names.join(" ^ ")
    );
    let budget = Budget::ample();
    let model = model_of(&lower(&source));
    let system = System::new(&model.program);
    let last = CutPoint::head(model.loops.heads().last().unwrap());

    let elements = system
        .cut_points()
        .into_iter()
        .map(|point| (point, affine_equalities(&system, point)))
        .collect();
    let mut oracle = Oracle::new(Effort::millis(PATIENCE_MILLIS), &budget);
    let mut facts = abstraction::invariants(&system, elements, &mut oracle).unwrap();
    let found = Expr::all(facts.remove(&last).unwrap());

    let live = system.variables(last);
    let variables = names.map(|name| system.expr(variable_named(&model.program, &live, name)));
    let differ = found.clone().equals(expected(variables)).not();

    let encoder = &mut oracle.encoder;
    let state = system.any_state(last, encoder);
    let query = [encoder.formula(&differ, &state)];
    let answer = Solver::default().check(&mut encoder.terms, &query, Theory::Bits, &budget);
    assert!(answer.is_unsat(), "{found:?}");
}

fn shifted(value: Expr, bits: i128) -> Expr {
    value.with(BinOp::Shl, bits)
}

#[test]
fn example_1_1_adds_one_byte_of_a_register_to_another() {
    let body = "unsigned eax = ANY, ebx = ANY, ecx = ANY;
        if (ebx != ecx) return 0;
        ebx = (ebx & 0xFFFF00FF) | ((ebx + 256 * (eax & 0xFF)) & 0xFF00);";
    assert_best(body, ["eax", "ebx", "ecx"], |[eax, ebx, ecx]| {
        shifted(ebx, 16).equals(shifted(ecx, 16).binary(BinOp::Add, shifted(eax, 24)))
    });
}

#[test]
fn example_1_2_pushes_and_pops() {
    let body = "unsigned stack[4] = {ANY, ANY, ANY, ANY}, top = ANY & 3;
        stack[top] = 42; unsigned eax = stack[top];";
    assert_best(body, ["eax"], |[eax]| eax.with(BinOp::Eq, 42));
}

#[test]
fn figure_1_keeps_two_pairs_equal() {
    let body = "unsigned a = ANY, b = ANY, x = ANY, y = ANY;
        if (a != b || x != 0 || y != 0) return 0;
        while (ANY) { a += 2; b = x == y ? b + 2 : ANY; x++; y = a == b ? y + 1 : ANY; }";
    assert_best(body, ["a", "b", "x", "y"], |[a, b, x, y]| {
        a.equals(b).and(x.equals(y))
    });
}

#[test]
fn figure_4_halves_an_even_number() {
    let body = "unsigned before = ANY; if (before & 1) return 0;
        unsigned after = ANY; if (after != before >> 1) return 0;";
    assert_best(body, ["before", "after"], |[before, after]| {
        before.equals(shifted(after, 1))
    });
}

#[test]
fn figure_4_increases_an_odd_number() {
    let body = "unsigned before = ANY, after = ANY;
        if (!(before & 1) || after != 3 * before + 1) return 0;";
    assert_best(body, ["before", "after"], |[before, after]| {
        let is_odd = before.clone().with(BinOp::And, 1).with(BinOp::Eq, 1);
        is_odd.and(after.equals(before.with(BinOp::Mul, 3).with(BinOp::Add, 1)))
    });
}
