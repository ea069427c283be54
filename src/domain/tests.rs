//! Every operator against enumerated sets of integer points, on seeded random operands.

use super::*;
use crate::ir::machine::Ty;
use crate::ir::machine::wrap::{quadrants, unwrapped};
use fastrand::Rng;
use std::collections::BTreeSet;

const LIMIT: i32 = 4;
type Point = [i32; 3];
type Points = BTreeSet<Point>;

fn types() -> Ranges {
    (0..3)
        .map(|sym| (sym, Interval::new(-LIMIT, LIMIT)))
        .collect()
}

fn grid() -> impl Iterator<Item = Point> {
    (-LIMIT..=LIMIT)
        .flat_map(|x| (-LIMIT..=LIMIT).flat_map(move |y| (-LIMIT..=LIMIT).map(move |z| [x, y, z])))
}

fn at(point: Point) -> impl Fn(Sym) -> Int {
    move |sym| point[sym as usize].into()
}

fn satisfying(atoms: &[Atom]) -> Points {
    grid()
        .filter(|&point| atoms.iter().all(|atom| atom.holds(&at(point))))
        .collect()
}

fn points<'a>(shapes: impl IntoIterator<Item = &'a ZPolyhedron>) -> Points {
    shapes
        .into_iter()
        .flat_map(|shape| satisfying(&shape.atoms()))
        .collect()
}

fn linear(random: &mut Rng) -> Polynomial {
    let constant = Polynomial::constant(random.i32(-5..=5));
    (0..3).fold(constant, |sum, sym| {
        sum + Polynomial::symbol(sym)
            .scale(&[0, 0, 0, 1, -1, 1, -1, 2, -3][random.usize(..9)].into())
    })
}

fn relation(random: &mut Rng) -> Relation {
    match random.u8(..9) {
        0 => Relation::Zero,
        1 => Relation::MultipleOf(random.i32(2..5).into()),
        _ => Relation::NonNegative,
    }
}

fn atoms(random: &mut Rng) -> Vec<Atom> {
    (0..random.usize(1..5))
        .map(|_| Atom::new(relation(random), &linear(random)))
        .collect()
}

fn shape(random: &mut Rng) -> ZPolyhedron {
    loop {
        if let Some(shape) = ZPolyhedron::of(&atoms(random), &types()).unwrap() {
            return shape;
        }
    }
}

fn shapes(random: &mut Rng) -> Vec<ZPolyhedron> {
    (0..random.usize(1..4)).map(|_| shape(random)).collect()
}

fn repeat(times: u64, test: impl Fn(&mut Rng)) {
    (0..times).for_each(|seed| test(&mut Rng::with_seed(seed)));
}

fn interval(random: &mut Rng) -> Interval {
    let low = random.i32(-5..=5);
    let high = random.i32(low..=5);
    Interval {
        low: (random.u8(..5) > 0).then(|| low.into()),
        high: (random.u8(..5) > 0).then(|| high.into()),
    }
}

fn members(interval: &Interval) -> Vec<Int> {
    (-9..=9)
        .map(Int::from)
        .filter(|value| interval.contains(value))
        .collect()
}

#[test]
fn numbers_agree_with_wide_machine_integers() {
    repeat(3000, |random| {
        let [a, b] = [(); 2].map(|()| {
            i128::from(random.i64(..) >> random.u32(..64)) + i128::from(random.i8(-1..=1))
        });
        let (x, y) = (Int::from(a), Int::from(b));
        assert_eq!(
            [&x + &y, &x - &y, &x * &y],
            [a + b, a - b, a * b].map(Int::from)
        );
        assert_eq!(x.cmp(&y), a.cmp(&b));
        assert_eq!(
            (&x * &y * &y).low_bits(),
            a.wrapping_mul(b).wrapping_mul(b) as u128
        );
        if b > 0 {
            assert_eq!(
                [x.div_floor(&y), x.modulo(&y)],
                [a.div_euclid(b), a.rem_euclid(b)].map(Int::from)
            );
            assert_eq!((&x * &x.inverse(&y)).modulo(&y), x.gcd(&y).modulo(&y));
        }
    });
}

