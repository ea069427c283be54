//! Where a program may depend on the numbers that its addresses have, which are not the linker's in
//! the interpreter or in the formulas.
//!
//! These uses give the same result wherever objects lie: moving an address, testing it for equality
//! with another or with null, ordering or subtracting addresses in one object, and masking the bits
//! that its alignment fixes. Any other use *observes* it. Where the points-to analysis cannot tell
//! which kind a use is, a guard does at run time.

mod guards;

pub(super) use guards::guarded;

use super::calls;
use super::points_to::{MemoryRegion, PointsTo, Targets};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Block, Expr, GUARD_PAGE, HONOURED_ALIGNMENT, Program, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The condition that a number as wide as a pointer is close to zero, on either side.
pub(super) fn is_near_null(number: &Expr) -> Expr {
    let signed = number.clone().convert(Ty::int(number.ty().bits(), true));
    let is_above = signed.clone().with(BinOp::Le, -(GUARD_PAGE as i128)).not();
    is_above.and(signed.with(BinOp::Lt, GUARD_PAGE as i128))
}

/// Whether it is a constant close to zero, on either side.
fn is_small(value: &Expr) -> bool {
    let Expr::Const(ty, bits) = *value else {
        return false;
    };
    bits.min(bits.wrapping_neg() & ty.mask()) < GUARD_PAGE
}

/// What an operation does with the addresses among its operands.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Opaque,
    /// It is opaque if its two operands pass a test.
    Guarded(Guard),
    Observing,
}

#[derive(Clone, Copy, PartialEq)]
enum Guard {
    /// Both are near null, or neither is. The analysis has shown the rest.
    AlikeInNullness,
    /// They point into one object, or both are near null.
    InOneObject,
    /// They point into one object, or either is near null.
    NotInTwoObjects,
    /// The same, or each points to a byte of its object.
    NotTouching,
}

struct Observer<'a> {
    program: &'a Program,
    points_to: &'a PointsTo,
    /// The results of the allocations that may have several live objects.
    repeated: FxHashSet<VarId>,
    alignments: FxHashMap<VarId, u64>,
    /// The regions whose addresses are moved a little as integers, which may leave the object.
    out_of_bounds: FxHashSet<MemoryRegion>,
    /// Those whose addresses may be moved so far that they wrap around.
    wrapped: FxHashSet<MemoryRegion>,
}

/// Whether a test for equality may be of pointers to different objects that have one address.
pub(super) fn may_coincide(program: &Program, points_to: &PointsTo) -> bool {
    let observer = Observer::new(program, points_to);
    let is_such_a_test = |node: &Expr| {
        let Expr::Binary(_, BinOp::Eq, pair) = node else {
            return false;
        };
        let left = points_to.targets(&pair.0);
        let right = points_to.targets(&pair.1);
        observer.may_touch(&left, &right) || may_merge(program, &left, &right)
    };
    program
        .blocks()
        .flat_map(Block::expressions)
        .any(|expr| expr.contains(&is_such_a_test))
}

/// As far as the points-to analysis tells, without guards.
pub(super) fn are_observed(program: &Program, points_to: &PointsTo) -> bool {
    Observer::new(program, points_to)
        .finds(|found| !matches!(found, Use::Opaque | Use::Guarded(Guard::AlikeInNullness)))
}

/// Whether the linker may merge a constant among the one with the end of a constant among the other.
pub(super) fn may_merge(program: &Program, left: &Targets, right: &Targets) -> bool {
    let overlap = |a, b| match (a, b) {
        (MemoryRegion::Static(a), MemoryRegion::Static(b)) if a != b => {
            program.objects[a].may_merge_with(&program.objects[b])
        }
        _ => false,
    };
    left.keys().any(|&a| right.keys().any(|&b| overlap(a, b)))
}

impl<'a> Observer<'a> {
    fn new(program: &'a Program, points_to: &'a PointsTo) -> Self {
        let mut observer = Observer {
            program,
            points_to,
            repeated: calls::repeated_allocations(program),
            alignments: FxHashMap::default(),
            out_of_bounds: FxHashSet::default(),
            wrapped: FxHashSet::default(),
        };

        for stmt in observer.statements() {
            if let Stmt::Allocate {
                result, alignment, ..
            } = *stmt
            {
                observer.alignments.insert(result, alignment);
            }
        }
        for expr in program.blocks().flat_map(Block::expressions) {
            expr.walk(&mut |node| observer.note_integer_move(node));
        }
        observer
    }

    /// Whether the program takes an address apart in memory, or has a use of this kind.
    fn finds(&self, is_sought: impl Fn(Use) -> bool) -> bool {
        let mut expressions = self.program.blocks().flat_map(Block::expressions);
        expressions.any(|expr| expr.contains(&|node| is_sought(self.use_in(node))))
            || self.statements().any(|stmt| self.takes_apart(stmt))
            || self.overwrites_part_of_address()
    }

    fn statements(&self) -> impl Iterator<Item = &'a Stmt> + use<'a> {
        self.program
            .blocks()
            .flat_map(|block| &block.steps)
            .map(|step| &step.stmt)
    }

