//! Finds the pointers that code tests for null, and so expects to be null at times.
//!
//! A test in an assertion says the opposite, and one after an assignment is about another value.

use crate::frontend::parse::syntax::{Ast, identifier, is_change, logical, operand_of, sides};
use lang_c::ast::{
    self, BinaryOperator, BlockItem, Constant, Expression, Statement, UnaryOperator,
};
use lang_c::span::{Node, Span};
use lang_c::visit::{self, Visit};
use rustc_hash::FxHashSet;

const ASSERTING: [&str; 6] = [
    "assert",
    "__assert_fail",
    "__VERIFIER_assert",
    "__VERIFIER_assume",
    "abort",
    "reach_error",
];

#[derive(Default)]
pub(super) struct NullTests<'a> {
    pub variables: FxHashSet<&'a str>,
    pub members: FxHashSet<&'a str>,
    assigned: FxHashSet<&'a str>,
}

fn without_casts(expression: &Ast) -> &Ast {
    match &expression.node {
        Expression::Cast(cast) => without_casts(&cast.node.expression),
        _ => expression,
    }
}

fn is_zero(expression: &Ast) -> bool {
    let Expression::Constant(constant) = &without_casts(expression).node else {
        return false;
    };
    matches!(&constant.node, Constant::Integer(integer) if &*integer.number == "0")
}

fn is_asserting_call(expression: &Expression) -> bool {
    match expression {
        Expression::Call(call) => {
            identifier(&call.node.callee.node).is_some_and(|name| ASSERTING.contains(&name))
        }
        Expression::Cast(cast) => is_asserting_call(&cast.node.expression.node),
        _ => false,
    }
}

fn starts_by_failing(statement: &Statement) -> bool {
    match statement {
        Statement::Expression(Some(expression)) => is_asserting_call(&expression.node),
        Statement::Compound(items) => match items.first().map(|item| &item.node) {
            Some(BlockItem::Statement(first)) => starts_by_failing(&first.node),
            _ => false,
        },
        _ => false,
    }
}

impl<'a> NullTests<'a> {
    pub fn add(&mut self, body: &'a Node<Statement>) {
        self.assigned.clear();
        self.visit_statement(&body.node, &body.span);
    }

    fn note_test(&mut self, tested: &'a Ast) {
        match &without_casts(tested).node {
            Expression::Identifier(name) if !self.assigned.contains(&*name.node.name) => {
                self.variables.insert(&name.node.name);
            }
            Expression::Member(member) => {
                self.members.insert(&member.node.identifier.node.name);
            }
            _ => {}
        }
    }

    fn note_tests_in(&mut self, expression: &'a Expression) {
        let equality = sides(expression, &BinaryOperator::Equals);
        let comparison = equality.or(sides(expression, &BinaryOperator::NotEquals));
        if let Some((left, right)) = comparison {
            if is_zero(right) {
                self.note_test(left);
            } else if is_zero(left) {
                self.note_test(right);
            }
        } else if let Some(operand) = operand_of(expression, &UnaryOperator::Negate) {
            self.note_test(operand);
        } else if let Some(both) = logical(expression) {
            self.note_test(both.left);
            self.note_test(both.right);
        } else if let Expression::Conditional(choice) = expression {
            self.note_test(&choice.node.condition);
        }
    }
}

fn is_assertion(expression: &Expression) -> bool {
    match expression {
        Expression::SizeOfVal(_) => true,
        Expression::Conditional(choice) => is_asserting_call(&choice.node.else_expression.node),
        _ => is_asserting_call(expression),
    }
}

impl<'a> Visit<'a> for NullTests<'a> {
    fn visit_expression(&mut self, expression: &'a Expression, span: &'a Span) {
        if is_assertion(expression) {
            return;
        }
        self.note_tests_in(expression);
        visit::visit_expression(self, expression, span);

        if is_change(expression)
            && let Expression::BinaryOperator(assignment) = expression
        {
            self.assigned.extend(identifier(&assignment.node.lhs.node));
        }
    }

    fn visit_if_statement(&mut self, choice: &'a ast::IfStatement, _: &'a Span) {
        let arms = || {
            [&choice.then_statement]
                .into_iter()
                .chain(&choice.else_statement)
        };
        if arms().any(|arm| starts_by_failing(&arm.node)) {
            return;
        }
        self.note_test(&choice.condition);
        self.visit_expression(&choice.condition.node, &choice.condition.span);

        // An assignment in an arm leaves the argument as it was on the other way.
        for arm in arms() {
            let before = self.assigned.clone();
            self.visit_statement(&arm.node, &arm.span);
            self.assigned = before;
        }
    }

    fn visit_while_statement(&mut self, repetition: &'a ast::WhileStatement, span: &'a Span) {
        self.note_test(&repetition.expression);
        visit::visit_while_statement(self, repetition, span);
    }

    fn visit_for_statement(&mut self, repetition: &'a ast::ForStatement, span: &'a Span) {
        self.visit_for_initializer(&repetition.initializer.node, span);
        if let Some(condition) = &repetition.condition {
            self.note_test(condition);
        }
        visit::visit_for_statement(self, repetition, span);
    }
}