#[test]
fn interval_operations_hold_every_result() {
    repeat(400, |random| {
        let (a, b, factor) = (
            interval(random),
            interval(random),
            Int::from([-3, -1, 2][random.usize(..3)]),
        );
        for x in members(&a) {
            assert!(
                a.join(&b).contains(&x) && a.widen(&b).contains(&x) && b.widen(&a).contains(&x)
            );
            assert_eq!(a.meet(&b).contains(&x), b.contains(&x));
            assert_eq!(b.unscale(&factor).contains(&x), b.contains(&(&x * &factor)));
            assert!(a.pow(2).contains(&x.pow(2)) && a.pow(3).contains(&x.pow(3)));
            for y in members(&b) {
                assert!(
                    a.add(&b).contains(&(&x + &y))
                        && a.sub(&b).contains(&(&x - &y))
                        && a.mul(&b).contains(&(&x * &y))
                );
            }
        }
    });
}

#[test]
fn congruence_operations_hold_every_result() {
    repeat(400, |random| {
        let [a, b] =
            [(); 2].map(|()| Congruence::new(random.i32(0..7).into(), &random.i32(-6..7).into()));
        let range = interval(random);
        for x in (-30..30).filter(|&x| a.contains(x)) {
            assert!(
                a.join(&b).contains(x)
                    && b.join(&a).contains(x)
                    && a.scale(&Int::from(-3)).contains(-3 * x)
            );
            assert_eq!(
                a.meet(&b).is_some_and(|both| both.contains(x)),
                b.contains(x)
            );
            assert_eq!(
                a.tighten(&range).contains(&x.into()),
                range.contains(&x.into())
            );
            assert!(
                (-9..9)
                    .filter(|&y| b.contains(y))
                    .all(|y| a.add(&b).contains(x + y))
            );
        }
    });
}

#[test]
fn normalising_and_negating_an_atom_keep_its_points() {
    repeat(300, |random| {
        let (form, relation) = (
            linear(random)
                .scale(&random.i32(1..3).into())
                .plus(random.i32(0..2)),
            relation(random),
        );
        let atom = Atom::new(relation.clone(), &form);
        for point in grid() {
            let value = form.evaluate(&at(point));
            let expected = match &relation {
                Relation::Zero => value.is_zero(),
                Relation::NonNegative => !value.is_negative(),
                Relation::MultipleOf(modulus) => modulus.divides(&value),
            };
            assert_eq!(atom.holds(&at(point)), expected);
            assert_eq!(
                atom.negations()
                    .unwrap()
                    .iter()
                    .filter(|other| other.holds(&at(point)))
                    .count(),
                usize::from(!expected)
            );
        }
    });
}

#[test]
fn closed_sums_equal_repeated_addition() {
    repeat(50, |random| {
        let summand = linear(random) * linear(random) * linear(random);
        let expected = (0..7).fold(Int::ZERO, |sum, turn| {
            sum + summand.evaluate(&at([turn, 2, -3]))
        });
        assert_eq!(summand.sum_below(0).evaluate(&at([7, 2, -3])), expected);
    });
}

#[test]
fn propagation_keeps_every_solution() {
    repeat(300, |random| {
        let all = [
            atoms(random),
            vec![Atom::new(
                relation(random),
                &(linear(random) * linear(random) + linear(random)),
            )],
        ]
        .concat();
        let mut ranges = types();
        let possible = ranges.propagate(&all);
        for point in satisfying(&all) {
            assert!(possible && (0..3).all(|sym| ranges.get(sym).contains(&at(point)(sym))));
        }
    });
}

#[test]
fn elimination_gains_no_point_and_is_exact_for_all() {
    repeat(300, |random| {
        let (given, range) = (atoms(random), Interval::new(-1, random.i32(-1..3)));
        let holds = |[_, y, z]: Point, x: i32| given.iter().all(|atom| atom.holds(&at([x, y, z])));
        let shadow = satisfying(&eliminate_exists(&given, 0).unwrap());
        assert!(
            shadow
                .iter()
                .filter(|point| point[0] == 0)
                .all(|&point| (-80..=80).any(|x| holds(point, x)))
        );
        if let Some(always) = eliminate_for_all(&given, 0, &range) {
            assert_eq!(
                satisfying(&always),
                grid()
                    .filter(|&p| (-1..3).all(|x| !range.contains(&x.into()) || holds(p, x)))
                    .collect()
            );
        }
    });
}

