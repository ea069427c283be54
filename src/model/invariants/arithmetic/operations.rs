//! The operations on numbers whose operands are already polynomials.
//!
//! Division, remainder, shifts and simple masks by constants are exact, through quotient symbols.
//! Anything else that is not a ring operation is an unknown within a range.

use super::case::{Case, Number, any_of, assuming};
use crate::domain::{Atom, Int, Interval, Polynomial};
use crate::ir::machine::wrap::{quadrants, unwrapped};
use crate::ir::machine::{BinOp, Ty};

/// Each costs a symbol.
const MOST_MASK_EDGES: u32 = 4;

/// The cases of a number's wrapped value (Milanese and Miné, Algorithm 1).
pub(super) fn wrap<C: Case>(mut case: C, number: Number, ty: Ty) -> Vec<(C, Polynomial)> {
    if number.exact {
        return vec![(case, number.value)];
    }

    let met = quadrants(&case.range(&number.value), ty);
    let mut cases = Vec::new();
    for quadrant in quadrants_to_try(&mut case, &met) {
        let (value, inside) = unwrapped(&number.value, &quadrant, ty);
        if let Some(case) = assuming(case.clone(), &inside) {
            cases.push((case, value));
        }
    }
    cases
}

/// Each of the quadrants if they are few, and else one symbol for them all.
fn quadrants_to_try<C: Case>(case: &mut C, met: &Interval) -> Vec<Polynomial> {
    if let Some(width) = met.width()
        && width < Int::from(C::QUADRANTS)
        && let Some(low) = &met.low
    {
        return (0..C::QUADRANTS)
            .map(|step| low + &Int::from(step))
            .filter(|quadrant| met.contains(quadrant))
            .map(Polynomial::constant)
            .collect();
    }

    let quadrant = case.auxiliary();
    if case.assume(&Atom::within(&quadrant, met)) {
        vec![quadrant]
    } else {
        Vec::new()
    }
}

/// A binary operation with the values of its operands.
pub(super) struct Operation {
    pub op: BinOp,
    pub a: Polynomial,
    pub b: Polynomial,
    pub ty: Ty,
}

impl Operation {
    /// A sum, difference or product. With `is_checked`, it is assumed not to overflow.
    pub fn ring<C: Case>(&self, mut case: C, is_checked: bool) -> Option<(C, Number)> {
        let Operation { op, a, b, ty } = self;
        let value = match op {
            BinOp::Add => a + b,
            BinOp::Sub => a - b,
            _ if case.can_multiply(a, b) => a * b,
            _ => case.unknown(case.range(a).mul(&case.range(b))),
        };

        if is_checked && !case.assume(&Atom::within(&value, &ty.range())) {
            return None;
        }
        let exact = is_checked;
        Some((case, Number { value, exact }))
    }

    /// Any other operation. Its operands must be exact.
    pub fn non_ring<C: Case>(&self, case: C) -> Vec<(C, Number)> {
        let left = case.range(&self.a);
        let right = case.range(&self.b);
        match self.op {
            BinOp::Shl if case.is_strict() && left.as_point().is_some() => {
                self.shift_by_each_count(&case, &right)
            }
            BinOp::Shl | BinOp::Shr => Vec::from_iter(self.shift(case, &right)),
            BinOp::And | BinOp::Or | BinOp::Xor => {
                Vec::from_iter(self.bitwise(case, &left, &right))
            }
            BinOp::Div | BinOp::Rem => self.divide(case, &left, &right),
            _ => vec![any_of(case, Interval::ALL, self.ty)],
        }
    }

    /// For a constant, as in `1 << bit`.
    fn shift_by_each_count<C: Case>(&self, case: &C, counts: &Interval) -> Vec<(C, Number)> {
        let defined = (0..self.ty.bits() as i32).map(|count| Interval::new(count, count));
        let possible = defined.filter(|count| counts.includes(count));
        possible
            .filter_map(|count| {
                self.shift(
                    assuming(case.clone(), &Atom::within(&self.b, &count))?,
                    &count,
                )
            })
            .collect()
    }

