//! A parsed translation unit, with a survey of how it uses names.

use super::Unhandled;
use super::preprocess::Tokens;
use super::repair::{Repaired, repair};
use crate::budget::Budget;
use crate::ir::{Sources, Span};
use anyhow::Result;
use lang_c::ast::{self, Expression, Statement};
use lang_c::visit::{self, Visit};
use lang_c::{driver, span};
use rustc_hash::FxHashSet;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(50);

pub(super) struct Unit {
    pub tree: ast::TranslationUnit,
    pub source: Repaired,
}

impl Unit {
    /// Lang-c takes exponential time on some nests of types and cannot be stopped. So it gets a thread, which is left
    /// behind when the budget ends.
    pub fn parse(tokens: &Tokens, sources: &Sources, budget: &Budget) -> Result<Unit> {
        let mut source = repair(tokens);
        let (text, (sender, receiver)) = (std::mem::take(&mut source.text), mpsc::channel());
        let parse = move || _ = sender.send(driver::parse_preprocessed(&driver::Config::with_gcc(), text));
        crate::stack::large_thread().spawn(parse)?;
        let reason = loop {
            match receiver.recv_timeout(POLL) {
                Ok(Ok(parsed)) => return Ok(Unit { tree: parsed.unit, source }),
                Ok(Err(error)) => {
                    break format!(
                        "the syntax at {} is not supported",
                        sources.short_place(token_at(&source, error.offset))
                    );
                }
                Err(RecvTimeoutError::Disconnected) => break "the parser failed".into(),
                Err(RecvTimeoutError::Timeout) if let Err(stop) = budget.check() => {
                    break format!("{stop} in the parser");
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        Err(Unhandled(reason).into())
    }

    pub fn span(&self, parsed: span::Span) -> Span {
        let (first, last) =
            (token_at(&self.source, parsed.start), token_at(&self.source, parsed.end.saturating_sub(1)));
        if last.file == first.file && last.end > first.end { Span { end: last.end, ..first } } else { first }
    }

    pub fn packing(&self, at: usize) -> Option<u64> {
        let before = self.source.packing.partition_point(|&(offset, _)| offset <= at);
        self.source.packing[..before].last().and_then(|&(_, alignment)| alignment)
    }
}

fn token_at(source: &Repaired, offset: usize) -> Span {
    let after = source.places.partition_point(|&(start, _)| start <= offset);
    source.places.get(after.saturating_sub(1)).map(|&(_, span)| span).unwrap_or_default()
}

/// What has to be known about a piece of code before it is lowered. It goes by names alone, which errs on the safe side.
#[derive(Default)]
pub(super) struct Survey<'a> {
    pub used: FxHashSet<&'a str>,
    pub called: FxHashSet<&'a str>,
    /// Variables of these names live in memory.
    pub address_taken: FxHashSet<&'a str>,
    /// A jump may skip or repeat a declaration.
    pub has_labels: bool,
}

impl<'a> Visit<'a> for Survey<'a> {
    fn visit_expression(&mut self, expression: &'a Expression, span: &'a span::Span) {
        match expression {
            Expression::Identifier(name) => _ = self.used.insert(&name.node.name),
            Expression::Call(call) => self.called.extend(identifier(&call.node.callee.node)),
            Expression::UnaryOperator(unary) if unary.node.operator.node == ast::UnaryOperator::Address => {
                self.address_taken.extend(identifier(&unary.node.operand.node));
            }
            _ => {}
        }
        visit::visit_expression(self, expression, span);
    }

    fn visit_statement(&mut self, statement: &'a Statement, span: &'a span::Span) {
        self.has_labels |= matches!(statement, Statement::Labeled(_));
        visit::visit_statement(self, statement, span);
    }
}

pub(super) fn identifier(expression: &Expression) -> Option<&str> {
    if let Expression::Identifier(name) = expression { Some(&name.node.name) } else { None }
}

/// Whether evaluating the expression may change a variable or memory.
pub(super) fn has_effects(expression: &Expression) -> bool {
    use ast::{BinaryOperator as B, UnaryOperator as U};
    match expression {
        Expression::Call(_) | Expression::Statement(_) | Expression::VaArg(_) => true,
        Expression::CompoundLiteral(_) | Expression::GenericSelection(_) => true,
        Expression::Member(member) => has_effects(&member.node.expression.node),
        Expression::Cast(cast) => has_effects(&cast.node.expression.node),
        Expression::Comma(parts) => parts.iter().any(|part| has_effects(&part.node)),
        Expression::UnaryOperator(unary) => {
            matches!(unary.node.operator.node, U::PostIncrement | U::PostDecrement | U::PreIncrement | U::PreDecrement)
                || has_effects(&unary.node.operand.node)
        }
        Expression::BinaryOperator(binary) => {
            let operator = &binary.node.operator.node;
            *operator == B::Assign
                || super::operators::compound_base(operator).is_some()
                || has_effects(&binary.node.rhs.node)
                || has_effects(&binary.node.lhs.node)
        }
        Expression::Conditional(choice) => {
            let ast::ConditionalExpression { condition, then_expression, else_expression } = &choice.node;
            [condition, then_expression, else_expression].iter().any(|part| has_effects(&part.node))
        }
        _ => false,
    }
}
