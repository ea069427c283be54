//! Both translations and the algebra against the machine's own arithmetic.

use super::*;
use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::ir::machine::{self, BinOp, Ty, UnOp};

#[test]
fn both_translations_compute_what_the_machine_does() {
    use BinOp::*;
    let (mut random, budget) = (fastrand::Rng::with_seed(7), Budget::ample());
    let types = [
        Ty::U8,
        Ty::int(8, true),
        Ty::I32,
        Ty::U32,
        Ty::I64,
        Ty::U64,
        Ty::I128,
    ];
    let (mut terms, mut solver, mut by_integers) = (Terms::default(), Solver::default(), 0);
    for _ in 0..400 {
        let (ty, to) = (types[random.usize(..7)], types[random.usize(..7)]);
        let op = [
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
        ][random.usize(..15)];
        let [a, b] = [(); 2].map(|()| {
            ty.wrap(
                [
                    random.i128(..),
                    random.i128(-9..9),
                    ty.min(),
                    ty.max() as i128,
                    7,
                ][random.usize(..5)],
            )
        });
        let (value, fault) = machine::binary(op, ty, a, b);
        if fault.is_some_and(|fault| fault != machine::Fault::Overflow)
            || (op.tested_operation().is_some() && !ty.is_signed())
        {
            continue;
        }
        let (x, y) = (terms.symbol(ty), terms.constant(ty, b));
        let result = terms.binary(op, x, y);
        let result = terms.convert(to, result);
        let given = terms.with(Eq, x, a as i128);
        let expected = terms.with(
            Eq,
            result,
            machine::unary(UnOp::Convert, op.result(ty), to, value).0 as i128,
        );
        let (wrong, right) = (terms.and_not(given, expected), terms.and(given, expected));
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
    let (mut terms, mut solver, budget) = (Terms::default(), Solver::default(), Budget::ample());
    let [n, s] = [(); 2].map(|()| terms.symbol(Ty::I64));
    let is_square = |terms: &mut Terms, root: Term, square: Term| {
        let product = terms.binary(BinOp::Mul, root, root);
        terms.equal(product, square)
    };
    for (step, is_valid) in [(1, true), (3, false)] {
        let (next, twice) = (terms.with(BinOp::Add, n, 1), terms.with(BinOp::Mul, n, 2));
        let odd = terms.with(BinOp::Add, twice, step);
        let sum = terms.binary(BinOp::Add, s, odd);
        let (before, after) = (
            is_square(&mut terms, n, s),
            is_square(&mut terms, next, sum),
        );
        let broken = terms.and_not(before, after);
        assert_eq!(
            algebra::check(&mut solver, &mut terms, broken, &budget).is_unsat(),
            is_valid
        );
    }
}

#[test]
fn products_are_solved_over_the_integers() {
    let (x, y, budget) = (
        Polynomial::symbol(0),
        Polynomial::symbol(1),
        Budget::ample(),
    );
    let ranges = [0, 1]
        .map(|sym| (sym, Interval::new(2, 5000)))
        .into_iter()
        .collect();
    let factors = solve_atoms(
        &[Atom::zero(&(&x * &y).plus(-1009 * 2003))],
        &ranges,
        &budget,
    )
    .solution()
    .unwrap();
    assert_eq!(&factors[&0] * &factors[&1], Int::from(1009 * 2003));
    assert!(solve_atoms(&[Atom::zero(&(&x * &y).plus(-4001))], &ranges, &budget).is_unsat());
}

#[test]
fn a_weakened_formula_follows_from_the_original() {
    let (mut random, mut terms, mut informative) =
        (fastrand::Rng::with_seed(11), Terms::default(), 0);
    let [x, y] = [(); 2].map(|()| terms.symbol(Ty::U8));
    let sum = terms.binary(BinOp::Add, x, y);
    for _ in 0..300 {
        let mut atom = |_| {
            terms.with(
                [BinOp::Lt, BinOp::Eq][random.usize(..2)],
                [x, x, y, sum][random.usize(..4)],
                random.i128(0..6),
            )
        };
        let mut parts: Vec<Term> = (0..6).map(&mut atom).collect();
        while let [.., a, b] = parts[..] {
            let joined = terms.binary(
                [BinOp::And, BinOp::Or, BinOp::Xor][random.usize(..5) / 2],
                a,
                b,
            );
            parts.truncate(parts.len() - 2);
            parts.insert(
                0,
                if random.bool() {
                    terms.not(joined)
                } else {
                    joined
                },
            );
        }
        let weaker = terms.weakened_to(parts[0], x);
        assert!(!terms.cone(&[weaker]).contains(&y));
        informative += usize::from(weaker != Term::TRUE);
        for pair in 0..64 {
            let mut values = Assignment::default();
            [(x, pair % 8), (y, pair / 8)]
                .into_iter()
                .for_each(|(symbol, value)| values.set(symbol, value));
            assert!(!values.holds(&terms, parts[0]) || values.holds(&terms, weaker));
        }
    }
    assert!(informative > 50);
}

#[test]
fn a_hopeless_query_is_interrupted_and_the_next_one_answered() {
    let (mut terms, mut solver, budget) = (Terms::default(), Solver::default(), Budget::ample());
    let factors = [(); 2].map(|()| terms.bounded_symbol(Ty::I128, &Interval::new(2, 1i128 << 62)));
    let product = terms.binary(BinOp::Mul, factors[0], factors[1]);
    let factorises_a_prime = terms.with(BinOp::Eq, product, (1 << 107) - 1);
    let moment = budget.limited(crate::budget::Effort::millis(100));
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
