//! Calls of what the program does not define: the verifier's functions, the compiler's, the C library's, and functions
//! that are defined nowhere.

use super::Lowerer;
use super::calls::Call;
use super::linker::Definition;
use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::libc::effects::{Effects, Role};
use crate::frontend::libc::math;
use crate::frontend::libc::models::{self, Promise};
use crate::frontend::libc::symbols::{is_built_in, is_in_c_library, manual_name};
use crate::frontend::parse::reserved;
use crate::frontend::review::PartlyPromised;
use crate::frontend::types::Type;
use crate::ir::machine::{Fault, Ty};
use crate::ir::{ErrorKind, Exit, Expr, ObjectKind, Stmt};

const SET_JUMP: [&str; 4] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp"];
pub(super) const LONG_JUMP: [&str; 4] = ["longjmp", "_longjmp", "siglongjmp", "__longjmp_chk"];

/// Whether it is one of the competition's ways to report an error, which just end a run where they are not the error.
pub(super) fn ends_the_run(function: &str) -> bool {
    matches!(function, "reach_error" | "__VERIFIER_error")
}

/// The function that takes a `va_list` in place of this one's extra arguments.
pub(super) fn twin_with_list(symbol: &str) -> Option<String> {
    let twin = format!("v{}", manual_name(symbol));
    Effects::of(&twin)?.position(&Role::List).map(|_| twin)
}

