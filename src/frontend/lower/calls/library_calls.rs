//! Calls of what the program does not define: the verifier's functions, the compiler's, the C library's, and functions
//! that are defined nowhere.

use crate::frontend::emit::{Emitter, Lowered, Value};
use crate::frontend::libc::calls::{Call, Caller, ExternalCall};
use crate::frontend::libc::effects::{Effects, Role};
use crate::frontend::libc::math;
use crate::frontend::libc::models::{self, Promise};
use crate::frontend::libc::symbols::{is_built_in, is_in_c_library, manual_name};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::linker::Definition;
use crate::frontend::parse::reserved;
use crate::frontend::review::PartlyPromised;
use crate::frontend::types::Type;
use crate::ir::machine::{Fault, Ty};
use crate::ir::{ErrorKind, Exit, Expr, Stmt};

const SET_JUMP: [&str; 4] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp"];
pub const LONG_JUMP: [&str; 4] = ["longjmp", "_longjmp", "siglongjmp", "__longjmp_chk"];

/// Whether it is one of the competition's ways to report an error, which just end a run where they are not the error.
pub fn ends_the_run(function: &str) -> bool {
    matches!(function, "reach_error" | "__VERIFIER_error")
}

/// The function that takes a `va_list` in place of this one's extra arguments.
pub fn twin_with_list(symbol: &str) -> Option<String> {
    let twin = format!("v{}", manual_name(symbol));
    Effects::of(&twin)?.position(&Role::List).map(|_| twin)
}

impl<'a> Lowerer<'a> {
    fn external_call(&mut self) -> ExternalCall<'_, 'a> {
        ExternalCall {
            stream: self.scopes.tag("_IO_FILE"),
            has_writing_format: self.has_writing_format,
            caller: self,
        }
    }

    /// The global of a function that has a model in C.
    pub fn model(&self, name: &str) -> Option<usize> {
        let global = self.linker.find(self.library_unit?, name)?;
        matches!(
            self.linker.globals[global].definition,
            Some(Definition::Function(_))
        )
        .then_some(global)
    }

    pub fn call_undefined(&mut self, call: Call) -> Lowered<Value> {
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
            Some(effects) => self.external_call().apply_effects(name, effects, call),
            None if is_built_in(call.symbol) => self.fail(format!("the call of `{}`", call.symbol)),
            None if is_in_c_library(call.symbol) => {
                self.external_call()
                    .apply_effects(name, &Effects::WORST, call)
            }
            None if call.is_declared_no_return => Ok(self.end_run(call, Exit::Halt)),
            None => self.external_call().call_unknown(call),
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
            ("getenv" | "secure_getenv", [variable]) => Ok(self.environment_variable(variable)),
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
}

impl<'a> Caller<'a> for Lowerer<'a> {
    fn code(&mut self) -> &mut Emitter<'a> {
        &mut self.code
    }

    fn view(&self) -> &Emitter<'a> {
        &self.code
    }

    fn call_model(&mut self, name: &str, arguments: Vec<Value>, is_wanted: bool) -> Lowered<Value> {
        match self.model(name) {
            Some(model) => self.call_defined(model, arguments, is_wanted),
            None => self.fail("this call of the C library"),
        }
    }

    fn forget_errno(&mut self) -> Lowered<()> {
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

    fn forget_library_variables(&mut self) -> Lowered<()> {
        let globals = &self.linker.globals;
        let is_mentioned = |index: &usize| {
            !globals[*index].is_function() && self.survey.used.contains(globals[*index].name)
        };
        let is_the_librarys = |index: &usize| {
            let resolved = self.linker.resolve(*index);
            let is_stream = ["stdin", "stdout", "stderr"].contains(&resolved.symbol.as_str());
            resolved.definition.is_none() && !is_stream && is_in_c_library(&resolved.symbol)
        };
        let variables = self.library_variables.get_or_insert_with(|| {
            (0..globals.len())
                .filter(is_mentioned)
                .filter(is_the_librarys)
                .collect()
        });

        for index in variables.clone() {
            let place = self.global_place(index, self.linker.globals[index].ty.clone())?;
            self.code
                .forget_rest_of_object(self.code.address_of(&place)?);
        }
        Ok(())
    }

    fn names_standard_input(&self) -> bool {
        self.survey.used.contains("stdin") || self.code.has_standard_input()
    }

    fn reads_standard_input(&mut self) -> bool {
        let reads = !self.code.body.is_unevaluated && self.may_read_standard_input();
        if reads {
            self.surroundings
                .standard_input
                .get_or_insert(self.code.here);
        }
        reads
    }

    fn exit(&mut self) -> Lowered<()> {
        self.run_exit_handlers()?;
        self.code.end_process();
        Ok(())
    }
}
