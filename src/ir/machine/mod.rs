//! Machine values and their operations: the one definition that folding, execution and solving share.
//!
//! A value is its bit pattern, zero-extended to 128 bits. An operation always has a result, and says beside it whether
//! the behaviour was undefined.

pub(crate) mod extended;
pub(crate) mod wrap;

use crate::domain::Interval;
use serde::{Deserialize, Serialize};
use std::fmt;

pub(crate) type Bits = u128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Ty {
    Int {
        bits: u8,
        signed: bool,
    },
    F32,
    F64,
    /// `long double`, in 128 bits as [`extended`] describes.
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

    /// The number that `bits` stands for. The upper half of the unsigned 128-bit values comes out negative.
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
            Ty::F80 => extended::to_double(bits),
            _ => f64::from_bits(bits as u64),
        }
    }

    pub fn float_bits(self, value: f64) -> Bits {
        match self {
            Ty::F32 => (value as f32).to_bits().into(),
            Ty::F80 => extended::from_double(value),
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
        if !self.is_float() {
            return self.wrap(place.clamp(self.min(), self.max().try_into().unwrap_or(i128::MAX)));
        }
        if self == Ty::F80 {
            return self.float_bits(Ty::F64.float(Ty::F64.at_ordinal(place)));
        }
        place.unsigned_abs().min(self.float_bits(f64::INFINITY) - 1)
            | Bits::from(place < 0) << (self.bits() - 1)
    }

    /// The value as people read it.
    pub fn decimal(self, bits: Bits) -> String {
        match self {
            Ty::F32 => format!("{:?}", f32::from_bits(bits as u32)),
            Ty::F64 => format!("{:?}", self.float(bits)),
            Ty::F80 => extended::decimal(bits),
            _ if self.is_signed() => self.number(bits).to_string(),
            _ => bits.to_string(),
        }
    }

    /// The value as a C constant expression that means the same in both data models.
    pub fn literal(self, bits: Bits) -> String {
        if self == Ty::F80
            && let Some(exact) = extended::literal(bits)
        {
            return exact;
        }
        if self.is_float() {
            let value = self.float(bits);
            return match value {
                _ if value.is_nan() => "(0.0/0.0)".into(),
                _ if value.is_infinite() => format!("({:?}/0.0)", value.signum()),
                _ => self.decimal(bits) + if self == Ty::F32 { "f" } else { "" },
            };
        }
        let number = self.number(bits);
        match (self.bits(), self.is_signed()) {
            (128, true) if i64::try_from(number).is_ok_and(|small| small != i64::MIN) => {
                format!("(__int128){number}")
            }
            (128, signed) => {
                let (high, low) = (bits >> 64, bits as u64);
                let wide = format!("(((unsigned __int128){high}ULL << 64) | {low}ULL)");
                if signed {
                    format!("(__int128){wide}")
                } else {
                    wide
                }
            }
            (64, true) if number == self.min() => "(-9223372036854775807LL - 1)".into(),
            (32, true) if number == self.min() => "(-2147483647 - 1)".into(),
            (64, true) => format!("{number}LL"),
            (64, false) => format!("{number}ULL"),
            (32, false) => format!("{number}U"),
            _ => number.to_string(),
        }
    }

    pub fn c_name(self) -> String {
        let name = match self.bits() {
            _ if self == Ty::F32 => return "float".into(),
            _ if self == Ty::F64 => return "double".into(),
            _ if self == Ty::F80 => return "long double".into(),
            1 => return "_Bool".into(),
            8 if self.is_signed() => "signed char",
            8 => "char",
            16 => "short",
            32 => "int",
            64 => "long long",
            _ => "__int128",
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

/// A kind of undefined behaviour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fault {
    Overflow,
    DivisionByZero,
    BadShift,
    BadConversion,
    OutOfBounds,
    UseAfterFree,
    BadFree,
    BadCall,
    BadLength,
    Unreachable,
    Unsequenced,
    BadJump,
    BadVariadic,
    /// A library function is given a pointer through which it cannot read.
    BadArgument,
}

impl Fault {
    /// Whether the run either ends there or goes on unchanged, so that a proof of safety need not exclude it.
    pub fn is_harmless(self) -> bool {
        self == Fault::BadArgument
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Fault::Overflow => "signed overflow",
            Fault::DivisionByZero => "division by zero",
            Fault::BadShift => "a shift by a count out of range",
            Fault::BadConversion => "a conversion of a floating-point value out of range",
            Fault::OutOfBounds => "an access out of bounds",
            Fault::UseAfterFree => "a use after free",
            Fault::BadFree => "an invalid free",
            Fault::BadCall => "a call through an invalid pointer",
            Fault::BadLength => "an array length that is not positive",
            Fault::Unreachable => "reaching code marked unreachable",
            Fault::Unsequenced => {
                "a change that is unsequenced with another use of the same object"
            }
            Fault::BadJump => "a `longjmp` to a function that has returned",
            Fault::BadVariadic => "a variadic argument that is fetched as another kind of number",
            Fault::BadArgument => "a null, dangling or short buffer in a call of the C library",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum UnOp {
    /// Bitwise complement, which on `BOOL` is negation.
    Not,
    /// Converts the number: integers wrap, floats round to nearest, floats to integers truncate.
    Convert,
    /// Keeps the bits and changes the type, between a float and an integer of its width.
    Reinterpret,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Round,
    RoundEven,
    /// A function of the C library whose last bit depends on the implementation.
    Library(MathFn),
    /// Whether the operand is worth computing with exactly. It chooses between two ways through a library model, of
    /// which the second covers the first, so either answer is sound. A run says no for an indeterminate operand, and a
    /// model always.
    IsConcrete,
}

macro_rules! math_functions {
    ($($variant:ident $name:literal $rust:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub(crate) enum MathFn { $($variant),* }

        impl MathFn {
            pub fn named(name: &str) -> Option<MathFn> {
                match name { $($name => Some(MathFn::$variant),)* _ => None }
            }

            fn apply(self, x: f64) -> f64 {
                match self { $(MathFn::$variant => x.$rust()),* }
            }
        }
    };
}
math_functions!(Sin "sin" sin, Cos "cos" cos, Tan "tan" tan, Asin "asin" asin, Acos "acos" acos, Atan "atan" atan,
    Sinh "sinh" sinh, Cosh "cosh" cosh, Tanh "tanh" tanh, Exp "exp" exp, Exp2 "exp2" exp2, Expm1 "expm1" exp_m1,
    Log "log" ln, Log2 "log2" log2, Log10 "log10" log10, Log1p "log1p" ln_1p, Cbrt "cbrt" cbrt);

/// Both operands have one type. Signed `Add`, `Sub`, `Mul`, `Div` and `Rem` are undefined on overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    /// On floats, `fmod`.
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Eq,
    Lt,
    Le,
    AddOverflows,
    SubOverflows,
    MulOverflows,
    Pow,
    Atan2,
}

impl BinOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, BinOp::Eq | BinOp::Lt | BinOp::Le)
    }

    pub fn is_commutative(self) -> bool {
        matches!(
            self,
            BinOp::Add | BinOp::Mul | BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Eq
        )
    }

    /// The test for whether this operation leaves the range of its type.
    pub fn overflow_test(self) -> Option<BinOp> {
        match self {
            BinOp::Add => Some(BinOp::AddOverflows),
            BinOp::Sub => Some(BinOp::SubOverflows),
            BinOp::Mul => Some(BinOp::MulOverflows),
            _ => None,
        }
    }

    /// The inverse of [`BinOp::overflow_test`].
    pub fn tested_operation(self) -> Option<BinOp> {
        [BinOp::Add, BinOp::Sub, BinOp::Mul]
            .into_iter()
            .find(|op| op.overflow_test() == Some(self))
    }

    pub fn result(self, operands: Ty) -> Ty {
        if self.is_comparison() || self.tested_operation().is_some() {
            Ty::BOOL
        } else {
            operands
        }
    }
}

pub(crate) type Computed = (Bits, Option<Fault>);

pub(crate) fn unary(op: UnOp, from: Ty, to: Ty, a: Bits) -> Computed {
    let rounded = |function: &dyn Fn(f64) -> f64| (to.float_bits(function(from.float(a))), None);
    match op {
        _ if from == Ty::F80
            && let Some(whole) = extended::round(op, a) =>
        {
            (whole, None)
        }
        UnOp::IsConcrete => (1, None),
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
    match (from.is_float(), to) {
        (_, Ty::F80) => extended::convert(from, to, a),
        _ if from == Ty::F80 => extended::convert(from, to, a),
        (false, Ty::Int { .. }) => (to.wrap(from.number(a)), None),
        // Straight to the target type: going through `f64` would round twice.
        (false, Ty::F32) => (
            (if from.is_signed() {
                from.number(a) as f32
            } else {
                a as f32
            })
            .to_bits()
            .into(),
            None,
        ),
        (false, Ty::F64) => (
            to.float_bits(if from.is_signed() {
                from.number(a) as f64
            } else {
                a as f64
            }),
            None,
        ),
        (true, Ty::F32 | Ty::F64) => (to.float_bits(from.float(a)), None),
        (true, Ty::Int { .. }) => {
            let whole = from.float(a).trunc();
            let (low, above) = convertible_range(to);
            if whole >= low && whole < above {
                (
                    if whole < 0.0 {
                        to.wrap(whole as i128)
                    } else {
                        whole as Bits
                    },
                    None,
                )
            } else {
                (0, Some(Fault::BadConversion))
            }
        }
    }
}

/// A truncated float converts to `to` if it is at least the first bound and below the second.
pub(crate) fn convertible_range(to: Ty) -> (f64, f64) {
    (
        to.min() as f64,
        2f64.powi((to.bits() - u32::from(to.is_signed())) as i32),
    )
}

pub(crate) fn binary(op: BinOp, ty: Ty, a: Bits, b: Bits) -> Computed {
    if ty == Ty::F80 {
        return (extended::binary(op, a, b), None);
    }
    if ty.is_float() {
        return (float_binary(op, ty, ty.float(a), ty.float(b)), None);
    }
    let (x, y, signed) = (ty.number(a), ty.number(b), ty.is_signed());
    let arithmetic = |(value, overflowed): (i128, bool)| {
        let wrapped = ty.wrap(value);
        (
            wrapped,
            (signed && (overflowed || ty.number(wrapped) != value)).then_some(Fault::Overflow),
        )
    };
    let overflows = |op| (Bits::from(binary(op, ty, a, b).1.is_some()), None);
    match op {
        BinOp::Add => arithmetic(x.overflowing_add(y)),
        BinOp::Sub => arithmetic(x.overflowing_sub(y)),
        BinOp::Mul => arithmetic(x.overflowing_mul(y)),
        BinOp::Div | BinOp::Rem if b == 0 => (0, Some(Fault::DivisionByZero)),
        BinOp::Div if signed => arithmetic(x.overflowing_div(y)),
        BinOp::Rem if signed => (
            ty.wrap(x.wrapping_rem(y)),
            (x == ty.min() && y == -1).then_some(Fault::Overflow),
        ),
        BinOp::Div => (a / b, None),
        BinOp::Rem => (a % b, None),
        BinOp::Shl | BinOp::Shr if b >= ty.bits().into() => (0, Some(Fault::BadShift)),
        BinOp::Shl => (a << b & ty.mask(), None),
        BinOp::Shr => (if signed { ty.wrap(x >> b) } else { a >> b }, None),
        BinOp::And => (a & b, None),
        BinOp::Or => (a | b, None),
        BinOp::Xor => (a ^ b, None),
        BinOp::Eq => ((a == b).into(), None),
        BinOp::Lt => ((if signed { x < y } else { a < b }).into(), None),
        BinOp::Le => ((if signed { x <= y } else { a <= b }).into(), None),
        BinOp::AddOverflows => overflows(BinOp::Add),
        BinOp::SubOverflows => overflows(BinOp::Sub),
        BinOp::MulOverflows => overflows(BinOp::Mul),
        BinOp::Pow | BinOp::Atan2 => (0, None),
    }
}

/// Whether the last bit of a result is up to the C library. A small power of a whole number is exact in all of them.
pub(crate) fn is_up_to_the_library(op: BinOp, ty: Ty, operands: Option<(Bits, Bits)>) -> bool {
    let is_exact = |(x, y): (f64, f64)| {
        x.fract() == 0.0 && y.fract() == 0.0 && y >= 0.0 && x.powf(y).abs() < 16_777_216.0
    };
    op == BinOp::Atan2
        || (op == BinOp::Pow
            && !operands
                .map(|(a, b)| (ty.float(a), ty.float(b)))
                .is_some_and(is_exact))
}

/// A double has more than twice the precision of a float, so computing floats in doubles rounds them correctly.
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
