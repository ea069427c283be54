//! The circuits against the machine's own arithmetic. On constants, a circuit folds to its value.

use super::*;
use crate::ir::machine::UnOp;
use fastrand::Rng;

const INTEGERS: [Ty; 6] = [Ty::BOOL, Ty::U8, Ty::I32, Ty::U32, Ty::I64, Ty::I128];
const FLOATS: [Ty; 2] = [Ty::F32, Ty::F64];

/// Long runs of equal bits make ties, carries, subnormal numbers and the ends of types likely.
fn operand(random: &mut Rng, ty: Ty) -> Bits {
    let mut bits = if random.bool() { random.u128(..) } else { 0 };
    for _ in 0..random.u8(..5) {
        let run = Bits::MAX << random.u32(..ty.bits());
        bits = [bits ^ run, bits & run, bits & !run][random.usize(..3)];
    }
    if ty.is_float() && random.u8(..4) == 0 {
        bits = ty.float_bits(random.i32(-40..40) as f64 / 8.0);
    }
    bits & ty.mask()
}

fn word(bits: Bits, ty: Ty) -> Word {
    constant(bits, ty.bits() as usize)
}

fn agrees(computed: &[Literal], expected: Bits, ty: Ty) -> bool {
    if ty.is_float() && ty.float(expected).is_nan() {
        let quiet = word(ty.float_bits(f64::NAN), ty);
        return quiet
            .iter()
            .zip(computed)
            .all(|(&wanted, &own)| wanted == Literal::FALSE || own == wanted);
    }
    computed == word(expected, ty)
}

#[test]
fn binary_operators_give_the_value_of_the_machine() {
    use BinOp::*;
    let of_floats = [Add, Sub, Mul, Div, Eq, Lt, Le];
    let of_integers = [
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
        SubOverflows,
        MulOverflows,
    ];

    let mut random = Rng::with_seed(1);
    for _ in 0..40_000 {
        let (ty, op) = match random.bool() {
            true => (
                random.choice(FLOATS).unwrap(),
                random.choice(of_floats).unwrap(),
            ),
            false => (
                random.choice(INTEGERS).unwrap(),
                random.choice(of_integers).unwrap(),
            ),
        };
        let a = operand(&mut random, ty);
        let b = match (op, random.u8(..4)) {
            (Shl | Shr, _) => random.u32(..ty.bits()).into(),
            (_, 0) => a ^ operand(&mut random, ty) >> random.u32(..ty.bits()),
            _ => operand(&mut random, ty),
        };

        let (expected, fault) = machine::binary(op, ty, a, b);
        if fault == Some(machine::Fault::DivisionByZero)
            || (op.tested_operation().is_some() && !ty.is_signed())
        {
            continue;
        }
        let computed = Gates::default()
            .binary(op, ty, &word(a, ty), &word(b, ty))
            .unwrap();
        assert!(
            agrees(&computed, expected, op.result(ty)),
            "{op:?} {ty} {a:x} {b:x}"
        );
    }
}

#[test]
fn conversions_give_the_value_of_the_machine() {
    let types = [&INTEGERS[..], &FLOATS, &FLOATS].concat();
    let mut random = Rng::with_seed(2);
    for _ in 0..40_000 {
        let [from, to] = [(); 2].map(|()| *random.choice(&types).unwrap());
        let a = operand(&mut random, from);

        if let (expected, None) = machine::unary(UnOp::Convert, from, to, a) {
            let computed = Gates::default()
                .unary(UnOp::Convert, from, to, &word(a, from))
                .unwrap();
            assert!(agrees(&computed, expected, to), "{from} {to} {a:x}");
        }
    }
}

#[test]
fn the_clauses_of_random_gates_allow_only_their_values() {
    let mut random = Rng::with_seed(3);
    for _ in 0..200 {
        let mut circuit = Circuit::default();
        let inputs: Vec<Literal> = (0..3)
            .map(|_| circuit.switch().if_so(random.bool()))
            .collect();

        // Each literal with its value if all the inputs hold.
        let mut known: Vec<(Literal, bool)> = inputs
            .iter()
            .chain([&Literal::TRUE])
            .map(|&own| (own, true))
            .collect();
        for _ in 0..12 {
            let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| {
                let (literal, truth) = *random.choice(&known).unwrap();
                let is_kept = random.bool();
                (literal.if_so(is_kept), truth == is_kept)
            });
            known.push(match random.u8(..3) {
                0 => (circuit.gates.and(a, b), x && y),
                1 => (circuit.gates.xor(a, b), x != y),
                _ => (circuit.gates.choice(a, b, c), if x { y } else { z }),
            });
        }

        for (literal, truth) in known {
            for guess in [true, false] {
                let question = [&inputs[..], &[literal.if_so(guess)]].concat();
                assert_eq!(
                    circuit.solve(&question, &Budget::ample()).is_unsat(),
                    guess != truth
                );
            }
        }
    }
}

#[test]
fn equal_operands_give_equal_quotients_without_a_circuit() {
    let mut terms = Terms::default();
    let [x, y, z] = [(); 3].map(|()| terms.symbol(Ty::U64));
    let [first, second] = [x, y].map(|dividend| terms.binary(BinOp::Div, dividend, z));
    let same_operands = terms.equal(x, y);
    let same_results = terms.equal(first, second);
    let broken = terms.and_not(same_operands, same_results);

    let budget = Budget::ample();
    let mut circuit = Circuit::default();
    let question = circuit.literal(&terms, broken, &budget).unwrap();
    assert!(circuit.solve(&[question], &budget).is_unsat());
    assert!(circuit.deferred.iter().all(|own| own.stage == Stage::Free));
}
