//! Statements. Lowering one never fails: a part that is not understood ends its own paths as unsupported, and the
//! labels around it keep their meaning.

use super::expressions::Ast;
use super::places::Value;
use super::{Lowered, Lowerer, Scope};
use crate::ir::{BlockId, Exit, Expr, Span};
use crate::machine::{BinOp, Ty};
use lang_c::ast::{self, BlockItem, ForInitializer, Label, Statement};
use lang_c::span::Node;

#[derive(Default)]
pub(super) struct Switch {
    cases: Vec<(i128, i128, BlockId)>,
    default: Option<BlockId>,
    /// Why some case has no value.
    problem: Option<super::Problem>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn statement(&mut self, statement: &'a Node<Statement>) {
        self.locate(statement.span);
        self.mark_statement(statement);
        let outer = std::mem::replace(&mut self.body.statement, self.here);
        // A condition may declare types and constants, which end with its statement.
        let has_condition = matches!(
            statement.node,
            Statement::If(_) | Statement::Switch(_) | Statement::While(_) | Statement::DoWhile(_)
        );
        self.scopes.extend(has_condition.then(Scope::default));
        match &statement.node {
            Statement::Labeled(labeled) => {
                self.label(&labeled.node.label.node);
                self.statement(&labeled.node.statement);
            }
            Statement::Compound(items) => self.scoped(|this| this.items(items)),
            Statement::Expression(expression) => self.optional_effects(expression.as_deref()),
            Statement::If(choice) => {
                let (yes, no, end) = (self.block(), self.block(), self.block());
                self.test(&choice.node.condition, yes, no, yes);
                self.statement(&choice.node.then_statement);
                self.finish(Exit::Goto(end), no);
                choice.node.else_statement.iter().for_each(|otherwise| self.statement(otherwise));
                self.fall_into(end);
            }
            Statement::Switch(switch) => self.switch(&switch.node),
            Statement::While(turns) => {
                self.loop_statement(Some(&turns.node.expression), &turns.node.statement, None, None)
            }
            Statement::DoWhile(turns) => {
                self.loop_statement(None, &turns.node.statement, None, Some(&turns.node.expression))
            }
            Statement::For(Node { node: turns, .. }) => self.scoped(|this| {
                match &turns.initializer.node {
                    ForInitializer::Expression(expression) => this.optional_effects(Some(expression)),
                    ForInitializer::Declaration(declaration) => this.declaration(&declaration.node),
                    ForInitializer::Empty | ForInitializer::StaticAssert(_) => {}
                }
                this.loop_statement(turns.condition.as_deref(), &turns.statement, turns.step.as_deref(), None);
            }),
            Statement::Goto(name) => {
                let target = self.label_block(&name.node.name);
                self.leave(Exit::Goto(target));
            }
            Statement::Continue => self.jump(self.body.continue_to.last().copied()),
            Statement::Break => self.jump(self.body.break_to.last().copied()),
            Statement::Return(value) => {
                self.recover(|this| this.give_back(value.as_deref()));
                self.leave(Exit::Goto(self.body.epilogue));
            }
            Statement::Asm(_) => _ = self.recover(|this| this.fail::<()>("inline assembly")),
        }
        self.scopes.pop_if(|_| has_condition);
        self.body.statement = outer;
    }

