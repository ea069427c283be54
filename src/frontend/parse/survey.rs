//! What has to be known about a piece of code before it is lowered. It goes by names alone, which errs on the safe side.

use super::reserved;
use super::syntax::{identifier, operand_of};
use lang_c::ast::{self, Expression, Label, Statement, UnaryOperator};
use lang_c::span::Span;
use lang_c::visit::{self, Visit};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(crate) struct Survey<'a> {
    pub used: FxHashSet<&'a str>,
    pub called: FxHashSet<&'a str>,
    /// Variables of these names live in memory.
    pub address_taken: FxHashSet<&'a str>,
    /// A jump may skip or repeat a declaration.
    pub has_labels: bool,
    /// Where each named label stands in the repaired text.
    pub labels: FxHashMap<&'a str, usize>,
    /// The labels whose addresses are taken, in order.
    pub jump_targets: Vec<&'a str>,
}

/// The variable that an lvalue names, seen through the forms that only choose one.
fn named_variables<'a>(lvalue: &'a Expression, names: &mut FxHashSet<&'a str>) {
    match lvalue {
        Expression::Identifier(name) => _ = names.insert(&name.node.name),
        Expression::Call(choice) => {
            choice
                .node
                .arguments
                .iter()
                .for_each(|argument| named_variables(&argument.node, names));
        }
        _ => {}
    }
}

impl<'a> Visit<'a> for Survey<'a> {
    fn visit_expression(&mut self, expression: &'a Expression, span: &'a Span) {
        if let Some(name) = identifier(expression) {
            let is_new = self.used.insert(name);
            self.jump_targets.extend(
                name.strip_prefix(reserved::LABEL_ADDRESS)
                    .filter(|_| is_new),
            );
        }
        if let Expression::Call(call) = expression {
            self.called.extend(identifier(&call.node.callee.node));
        }
        if let Some(operand) = operand_of(expression, &UnaryOperator::Address) {
            named_variables(&operand.node, &mut self.address_taken);
        }
        visit::visit_expression(self, expression, span);
    }

    fn visit_attribute(&mut self, attribute: &'a ast::Attribute, span: &'a Span) {
        if attribute.name.node == "cleanup" {
            self.called.extend(
                attribute
                    .arguments
                    .iter()
                    .filter_map(|function| identifier(&function.node)),
            );
        }
        visit::visit_attribute(self, attribute, span);
    }

    fn visit_statement(&mut self, statement: &'a Statement, span: &'a Span) {
        if let Statement::Labeled(labeled) = statement {
            self.has_labels = true;
            if let Label::Identifier(name) = &labeled.node.label.node {
                self.labels.insert(&name.node.name, span.start);
            }
        }
        visit::visit_statement(self, statement, span);
    }
}
