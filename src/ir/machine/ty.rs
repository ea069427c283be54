//! The scalar types, and what a bit pattern means in each.

use super::{Bits, x87};
use crate::domain::Interval;
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Ty {
    Int {
        bits: u8,
        signed: bool,
    },
    F32,
    F64,
    /// `long double`, in 128 bits as [`x87`] describes.
    F80,
}

impl Ty {
    pub const BOOL: Ty = Ty::int(1, false);
    pub const U8: Ty = Ty::int(8, false);
    pub const I32: Ty = Ty::int(32, true);
    pub const U32: Ty = Ty::int(32, false);
    pub const I64: Ty = Ty::int(64, true);
    pub const U64: Ty = Ty::int(64, false);
    pub const I128: Ty = Ty::int(128, true);

    pub const fn int(bits: u32, signed: bool) -> Ty {
        Ty::Int {
            bits: bits as u8,
            signed,
        }
    }

    pub fn bits(self) -> u32 {
        match self {
            Ty::Int { bits, .. } => bits.into(),
            Ty::F32 => 32,
            Ty::F64 => 64,
            Ty::F80 => 128,
        }
    }

    pub fn bytes(self) -> u64 {
        self.bits().div_ceil(8).into()
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Ty::Int { signed: true, .. })
    }

    pub fn is_float(self) -> bool {
        !matches!(self, Ty::Int { .. })
    }

    /// The unsigned integer type of the same width.
    pub fn unsigned(self) -> Ty {
        Ty::int(self.bits(), false)
    }

    /// Whether a value of this type can be passed where a function expects `other`.
    pub fn passes_as(self, other: Ty) -> bool {
        self.bits() == other.bits() && self.is_float() == other.is_float()
    }

    /// Whether every value of the other integer type is one of this.
    pub fn holds_all_of(self, other: Ty) -> bool {
        self.min() <= other.min() && self.max() >= other.max()
    }

    pub fn mask(self) -> Bits {
        Bits::MAX >> (128 - self.bits())
    }

    pub fn min(self) -> i128 {
        if self.is_signed() {
            i128::MIN >> (128 - self.bits())
        } else {
            0
        }
    }

    pub fn max(self) -> u128 {
        self.mask() >> u32::from(self.is_signed())
    }

    /// The values of an integer type. A float is an opaque bit pattern.
    pub fn range(self) -> Interval {
        Interval::new(self.min(), self.max())
    }

    pub fn wrap(self, value: i128) -> Bits {
        value as Bits & self.mask()
    }

    /// The number that `bits` stands for. The upper half of the unsigned 128-bit values comes out
    /// negative.
    pub fn number(self, bits: Bits) -> i128 {
        let spare = if self.is_signed() {
            128 - self.bits()
        } else {
            0
        };
        (bits as i128) << spare >> spare
    }

    pub fn float(self, bits: Bits) -> f64 {
        match self {
            Ty::F32 => f32::from_bits(bits as u32).into(),
            Ty::F80 => x87::to_double(bits),
            _ => f64::from_bits(bits as u64),
        }
    }

    pub fn float_bits(self, value: f64) -> Bits {
        match self {
            Ty::F32 => (value as f32).to_bits().into(),
            Ty::F80 => x87::from_double(value),
            _ => value.to_bits().into(),
        }
    }

    /// The value of this type nearest in meaning to a small number.
    pub fn of_number(self, value: i128) -> Bits {
        if self.is_float() {
            self.float_bits(value as f64)
        } else {
            self.wrap(value)
        }
    }

    /// The place of a value in the order of its type, counted from zero.
    pub fn ordinal(self, bits: Bits) -> i128 {
        let magnitude = (bits & self.mask() >> 1) as i128;
        match self {
            Ty::Int { .. } => self.number(bits),
            // Places must fit a machine word, so they are counted in doubles.
            Ty::F80 => Ty::F64.ordinal(self.float(bits).to_bits().into()),
            _ if bits >> (self.bits() - 1) == 1 => -magnitude,
            _ => magnitude,
        }
    }

    /// The value at a place in that order, or the nearest finite one.
    pub fn at_ordinal(self, place: i128) -> Bits {
        match self {
            Ty::Int { .. } => {
                let max = self.max().try_into().unwrap_or(i128::MAX);
                self.wrap(place.clamp(self.min(), max))
            }
            Ty::F80 => self.float_bits(Ty::F64.float(Ty::F64.at_ordinal(place))),
            Ty::F32 | Ty::F64 => {
                let largest_finite = self.float_bits(f64::INFINITY) - 1;
                let sign = Bits::from(place < 0) << (self.bits() - 1);
                sign | place.unsigned_abs().min(largest_finite)
            }
        }
    }

    /// The value as people read it.
    pub fn decimal(self, bits: Bits) -> String {
        match self {
            Ty::F32 => format!("{:?}", f32::from_bits(bits as u32)),
            Ty::F64 => format!("{:?}", self.float(bits)),
            Ty::F80 => x87::decimal(bits),
            _ if self.is_signed() => self.number(bits).to_string(),
            _ => bits.to_string(),
        }
    }

    /// The value as a C constant expression that means the same in both data models.
    pub fn literal(self, bits: Bits) -> String {
        if self.is_float() {
            self.float_literal(bits)
        } else {
            self.integer_literal(bits)
        }
    }

    fn float_literal(self, bits: Bits) -> String {
        if self == Ty::F80
            && let Some(exact) = x87::literal(bits)
        {
            return exact;
        }

        let value = self.float(bits);
        if value.is_nan() {
            return "(0.0/0.0)".into();
        }
        if value.is_infinite() {
            return format!("({:?}/0.0)", value.signum());
        }

        let suffix = if self == Ty::F32 { "f" } else { "" };
        self.decimal(bits) + suffix
    }

    fn integer_literal(self, bits: Bits) -> String {
        let number = self.number(bits);
        match (self.bits(), self.is_signed()) {
            (128, true) if i64::try_from(number).is_ok_and(|small| small != i64::MIN) => {
                format!("(__int128){number}")
            }
            // C has no constants of this width.
            (128, signed) => {
                let high = bits >> 64;
                let low = bits as u64;
                let cast = if signed { "(__int128)" } else { "" };
                format!("{cast}(((unsigned __int128){high}ULL << 64) | {low}ULL)")
            }
            // The magnitude of the least value is not a constant of its type.
            (64, true) if number == self.min() => "(-9223372036854775807LL - 1)".into(),
            (32, true) if number == self.min() => "(-2147483647 - 1)".into(),
            (64, true) => format!("{number}LL"),
            (64, false) => format!("{number}ULL"),
            (32, false) => format!("{number}U"),
            _ => number.to_string(),
        }
    }

    pub fn c_name(self) -> String {
        let name = match self {
            Ty::F32 => return "float".into(),
            Ty::F64 => return "double".into(),
            Ty::F80 => return "long double".into(),
            Ty::Int { bits: 1, .. } => return "_Bool".into(),
            Ty::Int { bits: 8, signed } if signed => "signed char",
            Ty::Int { bits: 8, .. } => "char",
            Ty::Int { bits: 16, .. } => "short",
            Ty::Int { bits: 32, .. } => "int",
            Ty::Int { bits: 64, .. } => "long long",
            Ty::Int { .. } => "__int128",
        };
        if self.is_signed() {
            name.into()
        } else {
            format!("unsigned {name}")
        }
    }
}

/// Whether a function with these parameters can be called with these arguments.
pub(crate) fn fits(
    mut params: impl Iterator<Item = Ty>,
    mut args: impl Iterator<Item = Ty>,
) -> bool {
    params.all(|param| args.next().is_some_and(|arg| param.passes_as(arg)))
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letter = if self.is_float() {
            'f'
        } else if self.is_signed() {
            'i'
        } else {
            'u'
        };
        let width = if *self == Ty::F80 { 80 } else { self.bits() };
        write!(f, "{letter}{width}")
    }
}
