//! Statements. Lowering one never fails: a part that is not understood ends its own paths as unsupported, and the
//! labels around it keep their meaning.

mod assembly;
pub(super) mod jumps;
mod loop_sites;

use crate::frontend::emit::{Lowered, Problem, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::Ast;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{BlockId, Exit, Expr, Span};
use jumps::JumpTarget;
use lang_c::ast::{self, BlockItem, ForInitializer, Label, Statement};
use lang_c::span::Node;

struct Case {
    low: i128,
    high: i128,
    block: BlockId,
}

#[derive(Default)]
pub struct Switch {
    cases: Vec<Case>,
    default: Option<BlockId>,
    /// Why some case has no value.
    problem: Option<Problem>,
}

/// The parts of a `while`, a `do` or a `for`.
struct Loop<'a> {
    test_before: Option<&'a Ast>,
    body: &'a Node<Statement>,
    step: Option<&'a Ast>,
    test_after: Option<&'a Ast>,
}

impl<'a> Loop<'a> {
    fn endless(body: &'a Node<Statement>) -> Self {
        Loop {
            test_before: None,
            body,
            step: None,
            test_after: None,
        }
    }
}

impl<'a> Lowerer<'a> {
    pub fn statement(&mut self, statement: &'a Node<Statement>) {
        self.locate(statement.span);
        self.mark_statement(statement);
        let outer = self.begin_statement();

        // A condition may declare types and constants, which end with its statement.
        let has_condition = matches!(
            statement.node,
            Statement::If(_) | Statement::Switch(_) | Statement::While(_) | Statement::DoWhile(_)
        );
        if has_condition {
            self.scopes.enter();
        }
        self.statement_by_kind(statement);
        if has_condition {
            self.scopes.leave();
        }
        self.code.body.statement = outer;
    }

    /// Returns the statement that was at hand.
    fn begin_statement(&mut self) -> Span {
        if !self.function.is_within_expression {
            self.code.clear_log();
        }
        std::mem::replace(&mut self.code.body.statement, self.code.here)
    }

    fn statement_by_kind(&mut self, statement: &'a Node<Statement>) {
        match &statement.node {
            Statement::Labeled(labeled) => {
                self.label(&labeled.node.label.node);
                self.note_label(&labeled.node);
                self.statement(&labeled.node.statement);
            }
            Statement::Compound(items) => self.block(statement.span, |this| this.items(items)),
            Statement::Expression(expression) => self.expression_statement(expression.as_deref()),
            Statement::If(choice) => self.if_statement(&choice.node),
            Statement::Switch(switch) => self.switch(&switch.node),
            Statement::While(Node { node, .. }) => self.loop_statement(Loop {
                test_before: Some(&node.expression),
                ..Loop::endless(&node.statement)
            }),
            Statement::DoWhile(Node { node, .. }) => self.loop_statement(Loop {
                test_after: Some(&node.expression),
                ..Loop::endless(&node.statement)
            }),
            Statement::For(turns) => {
                self.block(statement.span, |this| this.for_statement(&turns.node))
            }
            Statement::Goto(label) => self.go_to(&label.node.name),
            Statement::Continue => self.jump(self.function.continue_to.last().copied()),
            Statement::Break => self.jump(self.function.break_to.last().copied()),
            Statement::Return(value) => {
                let first_site = self.code.program.sites.len();
                self.recover(|this| this.give_back(value.as_deref()));
                if let Some(value) = value {
                    self.name_returned_input(first_site, value);
                }
                self.jump(Some(JumpTarget {
                    block: self.code.body.epilogue,
                    cleanups: 0,
                }));
            }
            Statement::Asm(assembly) => _ = self.recover(|this| this.assembly(&assembly.node)),
        }
    }

