//! Machine arithmetic as integer arithmetic: an expression becomes a polynomial in each of a few cases.
//!
//! Wrapping is put off until a value is observed. Division, remainder, shifts and simple masks by constants are exact, through
//! quotient symbols. Anything else is an unknown within a range. The cases are disjoint.

use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::ir::machine::wrap::{quadrants, unwrapped};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};

const MOST_CASES: usize = 64;
/// Each costs a symbol.
const MOST_MASK_EDGES: u32 = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Number {
    pub value: Polynomial,
    /// Otherwise it is right only modulo the size of its type.
    pub exact: bool,
}

/// One case: what is known, and what has been assumed so far.
pub(crate) trait Case: Clone {
    /// Up to how many quadrants a wrap-around becomes separate cases instead of a symbol.
    const QUADRANTS: i32;

    /// Whether runs with undefined behaviour are left out. If not, overflow wraps and the rest gives unknowns.
    fn is_strict(&self) -> bool;
    fn variable(&mut self, var: VarId, ty: Ty) -> Number;
    fn range(&self, value: &Polynomial) -> Interval;
    /// Returns false if the case becomes impossible.
    fn assume(&mut self, atoms: &[Atom]) -> bool;
    /// A symbol that the atoms about to be assumed determine.
    fn auxiliary(&mut self) -> Polynomial;
    /// A symbol for a value of which only a range is known.
    fn unknown(&mut self, range: Interval) -> Polynomial;
    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool;
    /// Called when cases had to be left out.
    fn give_up(&self);
}

fn exactly(value: Polynomial) -> Number {
    Number { value, exact: true }
}

fn assuming<C: Case>(mut case: C, atoms: &[Atom]) -> Option<C> {
    case.assume(atoms).then_some(case)
}

fn limited<C: Case, T>(mut cases: Vec<(C, T)>) -> Vec<(C, T)> {
    cases
        .drain(MOST_CASES.min(cases.len())..)
        .take(1)
        .for_each(|(case, _)| case.give_up());
    cases
}

fn any_of<C: Case>(mut case: C, range: Interval, ty: Ty) -> Vec<(C, Number)> {
    let value = case.unknown(range.meet(&ty.range()));
    vec![(case, exactly(value))]
}

/// The cases of a number's wrapped value (Milanese and Miné, Algorithm 1).
pub(crate) fn wrap<C: Case>(mut case: C, number: Number, ty: Ty) -> Vec<(C, Polynomial)> {
    if number.exact {
        return vec![(case, number.value)];
    }
    let met = quadrants(&case.range(&number.value), ty);
    let candidates: Vec<Polynomial> = match (&met.low, met.width()) {
        (Some(low), Some(width)) if width < Int::from(C::QUADRANTS) => (0..C::QUADRANTS)
            .map(|step| low + &Int::from(step))
            .filter(|quadrant| met.contains(quadrant))
            .map(Polynomial::constant)
            .collect(),
        _ => {
            let quadrant = case.auxiliary();
            if case.assume(&Atom::within(&quadrant, &met)) {
                vec![quadrant]
            } else {
                vec![]
            }
        }
    };
    let in_quadrant = |quadrant: &Polynomial| {
        let (value, inside) = unwrapped(&number.value, quadrant, ty);
        Some((assuming(case.clone(), &inside)?, value))
    };
    candidates.iter().filter_map(in_quadrant).collect()
}

pub(crate) fn value<C: Case>(case: C, expr: &Expr) -> Vec<(C, Polynomial)> {
    limited(
        number(case, expr)
            .into_iter()
            .flat_map(|(case, number)| wrap(case, number, expr.ty()))
            .collect(),
    )
}

fn pairs<C: Case, T: Clone>(
    case: C,
    pair: &(Expr, Expr),
    of: fn(C, &Expr) -> Vec<(C, T)>,
) -> Vec<(C, (T, T))> {
    let second = |(case, a): (C, T)| {
        of(case, &pair.1)
            .into_iter()
            .map(move |(case, b)| (case, (a.clone(), b)))
    };
    limited(of(case, &pair.0).into_iter().flat_map(second).collect())
}

fn exact_number<C: Case>(case: C, expr: &Expr) -> Vec<(C, Number)> {
    value(case, expr)
        .into_iter()
        .map(|(case, value)| (case, exactly(value)))
        .collect()
}

