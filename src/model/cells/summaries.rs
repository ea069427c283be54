//! What a write does to the summary of a large array: its chosen cell, or its affine prefix.

use super::Rewriter;
use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, VarId};
use crate::model::regions::{Layout, Summary};

impl Rewriter<'_> {
    pub(super) fn reset_summary(&mut self, layout: &Layout, all_zero: bool) {
        match layout.summary {
            Some((_, Summary::Chosen(cell))) if all_zero => self.set(cell, Expr::FALSE),
            Some((_, Summary::Chosen(cell))) => self.forget(cell, layout),
            Some((
                _,
                Summary::Prefix {
                    filled,
                    first,
                    stride,
                },
            )) => {
                self.set(
                    filled,
                    if all_zero {
                        self.end_of(layout).with(BinOp::Sub, layout.base)
                    } else {
                        Expr::FALSE
                    },
                );
                [first, stride]
                    .into_iter()
                    .for_each(|var| self.set(var, Expr::FALSE));
            }
            None => {}
        }
    }

    /// The value at an offset of an affine prefix.
    pub(super) fn prefix_value(&self, offset: &Expr, ty: Ty, first: VarId, stride: VarId) -> Expr {
        let index = offset
            .clone()
            .with(BinOp::Div, ty.bytes().into())
            .convert(Ty::I64);
        self.var(first)
            .binary(BinOp::Add, self.var(stride).binary(BinOp::Mul, index))
    }

    pub(super) fn store_in_summary(
        &mut self,
        layout: &Layout,
        offsets: &Congruence,
        offset: Expr,
        value: &Expr,
    ) {
        let bytes = i128::from(value.ty().bytes());
        match (layout.summary, self.chosen.clone()) {
            (Some((ty, Summary::Chosen(cell))), Some((chosen, _))) => {
                let distance = offset.binary(BinOp::Sub, chosen);
                let overlaps = self.between(
                    &distance,
                    self.number(1 - bytes),
                    self.number(i128::from(ty.bytes()) - 1),
                );
                let is_exact = if ty.bits() == value.ty().bits() {
                    distance.with(BinOp::Eq, 0)
                } else {
                    Expr::FALSE
                };
                self.choose(
                    is_exact,
                    |this| this.set(cell, value.clone().reinterpret(ty)),
                    |this| this.when(overlaps, |this| this.forget(cell, layout)),
                );
            }
            (
                Some((
                    ty,
                    Summary::Prefix {
                        filled,
                        first,
                        stride,
                    },
                )),
                _,
            ) if ty.passes_as(value.ty()) && offsets.is_multiple_of(bytes) => {
                let (value, end) = (
                    value.clone().convert(ty).convert(Ty::I64),
                    self.var(filled).convert(self.wide),
                );
                let appends = offset.clone().equals(end.clone());
                let cases = [
                    (
                        offset.clone().with(BinOp::Eq, 0),
                        Some((first, value.clone())),
                    ),
                    (
                        appends.clone().and(offset.clone().with(BinOp::Eq, bytes)),
                        Some((stride, value.clone().binary(BinOp::Sub, self.var(first)))),
                    ),
                    (
                        appends.and(value.equals(self.prefix_value(&offset, ty, first, stride))),
                        None,
                    ),
                ];
                let extend = |this: &mut Self, learnt: &Option<(VarId, Expr)>| {
                    learnt
                        .iter()
                        .for_each(|(var, value)| this.set(*var, value.clone()));
                    this.set(filled, offset.clone().with(BinOp::Add, bytes));
                };
                self.first_of(&cases, &extend, &|this| {
                    this.when(offset.clone().binary(BinOp::Lt, end.clone()), |this| {
                        this.set(filled, offset.clone())
                    })
                });
            }
            _ => self.reset_summary(layout, false),
        }
    }
}
