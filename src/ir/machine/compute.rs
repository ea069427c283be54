//! What each operator computes on bit patterns, and when it is undefined.

use super::{BinOp, Bits, Computed, Fault, Ty, UnOp, extended};

/// Every whole number below this, 2^24, is exact in a `float`.
const EXACT_FLOAT_LIMIT: f64 = 16_777_216.0;

pub(crate) fn unary(op: UnOp, from: Ty, to: Ty, a: Bits) -> Computed {
    if from == Ty::F80
        && let Some(whole) = extended::round(op, a)
    {
        return (whole, None);
    }

    let rounded = |function: &dyn Fn(f64) -> f64| (to.float_bits(function(from.float(a))), None);
    match op {
        UnOp::IsConcrete | UnOp::IsInitialised => (1, None),
        UnOp::Not => (!a & to.mask(), None),
        UnOp::Convert => convert(from, to, a),
        UnOp::Reinterpret => (a, None),
        UnOp::Sqrt => rounded(&f64::sqrt),
        UnOp::Floor => rounded(&f64::floor),
        UnOp::Ceil => rounded(&f64::ceil),
        UnOp::Trunc => rounded(&f64::trunc),
        UnOp::Round => rounded(&f64::round),
        UnOp::RoundEven => rounded(&f64::round_ties_even),
        UnOp::Library(function) => rounded(&|x| function.apply(x)),
    }
}

fn convert(from: Ty, to: Ty, a: Bits) -> Computed {
    let result = match (from, to) {
        (Ty::F80, _) | (_, Ty::F80) => return extended::convert(from, to, a),
        (Ty::Int { .. }, Ty::Int { .. }) => to.wrap(from.number(a)),
        // Straight to the target type: going through `f64` would round twice.
        (Ty::Int { signed: true, .. }, Ty::F32) => (from.number(a) as f32).to_bits().into(),
        (Ty::Int { signed: false, .. }, Ty::F32) => (a as f32).to_bits().into(),
        (Ty::Int { signed: true, .. }, Ty::F64) => to.float_bits(from.number(a) as f64),
        (Ty::Int { signed: false, .. }, Ty::F64) => to.float_bits(a as f64),
        (Ty::F32 | Ty::F64, Ty::F32 | Ty::F64) => to.float_bits(from.float(a)),
        (Ty::F32 | Ty::F64, Ty::Int { .. }) => return truncate(from.float(a), to),
    };
    (result, None)
}

fn truncate(value: f64, to: Ty) -> Computed {
    let whole = value.trunc();
    let (low, above) = convertible_range(to);
    if !(low..above).contains(&whole) {
        return (0, Some(Fault::BadConversion));
    }

    let result = if whole < 0.0 {
        to.wrap(whole as i128)
    } else {
        whole as Bits
    };
    (result, None)
}

/// A truncated float converts to `to` if it is at least the first bound and below the second.
pub(crate) fn convertible_range(to: Ty) -> (f64, f64) {
    let value_bits = to.bits() - u32::from(to.is_signed());
    (to.min() as f64, 2f64.powi(value_bits as i32))
}

pub(crate) fn binary(op: BinOp, ty: Ty, a: Bits, b: Bits) -> Computed {
    if ty == Ty::F80 {
        return (extended::binary(op, a, b), None);
    }
    if ty.is_float() {
        return (float_binary(op, ty, ty.float(a), ty.float(b)), None);
    }

    let x = ty.number(a);
    let y = ty.number(b);
    let signed = ty.is_signed();
    let arithmetic = |(value, overflowed): (i128, bool)| {
        let wrapped = ty.wrap(value);
        let is_undefined = signed && (overflowed || ty.number(wrapped) != value);
        (wrapped, is_undefined.then_some(Fault::Overflow))
    };
    let overflows = |op| {
        let (_, fault) = binary(op, ty, a, b);
        (Bits::from(fault.is_some()), None)
    };

    match op {
        BinOp::Add => arithmetic(x.overflowing_add(y)),
        BinOp::Sub => arithmetic(x.overflowing_sub(y)),
        BinOp::Mul => arithmetic(x.overflowing_mul(y)),
        BinOp::Div | BinOp::Rem if b == 0 => (0, Some(Fault::DivisionByZero)),
        BinOp::Div if signed => arithmetic(x.overflowing_div(y)),
        BinOp::Rem if signed => {
            let quotient_overflows = x == ty.min() && y == -1;
            let fault = quotient_overflows.then_some(Fault::Overflow);
            (ty.wrap(x.wrapping_rem(y)), fault)
        }
        BinOp::Div => (a / b, None),
        BinOp::Rem => (a % b, None),
        BinOp::Shl | BinOp::Shr if b >= ty.bits().into() => (0, Some(Fault::BadShift)),
        BinOp::Shl => (a << b & ty.mask(), None),
        BinOp::Shr if signed => (ty.wrap(x >> b), None),
        BinOp::Shr => (a >> b, None),
        BinOp::And => (a & b, None),
        BinOp::Or => (a | b, None),
        BinOp::Xor => (a ^ b, None),
        BinOp::Eq => ((a == b).into(), None),
        BinOp::Lt if signed => ((x < y).into(), None),
        BinOp::Le if signed => ((x <= y).into(), None),
        BinOp::Lt => ((a < b).into(), None),
        BinOp::Le => ((a <= b).into(), None),
        BinOp::AddOverflows => overflows(BinOp::Add),
        BinOp::SubOverflows => overflows(BinOp::Sub),
        BinOp::MulOverflows => overflows(BinOp::Mul),
        BinOp::Pow | BinOp::Atan2 => (0, None),
    }
}

/// Whether the last bit of a result is up to the C library. A small power of a whole number is
/// exact in all of them.
pub(crate) fn is_up_to_the_library(op: BinOp, ty: Ty, operands: Option<(Bits, Bits)>) -> bool {
    match (op, operands) {
        (BinOp::Pow, Some((a, b))) => !is_exact_power(ty.float(a), ty.float(b)),
        (BinOp::Pow | BinOp::Atan2, _) => true,
        _ => false,
    }
}

fn is_exact_power(base: f64, exponent: f64) -> bool {
    let are_whole = base.fract() == 0.0 && exponent.fract() == 0.0;
    are_whole && exponent >= 0.0 && base.powf(exponent).abs() < EXACT_FLOAT_LIMIT
}

/// A double has more than twice the precision of a float, so computing floats in doubles rounds
/// them correctly.
fn float_binary(op: BinOp, ty: Ty, x: f64, y: f64) -> Bits {
    match op {
        BinOp::Add => ty.float_bits(x + y),
        BinOp::Sub => ty.float_bits(x - y),
        BinOp::Mul => ty.float_bits(x * y),
        BinOp::Div => ty.float_bits(x / y),
        BinOp::Rem => ty.float_bits(x % y),
        BinOp::Pow => ty.float_bits(x.powf(y)),
        BinOp::Atan2 => ty.float_bits(x.atan2(y)),
        BinOp::Eq => (x == y).into(),
        BinOp::Lt => (x < y).into(),
        BinOp::Le => (x <= y).into(),
        _ => 0,
    }
}
