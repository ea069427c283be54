//! Fills and copies, which overwrite a range of memory.
//!
//! A cell that the range covers gets its new value if that is known. Any other cell that the range
//! touches is forgotten.

use super::access::{Access, Permission, Target, Wrapping};
use super::rewriter::Rewriter;
use crate::ir::machine::BinOp;
use crate::ir::{Expr, VarId};
use crate::model::regions::{Cell, Layout, Place, only_target};

/// What a range of memory is overwritten with.
enum Source {
    Byte(Expr),
    Copy { from: Place, to: Place },
    Unknown,
}

/// The addresses from `start` up to, but without, `end`.
struct AddressRange {
    start: Expr,
    end: Expr,
}

impl Rewriter<'_> {
    /// Without a byte, the new contents are unknown.
    pub(super) fn fill(&mut self, to: &Expr, byte: Option<&Expr>, size: &Expr) {
        let size = self.numeric(size, Wrapping::Undefined).convert(self.wide);
        match byte {
            Some(byte) => {
                let byte = self.numeric(byte, Wrapping::Undefined);
                self.overwrite(to, size, &Source::Byte(byte), Permission::Write);
            }
            // An unknown function may be given a literal. That the model forgets it too is only
            // imprecise.
            None => self.overwrite(to, size, &Source::Unknown, Permission::Read),
        }
    }

    pub(super) fn copy(&mut self, to: &Expr, from: &Expr, size: &Expr) {
        let size = self.numeric(size, Wrapping::Undefined).convert(self.wide);
        self.access(from, &size, Permission::Read);

        let origin = only_target(self.points_to, from);
        let destination = only_target(self.points_to, to);
        let source = match (origin, destination) {
            (Some(from), Some(to)) => Source::Copy { from, to },
            _ => Source::Unknown,
        };
        self.overwrite(to, size, &source, Permission::Write);
    }

    fn overwrite(&mut self, to: &Expr, size: Expr, source: &Source, permission: Permission) {
        let Access { address, targets } = self.access(to, &size, permission);
        let range = AddressRange {
            start: address.clone(),
            end: address.binary(BinOp::Add, size),
        };

        // Every source is read before any cell is written, as the ranges may overlap.
        let mut updates = Vec::new();
        for Target { layout, .. } in &targets {
            for cell in &layout.cells {
                let value = self.new_value(cell, source);
                let held = value.map(|value| self.hold(cell.ty, value.reinterpret(cell.ty)));
                updates.push((layout, cell, held));
            }
        }
        for (layout, cell, held) in updates {
            self.overwrite_cell(layout, cell, held, &range);
        }

        for Target { layout, .. } in &targets {
            if layout.summary.is_some() {
                self.overwrite_summary(layout, source, &range);
            }
        }
    }

    /// The bits that a cell gets if the range covers it, if they are known.
    fn new_value(&self, cell: &Cell, source: &Source) -> Option<Expr> {
        match source {
            Source::Byte(byte) => {
                let one_in_each_byte = (cell.ty.mask() / 0xFF) as i128;
                let byte = byte.clone().convert(cell.ty.unsigned());
                Some(byte.with(BinOp::Mul, one_in_each_byte))
            }
            Source::Copy { from, to } => {
                let offset = cell.offset - to.offset + from.offset;
                let twin = self.regions.layouts[&from.region].cell_at(offset, cell.ty)?;
                Some(self.var(twin.var))
            }
            Source::Unknown => None,
        }
    }

    fn overwrite_cell(
        &mut self,
        layout: &Layout,
        cell: &Cell,
        held: Option<VarId>,
        range: &AddressRange,
    ) {
        let address = layout.base + cell.offset;
        let cell_start = self.number(address);
        let cell_end = self.number(address + i128::from(cell.ty.bytes()));

        let starts_before_end = range.start.clone().binary(BinOp::Lt, cell_end.clone());
        let ends_after_start = cell_start.clone().binary(BinOp::Lt, range.end.clone());
        let is_touched = starts_before_end.and(ends_after_start);
        let forget_if_touched =
            |this: &mut Self| this.when(is_touched, |this| this.forget(cell.var, layout));

        let Some(held) = held else {
            return forget_if_touched(self);
        };
        let covers_start = range.start.clone().binary(BinOp::Le, cell_start);
        let covers_end = cell_end.binary(BinOp::Le, range.end.clone());
        self.choose(
            covers_start.and(covers_end),
            |this| this.set(cell.var, this.var(held)),
            forget_if_touched,
        );
    }

    /// A summary knows something afterwards only if the whole region is filled with zeroes.
    fn overwrite_summary(&mut self, layout: &Layout, source: &Source, range: &AddressRange) {
        let starts_at_base = range.start.clone().with(BinOp::Eq, layout.base);
        let is_whole = starts_at_base.and(range.end.clone().equals(self.end_of(layout)));
        let is_zero = match source {
            Source::Byte(byte) => byte.clone().with(BinOp::Eq, 0),
            Source::Copy { .. } | Source::Unknown => Expr::FALSE,
        };

        self.choose(
            is_whole.and(is_zero),
            |this| this.zero_summary(layout),
            |this| this.forget_summary(layout),
        );
    }
}
