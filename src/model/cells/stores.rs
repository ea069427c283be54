//! A store updates every cell that it overlaps, bit for bit, and then the summaries.

use super::access::{Permission, Target};
use super::rewriter::Rewriter;
use super::values::Value;
use crate::ir::Expr;
use crate::ir::machine::BinOp;
use crate::model::regions::{Cell, Layout};

/// Whether so many bytes from the offset `start` share one with a cell.
pub(super) fn overlaps(cell: &Cell, start: i128, bytes: i128) -> bool {
    let distance = start - cell.offset;
    -bytes < distance && distance < i128::from(cell.ty.bytes())
}

/// A cell's bits after `value` is written `distance` bytes past its start; the two overlap.
fn overlay(old: Expr, value: Expr, distance: i128) -> Expr {
    let ty = old.ty();
    let written = value.ty();
    let unsigned = ty.unsigned();
    let shift_into_place = |bits: Expr| {
        if distance >= 0 {
            bits.convert(unsigned).with(BinOp::Shl, 8 * distance)
        } else {
            bits.with(BinOp::Shr, -8 * distance).convert(unsigned)
        }
    };

    let source = value.reinterpret(written.unsigned());
    let kept_mask = shift_into_place(Expr::Const(source.ty(), written.mask())).not();
    let placed = shift_into_place(source);

    let merged = if kept_mask.as_number() == Some(0) {
        placed
    } else {
        old.reinterpret(unsigned).and(kept_mask).or(placed)
    };
    merged.reinterpret(ty)
}

/// The offsets of a target, in order, at which a store of so many bytes overlaps a cell.
fn overlapping_starts(target: &Target, bytes: i128) -> Vec<i128> {
    let mut starts = Vec::new();
    for cell in &target.layout.cells {
        let end = cell.offset + i128::from(cell.ty.bytes());
        starts.extend(cell.offset - bytes + 1..end);
    }

    starts.sort_unstable();
    starts.dedup();
    starts.retain(|&start| start >= 0 && target.offsets.contains(start));
    starts
}

impl Rewriter<'_> {
    pub(super) fn store(&mut self, pointer: &Expr, value: &Expr) {
        let bytes = i128::from(value.ty().bytes());
        let value = self.evaluate(value);
        let targets = self.access(pointer, &self.number(bytes), Permission::Write);

        // The value is computed even if no cell takes it, as that may be undefined.
        let value = self.hold_value(value);
        self.store_in_cells(&targets, &value, bytes);

        for target in &targets {
            if self.summary_to_update(&target.layout).is_some() {
                self.when(target.is_here.clone(), |this| {
                    this.store_in_summary(target, &value)
                });
            }
        }
    }

    fn store_in_cells(&mut self, targets: &[Target], value: &Value, bytes: i128) {
        let mut cases = Vec::new();
        for target in targets {
            for start in overlapping_starts(target, bytes) {
                cases.push((target.is_at(start), (&target.layout, start)));
            }
        }

        let update = |this: &mut Self, &(layout, start): &(&Layout, i128)| {
            for cell in &layout.cells {
                if overlaps(cell, start, bytes) {
                    let updated = this.overlaid(this.var(cell.var), value, start - cell.offset);
                    this.assign(cell.var, updated);
                }
            }
        };
        self.first_of(&cases, &update, &|_| {});
    }

    /// A cell's value after another is written `distance` bytes past its start; the two overlap.
    pub(super) fn overlaid(&self, old: Expr, value: &Value, distance: i128) -> Value {
        if distance == 0 && old.ty().bits() == value.number.ty().bits() {
            value.clone().reinterpret(old.ty())
        } else {
            self.plain(overlay(old, value.number.clone(), distance))
        }
    }
}