    fn is_address(&self, expr: &Expr) -> bool {
        self.points_to.is_address(expr)
    }

    fn note_integer_move(&mut self, node: &Expr) {
        let Expr::Binary(_, BinOp::Add | BinOp::Sub, pair) = node else {
            return;
        };
        if self.points_to.difference(node).is_some() {
            return;
        }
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

    /// Whether either side may point into one of these regions.
    fn may_be_in(&self, pair: &(Expr, Expr), regions: &FxHashSet<MemoryRegion>) -> bool {
        let may_be_there = |side: &Expr| {
            let targets = self.points_to.targets(side);
            targets.keys().any(|region| regions.contains(region))
        };
        !regions.is_empty() && (may_be_there(&pair.0) || may_be_there(&pair.1))
    }

    fn use_in(&self, node: &Expr) -> Use {
        if !node.children().any(|child| self.is_address(child)) {
            return Use::Opaque;
        }

        let observes = match node {
            _ if let Some(pair) = self.points_to.difference(node) => return self.distance(pair),
            Expr::Binary(_, BinOp::Eq, pair) => return self.equality(pair),
            Expr::Binary(_, BinOp::Lt | BinOp::Le, pair)
                if !self.may_be_in(pair, &self.wrapped) =>
            {
                return self.distance(pair);
            }
            Expr::Offset(_, pair, _) | Expr::Binary(_, BinOp::Sub, pair) => {
                self.is_address(&pair.1)
            }
            Expr::Unary(ty, UnOp::Convert, _) => self.program.cannot_hold_address(*ty),
            Expr::Unary(_, UnOp::IsConcrete | UnOp::IsInitialised, _) => false,
            Expr::Binary(_, BinOp::Add, pair) => {
                self.is_address(&pair.0) && self.is_address(&pair.1)
            }
            _ => !self.touches_only_aligned_bits(node),
        };
        if observes {
            Use::Observing
        } else {
            Use::Opaque
        }
    }

    /// Whether a mask keeps, clears or sets only bits that are the same at any address of the object.
    fn touches_only_aligned_bits(&self, node: &Expr) -> bool {
        let Expr::Binary(ty, op, pair) = node else {
            return false;
        };
        let Expr::Const(_, mask) = pair.1 else {
            return false;
        };
        let bits = match op {
            BinOp::And => mask.min(!mask & ty.mask()),
            BinOp::Or | BinOp::Xor => mask,
            BinOp::Rem if !ty.is_signed() && mask.is_power_of_two() => mask - 1,
            _ => return false,
        };

        let mut regions = self.points_to.targets(&pair.0).into_keys();
        regions.all(|region| bits < self.alignment_of(region).into())
    }

    fn alignment_of(&self, region: MemoryRegion) -> u64 {
        let alignment = match region {
            MemoryRegion::Static(object) => self.program.objects[object].alignment,
            MemoryRegion::Allocated(var) => self.alignments.get(&var).copied().unwrap_or(1),
        };
        alignment.min(HONOURED_ALIGNMENT)
    }

    /// The use in an order or a difference.
    fn distance(&self, pair: &(Expr, Expr)) -> Use {
        if self.are_in_one_object(pair) {
            Use::Guarded(Guard::AlikeInNullness)
        } else {
            self.guarded_if_possible(pair, Guard::InOneObject)
        }
    }

    /// An address that was moved as an integer may have landed in another object, where it would
    /// pass the test.
    fn guarded_if_possible(&self, pair: &(Expr, Expr), guard: Guard) -> Use {
        let is_moved =
            self.may_be_in(pair, &self.out_of_bounds) || self.may_be_in(pair, &self.wrapped);
        if is_moved || pair.0.ty().bits() != self.program.pointer.bits() {
            Use::Observing
        } else {
            Use::Guarded(guard)
        }
    }

    fn equality(&self, pair: &(Expr, Expr)) -> Use {
        let left = self.points_to.targets(&pair.0);
        let right = self.points_to.targets(&pair.1);
        if self.are_in_one_object(pair) {
            return Use::Opaque;
        }
        if self.may_be_in(pair, &self.wrapped) {
            return Use::Observing;
        }

        if left.is_empty() || right.is_empty() {
            if self.is_null_like(&pair.0) || self.is_null_like(&pair.1) {
                return Use::Opaque;
            }
            return self.guarded_if_possible(pair, Guard::NotInTwoObjects);
        }

        if may_merge(self.program, &left, &right) {
            self.guarded_if_possible(pair, Guard::NotInTwoObjects)
        } else if self.may_touch(&left, &right) || self.may_be_in(pair, &self.out_of_bounds) {
            self.guarded_if_possible(pair, Guard::NotTouching)
        } else {
            Use::Opaque
        }
    }

    /// One object may start where another ends.
    fn may_touch(&self, left: &Targets, right: &Targets) -> bool {
        let are_apart = left.keys().all(|region| !right.contains_key(region));
        let are_addresses = !left.is_empty() && !right.is_empty();
        are_addresses && are_apart && (self.may_be_at_end(left) || self.may_be_at_end(right))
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
                self.program.cannot_hold_address(ty) && self.points_to.may_hold_address(*var)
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
