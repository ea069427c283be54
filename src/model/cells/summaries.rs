//! What a write does to the summary of a large array: its chosen cell, its affine prefix or its
//! terminator.

use super::access::Target;
use super::rewriter::{Rewriter, between};
use super::values::Value;
use crate::budget::{Budget, Limited};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Function, Step, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use crate::model::regions::{Layout, Prefix, Regions, Summary};
use rustc_hash::FxHashMap;

/// For each region with a summary, the blocks from which a run may get to a read of it.
pub(super) fn still_read(
    function: &Function,
    points_to: &PointsTo,
    regions: &Regions,
    budget: &Budget,
) -> Limited<FxHashMap<MemoryRegion, Vec<bool>>> {
    let mut found = FxHashMap::default();
    for (&region, layout) in &regions.layouts {
        if layout.summary.is_none() {
            continue;
        }
        budget.check()?;

        let reads = |step: &Step| match &step.stmt {
            Stmt::Load(_, from) | Stmt::Copy { from, .. } => {
                points_to.targets(from).contains_key(&region)
            }
            _ => false,
        };
        let reaching = function.reaching(|block| block.steps.iter().any(reads));
        found.insert(region, reaching);
    }
    Ok(found)
}

impl Rewriter<'_> {
    /// The summary of a region, if a write here can still matter. One that cannot would survive
    /// slicing, as its updates branch on it.
    pub(super) fn summary_to_update(&self, layout: &Layout) -> Option<(Ty, Summary)> {
        let is_read = self.still_read.get(&layout.region)?[self.original.index()];
        layout.summary.filter(|_| is_read)
    }

    /// Makes a summary say that the whole array is zero, if it can.
    pub(super) fn zero_summary(&mut self, layout: &Layout) {
        match layout.summary {
            Some((_, Summary::Chosen(cell))) => {
                self.make_plain(cell);
                self.set_to_zero(cell);
            }
            Some((_, Summary::Prefix(prefix))) => {
                self.set(prefix.filled, self.size_of(layout));
                self.set_to_zero(prefix.first);
                self.set_to_zero(prefix.stride);
            }
            Some((_, Summary::Terminator(terminator))) => self.forget_terminator(terminator),
            None => {}
        }
    }

    /// Makes a summary say nothing.
    pub(super) fn forget_summary(&mut self, layout: &Layout) {
        match layout.summary {
            Some((_, Summary::Chosen(cell))) => self.forget(cell, layout),
            Some((_, Summary::Prefix(prefix))) => {
                self.set_to_zero(prefix.filled);
                self.set_to_zero(prefix.first);
                self.set_to_zero(prefix.stride);
            }
            Some((_, Summary::Terminator(terminator))) => self.forget_terminator(terminator),
            None => {}
        }
    }

    /// Forgets a region's cells as well as its summary.
    pub(super) fn forget_all(&mut self, layout: &Layout) {
        for cell in &layout.cells {
            self.forget(cell.var, layout);
        }
        self.forget_summary(layout);
    }

    /// The value at an offset of an affine prefix.
    pub(super) fn prefix_value(&self, prefix: Prefix, offset: &Expr, ty: Ty) -> Expr {
        let index = offset.clone().with(BinOp::Div, ty.bytes().into());
        let rise = self
            .var(prefix.stride)
            .binary(BinOp::Mul, index.convert(Ty::I64));
        self.var(prefix.first).binary(BinOp::Add, rise)
    }

    pub(super) fn store_in_summary(&mut self, target: &Target, value: &Value) {
        let Target {
            layout,
            offset,
            offsets,
            ..
        } = target;
        let ty = value.number.ty();
        match (layout.summary, &self.chosen) {
            (Some((_, Summary::Chosen(cell))), Some(chosen)) => {
                let distance = offset.clone().binary(BinOp::Sub, chosen.offset.clone());
                self.store_in_chosen_cell(layout, cell, distance, value);
            }
            (Some((element, Summary::Prefix(prefix))), _)
                if element.passes_as(ty) && offsets.is_multiple_of(ty.bytes().into()) =>
            {
                self.store_in_prefix(prefix, element, offset, &value.number);
            }
            (Some((element, Summary::Terminator(terminator))), _) => {
                self.store_in_terminated(terminator, element, offset, &value.number);
            }
            _ => self.forget_summary(layout),
        }
    }

    /// The store starts `distance` bytes past the cell.
    fn store_in_chosen_cell(
        &mut self,
        layout: &Layout,
        cell: VarId,
        distance: Expr,
        value: &Value,
    ) {
        let written = value.number.ty();
        let element = self.program.vars[cell].ty;
        let lowest = self.number(1 - i128::from(written.bytes()));
        let highest = self.number(i128::from(element.bytes()) - 1);
        let overlaps = between(&distance, lowest, highest);

        let is_exact = if element.bits() == written.bits() {
            distance.with(BinOp::Eq, 0)
        } else {
            Expr::FALSE
        };
        self.choose(
            is_exact,
            |this| this.assign(cell, value.clone().reinterpret(element)),
            |this| this.when(overlaps, |this| this.forget(cell, layout)),
        );
    }

    fn store_in_prefix(&mut self, prefix: Prefix, element: Ty, offset: &Expr, value: &Expr) {
        let bytes = i128::from(value.ty().bytes());
        let value = value.clone().convert(element).convert(Ty::I64);
        let end = self.wide_var(prefix.filled);
        let appends = offset.clone().equals(end.clone());

        // The first element starts a sequence, the second fixes its stride, and any later one has
        // to continue it.
        let is_first = offset.clone().with(BinOp::Eq, 0);
        let is_second = appends.clone().and(offset.clone().with(BinOp::Eq, bytes));
        let stride = value.clone().binary(BinOp::Sub, self.var(prefix.first));
        let expected = self.prefix_value(prefix, offset, element);
        let continues = appends.and(value.clone().equals(expected));
        let cases = [
            (is_first, Some((prefix.first, value))),
            (is_second, Some((prefix.stride, stride))),
            (continues, None),
        ];
        let extend = |this: &mut Self, learnt: &Option<(VarId, Expr)>| {
            if let Some((var, value)) = learnt {
                this.set(*var, value.clone());
            }
            this.set(prefix.filled, offset.clone().with(BinOp::Add, bytes));
        };

        // Any other store into the prefix cuts it short.
        let truncate = |this: &mut Self| {
            let is_inside = offset.clone().binary(BinOp::Lt, end.clone());
            this.when(is_inside, |this| this.set(prefix.filled, offset.clone()));
        };
        self.first_of(&cases, &extend, &truncate);
    }
}
