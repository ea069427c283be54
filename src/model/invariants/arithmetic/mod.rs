//! Machine arithmetic as integer arithmetic: an expression becomes a polynomial in each of a few
//! cases.
//!
//! Wrapping is put off until a value is observed. The cases are disjoint.

mod case;
mod operations;

pub(crate) use case::{Case, Number};

use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty, UnOp};
use case::{any_of, assuming, limited, with_truth};
use operations::{Operation, wrap};

/// The cases of an expression's exact value.
pub(crate) fn value<C: Case>(case: C, expr: &Expr) -> Vec<(C, Polynomial)> {
    let mut cases = Vec::new();
    for (case, number) in number(case, expr) {
        cases.extend(wrap(case, number, expr.ty()));
    }
    limited(cases)
}

fn exact_number<C: Case>(case: C, expr: &Expr) -> Vec<(C, Number)> {
    value(case, expr)
        .into_iter()
        .map(|(case, value)| (case, Number::exactly(value)))
        .collect()
}

/// The cases of two operands, evaluated from left to right.
fn operands<C: Case, T: Clone>(
    case: C,
    pair: &(Expr, Expr),
    evaluate: fn(C, &Expr) -> Vec<(C, T)>,
) -> Vec<(C, (T, T))> {
    let mut cases = Vec::new();
    for (case, a) in evaluate(case, &pair.0) {
        for (case, b) in evaluate(case, &pair.1) {
            cases.push((case, (a.clone(), b)));
        }
    }
    limited(cases)
}

/// The cases of an expression's value, which may still have to be wrapped.
pub(crate) fn number<C: Case>(mut case: C, expr: &Expr) -> Vec<(C, Number)> {
    let ty = expr.ty();
    if ty.is_float() || expr.children().any(|child| child.ty().is_float()) {
        return vec![any_of(case, Interval::ALL, ty)];
    }

    match expr {
        Expr::Const(_, bits) => {
            let value = if ty.is_signed() {
                Polynomial::constant(ty.number(*bits))
            } else {
                Polynomial::constant(*bits)
            };
            vec![(case, Number::exactly(value))]
        }
        Expr::Var(_, var) => {
            let number = case.variable(*var, ty);
            vec![(case, number)]
        }
        Expr::Unary(_, UnOp::Convert, operand) => conversion(case, operand, ty),
        _ if ty == Ty::BOOL => truth_value(case, expr),
        Expr::Unary(_, UnOp::Not, operand) => complement(case, operand, ty),
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), pair) => {
            ring_operation(case, *op, pair, ty)
        }
        Expr::Binary(_, op, pair) => other_operation(case, *op, pair, ty),
        _ => vec![any_of(case, Interval::ALL, ty)],
    }
}

fn conversion<C: Case>(case: C, operand: &Expr, to: Ty) -> Vec<(C, Number)> {
    // A wider type shows bits that the operand's wrapping decides.
    let from = operand.ty();
    let mut cases = if to.bits() > from.bits() {
        exact_number(case, operand)
    } else {
        number(case, operand)
    };

    for (case, number) in &mut cases {
        if number.exact {
            let range = case.range(&number.value).meet(&from.range());
            number.exact = to.range().includes(&range);
        }
    }
    cases
}

fn truth_value<C: Case>(case: C, expr: &Expr) -> Vec<(C, Number)> {
    let mut cases = Vec::new();
    for truth in [true, false] {
        for case in condition(case.clone(), expr, truth) {
            let value = Polynomial::constant(i32::from(truth));
            cases.push((case, Number::exactly(value)));
        }
    }
    cases
}

fn complement<C: Case>(case: C, operand: &Expr, ty: Ty) -> Vec<(C, Number)> {
    let ones = Int::from(ty.min()) + Int::from(ty.max());
    let mut cases = number(case, operand);
    for (_, number) in &mut cases {
        number.value = (-&number.value).plus(ones.clone());
    }
    cases
}

/// These commute with wrapping, so their operands need to be exact only to rule out an overflow.
fn ring_operation<C: Case>(case: C, op: BinOp, pair: &(Expr, Expr), ty: Ty) -> Vec<(C, Number)> {
    let is_checked = ty.is_signed() && case.is_strict();
    let evaluate = if is_checked { exact_number } else { number };

    let mut cases = Vec::new();
    for (case, (a, b)) in operands(case, pair, evaluate) {
        let operation = Operation {
            op,
            a: a.value,
            b: b.value,
            ty,
        };
        cases.extend(operation.ring(case, is_checked));
    }
    cases
}

fn other_operation<C: Case>(case: C, op: BinOp, pair: &(Expr, Expr), ty: Ty) -> Vec<(C, Number)> {
    let mut cases = Vec::new();
    for (case, (a, b)) in operands(case, pair, value) {
        cases.extend(Operation { op, a, b, ty }.non_ring(case));
    }
    limited(cases)
}

/// The cases in which a condition has the wanted truth value.
pub(crate) fn condition<C: Case>(case: C, expr: &Expr, wanted: bool) -> Vec<C> {
    match expr {
        Expr::Unary(_, UnOp::Not, operand) => condition(case, operand, !wanted),
        Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair) => connective(case, *op, pair, wanted),
        Expr::Binary(_, op, pair) if op.is_comparison() && !pair.0.ty().is_float() => {
            comparison(case, *op, pair, wanted)
        }
        Expr::Binary(_, test, pair) if let Some(op) = test.tested_operation() => {
            overflow_test(case, op, pair, wanted)
        }
        Expr::Binary(_, BinOp::Xor, pair) => {
            let are_equal = pair.0.clone().equals(pair.1.clone());
            condition(case, &are_equal, !wanted)
        }
        Expr::Binary(..) => {
            let (case, bit) = any_of(case, Interval::ALL, Ty::BOOL);
            with_truth(case, is_set(&bit.value), wanted)
        }
        _ => value(case, expr)
            .into_iter()
            .flat_map(|(case, bit)| with_truth(case, is_set(&bit), wanted))
            .collect(),
    }
}

