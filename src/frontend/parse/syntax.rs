//! Questions about lang-c's trees that need no types.

use lang_c::ast::{
    self, BinaryOperator, DeclaratorKind, DerivedDeclarator, Expression, UnaryOperator,
};
use lang_c::span::{Node, Span};
use lang_c::visit::{self, Visit};

pub(crate) type Ast = Node<Expression>;

pub(crate) fn identifier(expression: &Expression) -> Option<&str> {
    match expression {
        Expression::Identifier(name) => Some(&name.node.name),
        _ => None,
    }
}

pub(crate) fn declared_name(declarator: &ast::Declarator) -> Option<&str> {
    match &declarator.kind.node {
        DeclaratorKind::Identifier(name) => Some(&name.node.name),
        DeclaratorKind::Declarator(inner) => declared_name(&inner.node),
        DeclaratorKind::Abstract => None,
    }
}

/// The derivation that makes the declared name a function.
pub(crate) fn own_parameters(declarator: &ast::Declarator) -> Option<&DerivedDeclarator> {
    if let DeclaratorKind::Declarator(inner) = &declarator.kind.node
        && let Some(parameters) = own_parameters(&inner.node)
    {
        return Some(parameters);
    }
    let mut derivations = declarator.derived.iter().map(|derived| &derived.node);
    derivations.find(|derived| !matches!(derived, DerivedDeclarator::Pointer(_)))
}

/// The two sides, if the expression applies this operator.
pub(crate) fn sides<'a>(
    expression: &'a Expression,
    operator: &BinaryOperator,
) -> Option<(&'a Ast, &'a Ast)> {
    match expression {
        Expression::BinaryOperator(binary) if binary.node.operator.node == *operator => {
            Some((&binary.node.lhs, &binary.node.rhs))
        }
        _ => None,
    }
}

/// The operand, if the expression applies this operator.
pub(crate) fn operand_of<'a>(
    expression: &'a Expression,
    operator: &UnaryOperator,
) -> Option<&'a Ast> {
    match expression {
        Expression::UnaryOperator(unary) if unary.node.operator.node == *operator => {
            Some(&unary.node.operand)
        }
        _ => None,
    }
}

/// `left && right` or `left || right`.
pub(crate) struct Logical<'a> {
    pub is_and: bool,
    pub left: &'a Ast,
    pub right: &'a Ast,
}

pub(crate) fn logical(expression: &Expression) -> Option<Logical<'_>> {
    let conjunction = sides(expression, &BinaryOperator::LogicalAnd);
    let (left, right) = conjunction.or_else(|| sides(expression, &BinaryOperator::LogicalOr))?;
    Some(Logical {
        is_and: conjunction.is_some(),
        left,
        right,
    })
}

/// The operator that a compound assignment applies.
pub(crate) fn compound_base(operator: &BinaryOperator) -> Option<BinaryOperator> {
    use BinaryOperator::*;
    Some(match operator {
        AssignMultiply => Multiply,
        AssignDivide => Divide,
        AssignModulo => Modulo,
        AssignPlus => Plus,
        AssignMinus => Minus,
        AssignShiftLeft => ShiftLeft,
        AssignShiftRight => ShiftRight,
        AssignBitwiseAnd => BitwiseAnd,
        AssignBitwiseXor => BitwiseXor,
        AssignBitwiseOr => BitwiseOr,
        _ => return None,
    })
}

/// Whether the outermost operator is an assignment, an increment or a decrement.
pub(crate) fn is_change(expression: &Expression) -> bool {
    use UnaryOperator::{PostDecrement, PostIncrement, PreDecrement, PreIncrement};
    match expression {
        Expression::UnaryOperator(unary) => {
            matches!(
                unary.node.operator.node,
                PostIncrement | PostDecrement | PreIncrement | PreDecrement
            )
        }
        Expression::BinaryOperator(binary) => {
            let operator = &binary.node.operator.node;
            *operator == BinaryOperator::Assign || compound_base(operator).is_some()
        }
        _ => false,
    }
}

/// Whether evaluating the expression may change a variable or memory.
pub(crate) fn has_effects(expression: &Expression) -> bool {
    match expression {
        _ if is_change(expression) => true,
        Expression::Call(_) | Expression::Statement(_) | Expression::VaArg(_) => true,
        Expression::CompoundLiteral(_) | Expression::GenericSelection(_) => true,
        Expression::Member(member) => has_effects(&member.node.expression.node),
        Expression::Cast(cast) => has_effects(&cast.node.expression.node),
        Expression::Comma(parts) => parts.iter().any(|part| has_effects(&part.node)),
        Expression::UnaryOperator(unary) => has_effects(&unary.node.operand.node),
        Expression::BinaryOperator(binary) => {
            has_effects(&binary.node.rhs.node) || has_effects(&binary.node.lhs.node)
        }
        Expression::Conditional(choice) => {
            let ast::ConditionalExpression {
                condition,
                then_expression,
                else_expression,
            } = &choice.node;
            [condition, then_expression, else_expression]
                .iter()
                .any(|part| has_effects(&part.node))
        }
        _ => false,
    }
}

/// Whether the expression or a part of it passes the test.
pub(crate) fn has_part(expression: &Ast, test: fn(&Expression) -> bool) -> bool {
    struct Finder {
        test: fn(&Expression) -> bool,
        found: bool,
    }

    impl<'a> Visit<'a> for Finder {
        fn visit_expression(&mut self, expression: &'a Expression, span: &'a Span) {
            self.found |= (self.test)(expression);
            if !self.found {
                visit::visit_expression(self, expression, span);
            }
        }
    }

    let mut finder = Finder { test, found: false };
    finder.visit_expression(&expression.node, &expression.span);
    finder.found
}
