//! `array[index]`. An access is checked against its whole object, which lets a subscript run from a member or a row into
//! its neighbour; so such a subscript has a check of its own, where the compiler's sanitizer has one.
//! Where bounds are not the property, staying in a member is still required, which keeps the other members apart in a
//! model.

use super::Operand;
use crate::frontend::emit::{Lowered, Place, Sequenced, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::{Ast, has_effects, operand_of};
use crate::frontend::types::{Length, Type};
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::task::Check;
use lang_c::ast::{BinaryOperator, BinaryOperatorExpression, Expression, UnaryOperator};

/// What becomes of an element. Its address alone may be one past the end.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Address,
    Contents,
    Unknown,
}

pub fn subscript(expression: &Ast) -> Option<&BinaryOperatorExpression> {
    let Expression::BinaryOperator(binary) = &expression.node else {
        return None;
    };
    Some(&binary.node).filter(|binary| binary.operator.node == BinaryOperator::Index)
}

impl<'a> Lowerer<'a> {
    pub fn element(
        &mut self,
        access: &'a BinaryOperatorExpression,
        reach: Reach,
    ) -> Lowered<Place> {
        let is_reversed = self.code.checks(Check::Bounds)
            && matches!(
                access.lhs.node,
                Expression::Identifier(_) | Expression::Constant(_)
            )
            && self.type_of(&access.lhs).is_ok_and(|ty| ty.is_integer());
        let (base, position) = if is_reversed {
            (&access.rhs, &access.lhs)
        } else {
            (&access.lhs, &access.rhs)
        };

        let mut operands = self.code.begin_operands();
        let start = self.code.mark();
        let array = match subscript(base) {
            Some(row) => Operand::Place(self.element(row, Reach::Contents)?),
            None => self.operand(base, true)?,
        };
        let limit = self.subscript_limit(&array, base, reach);
        let mut first = self.first_element(array)?;
        if has_effects(&position.node) {
            first = self.code.hold(first);
        }

        let middle = self.code.mark();
        let mut index = self.value(position)?;
        operands.add(start, middle);
        operands.add(middle, self.code.mark());
        self.end_operands(&operands, Sequenced::Never, None);

        if let Some(limit) = limit.filter(|_| index.ty.is_integer()) {
            index = self.code.hold(index);
            self.limit_subscript(&index.expr, limit, base);
        }
        let address = self.code.apply(&BinaryOperator::Plus, first, index)?;
        self.code.dereference(address)
    }

    fn limit_subscript(&mut self, index: &Expr, limit: Expr, array: &Ast) {
        if self.code.checks(Check::Bounds) {
            let is_beyond = limit.binary(BinOp::Le, index.clone().convert(Ty::U64));
            let detail = format!("an index leaves {}", self.part_name(array));
            self.code.check_member(is_beyond, detail);
            return;
        }

        let ty = index.ty();
        let is_inside = match limit.as_number() {
            Some(limit) if limit.unsigned_abs() <= ty.max() => {
                let is_negative = index.clone().with(BinOp::Lt, 0);
                is_negative.not().and(index.clone().with(BinOp::Lt, limit))
            }
            _ => index.clone().convert(Ty::U64).binary(BinOp::Lt, limit),
        };
        self.code.require(is_inside, Fault::OutOfBounds);
    }

    /// What an array or a vector decays to. Any other operand is just its value.
    fn first_element(&mut self, array: Operand) -> Lowered<Value> {
        let vector = match array {
            Operand::Place(place) if matches!(place.ty, Type::Vector(..)) => place,
            Operand::Value(value) if matches!(value.ty, Type::Vector(..)) => {
                self.code.spill(value)?
            }
            other => return self.value_of(other),
        };
        let element = vector
            .ty
            .lanes()
            .map_or(Type::Void, |(element, _)| element.clone());
        Ok(Value::new(
            element.pointer(),
            self.code.address_of(&vector)?,
        ))
    }

    /// The first index that is out of bounds, if this subscript needs a check of its own.
    fn subscript_limit(&mut self, array: &Operand, base: &'a Ast, reach: Reach) -> Option<Expr> {
        let Operand::Place(Place {
            ty: Type::Array(element, length),
            ..
        }) = array
        else {
            return None;
        };
        let is_member = matches!(base.node, Expression::Member(_));
        let is_limited = is_member || self.code.checks(Check::Bounds);
        let length = match length {
            _ if !is_limited || !self.has_neighbour(base) => return None,
            Length::Fixed(length) => Expr::number(Ty::U64, (*length).into()),
            Length::Variable(length) => length.clone().convert(Ty::U64),
            Length::Unknown => return None,
        };

        let decays = reach == Reach::Unknown && matches!(**element, Type::Array(..));
        Some(length.with(BinOp::Add, i128::from(decays || reach == Reach::Address)))
    }

    /// What to call an array that has a neighbour.
    fn part_name(&self, array: &Ast) -> String {
        match &array.node {
            Expression::Member(access) => {
                format!("the member `{}`", access.node.identifier.node.name)
            }
            _ => "a row".into(),
        }
    }

    /// The name and the size of the member that an argument is, if it is an array with a neighbour.
    pub fn member_array(&mut self, argument: &'a Ast) -> Option<(String, u64)> {
        let is_member = matches!(argument.node, Expression::Member(_));
        if !is_member || !self.has_neighbour(argument) {
            return None;
        }

        let ty = self
            .type_of(argument)
            .ok()
            .filter(|ty| matches!(ty, Type::Array(..)))?;
        Some((self.part_name(argument), self.code.types.size(&ty)?))
    }

    /// Whether an array may be a row, or is a member with another behind it. A last member may be meant to run on.
    fn has_neighbour(&mut self, array: &'a Ast) -> bool {
        let Expression::Member(access) = &array.node else {
            return subscript(array).is_some()
                || operand_of(&array.node, &UnaryOperator::Indirection).is_some();
        };
        let Ok(outer) = self.qualified_type_of(&access.node.expression) else {
            return false;
        };
        let outer = outer.decayed();
        let Type::Record(mut id) = *outer.target().unwrap_or(&outer) else {
            return false;
        };

        let types = &self.code.types;
        for index in types
            .member_path(id, &access.node.identifier.node.name)
            .unwrap_or_default()
        {
            let record = &types.records[id];
            if !record.is_union && index + 1 < record.members.len() {
                return true;
            }
            if let Type::Record(inner) = record.members[index].ty {
                id = inner;
            }
        }
        false
    }
}
