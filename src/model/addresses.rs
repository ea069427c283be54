//! Whether a program may depend on the numbers that its addresses have, which are not the linker's
//! in any of our models.
//!
//! These uses give the same result wherever objects lie: moving an address, testing it for equality
//! with another or with null, and ordering or subtracting addresses in one object. Any other use
//! *observes* it.

use super::points_to::{MemoryRegion, PointsTo, Targets, pointer_difference};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Block, Expr, ObjectKind, Program, Stmt, VarId};
use rustc_hash::FxHashSet;

/// No object lies this close to either end of the address space.
const GUARD_PAGE: u128 = 4096;

/// Whether it is a constant close to zero, on either side.
fn is_small(value: &Expr) -> bool {
    let Expr::Const(ty, bits) = *value else {
        return false;
    };
    bits.min(bits.wrapping_neg() & ty.mask()) < GUARD_PAGE
}

struct Observer<'a> {
    program: &'a Program,
    points_to: &'a PointsTo,
    repeated: &'a FxHashSet<VarId>,
    /// The regions whose addresses are moved a little as integers, which may leave the object.
    out_of_bounds: FxHashSet<MemoryRegion>,
    /// Those whose addresses may be moved so far that they wrap around.
    wrapped: FxHashSet<MemoryRegion>,
}

/// Whether a test for equality may be of pointers to different objects that have one address.
pub(super) fn may_coincide(program: &Program, points_to: &PointsTo) -> bool {
    let repeated = FxHashSet::default();
    let observer = Observer::new(program, points_to, &repeated);
    let is_such_a_test = |node: &Expr| {
        let Expr::Binary(_, BinOp::Eq, pair) = node else {
            return false;
        };
        observer.may_coincide(&points_to.targets(&pair.0), &points_to.targets(&pair.1))
    };
    program
        .blocks()
        .flat_map(Block::expressions)
        .any(|expr| expr.contains(&is_such_a_test))
}

/// The regions of the `repeated` allocations may be several objects each.
pub(super) fn are_observed(
    program: &Program,
    points_to: &PointsTo,
    repeated: &FxHashSet<VarId>,
) -> bool {
    let mut observer = Observer::new(program, points_to, repeated);
    let expressions = || program.blocks().flat_map(Block::expressions);
    for expr in expressions() {
        expr.walk(&mut |node| observer.note_integer_move(node));
    }

    expressions().any(|expr| expr.contains(&|node| observer.observes(node)))
        || observer.statements().any(|stmt| observer.takes_apart(stmt))
        || observer.overwrites_part_of_address()
}

impl<'a> Observer<'a> {
    fn new(program: &'a Program, points_to: &'a PointsTo, repeated: &'a FxHashSet<VarId>) -> Self {
        Observer {
            program,
            points_to,
            repeated,
            out_of_bounds: FxHashSet::default(),
            wrapped: FxHashSet::default(),
        }
    }

    fn statements(&self) -> impl Iterator<Item = &'a Stmt> + use<'a> {
        self.program
            .blocks()
            .flat_map(|block| &block.steps)
            .map(|step| &step.stmt)
    }

    fn is_address(&self, expr: &Expr) -> bool {
        !self.points_to.targets(expr).is_empty()
    }

    fn cannot_hold_address(&self, ty: Ty) -> bool {
        ty.is_float() || ty.bits() < self.program.pointer.bits()
    }

    fn note_integer_move(&mut self, node: &Expr) {
        let Expr::Binary(_, BinOp::Add | BinOp::Sub, pair) = node else {
            return;
        };
        let (address, distance) = if self.is_address(&pair.0) {
            (&pair.0, &pair.1)
        } else {
            (&pair.1, &pair.0)
        };
        if self.is_address(distance) {
            return;
        }

        let regions = self.points_to.targets(address).into_keys();
        if is_small(distance) {
            self.out_of_bounds.extend(regions)
        } else {
            self.wrapped.extend(regions)
        }
    }

    fn are_in_one_object(&self, pair: &(Expr, Expr)) -> bool {
        let is_many = |region: &MemoryRegion| match region {
            MemoryRegion::Allocated(var) => self.repeated.contains(var),
            MemoryRegion::Static(_) => false,
        };

        let left = self.points_to.targets(&pair.0);
        let right = self.points_to.targets(&pair.1);
        left.len() <= 1 && left.keys().eq(right.keys()) && !left.keys().any(is_many)
    }

    fn may_have_wrapped(&self, pair: &(Expr, Expr)) -> bool {
        let has_wrapped = |side: &Expr| {
            self.points_to
                .targets(side)
                .keys()
                .any(|region| self.wrapped.contains(region))
        };
        !self.wrapped.is_empty() && (has_wrapped(&pair.0) || has_wrapped(&pair.1))
    }

    fn observes(&self, node: &Expr) -> bool {
        match node {
            Expr::Const(..) | Expr::Var(..) | Expr::Address(..) => false,
            _ if let Some(pair) = pointer_difference(node) => !self.are_in_one_object(pair),
            Expr::Offset(_, pair, _) => self.is_address(&pair.1),
            Expr::Unary(ty, UnOp::Convert, inner) => {
                self.cannot_hold_address(*ty) && self.is_address(inner)
            }
            Expr::Unary(_, UnOp::IsConcrete | UnOp::IsInitialised, _) => false,
            Expr::Binary(_, BinOp::Eq, pair) => self.equality_observes(pair),
            Expr::Binary(_, BinOp::Lt | BinOp::Le, pair) => {
                !self.are_in_one_object(pair) || self.may_have_wrapped(pair)
            }
            Expr::Binary(_, BinOp::Add, pair) => {
                self.is_address(&pair.0) && self.is_address(&pair.1)
            }
            Expr::Binary(_, BinOp::Sub, pair) => {
                self.is_address(&pair.1) && !self.are_in_one_object(pair)
            }
            _ => node.children().any(|child| self.is_address(child)),
        }
    }