fn is_set(bit: &Polynomial) -> Atom {
    Atom::nonnegative(&bit.plus(-1))
}

/// A conjunction or a disjunction. Both its operands are evaluated.
fn connective<C: Case>(case: C, op: BinOp, pair: &(Expr, Expr), wanted: bool) -> Vec<C> {
    let (first, second) = pair;
    let with_second = |cases: Vec<C>, truth: bool| -> Vec<C> {
        cases
            .into_iter()
            .flat_map(|case| condition(case, second, truth))
            .collect()
    };

    // The first operand alone may settle the result, but the second must still be defined.
    let settling = op == BinOp::Or;
    let mut cases = Vec::new();
    if wanted == settling {
        let settled = condition(case.clone(), first, settling);
        if second.may_fault() {
            cases.extend(with_second(settled.clone(), true));
            cases.extend(with_second(settled, false));
        } else {
            cases = settled;
        }
    }

    let unsettled = condition(case, first, !settling);
    cases.extend(with_second(unsettled, wanted));
    cases
}

fn comparison<C: Case>(case: C, op: BinOp, pair: &(Expr, Expr), wanted: bool) -> Vec<C> {
    let ty = pair.0.ty();
    let mut cases = Vec::new();
    let mut wrapped = Vec::new();
    for (case, (a, b)) in operands(case, pair, number) {
        // Numbers that wrap alike are equal, in whichever quadrants they lie.
        if op == BinOp::Eq && wraps_to_zero(&(&a.value - &b.value), ty) {
            cases.extend(wanted.then_some(case));
            continue;
        }
        for (case, a) in wrap(case, a, ty) {
            let both = wrap(case, b.clone(), ty).into_iter();
            wrapped.extend(both.map(|(case, b)| (case, (a.clone(), b))));
        }
    }

    for (case, (a, b)) in limited(wrapped) {
        let atom = if op == BinOp::Eq {
            Atom::zero(&(&a - &b))
        } else {
            let gap = i32::from(op == BinOp::Lt);
            Atom::at_most(&a.plus(gap), &b)
        };
        cases.extend(with_truth(case, atom, wanted));
    }
    cases
}

fn wraps_to_zero(value: &Polynomial, ty: Ty) -> bool {
    let size = Int::power_of_two(ty.bits());
    let mut coefficients = value.terms().iter().map(|(_, coefficient)| coefficient);
    *value.denominator() == Int::ONE && coefficients.all(|coefficient| size.divides(coefficient))
}

/// The cases in which the ring operation `op` overflows, or those in which it does not.
fn overflow_test<C: Case>(case: C, op: BinOp, pair: &(Expr, Expr), overflows: bool) -> Vec<C> {
    let ty = pair.0.ty();
    let mut cases = Vec::new();
    for (case, (a, b)) in operands(case, pair, value) {
        let operation = Operation { op, a, b, ty };
        let Some((case, result)) = operation.ring(case, false) else {
            continue;
        };

        let inside = Atom::within(&result.value, &ty.range());
        if overflows {
            for side in inside {
                cases.extend(with_truth(case.clone(), side, false));
            }
        } else {
            cases.extend(assuming(case, &inside));
        }
    }
    cases
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::VarId;

    /// The case in which every variable has one given value.
    #[derive(Clone)]
    struct Concrete(i128);

    impl Case for Concrete {
        const QUADRANTS: i32 = 1;

        fn is_strict(&self) -> bool {
            false
        }

        fn variable(&mut self, _: VarId, _: Ty) -> Number {
            Number::exactly(Polynomial::constant(self.0))
        }

        fn range(&self, value: &Polynomial) -> Interval {
            value.range(&|_| Interval::ALL)
        }

        fn assume(&mut self, atoms: &[Atom]) -> bool {
            atoms.iter().all(|atom| atom.truth() == Some(true))
        }

        fn auxiliary(&mut self) -> Polynomial {
            Polynomial::symbol(0)
        }

        fn unknown(&mut self, _: Interval) -> Polynomial {
            Polynomial::symbol(0)
        }

        fn can_multiply(&self, _: &Polynomial, _: &Polynomial) -> bool {
            true
        }

        fn give_up(&self) {}
    }

    #[test]
    fn operations_with_a_constant_give_the_value_of_the_machine() {
        use BinOp::*;
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..3000 {
            let ty = [Ty::U8, Ty::I32, Ty::U32, Ty::I64, Ty::U64][random.usize(..5)];
            let op = [And, Or, Xor, Shl, Shr, Div, Rem, Add, Mul][random.usize(..9)];
            let constant = match op {
                And | Or | Xor => {
                    (0..random.u8(..=3)).fold(0, |mask, _| mask ^ -1 << random.u32(..ty.bits()))
                }
                _ => random.i128(1..8),
            };
            let expr = Expr::Var(ty, VarId(0)).with(op, constant);
            let bits = ty.wrap(random.i128(..) >> random.u32(60..128));
            let values: Vec<_> = value(Concrete(ty.number(bits)), &expr)
                .into_iter()
                .map(|case| case.1)
                .collect();
            assert_eq!(
                values,
                [Polynomial::constant(ty.number(expr.evaluate(&|_| bits).0))],
                "{expr:?} on {bits}"
            );
        }
    }
}
