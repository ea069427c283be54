//! Marks on the ways out of conditions, of their operands, and of a `switch`.

use super::table::{Event, Form};
use crate::frontend::emit::Lowered;
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::{Ast, Logical, has_effects, has_part, logical, operand_of};
use crate::ir::{BlockId, Expr, Program, Span};
use lang_c::ast::{Expression, UnaryOperator};

/// The text of a span's file from an offset on.
fn text_from(program: &Program, span: Span, offset: u32) -> &[u8] {
    let text = &program.sources.file(span).text;
    text.get(offset as usize..).unwrap_or_default()
}

fn first_word(text: &[u8]) -> &[u8] {
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let length = text.iter().take_while(is_in_word).count();
    &text[..length]
}

impl<'a> Lowerer<'a> {
    /// [`Lowerer::branch`] for the condition of the current statement.
    pub(in crate::frontend::lower) fn marked_branch(
        &mut self,
        test: &'a Ast,
        yes: BlockId,
        no: BlockId,
    ) -> Lowered<()> {
        if self.marker().is_none() {
            return self.branch(test, yes, no);
        }

        let statement = self.code.body.statement;
        let condition = self.code.here;
        let word = first_word(text_from(&self.code.program, statement, statement.start));
        let keyword = Span {
            end: statement.start + word.len() as u32,
            ..statement
        };

        let is_lazy = has_part(test, |part| {
            logical(part).is_some() || matches!(part, Expression::Conditional(_))
        });
        let form = match word {
            _ if has_effects(&test.node) && (is_lazy || word == b"while") => Form::Irregular,
            b"if" => Form::If,
            b"while" | b"for" => Form::Loop(statement),
            _ => Form::Irregular,
        };

        let event = |truth| Event::Branch {
            truth,
            condition,
            form,
        };
        let yes = self.by_way_of(keyword, event(true), yes);
        let no = self.by_way_of(keyword, event(false), no);
        if is_lazy {
            self.branch_by_operands(test, true, yes, no)
        } else {
            self.branch(test, yes, no)
        }
    }

    /// [`Lowerer::branch`] with a mark on each operand. `sign` is false under an odd number of
    /// negations.
    pub(in crate::frontend::lower) fn branch_by_operands(
        &mut self,
        test: &'a Ast,
        sign: bool,
        yes: BlockId,
        no: BlockId,
    ) -> Lowered<()> {
        if self.marker().is_none() {
            return self.branch(test, yes, no);
        }

        if let Some(Logical {
            is_and,
            left,
            right,
        }) = logical(&test.node)
        {
            let second = self.code.block();
            let start = self.code.mark();
            if is_and {
                self.branch_by_operands(left, sign, second, no)?;
            } else {
                self.branch_by_operands(left, sign, yes, second)?;
            }
            self.code.complete(start);

            self.code.body.current = second;
            return self.branch_by_operands(right, sign, yes, no);
        }

        if let Some(negated) = operand_of(&test.node, &UnaryOperator::Negate) {
            return self.branch_by_operands(negated, !sign, no, yes);
        }

        let span = self.unit().span(test.span);
        let yes = self.by_way_of(span, Event::Operand { truth: sign }, yes);
        let no = self.by_way_of(span, Event::Operand { truth: !sign }, no);
        self.branch(test, yes, no)
    }

    /// After the left operand of an `&&` or `||` whose value is wanted has been evaluated to
    /// `truth`.
    pub(in crate::frontend::lower) fn mark_operand(&mut self, operand: &'a Ast, truth: &Expr) {
        if self.marker().is_some() && logical(&operand.node).is_none() {
            let span = self.unit().span(operand.span);
            self.mark_either(truth.clone(), span, |truth| Event::Operand { truth });
        }
    }

    /// After the condition of a `?:` has been evaluated to `truth`.
    pub(in crate::frontend::lower) fn mark_choice(&mut self, test: &'a Ast, truth: &Expr) {
        if self.marker().is_none() {
            return;
        }

        let condition = self.unit().span(test.span);
        let rest = text_from(&self.code.program, condition, condition.end);
        let gap = rest.iter().take_while(|byte| b") \t\r\n".contains(byte));
        let start = condition.end + gap.count() as u32;
        let question_mark = Span {
            start,
            end: start + 1,
            ..condition
        };

        self.mark_either(truth.clone(), question_mark, |truth| Event::Branch {
            truth,
            condition,
            form: Form::Irregular,
        });
    }

    /// Where the current `switch` has to go in order to get to `target`.
    pub(in crate::frontend::lower) fn marked_case(
        &mut self,
        values: Option<(i128, i128)>,
        target: BlockId,
    ) -> BlockId {
        if self.marker().is_some() {
            self.by_way_of(self.code.body.statement, Event::Case(values), target)
        } else {
            target
        }
    }
}