#[test]
fn wrapping_is_a_translation_in_exactly_one_quadrant() {
    for (ty, value) in [Ty::U8, Ty::int(8, true)]
        .into_iter()
        .flat_map(|ty| (-700..700).map(move |value| (ty, value)))
    {
        let inside = |quadrant: &i32| {
            unwrapped(
                &Polynomial::constant(value),
                &Polynomial::constant(*quadrant),
                ty,
            )
            .1
            .iter()
            .all(|a| *a == Atom::TRUE)
        };
        let [quadrant] = (-4..4).filter(inside).collect::<Vec<_>>()[..] else {
            panic!("{value} as {ty}")
        };
        assert_eq!(
            quadrants(&Interval::new(value, value), ty),
            Interval::new(quadrant, quadrant)
        );
        let wrapped = unwrapped(
            &Polynomial::constant(value),
            &Polynomial::constant(quadrant),
            ty,
        )
        .0;
        assert_eq!(wrapped, Polynomial::constant(ty.number(ty.wrap(value))));
    }
}

#[test]
fn intersection_and_substitution_are_exact() {
    repeat(400, |random| {
        let (first, second, value) = (atoms(random), atoms(random), linear(random));
        let Some(shape) = ZPolyhedron::of(&first, &types()).unwrap() else {
            return assert!(satisfying(&first).is_empty());
        };
        assert_eq!(points([&shape]), satisfying(&first));
        assert_eq!(
            points(&shape.assume(&second, &types()).unwrap()),
            satisfying(&[first, second].concat())
        );
        let moved: Vec<Atom> = shape
            .atoms()
            .iter()
            .map(|atom| atom.replace(0, &value))
            .collect();
        let (rest, concerned) = shape.split_off(0);
        let concerned: Vec<Atom> = concerned
            .iter()
            .map(|atom| atom.replace(0, &value))
            .collect();
        assert_eq!(
            points(&rest.assume(&concerned, &types()).unwrap()),
            satisfying(&moved)
        );
    });
}

#[test]
fn queries_agree_with_every_point() {
    repeat(400, |random| {
        let (shape, other, form) = (shape(random), shape(random), linear(random));
        let (atom, own) = (Atom::new(relation(random), &form), points([&shape]));
        let (range, class, decided) = (
            shape.range(&form, &types()),
            shape.class(&form),
            shape.decides(&atom, &types()),
        );
        for &point in &own {
            let value = form.evaluate(&at(point));
            assert!(range.contains(&value) && class.contains(value.to_i128().unwrap()));
            assert!(decided.is_none_or(|truth| truth == atom.holds(&at(point))));
        }
        assert!(shape.includes(&shape, &types()));
        assert!(!other.includes(&shape, &types()) || own.is_subset(&points([&other])));
    });
}

#[test]
fn assignment_and_projection_hold_every_image() {
    repeat(400, |random| {
        let (shape, value) = (shape(random), linear(random));
        let (assigned, projected) = (
            points(&shape.assign(0, &value, 9, &types())),
            points(&shape.project(|sym| sym != 0, &types())),
        );
        for point @ [_, y, z] in points([&shape]) {
            let x = value.evaluate(&at(point)).to_i128().unwrap() as i32;
            assert!(x.abs() > LIMIT || assigned.contains(&[x, y, z]));
            assert!(projected.contains(&[-LIMIT, y, z]) && projected.contains(&[1, y, z]));
        }
    });
}

#[test]
fn upper_operators_lose_no_point() {
    repeat(200, |random| {
        let (a, b, thresholds) = (shapes(random), shapes(random), atoms(random));
        let both = points([&a[0], &b[0]]);
        assert!(both.is_subset(&points([&a[0].join(&b[0], &types())])));
        assert!(both.is_subset(&points([&a[0].widen(&b[0], &thresholds, &types())])));
        let (left, right) = (
            Over::new(a.clone(), 2, &types()),
            Over::new(b.clone(), 1, &types()),
        );
        assert!(left.disjuncts().len() <= 2 && points(&a).is_subset(&points(left.disjuncts())));
        assert!(
            points(a.iter().chain(&b)).is_subset(&points(
                left.widen(&right, random.bool(), &thresholds, &types())
                    .disjuncts()
            ))
        );
        assert!(
            !left.includes(&right, &types())
                || points(right.disjuncts()).is_subset(&points(left.disjuncts()))
        );
    });
}

