//! The bounds check that every access starts with, and the questions about a pointer.

use super::rewriter::{Rewriter, between};
use super::values::Value;
use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Expr, Query, Stmt, Unknown, VarId};
use crate::model::addresses::is_near_null;
use crate::model::points_to::Targets;
use crate::model::regions::{Home, Layout, Size};

/// Whether an access may hit an object that is read-only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Permission {
    Read,
    Write,
}

impl Permission {
    pub fn asked_by(query: Query) -> Permission {
        match query {
            Query::WritableExtent => Permission::Write,
            Query::Extent | Query::IsBlock => Permission::Read,
        }
    }
}

/// A region that a pointer may point into.
pub(super) struct Target {
    pub layout: Layout,
    /// The condition that it does.
    pub is_here: Expr,
    /// Its offset if it does, and the values that this may have.
    pub offset: Expr,
    pub offsets: Congruence,
}

impl Target {
    /// The condition that the pointer is at this offset of the region.
    pub fn is_at(&self, offset: i128) -> Expr {
        let is_there = self.offset.clone().with(BinOp::Eq, offset);
        self.is_here.clone().and(is_there)
    }
}

impl Rewriter<'_> {
    pub(super) fn targets(&self, pointer: &Value, regions: &Targets) -> Vec<Target> {
        let mut targets = Vec::new();
        for (region, offsets) in regions {
            let Some(layout) = self.regions.layouts.get(region).cloned() else {
                continue;
            };
            let offset = match offsets.as_constant() {
                Some(offset) => self.number(offset),
                None => pointer.offset.clone(),
            };
            targets.push(Target {
                is_here: pointer.is_in(&layout),
                layout,
                offset,
                offsets: offsets.clone(),
            });
        }
        targets
    }

    pub(super) fn permitted_targets(
        &mut self,
        pointer: &Expr,
        permission: Permission,
    ) -> (Value, Vec<Target>) {
        let value = self.pointer(pointer);
        let mut targets = self.targets(&value, &self.points_to.targets(pointer));
        if permission == Permission::Write {
            targets.retain(|target| target.layout.home != Home::ReadOnly);
        }
        (value, targets)
    }

    /// Checks an access of `size` bytes, and returns what it may hit.
    pub(super) fn access(
        &mut self,
        pointer: &Expr,
        size: &Expr,
        permission: Permission,
    ) -> Vec<Target> {
        let (_, mut targets) = self.permitted_targets(pointer, permission);
        let is_valid = self.is_valid(&targets, size);
        self.emit(Stmt::Require(is_valid, Fault::OutOfBounds));

        if let [only] = &mut targets[..]
            && let Some(1..) = size.as_number()
        {
            only.is_here = Expr::TRUE;
        }
        targets
    }

    /// The condition that an access of `size` bytes is valid.
    pub(super) fn is_valid(&self, targets: &[Target], size: &Expr) -> Expr {
        let is_inside = Expr::any(targets.iter().map(|target| self.has_room(target, size)));
        size.clone().with(BinOp::Eq, 0).or(is_inside)
    }

    /// The condition that a pointer may be the address of anything: it is plain, and was not moved
    /// from near null.
    pub(super) fn is_unknown(&mut self, pointer: &Expr, value: &Value) -> Expr {
        let start = self.numeric(unmoved(pointer));
        value.is_plain().and(is_near_null(&start).not())
    }

    /// The condition that so many bytes at the pointer lie in a target, which is live.
    fn has_room(&self, target: &Target, size: &Expr) -> Expr {
        let last = self
            .size_of(&target.layout)
            .binary(BinOp::Sub, size.clone());
        let is_in_bounds = between(&target.offset, self.number(0), last);
        let is_live = self.is_live(&target.layout);
        target.is_here.clone().and(is_live).and(is_in_bounds)
    }

    /// The regions that a pointer may point into.
    pub(super) fn layouts_of(&self, pointer: &Expr) -> impl Iterator<Item = &Layout> {
        let regions = self.points_to.targets(pointer).into_keys();
        regions.filter_map(|region| self.regions.layouts.get(&region))
    }

    pub(super) fn answer(&mut self, result: VarId, query: Query, pointer: &Expr) {
        let (value, targets) = self.permitted_targets(pointer, Permission::asked_by(query));

        let mut cases = Vec::new();
        for target in &targets {
            if query != Query::IsBlock {
                self.add_extents(target, &mut cases);
            } else if target.layout.home == Home::Heap {
                let is_block = target.is_at(0).and(self.is_live(&target.layout));
                cases.push((is_block, Expr::TRUE));
            }
        }

        let is_unknown = self.is_unknown(pointer, &value);
        let unknown = Unknown::external("the object of a pointer");
        self.first_of(
            &cases,
            &|this, answer| this.set(result, answer.clone()),
            &|this| {
                this.choose(
                    is_unknown.clone(),
                    |this| this.emit(Stmt::Havoc(result, unknown.clone())),
                    |this| this.set_to_zero(result),
                );
            },
        );
        self.make_plain(result);
    }

    /// Adds the extents that a pointer may have in a target, each after its condition.
    fn add_extents(&self, target: &Target, cases: &mut Vec<(Expr, Expr)>) {
        let size = self.size_of(&target.layout);
        let extent = size.binary(BinOp::Sub, target.offset.clone());

        // A variable-length array may be larger than a pointer can count.
        let pointer = self.program.pointer;
        if let Size::Variable(size) = target.layout.size
            && self.program.vars[size].ty.bits() > pointer.bits()
        {
            let most = self.number(pointer.max() as i128);
            cases.push((self.has_room(target, &most), most));
        }
        cases.push((self.has_room(target, &self.number(1)), extent));
    }
}

fn unmoved(mut pointer: &Expr) -> &Expr {
    while let Expr::Offset(_, pair, _) = pointer {
        pointer = &pair.0;
    }
    pointer
}
