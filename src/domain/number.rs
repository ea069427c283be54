//! Integers of any size: checked machine words that fall back to big integers.
//!
//! A number that fits a word is always stored as one, so the derived equality and hash are right.

use crate::budget::{cost, spend};
use dashu_int::IBig;
use dashu_int::ops::{DivEuclid, Gcd};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cmp::Ordering;
use std::fmt;
use std::mem;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Int {
    Small(i64),
    Big(Arc<IBig>),
}

impl Int {
    pub const ZERO: Int = Int::Small(0);
    pub const ONE: Int = Int::Small(1);

    fn big(&self) -> IBig {
        match self {
            Int::Small(value) => (*value).into(),
            Int::Big(value) => (**value).clone(),
        }
    }

    fn of_big(value: IBig) -> Int {
        spend(cost::BIG_ARITHMETIC);
        i64::try_from(&value).map_or_else(|_| Int::Big(Arc::new(value)), Int::Small)
    }

    pub fn power_of_two(exponent: u32) -> Int {
        if exponent < 63 {
            Int::Small(1 << exponent)
        } else {
            Int::of_big(IBig::ONE << exponent as usize)
        }
    }

    pub fn parse(text: &str) -> Option<Int> {
        text.parse().ok().map(Int::of_big)
    }

    pub fn to_i128(&self) -> Option<i128> {
        match self {
            Int::Small(value) => Some((*value).into()),
            Int::Big(value) => i128::try_from(&**value).ok(),
        }
    }

    /// Its remainder modulo 2^128.
    pub fn low_bits(&self) -> u128 {
        if let Some(small) = self.to_i128() {
            return small as u128;
        }
        let remainder = self.modulo(&Int::power_of_two(u128::BITS));
        u128::try_from(remainder.big()).unwrap_or(0)
    }

    pub fn to_f64(&self) -> f64 {
        self.big().to_f64().value()
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Int::Small(0))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match self {
            Int::Small(value) => *value < 0,
            Int::Big(value) => **value < IBig::ZERO,
        }
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    pub fn is_unit(&self) -> bool {
        matches!(self, Int::Small(1 | -1))
    }

    pub fn abs(&self) -> Int {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The quotient rounded down. The divisor is not 0.
    pub fn div_floor(&self, divisor: &Int) -> Int {
        match (self, divisor) {
            (_, Int::Small(1)) => self.clone(),
            (Int::Small(a), Int::Small(b @ 1..)) => Int::Small(a.div_euclid(*b)),
            _ if divisor.is_negative() => (-self).div_floor(&-divisor),
            _ => Int::of_big(self.big().div_euclid(divisor.big())),
        }
    }

    pub fn div_ceil(&self, divisor: &Int) -> Int {
        -(-self).div_floor(divisor)
    }

    /// The remainder of [`Int::div_floor`]; modulo 0, the number itself.
    pub fn modulo(&self, modulus: &Int) -> Int {
        if modulus.is_zero() {
            self.clone()
        } else {
            self - &(self.div_floor(modulus) * modulus)
        }
    }

    pub fn divides(&self, other: &Int) -> bool {
        other.modulo(self).is_zero()
    }

    pub fn gcd(&self, other: &Int) -> Int {
        match (self, other) {
            (Int::Small(a), Int::Small(b)) => {
                let mut a = a.unsigned_abs();
                let mut b = b.unsigned_abs();
                while b != 0 {
                    (a, b) = (b, a % b);
                }
                Int::from(i128::from(a))
            }
            _ => Int::of_big(self.big().gcd(other.big()).into()),
        }
    }

    /// The number whose product with this one is their greatest common divisor, modulo `modulus`.
    pub fn inverse(&self, modulus: &Int) -> Int {
        // The extended Euclidean algorithm: `a` is `x` times this number and `b` is `y` times it,
        // modulo `modulus`.
        let mut a = self.modulo(modulus);
        let mut b = modulus.clone();
        let mut x = Int::ONE;
        let mut y = Int::ZERO;
        while !b.is_zero() {
            let quotient = a.div_floor(&b);
            a = a - &quotient * &b;
            x = x - &quotient * &y;
            mem::swap(&mut a, &mut b);
            mem::swap(&mut x, &mut y);
        }
        x.modulo(modulus)
    }

    pub fn pow(&self, exponent: usize) -> Int {
        (0..exponent).fold(Int::ONE, |product, _| product * self)
    }
}

impl From<i128> for Int {
    fn from(value: i128) -> Int {
        i64::try_from(value).map_or_else(|_| Int::Big(Arc::new(value.into())), Int::Small)
    }
}

impl From<u128> for Int {
    fn from(value: u128) -> Int {
        Int::of_big(value.into())
    }
}

impl From<i32> for Int {
    fn from(value: i32) -> Int {
        Int::Small(value.into())
    }
}

/// Derives an operator on owned operands from the one on references.
macro_rules! owned_operands {
    ($ty:ty, $trait:ident, $method:ident) => {
        impl $trait<$ty> for $ty {
            type Output = $ty;
            fn $method(self, other: $ty) -> $ty {
                (&self).$method(&other)
            }
        }

        impl $trait<&$ty> for $ty {
            type Output = $ty;
            fn $method(self, other: &$ty) -> $ty {
                (&self).$method(other)
            }
        }
    };
}
pub(super) use owned_operands;

macro_rules! operator {
    ($trait:ident, $method:ident, $checked:ident) => {
        impl $trait<&Int> for &Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                if let (Int::Small(a), Int::Small(b)) = (self, other)
                    && let Some(result) = a.$checked(*b)
                {
                    spend(cost::SMALL_ARITHMETIC);
                    return Int::Small(result);
                }
                Int::of_big(self.big().$method(other.big()))
            }
        }
        owned_operands!(Int, $trait, $method);
    };
}
operator!(Add, add, checked_add);
operator!(Sub, sub, checked_sub);
operator!(Mul, mul, checked_mul);

impl Neg for &Int {
    type Output = Int;
    fn neg(self) -> Int {
        Int::ZERO - self
    }
}

impl Neg for Int {
    type Output = Int;
    fn neg(self) -> Int {
        -&self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (self, other) {
            (Int::Small(a), Int::Small(b)) => a.cmp(b),
            (Int::Big(a), Int::Big(b)) => a.cmp(b),
            (Int::Big(a), _) => (**a).cmp(&IBig::ZERO),
            (_, Int::Big(b)) => IBig::ZERO.cmp(b),
        }
    }
}

impl PartialOrd for Int {
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.big().fmt(f)
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Int {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for Int {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Int, D::Error> {
        let text = String::deserialize(deserializer)?;
        Int::parse(&text).ok_or_else(|| D::Error::custom("not an integer"))
    }
}