    fn shift<C: Case>(&self, mut case: C, counts: &Interval) -> Option<(C, Number)> {
        let bits = self.ty.bits();
        let count = counts
            .as_point()
            .and_then(Int::to_i128)
            .filter(|count| (0..bits.into()).contains(count));

        let Some(count) = count else {
            if case.is_strict() {
                let defined = Interval::new(0, bits as i32 - 1);
                case = assuming(case, &Atom::within(&self.b, &defined))?;
            }
            return Some(any_of(case, Interval::ALL, self.ty));
        };

        let factor = Int::power_of_two(count as u32);
        let result = if self.op == BinOp::Shl {
            Number {
                value: self.a.scale(&factor),
                exact: false,
            }
        } else {
            Number::exactly(floor_divide(&mut case, &self.a, &factor)?.quotient)
        };
        Some((case, result))
    }

    fn bitwise<C: Case>(
        &self,
        mut case: C,
        left: &Interval,
        right: &Interval,
    ) -> Option<(C, Number)> {
        let Operation { op, a, b, ty } = self;
        if let Some(mask) = right.as_point()
            && let Some(edges) = edges_of(mask)
        {
            // The sum counts the bits twice that both operands have.
            let common = masked(&mut case, a, &edges, mask.is_negative())?;
            let value = match op {
                BinOp::And => common,
                BinOp::Or => (a + b) - common,
                _ => (a + b) - common.scale(&Int::from(2)),
            };
            return Some((case, Number::exactly(value)));
        }

        let zero = Interval::new(0, 0);
        let range = match op {
            BinOp::And if right.is_nonnegative() => right.join(&zero),
            BinOp::Or | BinOp::Xor if left.is_nonnegative() && right.is_nonnegative() => {
                left.add(right).join(&zero)
            }
            _ => Interval::ALL,
        };
        Some(any_of(case, range, *ty))
    }

    fn divide<C: Case>(&self, case: C, left: &Interval, right: &Interval) -> Vec<(C, Number)> {
        if let Some(divisor) = right.as_point()
            && !divisor.is_zero()
            && *divisor != Int::from(-1)
        {
            return [1, -1]
                .into_iter()
                .filter_map(|sign| self.divide_by_constant(case.clone(), divisor, sign))
                .collect();
        }

        if case.is_strict() {
            self.divide_where_defined(case, left)
        } else if right.low.as_ref().is_some_and(Int::is_positive) {
            Vec::from_iter(self.divide_by_positive(case))
        } else {
            vec![any_of(case, Interval::ALL, self.ty)]
        }
    }

    /// The case in which the dividend has a sign; zero counts as positive.
    fn divide_by_constant<C: Case>(
        &self,
        case: C,
        divisor: &Int,
        sign: i32,
    ) -> Option<(C, Number)> {
        // C truncates, which is rounding down on the magnitude.
        let magnitude = self.a.scale(&sign.into());
        let has_sign = Atom::nonnegative(&magnitude.plus(sign.min(0)));
        let mut case = assuming(case, &[has_sign])?;
        let division = floor_divide(&mut case, &magnitude, &divisor.abs())?;

        let result = if self.op == BinOp::Rem {
            division.remainder
        } else if divisor.is_negative() {
            -&division.quotient
        } else {
            division.quotient
        };
        Some((case, Number::exactly(result.scale(&sign.into()))))
    }

