//! A load takes the value of the first cell or summary that has its address, or else a havoc.

use super::access::{Access, Permission, Target};
use super::rewriter::{Rewriter, between, contents_of};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Stmt, Unknown, VarId};
use crate::model::regions::Summary;

/// A condition, and the value that is loaded if it holds.
type Case = (Expr, Expr);

impl Rewriter<'_> {
    pub(super) fn load(&mut self, result: VarId, pointer: &Expr) {
        let ty = self.program.vars[result].ty;
        let size = self.number(ty.bytes().into());
        let access = self.access(pointer, &size, Permission::Read);

        let mut cases = Vec::new();
        for target in &access.targets {
            self.add_cell_cases(&access, target, ty, &mut cases);
            if let Some(case) = self.read_summary(&access, target, ty) {
                cases.push(case);
            }
        }

        // If the cells cover every valid address, the last needs no test.
        if access.targets.iter().all(|target| is_covered(target, ty))
            && let Some((condition, _)) = cases.last_mut()
        {
            *condition = Expr::TRUE;
        }

        let unknown = match access.targets.first() {
            Some(target) => contents_of(&target.layout),
            None => "memory".into(),
        };
        self.first_of(
            &cases,
            &|this, value| this.set(result, value.clone()),
            &|this| {
                this.emit(Stmt::Havoc(
                    result,
                    Unknown::uninitialised(unknown.as_str()),
                ))
            },
        );
    }

    fn add_cell_cases(&self, access: &Access, target: &Target, ty: Ty, cases: &mut Vec<Case>) {
        for cell in &target.layout.cells {
            if cell.ty.bits() == ty.bits() && target.offsets.contains(cell.offset) {
                let is_hit = access.starts_at(&target.layout, cell.offset);
                cases.push((is_hit, self.var(cell.var).reinterpret(ty)));
            }
        }
    }

    /// What a target's summary knows of the load. If that is a chosen cell, this also emits the
    /// record of whether the load hit it.
    fn read_summary(&mut self, access: &Access, target: &Target, ty: Ty) -> Option<Case> {
        let Target { layout, offsets } = target;
        let (element, summary) = layout.summary?;
        if element.bits() != ty.bits() || offsets.modulus() == 0 {
            return None;
        }

        let offset = access.offset_in(layout);
        let bytes = i128::from(ty.bytes());
        match summary {
            Summary::Chosen(cell) if access.targets.len() == 1 => {
                let chosen = self.chosen.clone()?;
                let is_hit = offset.equals(chosen.offset);
                self.set(chosen.was_hit, is_hit.clone());
                Some((is_hit, self.var(cell).reinterpret(ty)))
            }
            Summary::Prefix(prefix) if offsets.is_multiple_of(bytes) => {
                let last = self.wide_var(prefix.filled).with(BinOp::Sub, bytes);
                let is_in_prefix = between(&offset, self.number(0), last);
                let value = self.prefix_value(prefix, &offset, ty).convert(element);
                Some((is_in_prefix, value.reinterpret(ty)))
            }
            _ => None,
        }
    }
}

/// Whether every valid load of this type from a target hits a cell.
fn is_covered(target: &Target, ty: Ty) -> bool {
    let Target { layout, offsets } = target;
    if layout.summary.is_some() {
        return false;
    }

    // One offset more than there are cells is enough to find a gap.
    let last = layout.fixed_size.unwrap_or(i128::MAX) - i128::from(ty.bytes());
    (0..=layout.cells.len() as i128)
        .map(|index| offsets.residue() + index * offsets.modulus())
        .take_while(|&offset| offset <= last)
        .all(|offset| layout.cell_at(offset, ty).is_some())
}
