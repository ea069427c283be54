//! Allocation and release. A region stands for its latest object, and pointers to an earlier one
//! become plain.

use super::access::Permission;
use super::rewriter::Rewriter;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Exit, Expr, Stmt, Unknown, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::recipe::Faults;
use crate::model::regions::{Home, Layout, Size};

/// A run that is said to fail has to fit on the stack of a replay, and in its address space.
const LARGEST_STACK: i128 = 128 << 20;
const LARGEST_BLOCK_IN_32_BITS: i128 = 1 << 28;
const LARGEST_BLOCK_IN_64_BITS: i128 = 1 << 44;

impl Rewriter<'_> {
    /// `in_use` has at least the variables that are live.
    pub(super) fn allocate(
        &mut self,
        result: VarId,
        size: &Expr,
        alignment: u64,
        in_use: &[VarId],
    ) {
        let layout = self.regions.layouts[&MemoryRegion::Allocated(result)].clone();
        let size = self.numeric(size);
        let place = self.program.sources.short_place(self.span);

        if let Some(largest) = self.largest_size(&layout) {
            let is_huge = size.clone().with(BinOp::Le, largest).not();
            let reason = format!("the allocation at {place} may be huge");
            self.leave_if(is_huge, Exit::Unsupported(reason.into()));
        }
        if let Size::Variable(var) = layout.size {
            self.set(var, size);
        }

        if self.repeated.contains(&result) {
            self.abandon_if_live(&layout, &place);
            self.forget_earlier_object(&layout, in_use);
        }
        if let Some(is_live) = layout.is_live {
            self.set(is_live, Expr::TRUE);
        }
        self.forget_all(&layout);
        self.place(&layout, alignment);
    }

    /// Gives a region's new object an unknown address.
    pub(super) fn place(&mut self, layout: &Layout, alignment: u64) {
        let unknown = Unknown::external(format!("the address of `{}`", layout.name));
        self.emit(Stmt::Havoc(layout.address, unknown));

        let mut start = self.start_of(layout);
        if alignment > 1 && alignment.is_power_of_two() {
            start.number = start.number.with(BinOp::And, -i128::from(alignment));
        }
        self.assign(layout.address, start);
    }

    /// A proof has to cover objects that no machine could hold; a failing run must not need one.
    fn largest_size(&self, layout: &Layout) -> Option<i128> {
        if self.recipe.faults == Faults::Corrupting {
            None
        } else if layout.home != Home::Heap {
            Some(LARGEST_STACK)
        } else if self.program.pointer.bits() == 32 {
            Some(LARGEST_BLOCK_IN_32_BITS)
        } else {
            Some(LARGEST_BLOCK_IN_64_BITS)
        }
    }

    /// A proof goes on without the earlier object. A failing run must not pile objects up.
    fn abandon_if_live(&mut self, layout: &Layout, place: &str) {
        if layout.home == Home::Automatic {
            return;
        }

        let is_live = self.is_live(layout);
        if self.recipe.faults != Faults::Corrupting {
            let reason = format!("the allocation at {place} may have several live objects");
            self.leave_if(is_live, Exit::Unsupported(reason.into()));
        } else if let Some(has_strays) = self.has_strays {
            self.set(has_strays, self.var(has_strays).or(is_live));
        }
    }

    /// What still points to the earlier object must not become valid again.
    fn forget_earlier_object(&mut self, layout: &Layout, in_use: &[VarId]) {
        let may_hold = |&var: &VarId| {
            self.points_to.may_hold_address(var)
                && self.points_to.targets_of(var).contains_key(&layout.region)
        };
        let mut holders: Vec<VarId> = in_use.iter().copied().filter(may_hold).collect();
        for keeper in self.keepers.get(&layout.region).into_iter().flatten() {
            holders.extend(self.regions.layouts[keeper].contents());
        }
        holders.sort_unstable();
        holders.dedup();

        for var in holders {
            if let Expr::Var(_, tag) = self.value_of(var).tag {
                let is_stale = self.var(tag).with(BinOp::Eq, layout.tag);
                self.when(is_stale, |this| this.set_to_zero(tag));
            }
        }
    }

    pub(super) fn release(&mut self, pointer: &Expr, heap: bool) {
        let home = if heap { Home::Heap } else { Home::Automatic };
        let (value, targets) = self.permitted_targets(pointer, Permission::Read);

        let mut cases = Vec::new();
        for target in &targets {
            if target.layout.home == home
                && let Some(is_live) = target.layout.is_live
            {
                cases.push((target.is_at(0), is_live));
            }
        }

        let release = |this: &mut Self, &is_live: &VarId| {
            if heap {
                this.emit(Stmt::Require(this.var(is_live), Fault::BadFree));
            }
            this.set(is_live, Expr::FALSE);
        };
        let require_null = |this: &mut Self| {
            let is_null = value
                .is_plain()
                .and(value.number.clone().with(BinOp::Eq, 0));
            this.emit(Stmt::Require(is_null, Fault::BadFree));
        };
        self.first_of(&cases, &release, &require_null);
    }
}
