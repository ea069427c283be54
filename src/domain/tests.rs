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

fn points<'a>(disjuncts: impl IntoIterator<Item = &'a ZPolyhedron>) -> Points {
    disjuncts
        .into_iter()
        .flat_map(|set| satisfying(&set.atoms()))
        .collect()
}

fn linear(random: &mut Rng) -> Polynomial {
    const COEFFICIENTS: [i32; 9] = [0, 0, 0, 1, -1, 1, -1, 2, -3];

    let mut sum = Polynomial::constant(random.i32(-5..=5));
    for sym in 0..3 {
        let coefficient = COEFFICIENTS[random.usize(..COEFFICIENTS.len())];
        sum = sum + Polynomial::symbol(sym).scale(&coefficient.into());
    }
    sum
}

fn replaced(atoms: &[Atom], sym: Sym, value: &Polynomial) -> Vec<Atom> {
    atoms.iter().map(|atom| atom.replace(sym, value)).collect()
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

fn disjunct(random: &mut Rng) -> ZPolyhedron {
    loop {
        if let Some(set) = ZPolyhedron::of(&atoms(random), &types()).unwrap() {
            return set;
        }
    }
}

fn union(random: &mut Rng) -> Vec<ZPolyhedron> {
    (0..random.usize(1..4)).map(|_| disjunct(random)).collect()
}

fn repeat(times: u64, test: impl Fn(&mut Rng)) {
    for seed in 0..times {
        test(&mut Rng::with_seed(seed));
    }
}

/// A number of any magnitude up to just beyond a machine word.
fn number(random: &mut Rng) -> i128 {
    let word = random.i64(..) >> random.u32(..64);
    i128::from(word) + i128::from(random.i8(-1..=1))
}

fn congruence(random: &mut Rng) -> Congruence {
    Congruence::new(random.i32(0..7).into(), &random.i32(-6..7).into())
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
        let a = number(random);
        let b = number(random);
        let x = Int::from(a);
        let y = Int::from(b);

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
        let a = interval(random);
        let b = interval(random);
        let factor = Int::from([-3, -1, 2][random.usize(..3)]);

        for x in members(&a) {
            assert!(a.join(&b).contains(&x));
            assert!(a.widen(&b).contains(&x));
            assert!(b.widen(&a).contains(&x));
            assert_eq!(a.meet(&b).contains(&x), b.contains(&x));
            assert_eq!(b.unscale(&factor).contains(&x), b.contains(&(&x * &factor)));
            assert!(a.pow(2).contains(&x.pow(2)));
            assert!(a.pow(3).contains(&x.pow(3)));

            for y in members(&b) {
                assert!(a.add(&b).contains(&(&x + &y)));
                assert!(a.sub(&b).contains(&(&x - &y)));
                assert!(a.mul(&b).contains(&(&x * &y)));
            }
        }
    });
}

#[test]
fn congruence_operations_hold_every_result() {
    repeat(400, |random| {
        let a = congruence(random);
        let b = congruence(random);
        let range = interval(random);

        for x in (-30..30).filter(|&x| a.contains(x)) {
            assert!(a.join(&b).contains(x));
            assert!(b.join(&a).contains(x));
            assert!(a.scale(&Int::from(-3)).contains(-3 * x));

            let is_in_meet = a.meet(&b).is_some_and(|both| both.contains(x));
            assert_eq!(is_in_meet, b.contains(x));
            let is_in_tightened = a.tighten(&range).contains(&x.into());
            assert_eq!(is_in_tightened, range.contains(&x.into()));

            for y in (-9..9).filter(|&y| b.contains(y)) {
                assert!(a.add(&b).contains(x + y));
            }
        }
    });
}

