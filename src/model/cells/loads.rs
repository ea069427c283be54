//! A load takes the value of the first cell or summary that has its address, or else a havoc.

use super::access::{Permission, Target};
use super::rewriter::{Rewriter, between, contents_of};
use super::values::Value;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Stmt, Unknown, VarId};
use crate::model::regions::{Summary, Terminator};

enum Source<'a> {
    Known(Value),
    /// An unknown element of an array with a terminator.
    Unread(&'a Target, Terminator),
}

/// A condition, and what is loaded if it holds.
type Case<'a> = (Expr, Source<'a>);

impl Rewriter<'_> {
    pub(super) fn load(&mut self, result: VarId, pointer: &Expr) {
        let ty = self.program.vars[result].ty;
        let size = self.number(ty.bytes().into());
        let targets = self.access(pointer, &size, Permission::Read);

        let mut cases = Vec::new();
        for target in &targets {
            self.add_cases(target, ty, targets.len() == 1, &mut cases);
        }

        // If the cells cover every valid address, the last needs no test.
        if targets.iter().all(|target| is_covered(target, ty))
            && let Some((condition, _)) = cases.last_mut()
        {
            *condition = Expr::TRUE;
        }

        let unknown = Unknown::uninitialised(match targets.first() {
            Some(target) => contents_of(&target.layout),
            None => "memory".into(),
        });
        let take = |this: &mut Self, source: &Source| match source {
            Source::Known(value) => this.assign(result, value.clone().reinterpret(ty)),
            Source::Unread(target, terminator) => {
                this.read_in_terminated(result, &target.layout, *terminator, &target.offset)
            }
        };
        self.first_of(&cases, &take, &|this| {
            this.make_plain(result);
            this.emit(Stmt::Havoc(result, unknown.clone()));
        });
    }

    /// For a chosen cell, this also emits the record of whether the load hit it.
    fn add_cases<'t>(
        &mut self,
        target: &'t Target,
        ty: Ty,
        is_only_target: bool,
        cases: &mut Vec<Case<'t>>,
    ) {
        let Target {
            layout,
            is_here,
            offset,
            offsets,
        } = target;
        let is_at = |place: Expr| is_here.clone().and(offset.clone().equals(place));
        let summary = layout
            .summary
            .filter(|(element, _)| element.bits() == ty.bits());

        // A cell would not tell that a value other than the sentinel lies off the terminator.
        if let Some((element, Summary::Terminator(terminator))) = summary {
            let sentinel = self.plain(Expr::number(element, terminator.sentinel));
            let is_hit = is_at(self.wide_var(terminator.offset));
            cases.push((is_hit, Source::Known(sentinel)));
        }

        let first_cell = cases.len();
        for cell in &layout.cells {
            if cell.ty.bits() == ty.bits() && offsets.contains(cell.offset) {
                let value = self.value_of(cell.var);
                cases.push((target.is_at(cell.offset), Source::Known(value)));
            }
        }

        let bytes = i128::from(ty.bytes());
        let is_indexed = offsets.modulus() != 0;
        let is_chosen = |(_, own): &(Ty, Summary)| matches!(own, Summary::Chosen(_));
        match summary.filter(|own| is_indexed || is_chosen(own)) {
            Some((_, Summary::Chosen(cell)))
                if is_only_target && let Some(chosen) = self.chosen.clone() =>
            {
                let is_hit = is_at(chosen.offset);
                if is_indexed {
                    self.set(chosen.was_hit, is_hit.clone());
                }
                // It goes before the other cells, so that what is known of it is of every element.
                cases.insert(first_cell, (is_hit, Source::Known(self.value_of(cell))));
            }
            Some((element, Summary::Prefix(prefix))) if offsets.is_multiple_of(bytes) => {
                let last = self.wide_var(prefix.filled).with(BinOp::Sub, bytes);
                let is_hit = is_here.clone().and(between(offset, self.number(0), last));
                // The offset may be computed from that of the result.
                let offset = self.hold(offset.clone());
                let value = self.prefix_value(prefix, &offset, ty).convert(element);
                cases.push((is_hit, Source::Known(self.plain(value))));
            }
            Some((_, Summary::Terminator(terminator))) => {
                // The test for a negative offset is needless, but lets the case fold away.
                let recent = self.wide_var(terminator.recent_offset);
                let is_known = recent.clone().with(BinOp::Lt, 0).not();
                let is_hit = is_known.and(is_at(recent));
                cases.push((is_hit, Source::Known(self.value_of(terminator.recent))));
                cases.push((is_here.clone(), Source::Unread(target, terminator)));
            }
            _ => {}
        }
    }
}

/// Whether every valid load of this type from a target hits a cell.
fn is_covered(target: &Target, ty: Ty) -> bool {
    let Target {
        layout, offsets, ..
    } = target;
    if layout.summary.is_some() {
        return false;
    }

    // One offset more than there are cells is enough to find a gap.
    let last = layout.fixed_size().unwrap_or(i128::MAX) - i128::from(ty.bytes());
    (0..=layout.cells.len() as i128)
        .map(|index| offsets.residue() + index * offsets.modulus())
        .take_while(|&offset| offset <= last)
        .all(|offset| layout.cell_at(offset, ty).is_some())
}
