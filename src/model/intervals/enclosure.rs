//! Intervals of machine values, and the operators on them.
//!
//! An enclosure holds every value that an operation can have: a signed overflow wraps, and any other
//! undefined operation gives an arbitrary value. Rounding to nearest is monotone, so the ends of a
//! float are computed by the very operation that the program uses.

use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Enclosure {
    Integers(i128, i128),
    Floats {
        low: f64,
        high: f64,
        may_be_nan: bool,
    },
    /// For the types whose values fit neither.
    Any,
}

use Enclosure::{Any, Floats, Integers};

/// An enclosure, and whether the operation may be undefined.
pub(crate) type Enclosed = (Enclosure, bool);

const EITHER: Enclosure = Integers(0, 1);

fn truth(always: bool, never: bool) -> Enclosure {
    Integers(always.into(), (!never).into())
}

impl Enclosure {
    pub fn of_type(ty: Ty) -> Enclosure {
        match ty {
            Ty::F80 => Any,
            Ty::F32 | Ty::F64 => Floats {
                low: f64::NEG_INFINITY,
                high: f64::INFINITY,
                may_be_nan: true,
            },
            Ty::Int { .. } => i128::try_from(ty.max()).map_or(Any, |max| Integers(ty.min(), max)),
        }
    }

    pub fn of_constant(ty: Ty, bits: Bits) -> Enclosure {
        match Enclosure::of_type(ty) {
            Integers(..) => Integers(ty.number(bits), ty.number(bits)),
            Floats { .. } if !ty.float(bits).is_nan() => Floats {
                low: ty.float(bits),
                high: ty.float(bits),
                may_be_nan: false,
            },
            whole => whole,
        }
    }

    /// Of a condition, if it is known.
    pub fn truth(self) -> Option<bool> {
        match self {
            Integers(low, high) if low == high => Some(low == 1),
            _ => None,
        }
    }

    pub fn join(self, other: Enclosure) -> Enclosure {
        if let (Integers(a, b), Integers(c, d)) = (self, other) {
            return Integers(a.min(c), b.max(d));
        }
        match (self.float_ends(), other.float_ends()) {
            (Some((a, b)), Some((c, d))) => Floats {
                low: a.min(c),
                high: b.max(d),
                may_be_nan: self.may_be_nan() || other.may_be_nan(),
            },
            _ => Any,
        }
    }

    fn float_ends(self) -> Option<(f64, f64)> {
        match self {
            Floats { low, high, .. } => Some((low, high)),
            _ => None,
        }
    }

    fn may_be_nan(self) -> bool {
        matches!(self, Floats { may_be_nan, .. } if may_be_nan)
    }

    /// Its ends, as values of its type.
    fn ends(self, ty: Ty) -> Option<[Bits; 2]> {
        match self {
            Integers(low, high) => Some([low, high].map(|end| ty.wrap(end))),
            Floats { low, high, .. } => Some([low, high].map(|end| ty.float_bits(end))),
            Any => None,
        }
    }

    /// The least one that holds the values, and NaN if that is asked for.
    fn around(values: &[Bits], ty: Ty, with_nan: bool) -> Enclosure {
        let each = values.iter().map(|&bits| Enclosure::of_constant(ty, bits));
        let mut hull = each.reduce(Enclosure::join).unwrap_or(Any);
        if let Floats { may_be_nan, .. } = &mut hull {
            *may_be_nan |= with_nan;
        }
        hull
    }

    pub fn negated(self) -> Enclosure {
        match self.float_ends() {
            Some((low, high)) => Floats {
                low: -high,
                high: -low,
                may_be_nan: self.may_be_nan(),
            },
            None => Any,
        }
    }

    pub fn magnitude(self) -> Enclosure {
        match self.float_ends() {
            Some((low, high)) => Floats {
                low: low.max(-high).max(0.0),
                high: high.max(-low),
                may_be_nan: self.may_be_nan(),
            },
            None => Any,
        }
    }

