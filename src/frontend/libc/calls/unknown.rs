//! A call of a function that is defined nowhere, and what its types let such a function do.

use super::{Call, ExternalCall};
use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::libc::symbols::manual_name;
use crate::frontend::types::Type;
use crate::ir::{Expr, ObjectKind};

impl ExternalCall<'_, '_> {
    /// A function that is defined nowhere returns anything, and may overwrite what its pointer arguments point to.
    pub fn call_unknown(&mut self, call: Call) -> Lowered<Value> {
        if !self.view().body.is_unevaluated {
            self.code()
                .program
                .premises
                .unknown_functions
                .insert(call.symbol.into());
            self.caller.forget_errno()?;
        }

        for (index, argument) in call.arguments.iter().enumerate() {
            if self.is_function_address(argument) {
                return self.fail(format!("passing a function to `{}`", call.symbol));
            }
            if argument.ty.is_pointer() {
                self.code().let_escape(&argument.expr, call.symbol);
            }
            if self.may_be_written_through(argument, &call, index) {
                self.code().forget_rest_of_object(argument.expr.clone());
            } else {
                self.code().discard(argument.clone());
            }
        }
        self.unknown_result(&call)
    }

    fn kind_of_object(&self, value: &Value) -> Option<ObjectKind> {
        let Expr::Address(_, object) = value.expr else {
            return None;
        };
        Some(self.view().program.objects[object].kind)
    }

    pub(super) fn is_function_address(&self, value: &Value) -> bool {
        let has_that_type = matches!(value.ty.target(), Some(Type::Function(_)))
            && value.expr.as_number().is_none();
        has_that_type || matches!(self.kind_of_object(value), Some(ObjectKind::Code(_)))
    }

    /// Whether it points to `FILE`, whose contents are the C library's own.
    pub(super) fn is_stream(&self, value: &Value) -> bool {
        value
            .ty
            .target()
            .is_some_and(|target| self.stream.as_ref() == Some(target))
    }

    pub(super) fn may_be_written_through(
        &self,
        argument: &Value,
        call: &Call,
        index: usize,
    ) -> bool {
        let parameter = call
            .signature
            .params
            .as_ref()
            .and_then(|params| params.get(index));
        let is_promised_const =
            matches!(parameter, Some(Type::Pointer(target)) if target.qualifiers.is_const);
        let is_read_only = self.kind_of_object(argument) == Some(ObjectKind::ReadOnly);
        argument.ty.is_pointer() && !is_promised_const && !is_read_only && !self.is_stream(argument)
    }

    pub(super) fn unknown_result(&mut self, call: &Call) -> Lowered<Value> {
        let ty = &call.signature.result;
        if *ty == Type::Void || !call.is_wanted {
            return Ok(Value::VOID);
        }
        if !ty.is_passed_by_address() {
            let what = format!("the result of `{}`", manual_name(call.symbol));
            let machine = self.view().machine_type(ty)?;
            return Ok(Value::new(ty.clone(), self.code().havoc(machine, what)));
        }

        let size = self.view().fixed_size(ty)?;
        let address = self.code().frame_object("result", size);
        let size = self.view().size_constant(size);
        self.code().forget(address.clone(), size);
        self.code().read(Place::at(ty.clone(), address))
    }
}
