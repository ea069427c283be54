//! Addresses as numbers, and the bounds check that every access starts with.

use super::rewriter::{Rewriter, between};
use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Expr, ObjectKind, Stmt, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::regions::Layout;

/// What becomes of arithmetic that wraps an address around.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wrapping {
    Undefined,
    Allowed,
}

/// Whether an access may hit an object that is read-only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Permission {
    Read,
    Write,
}

/// A region that an access may hit, with the offsets at which it may start there.
pub(super) struct Target {
    pub layout: Layout,
    pub offsets: Congruence,
}

/// An access that has passed its bounds check.
pub(super) struct Access {
    pub address: Expr,
    pub targets: Vec<Target>,
}

impl Access {
    /// The condition that it starts at this offset of a region.
    pub fn starts_at(&self, layout: &Layout, offset: i128) -> Expr {
        self.address.clone().with(BinOp::Eq, layout.base + offset)
    }

    pub fn offset_in(&self, layout: &Layout) -> Expr {
        self.address.clone().with(BinOp::Sub, layout.base)
    }
}

impl Rewriter<'_> {
    /// An expression with numbers for addresses.
    pub(super) fn numeric(&mut self, expr: &Expr, wrapping: Wrapping) -> Expr {
        expr.rewrite(&mut |node| match node {
            Expr::Address(ty, object) => {
                let layout = &self.regions.layouts[&MemoryRegion::Static(*object)];
                Some(Expr::number(*ty, layout.base))
            }
            Expr::Offset(ty, ..) => {
                let moved = self.address(node, wrapping);
                if wrapping == Wrapping::Undefined {
                    let fits = between(&moved, self.number(0), self.number(ty.max() as i128));
                    self.emit(Stmt::Require(fits, Fault::OutOfBounds));
                }
                Some(moved.convert(*ty))
            }
            _ => None,
        })
    }

    /// An address as a wide number, which does not wrap.
    pub(super) fn address(&mut self, expr: &Expr, wrapping: Wrapping) -> Expr {
        let Expr::Offset(_, pair, scale) = expr else {
            return self.numeric(expr, wrapping).convert(self.wide);
        };

        let index = self.numeric(&pair.1, wrapping).convert(self.wide);
        let bytes = index.with(BinOp::Mul, (*scale).into());
        let base = self.address(&pair.0, wrapping);
        base.binary(BinOp::Add, bytes)
    }

    /// Checks an access of `size` bytes.
    pub(super) fn access(&mut self, pointer: &Expr, size: &Expr, permission: Permission) -> Access {
        let targets = self.permitted_targets(pointer, permission);
        let mut address = self.address(pointer, Wrapping::Undefined);

        let may_be_anywhere = self.may_be_anywhere(pointer);
        let is_inside = |target| self.is_inside(&address, size, target, may_be_anywhere);
        let is_valid = Expr::any(targets.iter().map(is_inside));
        let is_empty = size.clone().with(BinOp::Eq, 0);
        self.emit(Stmt::Require(is_empty.or(is_valid), Fault::OutOfBounds));

        // Past the check, an address that has one valid value is a constant.
        if let [only] = &targets[..]
            && let Some(1..) = size.as_number()
            && let Some(offset) = only.offsets.as_constant()
        {
            address = self.number(only.layout.base + offset);
        }
        Access { address, targets }
    }

    fn permitted_targets(&self, pointer: &Expr, permission: Permission) -> Vec<Target> {
        let mut targets = Vec::new();
        for (region, offsets) in self.points_to.targets(pointer) {
            if permission == Permission::Write && self.is_read_only(region) {
                continue;
            }
            if let Some(layout) = self.regions.layouts.get(&region).cloned() {
                targets.push(Target { layout, offsets });
            }
        }
        targets
    }

    fn is_read_only(&self, region: MemoryRegion) -> bool {
        match region {
            MemoryRegion::Static(object) => {
                self.program.objects[object].kind == ObjectKind::ReadOnly
            }
            MemoryRegion::Allocated(_) => false,
        }
    }

    /// Whether a pointer may be at offsets that the points-to analysis does not list.
    fn may_be_anywhere(&self, pointer: &Expr) -> bool {
        let mut root = pointer;
        while let Expr::Offset(_, pair, _) = root {
            root = &pair.0;
        }

        let layouts = &self.regions.layouts;
        let is_object = |var: &VarId| layouts.contains_key(&MemoryRegion::Allocated(*var));
        self.has_unknown_pointers && !root.vars().iter().all(is_object)
    }

    /// The condition that an access lies within a target, at one of its offsets.
    fn is_inside(
        &self,
        address: &Expr,
        size: &Expr,
        target: &Target,
        may_be_anywhere: bool,
    ) -> Expr {
        let Target { layout, offsets } = target;
        let last_start = self.end_of(layout).binary(BinOp::Sub, size.clone());

        if let Some(offset) = offsets.as_constant() {
            if offset < 0 {
                return Expr::FALSE;
            }
            let start = layout.base + offset;
            let starts_there = address.clone().with(BinOp::Eq, start);
            let fits = self.number(start).binary(BinOp::Le, last_start);
            return starts_there.and(fits);
        }

        let is_in_bounds = between(address, self.number(layout.base), last_start);
        if may_be_anywhere && offsets.modulus() > 1 {
            let first = layout.base + offsets.residue();
            let past_first = address.clone().with(BinOp::Sub, first);
            let remainder = past_first.with(BinOp::Rem, offsets.modulus());
            is_in_bounds.and(remainder.with(BinOp::Eq, 0))
        } else {
            is_in_bounds
        }
    }

    /// The regions that a pointer may point into.
    pub(super) fn layouts_of(&self, pointer: &Expr) -> impl Iterator<Item = &Layout> {
        let regions = self.points_to.targets(pointer).into_keys();
        regions.filter_map(|region| self.regions.layouts.get(&region))
    }

    /// Gives `result` the number of bytes from a pointer to the end of its object, or 0 if it
    /// points into none.
    pub(super) fn extent(&mut self, result: VarId, pointer: &Expr) {
        let address = self.address(pointer, Wrapping::Allowed);
        let cases: Vec<_> = self
            .layouts_of(pointer)
            .map(|layout| (self.points_into(&address, layout), self.end_of(layout)))
            .collect();

        self.first_of(
            &cases,
            &|this, end| this.set(result, end.clone().binary(BinOp::Sub, address.clone())),
            &|this| this.set_to_zero(result),
        );
    }
}
