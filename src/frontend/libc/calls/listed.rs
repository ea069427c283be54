//! Applies a row of the table of effects to a call of the C library.

use super::{Call, ExternalCall};
use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::effects::{Amount, Effects, Ending, Parameter, Role};
use crate::frontend::libc::models;
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{ErrorKind, Expr};
use crate::task::Check;

const UNLISTED: Parameter = Parameter {
    role: Role::Any,
    may_be_null: true,
};

impl ExternalCall<'_, '_> {
    /// `name` is the one that the manual gives the function.
    pub fn apply_effects(
        &mut self,
        name: &str,
        effects: &Effects,
        mut call: Call,
    ) -> Lowered<Value> {
        if effects.ending == Ending::BeyondTheIr {
            return self.fail(format!("the call of `{name}`"));
        }
        call.arguments = call
            .arguments
            .into_iter()
            .map(|argument| self.code().hold(argument))
            .collect();
        if effects.has_model {
            self.try_model(name, effects, &call)
        } else if effects.reads_input {
            self.try_standard_input(name, effects, &call)
        } else {
            self.approximate(name, effects, &call)
        }
    }

    /// Emits the effects alone.
    pub(super) fn approximate(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
    ) -> Lowered<Value> {
        let has_format = effects
            .position(&Role::PrintFormat)
            .or(effects.position(&Role::ScanFormat))
            .is_some();
        for index in 0..call.arguments.len() {
            match effects.parameters.get(index) {
                None if has_format => {}
                parameter => {
                    self.use_argument(name, effects, call, index, parameter.unwrap_or(&UNLISTED))?
                }
            }
        }

        if effects.sets_errno {
            self.caller.forget_errno()?;
        }
        if effects.sets_variables {
            self.caller.forget_library_variables()?;
        }
        match effects.ending {
            Ending::Exits => self.caller.exit()?,
            _ if effects.ending == Ending::Halts || call.is_declared_no_return => {
                self.code().end_process()
            }
            Ending::MayEnd if !self.view().body.is_unevaluated => {
                let doubt = format!("`{name}` at {} may not return", self.view().place_name());
                self.code()
                    .program
                    .premises
                    .doubts_about_failure
                    .push(doubt);
            }
            _ => {}
        }

        let counts_blocks = self.view().checks(Check::Leak)
            || self.view().task.property.forbids(ErrorKind::UnfreedBlock);
        let may_allocate = (Effects::of(name).is_none() && call.signature.result.is_pointer())
            || effects.allocates;
        if counts_blocks && may_allocate {
            let doubt = format!("`{name}` at {} may allocate", self.view().place_name());
            self.code().program.premises.doubt(doubt);
        }

        let mut result = self.unknown_result(call)?;
        if effects.result_is_natural && result.ty.is_integer() {
            result.expr = result.expr.with(BinOp::And, i32::MAX.into());
        }
        Ok(result)
    }

    fn use_argument(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
        index: usize,
        Parameter { role, may_be_null }: &Parameter,
    ) -> Lowered<()> {
        let argument = &call.arguments[index];
        match role {
            Role::Unused | Role::PrintedSize | Role::List => return Ok(()),
            _ if *may_be_null && argument.is_null() => return Ok(()),
            Role::Any => return self.use_at_worst(name, call, index),
            // The numbers that stand for `SIG_IGN` and the like are no functions.
            Role::Callback => {
                if argument.expr.as_number().is_none() {
                    self.doubt_passing("a function", name);
                }
                return Ok(());
            }
            Role::Stream if *may_be_null => return Ok(()),
            _ => {}
        }

        let address = self.word(argument)?;
        let needs_test = *may_be_null && !matches!(address, Expr::Address(..) | Expr::Offset(..));
        let onward = needs_test.then(|| self.code().begin_if(address.clone().nonzero()));
        match role {
            Role::Text => self.read_text(&address, None)?,
            Role::Read(amount) => {
                let size = self
                    .amount(amount, call, index)?
                    .unwrap_or(self.view().size_constant(0));
                self.code().require_readable(&address, size);
            }
            Role::Written(amount) => {
                let size = self.amount(amount, call, index)?;
                self.overwrite(name, address, size);
            }
            Role::Line => self.overwrite_without_limit(name, address),
            Role::Stream => self.use_stream(address),
            Role::PrintFormat => self.read_printed_arguments(effects, call)?,
            Role::ScanFormat => self.forget_scanned_arguments(name, effects, call)?,
            Role::Printed => self.forget_printed(name, effects, call, address)?,
            _ => {
                self.code().let_escape(&address, name);
                self.code().forget_rest_of_object(address);
                self.doubt_passing("this pointer", name);
            }
        }
        onward
            .into_iter()
            .for_each(|onward| self.code().fall_into(onward));
        Ok(())
    }

    /// An argument as an address or a size.
    fn word(&mut self, argument: &Value) -> Lowered<Expr> {
        let pointer = self.view().types.pointer;
        self.code().number(argument, pointer)
    }