pub(crate) fn number<C: Case>(mut case: C, expr: &Expr) -> Vec<(C, Number)> {
    let ty = expr.ty();
    match expr {
        _ if ty.is_float() || expr.children().any(|child| child.ty().is_float()) => {
            any_of(case, Interval::ALL, ty)
        }
        Expr::Const(_, bits) => vec![(
            case,
            exactly(if ty.is_signed() {
                Polynomial::constant(ty.number(*bits))
            } else {
                Polynomial::constant(*bits)
            }),
        )],
        Expr::Var(_, var) => {
            let number = case.variable(*var, ty);
            vec![(case, number)]
        }
        Expr::Unary(_, UnOp::Convert, operand) => {
            let from = operand.ty();
            let cases = if ty.bits() > from.bits() {
                exact_number(case, operand)
            } else {
                number(case, operand)
            };
            let fits = |case: &C, number: &Number| {
                number.exact
                    && ty
                        .range()
                        .includes(&case.range(&number.value).meet(&from.range()))
            };
            cases
                .into_iter()
                .map(|(case, number)| (fits(&case, &number), case, number.value))
                .map(|(exact, case, value)| (case, Number { value, exact }))
                .collect()
        }
        _ if ty == Ty::BOOL => {
            let side = |truth: bool| {
                condition(case.clone(), expr, truth)
                    .into_iter()
                    .map(move |case| (case, exactly(Polynomial::constant(i32::from(truth)))))
            };
            side(true).chain(side(false)).collect()
        }
        Expr::Unary(_, UnOp::Not, operand) => {
            let ones = Int::from(ty.min()) + Int::from(ty.max());
            number(case, operand)
                .into_iter()
                .map(|(case, n)| {
                    (
                        case,
                        Number {
                            value: (-&n.value).plus(ones.clone()),
                            ..n
                        },
                    )
                })
                .collect()
        }
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), pair) => {
            let is_checked = ty.is_signed() && case.is_strict();
            let operands = pairs(case, pair, if is_checked { exact_number } else { number });
            operands
                .into_iter()
                .filter_map(|(case, (a, b))| ring(case, *op, &a.value, &b.value, ty, is_checked))
                .collect()
        }
        Expr::Binary(_, op, pair) => limited(
            pairs(case, pair, value)
                .into_iter()
                .flat_map(|(case, (a, b))| non_ring(case, *op, a, b, ty))
                .collect(),
        ),
        _ => any_of(case, Interval::ALL, ty),
    }
}

fn ring<C: Case>(
    mut case: C,
    op: BinOp,
    a: &Polynomial,
    b: &Polynomial,
    ty: Ty,
    is_checked: bool,
) -> Option<(C, Number)> {
    let value = match op {
        BinOp::Add => a + b,
        BinOp::Sub => a - b,
        _ if case.can_multiply(a, b) => a * b,
        _ => case.unknown(case.range(a).mul(&case.range(b))),
    };
    let case = if is_checked {
        assuming(case, &Atom::within(&value, &ty.range()))?
    } else {
        case
    };
    Some((
        case,
        Number {
            value,
            exact: is_checked,
        },
    ))
}

/// The quotient rounded down, and the remainder.
fn floor_divide<C: Case>(
    mut case: C,
    a: &Polynomial,
    divisor: &Int,
) -> Option<(C, Polynomial, Polynomial)> {
    let range = case.range(a);
    let (low, high) = (
        range.low.map(|end| end.div_floor(divisor)),
        range.high.map(|end| end.div_floor(divisor)),
    );
    let multiples = a.map_coefficients(|_, c| c - &c.modulo(divisor));
    let quotient = match low.filter(|low| Some(low) == high.as_ref()) {
        Some(only) => Polynomial::constant(only),
        None if *a.denominator() == Int::ONE && (a - &multiples).degree() == 0 => {
            multiples.divide(divisor)
        }
        None => case.auxiliary(),
    };
    let remainder = a - &quotient.scale(divisor);
    Some((
        assuming(
            case,
            &Atom::within(&remainder, &Interval::new(0, divisor - &Int::ONE)),
        )?,
        quotient,
        remainder,
    ))
}

/// The positions at which the bits of a mask change, from the highest down, if they are few.
fn edges_of(mask: &Int) -> Option<Vec<u32>> {
    let bits = mask.to_i128()?;
    let changes = bits ^ bits << 1;
    (changes.count_ones() <= MOST_MASK_EDGES)
        .then(|| (0..128).rev().filter(|at| changes >> at & 1 == 1).collect())
}