    fn equality_observes(&self, pair: &(Expr, Expr)) -> bool {
        let left = self.points_to.targets(&pair.0);
        let right = self.points_to.targets(&pair.1);
        if self.are_in_one_object(pair) {
            return false;
        }
        if self.may_have_wrapped(pair) {
            return true;
        }
        if left.is_empty() || right.is_empty() {
            return !self.is_null_like(&pair.0) && !self.is_null_like(&pair.1);
        }

        let may_be_out_of_bounds = left
            .keys()
            .chain(right.keys())
            .any(|region| self.out_of_bounds.contains(region));
        may_be_out_of_bounds || self.may_coincide(&left, &right)
    }

    /// One object may start where another ends, and the linker may merge a constant with the end of
    /// another.
    fn may_coincide(&self, left: &Targets, right: &Targets) -> bool {
        let are_apart = left.keys().all(|region| !right.contains_key(region));
        let may_touch = are_apart && (self.may_be_at_end(left) || self.may_be_at_end(right));
        let may_merge = |a: &MemoryRegion| {
            right
                .keys()
                .any(|b| a != b && (self.ends_with(*a, *b) || self.ends_with(*b, *a)))
        };
        !left.is_empty() && !right.is_empty() && (may_touch || left.keys().any(may_merge))
    }

    /// Whether both are constants, and the one has the contents of the other at its end.
    fn ends_with(&self, whole: MemoryRegion, end: MemoryRegion) -> bool {
        let (MemoryRegion::Static(whole), MemoryRegion::Static(end)) = (whole, end) else {
            return false;
        };
        let whole = &self.program.objects[whole];
        let end = &self.program.objects[end];
        let Some(start) = whole.size.checked_sub(end.size) else {
            return false;
        };

        let tail = whole
            .init
            .iter()
            .filter_map(|(offset, value)| Some((offset.checked_sub(start)?, value)));
        let are_constants = whole.kind == ObjectKind::ReadOnly && end.kind == ObjectKind::ReadOnly;
        // Labels have no bytes.
        are_constants
            && end.size > 0
            && tail.eq(end.init.iter().map(|(offset, value)| (*offset, value)))
    }

    fn may_be_at_end(&self, targets: &Targets) -> bool {
        targets.iter().any(|(region, offsets)| {
            match (offsets.as_constant(), self.size_of(*region)) {
                (Some(0), _) => false,
                (Some(offset), Some(size)) => offset >= size,
                _ => true,
            }
        })
    }

    fn size_of(&self, region: MemoryRegion) -> Option<i128> {
        match region {
            MemoryRegion::Static(object) => Some(self.program.objects[object].size.into()),
            MemoryRegion::Allocated(var) => self.statements().find_map(|stmt| match stmt {
                Stmt::Allocate { result, size, .. } if *result == var => size.as_number(),
                _ => None,
            }),
        }
    }

    /// Whether a value that holds no address is one that no object lies at: a small constant, or a
    /// variable that is only ever given such constants. A pointer that is always null is the usual
    /// case.
    fn is_null_like(&self, value: &Expr) -> bool {
        let Expr::Var(_, var) = value else {
            return is_small(value);
        };

        let mut definitions = self
            .statements()
            .filter(|stmt| stmt.defined() == Some(*var))
            .peekable();
        !self.points_to.may_hold_address(*var)
            && definitions.peek().is_some()
            && definitions.all(|stmt| matches!(stmt, Stmt::Assign(_, given) if is_small(given)))
    }

    /// Whether a statement reads a part of an address, or uses one as a size.
    fn takes_apart(&self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Load(var, _) => {
                let ty = self.program.vars[*var].ty;
                self.cannot_hold_address(ty) && self.points_to.may_hold_address(*var)
            }
            Stmt::Allocate { size, .. } | Stmt::Copy { size, .. } | Stmt::Fill { size, .. } => {
                self.is_address(size)
            }
            _ => false,
        }
    }

    /// The regions and offsets that an address may be, where the offset is known.
    fn places(&self, address: &Expr) -> Vec<(MemoryRegion, i128)> {
        let targets = self.points_to.targets(address).into_iter();
        targets
            .filter_map(|(region, offsets)| Some((region, offsets.as_constant()?)))
            .collect()
    }

    fn overwrites_part_of_address(&self) -> bool {
        let word = i128::from(self.program.pointer.bytes());
        let mut addresses = FxHashSet::default();
        let mut narrow_writes = Vec::new();
        for stmt in self.statements() {
            let (to, size) = match stmt {
                Stmt::Store { address, value } if self.is_address(value) => {
                    addresses.extend(self.places(address));
                    continue;
                }
                Stmt::Store { address, value } => (address, Some(value.ty().bytes().into())),
                Stmt::Copy { to, size, .. } | Stmt::Fill { to, size, .. } => (to, size.as_number()),
                _ => continue,
            };
            if size.is_some_and(|size| (1..word).contains(&size)) {
                narrow_writes.push(to);
            }
        }

        let is_inside_address = |(region, offset): (MemoryRegion, i128)| {
            (0..word).any(|back| addresses.contains(&(region, offset - back)))
        };
        !addresses.is_empty()
            && narrow_writes
                .into_iter()
                .flat_map(|to| self.places(to))
                .any(is_inside_address)
    }
}
