//! A value that may be a pointer is a number, a tag and an offset.
//!
//! The number is the one that the compiled program has, since the address of each object is a havoc.
//! So no use of it needs special care, and what depends on it is not proved. If the tag is a
//! region's, the number is the address of that region's latest object plus the offset. The tag 0
//! claims nothing: such a value is *plain*, even if it is an address whose object was lost sight of.
//! Where tags and offsets settle every use, slicing removes the numbers.

use super::origins::{TAG, is_word};
use super::rewriter::{Rewriter, between};
use crate::ir::GUARD_PAGE;
use crate::ir::machine::{BinOp, Fault, Ty, UnOp};
use crate::ir::{Expr, Stmt, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::recipe::Faults;
use crate::model::regions::Layout;

#[derive(Clone)]
pub(super) struct Value {
    pub number: Expr,
    pub tag: Expr,
    /// Of the wide type.
    pub offset: Expr,
    pub may_be_plain: bool,
}

impl Value {
    pub fn is_evidently_plain(&self) -> bool {
        self.tag.as_number() == Some(0)
    }

    pub fn is_plain(&self) -> Expr {
        if self.may_be_plain {
            self.tag.clone().with(BinOp::Eq, 0)
        } else {
            Expr::FALSE
        }
    }

    pub fn is_in(&self, layout: &Layout) -> Expr {
        self.tag.clone().with(BinOp::Eq, layout.tag)
    }

    /// The same bits as another type of the same width.
    pub fn reinterpret(self, ty: Ty) -> Value {
        Value {
            number: self.number.reinterpret(ty),
            ..self
        }
    }
}

impl Rewriter<'_> {
    pub(super) fn plain(&self, number: Expr) -> Value {
        Value {
            number,
            tag: Expr::number(TAG, 0),
            offset: self.number(0),
            may_be_plain: true,
        }
    }

    pub(super) fn start_of(&self, layout: &Layout) -> Value {
        Value {
            number: self.var(layout.address),
            tag: Expr::number(TAG, layout.tag),
            offset: self.number(0),
            may_be_plain: false,
        }
    }

    pub(super) fn value_of(&self, var: VarId) -> Value {
        match self.origins.get(&var) {
            Some(origin) => Value {
                number: self.var(var),
                tag: origin.tag.clone(),
                offset: origin.offset.clone().convert(self.wide),
                may_be_plain: origin.may_be_plain,
            },
            None => self.plain(self.var(var)),
        }
    }

    pub(super) fn assign(&mut self, var: VarId, value: Value) {
        // An offset may be computed from numbers, but never a number directly from an offset.
        if let Some(origin) = self.origins.get(&var).cloned() {
            if let Expr::Var(_, offset) = origin.offset {
                self.set(offset, value.offset);
            }
            if let Expr::Var(_, tag) = origin.tag {
                self.set(tag, value.tag);
            }
        }
        self.set(var, value.number);
    }

    /// Leaves a variable only its number.
    pub(super) fn make_plain(&mut self, var: VarId) {
        let Some(origin) = self.origins.get(&var).cloned() else {
            return;
        };
        for part in [origin.tag, origin.offset] {
            if let Expr::Var(_, part) = part {
                self.set_to_zero(part);
            }
        }
    }

    /// The same value, safe from later assignments.
    pub(super) fn hold_value(&mut self, value: Value) -> Value {
        Value {
            number: self.hold(value.number),
            tag: self.hold(value.tag),
            offset: self.hold(value.offset),
            ..value
        }
    }

    pub(super) fn numeric(&mut self, expr: &Expr) -> Expr {
        self.evaluate(expr).number
    }

    /// A tag is passed on only where the points-to analysis passes targets on.
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Const(..) => self.plain(expr.clone()),
            Expr::Var(_, var) => self.value_of(*var),
            Expr::Address(_, object) => {
                self.start_of(&self.regions.layouts[&MemoryRegion::Static(*object)])
            }
            Expr::Offset(..) => {
                let moved = self.pointer(expr);
                self.require_representable(&moved);
                moved
            }
            Expr::Unary(ty, op, operand) => {
                let operand = self.evaluate(operand);
                let number = Expr::unary(*ty, *op, operand.number.clone());
                if *op == UnOp::Convert && is_word(*ty, self.program.pointer) {
                    Value { number, ..operand }
                } else {
                    self.plain(number)
                }
            }
            Expr::Binary(_, op, pair) => self.binary(expr, *op, pair),
        }
    }

    /// The value of a pointer that is used at once, and so may be any way off.
    pub(super) fn pointer(&mut self, expr: &Expr) -> Value {
        let Expr::Offset(ty, pair, scale) = expr else {
            return self.evaluate(expr);
        };
        let base = self.pointer(&pair.0);
        let index = self.numeric(&pair.1);

        let bytes = index.clone().convert(*ty).with(BinOp::Mul, (*scale).into());
        let number = base.number.clone().binary(BinOp::Add, bytes);
        let distance = self
            .wide_index(index, &pair.0)
            .with(BinOp::Mul, (*scale).into());
        Value {
            number,
            offset: base.offset.binary(BinOp::Add, distance),
            ..base
        }
    }

    /// An unsigned index with its top bit set steps backward. A proof takes it to step forward in an
    /// object that may be that large; the offset is the same modulo the size of the address space.
    fn wide_index(&self, index: Expr, pointer: &Expr) -> Expr {
        let word = self.program.pointer;
        let may_be_huge = |layout: &Layout| layout.fixed_size().is_none();
        match &index {
            Expr::Unary(ty, UnOp::Convert, unsigned)
                if is_word(*ty, word)
                    && unsigned.ty() == word
                    && self.recipe.faults == Faults::Corrupting
                    && self.layouts_of(pointer).any(may_be_huge) =>
            {
                (**unsigned).clone().convert(self.wide)
            }
            _ => index.convert(self.wide),
        }
    }

    /// A pointer that is kept must not have gone around the address space.
    fn require_representable(&mut self, pointer: &Value) {
        let bits = self.program.pointer.bits() + 1;
        let limit = 1 << bits.min(self.regions.offset_ty.bits() - 2);
        let fits = between(&pointer.offset, self.number(-limit), self.number(limit));
        self.emit(Stmt::Require(
            pointer.is_plain().or(fits),
            Fault::WildPointer,
        ));
    }

    fn binary(&mut self, expr: &Expr, op: BinOp, pair: &(Expr, Expr)) -> Value {
        let left = self.evaluate(&pair.0);
        let right = self.evaluate(&pair.1);
        let number = left.number.clone().binary(op, right.number.clone());
        if left.is_evidently_plain() && right.is_evidently_plain() {
            return self.plain(number);
        }

        match op {
            BinOp::Eq | BinOp::Lt | BinOp::Le => {
                let result = self.compare(op, pair, &left, &right);
                self.plain(result)
            }
            BinOp::Sub if self.points_to.difference(expr).is_some() => {
                let result = self.subtract(&left, &right);
                self.plain(result)
            }
            BinOp::Add if left.is_evidently_plain() => self.moved(right, op, left.number, number),
            BinOp::Add | BinOp::Sub => self.moved(left, op, right.number, number),
            BinOp::And | BinOp::Or | BinOp::Xor
                if let Some(change) = self.change_of_low_bits(op, &left.number, &right.number) =>
            {
                Value {
                    number,
                    offset: left.offset.binary(BinOp::Add, change),
                    ..left
                }
            }
            _ => self.plain(number),
        }
    }

    /// An address after arithmetic on integers, which wraps.
    fn moved(&self, address: Value, op: BinOp, distance: Expr, number: Expr) -> Value {
        let signed = Ty::int(distance.ty().bits(), true);
        let distance = distance.convert(signed).convert(self.wide);
        Value {
            number,
            offset: address.offset.binary(op, distance),
            ..address
        }
    }

    /// How far a mask moves an address, if it changes only low bits, as to align or to mark it.
    fn change_of_low_bits(&self, op: BinOp, address: &Expr, mask: &Expr) -> Option<Expr> {
        let Expr::Const(ty, mask) = *mask else {
            return None;
        };
        let changed = if op == BinOp::And { !mask } else { mask } & ty.mask();
        if changed >= GUARD_PAGE {
            return None;
        }

        let were_set = address.clone().and(Expr::Const(ty, changed));
        let were_set = were_set.convert(self.wide);
        let were_clear = self
            .number(changed as i128)
            .binary(BinOp::Sub, were_set.clone());
        Some(match op {
            BinOp::And => self.number(0).binary(BinOp::Sub, were_set),
            BinOp::Or => were_clear,
            _ => were_clear.binary(BinOp::Sub, were_set),
        })
    }
}