#[test]
fn normalising_and_negating_an_atom_keep_its_points() {
    repeat(300, |random| {
        let scaled = linear(random).scale(&random.i32(1..3).into());
        let form = scaled.plus(random.i32(0..2));
        let relation = relation(random);
        let atom = Atom::new(relation.clone(), &form);
        let negations = atom.negations().unwrap();

        for point in grid() {
            let value = form.evaluate(&at(point));
            let expected = match &relation {
                Relation::Zero => value.is_zero(),
                Relation::NonNegative => !value.is_negative(),
                Relation::MultipleOf(modulus) => modulus.divides(&value),
            };
            assert_eq!(atom.holds(&at(point)), expected);

            let holding = negations.iter().filter(|other| other.holds(&at(point)));
            assert_eq!(holding.count(), usize::from(!expected));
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
        let mut all = atoms(random);
        let relation = relation(random);
        let quadratic = linear(random) * linear(random) + linear(random);
        all.push(Atom::new(relation, &quadratic));

        let mut ranges = types();
        let possible = ranges.propagate(&all);
        for point in satisfying(&all) {
            assert!(possible);
            assert!((0..3).all(|sym| ranges.get(sym).contains(&at(point)(sym))));
        }
    });
}

#[test]
fn elimination_gains_no_point_and_is_exact_for_all() {
    repeat(300, |random| {
        let given = atoms(random);
        let range = Interval::new(-1, random.i32(-1..3));
        let holds = |[_, y, z]: Point, x: i32| given.iter().all(|atom| atom.holds(&at([x, y, z])));

        let shadow = satisfying(&eliminate_exists(&given, 0).unwrap());
        for &point in shadow.iter().filter(|point| point[0] == 0) {
            assert!((-80..=80).any(|x| holds(point, x)));
        }

        if let Some(always) = eliminate_for_all(&given, 0, &range) {
            let values = || (-1..3).filter(|&x: &i32| range.contains(&x.into()));
            let expected = grid().filter(|&point| values().all(|x| holds(point, x)));
            assert_eq!(satisfying(&always), expected.collect());
        }
    });
}

#[test]
fn wrapping_is_a_translation_in_exactly_one_quadrant() {
    for ty in [Ty::U8, Ty::int(8, true)] {
        for value in -700..700 {
            let number = Polynomial::constant(value);
            let translate = |quadrant: i32| unwrapped(&number, &Polynomial::constant(quadrant), ty);
            let is_inside = |&quadrant: &i32| {
                let (_, conditions) = translate(quadrant);
                conditions.iter().all(|atom| *atom == Atom::TRUE)
            };

            let found: Vec<i32> = (-4..4).filter(is_inside).collect();
            let [quadrant] = found[..] else {
                panic!("{value} as {ty}")
            };
            assert_eq!(
                quadrants(&Interval::new(value, value), ty),
                Interval::new(quadrant, quadrant)
            );

            let (wrapped, _) = translate(quadrant);
            assert_eq!(wrapped, Polynomial::constant(ty.number(ty.wrap(value))));
        }
    }
}

#[test]
fn intersection_and_substitution_are_exact() {
    repeat(400, |random| {
        let first = atoms(random);
        let second = atoms(random);
        let value = linear(random);

        let Some(set) = ZPolyhedron::of(&first, &types()).unwrap() else {
            assert!(satisfying(&first).is_empty());
            return;
        };
        assert_eq!(points([&set]), satisfying(&first));

        let both = set.assume(&second, &types()).unwrap();
        assert_eq!(points(&both), satisfying(&[first, second].concat()));

        let expected = satisfying(&replaced(&set.atoms(), 0, &value));
        let (rest, concerned) = set.split_off(0);
        let moved = rest.assume(&replaced(&concerned, 0, &value), &types());
        assert_eq!(points(&moved.unwrap()), expected);
    });
}

#[test]
fn queries_agree_with_every_point() {
    repeat(400, |random| {
        let set = disjunct(random);
        let other = disjunct(random);
        let form = linear(random);
        let atom = Atom::new(relation(random), &form);

        let own = points([&set]);
        let range = set.range(&form, &types());
        let class = set.class(&form);
        let decided = set.decides(&atom, &types());
        for &point in &own {
            let value = form.evaluate(&at(point));
            assert!(range.contains(&value));
            assert!(class.contains(value.to_i128().unwrap()));
            assert!(decided.is_none_or(|truth| truth == atom.holds(&at(point))));
        }

        assert!(set.includes(&set, &types()));
        if other.includes(&set, &types()) {
            assert!(own.is_subset(&points([&other])));
        }
    });
}

#[test]
fn assignment_and_projection_hold_every_image() {
    repeat(400, |random| {
        let set = disjunct(random);
        let value = linear(random);

        let assigned = points(&set.assign(0, &value, 9, &types()));
        let projected = points(&set.project(|sym| sym != 0, &types()));
        for point @ [_, y, z] in points([&set]) {
            let x = value.evaluate(&at(point)).to_i128().unwrap() as i32;
            assert!(x.abs() > LIMIT || assigned.contains(&[x, y, z]));
            assert!(projected.contains(&[-LIMIT, y, z]) && projected.contains(&[1, y, z]));
        }
    });
}

#[test]
fn upper_operators_lose_no_point() {
    repeat(200, |random| {
        let a = union(random);
        let b = union(random);
        let thresholds = atoms(random);

        let both = points([&a[0], &b[0]]);
        assert!(both.is_subset(&points([&a[0].join(&b[0], &types())])));
        assert!(both.is_subset(&points([&a[0].widen(&b[0], &thresholds, &types())])));

        let left = Over::new(a.clone(), 2, &types());
        let right = Over::new(b.clone(), 1, &types());
        assert!(left.disjuncts().len() <= 2);
        assert!(points(&a).is_subset(&points(left.disjuncts())));

        let widened = left.widen(&right, random.bool(), &thresholds, &types());
        assert!(points(a.iter().chain(&b)).is_subset(&points(widened.disjuncts())));
        if left.includes(&right, &types()) {
            assert!(points(right.disjuncts()).is_subset(&points(left.disjuncts())));
        }
    });
}

#[test]
fn lower_operators_gain_no_point() {
    repeat(200, |random| {
        let a = union(random);
        let b = union(random);

        let common = &points([&a[0]]) & &points([&b[0]]);
        assert!(points(&a[0].lower_widen(&b[0], &types())).is_subset(&common));

        let left = Under::new(a.clone(), 9, &types());
        let right = Under::new(b.clone(), 1, &types());
        assert_eq!(
            points(left.disjuncts()),
            points(&a),
            "refinement keeps the union"
        );
        assert_eq!(right.disjuncts().len(), 1);
        assert!(points(right.disjuncts()).is_subset(&points(&b)));

        let both = &points(&a) & &points(right.disjuncts());
        let met = Under::new(left.meet(right.disjuncts(), &types()), 9, &types());
        assert_eq!(points(met.disjuncts()), both);
        assert!(points(left.lower_widen(&right, &types()).disjuncts()).is_subset(&both));
        if right.includes(&left, &types()) {
            assert!(points(&a).is_subset(&points(right.disjuncts())));
        }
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
    let lower = rectangle((0, 4), (0, 4));
    let upper = rectangle((0, 8), (5, 8));
    let free = Ranges::default();

    let before_adding_up_to_8 = |after: &ZPolyhedron| {
        let sum = Polynomial::symbol(1) + Polynomial::symbol(2);
        let moved = replaced(&after.atoms(), 1, &sum);
        let always = eliminate_for_all(&moved, 2, &Interval::new(0, 8))?;
        ZPolyhedron::of(&always, &free).unwrap()
    };
    assert!(before_adding_up_to_8(&lower).is_none());
    assert!(before_adding_up_to_8(&upper).is_none());

    let refined = Under::new([lower, upper], 2, &free);
    let found = refined.disjuncts().iter().filter_map(before_adding_up_to_8);
    let found: Vec<Vec<Atom>> = found.map(|before| before.atoms()).collect();
    assert_eq!(found, [rectangle((0, 4), (0, 0)).atoms()]);
}

#[test]
fn adjacent_singletons_join_exactly() {
    let disjuncts_with = |other: ZPolyhedron| {
        let both = Under::new([rectangle((0, 0), (0, 2)), other], 2, &Ranges::default());
        both.disjuncts().len()
    };
    assert_eq!(disjuncts_with(rectangle((1, 1), (4, 6))), 1);
    assert_eq!(disjuncts_with(rectangle((2, 2), (4, 7))), 2);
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
        for generator in &generators {
            module.insert(generator.clone());
        }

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
