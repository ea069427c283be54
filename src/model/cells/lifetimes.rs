//! Allocation and release. A region stands for one object at a time, and has the size 0 while there is none.

use super::Rewriter;
use super::dangling::Holders;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Exit, Expr, Stmt, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::regions::Layout;

/// A run that is said to fail has to fit on the stack of a replay.
const LARGEST_STACK: i128 = 128 << 20;

impl Rewriter<'_> {
    pub(super) fn allocate(&mut self, result: VarId, size: &Expr) {
        let (layout, size) = (
            self.regions.layouts[&MemoryRegion::Allocated(result)].clone(),
            self.numeric(size, true),
        );
        let place = self.program.sources.short_place(self.span);
        if let Some(used) = layout.used {
            self.leave_if(
                self.var(used),
                Exit::Unsupported(format!("the allocation at {place} runs more than once").into()),
            );
            self.set(used, Expr::TRUE);
        }
        let largest = match (layout.used, self.has_unlimited_stack) {
            (None, true) if layout.is_private => None,
            (None, false) => Some(self.regions.room.min(LARGEST_STACK)),
            _ => Some(self.regions.room),
        };
        self.leave_if(
            largest.map_or(Expr::FALSE, |largest| {
                size.clone().with(BinOp::Le, largest).not()
            }),
            Exit::Unsupported(format!("the allocation at {place} may be huge").into()),
        );
        self.forget_stale_pointers(result, &layout);
        layout
            .size
            .into_iter()
            .for_each(|var| self.set(var, size.clone()));
        self.forget_all(&layout);
        self.set(result, self.number(layout.base));
    }

    /// The new object has the address of the last one, so what still points to that must not become valid again.
    fn forget_stale_pointers(&mut self, result: VarId, layout: &Layout) {
        let Some(Holders {
            mut variables,
            memory,
        }) = self.outliving.remove(&result)
        else {
            return;
        };
        let pointer = self.program.pointer;
        let others = self
            .regions
            .layouts
            .values()
            .filter(|other| memory && other.base != layout.base);
        for other in &Vec::from_iter(others.cloned()) {
            variables.extend(
                other
                    .cells
                    .iter()
                    .filter(|cell| cell.ty.bits() == pointer.bits())
                    .map(|cell| cell.var),
            );
            if other
                .summary
                .is_some_and(|(element, _)| element.bits() == pointer.bits())
            {
                self.reset_summary(other, false);
            }
        }
        for var in variables {
            let address = self
                .var(var)
                .reinterpret(self.var(var).ty().unsigned())
                .convert(self.wide);
            let is_stale = self.between(
                &address,
                self.number(layout.base),
                self.number(layout.base + self.regions.room),
            );
            self.when(is_stale, |this| {
                this.emit(Stmt::Havoc(
                    var,
                    format!("a pointer to an earlier `{}`", layout.name).into(),
                ))
            });
        }
    }

    pub(super) fn release(&mut self, pointer: &Expr, heap: bool) {
        let address = self.address(pointer, true);
        let layouts = self
            .points_to
            .targets(pointer)
            .into_keys()
            .filter_map(|region| self.regions.layouts.get(&region));
        let releasable = layouts
            .filter(|layout| layout.used.is_some() == heap)
            .filter_map(|layout| Some((layout.base, layout.size?)));
        let cases: Vec<_> = releasable
            .map(|(base, size)| (address.clone().with(BinOp::Eq, base), size))
            .collect();
        let release = |this: &mut Self, size: &VarId| {
            if heap {
                this.emit(Stmt::Require(this.var(*size).nonzero(), Fault::BadFree));
            }
            this.set(*size, Expr::FALSE);
        };
        self.first_of(&cases, &release, &|this| {
            this.emit(Stmt::Require(
                address.clone().with(BinOp::Eq, 0),
                Fault::BadFree,
            ))
        });
    }
}