    pub fn unary(self, op: UnOp, from: Ty, to: Ty) -> Enclosed {
        let whole = Enclosure::of_type(to);
        let is_truncation = op == UnOp::Convert && from.is_float() && !to.is_float();
        let is_monotone = match (op, self, whole) {
            (UnOp::Not, Integers(..), _) => true,
            (UnOp::Convert, Integers(low, high), Integers(min, max)) => min <= low && high <= max,
            (UnOp::Convert, ..) => !is_truncation || !self.may_be_nan(),
            (UnOp::Sqrt, Floats { low, .. }, _) => low >= 0.0,
            (UnOp::Floor | UnOp::Ceil | UnOp::Trunc | UnOp::Round | UnOp::RoundEven, ..) => true,
            _ => false,
        };
        let Some(ends) = self.ends(from).filter(|_| is_monotone) else {
            return (whole, is_truncation);
        };

        match ends.map(|end| machine::unary(op, from, to, end)) {
            [(a, None), (b, None)] => (Enclosure::around(&[a, b], to, self.may_be_nan()), false),
            _ => (whole, true),
        }
    }

    pub fn binary(self, op: BinOp, other: Enclosure, ty: Ty) -> Enclosed {
        match (self, other) {
            (Integers(a, b), Integers(c, d)) => integer_binary(op, (a, b), (c, d), ty),
            (Floats { .. }, Floats { .. }) => (self.float_binary(op, other, ty), false),
            _ => {
                let is_partial = matches!(op, BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr);
                let may_fault = !ty.is_float() && (ty.is_signed() || is_partial);
                (Enclosure::of_type(op.result(ty)), may_fault)
            }
        }
    }

    fn float_binary(self, op: BinOp, other: Enclosure, ty: Ty) -> Enclosure {
        let whole = Enclosure::of_type(op.result(ty));
        let (Some(left), Some(right)) = (self.ends(ty), other.ends(ty)) else {
            return whole;
        };
        let [a, b] = left.map(|end| ty.float(end));
        let [c, d] = right.map(|end| ty.float(end));
        let has_nan = self.may_be_nan() || other.may_be_nan();

        let are_finite = [a, b, c, d].iter().all(|end| end.is_finite());
        match op {
            BinOp::Lt => return truth(!has_nan && b < c, a >= d),
            BinOp::Le => return truth(!has_nan && b <= c, a > d),
            BinOp::Eq => return truth(!has_nan && a == d && b == c, b < c || d < a),
            BinOp::Add | BinOp::Sub | BinOp::Mul if are_finite => {}
            BinOp::Div if are_finite && (c > 0.0 || d < 0.0) => {}
            _ => return whole,
        }

        let corners = left.map(|x| right.map(|y| machine::binary(op, ty, x, y).0));
        Enclosure::around(corners.as_flattened(), ty, has_nan)
    }

    /// Its values that may stand in `relation` to one of `other`; `None` if there are none.
    pub fn narrowed(self, relation: Relation, other: Enclosure) -> Option<Enclosure> {
        if let (Integers(low, high), Integers(c, d)) = (self, other) {
            return narrowed_integers(low, high, relation, (c, d));
        }
        let (Some((mut low, mut high)), Some((c, d))) = (self.float_ends(), other.float_ends())
        else {
            return Some(self);
        };

        // A comparison with NaN is false.
        if !relation.holds && (other.may_be_nan() || relation.op == BinOp::Eq) {
            return Some(self);
        }
        let may_be_nan = self.may_be_nan() && !relation.holds;
        if relation.op == BinOp::Eq || relation.bounds_from_above() {
            high = high.min(d);
        }
        if relation.op == BinOp::Eq || !relation.bounds_from_above() {
            low = low.max(c);
        }

        if low > high {
            return may_be_nan.then_some(self);
        }
        Some(Floats {
            low,
            high,
            may_be_nan,
        })
    }
}

/// A comparison as one of its operands sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relation {
    pub op: BinOp,
    pub holds: bool,
    pub is_left: bool,
}

impl Relation {
    fn bounds_from_above(self) -> bool {
        self.is_left == self.holds
    }
}

type Ends = (i128, i128);

fn narrowed_integers(low: i128, high: i128, relation: Relation, (c, d): Ends) -> Option<Enclosure> {
    let gap = i128::from((relation.op == BinOp::Lt) == relation.holds);
    let (low, high) = match relation.op {
        BinOp::Eq if relation.holds => (low.max(c), high.min(d)),
        BinOp::Eq if c == d && c == low => (low.checked_add(1)?, high),
        BinOp::Eq if c == d && c == high => (low, high.checked_sub(1)?),
        BinOp::Eq => (low, high),
        _ if relation.bounds_from_above() => (low, high.min(d.checked_sub(gap)?)),
        _ => (low.max(c.checked_add(gap)?), high),
    };
    (low <= high).then_some(Integers(low, high))
}

