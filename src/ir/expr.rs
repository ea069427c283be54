//! Pure expressions. The constructors fold constants and drop needless conversions, but never
//! remove an operation that may be undefined.

use super::{ObjectId, VarId};
use crate::budget::{cost, spend};
use crate::ir::machine::{self, BinOp, Bits, Computed, Fault, Ty, UnOp};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A constant offset is folded if it is fewer bytes than this, so that it fits an `int`.
const FOLDED_OFFSET_LIMIT: u64 = 1 << 31;
/// How many levels of operands are looked at to show that an operation cannot overflow.
const RANGE_LEVELS: u32 = 3;

/// Each node starts with the type of its result.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Expr {
    Const(Ty, Bits),
    Var(Ty, VarId),
    Address(Ty, ObjectId),
    Unary(Ty, UnOp, Arc<Expr>),
    Binary(Ty, BinOp, Arc<(Expr, Expr)>),
    /// `pointer + index * scale`, undefined if that lies far from the pointer's object.
    Offset(Ty, Arc<(Expr, Expr)>, i64),
}

/// The bytes of an offset that is constant and small.
fn constant_bytes(index: &Expr, scale: i64) -> Option<i64> {
    let index = i64::try_from(index.as_number()?).ok()?;
    let bytes = index.checked_mul(scale)?;
    (bytes.unsigned_abs() < FOLDED_OFFSET_LIMIT).then_some(bytes)
}

/// Whether converting by way of the middle type gives the same as converting directly.
fn is_needless_step(from: Ty, middle: Ty, to: Ty) -> bool {
    let are_integers = !from.is_float() && !middle.is_float() && !to.is_float();
    are_integers && (middle.holds_all_of(from) || to.bits() <= middle.bits())
}

/// The least and the greatest value of an integer type, if both fit.
fn limits_of(ty: Ty) -> Option<(i128, i128)> {
    if ty.is_float() {
        return None;
    }
    let max = i128::try_from(ty.max()).ok()?;
    Some((ty.min(), max))
}

impl Expr {
    pub const TRUE: Expr = Expr::Const(Ty::BOOL, 1);
    pub const FALSE: Expr = Expr::Const(Ty::BOOL, 0);

    pub fn number(ty: Ty, value: i128) -> Expr {
        Expr::Const(ty, ty.of_number(value))
    }

    pub fn ty(&self) -> Ty {
        let (Expr::Const(ty, ..)
        | Expr::Var(ty, ..)
        | Expr::Address(ty, ..)
        | Expr::Unary(ty, ..)
        | Expr::Binary(ty, ..)
        | Expr::Offset(ty, ..)) = self;
        *ty
    }

    pub fn as_number(&self) -> Option<i128> {
        match *self {
            Expr::Const(ty, bits) if !ty.is_float() => Some(ty.number(bits)),
            _ => None,
        }
    }

    pub fn unary(ty: Ty, op: UnOp, operand: Expr) -> Expr {
        let from = operand.ty();
        match (op, &operand) {
            (UnOp::Convert | UnOp::Reinterpret, _) if from == ty => return operand,
            // The last bit of such a function is up to the C library, so no proof may rest on ours.
            (UnOp::Library(_) | UnOp::IsConcrete, _) => {}
            (UnOp::IsInitialised, Expr::Const(..) | Expr::Address(..)) => return Expr::TRUE,
            (_, Expr::Const(_, bits)) => {
                if let (value, None) = machine::unary(op, from, ty, *bits) {
                    return Expr::Const(ty, value);
                }
            }
            (UnOp::Not, Expr::Unary(_, UnOp::Not, inner)) => return (**inner).clone(),
            (UnOp::Not, Expr::Binary(_, op @ (BinOp::Lt | BinOp::Le), pair))
                if !pair.0.ty().is_float() =>
            {
                let flipped = if *op == BinOp::Lt {
                    BinOp::Le
                } else {
                    BinOp::Lt
                };
                return pair.1.clone().binary(flipped, pair.0.clone());
            }
            (UnOp::Convert, Expr::Unary(_, UnOp::Convert, inner))
                if is_needless_step(inner.ty(), from, ty) =>
            {
                return (**inner).clone().convert(ty);
            }
            _ => {}
        }
        Expr::Unary(ty, op, Arc::new(operand))
    }