    /// The cases of a positive divisor, and of a negative one with a dividend that cannot overflow.
    fn divide_where_defined<C: Case>(&self, case: C, dividends: &Interval) -> Vec<(C, Number)> {
        let Operation { a, b, ty, .. } = self;
        let mirrored = dividends.join(&dividends.scale(&Int::from(-1)));
        let mut cases = Vec::new();

        let is_positive = Atom::nonnegative(&b.plus(-1));
        if let Some(case) = assuming(case.clone(), &[is_positive]) {
            cases.extend(self.divide_by_positive(case));
        }

        let is_negative = Atom::nonnegative(&(-b).plus(-1));
        let is_above_least = Atom::nonnegative(&a.plus(-Int::from(ty.min()) - Int::ONE));
        if let Some(case) = assuming(case, &[is_negative, is_above_least]) {
            cases.push(any_of(case, mirrored, *ty));
        }
        cases
    }

    fn divide_by_positive<C: Case>(&self, mut case: C) -> Option<(C, Number)> {
        let Operation { op, a, b, ty } = self;

        // Both the quotient and the remainder lie between the dividend and zero.
        let mut range = case.range(a).join(&Interval::new(0, 0));
        if !range.is_nonnegative() || !case.can_multiply(b, b) {
            let remainders = match case.range(b).high {
                Some(high) => Interval::new(Int::ONE - &high, high - Int::ONE),
                None => Interval::ALL,
            };
            if *op == BinOp::Rem {
                range = range.meet(&remainders);
            }
            return Some(any_of(case, range, *ty));
        }

        let quotient = case.auxiliary();
        let remainder = a - &(&quotient * b);
        let mut definition = Atom::within(&quotient, &range);
        definition.push(Atom::nonnegative(&remainder));
        definition.push(Atom::at_most(&remainder.plus(1), b));
        let case = assuming(case, &definition)?;

        let result = if *op == BinOp::Div {
            quotient
        } else {
            remainder
        };
        Some((case, Number::exactly(result)))
    }
}

struct Division {
    quotient: Polynomial,
    remainder: Polynomial,
}

/// Rounds down, by a positive divisor. `None` if the case turns out impossible.
fn floor_divide<C: Case>(case: &mut C, a: &Polynomial, divisor: &Int) -> Option<Division> {
    let range = case.range(a);
    let low = range.low.map(|end| end.div_floor(divisor));
    let high = range.high.map(|end| end.div_floor(divisor));
    let multiples = a.map_coefficients(|_, c| c - &c.modulo(divisor));

    // The quotient needs no symbol if it is constant, or if the remainder is.
    let quotient = if low == high
        && let Some(only) = low
    {
        Polynomial::constant(only)
    } else if *a.denominator() == Int::ONE && (a - &multiples).degree() == 0 {
        multiples.divide(divisor)
    } else {
        case.auxiliary()
    };

    let remainder = a - &quotient.scale(divisor);
    let remainders = Interval::new(0, divisor - &Int::ONE);
    let is_possible = case.assume(&Atom::within(&remainder, &remainders));
    is_possible.then_some(Division {
        quotient,
        remainder,
    })
}

/// The positions at which the bits of a mask change, from the highest down, if they are few.
fn edges_of(mask: &Int) -> Option<Vec<u32>> {
    let bits = mask.to_i128()?;
    let changes = bits ^ (bits << 1);
    if changes.count_ones() > MOST_MASK_EDGES {
        return None;
    }

    let is_edge = |at: &u32| (changes >> at) & 1 == 1;
    Some((0..i128::BITS).rev().filter(is_edge).collect())
}

/// The bits of a number under a mask with these edges. Those below an edge are a remainder, added
/// and taken off in turn.
fn masked<C: Case>(
    case: &mut C,
    a: &Polynomial,
    edges: &[u32],
    keeps_sign: bool,
) -> Option<Polynomial> {
    let mut kept = if keeps_sign {
        a.clone()
    } else {
        Polynomial::ZERO
    };
    let mut below = a.clone();
    let mut is_set = keeps_sign;

    for &edge in edges {
        below = floor_divide(case, &below, &Int::power_of_two(edge))?.remainder;
        is_set = !is_set;
        kept = if is_set { kept + &below } else { kept - &below };
    }
    Some(kept)
}