#[test]
fn lower_operators_gain_no_point() {
    repeat(200, |random| {
        let (a, b) = (shapes(random), shapes(random));
        assert!(
            points(&a[0].lower_widen(&b[0], &types()))
                .is_subset(&(&points([&a[0]]) & &points([&b[0]])))
        );
        let (left, right) = (
            Under::new(a.clone(), 9, &types()),
            Under::new(b.clone(), 1, &types()),
        );
        assert_eq!(
            points(left.disjuncts()),
            points(&a),
            "refinement keeps the union"
        );
        assert!(right.disjuncts().len() == 1 && points(right.disjuncts()).is_subset(&points(&b)));
        let both = &points(&a) & &points(right.disjuncts());
        assert_eq!(
            points(Under::new(left.meet(right.disjuncts(), &types()), 9, &types()).disjuncts()),
            both
        );
        assert!(points(left.lower_widen(&right, &types()).disjuncts()).is_subset(&both));
        assert!(
            !right.includes(&left, &types()) || points(&a).is_subset(&points(right.disjuncts()))
        );
    });
}

fn rectangle(x: (i32, i32), y: (i32, i32)) -> ZPolyhedron {
    let sides = [(0, x), (1, y)].map(|(sym, (low, high))| {
        Atom::within(&Polynomial::symbol(sym), &Interval::new(low, high))
    });
    ZPolyhedron::of(&sides.concat(), &Ranges::default())
        .unwrap()
        .unwrap()
}

#[test]
fn figure_7_refinement_saves_a_precondition() {
    let (lower, upper, free) = (
        rectangle((0, 4), (0, 4)),
        rectangle((0, 8), (5, 8)),
        Ranges::default(),
    );
    let before_adding_up_to_8 = |shape: &ZPolyhedron| {
        let moved: Vec<Atom> = shape
            .atoms()
            .iter()
            .map(|atom| atom.replace(1, &(Polynomial::symbol(1) + Polynomial::symbol(2))))
            .collect();
        ZPolyhedron::of(&eliminate_for_all(&moved, 2, &Interval::new(0, 8))?, &free).unwrap()
    };
    assert!(before_adding_up_to_8(&lower).is_none() && before_adding_up_to_8(&upper).is_none());
    let found: Vec<ZPolyhedron> = Under::new([lower, upper], 2, &free)
        .disjuncts()
        .iter()
        .filter_map(before_adding_up_to_8)
        .collect();
    assert_eq!(
        found.iter().map(ZPolyhedron::atoms).collect::<Vec<_>>(),
        [rectangle((0, 4), (0, 0)).atoms()]
    );
}

#[test]
fn adjacent_singletons_join_exactly() {
    let free = Ranges::default();
    assert_eq!(
        Under::new(
            [rectangle((0, 0), (0, 2)), rectangle((1, 1), (4, 6))],
            2,
            &free
        )
        .disjuncts()
        .len(),
        1
    );
    assert_eq!(
        Under::new(
            [rectangle((0, 0), (0, 2)), rectangle((2, 2), (4, 7))],
            2,
            &free
        )
        .disjuncts()
        .len(),
        2
    );
}

#[test]
fn a_module_is_the_span_of_its_generators() {
    repeat(100, |random| {
        let vectors = || (0..512u128).map(|code| vec![code & 7, code >> 3 & 7, code >> 6]);
        let generators =
            [(); 2].map(|()| vec![random.u128(..8), random.u128(..8), random.u128(..8)]);
        let combination = |code: u128| {
            (0..3)
                .map(|at| ((code & 7) * generators[0][at] + (code >> 3) * generators[1][at]) % 8)
                .collect()
        };
        let span: BTreeSet<Vec<u128>> = (0..64).map(combination).collect();
        let mut module = Module::new(3, 3);
        generators
            .iter()
            .for_each(|generator| _ = module.insert(generator.clone()));
        let forms = module.annihilator();
        for vector in vectors() {
            let vanishes = |form: &Vec<u128>| {
                form.iter().zip(&vector).map(|(a, b)| a * b).sum::<u128>() % 8 == 0
            };
            assert_eq!(forms.iter().all(vanishes), span.contains(&vector));
            assert_eq!(module.contains(vector.clone()), span.contains(&vector));
        }
    });
}