    pub fn convert(self, ty: Ty) -> Expr {
        Expr::unary(ty, UnOp::Convert, self)
    }

    /// The same bits as another type of the same width.
    pub fn reinterpret(self, ty: Ty) -> Expr {
        let op = if ty.is_float() || self.ty().is_float() {
            UnOp::Reinterpret
        } else {
            UnOp::Convert
        };
        Expr::unary(ty, op, self)
    }

    pub fn not(self) -> Expr {
        Expr::unary(self.ty(), UnOp::Not, self)
    }

    pub fn binary(self, op: BinOp, right: Expr) -> Expr {
        let ty = self.ty();
        if let (Expr::Const(_, a), Expr::Const(_, b)) = (&self, &right)
            && !machine::is_up_to_the_library(op, ty, Some((*a, *b)))
            && let (value, None) = machine::binary(op, ty, *a, *b)
        {
            return Expr::Const(op.result(ty), value);
        }

        // A number goes to the right, which is where the rules below look for it.
        if op.is_commutative() && self.as_number().is_some() && right.as_number().is_none() {
            return right.binary(op, self);
        }

        let is_condition = ty == Ty::BOOL;
        match (op, right.as_number(), &self) {
            // Neutral operands.
            (BinOp::Add | BinOp::Sub | BinOp::Or | BinOp::Xor, Some(0), _) => self,
            (BinOp::Shl | BinOp::Shr, Some(0), _) => self,
            (BinOp::Mul | BinOp::Div, Some(1), _) => self,
            (BinOp::And | BinOp::Eq, Some(1), _) if is_condition => self,

            // A condition against a truth value.
            (BinOp::Eq, Some(0), _) if is_condition => self.not(),
            (BinOp::And, Some(0), _) | (BinOp::Or, Some(1), _)
                if is_condition && !self.may_fault() =>
            {
                right
            }

            // Conditions that were converted to integers, and are tested again.
            (BinOp::Eq, Some(value @ (0 | 1)), Expr::Unary(_, UnOp::Convert, inner))
                if inner.ty() == Ty::BOOL =>
            {
                (**inner).clone().equals(Expr::number(Ty::BOOL, value))
            }
            (BinOp::Eq, Some(0), Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair)) => {
                match (pair.0.widened_condition(), pair.1.widened_condition()) {
                    (Some(a), Some(b)) => a.binary(*op, b).not(),
                    _ => Expr::Binary(Ty::BOOL, BinOp::Eq, Arc::new((self, right))),
                }
            }

            _ => Expr::Binary(op.result(ty), op, Arc::new((self, right))),
        }
    }

    /// The condition of which this integer is the value 0 or 1.
    fn widened_condition(&self) -> Option<Expr> {
        match self {
            Expr::Unary(_, UnOp::Convert, inner) if inner.ty() == Ty::BOOL => {
                Some((**inner).clone())
            }
            Expr::Binary(_, op @ (BinOp::And | BinOp::Or), pair) => {
                let left = pair.0.widened_condition()?;
                let right = pair.1.widened_condition()?;
                Some(left.binary(*op, right))
            }
            _ => None,
        }
    }

    /// Applies `op` to this expression and a number of its type.
    pub fn with(self, op: BinOp, value: i128) -> Expr {
        let right = Expr::number(self.ty(), value);
        self.binary(op, right)
    }

    pub fn equals(self, right: Expr) -> Expr {
        self.binary(BinOp::Eq, right)
    }

    pub fn nonzero(self) -> Expr {
        self.with(BinOp::Eq, 0).not()
    }

    pub fn and(self, right: Expr) -> Expr {
        self.binary(BinOp::And, right)
    }

    pub fn or(self, right: Expr) -> Expr {
        self.binary(BinOp::Or, right)
    }

    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions.into_iter().fold(Expr::TRUE, Expr::and)
    }

    pub fn any(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions.into_iter().fold(Expr::FALSE, Expr::or)
    }

    pub fn offset(self, index: Expr, scale: i64) -> Expr {
        let Some(bytes) = constant_bytes(&index, scale) else {
            return Expr::Offset(self.ty(), Arc::new((self, index)), scale);
        };
        if bytes == 0 {
            return self;
        }

        match &self {
            Expr::Const(..) => self.with(BinOp::Add, bytes.into()),
            Expr::Offset(_, pair, inner_scale)
                if let Some(inner) = constant_bytes(&pair.1, *inner_scale) =>
            {
                pair.0.clone().at(inner + bytes)
            }
            _ => {
                let bytes = Expr::number(Ty::I32, bytes.into());
                Expr::Offset(self.ty(), Arc::new((self, bytes)), 1)
            }
        }
    }

    /// The address a fixed number of bytes further on.
    pub fn at(self, bytes: i64) -> Expr {
        self.offset(Expr::number(Ty::I64, bytes.into()), 1)
    }

    pub fn children(&self) -> impl Iterator<Item = &Expr> {
        let (first, second) = match self {
            Expr::Unary(_, _, operand) => (Some(&**operand), None),
            Expr::Binary(_, _, pair) | Expr::Offset(_, pair, _) => (Some(&pair.0), Some(&pair.1)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// The operands of a nest of one operator, from left to right.
    pub fn operands_of(&self, op: BinOp) -> Vec<&Expr> {
        let mut found = Vec::new();
        let mut work = vec![self];
        while let Some(expr) = work.pop() {
            match expr {
                Expr::Binary(_, own, pair) if *own == op => work.extend([&pair.1, &pair.0]),
                _ => found.push(expr),
            }
        }
        found
    }

    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        spend(cost::EXPRESSION_NODE);
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        spend(cost::EXPRESSION_NODE);
        test(self) || self.children().any(|child| child.contains(test))
    }

    pub fn size(&self) -> usize {
        1 + self.children().map(Expr::size).sum::<usize>()
    }

    pub fn each_var(&self, mut visit: impl FnMut(VarId)) {
        self.walk(&mut |node| {
            if let Expr::Var(_, var) = node {
                visit(*var);
            }
        });
    }

    pub fn vars(&self) -> Vec<VarId> {
        let mut vars = Vec::new();
        self.each_var(|var| vars.push(var));
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn mentions(&self, var: VarId) -> bool {
        self.contains(&|node| matches!(node, Expr::Var(_, other) if *other == var))
    }

    /// The least and the greatest value, if the types within a few levels show that this operation
    /// cannot wrap.
    fn evident_range(&self, levels: u32) -> Option<(i128, i128)> {
        let (low, high) = match self {
            Expr::Const(..) => self.as_number().map(|value| (value, value))?,
            Expr::Unary(_, UnOp::Convert, operand) => operand.range_as_operand(levels)?,
            Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), pair) => {
                let (a, b) = pair.0.range_as_operand(levels)?;
                let (c, d) = pair.1.range_as_operand(levels)?;
                let apply = match op {
                    BinOp::Add => i128::checked_add,
                    BinOp::Sub => i128::checked_sub,
                    _ => i128::checked_mul,
                };
                let corners = [apply(a, c)?, apply(a, d)?, apply(b, c)?, apply(b, d)?];
                (corners.into_iter().min()?, corners.into_iter().max()?)
            }
            _ => return None,
        };

        let (min, max) = limits_of(self.ty())?;
        (min <= low && high <= max).then_some((low, high))
    }

    /// Its evident range if a level is left to look at, or else that of its type.
    fn range_as_operand(&self, levels: u32) -> Option<(i128, i128)> {
        if let Some(left) = levels.checked_sub(1)
            && let Some(range) = self.evident_range(left)
        {
            return Some(range);
        }
        limits_of(self.ty())
    }

    /// Whether the top operation is undefined for some operands.
    pub fn top_may_fault(&self) -> bool {
        match self {
            Expr::Unary(ty, UnOp::Convert, operand) => operand.ty().is_float() && !ty.is_float(),
            Expr::Binary(ty, op, pair) if !ty.is_float() => match (op, pair.1.as_number()) {
                (BinOp::Add | BinOp::Sub | BinOp::Mul, _) => {
                    ty.is_signed() && self.evident_range(RANGE_LEVELS).is_none()
                }
                (BinOp::Div | BinOp::Rem, divisor) => divisor.is_none_or(|d| d == 0 || d == -1),
                (BinOp::Shl | BinOp::Shr, count) => {
                    count.is_none_or(|n| n < 0 || n >= ty.bits().into())
                }
                _ => false,
            },
            Expr::Offset(..) => true,
            _ => false,
        }
    }

    pub fn is_nonlinear(&self) -> bool {
        self.contains(&|node| match node {
            Expr::Binary(_, BinOp::Mul, pair) => {
                pair.0.as_number().is_none() && pair.1.as_number().is_none()
            }
            _ => false,
        })
    }

    pub fn may_fault(&self) -> bool {
        self.contains(&Expr::top_may_fault)
    }

    /// Rebuilds the expression, with the outermost nodes for which `replace` has an answer
    /// replaced.
    pub fn rewrite(&self, replace: &mut impl FnMut(&Expr) -> Option<Expr>) -> Expr {
        spend(cost::EXPRESSION_NODE);
        if let Some(replacement) = replace(self) {
            return replacement;
        }

        match self {
            Expr::Unary(ty, op, operand) => Expr::unary(*ty, *op, operand.rewrite(replace)),
            Expr::Binary(_, op, pair) => {
                let left = pair.0.rewrite(replace);
                let right = pair.1.rewrite(replace);
                left.binary(*op, right)
            }
            Expr::Offset(_, pair, scale) => {
                let pointer = pair.0.rewrite(replace);
                let index = pair.1.rewrite(replace);
                pointer.offset(index, *scale)
            }
            leaf => leaf.clone(),
        }
    }

    pub fn without_conversions(&self) -> &Expr {
        match self {
            Expr::Unary(_, UnOp::Convert, inner) => inner.without_conversions(),
            other => other,
        }
    }

    /// The variable that it is, but for conversions.
    pub fn converted_variable(&self) -> Option<VarId> {
        match *self.without_conversions() {
            Expr::Var(_, var) => Some(var),
            _ => None,
        }
    }

    pub fn substitute(&self, mut value: impl FnMut(VarId) -> Option<Expr>) -> Expr {
        self.rewrite(&mut |node| {
            if let Expr::Var(_, var) = node {
                value(*var)
            } else {
                None
            }
        })
    }

    /// The expression with numbers for its addresses, and plain wrapping arithmetic for its
    /// offsets.
    pub fn with_addresses(&self, address: &impl Fn(ObjectId) -> u64) -> Expr {
        self.rewrite(&mut |node| match node {
            Expr::Address(ty, object) => Some(Expr::number(*ty, address(*object).into())),
            Expr::Offset(ty, pair, scale) => {
                let index = pair.1.with_addresses(address).convert(*ty);
                let bytes = index.with(BinOp::Mul, (*scale).into());
                Some(pair.0.with_addresses(address).binary(BinOp::Add, bytes))
            }
            _ => None,
        })
    }

    /// Evaluates an expression without addresses, and reports the first undefined operation.
    pub fn evaluate(&self, value: &impl Fn(VarId) -> Bits) -> Computed {
        match self {
            Expr::Const(_, bits) => (*bits, None),
            Expr::Var(_, var) => (value(*var), None),
            Expr::Unary(ty, op, operand) => {
                let (a, earlier) = operand.evaluate(value);
                let (result, fault) = machine::unary(*op, operand.ty(), *ty, a);
                (result, earlier.or(fault))
            }
            Expr::Binary(_, op, pair) => {
                let (a, first) = pair.0.evaluate(value);
                let (b, second) = pair.1.evaluate(value);
                let (result, fault) = machine::binary(*op, pair.0.ty(), a, b);
                (result, first.or(second).or(fault))
            }
            Expr::Address(..) | Expr::Offset(..) => (0, Some(Fault::OutOfBounds)),
        }
    }
}