    /// Runs `lower` in a new scope that ends where the place at hand does.
    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer_end = std::mem::replace(&mut self.function.scope_end, self.code.here.end);
        self.scopes.enter();
        let result = lower(self);
        self.scopes.leave();
        self.function.scope_end = outer_end;
        result
    }

    fn items(&mut self, items: &'a [Node<BlockItem>]) {
        for (index, item) in items.iter().enumerate() {
            self.mark_item(items, index);
            match &item.node {
                BlockItem::Declaration(declaration) => {
                    self.locate(item.span);
                    let outer = self.begin_statement();
                    self.declaration(declaration);
                    self.probe_declaration(declaration);
                    self.code.body.statement = outer;
                }
                BlockItem::Statement(statement) => self.statement(statement),
                BlockItem::StaticAssert(_) => {}
            }
        }
    }

    /// GNU C's `({ ... })`, whose value is that of its last statement.
    pub fn statement_expression(&mut self, statement: &'a Node<Statement>) -> Value {
        let Statement::Compound(items) = &statement.node else {
            return Value::VOID;
        };
        let start = self.code.mark();
        let was_within = std::mem::replace(&mut self.function.is_within_expression, true);

        let value = self.block(statement.span, |this| {
            let Some((last, earlier)) = items.split_last() else {
                return Value::VOID;
            };
            let BlockItem::Statement(last) = &last.node else {
                this.items(items);
                return Value::VOID;
            };
            this.items(earlier);
            this.last_statement(last)
        });

        self.function.is_within_expression = was_within;
        self.code.enclose(start);
        value
    }

    fn last_statement(&mut self, statement: &'a Node<Statement>) -> Value {
        match &statement.node {
            Statement::Labeled(labeled) => {
                self.label(&labeled.node.label.node);
                self.last_statement(&labeled.node.statement)
            }
            Statement::Expression(Some(last)) => {
                let value =
                    self.recover(|this| this.value(last).and_then(|value| this.code.detach(value)));
                value.unwrap_or(Value::VOID)
            }
            _ => {
                self.statement(statement);
                Value::VOID
            }
        }
    }

    fn expression_statement(&mut self, expression: Option<&'a Ast>) {
        let Some(expression) = expression else { return };
        self.locate(expression.span);
        self.mark_destination(expression);
        let lower = |this: &mut Self| match jumps::computed_goto_target(expression) {
            Some(target) => this.computed_goto(target),
            None => this.probed_effects(expression),
        };
        self.full_expression(|this| this.recover(lower));
    }

    /// Branches on a condition, and goes on in `resume`.
    fn test(&mut self, condition: &'a Ast, yes: BlockId, no: BlockId, resume: BlockId) {
        self.locate(condition.span);
        self.full_expression(|this| this.recover(|this| this.probed_branch(condition, yes, no)));
        self.code.body.current = resume;
    }

    /// Lowers the expression at hand, at which a witness then shows the errors within it.
    fn full_expression<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.code.body.full_expression.replace(self.code.here);
        let result = lower(self);
        self.code.body.full_expression = outer;
        result
    }

    fn if_statement(&mut self, choice: &'a ast::IfStatement) {
        let yes = self.code.block();
        let no = self.code.block();
        let end = self.code.block();

        self.test(&choice.condition, yes, no, yes);
        self.statement(&choice.then_statement);
        self.code.finish(Exit::Goto(end), no);
        if let Some(otherwise) = &choice.else_statement {
            self.statement(otherwise);
        }
        self.code.fall_into(end);
    }

    fn give_back(&mut self, value: Option<&'a Ast>) -> Lowered<()> {
        match (value, self.function.result.clone()) {
            (Some(value), Some(result)) => {
                let value = self.value(value)?;
                self.code.write(&result, value)
            }
            (Some(value), None) => self.effects(value),
            (None, _) => Ok(()),
        }
    }

    fn for_statement(&mut self, turns: &'a ast::ForStatement) {
        match &turns.initializer.node {
            ForInitializer::Expression(expression) => self.expression_statement(Some(expression)),
            ForInitializer::Declaration(declaration) => self.declaration(declaration),
            ForInitializer::Empty | ForInitializer::StaticAssert(_) => {}
        }

        let test_before = turns.condition.as_deref();
        self.loop_statement(Loop {
            test_before,
            step: turns.step.as_deref(),
            ..Loop::endless(&turns.statement)
        });
    }

    fn loop_statement(&mut self, parts: Loop<'a>) {
        let head = self.code.block();
        let start = self.code.block();
        let latch = self.code.block();
        let end = self.code.block();

        self.code.fall_into(head);
        self.note_loop(head, parts.body, parts.test_after);
        let keyword = self.keyword();
        if parts.test_after.is_none() {
            self.mark_loop(keyword);
        }
        let is_constant = |condition: &Ast| matches!(condition.node, ast::Expression::Constant(_));
        if parts.test_after.is_none()
            && parts.test_before.is_none_or(is_constant)
            && let Some(body) = self.text(parts.body.span)
        {
            self.code.check_endless_loop(body);
        }
        match parts.test_before {
            Some(condition) => self.test(condition, start, end, start),
            None => self.code.fall_into(start),
        }

        self.function.break_to.push(self.jump_target(end));
        self.function.continue_to.push(self.jump_target(latch));
        self.statement(parts.body);
        self.function.continue_to.pop();
        self.function.break_to.pop();

        self.code.fall_into(latch);
        self.expression_statement(parts.step);
        match parts.test_after {
            Some(condition) => {
                self.mark_loop(keyword);
                self.test(condition, head, end, end)
            }
            None => self.code.finish(Exit::Goto(head), end),
        }
    }

    fn label(&mut self, label: &'a Label) {
        let values = match label {
            Label::Identifier(name) => return self.named_label(&name.node.name),
            Label::Default => Ok(None),
            Label::Case(value) => self
                .constant_integer(value)
                .map(|value| Some((value, value))),
            Label::CaseRange(range) => self.case_range(&range.node).map(Some),
        };

        let block = self.code.block();
        self.code.fall_into(block);
        let Some(switch) = self.function.switches.last_mut() else {
            return;
        };
        match values {
            Ok(None) => switch.default = Some(block),
            Ok(Some((low, high))) => switch.cases.push(Case { low, high, block }),
            Err(problem) => switch.problem = Some(problem),
        }
    }

    fn case_range(&mut self, range: &'a ast::CaseRange) -> Lowered<(i128, i128)> {
        Ok((
            self.constant_integer(&range.low)?,
            self.constant_integer(&range.high)?,
        ))
    }

    fn switch(&mut self, switch: &'a ast::SwitchStatement) {
        self.locate(switch.expression.span);
        let here = self.code.here;
        let value = self
            .full_expression(|this| this.recover(|this| this.integer(&switch.expression)))
            .unwrap_or(Expr::number(Ty::I32, 0));
        let value = self.code.snapshot(value);

        let dispatch = self.code.block();
        let end = self.code.block();
        self.code.leave(Exit::Goto(dispatch));

        self.function.switches.push(Switch::default());
        self.function.break_to.push(self.jump_target(end));
        self.statement(&switch.statement);
        self.function.break_to.pop();
        self.code.finish(Exit::Goto(end), dispatch);

        self.code.here = here;
        let labels = self.function.switches.pop().unwrap_or_default();
        self.dispatch(&value, labels, end);
    }

    fn dispatch(
        &mut self,
        value: &Expr,
        Switch {
            cases,
            default,
            problem,
        }: Switch,
        end: BlockId,
    ) {
        let bound = |number| Expr::number(value.ty(), number);
        for Case { low, high, block } in cases {
            let matches = if low == high {
                value.clone().equals(bound(low))
            } else {
                bound(low)
                    .binary(BinOp::Le, value.clone())
                    .and(value.clone().binary(BinOp::Le, bound(high)))
            };

            let next = self.code.block();
            let target = self.marked_case(Some((low, high)), block);
            self.code.finish(Exit::Branch(matches, target, next), next);
        }

        let default = self.marked_case(None, default.unwrap_or(end));
        let otherwise = problem.map_or(Exit::Goto(default), |problem| {
            self.code.unsupported(&problem)
        });
        self.code.finish(otherwise, end);
    }
}