impl Lowerer<'_> {
    /// The global of a function that has a model in C.
    pub(super) fn model(&self, name: &str) -> Option<usize> {
        let global = self.linker.find(self.library_unit?, name)?;
        matches!(
            self.linker.globals[global].definition,
            Some(Definition::Function(_))
        )
        .then_some(global)
    }

    pub(super) fn call_model(
        &mut self,
        name: &str,
        arguments: Vec<Value>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        match self.model(name) {
            Some(model) => self.call_defined(model, arguments, is_wanted),
            None => self.fail("this call of the C library"),
        }
    }

    /// Makes `errno` unknown, if the program looks at it.
    pub(super) fn forget_errno(&mut self) -> Lowered<()> {
        let library = self
            .library_unit
            .filter(|_| self.model(models::ERRNO_LOCATION).is_some());
        if let Some(errno) = library.and_then(|library| self.linker.find(library, models::ERRNO)) {
            let place = self.global_place(errno, Type::INT.unqualified())?;
            self.code.forget(
                self.code.address_of(&place)?,
                self.code.size_constant(Ty::I32.bytes()),
            );
        }
        Ok(())
    }

    pub(super) fn call_undefined(&mut self, call: Call) -> Lowered<Value> {
        if let Some(ty) = self.code.input_type(call.symbol, &call.signature.result) {
            return Ok(Value::plain(self.code.input(
                call.symbol,
                ty,
                call.is_wanted,
                self.function.among_arguments,
            )));
        }
        match (call.symbol, &call.arguments[..]) {
            ("__assert_fail" | "__assert_perror_fail" | "__assert", _) => {
                let exit = self.failed_assertion();
                return Ok(self.end_run(call, exit));
            }
            ("assert" | "__VERIFIER_assume", [_]) => return self.end_unless(call),
            (name, _) if ends_the_run(name) => return Ok(self.end_run(call, Exit::Halt)),
            (name, _) if name.starts_with("__VERIFIER_atomic_") => {
                return self.fail(format!("the call of `{name}`"));
            }
            _ => {}
        }

        let name = manual_name(call.symbol);
        if let Some(value) = self.call_known(name, &call)? {
            return Ok(self.with_promise(math::test_name(name), value));
        }
        match Effects::of(name) {
            Some(effects) => self.apply_effects(name, effects, call),
            None if is_built_in(call.symbol) => self.fail(format!("the call of `{}`", call.symbol)),
            None if is_in_c_library(call.symbol) => self.apply_effects(name, &Effects::WORST, call),
            None => self.call_unknown(call),
        }
    }

    fn failed_assertion(&mut self) -> Exit {
        if self.task.property.assertions {
            self.code.error(ErrorKind::Assertion)
        } else {
            Exit::Halt
        }
    }

    /// An assumption, or an `assert` that is not a macro.
    fn end_unless(&mut self, mut call: Call) -> Lowered<Value> {
        let condition = call.arguments.swap_remove(0);
        let ty = call
            .signature
            .params
            .iter()
            .flatten()
            .next()
            .cloned()
            .unwrap_or(condition.ty.clone());
        let condition = self.code.convert(condition, &ty)?;

        let fails = self.code.truth(condition)?.not();
        if fails != Expr::FALSE {
            let onward = self.code.begin_if(fails);
            if call.symbol == "assert" {
                let exit = self.failed_assertion();
                self.end_run(call, exit);
            }
            self.code.finish(Exit::Halt, onward);
        }
        Ok(Value::int(0))
    }

    /// Calls a function whose meaning is known exactly. `name` is the one that the manual gives it.
    fn call_known(&mut self, name: &str, call: &Call) -> Lowered<Option<Value>> {
        let arguments = &call.arguments[..];
        if self.is_in_library() {
            // The library uses the program's allocator if there is one, as the real library does.
            if let ("malloc" | "free", Some(own)) =
                (name, self.linker.resolve_symbol(name).definition)
            {
                return self
                    .call_defined(own, arguments.to_vec(), call.is_wanted)
                    .map(Some);
            }
            if let Some(primitive) = name.strip_prefix(reserved::PREFIX) {
                return self.code.model_primitive(primitive, arguments);
            }
        }
        if let Some(model) = self.model(call.symbol).or(self.model(name)) {
            return self
                .call_defined(model, arguments.to_vec(), call.is_wanted)
                .map(Some);
        }

        let is_built_in = is_built_in(call.symbol);
        if is_built_in && let Some(value) = self.call_built_in(name, arguments)? {
            return Ok(Some(value));
        }
        if (is_built_in || name == "signbit" || is_in_c_library(name))
            && let Some(value) = self.code.math_function(name, arguments)?
        {
            if math::may_set_errno(name) && !self.is_in_static_initializer {
                self.forget_errno()?;
            }
            return Ok(Some(value));
        }

        if name == "malloc" && self.task.malloc_may_fail {
            self.forget_errno()?;
        }
        match (name, arguments) {
            (_, [buffer, ..]) if SET_JUMP.contains(&name) => {
                self.code.set_jump(buffer.expr.clone()).map(Some)
            }
            (_, [buffer, value]) if LONG_JUMP.contains(&name) => {
                let value = self.code.number(value, Ty::I32)?;
                self.code
                    .long_jump(buffer.expr.clone(), value)
                    .map(|()| Some(Value::VOID))
            }
            _ => match self.code.atomic_function(call.symbol, arguments)? {
                None => self
                    .code
                    .memory_primitive(name, arguments, self.may_repeat()),
                found => Ok(found),
            },
        }
    }

    /// The built-ins that have no twin in the C library.
    fn call_built_in(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let result = match (name, arguments) {
            ("expect" | "expect_with_probability", [value, ..]) => self
                .code
                .convert(value.clone(), &self.code.types.long_type(true))?,
            ("assume_aligned", [pointer, ..]) => {
                self.code.convert(pointer.clone(), &Type::Void.pointer())?
            }
            ("prefetch" | "ia32_pause", _) => Value::VOID,
            ("assume", [condition]) => {
                let holds = self.code.truth(condition.clone())?;
                self.code.require(holds, Fault::Unreachable);
                Value::VOID
            }
            ("unreachable" | "trap", []) => {
                if name == "unreachable" {
                    self.code.require(Expr::FALSE, Fault::Unreachable);
                }
                self.code.end_process();
                Value::VOID
            }
            _ => return self.code.overflow_primitive(name, arguments),
        };
        Ok(Some(result))
    }

    /// Notes a result of which the manual promises only a part, so that any use of the rest is found.
    fn with_promise(&mut self, name: &str, value: Value) -> Value {
        let is_users =
            !self.is_in_library() && !self.code.body.is_unevaluated && value.ty != Type::Void;
        let Some(promise) = Promise::of(name).filter(|_| is_users) else {
            return value;
        };

        let var = self.code.temporary(value.expr.ty());
        self.code.emit(Stmt::Assign(var, value.expr));
        self.partly_promised.push(PartlyPromised {
            var,
            promise,
            function: name.into(),
        });
        Value::new(value.ty, self.code.var(var))
    }

    /// A function that is defined nowhere returns anything, and may overwrite what its pointer arguments point to.
    fn call_unknown(&mut self, call: Call) -> Lowered<Value> {
        if call.is_declared_no_return {
            return Ok(self.end_run(call, Exit::Halt));
        }
        if !self.code.body.is_unevaluated {
            self.code
                .program
                .premises
                .unknown_functions
                .insert(call.symbol.into());
            self.forget_errno()?;
        }

        for (index, argument) in call.arguments.iter().enumerate() {
            if self.is_function_address(argument) {
                return self.fail(format!("passing a function to `{}`", call.symbol));
            }
            if argument.ty.is_pointer() {
                self.code.let_escape(&argument.expr, call.symbol);
            }
            if self.may_be_written_through(argument, &call, index) {
                self.forget_rest_of_object(argument.expr.clone());
            } else {
                self.code.discard(argument.clone());
            }
        }
        self.unknown_result(&call)
    }

    fn kind_of_object(&self, value: &Value) -> Option<ObjectKind> {
        let Expr::Address(_, object) = value.expr else {
            return None;
        };
        Some(self.code.program.objects[object].kind)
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
            .is_some_and(|target| self.scopes.tag("_IO_FILE").as_ref() == Some(target))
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

    pub(super) fn forget_rest_of_object(&mut self, address: Expr) {
        let address = self.code.snapshot(address);
        let size = self.code.extent(address.clone());
        self.code.forget(address, size);
    }

    pub(super) fn unknown_result(&mut self, call: &Call) -> Lowered<Value> {
        let ty = &call.signature.result;
        if *ty == Type::Void || !call.is_wanted {
            return Ok(Value::VOID);
        }
        if !ty.is_passed_by_address() {
            let what = format!("the result of `{}`", manual_name(call.symbol));
            return Ok(Value::new(
                ty.clone(),
                self.code.havoc(self.code.machine_type(ty)?, what),
            ));
        }

        let size = self.code.fixed_size(ty)?;
        let address = self.code.frame_object("result", size);
        self.code
            .forget(address.clone(), self.code.size_constant(size));
        self.code.read(Place::at(ty.clone(), address))
    }
}