    fn doubt_passing(&mut self, what: &str, function: &str) {
        if !self.view().body.is_unevaluated {
            let problem = self
                .view()
                .problem(format!("passing {what} to `{function}`"));
            self.code().doubt(&problem);
        }
    }

    /// The function may write where the argument points. Where the argument may lead further, that is a doubt.
    fn use_at_worst(&mut self, name: &str, call: &Call, index: usize) -> Lowered<()> {
        let argument = &call.arguments[index];
        let types = &self.view().types;
        if self.is_stream(argument) || self.view().literal_text(&argument.expr).is_some() {
            return Ok(());
        }

        let leads_further = types.may_hold_pointer(argument.ty.target().unwrap_or(&argument.ty));
        let is_number = argument.ty.is_integer() && argument.expr.as_number().is_none();
        if is_number && argument.expr.ty().bits() >= types.pointer.bits() {
            let problem = self
                .view()
                .problem(format!("passing what may be an address to `{name}`"));
            self.code().numbers_as_addresses.push(problem);
        }
        if self.may_be_written_through(argument, call, index) && !self.is_function_address(argument)
        {
            self.code().forget_rest_of_object(argument.expr.clone());
        }

        if argument.ty.is_pointer() {
            self.code().let_escape(&argument.expr, name);
        }

        // Nothing says how much of a buffer it uses.
        if leads_further || (argument.ty.is_pointer() && self.view().checks(Check::Bounds)) {
            self.doubt_passing("this pointer", name);
        }
        Ok(())
    }

    /// `None` for the rest of the object.
    fn amount(&mut self, amount: &Amount, call: &Call, index: usize) -> Lowered<Option<Expr>> {
        match amount {
            Amount::RestOfObject => Ok(None),
            Amount::OneObject => {
                let declared = call
                    .signature
                    .params
                    .as_ref()
                    .and_then(|params| params.get(index));
                let target = declared
                    .unwrap_or(&call.arguments[index].ty)
                    .target()
                    .filter(|ty| **ty != Type::Void);
                Ok(target
                    .and_then(|ty| self.view().types.size(ty))
                    .map(|size| self.view().size_constant(size)))
            }
            Amount::Product(factors) => {
                let mut product = self.view().size_constant(1);
                for &factor in factors {
                    let Some(factor) = call.arguments.get(factor) else {
                        return self.fail("a call with too few arguments");
                    };
                    product = product.binary(BinOp::Mul, self.word(factor)?);
                }
                Ok(Some(product))
            }
        }
    }

    /// A function reads a string, up to a limit if there is one.
    pub(super) fn read_text(&mut self, address: &Expr, limit: Option<Expr>) -> Lowered<()> {
        if self.view().literal_text(address).is_some() {
            return Ok(());
        }

        // To look for the end would make a run depend on every byte, so that is done only where it is the question.
        if self.view().checks(Check::Bounds) {
            let limit = limit.unwrap_or(self.view().size_constant(u64::MAX));
            let arguments = vec![
                Value::new(Type::Void.pointer(), address.clone()),
                Value::plain(limit),
            ];
            self.caller
                .call_model(models::BOUNDED_LENGTH, arguments, false)?;
        } else if limit.is_none() {
            let one = self.view().size_constant(1);
            self.code().require_readable(address, one);
        }
        Ok(())
    }

    pub(super) fn give_up_on_overrun(&mut self, function: &str, may_overrun: Expr) {
        let reason = format!(
            "`{function}` at {} may go past the end of its buffer",
            self.view().place_name()
        );
        self.code().give_up_if(may_overrun, reason);
    }

    /// A function writes up to so many bytes. Whether it writes them all is not up to the inputs, so a buffer that is
    /// too short is no error, but it stands in the way of any verdict.
    pub(super) fn overwrite(&mut self, function: &str, address: Expr, size: Option<Expr>) {
        let room = self.code().extent(address.clone());
        let least = size.clone().unwrap_or(self.view().size_constant(1));
        self.give_up_on_overrun(function, room.clone().binary(BinOp::Lt, least));

        // The formulas of bounded runs need a constant size, which the rest of an object usually has.
        self.code().forget(
            address,
            size.filter(|size| size.as_number().is_some())
                .unwrap_or(room),
        );
    }

    pub(super) fn overwrite_without_limit(&mut self, function: &str, address: Expr) {
        self.overwrite(function, address, None);
        let doubt = format!(
            "`{function}` at {} may go past the end of its buffer",
            self.view().place_name()
        );
        self.code().program.premises.doubt(doubt);
    }

    /// The standard streams are open. Any other may be the null pointer of a failed `fopen`.
    fn use_stream(&mut self, stream: Expr) {
        if !matches!(stream, Expr::Var(_, var) if self.view().external_values.contains(&var)) {
            self.code().require(stream.nonzero(), Fault::BadArgument);
        }
    }
}
