//! Terms as Z3's bit-vectors and floats. A float keeps its bit pattern until an operation needs its
//! value.

use super::connectives::Translation;
use super::term::{Node, Term, Terms};
use crate::domain::{Int, Interval};
use crate::ir::machine::extended::{EXPONENT_BITS, FRACTION_BITS, UNUSED_BITS};
use crate::ir::machine::{BinOp, Bits, Ty, UnOp};
use rustc_hash::FxHashMap;
use z3::ast::{Ast, BV, Bool, Float, RoundingMode};
use z3::{Context, Sort};

#[derive(Default)]
pub(super) struct BitVectors {
    formulas: FxHashMap<Term, Bool>,
    patterns: FxHashMap<Term, BV>,
    floats: FxHashMap<Term, Float>,
}

fn numeral(bits: Bits, width: u32) -> BV {
    let low = BV::from_u64(bits as u64, width.min(64));
    if width > 64 {
        BV::from_u64((bits >> 64) as u64, width - 64).concat(low)
    } else {
        low
    }
}

/// The value that a model gives to a pattern. Z3 hands out 64 bits at a time.
pub(super) fn bits_in(model: &z3::Model, pattern: &BV) -> Option<Bits> {
    let part = |high: u32, low: u32| {
        let bits = model.eval(&pattern.extract(high, low), true)?.as_u64()?;
        Some(Bits::from(bits) << low)
    };

    let width = pattern.get_size();
    let mut bits = part(width.min(64) - 1, 0)?;
    if width > 64 {
        bits |= part(width - 1, 64)?;
    }
    Some(bits)
}

/// That a pattern's number is in a finite range. One unsigned comparison does for either sign.
pub(super) fn within(pattern: &BV, range: &Interval, ty: Ty) -> Option<Bool> {
    let number = |value: &Int| numeral(value.low_bits() & ty.mask(), pattern.get_size());
    let width = range.width()?;
    let low = range.low.as_ref()?;
    Some(pattern.bvsub(number(low)).bvule(number(&width)))
}

fn resize(value: &BV, signed: bool, width: u32) -> BV {
    match width.checked_sub(value.get_size()) {
        Some(more) if signed => value.sign_ext(more),
        Some(more) => value.zero_ext(more),
        None => value.extract(width - 1, 0),
    }
}

fn float_sort(ty: Ty) -> Sort {
    match ty {
        Ty::F32 => Sort::float32(),
        Ty::F80 => Sort::float(EXPONENT_BITS, FRACTION_BITS + 1),
        _ => Sort::double(),
    }
}

/// The bits of a pattern that Z3's float has.
fn without_unused_bits(pattern: BV, ty: Ty) -> BV {
    if ty == Ty::F80 {
        pattern.extract(ty.bits() - 1, UNUSED_BITS)
    } else {
        pattern
    }
}

fn with_unused_bits(pattern: BV, ty: Ty) -> BV {
    if ty == Ty::F80 {
        pattern.concat(numeral(0, UNUSED_BITS))
    } else {
        pattern
    }
}

/// The float with this bit pattern, or with `signed` given, the one nearest to this integer.
fn to_float(value: &BV, signed: Option<bool>, ty: Ty) -> Option<Float> {
    let context = Context::thread_local();
    let sort = float_sort(ty);
    let nearest = RoundingMode::round_nearest_ties_to_even();

    let raw = context.get_z3_context();
    let rounding = nearest.get_z3_ast();
    let operand = value.get_z3_ast();
    let target = sort.get_z3_sort();

    // SAFETY: the z3 crate does not wrap these three functions. Every handle is alive and of this
    // thread's context, and the result has the float sort that `Float` stands for.
    unsafe {
        let ast = match signed {
            None => z3_sys::Z3_mk_fpa_to_fp_bv(raw, operand, target),
            Some(true) => z3_sys::Z3_mk_fpa_to_fp_signed(raw, rounding, operand, target),
            Some(false) => z3_sys::Z3_mk_fpa_to_fp_unsigned(raw, rounding, operand, target),
        };
        Some(Float::wrap(&context, ast?))
    }
}