/// The bits of a number under a mask with these edges. Those below an edge are a remainder, added and taken off in turn.
fn masked<C: Case>(
    mut case: C,
    a: &Polynomial,
    edges: &[u32],
    keeps_sign: bool,
) -> Option<(C, Polynomial)> {
    let (mut kept, mut below, mut is_set) = (
        if keeps_sign {
            a.clone()
        } else {
            Polynomial::ZERO
        },
        a.clone(),
        keeps_sign,
    );
    for &edge in edges {
        (case, _, below) = floor_divide(case, &below, &Int::power_of_two(edge))?;
        is_set = !is_set;
        kept = if is_set { kept + &below } else { kept - &below };
    }
    Some((case, kept))
}

fn non_ring<C: Case>(case: C, op: BinOp, a: Polynomial, b: Polynomial, ty: Ty) -> Vec<(C, Number)> {
    let (range, other) = (case.range(&a), case.range(&b));
    let count = other
        .as_point()
        .and_then(Int::to_i128)
        .filter(|count| (0..ty.bits().into()).contains(count));
    match (op, other.as_point()) {
        (BinOp::Shl, _) if let Some(count) = count => {
            vec![(
                case,
                Number {
                    value: a.scale(&Int::power_of_two(count as u32)),
                    exact: false,
                },
            )]
        }
        (BinOp::Shr, _) if let Some(count) = count => {
            floor_divide(case, &a, &Int::power_of_two(count as u32))
                .map(|(case, quotient, _)| (case, exactly(quotient)))
                .into_iter()
                .collect()
        }
        (BinOp::And | BinOp::Or | BinOp::Xor, Some(mask)) if let Some(edges) = edges_of(mask) => {
            let result = |common: Polynomial| match op {
                BinOp::And => common,
                BinOp::Or => (&a + &b) - common,
                _ => (&a + &b) - common.scale(&Int::from(2)),
            };
            let common = masked(case, &a, &edges, mask.is_negative());
            common
                .map(|(case, common)| (case, exactly(result(common))))
                .into_iter()
                .collect()
        }
        (BinOp::Div | BinOp::Rem, Some(divisor))
            if !divisor.is_zero() && *divisor != Int::from(-1) =>
        {
            // C truncates, which is rounding down on the magnitude.
            let with_sign = |sign: i32| {
                let magnitude = a.scale(&sign.into());
                let (case, quotient, remainder) = floor_divide(
                    assuming(
                        case.clone(),
                        &[Atom::nonnegative(&magnitude.plus(sign.min(0)))],
                    )?,
                    &magnitude,
                    &divisor.abs(),
                )?;
                let signed = if op == BinOp::Rem {
                    remainder
                } else if divisor.is_negative() {
                    -&quotient
                } else {
                    quotient
                };
                Some((case, exactly(signed.scale(&sign.into()))))
            };
            [1, -1].into_iter().filter_map(with_sign).collect()
        }
        (BinOp::Div | BinOp::Rem, _) if case.is_strict() => {
            let mirrored = range.join(&range.scale(&Int::from(-1)));
            let positive = assuming(case.clone(), &[Atom::nonnegative(&b.plus(-1))])
                .map(|case| divide_by_positive(case, op, &a, &b, ty));
            let negative = assuming(
                case,
                &[
                    Atom::nonnegative(&(-&b).plus(-1)),
                    Atom::nonnegative(&a.plus(-Int::from(ty.min()) - Int::ONE)),
                ],
            );
            positive
                .into_iter()
                .chain(negative.map(|case| any_of(case, mirrored, ty)))
                .flatten()
                .collect()
        }
        (BinOp::Div | BinOp::Rem, _) if other.low.as_ref().is_some_and(Int::is_positive) => {
            divide_by_positive(case, op, &a, &b, ty)
        }
        (BinOp::Shl | BinOp::Shr, _) if case.is_strict() => {
            let defined = assuming(
                case,
                &Atom::within(&b, &Interval::new(0, ty.bits() as i32 - 1)),
            );
            defined
                .into_iter()
                .flat_map(|case| any_of(case, Interval::ALL, ty))
                .collect()
        }
        (BinOp::And, _) if other.is_nonnegative() => {
            any_of(case, other.join(&Interval::new(0, 0)), ty)
        }
        (BinOp::Or | BinOp::Xor, _) if range.is_nonnegative() && other.is_nonnegative() => {
            any_of(case, range.add(&other).join(&Interval::new(0, 0)), ty)
        }
        _ => any_of(case, Interval::ALL, ty),
    }
}

