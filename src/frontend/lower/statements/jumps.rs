//! Labels and the ways out of a block. Each way out first calls the `cleanup` functions of the variables that it leaves.

use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{Ast, identifier};
use crate::frontend::types::Type;
use crate::ir::machine::Fault;
use crate::ir::{BlockId, Exit, Expr, ObjectKind};
use lang_c::ast::Expression;
use lang_c::span::Span;
use std::ops::Range;

/// Where a `break`, a `continue` or a `return` goes, and how many cleanups stay in force there.
#[derive(Clone, Copy)]
pub struct JumpTarget {
    pub block: BlockId,
    pub cleanups: usize,
}

#[derive(Clone)]
pub struct Cleanup {
    /// An index into the linker's globals.
    function: usize,
    variable: Place,
    /// The part of the repaired text in which the variable is in scope.
    scope: Range<usize>,
}

/// What `goto *` is followed by, if the statement is one.
pub fn computed_goto_target(statement: &Ast) -> Option<&Ast> {
    let Expression::Comma(parts) = &statement.node else {
        return None;
    };
    let [mark, target] = &parts[..] else {
        return None;
    };
    (identifier(&mark.node) == Some(reserved::COMPUTED_GOTO)).then_some(target)
}

impl<'a> Lowerer<'a> {
    /// Lowers a block, which has this extent in the repaired text.
    pub fn block<T>(&mut self, extent: Span, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer_end = std::mem::replace(&mut self.function.block_end, extent.end);
        let outer_cleanups = self.function.cleanups.len();
        self.code.enter_scope();
        let result = self.scoped(lower);

        self.clean_up(outer_cleanups);
        self.code.leave_scope();
        self.function.cleanups.truncate(outer_cleanups);
        self.function.block_end = outer_end;
        result
    }

    pub fn add_cleanup(&mut self, function: &'a Ast, variable: Place) -> Lowered<()> {
        let symbol = identifier(&function.node).and_then(|name| self.scopes.symbol(name));
        let Some(Symbol::Global(global, _)) = symbol else {
            return self.fail("this `cleanup` function");
        };

        let scope = function.span.start..self.function.block_end;
        self.function.cleanups.push(Cleanup {
            function: global,
            variable,
            scope,
        });
        Ok(())
    }

    /// Calls the cleanups after the first `kept`, the latest first.
    fn clean_up(&mut self, kept: usize) {
        let left = self
            .function
            .cleanups
            .get(kept..)
            .unwrap_or_default()
            .to_vec();
        for Cleanup {
            function, variable, ..
        } in left.into_iter().rev()
        {
            self.recover(|this| {
                let address = Value::new(
                    variable.qualified().pointer(),
                    this.code.address_of(&variable)?,
                );
                this.call_global(function, vec![address], false)
            });
        }
    }

    pub fn jump_target(&self, block: BlockId) -> JumpTarget {
        JumpTarget {
            block,
            cleanups: self.function.cleanups.len(),
        }
    }

    pub fn jump(&mut self, target: Option<JumpTarget>) {
        let target =
            self.recover(|this| target.ok_or_else(|| this.code.problem("a jump out of nothing")));
        if let Some(JumpTarget { block, cleanups }) = target {
            self.clean_up(cleanups);
            self.code.leave(Exit::Goto(block));
        }
    }

    pub fn go_to(&mut self, label: &'a str) {
        let position = self
            .function
            .survey
            .labels
            .get(label)
            .copied()
            .unwrap_or_default();
        let cleanups = self
            .function
            .cleanups
            .iter()
            .take_while(|cleanup| cleanup.scope.contains(&position))
            .count();
        let block = self.label_block(label);
        self.note_jump(label, block);
        self.jump(Some(JumpTarget { block, cleanups }));
    }

    fn label_block(&mut self, name: &'a str) -> BlockId {
        if let Some(&block) = self.function.labels.get(name) {
            return block;
        }

        let block = self.code.block();
        let missing = self.code.problem(format!("the missing label `{name}`"));
        self.code.body.blocks[block].exit = self.code.unsupported(&missing);
        self.function.labels.insert(name, block);
        block
    }

    pub fn named_label(&mut self, name: &'a str) {
        // What is only looked at is lowered again for real, and must leave its labels free for that.
        if !self.code.body.is_unevaluated {
            let block = self.label_block(name);
            self.code.fall_into(block);
        }
    }

    /// `&&label`. Each label is an object without bytes, so nothing is known of the distance between two.
    pub fn label_address(&mut self, label: &'a str) -> Value {
        let address = match self.function.label_addresses.get(label) {
            Some(known) => known.clone(),
            None => self
                .code
                .static_object(label, 0, ObjectKind::ReadOnly, Vec::new()),
        };
        self.function.label_addresses.insert(label, address.clone());
        Value::new(Type::Void.pointer(), address)
    }

    pub fn computed_goto(&mut self, target: &'a Ast) -> Lowered<()> {
        if !self.function.cleanups.is_empty() {
            return self.fail("a computed `goto` in the scope of a `cleanup`");
        }

        let target = self.value(target)?;
        let target = self.code.number(&target, self.code.types.pointer)?;
        let target = self.code.snapshot(target);
        for label in self.function.survey.jump_targets.clone() {
            let block = self.label_block(label);
            let is_this = target.clone().equals(self.label_address(label).expr);
            self.code.leave_if(is_this, |_| Exit::Goto(block));
        }

        self.code.require(Expr::FALSE, Fault::BadCall);
        self.code.leave(Exit::Halt);
        Ok(())
    }
}