    /// Runs `lower` in a new scope that ends where the current statement does.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer_end = std::mem::replace(&mut self.body.scope_end, self.here.end);
        self.scopes.push(Scope::default());
        let result = lower(self);
        self.scopes.pop();
        self.body.scope_end = outer_end;
        result
    }

    fn items(&mut self, items: &'a [Node<BlockItem>]) {
        for (index, item) in items.iter().enumerate() {
            self.mark_item(items, index);
            match &item.node {
                BlockItem::Declaration(declaration) => {
                    self.locate(item.span);
                    let outer = std::mem::replace(&mut self.body.statement, self.here);
                    self.declaration(&declaration.node);
                    self.body.statement = outer;
                }
                BlockItem::Statement(statement) => self.statement(statement),
                BlockItem::StaticAssert(_) => {}
            }
        }
    }

    /// GNU C's `({ ... })`, whose value is that of its last statement.
    pub(super) fn statement_expression(&mut self, statement: &'a Node<Statement>) -> Value {
        let Statement::Compound(items) = &statement.node else { return Value::VOID };
        self.scoped(|this| match items.split_last() {
            Some((
                Node { node: BlockItem::Statement(Node { node: Statement::Expression(Some(last)), .. }), .. },
                earlier,
            )) => {
                this.items(earlier);
                this.recover(|this| this.value(last)).unwrap_or(Value::VOID)
            }
            _ => {
                this.items(items);
                Value::VOID
            }
        })
    }

    fn optional_effects(&mut self, expression: Option<&'a Ast>) {
        if let Some(expression) = expression {
            self.locate(expression.span);
            self.mark_destination(expression);
            self.recover(|this| this.effects(expression));
        }
    }

    fn test(&mut self, condition: &'a Ast, yes: BlockId, no: BlockId, resume: BlockId) {
        self.locate(condition.span);
        self.recover(|this| this.marked_branch(condition, yes, no));
        self.body.current = resume;
    }

    fn jump(&mut self, target: Option<BlockId>) {
        let exit = self.recover(|this| target.map_or_else(|| this.fail("a jump out of nothing"), Ok));
        self.leave(exit.map_or(Exit::Halt, Exit::Goto));
    }

    fn give_back(&mut self, value: Option<&'a Ast>) -> Lowered<()> {
        match (value, self.body.result.clone()) {
            (Some(value), Some(result)) => {
                let value = self.value(value)?;
                self.write(&result, value, false).map(drop)
            }
            (Some(value), None) => self.effects(value),
            (None, _) => Ok(()),
        }
    }

    fn loop_statement(
        &mut self,
        before: Option<&'a Ast>,
        body: &'a Node<Statement>,
        step: Option<&'a Ast>,
        after: Option<&'a Ast>,
    ) {
        let (head, start, latch, end) = (self.block(), self.block(), self.block(), self.block());
        // An invariant at `do` would have to hold at its condition, which is not where its turns start.
        let keyword = Span { end: self.body.statement.start + 3, ..self.body.statement };
        self.body.blocks[head].loop_keyword = after.is_none().then_some(keyword);
        self.fall_into(head);
        match before {
            Some(condition) => self.test(condition, start, end, start),
            None => self.fall_into(start),
        }
        self.body.break_to.push(end);
        self.body.continue_to.push(latch);
        self.statement(body);
        self.body.break_to.pop();
        self.body.continue_to.pop();
        self.fall_into(latch);
        self.optional_effects(step);
        match after {
            Some(condition) => self.test(condition, head, end, end),
            None => self.finish(Exit::Goto(head), end),
        }
    }

    fn label_block(&mut self, name: &'a str) -> BlockId {
        if let Some(&block) = self.body.labels.get(name) {
            return block;
        }
        let block = self.block();
        self.body.blocks[block].exit = self.unsupported(&self.problem(format!("the missing label `{name}`")));
        self.body.labels.insert(name, block);
        block
    }

    fn label(&mut self, label: &'a Label) {
        let block = if let Label::Identifier(name) = label { self.label_block(&name.node.name) } else { self.block() };
        if !self.body.open.contains(&block) {
            // Only `__label__` allows this, and it is ignored.
            self.body.blocks[block] =
                crate::ir::Block::new(self.unsupported(&self.problem("a local label")), self.here);
            return self.leave(Exit::Goto(block));
        }
        self.fall_into(block);
        let range = match label {
            Label::Identifier(_) => return,
            Label::Default => None,
            Label::Case(value) => Some(self.constant_integer(value).map(|value| (value, value))),
            Label::CaseRange(range) => Some(
                self.constant_integer(&range.node.low)
                    .and_then(|low| Ok((low, self.constant_integer(&range.node.high)?))),
            ),
        };
        match (self.body.switches.last_mut(), range) {
            (Some(switch), None) => switch.default = Some(block),
            (Some(switch), Some(Ok((low, high)))) => switch.cases.push((low, high, block)),
            (Some(switch), Some(Err(problem))) => switch.problem = Some(problem),
            (None, _) => {}
        }
    }

    fn switch(&mut self, switch: &'a ast::SwitchStatement) {
        self.locate(switch.expression.span);
        let here = self.here;
        let value = self.recover(|this| this.integer(&switch.expression)).unwrap_or(Expr::number(Ty::I32, 0));
        let value = self.snapshot(value);
        let (dispatch, end) = (self.block(), self.block());
        self.leave(Exit::Goto(dispatch));
        self.body.switches.push(Switch::default());
        self.body.break_to.push(end);
        self.statement(&switch.statement);
        self.body.break_to.pop();
        self.finish(Exit::Goto(end), dispatch);
        let Switch { cases, default, problem } = self.body.switches.pop().unwrap_or_default();
        self.here = here;
        for (low, high, target) in cases {
            let bound = |number| Expr::number(value.ty(), number);
            let matches = match low == high {
                true => value.clone().equals(bound(low)),
                false => bound(low).binary(BinOp::Le, value.clone()).and(value.clone().binary(BinOp::Le, bound(high))),
            };
            let (next, target) = (self.block(), self.marked_case(Some((low, high)), target));
            self.finish(Exit::Branch(matches, target, next), next);
        }
        let default = self.marked_case(None, default.unwrap_or(end));
        let otherwise = problem.map_or(Exit::Goto(default), |problem| self.unsupported(&problem));
        self.finish(otherwise, end);
    }
}
