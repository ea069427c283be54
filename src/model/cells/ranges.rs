//! Fills and copies, which overwrite a range of memory.
//!
//! A cell that the range covers gets its new value if that is known. Any other cell that the range
//! touches is forgotten.

use super::access::{Permission, Target};
use super::rewriter::{Rewriter, between};
use super::terminators::Write;
use super::values::Value;
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};
use crate::model::recipe::Preference;
use crate::model::regions::{Cell, Summary, Terminator};

/// What a range of memory is overwritten with.
enum Source {
    Byte(Expr),
    Copy(Vec<Target>),
    Unknown,
}

/// The value of a type that has this in each of its bytes.
fn repeated(byte: &Expr, ty: Ty) -> Expr {
    let one_in_each_byte = (ty.mask() / 0xFF) as i128;
    let byte = byte.clone().convert(ty.unsigned());
    byte.with(BinOp::Mul, one_in_each_byte).reinterpret(ty)
}

impl Rewriter<'_> {
    /// Without a byte, the new contents are unknown.
    pub(super) fn fill(&mut self, to: &Expr, byte: Option<&Expr>, size: &Expr) {
        let size = self.numeric(size).convert(self.wide);
        match byte {
            Some(byte) => {
                let byte = self.numeric(byte);
                self.overwrite(to, &size, &Source::Byte(byte), Permission::Write);
            }
            // An unknown function may be given a literal. That the model forgets it too is only
            // imprecise.
            None => self.overwrite(to, &size, &Source::Unknown, Permission::Read),
        }
    }

    pub(super) fn copy(&mut self, to: &Expr, from: &Expr, size: &Expr) {
        let size = self.numeric(size).convert(self.wide);
        let sources = self.access(from, &size, Permission::Read);
        self.overwrite(to, &size, &Source::Copy(sources), Permission::Write);
    }

    fn overwrite(&mut self, to: &Expr, size: &Expr, source: &Source, permission: Permission) {
        let targets = self.access(to, size, permission);

        // Every source is read before any cell is written, as the ranges may overlap.
        let mut updates = Vec::new();
        for target in &targets {
            for cell in &target.layout.cells {
                let value = self.new_value(target, cell, source);
                updates.push((target, cell, value.map(|value| self.hold_value(value))));
            }
        }
        for (target, cell, value) in updates {
            self.overwrite_cell(target, size, cell, value);
        }

        for target in &targets {
            if let Some((element, summary)) = self.summary_to_update(&target.layout) {
                self.when(target.is_here.clone(), |this| {
                    this.overwrite_summary(target, size, source, element, summary)
                });
            }
        }
    }

    /// What a cell gets if the range covers it, if that is known.
    fn new_value(&self, target: &Target, cell: &Cell, source: &Source) -> Option<Value> {
        match source {
            Source::Byte(byte) => Some(self.plain(repeated(byte, cell.ty))),
            Source::Copy(sources) if let [from] = &sources[..] => {
                let distance = from.offset.as_number()? - target.offset.as_number()?;
                let twin = from.layout.cell_at(cell.offset + distance, cell.ty)?;
                Some(self.value_of(twin.var).reinterpret(cell.ty))
            }
            Source::Copy(_) | Source::Unknown => None,
        }
    }

    fn overwrite_cell(&mut self, target: &Target, size: &Expr, cell: &Cell, value: Option<Value>) {
        let start = target.offset.clone();
        let end = start.clone().binary(BinOp::Add, size.clone());
        let cell_start = self.number(cell.offset);
        let cell_end = self.number(cell.offset + i128::from(cell.ty.bytes()));

        let starts_before_end = start.clone().binary(BinOp::Lt, cell_end.clone());
        let ends_after_start = cell_start.clone().binary(BinOp::Lt, end.clone());
        let is_touched = Expr::all([target.is_here.clone(), starts_before_end, ends_after_start]);
        let forget_if_touched =
            |this: &mut Self| this.when(is_touched, |this| this.forget(cell.var, &target.layout));

        let Some(value) = value else {
            return forget_if_touched(self);
        };
        let covers_start = start.binary(BinOp::Le, cell_start);
        let covers_end = cell_end.binary(BinOp::Le, end);
        self.choose(
            Expr::all([target.is_here.clone(), covers_start, covers_end]),
            |this| this.assign(cell.var, value),
            forget_if_touched,
        );
    }

    fn overwrite_summary(
        &mut self,
        target: &Target,
        size: &Expr,
        source: &Source,
        element: Ty,
        summary: Summary,
    ) {
        if let Summary::Terminator(terminator) = summary {
            let mut sentinels = self.sentinels_in(source, size, terminator, element);
            for (_, offset) in &mut sentinels {
                *offset = target.offset.clone().binary(BinOp::Add, offset.clone());
            }
            let write = Write {
                start: target.offset.clone(),
                end: target.offset.clone().binary(BinOp::Add, size.clone()),
                sentinels,
            };
            return self.write_in_terminated(terminator, element, &write);
        }

        // Any other knows something afterwards only if the whole region is filled with zeroes.
        let is_whole = size.clone().equals(self.size_of(&target.layout));
        let is_zero = match source {
            Source::Byte(byte) => byte.clone().with(BinOp::Eq, 0),
            Source::Copy(_) | Source::Unknown => Expr::FALSE,
        };
        self.choose(
            is_whole.and(is_zero),
            |this| this.zero_summary(&target.layout),
            |this| this.forget_summary(&target.layout),
        );
    }

    /// Where so many bytes of a source have the sentinel, each place after its condition.
    fn sentinels_in(
        &self,
        source: &Source,
        size: &Expr,
        wanted: Terminator,
        element: Ty,
    ) -> Vec<(Expr, Expr)> {
        let last = size.clone().with(BinOp::Sub, element.bytes().into());
        let is_in_range = |place: &Expr| between(place, self.number(0), last.clone());

        let mut found = Vec::new();
        match source {
            Source::Byte(byte) => {
                let place = match wanted.preference {
                    Preference::Latest => self.number(0),
                    Preference::Furthest => last.clone(),
                };
                let is_sentinel = repeated(byte, element).with(BinOp::Eq, wanted.sentinel);
                found.push((is_sentinel.and(is_in_range(&place)), place));
            }
            Source::Copy(sources) => {
                for from in sources {
                    if let Some((ty, Summary::Terminator(own))) = from.layout.summary
                        && ty.bits() == element.bits()
                        && own.sentinel == wanted.sentinel
                    {
                        let place = self.wide_var(own.offset);
                        let place = place.binary(BinOp::Sub, from.offset.clone());
                        found.push((from.is_here.clone().and(is_in_range(&place)), place));
                    }
                }
            }
            Source::Unknown => {}
        }
        found
    }
}