/// The ends of an operation that is monotone in each operand, before any wrap-around.
fn by_corners(
    (a, b): Ends,
    (c, d): Ends,
    apply: impl Fn(i128, i128) -> Option<i128>,
) -> Option<Ends> {
    let corners = [apply(a, c)?, apply(a, d)?, apply(b, c)?, apply(b, d)?];
    Some((corners.into_iter().min()?, corners.into_iter().max()?))
}

fn exact_result(op: BinOp, left: Ends, right: Ends) -> Option<Ends> {
    let (a, b) = left;
    let (c, d) = right;
    let ones_up_to = |value: i128| i128::MAX >> (value.leading_zeros() - 1);

    match op {
        BinOp::Add => by_corners(left, right, i128::checked_add),
        BinOp::Sub => by_corners(left, right, i128::checked_sub),
        BinOp::Mul => by_corners(left, right, i128::checked_mul),
        BinOp::Div => by_corners(left, right, i128::checked_div),
        BinOp::Rem => {
            let most = c.checked_abs()?.max(d.checked_abs()?) - 1;
            Some((a.min(0).max(-most), b.max(0).min(most)))
        }
        BinOp::Shl => by_corners(left, right, |x, n| {
            x.checked_mul(2i128.checked_pow(n as u32)?)
        }),
        BinOp::Shr => by_corners(left, right, |x, n| Some(x >> n)),
        BinOp::And if a >= 0 && c >= 0 => Some((0, b.min(d))),
        BinOp::And if a >= 0 => Some((0, b)),
        BinOp::And if c >= 0 => Some((0, d)),
        BinOp::Or if a >= 0 && c >= 0 => Some((a.max(c), ones_up_to(b.max(d)))),
        BinOp::Xor if a >= 0 && c >= 0 => Some((0, ones_up_to(b.max(d)))),
        _ => None,
    }
}