impl Translation for BitVectors {
    fn known_formulas(&mut self) -> &mut FxHashMap<Term, Bool> {
        &mut self.formulas
    }

    fn lowest_bit(&mut self, terms: &Terms, number: Term) -> Option<Bool> {
        Some(self.pattern(terms, number)?.extract(0, 0).eq(numeral(1, 1)))
    }

    fn relation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Bool> {
        let ty = terms.ty(a);
        if ty.is_float() {
            let x = self.float(terms, a)?;
            let y = self.float(terms, b)?;
            return Some(match op {
                BinOp::Eq => x.eq_fpa(y),
                BinOp::Lt => x.lt(y),
                _ => x.le(y),
            });
        }

        let x = self.pattern(terms, a)?;
        let y = self.pattern(terms, b)?;
        Some(match op {
            BinOp::Eq => x.eq(y),
            BinOp::Xor => x.ne(y),
            BinOp::Lt if ty.is_signed() => x.bvslt(y),
            BinOp::Lt => x.bvult(y),
            _ => overflows(op, &x, &y, ty)?,
        })
    }
}

/// Each method gives `None` for an operation that Z3 does not have.
impl BitVectors {
    pub fn pattern(&mut self, terms: &Terms, term: Term) -> Option<BV> {
        if let Some(known) = self.patterns.get(&term) {
            return Some(known.clone());
        }

        let ty = terms.ty(term);
        let pattern = match terms.node(term) {
            Node::Const(bits) => numeral(bits, ty.bits()),
            _ if ty == Ty::BOOL => self
                .formula(terms, term)?
                .ite(&numeral(1, 1), &numeral(0, 1)),
            Node::Symbol(_) => BV::fresh_const("v", ty.bits()),
            Node::Ite(condition, a, b) => self
                .formula(terms, condition)?
                .ite(&self.pattern(terms, a)?, &self.pattern(terms, b)?),
            Node::Pointer(base, offset) => {
                numeral(base.into(), ty.bits()).bvadd(self.pattern(terms, offset)?)
            }
            Node::Unary(UnOp::Reinterpret, a) => self.pattern(terms, a)?,
            _ if ty.is_float() => pattern_of_float(self.float(terms, term)?, ty),
            Node::Unary(UnOp::Not, a) => self.pattern(terms, a)?.bvnot(),
            Node::Unary(_, a) if terms.ty(a).is_float() => truncate(self.float(terms, a)?, ty),
            Node::Unary(_, a) => {
                resize(&self.pattern(terms, a)?, terms.ty(a).is_signed(), ty.bits())
            }
            Node::Binary(op, a, b) => {
                let x = self.pattern(terms, a)?;
                let y = self.pattern(terms, b)?;
                arithmetic(op, ty.is_signed(), &x, &y)?
            }
        };
        Some(self.patterns.entry(term).or_insert(pattern).clone())
    }

