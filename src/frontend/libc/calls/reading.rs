//! Reads from the standard input. A concrete run takes its bytes from an input, through the models
//! in `models/input.c`. Every other analysis, and a read from any other stream, gets the effects.

use super::{Call, ExternalCall};
use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::effects::{Effects, Role};
use crate::frontend::libc::models;
use crate::ir::machine::{Ty, UnOp};
use crate::ir::{Exit, Expr, Stmt};

/// The one function that names its stream by a descriptor.
const READ: &str = "read";

fn is_concrete(value: Expr) -> Expr {
    Expr::unary(Ty::BOOL, UnOp::IsConcrete, value)
}

impl ExternalCall<'_, '_> {
    /// The stream or descriptor of the call, and what that is if it is the standard input. `None`
    /// if it cannot be.
    fn source(&mut self, name: &str, effects: &Effects, call: &Call) -> Option<(Expr, Expr)> {
        if name == READ {
            let descriptor = call.arguments.first()?.expr.clone();
            let is_other = descriptor.as_number().is_some_and(|number| number != 0);
            let zero = Expr::number(descriptor.ty(), 0);
            return (!is_other).then_some((descriptor, zero));
        }

        match effects.position(&Role::Stream) {
            Some(_) if !self.caller.names_standard_input() => None,
            Some(position) => {
                let stream = call
                    .arguments
                    .get(position)
                    .filter(|own| own.ty.is_pointer())?;
                Some((stream.expr.clone(), self.code().standard_input()))
            }
            None => Some((Expr::TRUE, Expr::TRUE)),
        }
    }

    pub(super) fn try_standard_input(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
    ) -> Lowered<Value> {
        let result_type = self.view().types.machine(&call.signature.result);
        let source = self.source(name, effects, call);
        let (Some(ty), Some((stream, standard))) = (result_type, source) else {
            return self.approximate(name, effects, call);
        };
        if !self.caller.reads_standard_input() {
            return self.approximate(name, effects, call);
        }

        let result = self.code().temporary(ty);
        let end = self.code().block();
        let fallback = self.code().begin_if(is_concrete(stream.clone()));
        let to_fallback = |_: &mut _| Exit::Goto(fallback);
        self.code()
            .leave_if(stream.equals(standard).not(), to_fallback);

        let exact = self.read_exactly(name, effects, call)?;
        let exact = self.code().number(&exact, ty)?;
        self.code().emit(Stmt::Assign(result, exact));
        self.code().finish(Exit::Goto(end), fallback);

        let unknown = self.approximate(name, effects, call)?;
        if call.is_wanted {
            let unknown = self.code().number(&unknown, ty)?;
            self.code().emit(Stmt::Assign(result, unknown));
        }
        self.code().fall_into(end);
        Ok(Value::new(
            call.signature.result.clone(),
            self.view().var(result),
        ))
    }

    fn read_exactly(&mut self, name: &str, effects: &Effects, call: &Call) -> Lowered<Value> {
        let arguments = if effects.position(&Role::ScanFormat).is_some() {
            self.format_and_list(effects, call)?.into()
        } else {
            call.arguments.clone()
        };
        self.caller
            .call_model(&models::reading(name), arguments, true)
    }
}