fn integer_binary(op: BinOp, left: Ends, right: Ends, ty: Ty) -> Enclosed {
    let (a, b) = left;
    let (c, d) = right;
    if a == b && c == d {
        let (bits, fault) = machine::binary(op, ty, ty.wrap(a), ty.wrap(c));
        if fault.is_none() {
            return (Enclosure::of_constant(op.result(ty), bits), false);
        }
    }
    if let Some(tested) = op.tested_operation() {
        let (_, may_overflow) = integer_binary(tested, left, right, ty);
        return (if may_overflow { EITHER } else { Integers(0, 0) }, false);
    }

    let whole = Enclosure::of_type(ty);
    let contains = |(low, high): Ends, value: i128| low <= value && value <= high;
    let may_overflow_quotient = ty.is_signed() && a == ty.min() && contains(right, -1);
    match op {
        BinOp::Lt => return (truth(b < c, a >= d), false),
        BinOp::Le => return (truth(b <= c, a > d), false),
        BinOp::Eq => return (truth(false, b < c || d < a), false),
        BinOp::Div | BinOp::Rem if contains(right, 0) || may_overflow_quotient => {
            return (whole, true);
        }
        BinOp::Shl | BinOp::Shr if c < 0 || d >= ty.bits().into() => return (whole, true),
        _ => {}
    }

    match (exact_result(op, left, right), whole) {
        (Some((low, high)), Integers(min, max)) if min <= low && high <= max => {
            (Integers(low, high), false)
        }
        _ => (whole, ty.is_signed() && op.overflow_test().is_some()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    const TYPES: [Ty; 9] = [
        Ty::BOOL,
        Ty::U8,
        Ty::int(8, true),
        Ty::I32,
        Ty::U32,
        Ty::U64,
        Ty::I128,
        Ty::F32,
        Ty::F64,
    ];

    fn value(random: &mut Rng, ty: Ty) -> Bits {
        let special = [
            0.0,
            -0.0,
            f64::INFINITY,
            -f64::INFINITY,
            f64::NAN,
            3e38,
            1e-44,
        ];
        match random.u8(..4) {
            0 if ty.is_float() => ty.float_bits(random.choice(special).unwrap()),
            1 if ty.is_float() => ty.float_bits(random.f64() * 600.0 - 300.0),
            0 => ty.wrap(ty.min().wrapping_add(random.i128(-2..2))),
            1 | 2 => ty.of_number(random.i128(-9..40)),
            _ => random.u128(..) & ty.mask(),
        }
    }

    /// A few values with their enclosure.
    fn set(random: &mut Rng, ty: Ty) -> (Vec<Bits>, Enclosure) {
        let mut values: Vec<Bits> = (0..random.u8(1..4)).map(|_| value(random, ty)).collect();
        let enclosure = Enclosure::around(&values, ty, random.u8(..8) == 0);

        let others = (0..6).map(|_| value(random, ty));
        values.extend(others.filter(|&bits| holds(enclosure, ty, bits)));
        (values, enclosure)
    }

    fn holds(enclosure: Enclosure, ty: Ty, bits: Bits) -> bool {
        match enclosure {
            Integers(low, high) => (low..=high).contains(&ty.number(bits)),
            Floats { may_be_nan, .. } if ty.float(bits).is_nan() => may_be_nan,
            Floats { low, high, .. } => (low..=high).contains(&ty.float(bits)),
            Any => true,
        }
    }

    fn covers((enclosure, may_fault): Enclosed, ty: Ty, (bits, fault): machine::Computed) -> bool {
        match fault {
            Some(_) => may_fault && enclosure == Enclosure::of_type(ty),
            None => holds(enclosure, ty, bits),
        }
    }

    #[test]
    fn binary_operators_enclose_their_results_and_comparisons_keep_their_solutions() {
        use BinOp::*;
        let for_all = [Add, Sub, Mul, Div, Rem, Eq, Lt, Le];
        let for_integers = [Shl, Shr, And, Or, Xor, AddOverflows, MulOverflows];
        let mut random = Rng::with_seed(1);

        for _ in 0..60_000 {
            let ty = random.choice(TYPES).unwrap();
            let ops = if ty.is_float() || random.bool() {
                &for_all[..]
            } else {
                &for_integers[..]
            };
            let op = *random.choice(ops).unwrap();
            let (xs, left) = set(&mut random, ty);
            let (ys, right) = set(&mut random, ty);

            for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                let result = machine::binary(op, ty, x, y);
                let case = || format!("{op:?} {ty} {left:?} {right:?} {x} {y}");
                let enclosed = left.binary(op, right, ty);
                assert!(covers(enclosed, op.result(ty), result), "{}", case());

                for (is_left, own, other, bits) in [(true, left, right, x), (false, right, left, y)]
                {
                    let relation = Relation {
                        op,
                        holds: result.0 == 1,
                        is_left,
                    };
                    let is_kept = || {
                        own.narrowed(relation, other)
                            .is_some_and(|rest| holds(rest, ty, bits))
                    };
                    assert!(!op.is_comparison() || is_kept(), "{}", case());
                }
            }
        }
    }

    #[test]
    fn unary_operators_enclose_their_results() {
        let on_floats = [UnOp::Sqrt, UnOp::Floor, UnOp::Round, UnOp::RoundEven];
        let mut random = Rng::with_seed(2);

        for _ in 0..30_000 {
            let from = random.choice(TYPES).unwrap();
            let (op, to) = match random.bool() {
                true => (UnOp::Convert, random.choice(TYPES).unwrap()),
                false if from.is_float() => (random.choice(on_floats).unwrap(), from),
                false => (UnOp::Not, from),
            };

            let (xs, operand) = set(&mut random, from);
            for x in xs {
                let result = machine::unary(op, from, to, x);
                let enclosed = operand.unary(op, from, to);
                assert!(
                    covers(enclosed, to, result),
                    "{op:?} {from} {to} {operand:?}"
                );

                if from.is_float() {
                    assert!(holds(
                        operand.negated(),
                        from,
                        from.float_bits(-from.float(x))
                    ));
                    assert!(holds(
                        operand.magnitude(),
                        from,
                        from.float_bits(from.float(x).abs())
                    ));
                }
            }
        }
    }
}