fn divide_by_positive<C: Case>(
    mut case: C,
    op: BinOp,
    a: &Polynomial,
    b: &Polynomial,
    ty: Ty,
) -> Vec<(C, Number)> {
    let range = case.range(a).join(&Interval::new(0, 0));
    if !range.is_nonnegative() || !case.can_multiply(b, b) {
        let below = case.range(b).high.map_or(Interval::ALL, |high| {
            Interval::new(Int::ONE - &high, high - Int::ONE)
        });
        return any_of(
            case,
            if op == BinOp::Rem {
                range.meet(&below)
            } else {
                range
            },
            ty,
        );
    }
    let quotient = case.auxiliary();
    let remainder = a - &(&quotient * b);
    let defined = [
        Atom::within(&quotient, &range),
        vec![
            Atom::nonnegative(&remainder),
            Atom::at_most(&remainder.plus(1), b),
        ],
    ]
    .concat();
    assuming(case, &defined)
        .map(|case| {
            (
                case,
                exactly(if op == BinOp::Div {
                    quotient
                } else {
                    remainder
                }),
            )
        })
        .into_iter()
        .collect()
}

/// The cases in which a condition has the wanted truth value.
pub(crate) fn condition<C: Case>(case: C, expr: &Expr, wanted: bool) -> Vec<C> {
    let either = |case: C, atom: Atom, wanted: bool| {
        let atoms = if wanted {
            vec![atom]
        } else {
            atom.negations().unwrap_or_default()
        };
        atoms
            .into_iter()
            .filter_map(|atom| assuming(case.clone(), &[atom]))
            .collect::<Vec<C>>()
    };
    let is_integer = |pair: &(Expr, Expr)| !pair.0.ty().is_float();
    match expr {
        Expr::Unary(_, UnOp::Not, operand) => condition(case, operand, !wanted),
        Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair) => {
            let (settles, then) = (*op == BinOp::Or, |cases: Vec<C>, truth: bool| {
                cases
                    .into_iter()
                    .flat_map(|case| condition(case, &pair.1, truth))
                    .collect::<Vec<C>>()
            });
            let early = if wanted == settles {
                condition(case.clone(), &pair.0, settles)
            } else {
                vec![]
            };
            let early = if pair.1.may_fault() {
                [then(early.clone(), true), then(early, false)].concat()
            } else {
                early
            };
            [early, then(condition(case, &pair.0, !settles), wanted)].concat()
        }
        Expr::Binary(_, op, pair) if op.is_comparison() && is_integer(pair) => {
            let atom = |a: &Polynomial, b: &Polynomial| {
                if *op == BinOp::Eq {
                    Atom::zero(&(a - b))
                } else {
                    Atom::at_most(&a.plus(i32::from(*op == BinOp::Lt)), b)
                }
            };
            pairs(case, pair, value)
                .into_iter()
                .flat_map(|(case, (a, b))| either(case, atom(&a, &b), wanted))
                .collect()
        }
        Expr::Binary(_, test, pair) if let Some(op) = test.tested_operation() => {
            let results = pairs(case, pair, value)
                .into_iter()
                .filter_map(|(case, (a, b))| ring(case, op, &a, &b, pair.0.ty(), false));
            let sides = |(case, result): (C, Number)| {
                let inside = Atom::within(&result.value, &pair.0.ty().range());
                if wanted {
                    inside
                        .into_iter()
                        .flat_map(|side| either(case.clone(), side, false))
                        .collect()
                } else {
                    Vec::from_iter(assuming(case, &inside))
                }
            };
            results.flat_map(sides).collect()
        }
        Expr::Binary(_, BinOp::Xor, pair) => {
            condition(case, &pair.0.clone().equals(pair.1.clone()), !wanted)
        }
        Expr::Binary(..) => any_of(case, Interval::ALL, Ty::BOOL)
            .into_iter()
            .flat_map(|(case, n)| either(case, Atom::nonnegative(&n.value.plus(-1)), wanted))
            .collect(),
        _ => value(case, expr)
            .into_iter()
            .flat_map(|(case, truth)| either(case, Atom::nonnegative(&truth.plus(-1)), wanted))
            .collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The case in which every variable has one given value.
    #[derive(Clone)]
    struct Concrete(i128);

    impl Case for Concrete {
        const QUADRANTS: i32 = 1;

        fn is_strict(&self) -> bool {
            false
        }

        fn variable(&mut self, _: VarId, _: Ty) -> Number {
            exactly(Polynomial::constant(self.0))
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