    fn float(&mut self, terms: &Terms, term: Term) -> Option<Float> {
        if let Some(known) = self.floats.get(&term) {
            return Some(known.clone());
        }

        let ty = terms.ty(term);
        let nearest = RoundingMode::round_nearest_ties_to_even();
        let float = match terms.node(term) {
            Node::Const(_) | Node::Symbol(_) | Node::Unary(UnOp::Reinterpret, _) => {
                let pattern = without_unused_bits(self.pattern(terms, term)?, ty);
                to_float(&pattern, None, ty)?
            }
            Node::Ite(condition, a, b) => self
                .formula(terms, condition)?
                .ite(&self.float(terms, a)?, &self.float(terms, b)?),
            Node::Unary(_, a) if !terms.ty(a).is_float() => {
                to_float(&self.pattern(terms, a)?, Some(terms.ty(a).is_signed()), ty)?
            }
            Node::Unary(UnOp::Convert, a) => self
                .float(terms, a)?
                .to_fp_with_rounding_mode(&nearest, &float_sort(ty)),
            Node::Unary(UnOp::Sqrt, a) => self.float(terms, a)?.sqrt_with_rounding_mode(&nearest),
            Node::Unary(op, a) => {
                let value = self.float(terms, a)?;
                let mode = match op {
                    UnOp::Floor => RoundingMode::round_towards_negative(),
                    UnOp::Ceil => RoundingMode::round_towards_positive(),
                    UnOp::Trunc => RoundingMode::round_towards_zero(),
                    UnOp::Round => RoundingMode::round_nearest_ties_to_away(),
                    UnOp::RoundEven => nearest,
                    _ => return None,
                };
                value.round_to_integral_with_rounding_mode(&mode)
            }
            Node::Binary(op, a, b) => {
                let x = self.float(terms, a)?;
                let y = self.float(terms, b)?;
                match op {
                    BinOp::Add => nearest.add(x, y),
                    BinOp::Sub => nearest.sub(x, y),
                    BinOp::Mul => nearest.mul(x, y),
                    BinOp::Div => nearest.div(x, y),
                    _ => return None,
                }
            }
            Node::Pointer(..) => return None,
        };
        Some(self.floats.entry(term).or_insert(float).clone())
    }
}

/// Z3 has one NaN, and the machine many, so the pattern of a NaN is any quiet one.
fn pattern_of_float(value: Float, ty: Ty) -> BV {
    let quiet_nan = numeral(ty.float_bits(f64::NAN), ty.bits());
    let any_nan = BV::fresh_const("nan", ty.bits()).bvor(&quiet_nan);
    value
        .is_nan()
        .ite(&any_nan, &with_unused_bits(value.to_ieee_bv(), ty))
}

/// The whole part of a float, as an integer of the type.
fn truncate(value: Float, ty: Ty) -> BV {
    let towards_zero = RoundingMode::round_towards_zero();
    if ty.is_signed() {
        value.to_sbv_with_rounding_mode(&towards_zero, ty.bits())
    } else {
        value.to_ubv_with_rounding_mode(&towards_zero, ty.bits())
    }
}

/// A signed operation overflows if its exact result changes when it is cut to the type's width.
fn overflows(test: BinOp, x: &BV, y: &BV, ty: Ty) -> Option<Bool> {
    let op = test.tested_operation()?;
    let wide = if test == BinOp::MulOverflows {
        2 * ty.bits()
    } else {
        ty.bits() + 1
    };
    let widen = |value: &BV| resize(value, true, wide);

    let exact = arithmetic(op, true, &widen(x), &widen(y))?;
    let wrapped = exact.extract(ty.bits() - 1, 0);
    Some(widen(&wrapped).ne(exact))
}

fn arithmetic(op: BinOp, signed: bool, x: &BV, y: &BV) -> Option<BV> {
    Some(match (op, signed) {
        (BinOp::Add, _) => x.bvadd(y),
        (BinOp::Sub, _) => x.bvsub(y),
        (BinOp::Mul, _) => x.bvmul(y),
        (BinOp::Div, true) => x.bvsdiv(y),
        (BinOp::Div, false) => x.bvudiv(y),
        (BinOp::Rem, true) => x.bvsrem(y),
        (BinOp::Rem, false) => x.bvurem(y),
        (BinOp::Shl, _) => x.bvshl(y),
        (BinOp::Shr, true) => x.bvashr(y),
        (BinOp::Shr, false) => x.bvlshr(y),
        (BinOp::And, _) => x.bvand(y),
        (BinOp::Or, _) => x.bvor(y),
        (BinOp::Xor, _) => x.bvxor(y),
        _ => return None,
    })
}
