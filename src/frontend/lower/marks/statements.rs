//! Marks at statements and calls, with the assumptions that are evaluated there and the objects in
//! which inputs are stored.

use super::marker::Assumption;
use super::patterns::{Spelling, assignment, is_arithmetic, is_input_call, spell, stored_variable};
use super::table::{Destination, Event};
use crate::frontend::emit::{INPUT_PREFIX, Lowered};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::{Ast, Logical, has_effects, has_part, logical};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, Exit, Expr, SiteId, Span, Stmt};
use lang_c::ast::{BlockItem, Expression, Statement};
use lang_c::span::Node;

/// A way to lower a condition with the blocks for its two values.
type Branching<'a> = fn(&mut Lowerer<'a>, &'a Ast, BlockId, BlockId) -> Lowered<()>;

impl<'a> Lowerer<'a> {
    /// Before `items[index]` is lowered.
    pub(in crate::frontend::lower) fn mark_item(
        &mut self,
        items: &'a [Node<BlockItem>],
        index: usize,
    ) {
        if self.marker().is_none() {
            return;
        }

        let follows = index
            .checked_sub(1)
            .and_then(|before| self.input_stored_by(&items[before].node));
        self.locate(items[index].span);

        match &items[index].node {
            BlockItem::Statement(statement) => self.mark_start_of(statement, true, follows),
            BlockItem::Declaration(_) => self.mark_start(Event::Statement {
                is_item: true,
                is_simple: false,
                follows,
            }),
            BlockItem::StaticAssert(_) => {}
        }
    }

    pub(in crate::frontend::lower) fn mark_statement(&mut self, statement: &'a Node<Statement>) {
        if self.marker().is_some() {
            self.mark_start_of(statement, false, None);
        }
    }

    fn mark_start_of(
        &mut self,
        statement: &'a Node<Statement>,
        is_item: bool,
        follows: Option<SiteId>,
    ) {
        let is_simple = match &statement.node {
            // A jump to the label would miss the mark. The statement behind it gets its own.
            Statement::Labeled(_) => return,
            Statement::Expression(Some(expression)) => {
                !has_part(expression, |e| matches!(e, Expression::Call(_)))
            }
            _ => false,
        };

        let does_something = !matches!(
            statement.node,
            Statement::Compound(_) | Statement::Expression(None)
        );

        self.mark_start(Event::Statement {
            is_item: is_item && does_something,
            is_simple,
            follows,
        });
    }

    fn mark_start(&mut self, event: Event) {
        let span = self.code.here;
        let Some(marker) = self.marker() else { return };
        if !marker.starts.insert((span.file, span.start)) {
            return;
        }

        self.mark(span, event);
        self.mark_assumptions(span, Self::branch);
    }

    /// Before the test of a loop, where an assumption at its keyword is evaluated.
    pub(in crate::frontend::lower) fn mark_loop(&mut self, keyword: Span) {
        self.mark_assumptions(keyword, Self::branch_once);
    }

    fn mark_assumptions(&mut self, span: Span, branch: Branching<'a>) {
        let Some(marker) = self.marker() else { return };
        let assumptions = marker.assumptions.remove(&span).unwrap_or_default();

        // All are asked for first, so that the answer to one does not bring on another at the same
        // visit.
        let mut wanted = Vec::new();
        for assumption in &assumptions {
            wanted.push(self.mark(span, Event::Question(assumption.number)));
        }
        for (assumption, is_wanted) in assumptions.into_iter().zip(wanted) {
            self.mark_answer(span, assumption, is_wanted, branch);
        }
    }

    /// Evaluates an assumption if the driver has asked for it.
    fn mark_answer(
        &mut self,
        span: Span,
        assumption: Assumption<'a>,
        is_wanted: Expr,
        branch: Branching<'a>,
    ) {
        let test = self.code.block();
        let onward = self.code.block();
        self.code
            .finish(Exit::Branch(is_wanted, test, onward), test);

        let yes = self.by_way_of(span, Event::Answer(assumption.number, true), onward);
        let no = self.by_way_of(span, Event::Answer(assumption.number, false), onward);
        self.aside(|this| match assumption.condition {
            Some(condition) => branch(this, condition, yes, no),
            None => this.fail("the witness's assumption"),
        });
        self.code.body.current = onward;
    }

    /// An invariant stays one expression where it can, from which its facts can be read again.
    fn branch_once(&mut self, condition: &'a Ast, yes: BlockId, no: BlockId) -> Lowered<()> {
        if !is_arithmetic(&condition.node) {
            return self.branch(condition, yes, no);
        }
        let truth = self.truth_of_all_parts(condition)?;
        self.code.leave(Exit::Branch(truth, yes, no));
        Ok(())
    }

    fn truth_of_all_parts(&mut self, condition: &'a Ast) -> Lowered<Expr> {
        let Some(Logical {
            is_and,
            left,
            right,
        }) = logical(&condition.node)
        else {
            let value = self.value(condition)?;
            return self.code.truth(value);
        };
        let left = self.truth_of_all_parts(left)?;
        let right = self.truth_of_all_parts(right)?;
        Ok(if is_and {
            left.and(right)
        } else {
            left.or(right)
        })
    }

    /// The input that an item, which has just been lowered, does nothing but store in a variable.
    fn input_stored_by(&mut self, item: &'a BlockItem) -> Option<SiteId> {
        let (name, value) = stored_variable(item)?;
        let site = SiteId::at(self.code.program.sites.len().checked_sub(1)?);
        let call = self.unit().span(value.span);
        if !is_input_call(value) || self.code.program.sites[site].span != call {
            return None;
        }

        let declared = Destination {
            pieces: vec![name.into()],
            is_declared: true,
            call,
        };
        let destinations = &mut self.marker()?.marks.destinations;
        destinations.entry(site).or_insert(declared);
        Some(site)
    }

    /// Before an expression statement is lowered: notes where it stores an input, if that is all
    /// that it does.
    pub(in crate::frontend::lower) fn mark_destination(&mut self, expression: &'a Ast) {
        if self.marker().is_none() {
            return;
        }
        let Some((left, right)) = assignment(expression) else {
            return;
        };
        if !is_input_call(right) || has_effects(&left.node) {
            return;
        }
        let Some(Spelling { pieces, indices }) = spell(left) else {
            return;
        };

        // The driver learns the value of an index from the operands of a comparison.
        for index in indices {
            let Some(value) = self.aside(|this| this.integer(index)) else {
                return;
            };
            let wide = self
                .code
                .compute(Ty::I64, |var| Stmt::Assign(var, value.convert(Ty::I64)));
            self.mark_either(wide.nonzero().not(), self.code.here, |_| Event::Index);
        }

        let site = SiteId::at(self.code.program.sites.len());
        let destination = Destination {
            pieces,
            is_declared: false,
            call: self.unit().span(right.span),
        };
        if let Some(marker) = self.marker() {
            marker.marks.destinations.insert(site, destination);
        }
    }

    /// After the arguments of a call have been evaluated.
    pub(in crate::frontend::lower) fn mark_call(&mut self, function: &str) {
        if self.marker().is_some() {
            let is_unordered =
                self.function.among_arguments.is_some() && !function.starts_with(INPUT_PREFIX);
            self.mark(
                self.code.here,
                Event::Call {
                    function: function.into(),
                    is_unordered,
                },
            );
        }
    }
}
