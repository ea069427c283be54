//! Allocation and release. A region stands for one object at a time, and has the size 0 while there
//! is none.

use super::access::Wrapping;
use super::rewriter::{Rewriter, between};
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Exit, Expr, Stmt, Unknown, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::regions::Layout;

/// A run that is said to fail has to fit on the stack of a replay.
const LARGEST_STACK: i128 = 128 << 20;

impl Rewriter<'_> {
    pub(super) fn allocate(&mut self, result: VarId, size: &Expr) {
        let layout = self.regions.layouts[&MemoryRegion::Allocated(result)].clone();
        let size = self.numeric(size, Wrapping::Undefined);
        let place = self.program.sources.short_place(self.span);

        if let Some(used) = layout.used {
            let reason = format!("the allocation at {place} runs more than once");
            self.leave_if(self.var(used), Exit::Unsupported(reason.into()));
            self.set(used, Expr::TRUE);
        }
        if let Some(largest) = self.largest_size(&layout) {
            let is_huge = size.clone().with(BinOp::Le, largest).not();
            let reason = format!("the allocation at {place} may be huge");
            self.leave_if(is_huge, Exit::Unsupported(reason.into()));
        }

        self.forget_stale_pointers(result, &layout);
        if let Some(size_var) = layout.size {
            self.set(size_var, size);
        }
        self.forget_all(&layout);
        self.set(result, self.number(layout.base));
    }

    /// The largest object that a region can stand for, if there is a limit.
    fn largest_size(&self, layout: &Layout) -> Option<i128> {
        let room = self.regions.room;
        if layout.is_on_heap() {
            Some(room)
        } else if !self.has_unlimited_stack {
            Some(room.min(LARGEST_STACK))
        } else if layout.is_private {
            None
        } else {
            Some(room)
        }
    }

    /// The new object has the address of the last one, so what still points to that must not become
    /// valid again.
    fn forget_stale_pointers(&mut self, result: VarId, layout: &Layout) {
        let Some(holders) = self.outliving.remove(&result) else {
            return;
        };

        let mut variables = holders.variables;
        if holders.memory {
            let layouts = self.regions.layouts.values();
            let others: Vec<Layout> = layouts
                .filter(|other| other.base != layout.base)
                .cloned()
                .collect();

            let pointer_bits = self.program.pointer.bits();
            for other in &others {
                let pointers = other
                    .cells
                    .iter()
                    .filter(|cell| cell.ty.bits() == pointer_bits);
                variables.extend(pointers.map(|cell| cell.var));

                if let Some((element, _)) = other.summary
                    && element.bits() == pointer_bits
                {
                    self.forget_summary(other);
                }
            }
        }

        for var in variables {
            self.forget_if_stale(var, layout);
        }
    }

    fn forget_if_stale(&mut self, var: VarId, layout: &Layout) {
        let unsigned = self.program.vars[var].ty.unsigned();
        let address = self.var(var).reinterpret(unsigned).convert(self.wide);
        let lowest = self.number(layout.base);
        let highest = self.number(layout.base + self.regions.room);

        self.when(between(&address, lowest, highest), |this| {
            let what = format!("a pointer to an earlier `{}`", layout.name);
            this.emit(Stmt::Havoc(var, Unknown::uninitialised(what)));
        });
    }

    pub(super) fn release(&mut self, pointer: &Expr, heap: bool) {
        let address = self.address(pointer, Wrapping::Undefined);

        let mut cases = Vec::new();
        for layout in self.layouts_of(pointer) {
            if layout.is_on_heap() == heap
                && let Some(size) = layout.size
            {
                cases.push((address.clone().with(BinOp::Eq, layout.base), size));
            }
        }

        let release = |this: &mut Self, size: &VarId| {
            if heap {
                let is_live = this.var(*size).nonzero();
                this.emit(Stmt::Require(is_live, Fault::BadFree));
            }
            this.set_to_zero(*size);
        };
        let require_null = |this: &mut Self| {
            let is_null = address.clone().with(BinOp::Eq, 0);
            this.emit(Stmt::Require(is_null, Fault::BadFree));
        };
        self.first_of(&cases, &release, &require_null);
    }
}
