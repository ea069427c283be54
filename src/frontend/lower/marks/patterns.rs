//! The forms of syntax that marks are concerned with.

use crate::frontend::emit::INPUT_PREFIX;
use crate::frontend::parse::Unit;
use crate::frontend::parse::syntax::{Ast, has_effects, identifier, sides};
use lang_c::ast::{
    self, BinaryOperator, BlockItem, Expression, MemberOperator, Statement, UnaryOperator,
};

/// `None` unless the text was one expression without effects. Strings would be looked up in the
/// wrong unit.
pub(super) fn condition_of(unit: &Unit) -> Option<&Ast> {
    let [only] = &unit.tree.0[..] else {
        return None;
    };
    let ast::ExternalDeclaration::Declaration(declaration) = &only.node else {
        return None;
    };

    initialised(&declaration.node).map(|(_, condition)| condition)
}

/// Whether a unit is such a condition, and to evaluate it changes nothing.
pub(crate) fn is_pure_condition(unit: &Unit) -> bool {
    unit.strings().is_empty()
        && condition_of(unit).is_some_and(|condition| !has_effects(&condition.node))
}

/// The name and the value of a declaration of one variable.
fn initialised(declaration: &ast::Declaration) -> Option<(&str, &Ast)> {
    let [only] = &declaration.declarators[..] else {
        return None;
    };
    let ast::DeclaratorKind::Identifier(name) = &only.node.declarator.node.kind.node else {
        return None;
    };
    let ast::Initializer::Expression(value) = &only.node.initializer.as_ref()?.node else {
        return None;
    };
    Some((&name.node.name, value))
}

/// The name and the value of an item that only declares or assigns one variable.
pub(super) fn stored_variable(item: &BlockItem) -> Option<(&str, &Ast)> {
    match item {
        BlockItem::Declaration(declaration) => initialised(&declaration.node),
        BlockItem::Statement(statement) => {
            let Statement::Expression(Some(expression)) = &statement.node else {
                return None;
            };
            let (left, right) = assignment(expression)?;
            Some((identifier(&left.node)?, right))
        }
        BlockItem::StaticAssert(_) => None,
    }
}

pub(super) fn assignment(expression: &Ast) -> Option<(&Ast, &Ast)> {
    sides(&expression.node, &BinaryOperator::Assign)
}

pub(super) fn is_input_call(expression: &Ast) -> bool {
    let Expression::Call(call) = &expression.node else {
        return false;
    };
    identifier(&call.node.callee.node).is_some_and(|name| name.starts_with(INPUT_PREFIX))
}

/// The text of an lvalue between its indices, and the indices.
pub(super) struct Spelling<'a> {
    pub pieces: Vec<String>,
    pub indices: Vec<&'a Ast>,
}

/// `None` unless the lvalue starts from a name.
pub(super) fn spell(lvalue: &Ast) -> Option<Spelling<'_>> {
    match &lvalue.node {
        Expression::Identifier(name) => Some(Spelling {
            pieces: vec![name.node.name.clone()],
            indices: Vec::new(),
        }),
        Expression::Member(member) => {
            let operator = match member.node.operator.node {
                MemberOperator::Direct => ".",
                MemberOperator::Indirect => "->",
            };
            let mut spelling = spell(&member.node.expression)?;
            let last = spelling.pieces.last_mut()?;
            last.push_str(operator);
            last.push_str(&member.node.identifier.node.name);
            Some(spelling)
        }
        Expression::UnaryOperator(unary)
            if unary.node.operator.node == UnaryOperator::Indirection =>
        {
            let mut spelling = spell(&unary.node.operand)?;
            spelling.pieces.first_mut()?.insert_str(0, "(*");
            spelling.pieces.last_mut()?.push(')');
            Some(spelling)
        }
        Expression::BinaryOperator(binary)
            if binary.node.operator.node == BinaryOperator::Index =>
        {
            let mut spelling = spell(&binary.node.lhs)?;
            spelling.pieces.last_mut()?.push('[');
            spelling.indices.push(&binary.node.rhs);
            spelling.pieces.push("]".into());
            Some(spelling)
        }
        _ => None,
    }
}

/// Whether it only computes with variables and constants, so that no part needs another to guard it.
pub(super) fn is_arithmetic(expression: &ast::Expression) -> bool {
    use ast::{BinaryOperator as Binary, Expression, UnaryOperator as Unary};
    match expression {
        Expression::Identifier(_) | Expression::Constant(_) => true,
        Expression::Cast(cast) => is_arithmetic(&cast.node.expression.node),
        Expression::UnaryOperator(unary) => {
            matches!(
                unary.node.operator.node,
                Unary::Minus | Unary::Negate | Unary::Complement
            ) && is_arithmetic(&unary.node.operand.node)
        }
        Expression::BinaryOperator(binary) => {
            let right = &binary.node.rhs.node;
            let needs_guard = match binary.node.operator.node {
                Binary::Index => true,
                Binary::Divide | Binary::Modulo => !matches!(right, Expression::Constant(_)),
                _ => false,
            };
            !needs_guard && is_arithmetic(&binary.node.lhs.node) && is_arithmetic(right)
        }
        _ => false,
    }
}
