//! Turns a comparison of offsets, such as `4 * (wide)i + 8 < 48`, into one of the index in its own type.
//!
//! The wide type is so much wider that the sum cannot overflow, so the two agree on every value.

use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty, UnOp};

/// Beyond this, a sum might leave a type that is twice as wide as its index.
const LARGEST_FACTOR: i128 = 1 << 24;
const LARGEST_CONSTANT: i128 = 1 << 40;

/// `factor * index + constant`
struct Affine<'a> {
    factor: i128,
    index: &'a Expr,
    constant: i128,
}

fn small_number(expr: &Expr) -> Option<i128> {
    expr.as_number()
        .filter(|number| number.unsigned_abs() <= LARGEST_CONSTANT.unsigned_abs())
}

fn affine(expr: &Expr) -> Option<Affine<'_>> {
    let form = match expr {
        Expr::Unary(wide @ (Ty::I64 | Ty::I128), UnOp::Convert, index) => {
            let narrow = index.ty();
            let is_exact =
                !narrow.is_float() && narrow != Ty::BOOL && 2 * narrow.bits() <= wide.bits();
            is_exact.then_some(Affine {
                factor: 1,
                index,
                constant: 0,
            })?
        }
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Mul), pair) => {
            let (inner, number) = match small_number(&pair.1) {
                Some(number) => (affine(&pair.0)?, number),
                None => (affine(&pair.1)?, small_number(&pair.0)?),
            };
            match op {
                BinOp::Add => Affine {
                    constant: inner.constant + number,
                    ..inner
                },
                _ => Affine {
                    factor: inner.factor * number,
                    constant: inner.constant * number,
                    ..inner
                },
            }
        }
        _ => return None,
    };
    let is_tame =
        (1..=LARGEST_FACTOR).contains(&form.factor) && form.constant.abs() <= LARGEST_CONSTANT;
    is_tame.then_some(form)
}

impl Affine<'_> {
    fn is_at_most(&self, bound: i128) -> Expr {
        let most = (bound - self.constant).div_euclid(self.factor);
        let ty = self.index.ty();
        if most < ty.min() {
            Expr::FALSE
        } else if most >= ty.max() as i128 {
            Expr::TRUE
        } else {
            self.index.clone().with(BinOp::Le, most)
        }
    }

    fn equals(&self, number: i128) -> Expr {
        let distance = number - self.constant;
        let only = distance / self.factor;
        let ty = self.index.ty();
        if distance % self.factor == 0 && (ty.min()..=ty.max() as i128).contains(&only) {
            self.index.clone().with(BinOp::Eq, only)
        } else {
            Expr::FALSE
        }
    }
}

/// `None` for any other expression.
pub(super) fn on_index(comparison: &Expr) -> Option<Expr> {
    let Expr::Binary(_, op, pair) = comparison else {
        return None;
    };
    let (form, number, is_left) = match small_number(&pair.1) {
        Some(number) => (affine(&pair.0)?, number, true),
        None => (affine(&pair.1)?, small_number(&pair.0)?, false),
    };

    let simpler = match (op, is_left) {
        (BinOp::Eq, _) => form.equals(number),
        (BinOp::Le, true) => form.is_at_most(number),
        (BinOp::Lt, true) => form.is_at_most(number - 1),
        (BinOp::Le, false) => form.is_at_most(number - 1).not(),
        (BinOp::Lt, false) => form.is_at_most(number).not(),
        _ => return None,
    };
    let loses_fault = form.index.may_fault() && simpler.as_number().is_some();
    (!loses_fault).then_some(simpler)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::VarId;

    #[test]
    fn the_comparison_of_the_index_agrees_on_every_value() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let ty = Ty::int(8, random.bool());
            let wide = [Ty::I64, Ty::I128][random.usize(..2)];
            let index = Expr::Var(ty, VarId(0)).convert(wide);
            let sum = index
                .with(BinOp::Mul, random.i128(1..9))
                .with(BinOp::Add, random.i128(-40..40));
            let bound = Expr::number(wide, random.i128(-1200..2200));

            let op = [BinOp::Eq, BinOp::Lt, BinOp::Le][random.usize(..3)];
            let pair = if random.bool() {
                (sum, bound)
            } else {
                (bound, sum)
            };
            let comparison = Expr::Binary(Ty::BOOL, op, pair.into());
            let simpler = on_index(&comparison).unwrap();
            for value in 0..256 {
                assert_eq!(
                    simpler.evaluate(&|_| value),
                    comparison.evaluate(&|_| value)
                );
            }
        }
    }
}
