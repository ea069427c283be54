//! Operations on `long double`, computed in software so that they are the same on every host.

use super::x87::{from_double, pack, rounded, unpack};
use super::{BinOp, Bits, Computed, Fault, Ty, UnOp};
use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended as Extended};
use rustc_apfloat::{Float, Round, Status};

pub(crate) use super::x87::{EXPONENT_BITS, FRACTION_BITS, UNUSED_BITS};

/// The value of a decimal or hexadecimal constant of a floating type.
pub(crate) fn parse(text: &str, ty: Ty) -> Option<Bits> {
    let nearest = Round::NearestTiesToEven;
    Some(match ty {
        Ty::F32 => Single::from_str_r(text, nearest).ok()?.value.to_bits(),
        Ty::F64 => Double::from_str_r(text, nearest).ok()?.value.to_bits(),
        _ => pack(Extended::from_str_r(text, nearest).ok()?.value),
    })
}

/// A conversion from or to `long double`.
pub(super) fn convert(from: Ty, to: Ty, a: Bits) -> Computed {
    let result = match (from, to) {
        (Ty::F80, Ty::Int { .. }) => return truncate(unpack(a), to),
        (Ty::F80, Ty::F32) => rounded::<_, Single>(unpack(a)).to_bits(),
        (Ty::F80, Ty::F64) => rounded::<_, Double>(unpack(a)).to_bits(),
        (Ty::F80, Ty::F80) => a,
        (Ty::F32 | Ty::F64, _) => from_double(from.float(a)),
        (Ty::Int { signed: true, .. }, _) => pack(Extended::from_i128(from.number(a)).value),
        (Ty::Int { signed: false, .. }, _) => pack(Extended::from_u128(a).value),
    };
    (result, None)
}

fn truncate(value: Extended, to: Ty) -> Computed {
    let width = to.bits() as usize;
    let whole = if to.is_signed() {
        value.to_i128(width).map(|number| to.wrap(number))
    } else {
        value.to_u128(width)
    };

    if whole.status.contains(Status::INVALID_OP) {
        (0, Some(Fault::BadConversion))
    } else {
        (whole.value, None)
    }
}

/// The result of an operation that rounds to a whole number; `None` for any other operation.
pub(super) fn round(op: UnOp, a: Bits) -> Option<Bits> {
    let direction = match op {
        UnOp::Floor => Round::TowardNegative,
        UnOp::Ceil => Round::TowardPositive,
        UnOp::Trunc => Round::TowardZero,
        UnOp::Round => Round::NearestTiesToAway,
        UnOp::RoundEven => Round::NearestTiesToEven,
        _ => return None,
    };
    Some(pack(unpack(a).round_to_integral(direction).value))
}

pub(super) fn binary(op: BinOp, a: Bits, b: Bits) -> Bits {
    let x = unpack(a);
    let y = unpack(b);
    match op {
        BinOp::Add => pack((x + y).value),
        BinOp::Sub => pack((x - y).value),
        BinOp::Mul => pack((x * y).value),
        BinOp::Div => pack((x / y).value),
        BinOp::Rem => pack(x.c_fmod(y).value),
        BinOp::Eq => (x == y).into(),
        BinOp::Lt => (x < y).into(),
        BinOp::Le => (x <= y).into(),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::machine::x87::literal;

    #[test]
    fn every_64_bit_integer_survives_a_round_trip() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let number = Bits::from(random.u64(..) >> random.u32(0..64));
            let (extended, _) = convert(Ty::U64, Ty::F80, number);
            assert_eq!(convert(Ty::F80, Ty::U64, extended), (number, None));
        }
    }

    #[test]
    fn a_literal_reads_back_as_its_value() {
        for text in ["0.1", "-1e-4940", "1.18e4932", "0"] {
            let bits = parse(text, Ty::F80).unwrap();
            let written = literal(bits).unwrap();
            assert_eq!(
                parse(written.trim_end_matches('L'), Ty::F80),
                Some(bits),
                "{written}"
            );
        }
    }

    #[test]
    fn a_value_beyond_the_integer_type_is_a_fault() {
        let half_below_zero = from_double(-0.5);
        assert_eq!(convert(Ty::F80, Ty::U32, half_below_zero), (0, None));
        assert_eq!(
            convert(Ty::F80, Ty::I32, from_double(2147483648.0)).1,
            Some(Fault::BadConversion)
        );
    }
}
