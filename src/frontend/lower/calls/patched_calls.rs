//! Calls of undefined functions that a copy of the program has to see: to suppose what they leave
//! indeterminate, or to check that they stay within a member.

use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::calls::Caller;
use crate::frontend::libc::members::StringWriter;
use crate::frontend::libc::symbols::manual_name;
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::Ast;
use crate::ir::machine::BinOp;
use crate::task::Check;
use lang_c::ast::CallExpression;

impl<'a> Lowerer<'a> {
    /// Makes inputs of what a call leaves indeterminate: a new block, or the result of a function
    /// that is defined nowhere.
    pub fn suppose_outcome(
        &mut self,
        symbol: &str,
        whole: &Ast,
        call: &CallExpression,
        first_argument: Option<Value>,
        result: Value,
    ) -> Lowered<Value> {
        let Some(text) = self.text(whole.span) else {
            return Ok(result);
        };
        if self
            .code
            .program
            .premises
            .unknown_functions
            .contains(symbol)
        {
            return self.code.suppose_result(symbol, result, text);
        }

        if let ("malloc" | "alloca", [argument], Some(size)) =
            (manual_name(symbol), &call.arguments[..], first_argument)
            && let Some(argument) = self.text(argument.span)
        {
            let size = self.code.number(&size, self.code.types.pointer)?;
            self.code
                .suppose_block(result.expr.clone(), size, text, argument);
        }
        Ok(result)
    }

    /// Checks that a function for strings stays within the member that it is given.
    pub fn check_member_overrun(
        &mut self,
        symbol: &str,
        call: &'a CallExpression,
        arguments: &[Value],
    ) -> Lowered<()> {
        let writer =
            StringWriter::named(manual_name(symbol)).filter(|_| self.code.checks(Check::Bounds));
        let (Some(writer), [first, .., last]) = (writer, &call.arguments[..]) else {
            return Ok(());
        };
        let Some((member, room)) = self.member_array(first) else {
            return Ok(());
        };

        let written = self.call_model(&writer.measure(), arguments.to_vec(), true)?;
        let overruns = self
            .code
            .size_constant(room)
            .binary(BinOp::Lt, written.expr);
        let detail = format!("`{symbol}` writes past the end of {member}, which has {room} bytes");
        if let Some(error) = self.code.check_member(overruns, detail)
            && let Some((callee, last)) = self.text(call.callee.span).zip(self.text(last.span))
        {
            for patch in writer.patches(callee, last, room, error) {
                self.code.patch(patch);
            }
        }
        Ok(())
    }
}
