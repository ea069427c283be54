//! `long double`: the x87 unit's format, with 15 bits of exponent and 64 of precision.
//!
//! A value is laid out like the other floats: the sign in the top bit, then the exponent, then the
//! fraction without its leading bit. The low [`UNUSED_BITS`] mean nothing. Only memory holds the
//! unit's own layout.

use super::Bits;
use rustc_apfloat::ieee::{Double, X87DoubleExtended as Extended};
use rustc_apfloat::{Float, FloatConvert};

pub(crate) const EXPONENT_BITS: u32 = 15;
pub(crate) const FRACTION_BITS: u32 = 63;
pub(crate) const UNUSED_BITS: u32 = Bits::BITS - 1 - EXPONENT_BITS - FRACTION_BITS;

const EXPONENT_MASK: Bits = (1 << EXPONENT_BITS) - 1;
const FRACTION_MASK: Bits = (1 << FRACTION_BITS) - 1;
const EXPONENT_BIAS: i32 = 16383;

/// The ten bytes that hold the value in memory.
fn stored_form(bits: Bits) -> Bits {
    let fraction = (bits >> UNUSED_BITS) & FRACTION_MASK;
    let sign_and_exponent = bits >> (UNUSED_BITS + FRACTION_BITS);
    let leading_bit = Bits::from(sign_and_exponent & EXPONENT_MASK != 0);

    sign_and_exponent << (FRACTION_BITS + 1) | leading_bit << FRACTION_BITS | fraction
}

pub(super) fn unpack(bits: Bits) -> Extended {
    Extended::from_bits(stored_form(bits))
}

pub(super) fn pack(value: Extended) -> Bits {
    let stored = value.to_bits();
    let sign_and_exponent = stored >> (FRACTION_BITS + 1);

    (sign_and_exponent << FRACTION_BITS | stored & FRACTION_MASK) << UNUSED_BITS
}

pub(super) fn rounded<From: FloatConvert<To>, To: Float>(value: From) -> To {
    value.convert(&mut false).value
}

pub(super) fn from_double(value: f64) -> Bits {
    pack(rounded(Double::from_bits(value.to_bits().into())))
}

pub(super) fn to_double(bits: Bits) -> f64 {
    let nearest: Double = rounded(unpack(bits));
    f64::from_bits(nearest.to_bits() as u64)
}

pub(super) fn decimal(bits: Bits) -> String {
    unpack(bits).to_string()
}

/// An exact C constant; `None` for an infinity or a NaN.
pub(super) fn literal(bits: Bits) -> Option<String> {
    let value = unpack(bits);
    if !value.is_finite() {
        return None;
    }

    let stored = stored_form(bits);
    let sign = if value.is_negative() { "-" } else { "" };
    let significand = stored as u64;
    let biased = ((stored >> (FRACTION_BITS + 1)) & EXPONENT_MASK).max(1) as i32;
    let exponent = biased - EXPONENT_BIAS - FRACTION_BITS as i32;
    Some(format!("{sign}{significand:#x}p{exponent}L"))
}
