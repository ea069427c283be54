//! Both translations and the algebra against the machine's own arithmetic.

use super::*;
use crate::budget::{Budget, Effort};
use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};
use fastrand::Rng;

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Any number, a small one, or an end of the type.
fn random_operand(random: &mut Rng, ty: Ty) -> Bits {
    let choices = [
        random.i128(..),
        random.i128(-9..9),
        ty.min(),
        ty.max() as i128,
        7,
    ];
    ty.wrap(pick(random, &choices))
}

/// Six comparisons of the operands with small numbers, under random connectives.
fn random_formula(random: &mut Rng, terms: &mut Terms, operands: &[Term]) -> Term {
    let mut parts = Vec::new();
    for _ in 0..6 {
        let op = pick(random, &[BinOp::Lt, BinOp::Eq]);
        let operand = pick(random, operands);
        parts.push(terms.with(op, operand, random.i128(0..6)));
    }

    let connectives = [BinOp::And, BinOp::And, BinOp::Or, BinOp::Or, BinOp::Xor];
    while let [.., a, b] = parts[..] {
        let mut joined = terms.binary(pick(random, &connectives), a, b);
        if random.bool() {
            joined = terms.not(joined);
        }
        parts.truncate(parts.len() - 2);
        parts.insert(0, joined);
    }
    parts[0]
}

#[test]
fn both_translations_compute_what_the_machine_does() {
    use BinOp::*;
    let types = [
        Ty::U8,
        Ty::int(8, true),
        Ty::I32,
        Ty::U32,
        Ty::I64,
        Ty::U64,
        Ty::I128,
    ];
    let operations = [
        Add,
        Sub,
        Mul,
        Div,
        Rem,
        Shl,
        Shr,
        And,
        Or,
        Xor,
        Eq,
        Lt,
        Le,
        AddOverflows,
        MulOverflows,
    ];

    let mut random = Rng::with_seed(7);
    let budget = Budget::ample();
    let mut terms = Terms::default();
    let mut solver = Solver::default();
    let mut by_integers = 0;

    for _ in 0..400 {
        let ty = pick(&mut random, &types);
        let to = pick(&mut random, &types);
        let op = pick(&mut random, &operations);
        let a = random_operand(&mut random, ty);
        let b = random_operand(&mut random, ty);

        let (value, fault) = machine::binary(op, ty, a, b);
        if fault.is_some_and(|fault| fault != machine::Fault::Overflow)
            || (op.tested_operation().is_some() && !ty.is_signed())
        {
            continue;
        }

        let x = terms.symbol(ty);
        let y = terms.constant(ty, b);
        let result = terms.binary(op, x, y);
        let result = terms.convert(to, result);
        let given = terms.with(Eq, x, a as i128);
        let converted = machine::unary(UnOp::Convert, op.result(ty), to, value).0;
        let expected = terms.with(Eq, result, converted as i128);
        let wrong = terms.and_not(given, expected);
        let right = terms.and(given, expected);

        assert!(
            solver.check_bits(&terms, wrong, &budget).is_unsat(),
            "{op:?} {ty} {a} {b}"
        );
        assert!(
            !solver.check_integers(&terms, right, &budget).is_unsat(),
            "{op:?} {ty} {a} {b}"
        );
        by_integers += usize::from(solver.check_integers(&terms, wrong, &budget).is_unsat());
    }
    assert!(by_integers > 200);
}

#[test]
fn the_algebra_proves_an_identity_and_no_near_miss() {
    let mut terms = Terms::default();
    let mut solver = Solver::default();
    let budget = Budget::ample();

    let [n, s] = [(); 2].map(|()| terms.symbol(Ty::I64));
    let is_square = |terms: &mut Terms, root: Term, square: Term| {
        let product = terms.binary(BinOp::Mul, root, root);
        terms.equal(product, square)
    };

    for (step, is_valid) in [(1, true), (3, false)] {
        let next = terms.with(BinOp::Add, n, 1);
        let twice = terms.with(BinOp::Mul, n, 2);
        let odd = terms.with(BinOp::Add, twice, step);
        let sum = terms.binary(BinOp::Add, s, odd);
        let before = is_square(&mut terms, n, s);
        let after = is_square(&mut terms, next, sum);
        let broken = terms.and_not(before, after);

        let answer = solver.check_with_algebra(&mut terms, broken, &budget);
        assert_eq!(answer.is_unsat(), is_valid);
    }
}

#[test]
fn products_are_solved_over_the_integers() {
    let x = Polynomial::symbol(0);
    let y = Polynomial::symbol(1);
    let budget = Budget::ample();
    let ranges = [0, 1]
        .map(|sym| (sym, Interval::new(2, 5000)))
        .into_iter()
        .collect();
    let factorise = |number: i32| {
        let is_product = Atom::zero(&(&x * &y).plus(-number));
        solve_atoms(&[is_product], &ranges, &budget)
    };

    let factors = factorise(1009 * 2003).solution().unwrap();
    assert_eq!(&factors[&0] * &factors[&1], Int::from(1009 * 2003));
    assert!(factorise(4001).is_unsat());
}

#[test]
fn a_weakened_formula_follows_from_the_original() {
    let mut random = Rng::with_seed(11);
    let mut terms = Terms::default();
    let [x, y] = [(); 2].map(|()| terms.symbol(Ty::U8));
    let sum = terms.binary(BinOp::Add, x, y);

    let mut informative = 0;
    for _ in 0..300 {
        let formula = random_formula(&mut random, &mut terms, &[x, x, y, sum]);
        let weaker = terms.weakened_to(formula, x);
        assert!(!terms.cone(&[weaker]).contains(&y));
        informative += usize::from(weaker != Term::TRUE);

        for pair in 0..64 {
            let mut values = Assignment::default();
            values.set(x, pair % 8);
            values.set(y, pair / 8);
            assert!(!values.holds(&terms, formula) || values.holds(&terms, weaker));
        }
    }
    assert!(informative > 50);
}

#[test]
fn a_hopeless_query_is_interrupted_and_the_next_one_answered() {
    let mut terms = Terms::default();
    let mut solver = Solver::default();
    let budget = Budget::ample();

    let factors = [(); 2].map(|()| terms.bounded_symbol(Ty::I128, &Interval::new(2, 1i128 << 62)));
    let product = terms.binary(BinOp::Mul, factors[0], factors[1]);
    let factorises_a_prime = terms.with(BinOp::Eq, product, (1 << 107) - 1);
    let moment = budget.limited(Effort::millis(100));
    assert!(matches!(
        solver.check_bits(&terms, factorises_a_prime, &moment),
        Answer::Unknown
    ));

    let easy = terms.with(BinOp::Eq, factors[0], 5);
    assert!(
        solver
            .check_bits(&terms, easy, &budget)
            .solution()
            .is_some()
    );
}
