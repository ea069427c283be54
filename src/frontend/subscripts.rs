//! `array[index]`. An access is checked against its whole object, which lets a subscript run from a member or a row into
//! its neighbour; so such a subscript has a check of its own, where the compiler's sanitizer has one.

use super::expressions::{Ast, Operand};
use super::places::Place;
use super::types::{Length, Type};
use super::unit::has_effects;
use super::{Lowered, Lowerer};
use crate::ir::{ErrorKind, Expr};
use crate::machine::{BinOp, Ty};
use crate::task::Check;
use lang_c::ast::{BinaryOperator, BinaryOperatorExpression, Expression};

/// What becomes of an element. Its address alone may be one past the end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Address,
    Contents,
    Unknown,
}

pub(super) fn subscript(expression: &Ast) -> Option<&BinaryOperatorExpression> {
    let Expression::BinaryOperator(binary) = &expression.node else { return None };
    Some(&binary.node).filter(|binary| binary.operator.node == BinaryOperator::Index)
}

impl<'a> Lowerer<'a> {
    pub(super) fn element(&mut self, access: &'a BinaryOperatorExpression, reach: Reach) -> Lowered<Place> {
        let is_reversed = self.checks(Check::Bounds)
            && matches!(access.lhs.node, Expression::Identifier(_) | Expression::Constant(_))
            && self.type_of(&access.lhs).is_ok_and(|ty| ty.is_integer());
        let (base, position) = if is_reversed { (&access.rhs, &access.lhs) } else { (&access.lhs, &access.rhs) };
        let array = match subscript(base) {
            Some(row) => Operand::Place(self.element(row, Reach::Contents)?),
            None => self.operand(base, true)?,
        };
        let length = match &array {
            Operand::Place(Place { ty: Type::Array(element, Length::Fixed(length)), .. })
                if self.checks(Check::Bounds) && self.has_neighbour(base) =>
            {
                let decays = reach == Reach::Unknown && matches!(**element, Type::Array(..));
                Some(i128::from(*length) + i128::from(decays || reach == Reach::Address))
            }
            _ => None,
        };
        let mut start = self.value_of(array)?;
        if has_effects(&position.node) {
            start.expr = self.snapshot(start.expr);
        }
        let mut index = self.value(position)?;
        if let Some(length) = length.filter(|_| index.ty.is_integer()) {
            index.expr = self.snapshot(index.expr);
            let beyond = Expr::number(Ty::U64, length).binary(BinOp::Le, index.expr.clone().convert(Ty::U64));
            self.leave_if(beyond, |this| this.error(ErrorKind::OutOfBounds));
        }
        let address = self.apply(&BinaryOperator::Plus, start, index)?;
        self.dereference(address)
    }

    /// Whether an array is a row, or a member with another behind it. A last member may be meant to run on.
    fn has_neighbour(&mut self, array: &'a Ast) -> bool {
        let Expression::Member(access) = &array.node else { return subscript(array).is_some() };
        let Ok(outer) = self.type_of(&access.node.expression).map(Type::decayed) else { return false };
        let record = if let Type::Pointer(target) = &outer { target } else { &outer };
        let Type::Record(mut id) = *record else { return false };
        let path = self.types.member_path(id, &access.node.identifier.node.name).unwrap_or_default();
        path.into_iter().any(|index| {
            let record = &self.types.records[id];
            if let Type::Record(inner) = record.members[index].ty {
                id = inner;
            }
            !record.is_union && index + 1 < record.members.len()
        })
    }
}
